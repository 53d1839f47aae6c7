"""What solids cost a pump: HR = Hm/Hw and ER = ηm/ηw at the same flow and speed."""

import numpy as np

from analytics.arrays import Floats, Values, floats


def cave_head_ratio(cw: Values, relative_density: Values, d50: Values) -> Floats:
    """Cave: HR = 1 − 0.000385·(S − 1)(1 + 4/S)·Cw[%]·ln(d50[µm]/22.7), and 1 below 22.7 µm.

    `relative_density` is S, solids over carrier, and `d50` is in m. Cave takes ER = HR.
    Source: Coiado and Nogueira, equation 8.
    `cw` is a fraction.

    >>> round(float(cave_head_ratio(0.5, 2.65, 0.15e-3)), 2)
    0.85
    """
    size_term = np.log(np.maximum(floats(d50) / 22.7e-6, 1.0))
    return floats(1 - 0.0385 * (relative_density - 1) * (1 + 4 / relative_density) * cw * size_term)


def weir_efficiency_ratio(head_ratio: Values, cv: Values) -> Floats:
    """ER = HR up to Cv 20 %; (1 − ER)/(1 − HR) is 1.11 at 25 % and 1.19 at 30 %, and is held there.

    These are medians of Ferreira's (2020) readings of Weir's 2002 chart.
    Both arguments are fractions.

    >>> round(float(weir_efficiency_ratio(0.79, 0.30)), 2)
    0.75
    """
    return floats(1 - (1 - head_ratio) * np.interp(cv, (0.2, 0.25, 0.3), (1.0, 1.11, 1.19)))


def mcelvain_head_ratio(cv: Values, factor: Values) -> Floats:
    """McElvain: HR = 1 − K·Cv/0.20, with K read from his chart. With Stepanoff, ER = HR.

    Cv is a fraction.

    >>> round(float(mcelvain_head_ratio(0.3, 0.1)), 2)
    0.85
    """
    return floats(1 - factor * cv / 0.2)


COIADO_SIZES = (0.225e-3, 0.65e-3, 1.2e-3)
COIADO_CV = (0.04, 0.225)


def coiado_ratios(cv: Values, d50: Values) -> tuple[Floats, Floats]:
    """HR and ER of a small rubber-lined pump on sand; NaN beyond Cv 22.5 % or d50 0.2 to 1.3 mm.

    In percent, log(1 − HR) = a + b·Cv and log(1 − ER) = c + d·log Cv: Coiado and Nogueira's equations 38 to
    40 and 42 to 44, interpolated between their three sands. Their equation 41 overshoots their own table.
    Below Cv 4 %, where they have no data, the drops fall in a line to zero.
    The arguments are Cv as a fraction, and d50 in m.

    >>> [round(float(ratio), 2) for ratio in coiado_ratios(0.189, 0.225e-3)]
    [0.78, 0.69]
    """
    a, b, c, d = (
        np.interp(d50, COIADO_SIZES, column)
        for column in (
            (0.91, 1.025, 1.071),
            (0.0232, 0.0263, 0.031),
            (0.546, 0.553, 0.665),
            (0.737, 0.846, 0.896),
        )
    )
    percent = 100 * np.maximum(cv, COIADO_CV[0])
    covered = (floats(cv) <= COIADO_CV[1] + 1e-9) & (floats(d50) >= 0.1999e-3) & (floats(d50) <= 1.3001e-3)
    share = np.where(covered, np.minimum(cv / COIADO_CV[0], 1.0), np.nan) / 100
    return floats(1 - share * 10 ** (a + b * percent)), floats(1 - share * 10**c * percent**d)


def measured_ratio(cv: Values, measured_cv: Floats, ratios: Floats) -> Floats:
    """HR or ER, interpolated between water and measured points, and extended to 1.25 times the highest Cv.

    The concentrations and the ratios measured at them are fractions.

    >>> measured_ratio(floats([0.1, 0.24, 0.3]), floats([0.2]), floats([0.9])).round(2).tolist()
    [0.95, 0.88, nan]
    """
    order = np.argsort(measured_cv)
    points, drops = measured_cv[order], 1 - ratios[order]
    return floats(
        1 - np.interp(cv, [0, *points, 1.25 * points[-1]], [0, *drops, 1.25 * drops[-1]], right=np.nan)
    )
