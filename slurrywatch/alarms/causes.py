"""Which of a pump's alarms follow from another, so that one upset can be shown as one."""

import math
from collections import defaultdict
from collections.abc import Iterable

from slurrywatch.alarms.surge import LONGEST_CYCLE_MS
from slurrywatch.model.alarm import Alarm
from slurrywatch.plant.signal_kinds import SIGNALS

_SOONER_MS = 3 * 60_000  # a consequence may have a shorter delay than its cause
_LOW_FLOW = ("deposition", "recirculation", "off_bep")
_HIGH_FLOW = ("high_velocity", "off_bep")
#: Each cause explains these, unless they stood before it. No cause is explained by one that comes after it here.
_EXPLAINS = {
    "bad signal": ("consistency", "state"),
    "cavitating": ("sudden", "performance", "no_delivery", *_LOW_FLOW),
    "sudden": ("performance", "no_delivery", "overload", "tip_speed", *_LOW_FLOW),
    "overload": _HIGH_FLOW,
    "cavitation": _HIGH_FLOW,
}
#: These say the same thing more mildly, whenever they began.
_INCLUDES = {
    "no_delivery": _LOW_FLOW,
    "deposition": _LOW_FLOW[1:],
    "recirculation": _LOW_FLOW[2:],
    "high_velocity": _HIGH_FLOW[1:],
}
_BROUGHT_BY_SURGES = ("cavitation", "overload", "tip_speed", "high_velocity", *_LOW_FLOW)


def causes_of(alarms: Iterable[Alarm]) -> dict[str, Alarm]:
    """For the id of each consequence, the first cause behind it."""
    by_pump: dict[str, list[Alarm]] = defaultdict(list)
    for alarm in alarms:
        if alarm.pump:
            by_pump[alarm.pump].append(alarm)
    return {
        alarm.id: cause for own in by_pump.values() if len(own) > 1 for alarm, cause in _of_pump(own).items()
    }


def _of_pump(alarms: list[Alarm]) -> dict[Alarm, Alarm]:
    found: dict[Alarm, Alarm] = {}
    if surged := [alarm for alarm in alarms if alarm.surged]:
        first, last = max(surged, key=lambda a: (a.rank, -a.raised)), max(a.surged or 0 for a in surged)
        found = {
            alarm: first
            for alarm in alarms
            if alarm != first
            and alarm.kind in _BROUGHT_BY_SURGES
            and (alarm.surged or abs(alarm.raised - last) <= LONGEST_CYCLE_MS)
            and alarm.rank <= first.rank
            and _overlap(alarm, first, is_surge=True)
        }
    limits = {a.subject: a for a in alarms if a.kind == "condition" and a.severity != "advisory"}
    for alarm in (a for a in alarms if (a.kind, a.severity) == ("condition", "advisory")):
        if alarm.subject in limits and _overlap(alarm, limits[alarm.subject]):
            found[alarm] = limits[alarm.subject]
    of_surge = set(found.values())
    for name, effects in (_EXPLAINS | _INCLUDES).items():
        for cause in (alarm for alarm in alarms if name in _names(alarm)):
            for alarm in alarms:
                is_in_time = name in _INCLUDES or alarm.raised >= cause.raised - _SOONER_MS
                if (
                    _names(alarm)[0] in effects
                    and is_in_time
                    and _overlap(alarm, cause)
                    and alarm not in of_surge
                ):
                    found.setdefault(alarm, found.get(cause, cause))
    return found


def _overlap(alarm: Alarm, cause: Alarm, is_surge: bool = False) -> bool:
    """A cause that is only held explains nothing that came after it had gone, unless a surge keeps bringing it."""
    return max(alarm.raised, cause.raised) < min(
        alarm.cleared or math.inf,
        cause.cleared or math.inf,
        (cause.away or math.inf) + LONGEST_CYCLE_MS * is_surge,
    )


def _names(alarm: Alarm) -> tuple[str, ...]:
    if alarm.kind == "instrument":
        return ("bad signal" if alarm.subject in SIGNALS else alarm.subject,)
    if (alarm.kind, alarm.severity) == ("cavitation", "critical"):
        return "cavitation", "cavitating"
    return ("sudden" if (alarm.kind, alarm.subject) == ("performance", "sudden") else alarm.kind,)
