"""The rows of a file that share their times and tags, gathered batch by batch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Run:
    """`names` are those of its columns of values, and `labels` the headings of those that may name a machine."""

    def __init__(
        self, line: int, names: Sequence[str], labels: Sequence[str], with_units: Sequence[str]
    ) -> None:
        self.line, self.names, self.labels = line, names, labels
        self.with_units = with_units  # the names that have a column of units
        self.timeless: list[tuple[int, str]] = []  # rows with a value and no time
        self._parts: dict[object, list[NDArray[Any]]] = defaultdict(list)
        self._texts: dict[object, dict[str, int]] = defaultdict(dict)

    def add(self, key: object, part: NDArray[Any]) -> None:
        self._parts[key].append(part)

    def add_texts(self, key: object, texts: Sequence[str]) -> None:
        """They are kept as indexes into `texts(key)`."""
        known = self._texts[key]
        self.add(key, np.array([known.setdefault(text, len(known)) for text in texts], np.int32))

    def texts(self, key: object) -> list[str]:
        return list(self._texts[key])

    def pop(self, key: object) -> NDArray[Any]:
        return np.concatenate(self._parts.pop(key, [np.empty(0, dtype=np.int32)]))
