"""The `historians` section: InfluxDBs that the plant already fills, and where each `column` is in them."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, PrivateAttr, model_validator

from slurrywatch.errors import InputError
from slurrywatch.plant.base import MisplacedError, Name, Names, Section, quantity
from slurrywatch.plant.outputs import InfluxConfig, server_url
from slurrywatch.plant.units import DAY


def _url_or_variable(url: str) -> str:
    return url if re.search(r"\$\{\w+\}", url) else server_url(url)


class SeriesConfig(Section):
    """Where a column is that does not follow the historian's layout."""

    measurement: Name
    field: Name
    where: dict[Name, str] = {}


class HistorianConfig(InfluxConfig):
    """A column is the value of `tag`; without that, a field of `measurement`; without that, a measurement."""

    url: Annotated[str, AfterValidator(_url_or_variable)]
    timeout: Annotated[float, quantity("time", "100 ms", "10 min")] = 60.0
    window: Annotated[float, quantity("time", "1 h", "10 y")] = 30 * DAY
    measurement: Name | None = None
    tag: Name | None = None
    field: Name = "value"
    pump_tag: Name | None = None
    where: dict[Name, str] = {}
    quality: Name | None = None
    good: Names = []
    series: dict[str, SeriesConfig] = {}
    _refusal: tuple[str, Path | None, int | None] | None = PrivateAttr(None)  # plain, so that plants compare

    @model_validator(mode="after")
    def _has_one_layout(self) -> Self:
        if self.given("interval"):
            raise MisplacedError("is for writing; give import a --step instead", "interval")
        if self.tag and not self.measurement:
            raise MisplacedError("needs 'measurement'", "tag")
        if self.given("field") and self.measurement and not self.tag:
            raise MisplacedError("needs 'tag': the one that tells the columns apart", "field")
        if bool(self.quality) != bool(self.good):
            raise MisplacedError("quality and good go together", "quality" if self.quality else "good")
        return self

    def refuse_reading(self, error: InputError) -> None:
        """Keep a fault that matters only to an import from this historian."""
        self._refusal = self._refusal or (error.cause, error.path, error.line)

    def require_readable(self) -> None:
        if self._refusal:
            raise InputError(*self._refusal)

    def is_field(self, column: str) -> bool:
        return bool(self.measurement and not self.tag and column not in self.series)

    def locate(self, column: str, pump_id: str) -> tuple[str, str, dict[str, str]]:
        """Its measurement, field and tags."""
        if own := self.series.get(column):
            return own.measurement, own.field, own.where
        where = self.where | ({self.pump_tag: pump_id} if self.pump_tag else {})
        if not self.measurement:
            return column, self.field, where
        if self.tag:
            return self.measurement, self.field, where | {self.tag: column}
        return self.measurement, column, where
