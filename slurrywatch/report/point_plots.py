"""A test sheet's points on the curve, with the tolerance around it."""

import numpy as np

from analytics.arrays import Flags, Floats, positive
from analytics.curve import CurveSet, smooth
from slurrywatch.display import Display
from slurrywatch.model.samples import State
from slurrywatch.plant.units import HOUR, RPM
from slurrywatch.report import plots
from slurrywatch.report.own_curve import OwnCurve
from slurrywatch.report.plots import Figure, Trace
from slurrywatch.report.points import PumpPoints

_CURVE_POINTS = 80
_OUTSIDE = "#b3261e"
_QUANTITIES = (("head", "head_m", 2), ("efficiency", "efficiency_pct", 0))  # with the power of the speed


def point_plots(display: Display, points: PumpPoints, own: OwnCurve | None) -> list[Figure]:
    """The points are brought to one speed and to water, so that one band holds for all of them."""
    pump = points.plant.pumps[points.id]
    curve, speeds = points.plant.curve_of(pump), positive(points["speed_rpm"])
    turning = points["state"] != State.STOPPED
    has_speed = not np.isnan(speeds[turning]).all()
    speed = float(np.nanmedian(speeds[turning])) if has_speed else np.nan
    ratio = np.where(turning, speed / speeds if has_speed else 1.0, np.nan)
    flow, say, edge = points["flow_m3h"] * ratio, display.say, points.tolerance_pct
    x_title = display.title("flow_m3h")
    if has_speed:
        x_title = say("{flow} at {speed}", flow=x_title, speed=display.amount("speed_rpm", speed))
    measured = say("Measured, as on water") if (points["cv_pct"] > 1).any() else say("Measured")

    def x(flows: Floats) -> list[float | None]:
        return plots.numbers(display.convert("flow_m3h", flows))

    def dots(name: str, values: Floats, where: Flags, colour: str = plots.BLUE) -> list[Trace]:
        rows = np.flatnonzero(~np.isnan(flow + values) & where)
        return [plots.dots(name, x(flow[rows]), values[rows], colour)] if len(rows) else []

    figures, deviations = [], []
    for name, field, exponent in _QUANTITIES:
        traces: list[Trace] = []
        if curve and has_speed and getattr(curve, name):
            trim = points.plant.trim_of(pump)
            flows = (
                np.linspace(curve.head.low, curve.head.high, _CURVE_POINTS) * trim * speed * RPM / curve.speed
            )
            water = getattr(CurveSet([curve], trim).at(flows[:, np.newaxis], speed * RPM), name)
            line = display.convert(field, water * (100 if name == "efficiency" else 1))
            traces.append(
                plots.band(
                    say("Tolerance"),
                    x(flows * HOUR),
                    line * (1 - edge / 100),
                    line * (1 + edge / 100),
                    plots.SHADE,
                )
            )
            traces.append(plots.line(say("Water"), x(flows * HOUR), line, plots.INK))
        elif own and (fitted := smooth(own.flow, getattr(own, name))):
            flows = np.linspace(fitted.low, fitted.high, _CURVE_POINTS)
            traces.append(
                plots.line(
                    say("Its own curve"), x(flows), display.convert(field, fitted(flows)), plots.GREY, "dash"
                )
            )
        values = display.convert(
            field, points[field] * ratio**exponent / positive(points[f"{name}_ratio_expected"])
        )
        deviation = points.deviation_pct(name)
        is_outside = np.abs(deviation) > edge
        marks = dots(measured, values, ~is_outside) + dots(
            say("Outside the tolerance"), values, is_outside, _OUTSIDE
        )
        if marks:
            figures.append(plots.figure(display, traces + marks, x_title, display.title(field)))
        deviations += dots(display.label(field), deviation, turning)
    for trace in deviations[1:]:  # so that one at the same place as the head's does not hide it
        trace["marker"] |= {"symbol": "diamond-open", "size": trace["marker"]["size"] + 3, "color": plots.INK}
    if deviations:
        ends = x(np.array([np.nanmin(flow), np.nanmax(flow)]))
        band = plots.band(say("Tolerance"), ends, [-edge, -edge], [edge, edge], plots.SHADE)
        figures.append(plots.figure(display, [band, *deviations], x_title, say("Off the curve (%)")))
    return figures
