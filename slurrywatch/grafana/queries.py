"""InfluxQL that fits a plant's retention policy."""

from dataclasses import dataclass
from typing import Self

from slurrywatch.plant.model import Plant

# Names are users' text, so they reach a query only as an escaped pattern.
SITE = '"site" =~ /^${site:regex}$/'
PUMPS = SITE + ' AND "pump" =~ /^${pump:regex}$/'


@dataclass(frozen=True)
class Queries:
    retention_policy: str | None = None

    @classmethod
    def of(cls, plant: Plant | None) -> Self:
        return cls(plant.influxdb and plant.influxdb.retention_policy) if plant else cls()

    def table(self, measurement: str) -> str:
        """With the policy, which a data source cannot hold and Grafana passes on for no variable or annotation."""
        if not self.retention_policy:
            return f'"{measurement}"'
        policy = self.retention_policy.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{policy}"."{measurement}"'

    def latest(self, measurement: str, columns: dict[str, str], where: str, by: str = "") -> str:
        chosen = ", ".join(f'last("{field}") AS "{name}"' for name, field in columns.items())
        return f"SELECT {chosen} FROM {self.table(measurement)} WHERE {where}" + (
            f" GROUP BY {by}" if by else ""
        )

    def over_time(
        self, measurement: str, field: str, where: str, by: str = '"pump"', function: str = 'mean("{}")'
    ) -> str:
        gaps = "none" if measurement == "wear" else "null"
        chosen = (
            f"SELECT {function.format(field)} FROM {self.table(measurement)} WHERE {where} AND $timeFilter"
        )
        return f"{chosen} GROUP BY time($__interval), {by} fill({gaps})"
