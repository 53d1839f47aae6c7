"""Lists a server's nodes, to help find the ones to read."""

from dataclasses import dataclass

from asyncua import ua

from collector.opcua.session import Session
from collector.opcua.settings import ServerSettings
from collector.source import SourceError

MOST_NODES = 500
_DEEPEST = 6


@dataclass(frozen=True)
class FoundNode:
    depth: int
    name: str
    node: str  # with its namespace's URI, which survives a restart of the server
    value: object


async def browse(settings: ServerSettings, start: str | None = None) -> list[FoundNode]:
    """Up to `MOST_NODES` objects and variables below a node, by default the Objects folder."""
    session = Session(settings)
    found: list[FoundNode] = []
    try:
        with session.explained():
            await session.open()
            root = session.resolve(start or f"i={ua.ObjectIds.ObjectsFolder}")
            if root is None:
                raise SourceError(f"the server has no node {start}")
            await _walk(session, root, 0, found)
    finally:
        await session.close()
    return found


async def _walk(session: Session, parent: ua.NodeId, depth: int, found: list[FoundNode]) -> None:
    for child in await session.client.get_node(parent).get_children_descriptions():
        node = child.NodeId
        # Namespace 0 is the standard's own, and holds no plant values.
        if node.NamespaceIndex == 0 or len(found) >= MOST_NODES:
            continue
        value = None
        if child.NodeClass == ua.NodeClass.Variable:
            (answer,) = await session.read([node])
            value = answer.Value.Value if answer.Value else None
            if isinstance(value, ua.ExtensionObject):
                value = "a structure"
        identifier = node.to_string().partition(";")[2]
        name = child.DisplayName.Text or identifier
        found.append(
            FoundNode(depth, name, f"nsu={session.namespaces[node.NamespaceIndex]};{identifier}", value)
        )
        if depth < _DEEPEST:
            await _walk(session, node, depth + 1, found)
