"""Our decoding of a subscription's notifications, on what asyncua encodes."""

import random
from datetime import UTC, datetime

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_to_binary

from collector.opcua.notifications import publish_response

NOW = datetime(2026, 3, 2, tzinfo=UTC)
NUMBERS = {
    "Boolean": True,
    "SByte": -128,
    "Byte": 255,
    "Int16": -30_000,
    "UInt16": 65_535,
    "Int32": -(2**31),
    "UInt32": 2**32 - 1,
    "Int64": -(2**63),
    "UInt64": 2**64 - 1,
    "Float": -1.5,
    "Double": 0.1,
}
OTHERS = [ua.Variant("12.5"), ua.Variant([1.0, 2.0]), ua.Variant(NOW), ua.Variant()]
STATUSES = [
    None,
    0,
    0,
    ua.StatusCodes.GoodLocalOverride,
    ua.StatusCodes.Uncertain,
    ua.StatusCodes.BadSensorFailure,
]


def decoded(*notifications):
    response = ua.PublishResponse()
    response.Parameters.SubscriptionId, response.Parameters.AvailableSequenceNumbers = 7, [40, 41]
    response.Parameters.NotificationMessage = ua.NotificationMessage(42, NOW, list(notifications))
    result = publish_response(Buffer(struct_to_binary(response))).Parameters
    assert (result.SubscriptionId, result.NotificationMessage.SequenceNumber) == (7, 42)
    return result.NotificationMessage.NotificationData


def test_only_a_good_single_number_loses_its_wrapping():
    choose, items, expected = random.Random(0).choice, [], {}
    numbers = [ua.Variant(value, ua.VariantType[kind]) for kind, value in NUMBERS.items()]
    for _ in range(1000):
        handle, variant, status = choose(range(600)), choose(numbers + OTHERS), choose(STATUSES)
        times = {f"{who}Timestamp": choose([None, NOW]) for who in ("Source", "Server")}
        times |= {f"{who}Picoseconds": choose([None, 9]) for who in ("Source", "Server")}
        value = ua.DataValue(variant, None if status is None else ua.StatusCode(status), **times)
        items.append(ua.MonitoredItemNotification(handle, value))
        expected[handle] = (
            variant.Value if variant in numbers and not status else (variant.Value, status or 0)
        )
    ended = ua.StatusChangeNotification(ua.StatusCode(ua.StatusCodes.BadTimeout))
    changes, last = decoded(ua.DataChangeNotification(items), ended)
    assert {
        handle: (answer.Value.Value, answer.StatusCode.value) if isinstance(answer, ua.DataValue) else answer
        for handle, answer in changes.items()
    } == expected
    assert last.Status.name == "BadTimeout"


def test_a_keep_alive_has_none():
    assert decoded() == []
