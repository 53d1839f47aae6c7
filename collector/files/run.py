"""The rows of a file that share their times and tags, gathered batch by batch."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from collector.files.paged import Page, Paged
from collector.files.spool import Spool, Spooled


class Run:
    """`names` are those of its columns of values, and `labels` the headings of those that may name a machine."""

    def __init__(
        self, spool: Spool, line: int, names: Sequence[str], labels: Sequence[str], with_units: Sequence[str]
    ) -> None:
        self.spool, self.line, self.names, self.labels = spool, line, names, labels
        self.with_units = with_units  # the names that have a column of units
        self.timeless: list[tuple[int, str]] = []  # rows with a value and no time
        self._columns: dict[object, Spooled] = {}
        self._texts: dict[object, dict[str, int]] = defaultdict(dict)

    def add(self, key: object, part: Page) -> None:
        if key not in self._columns:
            self._columns[key] = Spooled(self.spool, part.dtype)
        self._columns[key].append(part)

    def add_texts(self, key: object, texts: Sequence[str]) -> None:
        """They are kept as indexes into `texts(key)`."""
        known = self._texts[key]
        for text in dict.fromkeys(texts):
            known.setdefault(text, len(known))
        self.add(key, np.fromiter(map(known.__getitem__, texts), np.int32, len(texts)))

    def texts(self, key: object) -> list[str]:
        return list(self._texts[key])

    def column(self, key: object) -> Paged:
        return self._columns[key]
