"""A subscription that is judged by its keep-alives, since a constant value rightly never notifies."""

import time
from collections.abc import Callable, Mapping

from asyncua import ua
from asyncua.ua.uaerrors import UaStructParsingError

from collector.opcua.notifications import Answer, Changes, publish_response
from collector.opcua.session import Session
from collector.source import SourceError


class Subscription:
    """Calls `deliver` with the nodes' values or statuses by their indexes, whenever the server sends some."""

    def __init__(self, session: Session, deliver: Callable[[dict[int, Answer]], None]) -> None:
        self._session = session
        self._deliver = deliver
        self._items: dict[int, int] = {}  # the server's id for each monitored node
        self._id = 0
        self._interval_ms = 0.0
        self._call_limit = 1
        self._longest_silence = 0.0
        self._heard_at = time.monotonic()
        self._next_sequence = 1
        self._broken: str | None = None

    async def start(self, period: float) -> None:
        self._call_limit = await self._session.limit(
            ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
        )
        wanted = ua.CreateSubscriptionParameters()
        self._interval_ms = wanted.RequestedPublishingInterval = min(500 * period, 1000)
        wanted.RequestedMaxKeepAliveCount = 1
        wanted.RequestedLifetimeCount = 120
        wanted.PublishingEnabled = True
        self._session.client.uaclient.session.publish = self._publish  # type: ignore[method-assign]
        granted = await self._session.client.uaclient.create_subscription(wanted, self._on_publish)
        self._id = granted.SubscriptionId
        keep_alive = granted.RevisedPublishingInterval / 1000 * (granted.RevisedMaxKeepAliveCount + 2)
        self._longest_silence = keep_alive + self._session.settings.timeout
        self._heard_at = time.monotonic()

    async def monitor(self, nodes: Mapping[int, ua.NodeId]) -> None:
        """Monitor these nodes, afresh if they were already: a node that was removed may be back."""
        indexes = list(nodes)
        server = self._session.client.uaclient
        for start in range(0, len(indexes), self._call_limit):
            part = indexes[start : start + self._call_limit]
            if old := [self._items.pop(index) for index in part if index in self._items]:
                await server.delete_monitored_items(ua.DeleteMonitoredItemsParameters(self._id, old))
            request = ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Neither)
            request.ItemsToCreate = [self._item(index, nodes[index]) for index in part]
            for index, result in zip(part, await server.create_monitored_items(request), strict=True):
                if result.StatusCode.is_good():
                    self._items[index] = result.MonitoredItemId
                else:
                    self._deliver({index: ua.DataValue(StatusCode=result.StatusCode)})

    def _item(self, index: int, node: ua.NodeId) -> ua.MonitoredItemCreateRequest:
        item = ua.MonitoredItemCreateRequest()
        item.ItemToMonitor.NodeId = node
        item.ItemToMonitor.AttributeId = ua.AttributeIds.Value
        item.MonitoringMode = ua.MonitoringMode.Reporting
        item.RequestedParameters.ClientHandle = index + 1
        item.RequestedParameters.SamplingInterval = self._interval_ms
        item.RequestedParameters.QueueSize = 1
        item.RequestedParameters.DiscardOldest = True
        return item

    async def _publish(self, acks: list[ua.SubscriptionAcknowledgement]) -> ua.PublishResponse:
        """In place of asyncua's, which decodes several times slower."""
        request = ua.PublishRequest()
        request.Parameters.SubscriptionAcknowledgements = acks
        data = await self._session.client.uaclient.session._send_request(request, timeout=0)
        try:
            return publish_response(data)
        except Exception as error:
            self._broken = "a notification could not be decoded"
            raise UaStructParsingError from error

    def _on_publish(self, result: ua.PublishResult) -> None:
        self._heard_at = time.monotonic()
        message = result.NotificationMessage
        if message.SequenceNumber > self._next_sequence:
            self._broken = "a notification was lost"  # so some held value is out of date
        self._next_sequence = message.SequenceNumber + bool(message.NotificationData)
        for notification in message.NotificationData or ():
            if isinstance(notification, Changes):
                self._deliver({handle - 1: answer for handle, answer in notification.items()})
            elif isinstance(notification, ua.StatusChangeNotification):
                self._broken = f"the server ended the subscription: {notification.Status.name}"

    def require_alive(self) -> None:
        if self._broken:
            raise SourceError(self._broken, "link")
        if time.monotonic() - self._heard_at > self._longest_silence:
            raise SourceError(
                f"the subscription has sent no keep-alive for {self._longest_silence:.0f} s", "link"
            )
