"""The plant file as a JSON Schema, for editors. It knows the keys and their forms; `check` knows the rest."""

import json
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator

from slurrywatch.plant.base import Quantity
from slurrywatch.plant.model import Plant
from slurrywatch.plant.pumps import Pump
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.signals import Signal
from slurrywatch.plant.tag_list import TagFile
from slurrywatch.plant.units import unit_names

_Schema: TypeAlias = dict[str, Any]

# Any value may be written as ${NAME}, and slurrywatch reads `1.10` or `no` as text where it wants text.
_TEXT: _Schema = {"type": ["string", "number", "boolean"]}
_VARIABLE: _Schema = {"type": "string", "pattern": r"\$\{\w+\}"}
_NUMBER: _Schema = {"type": ["number", "string"], "pattern": r"^[-+−.,\d]|\$\{\w+\}"}


def plant_schema() -> str:
    definitions: _Schema = {}
    _of(Plant, definitions)
    plant = definitions.pop(Plant.__name__)
    del plant["required"]
    plant["properties"]["pump_defaults"] = _of(Pump, definitions)
    plant["anyOf"] = [{"required": ["pumps"]}, {"required": ["tags"]}]
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "slurrywatch plant file"}
    return json.dumps(head | plant | {"definitions": definitions}, indent=1, ensure_ascii=False) + "\n"


def _of(kind: Any, definitions: _Schema, notes: tuple[Any, ...] = ()) -> _Schema:
    origin, parts = get_origin(kind), get_args(kind)
    for note in notes:
        if isinstance(note, BeforeValidator) and isinstance(quantity := note.func, Quantity):
            units = ", ".join(unit_names(quantity.dimension))
            return {
                "type": "string",
                "pattern": r"\d.*[^\d\s.,]|\$\{\w+\}",
                "description": f"A number and its unit, from {quantity.low} to {quantity.high}: {units}",
            }
    if origin is Annotated:
        return _of(parts[0], definitions, (*notes, *parts[1:]))
    if origin in (Union, UnionType):
        options = [_of(part, definitions, notes) for part in parts if part is not type(None)]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal:
        return {"anyOf": [{"enum": list(parts)}, _VARIABLE]}
    if origin is dict:
        value = _of(parts[1], definitions)
        if parts[1] is Signal:
            return {
                "type": ["object", "null"],
                "properties": dict.fromkeys(SIGNALS, value),
                "additionalProperties": False,
            }
        return {"type": ["object", "null"], "additionalProperties": value}
    if origin in (list, tuple):
        items = _of(parts[0], definitions)
        is_lenient = any(isinstance(note, BeforeValidator) for note in notes)  # it takes a lone value too
        return (
            {"anyOf": [{"type": "array", "items": {"anyOf": [items, _TEXT]}}, _TEXT]}
            if is_lenient
            else {"type": "array", "items": items}
        )
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return _section(kind, definitions)
    if kind is bool:
        return {"type": ["boolean", "string"]}
    return _NUMBER if kind in (int, float) else _TEXT if kind in (str, Path) else {}


def _section(section: type[BaseModel], definitions: _Schema) -> _Schema:
    if section.__name__ not in definitions:
        fields = {field.alias or name: field for name, field in section.model_fields.items()}
        required = [key for key, field in fields.items() if field.is_required()]
        own: _Schema = {"type": "object" if required else ["object", "null"]}
        definitions[section.__name__] = own
        own["properties"] = {
            key: _of(f.annotation, definitions, tuple(f.metadata)) for key, f in fields.items()
        }
        own["properties"]["<<"] = {}  # for an editor that does not merge them itself
        own |= {"additionalProperties": False} | ({"required": required} if required else {})
    reference = {"$ref": f"#/definitions/{section.__name__}"}
    return {"anyOf": [reference, _TEXT]} if section is TagFile else reference
