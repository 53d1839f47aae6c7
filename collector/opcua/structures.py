"""Decodes a server's own structures from their DataTypeDefinition, as OPC 10000-6, 5.2 lays them out.

asyncua keeps such types in one table for the process, by node id. But two servers may use the same ids,
and a restart may move a namespace, so these are kept for one session.
"""

import dataclasses
import math
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import unpack_uatype
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from collector.opcua.session import Session

_Reader: TypeAlias = Callable[[Buffer], Any]

_DEEPEST = 32
_EXTENSION_OBJECT = partial(unpack_uatype, ua.VariantType.ExtensionObject)
_VARIANT = partial(unpack_uatype, ua.VariantType.Variant)
_INT32 = partial(unpack_uatype, ua.VariantType.Int32)
_UINT32 = partial(unpack_uatype, ua.VariantType.UInt32)
_BUILT_IN: dict[ua.NodeId, _Reader] = {
    ua.NodeId.from_string(f"i={number}"): reader
    for number, reader in (
        *((number, partial(unpack_uatype, ua.VariantType(number))) for number in range(1, 26)),
        *((number, _VARIANT) for number in (26, 27, 28)),  # Number, Integer and UInteger
        (ua.ObjectIds.Enumeration, _INT32),
    )
}
_STRUCTURE = ua.NodeId.from_string(f"i={ua.ObjectIds.Structure}")
_UNIONS = (ua.StructureType.Union, ua.StructureType.UnionWithSubtypedValues)
_SUBTYPED = (ua.StructureType.StructureWithSubtypedValues, ua.StructureType.UnionWithSubtypedValues)


class UndecodableError(Exception):
    """A structure that has no usable definition, or does not fit it."""


class NotLearnedError(Exception):
    """`Structures.learn` has to be awaited for this encoding first."""

    def __init__(self, encoding: ua.NodeId) -> None:
        self.encoding = encoding


class Structures:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._by_encoding: dict[ua.NodeId, _Reader | None] = {}
        self._by_type = dict(_BUILT_IN)
        self._definitions: dict[ua.NodeId, object] = {}

    async def have_changed(self) -> bool:
        """A download to the PLC can reorder members, and a value of the same size would still decode."""
        answers = await self._session.read(list(self._definitions), ua.AttributeIds.DataTypeDefinition)
        return [answer.Value and answer.Value.Value for answer in answers] != list(self._definitions.values())

    async def _definition(self, data_type: ua.NodeId) -> object:
        definition: object = await self._session.attribute(data_type, ua.AttributeIds.DataTypeDefinition)
        if isinstance(definition, ua.StructureDefinition):
            self._definitions[data_type] = definition
        return definition

    def opened(self, value: Any) -> Any:
        """A structure as a dictionary of its members; anything else as it is."""
        if isinstance(value, int | float | str | list | dict):
            return value
        if isinstance(value, ua.Variant):
            return self.opened(value.Value)
        if isinstance(value, ua.LocalizedText):
            return value.Text
        if isinstance(value, ua.ExtensionObject):
            return None if value.Body is None else self._decode(value.TypeId, value.Body)
        if type(value) in ua.typeid_by_extension_objects:  # one of the standard's own
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return value

    def _decode(self, encoding: ua.NodeId, body: bytes) -> Any:
        if encoding not in self._by_encoding:
            raise NotLearnedError(encoding)
        if (read := self._by_encoding[encoding]) is None:
            raise UndecodableError(
                "it holds a structure that the server does not define; give the member's own node"
            )
        misfit = "it holds a structure that does not fit the server's definition of it"
        try:
            members = read(rest := Buffer(body))
        except (UaError, ValueError, struct.error, RecursionError) as error:
            raise UndecodableError(misfit) from error
        if len(rest):
            raise UndecodableError(misfit)
        return members

    async def learn(self, encoding: ua.NodeId, node: ua.NodeId) -> None:
        """Read the definitions behind an encoding that was found in the node's value."""
        self._by_encoding[encoding] = None
        with suppress(UndecodableError, UaStatusCodeError):  # a refusal costs only this type's values
            # Not every server lists its encodings as nodes, and not every variable states its exact type.
            data_type = await self._session.parent(encoding, ua.ObjectIds.HasEncoding)
            data_type = data_type or await self._session.attribute(node, ua.AttributeIds.DataType)
            if data_type is None:
                return
            definition = await self._definition(data_type)
            if isinstance(definition, ua.StructureDefinition) and definition.DefaultEncodingId == encoding:
                self._by_encoding[encoding] = await self._structure(definition, ())

    async def _reader(self, data_type: ua.NodeId, within: tuple[ua.NodeId, ...]) -> _Reader:
        if data_type in within:  # a type may hold an array of itself
            return lambda data: self._known(data_type)(data)
        if data_type not in self._by_type:
            if len(within) > _DEEPEST:
                raise UndecodableError
            self._by_type[data_type] = await self._new_reader(data_type, (*within, data_type))
        return self._by_type[data_type]

    def _known(self, data_type: ua.NodeId) -> _Reader:
        if data_type not in self._by_type:
            raise ValueError("its definition was not read")
        return self._by_type[data_type]

    async def _new_reader(self, data_type: ua.NodeId, within: tuple[ua.NodeId, ...]) -> _Reader:
        definition = await self._definition(data_type)
        if isinstance(definition, ua.StructureDefinition):
            if await self._session.attribute(data_type, ua.AttributeIds.IsAbstract):
                return _EXTENSION_OBJECT
            return await self._structure(definition, within)
        # An enumeration or an alias, such as Siemens' WORD, is encoded as the type that it comes from.
        parent = await self._session.parent(data_type, ua.ObjectIds.HasSubtype)
        if parent is None or await self._is_structure(parent):
            raise UndecodableError
        return await self._reader(parent, within)

    async def _is_structure(self, data_type: ua.NodeId) -> bool:
        if data_type in _BUILT_IN:
            return bool(data_type == _STRUCTURE)
        definition = await self._definition(data_type)
        return isinstance(definition, ua.StructureDefinition)

    async def _structure(self, definition: ua.StructureDefinition, within: tuple[ua.NodeId, ...]) -> _Reader:
        kind, fields = definition.StructureType, definition.Fields or []
        members: list[tuple[str, _Reader]] = []
        for field in fields:
            if kind in _SUBTYPED and field.IsOptional:  # there the flag means "or any subtype"
                read: _Reader = _EXTENSION_OBJECT if await self._is_structure(field.DataType) else _VARIANT
            else:
                read = await self._reader(field.DataType, within)
            if field.ValueRank >= 1:
                read = partial(_array if field.ValueRank == 1 else _matrix, read)
            members.append((field.Name or "", read))
        if kind in _UNIONS:
            return partial(_union, members)
        if kind == ua.StructureType.StructureWithOptionalFields:
            return partial(
                _with_optional, members, [field.Name or "" for field in fields if field.IsOptional]
            )
        return lambda data: {name: read(data) for name, read in members}


def _elements(read: _Reader, count: int, data: Buffer) -> list[Any]:
    if count > len(data):
        raise ValueError("more elements than bytes")
    return [read(data) for _ in range(count)]


def _array(read: _Reader, data: Buffer) -> list[Any]:
    return _elements(read, _INT32(data), data)


def _matrix(read: _Reader, data: Buffer) -> list[Any]:
    sizes = _array(_INT32, data)
    if not sizes or min(sizes) <= 0:
        return []
    rows = _elements(read, math.prod(sizes), data)
    for size in sizes[:0:-1]:
        rows = [rows[start : start + size] for start in range(0, len(rows), size)]
    return rows


def _union(members: list[tuple[str, _Reader]], data: Buffer) -> dict[str, Any]:
    if (chosen := _UINT32(data)) > len(members):
        raise ValueError("no such member")
    return {name: read(data) if at == chosen else None for at, (name, read) in enumerate(members, 1)}


def _with_optional(members: list[tuple[str, _Reader]], optional: list[str], data: Buffer) -> dict[str, Any]:
    mask = _UINT32(data)
    absent = {name for bit, name in enumerate(optional) if not mask >> bit & 1}
    return {name: None if name in absent else read(data) for name, read in members}
