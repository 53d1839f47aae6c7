"""Plans requests in which each value comes together with its status and scale factor."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from collector.source import Ties


@dataclass
class TiedRequest:
    values: list[int] = field(default_factory=list)
    points_of: dict[int, list[int]] = field(default_factory=dict)  # by node


def plan_tied(ties: Ties, node_of: Sequence[int], limit: int) -> list[TiedRequest]:
    """A shared node is in every request that needs it. One tie of more nodes than `limit` stays whole."""
    requests: list[TiedRequest] = []
    for value, companions in ties.items():
        points = (value, *companions)
        known = requests[-1].points_of if requests else {}
        if not requests or len(known) + len({node_of[point] for point in points} - known.keys()) > limit:
            requests.append(TiedRequest())
        requests[-1].values.append(value)
        for point in points:
            requests[-1].points_of.setdefault(node_of[point], []).append(point)
    return requests
