"""`import`: history into the store, and from there into InfluxDB. What is there already is left alone."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import numpy as np

from analytics.arrays import Flags
from collector.readings import Readings
from slurrywatch.errors import InputError
from slurrywatch.history.files import PlantHistory
from slurrywatch.influx.measurements import WearLines, alarm_line
from slurrywatch.influx.writer import BacklogSender
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples, iso_time
from slurrywatch.pipeline.pipeline import Outcome, Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, events, outbox, replay, rollups, samples, wear
from slurrywatch.store.database import Database
from slurrywatch.store.lock import sole_writer
from slurrywatch.wall_clock import is_in_the_future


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
        importer = Importer(plant, db)
        importer.load(files.blocks(importer.pipeline.channels), sender.send_all)
        sender.send_all()
    counts = f"Added {importer.added:,} samples to {db.path}; {importer.skipped:,} were there already."
    return [counts, *(f"Note: {note}" for note in files.notes + sender.notes)]


class Importer:
    """Each block is one transaction. A second run works everything out again, and stores what is missing."""

    def __init__(self, plant: Plant, db: Database) -> None:
        self._plant, self._db = plant, db
        self.pipeline = Pipeline(plant, stored_events=events.read(db))
        self.added = self.skipped = 0
        self._roll_up = RollUp(plant)
        self._active: dict[str, Alarm] = {}
        self._wear_lines = WearLines(self.pipeline.fleet)
        self.pipeline.wear.observers.append(self._wear_lines)

    def load(
        self,
        blocks: Iterable[Readings],
        after_block: Callable[[], None] = lambda: None,
        *,
        keep_alarms: bool = False,
    ) -> None:
        db, pipeline, blocks = self._db, self.pipeline, iter(blocks)
        while samples.regroup(
            db, self._roll_up, 200
        ):  # scans that a killed service left, so that the import finds them
            pass
        if (first := next(blocks, None)) is None:
            return
        for index, pump_id in enumerate(pipeline.fleet.ids):
            pipeline.wear.replace(
                index, replay.replayed(db, pump_id, pipeline.events[pump_id], int(first.times[0]))
            )
        for block in chain([first], blocks):
            outcome = pipeline.process(block, live=False)
            with db.transaction():
                self._store(outcome)
            after_block()
        # The history ends here. The live service raises them again if they still apply.
        end = int(outcome.samples.times[-1])
        with db.transaction():
            self._store_alarms([alarm.cleared_at(end) for alarm in self._active.values() if not keep_alarms])

    def _store(self, outcome: Outcome) -> None:
        db, block = self._db, outcome.samples
        is_new = {
            pump_id: self._store_samples(block.of_pump(index)) for index, pump_id in enumerate(block.pumps)
        }

        def at_new_row(pump_id: str | None, at: int) -> bool:
            return bool(is_new[str(pump_id)][np.searchsorted(block.times, at)])

        wear.forget_cache(db, wear.save_hours(db, outcome.hours))
        for alarm in outcome.alarms:
            if alarm.cleared is None:
                self._active[alarm.id] = alarm
            else:
                del self._active[alarm.id]
        self._store_alarms(
            [a for a in outcome.alarms if a.cleared is not None or at_new_row(a.pump, a.raised)]
        )
        outbox.add_lines(
            db, [text for pump_id, at, text in self._wear_lines.take() if at_new_row(pump_id, at)]
        )

    def _store_samples(self, one: Samples) -> Flags:
        is_new = ~rollups.covered(self._db, one.pumps[0], one.times)
        new = one.rows(is_new)
        self.added, self.skipped = self.added + len(new.times), self.skipped + len(one.times) - len(new.times)
        if len(new.times):
            samples.add_series(
                self._db, samples.series_rows(new), new.columns, self._plant.influxdb is not None
            )
            rollups.merge(self._db, self._roll_up(new), new.times)
        return is_new

    def _store_alarms(self, changes: Sequence[Alarm]) -> None:
        lines = []
        for alarm in changes:
            if alarm.cleared is None or alarms.is_active(self._db, alarm.id):
                alarms.save(self._db, [alarm])
                lines.append(alarm_line(self._plant, alarm))
        if self._plant.influxdb:
            outbox.add_lines(self._db, lines)
