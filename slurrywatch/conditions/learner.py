"""What has been learned of the conditions, hour by hour: the normal level, any departure from it, and the trend."""

import numpy as np

from analytics import normal_level, steady_trend
from analytics.arrays import Flags, Floats, floats, known_or, positive
from analytics.normal_level import Duty, NormalLevel, terms_of
from analytics.wear.hour import HOUR_MS
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.duty.condition_results import Outlook
from slurrywatch.model.memory import Memory
from slurrywatch.plant.units import HOUR

#: The name under which the pipeline's memory keeps it.
LEARNED = "condition learned"

# A step is about what a sound pump varies by from day to day.
_VIBRATION_STEP, _TEMPERATURE_STEP, _OTHER_STEP = 0.1, 3.0, 0.05  # of its logarithm; in K; of its first level
_THICKNESS_STEP = 0.005
_VIBRATION_BY_SPEED = 1.5  # the first guess of the exponent
_DEPARTURE, _LEAST_DEPARTURE = 4.5, 3.0  # in steps; the lesser where the limit is near
_SHARE_OF_ROOM = 0.6  # between the normal level and the first limit
_BEYOND_SCATTER, _SURE = 2.0, 1.5  # standard deviations
_HASTE = 4  # a departure of twice what is needed counts 2⁴ times as fast
_IN_ROUGH_HOURS = 0.1  # of cavitation or recirculation, the evidence counts for so much
_LASTING_HOURS, _BACK_BELOW = 12.0, 0.6
_DAY, _DUTY_HOURS = 24.0, 72.0
_SEASON_A_DAY, _MOST_SEASON = (
    0.05,
    4.0,
)  # in steps: how far a normal temperature follows air that is not measured
_OWN_ROWS = 14


class Learner:
    def __init__(self, table: ConditionTable, memory: Memory) -> None:
        self._table = table
        size = normal_level.STATE_SIZE
        self._state = memory.keep_blocks(LEARNED, size + steady_trend.DAYS + _OWN_ROWS, table.names)
        self._level = NormalLevel(self._state[:size])
        self._days, own = self._state[size:-_OWN_ROWS], self._state[-_OWN_ROWS:]
        self._origin, (self._basis, self._since, self._until, self._step) = own[:4], own[4:8]
        self._today, self._hours_today, self._by_duty, self._advised, self._disputed_for, self._season = own[
            8:
        ]
        self._bases, self._is_vibration = table.bases, table.of_family("vibration")
        self._is_temperature, self._is_thickness = (
            table.of_family("temperature"),
            table.of_family("thickness"),
        )
        ambients = [{each.ambient for each in pump.conditions.values()} for pump in table.fleet.pumps]
        is_ambient = np.array([[name in own for own in ambients] for name in table.names])
        has_meaning = ~table.of_family("other") | ~np.isnan(np.fmax(table.warning, table.critical))
        self._advises = table.flags(lambda condition: condition.advise) & has_meaning & ~is_ambient
        self._has_seasons = self._is_temperature & table.flags(lambda condition: not condition.ambient)
        self._horizon = table.fleet.each(lambda pump: pump.wear.horizon / HOUR)

    def forget(self, before: Floats) -> bool:
        """What was learned from before these times, or under another plant file. Returns whether there was any."""
        is_void = ~np.isnan(self._since) & ((self._since < before) | (self._basis != self._bases))
        self._state[:, is_void] = np.nan
        return bool(is_void.any())

    def linear(self, values: Floats) -> Floats:
        """Vibration changes by factors, so its logarithm is followed."""
        return np.where(self._is_vibration, np.log(positive(values)), values)

    def _in_own_unit(self, steps: Floats) -> Floats:
        linear = steps * self._step
        return floats(np.where(self._is_vibration, np.exp(np.minimum(linear, 50)), linear))

    def _counted(self, duty: Floats) -> Duty:
        """From the first duty. `duty` is [quantity, ..., name, pump]. A thickness follows none of it."""
        origin = self._origin[(slice(None), *[np.newaxis] * (duty.ndim - 3))]
        counted = np.concatenate([duty[:4] - origin, duty[4:]])
        counted[3] /= _TEMPERATURE_STEP
        return Duty(*np.where(np.isnan(counted) | self._is_thickness, 0.0, counted))

    def effects(self, duty: Floats) -> tuple[Floats, Floats, Floats]:
        """At these duties: the normal level, and what a low NPSH margin or a low flow would make of it."""
        effects = self._level.effects(terms_of(self._counted(duty)))
        normal = self._level.normal(effects)
        by_npsh, by_flow = (
            effects[terms].sum(axis=0) for terms in (normal_level.NPSH, normal_level.LOW_FLOW)
        )
        return (
            self._in_own_unit(normal),
            self._in_own_unit(normal + by_npsh),
            self._in_own_unit(normal + by_flow),
        )

    def add(self, end: Floats, linear: Floats, duty: Floats, hours: Floats) -> None:
        """The means of the hour that ends then. One that it has met before is passed over."""
        is_known = ~np.isnan(linear) & ~(end <= self._until)
        if not is_known.any():
            return
        if (is_first := is_known & np.isnan(self._since)).any():
            self._start(is_first, end, linear)
        self._origin[:] = np.where(is_known, known_or(self._origin, duty[:4]), self._origin)
        days = np.where(is_known, known_or(end - self._until, 0.0), 0.0) / (_DAY * HOUR_MS)
        self._until[:] = np.where(is_known, end, self._until)
        counted, hours = self._counted(duty), np.where(is_known, hours, 0.0)
        self._level.add(np.where(is_known, linear / self._step, np.nan), counted, hours)
        hours = hours * self._level.is_learned
        by_duty = self._level.normal(self._level.effects(terms_of(counted))) - self._level.usual
        self._by_duty += np.where(
            hours > 0, (by_duty - self._by_duty) * np.minimum(hours / _DUTY_HOURS, 1), 0
        )
        self._follow_season(days)
        excess, doubt = self._level.excess()
        self._add_to_day(excess, hours)
        self._judge(
            self._table.sign * excess, doubt, hours, self._level.roughness(counted) * self._is_vibration
        )

    def _start(self, where: Flags, end: Floats, linear: Floats) -> None:
        table = self._table
        size = np.fmax(np.abs(linear), np.abs(np.fmax(table.warning, table.critical)) / 2)
        step = np.select(
            [self._is_vibration, self._is_temperature, self._is_thickness],
            [_VIBRATION_STEP, _TEMPERATURE_STEP / table.size, _THICKNESS_STEP * size],
            _OTHER_STEP * size,
        )
        where = where & (step > 0)
        self._state[-6:, where] = 0.0
        self._step[where], self._basis[where] = step[where], self._bases[where]
        self._since[:] = np.where(where, end, self._since)
        self._level.start(
            where, linear / self._step, floats(self._is_vibration) * _VIBRATION_BY_SPEED / _VIBRATION_STEP
        )

    def _follow_season(self, days: Floats) -> None:
        most = _SEASON_A_DAY * days * self._has_seasons * (self._advised == 0)
        change = np.clip(np.nan_to_num(self._level.excess()[0]), -most, most)
        change = np.clip(self._season + change, -_MOST_SEASON, _MOST_SEASON) - self._season
        self._season += change
        self._level.usual += change

    def _add_to_day(self, excess: Floats, hours: Floats) -> None:
        """A mean that stands for several days counts for each of them."""
        while (hours > 0).any():
            taken = np.where(hours > 0, np.minimum(hours, _DAY - self._hours_today), 0.0)
            self._today += np.where(taken > 0, excess * taken, 0.0)
            self._hours_today += taken
            hours, ended = hours - taken, self._hours_today >= _DAY - 1e-9
            if ended.any():
                self._days[:, ended] = np.vstack([self._days[1:, ended], self._today[ended] / _DAY])
                self._today[ended] = self._hours_today[ended] = 0.0

    def _room(self, limit: Floats) -> Floats:
        """In steps, from the normal level at the duty of the last days."""
        return floats(
            self._table.sign * (self.linear(limit) / self._step - self._level.usual - self._by_duty)
        )

    def _needed(self) -> Floats:
        room = self._room(known_or(self._table.warning, self._table.critical))
        needed = np.maximum(np.fmin(_SHARE_OF_ROOM * room, _DEPARTURE), _LEAST_DEPARTURE)
        return np.maximum(needed, _BEYOND_SCATTER * self._level.scatter)

    def _forecast(self, excess: Floats) -> tuple[Floats, Floats]:
        table = self._table
        limit = np.where(self._room(table.warning) > excess, table.warning, table.critical)
        room = np.where((room := self._room(limit)) > excess, room, np.nan)
        days = steady_trend.days_to_limit(table.sign * self._days, room)
        # Weather and ore also move a level steadily for a week, so only a clear departure is carried on.
        is_clear = self._is_thickness | (excess > _BACK_BELOW * self._needed())
        return limit, np.where(is_clear, np.maximum(_DAY * days - self._hours_today, 0), np.nan)

    def _judge(self, excess: Floats, doubt: Floats, hours: Floats, roughness: Floats) -> None:
        """Advice comes, and goes, when the evidence has said so for half a day, or sooner if it is strong."""
        stands, needed = self._advised == 1, self._needed()
        is_due = excess > np.where(stands, _BACK_BELOW * needed, needed + _SURE * doubt)
        if self._is_thickness.any():
            is_near = self._forecast(excess)[1][1] <= self._horizon * (1 + stands)
            is_past = excess >= self._room(known_or(self._table.warning, self._table.critical))
            is_due = np.where(self._is_thickness, is_near | (is_past & stands), is_due)
        differs = is_due != stands
        haste = np.where(stands | self._is_thickness, 1.0, np.fmax(excess / needed, 1) ** _HASTE)
        evidence = np.minimum(
            hours * (haste * (1 - roughness) ** 2 + _IN_ROUGH_HOURS * roughness), _LASTING_HOURS / 3
        )
        self._disputed_for[:] = np.where(
            hours > 0, (self._disputed_for + evidence) * differs, self._disputed_for
        )
        turns = self._disputed_for >= _LASTING_HOURS
        self._advised[turns], self._disputed_for[turns] = is_due[turns], 0.0

    @property
    def is_advised(self) -> Flags:
        return np.asarray((self._advised == 1) & self._advises)

    def outlook(self) -> Outlook:
        excess = self._level.excess()[0]
        normal = np.where(self._level.is_learned, self._level.usual + self._by_duty, np.nan)
        return Outlook(
            np.nan_to_num(self._level.hours),
            np.where(self._is_thickness, np.nan, self._in_own_unit(normal)),
            self._in_own_unit(normal + excess),
            self.is_advised & ~self._is_thickness,
            *self._forecast(self._table.sign * excess),
            self.is_advised,
        )
