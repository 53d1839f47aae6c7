"""Trends as SVG paths. The server draws them, because a chart library takes seconds over so many bands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.wear.hour import HOUR_MS
from slurrywatch.display import Display
from slurrywatch.store.trends import Trend
from slurrywatch.web.pages.axes import value_ticks
from slurrywatch.web.pages.pens import columns_of, scale_of
from slurrywatch.web.pages.tiles import Tile
from slurrywatch.web.pages.trend_view import TrendView

_BOX = 10_000  # the width and height of a chart in SVG units, so that whole numbers are fine enough
_HEADROOM = 0.08


@dataclass(frozen=True)
class Pen:
    """One pump's line and band. `lowest` and `highest` are of the whole range, and None unless all of it has them."""

    is_estimate: bool
    is_assumed: bool
    line: str
    band: str
    normal: str  # the line of a condition's normal level
    lowest: str | None
    highest: str | None
    readings: list[list[float | None]]  # the means, lowest and highest, for the cursor


@dataclass(frozen=True)
class Chart:
    """Places are in percent from the top."""

    field: str
    title: str
    decimals: int
    pens: list[Pen]
    ticks: list[tuple[float, str]]
    limits: list[tuple[float, str]]
    normal: tuple[float, float] | None

    @property
    def is_empty(self) -> bool:
        return not any(pen.line for pen in self.pens)


def charts(display: Display, view: TrendView, tiles: Sequence[Tile], trends: Sequence[Trend]) -> list[Chart]:
    """Each tile has a trend, with the rows of `columns_of` each pen. A usual pen without data gets no chart."""
    found, row = [], 0
    for pen in view.pens:
        rows = slice(row, row := row + len(columns_of(pen, tiles[0], tiles[0])))
        own = [
            replace(t, means=t.means[rows], lowest=t.lowest[rows], highest=t.highest[rows]) for t in trends
        ]
        found.append(_chart(display, view, pen, tiles, own))
    return [chart for chart in found if view.chosen_pens or not chart.is_empty]


def _chart(
    display: Display, view: TrendView, field: str, tiles: Sequence[Tile], trends: Sequence[Trend]
) -> Chart:
    scale = scale_of(display, field, tiles[0], trends[0].means)
    values = [scale.factor * np.array([t.means[0], t.lowest[0], t.highest[0], *t.means[1:]]) for t in trends]
    limits, normal = [(scale.factor * at, label) for at, label in scale.limits], scale.normal
    everything = np.concatenate([*map(np.ravel, values), [at for at, _ in limits]])
    known = everything[np.isfinite(everything)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    # A steady value gets some room, so that its last digit does not fill the chart.
    room = max(_HEADROOM * (high - low), 0.005 * abs(high), 10.0**-scale.decimals)
    bottom, top = low - room, high + room * (3 if limits else 1)  # a limit's label stands above it

    def place(value: float) -> float:
        return round(100 * min(max((top - value) / (top - bottom), 0), 1), 1)

    pens = []
    for tile, trend, own in zip(tiles, trends, values, strict=True):
        # An hour is drawn flat across its width: a slope to the next would pass for a slow change.
        shares = [0, 1] if trend.step >= HOUR_MS else [0.5]
        times = np.add.outer(trend.times, trend.step * np.array(shares)).ravel()
        x = _BOX * np.clip((times - view.period.start) / view.length, 0, 1)
        means, lowest, highest, *usual = np.repeat(_BOX * (top - own) / (top - bottom), len(shares), axis=1)
        is_whole = len(x) and (np.isnan(lowest) == np.isnan(means)).all() and not np.isnan(means).all()
        pens.append(
            Pen(
                tile.shown(field)[0] in tile.estimated,
                tile.is_assumed(tile.shown(field)[0]),
                _line(x, means),
                "".join(
                    f"M{_points(x[run], highest[run])} {_points(x[run][::-1], lowest[run][::-1])}z"
                    for run in _runs(~np.isnan(lowest + highest))
                ),
                _line(x, usual[0]) if usual else "",
                scale.figure(np.nanmin(trend.lowest[0])) if is_whole else None,
                scale.figure(np.nanmax(trend.highest[0])) if is_whole else None,
                np.where(np.isnan(own), np.array(None), own.round(scale.decimals + 2))[:3].tolist(),
            )
        )
    return Chart(
        field,
        scale.title,
        scale.decimals,
        pens,
        [(place(value), label) for value, label in value_ticks(display, bottom, top)],
        [(place(at), label) for at, label in limits],
        normal and (place(scale.factor * normal[1]), place(scale.factor * normal[0])),
    )


def _line(x: Floats, y: Floats) -> str:
    return "".join(f"M{_points(x[run], y[run])}h0" for run in _runs(~np.isnan(y)))


def _runs(is_known: Flags) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])


def _points(x: Floats, y: Floats) -> str:
    return " ".join(map(str, np.column_stack([x, y]).round().astype(int).ravel().tolist()))
