"""The plan in sentences, and its figures as they are shown."""

import math
from typing import Any

from slurrywatch.display import Display
from slurrywatch.planning.adjusting import Adjusting
from slurrywatch.planning.outlook import Outlook
from slurrywatch.planning.slowing import Obstacle
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.words import LIMITS

_SELDOM = 0.2  # of the time
_WORTH_SAYING = 3.0  # hours without data


def verdict(display: Display, name: str) -> str:
    say = display.say
    return {
        "at_limit": say("Rebuild: at the wear limit"),
        "at_risk": say("Rebuild: may not reach the next"),
        "rebuild": say("Rebuild"),
        "unknown": say("Cannot be judged"),
        "undated": say("Needs two shutdown dates"),
        "keep": say("Can wait"),
    }[name]


def _why_no_chance(display: Display, basis: str) -> str:
    say = display.say
    return {
        "pending": say("Wear is being worked out."),
        "no_data": say("It has not run steadily in this life, or lacks the signals for wear."),
        "thin_data": say("It has run too little in this life to show its pace."),
        "no_trend": say("No clear wear so far. Wear can start late and speed up, so this is no promise."),
        "far_off": say("It wears, but its pace is still too uncertain to give a chance."),
        "stale": say("Over a week went by without a usable hour, so its wear is out of date."),
        "unwatched": say("Too little data has come from it lately to tell how much it has run."),
        "recovered": say(
            "Its head has suddenly risen, so its wear may be out of date. If it was rebuilt, log that."
        ),
        "instrument": say("Its change looks like an instrument's. Check that first."),
    }[basis]


def findings(display: Display, outlook: Outlook, assessment: WearAssessment | None) -> list[str]:
    say = display.say
    if assessment and outlook.basis == "at_limit":
        return [say("An instrument may be drifting. Check it before you rebuild.")] * bool(
            assessment.drifting()
        )
    if not (assessment and outlook.life):
        return [_why_no_chance(display, outlook.basis)]
    found = []
    first, until = next(iter(assessment.limits.items()))
    if first != "wear":
        hours = display.number(until.p50)
        found.append(
            say(
                "At today's duty {limit} comes first, in {hours} running hours.",
                limit=say(LIMITS[first]),
                hours=hours,
            )
        )
    if outlook.unwatched >= _WORTH_SAYING:
        found.append(
            say(
                "No data came for {hours} hours that its wear does not show yet. They count as run at its usual share.",
                hours=display.number(outlook.unwatched),
            )
        )
    if not assessment.knows_its_start:
        found.append(say("Its last rebuild is not logged, so the chances allow for earlier wear."))
    if assessment.sudden_causes:
        found.append(say("A sudden drop of the last days is not in the chances yet."))
    if (outlook.usage or 0.0) < _SELDOM:
        found.append(say("It has seldom run lately. The chances are lower if it is to run more."))
    return found


def obstacle(display: Display, name: Obstacle) -> str:
    say = display.say
    return {
        "fixed_speed": say("No lower speed: its speed is fixed."),
        "steady_speed": say(
            "No lower speed: its speed seems fixed. If it has a drive, give drive.max_speed."
        ),
        "shared_line": say("No lower speed is worked out: it shares its line with other pumps."),
        "no_duty": say(
            "No lower speed is worked out: it needs a curve, a flow meter, the line's lift and six hours of running."
        ),
        "no_deposition_velocity": say("No lower speed is advised: V_L is not known for its line."),
        "deposition": say("No lower speed is advised: solids could settle in the line."),
        "curve": say("No lower speed is advised: the duty would leave the good part of its curve."),
    }[name]


def adjustment(display: Display, found: Adjusting | None) -> str:
    say = display.say
    if not found:
        return say("What an adjustment would buy is not known: no logged one has shown it yet.")
    sentence = say(
        "Its last adjustments ({count}) won back {points} points each, on average.",
        count=found.seen,
        points=display.number(100 * found.usual_gain, 1),
    )
    return (
        f"{sentence} {say('The chances already take them to go on.')}" if found.is_in_forecast else sentence
    )


def tonne(display: Display) -> str:
    return display.unit("solids_tph").removesuffix("/h")


def figure(display: Display, figures: dict[str, Any], key: str) -> str:
    """One of the hours, starts, tonnes or cost per tonne, in the site's units, with ≥, ≤ or ≈ as it needs."""
    if (value := figures[key]) is None:
        return display.number(None)
    tons, decimals = display.convert("solids_tph", 1.0), 0
    if key == "tonnes":
        value *= tons
    elif key == "cost_per_tonne":
        value /= tons
        decimals = max(2 - math.floor(math.log10(value)), 0) if value else 0
    marks = {"at_least": "≥", "at_most": "≤", "estimated": "≈"}
    signs = [sign for name, sign in marks.items() if key in figures.get(name, ())]
    return "\xa0".join([*signs, display.number(value, decimals)])
