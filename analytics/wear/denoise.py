"""Takes the instruments' noise out of density and flow before anything is regressed on them.

A density that reads high by chance also lowers the measured head. Left in, that passes for a
steeper solids effect, and a later drift in density then passes for wear. The cure is regression
calibration: each hour's readings are replaced by their expected true values.
"""

import math
from dataclasses import dataclass

from analytics.wear.hour import Steady

_MEMORY_HOURS = 300
_MOST_NOISE = 0.03**2
_HEAD_NOISE_PER_DENSITY_NOISE = 0.3  # at the least: density noise cannot hide from the head


@dataclass
class Denoiser:
    count: int = 0
    density: float = 0.0
    flow: float = 0.0
    density_drift: float = 0.0
    flow_drift: float = 0.0
    density_spread: float = 0.0
    flow_spread: float = 0.0
    shared_spread: float = 0.0
    density_noise: float = 0.0
    flow_noise: float = 0.0
    head_noise: float = 0.0

    def __call__(self, steady: Steady) -> Steady:
        self.count += 1
        slow = 1 / min(self.count, _MEMORY_HOURS)
        self.density, self.density_drift = _on_line(
            self.density, self.density_drift, steady.density, self.count
        )
        self.flow, self.flow_drift = _on_line(self.flow, self.flow_drift, steady.flow, self.count)
        density, flow = steady.density - self.density, steady.flow - self.flow
        self.density_spread += slow * (density**2 - self.density_spread)
        self.flow_spread += slow * (flow**2 - self.flow_spread)
        self.shared_spread += slow * (density * flow - self.shared_spread)
        self.density_noise += slow * (steady.density_noise - self.density_noise)
        self.flow_noise += slow * (steady.flow_noise - self.flow_noise)
        self.head_noise += slow * (steady.head_noise - self.head_noise)

        bounded = min(self.density_noise, self.head_noise / _HEAD_NOISE_PER_DENSITY_NOISE)
        density_noise, flow_noise = (
            min(max(v, 0.0), _MOST_NOISE) / steady.samples for v in (bounded, self.flow_noise)
        )
        # The covariance of the readings is that of the true values, which cannot be negative, plus the noise.
        true_density, true_flow = (
            max(self.density_spread - density_noise, 0),
            max(self.flow_spread - flow_noise, 0),
        )
        shared = math.copysign(
            min(abs(self.shared_spread), math.sqrt(true_density * true_flow)), self.shared_spread
        )
        of_density, of_flow = true_density + density_noise + 1e-12, true_flow + flow_noise + 1e-12
        determinant = of_density * of_flow - shared**2
        return steady.corrected(
            -_within(density_noise * (of_flow * density - shared * flow) / determinant, density_noise),
            -_within(flow_noise * (of_density * flow - shared * density) / determinant, flow_noise),
        )


def _on_line(level: float, drift: float, value: float, count: int) -> tuple[float, float]:
    """A running straight-line fit. A mean would lag a steady drift, and that lag would pass for variation."""
    if count == 1:
        return value, 0.0
    span, surprise = min(count, _MEMORY_HOURS), value - level - drift
    gain = surprise / (span * (span + 1))
    return level + drift + 2 * (2 * span - 1) * gain, drift + 6 * gain


def _within(error: float, variance: float) -> float:
    """A real step in the process must not be taken for noise."""
    most = 3 * math.sqrt(variance)
    return min(max(error, -most), most)
