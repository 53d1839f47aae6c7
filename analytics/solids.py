"""What solids cost a pump: HR = Hm/Hw and ER = ηm/ηw at the same flow and speed."""

import numpy as np

from analytics.arrays import Floats, Values, floats


def cave_head_ratio(cw: Values, relative_density: Values, d50: Values) -> Floats:
    """Cave: HR = 1 − 0.000385·(S − 1)(1 + 4/S)·Cw[%]·ln(d50[µm]/22.7), and 1 below 22.7 µm.

    `relative_density` is S, solids over carrier, and `d50` is in m. Cave takes ER = HR.
    Source: Coiado and Nogueira, equation 8.

    >>> round(float(cave_head_ratio(0.5, 2.65, 0.15e-3)), 2)
    0.85
    """
    size_term = np.log(np.maximum(floats(d50) / 22.7e-6, 1.0))
    return floats(1 - 0.0385 * (relative_density - 1) * (1 + 4 / relative_density) * cw * size_term)
