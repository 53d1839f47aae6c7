"""A pump's `solids_effect`: what its HR and ER are expected to be, until its own are learned."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from analytics import solids
from analytics.arrays import Floats, Values, floats, positive
from slurrywatch.plant.base import MisplacedError, Section, number, quantity

Ratio = Annotated[float, number(0.2, 1.05)]
Concentration = Annotated[float, quantity("share", "0.5 %", "90 %")]


class MeasuredPoint(Section):
    cv: Concentration | None = None
    cw: Concentration | None = None
    head_ratio: Ratio
    efficiency_ratio: Ratio | None = None

    def by_volume(self, relative_density: float) -> float:
        cw = self.cw or 0.0
        return self.cv or cw / (cw + relative_density * (1 - cw))

    @model_validator(mode="after")
    def _has_a_concentration(self) -> Self:
        self.at_most_one("cv", "cw")
        if not self.given("cv", "cw"):
            raise MisplacedError("needs 'cv' or 'cw'")
        return self


class SolidsEffect(Section):
    model: Literal["cave", "weir", "mcelvain", "coiado"] = "cave"
    k: Annotated[float, number(0, 0.6)] | None = None
    points: tuple[MeasuredPoint, ...] = ()

    @property
    def needs_size(self) -> bool:
        return not (self.points or self.model == "mcelvain")

    def ratios(self, cv: Values, cw: Values, relative_density: Values, d50: Values) -> tuple[Floats, Floats]:
        """HR and ER; NaN where the model does not reach."""
        if self.points:
            at = floats([point.by_volume(float(np.nanmean(relative_density))) for point in self.points])
            head = solids.measured_ratio(cv, at, floats([p.head_ratio for p in self.points]))
            efficiency = solids.measured_ratio(
                cv, at, floats([p.efficiency_ratio or p.head_ratio for p in self.points])
            )
        elif self.model == "coiado":
            head, efficiency = solids.coiado_ratios(cv, d50)
        elif self.model == "mcelvain":
            head = efficiency = solids.mcelvain_head_ratio(cv, self.k or 0.0)
        else:
            head = efficiency = solids.cave_head_ratio(cw, relative_density, d50)
            if self.model == "weir":
                efficiency = solids.weir_efficiency_ratio(head, cv)
        return np.where(cw == 0, 1.0, positive(head)), np.where(cw == 0, 1.0, positive(efficiency))

    @model_validator(mode="after")
    def _is_one_model(self) -> Self:
        self.at_most_one("model", "points")
        if (self.model == "mcelvain") != (self.k is not None):
            raise MisplacedError("'k' goes with model: mcelvain")
        return self
