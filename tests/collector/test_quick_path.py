"""The quick path, and reading in pages from disk, give exactly what the careful reader gives from memory."""

import random
import re
from collections import Counter
from itertools import product

import numpy as np
import pyarrow
import pytest

from collector.files import headings, history, paged, reader, spool, text_rows
from collector.files.bulk_numbers import plain_numbers
from collector.files.options import FileError, FileOptions, Wanted
from collector.files.stretch import Stretch
from tests.collector.odd_files import UNITS, all_of, odd_file


@pytest.fixture
def rows_read(monkeypatch):
    """Makes the batches small, and counts the rows that are read quickly."""
    for module, name, value in (
        (reader, "_FEWEST_ROWS", 10),
        (reader, "_CELLS_AT_ONCE", 128),
        (headings, "_TOP_ROWS", 10),
        (headings, "_LONG_SAMPLE", 20),
    ):
        monkeypatch.setattr(module, name, value)
    counts, numbers = Counter(), Stretch.numbers

    def counted(self, *arguments):
        counts["quickly"] += len(self.lines)
        return numbers(self, *arguments)

    monkeypatch.setattr(Stretch, "numbers", counted)
    return counts


def outcome(path, owners, options):
    wanted, options, progress = Wanted(owners, UNITS.__contains__), FileOptions(**options), []
    try:
        files = reader.read_files([path], wanted, options, progress.append)
        return progress, all_of(files, lambda files: history.History(files, wanted, options))
    except FileError as error:
        return progress, f"{error} {error.option}"


def both_ways(*case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader._Reader, "_read_stretch", lambda *_: 0)
        careful = outcome(*case)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paged, "PAGE_ROWS", 37)
        patch.setattr(spool, "IN_MEMORY", 1000)
        patch.setattr(history, "_ROWS_AT_ONCE", 100)
        patch.setattr(text_rows, "_READ_AT_ONCE", 500)
        return careful, outcome(*case)


def test_both_paths_agree_on_odd_files(tmp_path, rows_read):
    refused, taken = 0, 0
    for seed in range(150):
        rows_read.clear()
        careful, quick = both_ways(*odd_file(tmp_path, seed))
        assert quick == careful, seed
        refused += isinstance(careful[1], str)
        taken += rows_read["quickly"] > 0
    assert 15 < refused < 75
    assert taken > 100


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("time,A", "2026-03-17 {h:02}:{m:02}:00,{n}.5"),
        ("time,A", '"03/17/2026 {h}:{m:02}", "{n}.5",'),
        ("Date;Time;A", "17.03.26;{h:02}:{m:02};{n},5"),
        ("time,A", "{epoch},{n}.5"),
        ("tag,time,value", "A,2026-03-17T{h:02}:{m:02}Z,{n}.5"),
    ],
)
def test_common_exports_are_read_quickly_in_spite_of_words(tmp_path, rows_read, heading, row):
    midnight = 1_773_705_600
    lines = [row.format(h=n // 60, m=n % 60, n=n, epoch=midnight + 60 * n) for n in range(300)]
    lines[100::10] = [re.sub(r"\d+[.,]5(?=\"|$)", "I/O Timeout", line) for line in lines[100::10]]
    (path := tmp_path / "h.csv").write_text("\n".join([heading, *lines]))
    (file,) = reader.read_files([path], Wanted({"A": ["P1"]}), FileOptions())
    assert rows_read["quickly"] >= 250
    assert file.words == {("A", "I/O Timeout"): 20}
    (series,) = file.series["A"]
    assert series.times[:].tolist() == [1000 * midnight + 60_000 * n for n in range(300)]
    expected = [np.nan if n >= 100 and n % 10 == 0 else n + 0.5 for n in range(300)]
    np.testing.assert_array_equal(series.values[:], expected)


@pytest.mark.parametrize("size", [200_000, text_rows.LONGEST_LINE])
def test_a_huge_cell_is_refused_at_its_line(tmp_path, rows_read, size):
    lines = [f"2026-03-17 10:{m:02},1.5,{'x' * (size if m == 55 else 1)}" for m in range(60)]
    (path := tmp_path / "h.csv").write_text("\n".join(["time,A,remark", *lines]))
    careful, quick = both_ways(path, {"A": ["P1"]}, {})
    assert quick == careful
    assert quick[1].startswith(f"{path}:57: ")


def test_plain_numbers_are_those_of_python():
    chance = random.Random(1)
    short = ["".join(letters) for size in range(5) for letters in product("1.+-e", repeat=size)]
    long = [
        f"{chance.getrandbits(70)}.{chance.getrandbits(30)}e{chance.randint(-340, 270)}" for _ in range(300)
    ]
    for text in short + long:
        try:
            expected = float(text)
        except ValueError:
            expected = np.nan
        assert str(plain_numbers(pyarrow.array([text]), "point")[0]) == str(expected), text
