"""How long a pump's trends take to draw in Chromium, from the click to the painted frame: python -m benchmarks.trends

Two pumps have a day of samples at 1 Hz and ten years of hours, with an alarm a day. The service is scanning meanwhile.
"""

import os
import shutil
import statistics
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from slurrywatch import load_plant
from slurrywatch.model.alarm import Alarm
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.store import alarms, rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.web.pages.trend_view import PENS
from tests.support.faulty import FaultyPlc
from tests.support.plants import (
    HEALTHY,
    RunningService,
    changed,
    modbus_only,
    noisy,
    readings_for,
    registers,
    warman_data,
    write_plant,
)

HOUR = 3_600_000
RANGES = {"1 h": 1, "8 h": 8, "24 h": 24, "30 d": 720, "1 year": 8760, "10 years": 87_600}
VIEWS = {
    "8 pens": "",
    "8 pens, two pumps": "&compare=P-102",
    f"{len(PENS)} pens, two pumps": "&compare=P-102" + "".join(f"&pen={pen}" for pen in PENS),
}
REPEATS = 5
DRAW = """address => new Promise((resolve) => {
  const started = performance.now();
  const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - started)));
  document.addEventListener("trendsdrawn", painted, { once: true });
  go(address);
})"""


def fill(plant):
    now, pipeline, roll_up = 1000 * round(time.time()), Pipeline(plant), RollUp(plant)
    day = pipeline.process(readings_for(pipeline, noisy(86_400), start=now - 24 * HOUR), live=False).samples
    hours = roll_up(day).rows(slice(1, -1))
    with Database(plant.store.path, create=True) as db, db.transaction():
        for start in range(0, 86_400, 600):  # in parts of the size that the service stores
            part = day.rows(slice(start, start + 600))
            samples.add_series(db, samples.series_rows(part), part.columns, for_influx=False)
        rollups.merge(db, roll_up(day), day.times)
        times = int(day.times[0]) // HOUR * HOUR - HOUR * np.arange(87_576, 0, -1)
        rollups.merge(db, replace(hours.rows(np.arange(len(times)) % len(hours.times)), times=times), times)
        for pump_id in plant.pumps:
            past = times[::24].tolist()
            alarms.save(
                db, (Alarm(pump_id, "cavitation", "warning", t, "Near.", "", t + 60_000) for t in past)
            )


def main():
    with TemporaryDirectory() as folder, closing(FaultyPlc({1: registers(HEALTHY)})) as plc:
        data = changed(warman_data(), modbus_only(plc.port) | {"scan": "1 s"})
        data["pumps"]["P-102"] = data["pumps"]["P-101"]
        plant_file = write_plant(Path(folder), data=data)
        fill(load_plant(plant_file))
        with closing(RunningService(plant_file)) as service, sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--disable-background-networking", "--disable-component-update"],
            )
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            page.goto(f"{service.url}/pump?pump=P-101")
            page.wait_for_selector(".js-plotly-plot")
            print(
                f"Seconds: the median of {REPEATS}, and the slowest. Load average: {os.getloadavg()[0]:.1f}.\n"
            )
            print("| Range | " + " | ".join(VIEWS) + " |\n" + "| --- " * (1 + len(VIEWS)) + "|")
            for name, hours in RANGES.items():
                cells = []
                for query in VIEWS.values():
                    seconds = []
                    for _ in range(REPEATS):
                        page.evaluate(DRAW, "?pump=P-101&hours=0.01&pen=head_m")  # so that all is drawn anew
                        page.wait_for_timeout(300)
                        seconds.append(page.evaluate(DRAW, f"?pump=P-101&hours={hours}{query}") / 1000)
                    cells.append(f"{statistics.median(seconds):.2f} ({max(seconds):.2f})")
                print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
