"""A worksheet as one HTML file, with the pump and system curves."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Floats, floats
from slurrywatch.design.worksheet import Step, Worksheet
from slurrywatch.display import Display
from slurrywatch.plant.units import HOUR
from slurrywatch.report import plots
from slurrywatch.report.plots import Figure
from slurrywatch.report.templating import plotly_script, render


def draw(worksheet: Worksheet, pump_id: str, steps: Sequence[Step]) -> str:
    display = Display(worksheet.plant.site.model_copy(update={"language": "en"}))
    figures = _figures(worksheet, display)
    return render(
        "slurrywatch.design",
        "design.html",
        display,
        pump_id=pump_id,
        steps=steps,
        figures=figures,
        plotly=plotly_script().read_text("utf-8"),
    )


def _figures(worksheet: Worksheet, display: Display) -> list[Figure]:
    case, duty, station = worksheet.case, worksheet.duty, worksheet.station

    def x(flows: Floats) -> list[float | None]:
        return plots.numbers(display.convert("flow_m3h", flows * HOUR))

    def metres(heads: Floats) -> Floats:
        return display.convert("head_m", heads)

    flows = np.linspace(0.5, 1.5, 100) * case.flow
    traces = [plots.line("System", x(flows), metres(case.system_head(flows)), plots.BLUE)]
    if duty and station:
        pump_flows, heads = station.curve(duty.scale)
        traces.append(
            plots.line(
                "On the mixture" if len(station.members) == 1 else "All pumps",
                x(pump_flows),
                metres(heads),
                plots.INK,
            )
        )
        water = duty.member.water.head
        traces.append(
            plots.line(
                f"{duty.member.id} on water",
                x(water.grid[::10] * duty.scale),
                metres(water.values[::10] * duty.scale**2),
                plots.GREY,
                "dash",
            )
        )
    traces.append(
        plots.dots("Duty", x(floats([case.flow])), metres(case.system_head(floats([case.flow]))), plots.INK)
    )
    at_limit = display.convert("flow_m3h", case.flow * HOUR * case.limit[1] / case.velocity)
    shapes = [plots.marker_line("x", at_limit, "V_L", plots.INK)] if at_limit > 0 else []
    figures = [plots.figure(display, traces, display.title("flow_m3h"), display.title("head_m"), shapes)]
    if duty and duty.flow > 0:
        curves = {
            "On water": (duty.member.water.efficiency, plots.GREY, "dash"),
            "On the mixture": (duty.member.on_mixture.efficiency, plots.INK, "solid"),
        }
        traces = [
            plots.line(name, x(t.grid[::10] * duty.scale), 100 * t.values[::10], colour, dash)
            for name, (t, colour, dash) in curves.items()
            if t
        ]
        if traces:
            traces.append(plots.dots("Duty", x(floats([duty.flow])), [100 * duty.efficiency], plots.INK))
            figures.append(
                plots.figure(display, traces, display.title("flow_m3h"), display.title("efficiency_pct"))
            )
    return figures
