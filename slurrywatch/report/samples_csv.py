"""Samples as CSV."""

import csv
from collections.abc import Sequence
from io import StringIO
from typing import BinaryIO
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from collector.files.zones import utc_offsets
from collector.readings import Times
from slurrywatch.conditions.table import value_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Cube, Samples, State
from slurrywatch.plant.model import Plant

_HEADINGS = ("time", "pump", *FIELDS, "state")
POINTS_HEADER = (",".join([*_HEADINGS, "point"]) + "\n").encode()


def spreadsheet_text(text: str) -> str:
    """The text, kept from being read as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


class SamplesCsv:
    """A row for each time and pump, with an empty cell for an absent value. The conditions come last."""

    def __init__(self, plant: Plant) -> None:
        self._zone = plant.site.zone
        own = (value_column(*each) for pump in plant.pumps.values() for each in pump.conditions.items())
        self._conditions = list(dict.fromkeys(own))
        headings = [spreadsheet_text(column.partition(":")[2]) for column in self._conditions]
        csv.writer(text := StringIO(), lineterminator="\n").writerow([*_HEADINGS, *headings])
        self.header = text.getvalue().encode()

    def write(self, file: BinaryIO, samples: Samples) -> None:
        if len(samples.times):
            _write(file, samples, _iso_times(samples.times, self._zone), conditions=self._conditions)


def write_points(file: BinaryIO, samples: Samples, points: Sequence[str]) -> None:
    """For one pump's steady points, which have names and no times."""
    _write(file, samples, pyarrow.nulls(len(points), pyarrow.string()), list(map(spreadsheet_text, points)))


def _write(
    file: BinaryIO,
    samples: Samples,
    times: pyarrow.Array,
    points: Sequence[str] = (),
    conditions: Sequence[str] = (),
) -> None:
    rows, pumps = len(samples.times), len(samples.pumps)
    names = [spreadsheet_text(pump_id) for pump_id in samples.pumps]
    columns = {
        "time": times.take(np.repeat(np.arange(rows), pumps)),
        "pump": pyarrow.array(names).take(np.tile(np.arange(pumps), rows)),
        **{field: pyarrow.array(_six_digits(samples[field].ravel()), from_pandas=True) for field in FIELDS},
        "state": pyarrow.array([state.label for state in State]).take(
            samples["state"].ravel().astype(np.int8)
        ),
        **{name: pyarrow.array(_six_digits(samples[name].ravel()), from_pandas=True) for name in conditions},
        **({"point": pyarrow.array(points)} if points else {}),
    }
    quoting = "needed" if any(mark in name for name in (*names, *points) for mark in ',"\r\n') else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting)
    pyarrow.csv.write_csv(pyarrow.table(columns), file, options)


def _six_digits(values: Cube) -> Cube:
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-3)))
    scale = 10 ** (5 - magnitude.astype(np.float64))
    return (np.rint(values * scale) / scale + 0.0).astype(np.float32)


def _iso_times(times: Times, zone: ZoneInfo) -> pyarrow.Array:
    offsets = utc_offsets(times, zone)
    local = (times + offsets).astype("datetime64[ms]")
    clock = pyarrow.array(local if (times % 1000).any() else local.astype("datetime64[s]")).cast(
        pyarrow.string()
    )
    minutes, which = np.unique(offsets // 60_000, return_inverse=True)
    suffixes = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
    with_t = pyarrow.compute.replace_substring(clock, " ", "T")
    return pyarrow.compute.binary_join_element_wise(with_t, pyarrow.array(suffixes).take(which), "")
