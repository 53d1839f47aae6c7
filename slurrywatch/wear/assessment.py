"""What a tracker's state means for one pump: how worn, how long, why, and at what cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear import diagnosis
from analytics.wear.channel import Channel
from analytics.wear.cost import cheapest_rebuild
from analytics.wear.diagnosis import Cause
from analytics.wear.forecast import Z90, Forecast, Quantiles
from analytics.wear.hour import HOUR_MS
from analytics.wear.kalman import OFFSET, SOLIDS, observation
from analytics.wear.tracker import LEAST_HOURS, LONGEST_GAP, Tracker
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_UNGAUGED_HOURS = 720  # without a discharge gauge, a change in the line passes for one in the pump
_GAUGE_CHECK_HOURS = 336


class Interval(NamedTuple):
    """A fraction, with its P10 and P90."""

    value: float
    low: float
    high: float


def lost_share(loss: float) -> float:
    return -math.expm1(-loss)


def _loss(channel: Channel) -> Interval | None:
    if not channel.bank.count:
        return None
    return Interval(*(lost_share(channel.loss + z * channel.spread) for z in (0, -Z90, Z90)))


def _offset(channel: Channel) -> Interval | None:
    if not channel.bank.count:
        return None
    terms = np.zeros(channel.bank.states.shape[1])
    terms[OFFSET] = 1
    if channel.bank.last:  # at the flow where it runs
        terms[OFFSET : SOLIDS.start] = channel.bank.last.terms[OFFSET : SOLIDS.start]
    mean, spread = channel.bank.estimate(terms)
    return Interval(*(math.expm1(mean + z * spread) for z in (0, -Z90, Z90)))


@dataclass
class WearAssessment:
    """Figures are worked out when first asked for, so the tracker must not change while this is in use."""

    plant: Plant
    pump: Pump
    tracker: Tracker

    @property
    def head_loss(self) -> Interval | None:
        return _loss(self.tracker.head)

    @property
    def efficiency_loss(self) -> Interval | None:
        return _loss(self.tracker.efficiency)

    @property
    def head_offset(self) -> Interval | None:
        return _offset(self.tracker.head)

    @property
    def efficiency_offset(self) -> Interval | None:
        return _offset(self.tracker.efficiency)

    @property
    def solids_factor(self) -> float | None:
        """The pump's own drop in head over the correlation's, at the latest density."""
        steady, bank = self.tracker.recent.steady, self.tracker.head.bank
        if not steady or steady.head_drop < 0.005 or not bank.count:
            return None
        terms = observation(0, 1, 0, steady.head_drop, steady.cw, 0).terms
        return 1 - float(bank.state[SOLIDS] @ terms[SOLIDS]) / steady.head_drop

    @property
    def is_gauged(self) -> bool:
        return "discharge_pressure" in self.pump.signals

    @property
    def is_settled(self) -> bool:
        """Whether there is enough behind the estimate to raise an alarm on it."""
        return self.tracker.head.bank.count >= (6 if self.is_gauged else _UNGAUGED_HOURS)

    @property
    def room(self) -> float:
        return -math.log1p(-self.pump.wear.head_loss_limit) - self.tracker.head.loss

    @cached_property
    def slow_causes(self) -> list[Cause]:
        efficiency = self.tracker.efficiency
        return self._causes(
            self.tracker.head.loss, efficiency.loss if efficiency.bank.count else math.nan, sudden=False
        )

    @cached_property
    def sudden_causes(self) -> list[Cause]:
        """Of a drop that is not counted as wear yet."""
        head, efficiency = self.tracker.head, self.tracker.efficiency
        if max(head.sudden, efficiency.sudden) <= 0:
            return []
        return self._causes(
            head.sudden, efficiency.sudden if efficiency.bank.count else math.nan, sudden=True
        )

    def _causes(self, head: float, efficiency: float, *, sudden: bool) -> list[Cause]:
        tracker, checked = self.tracker, self.tracker.gauge.checked_at
        if not tracker.recent.steady:
            return []
        return diagnosis.causes(
            head,
            efficiency,
            tracker.recent.steady,
            sudden=sudden,
            low_margin=tracker.recent.marginal + tracker.recent.cavitating,
            gauge_checked=not sudden and checked is not None and tracker.age - checked < _GAUGE_CHECK_HOURS,
        )

    @property
    def blames_instrument(self) -> bool:
        return bool(self.slow_causes) and "wear" not in self.slow_causes

    @cached_property
    def basis(self) -> str:
        """`forecast`, `at_limit`, or why there is no forecast."""
        count = self.tracker.head.bank.count
        if not count:
            return "no_data"
        if self.tracker.age - self.tracker.head.bank.age > LONGEST_GAP and self.room > 0:
            return "stale"
        if not self.is_settled:
            return "thin_data"
        if self.blames_instrument:
            return "instrument"
        if self.room <= 0:
            return "at_limit"
        if count < LEAST_HOURS:
            return "thin_data"
        return "forecast" if self._until(self.room) else "far_off" if self.tracker.forecast else "no_trend"

    def _until(self, room: float) -> Quantiles | None:
        forecast, head = self.tracker.forecast, self.tracker.head
        return forecast.hours_until(head.bank.age, room, head.spread) if forecast else None

    @property
    def forecast(self) -> Forecast | None:
        return self.tracker.forecast if self.basis == "forecast" else None

    @cached_property
    def remaining(self) -> Quantiles | None:
        """Running hours to the wear limit."""
        if self.basis == "at_limit":
            return Quantiles(0.0, 0.0, 0.0)
        return self._until(self.room) if self.forecast else None

    def date_after(self, hours: float) -> int:
        """When the pump will have run so many more hours, if it is used as in the last month."""
        return self.tracker.until + round(min(hours / self.tracker.usage, 1e6) * HOUR_MS)

    @property
    def _efficiency_per_head(self) -> float:
        return max(self.tracker.efficiency.loss, 0.0) / self.tracker.head.loss

    @cached_property
    def limits(self) -> dict[str, Quantiles]:
        """Running hours to each of the wear limit, the top speed and the motor's rating, the first one first.

        The last two are for a drive that holds today's flow and head.
        """
        found = {"wear": self.remaining}
        recent, top = self.tracker.recent, self.pump.drive.max_speed
        if self.forecast and recent.steady and self.pump.signals["speed"].value is None:
            if top:
                found["speed"] = self._until((2 - recent.steady.curve_slope) * math.log(top / recent.speed))
            if recent.load > 0 and self._efficiency_per_head > 0.05:
                found["power"] = self._until(-math.log(recent.load) / self._efficiency_per_head)
        return dict(
            sorted(((name, hours) for name, hours in found.items() if hours), key=lambda pair: pair[1].p50)
        )

    def fan(self) -> tuple[Floats, Floats] | None:
        """Running hours from now, and the P10, P50 and P90 of the share of head lost by then."""
        if not (self.forecast and self.remaining):
            return None
        head, hours = self.tracker.head, np.linspace(0, 1.1 * self.remaining.p90 + 1, 60)
        coarse, growth = self.forecast.fan(head.bank.age, head.spread)
        return hours, floats([-np.expm1(-head.loss - np.interp(hours, coarse, curve)) for curve in growth])

    @property
    def extra_kwh_a_day(self) -> float | None:
        """Against the pump as new at the same duty."""
        tracker, loss = self.tracker, self.efficiency_loss
        if loss is None or math.isnan(tracker.recent.power) or self.blames_instrument or not self.is_settled:
            return None
        return tracker.recent.power / 1000 * (loss.value if loss.low > 0 else 0.0) * 24 * tracker.usage

    @property
    def extra_cost_a_day(self) -> float | None:
        energy, price = self.extra_kwh_a_day, self.plant.site.energy_price
        return None if energy is None or price is None else energy * price

    @cached_property
    def cheapest_rebuild(self) -> float | None:
        """In running hours from now, and no later than the wear limit."""
        tracker, price, cost = self.tracker, self.plant.site.energy_price, self.pump.wear.rebuild_cost
        if (
            not (self.forecast and self.remaining)
            or price is None
            or cost is None
            or self.extra_kwh_a_day is None
        ):
            return None
        hours, now = np.linspace(0, self.remaining.p50, 60), max(tracker.efficiency.loss, 0.0)
        coarse, fan = self.forecast.fan(tracker.head.bank.age, 0.0)
        growth = np.interp(hours, coarse, fan[1])
        as_new = tracker.recent.power / 1000 * math.exp(-now)
        extra = as_new * np.expm1(now + self._efficiency_per_head * growth) * price
        return cheapest_rebuild(tracker.age, cost + tracker.wasted_energy / 1000 * price, hours, extra)
