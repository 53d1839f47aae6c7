"""Samples as CSV."""

from collections.abc import Sequence
from typing import BinaryIO
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from collector.files.zones import utc_offsets
from collector.readings import Times
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Cube, Samples, State

HEADER = (",".join(["time", "pump", *FIELDS, "state"]) + "\n").encode()
POINTS_HEADER = HEADER.replace(b"\n", b",point\n")


def spreadsheet_text(text: str) -> str:
    """The text, kept from being read as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_rows(file: BinaryIO, samples: Samples, zone: ZoneInfo) -> None:
    """A row for each time and pump, with an empty cell for an absent value."""
    if len(samples.times):
        _write(file, samples, _iso_times(samples.times, zone))


def write_points(file: BinaryIO, samples: Samples, points: Sequence[str]) -> None:
    """For one pump's steady points, which have names and no times."""
    _write(file, samples, pyarrow.nulls(len(points), pyarrow.string()), list(map(spreadsheet_text, points)))


def _write(file: BinaryIO, samples: Samples, times: pyarrow.Array, points: Sequence[str] = ()) -> None:
    rows, pumps = len(samples.times), len(samples.pumps)
    names = [spreadsheet_text(pump_id) for pump_id in samples.pumps]
    columns = {
        "time": times.take(np.repeat(np.arange(rows), pumps)),
        "pump": pyarrow.array(names).take(np.tile(np.arange(pumps), rows)),
        **{field: pyarrow.array(_six_digits(samples[field].ravel()), from_pandas=True) for field in FIELDS},
        "state": pyarrow.array([state.label for state in State]).take(
            samples["state"].ravel().astype(np.int8)
        ),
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
