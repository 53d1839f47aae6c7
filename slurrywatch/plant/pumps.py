"""The `pumps` section: each pump with its nozzles, line and drive."""

from typing import Annotated, Self

from pydantic import model_validator

from slurrywatch.plant.alarms import PumpAlarms
from slurrywatch.plant.base import (
    Bore,
    Efficiency,
    Height,
    MisplacedError,
    Name,
    Section,
    Speed,
    number,
    quantity,
    require_known,
)
from slurrywatch.plant.events import EventConfig
from slurrywatch.plant.signals import SIGNALS, Signal
from slurrywatch.plant.units import DAY

LossCoefficient = Annotated[float, number(0, 10_000)]


class Nozzle(Section):
    """The pipe at a gauge. The losses are those between the gauge or sump and the pump's flange."""

    bore: Bore | None = None
    gauge_height: Height = 0.0
    loss: Annotated[float, quantity("length", "0 m", "100 m")] = 0.0
    fittings_k: LossCoefficient = 0.0

    @model_validator(mode="after")
    def _losses_have_a_bore(self) -> Self:
        if self.fittings_k and self.bore is None:
            raise MisplacedError("needs 'bore'", "fittings_k")
        return self


class Line(Section):
    bore: Bore | None = None
    length: Annotated[float, quantity("length", "0.1 m", "1000 km")] | None = None
    roughness: Annotated[float, quantity("length", "0 mm", "20 mm")] = 0.045e-3
    friction_factor: Annotated[float, number(0.005, 0.2)] | None = None
    fittings_k: LossCoefficient = 0.0
    outlet_height: Height | None = None
    durand_fl: Annotated[float, number(0.1, 2.5)] | None = None
    deposition_velocity: Annotated[float, quantity("velocity", "0.1 m/s", "15 m/s")] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.at_most_one("durand_fl", "deposition_velocity")
        self.at_most_one("roughness", "friction_factor")
        if self.bore is None:
            for key in self.given("length", "fittings_k", "durand_fl", "deposition_velocity"):
                raise MisplacedError("needs 'bore'", key)
        return self


class Drive(Section):
    rated_power: Annotated[float, quantity("power", "100 W", "50 MW")] | None = None
    motor_efficiency: Efficiency | None = None
    drive_efficiency: Efficiency = 1.0
    transmission_efficiency: Efficiency = 1.0
    rated_frequency: Annotated[float, quantity("frequency", "10 Hz", "400 Hz")] | None = None
    rated_speed: Speed | None = None
    max_speed: Speed | None = None
    speed_ratio: Annotated[float, number(0.05, 50)] = 1.0


class WearConfig(Section):
    head_loss_limit: Annotated[float, quantity("share", "1 %", "60 %")] = 0.1
    warning_share: Annotated[float, quantity("share", "10 %", "100 %")] = 0.8
    horizon: Annotated[float, quantity("time", "0 d", "2 y")] = 14 * DAY
    tolerance: Annotated[float, quantity("share", "0.5 %", "30 %")] = 0.05
    rebuild_cost: Annotated[float, number(0, 1e12)] | None = None


class Pump(Section):
    area: Name | None = None
    curve: str | None = None
    impeller: Bore | None = None
    slurry: str | None = None
    suction: Nozzle = Nozzle()
    discharge: Nozzle = Nozzle()
    line: Line = Line()
    drive: Drive = Drive()
    wear: WearConfig = WearConfig()
    alarms: PumpAlarms = PumpAlarms()
    signals: dict[str, Signal] = {}
    events: list[EventConfig] = []

    @model_validator(mode="before")
    @classmethod
    def _only_known_signals(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(signals := data.get("signals"), dict):
            for name in signals:
                require_known(name, SIGNALS, "signal", "signals", name)
        return data
