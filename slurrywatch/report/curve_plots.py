"""Measured points on the water and slurry curves, brought to one speed by the affinity laws."""

from typing import NamedTuple

import numpy as np

from analytics import pump as hydraulics
from analytics.arrays import Floats, floats, positive
from analytics.curve import CurveSet, PumpCurve
from analytics.water import COLD_DENSITY
from slurrywatch.display import Display
from slurrywatch.model.samples import Samples
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.report import plots
from slurrywatch.report.plots import Figure, Trace

_CURVE_POINTS = 80


def typical(points: Samples, field: str) -> float:
    values = points[field][~np.isnan(points[field])]
    return float(np.median(values)) if len(values) else np.nan


class Moment(NamedTuple):
    """One sample to set off from the others, with its name and theirs in the legend."""

    sample: Samples
    name: str
    trail_name: str


class CurvePlots:
    """`speed` is in rad/s. The slurry curves and V_L are for the `moment`, or else the points' medians."""

    def __init__(
        self,
        display: Display,
        curve: PumpCurve,
        trim: float,
        points: Samples,
        speed: float,
        moment: Moment | None = None,
    ) -> None:
        self._display, self._points, self._speed = display, points, speed
        scale = trim * speed / curve.speed
        self._flows = np.linspace(curve.head.low, curve.head.high, _CURVE_POINTS) * scale
        self._water = CurveSet([curve], trim).at(self._flows[:, np.newaxis], speed)
        self._good_region = floats(curve.good_region) * scale if curve.efficiency else None
        self._moment = moment
        self._typical = moment.sample if moment and typical(moment.sample, "head_m") > 0 else points
        self._head_ratio = typical(self._typical, "head_ratio_expected")
        self._efficiency_ratio = typical(self._typical, "efficiency_ratio_expected")
        self._on_slurry = typical(self._typical, "cv_pct") > 1

    def head(self) -> Figure:
        water = self._water.head
        return self._figure("head_m", 2, water, water * self._head_ratio)

    def efficiency(self) -> Figure:
        water = 100 * self._water.efficiency
        return self._figure("efficiency_pct", 0, water, water * self._efficiency_ratio)

    def power(self) -> Figure:
        lifting = (
            hydraulics.hydraulic_power(self._flows[:, np.newaxis], self._water.head, COLD_DENSITY) / 1000
        )
        water = lifting / np.where(self._water.efficiency > 0.05, self._water.efficiency, np.nan)
        heavier = (
            typical(self._typical, "density_kgm3") / COLD_DENSITY * self._head_ratio / self._efficiency_ratio
        )
        return self._figure("shaft_power_kw", 3, water, water * heavier)

    def npsh(self) -> Figure:
        display = self._display
        required = plots.line(
            display.label("npshr_m"),
            self._x(self._flows),
            display.convert("npshr_m", self._water.npshr),
            plots.INK,
        )
        return self._frame(
            [required, *self._measured("npsha_m", 2, display.label("npsha_m"))],
            f"NPSH ({display.unit('npsha_m')})",
        )

    def _figure(self, field: str, exponent: int, water: Floats, slurry: Floats) -> Figure:
        display, x = self._display, self._x(self._flows)
        traces = [plots.line(display.say("Water"), x, display.convert(field, water), plots.GREY, "dash")]
        if self._on_slurry and not np.isnan(slurry).all():
            name = display.say(
                "Slurry at {density}",
                density=display.amount("density_kgm3", typical(self._typical, "density_kgm3")),
            )
            traces.append(plots.line(name, x, display.convert(field, slurry), plots.INK))
        return self._frame(
            [*traces, *self._measured(field, exponent, display.say("Measured"))], display.title(field)
        )

    def _measured(self, field: str, exponent: int, name: str) -> list[Trace]:
        if not self._moment:
            return [self._dots(self._points, field, exponent, name)]
        trail, now = (
            self._dots(self._points, field, exponent, self._moment.trail_name),
            self._dots(self._moment.sample, field, exponent, self._moment.name),
        )
        trail["marker"] |= {"size": 5, "opacity": 0.35}
        now["marker"] = {"size": 15, "color": plots.INK, "line": {"color": "white", "width": 2}}
        return [trail, now]

    def _dots(self, points: Samples, field: str, exponent: int, name: str) -> Trace:
        ratio = self._speed / positive(floats(points["speed_rpm"]).ravel() * RPM)
        flows, values = points["flow_m3h"].ravel() / HOUR * ratio, points[field].ravel() * ratio**exponent
        head_ratio = points["head_ratio"].ravel()
        # A sample that averages over a start or stop would be scaled far off the page.
        near = (ratio < 2.5) & ~np.isnan(flows + values) & ~(head_ratio > 1.25)
        near &= ~np.isnan(head_ratio) | (np.abs(ratio - 1) < 0.15) | np.isnan(points["head_m"].ravel())
        return plots.dots(name, self._x(flows[near]), self._display.convert(field, values[near]))

    def _x(self, flows: Floats) -> list[float | None]:
        return plots.numbers(self._display.convert("flow_m3h", flows * HOUR))

    def _frame(self, traces: list[Trace], y_title: str) -> Figure:
        display, shapes = self._display, []
        if self._good_region is not None:
            low, high = self._x(self._good_region)
            label = {
                "text": display.say("good region"),
                "textposition": "bottom center",
                "font": {"size": 11, "color": plots.QUIET},
            }
            box = {"x0": low, "x1": high, "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "label": label}
            shapes.append({"type": "rect", "fillcolor": "white", "line": {"width": 0}, **box})
        # Without a meter V/V_L rests on the estimated flow, whose error cancels here.
        flow = float(
            np.fmax(typical(self._typical, "flow_m3h"), typical(self._typical, "flow_estimated_m3h"))
        )
        if flow > 0 and (ratio := typical(self._typical, "velocity_ratio")) > 0:
            shapes.append(plots.marker_line("x", display.convert("flow_m3h", flow / ratio), "V_L", plots.INK))
        x_title = display.say(
            "{flow} at {speed}",
            flow=display.title("flow_m3h"),
            speed=display.si_amount("speed_rpm", self._speed),
        )
        figure = plots.figure(display, traces, x_title, y_title, shapes)
        return figure if self._good_region is None else plots.on_grey(figure)
