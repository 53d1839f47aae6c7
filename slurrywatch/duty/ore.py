"""The solids that each pump moves at each time, as the plant file and later events give them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, known_or
from analytics.deposition import D95_OVER_D50
from collector.readings import Times
from slurrywatch.model.events import LoggedEvent
from slurrywatch.model.fleet import Fleet


class Ore(NamedTuple):
    density: Floats
    d50: Floats
    d95: Floats


class OreTimeline:
    def __init__(self, fleet: Fleet, events: Mapping[str, Sequence[LoggedEvent]]) -> None:
        self._stated = np.array(
            [fleet.solids_density, fleet.d50, known_or(fleet.d95, D95_OVER_D50 * fleet.d50)]
        )
        changes = [
            (event.time, index, event)
            for index, pump_id in enumerate(fleet.ids)
            for event in events[pump_id]
            if (event.d50 or event.solids_sg) and not np.isnan(fleet.solids_density[index])
        ]
        self._changes = sorted(changes, key=lambda change: change[0])

    def __call__(self, times: Times) -> Ore:
        """Times only go forward, so a past change is applied once and then forgotten."""
        while self._changes and self._changes[0][0] <= times[0]:
            _, index, event = self._changes.pop(0)
            _apply(event, self._stated[:, index])
        if not self._changes or self._changes[0][0] > times[-1]:
            return Ore(*self._stated)
        by_row = np.tile(self._stated[:, np.newaxis], (1, len(times), 1))
        for time, index, event in self._changes:
            _apply(event, by_row[:, np.searchsorted(times, time) :, index])
        return Ore(*by_row)


def _apply(event: LoggedEvent, ore: Floats) -> None:
    if event.solids_sg:
        ore[0] = 1000 * event.solids_sg
    if event.d50:
        ore[2] = event.d95 or known_or(ore[2] / ore[1], D95_OVER_D50) * event.d50
        ore[1] = event.d50
