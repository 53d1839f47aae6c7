"""Pumps that may be there only because a name was misspelt."""

import re
from collections.abc import Iterator

from slurrywatch.plant.base import suggest
from slurrywatch.plant.model import Plant


def name_warnings(plant: Plant) -> Iterator[str]:
    if not plant.tags:
        return
    measured = [
        name for name, pump in plant.pumps.items() if any(not each.value for each in pump.signals.values())
    ]
    first_spelling: dict[str, str] = {}
    for name in plant.pumps:
        if name not in measured:
            yield f"{name} has no rows in the tag list; {suggest(name, measured)}"
        elif (first := first_spelling.setdefault(re.sub(r"[\s_-]", "", name.casefold()), name)) != name:
            yield f"{first} and {name} count as two pumps. If they are one, spell them alike."
