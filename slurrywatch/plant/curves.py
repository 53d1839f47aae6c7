"""The `curves` section, and the smooth curves made from it."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from analytics import pump, water
from analytics.arrays import Floats
from analytics.curve import PumpCurve, from_family, smooth
from analytics.tables import Table
from collector.files.options import FileOptions
from slurrywatch.errors import InputError
from slurrywatch.plant.base import Bore, ExistingFile, MisplacedError, Section, Speed
from slurrywatch.plant.curve_files import QUANTITIES, CurvePoints, Variant, read_curve_file
from slurrywatch.plant.epanet import read_epanet
from slurrywatch.plant.units import parse_quantity

_LOWEST_PEAK = 0.1
_HIGHEST_PEAK = 0.96


def _in_si(name: str) -> BeforeValidator:
    return BeforeValidator(lambda text: parse_quantity(text, QUANTITIES[name]))


class CurvePoint(Section):
    flow: Annotated[float, _in_si("flow")]
    head: Annotated[float, _in_si("head")] | None = None
    efficiency: Annotated[float, _in_si("efficiency")] | None = None
    power: Annotated[float, _in_si("power")] | None = None
    npshr: Annotated[float, _in_si("npshr")] | None = None


class CurveUnits(Section):
    flow: str | None = None
    head: str | None = None
    efficiency: str | None = None
    power: str | None = None
    npshr: str | None = None
    speed: str | None = None
    impeller: str | None = None


class CurveConfig(Section):
    speed: Speed | None = None
    impeller: Bore | None = None
    stages: int = Field(1, ge=1, le=100)
    select: str | None = None
    file: ExistingFile | None = None
    points: list[CurvePoint] | None = None
    units: CurveUnits = CurveUnits()
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    _family: list[PumpCurve] = PrivateAttr()
    _fitted: dict[tuple[float | None, int | None], PumpCurve] = PrivateAttr(default_factory=dict)

    @property
    def curve(self) -> PumpCurve:
        return self.fitted(None, None)

    def fitted(self, impeller: float | None, stages: int | None) -> PumpCurve:
        """For a pump with this impeller and so many stages. A trim beyond the file's is left to the affinity laws."""
        if (key := (impeller if len(self._family) > 1 else None, stages)) not in self._fitted:
            curve = from_family(self._family, self.speed or self._family[0].speed, impeller or self.impeller)
            self._fitted[key] = curve.scaled(curve.speed, None, stages / self.stages) if stages else curve
        return self._fitted[key]

    @model_validator(mode="after")
    def _load(self) -> Self:
        self.at_most_one("file", "points")
        if self.file:
            path: Path = self.file
            if path.suffix.lower() == ".inp":
                found = {Variant(): read_epanet(path, self.select, self.encoding)}
            else:
                options = FileOptions(sheet=self.sheet, decimal=self.decimal, encoding=self.encoding)
                found = read_curve_file(path, self.units.model_dump(exclude_none=True), self.select, options)
            if not self.speed and len({variant.speed for variant in found}) > 1:
                raise MisplacedError(
                    "the file has several speeds; give 'speed' for the one that the pump runs nearest"
                )
            self._family = [
                self._fit(variant, points, lambda cause, line: InputError(cause, path, line))
                for variant, points in (found or {Variant(): {}}).items()
            ]
        elif self.points:
            points = {
                name: [(p.flow, getattr(p, name), i) for i, p in enumerate(self.points) if p.given(name)]
                for name in QUANTITIES
                if name != "flow"
            }
            self._family = [
                self._fit(
                    Variant(),
                    points,
                    lambda cause, index: MisplacedError(cause, "points", *([] if index is None else [index])),
                )
            ]
        else:
            raise MisplacedError("needs 'file' or 'points'")
        sizes = [curve.impeller for curve in self._family if curve.impeller]
        if self.impeller and not 0.995 * min(sizes) <= self.impeller <= 1.005 * max(sizes):
            raise MisplacedError(
                f"the file's impellers are {', '.join(f'{1000 * size:g}' for size in sizes)} mm", "impeller"
            )
        return self

    def _fit(
        self, variant: Variant, points: CurvePoints, error: Callable[[str, int | None], Exception]
    ) -> PumpCurve:
        if not (speed := variant.speed or self.speed):
            raise MisplacedError("needs 'speed'")
        if speed < 0 or not 0.005 <= (variant.impeller or 1) <= 5:
            raise error("has an impeller or a speed that no pump has; are the units right?", None)
        tables: dict[str, Table | None] = {}
        for name, rows in points.items():
            seen: dict[float, float] = {}
            for flow, value, place in rows:
                if flow < 0 or value < 0:
                    raise error(f"{'flow' if flow < 0 else name} cannot be negative", place)
                if seen.setdefault(flow, value) != value:
                    raise error(f"this flow already has another {name}", place)
            if len(seen) == 1:
                raise error(f"{name} needs at least two points", rows[0][2])
            tables[name] = smooth(np.array(list(seen)), np.array(list(seen.values())))
        head, efficiency = tables.get("head"), tables.get("efficiency")
        if head is None:
            raise error("has no points of head against flow", None)
        if efficiency is None and (power := tables.get("power")):
            efficiency = _efficiency_from_power(head, power)
        if efficiency and not _LOWEST_PEAK <= (peak := efficiency.values.max()) <= _HIGHEST_PEAK:
            raise error(f"the best efficiency comes to {100 * peak:.3g} %; are the units right?", None)
        return PumpCurve(speed, variant.impeller or self.impeller, head, efficiency, tables.get("npshr"))


def _efficiency_from_power(head: Table, power: Table) -> Table | None:
    low, high = max(head.low, power.low), min(head.high, power.high)
    if low >= high:
        return None
    flows: Floats = np.linspace(low, high, len(head.values))
    return Table(
        low, high, np.nan_to_num(pump.efficiency(flows, head(flows), water.COLD_DENSITY, power(flows)))
    )
