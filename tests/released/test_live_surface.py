"""The names that a running service gives to InfluxDB and Prometheus stay as they were released."""

import re
import time

import numpy as np

from benchmarks import lives
from tests.support.basics import slurrywatch, wait_for
from tests.support.plants import DUTY, PUMP, RunningService, modbus_only, registers, write_life, write_plant

#: The tags, then the fields. Those of `pump` are the columns in surface.txt.
MEASUREMENTS = {
    "pump": "site pump | flow_m3h",
    "alarm": "site pump kind severity | active raised cleared message",
    "alarm_state": "site area pump kind severity | active message rank",
    "status": "site area pump | state alarm curve_flow_m3h curve_head_m",
    "curve": "site pump | flow_m3h water_head_m slurry_head_m",
    "source": "site source | up failures",
    "service": "site | pumps samples scans_missed scans_dropped store_bytes influx_backlog influx_rejected",
    "wear": "site pump | head_loss_pct efficiency_loss_pct head_loss_limit_pct head_offset_pct life_hours"
    " solids_factor extra_kwh_per_day extra_cost_per_day forecast head_loss_p10_pct head_loss_p90_pct"
    " remaining_p10_h remaining_p50_h remaining_p90_h solids_effect_pct limit_date",
}
METRICS = (
    "pumps samples_total scans_missed_total scans_dropped_total store_bytes influx_backlog influx_rejected_total"
    " source_up source_failures_total alarms_active"
)


def test_measurements_and_metrics(tmp_path, own, plc, influxd):
    database, life = influxd.new_database(), lives.simulate(4, life=500, shape="linear")
    changes = {
        "influxdb": {"url": influxd.url, "database": database},
        f"{PUMP}/area": "Mill",
        "site/energy_price": "0.1 /kWh",
    }
    plant_file = write_plant(tmp_path, modbus_only(plc.port) | changes)
    worn = slice(int(np.argmax(life.head_loss > 0.085)))
    slurrywatch(
        "import",
        plant_file,
        write_life(tmp_path / "h.csv", life, worn, end=round(1000 * time.time()) - 3_600_000),
    )
    plc.units[1] = registers(DUTY)
    service = own(RunningService(plant_file))

    def lacking():
        for measurement, names in MEASUREMENTS.items():
            for kind, wanted in zip(("tag", "field"), names.split("|"), strict=True):
                rows = influxd.query(database, f'SHOW {kind} KEYS FROM "{measurement}"')
                yield from (
                    (measurement, name) for name in set(wanted.split()) - {row[f"{kind}Key"] for row in rows}
                )

    wait_for(lambda: not list(lacking()))
    assert set(METRICS.split()) <= set(
        re.findall(r"^slurrywatch_(\w+)", service.http.get("/metrics").text, re.M)
    )
