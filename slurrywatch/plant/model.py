"""The whole plant, with every reference between its sections checked."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from analytics import water
from analytics.curve import PumpCurve
from analytics.viscous import on_viscous_liquid
from slurrywatch.plant.alarms import AlarmLimits, PlantAlarms
from slurrywatch.plant.base import MisplacedError, Name, Names, Section, quantity, require_known, suggest
from slurrywatch.plant.conditions import MOST_NAMES
from slurrywatch.plant.curves import CurveConfig
from slurrywatch.plant.groups import Group
from slurrywatch.plant.historians import HistorianConfig
from slurrywatch.plant.instruments import SOLIDS_SHARES, Instrument, resolve
from slurrywatch.plant.notifications import Route
from slurrywatch.plant.opcua_server import OpcuaServerConfig
from slurrywatch.plant.outputs import GrafanaConfig, InfluxConfig, StoreConfig, WebConfig
from slurrywatch.plant.pumps import Pump
from slurrywatch.plant.shutdowns import Shutdown, require_areas
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.slurries import Slurry
from slurrywatch.plant.sources import SourceConfig, require_address, require_links_agree
from slurrywatch.plant.tag_list import Tags
from slurrywatch.plant.units import split_quantity

_WATER = Slurry()
_TRIM_LIMITS = (0.795, 1.05)  # the affinity laws hold for a cut of about 20 %
_FOR_THE_PIPELINE = ("site", "scan", "alarms", "influxdb", "shutdowns")


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        advice = (
            suggest(name, available_timezones()).partition("choose from")[0]
            or "write it as America/Sao_Paulo"
        )
        raise ValueError(f"unknown time zone {name!r}; {advice}") from error
    return name


def price_per_kwh(text: object) -> float:
    price, unit = split_quantity(text, "/kWh")
    per = {"/kwh": 1, "/mwh": 1000}.get(unit.replace(" ", "").lower())
    if per is None or price < 0:
        raise ValueError("write it as '0.12 /kWh' or '120 /MWh', and name the money in 'currency'")
    return price / per


class Site(Section):
    name: Name = "plant"
    timezone: str = "UTC"
    altitude: Annotated[float, quantity("length", "-4500 m", "6000 m")] = 0.0

    units: Literal["metric", "us", "kgf"] = "metric"
    language: Literal["en", "pt-BR"] = "en"
    energy_price: Annotated[float, BeforeValidator(price_per_kwh)] | None = None
    currency: Name | None = None
    notice: Name | None = None

    _zone = field_validator("timezone")(known_zone)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Plant(Section):
    """A checked plant file. Its quantities are SI floats."""

    site: Site = Site()
    scan: Annotated[float, quantity("time", "50 ms", "1 h")] = 1.0
    store: StoreConfig = Field({}, validate_default=True)
    web: WebConfig = WebConfig()
    influxdb: InfluxConfig | None = None
    grafana: GrafanaConfig = GrafanaConfig()
    opcua_server: OpcuaServerConfig | None = None
    shutdowns: list[Shutdown] = []
    notifications: dict[Name, Route] = {}
    alarms: PlantAlarms = PlantAlarms()
    sources: dict[Name, SourceConfig] = {}
    historians: dict[Name, HistorianConfig] = {}
    slurries: dict[Name, Slurry] = {}
    curves: dict[Name, CurveConfig] = {}
    tags: Tags | None = None
    pump_defaults: dict[str, Any] = {}  # `load_plant` has given both to the pumps
    pumps: dict[Name, Pump] = Field(min_length=1)
    groups: dict[Name, Group] = {}
    retired_pumps: Names = []
    _groups: dict[str, Group] = PrivateAttr(default_factory=dict)
    _instruments: dict[str, dict[str, Instrument]] = PrivateAttr(default_factory=dict)
    _viscous_curves: dict[tuple[object, ...], PumpCurve] = PrivateAttr(default_factory=dict)
    _air_pressure: float = PrivateAttr()
    _known_ids: frozenset[str] = PrivateAttr()
    _area: str | None = PrivateAttr(None)

    @property
    def area(self) -> str | None:
        """The one that this is a part of a plant for."""
        return self._area

    @property
    def areas(self) -> list[str]:
        return list(dict.fromkeys(pump.area for pump in self.pumps.values() if pump.area))

    @property
    def condition_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for pump in self.pumps.values() for name in pump.conditions))

    @property
    def air_pressure(self) -> float:
        return self._air_pressure

    @property
    def influx_interval_ms(self) -> int | None:
        """None if InfluxDB gets every sample, or there is none."""
        return self.influxdb.interval_ms if self.influxdb else None

    @property
    def known_ids(self) -> frozenset[str]:
        """Every pump that the whole plant file names, as present, renamed or retired."""
        return self._known_ids

    def instruments(self, pump_id: str) -> dict[str, Instrument]:
        return self._instruments[pump_id]

    def water_curve_of(self, pump: Pump) -> PumpCurve | None:
        return None if pump.curve is None else self.curves[pump.curve].fitted(pump.impeller, pump.stages)

    def curve_of(self, pump: Pump) -> PumpCurve | None:
        """On its carrier: the one on water, corrected if the carrier is viscous and the method reaches that far."""
        curve, slurry = self.water_curve_of(pump), self.slurry_of(pump)
        if not (curve and pump.curve and slurry.is_viscous):
            return curve
        if (key := (pump.curve, pump.impeller, pump.stages, pump.slurry)) not in self._viscous_curves:
            stages = pump.stages or self.curves[pump.curve].stages
            corrected = on_viscous_liquid(curve, slurry.kinematic_viscosity, stages, self.trim_of(pump))
            self._viscous_curves[key] = corrected if np.isfinite(corrected.head.high) else curve
        return self._viscous_curves[key]

    def group_of(self, pump_id: str) -> Group | None:
        return self._groups.get(pump_id)

    def with_line_mates(self, pump_ids: Sequence[str]) -> Self:
        """Just these pumps, and after them those that share a line with them in parallel."""
        groups = [group for pump_id in pump_ids if (group := self.group_of(pump_id)) and group.is_parallel]
        mates = [mate for group in groups for mate in group.pumps if mate in self.pumps]
        return self.only(list(dict.fromkeys([*pump_ids, *mates])))

    def feeds_line(self, pump_id: str) -> bool:
        """False for a stage that discharges into the next one."""
        group = self.group_of(pump_id)
        return group is None or group.is_parallel or group.pumps[-1] == pump_id

    def impeller_of(self, pump: Pump) -> float | None:
        return pump.impeller or (curve.impeller if (curve := self.curve_of(pump)) else None)

    def slurry_of(self, pump: Pump) -> Slurry:
        return _WATER if pump.slurry is None else self.slurries[pump.slurry]

    def trim_of(self, pump: Pump) -> float:
        curve = self.water_curve_of(pump)
        return pump.impeller / curve.impeller if pump.impeller and curve and curve.impeller else 1.0

    def alarm_limits(self, pump_ids: Iterable[str]) -> AlarmLimits:
        """A pump that has left the plant file, but is still in the store, gets the plant's settings."""
        own = [self.pumps[pump_id].alarms if pump_id in self.pumps else self.alarms for pump_id in pump_ids]
        return AlarmLimits(self.alarms, own)

    def only(self, pump_ids: list[str]) -> Self:
        """The same plant with just these pumps."""
        return self.model_copy(update={"pumps": {pump_id: self.pumps[pump_id] for pump_id in pump_ids}})

    def for_a_worker(self) -> "Plant":
        """Only what the pipeline needs for these pumps. `only` keeps what belongs to all the others too."""
        pumps = self.pumps.values()
        used = {
            "pumps": self.pumps.keys(),
            "curves": {pump.curve for pump in pumps},
            "slurries": {pump.slurry for pump in pumps},
            "sources": {signal.source for pump in pumps for signal in pump.channels.values()},
            "groups": {name for name, group in self.groups.items() if self.pumps.keys() & group.pumps},
        }
        kept = {key: getattr(self, key) for key in _FOR_THE_PIPELINE}
        for key, names in used.items():
            kept[key] = {name: each for name, each in getattr(self, key).items() if name in names}
        part = self.model_construct(**kept)
        part._groups = {pump_id: group for group in part.groups.values() for pump_id in group.pumps}
        part._instruments = {pump_id: self._instruments[pump_id] for pump_id in {*part.pumps, *part._groups}}
        part._air_pressure = self._air_pressure
        return part

    def for_area(self, area: str) -> Self:
        """That area's pumps, with a store of their own."""
        require_known(area, self.areas, "area")
        part = self.only([pump_id for pump_id, pump in self.pumps.items() if pump.area == area])
        folder = self.store.path / f"area-{quote(area, safe='')}"
        part = part.model_copy(update={"store": self.store.model_copy(update={"path": folder})})
        part._area = area
        return part

    @model_validator(mode="after")
    def _link(self) -> Self:
        require_links_agree(self.sources)
        for name in (name for name in self.historians if name in self.sources):
            raise MisplacedError("is also the name of a source", "historians", name)
        self._link_former_ids()
        for name, route in self.notifications.items():
            for area in route.areas:
                require_known(area, self.areas, "area", "notifications", name, "areas")
        require_areas(self.shutdowns, self.areas)
        self._air_pressure = water.air_pressure(self.site.altitude)
        for name, group in self.groups.items():
            try:
                self._link_group(group)
            except MisplacedError as error:
                raise MisplacedError(str(error), "groups", name, *error.place) from error
        for pump_id, pump in self.pumps.items():
            try:
                self._instruments[pump_id] = self._link_pump(pump)
            except MisplacedError as error:
                raise MisplacedError(str(error), "pumps", pump_id, *error.place) from error
        for name in self.condition_names[MOST_NAMES:]:
            owner = next(pump_id for pump_id, pump in self.pumps.items() if name in pump.conditions)
            cause = f"a plant can have {MOST_NAMES} names of conditions; give like conditions one name on every pump"
            raise MisplacedError(cause, "pumps", owner, "conditions", name)
        return self

    def _link_former_ids(self) -> None:
        known = {*self.pumps}
        for pump_id, pump in self.pumps.items():
            for former in pump.renamed_from:
                if former in known:
                    cause = f"{former} is also another pump's id or former id, so their data could not be told apart"
                    raise MisplacedError(cause, "pumps", pump_id, "renamed_from")
                known.add(former)
        self._known_ids = frozenset({*known, *self.retired_pumps})

    def _link_group(self, group: Group) -> None:
        for pump_id in group.pumps:
            require_known(pump_id, self.pumps, "pump", "pumps")
            if pump_id in self._groups:
                raise MisplacedError(f"{pump_id} is in a group already", "pumps")
            self._groups[pump_id] = group
        self.pumps.update(group.members(self.pumps))
        for name, signal in group.signals.items():
            self._require_address(name, signal)
            resolve(name, signal, self.pumps[group.pumps[0]], None, self.air_pressure)

    def _link_pump(self, pump: Pump) -> dict[str, Instrument]:
        require_known(pump.curve, self.curves, "curve", "curve")
        require_known(pump.slurry, self.slurries, "slurry", "slurry")
        curve = self.curve_of(pump)
        if pump.impeller and curve and curve.impeller is None:
            raise MisplacedError("to be trimmed, the curve needs its own 'impeller'", "impeller")
        if not _TRIM_LIMITS[0] <= (trim := self.trim_of(pump)) <= _TRIM_LIMITS[1]:
            cause = f"is {trim:.0%} of the curve's impeller, and a curve scales only from 80% to 105%"
            raise MisplacedError(cause, "impeller")
        if pump.highest_tip_speed and not self.impeller_of(pump):
            raise MisplacedError(
                "the tip speed needs 'impeller', here or in the curve",
                *pump.given("material", "tip_speed_limit")[:1],
            )
        if not pump.signals and (pump.conditions or not pump.curve):
            raise MisplacedError("needs 'signals'")
        for name, signal in pump.channels.items():
            self._require_address(name, signal)
        speed = curve.speed if curve else None
        found = {name: resolve(name, s, pump, speed, self.air_pressure) for name, s in pump.signals.items()}
        has_solids, measures = self.slurry_of(pump).solids_sg, {each.measures for each in found.values()}
        if measures.intersection(SOLIDS_SHARES) and not has_solids:
            raise MisplacedError("a share of solids needs a slurry with 'solids_sg'", "signals", "density")
        if "mass flow" in measures and has_solids and "density" not in found:
            raise MisplacedError("the mass flow of a slurry needs a 'density' signal", "signals", "flow")
        return found

    def _require_address(self, name: str, signal: Signal) -> None:
        if signal.source is None:
            return
        place = "signals" if name in SIGNALS else "conditions", name
        require_known(signal.source, self.sources, "source", *place, "source")
        require_address(signal.source, self.sources[signal.source], signal, *place)
