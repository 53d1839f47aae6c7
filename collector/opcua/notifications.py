"""Decodes a PublishResponse, as OPC 10000-6, 5.2 lays it out.

asyncua makes five objects of each changed value. Nearly all are a single good number, which is read here instead.
"""

import struct
from typing import Any, TypeAlias

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import (
    extensionobject_from_binary,
    nodeid_from_binary,
    struct_from_binary,
    unpack_uatype,
)

#: A single number of good quality, or whatever else the server said of a node.
Answer: TypeAlias = int | float | ua.DataValue

_DATA_CHANGE = ua.NodeId(ua.Int32(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary))
_COUNT = struct.Struct("<i")
_HAS_VALUE, _HAS_STATUS = 1, 2
_NUMBERS = dict(enumerate("?bBhHiIqQfd", 1))  # by the number of the built-in type
#: The parts that may follow a value, in their order: the status, and two times with their picoseconds.
_TRAILERS = {_HAS_STATUS: "I", 4: "8x", 16: "2x", 8: "8x", 32: "2x"}
#: By the two bytes that say what a DataValue has and of what type it is: the handle, the number and any status.
_LAYOUTS = {
    (mask, kind): struct.Struct(
        f"<I2x{code}" + "".join(part for bit, part in _TRAILERS.items() if mask & bit)
    )
    for mask in range(_HAS_VALUE, 64, 2)
    for kind, code in _NUMBERS.items()
}


class Changes(dict[int, Answer]):
    """A DataChangeNotification: the newest answer for each client handle."""


def publish_response(data: Buffer) -> ua.PublishResponse:
    """With Changes in place of each DataChangeNotification, and without the results of the acknowledgements."""
    response = ua.PublishResponse()
    result, message = response.Parameters, response.Parameters.NotificationMessage
    nodeid_from_binary(data)
    response.ResponseHeader = struct_from_binary(ua.ResponseHeader, data)
    result.SubscriptionId = unpack_uatype(ua.VariantType.UInt32, data)
    data.skip(
        4 * _count(data) + 1
    )  # the sequence numbers that it could send again, and whether more is to come
    message.SequenceNumber = unpack_uatype(ua.VariantType.UInt32, data)
    data.skip(8)  # the time
    message.NotificationData = [_notification(data) for _ in range(_count(data))]
    return response


def _count(data: Buffer) -> int:
    return max(int(unpack_uatype(ua.VariantType.Int32, data)), 0)


def _notification(data: Buffer) -> Any:
    ahead = data.copy()
    if nodeid_from_binary(ahead) == _DATA_CHANGE and ahead.read(1) == b"\x01" and (size := _count(ahead)):
        body = ahead.read(size)
        data.skip(len(data) - len(ahead))
        return _changes(body)
    found = extensionobject_from_binary(data)
    if isinstance(found, ua.DataChangeNotification):  # an old server states no length
        return Changes((item.ClientHandle, item.Value) for item in found.MonitoredItems or ())
    return found


def _changes(body: bytes) -> Changes:
    changes, place = Changes(), _COUNT.size
    for _ in range(_COUNT.unpack_from(body)[0]):
        if layout := _LAYOUTS.get((body[place + 4], body[place + 5])):
            found = layout.unpack_from(body, place)
            if len(found) == 2 or not found[2]:
                changes[found[0]], place = found[1], place + layout.size
                continue
        rest = Buffer(body, place)
        item = struct_from_binary(ua.MonitoredItemNotification, rest)
        changes[item.ClientHandle], place = item.Value, len(body) - len(rest)
    return changes
