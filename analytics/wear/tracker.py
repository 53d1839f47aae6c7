"""One pump's wear, hour by hour and life after life. It uses only the past."""

import math
from dataclasses import dataclass, field

from analytics.wear import forecast
from analytics.wear.channel import Channel
from analytics.wear.denoise import Denoiser
from analytics.wear.forecast import Forecast
from analytics.wear.gauge import DensityGauge
from analytics.wear.hour import HOUR_MS, Event, Hour, Steady
from analytics.wear.kalman import OFFSET, observation
from analytics.wear.trend import Course

LEAST_HOURS = 72  # of steady running, before a forecast
LONGEST_GAP = 168  # hours
_LEAST_LOSS = 0.01
_REFIT_EVERY = 6  # hours at first, and up to four times that as a life goes on
_REBUILT_SHARE = 0.7  # of the wear, for a recovery to count as a rebuild
_EVENT_REACH_MS = 72 * HOUR_MS  # a logged time may be off by this much
_FLAG_MS = 7 * 24 * HOUR_MS
_RECENT_HOURS = 24
_USAGE_HOURS = 720


@dataclass
class PastLife:
    started: int
    ended: int
    ended_by: str  # rebuild, or recovery for one that was detected and not logged
    age: float
    head_loss: float
    efficiency_loss: float
    offset: float
    course: Course


@dataclass
class Recent:
    """Means over about the last day of running."""

    count: int = 0
    speed: float = math.nan
    power: float = math.nan
    load: float = math.nan
    marginal: float = 0.0  # the share of samples short of the wanted NPSH margin
    lives_near_npshr: bool = False
    cavitating: float = 0.0
    steady: Steady | None = None  # the last hour, a flush aside

    def add(self, steady: Steady) -> None:
        self.count += 1
        self.steady = steady
        for name in ("speed", "power", "load"):
            mean, value = getattr(self, name), getattr(steady, name)
            if not math.isnan(value):
                setattr(
                    self,
                    name,
                    value if math.isnan(mean) else mean + (value - mean) / min(self.count, _RECENT_HOURS),
                )


@dataclass
class Tracker:
    """Give it each `Hour` and each `Event` in the order of their times."""

    head: Channel = field(default_factory=Channel)
    efficiency: Channel = field(default_factory=Channel)
    started: int | None = None
    age: float = 0.0
    forecast: Forecast | None = None
    wasted_energy: float = 0.0  # Wh, in this life
    past: list[PastLife] = field(default_factory=list)
    recovery: tuple[int, float] | None = None  # when head rose with no logged event, and by how much
    gauge: DensityGauge = field(default_factory=DensityGauge)
    recent: Recent = field(default_factory=Recent)
    denoiser: Denoiser = field(default_factory=Denoiser)
    until: int = 0  # the end of the last hour
    basis: int | None = None
    last_event: int = 0
    lab_samples: list[Event] = field(default_factory=list)
    hours_seen: int = 0
    calendar_hours: float = 0.0
    running_hours: float = 0.0

    @property
    def usage(self) -> float:
        """The share of about the last month for which the pump ran."""
        return min(max(self.running_hours / self.calendar_hours, 0.01), 1.0) if self.calendar_hours else 1.0

    def log(self, event: Event) -> None:
        if event.kind == "density":
            self.lab_samples.append(event)
            return
        self.last_event, self.recovery = event.time, None
        if event.kind == "rebuild":
            if (
                self.past
                and self.past[-1].ended_by == "recovery"
                and event.time - self.past[-1].ended < _EVENT_REACH_MS
            ):
                self.past[-1].ended_by = "rebuild"
            else:
                self._new_life(event.time, "rebuild")
            return
        for channel in (self.head, self.efficiency):
            if event.kind == "adjustment":
                channel.expects_step, channel.held = True, []
            elif event.kind == "calibration":
                channel.change_basis()
                self.gauge = DensityGauge()
            else:
                channel.change_solids()

    def add(self, hour: Hour) -> None:
        elapsed = (hour.start - self.until) / HOUR_MS + 1 if self.until else hour.running
        kept = math.exp(-elapsed / _USAGE_HOURS)
        self.calendar_hours, self.running_hours = (
            kept * self.calendar_hours + elapsed,
            kept * self.running_hours + hour.running,
        )
        if elapsed > LONGEST_GAP and hour.running < LONGEST_GAP:  # it may have worn unseen, for hours unknown
            self.head.expects_step = self.efficiency.expects_step = True
        self.until = hour.start + HOUR_MS
        if self.recovery and hour.start - self.recovery[0] > _FLAG_MS:
            self.recovery = None
        if self.started is not None:
            self.age += hour.running
        if self.basis not in (None, hour.basis):
            self.log(Event(hour.start + 1, "calibration"))
        self.basis = hour.basis
        chosen = self._choose(hour)
        self._check_gauge(hour, chosen)
        if hour.start < self.last_event:  # its samples are from both sides of the event
            return
        if chosen:
            self.recent.add(chosen)
            self._learn(hour, self.denoiser(chosen))
        if hour.flush:
            self._learn(hour, hour.flush)
        if not math.isnan(self.recent.power):
            self.wasted_energy -= (
                self.recent.power * math.expm1(-max(self.efficiency.loss, 0.0)) * hour.running
            )

    def _choose(self, hour: Hour) -> Steady | None:
        """Head already sags near NPSHr, so such hours count only for a pump that lives there."""
        recent = self.recent
        clear, marginal = (steady.samples if steady else 0.0 for steady in (hour.clear, hour.marginal))
        if hour.running:
            recent.cavitating += (min(hour.cavitating / hour.running, 1) - recent.cavitating) / _RECENT_HOURS
        if clear + marginal:
            self.hours_seen += 1
            recent.marginal += (marginal / (clear + marginal) - recent.marginal) / min(
                self.hours_seen, _USAGE_HOURS
            )
        if recent.lives_near_npshr != (recent.marginal > (0.3 if recent.lives_near_npshr else 0.5)):
            recent.lives_near_npshr = not recent.lives_near_npshr
            self._change_basis()
        return hour.marginal if recent.lives_near_npshr and marginal > clear else hour.clear

    def _check_gauge(self, hour: Hour, chosen: Steady | None) -> None:
        for sample in self.lab_samples:
            at_hand = chosen.density if chosen and sample.time >= hour.start else None
            reading = math.log(sample.gauge) if sample.gauge else at_hand
            if sample.density and reading is not None:
                change = self.gauge.by_lab(reading, sample.density)
                self._correct_gauge(change, self.gauge.checked_at is None)
                if change:  # what the correction misses must not pass for a burst of wear
                    self._change_basis()
        self.lab_samples = []
        usual = self.recent.steady
        if hour.flush and usual and usual.density - usual.carrier > 0.12:
            drift = self.gauge.by_flush(hour.start, hour.flush.density - hour.flush.carrier)
            if drift is not None:
                self._correct_gauge(drift, may_be_old=False)

    def _change_basis(self) -> None:
        for channel in (self.head, self.efficiency):
            if channel.bank.count:
                channel.change_basis()

    def _correct_gauge(self, change: float, may_be_old: bool) -> None:
        if change and self.recent.steady:
            for channel, share in zip(
                (self.head, self.efficiency), self.recent.steady.losses_by_density(), strict=True
            ):
                if channel.bank.count:
                    channel.discount(share * change, self.gauge.checked_at or 0.0, may_be_old=may_be_old)
        self.gauge.error += change
        self.gauge.checked_at = self.age

    def _learn(self, hour: Hour, steady: Steady) -> None:
        if self.gauge.error:
            steady = steady.corrected(-self.gauge.error)
        if self.started is None:
            self.started, self.age = hour.start, min(hour.running, 1.0)
        age = max(self.age - min(hour.running, 1.0) / 2, 0.0)
        samples, cw, flow = steady.samples, steady.cw, steady.flow
        if not math.isnan(steady.efficiency):
            step = self.efficiency.add(
                observation(age, samples, steady.efficiency, steady.efficiency_drop, cw, flow)
            )
            if step is not None:
                self.efficiency.step(step)
        step = self.head.add(observation(age, samples, steady.head, steady.head_drop, cw, flow))
        if step is not None:
            self._step(hour, step)
        count = self.head.bank.count
        if not self.head.held and count % (_REFIT_EVERY * min(1 + count // 500, 4)) == 0:
            has_worn = self.head.loss - self.head.dropped > max(_LEAST_LOSS, 3 * self.head.spread)
            self.forecast = (
                forecast.fit(self.head.course(), self.age) if has_worn and count >= LEAST_HOURS else None
            )

    def _step(self, hour: Hour, loss: float) -> None:
        head = self.head
        gain, worn = -loss - head.dropped, head.loss - head.dropped
        is_logged = head.expects_step or hour.start - self.last_event < _EVENT_REACH_MS
        if gain > _LEAST_LOSS and not is_logged:
            held_for = self.age - head.held_since
            self.recovery = hour.start - round(held_for - 1) * HOUR_MS, gain
            if worn > 2 * _LEAST_LOSS and gain > _REBUILT_SHARE * worn:
                self.age -= held_for
                self._new_life(self.recovery[0], "recovery")
                return
        head.step(loss)

    def _new_life(self, time: int, cause: str) -> None:
        head, efficiency = self.head, self.efficiency
        if self.started is not None:
            efficiency_loss = efficiency.loss if efficiency.bank.count else math.nan
            offset = float(head.bank.state[OFFSET])
            self.past.append(
                PastLife(
                    self.started, time, cause, self.age, head.loss, efficiency_loss, offset, head.course()
                )
            )
        self.head, self.efficiency = Channel(head.bank.renewed()), Channel(efficiency.bank.renewed())
        self.started, self.age, self.forecast, self.wasted_energy = None, 0.0, None, 0.0
        self.gauge.checked_at = self.gauge.checked_at and 0.0
