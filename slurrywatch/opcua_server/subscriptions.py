"""Subscriptions that sample their own items, once in each publishing interval."""

import asyncio
import secrets
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.server.subscription_service import SubscriptionService
from asyncua.server.uaprocessor import PublishRequestData

from slurrywatch.opcua_server.scan import Scan
from slurrywatch.opcua_server.space import NAMESPACE, Space

_SHORTEST_INTERVAL_MS, _LONGEST_INTERVAL_MS = 100.0, 3_600_000.0
_MOST_SUBSCRIPTIONS = 1000
_ITEMS_AT_ONCE = 200  # between these, other requests are answered
_MOST_KEEP_ALIVE_INTERVALS = 5000
_MOST_KEPT = 20  # values of an item that wait to be sent, and messages that wait to be acknowledged


def is_news(sent: ua.DataValue | None, value: ua.DataValue, wanted: object) -> bool:
    """asyncua's deadband loses a change to Bad, and never reports a slow drift."""
    if sent is None or sent.StatusCode != value.StatusCode:
        return True
    if not isinstance(wanted, ua.DataChangeFilter):
        return sent.Value != value.Value
    if wanted.Trigger == ua.DataChangeTrigger.Status:
        return False
    old, new = (each.Value.Value if each.Value else None for each in (sent, value))
    if isinstance(old, float) and isinstance(new, float) and wanted.DeadbandType == ua.DeadbandType.Absolute:
        return bool(abs(new - old) > wanted.DeadbandValue)
    follows_time = wanted.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
    return old != new or (follows_time and sent.SourceTimestamp != value.SourceTimestamp)


class _Items(MonitoredItemService):
    def __init__(self, subscription: InternalSubscription, space: Space) -> None:
        super().__init__(subscription, space)
        self._space = space
        self._sampled: Scan | None = None

    async def sample(self) -> None:
        before, self._sampled = self._sampled, self._space.scan()
        for count, (handle, item_id) in enumerate(list(self._monitored_datachange.items()), 1):
            if count % _ITEMS_AT_ONCE == 0:
                await asyncio.sleep(0)
            item = self._monitored_items.get(item_id)
            if not item or item.mode == ua.MonitoringMode.Disabled or not (wanted := item.read_value_id):
                continue
            if self._sampled is not before or wanted.NodeId.NamespaceIndex != NAMESPACE:
                attribute: Any = wanted.AttributeId
                await self.datachange_callback(
                    handle, self._space.read_attribute_value(wanted.NodeId, attribute)
                )

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        item = self._monitored_items[item_id := self._monitored_datachange[handle]]
        if is_news(item.mvalue.current_dvalue, value, item.filter):
            item.mvalue.current_dvalue = value
            notification = ua.MonitoredItemNotification(ua.IntegerId(item.client_handle or 0), value)
            await self.isub.enqueue_datachange_event(item_id, notification, item.queue_size)

    async def _set_monitoring_mode(self, mode: ua.MonitoringMode, mid: int) -> ua.StatusCode:
        if mode == ua.MonitoringMode.Disabled and mid in self._monitored_items:
            self._monitored_items[mid].mvalue.current_dvalue = None  # so that it is sent when enabled again
        return await super()._set_monitoring_mode(mode, mid)

    def _modify_monitored_item(self, params: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        """asyncua searches all items for each one, and grants any queue."""
        result, wanted = ua.MonitoredItemModifyResult(), params.RequestedParameters
        if not (item := self._monitored_items.get(params.MonitoredItemId)):
            result.StatusCode = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadMonitoredItemIdInvalid))
            return result
        item.client_handle, item.filter = wanted.ClientHandle, wanted.Filter
        item.queue_size = result.RevisedQueueSize = ua.Counter(self._revise_queue_size(wanted.QueueSize))
        result.RevisedSamplingInterval = self.isub.data.RevisedPublishingInterval
        return result


class _Subscription(InternalSubscription):
    monitored_item_srv: _Items

    async def publish_results(self, requestdata: PublishRequestData | None = None) -> bool:
        if requestdata is None:  # the interval has passed
            await self.monitored_item_srv.sample()
        return await super().publish_results(requestdata)


class Subscriptions(SubscriptionService):
    aspace: Space

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        if len(self.subscriptions) >= _MOST_SUBSCRIPTIONS:
            raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)
        # asyncua counts from 78 at each start, and lets any client use any id, such as its own from before.
        while (number := 1 + secrets.randbits(31)) in self.subscriptions:
            pass
        interval = min(max(_SHORTEST_INTERVAL_MS, params.RequestedPublishingInterval), _LONGEST_INTERVAL_MS)
        keep_alive = min(max(params.RequestedMaxKeepAliveCount, 1), _MOST_KEEP_ALIVE_INTERVALS)
        revised: tuple[Any, ...] = (
            number,
            interval,
            max(params.RequestedLifetimeCount, 3 * keep_alive),
            keep_alive,
        )
        result = ua.CreateSubscriptionResult(*revised)
        self.subscriptions[number] = subscription = _Subscription(
            result,
            self.aspace,
            callback,
            session_id,
            request_callback,
            delete_callback=lambda: self.subscriptions.pop(number, None),
            no_acks_limit=_MOST_KEPT,
            max_queue_size=_MOST_KEPT,
            publishing_enabled=params.PublishingEnabled,
        )
        subscription.monitored_item_srv = _Items(subscription, self.aspace)
        await subscription.start()
        return result

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """asyncua answers Good when it has no such message, and a client that reconnects then asks for ever."""
        if params.SubscriptionId not in self.subscriptions:
            raise ServiceError(ua.StatusCodes.BadSubscriptionIdInvalid)
        if not (message := super().republish(params)).NotificationData:
            raise ServiceError(ua.StatusCodes.BadMessageNotAvailable)
        return message

    async def transfer_subscriptions(
        self, params: ua.TransferSubscriptionsParameters, session_id: ua.NodeId, callback: Callable[..., Any]
    ) -> list[ua.TransferResult]:
        """They end with their connection. The client then subscribes again, and gets every value afresh."""
        gone = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSubscriptionIdInvalid))
        return [ua.TransferResult(gone) for _ in params.SubscriptionIds]
