"""Whether a pump's curve can belong to its drive, impeller and pipes. The limits are wide."""

from collections.abc import Iterator

from analytics import pipes
from analytics.arrays import GRAVITY
from analytics.curve import PumpCurve
from slurrywatch.display import Display
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_VELOCITIES = (0.45, 14.0)  # m/s at the best flow
_LOADS = (0.1, 1.5)  # on water, of the motor's rating
_SPEEDS = (0.35, 1.7)  # of the curve's
_HEAD_COEFFICIENTS = (0.2, 0.85)  # gH/u², for one stage


def size_warnings(plant: Plant, pump_id: str) -> Iterator[str]:
    pump = plant.pumps[pump_id]
    if not (curve := plant.curve_of(pump)):
        return
    if plant.slurry_of(pump).is_viscous and curve is plant.water_curve_of(pump):
        yield (
            "the curve is not corrected for the carrier's viscosity."
            " That needs its best efficiency, and a liquid within reach of ANSI/HI 9.6.7."
        )
    amount, speed = Display(plant.site).si_amount, plant.instruments(pump_id).get("speed")
    usual = speed.fixed if speed and speed.fixed > 0 else pump.drive.rated_speed or pump.drive.max_speed
    if usual and not _SPEEDS[0] <= usual / curve.speed <= _SPEEDS[1]:
        yield (
            f"it runs at {amount('speed_rpm', usual)}, but its curve is for {amount('speed_rpm', curve.speed)}."
            " Both must be the pump's own speed, not the motor's."
        )
        return
    yield from _misfits(plant, pump_id, pump, curve.scaled(usual or curve.speed, pump.impeller))


def _misfits(plant: Plant, pump_id: str, pump: Pump, curve: PumpCurve) -> Iterator[str]:
    amount = Display(plant.site).si_amount
    flow = curve.best_flow if curve.best_flow > 0 else sum(curve.good_region) / 2
    flow = min(max(flow, curve.head.low), curve.head.high)
    head, group = float(curve.head(flow)), plant.group_of(pump_id)
    duty = f"at {amount('speed_rpm', curve.speed)}, the curve's {amount('flow_m3h', flow)} and {amount('head_m', head)}"
    bores = {"suction.bore": pump.suction.bore, "discharge.bore": pump.discharge.bore}
    for key, bore in (bores | {"line.bore": None if group and group.is_parallel else pump.line.bore}).items():
        if bore and not _VELOCITIES[0] <= (velocity := float(pipes.velocity(flow, bore))) <= _VELOCITIES[1]:
            yield f"{duty} would be {amount('velocity_ms', velocity)} in {key}. Check the unit of each."
            break
    power = 1000 * GRAVITY * flow * head / float(curve.efficiency(flow) if curve.efficiency else 0.7)
    if (rated := pump.drive.rated_power) and (power < _LOADS[0] * rated or power > _LOADS[1] * rated):
        yield (
            f"{duty} takes {amount('shaft_power_kw', power)} on water, but drive.rated_power is"
            f" {amount('shaft_power_kw', rated)}. Check the curve's units, and drive.max_speed."
        )
    if curve.impeller and pump.curve:
        stages = pump.stages or plant.curves[pump.curve].stages
        coefficient = GRAVITY * head / stages / (curve.speed * curve.impeller / 2) ** 2
        if not _HEAD_COEFFICIENTS[0] <= coefficient <= _HEAD_COEFFICIENTS[1]:
            yield (
                f"{duty} is not what an impeller of {1000 * curve.impeller:.0f} mm gives."
                " Check the unit of head, the speed and 'stages'."
            )
    lift = pump.line.outlet_height or 0.0
    if not group and lift > 1.3 * curve.head.values.max():
        yield f"{duty} cannot lift to line.outlet_height, {amount('head_m', lift)}. Check the unit of each."
