"""`plan`: which pumps to rebuild at the next shutdown, and what their lives have cost."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slurrywatch.cli.options import Area, PlantFile, option, plant_or_area
from slurrywatch.cli.stored import Pumps, chosen, store_to_read

if TYPE_CHECKING:
    from slurrywatch.display import Display


def plan(
    plant_file: PlantFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write plan.csv, lives.csv and parts.csv there.")
    ] = None,
    least_chance: Annotated[
        str | None,
        typer.Option(
            help='Rebuild a pump whose chance is lower, such as "90 %". [default: as in the plant file]'
        ),
    ] = None,
    pumps: Pumps = None,
    area: Area = None,
) -> None:
    """List the pumps to rebuild at the next shutdown, from the store, also while the service runs."""
    from slurrywatch.atomic_file import replacing
    from slurrywatch.display import Display
    from slurrywatch.planning.comparison import tallies_of
    from slurrywatch.planning.plan import judged, line_of
    from slurrywatch.planning.stored import stored_histories
    from slurrywatch.planning.summary import life_figures, tally_figures
    from slurrywatch.plant.base import Quantity
    from slurrywatch.report.plan_csv import lives_csv, parts_csv, plan_csv
    from slurrywatch.wall_clock import now_ms

    plant = plant_or_area(plant_file, area)
    with option("--least-chance"):
        share = Quantity("share", "1 %", "99 %")
        least = None if least_chance is None else round(100 * share(f"{least_chance.rstrip('% ')} %"), 4)
    pump_ids, display = (
        chosen(list(plant.pumps), pumps),
        Display(plant.site.model_copy(update={"language": "en"})),
    )
    lines, lives = [], []
    with store_to_read(plant) as db:
        for history in stored_histories(plant, db, pump_ids, now_ms()):
            lines.append(line_of(history, display))
            lives += history.lives() if out else []
    lines = judged(lines, least)
    _show(display, lines)
    if out:
        files = {
            "plan.csv": plan_csv(lines),
            "lives.csv": lives_csv(life_figures(life, plant.site.zone) for life in lives),
            "parts.csv": parts_csv(map(tally_figures, tallies_of(lives))),
        }
        for name, data in files.items():
            with replacing(out / name) as file:
                file.write(data)
        print(f"Wrote plan.csv, lives.csv and parts.csv in {out}")


def _show(display: "Display", lines: list[dict[str, Any]]) -> None:
    from slurrywatch.cli.terminal import console, table
    from slurrywatch.planning import words
    from slurrywatch.planning.plan import TO_REBUILD

    def chance(percent: int | None, date: str | None) -> str:
        return f"{percent} % to {display.iso_date(date)}" if percent else "–"

    rows = [
        (
            line["pump"],
            words.verdict(display, line["verdict"]),
            chance(line["chance_next_pct"], line["next_shutdown"]),
            chance(line["chance_after_pct"], line["shutdown_after"]),
            *(words.figure(display, line, key) for key in ("running_hours", "starts", "tonnes")),
        )
        for line in lines
    ]
    out, headings = (
        console(),
        ("pump", "advice", "next", "one after", "hours", "starts", words.tonne(display)),
    )
    out.print("Chances of lasting to the shutdowns, and use since the last rebuild:")
    out.print(table(headings, rows, numeric=range(2, 7)))
    for line in lines:
        texts = line["findings"] + (_options(display, line) if line["verdict"] in TO_REBUILD else [])
        for text in texts:
            out.print(f"{line['pump']}: {text}", soft_wrap=True)
    if not any(line["next_shutdown"] for line in lines):
        out.print("No shutdown is coming. Give the dates under `shutdowns` in the plant file.")


def _options(display: "Display", line: dict[str, Any]) -> list[str]:
    def bought(each: dict[str, Any]) -> str:
        chances = [f"{each[key]} %" for key in ("chance_next_pct", "chance_after_pct") if each[key]]
        return f"buys {display.number(each['extra_hours'])} h" + f" (chances {' and '.join(chances)})" * bool(
            chances
        )

    texts = [
        f"{display.amount('speed_rpm', each['speed_rpm'])} {bought(each)},"
        f" and gives up {each['flow_lost_pct']:.0f} % of the flow"
        + f", or {display.amount('solids_tph', each['solids_lost_tph'])}" * bool(each["solids_lost_tph"])
        + "."
        for each in line["slower"]
    ]
    if line["adjustment"]:
        texts.append(f"An adjustment now {bought(line['adjustment'])}.")
    return [*texts, *line["option_findings"]]
