"""A pump's results and remaining life, each with the status that says how far to trust it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from asyncua import ua

from slurrywatch.conditions.table import value_column
from slurrywatch.display import Display
from slurrywatch.duty.fields import FIELDS, STAND_INS, estimated_fields, needs_of
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State
from slurrywatch.opcua_server.nodes import GOOD, Analog, Node, Reader, Reading, Variable
from slurrywatch.opcua_server.scan import Scan
from slurrywatch.opcua_server.wear_age import WearAge
from slurrywatch.plant.pumps import Pump

_ESTIMATED, _ASSUMED = ua.StatusCodes.UncertainSubNormal, ua.StatusCodes.UncertainSubstituteValue
_LOSSES = ("head_loss_pct", "efficiency_loss_pct")


def doubted(value: object, status: int, *doubts: int | None) -> Reading:
    """With the first Bad status, and then no value; or else with the first doubt."""
    found = [*filter(None, doubts), status]
    bad = next((each for each in found if ua.StatusCode(ua.UInt32(each)).is_bad()), None)
    return (None, bad) if bad else (value, found[0])


@dataclass(frozen=True)
class Column:
    """A column of the Samples, as a variable of one pump."""

    name: str
    label: str
    unit: str
    column: str
    signals: tuple[str, ...] = ()  # their qualities say why it is absent
    status: int = GOOD  # while it has a value
    is_possible: bool = True  # with this pump's instruments
    outlasts_readings: bool = False  # the samples have it even while nothing is read
    doubts: tuple[Callable[[Scan, int], int | None], ...] = ()  # each may give a worse status

    def node(self, index: int) -> Node:
        return Analog(self.name, self.label, self.unit, partial(self._read, index))

    def _read(self, index: int, scan: Scan) -> Reading:
        value = scan.number(self.column, index)
        if not (math.isnan(value) or (self.outlasts_readings and scan.state(index) == State.UNKNOWN)):
            return doubted(value, self.status, *(doubt(scan, index) for doubt in self.doubts))
        if not self.is_possible:
            return None, ua.StatusCodes.BadConfigurationError
        return None, scan.signal_fault(self.signals, index) or ua.StatusCodes.BadNoData


def live_signals(pump: Pump) -> list[str]:
    return [name for name, signal in pump.signals.items() if signal.source]


def has_all(pump: Pump, signals: tuple[str, ...]) -> bool:
    """False if one of them is only a column of history files."""
    return all(pump.signals[name].source or pump.signals[name].value is not None for name in signals)


def rests_on_fixed_flow(pump: Pump, signals: tuple[str, ...]) -> bool:
    """A fixed speed may well be true, but a flow always moves."""
    return "flow" in signals and pump.signals["flow"].value is not None


def field_columns(fleet: Fleet, index: int, display: Display) -> Iterator[Column]:
    plant, pump_id, pump = fleet.plant, fleet.ids[index], fleet.pumps[index]
    estimated = estimated_fields(plant, pump_id).union(*STAND_INS.values())
    if (group := plant.group_of(pump_id)) and group.shares_meter and group.is_parallel:
        estimated |= {"flow_m3h", "solids_tph"}
    live = set(live_signals(pump))
    for name, needs in needs_of(plant, pump_id).items():
        is_fixed = live.isdisjoint(needs.signals)
        is_estimate = name in estimated or (fleet.has_typical_density[index] and "density" in needs.signals)
        is_estimate = is_estimate or rests_on_fixed_flow(pump, needs.signals)
        yield Column(
            name,
            display.label(name),
            FIELDS[name].unit,
            name,
            needs.signals,
            _ASSUMED if is_fixed else _ESTIMATED if is_estimate else GOOD,
            is_possible=not needs.lacks and has_all(pump, needs.signals),
            outlasts_readings=is_fixed or name in _LOSSES,
            doubts=(Scan.setup_fault, WearAge(fleet, index)) if name in _LOSSES else (Scan.setup_fault,),
        )


def condition_nodes(pump: Pump, index: int) -> Iterator[Node]:
    for name, condition in pump.conditions.items():
        column = value_column(name, condition)
        yield Column(
            name, name, condition.unit_name, column, (name,), is_possible=bool(condition.source)
        ).node(index)


def why_unwatched(pump: Pump, index: int, scan: Scan) -> int:
    """The status of what is absent because the pump's state is unknown."""
    return scan.signal_fault(live_signals(pump), index) or ua.StatusCodes.BadNoData


def wear_nodes(fleet: Fleet, index: int, display: Display) -> Iterator[Node]:
    pump, age = fleet.pumps[index], WearAge(fleet, index)
    has_fixed_flow = rests_on_fixed_flow(pump, age.signals)

    def figure(pick: Callable[[dict[str, Any], Scan], object], *, may_be_estimate: bool = True) -> Reader:
        def read(scan: Scan) -> Reading:
            if scan.state(index) == State.UNKNOWN:  # it may be wearing unseen
                return None, why_unwatched(pump, index, scan)
            if not (figures := scan.monitor.processor.wear.figures[index]):
                return None, ua.StatusCodes.BadWaitingForInitialData
            if (value := pick(figures, scan)) is None:
                return None, ua.StatusCodes.BadNoData
            status = _ESTIMATED if may_be_estimate and (figures["estimated"] or has_fixed_flow) else GOOD
            return doubted(
                value, status, scan.setup_fault(index), None if value == "stale" else age(scan, index)
            )

        return read

    def hours(quantile: str) -> Reader:
        return figure(lambda figures, _: (figures["remaining_hours"] or {}).get(quantile))

    def days(figures: dict[str, Any], scan: Scan) -> float | None:
        limit, today = figures["limit_date"], scan.time.astimezone(display.site.zone).date()
        return float(max((date.fromisoformat(limit) - today).days, 0)) if limit else None

    say, text = display.say, ua.VariantType.String
    for quantile in ("p10", "p50", "p90"):
        label = say("Running hours to the wear limit, {quantile}", quantile=quantile.upper())
        yield Analog(f"remaining_hours_{quantile}", label, "h", hours(quantile))
    yield Variable(
        "limit_date", say("Likely date of the wear limit"), text, figure(lambda found, _: found["limit_date"])
    )
    yield Analog("days_to_limit", say("Days to the likely date of the wear limit"), "d", figure(days))
    basis = figure(lambda figures, _: figures["forecast"], may_be_estimate=False)
    yield Variable("forecast", say("Whether there is a forecast, or why not"), text, basis)
