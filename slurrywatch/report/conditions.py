"""A pump's conditions over a report's period."""

import html
from typing import Any

import numpy as np

from slurrywatch.conditions import words
from slurrywatch.conditions.table import normal_column, value_column
from slurrywatch.display import Display
from slurrywatch.model.samples import rounded
from slurrywatch.pipeline.rollups import means_over_time
from slurrywatch.report import plots
from slurrywatch.report.data import PumpReportData

_MOST_STEPS = 500


def condition_figures(pump: PumpReportData) -> dict[str, dict[str, Any]]:
    found = {}
    for name, condition in pump.assessment.pump.conditions.items():
        column = value_column(name, condition)
        found[name] = pump.conditions[name] | {
            kind: rounded(float(pick.reduce(pump.hours[f"{kind}:{column}"].ravel(), initial=np.nan)))
            for kind, pick in (("lowest", np.fmin), ("highest", np.fmax))
        }
    return found


def condition_plots(display: Display, pump: PumpReportData) -> list[plots.Figure]:
    say, figures = display.say, []
    for name, condition in pump.assessment.pump.conditions.items():
        column = value_column(name, condition)
        times, (means, normal) = means_over_time(pump.hours, [column, normal_column(column)], _MOST_STEPS)
        if np.isnan(means).all():
            continue
        x = plots.clock_times(display, times)
        traces = [plots.line(name, x, means, plots.BLUE)]
        if not np.isnan(normal).all():
            traces.append(plots.line(say("normal for the duty"), x, normal, plots.INK, "dash", 1))
        limits = zip(condition.alarm_limits, ("warning", "critical"), strict=True)
        shapes = [plots.marker_line("y", at, say(label)) for at, label in limits if np.isfinite(at)]
        figures.append(
            plots.figure(display, traces, "", html.escape(f"{name} ({words.symbol(condition)})"), shapes)
        )
    return figures
