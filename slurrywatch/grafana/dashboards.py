"""The dashboards. Their thresholds are the default limits, as a guide; alarms come from the service."""

from collector.readings import Quality
from slurrywatch.duty.fields import FIELDS, STAND_INS, USUAL_TRENDS
from slurrywatch.grafana import controls, panels
from slurrywatch.grafana.panels import ADVISORY, CRITICAL, NORMAL, WARNING, Json, style, target
from slurrywatch.grafana.queries import PUMPS, SERVES_PUMPS, SITE, Queries, interval
from slurrywatch.influx.intervals import EXTREMES
from slurrywatch.influx.status import ASSUMED, CURVE_POINTS, STATUS_FIELDS
from slurrywatch.plant.alarms import PumpAlarms
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import WearConfig
from slurrywatch.wear.words import BASES

_THIS_HOUR = "time > now() - 3h"

_TITLES = {
    "overview": "Plant overview",
    "pump": "Pump detail",
    "wear": "Wear and maintenance",
    "conditions": "Bearings and other conditions",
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


def _extremes(ask: Queries, measurement: str, field: str, where: str, by: str, alias: str) -> list[Json]:
    """Where the points are means, so that a short dip still shows."""
    return [
        target(ask.extreme_over_time(measurement, field, kind, where, by), alias=alias.format(kind))
        for kind in (EXTREMES.get(field, ()) if ask.interval else ())
    ]


def _trend(ask: Queries, field: str, measurement: str = "pump") -> Json:
    targets = [target(ask.over_time(measurement, field, PUMPS), alias="$tag_pump")]
    if field in STAND_INS:
        targets.append(
            target(ask.over_time(measurement, STAND_INS[field][0], PUMPS), alias="$tag_pump, estimated")
        )
    if field in ASSUMED:
        targets.append(target(ask.over_time("status", ASSUMED[field], PUMPS), alias="$tag_pump, assumed"))
    if measurement == "pump":
        targets += _extremes(ask, measurement, field, PUMPS, '"pump"', "$tag_pump, {}")
    if field in STAND_INS:
        targets += _extremes(
            ask, measurement, STAND_INS[field][0], PUMPS, '"pump"', "$tag_pump, estimated, {}"
        )
    return panels.series(FIELDS[field].label, targets, _shown(field))


def _stat(ask: Queries, field: str) -> Json:
    made = panels.stat(FIELDS[field].label, ask.present({"value": field}), _shown(field))
    if field in STAND_INS:
        return panels.or_estimate(made, ask.present({"value": STAND_INS[field][0]}))
    return made


def _alarm_table(ask: Queries, where: str) -> Json:
    inner = ask.latest(
        "alarm_state",
        {name: name for name in ("active", "message", "rank")},
        f"{where} AND {ask.fresh}",
        '"area", "pump", "kind", "severity", "subject"',
    )
    query = f'SELECT "pump", "kind", "rank" AS "Severity", "message" FROM ({inner}) WHERE "active" = 1'
    columns: dict[str, Json] = {
        "Severity": _ALARM | {"custom.width": 100},
        "pump": _PUMP_LINK | {"custom.width": 140},
        "kind": {"custom.width": 130},
        "message": {},
    }
    return panels.table("Active alarms", query, columns, ("Severity", True), (24, 6))


def _overview(ask: Queries) -> list[Json]:
    fields = {FIELDS[name].label: name for name in STATUS_FIELDS}
    query = ask.latest(
        "status",
        {"State": "state", "Alarm": "alarm", "Estimated": "estimated"} | fields,
        f"{PUMPS} AND {ask.fresh}",
        '"pump"',
    )
    columns = {"pump": _PUMP_LINK, "Alarm": _ALARM, "State": _STATE, "Estimated": {}} | {
        label: _shown(name) for label, name in fields.items()
    }
    return [
        panels.table("Pumps, worst first", query, columns, ("Alarm", True)),
        _alarm_table(ask, SITE),
        panels.timeline(
            "Worst alarm", ask.over_time("status", "alarm", PUMPS, function='max("{}")'), "$tag_pump", _ALARM
        ),
        _trend(ask, "velocity_ratio"),
        _trend(ask, "npsh_margin_m"),
    ]


def _pump(ask: Queries) -> list[Json]:
    chart = panels.curve_chart(
        "Duty point, at the speed of the design curve",
        f'SELECT "flow_m3h" AS "Flow", "water_head_m" AS "Water", "slurry_head_m" AS "Slurry" FROM {ask.table("curve")}'
        f" WHERE {PUMPS} AND time > now() - 2d ORDER BY time DESC LIMIT {CURVE_POINTS}",
        f'SELECT "curve_flow_m3h" AS "Flow", "curve_head_m" AS "Trail" FROM {ask.table("status")}'
        f" WHERE {PUMPS} AND $timeFilter ORDER BY time DESC LIMIT 1000",
        ask.present({"Flow": "curve_flow_m3h", "Now": "curve_head_m"}),
    )
    return [
        panels.stat("State", ask.latest("status", {"value": "state"}, f"{PUMPS} AND {ask.fresh}"), _STATE),
        *(_stat(ask, field) for field in ("flow_m3h", "head_m", *_STEPS)),
        panels.table(
            "Estimated, not measured",
            ask.latest("status", {"Estimated": "estimated"}, f"{PUMPS} AND {ask.fresh}", '"pump"'),
            {"pump": {}, "Estimated": {}},
            ("pump", False),
            (24, 4),
        ),
        _alarm_table(ask, f"{SITE} AND {SERVES_PUMPS}"),
        chart,
        *(_trend(ask, field) for field in USUAL_TRENDS),
    ]


def _wear(ask: Queries) -> list[Json]:
    hours = style(unit="h")
    columns = {
        "Head lost": ("head_loss_pct", _shown("head_loss_pct")),
        "Efficiency lost": ("efficiency_loss_pct", _shown("efficiency_loss_pct")),
        "Wear limit on": ("limit_date", {}),
        "Basis": ("forecast", panels.spelled_out(BASES)),
        "Estimated": ("estimated", {}),
        "Running hours": ("life_hours", hours),
        "Extra energy a day": ("extra_kwh_per_day", style(unit="kWh")),
    }
    fields = {"Wear limit on": "limit_date"} | {name: field for name, (field, _) in columns.items()}
    query = ask.latest("wear", fields, f"{PUMPS} AND {_THIS_HOUR}", '"pump"')

    def trend(title: str, field: str, shown: Json) -> Json:
        return panels.series(title, [target(ask.over_time("wear", field, PUMPS), alias="$tag_pump")], shown)

    left = [
        target(ask.over_time("wear", f"remaining_p{p}_h", PUMPS), alias=f"$tag_pump P{p}")
        for p in (10, 50, 90)
    ]
    return [
        panels.table(
            "Pumps by life left",
            query,
            {"pump": _PUMP_LINK} | {name: shown for name, (_, shown) in columns.items()},
            ("Wear limit on", False),
        ),
        _trend(ask, "head_loss_pct", "wear"),
        _trend(ask, "efficiency_loss_pct", "wear"),
        panels.series("Running hours to the wear limit", left, hours),
        trend("Head lost to solids", "solids_effect_pct", style(unit="%", decimals=1)),
        trend("Extra energy a day", "extra_kwh_per_day", style(unit="kWh")),
        trend("Extra cost a day", "extra_cost_per_day", style()),
    ]


def _conditions(ask: Queries) -> list[Json]:
    chosen, number = f'{PUMPS} AND "name" =~ /^${{name:regex}}$/', style(decimals=2)
    fields = {
        "Quality": "quality",
        "Value": "value",
        "Normal": "normal",
        "Warning": "warning",
        "Critical": "critical",
    }
    fields["Limit in"] = "remaining_p50_h"
    columns = {"pump": _PUMP_LINK, "name": {}, "unit": {}} | dict.fromkeys(fields, number)
    columns["Quality"] = style(words=[(each.label, WARNING if each else "gray") for each in Quality])
    columns["Limit in"] = style(unit="h")
    by = '"pump", "name", "unit"'
    query = ask.latest("condition_status", fields, f"{chosen} AND {ask.fresh}", by)
    targets = [
        target(ask.over_time("condition", field, chosen, by), alias=f"$tag_pump{label} ($tag_unit)")
        for field, label in (("value", ""), ("normal", ", normal"))
    ]
    targets += _extremes(ask, "condition", "value", chosen, by, "$tag_pump, {} ($tag_unit)")
    return [
        panels.table("Conditions", query, columns, ("pump", False)),
        _alarm_table(ask, f"{PUMPS} AND \"kind\" = 'condition'"),
        panels.series("$name", targets, number, 24)
        | {"repeat": "name", "repeatDirection": "h", "maxPerRow": 2},
    ]


def _health(ask: Queries) -> list[Json]:
    def total(title: str, field: str, shown: Json) -> Json:
        inner = ask.latest("service", {"value": field}, f"{SITE} AND {ask.fresh}", '"area"')
        return panels.stat(title, f'SELECT sum("value") FROM ({inner})', shown)

    def rate(title: str, measurement: str, field: str, tag: str) -> Json:
        query = ask.over_time(measurement, field, SITE, f'"{tag}"', 'non_negative_derivative(max("{}"), 1s)')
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
        panels.timeline(
            "Sources", ask.over_time("source", "up", SITE, '"source"', 'min("{}")'), "$tag_source", up
        ),
        rate("Pump samples", "service", "samples", "area"),
        rate("Failed polls", "source", "failures", "source"),
    ]


def _without_gaps(ask: Queries, panel: Json) -> Json:
    """No interval of a trend may be shorter than the time between two points."""
    shortest = {"timeseries": 10, "state-timeline": 30}.get(panel["type"])
    return (
        panel | {"interval": interval(max(shortest, ask.status_period, ask.point_period))}
        if shortest
        else panel
    )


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


def _dashboard(ask: Queries, name: str, since: str, content: list[Json], *, pumps: str | None) -> Json:
    # A pump without values has a status.
    listed_from = {"wear": ("wear",), "conditions": ("condition", "condition_status")}.get(
        name, ("pump", "status")
    )
    variables = [controls.variable(ask, "site", listed_from, several=False)]
    if pumps:
        variables.append(controls.variable(ask, "pump", listed_from, several=pumps == "several"))
    if name == "conditions":  # its panel repeats for each, so "All" must be the list itself
        variables.append(controls.variable(ask, "name", listed_from, several=True) | {"allValue": ""})
    marks = {
        "conditions": [controls.pump_marks(ask, PUMPS, "condition")],
        "overview": [controls.pump_marks(ask, PUMPS, None), controls.plant_marks(ask, None)],
        "pump": [controls.pump_marks(ask, PUMPS, None), controls.plant_marks(ask, "communication")],
        "wear": [controls.pump_marks(ask, PUMPS, "wear")],
        "health": [controls.pump_marks(ask, SITE, "communication"), controls.plant_marks(ask, None)],
    }[name]
    return {
        "uid": f"slurrywatch-{name}",
        "title": _TITLES[name],
        "tags": ["slurrywatch"],
        "schemaVersion": 41,
        "graphTooltip": 1,
        "time": {"from": f"now-{since}", "to": "now"},
        "refresh": {"wear": "5m", "conditions": "1m"}.get(name, "10s"),
        "templating": {"list": variables},
        "annotations": {"list": marks},
        "links": [_link(other) for other in _TITLES if other != name],
        "panels": panels.laid_out([_without_gaps(ask, panel) for panel in content]),
    }


def dashboards(plant: Plant | None = None) -> list[Json]:
    ask = Queries.of(plant)
    return [
        _dashboard(ask, "overview", "6h", _overview(ask), pumps="several"),
        _dashboard(ask, "pump", "6h", _pump(ask), pumps="one"),
        _dashboard(ask, "wear", "90d", _wear(ask), pumps="several"),
        _dashboard(ask, "conditions", "30d", _conditions(ask), pumps="several"),
        _dashboard(ask, "health", "6h", _health(ask), pumps=None),
    ]
