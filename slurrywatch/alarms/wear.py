"""Alarms from the hourly wear estimate. They need no delays, and they outlast stops."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from analytics.wear.losses import Loss
from slurrywatch.alarms.wording import as_of
from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm, Severity
from slurrywatch.model.fleet import Fleet
from slurrywatch.plant.units import HOUR
from slurrywatch.wear import words
from slurrywatch.wear.assessment import WearAssessment

_BAND = 0.15  # of the limit
_LEAST_SHARE = 0.25  # of the limit, which must be lost beyond much doubt before any alarm
_LEAST_SHARE_WHEN_LATE = 0.15  # likewise, where the data began late in a life that is now due
_ALMOST_SURE, _PROBABLE, _LIKELY, _POSSIBLE = 0.95, 0.75, 0.5, 0.02
_BEYOND_INSTRUMENTS = 0.85  # of the limit, which a critical alarm needs whatever instruments explain
_BEYOND_BELTS = 0.6  # of the limit: more than slipping belts cost
_UNSEEN_DRIFT = 0.15  # of the limit, which a slow drift may hide though nothing hints at it
_DRIFT, _DRIFT_BAND = 0.025, 0.01
_HIDDEN = 0.03  # of head; a gauge may drift so far in about 40 days

#: A severity or None, and the message to raise it with.
_Verdict: TypeAlias = tuple[Severity | None, Callable[[], str]]
_KEYS = (
    ("wear", ""),
    ("performance", "drop"),
    ("performance", "recovery"),
    ("instrument", "drift"),
    ("instrument", "hidden wear"),
    ("instrument", "inspection"),
)
#: The subjects of the `instrument` alarms among them.
OF_INSTRUMENTS = tuple(subject for kind, subject in _KEYS if kind == "instrument")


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
        def standing(kind: str, subject: str = "") -> Severity | None:
            return alarm.severity if (alarm := self.active.get((index, kind, subject))) else None

        def drift(assessment: WearAssessment, was: Severity | None) -> _Verdict:
            return self._drift(assessment, was, is_critical=standing("wear") == "critical")

        def hidden(assessment: WearAssessment, was: Severity | None) -> _Verdict:
            is_on = not standing("wear") and _may_be_hidden(assessment, stands=bool(was))
            return "advisory" if is_on else None, lambda: words.hidden_wear(self._display, assessment)

        def ignored(assessment: WearAssessment, was: Severity | None) -> _Verdict:
            is_on = not standing("wear") and _ignores_a_worn_find(assessment)
            return "advisory" if is_on else None, lambda: words.ignored_inspection(self._display, assessment)

        for (kind, subject), judge in zip(
            _KEYS, (self._wear, self._drop, self._recovery, drift, hidden, ignored), strict=True
        ):
            key, was = (index, kind, subject), standing(kind, subject)
            severity, message = judge(assessment, was)
            if severity == was or not self._enabled[kind][index]:
                continue
            if was:
                self._changes.append(self.active.pop(key).cleared_at(now))
            if severity:
                self.active[key] = Alarm(
                    self._fleet.ids[index],
                    kind,
                    severity,
                    now,
                    as_of(self._display, now, message().strip()),
                    subject,
                )
                self._changes.append(self.active[key])

    def _wear(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        display = self._display

        def message() -> str:
            parts = (
                words.losses(display, assessment),
                words.forecast(display, assessment),
                display.say("Plan a rebuild."),
                words.inspection(display, assessment),
                words.shares(display, assessment),
                words.best_check(display, assessment),
            )
            return " ".join(filter(None, parts))

        return _wear_severity(assessment, was), message

    def _drop(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        is_on = assessment.is_gauged and assessment.is_settled and assessment.sudden_causes
        return "advisory" if is_on else None, lambda: words.sudden_drop(self._display, assessment)

    def _recovery(self, assessment: WearAssessment, was: Severity | None) -> _Verdict:
        found = assessment.recovery if assessment.is_gauged else None
        return "advisory" if found else None, lambda: words.recovery(self._display, *found or (0, 0))

    def _drift(self, assessment: WearAssessment, was: Severity | None, *, is_critical: bool) -> _Verdict:
        display, (cause, size) = self._display, assessment.drifting(was_found=bool(was)) or ("", 0.0)
        if not assessment.is_settled:
            return None, str
        if size > _DRIFT - _DRIFT_BAND * bool(was) and (was or not assessment.tracker.is_just_calibrated):
            return (
                "advisory",
                lambda: f"{words.drift(display, cause, size)} {words.inspection(display, assessment)}",
            )
        is_doubted = (
            assessment.chance_of(1 - _BAND if was else 1 + _BAND / 3) >= _LIKELY
            and not is_critical
            and not assessment.has_recovered
        )
        return "advisory" if is_doubted else None, lambda: words.not_critical(display, assessment)


def _is_beyond_instruments(assessment: WearAssessment) -> bool:
    head = assessment.losses[0]
    if not (head and _has_a_check(assessment)):
        return False
    explained = assessment.hidden_by_instruments + assessment.gauges.most_below
    by_mistake = max(assessment.dispute.most_below if assessment.dispute else 0.0, assessment.unconfirmed)
    return head.least - max(explained, by_mistake) >= _BEYOND_INSTRUMENTS * assessment.limit


def _has_a_check(assessment: WearAssessment) -> bool:
    """False where the flow is estimated and no efficiency can gainsay it."""
    return bool(assessment.losses[1] or not assessment.tracker.setup.estimates)


def _judged(assessment: WearAssessment) -> Loss | None:
    """The followed loss, if an alarm may rest on it."""
    return assessment.followed if assessment.is_settled and not assessment.has_recovered else None


def _wear_severity(assessment: WearAssessment, was: Severity | None) -> Severity | None:
    """An alarm that stands needs less evidence than a new one, and goes when that is gone too."""
    if not (loss := _judged(assessment)):
        return None
    # Slip that nobody has measured may be wear, once the two together are more than belts cost.
    slip, limit = assessment.put_down_to_belts, assessment.limit
    is_past_belts = loss.value - loss.unseen + slip >= _BEYOND_BELTS * limit
    share = _warning_share(assessment, stands=bool(was))
    is_disputed = _is_due_by_the_other_side(assessment, loss, share, stands=bool(was))
    if not (is_disputed or _is_real(assessment, loss, share, stands=bool(was), is_past_belts=is_past_belts)):
        return None
    if _is_at_limit(assessment, loss, stands=was == "critical"):
        return "critical"
    is_due = _may_have_lost(assessment, loss, share - slip / limit * is_past_belts)
    return "warning" if is_disputed or is_due or _ends_soon(assessment, stands=bool(was)) else None


def _is_real(
    assessment: WearAssessment, loss: Loss, share: float, *, stands: bool, is_past_belts: bool
) -> bool:
    """Whether the data shows some wear. The larger the figure, the more doubt is borne."""
    limit, has_a_check = assessment.limit, _has_a_check(assessment)
    if stands or (is_past_belts and has_a_check):
        needed = _LIKELY
    elif loss.value - loss.unseen / 2 >= limit / 2 and has_a_check:
        needed = _PROBABLE
    else:
        needed = _ALMOST_SURE
    least = _LEAST_SHARE_WHEN_LATE if loss.unseen and loss.value >= share * limit else _LEAST_SHARE
    least = min(least, assessment.pump.wear.warning_share)
    return assessment.chance_of(least, lasting=not stands, seen=True) >= needed


def _is_at_limit(assessment: WearAssessment, loss: Loss, *, stands: bool) -> bool:
    limit, dispute = assessment.limit, assessment.dispute
    found_less = dispute.most_below if dispute and not dispute.is_counted else 0.0
    needed = 1 - _BAND + found_less / limit
    stays = stands and assessment.chance_of(needed) >= _LIKELY and loss.least >= limit / 3
    is_reached = assessment.chance_of(1) >= _LIKELY and _is_beyond_instruments(assessment)
    return stays or (is_reached and not assessment.tracker.rests_on_inspection)


def _is_near(assessment: WearAssessment, loss: float, share: float) -> bool:
    return loss >= (share - _UNSEEN_DRIFT) * assessment.limit


def _may_have_lost(assessment: WearAssessment, loss: Loss, share: float) -> bool:
    return (
        _is_near(assessment, loss.value + assessment.gauges.most_above, share)
        or assessment.chance_of(share) >= _POSSIBLE
    )


def _is_due_by_the_other_side(assessment: WearAssessment, loss: Loss, share: float, *, stands: bool) -> bool:
    """Of a dispute. Readings that an inspection has overruled get no margin, as they are likely to be too high."""
    if not ((dispute := assessment.dispute) and dispute.above):
        return False
    return stands or _is_near(
        assessment, loss.value + dispute.above, share + _UNSEEN_DRIFT * dispute.is_counted
    )


def _ignores_a_worn_find(assessment: WearAssessment) -> bool:
    """Whether the last inspection would have raised the warning, had it been believed."""
    dispute, share = assessment.dispute, _warning_share(assessment, stands=False)
    return bool(dispute and not dispute.is_counted and _is_near(assessment, dispute.found, share))


def _may_be_hidden(assessment: WearAssessment, *, stands: bool) -> bool:
    """Whether a gauge's drift, which nothing would show on this pump, could be hiding the warning."""
    loss, gauges, share = _judged(assessment), assessment.gauges, _warning_share(assessment, stands=stands)
    if not loss or gauges.is_ending:
        return False
    return (
        gauges.unhinted >= _HIDDEN
        and _is_near(assessment, loss.value + _HIDDEN, share)
        and _is_real(assessment, loss, share, stands=stands, is_past_belts=False)
    )


def _warning_share(assessment: WearAssessment, *, stands: bool) -> float:
    return assessment.pump.wear.warning_share - _BAND * stands


def _ends_soon(assessment: WearAssessment, *, stands: bool) -> bool:
    if assessment.basis == "stale":  # a gap is no sign that the end has moved away
        return stands
    hours, horizon = assessment.likely_hours, assessment.pump.wear.horizon * (3 if stands else 1)
    return hours is not None and hours / assessment.tracker.usage * HOUR <= horizon
