"""The yardstick: one pymodbus read and one 24-field Point for each pump and second, and nothing else."""

import asyncio
import sys
import time

from influxdb_client import Point
from pymodbus.client import AsyncModbusTcpClient


async def poll(client, number, floats):
    for pump in range(10):
        reply = await client.read_holding_registers(2 * floats * pump, count=2 * floats)
        values = client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)
        point = Point("pump").tag("site", "plant").tag("pump", f"P-{number}-{pump}").time(time.time_ns())
        for index in range(24):
            point.field(f"field_{index}", values[index % floats])
        point.to_line_protocol()


async def main(floats, ports):
    clients = [AsyncModbusTcpClient("127.0.0.1", port=int(port)) for port in ports]
    await asyncio.gather(*(client.connect() for client in clients))
    while True:
        await asyncio.gather(*(poll(client, number, floats) for number, client in enumerate(clients)))
        await asyncio.sleep(1 - time.time() % 1)


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]), sys.argv[2:]))
