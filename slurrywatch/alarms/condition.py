"""Alarms about conditions: their fixed limits, and advice from their normal levels and trends."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Flags, Floats, known_or
from slurrywatch.alarms.instrument import BadSignal
from slurrywatch.alarms.rule import Condition, Rule, above
from slurrywatch.conditions import words
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.quantities import NPSH_MARGIN
from slurrywatch.model.alarm import Severity

_BAND, _TEMPERATURE_BAND, _THICKNESS_BAND = 0.05, 2.0, 0.02  # of the limit; in K; of the limit
_ROUGH = 0.5


class _OfCondition(Rule):
    kind = "condition"
    rests_on = ()

    def __init__(self, table: ConditionTable, name: str) -> None:
        super().__init__(table.fleet)
        self.subject, self._table, self._row = name, table, table.names.index(name)


class ConditionLimit(_OfCondition):
    severities = ("warning", "critical")

    def __init__(self, table: ConditionTable, name: str) -> None:
        super().__init__(table, name)
        row, self._sign = self._row, table.sign[self._row]
        self._limits = known_or(table.warning[row], table.critical[row]), table.critical[row]
        share = np.where(table.of_family("thickness")[row], _THICKNESS_BAND, _BAND)
        self._bands = [
            np.where(
                table.of_family("temperature")[row],
                _TEMPERATURE_BAND / table.size[row],
                share * np.abs(limit),
            )
            for limit in self._limits
        ]

    def applies(self) -> Flags:
        return ~np.isnan(self._limits[0])

    def outlasts_stop(self, frame: Frame) -> Flags:
        """A reading that is too high needs no proof that the pump runs. One that is too low does."""
        return np.asarray(self._table.matters_at_rest[self._row] | (frame.motion.unknown & (self._sign > 0)))

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        assert frame.conditions
        values: Floats = self._sign * frame.conditions.inputs.values[:, self._row]
        return [
            above(values, self._sign * limit, band)
            for limit, band in zip(self._limits, self._bands, strict=True)
        ]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        assert frame.conditions
        condition, cell = self.fleet.pumps[at[1]].conditions[self.subject], (self._row, at[1])
        outlook = frame.conditions.outlook(at[0])
        figures = {
            "name": self.subject,
            "value": words.amount(self.display, condition, frame.conditions.inputs.values[at[0], *cell]),
            "limit": words.amount(self.display, condition, self._limits[severity == "critical"][at[1]]),
        }
        cause = self._hydraulic_cause(frame, at) if condition.family == "vibration" else ""
        sentences = (
            self.say("{name} is {value}, above its limit of {limit}.", **figures)
            if condition.sign > 0
            else self.say("{name} is {value}, below its limit of {limit}.", **figures),
            cause,
            words.standing(self.display, condition, outlook, cell) if outlook.departs[cell] else "",
            words.trend(self.display, condition, outlook, cell),
            self.say("If it then stays high, look for a mechanical cause.")
            if cause and not outlook.departs[cell]
            else words.what_to_do(self.display, condition),
            self.say("The NPSH margin is not known, so cavitation cannot be ruled out.")
            if condition.family == "vibration"
            and not cause
            and np.isnan(NPSH_MARGIN.of(frame.completed())[at])
            else "",
        )
        return " ".join(filter(None, sentences))

    def _hydraulic_cause(self, frame: Frame, at: tuple[int, int]) -> str:
        """A margin or a flow that was as low while the normal level was learned explains no rise above it."""
        assert frame.conditions
        where, margin = (at[0], self._row, at[1]), NPSH_MARGIN.of(frame.completed())[at]
        if frame.conditions.cavitates[where] >= _ROUGH:
            return self.say(
                "It comes with a low NPSH margin of {npsh_margin_m}, so raise the sump level or slow the pump first.",
                npsh_margin_m=self.amount("npsh_margin_m", margin),
            )
        if frame.conditions.recirculates[where] >= _ROUGH:
            return self.say(
                "It comes with a low flow, at which the pump recirculates, so raise the flow first."
            )
        return ""


class ConditionAdvice(_OfCondition):
    """It is judged over hours already, so it has no delays and outlasts stops."""

    severities = ("advisory",)
    applies_while = "always"

    def applies(self) -> Flags:
        return np.asarray(self._table.exists[self._row])

    def setting(self, key: str) -> Floats:
        return np.zeros(len(self.fleet)) if key.endswith("_delay") else super().setting(key)

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        assert frame.conditions
        is_advised = frame.conditions.is_advised[:, self._row]
        return [Condition(is_advised, ~is_advised, np.ones(is_advised.shape, dtype=bool))]

    def is_void(self, frame: Frame) -> Flags:
        assert frame.conditions
        return ~frame.conditions.is_advised[:, self._row]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        assert frame.conditions
        condition, cell = self.fleet.pumps[at[1]].conditions[self.subject], (self._row, at[1])
        outlook, is_vibration = frame.conditions.outlook(at[0]), condition.family == "vibration"
        sentences = (
            self.say("{name} has left its normal level.", name=self.subject)
            if outlook.departs[cell]
            else self.say("{name} is nearing its limit.", name=self.subject),
            words.standing(self.display, condition, outlook, cell),
            words.trend(self.display, condition, outlook, cell),
            self.say("A low NPSH margin or a low flow does not explain it.")
            if is_vibration and not np.isnan(frame.fields["npsh_margin_m"][at])
            else "",
            words.what_to_do(self.display, condition),
        )
        return " ".join(filter(None, sentences))


class BadCondition(BadSignal):
    def __init__(self, table: ConditionTable, name: str) -> None:
        super().__init__(table.fleet, name, table.names.index(name))
        self._exists: Flags = table.exists[self._index]

    def applies(self) -> Flags:
        return self._exists

    def inputs(self, frame: Frame) -> Inputs:
        assert frame.conditions
        return frame.conditions.inputs

    def is_nonsense(self, frame: Frame) -> bool:
        return False


def condition_rules(table: ConditionTable) -> list[Rule]:
    return [
        rule(table, name) for name in table.names for rule in (ConditionLimit, ConditionAdvice, BadCondition)
    ]
