"""The nodes of one OPC UA server, each with a status of its own."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from asyncua import ua

from collector.opcua.notifications import Answer
from collector.opcua.points import NodePoint, NoNumberError
from collector.opcua.session import Session
from collector.opcua.settings import ServerSettings
from collector.opcua.structures import NotLearnedError, Structures, UndecodableError
from collector.opcua.subscription import Subscription
from collector.opcua.ties import TiedRequest, plan_tied
from collector.readings import Quality
from collector.source import NO_TIES, PointDetails, Source, SourceError, Ties

_RETRY_UNKNOWN_AFTER = 5.0
_UNKNOWN_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid")
_STATE = f"i={ua.ObjectIds.Server_ServerStatus_State}"
_STATE_NAMES = {state.value: state.name for state in ua.ServerState}
_CODE = 0xFFFF0000  # the rest of a status is flags, such as "at its limit"

#: Each request, its answers by node, and whether they came at once.
_TiedAnswers: TypeAlias = list[tuple[TiedRequest, dict[int, ua.DataValue], bool]]


class _UnknownTypeError(Exception):
    """With the encoding, and the node whose value has it."""


def _value_in(answer: Answer) -> object:
    return answer.Value and answer.Value.Value if isinstance(answer, ua.DataValue) else answer


class OpcUaSource(Source):
    """Readings carry the collector's time, since servers' clocks are often frozen or skewed."""

    def __init__(
        self,
        name: str,
        settings: ServerSettings,
        points: Sequence[NodePoint],
        period: float,
        ties: Ties = NO_TIES,
    ) -> None:
        super().__init__(name, settings.url, len(points), settings.timeout)
        self._settings = settings
        self._points = points
        self._period = period
        # Each node is read once, however many points it has. Node 0 is the server's state.
        points_of: dict[str, list[int]] = defaultdict(list, {_STATE: []})
        for index, point in enumerate(points):
            points_of[point.node].append(index)
        self._nodes, self._points_of = list(points_of), list(points_of.values())
        self._node_of = [0] * len(points)
        for node, own in enumerate(self._points_of):
            for index in own:
                self._node_of[index] = node
        # Tied points are polled in either mode, since notifications need not come together.
        self._ties = ties
        tied = {point for value, companions in ties.items() for point in (value, *companions)}
        self._loose_of = [[index for index in own if index not in tied] for own in self._points_of]
        self._only_point = {  # of each node whose number needs no more than copying
            node: own[0]
            for node, own in enumerate(self._loose_of)
            if len(own) == 1 and points[own[0]].is_plain
        }
        self._session: Session | None = None
        self._subscription: Subscription | None = None
        self._structures: Structures
        self._resolved: dict[int, ua.NodeId] = {}
        self._resolved_at = 0.0
        self._arrived: dict[int, Answer] = {}  # by node, since the last poll
        self._has_undecodable = False
        self._units: dict[str, str] = {}

    def describe(self, index: int) -> PointDetails:
        point = self._points[index]
        is_whole = point.member is None and point.bit is None  # a node's unit is not that of its parts
        return PointDetails(str(point), unit=self._units.get(point.node, "") if is_whole else "")

    async def look_up_units(self) -> None:
        if session := self._session:
            with suppress(SourceError), session.explained():  # a server need not offer them
                units = await session.units(list(self._resolved.values()))
                self._units = {
                    self._nodes[node]: unit for node, unit in zip(self._resolved, units, strict=True)
                }

    async def _read(self) -> None:
        session = self._session = self._session or Session(self._settings)
        try:
            with session.explained():
                session.require_channel()
                if not session.is_open:
                    await self._open(session)
                elif self.details and time.monotonic() - self._resolved_at > _RETRY_UNKNOWN_AFTER:
                    await self._retry_unknown(session)
                if self._subscription:
                    self._subscription.require_alive()
                else:
                    await self._fetch(session, self._loose(self._resolved))
                await self._accept_arrived(session)
        except SourceError:
            self.values[:], self.quality[:] = np.nan, Quality.NO_ANSWER  # closing may outlast a scan
            await self.close()
            raise

    async def _open(self, session: Session) -> None:
        await session.open()
        self._structures, self._resolved, self._arrived = Structures(session), {}, {}
        if self._settings.mode == "subscribe":
            self._subscription = Subscription(session, self._arrived.update)
            await self._subscription.start(self._period)
        await self._resolve(session, range(len(self._nodes)))

    async def _retry_unknown(self, session: Session) -> None:
        if self._has_undecodable:  # a download to the PLC may have changed the type
            self._structures, self._has_undecodable = Structures(session), False
        await session.read_namespaces()
        indexes = np.flatnonzero(self.quality == Quality.BAD_ADDRESS).tolist()
        unknown = {self._points[index].node for index in indexes}
        await self._resolve(session, [node for node, name in enumerate(self._nodes) if name in unknown])

    async def _resolve(self, session: Session, nodes: Iterable[int]) -> None:
        self._resolved_at = time.monotonic()
        found = {}
        for node in nodes:
            if (node_id := session.resolve(self._nodes[node])) is None:
                self._reject(
                    self._points_of[node], Quality.BAD_ADDRESS, "the server does not list its namespace"
                )
            else:
                found[node] = node_id
        self._resolved.update(found)
        if self._subscription and (found := self._loose(found)):
            await self._fetch(session, found)  # values for this scan, ahead of the first notification
            await self._subscription.monitor(found)

    def _loose(self, nodes: dict[int, ua.NodeId]) -> dict[int, ua.NodeId]:
        return (
            {node: nodes[node] for node in nodes if self._loose_of[node] or not node} if self._ties else nodes
        )

    async def _fetch_tied(self, session: Session) -> _TiedAnswers:
        limit, found = session.read_limit, []
        for request in plan_tied(self._ties, self._node_of, limit):
            nodes = [node for node in request.points_of if node in self._resolved]
            ids = [self._resolved[node] for node in nodes]
            at_once = await session.read_at_once(ids)
            answers = at_once or await session.read(ids)  # even so they tell of a wrong address
            found.append((request, dict(zip(nodes, answers, strict=True)), at_once is not None))
        return found if session.read_limit == limit else await self._fetch_tied(session)

    async def _fetch(self, session: Session, nodes: dict[int, ua.NodeId]) -> None:
        self._arrived.update(zip(nodes, await session.read(list(nodes.values())), strict=True))

    async def _accept_arrived(self, session: Session) -> None:
        tied = await self._fetch_tied(session)
        arrived = self._arrived.copy()
        self._arrived.clear()
        if (arrived or tied) and await self._structures.have_changed():
            self._structures, nodes = Structures(session), self._loose(self._resolved)
            arrived = dict(zip(nodes, await session.read(list(nodes.values())), strict=True))
            tied = await self._fetch_tied(session)
        state = _value_in(arrived[0]) if 0 in arrived else None
        if isinstance(state, int) and state != ua.ServerState.Running:
            raise SourceError(
                f"the server's state is {_STATE_NAMES.get(state, state)}, not Running", "program"
            )
        while True:
            before = self.values.copy(), self.quality.copy(), self.details.copy()
            try:
                self._accept_loose(arrived)
                self._accept_tied(tied)
                return
            except _UnknownTypeError as unknown:
                self.values, self.quality, self.details = before  # a scan may look while this waits
                await self._structures.learn(*unknown.args)

    def _accept_loose(self, arrived: dict[int, Answer]) -> None:
        numbers = {}
        for node, answer in arrived.items():
            if node in self._only_point and not isinstance(answer, ua.DataValue):
                numbers[self._only_point[node]] = answer
            else:
                self._accept(node, self._loose_of[node], answer)
        indexes = np.fromiter(numbers, np.intp)
        self.values[indexes], self.quality[indexes] = list(numbers.values()), Quality.GOOD
        for index in numbers.keys() & self.details.keys():
            del self.details[index]

    def _accept_tied(self, tied: _TiedAnswers) -> None:
        for request, answers, came_at_once in tied:
            for node, answer in answers.items():
                self._accept(node, request.points_of[node], answer)
            if not came_at_once:
                self._reject(
                    [index for index in request.values if self.quality[index] == Quality.GOOD],
                    Quality.UNCERTAIN,
                    f"with its status or scale factor it needs {len(answers)} nodes in one request,"
                    " and the server takes fewer",
                )

    def _accept(self, node: int, points: list[int], answer: Answer) -> None:
        status = answer.StatusCode if isinstance(answer, ua.DataValue) else None
        if status is not None and not status.is_good():
            quality = Quality.UNCERTAIN if status.is_uncertain() else Quality.BAD
            self._reject(
                points, Quality.BAD_ADDRESS if status.name in _UNKNOWN_NODE else quality, status.name
            )
        elif status is not None and status.value & _CODE == ua.StatusCodes.GoodLocalOverride:
            self._reject(points, Quality.FORCED, "it is forced at the server (GoodLocalOverride)")
        else:
            try:
                self._take_numbers(points, self._structures.opened(_value_in(answer)))
            except NotLearnedError as unknown:
                raise _UnknownTypeError(unknown.encoding, self._resolved[node]) from None
            except UndecodableError as error:
                self._has_undecodable = True
                self._reject(points, Quality.BAD_ADDRESS, str(error))

    def _take_numbers(self, points: list[int], value: object) -> None:
        for index in points:
            try:
                self.values[index] = self._points[index].number(value, self._structures)
            except NoNumberError as error:
                self._reject([index], error.quality, str(error))
            else:
                self.quality[index] = Quality.GOOD
                self.details.pop(index, None)

    def _reject(self, points: list[int], quality: Quality, cause: str) -> None:
        for index in points:
            self.values[index], self.quality[index] = np.nan, quality
            self.details[index] = f"{self._points[index].node}: {cause}"

    async def close(self) -> None:
        session, self._session, self._subscription = self._session, None, None
        if session is not None:
            await session.close()
