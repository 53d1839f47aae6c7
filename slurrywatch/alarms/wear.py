"""Alarms from the hourly wear estimate. They need no delays, and they outlast stops."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from analytics.wear.kalman import RATE
from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm, Severity
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.units import HOUR
from slurrywatch.wear import words
from slurrywatch.wear.assessment import WearAssessment, lost_share

_BAND = 0.15  # of the limit
_LEAST_SHARE = 0.25  # of the limit, before a forecast may raise an alarm
_DRIFT, _DRIFT_BAND = 0.04, 0.015

#: A severity or None, and the message to raise it with.
_Verdict: TypeAlias = tuple[Severity | None, Callable[[], str]]
_KEYS = (("wear", ""), ("performance", "drop"), ("performance", "recovery"), ("instrument", "drift"))


class WearAlarms:
    def __init__(self, fleet: Fleet, active: Iterable[Alarm]) -> None:
        self._fleet, self._display = fleet, Display(fleet.plant.site)
        self._enabled = {kind: (fleet.alarm_limits(kind, "enabled") == 1).tolist() for kind, _ in _KEYS}
        index_of = {pump_id: index for index, pump_id in enumerate(fleet.ids)}
        self._changes: list[Alarm] = []
        self.active = {
            (index_of[alarm.pump], alarm.kind, alarm.subject): alarm
            for alarm in active
            if alarm.pump in index_of
            and (alarm.kind, alarm.subject) in _KEYS
            and self._enabled[alarm.kind][index_of[alarm.pump]]
        }

    def take(self) -> list[Alarm]:
        """The alarms raised or cleared since the last call."""
        changes, self._changes = self._changes, []
        return changes

    def review(self, index: int, assessment: WearAssessment, now: int) -> None:
        for (kind, subject), judge in zip(
            _KEYS, (self._wear, self._drop, self._recovery, self._drift), strict=True
        ):
            key = index, kind, subject
            was = self.active[key].severity if key in self.active else None
            severity, message = judge(assessment, was)
            if severity == was or not self._enabled[kind][index]:
                continue
            if was:
                self._changes.append(self.active.pop(key).cleared_at(now))
            if severity:
                self.active[key] = Alarm(
                    self._fleet.ids[index], kind, severity, now, message().strip(), subject
                )
                self._changes.append(self.active[key])

    def _wear(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        display = self._display

        def message() -> str:
            parts = (
                words.losses(display, assessment),
                words.forecast(display, assessment),
                display.say("Plan a rebuild."),
            )
            return f"{' '.join(parts)} {words.diagnosis(display, assessment.slow_causes)}"

        return _wear_severity(assessment, was), message

    def _drop(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        is_on = assessment.is_gauged and assessment.is_settled and assessment.sudden_causes
        return "advisory" if is_on else None, lambda: words.sudden_drop(self._display, assessment)

    def _recovery(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        found = assessment.tracker.recovery if assessment.is_gauged else None
        return "advisory" if found else None, lambda: words.recovery(self._display, *found or (0, 0))

    def _drift(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        display, tracker = self._display, assessment.tracker
        change = max(abs(channel.loss) - 2 * channel.spread for channel in (tracker.head, tracker.efficiency))
        is_on = (
            change > _DRIFT - _DRIFT_BAND * bool(was)
            and assessment.is_settled
            and (was or assessment.blames_instrument)
        )
        return (
            "advisory" if is_on else None,
            lambda: f"{words.losses(display, assessment)} {words.diagnosis(display, assessment.slow_causes)}",
        )


def _wear_severity(assessment: WearAssessment, was: Severity | None) -> Severity | None:
    """Wear does not heal, so an alarm stays until the loss itself is clearly lower."""
    config, head = assessment.pump.wear, assessment.tracker.head
    share = lost_share(head.loss) / config.head_loss_limit
    if (
        share < min(_LEAST_SHARE, config.warning_share) - (_BAND / 2 if was else 0)
        or not assessment.is_settled
    ):
        return None
    if was == "critical" and share >= 1 - _BAND:
        return was
    if head.loss < 3 * head.spread or assessment.blames_instrument:
        return was and "warning"
    if share >= 1:
        return "critical"
    if share >= config.warning_share - (_BAND if was else 0):
        return "warning"
    if not assessment.remaining:
        # A step can pass for fast wear at first. Once the loss stands still, that warning goes.
        pace = head.bank.state[RATE] * config.horizon / HOUR
        return None if assessment.basis == "no_trend" and 10 * pace < assessment.room else was and "warning"
    is_near = assessment.remaining.p50 / assessment.tracker.usage * HOUR <= config.horizon * (3 if was else 1)
    return "warning" if is_near else None
