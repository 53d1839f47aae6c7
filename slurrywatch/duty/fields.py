"""The results, under the one name that each has in files, the API and InfluxDB."""

from dataclasses import dataclass

from slurrywatch.plant.units import HOUR, RPM


@dataclass(frozen=True)
class Field:
    label: str
    unit: str
    decimals: int
    in_si: float = 1.0  # the size of one unit


FIELDS: dict[str, Field] = {
    "flow_m3h": Field("Flow", "m³/h", 0, 1 / HOUR),
    "suction_pressure_kpa": Field("Suction pressure", "kPa", 0, 1e3),
    "discharge_pressure_kpa": Field("Discharge pressure", "kPa", 0, 1e3),
    "density_kgm3": Field("Density", "kg/m³", 0),
    "speed_rpm": Field("Speed", "rpm", 0, RPM),
    "motor_power_kw": Field("Motor power", "kW", 0, 1e3),
    "shaft_power_kw": Field("Shaft power", "kW", 0, 1e3),
    "cv_pct": Field("Solids by volume", "%", 1, 0.01),
    "cw_pct": Field("Solids by weight", "%", 1, 0.01),
    "solids_tph": Field("Dry solids", "t/h", 0, 1000 / HOUR),
    "head_m": Field("Head", "m", 1),
    "efficiency_pct": Field("Efficiency", "%", 1, 0.01),
    "wire_to_water_pct": Field("Wire-to-water efficiency", "%", 1, 0.01),
    "bep_flow_pct": Field("Flow over BEP flow", "%", 1, 0.01),
    "head_ratio": Field("Head ratio", "", 2),
    "efficiency_ratio": Field("Efficiency ratio", "", 2),
    "head_ratio_expected": Field("Head ratio from solids", "", 2),
    "efficiency_ratio_expected": Field("Efficiency ratio from solids", "", 2),
    "head_loss_pct": Field("Head lost to wear", "%", 1, 0.01),
    "efficiency_loss_pct": Field("Efficiency lost to wear", "%", 1, 0.01),
    "npsha_m": Field("NPSH available", "m", 2),
    "npshr_m": Field("NPSH required", "m", 2),
    "npsh_margin_m": Field("NPSH margin", "m", 2),
    "npsh_ratio": Field("NPSH ratio", "", 2),
    "velocity_ms": Field("Line velocity", "m/s", 2),
    "deposition_velocity_ms": Field("Deposition velocity", "m/s", 2),
    "velocity_ratio": Field("V/V_L", "", 2),
    "energy_kwh_m3": Field("Energy by volume", "kWh/m³", 3, 1e3 * HOUR),
    "energy_kwh_t": Field("Energy by dry tonne", "kWh/t", 3, HOUR),
    "line_resistance_ratio": Field("Line resistance over design", "", 2),
    "avoidable_power_kw": Field("Power saved nearer V_L", "kW", 0, 1e3),
}
