"""The service, given its scans by hand up to the present, writing to a real InfluxDB."""

import time

from slurrywatch import load_plant
from slurrywatch.alarms.health import Fault
from tests.support.hand_fed import HandFedService
from tests.support.plants import changed, modbus_only, readings_for, warman_data, write_plant

LOST_PLC = Fault("communication", "plc", "warning", "No answer from plc.")


def with_a_policy(influxd):
    """A new database, written to under a retention policy that is not its default."""
    database = influxd.new_database()
    influxd.query(
        database, rf'CREATE RETENTION POLICY "one \"year\"" ON {database} DURATION 52w REPLICATION 1'
    )
    return {"url": influxd.url, "database": database, "retention_policy": 'one "year"'}


def plant_with(folder, pumps, influxdb, changes):
    """`pumps` gives each pump's name, and the keys in which it differs from the Warman pump."""
    data = changed(warman_data(), modbus_only(502) | {"influxdb": influxdb} | changes)
    warman = data["pumps"]["P-101"]
    data["pumps"] = {name: warman | own for name, own in pumps.items()}
    return load_plant(write_plant(folder, data=data))


def run(plant, duties, faults=(), ago=0):
    """A scan for each of `duties`, which maps pumps to signals. The last is `ago` seconds old."""
    start = round(1000 * (time.time() - ago - (len(duties) - 1) * plant.scan))
    start -= start % round(1000 * plant.scan)
    service = HandFedService(plant, start)
    service.monitor.faults = lambda: list(faults)
    rows = [
        {(pump, signal): value for pump, duty in scan.items() for signal, value in duty.items()}
        for scan in duties
    ]
    readings = readings_for(service, rows, plant.scan, start)
    for row in range(len(rows)):
        service.feed(readings.rows(slice(row, row + 1)))
        if row % 10 == 9 or row == len(rows) - 1:
            while not service.monitor.influx_sender.step():
                pass
    service.kill()
