"""A test sheet's steady points, and how far each is from the pump's curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Floats, floats, positive
from collector.files.points import Place
from collector.readings import Quality
from slurrywatch.duty.fields import FIELDS, needs_of, why_absent
from slurrywatch.model.samples import Samples, State, rounded
from slurrywatch.plant.model import Plant
from slurrywatch.report.summary import medians


@dataclass(frozen=True)
class PumpPoints:
    """`samples` has a row for each of `places`."""

    plant: Plant
    id: str
    places: list[Place]
    samples: Samples

    def __getitem__(self, column: str) -> Floats:
        return floats(self.samples[column][:, 0])

    @property
    def tolerance_pct(self) -> float:
        return 100 * self.plant.pumps[self.id].wear.tolerance

    def deviation_pct(self, name: str) -> Floats:
        """Of `head` or `efficiency` from the curve, less what the solids explain."""
        return 100 * (self[f"{name}_ratio"] / positive(self[f"{name}_ratio_expected"]) - 1)

    def as_json(self) -> list[dict[str, Any]]:
        head, efficiency = self.deviation_pct("head"), self.deviation_pct("efficiency")
        worst, needs = np.fmax(np.abs(head), np.abs(efficiency)), needs_of(self.plant, self.id)
        columns = {column: self[column].tolist() for column in self.samples.columns}
        points = []
        for row, place in enumerate(self.places):
            state = State(int(columns["state"][row]))
            quality = {
                name: Quality(int(columns[f"quality:{name}"][row]))
                for name in self.plant.pumps[self.id].signals
            }
            absent = [
                field
                for field in ("head_m", "efficiency_pct", "head_ratio", "head_ratio_expected")
                if np.isnan(columns[field][row]) and not needs[field].lacks
            ]
            is_judged = not absent and not np.isnan(worst[row])
            is_outside = worst[row] > self.tolerance_pct
            points.append(
                {
                    "point": place.name or None,
                    "file": place.path.name,
                    "line": place.line,
                    "state": state.label,
                    "values": {field: rounded(columns[field][row]) for field in FIELDS},
                    "head_deviation_pct": rounded(head[row]),
                    "efficiency_deviation_pct": rounded(efficiency[row]),
                    "within_tolerance": False if is_outside else is_judged or None,
                    "note": why_absent(needs[absent[0]], state, quality, absent[0]) if absent else None,
                }
            )
        return points


@dataclass(frozen=True)
class SheetData:
    plant: Plant
    pumps: list[PumpPoints]
    notes: list[str]


def sheet_summary(data: SheetData, curve_files: dict[str, str]) -> dict[str, Any]:
    """summary.json, with null for all that needs time."""
    return {
        "site": data.plant.site.name,
        "start": None,
        "end": None,
        "pumps": {
            pump.id: {
                "running_hours": None,
                "medians": medians(pump.samples.rows(pump["state"] != State.STOPPED)),
                "wear": dict.fromkeys(("head_loss_pct", "efficiency_loss_pct", "remaining_hours")),
                "tolerance_pct": rounded(pump.tolerance_pct),
                "points": pump.as_json(),
                "curve_file": curve_files.get(pump.id),
            }
            for pump in data.pumps
        },
        "alarms": [],
        "notes": data.notes,
    }
