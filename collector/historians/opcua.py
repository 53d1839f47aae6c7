"""The raw history of an OPC UA server's nodes, by HistoryRead (OPC 10000-11, 6.5.3)."""

import asyncio
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from collector.historians.tag import HistorianError, NoHistoryError, Record, Series, Tag, retried, series_of
from collector.opcua.points import NodePoint, NoNumberError
from collector.opcua.session import Session
from collector.opcua.settings import ServerSettings
from collector.opcua.structures import NotLearnedError, Structures, UndecodableError
from collector.readings import Quality
from collector.source import SourceError

_EPOCH, _MILLISECOND = datetime.fromtimestamp(0, UTC), timedelta(milliseconds=1)
_SHORTEST_TIMEOUT = 30.0  # an archive is slower than a live value
_VALUES_IN_A_REPLY = 1000
_NOT_KEPT = "the server keeps no history of it"
_REFUSALS = {
    **dict.fromkeys(("BadNodeIdUnknown", "BadNodeIdInvalid"), "the server has no such node"),
    **dict.fromkeys(("BadHistoryOperationUnsupported", "BadHistoryOperationInvalid"), _NOT_KEPT),
    **dict.fromkeys(("BadNotReadable", "BadNotSupported", "BadNotImplemented"), _NOT_KEPT),
    **dict.fromkeys(("BadInvalidArgument", "BadInvalidTimestampArgument"), "the server refuses the request"),
    "BadServiceUnsupported": "the server keeps no history at all",
    "BadUserAccessDenied": "this login may not read its history",
}
_NO_RECORD = (ua.StatusCodes.BadBoundNotFound, ua.StatusCodes.BadBoundNotSupported)
_CODE = 0xFFFF0000  # the rest of a status is flags


class OpcUaHistorian:
    """It holds one continuation point at most, and none between pages: servers have few, and let them expire."""

    def __init__(self, name: str, settings: ServerSettings) -> None:
        self.name, self.url = name, settings.url
        self.misfits: dict[NodePoint, str] = {}  # why a value held no number
        self.statuses: dict[NodePoint, set[int]] = defaultdict(set)  # those that gave no value
        self._settings = replace(settings, timeout=max(settings.timeout, _SHORTEST_TIMEOUT))
        self._runner = asyncio.Runner()
        self._session: Session | None = None
        self._structures: Structures
        self._has_connected = False

    def read(
        self, point: NodePoint, start: int | None, end: int, most: int, *, bounds: bool = False
    ) -> list[Record]:
        """Without a `start`, backward from `end`."""
        details = ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=ua.get_win_epoch() if start is None else _EPOCH + start * _MILLISECOND,
            EndTime=_EPOCH + end * _MILLISECOND,
            NumValuesPerNode=min(most, _VALUES_IN_A_REPLY),
            ReturnBounds=bounds,
        )
        server = f"{self.name} ({self.url})"

        def ask() -> list[Record]:
            try:
                return self._runner.run(self._read(point, details, most))
            except NoHistoryError:
                raise
            except (Exception, asyncio.CancelledError) as error:  # whatever a library makes of a broken link
                self._disconnect()
                if not isinstance(error, SourceError):
                    raise SourceError(f"the session broke ({type(error).__name__})") from error
                if error.check is None and not self._has_connected:  # more tries could lock the login
                    raise HistorianError(f"{server}: {error}") from error
                raise

        return sorted(retried(server, ask), key=lambda record: record[0])

    async def _read(self, point: NodePoint, details: ua.ReadRawModifiedDetails, most: int) -> list[Record]:
        session = self._session = self._session or Session(self._settings)
        with session.explained():
            if not session.is_open:
                await session.open()
                self._structures, self._has_connected = Structures(session), True
            session.require_channel()
            if (node := session.resolve(point.node)) is None:
                raise NoHistoryError("the server does not list its namespace")
            answers, more = await _request(session, node, details, None)
            while more and len(answers) < most:
                further, more = await _request(session, node, details, more)
                answers += further
            if more:
                with suppress(NoHistoryError, SourceError, UaStatusCodeError):  # the values are here already
                    await _request(session, node, details, more, release=True)
            while True:
                try:
                    return [record for answer in answers if (record := self._record(point, answer))]
                except NotLearnedError as unknown:
                    await self._structures.learn(unknown.encoding, node)

    def _record(self, point: NodePoint, answer: ua.DataValue) -> Record | None:
        stamp, status = answer.SourceTimestamp or answer.ServerTimestamp, answer.StatusCode
        code = status.value & _CODE if status is not None else 0
        if stamp is None or code in _NO_RECORD:
            return None
        time = round(stamp.timestamp() * 1e6) // 1000
        if status is not None and not status.is_good():
            self.statuses[point].add(code)
            return time, math.nan, Quality.UNCERTAIN if status.is_uncertain() else Quality.BAD
        if code == ua.StatusCodes.GoodLocalOverride:
            self.statuses[point].add(code)
            return time, math.nan, Quality.FORCED
        try:
            value = self._structures.opened(answer.Value and answer.Value.Value)
            return time, point.number(value, self._structures), Quality.GOOD
        except (NoNumberError, UndecodableError) as error:
            self.misfits[point] = str(error)
            return time, math.nan, error.quality if isinstance(error, NoNumberError) else Quality.BAD_ADDRESS

    def _disconnect(self) -> None:
        session, self._session = self._session, None
        if session:
            with suppress(asyncio.CancelledError):
                self._runner.run(session.close())

    def close(self) -> None:
        self._disconnect()
        self._runner.close()


async def _request(
    session: Session,
    node: ua.NodeId,
    details: ua.ReadRawModifiedDetails,
    more: bytes | None,
    *,
    release: bool = False,
) -> tuple[list[ua.DataValue], bytes | None]:
    """The values of one reply, and its continuation point."""
    parameters = ua.HistoryReadParameters(
        HistoryReadDetails=details,
        TimestampsToReturn=ua.TimestampsToReturn.Source,
        ReleaseContinuationPoints=release,
        NodesToRead=[ua.HistoryReadValueId(NodeId=node, ContinuationPoint=more)],
    )
    try:
        (result,) = await session.client.uaclient.history_read(parameters)
        result.StatusCode.check()
    except UaStatusCodeError as error:
        status = ua.StatusCode(error.code).name
        if status in _REFUSALS:
            raise NoHistoryError(f"{_REFUSALS[status]} ({status})") from error
        if status == "BadNoData" or error.code in _NO_RECORD:
            return [], None
        raise
    return list(getattr(result.HistoryData, "DataValues", None) or []), result.ContinuationPoint


@dataclass(frozen=True)
class NodeTag(Tag):
    historian: OpcUaHistorian
    point: NodePoint

    def __str__(self) -> str:
        return f"{self.point} in {self.historian.name}"

    @property
    def origin(self) -> object:
        return self.historian.url, self.point.bit

    @property
    def why_bad(self) -> str:
        names = sorted(ua.StatusCode(ua.UInt32(code)).name for code in self.historian.statuses[self.point])
        return f"its status is {' or '.join(names)}" if names else super().why_bad

    def read(self, start: int, end: int, most: int) -> Series:
        records = self.historian.read(self.point, start, end, most)
        return series_of([record for record in records if start <= record[0] < end])

    def before(self, time: int) -> Record | None:
        """The bounding value. Some servers give none, but can read backward."""
        for start, end, bounds in ((time, time + 1, True), (None, time, False)):
            with suppress(NoHistoryError):
                records = self.historian.read(self.point, start, end, 3, bounds=bounds)
                if earlier := [record for record in records if record[0] < time]:
                    return earlier[-1]
                if any(record[0] == time for record in records):
                    break
        return None

    def check(self, first: Series, end: int) -> None:
        if self.point in self.historian.misfits and not (first.quality == Quality.GOOD).any():
            raise NoHistoryError(self.historian.misfits[self.point])
