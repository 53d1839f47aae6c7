"""What `check` says about a valid plant."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from analytics import deposition, mixture, water
from slurrywatch.display import Display
from slurrywatch.pipeline.capabilities import assumptions, needs_of
from slurrywatch.pipeline.ore import D95_OVER_D50
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_TYPICAL_CW = 0.4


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
    for pump_id, pump in plant.pumps.items():
        alike[tuple(_describe_pump(plant, pump, display))].append(pump_id)
    for lines, pump_ids in alike.items():
        yield f"\n{', '.join(pump_ids)}"
        yield from (f"  {line}" for line in lines)


def _describe_pump(plant: Plant, pump: Pump, display: Display) -> Iterator[str]:
    needs = needs_of(plant, pump)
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
    slurry, line = plant.slurry_of(pump), pump.line
    own = (
        "the site's own value"
        if line.deposition_velocity
        else line.durand_fl and f"Durand, F_L {line.durand_fl:g}"
    )
    if not (slurry.d50 and slurry.solids_sg and line.bore):
        return f"V_L: {own}"
    solids, carrier = 1000 * slurry.solids_sg, slurry.carrier_density or water.density(slurry.temperature)
    case = deposition.SlurryLine(
        line.bore,
        mixture.volume_concentration(mixture.mixture_density(_TYPICAL_CW, solids, carrier), solids, carrier),
        slurry.d50,
        slurry.d95 or D95_OVER_D50 * slurry.d50,
        solids,
        carrier,
        slurry.carrier_viscosity or water.viscosity(slurry.temperature),
        slurry.sphericity,
    )
    found = zip(deposition.by_model(case).tolist(), deposition.MODELS, strict=True)
    covering = sorted(
        ((velocity, model.name) for velocity, model in found if not np.isnan(velocity)), reverse=True
    )
    spread = ", ".join(f"{name} {display.amount('velocity_ms', velocity)}" for velocity, name in covering)
    return f"V_L: {own or 'the highest model that covers the case'}; at Cw {_TYPICAL_CW:.0%} the models give {spread}"
