"""The Warman example, changed as a test needs, and the service running on it."""

import copy
import signal
import subprocess
import sys

import httpx
import numpy as np
import pandas
import yaml

from collector.readings import Quality, Readings
from slurrywatch import load_plant
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.basics import WARMAN, end, free_port, wait_for
from tests.support.peers import float_words

START = 1_772_449_200_000  # 2026-03-02 11:00 UTC

#: The Warman duty, in the units of its plant file.
DUTY = {
    "suction_pressure": -25.09,
    "discharge_pressure": 421.73,
    "flow": 2160,
    "density": 1.452,
    "motor_power": 462.3,
    "speed": 450,
}
#: The same with 50 kPa more at both gauges, which raises no alarm.
HEALTHY = DUTY | {"suction_pressure": 24.91, "discharge_pressure": 471.73}
STOPPED = DUTY | {"suction_pressure": 20, "discharge_pressure": 20, "flow": 0, "motor_power": 0, "speed": 0}
#: Silva 2011, annex II, with the exact NPSHa and V_L for water at 35 °C.
WARMAN_RESULTS = {
    "head_m": (33.4, 0.05),
    "efficiency_pct": (66.3, 0.05),
    "head_ratio": (0.85, 0.005),
    "efficiency_ratio": (0.85, 0.005),
    "head_ratio_expected": (0.85, 0.005),
    "npsha_m": (6.12, 0.005),
    "velocity_ms": (4.77, 0.005),
    "deposition_velocity_ms": (3.69, 0.005),
}
PUMP = "pumps/P-101"


def assert_warman(values):
    for field, (expected, tolerance) in WARMAN_RESULTS.items():
        assert abs(float(values[field]) - expected) <= tolerance, (field, values[field])


def warman_data():
    data = yaml.safe_load((WARMAN / "plant.yaml").read_text())
    data["curves"]["16/14-AH"]["file"] = str(WARMAN / "curve.csv")
    return data


def changed(data, changes):
    """Each key of `changes` is a path such as `pumps/P-101/line`. None removes it."""
    data = copy.deepcopy(data)
    for path, value in changes.items():
        *parents, last = path.split("/") if isinstance(path, str) else path
        section = data
        for parent in parents:
            section = section.setdefault(parent, {})
        if value is None:
            section.pop(last, None)
        else:
            section[last] = copy.deepcopy(value)
    return data


def write_plant(folder, changes=None, data=None):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(changed(data or warman_data(), changes or {}), sort_keys=False))
    return path


def warman_plant(folder, changes=None):
    return load_plant(write_plant(folder, changes))


def readings_for(pipeline, rows, step=1.0, start=START):
    """Each row maps a signal, or a (pump, signal), to a number or to a Quality."""
    cells = [
        [row.get(channel, row.get(channel[1], Quality.MISSING)) for channel in pipeline.channels]
        for row in rows
    ]
    values = [[np.nan if isinstance(cell, Quality) else cell for cell in row] for row in cells]
    quality = [[cell if isinstance(cell, Quality) else Quality.GOOD for cell in row] for row in cells]
    times = start + np.round(np.arange(len(rows)) * step * 1000).astype(np.int64)
    return Readings(times, np.array(values, dtype=float), np.array(quality, dtype=np.uint8))


def process(plant, rows, step=1.0):
    pipeline = Pipeline(plant)
    return pipeline.process(readings_for(pipeline, rows, step), live=False)


def last_values(plant, row, pump=0):
    samples = process(plant, [row]).samples
    return {column: float(samples[column][-1, pump]) for column in samples.columns}


def write_history(path, rows, step=60, start=START):
    columns = {name: signal["column"] for name, signal in warman_data()["pumps"]["P-101"]["signals"].items()}
    lines = ["time," + ",".join(columns.values())]
    for index, row in enumerate(rows):
        time = np.datetime64(start + round(index * step * 1000), "ms")
        lines.append(f"{time}Z," + ",".join(str(row[name]) for name in columns))
    path.write_text("\n".join(lines) + "\n")
    return path


def registers(duty):
    """The holding registers of `modbus_only`."""
    floats = float_words(duty["suction_pressure"], duty["discharge_pressure"], duty["flow"])
    return dict(
        enumerate(
            [*floats, round(duty["density"] * 1000), 0, *float_words(duty["motor_power"], duty["speed"])]
        )
    )


def modbus_only(port):
    """Changes that put the whole Warman pump on one PLC, and make everything quick."""
    return {
        "scan": "200 ms",
        "web/listen": f"127.0.0.1:{free_port()}",
        "alarms": {"on_delay": "1 s", "off_delay": "1 s", "start_delay": "1 s"},
        "sources/plc/port": port,
        "sources/drive": None,
        f"{PUMP}/signals/motor_power": {
            "source": "plc",
            "holding": 8,
            "type": "float32",
            "unit": "kW",
            "column": "JT-101",
        },
        f"{PUMP}/signals/speed": {
            "source": "plc",
            "holding": 10,
            "type": "float32",
            "unit": "rpm",
            "column": "ST-101",
        },
    }


class RunningService:
    """`slurrywatch run` as a process of its own."""

    def __init__(self, plant_file, *flags, url=None, client=None, **options):
        self.plant_file, self._flags, self._options = plant_file, flags, options
        self.url = url or "http://" + yaml.safe_load(plant_file.read_text())["web"]["listen"]
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False, **(client or {}))
        self.start()

    def start(self):
        self.log_file = self.plant_file.parent / f"service-{self.url.rpartition(':')[2]}.log"
        with self.log_file.open("a") as log:
            command = [sys.executable, "-m", "slurrywatch", "run", self.plant_file, *self._flags]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._options)
        wait_for(self._is_up, 90)

    def _is_up(self):
        assert self.process.poll() is None, self.log
        try:
            return self.http.get("/healthz").is_success
        except httpx.TransportError:
            return False

    @property
    def log(self):
        return self.log_file.read_text()

    def get(self, path, **query):
        return self.http.get(f"/api/v1/{path}", params=query).raise_for_status().json()

    def values(self, pump=0):
        return self.get("pumps")[pump]["values"]

    def alarms(self, kind=None):
        return [alarm for alarm in self.get("alarms") if kind in (None, alarm["kind"])]

    def metric(self, name):
        lines = self.http.get("/metrics").text.splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(30)

    def close(self):
        end(self.process)


def write_life(path, life, rows=slice(None), end=None):
    """A simulated life as a history file, moved so that its last row is at `end`."""
    columns = {
        signal["column"]: life.signals[name][rows]
        for name, signal in warman_data()["pumps"]["P-101"]["signals"].items()
    }
    times = life.times[rows] + (end - life.times[rows][-1] if end else 0)
    pandas.DataFrame({"time": times, **columns}).to_csv(path, index=False, float_format="%.6g")
    return path


ODD_NAME = "P<b>1</b>, 'north'"


def renamed(changes, name=ODD_NAME):
    data = changed(warman_data(), changes)
    data["pumps"] = {name: data["pumps"]["P-101"]}
    return data


def noisy(count, seed=0):
    random = np.random.default_rng(seed)
    return [
        {k: v if k == "speed" else v * (1 + random.normal(0, 0.003)) for k, v in HEALTHY.items()}
        for _ in range(count)
    ]
