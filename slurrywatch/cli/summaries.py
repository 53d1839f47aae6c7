"""The table that `analyze` ends with."""

from collections import Counter
from typing import Any

from slurrywatch.cli.terminal import console, table
from slurrywatch.display import Display
from slurrywatch.model.events import LoggedEvent, events_by_pump
from slurrywatch.plant.model import Plant

#: The fields that fit in a terminal, under short headings.
COLUMNS = {
    "flow_m3h": "flow",
    "head_m": "head",
    "efficiency_pct": "eff.",
    "head_ratio": "HR",
    "efficiency_ratio": "ER",
    "npsha_m": "NPSHa",
    "velocity_ms": "V",
    "deposition_velocity_ms": "V_L",
}


def headings(display: Display, columns: dict[str, str]) -> list[str]:
    return [f"{name}\n{display.unit(field)}" for field, name in columns.items()]


def show_summary(plant: Plant, summary: dict[str, Any]) -> None:
    display, out = Display(plant.site), console()
    rows = [
        (
            pump_id,
            display.number(pump["running_hours"], 1),
            *(
                display.marked(
                    display.figure(field, pump["medians"][field]), field in pump["estimated_fields"]
                )
                for field in COLUMNS
            ),
            display.marked(
                display.figure("head_loss_pct", pump["wear"]["head_loss_pct"]), pump["wear"]["estimated"]
            ),
        )
        for pump_id, pump in summary["pumps"].items()
    ]
    out.print("Medians while running, and wear at the end:")
    out.print(table(("pump\n", "ran\nh", *headings(display, COLUMNS), "wear\n%"), rows, numeric=range(1, 12)))
    for pump_id, pump in summary["pumps"].items():
        if pump["wear"]["remaining_hours"]:
            out.print(f"{pump_id}: {pump['wear']['findings'][0]}", soft_wrap=True)
    counts = Counter(f"{alarm['kind']} ({alarm['severity']})" for alarm in summary["alarms"])
    out.print("Alarms: " + (", ".join(f"{count} × {kind}" for kind, count in counts.most_common()) or "none"))
    for note in summary["notes"]:
        out.print(f"Note: {note}", soft_wrap=True)


def show_events(plant: Plant, pump_id: str, stored: list[LoggedEvent]) -> None:
    display, rows = Display(plant.site), []
    for event in events_by_pump(plant, stored)[pump_id]:
        values = [f"{key} {value:g}" for key, value in event.as_json().items() if isinstance(value, float)]
        rows.append(
            (
                event.id if event in stored else "plant file",
                display.time(event.time),
                event.kind,
                " ".join([*values, event.note]),
            )
        )
    console().print(table(("id", "time", "kind", ""), rows) if rows else f"No event is logged for {pump_id}.")
