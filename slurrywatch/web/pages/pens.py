"""What a chart shows: a field, or one of the pump's conditions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytics.arrays import Floats
from slurrywatch.conditions import words
from slurrywatch.conditions.table import normal_column, value_column
from slurrywatch.display import Display
from slurrywatch.plant.conditions import Condition
from slurrywatch.web.pages.tiles import Tile

CONDITION = "condition:"


@dataclass(frozen=True)
class Scale:
    """`limits` and `normal` are in the stored unit, which `factor` turns into the one shown."""

    title: str
    factor: float
    decimals: int
    figure: Callable[[float], str]
    limits: list[tuple[float, str]]
    normal: tuple[float, float] | None


def condition_of(pen: str, tile: Tile) -> Condition | None:
    return tile.pump.conditions.get(pen.removeprefix(CONDITION)) if pen.startswith(CONDITION) else None


def columns_of(pen: str, tile: Tile, first: Tile) -> list[str]:
    """The pen's, and for a condition its normal level's. Both pumps are read in the first one's unit."""
    if condition := condition_of(pen, first):
        column = value_column(pen.removeprefix(CONDITION), condition)
        return [column, normal_column(column)]
    return [tile.shown(pen)[0]]


def scale_of(display: Display, pen: str, tile: Tile, values: Floats) -> Scale:
    say = display.say
    if not (condition := condition_of(pen, tile)):
        figure = partial(display.figure, pen)
        return Scale(
            display.title(pen),
            display.convert(pen, 1.0),
            display.decimals(pen),
            figure,
            *_limits(display, tile, pen),
        )
    decimals = words.decimals(condition, float(np.nan_to_num(np.abs(values)).max(initial=0)))
    limits = [
        (at, say(name))
        for at, name in zip(condition.alarm_limits, ("warning", "critical"), strict=True)
        if np.isfinite(at)
    ]
    low, high = sorted((limits[0][0], -condition.sign * np.inf)) if limits else (np.nan, np.nan)
    return Scale(
        f"{pen.removeprefix(CONDITION)} ({words.symbol(condition)})",
        1.0,
        decimals,
        partial(display.number, decimals=decimals),
        limits,
        (low, high) if limits else None,
    )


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
        return [(0.0, say("cavitating below")), (wanted, say("marginal below"))], (wanted, np.inf)
    if field == "bep_flow_pct" and np.isfinite(tile.good_region[0]):
        return [(tile.good_region[0], say("good region")), (tile.good_region[1], "")], tile.good_region
    return [], None
