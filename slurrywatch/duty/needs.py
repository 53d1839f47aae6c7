"""Which results each pump's instruments and description allow, and why one is absent."""

from collections.abc import Mapping
from dataclasses import dataclass

from collector.readings import Quality
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import State
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump


@dataclass(frozen=True)
class Needs:
    """The signals that a result uses, what it lacks for good, and what it assumes."""

    signals: tuple[str, ...] = ()
    lacks: tuple[str, ...] = ()
    assumes: tuple[str, ...] = ()

    def __add__(self, other: "Needs") -> "Needs":
        return Needs(
            tuple(dict.fromkeys(self.signals + other.signals)),
            tuple(dict.fromkeys(self.lacks + other.lacks)),
            tuple(dict.fromkeys(self.assumes + other.assumes)),
        )


def _need(present: object, what: str) -> Needs:
    return Needs() if present else Needs(lacks=(what,))


def _assume(applies: object, what: str) -> Needs:
    return Needs(assumes=(what,)) if applies else Needs()


def _signal(pump: Pump, name: str, what: str = "") -> Needs:
    return Needs(signals=(name,)) if name in pump.signals else Needs(lacks=(what or f"a {name} signal",))


def needs_of(plant: Plant, pump_id: str) -> dict[str, Needs]:
    """The needs of every field."""
    pump, group = plant.pumps[pump_id], plant.group_of(pump_id)
    curve, slurry, line = plant.curve_of(pump), plant.slurry_of(pump), pump.line
    flow = _signal(pump, "flow") + _assume(
        group and group.shares_meter, "while other pumps run too, the flow is apportioned by the curves"
    )
    speed = _signal(pump, "speed", "a speed signal (at a fixed speed: speed: {value: 450 rpm})")
    density = Needs()
    if slurry.solids_sg or "density" in pump.signals:
        density = _signal(pump, "density", "a density signal (or a typical one: density: {value: 1.4 t/m3})")
    solids = _need(slurry.solids_sg, "a slurry with solids_sg")
    electrical, shaft = _powers(pump, speed)
    head, suction = _heads(pump, flow, density, plant.feeds_line(pump_id))
    on_curve = flow + speed + _need(curve, "a curve")
    with_efficiency = on_curve + _need(not curve or curve.efficiency, "efficiency or power in its curve")
    efficiency = head + flow + density + shaft
    expected = density + _need(
        slurry.d50 or not slurry.solids_sg or not pump.solids_effect.needs_size, "the slurry's d50"
    )
    nominal = slurry.solids_sg and "density" in pump.signals and pump.signals["density"].value
    wear = expected + _need(not nominal, "a measured density, or every change in it would pass for wear")
    npsha = suction + density + (Needs(("temperature",)) if "temperature" in pump.signals else Needs())
    npshr = on_curve + _need(not curve or curve.npshr, "NPSHr in its curve")
    bore = _need(line.watched, "line.bore")
    limit = bore + solids
    if "density" in pump.signals:
        limit += density
    if not (line.durand_fl or line.deposition_velocity):
        limit += density + _need(slurry.d50 or not slurry.solids_sg, "the slurry's d50, or line.durand_fl")
    peak = _need(
        not curve or not curve.efficiency or curve.best_flow > 0, "a curve that reaches its best efficiency"
    )
    designed = _need(line.has_length and line.outlet_height is not None, "line.length and line.outlet_height")
    designed += _need(plant.feeds_line(pump_id), "the last stage of its train")
    return {
        "flow_m3h": flow,
        "suction_pressure_kpa": _signal(pump, "suction_pressure"),
        "discharge_pressure_kpa": _signal(pump, "discharge_pressure"),
        "density_kgm3": density,
        "speed_rpm": speed,
        "motor_power_kw": electrical,
        "shaft_power_kw": shaft,
        "cv_pct": density,
        "cw_pct": density,
        "solids_tph": density + flow,
        "head_m": head,
        "efficiency_pct": efficiency,
        "wire_to_water_pct": head + flow + density + electrical,
        "bep_flow_pct": with_efficiency + peak,
        "head_ratio": head + on_curve,
        "efficiency_ratio": efficiency + with_efficiency,
        "head_ratio_expected": expected,
        "efficiency_ratio_expected": expected,
        "head_loss_pct": head + on_curve + wear,
        "efficiency_loss_pct": efficiency + with_efficiency + wear,
        "npsha_m": npsha,
        "npshr_m": npshr,
        "npsh_margin_m": npsha + npshr,
        "npsh_ratio": npsha + npshr,
        "velocity_ms": flow + bore,
        "deposition_velocity_ms": limit,
        "velocity_ratio": flow + limit,
        "energy_kwh_m3": electrical + flow,
        "energy_kwh_t": electrical + flow + density + solids,
        "line_resistance_ratio": designed + _signal(pump, "discharge_pressure") + flow + density,
        "avoidable_power_kw": designed + head + electrical + flow + limit,
    }


def _powers(pump: Pump, speed: Needs) -> tuple[Needs, Needs]:
    drive = pump.drive
    electrical = _signal(pump, "motor_power")
    if electrical.lacks and "current" in pump.signals:
        electrical = _signal(pump, "current") + _signal(pump, "voltage") + _signal(pump, "power_factor")
    if "shaft_power" in pump.signals or "torque" in pump.signals:
        shaft = (
            _signal(pump, "shaft_power") if "shaft_power" in pump.signals else _signal(pump, "torque") + speed
        )
        if not electrical.signals:
            electrical = shaft + _need(
                drive.motor_efficiency, "a motor_power signal or drive.motor_efficiency"
            )
        return electrical, shaft
    losses = _need(drive.motor_efficiency or drive.rated_power, "drive.motor_efficiency or drive.rated_power")
    estimated = drive.rated_power and not drive.motor_efficiency
    return electrical, electrical + losses + _assume(
        estimated, "motor efficiency is estimated from rating and load"
    )


def _heads(pump: Pump, flow: Needs, density: Needs, feeds_line: bool) -> tuple[Needs, Needs]:
    """The needs of the pump's head, and of the total head at its suction."""
    gauged_in, gauged_out = "suction_pressure" in pump.signals, "discharge_pressure" in pump.signals
    bore_in, bore_out = pump.suction.bore, pump.discharge.bore or pump.line.watched
    if gauged_in:
        inlet = _signal(pump, "suction_pressure") + density
        suction = inlet + flow + _need(bore_in, "suction.bore")
    else:
        inlet = _signal(pump, "suction_level", "a suction_pressure or suction_level signal")
        lossless = not (pump.suction.loss or pump.suction.fittings_k)
        inlet += _assume(
            inlet.signals and lossless, "no loss between the sump and the pump (set suction.loss)"
        )
        suction = inlet = inlet + (flow if pump.suction.fittings_k else Needs())
    if gauged_out:
        outlet = _signal(pump, "discharge_pressure") + density
        outlet += _assume(
            not pump.discharge.bore and bore_out, "the discharge gauge is on a pipe of the line's bore"
        )
    else:
        outlet = _need(
            pump.line.outlet_height is not None and feeds_line,
            "a discharge_pressure signal or line.outlet_height"
            if feeds_line
            else "a discharge_pressure signal",
        )
        outlet += _assume(
            not outlet.lacks,
            "head is an estimate from the outlet height"
            if pump.line.has_length
            else "head is an estimate from the outlet height, and too low by the line's friction"
            " (set line.bore and line.length)",
        )
        outlet += flow if pump.line.watched else Needs()
    bores = [bore for gauged, bore in ((gauged_in, bore_in), (gauged_out, bore_out)) if gauged]
    velocity = _assume(not all(bores), "head leaves out velocity heads (set suction.bore and discharge.bore)")
    return inlet + outlet + velocity + (flow if bores and all(bores) else Needs()), suction


def assumptions(needs: Mapping[str, Needs]) -> list[str]:
    """What the results that can be had rest on."""
    return list(dict.fromkeys(text for need in needs.values() if not need.lacks for text in need.assumes))


def why_absent(needs: Needs, state: State, quality: Mapping[str, Quality], field: str) -> str:
    """The reason that a field has no value in a sample."""
    if needs.lacks:
        return f"needs {'; '.join(needs.lacks)}"
    for signal in needs.signals:
        if quality.get(signal, Quality.GOOD) != Quality.GOOD:
            return f"{signal}: {quality[signal].label}"
    if state == State.STOPPED:
        return "the pump is stopped"
    if field.endswith("loss_pct"):
        return "no steady running on the curve yet"
    if field in ("deposition_velocity_ms", "velocity_ratio", "energy_kwh_t", "avoidable_power_kw"):
        return "no solids are flowing"
    if "speed" in needs.signals:
        return "the duty is outside the curve, or the readings disagree"
    return f"the readings give no plausible {FIELDS[field].label.lower()}"
