"""Which stored alarms a starting service carries on, and which the plant file no longer lets it judge."""

from collections.abc import Mapping
from dataclasses import replace

from slurrywatch.alarms.engine import signals_behind
from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.timing import SHORTEST_GAP
from slurrywatch.plant.model import Plant
from slurrywatch.store import alarms, lock
from slurrywatch.store.alarms import Origin
from slurrywatch.store.database import Database


def from_history(db: Database, last_times: Mapping[str, int], now: int) -> list[Alarm]:
    """Those that imported history ended with. After a gap they would be old news, except the slow ones."""
    if lock.has_import(db.path.parent):  # the history has not ended yet
        return []
    return [
        alarm
        for alarm, origin in alarms.open_at(db, last_times).items()
        if origin == Origin.CUT_SHORT
        and (
            alarm.kind == "wear"
            or (alarm.kind, alarm.severity) == ("condition", "advisory")
            or now - last_times[str(alarm.pump)] <= 1000 * SHORTEST_GAP
        )
    ]


def can_be_judged(plant: Plant, alarm: Alarm) -> bool:
    if alarm.pump is None or alarm.kind == "communication":
        return alarm.pump is None or alarm.pump in plant.pumps
    if (names := signals_behind(plant, alarm)) is None:
        return False
    signals = plant.pumps[alarm.pump].channels
    return any(signal.source for signal in signals.values()) and all(
        signals[name].source or signals[name].value for name in names
    )


def retired(plant: Plant, alarm: Alarm) -> Alarm:
    why = Display(plant.site).say(
        "Retired: the plant file no longer has the pump, the signal or the rule for this alarm. Its cause may remain."
    )
    return replace(alarm, message=f"{why} {alarm.message}")
