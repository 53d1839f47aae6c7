"""The results, each under the one name that it has in files, the API and InfluxDB."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from analytics.arrays import Floats, floats
from analytics.mixture import solids_flow
from collector.readings import Quality
from slurrywatch.duty import quantities as q
from slurrywatch.duty.estimates import estimated
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.needs import Installation, Needs
from slurrywatch.duty.quantities import Quantity, derived, measured, ratio
from slurrywatch.model.samples import State
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import HOUR, RPM, Unit

Scalable = TypeVar("Scalable", float, Floats)

_UNITS = {
    "m³/h": Unit(1 / HOUR),
    "kPa": Unit(1e3),
    "kg/m³": Unit(1.0),
    "rpm": Unit(RPM),
    "kW": Unit(1e3),
    "%": Unit(0.01),
    "t/h": Unit(1000 / HOUR),
    "m": Unit(1.0),
    "m/s": Unit(1.0),
    "kWh/m³": Unit(1e3 * HOUR),
    "kWh/t": Unit(HOUR),
    "": Unit(1.0),
}
_NO_SOLIDS = "no solids are flowing"
_NO_BASELINE = "no steady running on the curve yet"


@dataclass(frozen=True)
class Field:
    label: str
    unit: str
    decimals: int
    quantity: Quantity
    why_absent: str = ""  # the usual reason, for a running pump whose signals are all good

    def from_si(self, values: Scalable) -> Scalable:
        unit = _UNITS[self.unit]
        return (values - unit.offset) / unit.factor


FIELDS: dict[str, Field] = {
    "flow_m3h": Field("Flow", "m³/h", 0, q.FLOW),
    "suction_pressure_kpa": Field("Suction pressure", "kPa", 0, measured("suction_pressure")),
    "discharge_pressure_kpa": Field("Discharge pressure", "kPa", 0, measured("discharge_pressure")),
    "density_kgm3": Field("Density", "kg/m³", 0, q.DENSITY),
    "speed_rpm": Field("Speed", "rpm", 0, q.SPEED),
    "motor_power_kw": Field("Motor power", "kW", 0, q.ELECTRICAL_POWER),
    "shaft_power_kw": Field("Shaft power", "kW", 0, q.SHAFT_POWER),
    "cv_pct": Field("Solids by volume", "%", 1, q.CV),
    "cw_pct": Field("Solids by weight", "%", 1, q.CW),
    "solids_tph": Field("Dry solids", "t/h", 0, derived(solids_flow, q.DENSITY, q.CW, q.FLOW)),
    "head_m": Field("Head", "m", 1, q.HEAD),
    "efficiency_pct": Field("Efficiency", "%", 1, q.EFFICIENCY),
    "wire_to_water_pct": Field("Wire-to-water efficiency", "%", 1, q.WIRE_TO_WATER),
    "bep_flow_pct": Field("Flow over BEP flow", "%", 1, q.FLOW_OVER_BEST),
    "head_ratio": Field("Head ratio", "", 2, q.HEAD_RATIO),
    "efficiency_ratio": Field("Efficiency ratio", "", 2, q.EFFICIENCY_RATIO),
    "head_ratio_expected": Field("Head ratio from solids", "", 2, q.SOLIDS_RATIO),
    "efficiency_ratio_expected": Field("Efficiency ratio from solids", "", 2, q.SOLIDS_RATIO),
    "head_loss_pct": Field("Head lost to wear", "%", 1, q.HEAD_LOSS, _NO_BASELINE),
    "efficiency_loss_pct": Field("Efficiency lost to wear", "%", 1, q.EFFICIENCY_LOSS, _NO_BASELINE),
    "npsha_m": Field("NPSH available", "m", 2, q.NPSHA),
    "npshr_m": Field("NPSH required", "m", 2, q.NPSHR),
    "npsh_margin_m": Field("NPSH margin", "m", 2, q.NPSH_MARGIN),
    "npsh_ratio": Field("NPSH ratio", "", 2, derived(ratio, q.NPSHA, q.NPSHR)),
    "velocity_ms": Field("Line velocity", "m/s", 2, q.VELOCITY),
    "deposition_velocity_ms": Field("Deposition velocity", "m/s", 2, q.DEPOSITION_VELOCITY, _NO_SOLIDS),
    "velocity_ratio": Field("V/V_L", "", 2, derived(ratio, q.VELOCITY, q.DEPOSITION_VELOCITY), _NO_SOLIDS),
    "energy_kwh_m3": Field("Energy by volume", "kWh/m³", 3, q.ENERGY_BY_VOLUME),
    "energy_kwh_t": Field(
        "Energy by dry tonne", "kWh/t", 3, derived(ratio, q.ENERGY_BY_VOLUME, q.SOLIDS_CONTENT), _NO_SOLIDS
    ),
    "line_resistance_ratio": Field("Line resistance over design", "", 2, q.LINE_RESISTANCE),
    "avoidable_power_kw": Field("Power saved nearer V_L", "kW", 0, q.AVOIDABLE_POWER, _NO_SOLIDS),
    "flow_estimated_m3h": Field("Flow, estimated", "m³/h", 0, q.ESTIMATED_FLOW),
    "flow_estimated_error_m3h": Field("Error of the estimated flow", "m³/h", 0, q.ESTIMATED_FLOW_ERROR),
    "density_estimated_kgm3": Field("Density, estimated", "kg/m³", 0, q.ESTIMATED_DENSITY),
    "density_estimated_error_kgm3": Field(
        "Error of the estimated density", "kg/m³", 0, q.ESTIMATED_DENSITY_ERROR
    ),
}
#: For each measured field, those of its estimate and of that one's error. Only a pump that lacks it has them.
STAND_INS = {
    "flow_m3h": ("flow_estimated_m3h", "flow_estimated_error_m3h"),
    "density_kgm3": ("density_estimated_kgm3", "density_estimated_error_kgm3"),
}
#: The fields that one signal can give.
READINGS = (
    *("flow_m3h", "suction_pressure_kpa", "discharge_pressure_kpa", "speed_rpm"),
    *("motor_power_kw", "shaft_power_kw", "density_kgm3", "cv_pct", "cw_pct"),
)
#: Those that are trended unless others are chosen.
USUAL_TRENDS = (
    *("velocity_ratio", "npsh_margin_m", "flow_m3h", "head_m"),
    *("density_kgm3", "speed_rpm", "motor_power_kw", "efficiency_pct"),
)
#: Stored beside the fields for the pages and the report, but not published.
WORKINGS = {
    "static_head_m": q.STATIC_HEAD,
    "line_loss_m": q.LINE_LOSS,
    "starts": Quantity(lambda frame: floats(frame.motion.starts), lambda _: Needs()),
}


def add_fields(frame: Frame) -> None:
    """All that follow from one sample alone."""
    quantities = {name: field.quantity for name, field in FIELDS.items()} | WORKINGS
    frame.fields.update({name: each.of(frame) for name, each in quantities.items() if each.compute})


def needs_of(plant: Plant, pump_id: str) -> dict[str, Needs]:
    at = Installation(plant, pump_id)
    return {name: field.quantity.needs(at) for name, field in FIELDS.items()}


def estimated_fields(plant: Plant, pump_id: str) -> set[str]:
    """Those that rest on an estimate for this pump, and are marked with ≈ where they are shown."""
    at, wear = Installation(plant, pump_id), {"head_loss_pct", "efficiency_loss_pct"}
    if (kind := estimated(at)) == "density":
        return {*wear, STAND_INS["density_kgm3"][0]}
    if kind:
        return {*wear, STAND_INS["flow_m3h"][0], "velocity_ms", "velocity_ratio"}
    return set() if at.curve else wear


def is_assumed(plant: Plant, pump_id: str, field: str) -> bool:
    """Whether the plant file alone gives the field, so that it has a value even while nothing is read."""
    if field not in READINGS:
        return False
    needs, signals = FIELDS[field].quantity.needs(Installation(plant, pump_id)), plant.pumps[pump_id].signals
    return not needs.lacks and all(signals[name].value is not None for name in needs.signals)


def why_absent(needs: Needs, state: State, quality: Mapping[str, Quality], field: str) -> str:
    """The reason that a field has no value in a sample."""
    if needs.lacks:
        return f"needs {'; '.join(needs.lacks)}"
    for signal in needs.signals:
        if quality.get(signal, Quality.GOOD) != Quality.GOOD:
            return f"{signal}: {quality[signal].label}"
    if state == State.STOPPED:
        return "the pump is stopped"
    if FIELDS[field].why_absent:
        return FIELDS[field].why_absent
    if "speed" in needs.signals:
        return "the duty is outside the curve, or the readings disagree"
    return f"the readings give no plausible {FIELDS[field].label.lower()}"
