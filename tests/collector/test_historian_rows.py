"""A historian's pages give the rows that the same records give in a file, wherever the pages end."""

from itertools import pairwise

import numpy as np
import pytest

from collector.files.history import History
from collector.files.options import FileOptions, Wanted
from collector.files.reader import read_files
from collector.historians import rows as paging
from collector.historians.layout import Grid, lay_out, survey
from collector.historians.rows import Bookmark, Rows
from collector.historians.tag import Series, Tag, last_of, part_of
from collector.readings import Quality

START, END = 1_772_449_200_000, 1_773_449_200_000


class Logged(Tag):
    def __init__(self, times, values, quality=None):
        quality = np.zeros(len(times)) if quality is None else quality
        self.series = Series(np.array(times, np.int64), np.array(values, float), np.array(quality, np.uint8))

    def read(self, start, end, most):
        return part_of(
            self.series, np.flatnonzero((self.series.times >= start) & (self.series.times < end))[:most]
        )

    def before(self, time):
        return last_of(part_of(self.series, self.series.times < time))

    def check(self, first, end):
        pass


def made_up(seed):
    """Three busy tags, one that rests, and a condition: with gaps, bad records and repeated times."""
    random, tags = np.random.default_rng(seed), []
    rounds = START + 60_000 * np.delete(np.arange(300), np.s_[100:130])
    for number, share in enumerate((1, 0.95, 0.9, 0.03, 0.5)):
        times = rounds + (seed % 2) * (7000 * number + random.integers(0, 900, len(rounds)))
        times = times[random.random(len(times)) < share]
        if number == 2:
            times = np.delete(times, np.s_[140:220])  # for longer than a value stands
        times = np.sort(np.append(times, random.choice(times, 5)))
        is_bad = random.random(len(times)) < 0.1
        tags.append(
            Logged(times, np.where(is_bad, np.nan, random.integers(0, 9, len(times))), is_bad * Quality.BAD)
        )
    return tags


def beginning(tags, leading, resting=(), step=None):
    grid, holds = lay_out({tag: survey(tag, START, END) for tag in tags}, leading, resting, END, step)
    return Bookmark(grid, holds, START, [tag.before(START) for tag in tags])


def table(blocks):
    return np.vstack([np.column_stack([block.times, block.values, block.quality]) for block in blocks])


@pytest.mark.parametrize("seed", range(8))
def test_pages_and_interruptions_give_the_rows_of_a_file(seed, monkeypatch, tmp_path):
    tags, names = made_up(seed), list("abcde")
    lines = [
        f"{name},{np.datetime64(time, 'ms')}Z,{'Bad' if np.isnan(value) else value}\n"
        for name, tag in zip(names, tags, strict=True)
        for time, value in zip(tag.series.times.tolist(), tag.series.values, strict=True)
    ]
    (path := tmp_path / "h.csv").write_text("tag,time,value\n" + "".join(lines))
    wanted = Wanted({name: ["P"] for name in names})
    file = History(
        read_files([path], wanted, FileOptions(), lambda rows: None), wanted, FileOptions(), {"d"}, {"e"}
    )
    expected, random = table(file.blocks(names, 1000)), np.random.default_rng(seed)
    for size in (4, 37, 10_000):
        monkeypatch.setattr(paging, "PAGE", size)
        bookmark, blocks = beginning(tags, tags[:4], tags[3:4]), []
        for end in (*np.sort(random.integers(START, START + 300 * 60_000, 3)).tolist(), END):
            rows = Rows(tags, tags[:4], bookmark)
            blocks += rows.blocks(end)
            bookmark = rows.bookmark
        np.testing.assert_array_equal(table(blocks), expected)


def test_a_step_takes_the_values_as_they_stood_and_leaves_a_gap_empty():
    seconds = np.array([0, 10, 59, 61, 120, 601])
    tags = [Logged(START + 1000 * seconds, seconds + 1), Logged([START - 5], [450])]
    found = table(Rows(tags, tags, beginning(tags, tags, step=60_000)).blocks(END))
    assert (found[:, 0] - START).tolist() == [0, 60_000, 120_000, 660_000]
    assert found[:, 1:3].tolist() == [[1, 450], [60, 450], [121, 450], [602, 450]]


def test_tags_that_began_at_different_times_are_still_gathered():
    times = START + 10_000 * np.arange(4000)
    tags = [Logged(times, times), Logged(times[2000:] + 3000, times[2000:])]
    assert beginning(tags, tags).grid == Grid(10_000, START, 500)


def test_rows_without_a_value_are_counted_unless_the_value_was_idle():
    times = START + 1000 * np.arange(5)
    ends, begins, idles = Logged(times[:2], [7, 7]), Logged(times[1:2], [7]), Logged(times[:1], [1])
    tags = [Logged(times, times), ends, begins, idles]
    rows = Rows(tags, tags[:1], Bookmark(Grid(), [0, 0, 9000, 9000], START, [None] * 4, [np.nan] * 3 + [2]))
    assert np.isnan(table(rows.blocks(END))[:, 1:5]).sum(axis=0).tolist() == [0, 3, 1, 4]
    assert [rows.empty[tag] for tag in tags] == [0, 3, 1, 0]


def test_with_a_step_a_full_column_counts_for_its_own_row_only():
    class Column(Logged):
        table = "plc"

    times = START + 30_000 * np.arange(11)
    tags = [Column(times, times), Column(times[:4], [450, 451, 452, 453]), Column(times[:3], [0, 0, 0])]
    found = table(Rows(tags, tags, beginning(tags, tags, tags[1:2], step=60_000)).blocks(END))
    np.testing.assert_array_equal(found[:, 2:4].T, [[450, 452, 453] + [np.nan] * 3, [0, 0] + [np.nan] * 4])


def test_blocks_are_parted_at_whole_intervals(monkeypatch):
    monkeypatch.setattr("collector.historians.rows.PAGE", 7)
    tags, whole = made_up(0), 600_000
    blocks = list(Rows(tags, tags[:4], beginning(tags, tags[:4])).blocks(END, whole))
    assert len(blocks) > 2
    assert all(one.times[-1] // whole < other.times[0] // whole for one, other in pairwise(blocks))
    unparted = Rows(tags, tags[:4], beginning(tags, tags[:4])).blocks(END)
    np.testing.assert_array_equal(table(blocks), table(unparted))
