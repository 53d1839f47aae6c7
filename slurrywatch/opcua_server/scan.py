"""One scan's results, as the nodes read them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cached_property

from asyncua import ua

from collector.readings import Quality
from slurrywatch.alarms.instrument import Disagreement
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import State
from slurrywatch.service.monitor import Monitor
from slurrywatch.wall_clock import now_ms

_LINK_FAULTS = {Quality.NO_ANSWER, Quality.STALE, Quality.STANDSTILL}


class Scan:
    """`fault` is the status of every value while there are no fresh results, and else None."""

    def __init__(self, monitor: Monitor, after_ms: int = 0) -> None:
        self.monitor, self._is_stalled = monitor, monitor.is_stalled
        self._latest = monitor.processor.latest
        self._columns: dict[str, list[float]] = {}
        self.fault: int | None = None
        if self._is_stalled or not (samples := self._latest.samples):
            codes = ua.StatusCodes
            self.fault = codes.BadOutOfService if self._is_stalled else codes.BadWaitingForInitialData
            time_ms = now_ms()
        else:
            time_ms = int(samples.times[0])
        self.time_ms = max(time_ms, after_ms + 1)  # a historian drops what is older than its last value
        self.time = datetime.fromtimestamp(self.time_ms / 1000, UTC)

    def is_latest_of(self, monitor: Monitor) -> bool:
        return monitor.processor.latest is self._latest and monitor.is_stalled == self._is_stalled

    def number(self, column: str, index: int) -> float:
        if column not in self._columns:
            assert self._latest.samples
            self._columns[column] = self._latest.samples[column][0].tolist()
        return self._columns[column][index]

    def state(self, index: int) -> State:
        return State(int(self.number("state", index)))

    def signal_fault(self, signals: Iterable[str], index: int) -> int | None:
        """The status of what needs these signals, if any of them is not good."""
        found = {self.number(f"quality:{signal}", index) for signal in signals} - {Quality.GOOD}
        if not found:
            return None
        return ua.StatusCodes.BadNoCommunication if found & _LINK_FAULTS else ua.StatusCodes.BadSensorFailure

    def setup_fault(self, index: int) -> int | None:
        """The status of what rests on readings that cannot all be true. Shelving their alarm mends nothing."""
        alarms = self.alarms[self.monitor.fleet.ids[index]]
        is_distrusted = any(alarm.subject == Disagreement.subject for alarm in alarms if alarm.pump)
        return ua.StatusCodes.BadConfigurationError if is_distrusted else None

    @cached_property
    def alarms(self) -> dict[str | None, list[Alarm]]:
        """By pump, the worst and then the newest first. Those of the service and of shared links are under None."""
        found = defaultdict[str | None, list[Alarm]](list)
        for alarm in sorted(self._latest.alarms.values(), key=lambda alarm: (-alarm.rank, -alarm.raised)):
            for pump_id in {alarm.pump, *self.monitor.served_by(alarm)}:
                found[pump_id].append(alarm)
        return found
