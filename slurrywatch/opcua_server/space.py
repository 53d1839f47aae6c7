"""The standard's nodes, as asyncua holds them, with ours worked out for each request.

Adding our nodes to asyncua's and writing each scan to them would cost the same whether or not anyone looks.
"""

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, NodeData, ViewService

from slurrywatch.opcua_server.nodes import Folder, Node, Property, Variable
from slurrywatch.opcua_server.scan import Scan
from slurrywatch.opcua_server.tree import Tree
from slurrywatch.service.monitor import Monitor

_log = logging.getLogger(__name__)

NAMESPACE_URI = "urn:slurrywatch:results"
NAMESPACE = 2  # after the standard's and the application's
_READ_ONLY = ua.Variant(1, ua.VariantType.Byte)
_IS_BAD = 1 << 31


def _node_id(identifier: int | str) -> ua.NodeId:
    """A number is one of the standard's, and a text is a path of ours."""
    if isinstance(identifier, int):
        return ua.NodeId(ua.Int32(identifier))
    return ua.NodeId(ua.String(identifier), ua.Int16(NAMESPACE))


def _bad(code: int) -> ua.DataValue:
    return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(code)))


def _browse_name(node: Node) -> ua.QualifiedName:
    return ua.QualifiedName(node.name, 0 if isinstance(node, Property) else NAMESPACE)


def _attributes(node_id: ua.NodeId, node: Node) -> dict[ua.AttributeIds, ua.Variant]:
    """All but the value."""
    names, kinds = ua.AttributeIds, ua.VariantType
    common = {
        names.NodeId: ua.Variant(node_id, kinds.NodeId),
        names.NodeClass: ua.Variant(node.node_class, kinds.Int32),
        names.BrowseName: ua.Variant(_browse_name(node), kinds.QualifiedName),
        names.DisplayName: ua.Variant(ua.LocalizedText(node.name), kinds.LocalizedText),
        names.Description: ua.Variant(ua.LocalizedText(node.description), kinds.LocalizedText),
        **dict.fromkeys((names.WriteMask, names.UserWriteMask), ua.Variant(0, kinds.UInt32)),
    }
    if not isinstance(node, Variable | Property):
        return common | {names.EventNotifier: ua.Variant(0, kinds.Byte)}
    is_array = isinstance(node, Property) and node.value.is_array
    return common | {
        names.DataType: ua.Variant(_node_id(node.data_type), kinds.NodeId),
        names.ValueRank: ua.Variant(1 if is_array else -1, kinds.Int32),
        names.ArrayDimensions: ua.Variant([0] if is_array else None, kinds.UInt32, is_array=True),
        names.AccessLevel: _READ_ONLY,
        names.UserAccessLevel: _READ_ONLY,
        names.MinimumSamplingInterval: ua.Variant(0.0, kinds.Double),
        names.Historizing: ua.Variant(False, kinds.Boolean),
    }


def _reference(link: int, path: str, target: Node, *, is_forward: bool = True) -> ua.ReferenceDescription:
    made = ua.ReferenceDescription(_node_id(link), is_forward)
    made.NodeId, made.TypeDefinition = _expanded(path), _expanded(target.type_id)
    made.BrowseName, made.DisplayName = _browse_name(target), ua.LocalizedText(target.name)
    made.NodeClass = target.node_class
    return made


def _expanded(identifier: int | str) -> ua.ExpandedNodeId:
    node_id = _node_id(identifier)
    return ua.ExpandedNodeId(node_id.Identifier, node_id.NamespaceIndex)


def _link(parent: Node, child: Node) -> int:
    return ua.ObjectIds.Organizes if isinstance(parent, Folder | Tree) else child.link


class Space(AddressSpace):
    def __init__(self, standard: AddressSpace, monitor: Callable[[], Monitor]) -> None:
        super().__init__()
        self._nodes, self._monitor = standard._nodes, monitor
        self._scan, self._tree = Scan(monitor()), Tree(monitor())
        self._has_failed = False
        objects = standard[_node_id(ua.ObjectIds.ObjectsFolder)]
        objects.references += self._to_children("", self._tree)

    def scan(self) -> Scan:
        """The same object until there are new results, the service stalls, or the plant file is reloaded."""
        if not self._scan.is_latest_of(monitor := self._monitor()):
            if monitor is not self._scan.monitor:
                self._tree = Tree(monitor)
            self._scan = Scan(monitor, self._scan.time_ms)
        return self._scan

    def _find(self, path: object) -> Node | None:
        if not isinstance(path, str):
            return None
        node: Node = self._tree
        for name in path.split("."):
            if name not in node.children:
                return None
            node = node.children[name]
        return node

    def __contains__(self, nodeid: ua.NodeId) -> bool:
        if nodeid.NamespaceIndex != NAMESPACE:
            return super().__contains__(nodeid)
        self.scan()
        return self._find(nodeid.Identifier) is not None

    def __getitem__(self, nodeid: ua.NodeId) -> NodeData:
        """For browsing, so ours have only their references."""
        if nodeid.NamespaceIndex != NAMESPACE:
            return super().__getitem__(nodeid)
        path, data = str(nodeid.Identifier), NodeData(nodeid)
        if node := self._find(path):
            above = path.rpartition(".")[0]
            data.references = [
                *self._to_children(f"{path}.", node),
                self._to_standard(ua.ObjectIds.HasTypeDefinition, node.type_id, is_forward=True),
                _reference(_link(parent, node), above, parent, is_forward=False)
                if (parent := self._find(above))
                else self._to_standard(ua.ObjectIds.Organizes, ua.ObjectIds.ObjectsFolder, is_forward=False),
            ]
        return data

    def _to_children(self, prefix: str, node: Node) -> list[ua.ReferenceDescription]:
        return [_reference(_link(node, each), prefix + name, each) for name, each in node.children.items()]

    def _to_standard(self, link: int, target: int, *, is_forward: bool) -> ua.ReferenceDescription:
        def attribute(name: ua.AttributeIds) -> Any:
            variant = self.read_attribute_value(_node_id(target), name).Value
            return variant and variant.Value

        made, names = ua.ReferenceDescription(_node_id(link), is_forward, _expanded(target)), ua.AttributeIds
        made.BrowseName, made.DisplayName = attribute(names.BrowseName), attribute(names.DisplayName)
        made.NodeClass = attribute(names.NodeClass)
        return made

    def read_attribute_value(self, nodeid: ua.NodeId, attr: ua.AttributeIds) -> ua.DataValue:
        if nodeid.NamespaceIndex != NAMESPACE:
            return super().read_attribute_value(nodeid, attr)
        try:
            return self._read(nodeid, attr)
        except Exception:  # it would end the subscription, whose client would keep the old values
            if not self._has_failed:
                _log.exception("the OPC UA server failed to work out %r", nodeid.Identifier)
            self._has_failed = True
            return _bad(ua.StatusCodes.BadInternalError)

    def _read(self, node_id: ua.NodeId, attribute: ua.AttributeIds) -> ua.DataValue:
        scan = self.scan()
        if not (node := self._find(node_id.Identifier)):
            return _bad(ua.StatusCodes.BadNodeIdUnknown)
        if attribute == ua.AttributeIds.Value and isinstance(node, Variable):
            value, status = (None, scan.fault) if scan.fault else node.read(scan)
            variant = (
                ua.Variant(None, ua.VariantType.Null) if status & _IS_BAD else ua.Variant(value, node.kind)
            )
            times: tuple[Any, Any] = scan.time, datetime.now(UTC)
            return ua.DataValue(variant, ua.StatusCode(ua.UInt32(status)), *times)
        if attribute == ua.AttributeIds.Value and isinstance(node, Property):
            return ua.DataValue(node.value)
        found = _attributes(node_id, node).get(attribute)
        return ua.DataValue(found) if found else _bad(ua.StatusCodes.BadAttributeIdInvalid)

    def add_datachange_callback(
        self, nodeid: ua.NodeId, attr: ua.AttributeIds, callback: Callable[..., Any]
    ) -> tuple[ua.StatusCode, int]:
        """Only checks the node and gives a handle, since each subscription samples its own items."""
        status = self.read_attribute_value(nodeid, attr).StatusCode
        if status and status.value in (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadAttributeIdInvalid):
            return status, 0
        self._datachange_callback_counter += 1
        return ua.StatusCode(), self._datachange_callback_counter


class Views(ViewService):
    """asyncua walks the tree of reference types again for every reference that it looks at."""

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._subtypes: dict[ua.NodeId, set[ua.NodeId]] = {}

    def _suitable_reftype(self, ref1: ua.NodeId, ref2: ua.NodeId, subtypes: bool) -> bool:
        if subtypes and ref1 not in self._subtypes and ref1 in self._aspace:
            self._subtypes[ref1] = set(self._get_sub_ref(ref1))
        return ref1.is_null() or ref1 == ref2 or (subtypes and ref2 in self._subtypes.get(ref1, ()))
