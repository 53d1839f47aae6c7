"""Readings that are impossible, frozen or spiking."""

import math

import numpy as np
import pytest

from collector.readings import Quality
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    STOPPED,
    last_values,
    noisy,
    process,
    warman_plant,
)


@pytest.mark.parametrize(
    ("signal", "value", "quality"),
    [
        ("density", 0.9, Quality.BELOW_CARRIER),
        ("density", 1452, Quality.OUT_OF_RANGE),
        ("suction_pressure", -150, Quality.OUT_OF_RANGE),
        ("flow", 1e38, Quality.OUT_OF_RANGE),
        ("discharge_pressure", 650, Quality.OUT_OF_RANGE),
    ],
)
def test_impossible_readings_are_withheld(tmp_path, signal, value, quality):
    values = last_values(
        warman_plant(tmp_path, {f"{PUMP}/signals/discharge_pressure/range": [0, 600]}), DUTY | {signal: value}
    )
    assert values[f"quality:{signal}"] == quality
    assert math.isnan(values["head_m"])


def test_a_signal_that_was_noisy_and_stops_moving_is_frozen(tmp_path):
    rows = noisy(100)
    rows[30:80] = [row | {"flow": 2161.5} for row in rows[30:80]]
    samples = process(warman_plant(tmp_path), rows, step=10).samples
    assert np.flatnonzero(samples["quality:flow"][:, 0] == Quality.FROZEN).tolist() == list(range(61, 80))
    assert (samples["quality:speed"] == Quality.GOOD).all()


def test_values_that_are_rightly_constant_are_not_frozen(tmp_path):
    coarse = [row | {"density": round(row["density"], 1)} for row in noisy(300)]
    plugged = noisy(30) + [row | {"flow": 0} for row in noisy(270)]
    for rows in ([HEALTHY] * 300, coarse, plugged, noisy(30) + [STOPPED] * 270):
        samples = process(warman_plant(tmp_path), rows, step=10).samples
        assert not any((samples[f"quality:{signal}"] == Quality.FROZEN).any() for signal in DUTY)


def test_a_stated_time_alone_decides_what_is_frozen(tmp_path):
    samples = process(
        warman_plant(tmp_path, {f"{PUMP}/signals/flow/frozen_after": "5 s"}), [HEALTHY] * 8
    ).samples
    assert samples["quality:flow"][:, 0].tolist() == [Quality.GOOD] * 6 + [Quality.FROZEN] * 2


def test_a_spike_costs_one_sample_and_a_real_step_is_followed(tmp_path):
    flows = [2160] * 3 + [6000] + [2160] * 3 + [900] * 3
    samples = process(warman_plant(tmp_path), [HEALTHY | {"flow": flow} for flow in flows]).samples
    np.testing.assert_allclose(
        samples["flow_m3h"][:, 0], [2160] * 3 + [np.nan] + [2160] * 3 + [np.nan, 900, 900]
    )
