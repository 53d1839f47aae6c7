"""Cuts a plant into parts that can be worked out apart.

The cut depends on the plant alone, never on the number of workers. So any number of them does the very same sums.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytics.arrays import Indexes
from collector.readings import Quality, Readings
from slurrywatch.plant.model import Plant

MOST_PARTS = 64
_SAMPLES_IN_A_BLOCK, _SAMPLES_IN_A_TASK = 40_000, 8_000  # at least, so that the work outweighs handing it out
_LEAST_ROWS = 100


def belonging_together(plant: Plant) -> list[list[str]]:
    """The pumps of each group in its own order, and each other pump alone."""
    found = dict.fromkeys(
        tuple(group.pumps) if (group := plant.group_of(pump_id)) else (pump_id,) for pump_id in plant.pumps
    )
    return [[pump_id for pump_id in pump_ids if pump_id in plant.pumps] for pump_ids in found]


def parts_of(plant: Plant) -> list[list[str]]:
    """The pumps of a group stay together. Within a part, pumps are in the plant's order."""
    parts: list[list[str]] = []
    for pump_ids in belonging_together(plant):
        if not parts or len(parts[-1]) >= _pumps_in_a_part(plant):
            parts.append([])
        parts[-1] += pump_ids
    place = {pump_id: index for index, pump_id in enumerate(plant.pumps)}
    return [sorted(part, key=place.__getitem__) for part in parts]


def _pumps_in_a_part(plant: Plant) -> int:
    return math.ceil(len(plant.pumps) / MOST_PARTS)


def rows_in_a_block(plant: Plant) -> int:
    return max(
        _SAMPLES_IN_A_BLOCK // len(plant.pumps), _SAMPLES_IN_A_TASK // _pumps_in_a_part(plant), _LEAST_ROWS
    )


def columns_among(wanted: Sequence[tuple[str, str]], column_of: dict[tuple[str, str], int]) -> Indexes:
    """-1 for a channel that is not there."""
    return np.array([column_of.get(channel, -1) for channel in wanted], dtype=np.intp)


def picked(block: Readings, columns: Indexes, rows: Indexes | slice = slice(None)) -> Readings:
    """A copy, laid out the same whether or not it travels to a worker. A column of -1 is missing."""
    values, quality = (each.take(columns, axis=1)[rows] for each in (block.values, block.quality))
    values[:, columns < 0], quality[:, columns < 0] = np.nan, Quality.MISSING
    return Readings(block.times[rows], np.ascontiguousarray(values), np.ascontiguousarray(quality))
