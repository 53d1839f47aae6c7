"""One pump's wear, hour by hour and life after life. It uses only the past.

Adding an hour is cheap: the life is fitted only when the estimate is asked for, and only if a fit has fallen due.
So a tracker that is given ten years at once ends up just as one that was asked every hour.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from analytics.wear import forecast
from analytics.wear.estimate import Estimate, ended, estimate
from analytics.wear.forecast import Course, Forecast
from analytics.wear.gate import Gate
from analytics.wear.hour import CALIBRATIONS, HOUR_MS, Event, Hour, Setup, Steady
from analytics.wear.life import (
    ADJUSTMENTS,
    INSTANT,
    LASTING_HOURS,
    LONGEST_GAP,
    THICK,
    Life,
    Mark,
    Row,
    points_of,
)

LEAST_HOURS = 72  # of steady running, before a forecast
_NEW_ENOUGH = 0.02
_WATER = 0.01  # above the carrier
_DAY, MOST_HOURS_UNFITTED = 24, 96
_MOST_WAITING = 1000
_CHECK_FITS_EVERY_MS = 12 * HOUR_MS
_EVENT_REACH_MS = 72 * HOUR_MS  # a logged time may be off by this much
SAME_REBUILD_MS = 2 * _EVENT_REACH_MS  # between a rebuild that was seen and its entry in the log
_FLAG_MS = 7 * 24 * HOUR_MS
_RECENT_HOURS = 24
_USAGE_HOURS = 720
_AFTER_CALIBRATION = 96  # running hours, in which the fit may not yet see that a drift was undone
_SHORT_GAP, _STANDING_HOURS = 12, 7
_LEAST_HELD, _SIGNIFICANT = 3, 3.0
LIVES_KEPT_WHOLE = 4
_SAME_STOP, _LEAST_ADJUSTED = 1.0, 0.01
_MOMENT = 1e-3  # of age
_SETS_THE_LOSS = ("inspection", "gap", *ADJUSTMENTS)
_CHECKED = {"density": "density", "tachometer": "speed"}


@dataclass
class PastLife:
    started: int
    ended: int
    ended_by: str  # rebuild, or recovery for one that was detected and not logged
    age: float
    head_loss: float
    efficiency_loss: float
    offset: float
    course: Course | None  # of the last few only


@dataclass
class Recent:
    """Means over about the last day of running."""

    #: Each hour's speed, power and load.
    drives: list[tuple[float, float, float]] = field(default_factory=list)
    marginal: float = 0.0  # the share of samples short of the wanted NPSH margin
    lives_near_npshr: bool = False
    cavitating: float = 0.0
    steady: Steady | None = None  # the last hour, a flush aside
    age: float = 0.0  # at that hour
    flushes: int = 0  # hours of water since then

    def add(self, steady: Steady, age: float) -> None:
        self.steady, self.age = steady, age
        self.drives.append((steady.speed, steady.power, steady.load))
        del self.drives[:-_RECENT_HOURS]

    def _mean(self, which: int) -> float:
        known = [value for drive in self.drives if not math.isnan(value := drive[which])]
        return sum(known) / len(known) if known else math.nan

    @property
    def speed(self) -> float:
        return self._mean(0)

    @property
    def power(self) -> float:
        return self._mean(1)

    @property
    def load(self) -> float:
        return self._mean(2)


def _hours_between_fits(count: int) -> int:
    """Few at first, then a day, and a sixtieth of a long life, which changes that much more slowly."""
    return min(1 + count // 5, max(_DAY, count // 60), MOST_HOURS_UNFITTED)


def _hours_unwatched(logged: int | None, start: int) -> float:
    return (start - logged) / HOUR_MS if logged is not None and start - logged > _EVENT_REACH_MS else 0.0


def abrasion(steady: Steady) -> float:
    """In an hour: the tonnage times the square of the speed. Even clean liquid wears a little."""
    return (
        math.exp(steady.flow + steady.density)
        * (steady.cw + 0.02)
        * (steady.speed if steady.speed > 0 else 1) ** 3
    )


@dataclass
class Tracker:
    """Give it each `Hour` and each `Event` in the order of their times."""

    setup: Setup = field(default_factory=Setup)
    life: Life = field(default_factory=Life)
    gate: Gate = field(default_factory=Gate)
    recent: Recent = field(default_factory=Recent)
    age: float = 0.0
    dose: float = 0.0
    dosed_age: float = 0.0
    past: list[PastLife] = field(default_factory=list)
    #: When a rebuild was seen that nobody logged, and its gain in head.
    rebuilt: tuple[int, float] | None = None
    until: int = 0  # the end of the last hour
    basis: int | None = None
    last_event: int = 0
    changed: float = -math.inf  # the age at the last event or gap that a step may follow
    checks: list[Event] = field(default_factory=list)  # those that wait for their hour's readings
    caught_up: float = 0.0  # the age by which the fit shows what wore in gaps too short for a step
    hours_seen: int = 0
    calendar_hours: float = 0.0
    running_hours: float = 0.0
    longest_idle: float = 0.0  # between two hours with data, and fading
    stood: tuple[int, float] = (0, -math.inf)  # the time and age of the last standstill that was kept
    standing: list[float] = field(default_factory=list)  # each hour's Pa in this stop
    standing_age: float = 0.0
    calibrated: float = -math.inf  # the age at the last calibration
    first_entered: float = 0.0  # the age at the first entry of the last inspection
    checked: int = 0  # when a flush or a standstill last made a fit fall due
    next_fit: int = 1  # at this count of hours
    is_fitted: bool = True
    fitted: Estimate | None = None
    fitted_forecast: Forecast | None = None

    @property
    def started(self) -> int | None:
        return self.life.rebuilt_at if self.life.before_data else self.life.started

    @property
    def usage(self) -> float:
        """The share of about the last month of data for which the pump ran."""
        return min(max(self.running_hours / self.calendar_hours, 0.01), 1.0) if self.calendar_hours else 1.0

    @property
    def estimate(self) -> Estimate | None:
        if not self.is_fitted:
            self.life.take_in()
            self.fitted = self.fitted_forecast = None
            if found := estimate(self.life, self.setup):
                self.fitted, noise = found
                earlier = [life.course for life in self.past if life.course]
                if self.fitted.count >= LEAST_HOURS:
                    loss = self.fitted.followed
                    self.fitted_forecast = forecast.fit(
                        self.fitted.course, noise, loss.value, loss.seen_spread, earlier, self.life.unseen
                    )
            self.is_fitted = True
        return self.fitted

    @property
    def forecast(self) -> Forecast | None:
        return self.fitted_forecast if self.estimate else None

    @property
    def sudden(self) -> tuple[float, float]:
        """The head and efficiency that were lost suddenly and are not counted yet; negative for a gain."""
        return self.change_in(self.gate.held[-6:])

    def change_in(self, held: list[Row]) -> tuple[float, float]:
        if len(held) < _LEAST_HELD or not (found := self.estimate):
            return 0.0, 0.0
        head, efficiency = (median(each) for each in found.surprises(points_of(held)).tolist())
        is_clear = max(abs(head) if found.head else 0, abs(efficiency) if found.efficiency else 0)
        return (head, efficiency) if is_clear > _SIGNIFICANT * found.followed.noise else (0.0, 0.0)

    @property
    def expects_step(self) -> bool:
        """Whether a logged event accounts for the hours that are held."""
        return bool(self.gate.held) and self.gate.held[0].age - self.changed < _RECENT_HOURS

    @property
    def lags_after_gap(self) -> bool:
        """Whether it may have worn unseen, by more than the hours since then have shown the fit."""
        gaps = [mark.age for mark in self.life.marks if mark.kind == "gap"]
        return bool(gaps) and self.life.last_age < gaps[-1] + _RECENT_HOURS / 2

    @property
    def rests_on_inspection(self) -> bool:
        """Whether one is all that shows the wear of a gap so far."""
        inspections = self.life.checks("inspection")
        return self.lags_after_gap and bool(inspections) and inspections[-1].age > self.life.last_age

    @property
    def is_just_calibrated(self) -> bool:
        return self.age - self.calibrated < _AFTER_CALIBRATION

    def may_begin_worn(self, now: int) -> bool:
        """Whether the log says that wear came before any hour that is yet to come."""
        return self.life.inspected_at is not None or _hours_unwatched(self.life.rebuilt_at, now) > 0

    def log(self, event: Event) -> None:
        if event.kind in _CHECKED:
            self.checks.append(event)
            return
        if event.kind == "inspection":
            self._inspect(event.time, -math.log1p(-(event.value or 0.0)))
            return
        self.last_event, self.rebuilt = event.time, None
        if event.kind in CALIBRATIONS:  # a check that led to it was made before it
            self._take_checks([check for check in self.checks if check.reading], None, event.time)
        if event.kind != "rebuild":
            self._change(event.kind)
        elif (
            self.past
            and self.past[-1].ended_by == "recovery"
            and event.time - self.past[-1].ended < SAME_REBUILD_MS
        ):
            self.past[-1].ended_by = "rebuild"
        else:
            self._new_life(event.time, "rebuild")

    def _inspect(self, time: int, loss: float) -> None:
        life = self.life
        if life.rebuilt_at is not None and time - life.rebuilt_at < _EVENT_REACH_MS and loss > _NEW_ENOUGH:
            if self.past and self.past[-1].ended == life.rebuilt_at:  # it was of the parts that came out
                self.past[-1].head_loss = loss
            return
        life.inspected_at = time
        if life.unwatched > 2 * LONGEST_GAP:  # one from long before the data has served its turn
            life.marks = [mark for mark in life.marks if mark.age or mark.kind != "inspection"]
        if (last := self._open_inspection) and self.age - self.first_entered < LASTING_HOURS:
            life.marks.remove(last)  # one that is entered again is no second opinion
            if life.count and self.age - last.age < _SAME_STOP and loss < last.value - _LEAST_ADJUSTED:
                self._mark("possible adjustment")  # they may be as found and as left
        else:
            self.first_entered = self.age
        self._mark("inspection", loss)
        if any(mark.kind in ADJUSTMENTS and mark.age == self.age for mark in life.marks):
            self._defer_inspection(_MOMENT)

    @property
    def _open_inspection(self) -> Mark | None:
        """The last one, unless a step has come since."""
        last = next((mark for mark in reversed(self.life.marks) if mark.kind in _SETS_THE_LOSS), None)
        return last if last and last.kind == "inspection" else None

    def _defer_inspection(self, hours: float) -> None:
        """No age passes in a stop or a gap, yet the last inspection is to fall after a step there."""
        marks = self.life.marks
        if (last := self._open_inspection) and self.life.count:
            marks[marks.index(last)] = last._replace(age=last.age + hours)

    def _note_unwatched(self, start: int) -> None:
        """At the first hour of all, or the first after a gap with a rebuild in it, which may have been a shutdown."""
        life = self.life
        life.unwatched = _hours_unwatched(life.inspected_at or life.rebuilt_at, start)
        if not self.until:
            life.before_data = _hours_unwatched(life.rebuilt_at, start)
        else:
            life.in_gap = _hours_unwatched(life.rebuilt_at, start)

    def add(self, hour: Hour) -> None:
        elapsed = (hour.start - self.until) / HOUR_MS + 1 if self.until else hour.running
        self._count_use(elapsed, hour.running)
        if self.until <= (self.life.rebuilt_at or 0):
            self._note_unwatched(hour.start)
        if elapsed > LONGEST_GAP > hour.running:  # it may have worn unseen, for hours unknown
            since = (self.life.inspected_at or 0) - self.until
            if since > 0:  # it found that share of what wore in the gap
                self._defer_inspection(INSTANT * since / (hour.start - self.until))
            self._change("gap")
            self.next_fit = min(self.next_fit, self.life.count + _RECENT_HOURS)
        elif (missed := elapsed - max(hour.running, 1)) >= _SHORT_GAP and self.life.count:
            self.caught_up = max(self.caught_up, self.age + missed)
        self.until = hour.start + HOUR_MS
        if self.rebuilt and hour.start - self.rebuilt[0] > _FLAG_MS:
            self.rebuilt = None
        if self.basis not in (None, hour.basis):
            self.last_event = hour.start + 1
            self._change("basis")
        self.basis = hour.basis
        chosen = self._choose(hour)
        if hour.start >= self.last_event and (chosen or hour.flush) and self.life.started is None:
            self.life.started = hour.start
        if self.life.started is not None:
            self.age += hour.running
        if hour.start >= self.last_event:  # else its samples are from both sides of the event
            self._learn(hour, chosen)
        if self.checks:
            self._take_checks(self.checks, chosen, hour.start)

    def _count_use(self, elapsed: float, running: float) -> None:
        """Time without data is a rest if it is short or recurs, as where a stopped pump's panel is off."""
        idle = elapsed - running
        counted = running + min(idle, max(_DAY, 2 * self.longest_idle))
        kept = math.exp(-counted / _USAGE_HOURS)
        self.calendar_hours = kept * self.calendar_hours + counted
        self.running_hours = kept * self.running_hours + running
        self.longest_idle = max(kept * self.longest_idle, min(idle, _USAGE_HOURS / 2))

    def _choose(self, hour: Hour) -> Steady | None:
        """Head already sags near NPSHr, so such hours count only for a pump that lives there."""
        recent = self.recent
        clear, marginal = (
            hour.clear.samples if hour.clear else 0.0,
            hour.marginal.samples if hour.marginal else 0.0,
        )
        if hour.running:
            recent.cavitating += (min(hour.cavitating / hour.running, 1) - recent.cavitating) / _RECENT_HOURS
        if clear + marginal:
            self.hours_seen += 1
            recent.marginal += (marginal / (clear + marginal) - recent.marginal) / min(
                self.hours_seen, _USAGE_HOURS
            )
        if recent.lives_near_npshr != (recent.marginal > (0.3 if recent.lives_near_npshr else 0.5)):
            recent.lives_near_npshr = not recent.lives_near_npshr
            self._change("suction")
        return hour.marginal if recent.lives_near_npshr and marginal > clear else hour.clear

    def _learn(self, hour: Hour, chosen: Steady | None) -> None:
        life, recent, flush = self.life, self.recent, hour.flush
        recent.flushes = 0 if chosen else recent.flushes + bool(flush)
        if flush and not chosen and (recent.flushes > _RECENT_HOURS or not life.count):
            chosen, flush = flush, None  # it pumps little but water
        elif flush and (last := chosen or recent.steady) and 0 < last.density - last.carrier < THICK:
            flush = None if flush.density - flush.carrier > _WATER else flush  # a lull in a thin slurry
        if steady := chosen or flush:
            self.dose += (self.age - self.dosed_age) * abrasion(steady)
            self.dosed_age = self.age
        if chosen:
            recent.add(chosen, self.age)
            self._admit(Row(self.age, self.dose, chosen), hour.start)
        has_stood = self._note_standstill(hour)
        if flush:
            self.life.waiting_flushes.append(Row(self.age, self.dose, flush))
        is_rare = hour.start - self.checked >= _CHECK_FITS_EVERY_MS
        if (flush or has_stood) and (is_rare or life.count < LEAST_HOURS or self.gate.held):
            self.checked = hour.start
            self._make_due()

    def _note_standstill(self, hour: Hour) -> bool:
        """Keeps the median of a stop's first hours, since pressure may be slow to settle. Returns whether it did."""
        is_due = self.age - self.stood[1] > _RECENT_HOURS / 2 or hour.start - self.stood[0] > _FLAG_MS
        if stands := is_due and not math.isnan(hour.standstill):
            if not self.standing:
                # No age passes in a stop, yet a reading must fall after an earlier calibration.
                self.standing_age = max(self.age - hour.running, self.calibrated + _MOMENT)
            self.standing.append(hour.standstill)
        if not self.standing or (stands and len(self.standing) < _STANDING_HOURS):
            return False
        self._keep_standstill()
        self.stood = hour.start, self.age
        return True

    def _keep_standstill(self) -> None:
        if self.standing:
            self.life.waiting_standstills.append((self.standing_age, median(self.standing)))
        self.standing = []

    def _admit(self, row: Row, time: int) -> None:
        if not self.gate.holds(row, time):
            self._take([row])
        elif len(self.gate.held) >= LASTING_HOURS:
            self._release()

    def _release(self) -> None:
        rows, since, life = self.gate.held, self.gate.held_since, self.life
        is_just_rebuilt = life.is_from_new and rows[0].age < LONGEST_GAP
        is_expected = self.expects_step and not is_just_rebuilt
        if gain := self.gate.release(life.is_from_new, is_just_rebuilt, is_expected):
            age, dose = rows[0].age - 1, rows[0].dose - abrasion(rows[0].steady)
            rows, self.age = [Row(each.age - age, each.dose - dose, each.steady) for each in rows], age
            if is_just_rebuilt:
                life.started = None  # those hours were still the old impeller's, and are no life
            self._new_life(since, "recovery")
            self.life.started, self.rebuilt = since, None if is_just_rebuilt else (since, gain)
            self.age, self.dose = rows[-1][:2]
            self.dosed_age = self.recent.age = self.age
        elif not is_expected:
            life.sudden.append(rows[0].age - 1)
        self._take(rows)

    def _take(self, rows: list[Row]) -> None:
        self.life.waiting += rows
        if (count := self.life.count) >= self.next_fit:
            self.next_fit = count + _hours_between_fits(count)
            self._make_due()
            if len(self.life.waiting) > _MOST_WAITING:
                self.life.take_in()

    def _take_checks(self, checks: list[Event], chosen: Steady | None, since: int) -> None:
        for check in checks:
            reading = check.reading
            if not reading and chosen and check.time >= since:
                reading = math.exp(chosen.density) if check.kind == "density" else chosen.speed
            if check.value and reading and reading > 0:
                self._mark(check.kind, math.log(reading / check.value))
        self.checks = [check for check in self.checks if check not in checks]

    def _make_due(self) -> None:
        self.life.make_due(self.until)
        self.is_fitted = False

    def _mark(self, kind: str, value: float = 0.0) -> None:
        self.life.marks.append(Mark(self.age, self.dose, kind, value))
        self._make_due()

    def _change(self, kind: str) -> None:
        """A step is to be expected from here on. A large one still has to last, as it may be a rebuild."""
        self.changed = self.age
        self.gate.held = []
        if kind in (*CALIBRATIONS, "basis"):  # the gauges' zero is to be taken again
            self._keep_standstill()
            self.stood, self.calibrated = (0, -math.inf), self.age
        if kind in ("adjustment", "basis"):
            self.gate.open()
        if self.life.count:
            self._mark(kind)
        if kind in ("ore", "sieve", "basis"):
            self._make_due()
            self.life.take_in()
            self.life.changes = self.life.changes.faded()

    def _new_life(self, time: int, cause: str) -> None:
        life = self.life
        life.make_due(self.until)
        life.take_in()
        if life.started is not None and life.slurry.count:
            head, efficiency, offset, course = ended(life, self.setup)
            self.past.append(PastLife(life.started, time, cause, self.age, head, efficiency, offset, course))
            if len(self.past) > LIVES_KEPT_WHOLE:
                self.past[-LIVES_KEPT_WHOLE - 1].course = None
        self.life, self.gate = Life(rebuilt_at=time, changes=life.changes.faded()), Gate()
        self.age = self.dose = self.dosed_age = self.recent.age = self.caught_up = 0.0
        self.changed = 0.0 if cause == "rebuild" else -math.inf
        self.stood, self.standing, self.calibrated, self.next_fit = (0, -math.inf), [], -math.inf, 1
        self.fitted = self.fitted_forecast = None
        self.is_fitted = True
