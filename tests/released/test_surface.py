"""A program or plant file that was written for a release keeps working."""

import re
from pathlib import Path

import pytest

from tests.support.surface import surface

RELEASED = (Path(__file__).parent / "surface.txt").read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def today():
    return surface()


def test_nothing_released_is_gone_or_changed(today):
    now_optional = {line.partition(" = ")[0] + " required" for line in today}
    assert sorted(set(RELEASED) - set(today) - now_optional) == []


def test_nothing_released_has_a_new_requirement(today):
    def owner(line):
        """The command, section, route or function that an option, key or argument belongs to."""
        marks = {
            "command": " --| argument",
            "key": r"\.?\w+ required",
            "json": r"\.",
            "route": r" \?",
            "python": r"\(",
        }
        return re.split(marks[line.split()[0]], line)[0].strip()

    known = {"key", *(line.removesuffix(" required") for line in RELEASED)}
    added = [line for line in today if line.endswith(" required") and line not in RELEASED]
    assert [line for line in added if owner(line) in known] == []
