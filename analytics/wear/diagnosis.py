"""Which causes are behind a change in head and efficiency."""

import math
from collections.abc import Mapping

from analytics.wear.causes import Share
from analytics.wear.hour import Steady
from analytics.wear.losses import Loss

LEAST_CHANGE = 0.02
_LEAST_PART = 0.008
_LIKELY, _ALMOST_SURE = 0.6, 0.9
_ANGLE = math.radians(14)  # between a change and a cause's own direction
_WEAR_GAIN = 0.25  # a blockage may leave the efficiency alone, but it does not raise it
_LOW_MARGIN_SHARE = 0.2


def shares(head: Loss | None, efficiency: Loss | None, others: Mapping[str, Share]) -> dict[str, float]:
    """Each likely cause's share of the slow change, the largest first. Nothing for a change under 2 %.

    The flow meter needs more evidence than the others, since a change in the line looks so much like it.
    """
    parts = {
        name: _size(share.head, share.efficiency)
        for name, share in others.items()
        if share.chance >= (_ALMOST_SURE if name == "flow_meter" else _LIKELY)
    }
    if any(loss and loss.value > loss.spread for loss in (head, efficiency)):
        parts["wear"] = _size(*(max(loss.value, 0.0) if loss else 0.0 for loss in (head, efficiency)))
    named = {name: part for name, part in parts.items() if part >= _LEAST_PART}
    total = sum(named.values())
    return {
        name: named[name] / total
        for name in sorted(named, key=named.__getitem__, reverse=True)
        if total >= LEAST_CHANGE
    }


def drifting(others: Mapping[str, Share], *, was_found: bool = False) -> tuple[str, float] | None:
    """The instrument that almost surely drifts and misleads the most, and by how much. Once found, it needs less."""
    sizes = [
        (name, _size(share.head, share.efficiency))
        for name, share in others.items()
        if name != "ore" and share.chance >= (_LIKELY / 2 if was_found else _ALMOST_SURE)
    ]
    return max(sizes, key=lambda pair: pair[1], default=None)


def _size(head: float, efficiency: float) -> float:
    return max(abs(head), abs(efficiency))


def sudden_causes(head: float, efficiency: float, duty: Steady, low_margin: float) -> list[str]:
    """Every cause that fits these sudden losses, the likeliest first. Either may be NaN.

    `low_margin` is the share of the time spent short of the wanted NPSH margin.

    >>> duty = Steady(60, 0, head_drop=0.16, efficiency_drop=0.16, cw=0.5, cw_by_density=1.1, head_by_flow=0.3)
    >>> sudden_causes(0.05, 0.05, duty, low_margin=0)
    ['blockage', 'air', 'pressure_gauge']
    """
    head = efficiency if math.isnan(head) else head
    if not (head >= LEAST_CHANGE or efficiency >= LEAST_CHANGE):
        return []

    def along(direction: tuple[float, float]) -> bool:
        if math.isnan(efficiency):
            return abs(direction[0]) > 0.05
        across = abs(head * direction[1] - efficiency * direction[0])
        return across < math.sin(_ANGLE) * math.hypot(head, efficiency) * math.hypot(*direction)

    worse = head > 0.01 and not efficiency < -_WEAR_GAIN * head
    gassy = worse and not efficiency < 0.4 * head
    solids = duty.head_drop * duty.cw_by_density / duty.cw if duty.cw > 0 else 0.0
    density = -duty.head_by_density - solids, -1 - duty.head_by_density - solids
    fits = {
        "cavitation": gassy and low_margin > _LOW_MARGIN_SHARE,
        "blockage": worse,
        "air": gassy,
        # The correlation's slope is uncertain, so the efficiency may seem to gain or only to stand still.
        "density_gauge": duty.cw > 0
        and any(along((density[0], share * density[1])) for share in (1, 0.5, 0)),
        "pressure_gauge": duty.head_by_density < -0.3 and along((1, 1)),
        "flow_meter": along((duty.head_by_flow, duty.efficiency_by_flow)),
        "power_meter": along((0, 1)),
    }
    return [cause for cause, fit in fits.items() if fit]
