"""A condition in figures and sentences, for alarms, pages and the report."""

import math

from analytics.normal_level import BASELINE_HOURS
from slurrywatch.display import Display
from slurrywatch.duty.condition_results import Outlook
from slurrywatch.plant.conditions import Condition

_STUCK_HOURS = 48
_SYMBOLS = {"degC": "°C", "degF": "°F", "m3/h": "m³/h", "m/s2": "m/s²"}


def symbol(condition: Condition) -> str:
    return _SYMBOLS.get(condition.unit_name, condition.unit_name)


def decimals(condition: Condition, typical: float) -> int:
    """For three digits of its limit, or else of a typical value."""
    size = next((abs(each) for each in (*condition.alarm_limits, typical) if 0 < abs(each) < math.inf), 10.0)
    return min(max(2 - math.floor(math.log10(size)), 0), 5)


def amount(display: Display, condition: Condition, value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return display.number(None)
    return f"{display.number(value, decimals(condition, value))} {symbol(condition)}"


def limits(display: Display, condition: Condition) -> str:
    side = ">" if condition.sign > 0 else "<"
    given = [
        f"{side}\u00a0{amount(display, condition, each)}"
        for each in condition.alarm_limits
        if not math.isnan(each)
    ]
    return "; ".join(given) or display.number(None)


def standing(display: Display, condition: Condition, outlook: Outlook, at: tuple[int, int]) -> str:
    """How it compares with its normal level."""
    say = display.say
    if outlook.unchanged_for[at] >= _STUCK_HOURS:
        return say(
            "Its reading has not changed for {hours} running hours. Check the sensor.",
            hours=display.number(outlook.unchanged_for[at]),
        )
    if math.isnan(outlook.level[at]) and condition.family != "thickness":
        return say(
            "Its normal level is being learned: {hours} of {needed} running hours.",
            hours=display.number(min(outlook.hours[at], BASELINE_HOURS - 1)),
            needed=display.number(BASELINE_HOURS),
        )
    if not outlook.departs[at]:
        return ""
    return say(
        "It runs at about {level}, where {normal} is normal for this speed and duty.",
        level=amount(display, condition, outlook.level[at]),
        normal=amount(display, condition, outlook.normal[at]),
    )


def trend(display: Display, condition: Condition, outlook: Outlook, at: tuple[int, int]) -> str:
    p10, p50, p90 = outlook.hours_left[:, *at].tolist()
    if math.isnan(p50):
        return ""
    return display.say(
        "At its present pace it reaches {limit} in {p50} running hours ({p10} to {p90}).",
        limit=amount(display, condition, outlook.limit[at]),
        **{
            name: display.number(float(f"{value:.2g}"))
            for name, value in (("p10", p10), ("p50", p50), ("p90", p90))
        },
    )


def what_to_do(display: Display, condition: Condition) -> str:
    """Where the hydraulics do not explain it."""
    say = display.say
    return {
        "vibration": say("Look for a mechanical cause: the bearings, balance, alignment or loose bolts."),
        "temperature": say("Check the lubrication, the cooling and the sensor."),
        "flow": say("Check the supply, its strainer and its valves."),
        "thickness": say("Plan to replace the part."),
        "other": "",
    }[condition.family]
