"""Samples as Parquet, with the columns and values of samples.csv."""

from typing import BinaryIO

import numpy as np
import pyarrow
import pyarrow.parquet

from analytics.arrays import Floats
from slurrywatch.conditions.table import value_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.digits import number_cells
from slurrywatch.model.samples import Cube, Samples, State
from slurrywatch.plant.model import Plant


class SamplesParquet:
    """An absent value is null. Names stand as they are, since no spreadsheet opens this file."""

    def __init__(self, plant: Plant) -> None:
        own = (value_column(*each) for pump in plant.pumps.values() for each in pump.conditions.items())
        self._conditions = list(dict.fromkeys(own))
        self._schema = pyarrow.schema(
            [
                ("time", pyarrow.timestamp("ms", plant.site.timezone)),
                ("pump", pyarrow.string()),
                *((field, pyarrow.float64()) for field in FIELDS),
                ("state", pyarrow.string()),
                *((column.partition(":")[2], pyarrow.float64()) for column in self._conditions),
            ]
        )

    def table(self, samples: Samples) -> pyarrow.Table:
        def numbers(column: str) -> pyarrow.Array:
            values = _six_digits(samples[column].ravel())
            return pyarrow.array(values, mask=np.isnan(values))

        rows, pumps = len(samples.times), len(samples.pumps)
        columns = [
            pyarrow.array(np.repeat(samples.times, pumps), self._schema.field("time").type),
            pyarrow.array(samples.pumps).take(np.tile(np.arange(pumps), rows)),
            *map(numbers, FIELDS),
            pyarrow.array([state.label for state in State]).take(samples["state"].ravel().astype(np.int8)),
            *map(numbers, self._conditions),
        ]
        return pyarrow.table(columns, schema=self._schema)

    def writer(self, file: BinaryIO) -> pyarrow.parquet.ParquetWriter:
        return pyarrow.parquet.ParquetWriter(
            file,
            self._schema,
            use_dictionary=["pump", "state"],
            write_statistics=["time", "pump"],
            compression="zstd",
        )


def _six_digits(values: Cube) -> Floats:
    """The very number that the text in samples.csv stands for. The rare sizes are read from that text."""
    sizes = np.abs(values, dtype=np.float64)
    is_usual = (sizes >= 1e-3) & (sizes < 1e6)
    up = 10 ** (5 - np.floor(np.log10(np.where(is_usual, sizes, 1.0))))
    rounded, is_rare = np.asarray(np.rint(values * up) / up + 0.0), ~is_usual & (sizes > 0)
    rounded[is_rare] = [
        float(cell.translate(None, b"\0,")) for cell in number_cells(values[is_rare]).tolist()
    ]
    return rounded
