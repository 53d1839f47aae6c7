"""A short table of numbers under headings, such as a pump curve or a sieve analysis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

from collector.files.layout import texts
from collector.files.numbers import NumberReader, looks_numeric
from collector.files.options import FileError, FileOptions
from collector.files.sheet import Row, open_sheet
from collector.readings import Quality

MOST_ROWS = 100_000
_BLANKS = ("-", "–", "—", "n/a", "na", "#n/a")


@dataclass(frozen=True)
class SmallTable:
    path: Path
    line: int
    headings: list[str]
    units: list[str]  # from a row of units under the headings, else empty
    rows: list[Row]
    reader: NumberReader
    titles: Sequence[str] = ()  # the row above the headings

    def numbers(self, columns: Sequence[int], zero_words: Sequence[str] = ()) -> dict[int, dict[int, float]]:
        """For each column, its numbers by line. A note in the first column alone is passed over."""
        rows = [
            (line, ["0" if str(cell).strip().lower() in zero_words else cell for cell in cells])
            for line, cells in self.rows
            if any(looks_numeric(cells[c]) for c in columns)
        ]
        while rows and not looks_numeric(rows[-1][1][columns[0]]) and texts(rows[-1][1])[columns[0]]:
            rows.pop()  # totals and trailers
        lines = [line for line, _ in rows]
        cells = {column: [row[column] for _, row in rows] for column in columns}
        self.reader.study((column, lines) for column in cells.values())
        found: dict[int, dict[int, float]] = {column: {} for column in columns}
        for column in columns:
            values, qualities = self.reader.read(cells[column], lines)
            for line, cell, value, quality in zip(
                lines, cells[column], values.tolist(), qualities, strict=True
            ):
                if quality == Quality.GOOD:
                    found[column][line] = value
                elif quality == Quality.BAD and str(cell).strip().lower() not in _BLANKS:
                    raise FileError(
                        self.path, line, f"{cell!r} under {self.headings[column]!r} is not a number"
                    )
        return found


def read_small_table(
    path: Path, options: FileOptions, is_heading_row: Callable[[list[str], list[str]], bool], expected: str
) -> SmallTable:
    """`is_heading_row` is given a row and the one below it."""
    sheet = open_sheet(path, options)
    rows = list(islice(sheet.rows, MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise FileError(path, None, f"has more than {MOST_ROWS:,} rows")
    top = [texts(cells) for _, cells in rows[:60]]
    start = next((index for index, pair in enumerate(pairwise([*top, []])) if is_heading_row(*pair)), None)
    if start is None:
        raise FileError(path, rows[0][0] if rows else None, f"has no row of headings for {expected}")
    headings = texts(rows[start][1])
    width = len(headings)
    body: list[Row] = []
    for line, cells in rows[start + 1 :]:
        if any(map(looks_numeric, cells[width:])):
            raise FileError(path, line, f"has {len(cells)} cells under {width} headings")
        body.append((line, [*cells, *[""] * width][:width]))
    units = [""] * width
    if body and not any(map(looks_numeric, body[0][1])):
        units = ["" if cell in _BLANKS else cell.strip("()[]") for cell in texts(body[0][1])]
    return SmallTable(
        path,
        rows[start][0],
        headings,
        units,
        body,
        NumberReader(sheet, options.decimal),
        top[start - 1] if start else (),
    )
