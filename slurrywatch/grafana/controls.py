"""What a dashboard has beside its panels: the lists of sites and pumps, and the marks for alarms."""

from slurrywatch.grafana.panels import DATA_SOURCE, WARNING, Json, target
from slurrywatch.grafana.queries import SITE, Queries

# Without a bound, InfluxDB 3 lists only the last day.
_TIME_SHOWN = "time >= ${__from}ms AND time <= ${__to}ms"
_WITH_THE_TIME = 2  # when Grafana reads a list again


def variable(ask: Queries, tag: str, measurements: tuple[str, ...], *, several: bool) -> Json:
    """The sites, or the chosen site's pumps, that have data in the time shown."""
    where = _TIME_SHOWN if tag == "site" else f"{SITE} AND {_TIME_SHOWN}"
    query = f'SHOW TAG VALUES FROM {", ".join(map(ask.table, measurements))} WITH KEY = "{tag}" WHERE {where}'
    current = {"current": {"text": ["All"], "value": ["$__all"]}, "allValue": ".*"} if several else {}
    made = {"type": "query", "name": tag, "label": tag.title(), "datasource": DATA_SOURCE, "query": query}
    return made | {"refresh": _WITH_THE_TIME, "sort": 1, "multi": several, "includeAll": several} | current


def pump_marks(ask: Queries, where: str, kind: str | None) -> Json:
    return _marks(ask, "Pump alarms", f"{where} AND \"pump\" != ''", kind, ("pump", "severity"))


def plant_marks(ask: Queries, kind: str | None) -> Json:
    """Alarms without a pump have a query of their own, since Grafana drops a row with an empty column."""
    return _marks(ask, "Plant alarms", f"{SITE} AND \"pump\" = ''", kind, ("severity",))


def _marks(ask: Queries, name: str, where: str, kind: str | None, tags: tuple[str, ...]) -> Json:
    columns = ", ".join(f'"{column}"' for column in ("message", "kind", *tags))
    where += f" AND \"kind\" = '{kind}'" if kind else ""
    query = f"SELECT {columns} FROM {ask.table('alarm')} WHERE {where} AND $timeFilter ORDER BY time DESC LIMIT 500"
    read = {
        "refId": "Anno",
        "fromAnnotations": True,
        "titleColumn": "alarm.kind",  # Grafana wants the whole name here, and only a part of it below
        "textColumn": "message",
        "tagsColumn": ",".join(tags),
    }
    return {
        "name": name,
        "datasource": DATA_SOURCE,
        "enable": True,
        "iconColor": WARNING,
        "target": target(query, as_table=True) | read,
    }
