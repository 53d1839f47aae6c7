"""Alarms about what harms a running pump itself."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Flags, Floats, known_or
from analytics.selection import tip_speed
from slurrywatch.alarms.rule import Condition, LowFlowRule, Rule, above, below
from slurrywatch.duty.frame import Frame
from slurrywatch.model.alarm import Severity
from slurrywatch.model.fleet import Fleet

_BAND = 0.02  # of a limit
_GLAND_BAND = 5e3
_NO_FLOW = 0.05  # of the best flow


def _flow_share(fleet: Fleet, frame: Frame) -> Floats:
    return frame.duty.water.curve_flow / known_or(
        fleet.curves.best_flow, fleet.curves.good_region.mean(axis=0)
    )


class Recirculation(LowFlowRule):
    kind = "recirculation"
    fields = ("bep_flow_pct",)
    rests_on = ("flow", "speed", "curve")
    severities = ("warning",)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limit = self.setting("bep_share")

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        share = frame.fields["bep_flow_pct"]
        low, is_idle = below(share, self._limit, _BAND), frame.duty.flows.has_company & (share < _NO_FLOW)
        return [Condition(low.on & ~is_idle, low.off | is_idle, low.known)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "The flow of {flow_m3h} is only {bep_flow_pct} of the best. The pump recirculates, heats up and wears fast."
            " Look for a shut valve, a plugged line or a short feed, or lower the speed.",
            **self.amounts(frame, at, "flow_m3h", "bep_flow_pct"),
        )


class NoDelivery(Rule):
    kind = "no_delivery"
    fields = ("flow_m3h",)
    rests_on = ("flow", "speed", "curve")
    severities = ("critical",)

    def applies(self) -> Flags:
        return np.array([bool((g := self.fleet.plant.group_of(p)) and g.is_parallel) for p in self.fleet.ids])

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        flows = frame.duty.flows
        share = known_or(
            _flow_share(self.fleet, frame), flows.own / np.where(flows.line > 0, flows.line, np.nan)
        )
        idle = below(share, _NO_FLOW, _BAND)
        return [
            Condition(
                idle.on & flows.has_company & (flows.line > 2 * flows.own),
                idle.off | ~flows.may_have_company,
                (idle.known & flows.has_company) | ~flows.may_have_company,
            )
        ]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "The pump runs but delivers {flow_m3h}, while its line carries {line}."
            " Its head at {speed_rpm} is likely below"
            " the header's, or its valve is shut. It will overheat: raise its speed, or stop it.",
            line=self.amount("flow_m3h", frame.duty.flows.line[at]),
            **self.amounts(frame, at, "flow_m3h", "speed_rpm"),
        )


class TipSpeed(Rule):
    kind = "tip_speed"
    follows_sump = True
    fields = ("speed_rpm",)
    rests_on = ("speed",)
    severities = ("warning",)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limit, self._impeller = (
            fleet.each(lambda pump: pump.highest_tip_speed),
            fleet.each(fleet.plant.impeller_of),
        )

    def applies(self) -> Flags:
        return self._limit > 0

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        return [above(tip_speed(self._impeller, frame.duty.speed), self._limit, _BAND * self._limit)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        limit, impeller = self._limit[at[1]], self._impeller[at[1]]
        return self.say(
            "The impeller's tip runs at {tip}, above the {limit} that its material stands."
            " The drive is likely making up"
            " for wear or a heavy line. Keep the speed below {speed}.",
            tip=self.amount("velocity_ms", float(tip_speed(impeller, frame.duty.speed[at]))),
            limit=self.amount("velocity_ms", limit),
            speed=self.amount("speed_rpm", 2 * limit / impeller),
        )


class GlandWater(Rule):
    kind = "gland_water"
    fields = ("discharge_pressure_kpa",)
    rests_on = ("discharge_pressure",)
    severities = ("warning", "critical")

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._margin = self.setting("margin")

    def applies(self) -> Flags:
        return self.fleet.has("seal_pressure")

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        excess = frame.inputs["seal_pressure"] - frame.inputs["discharge_pressure"]
        return below(excess, self._margin, _GLAND_BAND), below(excess, 0.0, _GLAND_BAND)

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "Gland water is at {seal}, where {wanted} is needed against a"
            " discharge pressure of {discharge_pressure_kpa}."
            " Solids may enter the packing. Check the gland water pump, its strainer and its valve.",
            seal=self.amount("discharge_pressure_kpa", frame.inputs["seal_pressure"][at]),
            wanted=self.amount(
                "discharge_pressure_kpa", frame.inputs["discharge_pressure"][at] + self._margin[at[1]]
            ),
            **self.amounts(frame, at, "discharge_pressure_kpa"),
        )


class InletPressure(Rule):
    kind = "inlet_pressure"
    fields = ("suction_pressure_kpa",)
    rests_on = ("suction_pressure",)
    severities = ("critical",)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._limit = fleet.each(lambda pump: pump.max_inlet_pressure)

    def applies(self) -> Flags:
        return self._limit > 0

    def conditions(self, frame: Frame) -> Sequence[Condition]:
        return [above(frame.inputs["suction_pressure"], self._limit, _BAND * self._limit)]

    def message(self, frame: Frame, at: tuple[int, int], severity: Severity) -> str:
        return self.say(
            "The inlet pressure is {suction_pressure_kpa},"
            " above the pump's limit of {limit}. The stage before it likely"
            " runs too fast, or the flow has fallen. Lower that stage's speed.",
            limit=self.amount("suction_pressure_kpa", self._limit[at[1]]),
            **self.amounts(frame, at, "suction_pressure_kpa"),
        )
