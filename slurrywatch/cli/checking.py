"""What `check` says about a valid plant."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterator

from slurrywatch.commissioning.addresses import address_warnings
from slurrywatch.commissioning.names import name_warnings
from slurrywatch.commissioning.sizes import size_warnings
from slurrywatch.design.case import Case
from slurrywatch.display import Display
from slurrywatch.duty.fields import STAND_INS, needs_of
from slurrywatch.duty.needs import assumptions
from slurrywatch.errors import ServiceError
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump
from slurrywatch.plant.units import DAY
from slurrywatch.service.store_setup import orphans, pending_renames
from slurrywatch.store import limits, unfinished
from slurrywatch.store.database import FILE_NAME, Database
from slurrywatch.store.other_stores import stored_ids, untaken_pasts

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
    yield ""
    yield from _describe_store(plant)
    for area in plant.areas:
        yield from (f"  {advice}" for advice in untaken_pasts(plant.for_area(area)))


def warnings_of(plant: Plant) -> list[str]:
    """What is valid, but is probably a mistake."""
    alike: dict[str, list[str]] = defaultdict(list)
    for pump_id in plant.pumps:
        for warning in size_warnings(plant, pump_id):
            alike[warning].append(pump_id)
    return [
        *name_warnings(plant),
        *address_warnings(plant),
        *(f"{', '.join(ids)}: {warning}" for warning, ids in alike.items()),
    ]


def _describe_store(plant: Plant) -> Iterator[str]:
    store = plant.store
    conditions = sum(len(pump.conditions) for pump in plant.pumps.values())
    raw, rolled_up = limits.retention(store, len(plant.pumps), plant.scan, conditions)
    yield f"Store: keeps about {raw / DAY:.3g} days of samples and {rolled_up / DAY / 365.25:.3g} years of roll-ups."
    if raw < store.raw_retention or rolled_up < store.rollup_retention:
        yield "  store.max_size allows no more, which is less than the retention asks. Early deletion raises an alarm."
    of_areas = {plant.for_area(area).store.path for area in plant.areas}
    for folder in (store.path, *sorted(store.path.glob("area-*"))):
        if not (folder / FILE_NAME).exists():
            continue
        if folder not in (store.path, *of_areas):
            yield f"  {folder} is the store of an area that the plant file does not name. Rename it with the area."
            continue
        try:
            with Database(folder, upgrade=False) as db:
                renames, lost = pending_renames(plant, db), orphans(plant, db)
                halfway = list(unfinished.advice(db, dict(stored_ids(plant))))
        except (ServiceError, sqlite3.Error) as error:
            yield f"  {error}"
            continue
        yield from (f"  The data of {old} will be carried over to {new}." for old, new in renames.items())
        yield from (f"  {advice}" for advice in halfway)
        if lost:
            yield (
                f"  {folder} has data of {', '.join(lost)}, which the plant file does not name."
                " Give a renamed pump 'renamed_from', or list one that is gone in 'retired_pumps'."
            )


def _describe_pump(plant: Plant, pump_id: str, display: Display) -> Iterator[str]:
    pump, needs = plant.pumps[pump_id], needs_of(plant, pump_id)
    unneeded = {field for fields in STAND_INS.values() for field in fields if needs[field].lacks}
    needs = {field: need for field, need in needs.items() if field not in unneeded}
    lacking: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for field, need in needs.items():
        lacking[need.lacks].append(field)
    yield f"computes {len(lacking.pop((), []))} of {len(needs)} fields"
    for lacks, fields in lacking.items():
        yield f"no {', '.join(fields)}: needs {'; '.join(lacks)}"
    unwired = [name for name, signal in pump.channels.items() if not (signal.source or signal.value)]
    if unwired and plant.sources:
        yield f"not read by the service, for want of a source: {', '.join(unwired)}"
    if (density := pump.signals.get("density")) and (density.unit or "").strip() in ("%", "pct"):
        yield "note: the density's % is taken as solids by weight; write '% v/v' if it is by volume"
    if plant.slurry_of(pump).is_viscous and plant.curve_of(pump) is not plant.water_curve_of(pump):
        yield "note: the curve is corrected for the carrier's viscosity"
    voltage, speed = pump.signals.get("voltage"), pump.signals.get("speed")
    if "motor_power" not in pump.signals and voltage and voltage.value and speed and not speed.value:
        yield "note: a fixed voltage overstates the power at lower speeds, unless the current is the drive's input"
    for name, condition in pump.conditions.items():
        limits = zip(("warning", "critical"), condition.alarm_limits, strict=True)
        side = "above" if condition.sign > 0 else "below"
        given = [
            f"{severity} {side} {at:.4g} {condition.unit}" for severity, at in limits if not math.isnan(at)
        ]
        yield f"condition {name}: {', '.join(given) or 'no limits'}"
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
