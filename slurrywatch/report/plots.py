"""Plotly figures as plain data, in one calm style. Colour is kept for what is abnormal."""

import html
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from collector.readings import Times
from slurrywatch.display import Display
from slurrywatch.model.samples import rounded

Figure: TypeAlias = dict[str, Any]
Trace: TypeAlias = dict[str, Any]

INK = "#1f2830"
GREY = "#7b858e"
QUIET = "#4f5a64"
PANEL = "#eceef0"
BLUE = "#2b5c8a"
PALE = "rgba(43,92,138,0.13)"
SHADE = "rgba(120,130,140,0.14)"


def numbers(values: ArrayLike) -> list[float | None]:
    return [rounded(value) for value in np.ravel(values).tolist()]


def clock_times(display: Display, times: Times) -> list[str]:
    """Plotly knows no time zones, so it is given the site's clock readings."""
    return [
        f"{datetime.fromtimestamp(time / 1000, display.site.zone):%Y-%m-%d %H:%M:%S}"
        for time in times.tolist()
    ]


def line(name: str, x: list[Any], y: ArrayLike, colour: str, dash: str = "solid", width: float = 2) -> Trace:
    style = {"color": colour, "dash": dash, "width": width}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": html.escape(name),
        "x": x,
        "y": numbers(y),
        "line": style,
    }


def dots(name: str, x: list[Any], y: ArrayLike, colour: str = BLUE) -> Trace:
    few = len(x) < 60
    marker = {"color": colour, "size": 9 if few else 4, "opacity": 0.85 if few else 0.4}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": html.escape(name),
        "x": x,
        "y": numbers(y),
        "marker": marker,
    }


def band(name: str, x: list[Any], low: ArrayLike, high: ArrayLike, colour: str = PALE) -> Trace:
    known = np.flatnonzero(np.isfinite(np.ravel(low)) & np.isfinite(np.ravel(high)))
    outline = np.concatenate([np.ravel(low)[known], np.ravel(high)[known[::-1]]])
    trace = line(name, [x[index] for index in (*known, *known[::-1])], outline, colour, width=0)
    return trace | {"fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}


def marker_line(axis: str, at: float | str, label: str, colour: str = GREY) -> dict[str, Any]:
    """A labelled line across the plot, at a value on the x or y axis."""
    across = "y" if axis == "x" else "x"
    place = {f"{axis}0": at, f"{axis}1": at, f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
    anchor = {"textposition": "start", "textangle": 0, "xanchor": "left", "yanchor": "bottom"}
    if axis == "x":
        anchor |= {"textposition": "end", "yanchor": "top"}
    text = {"text": html.escape(label), "font": {"size": 11, "color": colour}, **anchor}
    return {"type": "line", "line": {"color": colour, "dash": "dot", "width": 1.5}, "label": text, **place}


def figure(
    display: Display,
    traces: list[Trace],
    x_title: str,
    y_title: str,
    shapes: list[dict[str, Any]] | None = None,
) -> Figure:
    axis = {"gridcolor": "#e2e5e8", "zeroline": False, "automargin": True, "linecolor": "#b9c0c6"}
    layout = {
        "xaxis": {**axis, "title": {"text": x_title, "standoff": 6}},
        "yaxis": {**axis, "title": {"text": y_title, "standoff": 8}},
        "shapes": shapes or [],
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "font": {"size": 11}},
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "separators": ". " if display.site.language == "en" else ", ",
    }
    return {"data": traces, "layout": layout, "config": _config(display)}


def on_grey(plot: Figure) -> Figure:
    """For a plot whose good region is white, as it is on the overview's tiles."""
    return plot | {"layout": plot["layout"] | {"plot_bgcolor": PANEL}}


def _config(display: Display) -> dict[str, Any]:
    """Plotly's bundle has only English dates."""
    calendar, language = display.calendar, display.site.language
    dates = {
        "shortMonths": calendar.months,
        "dayMonth": calendar.named_day,
        "dayMonthYear": f"{calendar.named_day} %Y",
    }
    locales = {language: {"dictionary": {}, "format": dates}}
    return {
        "displayModeBar": False,
        "responsive": True,
        "showTips": False,
        "locale": language,
        "locales": locales,
    }
