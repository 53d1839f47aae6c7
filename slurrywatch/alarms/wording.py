"""What an alarm's message says around the rule's own sentences."""

from dataclasses import replace

from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm


def as_of(display: Display, time: int, text: str) -> str:
    """A message keeps its figures while the pump moves on, so it says when they held."""
    return display.say("At {time}: {text}", time=display.time(time), text=text)


def with_repeats(display: Display, alarm: Alarm, count: int, surged: int, period: float) -> Alarm:
    """Without a new surge, what the alarm said of the last one stays."""
    repeats = display.say("It keeps coming back: {count} times so far.")
    surge = display.say(
        "The sump is surging, about every {minutes} min, most lately at {time}."
        " Retune its level loop, or steady the feed."
    )
    text, old_surge = _cut(alarm.message, surge)
    parts = (
        _cut(text, repeats)[0],
        repeats.format(count=count) * (count > 1),
        surge.format(minutes=display.number(period / 60, int(period < 120)), time=display.time(surged))
        if surged
        else old_surge,
    )
    return replace(alarm, message=" ".join(filter(None, parts)), count=count, surged=surged or alarm.surged)


def _cut(message: str, sentence: str) -> tuple[str, str]:
    """Before that sentence, and from it on."""
    before, opening, rest = message.partition(sentence.partition("{")[0])
    return before.rstrip(), opening + rest
