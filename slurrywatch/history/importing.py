"""`import`: history into the store, and from there into InfluxDB. What is there already is left alone."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

import numpy as np

from analytics.arrays import Indexes
from collector.readings import Readings
from slurrywatch.errors import InputError
from slurrywatch.history import earlier_imports
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.opening import prepare, store_for_importing
from slurrywatch.history.parts import columns_among, parts_of, picked
from slurrywatch.history.recording import Recording
from slurrywatch.history.workers import Job, Workers
from slurrywatch.influx.intervals import in_whole_intervals
from slurrywatch.model.samples import iso_time
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.store import alarms, samples, spans, unfinished
from slurrywatch.store.database import Database
from slurrywatch.store.unfinished import Work
from slurrywatch.wall_clock import is_in_the_future


def import_files(files: PlantHistory, workers: Workers | None = None) -> list[str]:
    """Returns the lines to print."""
    plant = files.plant
    if is_in_the_future(files.last_time):  # live samples would have to come after it
        last = iso_time(files.last_time, plant.site.zone)
        raise InputError(
            f"the history runs until {last}, which is in the future; check --timezone and --date-order"
        )
    with store_for_importing(plant) as store:
        importer = Importer(files.whole_plant, store.db, list(plant.pumps), workers)
        importer.hold_over(files)
        importer.load(in_whole_intervals(plant, files.blocks(importer.channels)), store.send)
        lines = outcome_lines(
            store.db, plant.pumps, (files.first_time, files.last_time), importer.added, importer.skipped
        )
    return lines + [f"Note: {note}" for note in files.notes + importer.notes + store.notes]


def abandon(plant: Plant) -> list[str]:
    """Takes the past as it is, after a command that was cut short. Returns the lines to print."""
    with store_for_importing(plant, create=False) as store:
        importer = Importer(plant, store.db)
        pump_ids = sorted(unfinished.pumps(store.db))
        importer.load([])
        for work in Work:
            unfinished.finish(store.db, work, pump_ids)
    outcome = f"The wear of {', '.join(pump_ids)} now rests on what the store has."
    return [outcome if pump_ids else "Nothing was unfinished.", *(f"Note: {note}" for note in store.notes)]


def outcome_lines(
    db: Database, pump_ids: Collection[str], period: tuple[int, int], added: int, skipped: int
) -> list[str]:
    """The counts, and each pump whose readings cannot all be true."""
    doubts = {
        each.pump: each.message
        for each in alarms.between(db, *period)
        if each.subject == "consistency" and each.pump in pump_ids
    }
    counts = f"Added {added:,} samples to {db.path}; {skipped:,} were there already."
    return [counts, *(f"{pump_id}: {text}" for pump_id, text in doubts.items())]


class Importer:
    """However a history is cut into imports, and whoever works it out, the store ends up the same."""

    def __init__(
        self, plant: Plant, db: Database, pump_ids: list[str] | None = None, workers: Workers | None = None
    ) -> None:
        """`pump_ids` are those that the files cover, if not all."""
        covered = plant.only(pump_ids or list(plant.pumps))
        self._plant, self._db, self._covered = plant, db, covered.pumps
        self._workers, self._parts = workers or Workers(), parts_of(covered)
        self.channels = [
            (pump_id, name)
            for name in (*SIGNALS, *plant.condition_names)
            for pump_id, pump in self._covered.items()
            if name in pump.channels
        ]
        self._column_of = {channel: column for column, channel in enumerate(self.channels)}
        self.added = self.skipped = self._too_new = 0
        self._appending: dict[str, Recording] = {}  # nothing is stored after these; pumps may share one
        self._filling: dict[str, Recording] = {}  # one pump each, with stored samples after them
        self._frontier = prepare(plant, db)
        earlier_imports.find_imported_alarms(db)

    @property
    def notes(self) -> list[str]:
        if not self._too_new:
            return []
        since = iso_time(self._frontier.time // 1000 * 1000, self._plant.site.zone)
        return [
            f"{self._too_new:,} samples from {since} on are left out, since the service is recording that time"
        ]

    def hold_over(self, files: PlantHistory) -> None:
        """A value that is logged only on change stands from the last import into this one."""
        for pump_id, pump in self._covered.items():
            last = samples.read_newest(self._db, pump_id, files.first_time - 1, 1)
            for name in pump.channels if len(last.times) and not last["live"][0, 0] else ():
                files.hold_over(pump_id, name, int(last.times[0]), float(last[f"raw:{name}"][0, 0]))

    def load(self, blocks: Iterable[Readings], after_block: Callable[[], None] = lambda: None) -> None:
        """The blocks have a column for each of `channels`. Each is stored before the next is asked for.

        Any length will do, but blocks much shorter than `rows_in_a_block` are slow.
        A pump counts as unfinished from its first write until a load that covers it comes to its end.
        """
        run, whole = self._workers.run, parts_of(self._plant)
        interrupted = earlier_imports.interrupted_fills(self._db)
        run(self._finish_interrupted(part, interrupted) for part in whole)
        for block in blocks:
            rows = int(np.searchsorted(block.times, self._frontier.time))
            self._too_new += (len(block.times) - rows) * len(self._covered)
            if rows:
                added_before = self.added
                run(self._take(part, block.rows(slice(rows))) for part in self._parts)
                self.skipped += rows * len(self._covered) - (self.added - added_before)
            after_block()
        run(map(self._finish, self._parts))
        run(earlier_imports.rework_noted(self._plant, self._db, self._frontier, part) for part in whole)
        unfinished.finish(self._db, Work.IMPORT, self._covered)

    def _recording(self, pump_ids: list[str], start: int) -> Recording:
        unfinished.begin(self._db, Work.IMPORT, filter(self._covered.__contains__, pump_ids))
        return Recording(self._plant, self._db, self._frontier, pump_ids, start)

    def _appending_of(self, part: list[str]) -> list[Recording]:
        return list(dict.fromkeys(self._appending[each] for each in part if each in self._appending))

    def _take(self, part: list[str], block: Readings) -> Job[None]:
        db, starting = self._db, defaultdict(list)
        for recording in self._appending_of(part):
            yield from self._add(recording, block, np.arange(len(block.times)))
        for pump_id in (pump_id for pump_id in part if pump_id not in self._appending):
            columns = {name: self._column_of[pump_id, name] for name in self._covered[pump_id].channels}
            if earlier_imports.correct_last_row(db, pump_id, block, columns):
                yield from earlier_imports.rework_noted(self._plant, db, self._frontier, [pump_id])
            rows = np.flatnonzero(~spans.already_stored(db, pump_id, block.times))
            if not len(rows):
                continue
            if pump_id in self._filling or spans.first_after(db, pump_id, int(block.times[rows[0]])):
                yield from self._fill(pump_id, block, rows)
            else:
                starting[rows[0]].append(pump_id)
        for row, pump_ids in starting.items():
            recording = self._recording(pump_ids, int(block.times[row]))
            self._appending |= dict.fromkeys(pump_ids, recording)
            yield from self._add(recording, block, np.arange(row, len(block.times)))

    def _fill(self, pump_id: str, block: Readings, rows: Indexes) -> Job[None]:
        while len(rows):
            start, recording = int(block.times[rows[0]]), self._filling.get(pump_id)
            if recording and not (yield from recording.rework(before=start)):
                yield from recording.finish()
                recording = None
            self._filling[pump_id] = recording = recording or self._recording([pump_id], start)
            following = spans.first_after(self._db, pump_id, start) or samples.FOREVER
            count = np.searchsorted(block.times[rows], following)
            earlier_imports.note_fill(self._db, pump_id, start - 1)
            yield from self._add(recording, block, rows[:count])
            earlier_imports.note_fill(self._db, pump_id, recording.position)
            rows = rows[count:]

    def _finish(self, part: list[str]) -> Job[None]:
        for recording in self._appending_of(part):
            yield from recording.finish()
        for pump_id in (pump_id for pump_id in part if pump_id in self._filling):
            yield from self._finish_filling(self._filling[pump_id])

    def _finish_interrupted(self, part: list[str], positions: dict[str, int]) -> Job[None]:
        for pump_id in filter(positions.__contains__, part):
            yield from self._finish_filling(self._recording([pump_id], positions[pump_id] + 1))

    def _finish_filling(self, recording: Recording) -> Job[None]:
        """What was stored after the new rows was worked out without them."""
        yield from recording.rework(before=samples.FOREVER)
        yield from recording.finish()
        earlier_imports.note_fill(self._db, recording.pump_ids[0], None)

    def _add(self, recording: Recording, block: Readings, rows: Indexes) -> Job[None]:
        start = int(block.times[rows[0]])
        for pump_id in filter(self._plant.group_of, recording.pump_ids):
            line = list(self._plant.with_line_mates([pump_id]).pumps)
            if any(
                spans.first_after(self._db, mate, start - 1) for mate in line if mate not in self._covered
            ):
                earlier_imports.note_to_rework(self._db, line, start)
        yield from recording.add(picked(block, columns_among(recording.channels, self._column_of), rows))
        self.added += len(rows) * len(recording.pump_ids)
