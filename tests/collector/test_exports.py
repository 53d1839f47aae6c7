"""Habits of real historians, loggers and spreadsheets that could be misread."""

import pytest

from tests.collector.test_layouts import CLEAN, T1, VALUES, long, read

MINUTES = [0, 60, 120]


@pytest.mark.parametrize("before", [1, 99, 100])
def test_a_loggers_message_does_not_end_the_table(tmp_path, before):
    first = CLEAN.splitlines()[1] + "\n"
    text = CLEAN.replace(first, first * before + "Logger restarted,power failure\n")
    assert read(tmp_path, text)[:2] == (MINUTES, VALUES)


def test_a_message_does_not_take_the_place_of_a_long_tables_headings(tmp_path):
    text = long("tag,time,value,limit", "{tag},{t},{v},{m}.25").replace(f"A,{T1}", f"Archive,resumed\nA,{T1}")
    assert read(tmp_path, text)[:2] == (MINUTES, VALUES)
