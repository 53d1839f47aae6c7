"""What the stages have worked out about a piece of the data, for the stages after them."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats
from collector.readings import Times
from slurrywatch.duty.condition_results import ConditionResults
from slurrywatch.duty.estimates import Estimates
from slurrywatch.duty.fluid import Fluid
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.performance import Performance
from slurrywatch.duty.state import Motion
from slurrywatch.model.fleet import Fleet


class Doubts(NamedTuple):
    """About the set-up of the pumps whose readings have never agreed."""

    disagree: Flags
    agree: Flags  # in this row, though not yet for long
    stand: Flags  # from then until they agree, through stops too
    verdict: Floats  # a number that changes with the likeliest mistake
    nonsense: NDArray[np.int64]  # a bit for each signal, and for the curve, on which no alarm is to be raised


class Transient(NamedTuple):
    gathers_flow: Flags  # a long line takes minutes to get going after a start
    is_changing: Flags  # the speed or the density, whose instruments lag
    is_flushing: Flags  # the density leaps, as between slurry and water
    scours: Flags  # solids were settling a short while ago, so a high flow is the cure


@dataclass(frozen=True)
class Frame:
    """Arrays are [time, pump], and `fields` are in SI."""

    fleet: Fleet
    times: Times
    seconds: Floats  # since the pump's last row; 0 after a gap
    live: bool
    inputs: Inputs
    may_be_frozen: Flags  # a signal that is still in use
    motion: Motion
    fluid: Fluid
    duty: Performance
    estimates: Estimates
    doubts: Doubts | None = None
    transient: Transient | None = None
    conditions: ConditionResults | None = None
    basis: Floats | None = None  # for each pump, a number that changes with what its readings mean
    fields: dict[str, Floats] = field(default_factory=dict)
    computed: dict[object, Floats] = field(default_factory=dict)  # so that each quantity is worked out once

    def completed(self) -> "Frame":
        """With the estimates in place of what is not measured, and no fields."""
        if self.estimates.duty is self.duty:
            return self
        return replace(self, fluid=self.estimates.fluid, duty=self.estimates.duty, fields={}, computed={})
