"""A plant of several Warman pumps, each with columns of its own, and a history for it."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas

from tests.support.plants import DUTY, HEALTHY, START, STOPPED, changed, warman_data


def fleet_data(pump_ids):
    data = warman_data()
    pump = data["pumps"]["P-101"]
    data["pumps"] = {
        pump_id: changed(pump, {f"signals/{name}/column": f"{pump_id} {name}" for name in pump["signals"]})
        for pump_id in pump_ids
    }
    return data


def fleet_history(pump_ids, rows, step=60, start=START):
    """Each pump wears, and has stops and spells of cavitation of its own."""
    columns = {"time": start + 1000 * step * np.arange(rows)}
    for seed, pump_id in enumerate(pump_ids):
        random = np.random.default_rng(seed)
        spells = np.repeat(random.choice(3, rows // 40 + 1, p=[0.7, 0.2, 0.1]), 40)[:rows]
        for name in DUTY:
            values = np.array([duty[name] for duty in (HEALTHY, DUTY, STOPPED)], dtype=float)[spells]
            columns[f"{pump_id} {name}"] = values * (1 + random.normal(0, 0.002, rows) * (name != "speed"))
        columns[f"{pump_id} discharge_pressure"] *= np.linspace(1, 0.93, rows)
    return pandas.DataFrame(columns)


def dump(folder):
    """Every row of the store in that folder."""
    with closing(sqlite3.connect(folder / "slurrywatch.db")) as db:
        return list(db.iterdump())
