"""Parquet has the very numbers of samples.csv."""

import numpy as np

from slurrywatch.report.samples_parquet import _six_digits


def test_numbers_of_every_size_have_six_digits():
    random = np.random.default_rng(1)
    spread = random.choice([-1, 1], 5000) * 10 ** random.uniform(-12, 38, 5000)
    edges = np.outer(10.0 ** np.arange(-8, 9), 1 + 1e-7 * np.arange(-9, 9)).ravel()
    values = np.array([1.23456e-7, 0, np.nan, *spread, *edges], np.float32)
    expected = [0 if abs(value) <= 1e-9 else float(f"{value:.6g}") for value in values.tolist()]
    np.testing.assert_array_equal(_six_digits(values), expected)
