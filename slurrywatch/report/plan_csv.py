"""The shutdown plan, the lives and the comparison of parts as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from slurrywatch.report.samples_csv import spreadsheet_text

_Rows: TypeAlias = Iterable[dict[str, Any]]

_USE = ("running_hours", "starts", "tonnes")
_MARKS = ("at_least", "at_most", "estimated")
_CHANCES = ("chance_next_pct", "chance_after_pct")
_PLAN = (
    *(
        "pump",
        "area",
        "verdict",
        "forecast",
        "next_shutdown",
        "shutdown_after",
        *_CHANCES,
        "least_chance_pct",
    ),
    *("usage_pct", "head_loss_pct", "efficiency_loss_pct", "head_loss_limit_pct", "wear_estimated"),
    *("remaining_hours_p10", "remaining_hours_p50", "remaining_hours_p90"),
    *("since", "began_by", *_USE, "at_least", "estimated"),
    *(f"slower_{key}" for key in ("speed_rpm", "extra_hours", *_CHANCES, "flow_lost_pct", "solids_lost_tph")),
    *(f"adjustment_{key}" for key in ("gain_pct", "extra_hours", *_CHANCES)),
    "findings",
)
_LIVES = (
    *("pump", "part", "material", "supplier", "since", "began_by", "until", "ended_by", "is_running"),
    *("work_order", "head_loss_pct", *_USE, "cost", "cost_per_tonne", *_MARKS),
)
_PARTS = (
    *("part", "material", "supplier", "pumps", "lives_running", "lives_ended", "lives_compared"),
    *("running_hours", "shortest_hours", "longest_hours", "tonnes", "cost_per_tonne", *_MARKS),
)


def plan_csv(lines: _Rows) -> bytes:
    """Of the lower speeds, it has the lowest."""

    def flat(line: dict[str, Any]) -> dict[str, Any]:
        nested = {name: line[name] for name in ("remaining_hours", "adjustment")}
        nested["slower"] = line["slower"] and line["slower"][-1]
        cells = {f"{name}_{key}": value for name, own in nested.items() for key, value in (own or {}).items()}
        return line | cells | {"findings": line["findings"] + line["option_findings"]}

    return _csv(_PLAN, map(flat, lines))


def lives_csv(lives: _Rows) -> bytes:
    return _csv(_LIVES, lives)


def parts_csv(parts: _Rows) -> bytes:
    return _csv(_PARTS, parts)


def _cell(value: object) -> object:
    text = " ".join(value) if isinstance(value, list) else value
    return spreadsheet_text(text) if isinstance(text, str) else text


def _csv(columns: Sequence[str], rows: _Rows) -> bytes:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents
