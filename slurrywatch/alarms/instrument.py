"""Alarms about readings that cannot be used although their source answers."""

import re
import zlib
from collections.abc import Sequence

import numpy as np

from analytics.arrays import Flags, Floats, floats
from collector.readings import Quality
from slurrywatch.alarms.rule import Condition, Rule
from slurrywatch.commissioning import words
from slurrywatch.commissioning.corrections import SUSPECTS
from slurrywatch.commissioning.verdict import verdict_at
from slurrywatch.commissioning.watch import bits_of
from slurrywatch.display import Display
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import Inputs
from slurrywatch.model.alarm import Severity
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.signal_kinds import SIGNALS

FAULTS = {
    Quality.BAD: "its source marks it bad. Check the transmitter and its wiring.",
    Quality.UNCERTAIN: "its source marks it uncertain. Check the transmitter and the server's link to it.",
    Quality.BAD_ADDRESS: "its source refuses the address. Check it with slurrywatch probe.",
    Quality.NO_VALUE: "it holds a code for no value, {value}. Check the transmitter and its wiring.",
    Quality.OUT_OF_RANGE: "it reads {value}, out of range. Check the transmitter, the word order and the scale.",
    Quality.FROZEN: "it is frozen at {value}. Check for a plugged tapping, or a value forced in the PLC.",
    Quality.SPIKE: "it jumps about, last to {value}. Check the wiring, or raise max_step.",
    Quality.BELOW_CARRIER: "it reads {value}, lighter than the carrier. Check for air, and the calibration.",
    Quality.FORCED: "it is forced at its source. Release the override.",
    Quality.CONTRADICTED: "it reads {value}, as if the pump stood, while the other signals show it running."
    " Check the sensor and its wiring.",
}
_FAULTY = np.isin(np.arange(len(Quality)), list(FAULTS))
_FROM_SOURCE = np.isin(
    np.arange(len(Quality)), (Quality.BAD, Quality.UNCERTAIN, Quality.BAD_ADDRESS, Quality.FORCED)
)


class BadSignal(Rule):
    kind = "instrument"
    severities = ("warning",)
    applies_while = "not stopped"

    def __init__(self, fleet: Fleet, signal: str, index: int) -> None:
        super().__init__(fleet)
        self.subject, self._index = signal, index

    def applies(self) -> Flags:
        return self.fleet.has(self.subject)

    def is_nonsense(self, frame: Frame) -> Flags | bool:
        """A signal can be contradicted by a mistake in another."""
        if not (frame.doubts and frame.doubts.nonsense.any()):
            return False
        quality, own = frame.inputs.quality[:, self._index], bits_of({self.subject}.intersection(SUSPECTS))
        is_own = (frame.doubts.nonsense & own != 0) & ~_FROM_SOURCE[quality]
        return np.asarray(is_own | ((frame.doubts.nonsense != 0) & (quality == Quality.CONTRADICTED)))

    def inputs(self, frame: Frame) -> Inputs:
        return frame.inputs

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        quality = self.inputs(frame).quality[:, self._index]
        faulty, good = _FAULTY.take(quality), quality == Quality.GOOD
        return [Condition(faulty, good, faulty | good)]

    def causes(self, frame: Frame) -> Floats:
        causes, pumps = floats(self.inputs(frame).quality[:, self._index]), len(self.fleet)
        for channel, detail in self.inputs(frame).details.items():
            if channel // pumps == self._index:  # numbers in it may change at every scan
                causes[:, channel % pumps] += 256 * zlib.crc32(re.sub(r"[\d.-]", "", detail).encode())
        return causes

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        where = at[0], self._index, at[1]
        signal = self.fleet.pumps[at[1]].channels[self.subject]
        reading = self.inputs(frame).as_read[where]
        value = (
            f"{self.inputs(frame).raw[where]:g}"
            if np.isnan(reading)
            else f"{reading:g} {signal.unit or ''}".strip()
        )
        fault = self.say(FAULTS[Quality(self.inputs(frame).quality[where])], value=value)
        if detail := self.inputs(frame).details.get(self._index * len(self.fleet) + at[1]):
            fault = self.say("{cause}. Check it at its source, and with slurrywatch probe.", cause=detail)
        return self.say(
            "The {signal} signal cannot be used: {fault} Results that need it are withheld.",
            signal=self.subject,
            fault=fault,
        )


class Disagreement(Rule):
    """For a pump whose readings have never agreed, it names the likely mistake and outlasts stops."""

    kind = "instrument"
    severities = ("warning",)
    applies_while = "not stopped"
    subject = "consistency"
    is_dated = False
    fields = ("head_m",)
    rests_on = ()

    def outlasts_stop(self, frame: Frame) -> Flags | bool:
        return frame.doubts.stand if frame.doubts else False

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        duty, doubts = frame.duty, frame.doubts
        assert doubts
        on = duty.disagree | doubts.disagree
        off = ~on & ~doubts.stand & ((duty.head > 0) | (np.isnan(duty.head) & doubts.agree))
        return [Condition(on, off, on | off | (~np.isnan(duty.head) & ~doubts.stand))]

    def causes(self, frame: Frame) -> Floats | None:
        return np.where(frame.doubts.stand, frame.doubts.verdict, -1) if frame.doubts else None

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        if frame.doubts and frame.doubts.stand[at]:
            sentences = (
                words.suggestion(Display(self.fleet.plant.site), verdict_at(frame, *at, is_suspect=True)),
                self.say(
                    "They have never agreed and cannot all be true, so the pump's results cannot be trusted."
                ),
                self.say("Alarms that would rest on the mistake are held back.")
                * bool(frame.doubts.nonsense[at]),
                self.say("Check with slurrywatch probe."),
            )
            return " ".join(filter(None, sentences))
        return self.say(
            "The readings cannot all be true: {head_m} of head at {flow_m3h} is far above the curve, or more"
            " than the power can give. Check the units and scales of flow, pressure, speed and power.",
            **self.amounts(frame, at, "head_m", "flow_m3h"),
        )


class DisputedState(Rule):
    kind = "instrument"
    severities = ("warning",)
    applies_while = "always"
    subject = "state"

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        disputed, known = frame.motion.in_dispute, ~frame.motion.unknown
        return [Condition(disputed, known & ~disputed, known | disputed)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        as_read = dict(zip(frame.inputs.signals, frame.inputs.as_read[at[0], :, at[1]].tolist(), strict=True))
        readings = [
            f"{name} {as_read[name]:g} {signal.unit or ''}".strip()
            for name, signal in self.fleet.pumps[at[1]].signals.items()
            if (SIGNALS[name].shows_running or name in ("speed", "flow", "discharge_pressure"))
            and not np.isnan(as_read[name])
        ]
        return self.say(
            "The signals disagree on whether the pump runs: {readings}. It is not being watched as a running pump."
            " Check these instruments.",
            readings=", ".join(readings),
        )


class Standstill(Rule):
    """For history files. In the service it is a fault of the source, with one alarm for all its pumps."""

    kind = "instrument"
    severities = ("warning",)
    applies_while = "always"
    subject = "standstill"
    rests_on = ()

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        quality = frame.inputs.quality
        still = (quality == Quality.STANDSTILL).any(axis=1) & (not frame.live)
        moving = ~still & (frame.live | ~frame.motion.unknown)
        return [Condition(still, moving, still | moving)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "All of the pump's readings have stopped changing, as when a historian repeats its last row."
            " They are withheld, and this time does not count as running."
        )
