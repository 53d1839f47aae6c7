"""The page of one pump, and its plots."""

import math
from typing import Literal

import numpy as np
from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from analytics.speed_range import Operation, safe_speeds
from slurrywatch.model.events import events_by_pump
from slurrywatch.model.samples import State
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.report import plots, wear_plots
from slurrywatch.report.curve_plots import CurvePlots
from slurrywatch.report.plots import Figure
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import events, rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from slurrywatch.web.alarms import ranked
from slurrywatch.web.context import CurrentMonitor, Period, PumpIndex, Range, Store
from slurrywatch.web.pages.layout import page
from slurrywatch.web.pages.tiles import Tile, tiles
from slurrywatch.web.pumps import show_pump
from slurrywatch.web.trends import LONGEST_CSV_DAYS, LONGEST_TREND_DAYS, line_study

router = APIRouter(include_in_schema=False)

_TRENDS = (
    "velocity_ratio",
    "npsh_margin_m",
    "flow_m3h",
    "flow_estimated_m3h",
    "head_m",
    "density_kgm3",
    "density_estimated_kgm3",
    "efficiency_pct",
    "speed_rpm",
    "motor_power_kw",
    "line_resistance_ratio",
    "avoidable_power_kw",
)
_TRAIL_MS = 15 * 60_000
_TRAIL_POINTS = 200
WEAR_STEPS = 500  # as many as the wear plots draw


@router.get("/pump")
def pump_page(monitor: CurrentMonitor, db: Store, index: PumpIndex, hours: float = 1) -> HTMLResponse:
    (tile,) = tiles(monitor, [index], ranked(monitor))
    return page(
        monitor,
        "pump.html",
        tile=tile,
        detail=show_pump(monitor, index),
        speed_advice=_speed_advice(monitor, tile),
        hours=hours,
        csv_hours=min(hours, 24 * LONGEST_CSV_DAYS),
        events=events_by_pump(monitor.plant.only([tile.id]), events.read(db))[tile.id],
    )


def _least_flow(tile: Tile) -> float:
    """At which the line runs at V_L, in m³/s."""
    return tile["flow_m3h"] / HOUR / tile["velocity_ratio"] if tile["velocity_ratio"] > 0 else math.nan


def _speed_advice(monitor: Monitor, tile: Tile) -> str:
    display, pump = monitor.display, tile.pump
    curve, least_flow = (
        monitor.plant.curve_of(pump),
        _least_flow(tile) * tile.setting("deposition", "warning"),
    )
    if not (curve and tile.state == State.RUNNING and tile["head_ratio"] > 0 and tile["flow_m3h"] > 0):
        return ""
    if any(alarm.subject == "consistency" for alarm in tile.alarms):
        return ""
    if math.isnan(least_flow) and math.isnan(tile["npsh_margin_m"]):
        return ""
    static = tile["static_head_m"]
    now = Operation(
        tile["speed_rpm"] * RPM,
        tile["flow_m3h"] / HOUR,
        tile["head_m"],
        static if static < tile["head_m"] else 0.0,
        tile["npsha_m"],
    )
    top = pump.drive.max_speed or max(float(monitor.fleet.full_speed[tile.index]), now.speed)
    found = safe_speeds(
        curve,
        monitor.plant.trim_of(pump),
        now,
        least_flow,
        tile.limits.wanted_npsh_margin,
        np.linspace(0.4 * top, top, 150),
    )
    if math.isnan(least_flow):
        aim = display.say("keeps the NPSH margin")
    elif math.isnan(tile["npsh_margin_m"]):
        aim = display.say("keeps V above V_L")
    else:
        aim = display.say("keeps both V above V_L and the NPSH margin")
    if found is None:
        return display.say("No speed up to {top} {aim}.", top=display.si_amount("speed_rpm", top), aim=aim)
    low, high = (display.si_amount("speed_rpm", speed) for speed in found)
    return display.say(
        "A speed of {low} to {high} {aim}, as the sump and the line are now.", low=low, high=high, aim=aim
    )


@router.get("/pump/plots")
def pump_plots(
    monitor: CurrentMonitor,
    db: Store,
    index: PumpIndex,
    period: Range,
    group: Literal["duty", "trends", "wear", "line"],
) -> list[Figure]:
    (tile,) = tiles(monitor, [index], [])
    if group == "duty":
        return _duty_plots(monitor, db, tile)
    if group == "line":
        return line_study(monitor, db, index, period).plots(monitor.display)
    if group == "trends":
        return _trend_plots(monitor, db, tile, period.at_most(LONGEST_TREND_DAYS))
    display, assessment = monitor.display, monitor.processor.pipeline.wear.assessment(index)
    if not (assessment and assessment.followed):
        return []
    hours = rollups.read_steps(db, tile.id, assessment.tracker.started or 0, period.end, WEAR_STEPS)
    return [
        wear_plots.life_plot(display, assessment),
        *([wear_plots.split_plot(display, hours)] if len(hours.times) and assessment.head_loss else []),
    ]


def _duty_plots(monitor: Monitor, db: Database, tile: Tile) -> list[Figure]:
    curve, latest = monitor.plant.curve_of(tile.pump), monitor.processor.latest.samples
    if not (curve and latest):
        return []
    now = int(latest.times[0])
    trail = samples.read(db, tile.id, now - _TRAIL_MS, now)
    trail = trail.rows(
        np.flatnonzero(trail["state"][:, 0] == State.RUNNING)[:: len(trail.times) // _TRAIL_POINTS + 1]
    )
    is_running = tile.state >= State.STARTING and tile["speed_rpm"] > 0
    speed = tile["speed_rpm"] * RPM if is_running else curve.speed
    plotted = CurvePlots(
        monitor.display, curve, monitor.plant.trim_of(tile.pump), trail, speed, latest.of_pump(tile.index)
    )
    return [plotted.head(), *([plotted.npsh()] if curve.npshr else [])]


def _trend_plots(monitor: Monitor, db: Database, tile: Tile, period: Period) -> list[Figure]:
    display, say = monitor.display, monitor.display.say
    trend = read_trend(db, monitor.plant, tile.id, period.start, period.end, _TRENDS)
    times, means = trend.times, trend.means
    limits = {
        "velocity_ratio": [
            (tile.setting("deposition", "critical"), say("heavy deposit below")),
            (tile.setting("deposition", "warning"), say("some deposit below")),
            (tile.setting("high_velocity", "ratio"), say("wasteful above")),
        ],
        "npsh_margin_m": [(0.0, say("cavitating below")), (tile.wanted_margin, say("marginal below"))],
    }
    x, figures = plots.clock_times(display, times), []
    for field, values in zip(_TRENDS, means, strict=True):
        if not np.isnan(values).all():
            draw = plots.line if len(x) > 3 else plots.dots
            marks = [(display.convert(field, float(at)), label) for at, label in limits.get(field, [])]
            traces = [
                draw(
                    "≈ " * (field in tile.estimated) + display.title(field),
                    x,
                    display.convert(field, values),
                    plots.BLUE,
                )
            ]
            figure = plots.figure(display, traces, "", "", [plots.marker_line("y", *mark) for mark in marks])
            figure["layout"]["legend"]["font"]["size"] = 13
            figure["layout"]["xaxis"]["range"] = plots.clock_times(
                display, np.array([period.start, period.end])
            )
            figure["layout"]["yaxis"]["autorangeoptions"] = {
                "include": [1.08 * at for at, _ in marks] or None
            }
            figures.append(figure)
    return figures
