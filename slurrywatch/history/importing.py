"""`import`: history into the store, and from there into InfluxDB. What is there already is left alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from analytics.arrays import Indexes
from collector.readings import Quality, Readings
from slurrywatch.errors import InputError
from slurrywatch.history import earlier_imports
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.recording import Recording
from slurrywatch.influx.writer import BacklogSender
from slurrywatch.model.samples import iso_time
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.service.store_setup import bring_up_to_date
from slurrywatch.store import alarms, facts, samples, spans
from slurrywatch.store.database import Database
from slurrywatch.store.lock import sole_writer
from slurrywatch.wall_clock import is_in_the_future

_UNFINISHED = "imports with stored samples after them"


def import_files(files: PlantHistory) -> list[str]:
    """Returns the lines to print."""
    plant = files.plant
    if is_in_the_future(files.last_time):  # live samples would have to come after it
        last = iso_time(files.last_time, plant.site.zone)
        raise InputError(
            f"the history runs until {last}, which is in the future; check --timezone and --date-order"
        )
    with (
        sole_writer(plant.store.path),
        Database(plant.store.path, create=True) as db,
        BacklogSender(plant, db) as sender,
    ):
        importer = Importer(files.whole_plant, db, list(plant.pumps))
        importer.hold_over(files)
        importer.load(files.blocks(importer.channels), sender.send_all)
        sender.send_all()
        stored = alarms.between(db, files.first_time, files.last_time)
    doubts = {
        each.pump: each.message
        for each in stored
        if each.subject == "consistency" and each.pump in plant.pumps
    }
    counts = f"Added {importer.added:,} samples to {db.path}; {importer.skipped:,} were there already."
    return [
        counts,
        *(f"{pump_id}: {text}" for pump_id, text in doubts.items()),
        *(f"Note: {note}" for note in files.notes + sender.notes),
    ]


class Importer:
    """Each block is one transaction. However a history is cut into imports, the store ends up the same."""

    def __init__(self, plant: Plant, db: Database, pump_ids: list[str] | None = None) -> None:
        """`pump_ids` are those that the files cover, if not all."""
        self._plant, self._db, self._covered = plant, db, plant.only(pump_ids or list(plant.pumps)).pumps
        self.channels = [
            (pump_id, name)
            for name in (*SIGNALS, *plant.condition_names)
            for pump_id, pump in self._covered.items()
            if name in pump.channels
        ]
        self.added = self.skipped = 0
        self._appending: list[Recording] = []  # nothing is stored after these
        self._filling: dict[str, Recording] = {}  # one pump each, with stored samples after them
        bring_up_to_date(plant, db)
        earlier_imports.find_imported_alarms(db)

    def hold_over(self, files: PlantHistory) -> None:
        """A value that is logged only on change stands from the last import into this one."""
        for pump_id, pump in self._covered.items():
            last = samples.read_newest(self._db, pump_id, files.first_time - 1, 1)
            for name in pump.channels if len(last.times) and not last["live"][0, 0] else ():
                files.hold_over(pump_id, name, int(last.times[0]), float(last[f"raw:{name}"][0, 0]))

    def load(self, blocks: Iterable[Readings], after_block: Callable[[], None] = lambda: None) -> None:
        """The blocks have a column for each of `channels`."""
        db = self._db
        for pump_id, position in facts.read(db, _UNFINISHED, {}).items():
            if pump_id in self._plant.pumps:
                self._finish_filling(Recording(self._plant, db, [pump_id], position + 1))
        for block in blocks:
            with db.transaction():
                self._take(block)
            after_block()
        for recording in self._appending:
            recording.finish()
        for recording in self._filling.values():
            self._finish_filling(recording)
        earlier_imports.rework_lines(self._plant, db)

    def _take(self, block: Readings) -> None:
        added_before, starting = self.added, defaultdict(list)
        appended = {pump_id for recording in self._appending for pump_id in recording.pump_ids}
        for recording in self._appending:
            self._add(recording, block, np.arange(len(block.times)))
        for pump_id in (pump_id for pump_id in self._covered if pump_id not in appended):
            columns = {name: column for column, (each, name) in enumerate(self.channels) if each == pump_id}
            earlier_imports.correct_last_row(self._plant, self._db, pump_id, block, columns)
            rows = np.flatnonzero(~spans.already_stored(self._db, pump_id, block.times))
            if not len(rows):
                continue
            if pump_id in self._filling or spans.first_after(self._db, pump_id, int(block.times[rows[0]])):
                self._fill(pump_id, block, rows)
            else:
                starting[rows[0]].append(pump_id)
        for row, pump_ids in starting.items():
            self._appending.append(Recording(self._plant, self._db, pump_ids, int(block.times[row])))
            self._add(self._appending[-1], block, np.arange(row, len(block.times)))
        self.skipped += len(block.times) * len(self._covered) - (self.added - added_before)

    def _fill(self, pump_id: str, block: Readings, rows: Indexes) -> None:
        while len(rows):
            start, recording = int(block.times[rows[0]]), self._filling.get(pump_id)
            if recording and not recording.rework(before=start):
                recording.finish()
                recording = None
            self._filling[pump_id] = recording = recording or Recording(
                self._plant, self._db, [pump_id], start
            )
            following = spans.first_after(self._db, pump_id, start) or samples.FOREVER
            count = np.searchsorted(block.times[rows], following)
            self._add(recording, block, rows[:count])
            self._note_unfinished(pump_id, recording.position)
            rows = rows[count:]

    def _finish_filling(self, recording: Recording) -> None:
        """What was stored after the new rows was worked out without them."""
        recording.rework(before=samples.FOREVER)
        recording.finish()
        self._note_unfinished(recording.pump_ids[0], None)

    def _note_unfinished(self, pump_id: str, position: int | None) -> None:
        noted = facts.read(self._db, _UNFINISHED, {}) | {pump_id: position}
        facts.write(self._db, _UNFINISHED, {each: at for each, at in noted.items() if at is not None} or None)

    def _add(self, recording: Recording, block: Readings, rows: Indexes) -> None:
        column_of = {channel: index for index, channel in enumerate(self.channels)}
        columns = np.array([column_of.get(channel, -1) for channel in recording.pipeline.channels])
        cells = np.ix_(rows, columns)
        values = np.where(columns < 0, np.nan, block.values[cells])
        quality = np.where(columns < 0, Quality.MISSING, block.quality[cells]).astype(np.uint8)
        recording.add(Readings(block.times[rows], values, quality))
        for pump_id in recording.pump_ids:
            line, start = list(self._plant.with_line_mates([pump_id]).pumps), int(block.times[rows[0]])
            if any(
                spans.first_after(self._db, mate, start - 1) for mate in line if mate not in self._covered
            ):
                earlier_imports.note_line(self._db, line, start)
        self.added += len(rows) * len(recording.pump_ids)
