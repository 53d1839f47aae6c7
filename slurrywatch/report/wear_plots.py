"""Wear over a life with its forecast, and beside the solids effect over time."""

import numpy as np

from analytics.arrays import Floats
from slurrywatch.display import Display
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.rollups import means_over_time
from slurrywatch.report import plots
from slurrywatch.report.plots import Figure, Trace
from slurrywatch.wear.assessment import WearAssessment

_MOST_POINTS = 500
_SHORTEST_AXIS_HOURS = 24  # or a new pump's would count millionths of an hour


def _percent(losses: Floats) -> Floats:
    return -100 * np.expm1(-losses)


def life_plot(display: Display, assessment: WearAssessment) -> Figure:
    """Against running hours, so that earlier lives can be laid beside it."""
    say, tracker, traces = display.say, assessment.tracker, []
    for life in tracker.past:
        if not life.course:
            continue
        name = say("Life to {date}", date=display.date(life.ended))
        traces.append(
            plots.line(
                name, plots.numbers(life.course.ages), _percent(life.course.losses), plots.GREY, width=1
            )
        )
    assert tracker.estimate, "there is no life to plot yet"
    course, field = (
        tracker.estimate.course,
        "head_loss_pct" if assessment.head_loss else "efficiency_loss_pct",
    )
    traces.append(
        plots.dots(
            say("Measured, less solids and drift"), plots.numbers(course.ages), _percent(course.losses)
        )
    )
    traces[-1]["marker"] |= {"size": 6, "opacity": 0.85}
    limit = 100 * assessment.pump.wear.head_loss_limit
    if fan := assessment.fan():
        ages, (low, middle, high) = plots.numbers(tracker.age + fan[0]), 100 * fan[1]
        traces += [
            plots.band("P10–P90", ages, low, high),
            plots.line(say("Forecast"), ages, middle, plots.BLUE, "dash"),
        ]
    shapes = [plots.marker_line("y", limit, say("wear limit"), plots.INK)]
    figure = plots.figure(display, traces, say("Running hours"), display.title(field), shapes)
    shown = np.concatenate([_percent(course.losses), [0, limit]])
    figure["layout"]["yaxis"]["range"] = [float(shown.min() - 0.05 * limit), float(shown.max() + 0.2 * limit)]
    figure["layout"]["xaxis"]["rangemode"] = "tozero"
    if max((age or 0 for trace in traces for age in trace["x"]), default=0) < _SHORTEST_AXIS_HOURS:
        figure["layout"]["xaxis"]["range"] = [0, _SHORTEST_AXIS_HOURS]
    return figure


def _trace(name: str, x: list[str], y: Floats, colour: str, width: float) -> Trace:
    return plots.line(name, x, y, colour, width=width) if len(x) > 3 else plots.dots(name, x, y, colour)


def split_plot(display: Display, hours: Samples) -> Figure:
    times, (expected, loss) = means_over_time(hours, ("head_ratio_expected", "head_loss_pct"), _MOST_POINTS)
    x, say = plots.clock_times(display, times), display.say
    traces = [
        _trace(say("Solids effect"), x, 100 * (1 - expected), plots.GREY, 1),
        _trace(say("Wear"), x, loss, plots.BLUE, 2),
    ]
    return plots.figure(display, traces, "", say("Head lost (%)"))


def deviation_plot(display: Display, hours: Samples, tolerance: float) -> Figure:
    times, means = means_over_time(
        hours,
        [f"{name}_ratio{end}" for name in ("head", "efficiency") for end in ("", "_expected")],
        _MOST_POINTS,
    )
    x, say, edge = plots.clock_times(display, times), display.say, np.full(len(times), 100 * tolerance)
    traces = [
        plots.band(say("Tolerance"), x, -edge, edge, "white") | {"line": {"color": plots.GREY, "width": 0.5}},
        _trace(display.label("efficiency_pct"), x, 100 * (means[2] / means[3] - 1), plots.GREY, 1),
        _trace(display.label("head_m"), x, 100 * (means[0] / means[1] - 1), plots.BLUE, 1.5),
    ]
    return plots.on_grey(plots.figure(display, traces, "", say("Off the slurry curve (%)")))
