"""A Modbus PLC for the instruments and an OPC UA server for the drives, on free loopback ports."""

from contextlib import AsyncExitStack
from typing import Any

import numpy as np
from asyncua import Server, ua
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from analytics.arrays import Floats
from slurrywatch.simulator.process import PUMPS

_ON_MODBUS = 4  # the first signals of each pump; the others come over OPC UA


class Servers:
    def __init__(self) -> None:
        self.modbus_port = self.opcua_port = 0
        self._words = [0] * (2 * _ON_MODBUS * len(PUMPS))
        self._nodes: list[Any] = []

    async def start(self, stack: AsyncExitStack) -> None:
        async def refresh(
            _code: int, _start: int, _address: int, _count: int, registers: list[int], _: Any
        ) -> None:
            registers[: len(self._words)] = self._words

        registers = SimData(0, count=len(self._words), datatype=DataType.REGISTERS, readonly=True)
        plc = ModbusTcpServer(SimDevice(1, registers, action=refresh), address=("127.0.0.1", 0))
        await plc.serve_forever(background=True)
        stack.push_async_callback(plc.shutdown)
        self.modbus_port = _port(plc.transport)

        drives = Server()
        await drives.init()
        drives.set_endpoint("opc.tcp://127.0.0.1:0")
        drives.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        namespace = await drives.register_namespace("urn:slurrywatch:demo")
        for name in ("Power", "Speed", "Vibration", "Bearing"):
            for pump_id in PUMPS:
                node = f"ns={namespace};s={pump_id}.{name}"
                self._nodes.append(
                    await drives.nodes.objects.add_variable(node, f"{namespace}:{pump_id}.{name}", 0.0)
                )
        await stack.enter_async_context(drives)
        assert drives.bserver
        self.opcua_port = drives.bserver.port

    async def show(self, readings: Floats) -> None:
        """Serve these readings, given as [signal, pump]."""
        self._words = np.ascontiguousarray(readings[:_ON_MODBUS].T, dtype=">f4").view(">u2").ravel().tolist()
        for node, value in zip(self._nodes, readings[_ON_MODBUS:].ravel().tolist(), strict=True):
            await node.write_value(value)


def _port(server: Any) -> int:
    return int(server.sockets[0].getsockname()[1])
