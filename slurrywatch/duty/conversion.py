"""From the units that instruments read in to SI values of the signals themselves."""

import numpy as np

from analytics import mixture, water
from analytics.arrays import Floats, Values, floats, known_or, positive
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.instruments import NOMINAL_DENSITY, SOLIDS_SHARES


class Conversion:
    """Arrays are [time, signal, pump]."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.factor, self.offset, self._fixed = (
            np.array([fleet.of_instruments(name, key) for name in fleet.signals])
            for key in ("factor", "offset", "fixed")
        )
        self.is_fixed = ~np.isnan(self._fixed)
        self._shares = {
            kind: pumps for kind in SOLIDS_SHARES if (pumps := fleet.measuring("density", kind)).any()
        }

    def __call__(self, as_read: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values: Floats = as_read * self.factor + self.offset
        values[:, self.is_fixed] = self._fixed[self.is_fixed]
        for kind, pumps in self._shares.items():
            shares = values[:, self._fleet.signals.index("density")]
            shares[:, pumps] = density_of_share(self._fleet, kind, shares)[:, pumps]
        return values


def density_of_share(fleet: Fleet, kind: str, share: Values) -> Floats:
    """With the plant file's solids and carrier, as the instrument itself works with fixed ones."""
    carrier = known_or(fleet.carrier_density, water.density(fleet.temperature))
    share = np.clip(share, -1, 1)  # far enough to be out of range
    if kind == "solids by weight":
        return mixture.mixture_density(share, fleet.solids_density, carrier)
    return floats(carrier + share * (fleet.solids_density - carrier))


def volume_flow(fleet: Fleet, measured: Floats, density: Floats) -> Floats:
    by_mass = fleet.measuring("flow", "mass flow")
    return (
        np.where(by_mass, measured * NOMINAL_DENSITY / positive(density), measured)
        if by_mass.any()
        else measured
    )
