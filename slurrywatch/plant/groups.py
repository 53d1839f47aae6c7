"""The `groups` section: pumps in series or in parallel, and what they have in common."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from slurrywatch.plant.base import MisplacedError, Section, require_known
from slurrywatch.plant.lines import Line
from slurrywatch.plant.pumps import Nozzle, Pump
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal


class Group(Section):
    """In series, `pumps` are in the order of the flow."""

    arrangement: Literal["series", "parallel"]
    pumps: list[str] = Field(min_length=2)
    line: Line | None = None
    signals: dict[str, Signal] = {}

    @property
    def is_parallel(self) -> bool:
        return self.arrangement == "parallel"

    @property
    def shares_meter(self) -> bool:
        return self.is_parallel and "flow" in self.signals

    @property
    def _shareable(self) -> list[str]:
        return [name for name, kind in SIGNALS.items() if self.arrangement in kind.common_in]

    @model_validator(mode="after")
    def _has_common_signals(self) -> Self:
        for name in self.signals:
            require_known(name, self._shareable, "common signal", "signals", name)
        return self

    def members(self, pumps: Mapping[str, Pump]) -> dict[str, Pump]:
        """Its pumps, each with the line and the signals that it takes from the group."""
        own = [pumps[pump_id] for pump_id in self.pumps]
        lines = [pump.line for pump in own if pump.given("line")] + ([self.line] if self.line else [])
        if any(line != lines[0] for line in lines):
            raise MisplacedError("its pumps share one line, so describe that once", "pumps")
        if len({pump.area for pump in own}) > 1:
            raise MisplacedError("its pumps must be in one area", "pumps")
        common, made = dict(self.signals), {}
        if not self.is_parallel:
            common = {
                name: s for pump in own[::-1] for name, s in pump.signals.items() if name in self._shareable
            } | common
        for index, (pump_id, pump) in enumerate(zip(self.pumps, own, strict=True)):
            if self.shares_meter:
                _require_flow_can_be_shared(pump_id, pump)
            changes: dict[str, object] = {
                "line": lines[0] if lines else Line(),
                "signals": (signals := common | pump.signals),
            }
            before = own[index - 1]
            if (
                index
                and not self.is_parallel
                and "suction_pressure" not in signals
                and "discharge_pressure" in before.signals
            ):
                signals["suction_pressure"] = before.signals["discharge_pressure"]
                if not pump.given("suction"):
                    changes["suction"] = Nozzle.model_construct(
                        bore=before.discharge.bore, gauge_height=before.discharge.gauge_height
                    )
            made[pump_id] = pump.model_copy(update=changes)
        return made


def _require_flow_can_be_shared(pump_id: str, pump: Pump) -> None:
    speed = pump.signals.get("speed")
    if "flow" in pump.signals:
        raise MisplacedError(
            f"{pump_id} has a flow meter of its own; give one for each pump, or one for all",
            "signals",
            "flow",
        )
    if not (pump.curve and speed) or (
        speed.value and not any(SIGNALS[name].shows_running for name in pump.signals)
    ):
        raise MisplacedError(
            f"to get its share, {pump_id} needs a curve, a speed, and a signal that shows it running",
            "signals",
            "flow",
        )
