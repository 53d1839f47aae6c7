"""A pump's curve on water from its test points, as a file that a plant file can name."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, positive
from slurrywatch.model.samples import State
from slurrywatch.report.points import PumpPoints

_SAME_FLOW = 0.025  # of the largest; a curve through closer points would follow their scatter
_FEWEST_FLOWS = 3
_LEAST_SPAN = 0.2  # of the largest flow
_MOST_SPEED_CHANGE = 0.5  # beyond it the affinity laws are no longer trusted


class NoCurveError(ValueError):
    """Says why the points make no curve."""


@dataclass(frozen=True)
class OwnCurve:
    """In m³/h, m, % and rpm. `speed` is NaN if the sheet has none."""

    speed: float
    flow: Floats
    head: Floats
    efficiency: Floats
    left_out: int  # points

    def as_csv(self) -> str:
        columns = {
            "speed (rpm)": np.full(len(self.flow), self.speed),
            "flow (m3/h)": self.flow,
            "head (m)": self.head,
            "efficiency (%)": self.efficiency,
        }
        known = {name: values for name, values in columns.items() if np.count_nonzero(values >= 0) > 1}
        rows = (
            ",".join("" if np.isnan(value) else f"{value:.6g}" for value in row)
            for row in zip(*known.values(), strict=True)
        )
        return "\n".join([",".join(known), *rows, ""])


def own_curve(points: PumpPoints) -> OwnCurve:
    """The points at their median speed, with the solids' effect taken out and those at one flow averaged."""
    speeds, turning = positive(points["speed_rpm"]), points["state"] != State.STOPPED
    known = speeds[turning & ~np.isnan(speeds)]
    speed = round(float(np.median(known)), 1) if len(known) else np.nan
    ratio = speed / speeds if "speed" in points.plant.pumps[points.id].signals else np.ones(len(speeds))
    flow = points["flow_m3h"] * ratio
    head = points["head_m"] * ratio**2 / positive(points["head_ratio_expected"])
    efficiency = points["efficiency_pct"] / positive(points["efficiency_ratio_expected"])
    rows = np.flatnonzero(turning & (flow >= 0) & (head > 0) & (np.abs(1 / ratio - 1) <= _MOST_SPEED_CHANGE))
    if len(rows) < _FEWEST_FLOWS:
        raise NoCurveError(f"fewer than {_FEWEST_FLOWS} points give flow and head on water")
    rows = rows[np.argsort(flow[rows])]
    groups, largest = [[rows[0]]], flow[rows[-1]]
    for row in rows[1:]:
        if flow[row] - flow[groups[-1][0]] > _SAME_FLOW * largest:
            groups.append([])
        groups[-1].append(row)
    if len(groups) < _FEWEST_FLOWS or flow[rows[0]] > (1 - _LEAST_SPAN) * largest:
        raise NoCurveError(f"that takes {_FEWEST_FLOWS} different flows, spread over a fifth of the largest")
    flows, heads, efficiencies = (
        np.array([np.nan if np.isnan(values[group]).all() else np.nanmean(values[group]) for group in groups])
        for values in (flow, head, efficiency)
    )
    return OwnCurve(speed, flows, heads, efficiencies, len(speeds) - len(rows))
