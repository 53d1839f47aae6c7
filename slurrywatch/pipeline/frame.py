"""What the stages have worked out about a piece of the data, for the stages after them."""

from dataclasses import dataclass

from analytics.arrays import Floats
from collector.readings import Times
from slurrywatch.pipeline.duty import Fluid, Performance
from slurrywatch.pipeline.inputs import Inputs
from slurrywatch.pipeline.state import Motion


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
