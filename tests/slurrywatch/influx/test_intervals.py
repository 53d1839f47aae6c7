"""With `influxdb.interval`, a point has one value by whatever way it is sent."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from slurrywatch.errors import InputError
from slurrywatch.history.importing import Importer
from slurrywatch.history.workers import Workers
from slurrywatch.influx.client import NotWrittenError
from slurrywatch.influx.intervals import in_whole_intervals
from slurrywatch.influx.resend import queue_again
from slurrywatch.influx.writer import BacklogSender
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import outbox, samples
from slurrywatch.store.database import Database
from tests.support.faulty import HttpServer
from tests.support.hand_fed import HandFedService
from tests.support.influx_run import plant_with
from tests.support.plants import START, noisy, readings_for

BEARING = {"source": "plc", "holding": 20, "type": "float32", "unit": "degC", "column": "TT-101"}
ROWS = [row | {"flow": 2000 + second, "b": 60 + second / 10} for second, row in enumerate(noisy(45))]
ROWS[13]["suction_pressure"] -= 2
for row in ROWS[20:34]:
    del row["flow"]


class Points:
    """Notes every line of `pump` and `condition` that it is sent."""

    def __init__(self):
        self.is_down, self.lines = False, Counter()

    def __call__(self, request):
        assert request.headers["Content-Encoding"] == "gzip"
        if self.is_down:
            return 503, "", {}
        lines = request.content.decode().split("\n")
        self.lines.update(line for line in lines if line.startswith(("pump,", "condition,")))
        return 204, "", {}

    def take(self):
        """Each point's fields, by its measurement, pump and second."""
        found = defaultdict(dict)
        for key, fields, time in map(str.split, self.lines):
            point = key.partition(",")[0], key.partition("pump=")[2][:1], (int(time) - START) / 1000
            assert point not in found, "it was written with two values"
            found[point] = {name: float(text) for name, text in (f.split("=") for f in fields.split(","))}
        self.lines.clear()
        return found


@pytest.fixture(scope="module")
def server():
    yield (server := HttpServer(Points()))
    server.close()


def plant_in(folder, server, interval="10 s"):
    influxdb = {"url": server.url, "database": "d", "interval": interval}
    pumps = {"A": {"conditions": {"b": BEARING}}, "B": {}}
    return plant_with(folder, pumps, influxdb, {"scan": "1 s", "site/name": "S"})


def feed(service, first, end, *, sends=True):
    for second in range(first, end):
        service.feed(readings_for(service, [ROWS[second]], start=START + 1000 * second))
        while sends and not service.monitor.influx_sender.step():
            pass


@pytest.fixture(scope="module")
def live(tmp_path_factory, server):
    """The plant, its points, and how often each was sent, after 45 s without any trouble."""
    plant = plant_in(tmp_path_factory.mktemp("live"), server)
    feed(service := HandFedService(plant, START), 0, 45)
    service.kill()
    assert service.monitor.influx_sender.backlog == 0, "the open interval is not late"
    counts = set(server.respond.lines.values())
    return plant, server.respond.take(), counts


def test_a_point_has_the_means_and_the_extremes_of_what_was_there(live):
    plant, points, counts = live
    assert counts == {1}
    assert set(points) == {
        (*key, t) for key in (("pump", "A"), ("pump", "B"), ("condition", "A")) for t in (0, 10, 20, 30)
    }
    flows = [
        [points["pump", "A", t].get(f"flow_m3h{end}") for end in ("_lowest", "", "_highest")]
        for t in (10, 20, 30)
    ]
    assert flows == [[2010, 2014.5, 2019], [None] * 3, [2034, 2036.5, 2039]]
    assert points["condition", "A", 10] == {"value": 61.45, "value_lowest": 61, "value_highest": 61.9}
    with Database(plant.store.path) as db:
        margins = samples.read(db, "A")["npsh_margin_m"][:, 0]
    assert len(margins) == 45
    assert points["pump", "A", 10]["npsh_margin_m_lowest"] == pytest.approx(margins[13], rel=1e-5)
    assert points["pump", "A", 10]["npsh_margin_m"] == pytest.approx(margins[10:20].mean(), rel=1e-5)


def test_kills_stops_and_an_outage_within_intervals_change_no_point(tmp_path, server, live):
    plant = plant_in(tmp_path, server)
    feed(service := HandFedService(plant, START), 0, 14)
    service.kill()
    service = HandFedService(plant, START + 14_000)
    service.monitor.influx_sender.step()  # before its first scan
    feed(service, 14, 23)
    service.stop()
    feed(service := HandFedService(plant, START + 23_000), 23, 25)
    server.respond.is_down = True
    feed(service, 25, 37, sends=False)
    with pytest.raises(NotWrittenError):
        service.monitor.influx_sender.step()
    with Database(plant.store.path) as db:
        assert samples.regroup(db, RollUp(plant), 60, leave=2, step=10_000) == 7  # up to second 30
    server.respond.is_down = False
    feed(service, 37, 45)
    service.kill()
    assert server.respond.take() == live[1]


def test_an_interval_that_was_sent_between_two_late_ones_is_not_sent_again(tmp_path, server, live):
    plant = plant_in(tmp_path, server)
    feed(service := HandFedService(plant, START), 0, 45, sends=False)
    service.kill()
    with Database(plant.store.path) as db, BacklogSender(plant, db) as sender:
        sent = (
            "DELETE FROM outbox WHERE scan IN (SELECT id FROM scans WHERE time - ? BETWEEN 10000 AND 29999)"
        )
        db.execute(sent, START)
        assert samples.regroup(db, RollUp(plant), 60, leave=2, step=10_000) == 40
        sender.send_all()
    assert server.respond.take() == {key: fields for key, fields in live[1].items() if key[2] in (0, 30)}


@pytest.mark.parametrize("pumps", [None, ["A", "B"]])
def test_resend_from_within_an_interval_sends_all_of_it(server, live, pumps):
    plant, points, _ = live
    with Database(plant.store.path) as db, BacklogSender(plant, db) as sender:
        samples.regroup(db, RollUp(plant), 13)
        queue_again(plant, db, START + 15_000, pumps, sender.send_all)
        sender.send_all()
    assert server.respond.take() == {key: fields for key, fields in points.items() if key[2] >= 10}
    assert sender.notes == ["InfluxDB: the newest samples wait in the store until their interval is over."]


def test_an_import_in_blocks_gives_the_same_points(tmp_path, server, live):
    plant = plant_in(tmp_path, server)
    with Database(plant.store.path, create=True) as db, BacklogSender(plant, db) as sender:
        importer = Importer(plant, db)
        rows = readings_for(importer, ROWS[:40])
        blocks = [rows.rows(slice(*ends)) for ends in ((0, 4), (4, 17), (17, 40))]
        importer.load(in_whole_intervals(plant, blocks), sender.send_all)
        assert (outbox.waiting(db), set(server.respond.lines.values())) == (0, {1})
    found = server.respond.take()
    assert found.keys() == live[1].keys()
    for key, fields in live[1].items():  # a file's density is not rounded to a register's
        assert found[key] == pytest.approx(fields, rel=1e-4, abs=1e-4)


def test_stored_rows_are_cut_at_whole_minutes():
    times = START + 7000 + 1000 * np.arange(4500)
    made = samples.Samples(times, ("A",), ("flow_m3h",), np.ones((1, 4500, 1), np.float32))
    spans = [
        ((first - START) // 1000, (last - START) // 1000) for _, first, last, _ in samples.series_rows(made)
    ]
    assert spans == [(7, 1979), (1980, 3959), (3960, 4506)]


@pytest.mark.parametrize("interval", ["7 s", "1.5 s", "2 min", "10"])
def test_an_interval_must_divide_a_minute(tmp_path, server, interval):
    with pytest.raises(InputError, match=r"influxdb\.interval: .*(divide a minute|between|needs a unit)"):
        plant_in(tmp_path, server, interval)


def test_resend_leaves_out_an_interval_that_has_partly_expired(tmp_path, server, live):
    plant = plant_in(tmp_path, server)
    for first, end in ((0, 17), (17, 45)):
        feed(service := HandFedService(plant, START + 1000 * first), first, end)
        service.stop()
    server.respond.take()
    with Database(plant.store.path) as db, BacklogSender(plant, db) as sender:
        db.execute("DELETE FROM series WHERE last < ?", START + 17_000)
        queue_again(plant, db, 0, None, sender.send_all)
    found = {key: fields for key, fields in server.respond.take().items() if key[2] < 40}
    assert found == {key: fields for key, fields in live[1].items() if key[2] >= 20}


def test_no_step_of_an_import_leaves_half_an_interval_to_be_sent(tmp_path, server, live, monkeypatch):
    """A running service may send after any of the import's transactions."""
    monkeypatch.setattr("slurrywatch.history.recording._SAMPLES_AT_ONCE", 13)
    plant = plant_in(tmp_path, server)
    with Database(plant.store.path, create=True) as db, BacklogSender(plant, db) as sender:

        class Sending(Workers):
            def start(self, task):
                sender.send_all()
                return super().start(task)

        importer = Importer(plant, db, workers=Sending())
        importer.load([readings_for(importer, ROWS[:40])], sender.send_all)
    assert set(server.respond.lines.values()) == {1}
    assert server.respond.take().keys() == live[1].keys()
