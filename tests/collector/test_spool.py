"""A long history is read in bounded memory, through a temporary file that leaves nothing behind."""

import gc
import os
import pickle
import resource
import tempfile
import tracemalloc
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from collector.files import history, paged, reader, spool, text_rows
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.ordering import in_time_order, median_of, union
from collector.files.zones import utc_offsets


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The temporary folder, with everything so small that a few thousand rows are a long history."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    monkeypatch.setattr(paged, "PAGE_ROWS", 2000)
    monkeypatch.setattr(reader, "_CELLS_AT_ONCE", 6000)
    monkeypatch.setattr(text_rows, "_READ_AT_ONCE", 20_000)
    return folder


def written(folder, rows, heading="time,A,B", pattern="{t},{n}.5,1.5"):
    times = np.datetime64("2026-01-01T00:00") + np.arange(rows)
    lines = (pattern.format(t=t, n=n % 100) for n, t in enumerate(times.astype(str)))
    (path := folder.parent / f"{rows}.csv").write_text("\n".join([heading, *lines]))
    return path


def history_of(path, names=("A", "B")):
    wanted = Wanted(dict.fromkeys(names, ("P1",)))
    return history.History(reader.read_files([path], wanted, FileOptions()), wanted, FileOptions())


@pytest.mark.parametrize(
    "layout", [(), ("time,tag,value", "{t}:00,A,{n}.5\n{t}:20,B,-9999")], ids=["wide", "long"]
)
def test_memory_does_not_grow_with_the_rows(folder, monkeypatch, layout):
    monkeypatch.setattr("collector.files.headings._LONG_SAMPLE", 20)
    monkeypatch.setattr("collector.files.text._DECODED_AT_ONCE", 20_000)

    def peak(rows):
        path = written(folder, rows, *layout)
        tracemalloc.start()
        try:
            total = sum(block.values[:, 0].sum() for block in history_of(path).blocks(["A", "B"], 1000))
            assert total == 50 * rows  # the mean of 0.5 to 99.5
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(3000)  # fills the caches
    assert peak(60_000) - peak(10_000) < 2 * 50_000  # held in memory, a row would take 26 bytes


def test_many_columns_share_a_file_that_has_no_name_and_is_closed(folder):
    names = [f"T{number}" for number in range(1200)]
    path = written(folder, 3, ",".join(["time", *names]), "{t}" + ",{n}.5" * len(names))
    gc.collect()
    before = len(os.listdir("/dev/fd"))  # noqa: PTH208
    found = history_of(path, names)
    assert len(os.listdir("/dev/fd")) == before + 1  # noqa: PTH208
    assert not list(folder.iterdir())
    assert next(found.blocks(names[-1:], 10)).values.tolist() == [[0.5], [1.5], [2.5]]
    sent = pickle.dumps(found.series["T7"])
    del found
    gc.collect()
    assert len(os.listdir("/dev/fd")) == before  # noqa: PTH208
    assert pickle.loads(sent).values[:].tolist() == [0.5, 1.5, 2.5]


def test_a_temporary_folder_without_room_is_named(folder):
    path, limits = written(folder, 2000), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(FileError, match=r"cannot hold the history.*set TMPDIR") as raised:
            history_of(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert raised.value.path == folder


@pytest.mark.parametrize("seed", range(20))
def test_work_in_pages_is_that_of_numpy(monkeypatch, seed):
    monkeypatch.setattr(paged, "PAGE_ROWS", 7)
    chance, kept = np.random.default_rng(seed), spool.Spool()
    parts = [np.sort(chance.integers(0, 300, chance.integers(1, 20))) for _ in range(1 + 2 * seed)]
    whole, own = np.concatenate(parts), [kept.keep(np.array_split(part, 3), np.int64) for part in parts]
    groups = list(in_time_order(paged.joined(own), paged.paged(np.arange(len(whole)))))
    assert np.concatenate([rows for _, rows in groups]).tolist() == np.argsort(whole, kind="stable").tolist()
    axis, keys = union(own, kept), np.arange(-1, 302)
    assert axis[:].tolist() == np.unique(whole).tolist()
    assert axis.places(keys).tolist() == np.searchsorted(np.unique(whole), keys).tolist()
    assert median_of(parts) == np.median(whole)


@pytest.mark.parametrize("name", ["America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia", "Africa/Cairo"])
def test_offsets_by_day_are_those_of_each_time(name):
    zone, times = ZoneInfo(name), np.arange(1_262_304_000, 1_330_000_000, 6300)  # from 2010 into 2012
    expected = [datetime.fromtimestamp(time, UTC).astimezone(zone).utcoffset() for time in times.tolist()]
    assert utc_offsets(1000 * times, zone).tolist() == [1000 * each.total_seconds() for each in expected]
