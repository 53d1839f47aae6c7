"""Processes and a Dask cluster give what one process gives."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from collector.files.options import FileOptions
from slurrywatch import InputError, ServiceError, analyze, load_plant
from slurrywatch.history import cluster, parts, processes, release
from slurrywatch.history.files import PlantHistory
from slurrywatch.history.importing import Importer
from slurrywatch.history.recompute import recompute_pumps
from slurrywatch.history.workers import Workers
from slurrywatch.model.samples import joined
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp, means_over_time
from slurrywatch.report.data import Digester, ReportDataCollector
from slurrywatch.store.database import Database
from tests.support.basics import ROOT, free_port, wait_for
from tests.support.fleets import dump, fleet_data, fleet_history
from tests.support.plants import START, changed, noisy, readings_for, warman_plant, write_plant

IDS = ["P-1", "=P, 2", "P-3", "P-4"]
SECRET = "a-secret-for-no-worker"
ROWS = 250


@pytest.fixture(scope="module", autouse=True)
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_SAMPLES_IN_A_BLOCK", 0)
        patch.setattr(parts, "_SAMPLES_IN_A_TASK", 120)
        yield


class Case:
    """P-1 and P-4 share a line, P-3 has a condition, and one pump has rows that the others lack."""

    def __init__(self, folder):
        self.folder, self.history = folder, folder / "history.csv"
        self.data = changed(
            fleet_data(IDS),
            {
                "groups": {"g": {"arrangement": "parallel", "pumps": ["P-4", "P-1"]}},
                "pumps/P-3/conditions": {"bearing": {"column": "TT", "unit": "°C", "warning": "70 °C"}},
                "influxdb": {
                    "url": "http://127.0.0.1:1",
                    "database": "d",
                    "username": "u",
                    "password": SECRET,
                },
                "web/token": SECRET,
                "notifications": {"mail": {"url": f"json://user:{SECRET}@127.0.0.1"}},
                "sources/drive/username": "u",
                "sources/drive/password": SECRET,
                "sources/drive/allow_insecure_login": True,
            },
        )
        table = fleet_history(IDS, ROWS).assign(TT=np.linspace(50, 80, ROWS))
        table.loc[110:130, [column for column in table if not column.startswith(("time", "P-3"))]] = np.nan
        table.to_csv(self.history, index=False, float_format="%.6g")

    def plant(self, name, changes=()):
        """Its curve file is gone once it is loaded, as it would be for a worker on another machine."""
        (folder := self.folder / name).mkdir(exist_ok=True)
        curve = shutil.copy(self.data["curves"]["16/14-AH"]["file"], folder)
        plant = load_plant(
            write_plant(folder, {("curves", "16/14-AH", "file"): curve, **dict(changes)}, self.data)
        )
        (folder / "curve.csv").unlink()
        return plant

    def analyzed(self, name, **how):
        analyze(self.plant(name), [self.history], self.folder / name, **how)
        return [
            (self.folder / name / file).read_bytes()
            for file in ("samples.csv", "summary.json", "report.html")
        ]

    def stored(self, name, workers):
        """The later rows come first, so that the others are filled in before them. Then one pump is corrected."""
        plant = self.plant(name)
        files = PlantHistory(plant, [self.history], FileOptions(), lambda *progress: None)
        with Database(plant.store.path, create=True) as db:
            blocks = list(files.blocks(Importer(plant, db).channels))
            for chosen in (blocks[1:], blocks[:1]):
                Importer(plant, db, workers=workers).load(chosen)
            imported = dump(plant.store.path)
            corrected = self.plant(name, {"pumps/P-3/discharge/gauge_height": "2.2 m"})
            assert recompute_pumps(corrected, db, IDS, 0, workers) == dict.fromkeys(IDS, ROWS)
        return imported, dump(plant.store.path)


@pytest.fixture(scope="module")
def case(tmp_path_factory, small_blocks):
    case = Case(tmp_path_factory.mktemp("jobs"))
    case.files = case.analyzed("alone")
    return case


def test_the_parts_give_what_one_pipeline_of_all_pumps_gives(case):
    files = PlantHistory(case.plant("whole"), [case.history], FileOptions(), lambda *progress: None)
    pipeline = Pipeline(files.plant)
    assert parts.parts_of(files.plant) == [["P-1", "P-4"], ["=P, 2"], ["P-3"]]
    outcomes = [pipeline.process(block, live=False) for block in files.blocks(pipeline.channels)]
    table = pandas.read_csv(case.folder / "alone" / "samples.csv")
    assert table["pump"].tolist() == ["P-1", "'=P, 2", "P-3", "P-4"] * ROWS
    for field in ("head_m", "velocity_ms", "head_loss_pct"):
        expected = np.vstack([outcome.samples[field] for outcome in outcomes]).ravel()
        np.testing.assert_allclose(table[field], expected, rtol=1e-5, atol=1e-6)
    alarms = {alarm.id: alarm.as_json(files.plant.site.zone) for o in outcomes for alarm in o.alarms}
    found = json.loads(case.files[1])["alarms"]
    assert {alarm["id"]: alarm for alarm in found} == alarms
    assert {alarm["pump"] for alarm in found} == set(IDS)
    assert [alarm["raised"] for alarm in found] == sorted(alarm["raised"] for alarm in found)


def test_processes_give_the_same_bytes_though_one_is_killed(case, monkeypatch):
    started, make = [], processes._Process
    monkeypatch.setattr(processes, "_Process", lambda niceness: started.append(make(niceness)) or started[-1])

    def kill_one(stage, done, total):
        if (stage, done) == ("Analysing", 240):
            started[0].running.kill()

    assert case.analyzed("two", jobs=2, progress=kill_one) == case.files
    assert len(started) == 3
    assert all(process.running.poll() is not None for process in started)


def test_parquet_has_the_columns_and_values_of_the_csv(case):
    analyze(case.plant("parquet"), [case.history], case.folder / "parquet", format="parquet")
    typed = pandas.read_parquet(case.folder / "parquet" / "samples.parquet")
    text = pandas.read_csv(case.folder / "alone" / "samples.csv")
    assert list(typed) == list(text)
    assert str(typed["time"].dt.tz) == case.data["site"]["timezone"]
    assert (typed.pop("time") == pandas.to_datetime(text.pop("time"))).all()
    assert typed.pop("pump").tolist() == text.pop("pump").str.lstrip("'").tolist()
    pandas.testing.assert_frame_equal(typed, text, check_dtype=False, check_exact=True)
    assert (case.folder / "parquet" / "summary.json").read_bytes() == case.files[1]


def test_the_collector_keeps_steps_and_not_hours(tmp_path):
    plant = warman_plant(
        tmp_path, {"pumps/P-101/curve": None, "pumps/P-101/signals/discharge_pressure": None}
    )
    pipeline, hours, roll_up = Pipeline(plant), [], RollUp(plant)
    readings = readings_for(pipeline, noisy(1302), step=1800, start=START + 1_000_000)
    end = int(readings.times[-1])
    digest, collector = Digester(plant, int(readings.times[0]), end), ReportDataCollector(end)
    for first in range(0, 1302, 351):
        outcome = pipeline.process(readings.rows(slice(first, first + 351)), live=False)
        collector.add(digest(outcome))
        hours.append(roll_up(outcome.samples))
    steps, points = collector.of_pump("P-101")
    assert (len(steps.times), len(points.times)) == (326, 651)  # 651 hours in twos; every second sample
    assert steps["hours:running"].sum() == pytest.approx(1301 / 2)
    for found, expected in zip(
        *(means_over_time(each, ["flow_m3h"], 500) for each in (steps, joined(hours))), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("how", "error", "cause"),
    [
        ({"jobs": 0}, InputError, "--jobs: must be 1 or more"),
        ({"format": "xlsx"}, InputError, "must be csv or parquet"),
        ({"scheduler": ""}, InputError, "not an address"),
        ({"scheduler": "nonsense://127.0.0.1:1"}, InputError, "not an address"),
        ({"scheduler": f"tcp://127.0.0.1:{free_port()}"}, ServiceError, "no Dask scheduler answers"),
    ],
)
def test_a_bad_option_is_one_error(case, monkeypatch, how, error, cause):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.1)
    with pytest.raises(error, match=cause):
        case.analyzed("bad", **how)


def test_without_dask_it_says_what_to_install(case, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'slurrywatch\[cluster\]'"):
        case.analyzed("bad", scheduler="tcp://127.0.0.1:1")


def test_any_change_of_the_code_makes_another_release(tmp_path, monkeypatch):
    (tmp_path / "newer.py").write_text("# of another release")
    monkeypatch.setattr(release, "import_module", lambda _: SimpleNamespace(__path__=[tmp_path]))
    before = release.release.__wrapped__()
    (tmp_path / "newer.py").write_text("# of a third")
    assert release.release.__wrapped__() != before


# A scheduler and two workers, each a process of its own. They are forked, since importing takes most of their time.
CLUSTER = """
import asyncio, os, sys, distributed, slurrywatch.history.analysis, slurrywatch.history.recorder
async def serve(kind, *address, **how):
    async with kind(*address, host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", **how) as it:
        await it.finished()
if os.fork() and os.fork():
    asyncio.run(serve(distributed.Scheduler, port=int(sys.argv[1])))
else:
    asyncio.run(serve(distributed.Worker, f"tcp://127.0.0.1:{sys.argv[1]}", nthreads=1))
"""


@pytest.fixture
def dask(tmp_path):
    """The scheduler's process and address."""
    settings = {
        "PYTHONPATH": str(ROOT),
        "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s",  # or Dask tries a dead worker for 30 s
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    }
    with (tmp_path / "log").open("a") as log:
        command = [sys.executable, "-c", CLUSTER, str(port := free_port())]
        scheduler = subprocess.Popen(
            command, cwd=tmp_path, env=os.environ | settings, stderr=log, process_group=0
        )
    yield scheduler, f"tcp://127.0.0.1:{port}"
    os.killpg(scheduler.pid, signal.SIGKILL)
    scheduler.wait()


@pytest.mark.server
def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(case, dask, monkeypatch):
    from distributed import Client

    (scheduler, address), sent = dask, []
    with Client(address, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(2, 60)

        def kill_a_busy_one(stage, done, total):
            if (stage, done) == ("Analysing", 240):
                busy = wait_for(lambda: [w for w, keys in client.has_what().items() if keys])[0]
                (pid,) = client.run(os.getpid, workers=[busy]).values()
                os.kill(pid, signal.SIGKILL)

        assert case.analyzed("cluster", scheduler=address, progress=kill_a_busy_one) == case.files
        assert len(client.nthreads()) == 1

    with cluster.cluster_at(address) as remote:
        workers = Workers(lambda task: sent.append(task) or remote.send(task))
        assert case.stored("cluster", workers) == (alone := case.stored("alone", Workers()))
        assert alone[0] != alone[1]
        assert SECRET.encode() in pickle.dumps(case.plant("cluster"))
        assert len(sent) > 20
        assert not any(SECRET.encode() in task for task in sent)

        monkeypatch.setattr(cluster, "release", lambda: "another release")
        with pytest.raises(ServiceError, match=r"the worker tcp.* has slurrywatch .* install the same"):
            case.analyzed("bad", scheduler=address)
        remote._client._timeout = 0.1  # for which it tries to connect again
        os.kill(scheduler.pid, signal.SIGKILL)  # not reaped, so that the group's id stays ours
        with pytest.raises(ServiceError, match="the connection was lost"):
            case.stored("lost", workers)
