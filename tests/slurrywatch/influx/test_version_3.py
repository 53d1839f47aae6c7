"""No InfluxDB 3 runs here. Stand-ins show the habits that its manual describes, at their worst."""

from threading import Barrier
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.writer import send_batch
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples
from slurrywatch.plant.outputs import InfluxConfig
from slurrywatch.service.scan_processor import LatestResults
from slurrywatch.service.store_writer import StoreEntry
from slurrywatch.store import outbox, samples
from slurrywatch.store.database import Database
from tests.support.faulty import HttpServer
from tests.support.hand_fed import HandFedService
from tests.support.influx_run import plant_with, run
from tests.support.plants import DUTY, HEALTHY, START, readings_for


class NeverOverwrites:
    """Passes a real InfluxDB only the first line for each series and time."""

    def __init__(self, influxd):
        self._influxd, self._database, self._seen = influxd, influxd.new_database(), set()
        self.is_down = False

    def __call__(self, request):
        if self.is_down:
            return 503, "", {}
        new = []
        for line in request.content.decode().split("\n"):
            if (point := (line.partition(" ")[0], line.rpartition(" ")[2])) not in self._seen:
                self._seen.add(point)
                new.append(line)
        target = f"{self._influxd.url}/write?db={self._database}&precision=ms"
        return httpx.post(target, content="\n".join(new), trust_env=False).status_code, "", {}

    def query(self, text):
        return self._influxd.query(self._database, text)


@pytest.fixture
def server(influxd):
    return NeverOverwrites(influxd)


@pytest.fixture
def plant(tmp_path, own, server):
    influxdb = {"url": own(HttpServer(server)).url, "bucket": "plant"}
    return plant_with(tmp_path, {"P-1": {}}, influxdb, {"scan": "1 min", "site/name": "Mine"})


def test_a_clearing_needs_no_overwriting(server, plant):
    run(plant, [{"P-1": DUTY}] * 4 + [{"P-1": HEALTHY}] * 4)
    (raising,), (clearing,) = (server.query(f"SELECT * FROM {name}") for name in ("alarm", "alarm_cleared"))
    assert (raising["active"], clearing["kind"], clearing["raised"]) == (1, "cavitation", raising["time"])
    assert server.query("SELECT last(active) FROM alarm_state") == [{"time": clearing["time"], "last": 0}]


def feed(service, rows, start):
    service.feed(readings_for(service, rows, 60, start))
    service.monitor.influx_sender.step()


def test_a_clearing_outlasts_an_outage(server, plant):
    service = HandFedService(plant, START)
    feed(service, [DUTY] * 4, START)
    server.is_down = True
    with pytest.raises(NotWrittenError):
        feed(service, [HEALTHY] * 4, START + 240_000)
    server.is_down = False
    feed(service, [HEALTHY], START + 480_000)
    service.kill()
    assert server.query("SELECT last(active) FROM alarm_state")[0]["last"] == 0


def test_an_alarm_that_follows_another_in_one_scan_is_active(server, plant):
    service = HandFedService(plant, START)
    feed(service, [HEALTHY], START)
    old, new = (Alarm("P-1", "wear", "warning", time, "worn") for time in (START - 1, START))
    latest, entry = LatestResults(service.monitor.processor.latest.samples, {new.id: new}), StoreEntry()
    service.monitor.processor.listeners[-1](latest, [old.cleared_at(START), new], entry)
    service.monitor.store_writer.add(entry)
    service.monitor.store_writer.step()
    service.monitor.influx_sender.step()
    service.kill()
    assert server.query("SELECT active FROM alarm_state") == [{"time": START, "active": 1}]


def test_the_curve_follows_the_slurry_without_overwriting(server, plant):
    service = HandFedService(plant, START)
    feed(service, [HEALTHY | {"density": 1.0}] * 2 + [HEALTHY] * 10, START)
    service.kill()
    newest = server.query("SELECT * FROM curve ORDER BY time DESC LIMIT 21")
    assert [row["slurry_head_m"] / row["water_head_m"] for row in newest] == [
        pytest.approx(0.85, abs=0.005)
    ] * 21


@pytest.fixture
def backlog(tmp_path):
    """Thirty scans of a thousand pumps."""
    pumps, flows = tuple(f"P-{number}" for number in range(1000)), np.ones((1, 1, 1000), dtype=np.float32)
    with Database(tmp_path, create=True) as db:
        for scan in range(30):
            samples.append_scan(
                db, Samples(np.array([START + scan]), pumps, ("flow_m3h",), flows), for_influx=True
            )
        yield db


def client_of(own, server):
    return own(
        InfluxClient(InfluxConfig.model_validate({"url": server.url, "bucket": "b", "timeout": "5 min"}))
    )


def test_a_backlog_goes_four_requests_to_a_flush(own, backlog):
    flush = Barrier(4, timeout=30)

    def confirm_at_the_flush(request):
        if 2 <= len(server.requests) <= 5:
            flush.wait()
        return 204, "", {}

    server = own(HttpServer(confirm_at_the_flush))
    client = client_of(own, server)
    assert [send_batch(backlog, client, "s") for _ in range(4)] == [5000, 20_000, 5000, 0]
    sent = [line for request in server.requests for line in request.content.split(b"\n")]
    assert (len(sent), len(set(sent))) == (30_000, 30_000)


def test_one_failed_request_of_four_keeps_the_whole_batch(own, backlog):
    statuses = iter([204, 204, 503, 204, 204])
    client = client_of(own, own(HttpServer(lambda request: (next(statuses), "", {}))))
    send_batch(backlog, client, "s")
    with pytest.raises(NotWrittenError):
        send_batch(backlog, client, "s")
    assert outbox.waiting(backlog) == 25


def test_a_slow_link_gets_one_request_at_a_time(own, backlog, monkeypatch):
    server = own(HttpServer(lambda request: (204, "", {})))
    clock = SimpleNamespace(monotonic=lambda: 100.0 * len(server.requests))  # a third of the timeout for each
    monkeypatch.setattr("slurrywatch.influx.writer.time", clock)
    client = client_of(own, server)
    assert [send_batch(backlog, client, "s") for _ in range(2)] == [5000, 5000]
