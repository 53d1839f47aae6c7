"""Follows the loss of head or of efficiency through one life, and keeps sudden changes apart from wear."""

from dataclasses import dataclass, field
from statistics import median

from analytics.wear.kalman import LOSS, OFFSET, Bank, Observation
from analytics.wear.trend import Course, Trend

_LEAST_HELD = 3
_RISE_HOURS = 5.0
_DROP_HOURS = 72.0  # a blockage, air or a bad instrument is usually dealt with sooner


@dataclass
class Channel:
    bank: Bank = field(default_factory=Bank)
    trend: Trend = field(default_factory=Trend)
    loss: float = 0.0
    spread: float = 0.0  # the standard deviation of the loss
    held: list[float] = field(default_factory=list)  # the surprises of the hours not yet believed
    held_since: float = 0.0
    expects_step: bool = False
    is_rebased: bool = False
    dropped: float = 0.0  # the part of the loss that came suddenly

    @property
    def sudden(self) -> float:
        """A loss that has come suddenly and is not counted yet; negative for a gain."""
        return -median(self.held[-6:]) if len(self.held) >= _LEAST_HELD else 0.0

    def course(self) -> Course:
        return self.trend.course(self.bank.state)

    def add(self, seen: Observation) -> float | None:
        """Returns a sudden loss, or a gain as a negative one, once it has lasted. Pass it to `step`."""
        bank = self.bank
        if not self.held:  # else a growing uncertainty would swallow the step
            bank.advance(seen.age)
        if not (self.expects_step and bank.count) and bank.update(seen, gated=not self.is_rebased):
            self.held, self.expects_step, self.is_rebased = [], False, False
            self.trend.add(seen)
            self.loss, self.spread = bank.loss()
            return None
        surprise = bank.residual(seen)
        if not self.held or (surprise * self.held[-1] < 0 and not self.expects_step):
            self.held, self.held_since = [], seen.age
        self.held.append(surprise)
        patience = 0 if self.expects_step else _RISE_HOURS if surprise > 0 else _DROP_HOURS
        if len(self.held) < _LEAST_HELD or seen.age - self.held_since < patience:
            return None
        before = bank.residual(seen)
        bank.advance(seen.age)
        return self.sudden + before - bank.residual(seen)

    def step(self, loss: float) -> None:
        """Accept a sudden change. A gain beyond what was lost means that the baseline was wrong."""
        counted = max(loss, -max(self.loss, 0.0))
        spread = self.bank.noise**0.5
        self.bank.shift(LOSS, counted, spread)
        self._move_offset(counted - loss)
        self.trend.steps += counted
        self.dropped = max(self.dropped + counted, 0.0)
        self.held, self.expects_step = [], False
        self.loss, self.spread = self.bank.loss()

    def change_solids(self) -> None:
        self.trend.freeze(self.bank.state)
        self.bank.loosen_solids()
        self.held = []

    def change_basis(self) -> None:
        self.trend.freeze(self.bank.state)
        self.bank.loosen_curve()
        self.held, self.is_rebased = [], True

    def discount(self, seeming: float, since: float, *, may_be_old: bool) -> None:
        """Take out a loss that an instrument's drift since that age only made seem so.

        An error that `may_be_old` was perhaps there from the start, so it never makes new wear appear.
        """
        counted = min(max(seeming, 0.0), max(self.loss, 0.0)) if may_be_old else seeming
        self.bank.shift(LOSS, -counted, abs(seeming) / 5)
        self._move_offset(seeming - counted)
        self.trend.add_drift(-counted, since, self.bank.age)
        self.loss, self.spread = self.bank.loss()

    def _move_offset(self, amount: float) -> None:
        if amount:
            self.trend.freeze(self.bank.state)
            self.bank.shift(OFFSET, amount, 0.0)
