"""report.html: one file that opens offline."""

from dataclasses import dataclass
from typing import Any

from slurrywatch.display import Display
from slurrywatch.duty.fields import needs_of
from slurrywatch.duty.needs import assumptions
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.rollups import NPSH_BANDS, VELOCITY_ZONES
from slurrywatch.report import wear_plots
from slurrywatch.report.conditions import condition_plots
from slurrywatch.report.curve_plots import CurvePlots
from slurrywatch.report.data import PumpReportData, ReportData
from slurrywatch.report.plots import Figure
from slurrywatch.report.templating import plotly_script, render
from slurrywatch.wear import words
from slurrywatch.wear.selection import USE_LABELS
from slurrywatch.wear.summary import urgency


@dataclass(frozen=True)
class Section:
    data: PumpReportData
    summary: dict[str, Any]
    curves: list[Figure]
    trends: list[Figure]
    conditions: list[Figure]
    alarms: list[Alarm]
    notes: list[str]


def render_report(data: ReportData, summary: dict[str, Any]) -> str:
    display = Display(data.plant.site)
    sections = [_section(data, pump, summary["pumps"][pump.id], display) for pump in data.pumps]
    return render(
        "slurrywatch.report",
        "report.html",
        display,
        data=data,
        sections=sorted(sections, key=lambda section: urgency(section.summary["wear"])),
        other_alarms=[alarm for alarm in data.alarms if alarm.pump is None],
        zones=VELOCITY_ZONES,
        bands=NPSH_BANDS,
        uses=list(USE_LABELS.values()),
        words=words,
        plotly=plotly_script().read_text(encoding="utf-8"),
    )


def _section(data: ReportData, pump: PumpReportData, summary: dict[str, Any], display: Display) -> Section:
    plant = data.plant
    config, curves, trends = plant.pumps[pump.id], [], []
    if (curve := plant.curve_of(config)) and len(pump.points.times):
        plots = CurvePlots(display, curve, plant.trim_of(config), pump.points, curve.speed)
        curves = [plots.head(), *([plots.efficiency(), plots.power()] if curve.efficiency else [])]
        curves += [plots.npsh()] if curve.npshr else []
    if pump.assessment.followed and len(pump.hours.times):
        trends = [wear_plots.life_plot(display, pump.assessment)]
        trends += [wear_plots.split_plot(display, pump.hours)] if pump.assessment.head_loss else []
        if not pump.assessment.estimated:
            trends.append(wear_plots.deviation_plot(display, pump.hours, config.wear.tolerance))
    needs = needs_of(plant, pump.id)
    notes = [display.say(text) for text in assumptions(needs)]
    if needs["efficiency_loss_pct"].lacks and (lacks := needs["head_loss_pct"].lacks):
        notes.append(display.say("wear needs {what}", what="; ".join(map(display.say, lacks))))
    return Section(
        pump,
        summary,
        curves,
        trends,
        condition_plots(display, pump),
        [alarm for alarm in data.alarms if alarm.pump == pump.id],
        notes,
    )
