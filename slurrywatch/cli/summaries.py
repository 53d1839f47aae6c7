"""The tables that `analyze` ends with."""

from collections import Counter
from typing import Any

from slurrywatch.cli.terminal import console, table
from slurrywatch.display import Display
from slurrywatch.plant.model import Plant

_MOST_POINTS = 40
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
    doubts = {
        alarm["pump"]: alarm["message"]
        for alarm in summary["alarms"][::-1]
        if alarm["subject"] == "consistency"
    }
    for pump_id in (pump_id for pump_id in summary["pumps"] if pump_id in doubts):
        out.print(f"{pump_id}: {doubts[pump_id]}", soft_wrap=True)
    counts = Counter(f"{alarm['kind']} ({alarm['severity']})" for alarm in summary["alarms"])
    out.print("Alarms: " + (", ".join(f"{count} × {kind}" for kind, count in counts.most_common()) or "none"))
    for note in summary["notes"]:
        out.print(f"Note: {note}", soft_wrap=True)


def show_points(plant: Plant, summary: dict[str, Any]) -> None:
    display, out = Display(plant.site), console()
    columns = {field: COLUMNS[field] for field in ("flow_m3h", "head_m", "efficiency_pct")}
    verdicts = {True: "within", False: "outside", None: ""}
    rows = [
        (
            pump_id,
            point["point"] or f"line {point['line']}",
            *(display.figure(field, point["values"][field]) for field in columns),
            *(display.number(point[f"{name}_deviation_pct"], 1) for name in ("head", "efficiency")),
            verdicts[point["within_tolerance"]],
        )
        for pump_id, pump in summary["pumps"].items()
        for point in pump["points"]
    ]
    titles = (
        "pump\n",
        "point\n",
        *headings(display, columns),
        "head off\ncurve %",
        "eff. off\ncurve %",
        "tolerance\n",
    )
    out.print(table(titles, rows[:_MOST_POINTS], numeric=range(2, 7)))
    if len(rows) > _MOST_POINTS:
        out.print(f"… and {len(rows) - _MOST_POINTS:,} more points")
    for pump_id, pump in summary["pumps"].items():
        if pump["curve_file"]:
            out.print(f"{pump_id}: its own curve is in {pump['curve_file']}", soft_wrap=True)
    for note in summary["notes"]:
        out.print(f"Note: {note}", soft_wrap=True)
