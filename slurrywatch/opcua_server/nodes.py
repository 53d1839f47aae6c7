"""The kinds of node. They hold no values, and a node's children are made when a client first asks for one."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias
from urllib.parse import quote

from asyncua import ua

from slurrywatch.opcua_server.scan import Scan
from slurrywatch.opcua_server.units import engineering_units

#: The value, or None where it is absent, and its status.
Reading: TypeAlias = tuple[object, int]
Reader: TypeAlias = Callable[[Scan], Reading]

GOOD = ua.StatusCodes.Good


def escaped(name: str) -> str:
    """A name as a part of a node id. Dots separate the parts, so the result has none."""
    return quote(name, safe="").replace(".", "%2E")


class Node:
    node_class = ua.NodeClass.Object
    type_id: int = ua.ObjectIds.BaseObjectType
    link: int = ua.ObjectIds.HasComponent  # the reference from its parent

    def __init__(self, name: str, description: str, children: Callable[[], Iterable["Node"]] = tuple) -> None:
        self.name, self.description, self._children = name, description, children

    @cached_property
    def children(self) -> dict[str, "Node"]:
        return {escaped(child.name): child for child in self._children()}


class Folder(Node):
    type_id = ua.ObjectIds.FolderType


class Property(Node):
    """A constant with one of the standard's own names."""

    node_class = ua.NodeClass.Variable
    type_id = ua.ObjectIds.PropertyType
    link = ua.ObjectIds.HasProperty

    def __init__(self, name: str, data_type: int, value: ua.Variant) -> None:
        super().__init__(name, "")
        self.data_type, self.value = data_type, value


class Variable(Node):
    node_class = ua.NodeClass.Variable
    type_id = ua.ObjectIds.BaseDataVariableType

    def __init__(
        self,
        name: str,
        description: str,
        kind: ua.VariantType,
        read: Reader,
        properties: Callable[[], Iterable[Node]] = tuple,
    ) -> None:
        super().__init__(name, description, properties)
        self.kind, self.data_type, self.read = kind, kind.value, read


class Analog(Variable):
    type_id = ua.ObjectIds.AnalogUnitType

    def __init__(self, name: str, description: str, unit: str, read: Reader) -> None:
        def properties() -> Iterable[Node]:
            yield Property(
                "EngineeringUnits", ua.ObjectIds.EUInformation, ua.Variant(engineering_units(unit))
            )

        super().__init__(name, description, ua.VariantType.Float, read, properties)


class MultiState(Variable):
    """A number from 0, with a label for each."""

    type_id = ua.ObjectIds.MultiStateDiscreteType

    def __init__(self, name: str, description: str, labels: Sequence[str], read: Reader) -> None:
        def properties() -> Iterable[Node]:
            texts = ua.Variant([ua.LocalizedText(label) for label in labels], ua.VariantType.LocalizedText)
            yield Property("EnumStrings", ua.ObjectIds.LocalizedText, texts)

        super().__init__(name, description, ua.VariantType.UInt16, read, properties)
