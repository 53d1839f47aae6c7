"""What `check` says about a valid plant."""

from collections import defaultdict
from collections.abc import Iterator

from slurrywatch.design.case import Case
from slurrywatch.display import Display
from slurrywatch.duty.fields import needs_of
from slurrywatch.duty.needs import assumptions
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_TYPICAL_CV = 0.2


def describe_plant(plant: Plant) -> Iterator[str]:
    display = Display(plant.site)
    for name, config in plant.curves.items():
        curve = config.curve
        low, high, best = (
            display.si_amount("flow_m3h", q) for q in (curve.head.low, curve.head.high, curve.best_flow)
        )
        peak = f", best efficiency at {best}" if curve.best_flow > 0 else ""
        yield f"Curve {name}: {low} to {high} at {display.si_amount('speed_rpm', curve.speed)}{peak}"
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for pump_id in plant.pumps:
        alike[tuple(_describe_pump(plant, pump_id, display))].append(pump_id)
    for lines, pump_ids in alike.items():
        yield f"\n{', '.join(pump_ids)}"
        yield from (f"  {line}" for line in lines)


def _describe_pump(plant: Plant, pump_id: str, display: Display) -> Iterator[str]:
    pump, needs = plant.pumps[pump_id], needs_of(plant, pump_id)
    lacking: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for field, need in needs.items():
        lacking[need.lacks].append(field)
    yield f"computes {len(lacking.pop((), []))} of {len(needs)} fields"
    for lacks, fields in lacking.items():
        yield f"no {', '.join(fields)}: needs {'; '.join(lacks)}"
    if not pump.drive.rated_power:
        yield "no overload alarm: needs drive.rated_power"
    yield from (f"note: {text}" for text in assumptions(needs))
    if not needs["deposition_velocity_ms"].lacks:
        yield _deposition_basis(plant, pump, display)


def _deposition_basis(plant: Plant, pump: Pump, display: Display) -> str:
    case = Case(pump.line, plant.slurry_of(pump), flow=1.0, cv=_TYPICAL_CV)
    models = ", ".join(
        f"{name} {display.amount('velocity_ms', velocity)}" for name, velocity in case.covering_models.items()
    )
    basis = (
        case.limit[0]
        if pump.line.durand_fl or pump.line.deposition_velocity
        else "the highest model that covers the case"
    )
    return f"V_L: {basis}" + (f"; at Cv {_TYPICAL_CV:.0%} the models give {models}" if models else "")
