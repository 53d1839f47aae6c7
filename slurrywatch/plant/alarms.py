"""The `alarms` section, of the plant and of each pump."""

from collections.abc import Sequence
from typing import Annotated, Any

from analytics.arrays import Floats, Values, floats
from analytics.pump import LEAST_NPSH_MARGIN, NPSH_MARGIN_SHARE, wanted_npsh_margin
from analytics.selection import GLAND_MARGIN
from slurrywatch.plant.base import Delay, Section, number, quantity

Ratio = Annotated[float, number(0.1, 10)]
Load = Annotated[float, quantity("share", "10 %", "300 %")]


class KindConfig(Section):
    enabled: bool = True
    on_delay: Delay = 10.0
    off_delay: Delay = 30.0


class CavitationConfig(KindConfig):
    margin: Annotated[float, quantity("length", "0 m", "30 m")] = LEAST_NPSH_MARGIN
    margin_share: Annotated[float, quantity("share", "0 %", "300 %")] = NPSH_MARGIN_SHARE


class DepositionConfig(KindConfig):
    warning: Ratio = 1.0
    critical: Ratio = 0.7


class HighVelocityConfig(KindConfig):
    ratio: Ratio = 1.3


class OverloadConfig(KindConfig):
    warning: Load = 1.0
    critical: Load = 1.1


class RecirculationConfig(KindConfig):
    bep_share: Annotated[float, quantity("share", "5 %", "100 %")] = 0.4


class GlandWaterConfig(KindConfig):
    margin: Annotated[float, quantity("pressure", "0 kPa", "1 MPa")] = GLAND_MARGIN[0]


class CommunicationConfig(KindConfig):
    off_delay: Delay = 5.0


class SlowKindConfig(Section):
    """A kind that is judged over hours already, and so has no delays."""

    enabled: bool = True


class PerformanceConfig(SlowKindConfig):
    sudden_loss: Annotated[float, quantity("share", "3 %", "100 %")] = 0.1


class PumpAlarms(Section):
    on_delay: Delay = 10.0
    off_delay: Delay = 30.0
    start_delay: Delay = 30.0
    repeat_window: Annotated[float, quantity("time", "0 s", "1 d")] = 3600.0
    cavitation: CavitationConfig = CavitationConfig()
    deposition: DepositionConfig = DepositionConfig()
    high_velocity: HighVelocityConfig = HighVelocityConfig()
    off_bep: KindConfig = KindConfig()
    overload: OverloadConfig = OverloadConfig()
    recirculation: RecirculationConfig = RecirculationConfig()
    no_delivery: KindConfig = KindConfig()
    tip_speed: KindConfig = KindConfig()
    gland_water: GlandWaterConfig = GlandWaterConfig()
    inlet_pressure: KindConfig = KindConfig()
    condition: KindConfig = KindConfig()
    instrument: KindConfig = KindConfig()
    wear: SlowKindConfig = SlowKindConfig()
    performance: PerformanceConfig = PerformanceConfig()


class PlantAlarms(PumpAlarms):
    communication: CommunicationConfig = CommunicationConfig()


#: Every kind of alarm. Those about the service itself have no settings.
KINDS = (
    *(name for name, field in PlantAlarms.model_fields.items() if isinstance(field.default, Section)),
    *("storage", "influxdb", "notification", "clock", "service"),
)


def alarm_setting(plant: PumpAlarms, pump: PumpAlarms, kind: str | None, key: str) -> Any:
    """The nearest setting: the pump's for this kind, the pump's, the plant's for this kind, the plant's."""
    of_kind = [getattr(section, kind) if kind else section for section in (pump, plant)]
    for section in (of_kind[0], pump, of_kind[1], plant):
        if key in section.model_fields_set:
            return getattr(section, key)
    return getattr(of_kind[1], key)


class AlarmLimits:
    """The nearest settings of several pumps, as arrays along the last axis."""

    def __init__(self, plant: PumpAlarms, pumps: Sequence[PumpAlarms]) -> None:
        self._plant, self._pumps = plant, pumps
        self._npsh_margin = self("cavitation", "margin"), self("cavitation", "margin_share")

    def __call__(self, kind: str | None, key: str) -> Floats:
        return floats([alarm_setting(self._plant, pump, kind, key) for pump in self._pumps])

    def wanted_npsh_margin(self, npshr: Values) -> Floats:
        return wanted_npsh_margin(npshr, *self._npsh_margin)
