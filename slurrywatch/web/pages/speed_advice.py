"""The range of speed that suits a pump now, in words."""

import math

import numpy as np

from analytics.speed_limits import Limit, Limits, SpeedWindow, speed_window
from analytics.speed_range import Operation
from slurrywatch.display import Display
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.web.pages.tiles import Tile

_MOST_SPEEDS = 600
_SLOWEST = 0.05  # of the top speed; far below any real duty, so that a limit ends the range if there is one

#: What happens beyond each limit.
HARMS = {
    Limit.MOTOR: "the motor is overloaded",
    Limit.TIP_SPEED: "the impeller's tip speed is too high",
    Limit.NPSH: "the NPSH margin is too small",
    Limit.DEPOSITION: "solids settle in the line",
    Limit.GOOD_REGION: "the flow is outside the good region around BEP",
    Limit.CURVE: "the duty is off the pump's curve",
}


def speed_advice(display: Display, fleet: Fleet, tile: Tile) -> str:
    """Empty where the readings allow none."""
    pump, curve = tile.pump, fleet.plant.curve_of(tile.pump)
    if not (curve and tile.state == State.RUNNING and tile["head_ratio"] > 0 and tile["flow_m3h"] > 0):
        return ""
    if math.isfinite(fleet.fixed_speed[tile.index]):
        return display.say("No speed advice: the pump's speed is fixed.")
    if any(alarm.subject == "consistency" for alarm in (*tile.alarms, *tile.shelved)):
        return ""
    if reason := _why_not_in_group(display, fleet, tile):
        return reason
    flow, head, static = tile["flow_m3h"] / HOUR, tile["head_m"], tile["static_head_m"]
    now = Operation(tile["speed_rpm"] * RPM, flow, head, static if static < head else 0.0, tile["npsha_m"])
    flow_at_deposition = flow / tile["velocity_ratio"] if tile["velocity_ratio"] > 0 else math.nan
    limits = Limits(
        tile.limits.wanted_npsh_margin,
        least_flow=flow_at_deposition * tile.setting("deposition", "warning"),
        load_now=float(fleet.drives.motor_load(1000 * tile["shaft_power_kw"])[tile.index]),
        most_load=tile.setting("overload", "warning"),
        impeller=fleet.plant.impeller_of(pump) or math.nan,
        most_tip_speed=pump.highest_tip_speed or math.nan,
    )
    unchecked = [
        name
        for name, value in (
            ("V_L", limits.least_flow),
            ("NPSH", tile["npsh_margin_m"]),
            (display.say("motor load"), limits.load_now),
            (display.say("tip speed"), limits.impeller * limits.most_tip_speed),
            ("BEP", 0 if curve.efficiency else math.nan),
        )
        if math.isnan(value)
    ]
    top = round((pump.drive.max_speed or max(float(fleet.full_speed[tile.index]), now.speed)) / RPM)
    # Whole rpm, so that no rounding takes the advice past a limit.
    speeds = RPM * np.arange(top, _SLOWEST * top, -(top // _MOST_SPEEDS + 1), dtype=np.float64)[::-1]
    found = speed_window(curve, fleet.plant.trim_of(pump), now, limits, speeds)
    if isinstance(found, Limit):
        sentences = [
            display.say(
                "At every speed up to {top}, {harm}.",
                top=display.amount("speed_rpm", top),
                harm=display.say(HARMS[found]),
            )
        ]
    else:
        sentences = _about(display, found, has_top_speed=bool(pump.drive.max_speed))
    if unchecked:
        sentences.append(display.say("Not checked, for lack of data: {limits}.", limits=", ".join(unchecked)))
    return " ".join(sentences)


def _why_not_in_group(display: Display, fleet: Fleet, tile: Tile) -> str:
    """The system curve is drawn through this pump's duty alone, which holds only if it has the line to itself."""
    if not (group := fleet.plant.group_of(tile.id)):
        return ""
    if not group.is_parallel:
        return display.say("No speed advice: in series, the flow depends on the speed of every stage.")
    if mates := [mate for mate in group.pumps if mate != tile.id and tile.state_of(mate) != State.STOPPED]:
        return display.say(
            "No speed advice while {pumps} may be running: in parallel, one pump's speed moves every pump's duty.",
            pumps=", ".join(mates),
        )
    return ""


def _about(display: Display, window: SpeedWindow, has_top_speed: bool) -> list[str]:
    say = display.say
    low, high = (display.si_amount("speed_rpm", bound.speed) for bound in (window.low, window.high))
    if window.low.speed > window.high.speed:
        sentences = [say("No speed meets every limit, as the sump and the line are now.")]
    elif window.low.limit not in HARMS:
        sentences = [
            say("Run at no more than {high}, as the sump and the line are now.", high=high),
            say("None of the limits checked sets a lowest speed."),
        ]
    elif low == high:
        sentences = [say("Run at {speed}, as the sump and the line are now.", speed=low)]
    else:
        sentences = [
            say("Run between {low} and {high}, as the sump and the line are now.", low=low, high=high)
        ]
    if window.low.limit in HARMS:
        sentences.append(say("Below {speed}, {harm}.", speed=low, harm=say(HARMS[window.low.limit])))
    if window.high.limit in HARMS:
        sentences.append(say("Above {speed}, {harm}.", speed=high, harm=say(HARMS[window.high.limit])))
    elif has_top_speed:
        sentences.append(say("{speed} is the drive's top speed.", speed=high))
    else:
        sentences.append(say("Higher speeds were not tried, as the drive's top speed is not known."))
    if window.misses_good_region:
        sentences.append(say("No speed in this range brings the flow into the good region around BEP."))
    return sentences
