"""Stores the alarms that a recording finds."""

from collections.abc import Iterable, Sequence

from slurrywatch.influx.measurements import alarm_line
from slurrywatch.model.alarm import Alarm
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, outbox
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database
from slurrywatch.store.frontier import Frontier


class RecordedAlarms:
    """`carried_on` are the stored ones that were active where the recording starts."""

    def __init__(
        self,
        plant: Plant,
        db: Database,
        frontier: Frontier,
        pump_ids: Sequence[str],
        carried_on: Iterable[Alarm],
    ) -> None:
        self._plant, self._db, self._frontier, self._pump_ids = plant, db, frontier, pump_ids
        self._open = {alarm.id: alarm for alarm in carried_on}

    def follow(self, changes: Iterable[Alarm]) -> None:
        ended = []
        for alarm in changes:
            if alarm.cleared is not None:
                ended += [alarm] * bool(self._open.pop(alarm.id, None))
            elif alarm.id in self._open or (
                alarm.pump in self._pump_ids and not alarms.is_of_the_service(self._db, alarm.id)
            ):
                self._open[alarm.id] = alarm
        self._publish(self._save(ended, Origin.HISTORY))

    def save_open(self, position: int) -> list[Alarm]:
        """As if the history ended here, which it does if the import is killed."""
        return self._save([alarm.cleared_at(position) for alarm in self._open.values()], Origin.CUT_SHORT)

    def cut_short(self, position: int) -> None:
        self._publish(self.save_open(position))
        self._open = {}

    def _save(self, ended: list[Alarm], origin: Origin) -> list[Alarm]:
        if self._frontier.has_service:  # which may have taken one over since the recording began
            ended = [alarm for alarm in ended if not alarms.is_of_the_service(self._db, alarm.id)]
        alarms.save(self._db, ended, origin)
        return ended

    def _publish(self, ended: list[Alarm]) -> None:
        if self._plant.influxdb:
            outbox.add_lines(self._db, [alarm_line(self._plant, alarm) for alarm in ended])
