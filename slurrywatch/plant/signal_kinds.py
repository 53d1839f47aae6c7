"""The signals that a pump may have, and all that the checks need to know about each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.arrays import Floats, Values, known_or
from analytics.mixture import MOST_SOLIDS


@dataclass(frozen=True)
class Ratings:
    """What bounds the readings of each pump, in SI; NaN where the plant file does not say."""

    air_pressure: float
    power: Floats
    flow: Floats
    speed: Floats
    solids_density: Floats


_Limits: TypeAlias = Callable[[Ratings], tuple[Values, Values]]


@dataclass(frozen=True)
class SignalKind:
    dimension: str | None  # None for a plain number
    possible: _Limits = lambda ratings: (-100.0, 1e7)  # wide physical limits, in SI
    fluctuates: bool = False  # a real one never stands still while the pump runs, so it can be found frozen
    spike_share: float | None = None  # a lone jump by more than this share of the value is a spike
    rests: bool = False  # a historian may rightly log nothing of it for days
    shows_running: bool = False
    common_in: tuple[Literal["series", "parallel"], ...] = ()  # the groups whose pumps may share it
    also: tuple[str, ...] = ()  # other dimensions that it may be measured in
    affects_ratios: bool = True  # rescaling it moves HR or ER, so wear gets a new baseline


def _pressures(ratings: Ratings) -> tuple[Values, Values]:
    return -1.02 * ratings.air_pressure, 60e6


def _up_to_four_times(rating: Floats, unrated: float, share_below_zero: float) -> tuple[Values, Values]:
    highest = known_or(4 * rating, unrated)
    return -share_below_zero * highest, highest


def _densities(ratings: Ratings) -> tuple[Values, Values]:
    return 0.0, known_or(1000 + MOST_SOLIDS * (ratings.solids_density - 1000), 5000.0)


_POWER = SignalKind(
    "power",
    lambda ratings: _up_to_four_times(ratings.power, 100e6, 0.01),
    fluctuates=True,
    spike_share=0.5,
    shows_running=True,
)

SIGNALS: dict[str, SignalKind] = {
    "suction_pressure": SignalKind("pressure", _pressures, fluctuates=True, common_in=("parallel",)),
    "suction_level": SignalKind(
        "length", lambda _: (-100.0, 2000.0), fluctuates=True, common_in=("parallel",), also=("share",)
    ),
    "discharge_pressure": SignalKind(
        "pressure", _pressures, fluctuates=True, spike_share=0.5, common_in=("parallel",)
    ),
    "flow": SignalKind(
        "flow",
        lambda ratings: _up_to_four_times(ratings.flow, 100.0, 1.0),
        fluctuates=True,
        spike_share=0.5,
        common_in=("series", "parallel"),
        also=("velocity", "mass flow"),
    ),
    "density": SignalKind(
        "density",
        _densities,
        fluctuates=True,
        spike_share=0.2,
        common_in=("series", "parallel"),
        also=("solids by weight", "solids by volume"),
    ),
    "motor_power": _POWER,
    "current": SignalKind("current", fluctuates=True, shows_running=True),
    "voltage": SignalKind("voltage", rests=True),
    "power_factor": SignalKind(None, lambda _: (0.0, 1.001), rests=True),
    "shaft_power": _POWER,
    "torque": SignalKind("torque", fluctuates=True, shows_running=True),
    "speed": SignalKind(
        "speed",
        lambda ratings: _up_to_four_times(ratings.speed, 4000.0, 0.02),
        rests=True,
        also=("frequency", "share"),
    ),
    "temperature": SignalKind(
        "temperature",
        lambda _: (273.15, 423.15),
        rests=True,
        common_in=("series", "parallel"),
        affects_ratios=False,
    ),
    "running": SignalKind(
        None, lambda _: (0.0, 65535.0), rests=True, shows_running=True, affects_ratios=False
    ),
    "seal_pressure": SignalKind("pressure", _pressures, affects_ratios=False),
}
