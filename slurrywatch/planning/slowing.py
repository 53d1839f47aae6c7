"""What a lower speed would buy, and the tonnage that it would cost."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Floats, floats
from analytics.speed_limits import Limit, Limits, SpeedWindow, flows_at, speed_window
from analytics.speed_range import Operation
from analytics.wear.hour import HOUR_MS, Steady
from analytics.wear.tracker import abrasion
from slurrywatch.duty.fields import is_assumed
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.rollups import hourly_means
from slurrywatch.planning.records import Records
from slurrywatch.plant.units import HOUR, RPM

Obstacle: TypeAlias = Literal[
    "fixed_speed", "steady_speed", "shared_line", "no_duty", "no_deposition_velocity", "deposition", "curve"
]

_SHARES = floats([0.9, 0.95, 0.98, 1.0])  # of the usual speed
_LATELY_MS = 336 * HOUR_MS  # as the forecast takes its tonnage and speed
_LEAST_HOURS = 6
_SLOW_HOURS = 10  # percent; the line must stay clear in all but these
_SLIP = 0.015  # a motor without a drive varies this much with its load
_MOST_SHARED = 0.1  # of its hours; a spare overlaps at each change-over


class Slowing(NamedTuple):
    share: float  # of the usual speed
    speed: float
    stretch: float  # the life left, over that at the usual speed
    flow_share: float
    tonnes_lost: float | None  # in a running hour
    velocity_ratio: float | None  # in its slow hours


def life_stretch(steady: Steady, speed_share: float, flow_share: float) -> float:
    """By the tracker's own law of abrasion, at the same density."""
    slower = steady._replace(
        speed=steady.speed * speed_share, flow=steady.flow + math.log(flow_share / speed_share)
    )
    return abrasion(steady) / abrasion(slower)


def slowings(records: Records, pump_id: str, lately: Samples, steady: Steady) -> list[Slowing] | Obstacle:
    """From the mean duty of the hours that it ran through in the last two weeks, the smallest step first."""
    plant, pump = records.plant, records.plant.pumps[pump_id]
    if is_assumed(plant, pump_id, "speed_rpm"):
        return "fixed_speed"
    is_steady = (lately["hours:running"] > 0) & (lately["hours:stopped"] + lately["hours:starting"] == 0)
    hours = lately.rows(
        (is_steady & (lately["count:head_ratio"] > 0))[:, 0] & (lately.times > records.now - _LATELY_MS)
    )
    if _shares_its_line(records, pump_id, hours):
        return "shared_line"
    flow, head, static, speed, tonnes = (
        _mean(hours, field) for field in ("flow_m3h", "head_m", "static_head_m", "speed_rpm", "solids_tph")
    )
    if len(hours.times) < _LEAST_HOURS or not (curve := plant.curve_of(pump)) or math.isnan(static):
        return "no_duty"
    if not pump.drive.max_speed and np.ptp(_hourly(hours, "speed_rpm")) < _SLIP * speed:
        return "steady_speed"
    ratios = _hourly(hours, "velocity_ratio")
    slowest = float(np.percentile(ratios, _SLOW_HOURS)) if len(ratios) else math.nan
    if plant.slurry_of(pump).solids_sg and not slowest > 0:
        return "no_deposition_velocity"

    usual = Operation(speed * RPM, flow / HOUR, head, static if static < head else 0.0, math.nan)
    least_ratio = plant.alarm_limits([pump_id])("deposition", "warning").item()
    limits, speeds = Limits(np.zeros_like, usual.flow * least_ratio / slowest), usual.speed * _SHARES
    window = speed_window(curve, plant.trim_of(pump), usual, limits, speeds)
    if not isinstance(window, SpeedWindow):
        return "deposition" if window == Limit.DEPOSITION else "curve"
    flow_shares = flows_at(curve, plant.trim_of(pump), usual, speeds) / usual.flow
    found = [
        Slowing(
            share,
            lower,
            life_stretch(steady, share, kept),
            kept,
            tonnes * (1 - kept) if tonnes > 0 else None,
            slowest * kept if slowest > 0 else None,
        )
        for share, lower, kept in zip(_SHARES.tolist(), speeds.tolist(), flow_shares.tolist(), strict=True)
        if share < 1 and window.low.speed <= lower <= window.high.speed
    ]
    return found[::-1] or ("deposition" if window.low.limit == Limit.DEPOSITION else "curve")


def _hourly(hours: Samples, field: str) -> Floats:
    means = hourly_means(hours, field)
    return floats(means[~np.isnan(means)])


def _mean(hours: Samples, field: str) -> float:
    return float(means.mean()) if len(means := _hourly(hours, field)) else math.nan


def _shares_its_line(records: Records, pump_id: str, hours: Samples) -> bool:
    """Its own duty gives the system's curve only if the others are known to have stood."""
    if not (group := records.plant.group_of(pump_id)):
        return False
    for mate in group.pumps if group.is_parallel else ():
        if mate != pump_id:
            theirs = records.meter(mate).hours(records.now - _LATELY_MS, records.now + HOUR_MS)
            stood = theirs.times[((theirs["hours:stopped"] > 0) & (theirs["hours:running"] == 0))[:, 0]]
            if np.isin(hours.times, stood, invert=True).sum() > _MOST_SHARED * len(hours.times):
                return True
    return not group.is_parallel
