"""Follows each pump until its readings have agreed once. After that, a disagreement is the plant's and no mistake."""

import zlib
from collections.abc import Iterable

import numpy as np

from analytics.arrays import Flags, Floats, floats
from collector.readings import Quality
from slurrywatch.commissioning.agreement import Agreement
from slurrywatch.commissioning.corrections import JUDGED, SUSPECTS
from slurrywatch.commissioning.verdict import (
    MOST_MISFIT,
    PLAIN,
    Verdict,
    garbled_signals,
    readings_of,
    unchecked,
    verdict_at,
)
from slurrywatch.duty.conversion import Conversion
from slurrywatch.duty.frame import Doubts, Frame
from slurrywatch.duty.ore import Ore
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.timing import HeldFor, LastKnown, RunningTotal

_AGREED_AFTER = 60.0  # seconds
# A verdict as it is stored. A mistake is a checksum of its first correction, above these.
_FITS, _UNDECIDED, _DISAGREES, _MISTAKE = range(4)


class SetupWatch:
    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._fleet, self._agreement, self._to_si = fleet, Agreement(fleet), Conversion(fleet)
        self._has = np.array([fleet.has(name) for name in fleet.signals])
        self.bases = floats(
            [[_basis(fleet, index, live) for index in range(len(fleet))] for live in (False, True)]
        )
        self._basis, self._agreed, self._verdict, self._odd_rows, self._agreeing = (
            memory.keep(f"setup.{name}") for name in ("basis", "agreed", "verdict", "odd rows", "agreeing ms")
        )

        self._nonsense = memory.keep("setup.nonsense", 0.0)  # a bit for each of SUSPECTS
        self._has_fitted = memory.keep("setup.has fitted", 0.0)  # in any one row

    def __call__(self, frame: Frame) -> Doubts:
        self._start_again(frame.live)
        motion, had_agreed = frame.motion, self._agreed == 1
        never = np.zeros(motion.state.shape, dtype=bool)
        if had_agreed.all():
            return Doubts(never, never, never, floats(never), np.zeros(never.shape, dtype=np.int64))
        runs, garbled = (
            motion.running & ~motion.slowing,
            np.asarray(garbled_signals(frame).any(axis=1)),
        )
        has_readings = ~np.isnan(frame.inputs.as_read).all(axis=1)
        may_run = motion.in_dispute | (motion.unknown & has_readings)
        if (in_view := (runs | may_run | garbled) & ~had_agreed).any():
            return self._judge(frame, in_view, runs & in_view, garbled)
        return _doubts(never, self._verdict + never, self._nonsense + never, never, never | had_agreed)

    def _start_again(self, live: bool) -> None:
        """A changed plant file may hold a new mistake, and so may the addresses of a pump whose columns were right."""
        if (is_new := self._basis != self.bases[int(live)]).any():
            self._basis[:] = self.bases[int(live)]
            self._agreed[is_new] = self._odd_rows[is_new] = self._nonsense[is_new] = 0
            self._has_fitted[is_new] = 0
            self._verdict[is_new] = self._agreeing[is_new] = np.nan

    def _judge(self, frame: Frame, in_view: Flags, runs: Flags, garbled: Flags) -> Doubts:
        fluid, values = frame.fluid, self._to_si(readings_of(frame))
        fit = self._agreement(
            unchecked(self._fleet.signals, values), Ore(fluid.solids_density, fluid.d50, fluid.d95)
        )
        is_odd, cannot_be = in_view & (fit.cost > PLAIN), fit.misfit > MOST_MISFIT
        has_fitted = (
            LastKnown(self._has_fitted)(np.where(runs & (fit.checks > 0) & ~cannot_be, 1.0, np.nan)) == 1
        )
        # A signal that fitted and now reads as if the pump stood has failed. It has its own alarm.
        has_failed = has_fitted & (frame.inputs.quality == Quality.CONTRADICTED).any(axis=1)
        is_odd, runs = is_odd & ~has_failed, runs & ~has_failed
        verdict, nonsense = self._verdicts(frame, is_odd, fit.cost > MOST_MISFIT)
        is_judged = (fit.checks > 0) | ~(np.isnan(values) & self._has).any(
            axis=1
        )  # or there is no more to wait for
        agrees = runs & is_judged & (~is_odd | ((verdict == _FITS) & ~cannot_be))
        lasting = HeldFor(self._agreeing)(frame.seconds, agrees, agrees | is_odd) >= _AGREED_AFTER
        agreed = LastKnown(self._agreed)(np.where(lasting, 1.0, np.nan)) == 1
        # A signal that cannot be used has its own alarm, which explains enough.
        all_usable = ~(np.isnan(frame.inputs.values) & self._has).any(axis=1)
        is_unexplained = (verdict >= _DISAGREES) & cannot_be & ((runs & all_usable) | garbled)
        return _doubts(is_odd & ((verdict >= _MISTAKE) | is_unexplained), verdict, nonsense, agrees, agreed)

    def _verdicts(self, frame: Frame, is_odd: Flags, is_far_off: Flags) -> tuple[Floats, Floats]:
        """A search takes milliseconds, so it is made at a pump's 1st, 2nd, 4th, 8th... odd row."""
        count = RunningTotal(self._odd_rows)(is_odd).astype(np.int64)
        (found, nonsense), latest = np.full((2, *is_odd.shape), np.nan), self._verdict.copy()
        for row, pump in np.argwhere(is_odd & (count & (count - 1) == 0)).tolist():
            if latest[pump] != _FITS or is_far_off[row, pump]:
                code = _code(verdict := verdict_at(frame, row, pump))
                if not (
                    latest[pump] >= _MISTAKE and _FITS < code < _MISTAKE
                ):  # garbled rows differ in what they show
                    found[row, pump] = latest[pump] = code
                    nonsense[row, pump] = bits_of(verdict.nonsense)
        return LastKnown(self._verdict)(found), LastKnown(self._nonsense)(nonsense)


def bits_of(suspects: Iterable[str]) -> int:
    return sum(1 << SUSPECTS.index(name) for name in suspects)


def _doubts(is_wrong: Flags, verdict: Floats, nonsense: Floats, agrees: Flags, has_agreed: Flags) -> Doubts:
    is_open = ~agrees & ~has_agreed
    stand = (verdict >= _DISAGREES) & is_open
    return Doubts(
        is_wrong & is_open, agrees & ~has_agreed, stand, verdict, nonsense.astype(np.int64) * is_open
    )


def _code(verdict: Verdict) -> float:
    if verdict.finding == "mistake":
        first = verdict.corrections[0]
        return _MISTAKE + zlib.crc32(repr((first.kind, first.signals, bool(verdict.nonsense))).encode())
    return {"agrees": _FITS, "disagrees": _DISAGREES}.get(verdict.finding, _UNDECIDED)


def _basis(fleet: Fleet, index: int, live: bool) -> int:
    """A checksum of all that says where the readings are and what they mean."""
    pump, curve = fleet.pumps[index], fleet.plant.curve_of(fleet.pumps[index])
    parts: list[object] = [
        live,
        curve and [f"{n:.3g}" for n in (curve.speed, curve.head.high, curve.head.values[0])],
    ]
    for name in (name for name in JUDGED if name in pump.signals):
        signal, instrument = pump.signals[name], fleet.instruments[index][name]
        scaling = signal.scaling() if live else signal.column_scaling()
        numbers = (scaling.scale, scaling.offset, instrument.factor, instrument.offset, instrument.fixed)
        parts += [name, instrument.measures, *(f"{number:.3g}" for number in numbers)]
        if live and (source := fleet.plant.sources.get(signal.source or "")):
            point = signal.point(getattr(source, "word_order", "ABCD"))
            parts += [
                point and (str(point), point.type, point.word_order),
                signal.node,
                signal.element,
                signal.member,
            ]
        elif not live:
            parts.append(signal.column)
    return zlib.crc32(repr(parts).encode())
