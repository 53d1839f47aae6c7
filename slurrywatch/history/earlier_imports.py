"""What an import has to put right in what earlier imports left."""

from dataclasses import replace

import numpy as np

from collector.readings import Quality, Readings
from slurrywatch.history.recording import Recording
from slurrywatch.history.workers import Job
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, facts, samples, spans
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database
from slurrywatch.store.frontier import Frontier

_ORIGINS_KNOWN = "alarms' origins are known"
_TO_REWORK = "pumps whose line mates were imported"
_FILLED_UNTIL = "filled in before stored samples of "
_FILLS_OF_OLDER_RELEASES = "imports with stored samples after them"


def find_imported_alarms(db: Database) -> None:
    """Format 1 did not say which alarms came from files. Their samples do, while they are kept."""
    if facts.read(db, _ORIGINS_KNOWN):
        return
    with db.transaction():
        oldest = db.one("SELECT min(first) FROM series") or samples.FOREVER
        for alarm in alarms.between(db, oldest, samples.FOREVER):
            if not (alarm.pump and alarm.cleared and alarms.is_of_the_service(db, alarm.id)):
                continue
            following = spans.first_after(db, alarm.pump, alarm.cleared)
            end = samples.read(db, alarm.pump, alarm.cleared, following or alarm.cleared)
            if len(end.times) and end.times[0] == alarm.cleared and end["live"][0, 0] == 0:
                goes_on = len(end.times) > 1 and end["seconds"][1, 0] > 0
                alarms.save(db, [alarm], Origin.HISTORY if goes_on else Origin.CUT_SHORT)
        facts.write(db, _ORIGINS_KNOWN, True)


def correct_last_row(db: Database, pump_id: str, block: Readings, columns: dict[str, int]) -> bool:
    """A file that was still being written may have been read in the middle of its last line.

    Returns whether the row's readings were corrected, and it is noted to be worked out again.
    """
    last = spans.last_before(db, pump_id, samples.FOREVER)
    if last is None or last not in block.times:
        return False
    stored, row = samples.read(db, pump_id, last, last), np.searchsorted(block.times, last)
    if not len(stored.times) or stored["live"][0, 0]:
        return False
    values = stored.values.copy()
    for signal, column in columns.items():
        if block.quality[row, column] == Quality.GOOD and f"raw:{signal}" in stored.columns:
            with np.errstate(over="ignore"):
                value = np.float32(block.values[row, column])
            if value != stored[f"raw:{signal}"][0, 0]:
                values[stored.columns.index(f"raw:{signal}")] = value
                values[stored.columns.index(f"quality:{signal}")] = Quality.GOOD
    if np.array_equal(values, stored.values, equal_nan=True):
        return False
    with db.transaction():
        samples.take_out(db, pump_id, last, last)
        samples.add_series(db, samples.series_rows(replace(stored, values=values)), stored.columns, False)
        note_to_rework(db, [pump_id], last)
    return True


def note_fill(db: Database, pump_id: str, position: int | None) -> None:
    """The stored samples after `position` are still to be worked out again. None once they have been."""
    facts.write(db, _FILLED_UNTIL + pump_id, position)


def interrupted_fills(db: Database) -> dict[str, int]:
    with db.transaction():
        for pump_id, position in facts.read(db, _FILLS_OF_OLDER_RELEASES, {}).items():
            note_fill(db, pump_id, position)
        facts.write(db, _FILLS_OF_OLDER_RELEASES, None)
    return facts.read_all(db, _FILLED_UNTIL)


def note_to_rework(db: Database, pump_ids: list[str], start: int) -> None:
    """Such as pumps that share a line and came from separate imports, so that each was judged without the others."""
    noted = facts.read(db, _TO_REWORK, {})
    facts.write(db, _TO_REWORK, noted | {each: min(start, noted.get(each, start)) for each in pump_ids})


def rework_noted(plant: Plant, db: Database, frontier: Frontier, pump_ids: list[str]) -> Job[None]:
    for pump_id, start in facts.read(db, _TO_REWORK, {}).items():
        if pump_id in pump_ids:
            recording = Recording(plant, db, frontier, [pump_id], start)
            yield from recording.rework(before=samples.FOREVER)
            yield from recording.finish()
            others = {each: at for each, at in facts.read(db, _TO_REWORK).items() if each != pump_id}
            facts.write(db, _TO_REWORK, others or None)
