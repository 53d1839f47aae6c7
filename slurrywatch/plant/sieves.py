"""A sieve analysis, from points in the plant file or from a table."""

import re
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from analytics.sieve import Sieve
from collector.files.options import DecimalMark, FileOptions
from collector.files.small_table import SmallTable, read_small_table
from slurrywatch.errors import InputError
from slurrywatch.plant.base import ExistingFile, MisplacedError, ParticleSize, Section, quantity
from slurrywatch.plant.curve_files import name_and_unit
from slurrywatch.plant.file_errors import file_errors
from slurrywatch.plant.units import parse_unit

_HEADINGS = {
    "size": r"(sieve |particle |mesh )?(size|opening|aperture)|sieve|abertura|malha|di[aâ]metro|d",
    "passing": r"(% )?(cum(\.|ulative)? )?(%? ?passing|finer|passante)( acumulado)?( %)?",
    "retained_in_all": r"(% )?cum(\.|ulative)? (% )?retained( %)?|(% )?retido acumulado",
    "retained": r"(% |mass |weight )?(retained|retido)( %)?",
}


def _kind_of(heading: str) -> str | None:
    name = name_and_unit(heading)[0]
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)


class SievePoint(Section):
    size: ParticleSize
    passing: Annotated[float, quantity("share", "0 %", "100 %")]


class SieveConfig(Section):
    file: ExistingFile | None = None
    points: list[SievePoint] | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    _sieve: Sieve = PrivateAttr()

    @classmethod
    def from_file(cls, path: Path) -> "SieveConfig":
        config = cls.model_construct(file=path)
        config._sieve = _read(path, FileOptions())
        return config

    @property
    def sieve(self) -> Sieve:
        return self._sieve

    def sizes_as_text(self) -> dict[str, str]:
        sizes = {"d50": self.sieve.size_at(0.5), "d95": self.sieve.size_at(0.95)}
        return {name: f"{1000 * size:.5g} mm" for name, size in sizes.items() if not np.isnan(size)}

    @model_validator(mode="after")
    def _load(self) -> Self:
        self.at_most_one("file", "points")
        if self.file:
            self._sieve = _read(
                self.file, FileOptions(sheet=self.sheet, decimal=self.decimal, encoding=self.encoding)
            )
        elif self.points:
            self._sieve = Sieve(
                [point.size for point in self.points], [point.passing for point in self.points]
            )
        else:
            raise MisplacedError("needs 'file' or 'points'")
        return self


def _read(path: Path, options: FileOptions) -> Sieve:
    def is_heading_row(headings: list[str], below: list[str]) -> bool:
        kinds = set(map(_kind_of, headings)) - {None}
        return "size" in kinds and len(kinds) > 1

    with file_errors("the sieve's {key!r} key in the plant file"):
        table = read_small_table(path, options, is_heading_row, "size and passing or retained")
        columns = {_kind_of(heading): index for index, heading in enumerate(table.headings)}
        kind = next(kind for kind in ("passing", "retained_in_all", "retained") if kind in columns)
        # The pan has no size, but what it retains is part of the whole.
        found = table.numbers([columns["size"], columns[kind]], zero_words=("pan", "fundo"))
    factor, amounts = _size_factor(table, columns["size"]), found[columns[kind]]
    rows = sorted(
        (found[columns["size"]][line] * factor, amount)
        for line, amount in amounts.items()
        if line in found[columns["size"]]
    )
    sizes, values = np.array(rows).reshape(-1, 2).T
    if kind == "retained":
        in_percent = "%" in table.headings[columns[kind]] + table.units[columns[kind]]
        if not (in_percent or (len(sizes) and sizes[0] == 0)):
            raise InputError("retained masses need a row for the pan, or give them in %", path, table.line)
        passing = 1 - np.cumsum(values[::-1])[::-1] / max(values.sum(), 100 * in_percent, 1e-30)
    else:
        passing = values / 100 if kind == "passing" else 1 - values / 100
    try:
        return Sieve(sizes[sizes > 0], passing[sizes > 0])
    except ValueError as error:
        raise InputError(str(error), path, table.line) from error


def _size_factor(table: SmallTable, column: int) -> float:
    if not (unit := table.units[column] or name_and_unit(table.headings[column])[1]):
        raise InputError(
            "size has no unit; head the column 'size (mm)' or 'size (µm)'", table.path, table.line
        )
    try:
        return parse_unit(unit, "length").factor
    except ValueError as error:
        raise InputError(str(error), table.path, table.line) from error
