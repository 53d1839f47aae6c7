"""The pumps whose past a command has begun to change, and not finished. Half a past would give a wrong wear."""

import shlex
from collections.abc import Collection, Iterable, Iterator
from enum import Enum
from typing import Any
from urllib.parse import unquote

from slurrywatch.store import facts
from slurrywatch.store.database import Database


class Work(Enum):
    """Each value starts the keys of its facts, which end in the pump's id."""

    IMPORT = "unfinished import of "
    RECOMPUTE = "unfinished recompute of "
    TAKE_OVER = "unfinished take-over of "


_NAMES = {Work.IMPORT: "an import", Work.RECOMPUTE: "a recompute", Work.TAKE_OVER: "a take-over"}


def begin(db: Database, work: Work, pump_ids: Iterable[str], detail: object = True) -> None:
    with db.transaction():
        for pump_id in pump_ids:
            facts.write(db, work.value + pump_id, detail)


def finish(db: Database, work: Work, pump_ids: Iterable[str]) -> None:
    begin(db, work, pump_ids, None)


def begun(db: Database, work: Work) -> dict[str, Any]:
    """Each pump's detail. A store of format 1 has no facts."""
    return facts.read_all(db, work.value) if db.one("PRAGMA user_version") > 1 else {}


def pumps(db: Database) -> set[str]:
    return {pump_id for work in Work for pump_id in begun(db, work)}


def advice(db: Database, pump_ids: Collection[str]) -> Iterator[str]:
    folder = db.path.parent
    area = unquote(folder.name.removeprefix("area-"))
    flag = f" --area {shlex.quote(area)}" if folder.name.startswith("area-") else ""
    for work, name in _NAMES.items():
        if halfway := ", ".join(pump_id for pump_id in begun(db, work) if pump_id in pump_ids):
            yield (
                f"{folder}: {name} of {halfway} has not finished. Until it has, their stored wear may be wrong,"
                " and the service does not take it up. If it was cut short, run it again. To make do with"
                f" what the store has, run `slurrywatch import PLANT{flag} --abandon`."
            )
