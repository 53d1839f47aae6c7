"""Alarms about how a running pump is operated."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Flags, Floats, floats
from analytics.mixture import LEAST_SOLIDS
from slurrywatch.alarms.rule import Condition, LowFlowRule, Rule, above, below
from slurrywatch.duty.frame import Frame, Transient
from slurrywatch.model.alarm import Severity
from slurrywatch.model.fleet import Fleet

_NPSH_BAND = 0.2
_VELOCITY_BAND = 0.03
_FLOW_BAND = 0.02
_LOAD_BAND = 0.03


class Cavitation(Rule):
    kind = "cavitation"
    follows_sump = True
    fields = ("npsh_margin_m",)
    rests_on = ("suction_pressure", "suction_level", "flow", "density", "speed", "curve")
    severities = ("warning", "critical")

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        margin, wanted = (
            frame.fields["npsh_margin_m"],
            self.fleet.alarm_limits.wanted_npsh_margin(frame.duty.water.npshr),
        )
        return below(margin, wanted, _NPSH_BAND), below(margin, 0.0, _NPSH_BAND)

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        wanted = self.fleet.alarm_limits.wanted_npsh_margin(frame.duty.water.npshr[at[0]])[at[1]]
        verdict = (
            self.say("The pump is cavitating")
            if frame.fields["npsh_margin_m"][at] < 0
            else self.say("Cavitation is near")
        )
        return self.say(
            "{verdict}: NPSH available is {npsha_m} against {npshr_m} required, a margin of {npsh_margin_m}"
            " where {wanted} is wanted. The sump is likely low or the suction choked."
            " Raise the level, check the suction, or lower the speed.",
            verdict=verdict,
            wanted=self.amount("npsh_margin_m", wanted),
            **self.amounts(frame, at, "npsha_m", "npshr_m", "npsh_margin_m"),
        )


def _of_the_line(condition: Condition, frame: Frame) -> Condition:
    """Only one pump of a line raises its alarms. A flush clears them, as water has no V_L; lost data does not."""
    leads = frame.duty.flows.leads
    moot = (~leads & ~frame.motion.unknown) | (frame.fluid.cv < LEAST_SOLIDS)
    return Condition(condition.on & leads, condition.off | moot, condition.known | moot)


def _flow_doubt(frame: Frame) -> Floats:
    """As a share of the flow; 0 where it is measured."""
    return np.nan_to_num(frame.fields["flow_estimated_error_m3h"] / frame.fields["flow_estimated_m3h"])


def _if_estimated(rule: Rule, frame: Frame, at: tuple[int, int]) -> str:
    if np.isnan(frame.estimates.flow[at]):
        return ""
    amounts = rule.amounts(frame, at, "flow_estimated_m3h", "flow_estimated_error_m3h")
    return " " + rule.say(
        "The flow is an estimate: {flow_estimated_m3h} ± {flow_estimated_error_m3h}.", **amounts
    )


class Deposition(LowFlowRule):
    kind = "deposition"
    fields = ("velocity_ratio",)
    rests_on = ("flow", "density")
    severities = ("warning", "critical")

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limits = self.setting("warning"), self.setting("critical")

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        ratio = frame.fields["velocity_ratio"]
        # An estimated flow has to be short by more than its error for a critical alarm.
        highest = ratio * (1 + _flow_doubt(frame))
        return [
            _of_the_line(below(each, limit, _VELOCITY_BAND), frame)
            for each, limit in zip((ratio, highest), self._limits, strict=True)
        ]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        pipe = self.fleet.pumps[at[1]].line.watched
        needed = float(pipe.line_flow(frame.fields["deposition_velocity_ms"][at])) if pipe else np.nan
        return self.say(
            "{verdict}: the line runs at {velocity_ms}, {velocity_ratio} times the deposition velocity of"
            " {deposition_velocity_ms}. The feed is likely short or a bed is growing."
            " Raise the flow above {needed} with speed or water, or flush the line.",
            verdict=self.say("The line may plug")
            if severity == "critical"
            else self.say("Solids are settling"),
            needed=self.amount("flow_m3h", needed),
            **self.amounts(frame, at, "velocity_ms", "velocity_ratio", "deposition_velocity_ms"),
        ) + _if_estimated(self, frame, at)


class HighVelocity(Rule):
    kind = "high_velocity"
    follows_sump = True
    fields = ("velocity_ratio",)
    rests_on = ("flow", "density")
    severities = ("advisory",)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limit = self.setting("ratio")

    def waits(self, transient: Transient) -> Flags:
        return transient.scours

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        lowest = frame.fields["velocity_ratio"] * (1 - _flow_doubt(frame))
        return [_of_the_line(above(lowest, self._limit, _VELOCITY_BAND), frame)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "Energy and pipe are being wasted: the line runs at {velocity_ms}, {velocity_ratio} times the"
            " deposition velocity of {deposition_velocity_ms}. The speed is likely higher than the feed needs."
            " Lower it, or add less water.",
            **self.amounts(frame, at, "velocity_ms", "velocity_ratio", "deposition_velocity_ms"),
        ) + _if_estimated(self, frame, at)


class OffBep(LowFlowRule):
    kind = "off_bep"
    fields = ("flow_m3h", "speed_rpm")
    rests_on = ("flow", "speed", "curve")
    severities = ("advisory",)

    def applies(self) -> Flags:
        return self.fleet.curves.speed > 0

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        flow, (low, high) = frame.duty.water.curve_flow, self.fleet.curves.good_region
        too_low, too_high = below(flow, low, _FLOW_BAND * low), above(flow, high, _FLOW_BAND * high)
        return [Condition(too_low.on | too_high.on, too_low.off & too_high.off, too_low.known)]

    def causes(self, frame: Frame) -> Floats:
        return floats(frame.duty.water.curve_flow < self.fleet.curves.good_region[0])

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        low, high = self.fleet.curves.good_region[:, at[1]] * frame.duty.water.scale[at]
        sentences = [
            self.say(
                "The flow of {flow_m3h} is outside the good region, {low} to {high} at this speed.",
                low=self.amount("flow_m3h", low),
                high=self.amount("flow_m3h", high),
                **self.amounts(frame, at, "flow_m3h"),
            ),
            self.say("Low flow wears the pump. Look for a throttled or sanded line, or a short feed.")
            if frame.duty.flow[at] < low
            else self.say(
                "High flow cavitates and loads the motor. Look for an open bypass or a burst line."
            ),
        ]
        if np.isnan(frame.duty.water.head[at]):
            sentences.append(
                self.say("It is beyond the curve's points, so the ratios and NPSHr are withheld.")
            )
        return " ".join(sentences)


class Overload(Rule):
    kind = "overload"
    follows_sump = True
    fields = ("shaft_power_kw",)
    rests_on = ("motor_power", "shaft_power", "current", "voltage", "torque")
    severities = ("warning", "critical")

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limits = self.setting("warning"), self.setting("critical")

    def applies(self) -> Flags:
        return self.fleet.drives.rated_power > 0

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        load = self.fleet.drives.motor_load(frame.duty.shaft_power)
        return [above(load, limit, _LOAD_BAND) for limit in self._limits]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        load, rated = (
            self.fleet.drives.motor_load(frame.duty.shaft_power[at[0]])[at[1]],
            self.fleet.drives.rated_power[at[1]],
        )
        return self.say(
            "The motor gives {power}, {load:.0f} % of its rated {rated}."
            " The density or the flow is likely too high. Lower the speed, or add water.",
            power=self.amount("motor_power_kw", load * rated),
            load=100 * load,
            rated=self.amount("motor_power_kw", rated),
        )
