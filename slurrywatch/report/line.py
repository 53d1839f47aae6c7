"""A line's measured loss beside its design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import Floats, floats
from analytics.friction_minimum import friction_minimum
from slurrywatch.display import Display
from slurrywatch.model.samples import Samples, rounded
from slurrywatch.pipeline.rollups import means_over_time
from slurrywatch.plant.model import Plant
from slurrywatch.report import plots
from slurrywatch.report.curve_plots import typical
from slurrywatch.report.plots import Figure

MOST_STEPS = 500
_NOTABLE = 0.15  # a design figure is no better than this


@dataclass
class LineStudy:
    """`points` are running samples, and `hours` the roll-ups of the same period, whole or in MOST_STEPS steps."""

    plant: Plant
    points: Samples
    hours: Samples

    def _column(self, name: str) -> Floats:
        return floats(self.points[name][:, 0])

    @cached_property
    def measured_limit(self) -> float | None:
        return friction_minimum(
            self._column("velocity_ms"), self._column("line_loss_m"), self._column("cv_pct") / 100
        )

    @property
    def avoidable_kwh(self) -> float | None:
        counts = self.hours["count:avoidable_power_kw"]
        return (
            float(np.nansum(self.hours["total:avoidable_kwh"], dtype=np.float64))
            if np.nansum(counts)
            else None
        )

    def figures(self) -> dict[str, float | None]:
        found = {
            "resistance_ratio": typical(self.points, "line_resistance_ratio"),
            "friction_minimum_ms": self.measured_limit,
            "avoidable_kwh": self.avoidable_kwh,
        }
        return {name: None if value is None else rounded(value) for name, value in found.items()}

    def findings(self, display: Display) -> list[str]:
        say, ratio, found = display.say, typical(self.points, "line_resistance_ratio"), []
        if ratio > 0:
            found.append(
                say(
                    "The line loses {ratio} times the head that its design gives.",
                    ratio=display.number(ratio, 2),
                )
            )
            if ratio > 1 + _NOTABLE:
                found.append(
                    say(
                        "Look for a bed, scale or a throttled valve, or for fittings that the design leaves out."
                    )
                )
            if ratio < 1 - _NOTABLE:
                found.append(
                    say("Look for a pipe worn wide or smooth, a leak, or a design that is on the safe side.")
                )
        if self.measured_limit:
            found.append(
                say(
                    "Its loss is least at {velocity}, which is about its own V_L.",
                    velocity=display.amount("velocity_ms", self.measured_limit),
                )
            )
        elif typical(self.points, "line_loss_m") > 0 and typical(self.points, "cv_pct") > 1:
            found.append(say("The data does not span a minimum of the loss, so it gives no V_L of its own."))
        if (self.avoidable_kwh or 0) >= 1:
            found.append(
                say(
                    "Moving the same slurry at V_L + 0.5 m/s would have saved {energy} kWh.",
                    energy=display.number(self.avoidable_kwh),
                )
            )
        return found

    def plots(self, display: Display) -> list[Figure]:
        velocity, loss, say = self._column("velocity_ms"), self._column("line_loss_m"), display.say
        known = (velocity > 0) & (loss > 0)
        if not known.any():
            return []

        def x(values: Floats) -> list[float | None]:
            return plots.numbers(display.convert("velocity_ms", values))

        pump = self.plant.pumps[self.points.pumps[0]]
        traces = [plots.dots(say("Measured"), x(velocity[known]), display.convert("head_m", loss[known]))]
        if pump.line.has_length and (pipe := pump.line.watched):
            grid = np.linspace(0.6 * velocity[known].min(), 1.2 * velocity[known].max(), 60)
            medium = self.plant.slurry_of(pump).medium(typical(self.points, "cv_pct") / 100)
            design = pump.line.loss(medium, pipe.line_flow(grid))
            traces.append(plots.line(say("Design"), x(grid), display.convert("head_m", design), plots.INK))
        limit = display.convert("velocity_ms", typical(self.points, "deposition_velocity_ms"))
        shapes = [plots.marker_line("x", limit, "V_L", plots.INK)] if limit > 0 else []
        figures = [
            plots.figure(
                display,
                traces,
                display.title("velocity_ms"),
                f"{say('Loss in the line')} ({display.unit('head_m')})",
                shapes,
            )
        ]
        times, (ratios,) = means_over_time(self.hours, ["line_resistance_ratio"], MOST_STEPS)
        if np.count_nonzero(ratios > 0) > 3:
            trace = plots.line(
                say("Measured"), plots.clock_times(display, times), ratios, plots.BLUE, width=1
            )
            figures.append(
                plots.figure(
                    display,
                    [trace],
                    "",
                    display.title("line_resistance_ratio"),
                    [plots.marker_line("y", 1, say("Design"))],
                )
            )
        return figures
