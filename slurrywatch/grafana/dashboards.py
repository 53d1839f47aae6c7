"""The four dashboards. Their thresholds are the default limits, as a guide; alarms come from the service."""

from slurrywatch.duty.fields import FIELDS
from slurrywatch.grafana import panels
from slurrywatch.grafana.panels import ADVISORY, CRITICAL, DATA_SOURCE, NORMAL, WARNING, Json, style, target
from slurrywatch.influx.measurements import CURVE_POINTS
from slurrywatch.plant.alarms import PumpAlarms
from slurrywatch.plant.pumps import WearConfig

# Names are users' text, so they reach a query only as an escaped pattern.
_SITE = '"site" =~ /^${site:regex}$/'
_PUMPS = _SITE + ' AND "pump" =~ /^${pump:regex}$/'
_FRESH = "time > now() - 2m"  # an older value would pass for a live one
_THIS_HOUR = "time > now() - 3h"

_TITLES = {
    "overview": "Plant overview",
    "pump": "Pump detail",
    "wear": "Wear and maintenance",
    "health": "Collector health",
}
_ALARMS, _WEAR = PumpAlarms(), WearConfig()
_STEPS: dict[str, panels.Steps] = {
    "velocity_ratio": [
        (None, CRITICAL),
        (_ALARMS.deposition.critical, WARNING),
        (_ALARMS.deposition.warning, NORMAL),
        (_ALARMS.high_velocity.ratio, ADVISORY),
    ],
    "npsh_margin_m": [(None, CRITICAL), (0, WARNING), (_ALARMS.cavitation.margin, NORMAL)],
    "head_loss_pct": [
        (None, NORMAL),
        (100 * _WEAR.head_loss_limit * _WEAR.warning_share, WARNING),
        (100 * _WEAR.head_loss_limit, CRITICAL),
    ],
}
_STATE = style(words=[("no data", "purple"), ("stopped", "gray"), ("starting", NORMAL), ("running", NORMAL)])
_ALARM = style(words=[("none", "gray"), ("advisory", ADVISORY), ("warning", WARNING), ("critical", CRITICAL)])
_PUMP_LINK: Json = {
    "links": [
        {
            "title": "Pump detail",
            "url": "/d/slurrywatch-pump?${site:queryparam}&var-pump=${__value.raw:percentencode}&${__url_time_range}",
        }
    ]
}


def _shown(field: str) -> Json:
    return style(field, steps=_STEPS.get(field, ()))


def _latest(measurement: str, columns: dict[str, str], where: str, by: str = "") -> str:
    chosen = ", ".join(f'last("{field}") AS "{name}"' for name, field in columns.items())
    return f'SELECT {chosen} FROM "{measurement}" WHERE {where}' + (f" GROUP BY {by}" if by else "")


def _means(measurement: str, field: str, where: str, by: str = '"pump"', function: str = 'mean("{}")') -> str:
    gaps = "none" if measurement == "wear" else "null"
    chosen = f'SELECT {function.format(field)} FROM "{measurement}" WHERE {where} AND $timeFilter'
    return f"{chosen} GROUP BY time($__interval), {by} fill({gaps})"


def _trend(field: str, measurement: str = "pump") -> Json:
    return panels.series(
        FIELDS[field].label, [target(_means(measurement, field, _PUMPS), alias="$tag_pump")], _shown(field)
    )


def _alarm_table(where: str) -> Json:
    inner = _latest(
        "alarm_state",
        {"active": "active", "message": "message"},
        f"{where} AND {_FRESH}",
        '"pump", "kind", "severity", "subject"',
    )
    query = f'SELECT "pump", "kind", "severity", "message" FROM ({inner}) WHERE "active" = 1'
    columns: dict[str, Json] = {
        "severity": {"custom.width": 90},
        "pump": _PUMP_LINK | {"custom.width": 140},
        "kind": {"custom.width": 130},
        "message": {},
    }
    return panels.table("Active alarms", [query], columns, ("severity", False), (24, 6))


def _overview() -> list[Json]:
    fields = {
        FIELDS[name].label: name for name in ("flow_m3h", "head_m", "efficiency_pct", "density_kgm3", *_STEPS)
    }
    queries = [
        _latest(
            "status",
            {"Alarm": "alarm", "State": "state", "Estimated": "estimated"},
            f"{_PUMPS} AND {_FRESH}",
            '"pump"',
        ),
        _latest("pump", fields, f"{_PUMPS} AND {_FRESH}", '"pump"'),
    ]
    columns = {"pump": _PUMP_LINK, "Alarm": _ALARM, "State": _STATE, "Estimated": {}} | {
        label: _shown(name) for label, name in fields.items()
    }
    return [
        panels.table("Pumps, worst first", queries, columns, ("Alarm", True)),
        _alarm_table(_SITE),
        panels.timeline(
            "Worst alarm", _means("status", "alarm", _PUMPS, function='max("{}")'), "$tag_pump", _ALARM
        ),
        _trend("velocity_ratio"),
        _trend("npsh_margin_m"),
    ]


def _pump() -> list[Json]:
    duty = '"curve_flow_m3h" AS "Flow", "curve_head_m" AS "{}" FROM "status" WHERE ' + _PUMPS.replace(
        "{", "{{"
    ).replace("}", "}}")
    chart = panels.curve_chart(
        "Duty point, at the speed of the design curve",
        f'SELECT "flow_m3h" AS "Flow", "water_head_m" AS "Water", "slurry_head_m" AS "Slurry" FROM "curve"'
        f" WHERE {_PUMPS} AND time > now() - 2d ORDER BY time DESC LIMIT {CURVE_POINTS}",
        f"SELECT {duty.format('Trail')} AND $timeFilter ORDER BY time DESC LIMIT 1000",
        f"SELECT {duty.format('Now')} AND {_FRESH} ORDER BY time DESC LIMIT 1",
    )
    return [
        panels.stat("State", _latest("status", {"value": "state"}, f"{_PUMPS} AND {_FRESH}"), _STATE),
        *(
            panels.stat(
                FIELDS[field].label,
                _latest("pump", {"value": field}, f"{_PUMPS} AND {_FRESH}"),
                _shown(field),
            )
            for field in ("flow_m3h", "head_m", *_STEPS)
        ),
        panels.table(
            "Estimated, not measured",
            [_latest("status", {"Estimated": "estimated"}, f"{_PUMPS} AND {_FRESH}", '"pump"')],
            {"pump": {}, "Estimated": {}},
            ("pump", False),
            (24, 4),
        ),
        _alarm_table(_PUMPS),
        chart,
        *map(
            _trend,
            (
                "velocity_ratio",
                "npsh_margin_m",
                "flow_m3h",
                "head_m",
                "efficiency_pct",
                "density_kgm3",
                "speed_rpm",
                "motor_power_kw",
            ),
        ),
    ]


def _wear() -> list[Json]:
    hours = style(unit="h")
    columns = {
        "Head lost": ("head_loss_pct", _shown("head_loss_pct")),
        "Efficiency lost": ("efficiency_loss_pct", _shown("efficiency_loss_pct")),
        "Wear limit on": ("limit_date", {}),
        "Basis": ("forecast", {}),
        "Estimated": ("estimated", {}),
        "Running hours": ("life_hours", hours),
        "Extra energy a day": ("extra_kwh_per_day", style(unit="kWh")),
    }
    query = _latest(
        "wear", {name: field for name, (field, _) in columns.items()}, f"{_PUMPS} AND {_THIS_HOUR}", '"pump"'
    )

    def trend(title: str, field: str, shown: Json) -> Json:
        return panels.series(title, [target(_means("wear", field, _PUMPS), alias="$tag_pump")], shown)

    left = [
        target(_means("wear", f"remaining_p{p}_h", _PUMPS), alias=f"$tag_pump P{p}") for p in (10, 50, 90)
    ]
    return [
        panels.table(
            "Pumps by life left",
            [query],
            {"pump": _PUMP_LINK} | {name: shown for name, (_, shown) in columns.items()},
            ("Wear limit on", False),
        ),
        _trend("head_loss_pct", "wear"),
        _trend("efficiency_loss_pct", "wear"),
        panels.series("Running hours to the wear limit", left, hours),
        trend("Head lost to solids", "solids_effect_pct", style(unit="%", decimals=1)),
        trend("Extra energy a day", "extra_kwh_per_day", style(unit="kWh")),
        trend("Extra cost a day", "extra_cost_per_day", style()),
    ]


def _health() -> list[Json]:
    def total(title: str, field: str, shown: Json) -> Json:
        inner = _latest("service", {"value": field}, f"{_SITE} AND {_FRESH}", '"area"')
        return panels.stat(title, f'SELECT sum("value") FROM ({inner})', shown)

    def rate(title: str, measurement: str, field: str, tag: str) -> Json:
        query = _means(measurement, field, _SITE, f'"{tag}"', 'non_negative_derivative(max("{}"), 1s)')
        return panels.series(
            title, [target(query, alias=f"{field} $tag_{tag}")], style(unit="per s", decimals=1)
        )

    none_wanted = style(steps=[(None, NORMAL), (1, WARNING)])
    up = style(words=[("lost", WARNING), ("answers", "gray")])
    return [
        total("Pumps watched", "pumps", style() | panels.when_absent("SILENT", CRITICAL)),
        total("Scans missed", "scans_missed", none_wanted),
        total("Scans not stored", "scans_dropped", none_wanted),
        total(
            "Batches waiting for InfluxDB", "influx_backlog", style(steps=[(None, NORMAL), (100, WARNING)])
        ),
        total("Lines rejected", "influx_rejected", none_wanted),
        total("Store size", "store_bytes", style() | {"unit": "decbytes"}),
        panels.timeline("Sources", _means("source", "up", _SITE, '"source"', 'min("{}")'), "$tag_source", up),
        rate("Pump samples", "service", "samples", "area"),
        rate("Failed polls", "source", "failures", "source"),
    ]


def _variable(name: str, query: str, *, several: bool) -> Json:
    current = {"current": {"text": ["All"], "value": ["$__all"]}, "allValue": ".*"} if several else {}
    made = {"type": "query", "name": name, "label": name.title(), "datasource": DATA_SOURCE, "query": query}
    return made | {"refresh": 1, "sort": 1, "multi": several, "includeAll": several} | current


def _link(name: str) -> Json:
    """With the site alone, since "All" or several pumps would mix them on the page of one."""
    return {
        "type": "link",
        "title": _TITLES[name],
        "url": f"/d/slurrywatch-{name}?${{site:queryparam}}",
        "icon": "dashboard",
        "tooltip": "",
        "tags": [],
    } | dict.fromkeys(("asDropdown", "targetBlank", "includeVars", "keepTime"), False)


def _dashboard(name: str, since: str, content: list[Json], *, pumps: str | None) -> Json:
    variables = [_variable("site", 'SHOW TAG VALUES FROM "pump" WITH KEY = "site"', several=False)]
    if pumps:
        variables.append(
            _variable(
                "pump",
                f'SHOW TAG VALUES FROM "pump" WITH KEY = "pump" WHERE {_SITE}',
                several=pumps == "several",
            )
        )
    where = {
        "wear": f"{_PUMPS} AND \"kind\" = 'wear'",
        "health": f"{_SITE} AND \"kind\" = 'communication'",
    }.get(name, _PUMPS)
    query = (
        f'SELECT "message", "pump", "kind", "severity" FROM "alarm" WHERE {where} AND $timeFilter LIMIT 500'
    )
    alarms = target(query, as_table=True) | {
        "refId": "Anno",
        "fromAnnotations": True,
        "textColumn": "message",
        "tagsColumn": "pump,kind,severity",
    }
    return {
        "uid": f"slurrywatch-{name}",
        "title": _TITLES[name],
        "tags": ["slurrywatch"],
        "schemaVersion": 41,
        "graphTooltip": 1,
        "time": {"from": f"now-{since}", "to": "now"},
        "refresh": "5m" if name == "wear" else "10s",
        "templating": {"list": variables},
        "annotations": {
            "list": [
                {
                    "name": "Alarms",
                    "datasource": DATA_SOURCE,
                    "enable": True,
                    "iconColor": WARNING,
                    "target": alarms,
                }
            ]
        },
        "links": [_link(other) for other in _TITLES if other != name],
        "panels": panels.laid_out(content),
    }


def dashboards() -> list[Json]:
    return [
        _dashboard("overview", "6h", _overview(), pumps="several"),
        _dashboard("pump", "6h", _pump(), pumps="one"),
        _dashboard("wear", "90d", _wear(), pumps="several"),
        _dashboard("health", "6h", _health(), pumps=None),
    ]
