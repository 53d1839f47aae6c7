"""The store gives back what it was given."""

import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from slurrywatch import ServiceError
from slurrywatch.model.samples import Samples
from slurrywatch.pipeline.rollups import RollUp, means_over_time
from slurrywatch.store import codec, outbox, rollups, samples
from slurrywatch.store.database import FILE_NAME, Database
from tests.support.plants import HEALTHY, START, process, warman_plant


@given(arrays(np.float32, (3, 9, 1)), st.lists(st.integers(0, 1 << 42), min_size=9, max_size=9))
def test_packing_keeps_every_bit_of_a_reading_and_six_digits_of_a_result(values, times):
    given_samples = Samples(np.array(times), ("P",), ("raw:a", "b", "c"), values)
    back = codec.unpack(next(codec.pack(given_samples)), "P", given_samples.columns)
    assert (back.times.tolist(), back.values[0].tobytes()) == (times, values[0].tobytes())
    with np.errstate(invalid="ignore"):
        expected = [
            float(f"{value:.6g}") if abs(value) < 3e38 else np.nan for value in values[1:].ravel().tolist()
        ]
    assert back.values[1:].ravel().tolist() == pytest.approx(expected, rel=2e-7, abs=1e-37, nan_ok=True)


def test_regrouping_keeps_every_sample_its_sums_and_what_influxdb_is_owed(tmp_path):
    plant = warman_plant(tmp_path)
    made = process(plant, [HEALTHY | {"flow": 2000 + row} for row in range(90)], step=60).samples
    with Database(tmp_path, create=True) as db:
        for row in range(90):
            samples.append_scan(db, made.rows(slice(row, row + 1)), for_influx=True)
        assert [samples.regroup(db, RollUp(plant), most=40, leave=5) for _ in range(4)] == [40, 40, 5, 0]
        np.testing.assert_allclose(samples.read(db, "P-101").values, made.values, rtol=5.1e-6)
        assert samples.read(db, "P-101", START + 60_000, START + 120_000)["flow_m3h"].ravel().tolist() == [
            2001,
            2002,
        ]
        assert means_over_time(rollups.read(db, "P-101", 0, 2 * START), ["flow_m3h"], 9)[1][0].tolist() == [
            2029.5,
            2072,
        ]
        owed = outbox.next_batch(db, 1000).samples
    assert owed[0].times[0] == made.times[-1]  # the newest first
    assert sorted(np.concatenate([part.times for part in owed])) == made.times.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_regrouping_owes_no_scan_again_that_was_sent_but_resend_does(tmp_path, seed):
    plant = warman_plant(tmp_path)
    made, is_sent = process(plant, [HEALTHY] * 40).samples, np.random.default_rng(seed).random(40) < 0.5

    def owed():
        return set(np.concatenate([part.times for part in outbox.next_batch(db, 1000).samples]))

    with Database(tmp_path, create=True) as db:
        for row in range(40):
            samples.append_scan(db, made.rows(slice(row, row + 1)), for_influx=not is_sent[row])
        assert samples.regroup(db, RollUp(plant), most=40) == 40
        assert owed() == set(made.times[~is_sent])
        outbox.add_series(db, "P-101", 0)
        assert owed() == set(made.times)


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [("user_version = 99", "newer slurrywatch"), ("application_id = 1", "another program")],
)
def test_a_store_that_is_not_understood_is_refused_untouched(tmp_path, pragma, cause):
    with Database(tmp_path, create=True) as db:
        db.execute(f"PRAGMA {pragma}")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(ServiceError, match=cause):
        Database(tmp_path, create=True)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_failed_transaction_leaves_nothing(tmp_path):
    with Database(tmp_path, create=True) as db:
        with pytest.raises(sqlite3.OperationalError), db.transaction():
            outbox.add_lines(db, ["a"])
            db.execute("SELECT * FROM nowhere")
        assert outbox.waiting(db) == 0
