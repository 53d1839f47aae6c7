"""The page of one pump, and its plots."""

from functools import partial
from typing import Literal

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from slurrywatch.conditions import words
from slurrywatch.duty.fields import FIELDS
from slurrywatch.duty.needs import Installation
from slurrywatch.model.events import events_by_pump
from slurrywatch.model.samples import Samples, no_samples
from slurrywatch.plant.units import RPM
from slurrywatch.report import wear_plots
from slurrywatch.report.curve_plots import CurvePlots, Moment, typical
from slurrywatch.report.plots import Figure
from slurrywatch.service.monitor import Monitor
from slurrywatch.store import events, rollups, trails
from slurrywatch.store.database import Database
from slurrywatch.store.trends import LONGEST_RAW_MS
from slurrywatch.web.context import CurrentMonitor, PumpIndex, Store
from slurrywatch.web.pages.layout import page
from slurrywatch.web.pages.speed_advice import speed_advice
from slurrywatch.web.pages.tiles import tiles
from slurrywatch.web.pages.trend_view import TrendView, View
from slurrywatch.web.pages.trends import pump_trends
from slurrywatch.web.pumps import show_pump
from slurrywatch.web.trends import line_study

router = APIRouter(include_in_schema=False)
router.add_api_route("/pump/trends", pump_trends)

WEAR_STEPS = 500  # as many as the wear plots draw

SIGNAL_NAMES = {
    "suction_pressure": "Suction pressure",
    "suction_level": "Sump level",
    "discharge_pressure": "Discharge pressure",
    "flow": "Flow",
    "density": "Density",
    "motor_power": "Motor power",
    "current": "Current",
    "voltage": "Voltage",
    "power_factor": "Power factor",
    "shaft_power": "Shaft power",
    "torque": "Torque",
    "speed": "Speed",
    "temperature": "Temperature",
    "running": "Run status",
    "seal_pressure": "Gland water pressure",
}


@router.get("/pump")
def pump_page(monitor: CurrentMonitor, db: Store, index: PumpIndex) -> HTMLResponse:
    (tile,) = tiles(monitor, [index])
    return page(
        monitor,
        "pump.html",
        tile=tile,
        detail=show_pump(monitor, index),
        condition_amount=partial(words.amount, monitor.display),
        condition_limits=partial(words.limits, monitor.display),
        signal_names=SIGNAL_NAMES,
        speed_advice=speed_advice(monitor.display, monitor.fleet, tile),
        why_no_duty=_why_no_duty(monitor, tile.id),
        events=events_by_pump(monitor.plant.only([tile.id]), events.of_pumps(db, [tile.id]))[tile.id],
    )


def _why_no_duty(monitor: Monitor, pump_id: str) -> str:
    """Empty unless the pump lacks something for good."""
    say = monitor.display.say
    if not (lacks := FIELDS["head_ratio"].quantity.needs(Installation(monitor.plant, pump_id)).lacks):
        return ""
    signals = {
        f"a {name} signal": say("a signal for {name}", name=say(label).lower())
        for name, label in SIGNAL_NAMES.items()
    }
    needed = "; ".join(signals.get(each) or say(each) for each in lacks)
    return say(
        "There is no duty point or speed advice. They use no estimates, and need {needed}.", needed=needed
    )


@router.get("/pump/plots")
def pump_plots(
    monitor: CurrentMonitor, db: Store, index: PumpIndex, view: View, group: Literal["duty", "wear", "line"]
) -> list[Figure]:
    if group == "duty":
        return _duty_plots(monitor, db, index, view)
    if group == "line":
        return line_study(monitor, db, index, view.period).plots(monitor.display)
    display, assessment = monitor.display, monitor.processor.pipeline.wear.assessment(index)
    if not (assessment and assessment.followed):
        return []
    hours = rollups.read_steps(
        db, view.pumps[0], assessment.tracker.started or 0, view.period.end, WEAR_STEPS
    )
    return [
        wear_plots.life_plot(display, assessment),
        *([wear_plots.split_plot(display, hours)] if len(hours.times) and assessment.head_loss else []),
    ]


def _duty_plots(monitor: Monitor, db: Database, index: int, view: TrendView) -> list[Figure]:
    pump, say = monitor.fleet.pumps[index], monitor.display.say
    if not (curve := monitor.plant.curve_of(pump)):
        return []
    where = db, view.pumps[0], view.period.start, view.period.end
    is_short = view.length <= LONGEST_RAW_MS
    trail, trail_name = no_samples(view.pumps[0]), ""
    hours = trails.expired_hours if is_short else trails.running_hours
    readers = [(trails.running_samples, say("In this range")), (hours, say("Hourly means"))]
    for read, name in readers if is_short else reversed(readers):
        if not len(trail.times):
            trail, trail_name = read(*where), name
    point, name = _duty_point(monitor, db, index, view)
    speed = typical(point, "speed_rpm") * RPM if typical(point, "head_m") > 0 else 0
    plotted = CurvePlots(
        monitor.display,
        curve,
        monitor.plant.trim_of(pump),
        trail,
        speed if speed > 0 else curve.speed,
        Moment(point, name, trail_name),
    )
    return [plotted.head(), *([plotted.npsh()] if curve.npshr else [])]


def _duty_point(monitor: Monitor, db: Database, index: int, view: TrendView) -> tuple[Samples, str]:
    display, pump_id, latest = monitor.display, view.pumps[0], monitor.processor.latest.samples
    if view.is_live and not view.moment and latest:
        return latest.of_pump(index), display.say("Now")
    time = view.moment or view.period.end
    if len((sample := trails.sample_at(db, pump_id, time)).times):
        return sample, display.exact_time(int(sample.times[0]))
    if len((hour := trails.expired_hour_at(db, pump_id, time)).times):
        return hour, display.say("Mean of the hour from {time}", time=display.time(int(hour.times[0])))
    return hour, display.exact_time(time)
