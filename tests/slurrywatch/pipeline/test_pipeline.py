"""The same readings give the same results, however they arrive."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.readings import Quality
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.plants import (
    DUTY,
    HEALTHY,
    STOPPED,
    noisy,
    process,
    readings_for,
    warman_plant,
)


def test_a_gap_is_not_running_time(tmp_path):
    pipeline = Pipeline(warman_plant(tmp_path))
    readings = readings_for(pipeline, [HEALTHY] * 10, step=60)
    readings.times[5:] += 86_400_000
    assert pipeline.process(readings, live=False).samples["seconds"].sum() == 8 * 60


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([1, 7, 900]), st.sampled_from([1, 2, 37]))
def test_scan_by_scan_gives_what_a_whole_file_gives(tmp_path_factory, seed, step, piece):
    random = np.random.default_rng(seed)
    phases = [
        {},
        {},
        STOPPED,
        DUTY,
        {"flow": 1000},
        {"density": Quality.BAD},
        {"motor_power": 700},
        {"speed": 380},
    ]
    rows = [
        row | phases[phase]
        for phase in random.integers(8, size=6)
        for row in noisy(random.integers(1, 60), seed)
    ]
    plant = warman_plant(tmp_path_factory.getbasetemp() / "pieces")
    whole, pipeline = process(plant, rows, step), Pipeline(plant)
    readings = readings_for(pipeline, rows, step)
    parts = [
        pipeline.process(readings.rows(slice(i, i + piece)), live=False) for i in range(0, len(rows), piece)
    ]
    pieces = np.concatenate([part.samples.values for part in parts], axis=1)
    np.testing.assert_allclose(pieces, whole.samples.values, rtol=1e-4, atol=1e-4)
    in_pieces = {alarm.id: alarm for part in parts for alarm in part.alarms}
    assert in_pieces == {alarm.id: alarm for alarm in whole.alarms}
