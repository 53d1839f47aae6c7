"""report.html: one file that opens offline."""

from dataclasses import dataclass

from slurrywatch.alarms.alarm import Alarm
from slurrywatch.display import Display
from slurrywatch.pipeline.capabilities import assumptions, needs_of
from slurrywatch.report.curve_plots import CurvePlots
from slurrywatch.report.digest import Digest, PumpDigest
from slurrywatch.report.plots import Figure
from slurrywatch.report.summary import medians
from slurrywatch.rollups import NPSH_BANDS, VELOCITY_ZONES
from slurrywatch.templating import plotly_script, render


@dataclass(frozen=True)
class Section:
    digest: PumpDigest
    medians: dict[str, float | None]
    curves: list[Figure]
    alarms: list[Alarm]
    assumptions: list[str]


def render_report(digest: Digest) -> str:
    display = Display(digest.plant.site)
    return render(
        "slurrywatch.report",
        "report.html",
        display,
        digest=digest,
        sections=[_section(digest, pump, display) for pump in digest.pumps],
        zones=VELOCITY_ZONES,
        bands=NPSH_BANDS,
        plotly=plotly_script().read_text(encoding="utf-8"),
    )


def _section(digest: Digest, pump: PumpDigest, display: Display) -> Section:
    plant = digest.plant
    config, typical = plant.pumps[pump.id], medians(pump)
    curves = []
    if (curve := plant.curve_of(config)) and len(pump.points.times):
        plots = CurvePlots(display, curve, plant.trim_of(config), pump.points, curve.speed)
        curves = [plots.head(), *([plots.efficiency(), plots.power()] if curve.efficiency else [])]
        curves += [plots.npsh()] if curve.npshr else []
    alarms = [alarm for alarm in digest.alarms if alarm.pump == pump.id]
    return Section(pump, typical, curves, alarms, assumptions(needs_of(plant, config)))
