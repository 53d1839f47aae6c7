"""`import --source`: history straight from OPC UA servers and InfluxDBs, a group of pumps at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict

import numpy as np

from collector.historians.layout import Grid
from collector.historians.rows import Bookmark, Rows
from collector.historians.tag import HistorianError, NoHistoryError, SettingError
from collector.readings import Quality, Readings
from slurrywatch.errors import InputError, ServiceError
from slurrywatch.history.files import Progress
from slurrywatch.history.historian_feeds import Channel, offered_feeds
from slurrywatch.history.historian_survey import Batch, Request, Survey, first_few
from slurrywatch.history.importing import Importer, outcome_lines
from slurrywatch.history.opening import store_for_importing
from slurrywatch.history.parts import belonging_together
from slurrywatch.model.samples import iso_time
from slurrywatch.plant.model import Plant
from slurrywatch.store import facts, rollups
from slurrywatch.store.database import Database
from slurrywatch.wall_clock import now_ms

_LATE_MS = 30_000  # collectors write in batches, so the newest rows may still lack some tags


def import_from_historians(
    plant: Plant,
    names: Sequence[str],
    start: int | None,
    end: int | None,
    step: float | None,
    progress: Progress,
    *,
    partial: bool = False,
) -> list[str]:
    """The rows from `start` to before `end`, at most one in `step` seconds. Returns the lines to print."""
    request = _checked(start, end, step, partial)
    with ExitStack() as stack:
        try:
            survey = Survey(plant, offered_feeds(plant, names, stack), request)
            batches = _batches(plant, survey, progress)
        except SettingError as error:
            raise InputError(str(error)) from error
        except HistorianError as error:
            raise ServiceError(f"{error}. Nothing was imported; run the same command again") from error
        with store_for_importing(plant) as store:
            db = store.db
            loader = _Loader(plant, db, request, progress)
            try:
                for number, batch in enumerate(batches, 1):
                    loader.load(batch, f"Importing {number} of {len(batches)}", store.send)
            except (HistorianError, NoHistoryError) as error:
                raise ServiceError(
                    f"{error}. The {loader.added:,} samples added so far are kept;"
                    " run the same command again to resume"
                ) from error
            imported = {pump_id for batch in batches for pump_id in batch.pump_ids}
            lines = outcome_lines(db, imported, (request.start, request.end), loader.added, loader.skipped)
    return lines + [f"Note: {note}" for note in survey.notes + loader.notes + store.notes]


def _checked(start: int | None, end: int | None, step: float | None, partial: bool) -> Request:
    if start is None:
        raise InputError('--source needs --from, such as --from "2026-01-01"')
    end = (now_ms() - _LATE_MS) // 1000 * 1000 if end is None else min(end, now_ms())
    if not 0 <= start < end:
        raise InputError("--from must be after 1970, in the past, and before --to")
    if step is not None and not 1 <= step <= 3600:
        raise InputError("--step must be from 1 s to 1 h")
    return Request(start, end, round(1000 * step) if step else None, partial)


def _batches(plant: Plant, survey: Survey, progress: Progress) -> list[Batch]:
    together, batches = belonging_together(plant), []
    for number, pump_ids in enumerate(together, 1):
        progress(f"Looking up {number} of {len(together)}", 0, None)
        if batch := survey.batch(pump_ids):
            batches.append(batch)
    if not batches:
        raise InputError(f"there is no history to import; {survey.left_out[0]}")
    return batches


class _Loader:
    """The store keeps a bookmark for each batch, from which the same request carries on."""

    def __init__(self, plant: Plant, db: Database, request: Request, progress: Progress) -> None:
        self._plant, self._db, self._request, self._progress = plant, db, request, progress
        self.added = self.skipped = self._rows = self._resumed = 0
        self._notes: list[str] = []

    @property
    def notes(self) -> list[str]:
        resumed = f"pumps that carried on where an earlier import ended: {self._resumed}"
        return [resumed] * bool(self._resumed) + first_few(self._notes)

    def load(self, batch: Batch, stage: str, after_block: Callable[[], None]) -> None:
        importer = Importer(self._plant, self._db, batch.pump_ids)
        bookmark = self._saved(batch)
        self._resumed += len(batch.pump_ids) if bookmark else 0
        rows = Rows(batch.tags, batch.leading, bookmark or batch.beginning)
        try:
            importer.load(self._blocks(batch, rows, importer.channels, stage), after_block)
        finally:
            self.added, self.skipped = self.added + importer.added, self.skipped + importer.skipped
        self._notes += importer.notes
        counts = {
            "rows without a value": rows.empty,
            "of those, with a last record too old to hold": rows.expired,
            "records that are bad, uncertain or no number": rows.bad,
        }
        for tag in batch.tags:
            if found := [f"{what}: {count[tag]:,}" for what, count in counts.items() if count[tag]]:
                self._notes.append(f"{tag}: {'; '.join(found)}")
        if (step := rows.bookmark.grid.step) > 1 and not self._request.step:
            self._notes.append(
                f"{', '.join(batch.pump_ids)}: the tags have time stamps of their own,"
                f" so they are gathered into a row every {step / 1000:g} s"
            )

    def _blocks(
        self, batch: Batch, rows: Rows, channels: Sequence[Channel], stage: str
    ) -> Iterator[Readings]:
        column_of = {tag: column for column, tag in enumerate(batch.tags)}
        whole = self._plant.influx_interval_ms or 1
        for block in rows.blocks(min(self._request.end, now_ms() - rows.bookmark.grid.reach), whole):
            values = np.full((len(block.times), len(channels)), np.nan)
            quality = np.full(values.shape, Quality.MISSING, np.uint8)
            for column, channel in enumerate(channels):
                if feed := batch.feeds.get(channel):
                    values[:, column], quality[:, column] = feed.as_column(block, column_of)
            yield Readings(block.times, values, quality)
            saved = {
                "request": self._checksum(batch),
                "earliest": batch.earliest,
                "bookmark": asdict(rows.bookmark),
            }
            facts.write(self._db, _key(batch), saved)  # only now is the block in the store
            self._rows += len(block.times)
            day = iso_time(int(block.times[-1]), self._plant.site.zone)[:10]
            self._progress(f"{stage}, at {day}", self._rows, None)

    def _checksum(self, batch: Batch) -> str:
        tags = [(str(tag), tag.origin) for tag in batch.tags]
        asked = (self._request.start, self._request.step, list(batch.feeds), tags)
        return hashlib.sha256(repr(asked).encode()).hexdigest()

    def _saved(self, batch: Batch) -> Bookmark | None:
        saved = facts.read(self._db, _key(batch))
        if not saved or saved["request"] != self._checksum(batch):
            return None
        if batch.earliest < saved["earliest"]:  # the historian has been given older data
            return None
        bookmark = Bookmark(**saved["bookmark"] | {"grid": Grid(**saved["bookmark"]["grid"])})
        last_row = np.array([bookmark.position - bookmark.grid.reach - 1])
        # `rewind` may have taken rows out since.
        is_kept = all(rollups.covered(self._db, pump_id, last_row)[0] for pump_id in batch.pump_ids)
        return bookmark if is_kept else None


def _key(batch: Batch) -> str:
    return f"historian bookmark of {batch.pump_ids[0]}"
