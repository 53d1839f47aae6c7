"""A damaged page costs only its own rows. SQLite's dbstat says how many those are."""

import lzma
import random
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from slurrywatch.history.importing import Importer
from slurrywatch.model.samples import Samples
from slurrywatch.service.store_setup import bring_up_to_date
from slurrywatch.store import facts, outbox, rescue, samples, wear
from slurrywatch.store.database import FILE_NAME, Database
from tests.support.basics import ROOT, missing
from tests.support.hand_fed import HandFedService
from tests.support.plants import START, noisy, readings_for, warman_plant

PAGE = 4096
_SERIES = "pump, s.first, s.last, (SELECT list FROM names WHERE id = columns), data"


def contents(db):
    """Every row. Series get new ids, so they and their backlog go by what they hold."""
    tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'sqlite_sequence'")
    queries = {table: f"SELECT * FROM {table}" for (table,) in tables.fetchall()} | {
        "series": f"SELECT {_SERIES} FROM series AS s",
        "outbox": "SELECT scan, lines, o.first, o.last, pump, s.first FROM outbox AS o"
        " LEFT JOIN series AS s ON s.id = series",
    }
    return {table: Counter(db.execute(query)) for table, query in queries.items()}


def rescued(folder):
    files = {file.name: file.read_bytes() for file in folder.iterdir()}
    with rescue.replace_damaged(folder, "a test") as db:
        assert not rescue.copy_more(db, folder, 60)
        assert db.one("PRAGMA integrity_check") == "ok"
        found = contents(db)
    (kept,) = rescue.damaged_copies(folder)
    assert {file.name: file.read_bytes() for file in kept.iterdir()} == files
    return found


def store_of(folder, data, damage=None):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    data = bytearray(data)
    for number, page in (damage or {}).items():
        data[(number - 1) * PAGE : number * PAGE] = page
    (folder / FILE_NAME).write_bytes(data)
    return folder


def layout(path):
    """For each page in use: its table or index, its kind, and how many rows it holds."""
    with closing(sqlite3.connect(path)) as db:
        try:
            return {row[0]: row[1:] for row in db.execute("SELECT pageno, name, pagetype, ncell FROM dbstat")}
        except sqlite3.OperationalError:
            return missing("SQLite's dbstat")


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Rows in every table, and deleted ones on free pages: the file, its rows and its layout."""
    folder = tmp_path_factory.mktemp("filled")
    plant = warman_plant(folder, {"influxdb": {"url": "http://127.0.0.1:1", "database": "d"}})
    with Database(plant.store.path, create=True) as db:
        db.execute("PRAGMA secure_delete = OFF")
        importer = Importer(plant, db)
        readings = readings_for(importer, noisy(3000), step=60)
        importer.load(readings.rows(slice(row, row + 120)) for row in range(0, 3000, 120))
        one = samples.read(db, "P-101", START, START)
        for count in (1, 200, 1):
            wide = np.repeat(one.values, count, axis=2)
            pumps = tuple(f"a pump with the long name {index}" for index in range(count))
            samples.append_scan(db, Samples(one.times, pumps, one.columns, wide), for_influx=True)
        for index in range(120):
            key, text = f"key {index}", f"text nº {index} " * 4
            for table, *row in (
                (
                    "alarms",
                    key,
                    None,
                    "wear",
                    "warning",
                    index,
                    text,
                    "",
                    None,
                    -index,
                    index % 3,
                    index,
                    None,
                    None,
                    index % 2,
                ),
                ("journal", None, "shift", "noted", index, "P-101", key, "wear", text),
                (
                    "events",
                    None,
                    key,
                    "P-101",
                    START,
                    "sample",
                    text,
                    1452.5,
                    1.0,
                    *[None] * 6,
                    key,
                    5.5,
                    '[["liner"]]',
                    None,
                ),
                ("rejected", None, key, text),
                ("shelves", "table", key, "", START, text),
                ("deliveries", "mail", text, key, 0, 1),
                ("checkpoints", "P-101", index, 1, text.encode()),
                ("wear_cache", key, index, key, text),
            ):
                db.execute(f"INSERT INTO {table} VALUES (?{', ?' * (len(row) - 1)})", *row)
            facts.write(db, key, text)
        db.execute("INSERT INTO wear_open VALUES (?, 1, ?)", START, b"sums")
        db.execute("UPDATE outbox SET first = 5, last = 9 WHERE series = 3")
        db.execute("DELETE FROM outbox WHERE series % 2 = 0")
        db.connection.executemany("INSERT INTO rejected VALUES (NULL, ?, '')", [["gone" * 50]] * 200)
        db.execute("DELETE FROM rejected WHERE reason = ''")
        assert db.one("PRAGMA freelist_count") > 5
        whole = contents(db)
    return db.path.read_bytes(), whole, layout(db.path)


def check(whole, found, name, kind, cells):
    lost = {table: (rows - found[table]).total() for table, rows in whole.items()}
    most = dict.fromkeys(whole, 0)
    if name in whole and not name.startswith("names"):
        most[name] = 1 if kind == "overflow" else cells if kind == "leaf" or name == "wear_hours" else 0
    if name in ("series", "scans"):
        most["outbox"] = lost[name]
    assert {table: count for table, count in lost.items() if count > most[table]} == {}, (name, kind)
    assert [table for table, rows in whole.items() if found[table] - rows] == [], (name, kind)
    return sum(lost.values())


def test_any_one_page_costs_only_its_own_rows(tmp_path, filled):
    data, whole, pages = filled
    draw, by_kind, lost = random.Random(11), {}, 0
    for number in range(1, len(data) // PAGE + 1):
        by_kind.setdefault(pages.get(number, ("map or free", ""))[:2], []).append(number)
    assert {("wear_hours", "internal"), ("names", "overflow"), ("series", "internal")} <= set(by_kind)
    for numbers in by_kind.values():
        for number, page in ((numbers[0], draw.randbytes(PAGE)), (draw.choice(numbers), bytes(PAGE))):
            found = rescued(store_of(tmp_path / "s", data, {number: page}))
            lost += check(whole, found, *pages.get(number, ("", "", 0)))
    assert lost > 100


def test_a_wiped_end_of_a_scan_is_not_taken_for_zeros(tmp_path, filled):
    data, whole, pages = filled
    for number in [number for number, page in pages.items() if page[:2] == ("scans", "overflow")]:
        check(whole, rescued(store_of(tmp_path / "s", data, {number: bytes(PAGE)})), *pages[number])


def test_a_file_cut_short_gives_what_is_left(tmp_path, filled):
    data, whole, _ = filled
    found = rescued(store_of(tmp_path / "s", data[: len(data) - 30 * PAGE + 99]))
    assert found["series"] == whole["series"]
    assert 0 < found["events"].total() < whole["events"].total()
    assert all(found[table] <= whole[table] for table in whole)


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("number", [1, 2])
def test_released_stores_without_their_header_or_pointer_map(tmp_path, version, number):
    data = lzma.decompress((ROOT / f"tests/released/stores/format-{version}.db.xz").read_bytes())
    with Database(store_of(tmp_path / "sound", data)) as db:
        whole = contents(db)
    assert rescued(store_of(tmp_path / "s", data, {number: b"\xa5" * PAGE})) == whole


def test_the_log_counts_up_to_its_last_commit(tmp_path, filled):
    with Database(store_of(tmp_path / "live", filled[0])) as db:
        db.execute("DELETE FROM alarms WHERE raised < 50")
        outbox.add_lines(db, ["m value=1"] * 3000)
        whole, log = contents(db), tmp_path / "live" / f"{FILE_NAME}-wal"
        db.execute("DELETE FROM events")
        torn = log.read_bytes()[:-10] + b"0123456789"
        folder = store_of(tmp_path / "s", db.path.read_bytes(), {1: bytes(PAGE)})
    (folder / log.name).write_bytes(torn)
    assert rescued(folder) == whole


def test_copying_resumes_after_restarts_and_a_second_damage(tmp_path, filled, monkeypatch):
    data, whole, _ = filled
    monkeypatch.setattr(rescue, "_PAGES_AT_ONCE", 2)
    folder, steps = store_of(tmp_path / "s", data), 0
    with rescue.replace_damaged(folder, "a test") as db:
        assert (db.one("SELECT count(*) FROM series"), outbox.rejected_count(db)) == (0, 320)
        assert rescue.copy_more(db, folder, 0)
    rescue.replace_damaged(folder, "again").close()
    while True:
        rescue._surveys.clear()
        with Database(folder) as db:
            steps += 1
            if not rescue.copy_more(db, folder, 0):
                assert (contents(db), steps > 2) == (whole, True)
                break


def test_a_removed_copy_ends_the_copying(tmp_path, filled):
    with rescue.replace_damaged(folder := store_of(tmp_path / "s", filled[0]), "a test") as db:
        shutil.rmtree(*rescue.damaged_copies(folder))
        assert not rescue.copy_more(db, folder, 1)


def test_a_rescue_that_failed_is_finished_later_beside_newer_data(tmp_path, monkeypatch):
    def watch(plant, start):
        service = HandFedService(plant)
        service.feed(readings_for(service, noisy(130), step=60, start=start))
        service.kill()

    def disk_full(*arguments):
        raise sqlite3.OperationalError("database or disk is full")

    watch(warman_plant(tmp_path, {"scan": "60 s"}), START)
    plant = warman_plant(tmp_path, {"scan": "60 s", "pumps/P-101/signals/motor_power": None})
    with monkeypatch.context() as patch:
        patch.setattr(rescue, "_copy_small_tables", disk_full)
        rescue.replace_damaged(plant.store.path, "a test").close()
        watch(plant, START + 180 * 60_000)
    assert rescue.has_unread(plant.store.path)
    with Database(plant.store.path) as db:
        bring_up_to_date(plant, db)
        stored = samples.read(db, "P-101")
        assert (len(stored.times), np.isfinite(stored["motor_power_kw"]).sum()) == (260, 130)
        assert len(wear.read_hours(db, "P-101", 0, samples.FOREVER, 9)) == 4
    assert not rescue.has_unread(plant.store.path)
