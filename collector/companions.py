"""Points that say whether other points can be used, and how: statuses, scale factors and a heartbeat."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from collector.readings import Numbers, Qualities, Quality, Readings
from collector.source import Source, SourceError, Ties

FactorKind: TypeAlias = Literal["power-of-ten", "multiplier", "divisor"]

_NUDGE = 2e-7  # the least that a stored value shows
_LARGEST_POWER = 10  # SunSpec's limit


@dataclass(frozen=True)
class Status:
    """`point` is good while `companion` holds one of `codes`; or, unless `are_good`, none of them."""

    point: int
    companion: int
    codes: tuple[float, ...]
    are_good: bool


@dataclass(frozen=True)
class ScaleFactor:
    point: int
    companion: int
    kind: FactorKind
    no_value: tuple[float, ...]  # the point's codes
    no_factor: tuple[float, ...]  # the companion's


class Heartbeat:
    """A point that the device's program keeps changing. A PLC in STOP answers, but with old values."""

    def __init__(self, source: Source, point: int, timeout: float) -> None:
        self.point = point
        self._source, self._timeout = source, timeout
        self._name = f"its heartbeat ({source.describe(point).address})"
        self._not_yet = SourceError(f"{self._name} has not changed yet", "program")
        self._still = SourceError(f"{self._name} has stood still for over {timeout:g} s", "program")
        self.fault: SourceError | None = self._not_yet
        self._last = math.nan
        self._since = -math.inf  # when it was first seen to hold that
        self._has_changed = False

    @property
    def is_undecided(self) -> bool:
        return self.fault is self._not_yet

    def observe(self, value: float, quality: int, now: float) -> None:
        if quality != Quality.GOOD or not math.isfinite(value):
            if now - self._since > self._timeout:  # a change across so long a gap may be long ago
                self._last, self._has_changed = math.nan, False
            why = self._source.details.get(self.point) or self._source.partial_fault
            why = why or Quality(quality or Quality.NO_VALUE).label
            self.fault = SourceError(f"{self._name} cannot be read: {why}")
            return
        if value != self._last:
            self._last, self._since, self._has_changed = value, now, not math.isnan(self._last)
        if now - self._since > self._timeout:
            self.fault = self._still
        else:
            self.fault = None if self._has_changed else self._not_yet


@dataclass
class Companions:
    """Those of one source, by the indexes of its points."""

    statuses: list[Status] = field(default_factory=list)
    factors: list[ScaleFactor] = field(default_factory=list)
    heartbeat: Heartbeat | None = None

    @property
    def ties(self) -> Ties:
        ties: dict[int, list[int]] = {}
        for pairs in (self.statuses, self.factors):
            for pair in pairs:
                ties.setdefault(pair.point, []).append(pair.companion)
        return ties


class _Pairs:
    """The scan's columns of points that have one kind of companion, and of those companions."""

    def __init__(self, kind: str, pairs: Sequence[tuple[int, Source, Status | ScaleFactor]]) -> None:
        self.points = np.array([start + pair.point for start, _, pair in pairs], dtype=np.intp)
        self.companions = np.array([start + pair.companion for start, _, pair in pairs], dtype=np.intp)
        self._names = [f"its {kind} ({source.describe(pair.companion).address})" for _, source, pair in pairs]

    def withhold(
        self, scan: Readings, details: dict[int, str], accepted: NDArray[np.bool_], why: str
    ) -> None:
        """A companion that cannot be read passes its quality on, so that a lost link blames no instrument."""
        values, quality = scan.values[0], scan.quality[0]
        theirs = quality[self.companions]
        refused = (quality[self.points] == Quality.GOOD) & ((theirs != Quality.GOOD) | ~accepted)
        for at in np.flatnonzero(refused).tolist():
            companion = int(self.companions[at])
            if theirs[at] == Quality.GOOD:
                cause = f"is {values[companion]:g}, which {why}"
            else:
                cause = f"cannot be read: {details.get(companion) or Quality(theirs[at]).label}"
            details[int(self.points[at])] = f"{self._names[at]} {cause}"
        values[self.points[refused]] = np.nan
        quality[self.points[refused]] = np.where(theirs == Quality.GOOD, Quality.BAD, theirs)[refused]


class _Codes:
    """A few numbers for each of many points."""

    def __init__(self, codes: Sequence[tuple[float, ...]]) -> None:
        self._table = np.full((max(map(len, codes), default=0), len(codes)), np.nan)
        for column, own in enumerate(codes):
            self._table[: len(own), column] = own

    def match(self, values: Numbers) -> NDArray[np.bool_]:
        return np.asarray((self._table == values).any(axis=0))


class CompanionChecker:
    """Applies the companions to a scan, whose columns are the points of these sources in order."""

    def __init__(self, sources: Sequence[tuple[Source, Companions]]) -> None:
        self.starts: list[int] = np.cumsum([0, *(len(source.values) for source, _ in sources)]).tolist()[:-1]
        self._sources = [(start, *each) for start, each in zip(self.starts, sources, strict=True)]
        statuses = [(start, source, each) for start, source, own in self._sources for each in own.statuses]
        self._statuses = _Pairs("status", statuses)
        self._status_codes = _Codes([status.codes for _, _, status in statuses])
        self._are_good = np.array([status.are_good for _, _, status in statuses], dtype=bool)
        factors = [(start, source, each) for start, source, own in self._sources for each in own.factors]
        self._factors = _Pairs("scale factor", factors)
        self._no_value = _Codes([factor.no_value for _, _, factor in factors])
        self._no_factor = _Codes([factor.no_factor for _, _, factor in factors])
        self._is_power = np.array([factor.kind == "power-of-ten" for _, _, factor in factors], dtype=bool)
        self._is_divisor = np.array([factor.kind == "divisor" for _, _, factor in factors], dtype=bool)

    def __call__(self, scan: Readings) -> Readings:
        details: dict[int, str] = {}
        scan = Readings(scan.times, scan.values.copy(), scan.quality.copy(), details)
        now = time.monotonic()
        for start, source, own in self._sources:
            if source.details:
                details.update({start + index: detail for index, detail in source.details.items()})
            if own.heartbeat:
                columns = slice(start, start + len(source.values))
                _require_beat(own.heartbeat, scan.values[0, columns], scan.quality[0, columns], now)
        if len(status := scan.values[0, self._statuses.companions]):
            says_good = np.isfinite(status) & (self._status_codes.match(status) == self._are_good)
            self._statuses.withhold(scan, details, says_good, "means bad")
        if len(self._factors.points):
            self._scale(scan, details)
        return scan

    def _scale(self, scan: Readings, details: dict[int, str]) -> None:
        factor = scan.values[0, self._factors.companions]
        is_power = (np.abs(factor) <= _LARGEST_POWER) & (factor == np.round(factor))
        plausible = np.where(self._is_power, is_power, np.isfinite(factor) & (factor > 0))
        plausible &= ~self._no_factor.match(factor)
        self._factors.withhold(scan, details, plausible, "is not plausible")
        raw, factor = scan.values[0, self._factors.points], np.where(plausible, factor, 1)
        size = np.where(self._is_power, 10 ** np.abs(factor * self._is_power), factor)
        with np.errstate(over="ignore"):
            scaled = np.where(self._is_divisor | (factor < 0), raw / size, raw * size)
        # The Scaler looks for "no value" codes later. A code stays one, and no measurement becomes one.
        scaled = np.where(self._no_value.match(scaled), scaled * (1 + _NUDGE), scaled)
        scan.values[0, self._factors.points] = np.where(self._no_value.match(raw), raw, scaled)


def _require_beat(heartbeat: Heartbeat, values: Numbers, quality: Qualities, now: float) -> None:
    heartbeat.observe(float(values[heartbeat.point]), int(quality[heartbeat.point]), now)
    if heartbeat.fault:
        values[:] = np.nan
        quality[quality == Quality.GOOD] = Quality.STALE
