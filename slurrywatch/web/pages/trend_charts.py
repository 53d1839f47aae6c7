"""Trends as SVG paths. The server draws them, because a chart library takes seconds over so many bands."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.wear.hour import HOUR_MS
from slurrywatch.display import Display
from slurrywatch.store.trends import Trend
from slurrywatch.web.pages.axes import value_ticks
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
    lowest: str | None
    highest: str | None
    readings: list[list[float | None]]  # the means, lowest and highest, for the cursor


@dataclass(frozen=True)
class Chart:
    """Places are in percent from the top."""

    field: str
    pens: list[Pen]
    ticks: list[tuple[float, str]]
    limits: list[tuple[float, str]]
    normal: tuple[float, float] | None

    @property
    def is_empty(self) -> bool:
        return not any(pen.line for pen in self.pens)


def charts(display: Display, view: TrendView, tiles: Sequence[Tile], trends: Sequence[Trend]) -> list[Chart]:
    """`trends` has one for each tile, with a row for each pen. A usual pen without data gets no chart."""
    found = [_chart(display, view, row, tiles, trends) for row in range(len(view.pens))]
    return [chart for chart in found if view.chosen_pens or not chart.is_empty]


def _limits(
    display: Display, tile: Tile, field: str
) -> tuple[list[tuple[float, str]], tuple[float, float] | None]:
    """The labelled limits and the normal range, in the field's own unit."""
    say = display.say
    if field == "velocity_ratio":
        low, high = tile.setting("deposition", "warning"), tile.setting("high_velocity", "ratio")
        heavy = tile.setting("deposition", "critical"), say("heavy deposit below")
        return [heavy, (low, say("some deposit below")), (high, say("wasteful above"))], (low, high)
    if field == "npsh_margin_m":
        wanted = tile.wanted_margin
        return [(0.0, say("cavitating below")), (wanted, say("marginal below"))], (wanted, math.inf)
    if field == "bep_flow_pct" and math.isfinite(tile.good_region[0]):
        return [(tile.good_region[0], say("good region")), (tile.good_region[1], "")], tile.good_region
    return [], None


def _chart(
    display: Display, view: TrendView, row: int, tiles: Sequence[Tile], trends: Sequence[Trend]
) -> Chart:
    field = view.pens[row]
    values = [display.convert(field, np.array([t.means[row], t.lowest[row], t.highest[row]])) for t in trends]
    limits, normal = _limits(display, tiles[0], field)
    everything = np.concatenate([*map(np.ravel, values), [display.convert(field, at) for at, _ in limits]])
    known = everything[np.isfinite(everything)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    # A steady value gets some room, so that its last digit does not fill the chart.
    room = max(_HEADROOM * (high - low), 0.005 * abs(high), 10.0 ** -display.decimals(field))
    bottom, top = low - room, high + room * (3 if limits else 1)  # a limit's label stands above it

    def place(value: float) -> float:
        return round(100 * min(max((top - value) / (top - bottom), 0), 1), 1)

    pens = []
    for tile, trend, own in zip(tiles, trends, values, strict=True):
        # An hour is drawn flat across its width: a slope to the next would pass for a slow change.
        shares = [0, 1] if trend.step >= HOUR_MS else [0.5]
        times = np.add.outer(trend.times, trend.step * np.array(shares)).ravel()
        x = _BOX * np.clip((times - view.period.start) / view.length, 0, 1)
        means, lowest, highest = np.repeat(_BOX * (top - own) / (top - bottom), len(shares), axis=1)
        is_whole = len(x) and (np.isnan(lowest) == np.isnan(means)).all() and not np.isnan(means).all()
        pens.append(
            Pen(
                tile.shown(field)[0] in tile.estimated,
                tile.is_assumed(tile.shown(field)[0]),
                "".join(f"M{_points(x[run], means[run])}h0" for run in _runs(~np.isnan(means))),
                "".join(
                    f"M{_points(x[run], highest[run])} {_points(x[run][::-1], lowest[run][::-1])}z"
                    for run in _runs(~np.isnan(lowest + highest))
                ),
                display.figure(field, np.nanmin(trend.lowest[row])) if is_whole else None,
                display.figure(field, np.nanmax(trend.highest[row])) if is_whole else None,
                np.where(np.isnan(own), np.array(None), own.round(display.decimals(field) + 2)).tolist(),
            )
        )
    return Chart(
        field,
        pens,
        [(place(value), label) for value, label in value_ticks(display, bottom, top)],
        [(place(display.convert(field, at)), label) for at, label in limits],
        normal and (place(display.convert(field, normal[1])), place(display.convert(field, normal[0]))),
    )


def _runs(is_known: Flags) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])


def _points(x: Floats, y: Floats) -> str:
    return " ".join(map(str, np.column_stack([x, y]).round().astype(int).ravel().tolist()))
