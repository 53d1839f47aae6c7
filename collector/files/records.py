"""What one history file or test sheet gives."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from collector.files.paged import Paged, joined


@dataclass(frozen=True, eq=False)
class Series:
    """Records of one tag, in file order. The columns of a wide file share one `times`."""

    times: Paged
    values: Paged
    quality: Paged

    @staticmethod
    def joined(parts: Sequence["Series"]) -> "Series":
        return Series(
            joined([part.times for part in parts]),
            joined([part.values for part in parts]),
            joined([part.quality for part in parts]),
        )


class WrittenUnit(NamedTuple):
    """`is_sure` where it is known to be a unit, as what a heading has in brackets is not."""

    tag: str
    unit: str
    is_sure: bool


@dataclass
class Records:
    """In a test sheet, a record's time is its line."""

    path: Path
    series: dict[str, list[Series]] = field(default_factory=lambda: defaultdict(list))
    points: dict[int, str] | None = None  # for a test sheet: what it calls each line
    promised: set[int] = field(default_factory=set)  # its lines of guaranteed figures
    units: dict[WrittenUnit, int] = field(default_factory=dict)  # with the line of the first
    offered: list[str] = field(default_factory=list)  # every heading or tag in the file
    words: Counter[tuple[str, str]] = field(default_factory=Counter)  # by tag, what stood for a number
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if (note := f"{self.path.name}: {text}") not in self.notes:
            self.notes.append(note)
