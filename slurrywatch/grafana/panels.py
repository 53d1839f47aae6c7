"""The kinds of panel that the dashboards are made of."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from slurrywatch.duty.fields import FIELDS

Json: TypeAlias = dict[str, Any]
Steps: TypeAlias = Sequence[tuple[float | None, str]]

DATA_SOURCE = {"type": "influxdb", "uid": "slurrywatch-influxdb"}
NORMAL, ADVISORY, WARNING, CRITICAL = "text", "light-blue", "orange", "red"

_UNITS = {"%": "percent", "": "none"}  # the rest are suffixes, or Grafana would turn 1,200 m into 1.2 km
_LEGEND = {"displayMode": "list", "placement": "bottom", "showLegend": True, "calcs": []}
_TOOLTIP = {"mode": "multi", "sort": "none"}


def target(query: str, *, as_table: bool = False, alias: str = "") -> Json:
    shape = "table" if as_table else "time_series"
    return {
        "datasource": DATA_SOURCE,
        "rawQuery": True,
        "query": query,
        "resultFormat": shape,
        "alias": alias,
    }


def style(
    field: str | None = None,
    *,
    unit: str = "",
    decimals: int = 0,
    steps: Steps = (),
    words: Sequence[tuple[str, str]] = (),
) -> Json:
    """`words` are the text and colour for the values 0, 1, 2 and so on."""
    if field:
        unit, decimals = FIELDS[field].unit, FIELDS[field].decimals
    thresholds = [{"value": value, "color": colour} for value, colour in steps or [(None, NORMAL)]]
    made: Json = {
        "unit": _UNITS.get(unit, f"suffix:{unit}"),
        "decimals": decimals,
        "noValue": "–",
        "thresholds": {"mode": "absolute", "steps": thresholds},
    }
    if words:
        options = {
            str(value): {"text": text, "color": colour, "index": value}
            for value, (text, colour) in enumerate(words)
        }
        made["mappings"] = [{"type": "value", "options": options}]
    if thresholds[0]["color"] != NORMAL:  # an absent value would take the lowest step's colour
        made |= when_absent("–", NORMAL)
    return made


def spelled_out(codes: Mapping[str, str]) -> Json:
    options = {code: {"text": text, "index": index} for index, (code, text) in enumerate(codes.items())}
    return {"mappings": [{"type": "value", "options": options}]}


def when_absent(text: str, colour: str) -> Json:
    options = {"match": "null", "result": {"text": text, "color": colour}}
    return {"noValue": text, "mappings": [{"type": "special", "options": options}]}


def _override(name: str, properties: Json) -> Json:
    return {
        "matcher": {"id": "byName", "options": name},
        "properties": [{"id": key, "value": value} for key, value in properties.items()],
    }


def _panel(
    kind: str,
    title: str,
    size: tuple[int, int],
    targets: Sequence[Json],
    options: Json,
    defaults: Json,
    overrides: Sequence[Json] = (),
) -> Json:
    return {
        "type": kind,
        "title": title,
        "pluginVersion": "11.6.0",  # without it Grafana rewrites an xychart's options
        "datasource": DATA_SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "targets": [each | {"refId": chr(ord("A") + index)} for index, each in enumerate(targets)],
        "options": options,
        "fieldConfig": {"defaults": defaults, "overrides": list(overrides)},
    }


def stat(title: str, query: str, shown: Json, width: int = 4, *, is_text: bool = False) -> Json:
    options = {
        "graphMode": "none",
        "colorMode": "value",
        "justifyMode": "auto",
        "textMode": "value",
        "wideLayout": True,
        "showPercentChange": False,
        "percentChangeColorMode": "standard",
        "orientation": "auto",
        "reduceOptions": {
            "values": False,
            "calcs": ["lastNotNull"],
            "fields": "/^value$/" if is_text else "",
        },
    }
    return _panel("stat", title, (width, 4), [target(query, as_table=is_text)], options, shown)


def or_estimate(panel: Json, query: str) -> Json:
    """The stat with a second query, for a pump that has an estimate in place of the reading."""
    config = panel["fieldConfig"]
    marked = _override("estimated", {"unit": f"{config['defaults']['unit']}, estimated"})
    return panel | {
        "targets": [*panel["targets"], target(query, alias="estimated") | {"refId": "B"}],
        "fieldConfig": config | {"overrides": [marked]},
    }


def series(title: str, targets: Sequence[Json], shown: Json, width: int = 12) -> Json:
    has_limits = len(shown["thresholds"]["steps"]) > 1
    custom = {
        "lineWidth": 2,
        "showPoints": "auto",
        "thresholdsStyle": {"mode": "dashed" if has_limits else "off"},
    }
    defaults = shown | {"color": {"mode": "palette-classic"}, "custom": custom}
    return _panel(
        "timeseries", title, (width, 8), targets, {"legend": _LEGEND, "tooltip": _TOOLTIP}, defaults
    )


def timeline(title: str, query: str, alias: str, shown: Json) -> Json:
    options = {
        "showValue": "auto",
        "rowHeight": 0.8,
        "mergeValues": True,
        "perPage": 20,
        "tooltip": _TOOLTIP | {"mode": "single"},
    }
    # Coloured by thresholds, Grafana would merge the values by threshold and ignore the words.
    defaults = shown | {"color": {"mode": "fixed", "fixedColor": "gray"}, "custom": {"fillOpacity": 60}}
    return _panel(
        "state-timeline",
        title,
        (24, 7),
        [target(query, alias=alias)],
        options | {"legend": _LEGEND | {"showLegend": False}},
        defaults,
    )


def table(
    title: str,
    query: str,
    columns: dict[str, Json],
    sort: tuple[str, bool],
    size: tuple[int, int] = (24, 9),
) -> Json:
    """`sort` is a column, and whether its highest value comes first."""
    options = {
        "frameIndex": 0,
        "showHeader": True,
        "cellHeight": "sm",
        "sortBy": [{"displayName": sort[0], "desc": sort[1]}],
    }
    coloured = {"custom.cellOptions": {"type": "color-text"}}
    overrides = [_override(name, shown | coloured) for name, shown in columns.items() if shown]
    made = _panel("table", title, size, [target(query, as_table=True)], options, style(), overrides)
    keep = {"id": "filterFieldsByName", "options": {"include": {"names": list(columns)}}}
    order = {
        "id": "organize",
        "options": {"indexByName": {name: index for index, name in enumerate(columns)}},
    }
    return made | {"transformations": [keep, order]}


def curve_chart(title: str, curve_query: str, trail_query: str, now_query: str) -> Json:
    """The queries give Flow with Water and Slurry, with Trail, and with Now."""

    looks: dict[str, tuple[str, Json]] = {
        "Water": ("gray", {"custom.show": "lines", "custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}),
        "Slurry": ("text", {"custom.show": "lines"}),
        "Trail": ("blue", {"custom.pointSize.fixed": 4}),
        "Now": ("text", {"custom.pointSize.fixed": 16}),
    }
    overrides = [
        _override(name, {"color": {"mode": "fixed", "fixedColor": colour}} | more)
        for name, (colour, more) in looks.items()
    ]
    overrides.append(_override("Flow", style("flow_m3h")))
    options = {
        # The manual mapping picks frames by their index, which shifts when a query finds nothing.
        "mapping": "auto",
        "series": [{"x": {"matcher": {"id": "byName", "options": "Flow"}}}],
        "legend": _LEGEND,
        "tooltip": _TOOLTIP | {"mode": "single"},
    }
    targets = [target(query, as_table=True) for query in (curve_query, trail_query, now_query)]
    defaults = style("head_m") | {"custom": {"show": "points", "lineWidth": 2}}
    return _panel("xychart", title, (12, 16), targets, options, defaults, overrides)


def laid_out(panels: Sequence[Json]) -> list[Json]:
    """Each in the topmost, then leftmost, place where it fits."""
    bottoms, placed = [0] * 24, []
    for number, panel in enumerate(panels, start=1):
        width, height = panel["gridPos"]["w"], panel["gridPos"]["h"]
        y, x = min((max(bottoms[x : x + width]), x) for x in range(25 - width))
        bottoms[x : x + width] = [y + height] * width
        placed.append(panel | {"id": number, "gridPos": {"x": x, "y": y, "w": width, "h": height}})
    return placed
