"""Particle sizes from a sieve analysis."""

import numpy as np
from numpy.typing import ArrayLike

from analytics.arrays import floats


class Sieve:
    """The share of the mass that passes each opening, in m.

    >>> sieve = Sieve([75e-6, 150e-6, 300e-6, 600e-6], [0.1, 0.4, 0.6, 1.0])
    >>> round(sieve.size_at(0.5) * 1e6)  # midway between 150 and 300 on a logarithmic scale
    212
    """

    def __init__(self, sizes: ArrayLike, passing: ArrayLike) -> None:
        order = np.argsort(floats(sizes))
        self.sizes, self.passing = floats(sizes)[order], floats(passing)[order]
        if len(self.sizes) < 2 or (np.diff(self.sizes) == 0).any():
            raise ValueError("a sieve analysis needs at least two sizes, each given once")
        if (np.diff(self.passing) < 0).any() or self.passing[0] < -0.005 or self.passing[-1] > 1.005:
            raise ValueError("the share passing must rise with the size, between 0 and 100 %")
        if np.isnan(self.size_at(0.5)):
            raise ValueError("the shares passing must lie on both sides of 50 %, and be given in %")

    def size_at(self, passing: float) -> float:
        """d50 for 0.5, and so on; NaN beyond the sieves."""
        return float(np.exp(np.interp(passing, self.passing, np.log(self.sizes), left=np.nan, right=np.nan)))

    @property
    def mean_size(self) -> float:
        """Σ d·Δp, with each fraction at the middle of its two openings (Coiado and Nogueira, equation 21).

        What passes the finest sieve counts at half its opening, and what stays on the coarsest at that opening.

        >>> round(Sieve([100e-6, 200e-6, 400e-6], [0.0, 0.5, 1.0]).mean_size * 1e6)
        225
        """
        edges = np.concatenate([[0], self.sizes, self.sizes[-1:]])
        return float((edges[1:] + edges[:-1]) / 2 @ np.diff(self.passing, prepend=0, append=1))
