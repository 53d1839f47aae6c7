"""What the stages have worked out about a piece of the data, for the stages after them."""

from dataclasses import dataclass

from analytics.arrays import Floats
from collector.readings import Times
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.performance import Fluid, Performance
from slurrywatch.duty.state import Motion


@dataclass(frozen=True)
class Frame:
    """Arrays are [time, pump], and `fields` are in SI."""

    times: Times
    seconds: Floats
    inputs: Inputs
    motion: Motion
    fluid: Fluid
    duty: Performance
    fields: dict[str, Floats]
