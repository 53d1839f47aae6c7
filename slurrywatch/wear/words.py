"""A wear assessment in sentences, for alarms, pages and the report."""

import math
from collections.abc import Sequence

from analytics.wear.diagnosis import LEAST_CHANGE
from slurrywatch.display import Display
from slurrywatch.wear.assessment import WearAssessment, lost_share

#: Each cause, and the check that tells it from the others.
CAUSES: dict[str, tuple[str, str]] = {
    "wear": ("wear", "inspect the impeller and its clearance"),
    "cavitation": ("cavitation", "raise the sump level and see if the head returns"),
    "air": ("air drawn in", "look for a vortex or froth in the sump"),
    "blockage": ("a blocked impeller or suction", "flush the pump or open the suction"),
    "density_gauge": ("a drifting density gauge", "log a lab density or flush with water"),
    "pressure_gauge": ("a drifting pressure gauge", "compare the gauges with the pump stopped"),
    "flow_meter": ("a drifting flow meter", "time a drawdown of the sump"),
    "speed": ("slipping belts or a wrong speed", "log a tachometer reading"),
    "line": ("a change in the line", "measure the flow once"),
    "ore": ("a change in the ore", "log a sieve analysis or flush with water"),
    "power_meter": (
        "a drifting power reading or mechanical drag",
        "clamp the motor's current and feel the bearings",
    ),
}
CHECKS = {
    "flush": "flush with water for 20 minutes",
    "standstill": "leave the pump stopped and flooded for 15 minutes",
    "density": "log a lab density",
    "tachometer": "log a tachometer reading of the pump's shaft",
    "pressure_calibration": "calibrate the pressure gauges and log a pressure calibration",
    "inspection": "log the wear found at an inspection",
}
ESTIMATES = {
    "flow by line": "The flow is not measured. It is estimated from the line,"
    " so a change in the line moves the wear too.",
    "flow by power": "The flow is not measured. It is estimated from the power, so the loss of efficiency is unknown.",
    "density": "The density is not measured but estimated from the power."
    " The loss of efficiency is held against the limit.",
    "curve": "The pump has no maker's curve. Its own is estimated from its data.",
}
NO_FORECAST = {
    "no_data": "No forecast: no hour of steady running yet.",
    "thin_data": "No forecast: too little steady running so far.",
    "no_trend": "No forecast: the loss shows no clear trend.",
    "stale": "No forecast: over a week went by without a usable hour, so the wear shown may be out of date.",
    "far_off": "No forecast: the pump wears, but its pace is too unsure to date the limit.",
    "instrument": "No forecast: the change looks like an instrument's, not like wear.",
    "recovered": "No forecast: head has suddenly risen, so the wear shown may be out of date."
    " If the pump was rebuilt, log it.",
    "at_limit": "The wear limit has been reached.",
}
BASES = {
    "no_data": "no data",
    "thin_data": "too little data",
    "no_trend": "no trend",
    "stale": "stale",
    "far_off": "pace unsure",
    "instrument": "instrument suspected",
    "recovered": "head has risen",
    "at_limit": "reached",
}
LIMITS = {"wear": "the wear limit", "speed": "the top speed", "power": "the motor's rating"}


def percent(display: Display, share: float) -> str:
    return display.amount("head_loss_pct", 100 * share)


def diagnosis(display: Display, causes: Sequence[str]) -> str:
    say = display.say
    named = [f"{say(CAUSES[cause][0])} ({say(CAUSES[cause][1])})" for cause in causes]
    if len(named) > 1:
        return say("The readings cannot tell these apart: {causes}.", causes="; ".join(named))
    return say("The likely cause is {cause}.", cause=named[0]) if named else ""


def shares(display: Display, assessment: WearAssessment) -> str:
    say, found = display.say, assessment.cause_shares
    if len(found) < 2:
        return diagnosis(display, list(found))
    named = [f"{say(CAUSES[cause][0])} {display.number(100 * share)} %" for cause, share in found.items()]
    return say("The likeliest causes of the change are: {causes}.", causes="; ".join(named))


def best_check(display: Display, assessment: WearAssessment) -> str:
    """Also the one that would clear the pressure gauges, if they could explain much."""
    say, check, gauges = display.say, assessment.best_check, assessment.gauges
    is_advised = gauges.is_ending or (check and check.kind == "pressure_calibration")
    sentences = []
    if check:
        sentences.append(
            say(
                "To narrow the estimate, {check}: ±{before} becomes ±{after} points.",
                check=say(CHECKS[check.kind]),
                before=display.number(100 * check.before, 1),
                after=display.number(100 * check.after, 1),
            )
        )
    if gauges.most_below >= LEAST_CHANGE and not is_advised:
        sentences.append(
            say(
                "A drifting pressure gauge could explain up to {points} points of the loss. To be sure, {check}.",
                points=display.number(100 * gauges.most_below, 1),
                check=say(CHECKS["pressure_calibration"]),
            )
        )
    return " ".join(sentences)


def inspection(display: Display, assessment: WearAssessment) -> str:
    """What is in doubt about the last one."""
    say, dispute = display.say, assessment.dispute
    if not dispute:
        unconfirmed = say("Much of the loss rests on one inspection. Check that entry, or log a second one.")
        return unconfirmed if assessment.unconfirmed else ""
    loss = percent(display, lost_share(dispute.found))
    verdict = (
        say(
            "The last inspection, with a loss of {loss}, is counted, though it is far from the readings.",
            loss=loss,
        )
        if dispute.is_counted
        else say(
            "The last inspection, with a loss of {loss}, is ignored: it is too far from the readings or from"
            " earlier inspections.",
            loss=loss,
        )
    )
    return f"{verdict} " + say(
        "Check the entries, and that of the last rebuild. If they are right, check the instruments,"
        " or inspect again after three days of running."
    )


def ignored_inspection(display: Display, assessment: WearAssessment) -> str:
    return f"{losses(display, assessment)} {inspection(display, assessment)}"


def not_critical(display: Display, assessment: WearAssessment) -> str:
    say = display.say
    if doubt := inspection(display, assessment):
        why = say("An inspection is in doubt, so the wear alarm is not critical."), doubt
    else:
        why = (
            say("An instrument could explain much of that, so the wear alarm is not critical."),
            best_check(display, assessment) or say("To be sure, {check}.", check=say(CHECKS["inspection"])),
        )
    return " ".join((losses(display, assessment), *why))


def hidden_wear(display: Display, assessment: WearAssessment) -> str:
    return f"{losses(display, assessment)} " + display.say(
        "A pressure gauge that has drifted could hide enough wear for a warning, and nothing on this pump would"
        " show it. To be sure, {check}.",
        check=display.say(CHECKS["pressure_calibration"]),
    )


def drift(display: Display, cause: str, size: float) -> str:
    say = display.say
    return say(
        "Head or efficiency seems to have moved by {size} because of {cause}. Wear allows for it, but the other"
        " results do not. To be sure, {check}.",
        size=percent(display, size),
        cause=say(CAUSES[cause][0]),
        check=say(CAUSES[cause][1]),
    )


def forecast(display: Display, assessment: WearAssessment) -> str:
    if assessment.basis != "forecast" or not (hours := assessment.remaining):
        return display.say(NO_FORECAST[assessment.basis])
    sentence = display.say(
        "The wear limit is {p50} running hours away ({p10} to {p90}), about {date}.",
        **{name: display.number(value) for name, value in hours._asdict().items()},
        date=display.date(assessment.date_after(hours.p50)),
    )
    first, until = next(iter(assessment.limits.items()))
    if first == "wear":
        return sentence
    return f"{sentence} " + display.say(
        "At today's duty {limit} comes first, in {hours} running hours.",
        limit=display.say(LIMITS[first]),
        hours=display.number(until.p50),
    )


def losses(display: Display, assessment: WearAssessment) -> str:
    head, efficiency = (
        f"{display.marked(percent(display, loss.value), assessment.estimated)}"
        f" ± {display.number(50 * (loss.high - loss.low), 1)}"
        if loss
        else percent(display, math.nan)
        for loss in (assessment.head_loss, assessment.efficiency_loss)
    )
    date, limit = (
        display.date(assessment.tracker.started),
        percent(display, assessment.pump.wear.head_loss_limit),
    )
    if not assessment.head_loss:
        return display.say(
            "Since {date} the pump has lost an estimated {efficiency} of its efficiency, against a limit of {limit}.",
            date=date,
            efficiency=efficiency,
            limit=limit,
        )
    return display.say(
        "Since {date} the pump has lost {head} of its head, against a limit of {limit},"
        " and {efficiency} of its efficiency.",
        date=date,
        head=head,
        limit=limit,
        efficiency=efficiency,
    )


def sudden_drop(display: Display, assessment: WearAssessment) -> str:
    sentence = display.say(
        "Head has suddenly fallen by {head} and efficiency by {efficiency}."
        " It counts as wear only if it lasts three days.",
        head=percent(display, lost_share(assessment.sudden[0])),
        efficiency=percent(display, lost_share(assessment.sudden[1])),
    )
    return f"{sentence} {diagnosis(display, assessment.sudden_causes)}"


def recovery(display: Display, time: int, gain: float) -> str:
    return display.say(
        "Head rose by {gain} at about {time} with no event logged. If the pump was rebuilt or adjusted, or the ore"
        " changed, log it. Otherwise check the gauges.",
        gain=percent(display, math.expm1(gain)),
        time=display.time(time),
    )


def findings(display: Display, assessment: WearAssessment) -> list[str]:
    """The sentences that go with the wear figures."""
    say, tracker, offset = display.say, assessment.tracker, assessment.head_offset
    found = [forecast(display, assessment)]
    if assessment.is_settled:
        found.append(shares(display, assessment))
        found.append(best_check(display, assessment))
        found.append(sudden_drop(display, assessment) if assessment.sudden_causes else "")
        found.append(recovery(display, *assessment.recovery) if assessment.recovery else "")
    found.append(inspection(display, assessment))
    found += [say(ESTIMATES[name]) for name in assessment.estimated]
    if not assessment.is_gauged and offset:
        found.append(say("Without a discharge gauge, a change in the line looks like a change in the pump."))
    elif assessment.forecast and not assessment.knows_its_start:
        found.append(
            say(
                "Wear from before the first data is not counted, so less may be left."
                " Log the last rebuild or an inspection."
            )
        )
    elif offset and offset.high < -assessment.pump.wear.tolerance:
        found.append(say("The pump was below its curve from the start."))
    if tracker.recent.lives_near_npshr:
        found.append(say("The pump runs close to NPSHr, where a change in sump level also moves the head."))
    if assessment.density_error:
        error = percent(display, assessment.density_error)
        found.append(
            say(
                "The density gauge is off by {error}. Wear allows for it, but the other results do not.",
                error=error,
            )
        )
    return [sentence for sentence in found if sentence]
