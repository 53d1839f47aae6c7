"""The nodes of one OPC UA server, each with a status of its own."""

import time
from collections.abc import Sequence

import numpy as np
from asyncua import ua

from collector.opcua.session import Session, explained
from collector.opcua.settings import ServerSettings
from collector.opcua.subscription import Subscription
from collector.readings import Quality
from collector.source import PointDetails, Source, SourceError

_RETRY_UNKNOWN_AFTER = 5.0
_UNKNOWN_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid")


class OpcUaSource(Source):
    """Readings carry the collector's time, since servers' clocks are often frozen or skewed."""

    def __init__(self, name: str, settings: ServerSettings, nodes: Sequence[str], period: float) -> None:
        super().__init__(name, settings.url, len(nodes), settings.timeout)
        self._settings = settings
        self._nodes = nodes
        self._period = period
        self._session: Session | None = None
        self._subscription: Subscription | None = None
        self._resolved: dict[int, ua.NodeId] = {}
        self._resolved_at = 0.0

    def describe(self, index: int) -> PointDetails:
        return PointDetails(self._nodes[index])

    async def _read(self) -> None:
        try:
            with explained(self._settings):
                session = self._session or await self._open()
                if self.details and time.monotonic() - self._resolved_at > _RETRY_UNKNOWN_AFTER:
                    await session.read_namespaces()
                    await self._resolve(session, np.flatnonzero(self.quality == Quality.BAD_ADDRESS).tolist())
                if self._subscription:
                    self._subscription.require_alive()
                else:
                    await self._read_nodes(session, self._resolved)
        except SourceError:
            await self.close()
            raise

    async def _open(self) -> Session:
        self._session = session = Session(self._settings)
        await session.open()
        if self._settings.mode == "subscribe":
            self._subscription = Subscription(session, self._accept)
            await self._subscription.start(self._period)
        self._resolved.clear()
        await self._resolve(session, range(len(self._nodes)))
        return session

    async def _resolve(self, session: Session, indexes: Sequence[int]) -> None:
        self._resolved_at = time.monotonic()
        found = {}
        for index in indexes:
            if (node := session.resolve(self._nodes[index])) is None:
                self._reject(index, Quality.BAD_ADDRESS, "the server does not list its namespace")
            else:
                found[index] = node
        self._resolved.update(found)
        if self._subscription:
            await self._read_nodes(session, found)  # values for this scan, ahead of the first notification
            await self._subscription.monitor(found)

    async def _read_nodes(self, session: Session, nodes: dict[int, ua.NodeId]) -> None:
        for index, answer in zip(nodes, await session.read(list(nodes.values())), strict=True):
            self._accept(index, answer)

    def _accept(self, index: int, answer: ua.DataValue) -> None:
        status = answer.StatusCode
        value = answer.Value.Value if answer.Value else None
        if status is not None and not status.is_good():
            quality = Quality.UNCERTAIN if status.is_uncertain() else Quality.BAD
            self._reject(index, Quality.BAD_ADDRESS if status.name in _UNKNOWN_NODE else quality, status.name)
        elif isinstance(value, int | float):
            self.values[index], self.quality[index] = value, Quality.GOOD
            self.details.pop(index, None)
        else:
            self._reject(index, Quality.NO_VALUE, f"it holds {type(value).__name__}, not a number")

    def _reject(self, index: int, quality: Quality, cause: str) -> None:
        self.values[index], self.quality[index] = np.nan, quality
        self.details[index] = f"{self._nodes[index]}: {cause}"

    async def close(self) -> None:
        session, self._session, self._subscription = self._session, None, None
        if session is not None:
            await session.close()
