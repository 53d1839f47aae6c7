"""The tables of digits, against Python's own formatting."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from slurrywatch.model.digits import number_cells
from slurrywatch.report.time_cells import time_cells


def test_numbers_are_written_as_python_writes_them():
    random = np.random.default_rng(0)
    anywhere = random.normal(size=30_000) * 10 ** random.uniform(-3, 8, 30_000)
    short = random.integers(-999, 999, 5000) * 10.0 ** random.integers(-3, 5, 5000)
    edges = np.outer(10.0 ** np.arange(-3, 8), 1 + np.arange(-80, 80) * 1e-7).ravel()
    values = np.concatenate([anywhere, short, edges, [0, -0.0]]).astype(np.float32)
    values = values[(np.abs(values) >= 1e-4) | (values == 0)]
    found = [cell.replace(b"\0", b"").decode() for cell in number_cells(values).tolist()]
    assert found == [f"{value:z.6g}," for value in values.tolist()]


def test_an_absent_number_is_an_empty_cell_and_rounding_dust_is_zero():
    cells = number_cells(np.array([np.nan, -1e-17, 1.25e-7], np.float32)).tobytes()
    assert cells.replace(b"\0", b"") == b",0,1.25e-07,"


@pytest.mark.parametrize("name", ["UTC", "America/Sao_Paulo", "Asia/Kathmandu", "Australia/Lord_Howe"])
def test_times_are_written_as_python_writes_them(name):
    random, zone = np.random.default_rng(1), ZoneInfo(name)
    times = np.sort(1000 * random.integers(10**9, 2 * 10**9, 300) + random.choice([0, 0, 50, 999], 300))
    found = [b"".join(parts).decode() for parts in zip(*time_cells(times, zone), strict=True)]
    assert found == [
        datetime.fromtimestamp(time / 1000, zone).isoformat(
            timespec="milliseconds" if time % 1000 else "seconds"
        )
        + ","
        for time in times.tolist()
    ]
