"""What the wear estimate is made from: the means of an hour's steady samples."""

import math
from typing import Literal, NamedTuple, TypeAlias

HOUR_MS = 3_600_000
CALIBRATIONS = ("calibration", "pressure_calibration")  # the second also vouches for the pressure gauges
Estimated: TypeAlias = Literal["", "flow by line", "flow by power", "density"]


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
    # Hours stored in format 1 or 2 lack these.
    line: float = math.nan  # ln of the total head at the discharge gauge, which is the line's doing
    line_by_pressure: float = math.nan  # the rise in pressure as a share of that head
    rise: float = math.nan  # in pressure, in Pa


class Hour(NamedTuple):
    """One clock hour of one pump, from `start` in milliseconds since 1970."""

    start: int
    running: float  # hours run since the last Hour
    clear: Steady | None = None
    marginal: Steady | None = None  # NPSH above NPSHr, but short of the wanted margin
    flush: Steady | None = None  # water, or nearly
    cavitating: float = 0.0  # hours below NPSHr
    basis: int = 0  # changes with the curve or the scales that the ratios were worked out with
    standstill: float = math.nan  # the rise in Pa that the gauges of the stopped, flooded pump show


class Event(NamedTuple):
    """`kind` is rebuild, adjustment, one of `CALIBRATIONS`, ore or sieve; or else a check, which has a `value`.

    That is a lab's density in kg/m³, a tachometer's speed in rad/s, or the share of head lost at an inspection.
    `reading` is what the plant's own instrument showed then, if known.
    """

    time: int
    kind: str
    value: float | None = None
    reading: float | None = None


class Setup(NamedTuple):
    """How a pump is instrumented. A drift is what an instrument that does drift typically does in 75 days."""

    pressure_drift: float = 0.022  # of the rise in pressure; the others are shares of the reading
    density_drift: float = 0.022
    flow_drift: float = 0.04
    speed_drift: float = 0.001
    friction_share: float = 1.0  # of the line's head, where the flow is estimated from that
    has_curve: bool = True
    is_gauged: bool = True  # at the discharge
    #: What is estimated and not measured. Whatever the estimate came from is then no evidence.
    estimates: Estimated = ""
    is_in_series: bool = False
