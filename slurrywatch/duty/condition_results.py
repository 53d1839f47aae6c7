"""What the stage for conditions adds to a frame."""

from dataclasses import dataclass
from typing import NamedTuple

from analytics.arrays import Flags, Floats
from slurrywatch.duty.inputs import Inputs


class Outlook(NamedTuple):
    """As of the last whole hour, as [name, pump] and in each condition's own unit."""

    hours: Floats  # of running that it was learned from
    unchanged_for: Floats  # running hours, for a vibration
    normal: Floats  # at the duty of the last days; NaN until it is learned
    level: Floats  # what it is now at that duty
    departs: Flags
    limit: Floats  # the next one on its way
    hours_left: Floats  # of running until then, as P10, P50 and P90; NaN without a steady trend
    is_advised: Flags


@dataclass(frozen=True)
class ConditionResults:
    """Arrays are [time, name, pump], in each condition's own unit."""

    inputs: Inputs
    normal: Floats
    cavitates: Floats  # from 0 to 1: how much worse the NPSH is than while the normal level was learned
    recirculates: Floats  # likewise the flow
    is_advised: Flags
    outlooks: dict[int, Outlook]  # from each of these rows on

    def outlook(self, row: int) -> Outlook:
        return self.outlooks[max(start for start in self.outlooks if start <= row)]
