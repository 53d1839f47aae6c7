"""What a tracker's state means for one pump: how worn, how long, why, and at what cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear import diagnosis
from analytics.wear.cost import cheapest_rebuild
from analytics.wear.forecast import Z90, Forecast, Quantiles
from analytics.wear.gate import REBUILT_SHARE
from analytics.wear.gauges import GaugeDoubt
from analytics.wear.hour import HOUR_MS
from analytics.wear.inspections import Dispute
from analytics.wear.life import LONGEST_GAP, solids_terms
from analytics.wear.losses import Loss
from analytics.wear.tracker import LEAST_HOURS, MOST_HOURS_UNFITTED, Tracker
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump

_UNGAUGED_HOURS = 720  # without a discharge gauge, a change in the line passes for one in the pump
# What may have been lost before the first data: at least this share of the limit, at most this of what is left.
_LEAST_EARLIER, _MOST_EARLIER = 0.1, 0.7
_INSPECT_FROM = 0.015  # of half the interval
_WORTHWHILE = 0.85  # a check is named if it leaves at most this share of the interval
_SUDDEN_GAIN, _GAIN_HOURS = 0.02, 6
_DOUBT_HOURS = 12
_ON_ONE_ENTRY = 0.5  # of the limit


class Interval(NamedTuple):
    """A fraction, with its P10 and P90."""

    value: float
    low: float
    high: float


class Check(NamedTuple):
    """A check, and half the interval before and after it."""

    kind: str
    before: float
    after: float


def lost_share(loss: float) -> float:
    return -math.expm1(-loss)


def _reach_with(spread: float, gauges: GaugeDoubt) -> tuple[float, float]:
    """From a loss down to its P10, and up to its P90."""
    return math.hypot(Z90 * spread, gauges.below), math.hypot(Z90 * spread, gauges.above)


@dataclass
class WearAssessment:
    """Figures are worked out when first asked for, so the tracker must not change while this is in use."""

    plant: Plant
    pump: Pump
    tracker: Tracker

    @cached_property
    def losses(self) -> tuple[Loss | None, Loss | None]:
        """Of head and of efficiency, carried on from the last fit to the last hour that is believed."""
        if not (found := self.tracker.estimate):
            return None, None
        waiting = self.tracker.life.waiting
        hours = min(max(waiting[-1].age - found.age, 0), MOST_HOURS_UNFITTED) if waiting else 0
        head, efficiency = (
            loss and loss._replace(value=loss.value + loss.rate * hours, least=loss.least + loss.rate * hours)
            for loss in (found.head, found.efficiency)
        )
        return head, efficiency

    @property
    def followed(self) -> Loss | None:
        """The loss that is held against the limit: of head, or of efficiency if the density is not measured."""
        return self.losses[self._which_is_followed]

    @property
    def _which_is_followed(self) -> int:
        return 0 if self.losses[0] else 1

    @property
    def gauges(self) -> GaugeDoubt:
        return found.gauges if (found := self.tracker.estimate) else GaugeDoubt()

    @property
    def dispute(self) -> Dispute | None:
        return found.dispute if (found := self.tracker.estimate) else None

    @property
    def unconfirmed(self) -> float:
        """The loss that one inspection alone has added, beyond what is taken on its word."""
        found = self.tracker.estimate
        return max(found.unconfirmed - _ON_ONE_ENTRY * self.limit, 0.0) if found else 0.0

    def _reach(self, spread: float) -> tuple[float, float]:
        below, above = _reach_with(spread, self.gauges)
        if dispute := self.dispute:
            return math.hypot(below, dispute.below), math.hypot(above, dispute.above)
        return below, above

    def _interval(self, which: int) -> Interval | None:
        """A sudden change that has lasted half a day is not counted yet, but the interval reaches to it."""
        if not (loss := self.losses[which]):
            return None
        is_in_doubt = len(self.tracker.gate.held) >= _DOUBT_HOURS
        held = self.sudden[which] if is_in_doubt and not self.tracker.expects_step else 0.0
        below, above = self._reach(loss.spread)
        # No less than nothing came before the first data.
        below = min(below, self._reach(loss.seen_spread)[0] + loss.unseen)
        ends = min(-below, held), max(above, held)
        return Interval(*(lost_share(loss.value + each) for each in (0, *ends)))

    @property
    def head_loss(self) -> Interval | None:
        return self._interval(0)

    @property
    def efficiency_loss(self) -> Interval | None:
        return self._interval(1)

    def _offset(self, loss: Loss | None) -> Interval | None:
        if not loss or not self.tracker.setup.has_curve or self.tracker.setup.estimates:
            return None
        return Interval(*(math.expm1(loss.offset + z * loss.offset_spread) for z in (0, -Z90, Z90)))

    @property
    def head_offset(self) -> Interval | None:
        return self._offset(self.losses[0])

    @property
    def efficiency_offset(self) -> Interval | None:
        return self._offset(self.losses[1])

    @property
    def solids_factor(self) -> float | None:
        """The pump's own drop in head over the correlation's, at the latest density."""
        steady, head = self.tracker.recent.steady, self.losses[0]
        if not steady or steady.head_drop < 0.005 or not head:
            return None
        return 1 + float(head.solids @ solids_terms(steady.head_drop, steady.cw)) / steady.head_drop

    @property
    def density_error(self) -> float | None:
        """The share by which the gauge reads high, once a check has shown over 1 %."""
        found = None if self.tracker.is_just_calibrated else self.tracker.estimate
        return math.expm1(found.density_error) if found and abs(found.density_error) > 0.01 else None

    @property
    def estimated(self) -> list[str]:
        """What the wear rests on that is neither measured nor given."""
        setup = self.tracker.setup
        return [setup.estimates] * bool(setup.estimates) + ["curve"] * (not setup.has_curve)

    @property
    def is_gauged(self) -> bool:
        return self.tracker.setup.is_gauged

    @property
    def count(self) -> int:
        return found.count if (found := self.tracker.estimate) else 0

    @property
    def is_settled(self) -> bool:
        """Whether there is enough behind the estimate to raise an alarm on it."""
        return self.count >= (6 if self.is_gauged else _UNGAUGED_HOURS)

    @property
    def limit(self) -> float:
        return -math.log1p(-self.pump.wear.head_loss_limit)

    @property
    def room(self) -> float:
        return self.limit - (self.followed.value if self.followed else 0.0)

    def chance_of(self, share: float, *, lasting: bool = False, seen: bool = False) -> float:
        """That the loss has reached this share of the limit; if `lasting`, even without a late surge; if `seen`,
        without what came before the first data.

        A surge is believed at an age at which the last life wore out too.
        """
        if not (loss := self.followed):
            return 0.0
        value, spread = (loss.value - loss.unseen, loss.seen_spread) if seen else (loss.value, loss.spread)
        last = self.tracker.past[-1] if self.tracker.past else None
        is_due = last and last.head_loss > self.limit / 2 and self.tracker.age > last.age / 2
        surge = loss.surge if lasting and not is_due else 0.0
        short = -math.log1p(-share * self.pump.wear.head_loss_limit) - value + surge
        return math.erfc(short / spread / math.sqrt(2)) / 2

    @property
    def put_down_to_belts(self) -> float:
        """The head that slip is taken to cost, while no tachometer has shown it."""
        found = self.tracker.estimate
        is_checked = any(mark.kind == "tachometer" for mark in self.tracker.life.marks)
        return max(found.shares["speed"].head, 0.0) if found and not is_checked else 0.0

    @property
    def hidden_by_instruments(self) -> float:
        """The loss of head that neither the readings nor an inspection show, as instruments are taken to read high."""
        if not (found := self.tracker.estimate):
            return 0.0
        hidden = -sum(share.head for name, share in found.shares.items() if name != "ore")
        return max(hidden - found.confirmed, 0.0)

    @cached_property
    def cause_shares(self) -> dict[str, float]:
        """Of the slow change, the largest first."""
        found, (head, efficiency) = self.tracker.estimate, self.losses
        return (
            diagnosis.shares(head and head.seen, efficiency and efficiency.seen, found.shares)
            if found
            else {}
        )

    @property
    def slow_causes(self) -> list[str]:
        return list(self.cause_shares)

    def drifting(self, *, was_found: bool = False) -> tuple[str, float] | None:
        """The instrument that most likely misleads, and by how much."""
        return (
            diagnosis.drifting(found.shares, was_found=was_found)
            if (found := self.tracker.estimate)
            else None
        )

    @cached_property
    def sudden(self) -> tuple[float, float]:
        return self.tracker.sudden

    @cached_property
    def sudden_causes(self) -> list[str]:
        """Of a drop that is not counted as wear yet."""
        recent = self.tracker.recent
        if not recent.steady or self.tracker.expects_step:
            return []
        return diagnosis.sudden_causes(*self.sudden, recent.steady, recent.marginal + recent.cavitating)

    @property
    def _sudden_gain(self) -> float:
        """Of the loss that is followed, once it has held for some hours with no logged event."""
        tracker, gain = self.tracker, -self.sudden[self._which_is_followed]
        holds = gain > _SUDDEN_GAIN and len(tracker.gate.held) >= _GAIN_HOURS and not tracker.expects_step
        return gain if holds and self.is_gauged else 0.0

    @property
    def recovery(self) -> tuple[int, float] | None:
        """When head rose with no logged event, and by how much."""
        return (self.tracker.gate.held_since, gain) if (gain := self._sudden_gain) else self.tracker.rebuilt

    @property
    def has_recovered(self) -> bool:
        """Whether a gain that has not lasted yet is a rebuild's size. Its first hours decide, lest this flicker."""
        if not self._sudden_gain:
            return False
        gain = -self.tracker.change_in(self.tracker.gate.held[:_GAIN_HOURS])[self._which_is_followed]
        return gain > REBUILT_SHARE * (self.limit - self.room) > _SUDDEN_GAIN

    @property
    def blames_instrument(self) -> bool:
        return bool(self.drifting()) and bool(self.cause_shares) and "wear" not in self.cause_shares

    @cached_property
    def best_check(self) -> Check | None:
        """Of those that need no shutdown, unless only an inspection would help."""
        if not ((found := self.tracker.estimate) and (loss := self.followed)) or not self.is_settled:
            return None
        if self.dispute:  # no check is known to settle that
            return None

        def half(share: float, gauges: GaugeDoubt) -> float:
            below, above = _reach_with(share * loss.spread, gauges)
            return (lost_share(loss.value + above) - lost_share(loss.value - below)) / 2

        signals, before = self.pump.signals, half(1, found.gauges)
        after = {kind: half(share, found.gauges) for kind, share in found.narrowed.items()}
        after["pressure_calibration"] = half(1, GaugeDoubt())
        after["inspection"] = half(found.narrowed["inspection"], GaugeDoubt())
        if not ("suction_pressure" in signals and self.is_gauged):
            del after["standstill"]
        if "density" not in signals or self.tracker.setup.estimates == "density":
            del after["flush"], after["density"]
        if found.gauges.is_ending:
            del after["pressure_calibration"]
        if before < _INSPECT_FROM:
            del after["inspection"]
        worthwhile = [kind for kind in after if after[kind] <= _WORTHWHILE * before]
        kind = min(worthwhile, key=lambda kind: (kind == "inspection", after[kind]), default=None)
        return Check(kind, before, after[kind]) if kind else None

    @cached_property
    def basis(self) -> str:
        """`forecast`, `at_limit`, or why there is no forecast."""
        tracker = self.tracker
        if not self.count:
            return "no_data"
        is_behind = tracker.lags_after_gap or tracker.age - tracker.recent.age > LONGEST_GAP
        if is_behind and self.room > 0:
            return "stale"
        if not self.is_settled:
            return "thin_data"
        if self.has_recovered:
            return "recovered"
        if self.room <= 0:
            return "at_limit"
        if self.blames_instrument:
            return "instrument"
        if self.count < LEAST_HOURS:
            return "thin_data"
        return "forecast" if self._until_limit else "far_off" if tracker.forecast else "no_trend"

    @cached_property
    def _until_limit(self) -> Quantiles | None:
        return self.until(self.room)

    def until(self, room: float) -> Quantiles | None:
        """Running hours until so much more is lost."""
        if not ((forecast := self.tracker.forecast) and (loss := self.followed)):
            return None
        return forecast.hours_until(self.tracker.recent.age, room, self._reach(loss.spread))

    @property
    def forecast(self) -> Forecast | None:
        return self.tracker.forecast if self.basis == "forecast" else None

    @property
    def knows_its_start(self) -> bool:
        life = self.tracker.life
        return life.rebuilt_at is not None or any(mark.kind == "inspection" for mark in life.marks)

    @property
    def likely_hours(self) -> float | None:
        """The P50 of `remaining`, which takes less work."""
        if self.basis == "at_limit":
            return 0.0
        return self._until_limit.p50 if self.forecast and self._until_limit else None

    @cached_property
    def remaining(self) -> Quantiles | None:
        """Running hours to the wear limit. If the life's start is unknown, P10 allows for wear from before the data."""
        if self.basis == "at_limit":
            return Quantiles(0.0, 0.0, 0.0)
        hours = self._until_limit if self.forecast else None
        if not hours or self.knows_its_start:
            return hours
        below = -offset.low if (offset := self.head_offset) else self.limit
        earlier = min(max(below, _LEAST_EARLIER * self.limit), _MOST_EARLIER * self.room)
        sooner = self.until(self.room - earlier)
        return hours._replace(p10=max(sooner.p10, (1 - _MOST_EARLIER) * hours.p10)) if sooner else hours

    def date_after(self, hours: float) -> int:
        """When the pump will have run so many more hours, if it is used as in the last month."""
        return self.tracker.until + round(min(hours / self.tracker.usage, 1e6) * HOUR_MS)

    @property
    def _efficiency_per_head(self) -> float:
        efficiency, followed = self.losses[1], self.followed
        return max(efficiency.value, 0.0) / max(followed.value, 0.01) if efficiency and followed else 0.0

    @cached_property
    def limits(self) -> dict[str, Quantiles]:
        """Running hours to each of the wear limit, the top speed and the motor's rating, the first one first.

        The last two are for a drive that holds today's flow and head.
        """
        found = {"wear": self.remaining}
        recent, top = self.tracker.recent, self.pump.drive.max_speed
        if self.forecast and recent.steady and self.pump.signals["speed"].value is None:
            if top:
                found["speed"] = self.until((2 - recent.steady.curve_slope) * math.log(top / recent.speed))
            if recent.load > 0 and self._efficiency_per_head > 0.05:
                found["power"] = self.until(-math.log(recent.load) / self._efficiency_per_head)
        return dict(
            sorted(((name, hours) for name, hours in found.items() if hours), key=lambda pair: pair[1].p50)
        )

    def fan(self) -> tuple[Floats, Floats] | None:
        """Running hours from now, and the P10, P50 and P90 of the share of head lost by then."""
        if not (self.forecast and self.remaining and self.followed):
            return None
        loss, hours = self.followed, np.linspace(0, 1.1 * self.remaining.p90 + 1, 60)
        coarse, growth = self.forecast.fan(self.tracker.recent.age, self._reach(loss.spread))
        return hours, floats([-np.expm1(-loss.value - np.interp(hours, coarse, curve)) for curve in growth])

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
            or not ((loss := self.losses[1]) and (found := tracker.estimate))
        ):
            return None
        hours, now = np.linspace(0, self.remaining.p50, 60), max(loss.value, 0.0)
        coarse, fan = self.forecast.fan(tracker.recent.age)
        growth = np.interp(hours, coarse, fan[1])
        as_new = tracker.recent.power / 1000 * math.exp(-now)
        extra = as_new * np.expm1(now + self._efficiency_per_head * growth) * price
        return cheapest_rebuild(tracker.age, cost + found.wasted_energy / 1000 * price, hours, extra)
