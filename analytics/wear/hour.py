"""What the wear estimate is made from: the means of an hour's steady samples."""

import math
from typing import NamedTuple

HOUR_MS = 3_600_000


class Steady(NamedTuple):
    """Means over steady samples. `head`, `efficiency`, `density` and `flow` are natural logarithms."""

    samples: float
    head: float  # measured over the water curve
    efficiency: float = math.nan
    head_drop: float = 0.0  # what the correlation gives the solids
    efficiency_drop: float = 0.0
    cw: float = 0.0
    cw_by_density: float = 0.0  # dCw / d ln ρ
    density: float = 0.0
    carrier: float = 0.0  # ln of the carrier's density
    flow: float = 0.0  # at the curve's speed, over the middle of the good region
    # How the logarithms of the ratios follow an error in a reading.
    head_by_density: float = -1.0
    head_by_flow: float = 0.0
    efficiency_by_flow: float = 1.0
    curve_slope: float = 0.0  # d ln H / d ln Q on the water curve
    # The variance of one sample's white noise.
    density_noise: float = 0.0
    flow_noise: float = 0.0
    head_noise: float = 0.0
    speed: float = math.nan
    power: float = math.nan  # electrical, or else at the shaft
    load: float = math.nan  # of the motor's rating

    def corrected(self, density: float, flow: float = 0.0) -> "Steady":
        """As if the logarithms of these two readings had been higher by so much."""
        cw = max(self.cw + self.cw_by_density * density, 0.0)
        more_solids = cw / self.cw if self.cw > 0 else 0.0
        return self._replace(
            head=self.head + self.head_by_density * density + self.head_by_flow * flow,
            efficiency=self.efficiency
            + (1 + self.head_by_density) * density
            + self.efficiency_by_flow * flow,
            head_drop=self.head_drop * more_solids,
            efficiency_drop=self.efficiency_drop * more_solids,
            cw=cw,
            density=self.density + density,
            flow=self.flow + flow,
        )

    def losses_by_density(self) -> tuple[float, float]:
        """The head and efficiency that seem lost for each unit by which ln ρ reads high."""
        solids = self.cw_by_density / self.cw if self.cw > 0 else 0.0
        return (
            -self.head_by_density - self.head_drop * solids,
            -1 - self.head_by_density - self.efficiency_drop * solids,
        )


class Hour(NamedTuple):
    """One clock hour of one pump, from `start` in milliseconds since 1970."""

    start: int
    running: float  # hours run since the last Hour
    clear: Steady | None = None
    marginal: Steady | None = None  # NPSH above NPSHr, but short of the wanted margin
    flush: Steady | None = None  # water, or nearly
    cavitating: float = 0.0  # hours below NPSHr
    basis: int = 0  # changes with the curve or the scales that the ratios were worked out with


class Event(NamedTuple):
    """`kind` is rebuild, adjustment, calibration, ore, sieve or density: a lab's, and maybe the gauge's."""

    time: int
    kind: str
    density: float | None = None
    gauge: float | None = None
