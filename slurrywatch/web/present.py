"""How things stand now, to show beside an alarm's message, whose figures are those of its raising."""

import math

from collector.readings import Quality
from slurrywatch.conditions import words
from slurrywatch.conditions.table import value_column
from slurrywatch.duty.fields import STAND_INS, estimated_fields
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import State
from slurrywatch.service.monitor import Monitor

_FIELDS = {
    "cavitation": ("npsh_margin_m",),
    **dict.fromkeys(("deposition", "high_velocity"), ("velocity_ratio", "flow_m3h")),
    **dict.fromkeys(("off_bep", "recirculation", "no_delivery"), ("flow_m3h",)),
    "overload": ("shaft_power_kw",),
    "tip_speed": ("speed_rpm",),
    "gland_water": ("discharge_pressure_kpa",),
    "inlet_pressure": ("suction_pressure_kpa",),
    "performance": ("head_ratio", "head_ratio_expected", "efficiency_pct"),
    "wear": ("head_loss_pct", "efficiency_loss_pct"),
}


def present_values(monitor: Monitor, alarm: Alarm) -> str | None:
    """None for an alarm that rests on no one pump's figures."""
    samples, display = monitor.processor.latest.samples, monitor.display
    pump = monitor.plant.pumps.get(alarm.pump or "")
    is_of_signal = alarm.kind == "instrument" and pump and alarm.subject in pump.channels
    if not (alarm.pump and pump and (is_of_signal or alarm.kind in (*_FIELDS, "condition"))):
        return None
    if not samples or monitor.is_stalled:
        return display.say("no data")
    index = monitor.fleet.ids.index(alarm.pump)
    if is_of_signal:
        quality = Quality(int(samples[f"quality:{alarm.subject}"][0, index]))
        return f"{alarm.subject}: {display.say(quality.label)}"
    if alarm.kind == "condition":
        condition = pump.conditions.get(alarm.subject)
        value = float(samples[value_column(alarm.subject, condition)][0, index]) if condition else math.nan
        return (
            display.say("no data")
            if not condition or math.isnan(value)
            else words.amount(display, condition, value)
        )
    if samples["state"][0, index] == State.STOPPED and alarm.kind != "wear":
        return display.say("stopped")
    estimated, parts = estimated_fields(monitor.plant, alarm.pump), []
    for wanted in _FIELDS[alarm.kind]:
        field = STAND_INS[wanted][0] if wanted in STAND_INS and STAND_INS[wanted][0] in estimated else wanted
        if not math.isnan(value := float(samples[field][0, index])):
            parts.append(
                f"{display.label(wanted)} {display.marked(display.amount(field, value), field in estimated)}"
            )
    if alarm.kind == "wear":
        del parts[1:]  # efficiency is followed only where head cannot be
    if alarm.kind == "gland_water":
        parts.insert(0, _gland_water(monitor, index))
    figures = monitor.processor.wear.figures[index] if alarm.kind == "wear" else None
    if figures and figures["remaining_hours"]:
        parts.append(
            display.say("{hours} h to the limit", hours=display.number(figures["remaining_hours"]["p50"]))
        )
    return "; ".join(filter(None, parts)) or display.say("no data")


def _gland_water(monitor: Monitor, index: int) -> str:
    """No field holds it, so it is shown as its transmitter gives it."""
    samples, signal = (
        monitor.processor.latest.samples,
        monitor.fleet.pumps[index].signals.get("seal_pressure"),
    )
    if not (samples and signal and samples["quality:seal_pressure"][0, index] == Quality.GOOD):
        return ""
    scaling, display = signal.scaling(), monitor.display
    reading = float(samples["raw:seal_pressure"][0, index]) * scaling.scale + scaling.offset
    return f"{display.say('gland_water').capitalize()} {display.number(reading, 2 * (reading < 100))} {signal.unit}"
