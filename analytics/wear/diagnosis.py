"""Which causes fit a change in head and efficiency. Their difference is the change in power."""

import math
from typing import Literal, TypeAlias

from analytics.wear.hour import Steady

Cause: TypeAlias = Literal[
    "wear", "cavitation", "air", "blockage", "density_gauge", "flow_meter", "pressure_gauge", "power_meter"
]

LEAST_CHANGE = 0.02
_ANGLE = math.radians(14)  # between a change and a cause's own direction
_WEAR_GAIN = 0.25  # wear may leave the efficiency alone, but it does not raise it
_LOW_MARGIN_SHARE = 0.2


def causes(
    head: float, efficiency: float, duty: Steady, *, sudden: bool, low_margin: float, gauge_checked: bool
) -> list[Cause]:
    """Every cause that fits these losses, the likeliest first. The efficiency's may be NaN.

    `low_margin` is the share of the time spent short of the wanted NPSH margin. The density gauge is
    ruled out if a flush or a lab sample has checked it lately.

    >>> duty = Steady(60, 0, head_drop=0.16, efficiency_drop=0.16, cw=0.5, cw_by_density=1.1, head_by_flow=0.3)
    >>> causes(0.05, 0.05, duty, sudden=False, low_margin=0, gauge_checked=False)
    ['wear', 'pressure_gauge']
    """
    known = not math.isnan(efficiency)
    if max(abs(head), abs(efficiency) if known else 0) < LEAST_CHANGE:
        return []

    def along(direction: tuple[float, float]) -> bool:
        if not known:
            return abs(direction[0]) > 0.05
        across = abs(head * direction[1] - efficiency * direction[0])
        return across < math.sin(_ANGLE) * math.hypot(head, efficiency) * math.hypot(*direction)

    worse = head > -0.01 and not efficiency < -_WEAR_GAIN * head
    gassy = worse and head > 0.01 and not efficiency < 0.4 * head
    density = duty.losses_by_density()
    fits: dict[Cause, bool] = {
        "wear": worse and not sudden,
        "cavitation": gassy and low_margin > _LOW_MARGIN_SHARE,
        "blockage": worse and sudden and head > 0.01,
        "air": gassy and sudden,
        # The correlation's slope is uncertain, so the efficiency may seem to gain or only to stand still.
        "density_gauge": duty.cw > 0
        and not gauge_checked
        and (along(density) or along((density[0], density[1] / 2)) or along((density[0], 0))),
        "pressure_gauge": duty.head_by_density < -0.3 and along((1, 1)),
        "flow_meter": along((duty.head_by_flow, duty.efficiency_by_flow)),
        "power_meter": along((0, 1)),
    }
    return [cause for cause, fit in fits.items() if fit]
