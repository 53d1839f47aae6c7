"""A verdict in the site's language."""

import math

from slurrywatch.commissioning.corrections import GAUGES, Correction
from slurrywatch.commissioning.verdict import Verdict
from slurrywatch.display import Display


def correction(display: Display, found: Correction) -> str:
    say, value = display.say, found.value
    signals = say("both pressures") if found.signals == GAUGES else ", ".join(found.signals)
    match found.kind:
        case "unit" if value == "Hz":
            return say("the speed is in Hz (set its unit, and drive.rated_frequency)")
        case "unit":
            return say("the unit of {signals} is {unit}", signals=signals, unit=value)
        case "scale":
            return say(
                "the scale of {signals} is multiplied by {factor}", signals=signals, factor=f"{value:g}"
            )
        case "word_order":
            return say("the word order of {signals} is {order}", signals=signals, order=value)
        case "address" if value == 1:
            return say("the address of {signals} is one higher", signals=signals)
        case "address":
            return say("the address of {signals} is one lower", signals=signals)
        case "absolute":
            return say("the unit of {signals} is absolute (add 'abs' to it)", signals=signals)
        case "gauge":
            return say("the unit of {signals} is gauge, not absolute", signals=signals)
        case "vacuum":
            return say("the suction pressure is a vacuum (add 'vacuum' to its unit)")
        case "motor_speed":
            return say("the speed is the motor's, and drive.speed_ratio is about {ratio}", ratio=f"{value:g}")
        case "pump_speed":
            return say("the speed is the pump's own (take out drive.speed_ratio)")
        case "swapped":
            return say("the two gauges are swapped")
        case "curve_units":
            pairs = (pair.split(", not ") for pair in str(value).split("; "))
            units = "; ".join(say("{unit}, not {other}", unit=unit, other=other) for unit, other in pairs)
            return say("the curve is in {units}", units=units)


def suggestion(display: Display, verdict: Verdict) -> str:
    """For readings that disagree."""
    say = display.say
    if verdict.corrections:
        first, *others = (correction(display, each) for each in verdict.corrections)
        sentences = [say("The readings fit if {correction}.", correction=first)]
        return " ".join(
            sentences + [say("They also fit if {correction}.", correction=each) for each in others]
        )
    sentences = [
        sentence
        for ratio, sentence in (
            (
                verdict.head_ratio,
                say("The head is {share} of what is expected.", share=_share(verdict.head_ratio)),
            ),
            (
                verdict.power_ratio,
                say("The power is {share} of what is expected.", share=_share(verdict.power_ratio)),
            ),
        )
        if not math.isnan(ratio)
    ]
    return " ".join([*sentences, say("No single correction makes the readings fit.")])


def question(display: Display, verdict: Verdict) -> str:
    if not verdict.question:
        return ""
    return display.say(
        "The suction pressure stands for {head} of head. If that is too much, see whether {correction}.",
        head=display.si_amount("head_m", verdict.suction_head),
        correction=correction(display, verdict.question),
    )


def _share(ratio: float) -> str:
    return f"{100 * ratio:.0f} %" if not ratio > 100 else "> 10000 %"
