"""The `pumps` section: each pump with its nozzles, line and drive."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from analytics import selection
from slurrywatch.plant.alarms import PumpAlarms
from slurrywatch.plant.base import (
    Bore,
    Efficiency,
    Height,
    MisplacedError,
    Name,
    Names,
    Section,
    Speed,
    number,
    quantity,
    require_known,
    suggest,
)
from slurrywatch.plant.conditions import Condition, check_conditions
from slurrywatch.plant.events import EventConfig
from slurrywatch.plant.lines import Line, LossCoefficient
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.solids_effect import SolidsEffect
from slurrywatch.plant.units import DAY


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


class Gland(Section):
    frame: str
    restrictor: str = "metal"

    @model_validator(mode="after")
    def _is_in_the_table(self) -> Self:
        require_known(self.frame, selection.FRAMES, "bearing frame", "frame")
        require_known(self.restrictor, selection.RESTRICTORS, "restrictor", "restrictor")
        return self


class Pump(Section):
    description: Name | None = None
    like: str | None = None
    area: Name | None = None
    renamed_from: Names = []
    curve: str | None = None
    impeller: Bore | None = None
    stages: int | None = Field(None, ge=1, le=100)
    material: str | None = None
    tip_speed_limit: Annotated[float, quantity("velocity", "5 m/s", "150 m/s")] | None = None
    max_inlet_pressure: Annotated[float, quantity("pressure", "1 kPa", "60 MPa")] | None = None
    gland: Gland | None = None
    slurry: str | None = None
    solids_effect: SolidsEffect = SolidsEffect()
    suction: Nozzle = Nozzle()
    discharge: Nozzle = Nozzle()
    line: Line = Line()
    drive: Drive = Drive()
    wear: WearConfig = WearConfig()
    alarms: PumpAlarms = PumpAlarms()
    signals: dict[str, Signal] = {}
    conditions: dict[Name, Condition] = {}
    events: list[EventConfig] = []

    @property
    def channels(self) -> dict[str, Signal]:
        """All that is read for it: its signals, and then its conditions."""
        return {**self.signals, **self.conditions} if self.conditions else self.signals

    def idles(self, channel: str) -> bool:
        """Whether it is a condition that means nothing while the pump stands."""
        return channel in self.conditions and not self.conditions[channel].matters_at_rest

    @property
    def highest_tip_speed(self) -> float | None:
        return self.tip_speed_limit or selection.TIP_SPEED_LIMITS.get(self.material or "")

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        require_known(self.material, selection.TIP_SPEED_LIMITS, "material", "material")
        check_conditions(self.conditions)
        for place, event in enumerate(self.events):
            require_known(event.condition, self.conditions, "condition", "events", place, "condition")
        return self

    @model_validator(mode="before")
    @classmethod
    def _only_known_signals(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(signals := data.get("signals"), dict):
            for name in signals:
                if name not in SIGNALS:
                    advice = f"{suggest(name, SIGNALS)} (Further signals go under 'conditions'.)"
                    raise MisplacedError(f"unknown signal {name!r}; {advice}", "signals", name)
        return data
