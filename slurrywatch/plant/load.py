"""Reads a plant file, and turns its first fault into one message with the line."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from slurrywatch.errors import InputError
from slurrywatch.plant.base import MisplacedError, Section
from slurrywatch.plant.document import Mapping as Lined
from slurrywatch.plant.document import Place, read_document
from slurrywatch.plant.model import Plant
from slurrywatch.plant.sharing import share_settings
from slurrywatch.plant.tag_list import Tags, add_tags

SectionType = TypeVar("SectionType", bound=Section)

_WRONG_SHAPE = {
    "dict_type": "must be a mapping of names",
    "model_type": "must be a mapping of keys, such as {key: value}",
    "model_attributes_type": "must be a mapping of keys, such as {key: value}",
    "list_type": "must be a list, such as [a, b]",
    "tuple_type": "must be a list, such as [0, 100]",
    "string_type": "must be a single value",
    "too_short": "has too few entries",
}


class _Beginning(Section):
    """What has to be read before the rest can be checked."""

    tags: Tags | None = None


def load_plant(path: str | PathLike[str], *, live: bool = False) -> Plant:
    """The checked plant. Raises InputError with the file and line of a fault.

    Only a `live` plant, one that is to connect to its servers, needs every `${VARIABLE}` set.
    A historian's are needed only when it is read.
    """
    document = read_document(Path(path))
    if not isinstance(document.data, Lined):
        raise document.error((), "is not a plant file; `slurrywatch init` writes one to start from")
    if live:
        for unset in document.unset_in([part for key, part in document.data.items() if key != "historians"]):
            raise unset
    context = {"folder": document.path.parent}
    try:
        if tags := _Beginning.model_validate({"tags": document.data.get("tags")}, context=context).tags:
            add_tags(document.data, tags)
        share_settings(document.data)
        plant = Plant.model_validate(document.data, context=context)
    except MisplacedError as error:
        raise document.error(error.place, str(error)) from None
    except ValidationError as error:
        faults = [document.error(*_explain(fault)) for fault in error.errors()]
        raise min(faults, key=lambda fault: fault.line or 0) from None
    for name, historian in plant.historians.items():
        for unset in document.unset_in(document.data["historians"][name]):
            historian.refuse_reading(unset)
    return plant


def validated(section: type[SectionType], data: Mapping[str, object]) -> SectionType:
    """A section from keys that are in no file."""
    try:
        return section.model_validate(dict(data))
    except ValidationError as error:
        place, cause = _explain(error.errors()[0])
        raise InputError(f"{'.'.join(map(str, place))}: {cause}" if place else cause) from None


def _explain(fault: ErrorDetails) -> tuple[Place, str]:
    place = fault["loc"]
    if fault["type"] == "value_error":
        cause = fault["ctx"]["error"]
        return (*place, *getattr(cause, "place", ())), str(cause)
    if fault["type"] == "missing":
        return place, f"needs {place[-1]!r}" if isinstance(place[-1], str) else "needs two values"
    message = fault["msg"].replace("Input should", "must")
    if fault["type"] == "literal_error":
        message += f", not {str(fault['input'])[:40]!r}"
    return place, _WRONG_SHAPE.get(fault["type"], message)
