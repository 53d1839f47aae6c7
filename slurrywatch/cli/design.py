"""`design`: the worksheet for one duty."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slurrywatch.cli.options import PlantFile, option
from slurrywatch.errors import InputError

if TYPE_CHECKING:
    from slurrywatch.display import Display

_STYLES = {"ok": "", "caution": "yellow", "fail": "bold red", "unknown": "dim"}
_COMPARED = {
    "velocity_ratio": ("V/V_L", "velocity_ratio"),
    "system_head_m": ("head", "head_m"),
    "speed_rpm": ("speed", "speed_rpm"),
    "efficiency_pct": ("eff.", "efficiency_pct"),
    "npsh_margin_m": ("NPSH margin", "npsh_margin_m"),
    "energy_kwh_m3": ("energy", "energy_kwh_m3"),
    "energy_kwh_t": ("energy", "energy_kwh_t"),
}


def design(
    plant_file: PlantFile,
    pump: Annotated[str | None, typer.Option(metavar="ID", help="Needed where there are several.")] = None,
    flow: Annotated[str | None, typer.Option(help='Of the whole line, such as "600 l/s".')] = None,
    solids: Annotated[str | None, typer.Option(help='Dry solids, such as "1500 t/h".')] = None,
    cw: Annotated[str | None, typer.Option(help='Solids by weight, such as "50 %".')] = None,
    cv: Annotated[str | None, typer.Option(help="Solids by volume.")] = None,
    density: Annotated[str | None, typer.Option(help="Of the mixture.")] = None,
    suction_level: Annotated[str, typer.Option(help="The sump's level above the pump's centreline.")] = "0 m",
    suction_loss: Annotated[str | None, typer.Option(help="In place of the plant file's.")] = None,
    speed: Annotated[str | None, typer.Option(help="Hold this speed, and find the trim.")] = None,
    bore: Annotated[
        list[str] | None, typer.Option(help="Compare the line in this bore; may be repeated.")
    ] = None,
    rank: Annotated[bool, typer.Option("--rank", help="Rank the plant file's curves for this duty.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curves into this HTML file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Check a pump against a duty: the Warman worksheet, with a verdict for each step."""
    import json

    from rich.text import Text

    from slurrywatch.atomic_file import replacing
    from slurrywatch.cli.terminal import console, table
    from slurrywatch.design.drawing import draw
    from slurrywatch.design.study import Request, Study, figures_of
    from slurrywatch.display import Display
    from slurrywatch.plant.base import require_known
    from slurrywatch.plant.load import load_plant, validated

    plant = load_plant(plant_file)
    if pump is None and len(plant.pumps) > 1:
        raise InputError(f"give --pump, one of {', '.join(list(plant.pumps)[:24])}")
    pump = pump or next(iter(plant.pumps))
    with option("--pump"):
        require_known(pump, plant.pumps, "pump")
    given = {
        "flow": flow,
        "solids": solids,
        "cw": cw,
        "cv": cv,
        "density": density,
        "speed": speed,
        "bore": bore,
    }
    try:
        request = validated(Request, given | {"suction_level": suction_level, "suction_loss": suction_loss})
    except InputError as error:
        key, _, cause = str(error).partition(": ")
        raise InputError(f"--{key.partition('.')[0].replace('_', '-')}: {cause}") from None
    study = Study(plant, pump, request)
    steps = list(study.worksheet.steps())
    options = {"bores": study.bores(), "curves": study.curves() if rank else []}
    if plot:
        with replacing(plot) as file:
            file.write(draw(study.worksheet, pump, steps).encode())
    if as_json:
        print(json.dumps({"pump": pump} | figures_of(steps) | options, indent=2, ensure_ascii=False))
        return
    console().print(
        table(
            (pump, "verdict", ""),
            [(step.name, Text(step.verdict, _STYLES[step.verdict]), step.text) for step in steps],
        )
    )
    for rows in filter(None, options.values()):
        _show_options(Display(plant.site), rows)


def _show_options(display: "Display", options: list[dict[str, Any]]) -> None:
    from slurrywatch.cli.terminal import console, table

    rows = [
        (
            each.get("curve") or f"{each['bore_mm']:g} mm",
            *(display.figure(field, each[key]) for key, (_, field) in _COMPARED.items()),
            ", ".join(each["fails"]),
        )
        for each in options
    ]
    headings = (f"{label}\n{display.unit(field)}" for label, field in _COMPARED.values())
    console().print("", table(("best first\n", *headings, "fails on\n"), rows, numeric=range(1, 8)))
