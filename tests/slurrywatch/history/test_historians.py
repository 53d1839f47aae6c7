"""`import --source`, from a real InfluxDB and from node-opcua."""

import json
from contextlib import closing

import httpx
import numpy as np
import pytest

from benchmarks import lives
from collector.files.options import FileOptions
from collector.historians import layout, opcua, rows, tag
from collector.historians.influx import InfluxHistorian, InfluxSettings, InfluxTag
from collector.readings import Quality
from slurrywatch import load_plant
from slurrywatch.cli import app
from slurrywatch.errors import InputError, ServiceError
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.historians import import_from_historians
from slurrywatch.history.importing import import_files
from slurrywatch.history.recompute import recompute
from slurrywatch.model.samples import iso_time
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.basics import slurrywatch
from tests.support.faulty import Cable, HttpServer
from tests.support.peers import NodeOpcUaServer
from tests.support.plants import (
    HEALTHY,
    PUMP,
    START,
    noisy,
    warman_data,
    warman_plant,
    write_history,
    write_plant,
)

SIGNALS = warman_data()["pumps"]["P-101"]["signals"]
COLUMNS = {name: signal["column"] for name, signal in SIGNALS.items()}
MINUTE, NODE = 60_000, NodeOpcUaServer.NAMESPACE
ROWS = noisy(120)
END = START + len(ROWS) * MINUTE


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(tag, "PAUSES", (0, 0))


def fetch(plant, *names, start=START, end=None, step=None, progress=lambda *_: None, **options):
    return "\n".join(import_from_historians(plant, names, start, end, step, progress, **options))


def stored(plant, pump_id="P-101"):
    with Database(plant.store.path) as db:
        return samples.read(db, pump_id)


def tables(plant, names):
    with Database(plant.store.path) as db:
        return [db.execute(f"SELECT * FROM {name}").fetchall() for name in names]


def from_file(folder, path, changes=None):
    plant = warman_plant(folder / "file", changes)
    import_files(PlantHistory(plant, [path], FileOptions(), lambda *_: None))
    return plant


def assert_same(plant, other):
    own, others = stored(plant), stored(other)
    assert (own.times.tolist(), own.columns) == (others.times.tolist(), others.columns)
    np.testing.assert_array_equal(own.values, others.values)
    assert tables(plant, ["alarms"]) == tables(other, ["alarms"])
    own_hours, other_hours = (
        [hour[:5] + hour[6:] for hour in tables(each, ["wear_hours"])[0]]  # but for the id of a list of names
        for each in (plant, other)
    )
    assert own_hours == other_hours != []


def filled(influxd, lines, database=None):
    database = database or influxd.new_database()
    target = {"db": database, "precision": "ms"}
    httpx.post(
        f"{influxd.url}/write", params=target, content="\n".join(lines), trust_env=False
    ).raise_for_status()
    return {"url": influxd.url, "database": database, "window": "1 y"}


def wide(table, tags="", times=None):
    return [
        f"plc{tags} {','.join(f'{COLUMNS[name]}={value}' for name, value in row.items() if value != '')} {time}"
        for row, time in zip(table, times or range(START, END, MINUTE), strict=False)
    ]


@pytest.fixture(scope="module")
def plain(influxd):
    return filled(influxd, wide(ROWS)) | {"measurement": "plc"}


def test_wide_fields_give_what_their_file_gives_and_a_second_run_changes_nothing(tmp_path, influxd):
    table = [dict(row) for row in ROWS]
    table[20]["flow"], table[30]["density"] = "", -9999
    plant = warman_plant(tmp_path, {"historians/h": filled(influxd, wide(table)) | {"measurement": "plc"}})
    assert "Added 120 " in fetch(plant, "h")
    assert_same(plant, from_file(tmp_path, write_history(tmp_path / "h.csv", table)))
    everything = ("series", "rollups", "alarms", "wear_hours", "facts", "checkpoints")
    before = tables(plant, everything)
    assert "Added 0 " in fetch(plant, "h")
    assert tables(plant, everything) == before


def test_narrow_tags_with_their_own_times_resume_after_a_lost_link_as_their_file_gives(
    tmp_path, influxd, own, monkeypatch
):
    records = [
        (COLUMNS[name], START + row * MINUTE + 7000 * place, value, "Bad" if row == 50 + place else "Good")
        for row, values in enumerate(ROWS)
        for place, (name, value) in enumerate(values.items())
        if name != "speed" or row == 0
    ] + [("TT", START + 30_001 + 20_000 * row, 60 + row / 100, "Good") for row in range(300)]
    path = tmp_path / "h.csv"
    path.write_text(
        "tag,time,value,quality\n"
        + "".join(f"{n},{np.datetime64(t, 'ms')}Z,{v},{q}\n" for n, t, v, q in records)
    )
    historian = filled(influxd, [f'opc,name={n} value={v},q="{q}" {t}' for n, t, v, q in records])
    cable = own(Cable(influxd.port))
    historian |= {
        "url": f"http://127.0.0.1:{cable.port}",
        "measurement": "opc",
        "tag": "name",
        "quality": "q",
        "good": "good",
    }
    bearing = {f"{PUMP}/conditions/bearing": {"column": "TT", "unit": "degC"}}
    plant = warman_plant(tmp_path, bearing | {"historians/h": historian})
    monkeypatch.setattr(rows, "PAGE", 60)

    def cut(stage, done, total):
        if done > 30:
            cable.serve = lambda connection: None
            cable.cut()

    with pytest.raises(ServiceError, match=r"after 3 tries\. The \d+ samples .* run the same command again"):
        fetch(plant, "h", progress=cut)
    kept, asked, read = stored(plant).times[-1], [], InfluxTag.read
    monkeypatch.setattr(InfluxTag, "read", lambda self, *range_: asked.append(range_) or read(self, *range_))
    del cable.serve
    assert "a row every 60 s" in fetch(plant, "h")
    assert min(start for start, end, most in asked if most == 60 and end > kept) > kept
    assert len(stored(plant).times) == 120
    assert_same(plant, from_file(tmp_path, path, bearing))


def test_later_and_older_data_are_found_by_the_same_command(tmp_path, influxd):
    lines, database = wide(ROWS[:30]), influxd.new_database()
    for part, added in ((slice(10, 20), 10), (slice(10, 25), 5), (slice(30), 15)):
        plant = warman_plant(
            tmp_path, {"historians/h": filled(influxd, lines[part], database) | {"measurement": "plc"}}
        )
        assert f"Added {added} " in fetch(plant, "h")


def test_wear_has_its_baseline_after_the_import(tmp_path, influxd):
    life = lives.simulate(4, life=500, shape="linear")
    count = int(np.argmax(life.head_loss > 0.085))
    table = [{name: life.signals[name][row] for name in COLUMNS} for row in range(count)]
    historian = filled(influxd, wide(table, times=life.times.tolist())) | {"measurement": "plc"}
    plant_file = write_plant(tmp_path, {"historians/h": historian})
    done = slurrywatch("import", plant_file, "--source", "h", "--from", iso_time(int(life.times[0])))
    assert f"Added {count:,} samples" in done.stdout, done.stderr
    assert slurrywatch("report", plant_file, "--out", tmp_path / "out").returncode == 0
    wear = json.loads((tmp_path / "out" / "summary.json").read_text())["pumps"]["P-101"]["wear"]
    assert wear["head_loss_pct"] == pytest.approx(8.5, abs=0.5)
    assert wear["remaining_hours"]["p50"] == pytest.approx(life.remaining[count], rel=0.4)


def test_pumps_told_apart_by_a_tag_are_never_mixed(tmp_path, influxd):
    faster = [row | {"speed": 460} for row in ROWS[:5]]
    historian = filled(influxd, wide(ROWS[:9], ",pump=P-101") + wide(faster, ",pump=P-102")) | {
        "measurement": "plc"
    }
    pumps = {f"pumps/P-10{number}": warman_data()["pumps"]["P-101"] for number in (2, 3)}
    with pytest.raises(InputError, match="several series at once, which differ in 'pump'"):
        fetch(warman_plant(tmp_path, pumps | {"historians/h": historian}), "h")
    plant = warman_plant(tmp_path, pumps | {"historians/h": historian | {"pump_tag": "pump"}})
    assert "left out P-103" in fetch(plant, "h")
    assert [stored(plant, each)["speed_rpm"][:, 0].tolist() for each in ("P-101", "P-102")] == [
        [450] * 9,
        [460] * 5,
    ]


def test_odd_names_stay_text_and_a_step_thins_the_rows(tmp_path, influxd):
    name, written = """x\\y" OR 'a';--""", """x\\y"\\ OR\\ 'a';--"""
    lines = [f"{written},{written}={written} f=452 {START - 40 * 1440 * MINUTE}", *wide(ROWS)]
    series = {"ST-101": {"measurement": name, "field": "f", "where": {name: name}}}
    historian = filled(influxd, lines) | {"measurement": "plc", "series": series, "window": "30 d"}
    plant = warman_plant(tmp_path, {"historians/h": historian})
    fetch(plant, "h", end=START + 60 * MINUTE, step=600)
    found = stored(plant)
    assert found["speed_rpm"][:, 0].tolist() == [452] * 6
    assert found["flow_m3h"][:, 0] == pytest.approx([row["flow"] for row in ROWS[:60:10]], rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        (
            {f"{PUMP}/signals/flow/column": "FT-1"},
            {},
            "P-101's flow .the field 'FT-1' of 'plc' in h has no values",
        ),
        ({}, {"start": END + 1440 * MINUTE}, "there is no history to import"),
        ({}, {"start": None}, "needs --from"),
        ({}, {"end": START}, "before --to"),
        ({}, {"step": 0}, "--step must be"),
        ({"historians/h/field": "v"}, {}, "historians.h.field: needs 'tag'"),
        ({"historians/h/quality": "q"}, {}, "quality and good go together"),
        (
            {"historians/h/quality": "Q", "historians/h/good": "192"},
            {"partial": True},
            "its quality 'Q' is empty in all of its first 120 records",
        ),
        (
            {"historians/h/ca_certificate": "plant.yaml"},
            {},
            "'ca_certificate' .*plant.yaml holds no certificate",
        ),
        ({"historians/plc": {"url": "http://127.0.0.1:1", "database": "d"}}, {}, "also the name of a source"),
    ],
)
def test_a_mistake_is_one_message_and_stores_nothing(tmp_path, plain, changes, options, cause):
    with pytest.raises(InputError, match=cause):
        fetch(warman_plant(tmp_path, {"historians/h": plain} | changes), "h", **options)
    assert not (tmp_path / "data").exists()


def narrow(influxd, code_of_row, **keys):
    lines = [
        f"opc,name={COLUMNS[name]} value={value},q={code_of_row(row)}i {START + row * MINUTE}"
        for row, values in enumerate(ROWS[:6])
        for name, value in values.items()
    ]
    return {"historians/h": filled(influxd, lines) | {"measurement": "opc", "tag": "name"} | keys}


def test_a_good_record_is_required_but_may_follow_the_surveyed_ones(tmp_path, influxd, monkeypatch):
    monkeypatch.setattr(layout, "_SURVEYED", 3)
    changes = narrow(influxd, lambda row: 0 if row < 4 else 192, quality="q", good="Good")
    with pytest.raises(InputError, match=r"no good value .*: its 'q' is '0' or '192', which 'good' does not"):
        fetch(warman_plant(tmp_path, changes), "h")
    assert not (tmp_path / "data").exists()
    plant = warman_plant(tmp_path, changes | {"historians/h/good": "192"})
    fetch(plant, "h")
    assert np.isfinite(stored(plant)["raw:flow"][:, 0]).tolist() == [False] * 4 + [True] * 2


def test_a_signal_that_begins_late_comes_from_another_source_or_stops_the_import(tmp_path, influxd):
    times = range(START, END, 20 * MINUTE)
    late, whole = (
        filled(influxd, wide(table, times=times)) | {"measurement": "plc"}
        for table in ([row | {"flow": ""} for row in ROWS[:4]] + ROWS[4:], [HEALTHY] * 6)
    )
    changes, since = {"historians/a": late, "historians/b": whole}, "2026-03-02T09:20:00-03:00"
    plant = warman_plant(tmp_path, changes | {"site/timezone": "America/Sao_Paulo"})
    with pytest.raises(InputError, match=f"P-101's flow .* give --from {since}"):
        fetch(plant, "a")
    assert "Added 6 " in fetch(plant, "a", "b")
    assert stored(plant)["raw:flow"][:, 0].tolist() == [2160] * 6
    assert stored(plant)["raw:density"][:, 0] == pytest.approx([row["density"] for row in ROWS[:6]])
    assert "in a: rows without a value: 4" in fetch(warman_plant(tmp_path / "p", changes), "a", partial=True)


def test_the_words_of_a_switch_are_read_as_in_a_file(tmp_path, influxd):
    words = zip(("Running", " OFF", "1", "Fault"), wide(ROWS), strict=False)
    historian = filled(influxd, [line.replace("plc ", f'plc RUN="{word}",') for word, line in words])
    changes = {"historians/h": historian | {"measurement": "plc"}, f"{PUMP}/signals/running/column": "RUN"}
    fetch(plant := warman_plant(tmp_path, changes), "h")
    np.testing.assert_array_equal(stored(plant)["raw:running"][:, 0], [1, 0, 1, np.nan])


def test_only_an_import_from_a_historian_needs_its_variables(tmp_path, plain):
    archive = {"url": "${ARCHIVE_URL}", "bucket": "b", "token": "${ARCHIVE_TOKEN}"}
    changes = {"historians/h": plain | {"token": "${ARCHIVE_TOKEN}"}, "historians/other": archive}
    plant = load_plant(write_plant(tmp_path, changes), live=True)
    with pytest.raises(
        InputError, match=r"plant.yaml:\d+: the environment variable ARCHIVE_TOKEN is not set"
    ):
        fetch(plant, "h")
    with pytest.raises(InputError, match="ARCHIVE_TOKEN is not set"):
        load_plant(write_plant(tmp_path, changes | {"web/token": "${ARCHIVE_TOKEN}"}), live=True)


def test_a_corrected_database_is_read_from_the_start(tmp_path, influxd, plain):
    gappy = filled(influxd, wide(ROWS)[:3] + wide(ROWS)[37:40]) | {"measurement": "plc"}
    for historian, added in ((gappy, 6), (plain, 34)):
        plant = warman_plant(tmp_path, {"historians/h": historian})
        assert f"Added {added} " in fetch(plant, "h", end=START + 40 * MINUTE)


@pytest.mark.parametrize(("name", "cause"), [("plc", "keeps no history"), ("driv", "did you mean 'drive'")])
def test_only_a_source_with_a_history_can_be_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        fetch(warman_plant(tmp_path), name)


@pytest.mark.parametrize(
    ("status", "body", "cause", "tries"),
    [
        (401, "bad t0ken-word", r"HTTP 401: bad \*\*\*; check the token", 1),
        (200, "<html>", "login page", 1),
        (200, '{"results": [{"error": "database not found: b"}]}', "database not found", 1),
        (503, "busy", "HTTP 503: busy, after 3 tries", 3),
    ],
)
def test_a_refusal_through_a_proxy_is_explained_without_secrets(tmp_path, own, status, body, cause, tries):
    proxy = own(HttpServer(lambda request: (status, body, {})))
    historian = {
        "url": proxy.url,
        "bucket": "b",
        "token": "t0ken-word",
        "proxy": proxy.url.replace("//", "//u:pw@"),
    }
    proxy.url += "/"  # it is put before the path, which is a whole URL here
    with pytest.raises(ServiceError, match=cause):
        fetch(warman_plant(tmp_path, {"historians/h": historian}), "h")
    request = proxy.requests[0]
    assert (len(proxy.requests), request.method, request.url.params["db"]) == (tries, "GET", "b")
    assert request.url.params["q"].startswith('SELECT "value"::field FROM "PT-101A" WHERE')
    assert (request.headers["Authorization"], request.headers["Proxy-Authorization"]) == (
        "Token t0ken-word",
        "Basic dTpwdw==",
    )


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with closing(NodeOpcUaServer(tmp_path_factory.mktemp("opcua"), {"Live": 1.0})) as made:

        def log(name, values, statuses=None):
            records = [
                [START + row * MINUTE, v, (statuses or {}).get(row, "Good")] for row, v in enumerate(values)
            ]
            made.call("history", name, records)

        for name in COLUMNS.keys() - {"speed"}:
            log(name, [row[name] for row in ROWS])
        made.call("history", "speed", [[START - 900 * MINUTE, 440], [START - 600 * MINUTE, 450]], True)
        counts = [7200 + row for row in range(120)]
        counts[5], counts[6] = 32767, 30000
        log("Counts", counts, {2: "BadSensorFailure", 3: "UncertainLastUsableValue", 4: "GoodLocalOverride"})
        made.call(
            "history",
            "Ok",
            [[START - MINUTE, True], [START + 7 * MINUTE - 9, False], [START + 8 * MINUTE - 9, True]],
        )
        made.call("history", "Power", [[START - MINUTE, -1]])
        log("Dead", [0, 0], {0: "BadSensorFailure", 1: "UncertainLastUsableValue"})
        yield made


def on_server(server, **source):
    signals = {
        name: {"source": "drive", "node": NODE + name, "unit": SIGNALS[name]["unit"]} for name in SIGNALS
    }
    return {"sources/drive": {"protocol": "opcua", "url": server.url} | source, f"{PUMP}/signals": signals}


def test_opcua_history_with_a_login_and_a_cut_link_gives_what_its_file_gives(
    tmp_path, server, own, monkeypatch
):
    monkeypatch.setattr(rows, "PAGE", 50)
    monkeypatch.setattr(opcua, "_VALUES_IN_A_REPLY", 25)
    cable, held = own(Cable(server.port)), []
    login = {"security": "sign-and-encrypt", "username": "operator", "password": "s3cret-word"}
    login |= {"server_certificate": server.call("certificate"), "url": f"opc.tcp://127.0.0.1:{cable.port}"}
    with pytest.raises(
        ServiceError, match=r"check the user name and password or the user certificate. Nothing"
    ):
        fetch(warman_plant(tmp_path, on_server(server, **login | {"password": "wrong"})), "drive")

    def cut_once(stage, done, total):
        held.append(server.call("continuationPoints"))
        if len(held) == 2:
            cable.cut()

    plant = warman_plant(tmp_path, on_server(server, **login))
    assert "Added 120 " in fetch(plant, "drive", progress=cut_once)
    assert len(held) > 2 and not any(held)
    own_rows, expected = stored(plant), stored(from_file(tmp_path, write_history(tmp_path / "h.csv", ROWS)))
    assert own_rows.times.tolist() == expected.times.tolist()
    np.testing.assert_array_equal(own_rows.values, expected.values)


def test_raw_numbers_get_the_live_scale_and_status_and_keep_them_through_recompute(tmp_path, server):
    counts = {"source": "drive", "node": NODE + "Counts"}
    flow = counts | {"unit": "m3/h", "raw_range": [0, 10000], "range": [0, 3000], "no_value": [32767]}
    flow |= {"status": {"node": NODE + "Ok"}, "column": "FT", "column_scale": 4, "column_offset": 100}
    seal = counts | {"unit": "kPa", "scale_factor": {"node": NODE + "Power"}, "range": [0, 1000]}
    plant = warman_plant(
        tmp_path, on_server(server) | {f"{PUMP}/signals/flow": flow, f"{PUMP}/signals/seal_pressure": seal}
    )
    assert "bad, uncertain or no number: 3" in fetch(plant, "drive", end=START + 9 * MINUTE)
    faults = [
        Quality.BAD,
        Quality.UNCERTAIN,
        Quality.FORCED,
        Quality.NO_VALUE,
        Quality.OUT_OF_RANGE,
        Quality.BAD,
    ]
    for _ in range(2):
        found = stored(plant)
        assert found["quality:flow"][:, 0].tolist() == [0, 0, *faults, 0]
        assert found["flow_m3h"][:, 0] == pytest.approx([2160, 2160.3, *[np.nan] * 6, 2162.4], nan_ok=True)
        assert found["raw:seal_pressure"][:2, 0] == pytest.approx([720, 720.1])
        with Database(plant.store.path) as db:
            assert recompute(plant, db, "P-101", START) == 9


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        ({"node": NODE + "Dead"}, "its status is BadSensorFailure or UncertainLastUsableValue"),
        ({"status": {"node": NODE + "Power", "good": [1]}}, "its 'status', .* refuses every record"),
    ],
)
def test_a_node_without_a_good_value_has_no_history(tmp_path, server, flow, cause):
    changes = on_server(server) | {f"{PUMP}/signals/flow/{key}": value for key, value in flow.items()}
    with pytest.raises(InputError, match=cause):
        fetch(warman_plant(tmp_path, changes), "drive")


def test_what_a_server_lacks_is_named_and_may_come_from_another_source(tmp_path, server, plain):
    nodes = {f"{PUMP}/signals/motor_power/node": NODE + "Live", f"{PUMP}/signals/speed/node": NODE + "speed"}
    changes = nodes | {"sources/drive/url": server.url, "historians/h": plain}
    with pytest.raises(
        InputError, match=r"motor_power: .*s=Live in drive: the server keeps no history of it"
    ):
        fetch(warman_plant(tmp_path, changes), "drive")
    plant = warman_plant(tmp_path / "both", changes)
    assert "Added 9 " in fetch(plant, "drive", "h", end=START + 9 * MINUTE)
    assert stored(plant)["motor_power_kw"][:, 0] == pytest.approx([row["motor_power"] for row in ROWS[:9]])

    plant = warman_plant(tmp_path, changes | {f"{PUMP}/signals/motor_power/node": NODE + "motor_power"})
    with pytest.raises(InputError, match=r"flow \(its source is plc, .*--partial"):
        fetch(plant, "drive")
    assert "imported without flow" in fetch(plant, "drive", end=START + MINUTE, partial=True)
    assert stored(plant)["speed_rpm"][:, 0].tolist() == [HEALTHY["speed"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give history files, or name a historian"),
        (["a.csv", "--step", "1 min"], "go with --source"),
        (["a.csv", "--source", "h"], "goes without history files"),
        (["--source", "h", "--jobs", "2"], "goes without history files"),
        (["--source", "h"], "needs --from"),
        (["--source", "h", "--from", "2026-01-01", "--step", "often"], "--step: "),
    ],
)
def test_the_command_refuses_options_that_do_not_go_together(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        app(["import", str(write_plant(tmp_path)), *arguments], standalone_mode=False)


def test_a_quality_code_is_the_same_with_a_decimal_point():
    """JSON may write a float field's 192 as 192.0."""
    answer = {"results": [{"series": [{"values": [[START, 5.0, 192.0], [START + 1, 6.0, 0.0]]}]}]}
    with closing(HttpServer(lambda _: (200, json.dumps(answer), {}))) as server:
        settings = InfluxSettings(server.url, "d", None, 5, MINUTE, None, None, {}, {}, [])
        with closing(InfluxHistorian("h", settings)) as historian:
            found = InfluxTag(historian, "m", "v", (), False, "q", frozenset({"192"})).read(START, END, 9)
    assert found.quality.tolist() == [Quality.GOOD, Quality.BAD]
