"""`event`: log what was done to a pump, list what is logged, or take something back."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slurrywatch.cli.options import PlantFile
from slurrywatch.errors import InputError
from slurrywatch.plant.event_kinds import LISTED

if TYPE_CHECKING:
    from slurrywatch.model.events import LoggedEvent
    from slurrywatch.plant.model import Plant

_USER = "command line"  # in the journal


def event(
    plant_file: PlantFile,
    pump: Annotated[str, typer.Argument(metavar="PUMP")],
    kind: Annotated[
        str | None,
        typer.Argument(metavar="[KIND]", help=f"{LISTED}. Left out: list."),
    ] = None,
    time: Annotated[str | None, typer.Option(help='Such as "2026-03-02 08:00". [default: now]')] = None,
    note: Annotated[str | None, typer.Option(help="Free text.")] = None,
    density: Annotated[str | None, typer.Option(help='The lab\'s density, such as "1.46 t/m3".')] = None,
    gauge: Annotated[str | None, typer.Option(help="What the density gauge read then.")] = None,
    solids_sg: Annotated[str | None, typer.Option(help="Of a new ore.")] = None,
    d50: Annotated[str | None, typer.Option(help='Of a new ore or a sieve sample, such as "0.2 mm".')] = None,
    d95: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    sieve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A sieve analysis, in place of d50 and d95.")
    ] = None,
    remove: Annotated[str | None, typer.Option(metavar="ID", help="Take back this logged event.")] = None,
    speed: Annotated[str | None, typer.Option(help='The tachometer\'s reading, such as "448 rpm".')] = None,
    head_loss: Annotated[
        str | None, typer.Option(help='The wear found at an inspection, such as "4 %".')
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="The signal that a baseline is for. [default: all]")
    ] = None,
    work_order: Annotated[str | None, typer.Option(help="Its number.")] = None,
    cost: Annotated[str | None, typer.Option(help="Of the whole job, with its parts.")] = None,
    part: Annotated[
        list[str] | None,
        typer.Option(help='A part that was fitted, as "name; material; supplier; cost"; may be repeated.'),
    ] = None,
    measurement: Annotated[
        list[str] | None, typer.Option(help='Such as "front gap = 2.5 mm"; may be repeated.')
    ] = None,
) -> None:
    """Log a rebuild, an adjustment, a change of ore or a lab sample, also while the service runs."""
    from slurrywatch.cli.options import option
    from slurrywatch.plant.base import require_known
    from slurrywatch.plant.load import load_plant
    from slurrywatch.service.logbook import checked_event, log, take_back
    from slurrywatch.store import events
    from slurrywatch.store.database import Database

    plant = load_plant(plant_file)
    with option("PUMP"):
        require_known(pump, plant.pumps, "pump")
    given: dict[str, object] = {
        "time": time,
        "note": note,
        "density": density,
        "gauge": gauge,
        "solids_sg": solids_sg,
        "d50": d50,
        "d95": d95,
        "speed": speed,
        "head_loss": head_loss,
        "condition": condition,
        "work_order": work_order,
        "cost": cost,
        "parts": [_part(text) for text in part or ()],
        "measurements": _measurements(measurement or []),
    }
    if kind is None and (sieve or any(given.values())):
        raise InputError("name the kind of event, such as rebuild")
    if sieve:
        from slurrywatch.plant.sieves import SieveConfig

        if d50 or d95:
            raise InputError("give --sieve or --d50, not both")
        given |= SieveConfig.from_file(sieve).sizes_as_text()
    new = None if kind is None else checked_event(plant, pump, given | {"kind": kind})
    stored, was_removed = [], False
    for folder in _stores_of(plant, pump, all_of_them=new is not None):
        with Database(folder, create=True) as db, db.transaction():
            was_removed |= bool(remove and take_back(plant, db, remove, _USER))
            if new:
                log(plant, db, new, _USER)
            stored += events.read(db)
    if remove and not was_removed:
        raise InputError(f"--remove: no event {remove!r} is logged")
    _show(plant, pump, stored)


def _part(text: str) -> dict[str, str]:
    keys, values = ("name", "material", "supplier", "cost"), [each.strip() for each in text.split(";")]
    if len(values) > len(keys) or not values[0]:
        raise InputError(
            f'--part: write {text[:40]!r} as "impeller; high chrome; Acme; 12000", or its beginning'
        )
    return {key: value for key, value in zip(keys, values, strict=False) if value}


def _measurements(texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (each.strip() for each in text.rpartition("="))
        if not name:
            raise InputError(f'--measurement: write {text[:40]!r} as "front gap = 2.5 mm"')
        if name in found:
            raise InputError(f"--measurement: {name[:40]!r} is given twice")
        found[name] = value
    return found


def _show(plant: "Plant", pump_id: str, stored: "list[LoggedEvent]") -> None:
    from slurrywatch.cli.terminal import console, table
    from slurrywatch.display import Display
    from slurrywatch.model.events import events_by_pump

    display = Display(plant.site)
    rows = [
        (each.id if each in stored else "plant file", display.time(each.time), each.kind, _details(each))
        for each in events_by_pump(plant, stored)[pump_id]
    ]
    console().print(table(("id", "time", "kind", ""), rows) if rows else f"No event is logged for {pump_id}.")


def _details(logged: "LoggedEvent") -> str:
    def written(value: object) -> str:
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    values = [
        f"{key} {written(value)}"
        for key, value in logged.as_json().items()
        if isinstance(value, float) or (value and key in ("condition", "work_order"))
    ]
    lines = [
        " ".join([*values, logged.note]).strip(),
        *("; ".join(written(value) for value in each if value is not None) for each in logged.parts),
        *(f"{each.name} = {written(each.value)} {each.unit}" for each in logged.measurements),
    ]
    return "\n".join(filter(None, lines))


def _stores_of(plant: "Plant", pump_id: str, *, all_of_them: bool) -> list[Path]:
    """The whole plant's and its area's: either may be the one that the service runs on, now or later."""
    area = plant.pumps[pump_id].area
    folders = [plant.store.path, *([plant.for_area(area).store.path] if area else [])]
    return [folder for folder in folders if all_of_them or folder.exists()]
