"""How far a pump's wear may have moved on since it was last seen."""

from datetime import datetime

from asyncua import ua

from slurrywatch.alarms.engine import signals_behind
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.fleet import Fleet
from slurrywatch.opcua_server.scan import Scan
from slurrywatch.plant.units import HOUR

_USUAL_WAIT = 2.0  # hours, since wear is learned from each hour after its end
_AGEING, _TOO_OLD = 12.0, 24.0  # hours that were not watched, or were run without showing the wear


class WearAge:
    def __init__(self, fleet: Fleet, index: int) -> None:
        self.signals = signals_behind(fleet.plant, Alarm(fleet.ids[index], "wear", "advisory", 0, "")) or ()

    def __call__(self, scan: Scan, index: int) -> int | None:
        """The status of whatever rests on the wear, unless that is up to date."""
        processor, fault = scan.monitor.processor, scan.signal_fault(self.signals, index)
        figures, tracked = processor.wear.figures[index], processor.pipeline.wear.trackers[index]
        if not (figures and tracked):
            return ua.StatusCodes.BadWaitingForInitialData
        as_of = datetime.fromisoformat(figures["as_of"]) if figures["as_of"] else scan.time
        unwatched = (scan.time - as_of).total_seconds() / HOUR
        behind = unwatched + tracked.tracker.age - tracked.tracker.recent.age
        if behind > _TOO_OLD or figures["forecast"] == "stale":
            return fault or ua.StatusCodes.BadNoData
        is_ageing = fault or unwatched > _USUAL_WAIT or behind > _AGEING
        return ua.StatusCodes.UncertainLastUsableValue if is_ageing else None
