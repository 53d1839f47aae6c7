"""The page of one pump, and its plots."""

from typing import Literal

import numpy as np
from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from slurrywatch.model.events import events_by_pump
from slurrywatch.model.samples import State
from slurrywatch.plant.units import RPM
from slurrywatch.report import plots, wear_plots
from slurrywatch.report.curve_plots import CurvePlots
from slurrywatch.report.plots import Figure
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import events, rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from slurrywatch.web.context import CurrentMonitor, Period, PumpIndex, Range, Store
from slurrywatch.web.pages.layout import page
from slurrywatch.web.pages.speed_advice import speed_advice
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
    (tile,) = tiles(monitor, [index])
    return page(
        monitor,
        "pump.html",
        tile=tile,
        detail=show_pump(monitor, index),
        speed_advice=speed_advice(monitor.display, monitor.fleet, tile),
        hours=hours,
        csv_hours=min(hours, 24 * LONGEST_CSV_DAYS),
        events=events_by_pump(monitor.plant.only([tile.id]), events.read(db))[tile.id],
    )


@router.get("/pump/plots")
def pump_plots(
    monitor: CurrentMonitor,
    db: Store,
    index: PumpIndex,
    period: Range,
    group: Literal["duty", "trends", "wear", "line"],
) -> list[Figure]:
    (tile,) = tiles(monitor, [index])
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
