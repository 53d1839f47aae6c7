"""Alarms about readings that cannot be used although their source answers."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Flags
from collector.readings import Quality
from slurrywatch.alarms.rule import Condition, Rule
from slurrywatch.duty.frame import Frame
from slurrywatch.model.alarm import Severity
from slurrywatch.model.fleet import Fleet

FAULTS = {
    Quality.BAD: "its source marks it bad. Check the transmitter and its wiring.",
    Quality.UNCERTAIN: "its source marks it uncertain. Check the transmitter and the server's link to it.",
    Quality.BAD_ADDRESS: "its source refuses the address. Check it with slurrywatch probe.",
    Quality.NO_VALUE: "it holds a code for no value, {value}. Check the transmitter and its wiring.",
    Quality.OUT_OF_RANGE: "it reads {value}, out of range. Check the transmitter, the word order and the scale.",
    Quality.FROZEN: "it is frozen at {value}. Check for a plugged tapping, or a value forced in the PLC.",
    Quality.SPIKE: "it jumps about, last to {value}. Check the wiring, or raise max_step.",
    Quality.BELOW_CARRIER: "it reads {value}, lighter than the carrier. Check for air, and the calibration.",
}


class BadSignal(Rule):
    kind = "instrument"
    severities = ("warning",)
    nature = "instrument"

    def __init__(self, fleet: Fleet, signal: str) -> None:
        super().__init__(fleet)
        self.subject = signal
        self._index = fleet.signals.index(signal)

    def applies(self) -> Flags:
        return self.fleet.has(self.subject)

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        quality = frame.inputs.quality[:, self._index]
        return [Condition(quality >= Quality.BAD, quality == Quality.GOOD)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        where = at[0], self._index, at[1]
        signal = self.fleet.pumps[at[1]].signals[self.subject]
        reading = frame.inputs.as_read[where]
        value = (
            f"{frame.inputs.raw[where]:g}"
            if np.isnan(reading)
            else f"{reading:g} {signal.unit or ''}".strip()
        )
        return self.say(
            "The {signal} signal cannot be used: {fault} Results that need it are withheld.",
            signal=self.subject,
            fault=self.say(FAULTS[Quality(frame.inputs.quality[where])], value=value),
        )


class Disagreement(Rule):
    kind = "instrument"
    severities = ("warning",)
    nature = "instrument"
    subject = "consistency"

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        duty = frame.duty
        return [Condition(duty.disagree, ~duty.disagree & (duty.head > 0))]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "The readings cannot all be true: {head_m} of head at {flow_m3h} is far above the curve, or more"
            " than the power can give. Check the units and scales of flow, pressure, speed and power.",
            **self.amounts(frame, at, "head_m", "flow_m3h"),
        )
