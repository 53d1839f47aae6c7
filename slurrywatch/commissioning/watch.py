"""Follows each pump until its readings have agreed once. After that, a disagreement is the plant's and no mistake."""

import zlib

import numpy as np

from analytics.arrays import Flags, Floats, floats
from slurrywatch.commissioning.agreement import Agreement
from slurrywatch.commissioning.verdict import (
    MOST_MISFIT,
    PLAIN,
    Verdict,
    is_garbled,
    readings_of,
    unchecked,
    verdict_at,
)
from slurrywatch.duty.conversion import Conversion
from slurrywatch.duty.frame import Doubts, Frame
from slurrywatch.duty.ore import Ore
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import State
from slurrywatch.model.timing import HeldFor, LastKnown, RunningTotal

_AGREED_AFTER = 60.0  # seconds
# A verdict as it is stored. A mistake is a checksum of its first correction, above these.
# Only gross ones hold back the other alarms: readings that could be true may show real trouble.
_FITS, _UNDECIDED, _DISAGREES, _GARBLED, _MILD_MISTAKE, _MISTAKE = range(6)


class SetupWatch:
    def __init__(self, fleet: Fleet, memory: Memory) -> None:
        self._fleet, self._agreement, self._to_si = fleet, Agreement(fleet), Conversion(fleet)
        self._has = np.array([fleet.has(name) for name in fleet.signals])
        self._bases = floats([_basis(fleet, index) for index in range(len(fleet))])
        self._basis, self._agreed, self._verdict, self._odd_rows, self._agreeing = (
            memory.keep(f"setup.{name}") for name in ("basis", "agreed", "verdict", "odd rows", "agreeing ms")
        )

    def __call__(self, frame: Frame) -> Doubts:
        self._start_again(frame.live)
        motion, had_agreed = frame.motion, self._agreed == 1
        never = np.zeros(motion.state.shape, dtype=bool)
        if had_agreed.all():
            return Doubts(never, never, never, never, floats(never))
        runs, garbled = (motion.state == State.RUNNING) & ~motion.slowing, is_garbled(frame)
        has_readings = ~np.isnan(frame.inputs.as_read).all(axis=1)
        may_run = motion.in_dispute | ((motion.state == State.UNKNOWN) & has_readings)
        if (in_view := (runs | may_run | garbled) & ~had_agreed).any():
            return self._judge(frame, in_view, runs & in_view, garbled)
        verdict = self._verdict + never
        return _doubts(never, verdict, never, never | had_agreed)

    def _start_again(self, live: bool) -> None:
        """A changed plant file may hold a new mistake, and so may the addresses of a pump whose columns were right."""
        if (is_new := self._basis != self._bases + live).any():
            self._basis[:] = self._bases + live
            self._agreed[is_new] = self._odd_rows[is_new] = 0
            self._verdict[is_new] = self._agreeing[is_new] = np.nan

    def _judge(self, frame: Frame, in_view: Flags, runs: Flags, garbled: Flags) -> Doubts:
        fluid, values = frame.fluid, self._to_si(readings_of(frame))
        fit = self._agreement(
            unchecked(self._fleet.signals, values), Ore(fluid.solids_density, fluid.d50, fluid.d95)
        )
        is_odd, cannot_be = in_view & (fit.cost > PLAIN), fit.misfit > MOST_MISFIT
        is_gross = (fit.cost > MOST_MISFIT) & ~(self._fleet.shares_meter & frame.duty.flows.may_have_company)
        verdict = self._verdicts(frame, is_odd, is_gross, garbled)
        is_judged = (fit.checks > 0) | ~(np.isnan(values) & self._has).any(
            axis=1
        )  # or there is no more to wait for
        agrees = runs & is_judged & (~is_odd | ((verdict == _FITS) & ~cannot_be))
        lasting = HeldFor(self._agreeing)(frame.seconds, agrees, agrees | is_odd) >= _AGREED_AFTER
        agreed = LastKnown(self._agreed)(np.where(lasting, 1.0, np.nan)) == 1
        # A signal that cannot be used has its own alarm, which explains enough.
        all_usable = ~(np.isnan(frame.inputs.values) & self._has).any(axis=1)
        is_unexplained = (verdict >= _DISAGREES) & cannot_be & ((runs & all_usable) | garbled)
        return _doubts(is_odd & ((verdict >= _MILD_MISTAKE) | is_unexplained), verdict, agrees, agreed)

    def _verdicts(self, frame: Frame, is_odd: Flags, is_gross: Flags, garbled: Flags) -> Floats:
        """A search takes milliseconds, so it is made at a pump's 1st, 2nd, 4th, 8th... odd row."""
        count = RunningTotal(self._odd_rows)(is_odd).astype(np.int64)
        found, latest = np.full(is_odd.shape, np.nan), self._verdict.copy()
        for row, pump in np.argwhere(is_odd & (count & (count - 1) == 0)).tolist():
            if latest[pump] != _FITS or is_gross[row, pump]:
                code = _code(verdict_at(frame, row, pump), is_gross[row, pump], garbled[row, pump])
                if not (
                    latest[pump] >= _MISTAKE and _FITS < code < _MISTAKE
                ):  # garbled rows differ in what they show
                    found[row, pump] = latest[pump] = code
        return LastKnown(self._verdict)(found)


def _doubts(is_wrong: Flags, verdict: Floats, agrees: Flags, has_agreed: Flags) -> Doubts:
    is_open = ~agrees & ~has_agreed
    is_gross = (verdict >= _MISTAKE) | (verdict == _GARBLED)
    return Doubts(
        is_wrong & is_open,
        agrees & ~has_agreed,
        (verdict >= _DISAGREES) & is_open,
        is_gross & is_open,
        verdict,
    )


def _code(verdict: Verdict, is_gross: bool, garbled: bool) -> float:
    if verdict.finding == "mistake":
        first = verdict.corrections[0]
        is_gross &= first.kind != "absolute"  # that leaves the other alarms true, or too mild
        return (
            _MISTAKE + zlib.crc32(repr((first.kind, first.signals)).encode()) if is_gross else _MILD_MISTAKE
        )
    if verdict.finding == "disagrees":
        return _GARBLED if garbled else _DISAGREES
    return _FITS if verdict.finding == "agrees" else _UNDECIDED


def _basis(fleet: Fleet, index: int) -> int:
    """An even checksum of all that could hold a mistake."""
    pump, curve = fleet.pumps[index], fleet.plant.curve_of(fleet.pumps[index])
    sources = {signal.source for signal in pump.signals.values() if signal.source}
    parts = (
        [(name, s.model_dump(exclude_defaults=True)) for name, s in sorted(pump.signals.items())],
        [(name, getattr(fleet.plant.sources[name], "word_order", None)) for name in sorted(sources)],
        [(f"{each.factor:.6g}", round(each.offset)) for _, each in sorted(fleet.instruments[index].items())],
        curve and [f"{number:.4g}" for number in (curve.speed, curve.head.high, curve.head.values[0])],
    )
    return 2 * zlib.crc32(repr(parts).encode())
