"""A `line`: the pipes from a pump's discharge to the outlet."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analytics import pipes, system
from analytics.arrays import Floats, Values, floats
from slurrywatch.plant.base import Bore, Height, MisplacedError, Section, number, quantity

LossCoefficient = Annotated[float, number(0, 10_000)]
Length = Annotated[float, quantity("length", "0.1 m", "1000 km")]

_FRICTION_KEYS = ("roughness", "friction_factor", "hazen_williams_c", "flamant_b", "fair_whipple_hsiao")


class PipeKeys(Section):
    bore: Bore | None = None
    length: Length | None = None
    fittings_k: LossCoefficient = 0.0
    equivalent_length: Length | None = None
    roughness: Annotated[float, quantity("length", "0 mm", "20 mm")] = 0.045e-3
    friction_factor: Annotated[float, number(0.005, 0.2)] | None = None
    hazen_williams_c: Annotated[float, number(40, 160)] | None = None
    flamant_b: Annotated[float, number(5e-5, 1e-3)] | None = None
    fair_whipple_hsiao: Literal["galvanised", "copper"] | None = None

    def own_pipe(self) -> list[system.Pipe]:
        if not (self.bore and (self.length or self.equivalent_length or self.fittings_k)):
            return []
        formula = pipes.FAIR_WHIPPLE_HSIAO.get(self.fair_whipple_hsiao or "")
        if self.hazen_williams_c:
            formula = pipes.hazen_williams(self.hazen_williams_c)
        if self.flamant_b:
            formula = pipes.flamant(self.flamant_b)
        length = (self.length or 0) + (self.equivalent_length or 0)
        return [
            system.Pipe(
                self.bore, length, self.fittings_k, self.roughness, self.friction_factor or np.nan, formula
            )
        ]

    @model_validator(mode="after")
    def _has_one_friction(self) -> Self:
        self.at_most_one(*_FRICTION_KEYS)
        if self.bore is None:
            for key in self.given("length", "fittings_k", "equivalent_length", *_FRICTION_KEYS):
                raise MisplacedError("needs 'bore' beside it", key)
        return self


class Segment(PipeKeys):
    """One pipe, or `parallel` branches that are each a list of segments."""

    parallel: list[Annotated[list["Segment"], Field(min_length=1)]] | None = Field(None, min_length=2)

    def pipes(self) -> list[system.Pipe]:
        if self.parallel:
            return system.in_parallel(
                [[pipe for part in branch for pipe in part.pipes()] for branch in self.parallel]
            )
        return self.own_pipe()

    @model_validator(mode="after")
    def _is_pipe_or_branches(self) -> Self:
        self.at_most_one("bore", "parallel")
        if not (self.parallel or self.own_pipe()):
            raise MisplacedError("needs 'bore' and 'length', or 'parallel'")
        return self


class Line(PipeKeys):
    """Its own pipe, then its `segments`."""

    segments: list[Segment] = []
    outlet_height: Height | None = None
    outlet_pressure: Annotated[float, quantity("pressure", "-100 kPa", "60 MPa")] = 0.0
    settling: bool | None = None
    durand_fl: Annotated[float, number(0.1, 2.5)] | None = None
    durand_by_concentration: bool = False
    deposition_velocity: Annotated[float, quantity("velocity", "0.1 m/s", "15 m/s")] | None = None

    def pipes(self) -> list[system.Pipe]:
        return self.own_pipe() + [pipe for segment in self.segments for pipe in segment.pipes()]

    def loss(self, medium: system.Medium, flow: Values) -> Floats:
        """In metres of the mixture, for a flow in m³/s."""
        flowing = medium if self.is_settling else replace(medium, d50=np.nan)
        return system.LineSet([self.pipes()]).loss(floats(flow)[..., np.newaxis], flowing)[..., 0]

    @property
    def has_length(self) -> bool:
        return bool(self.length or self.segments)

    @property
    def watched(self) -> system.Pipe | None:
        """The pipe whose velocity is held against V_L: the line's own, or else the one most prone to sand up."""
        if self.bore:
            return system.Pipe(self.bore, 0.0)
        return min(self.pipes(), key=lambda pipe: pipe.share / pipe.bore**2.5, default=None)

    @property
    def is_settling(self) -> bool:
        """A stated friction factor or water formula is taken as the user's own figure for the slurry."""
        by_colebrook = all(pipe.formula is None and np.isnan(pipe.darcy_factor) for pipe in self.pipes())
        return by_colebrook if self.settling is None else self.settling

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.at_most_one("durand_fl", "deposition_velocity")
        if not (self.bore or self.segments):
            for key in self.given("durand_fl", "deposition_velocity"):
                raise MisplacedError("needs 'bore'", key)
        if self.durand_by_concentration and not self.durand_fl:
            raise MisplacedError("needs 'durand_fl'", "durand_by_concentration")
        return self
