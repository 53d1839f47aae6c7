"""Numbers in line protocol, against Python's own formatting."""

import numpy as np

from slurrywatch.influx.field_sets import field_sets
from slurrywatch.model.samples import Samples
from slurrywatch.store import codec

EDGES = [
    0,
    1,
    10,
    1000,
    1e5,
    999_999,
    999_999.4,
    999_999.6,
    1e6,
    1e-4,
    9.99999e-5,
    9.999999e-5,
    0.001,
    1000.001,
]
EDGES += [1000.125, 1000.375, 12.03125, 1_234_565, 0.9999996, 100_001, 1.5e-8, 1.23456e30, np.nan, np.inf]


def table_of(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(3, 2000)) * 10.0 ** random.integers(-7, 9, (3, 2000))
    values[np.abs(values) < 1e-8] = 0
    values[1] = [float(f"{value:.2g}") for value in values[1]]
    values[random.random(values.shape) < 0.2] = np.nan
    values[2, : 2 * len(EDGES)] = [*EDGES, *(-value for value in EDGES)]
    return values.astype(np.float32)


def test_they_are_as_python_writes_them():
    names, table = ["a", "bc", "the_longest_name_of_any_field"], table_of(1)
    assert field_sets(names, table) == [
        ",".join(
            f"{name}={value + 0:.6g}" for name, value in zip(names, row, strict=True) if np.isfinite(value)
        )
        for row in table.T.tolist()
    ]


def test_they_are_the_same_after_packing():
    names, table = ("a", "b", "c"), table_of(2)
    (packed,) = codec.pack(Samples(np.arange(table.shape[1]), ("P",), names, table[..., np.newaxis]))
    assert field_sets(names, codec.unpack(packed, "P", names).values[..., 0]) == field_sets(names, table)


def test_rows_without_a_value_are_empty():
    assert field_sets(["a"], np.full((1, 2), np.nan)) == ["", ""]
