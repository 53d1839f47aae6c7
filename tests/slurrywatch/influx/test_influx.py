"""Writing to a real InfluxDB 1.6, to VictoriaMetrics, and through a proxy that answers as 2.x and 3 do."""

import time
from contextlib import suppress
from itertools import chain, repeat

import httpx
import numpy as np
import pytest

from slurrywatch.influx.client import InfluxClient, NotWrittenError
from slurrywatch.influx.lines import sample_lines
from slurrywatch.influx.measurements import alarm_line
from slurrywatch.influx.writer import send_batch
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples
from slurrywatch.plant.outputs import InfluxConfig
from slurrywatch.store import facts, outbox
from slurrywatch.store.database import Database
from tests.support.basics import wait_for
from tests.support.faulty import HttpServer
from tests.support.peers import Influxd, VictoriaMetrics
from tests.support.plants import warman_plant

NOW = int(time.time()) * 1000
NAMES = ["P<b>1</b>, 'north'", 'a=b "c" %s %d', "back\\slash", "bomba nº 1", "#1"]
LINES = [f"m value={index} {NOW + index}" for index in range(20)]


@pytest.fixture
def client(own):
    return lambda url, **keys: own(InfluxClient(InfluxConfig.model_validate({"url": url, **keys})))


def flows(names):
    values = np.array([[[100.0] * len(names)], [[np.nan] * len(names)]], dtype=np.float32)
    return Samples(np.array([NOW + 123]), tuple(names), ("flow_m3h", "head_m"), values)


def test_names_times_and_absent_values_arrive_as_they_are(influxd, client):
    database = influxd.new_database()
    lines = sample_lines("my site", flows([*NAMES, "ends\\", "a\\,b"]))
    assert client(influxd.url, database=database).write(lines) == []
    rows = influxd.query(database, "SELECT * FROM pump")
    assert {row.pop("pump") for row in rows} == {*NAMES, "ends\u29f5", "a\u29f5,b"}
    assert rows == [{"time": NOW + 123, "site": "my site", "flow_m3h": 100}] * 7
    assert influxd.query(database, "SHOW FIELD KEYS") == [{"fieldKey": "flow_m3h", "fieldType": "float"}]


def test_clearing_writes_over_the_alarms_point(tmp_path, influxd, client):
    plant = warman_plant(tmp_path)
    database = influxd.new_database()
    alarm = Alarm(None, "communication", "warning", NOW, 'said "no" \\')
    client(influxd.url, database=database).write(
        [alarm_line(plant, alarm), alarm_line(plant, alarm.cleared_at(NOW + 5))]
    )
    (row,) = influxd.query(database, "SELECT * FROM alarm")
    assert (row["active"], row["raised"], row["cleared"], row["message"]) == (0, NOW, NOW + 5, alarm.message)


def test_the_v2_path_against_victoriametrics(tmp_path, own, client):
    server = own(VictoriaMetrics(tmp_path))
    assert client(server.url, org="o", bucket="b", token="t").write(sample_lines("s", flows(NAMES))) == []

    series = wait_for(lambda: server.export("pump_flow_m3h"))
    assert {entry["metric"]["pump"] for entry in series} == set(NAMES)
    assert (series[0]["values"], series[0]["timestamps"]) == ([100], [NOW + 123])


def test_lines_that_1_6_refuses_are_set_aside_and_counted(tmp_path, influxd, client):
    database = influxd.new_database()
    influxd.query(database, f"ALTER RETENTION POLICY autogen ON {database} DURATION 2d SHARD DURATION 1h")
    bad = ["m value=", f'm value="text" {NOW}', "m value=1 1000"]  # malformed, type conflict, too old
    with Database(tmp_path, create=True) as db:
        for lines in (LINES[:1], [*LINES[1:9], *bad, *LINES[9:]]):
            outbox.add_lines(db, lines)
            send_batch(db, client(influxd.url, database=database), "s")
        assert (outbox.waiting(db), outbox.rejected_count(db)) == (0, 3)
        assert [row[0] for row in db.execute("SELECT line FROM rejected")] == bad
    assert len(influxd.query(database, "SELECT * FROM m")) == 20


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"database": "absent"}, "404"),
        ({"retention_policy": "absent"}, "500"),
        ({"database": None, "bucket": "b"}, "needs 'database'"),
    ],
)
def test_a_wrong_target_keeps_the_data(tmp_path, influxd, client, keys, cause):
    with Database(tmp_path, create=True) as db:
        outbox.add_lines(db, LINES)
        with pytest.raises(NotWrittenError, match=cause):
            send_batch(db, client(influxd.url, **{"database": influxd.new_database(), **keys}), "s")
        assert outbox.waiting(db) == 1


def test_a_password_on_1_6(tmp_path, own, client):
    server = own(Influxd(tmp_path, with_login=True))
    target = {"database": server.new_database(), "username": "admin"}
    with pytest.raises(NotWrittenError, match="401"):
        client(server.url, password="wrong", **target).write(LINES)
    assert client(server.url, password="admin-word", **target).write(LINES) == []


@pytest.mark.parametrize(("status", "rejected"), [(400, [LINES[7]]), (422, [LINES[7]]), (413, [])])
def test_a_server_that_refuses_whole_batches(own, influxd, client, status, rejected):
    database = influxd.new_database()

    def as_version_2(request):
        lines = request.content.decode().split("\n")
        assert (request.url.path, request.headers["Authorization"]) == ("/api/v2/write", "Token t")
        assert dict(request.url.params) == {"org": "o", "bucket": "b", "precision": "ms"}
        if len(lines) > 3 if status == 413 else LINES[7] in lines:
            return status, '{"code": "invalid", "message": "refused"}', {}
        return (
            httpx.post(
                f"{influxd.url}/write?db={database}&precision=ms", content=request.content
            ).status_code,
            "",
            {},
        )

    refused = client(own(HttpServer(as_version_2)).url, org="o", bucket="b", token="t").write(LINES)
    assert [line for line, _ in refused] == rejected
    assert len(influxd.query(database, "SELECT * FROM m")) == 20 - len(rejected)


@pytest.mark.parametrize("status", [301, 401, 403, 404, 429, 500, 502, 503])
def test_other_statuses_keep_the_data_and_the_token_secret(own, client, status):
    headers = {"Retry-After": "7"} if status in (429, 503) else {}
    server = own(HttpServer(lambda request: (status, f"no: {request.headers['Authorization']}", headers)))
    with pytest.raises(NotWrittenError, match=str(status)) as caught:
        client(server.url, bucket="b", token="very-secret").write(LINES)
    assert (caught.value.retry_after, len(server.requests)) == (7 if headers else None, 1)
    assert "very-secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("status", "text"),
    [(200, "<html><title>Sign in</title>"), (202, "Sign in"), (200, '{"error": "Sign in"}')],
)
def test_only_a_204_releases_data(tmp_path, own, client, status, text):
    server = own(HttpServer(lambda request: (status, text, {})))
    with Database(tmp_path, create=True) as db:
        outbox.add_lines(db, LINES)
        with pytest.raises(NotWrittenError, match=f"HTTP {status}: .*Sign in.*login page"):
            send_batch(db, client(server.url, database="d"), "s")
        assert outbox.waiting(db) == 1


@pytest.mark.parametrize(
    ("status", "text"),
    [
        (400, "Client sent an HTTP request to an HTTPS server."),
        (400, '{"code": "invalid", "message": "Please provide either orgID or org"}'),
        (400, '{"error": "invalid character in database name"}'),
        (413, "too large"),
        (422, "partial write: no"),
    ],
)
def test_a_refusal_of_every_request_keeps_the_data(tmp_path, own, client, status, text):
    server = own(HttpServer(lambda request: (status, text, {})))
    with Database(tmp_path, create=True) as db:
        outbox.add_lines(db, LINES)
        with pytest.raises(NotWrittenError, match=text):
            send_batch(db, client(server.url, bucket="b"), "s")
        assert (outbox.waiting(db), outbox.rejected_count(db), len(server.requests)) == (1, 0, 2)
        assert facts.read(db, "set aside at") is None


@pytest.mark.parametrize("pattern", ["x.", "xx.", "x..", "xxx.", "x.xxxxxx.xx", "x.xxxx.xxx.xx."])
def test_a_full_wal_that_comes_and_goes_sets_nothing_aside(tmp_path, own, client, pattern):
    """The server refuses at each x of the pattern, until it recovers."""
    is_full, written = chain((mark == "x" for mark in pattern * 20), repeat(False)), set()

    def respond(request):
        if next(is_full):
            return 400, "wal is full", {}
        written.update(request.content.decode().split("\n"))
        return 204, "", {}

    writer = client(own(HttpServer(respond)).url, bucket="b")
    with Database(tmp_path, create=True) as db:
        outbox.add_lines(db, LINES)
        while outbox.waiting(db):
            with suppress(NotWrittenError):
                send_batch(db, writer, "s")
        assert (outbox.rejected_count(db), written - {"write_check ok=1"}) == (0, set(LINES))


def test_no_set_aside_line_is_dropped(tmp_path, influxd, client):
    database = influxd.new_database()
    writer = client(influxd.url, database=database)
    writer.write([f'm value="text" {NOW}'])
    with Database(tmp_path, create=True) as db:
        outbox.add_lines(db, [f"m value=1 {NOW + index}" for index in range(10_500)])
        send_batch(db, writer, "s")
        assert db.one("SELECT count(*) FROM rejected") == 10_500
        assert facts.read(db, "set aside at") >= NOW
