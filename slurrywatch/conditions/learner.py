"""What is learned of the conditions, hour by hour: the normal level, any departure from it, and the trend."""

from typing import NamedTuple

import numpy as np

from analytics import normal_level, steady_trend, thinning
from analytics.arrays import Flags, Floats, floats, known_or, positive
from analytics.normal_level import COUNTED, Duty, NormalLevel, terms_of
from analytics.thinning import Thinning
from analytics.wear.hour import HOUR_MS
from slurrywatch.conditions.table import ConditionTable
from slurrywatch.duty.condition_results import Outlook
from slurrywatch.model.memory import Memory
from slurrywatch.plant.units import HOUR

#: The names under which the pipeline's memory keeps it all begin so.
LEARNED = "condition learned"

# A step is about what a sound pump varies by from day to day.
_VIBRATION_STEP, _TEMPERATURE_STEP, _OTHER_STEP = 0.1, 3.0, 0.05  # of its logarithm; in K; of its first level
_VIBRATION_BY_SPEED = 2.0  # the first guess of the exponent
_TEMPERATURE_BY_SPEED = 45.0  # likewise, in K for each unit of ln(speed)
_DEPARTURE, _LEAST_DEPARTURE = 4.5, 3.0  # in steps; the lesser where the limit is near
# Of the room between the normal level and the first limit. A hot afternoon takes up part of a temperature's.
_SHARE_OF_ROOM, _SHARE_IF_TEMPERATURE = 0.6, 0.45
_BEYOND_SCATTER, _SURE = 2.0, 1.5  # standard deviations
_HASTE = 4  # a departure of twice what is needed counts 2⁴ times as fast
_IN_ROUGH_HOURS = 0.1  # of cavitation or recirculation, the evidence counts for so much
_LASTING_HOURS, _BACK_BELOW = 12.0, 0.6
_DAY, _DUTY_HOURS = 24.0, 72.0
_SEASON_A_DAY, _MOST_SEASON = 0.05, 4.0  # in steps, for a temperature whose air is not measured
_NEW_PART_HOURS = 3.0


class _Notes(NamedTuple):
    """They are stored in this order. Those from `today` on start at 0."""

    basis: Floats
    since: Floats  # the end of the first hour
    until: Floats
    step: Floats
    last: Floats  # the last hour's mean
    today: Floats  # the sum of the excess over the hours of the day under way
    hours_today: Floats
    by_duty: Floats  # what the duty of the last days adds to the usual level
    season: Floats
    unchanged_for: Floats
    thicker_for: Floats
    advised: Floats
    disputed_for: Floats


class Learner:
    """Arrays end in [name, pump]. A thickness has only a trend, and every other condition a normal level too."""

    def __init__(self, table: ConditionTable, memory: Memory) -> None:
        self._table = table
        sizes = {"level": normal_level.STATE_SIZE, "thinning": thinning.STATE_SIZE, "days": steady_trend.DAYS}
        sizes |= {"origin": COUNTED, "notes": len(_Notes._fields)}
        self._kept = [
            memory.keep_blocks(f"{LEARNED} {name}", rows, table.names) for name, rows in sizes.items()
        ]
        level, thickness, self._days, self._origin, notes = self._kept
        self._level, self._thinning, self._own = NormalLevel(level), Thinning(thickness), _Notes(*notes)
        self._is_vibration, self._is_thickness = table.of_family("vibration"), table.of_family("thickness")
        self._is_temperature = table.of_family("temperature")
        self._has_seasons = self._is_temperature & table.flags(lambda condition: not condition.ambient)
        self._horizon = table.fleet.each(lambda pump: pump.wear.horizon / HOUR)

    def forget(self, before: Floats) -> bool:
        """What was learned from before these times, or under another plant file. Returns whether there was any."""
        own = self._own
        if not (
            is_void := ~np.isnan(own.since) & ((own.since < before) | (own.basis != self._table.bases))
        ).any():
            return False
        for each in self._kept:
            each[:, is_void] = np.nan
        return True

    def linear(self, values: Floats) -> Floats:
        """Vibration changes by factors, so its logarithm is followed."""
        return np.where(self._is_vibration, np.log(positive(values)), values)

    def _in_own_unit(self, steps: Floats) -> Floats:
        linear = steps * self._own.step
        return floats(np.where(self._is_vibration, np.exp(np.minimum(linear, 50)), linear))

    def _counted(self, duty: Floats) -> Duty:
        """From the first duty. `duty` is [quantity, ..., name, pump]."""
        origin = self._origin[(slice(None), *[np.newaxis] * (duty.ndim - 3))]
        counted = np.concatenate([duty[:COUNTED] - origin, duty[COUNTED:]])
        found = Duty(*np.where(np.isnan(counted), 0.0, counted))
        return found._replace(ambient=found.ambient / _TEMPERATURE_STEP)

    def lacks(self, duty: Floats) -> Flags:
        """Where a speed, flow or ambient is lost that the normal level follows."""
        speed, flow, _, ambient = np.isnan(duty[:COUNTED]) & ~np.isnan(self._origin[:, np.newaxis])
        return np.asarray((speed | flow | ambient) & ~self._is_thickness)

    def at(self, duty: Floats) -> tuple[Floats, Floats, Floats]:
        """The normal level at these duties; and how much worse than usual the NPSH and the flow are, from 0 to 1."""
        counted = self._counted(duty)
        return self._in_own_unit(self._level.normal(terms_of(counted))), *self._level.roughness(counted)

    def add(self, end: Floats, linear: Floats, duty: Floats, hours: Floats) -> None:
        """The means of the hour that ends then. One that it has met before is passed over."""
        own = self._own
        is_known = ~np.isnan(linear) & ~(end <= own.until)
        if not is_known.any():
            return
        if (is_first := is_known & np.isnan(own.since)).any():
            self._start(is_first, end, linear)
        self._origin[:] = np.where(is_known, known_or(self._origin, duty[:COUNTED]), self._origin)
        days = np.where(is_known, known_or(end - own.until, 0.0), 0.0) / (_DAY * HOUR_MS)
        hours = np.where(is_known, hours, 0.0)
        # A vibration or a thickness that has not changed is an old reading, from a slow sensor or a stuck one.
        is_old = (self._is_vibration | self._is_thickness) & (np.abs(linear - own.last) < 1e-7)
        is_new, waited = is_known & ~is_old, np.minimum(own.unchanged_for, _DAY)
        own.until[:], own.last[:] = np.where(
            is_known, [np.broadcast_to(end, linear.shape), linear], [own.until, own.last]
        )
        own.unchanged_for[:] = np.where(is_new, 0.0, own.unchanged_for + hours)
        if self._is_thickness.any():
            self._add_thickness(linear, is_new, hours * self._is_thickness)
        is_new &= ~self._is_thickness
        self._add_level(
            np.where(is_new, linear / own.step, np.nan),
            self._counted(duty),
            np.where(is_new, hours + waited, 0.0),
            days,
        )

    def _start(self, where: Flags, end: Floats, linear: Floats) -> None:
        table, own = self._table, self._own
        size = np.fmax(np.abs(linear), np.abs(np.fmax(table.warning, table.critical)) / 2)
        step = np.select(
            [self._is_vibration, self._is_temperature],
            [_VIBRATION_STEP, _TEMPERATURE_STEP / table.size],
            _OTHER_STEP * size,
        )
        where = where & (step > 0)
        for each in own[_Notes._fields.index("today") :]:
            each[where] = 0.0
        own.step[where], own.basis[where], own.since[:] = (
            step[where],
            table.bases[where],
            np.where(where, end, own.since),
        )
        self._thinning.start(where)
        by_speed = _VIBRATION_BY_SPEED / _VIBRATION_STEP, _TEMPERATURE_BY_SPEED / _TEMPERATURE_STEP
        self._level.start(
            where, linear / own.step, np.select([self._is_vibration, self._is_temperature], by_speed)
        )

    def _add_thickness(self, reading: Floats, is_new: Flags, hours: Floats) -> None:
        own, table = self._own, self._table
        is_thicker = self._thinning.is_of_new_part(reading)
        # A reading that is only held may lie above the line too, so it takes a new one to begin with.
        is_thicker &= is_new | (own.thicker_for > 0)
        own.thicker_for[:] = np.where(hours > 0, (own.thicker_for + hours) * is_thicker, own.thicker_for)
        is_replaced = own.thicker_for >= _NEW_PART_HOURS
        self._thinning.start(is_replaced)
        own.thicker_for[is_replaced] = own.advised[is_replaced] = 0.0
        self._thinning.add(hours, np.where((is_new & ~is_thicker) | is_replaced, reading, np.nan))
        left = self._thinning.hours_to(known_or(table.warning, table.critical))[1]
        self._weigh((left <= self._horizon * (1 + own.advised)) & (table.sign < 0), hours, 1.0)

    def _add_level(self, level: Floats, duty: Duty, hours: Floats, days: Floats) -> None:
        own = self._own
        self._level.add(level, duty, hours)
        hours = hours * self._level.is_learned
        by_duty = self._level.normal(terms_of(duty)) - self._level.usual
        own.by_duty[:] += np.where(hours > 0, (by_duty - own.by_duty) * np.minimum(hours / _DUTY_HOURS, 1), 0)
        self._follow_season(days)
        excess, doubt = self._level.excess()
        self._add_to_day(excess, hours)
        excess, stands, needed = self._table.sign * excess, own.advised == 1, self._needed()
        haste = np.where(stands, 1.0, np.fmax(excess / needed, 1) ** _HASTE)
        rough = np.maximum(*self._level.roughness(duty)) * self._is_vibration
        self._weigh(
            excess > np.where(stands, _BACK_BELOW * needed, needed + _SURE * doubt),
            hours,
            haste * (1 - rough) ** 2 + _IN_ROUGH_HOURS * rough,
        )

    def _weigh(self, is_due: Flags, hours: Floats, weight: Floats | float) -> None:
        """Advice comes, and goes, when the evidence has said so for half a day, and for three readings."""
        own, evidence = self._own, np.minimum(hours * weight, _LASTING_HOURS / 3)
        differs = is_due != (own.advised == 1)
        own.disputed_for[:] = np.where(hours > 0, (own.disputed_for + evidence) * differs, own.disputed_for)
        turns = own.disputed_for >= _LASTING_HOURS
        own.advised[turns], own.disputed_for[turns] = is_due[turns], 0.0

    def _follow_season(self, days: Floats) -> None:
        own = self._own
        most = _SEASON_A_DAY * days * self._has_seasons * (own.advised == 0)
        change = np.clip(np.nan_to_num(self._level.excess()[0]), -most, most)
        change = np.clip(own.season + change, -_MOST_SEASON, _MOST_SEASON) - own.season
        own.season[:] += change
        self._level.usual += change

    def _add_to_day(self, excess: Floats, hours: Floats) -> None:
        """A mean that stands for several days counts for each of them."""
        today, hours_today = self._own.today, self._own.hours_today
        while (hours > 0).any():
            taken = np.where(hours > 0, np.minimum(hours, _DAY - hours_today), 0.0)
            today += np.where(taken > 0, excess * taken, 0.0)
            hours_today += taken
            hours, ended = hours - taken, hours_today >= _DAY - 1e-9
            if ended.any():
                self._days[:, ended] = np.vstack([self._days[1:, ended], today[ended] / _DAY])
                today[ended] = hours_today[ended] = 0.0

    def _room(self, limit: Floats) -> Floats:
        """In steps, from the normal level at the duty of the last days."""
        return floats(
            self._table.sign * (self.linear(limit) / self._own.step - self._level.usual - self._own.by_duty)
        )

    def _needed(self) -> Floats:
        room = self._room(known_or(self._table.warning, self._table.critical))
        share = np.where(self._is_temperature, _SHARE_IF_TEMPERATURE, _SHARE_OF_ROOM)
        needed = np.maximum(np.fmin(share * room, _DEPARTURE), _LEAST_DEPARTURE)
        return np.maximum(needed, _BEYOND_SCATTER * self._level.scatter)

    def _forecast(self, excess: Floats) -> tuple[Floats, Floats]:
        """The next limit, and the running hours until then."""
        table, own = self._table, self._own
        is_short = np.where(self._is_thickness, own.last > table.warning, self._room(table.warning) > excess)
        limit = np.where(is_short, table.warning, table.critical)
        # Weather and ore also move a level steadily for a week, so only a clear departure is carried on.
        is_clear = (excess > _BACK_BELOW * self._needed()) & ((room := self._room(limit)) > excess)
        hours = np.full((3, *limit.shape), np.nan)
        if is_clear.any():
            days = steady_trend.days_to_limit(table.sign * self._days, np.where(is_clear, room, np.nan))
            hours = np.maximum(_DAY * days - own.hours_today, 0)
        if (thins := self._is_thickness & (table.sign < 0) & (own.last > limit)).any():
            hours = np.where(thins, self._thinning.hours_to(limit), hours)
        return limit, hours

    def outlook(self) -> Outlook:
        own, excess = self._own, self._level.excess()[0]
        normal = np.where(self._level.is_learned, self._level.usual + own.by_duty, np.nan)
        is_advised = (own.advised == 1) & self._table.gets_advice
        return Outlook(
            np.nan_to_num(self._level.hours),
            np.nan_to_num(own.unchanged_for) * self._is_vibration,
            self._in_own_unit(normal),
            np.where(self._is_thickness, own.last, self._in_own_unit(normal + excess)),
            is_advised & ~self._is_thickness,
            *self._forecast(self._table.sign * excess),
            is_advised,
        )
