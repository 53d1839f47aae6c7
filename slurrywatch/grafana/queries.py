"""InfluxQL that fits a plant's retention policy and scan."""

import math
import re
from dataclasses import dataclass
from typing import Self

from slurrywatch.influx.lines import tag_value
from slurrywatch.influx.status import STATUS_EVERY_MS
from slurrywatch.plant.model import Plant

# Names are users' text, so they reach a query only as an escaped pattern.
SITE = '"site" =~ /^${site:regex}$/'
PUMPS = SITE + ' AND "pump" =~ /^${pump:regex}$/'
#: The alarm of a link has no pump, but lists those that it serves between tabs.
SERVES_PUMPS = r'("pump" =~ /^${pump:regex}$/ OR "pumps" =~ /\t${pump:regex}\t/)'


def exactly(name: str) -> str:
    """A pattern for the name alone. A dollar sign gets brackets, or Grafana could take it for a macro."""
    return "/^" + re.sub(r"[\\^*+?.()|[\]{}/]", r"\\\g<0>", tag_value(name)).replace("$", "[$]") + "$/"


def interval(seconds: float) -> str:
    """Rounded up to one unit, since Grafana would cut 90 s down to 1 min."""
    unit, size = ("h", 3600) if seconds >= 3600 else ("m", 60) if seconds >= 60 else ("s", 1)
    return f"{math.ceil(seconds / size)}{unit}"


@dataclass(frozen=True)
class Queries:
    scan: float = 1.0
    retention_policy: str | None = None
    interval: float | None = None  # between the points of `pump` and `condition`, if they are means

    @classmethod
    def of(cls, plant: Plant | None) -> Self:
        if plant and plant.influxdb:
            return cls(plant.scan, plant.influxdb.retention_policy, plant.influxdb.interval)
        return cls(plant.scan) if plant else cls()

    @property
    def point_period(self) -> float:
        """The most seconds from one point of `pump` to the next."""
        return math.ceil(self.scan / self.interval) * self.interval if self.interval else self.scan

    @property
    def status_period(self) -> float:
        """The seconds from one status to the next, which is written with the first scan after it is due."""
        scan_ms = round(1000 * self.scan)
        return math.ceil(STATUS_EVERY_MS / scan_ms) * scan_ms / 1000

    def patience(self, at_least: int) -> int:
        """The seconds after which a status is overdue. One scan may be missed."""
        return max(at_least, math.ceil(2.5 * self.status_period))

    @property
    def fresh(self) -> str:
        """An older value would pass for a live one."""
        return f"time > now() - {self.patience(120)}s"

    def table(self, measurement: str) -> str:
        """With the policy, which a data source cannot hold and Grafana passes on for no variable or annotation."""
        if not self.retention_policy:
            return f'"{measurement}"'
        policy = self.retention_policy.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{policy}"."{measurement}"'

    def latest(self, measurement: str, columns: dict[str, str], where: str, by: str = "") -> str:
        """The fields of the newest point. Every point must have the first of them.

        A last() for each would reach back to older points for those that the newest leaves out.
        """
        (first_name, first), *others = columns.items()
        chosen = ", ".join(
            [f'last("{first}") AS "{first_name}"', *(f'"{field}" AS "{name}"' for name, field in others)]
        )
        return f"SELECT {chosen} FROM {self.table(measurement)} WHERE {where}" + (
            f" GROUP BY {by}" if by else ""
        )

    def present(self, columns: dict[str, str]) -> str:
        """Of one pump's newest status. There is no row if it lacks the first of these fields."""
        newest = self.latest("status", {"state": "state"} | columns, f"{PUMPS} AND {self.fresh}")
        names = ", ".join(f'"{name}"' for name in columns)
        first = next(iter(columns))  # InfluxQL has no IS NOT NULL
        return f'SELECT {names} FROM ({newest}) WHERE "{first}" >= 0 OR "{first}" < 0'

    def over_time(
        self, measurement: str, field: str, where: str, by: str = '"pump"', function: str = 'mean("{}")'
    ) -> str:
        gaps = "none" if measurement == "wear" else "null"
        chosen = (
            f"SELECT {function.format(field)} FROM {self.table(measurement)} WHERE {where} AND $timeFilter"
        )
        return f"{chosen} GROUP BY time($__interval), {by} fill({gaps})"

    def extreme_over_time(
        self, measurement: str, field: str, kind: str, where: str, by: str = '"pump"'
    ) -> str:
        """`kind` is "lowest" or "highest"."""
        function = 'min("{}")' if kind == "lowest" else 'max("{}")'
        return self.over_time(measurement, f"{field}_{kind}", where, by, function)
