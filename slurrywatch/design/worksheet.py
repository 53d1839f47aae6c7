"""The Warman worksheet: each step with its figures, a sentence and a verdict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from analytics import deposition, mixture, pipes, selection, water
from analytics import pump as hydraulics
from analytics.arrays import GRAVITY, floats
from analytics.combined import crossings
from analytics.drive_train import DriveTrains, full_load_efficiency, motor_output
from slurrywatch.design.case import Case
from slurrywatch.design.match import Duty, Station
from slurrywatch.display import Display
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import HOUR, RPM

Verdict: TypeAlias = Literal["ok", "caution", "fail", "unknown"]

_MOST_TRIM = 0.8
_MOTOR_RESERVE = 0.1
_RADIAL = (10, 80)  # the specific speeds of radial and mixed-flow impellers


@dataclass(frozen=True)
class Step:
    name: str
    verdict: Verdict
    text: str
    figures: dict[str, Any] = field(default_factory=dict)


def _verdict(value: float, *, fails: bool = False, doubtful: bool = False) -> Verdict:
    return "unknown" if math.isnan(value) else "fail" if fails else "caution" if doubtful else "ok"


def electrical_power(duty: Duty) -> float:
    """With the motor's stated efficiency, or else that of a motor of the size needed at full load."""
    drive = duty.member.pump.drive
    output = float(motor_output(duty.shaft_power, drive.transmission_efficiency))
    rating = drive.rated_power or float(selection.motor_size(output))
    efficiency = drive.motor_efficiency or full_load_efficiency(rating)
    train = DriveTrains(*floats([rating, drive.drive_efficiency, efficiency, drive.transmission_efficiency]))
    return float(train.electrical_power(duty.shaft_power))


class Worksheet:
    def __init__(
        self, plant: Plant, pump_id: str, case: Case, station: Station | None, fixed_speed: float | None
    ) -> None:
        self.plant, self.pump, self.case, self.station = plant, plant.pumps[pump_id], case, station
        self.duties = station.duties(case, fixed_speed) if station else []
        self.duty = next((duty for duty in self.duties if duty.member.id == pump_id), None)
        self._display, self._limits = Display(plant.site), plant.alarm_limits([pump_id])

    def _in(self, field: str, value: float) -> str:
        return self._display.si_amount(field, value)

    def _setting(self, kind: str, key: str) -> float:
        return self._limits(kind, key).item()

    def steps(self) -> Iterator[Step]:
        yield from (self._mixture(), self._settling(), self._velocity(), self._system())
        if not (duty := self.duty):
            reason = "No speed puts this duty on the curve: the flow is too high for the head."
            if self.case.system_head(self.case.flow) <= 0:
                reason = "The line carries this flow by gravity."
            elif self.station and any(np.isnan(m.on_mixture.head.values).any() for m in self.station.members):
                reason = "The solids or the viscosity are beyond their model."
            yield (
                Step("pump", "fail", reason) if self.station else Step("pump", "unknown", "It needs a curve.")
            )
            return
        if len(self.duties) > 1:
            yield self._group()
        if duty.flow > 0:
            for step in (
                self._derating,
                self._speed,
                self._region,
                self._power,
                self._tip_speed,
                self._npsh,
                self._gland,
                self._specific_speed,
            ):
                yield step(duty)

    def _mixture(self) -> Step:
        case = self.case
        carrier = float(case.medium.carrier_viscosity)
        viscosity = float(mixture.mixture_viscosity(case.cv, carrier)) if case.cv else carrier
        text = (
            f"{self._in('flow_m3h', case.flow)} at {self._in('density_kgm3', case.density)}: Cw {100 * case.cw:.1f} %,"
            f" Cv {100 * case.cv:.1f} %, {self._in('solids_tph', case.solids_flow)} dry, {1000 * viscosity:.3g} mPa·s."
        )
        figures = {
            "flow_m3h": case.flow * HOUR,
            "density_kgm3": case.density,
            "cw_pct": 100 * case.cw,
            "cv_pct": 100 * case.cv,
            "solids_tph": case.solids_flow * 3.6,
            "viscosity_mpas": 1000 * viscosity,
        }
        beyond = " The correlations have little data above Cv 40 %." * (case.cv > 0.4)
        return Step("mixture", _verdict(case.cv, doubtful=bool(beyond)), text + beyond, figures)

    def _settling(self) -> Step:
        slurry, medium = self.case.slurry, self.case.medium
        if not (self.case.cv and slurry.d50):
            return Step(
                "settling",
                "unknown" if self.case.cv else "ok",
                "It needs the slurry's d50." if self.case.cv else "No solids.",
            )
        terminal = float(
            mixture.settling_velocity(
                slurry.d50, medium.solids_density, medium.carrier_density, medium.carrier_viscosity
            )
        )
        reynolds = terminal * slurry.d50 * medium.carrier_density / medium.carrier_viscosity
        hindered = float(mixture.hindered_velocity(terminal, reynolds, self.case.cv))
        regime = "settling" if terminal >= mixture.NON_SETTLING else "non-settling"
        sizes = {
            "d50": slurry.d50,
            "d85": slurry.d85,
            "d95": slurry.d95,
            "mean_size": slurry.sieve and slurry.sieve.sieve.mean_size,
        }
        named = ", ".join(
            f"{name.replace('_', ' ')} {1000 * size:.3g} mm" for name, size in sizes.items() if size
        )
        text = (
            f"A {regime} slurry: {named}. A grain falls at {100 * terminal:.2g} cm/s alone,"
            f" and {100 * hindered:.2g} cm/s hindered."
        )
        figures = {"regime": regime, "settling_velocity_ms": terminal, "hindered_velocity_ms": hindered}
        return Step(
            "settling",
            "ok",
            text,
            figures | {f"{name}_mm": size and 1000 * size for name, size in sizes.items()},
        )

    def _velocity(self) -> Step:
        case, (basis, limit) = self.case, self.case.limit
        ratio, line, covering = case.velocity / limit, case.slurry_line, case.covering_models
        models = {model.name: float(model.velocity(line)) for model in deposition.MODELS}
        models["Wilson at this Cv"] = float(deposition.wilson_at_concentration(line))
        figures = {
            "velocity_ms": case.velocity,
            "deposition_velocity_ms": limit,
            "velocity_ratio": ratio,
            "deposition_basis": basis,
            "deposition_models": {
                name: {"velocity_ms": v, "covers_case": name in covering} for name, v in models.items()
            },
            "deposition_spread_ms": [min(covering.values()), max(covering.values())] if covering else None,
        }
        if math.isnan(limit):
            return Step(
                "velocity",
                "unknown" if case.cv else "ok",
                f"V {self._in('velocity_ms', case.velocity)}; no V_L: {basis}.",
                figures,
            )
        heavy, some = (ratio < self._setting("deposition", key) for key in ("critical", "warning"))
        wasteful, thin = ratio > self._setting("high_velocity", "ratio"), case.velocity < limit + 0.3
        zone = (
            "heavy deposit"
            if heavy
            else "some deposit"
            if some
            else "wasteful and abrasive"
            if wasteful
            else "preferred"
        )
        text = (
            f"V {self._in('velocity_ms', case.velocity)} is {ratio:.2f} × V_L"
            f" {self._in('velocity_ms', limit)} ({basis}): {zone}."
        )
        text += " Design at V_L + 0.3 to 0.5 m/s." * (thin or wasteful)
        for label, inside in (("Models that cover the case", True), ("Others", False)):
            named = [
                f"{name} {self._display.figure('velocity_ms', v)}"
                for name, v in models.items()
                if v > 0 and (name in covering) == inside
            ]
            text += f"\n{label}: {', '.join(named)}." * bool(named)
        return Step("velocity", _verdict(ratio, fails=some, doubtful=thin or wasteful), text, figures)

    def _system(self) -> Step:
        case = self.case
        head = float(case.system_head(case.flow))
        friction = head - case.static_head
        text = (
            f"{self._in('head_m', head)}: {self._in('head_m', case.static_head)}"
            f" static and {self._in('head_m', friction)} of friction."
        )
        text += " The line has no length, so its friction is left out." * (not case.line.has_length)
        figures = {
            "head_m": head,
            "system_head_m": head,
            "static_head_m": case.static_head,
            "friction_head_m": friction,
        }
        return Step("system head", _verdict(head, doubtful=not case.line.has_length), text, figures)

    def _inlet_head(self, duty: Duty) -> float:
        """The total head at a pump's suction, with all of a train's stages at one height."""
        before = [] if self.station and self.station.in_parallel else self.duties[: self.duties.index(duty)]
        return self.case.suction_level - self.case.suction_loss + sum(stage.head for stage in before)

    def _group(self) -> Step:
        lines, members, fails = [], [], False
        for duty in self.duties:
            inlet, limit = (
                self._inlet_head(duty) * self.case.density * GRAVITY,
                duty.member.pump.max_inlet_pressure or math.inf,
            )
            fault = (
                " It delivers nothing."
                if duty.flow <= 0
                else " That is above its limit."
                if inlet > limit
                else ""
            )
            fails |= bool(fault)
            lines.append(
                f"{duty.member.id}: {self._in('flow_m3h', duty.flow)} at {self._in('head_m', duty.head)},"
                f" inlet {self._in('suction_pressure_kpa', inlet)}.{fault}"
            )
            members.append(
                {
                    "pump": duty.member.id,
                    "flow_m3h": duty.flow * HOUR,
                    "head_m": duty.head,
                    "suction_pressure_kpa": inlet / 1000,
                }
            )
        return Step(
            "group",
            "fail" if fails else "ok",
            "\n".join(lines),
            {"group": members, "line_flow_m3h": self.case.flow * HOUR},
        )

    def _derating(self, duty: Duty) -> Step:
        effect = self.pump.solids_effect
        head_ratio, efficiency_ratio = duty.head / duty.water_head, duty.efficiency / duty.water_efficiency
        bases = [("measured points" if effect.points else effect.model.title())] * bool(self.case.cv) + [
            "HI 9.6.7"
        ] * duty.member.is_viscous
        text = (
            f"HR {head_ratio:.2f}, ER {self._display.number(efficiency_ratio, 2)} ({', '.join(bases) or 'water'})."
            f" On water that is {self._in('head_m', duty.water_head)},"
            f" and {self._in('efficiency_pct', duty.water_efficiency)}"
            f" becomes {self._in('efficiency_pct', duty.efficiency)}."
        )
        figures = {
            "flow_m3h": duty.flow * HOUR,
            "head_m": duty.head,
            **dict.fromkeys(("head_ratio", "head_ratio_expected"), head_ratio),
            **dict.fromkeys(("efficiency_ratio", "efficiency_ratio_expected"), efficiency_ratio),
            "water_head_m": duty.water_head,
            "water_efficiency_pct": 100 * duty.water_efficiency,
            "efficiency_pct": 100 * duty.efficiency,
        }
        return Step("HR and ER", _verdict(head_ratio, doubtful=head_ratio < 0.7), text, figures)

    def _speed(self, duty: Duty) -> Step:
        top = self.pump.drive.max_speed or math.inf
        figures = {
            "speed_rpm": duty.speed / RPM,
            "impeller_mm": 1000 * duty.impeller,
            "trim_pct": 100 * duty.trim,
        }
        if duty.fixed_speed:
            size = f" ({1000 * duty.impeller:.1f} mm)" * (duty.impeller > 0)
            text = (
                f"At a fixed {self._in('speed_rpm', duty.speed)} it needs"
                f" {100 * duty.trim:.1f} % of its impeller{size}."
            )
            text += (
                " That is more than it has."
                if duty.trim > 1.005
                else " Trim no more than 20 %." * (duty.trim < _MOST_TRIM)
            )
            return Step(
                "trim", _verdict(duty.trim, fails=not _MOST_TRIM <= duty.trim <= 1.005), text, figures
            )
        text = (
            f"{self._in('speed_rpm', duty.speed)}"
            + f", of at most {self._in('speed_rpm', top)}" * (top < math.inf)
            + "."
        )
        worn = duty.speed / math.sqrt(1 - self.pump.wear.head_loss_limit)
        text += " It will run out of speed before its wear limit." * (duty.speed <= top < worn)
        return Step("speed", _verdict(duty.speed, fails=duty.speed > top, doubtful=worn > top), text, figures)

    def _region(self, duty: Duty) -> Step:
        assert self.station
        curve = duty.member.on_mixture
        flow, (low, high) = duty.flow / duty.scale, curve.good_region
        flows, heads = self.station.curve(duty.scale)
        meetings = crossings(flows, heads, self.case.system_head(flows))
        others = [q for q in meetings.tolist() if abs(q / self.case.flow - 1) > 0.02]
        is_good, share = low <= flow <= high, flow / curve.best_flow
        text = (
            f"{self._in('bep_flow_pct', share)} of the best flow,"
            f" {'inside' if is_good else 'outside'} the good region."
        )
        if math.isnan(share):
            text = "The curve shows no best efficiency."
        text += "".join(f" The curves also meet at {self._in('flow_m3h', q)}." for q in others)
        near = any(q > 0.7 * self.case.flow for q in others)
        figures = {"bep_flow_pct": 100 * share, "duty_points_m3h": (meetings * HOUR).tolist()}
        return Step(
            "duty point",
            _verdict(
                share, fails=share < self._setting("recirculation", "bep_share"), doubtful=near or not is_good
            ),
            text,
            figures,
        )

    def _power(self, duty: Duty) -> Step:
        case, drive = self.case, self.pump.drive
        output, rated = (
            float(motor_output(duty.shaft_power, drive.transmission_efficiency)),
            drive.rated_power or math.inf,
        )
        size, electrical = float(selection.motor_size(output, _MOTOR_RESERVE)), electrical_power(duty)
        per_volume = sum(electrical_power(each) for each in self.duties if each.flow > 0) / case.flow
        per_mass = per_volume / (case.density * case.cw) if case.cw else math.nan
        text = (
            f"{self._in('shaft_power_kw', duty.shaft_power)} at the shaft"
            f" needs a motor of {self._in('motor_power_kw', size)}"
        )
        text += (
            f"; it has {self._in('motor_power_kw', rated)}" * (rated < math.inf)
            + f". {self._in('energy_kwh_m3', per_volume)}"
        )
        text += f", {self._in('energy_kwh_t', per_mass)}" * bool(case.cw) + "."
        figures = {
            "shaft_power_kw": duty.shaft_power / 1000,
            "motor_power_kw": electrical / 1000,
            "motor_size_kw": size / 1000,
            "wire_to_water_pct": 100 * duty.efficiency * duty.shaft_power / electrical,
            "energy_kwh_m3": per_volume / 1000 / HOUR,
            "energy_kwh_t": per_mass / HOUR,
        }
        verdict = _verdict(output, fails=output > rated, doubtful=output * (1 + _MOTOR_RESERVE) > rated)
        return Step(
            "power",
            verdict,
            "It needs efficiency or power in the curve here." if math.isnan(output) else text,
            figures,
        )

    def _tip_speed(self, duty: Duty) -> Step:
        speed, limit = float(selection.tip_speed(duty.impeller, duty.speed)), self.pump.highest_tip_speed
        figures = {"tip_speed_ms": speed, "tip_speed_limit_ms": limit}
        if math.isnan(speed):
            return Step("tip speed", "unknown", "It needs the impeller's diameter.", figures)
        if limit:
            text = f"{self._in('velocity_ms', speed)}, of at most {self._in('velocity_ms', limit)}."
            return Step(
                "tip speed",
                _verdict(speed, fails=speed > limit, doubtful=speed > 0.95 * limit),
                text,
                figures,
            )
        beyond = ", ".join(name for name, most in selection.TIP_SPEED_LIMITS.items() if speed > most)
        text = f"{self._in('velocity_ms', speed)}: " + (
            f"too fast for {beyond}. Give the pump's material." if beyond else "any material stands it."
        )
        return Step("tip speed", _verdict(speed, doubtful=bool(beyond)), text, figures)

    def _npsh(self, duty: Duty) -> Step:
        slurry = self.case.slurry
        vapour = (
            float(water.vapour_pressure(slurry.temperature))
            if slurry.vapour_pressure is None
            else slurry.vapour_pressure
        )
        available = float(
            hydraulics.npsh_available(
                self._inlet_head(duty), self.case.density, self.plant.air_pressure, vapour
            )
        )
        margin = available - duty.npshr
        wanted = self._limits.wanted_npsh_margin(duty.npshr).item()
        text = f"{self._in('npsha_m', available)} available" + (
            f" against {self._in('npshr_m', duty.npshr)} required: {self._in('npsh_margin_m', margin)} of margin,"
            f" where {self._in('npsh_margin_m', wanted)} is wanted."
            if duty.npshr > 0
            else "; the curve has no NPSHr here."
        )
        figures = {
            "npsha_m": available,
            "npshr_m": duty.npshr,
            "npsh_margin_m": margin,
            "npsh_ratio": available / duty.npshr if duty.npshr else math.nan,
            "thoma_number": float(selection.thoma_number(duty.npshr, duty.water_head / duty.member.stages)),
        }
        return Step("NPSH", _verdict(margin, fails=margin < 0, doubtful=margin < wanted), text, figures)

    def _gland(self, duty: Duty) -> Step:
        bore, gland = self.pump.discharge.bore, self.pump.gland
        head = (
            self._inlet_head(duty)
            + duty.head
            - (float(pipes.velocity_head(duty.flow, bore)) if bore else 0.0)
        )
        discharge = head * self.case.density * GRAVITY
        low, high = (discharge + margin for margin in selection.GLAND_MARGIN)
        flow = 60_000 * selection.gland_water_flow(gland.frame, gland.restrictor) if gland else None
        text = f"{self._in('discharge_pressure_kpa', low)} to {self._in('discharge_pressure_kpa', high)}"
        text += f", {flow:g} l/min." if flow else ". For its flow, give the pump's gland.frame."
        figures = {
            "discharge_pressure_kpa": discharge / 1000,
            "gland_pressure_kpa": [low / 1000, high / 1000],
            "gland_flow_lmin": flow,
        }
        return Step("gland water", "ok", text, figures)

    def _specific_speed(self, duty: Duty) -> Step:
        curve = duty.member.water
        found = float(selection.specific_speed(curve.speed, curve.best_flow, duty.member.best_stage_head))
        is_usual = _RADIAL[0] <= found <= _RADIAL[1]
        text = (
            f"nq {found:.1f} at best efficiency,"
            f" {'within' if is_usual else 'outside'} the usual {_RADIAL[0]} to {_RADIAL[1]}."
        )
        return Step(
            "specific speed",
            _verdict(found, doubtful=not is_usual),
            text if found > 0 else "The curve shows no best efficiency.",
            {"specific_speed": found},
        )
