"""The commands that get a plant file right: init, check and probe."""

from pathlib import Path
from typing import Annotated

import typer

from slurrywatch.cli.options import PlantFile
from slurrywatch.errors import InputError, ServiceError


def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("plant.yaml")) -> None:
    """Write a starter plant file, with a tag list and the schema for editors beside it."""
    from importlib.resources import files

    from slurrywatch.plant.schema import plant_schema

    target = path if path.suffix and not path.is_dir() else path / "plant.yaml"
    starters = files("slurrywatch.plant")
    if not _write_new(target, starters.joinpath("starter.yaml").read_bytes()):
        raise InputError("exists already, and is left as it is", target)
    beside = {
        "tags.csv": starters.joinpath("starter-tags.csv").read_bytes(),
        "plant.schema.json": plant_schema().encode(),
    }
    print(f"Wrote {target}.")
    for name, content in beside.items():
        other = target.with_name(name)
        print(
            f"Wrote {other}."
            if _write_new(other, content)
            else f"{other} exists already, and is left as it is."
        )
    print(f"Edit the plant file and the tag list, then run: slurrywatch check {target}")


def _write_new(path: Path, content: bytes) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        if path.exists():
            return False
        raise InputError(f"cannot be written: {error.strerror}", path) from error
    return True


def schema() -> None:
    """Print the plant file's JSON Schema, for editors."""
    from slurrywatch.plant.schema import plant_schema

    print(plant_schema(), end="")


def check(plant_file: PlantFile) -> None:
    """Validate a plant file, warn of likely mistakes, and say what each pump cannot have and why."""
    from slurrywatch.cli.checking import describe_plant, warnings_of
    from slurrywatch.plant.load import load_plant

    plant = load_plant(plant_file, live=True)
    if plant.notifications:
        from slurrywatch.service.notifier import recipients_by_route

        recipients_by_route(plant)
    print(f"{plant_file} is valid.")
    print("\n".join(describe_plant(plant)))
    if warnings := warnings_of(plant):
        print("", *(f"Warning: {warning}" for warning in warnings), sep="\n")


def probe(
    plant_file: PlantFile,
    browse: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="List this OPC UA source's nodes.")
    ] = None,
    node: Annotated[str | None, typer.Option(help="The node to browse from.")] = None,
) -> None:
    """Read each signal once, and show what came back."""
    import logging

    from slurrywatch.cli import probing, terminal
    from slurrywatch.plant.load import load_plant

    plant = load_plant(plant_file, live=True)
    terminal.start_logging(logging.ERROR)
    if browse is not None:
        probing.show_nodes(plant, browse, node)
    elif failed := probing.show_signals(plant):
        raise ServiceError(f"signals without a usable value: {failed}")


def notify(
    plant_file: PlantFile,
    route: Annotated[str | None, typer.Argument(metavar="[ROUTE]", help="Left out: every route.")] = None,
) -> None:
    """Send a test notification."""
    from slurrywatch.cli import terminal
    from slurrywatch.cli.options import option
    from slurrywatch.display import Display
    from slurrywatch.notifications.messages import trial_message
    from slurrywatch.notifications.recipients import recipients_of
    from slurrywatch.plant.base import require_known
    from slurrywatch.plant.load import load_plant

    plant = load_plant(plant_file, live=True)
    terminal.start_logging()
    if not plant.notifications:
        raise InputError("has no 'notifications'", plant_file)
    with option("ROUTE"):
        require_known(route, plant.notifications, "route")
    display, failed = Display(plant.site), []
    for name in [route] if route else plant.notifications:
        recipients = recipients_of(name, plant.notifications[name])
        missed = [
            place for place, each in enumerate(recipients, 1) if not each.send(trial_message(display, name))
        ]
        if missed:
            failed.append(
                name
                + f" (recipient {', '.join(map(str, missed))} of {len(recipients)})" * (len(recipients) > 1)
            )
        else:
            print(f"{name}: delivered")
    if failed:
        raise ServiceError(f"not delivered: {', '.join(failed)}; check the URL, the login and the server")
