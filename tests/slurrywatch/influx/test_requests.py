"""How a batch is cut into requests, and when they may share the link."""

import time

import numpy as np
import pytest

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.writer import send_batch
from slurrywatch.model.samples import Samples
from slurrywatch.plant.outputs import InfluxConfig
from slurrywatch.store import outbox, samples
from slurrywatch.store.database import Database
from tests.support.faulty import HttpServer
from tests.support.plants import START


@pytest.fixture
def sending(tmp_path, own):
    """With one scan of 5,600 pumps waiting."""
    pumps = tuple(f"P{number}" for number in range(5600))
    scan = Samples(np.array([START]), pumps, ("flow_m3h",), np.ones((1, 1, len(pumps)), np.float32))
    with Database(tmp_path, create=True) as db:
        samples.append_scan(db, scan, for_influx=True)

        def to(respond):
            config = InfluxConfig(url=own(HttpServer(respond)).url, database="d", timeout="3 s")
            return db, own(InfluxClient(config))

        yield to


def test_a_quick_remainder_does_not_hide_a_slow_link(sending):
    def slow_if_large(request):
        time.sleep(0.7 * (request.content.count(b"\n") > 1000))
        return 204, "", {}

    db, client = sending(slow_if_large)
    assert send_batch(db, client, "S") == 5600
    assert not client.has_time_to_spare


def test_samples_stay_confirmed_when_passing_lines_fail(sending):
    db, client = sending(lambda request: (204 if b"pump," in request.content else 503, "", {}))
    with pytest.raises(NotWrittenError):
        send_batch(db, client, "S", ["curve x=1 1"] * 6000)
    assert outbox.waiting(db) == 0
