"""What the server shows of one version of the plant file."""

from collections.abc import Iterator
from functools import partial

from asyncua import ua

from slurrywatch.model.samples import State
from slurrywatch.opcua_server.alarm_nodes import AlarmNodes
from slurrywatch.opcua_server.nodes import GOOD, Folder, MultiState, Node, Reading, Variable
from slurrywatch.opcua_server.result_nodes import condition_nodes, field_columns, wear_nodes, why_unwatched
from slurrywatch.opcua_server.scan import Scan
from slurrywatch.service.monitor import Monitor

_HEARTBEAT_WRAPS_AT = 1 << 15  # so that it fits any integer or float of a DCS


class Tree(Node):
    """It stands for the Objects folder."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__("", "", self._top)
        self._fleet, self._display = monitor.fleet, monitor.display
        self._alarms = AlarmNodes(monitor.fleet, monitor.display)

    def _top(self) -> Iterator[Node]:
        yield Folder("Pumps", "", self._pumps)
        yield Node("Service", "", self._service)

    def _pumps(self) -> Iterator[Node]:
        for index, (pump_id, pump) in enumerate(zip(self._fleet.ids, self._fleet.pumps, strict=True)):
            yield Node(pump_id, pump.description or "", partial(self._pump, index))

    def _pump(self, index: int) -> Iterator[Node]:
        pump, display, say = self._fleet.pumps[index], self._display, self._display.say

        def state(scan: Scan) -> Reading:
            found = scan.state(index)
            return (None, why_unwatched(pump, index, scan)) if found == State.UNKNOWN else (int(found), GOOD)

        def is_watched(scan: Scan) -> Reading:
            return scan.state(index) != State.UNKNOWN, GOOD

        yield MultiState("state", say("State"), [say(each.label) for each in State], state)
        yield Variable(
            "watched", say("Whether the pump's state is known"), ua.VariantType.Boolean, is_watched
        )
        yield from (column.node(index) for column in field_columns(self._fleet, index, display))
        yield Node("alarms", say("Alarms"), partial(self._alarms.of_pump, index))
        yield Node("wear", say("Wear"), partial(wear_nodes, self._fleet, index, display))
        if pump.conditions:
            yield Node("conditions", say("Conditions"), partial(condition_nodes, pump, index))

    def _service(self) -> Iterator[Node]:
        say, period = self._display.say, round(1000 * self._fleet.plant.scan)

        def heartbeat(scan: Scan) -> Reading:
            return scan.time_ms // period % _HEARTBEAT_WRAPS_AT, GOOD

        yield Variable("heartbeat", say("Counts up with each scan"), ua.VariantType.UInt16, heartbeat)
        yield Node("alarms", say("Alarms"), self._alarms.of_service)
