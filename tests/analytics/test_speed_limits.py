"""The range of speed, against values worked out by hand.

The pump gives H = 40·s² − 10·Q² at s = speed / 100, with its best efficiency at Q = 0.6·s and NPSHr = 3·s² + 8·Q².
Without a static head the flow goes as s, NPSHr as s² (5.88 m at s = 1), and the power as s³.
"""

import numpy as np
import pytest

from analytics.curve import PumpCurve, smooth
from analytics.speed_limits import Bound, Limit, Limits, SpeedWindow, flows_at, speed_window
from analytics.speed_range import Operation

FLOWS = np.linspace(0, 1, 11)
HEAD, EFFICIENCY = smooth(FLOWS, 40 - 10 * FLOWS**2), smooth(FLOWS, 0.8 * (1 - (FLOWS / 0.6 - 1) ** 2))
CURVE = PumpCurve(100.0, 1.0, HEAD, EFFICIENCY, smooth(FLOWS, 3 + 8 * FLOWS**2))
FRICTION_ONLY = Operation(100, 0.6, 36.4, 0, npsha=np.nan)
#: The system takes 22 + 40·Q², so that Q² = 0.8·s² − 0.44.
LIFTING = Operation(100, 0.6, 36.4, 22, npsha=np.nan)
SPEEDS = np.arange(50.0, 131)


def window(now=FRICTION_ONLY, curve=CURVE, **limits):
    return speed_window(curve, 1.0, now, Limits(lambda npshr: 0.5 + 0 * npshr, **limits), SPEEDS)


def test_the_flow_at_other_speeds():
    flows = flows_at(CURVE, 1.0, LIFTING, np.array([70.0, 90, 120]))
    assert flows == pytest.approx([np.nan, 0.208**0.5, 0.712**0.5], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("given", "high"),
    [
        ({}, Bound(130, Limit.SPEEDS)),
        ({"load_now": 0.8}, Bound(107, Limit.MOTOR)),  # (1 / 0.8)^⅓ = 1.077
        ({"load_now": 1.2, "most_load": 1.1}, Bound(97, Limit.MOTOR)),  # (1.1 / 1.2)^⅓ = 0.971
        (
            {"load_now": 0.8, "impeller": 0.5, "most_tip_speed": 26.1},
            Bound(104, Limit.TIP_SPEED),
        ),  # 26.1 / 0.25
        ({"now": Operation(100, 0.6, 30, 0, npsha=8)}, Bound(112, Limit.NPSH)),  # √(7.5 / 5.88) = 1.129
    ],
)
def test_the_nearest_limit_ends_the_range(given, high):
    assert window(least_flow=0.5, **given) == SpeedWindow(Bound(84, Limit.DEPOSITION), high)  # 0.5 / 0.6


def test_the_good_region_binds_where_the_head_is_mostly_static():
    # It spans Q/s = 0.6·(1 ± √0.1) = 0.410 to 0.790, and s² = 0.44 / (0.8 − (Q/s)²) gives 0.835 and 1.58.
    assert window(LIFTING) == SpeedWindow(Bound(84, Limit.GOOD_REGION), Bound(130, Limit.SPEEDS))


def test_the_load_follows_the_efficiency_along_the_curve():
    # At s = 1.2, Q·H = 0.8438 × 50.48 = 1.950 times that now, and η is 0.9704 of it: 2.010 times the power.
    assert window(LIFTING, load_now=0.5).high == Bound(119, Limit.MOTOR)
    assert window(LIFTING, PumpCurve(100.0, 1.0, HEAD), load_now=0.5).high == Bound(120, Limit.MOTOR)


def test_a_pump_that_no_speed_brings_into_the_good_region_still_gets_its_other_limits():
    throttled = Operation(100, 0.3, 39.1, 0, npsha=np.nan)
    assert window(throttled, least_flow=0.25, load_now=0.8) == SpeedWindow(
        Bound(84, Limit.DEPOSITION), Bound(107, Limit.MOTOR), misses_good_region=True
    )


def test_limits_that_leave_no_speed_are_named():
    assert window(least_flow=0.7, load_now=0.8) == SpeedWindow(
        Bound(117, Limit.DEPOSITION), Bound(107, Limit.MOTOR)
    )
    assert window(least_flow=0.8) == Limit.DEPOSITION  # it would take s = 1.33


def test_a_speed_whose_npshr_is_unknown_is_not_advised():
    # NPSHr is known up to Q/s = 0.7, which is reached at s = √(0.44 / 0.31) = 1.191.
    short = PumpCurve(100.0, 1.0, HEAD, EFFICIENCY, smooth(FLOWS[:8], 3 + 8 * FLOWS[:8] ** 2))
    assert window(Operation(100, 0.6, 36.4, 22, npsha=30), short).high == Bound(119, Limit.CURVE)
