"""Splits lines into columns at once, where that gives the very cells that the csv module gives."""

import codecs
import csv
from functools import lru_cache

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv
from numpy.typing import NDArray

from collector.files.stretch import Stretch

_SIMPLY_QUOTED = '^("[^"]*"|[^"]*)$'


def text_stretch(
    first_line: int, text: bytes, line_sizes: NDArray[np.intp], delimiter: str
) -> Stretch | None:
    """None unless each line is one row, and all have as many cells."""
    if text.startswith(codecs.BOM_UTF8) or b"\0" in text:
        return None
    names, as_texts = _columns(text.count(delimiter.encode(), 0, line_sizes[0]) + 1)
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(text),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False),
            as_texts,
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows != len(line_sizes):
        return None
    columns = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
    ]
    if line_sizes.max() >= (limit := csv.field_size_limit()):
        sizes = pyarrow.compute.binary_length(pyarrow.concat_arrays(columns))
        if pyarrow.compute.max(sizes).as_py() >= limit:
            return None
    if _has_leading_spaces(text, delimiter):
        columns = [pyarrow.compute.ascii_ltrim(column, " ") for column in columns]
    if b'"' in text:
        cells = pyarrow.concat_arrays(columns)
        if pyarrow.compute.match_substring_regex(cells, _SIMPLY_QUOTED).false_count:
            return None
        cells = pyarrow.compute.ascii_trim(cells, '"')
        columns = [cells.slice(start, len(line_sizes)) for start in range(0, len(cells), len(line_sizes))]
    return Stretch(first_line, columns)


@lru_cache(maxsize=1)
def _columns(count: int) -> tuple[list[str], pyarrow.csv.ConvertOptions]:
    names = list(map(str, range(count)))
    return names, pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string()))


def _has_leading_spaces(text: bytes, delimiter: str) -> bool:
    codes = np.frombuffer(text, np.uint8)
    before = codes[np.flatnonzero(codes[1:] == ord(" "))]
    return text.startswith(b" ") or any((before == ord(mark)).any() for mark in (delimiter, "\n", "\r"))
