"""However a history is cut by restarts, kills, renames and imports, the store ends up as after one unbroken run."""

import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from collector.readings import Quality
from slurrywatch import load_plant
from slurrywatch.history.importing import Importer
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.report.stored import stored_report_data
from slurrywatch.store import alarms, samples, wear
from slurrywatch.store.database import Database
from tests.support.hand_fed import HandFedService
from tests.support.plants import (
    DUTY,
    HEALTHY,
    START,
    STOPPED,
    changed,
    readings_for,
    warman_data,
    write_plant,
)

CHANNELS = list(DUTY)


def random_rows(random, count, wear_by_the_end):
    """Upsets, stops, and instruments that fail, freeze or drop out, each for a random while."""
    rows = []
    while len(rows) < count:
        trouble, signal = random.integers(12), random.choice(CHANNELS[:5])
        for _ in range(random.integers(1, 50) if rows else 40):
            duty = {1: DUTY, 2: STOPPED, 3: HEALTHY | {"flow": 1300}, 4: HEALTHY | {"speed": 0}}.get(
                trouble, HEALTHY
            )
            row = {
                name: value * (1 + random.normal(0, 0.002) * (name != "speed"))
                for name, value in duty.items()
            }
            row["discharge_pressure"] *= 1 - wear_by_the_end * len(rows) / count
            if rows and trouble in (5, 6):
                row |= rows[-1] if trouble == 6 else {signal: rows[-1][signal]}
            if trouble == 7:
                row[signal] = Quality.BAD
            if trouble == 8:
                row = (
                    dict.fromkeys(row, Quality.NO_ANSWER)
                    if random.random() < 0.4
                    else row | {"suction_pressure": -30}
                )
            rows.append(
                row
                if len(rows) >= 40 or trouble == 0
                else {n: v * (1 + random.normal(0, 0.002)) for n, v in HEALTHY.items()}
            )
    return rows[:count]


class Case:
    def __init__(self, folder, seed, step, count=360):
        self.random, self.folder, self.names = np.random.default_rng(seed), folder, ["P-1", "P-2"]
        self._step, self._former = step, []
        own = [random_rows(self.random, count, 0.15 * (step > 100)) for _ in self.names]
        rows = [
            {(p, s): v for p, row in zip(self.names, pair, strict=True) for s, v in row.items()}
            for pair in zip(*own, strict=True)
        ]
        self.readings = readings_for(
            Pipeline(self.plant()), rows, step, START + int(self.random.integers(3600)) * 1000
        )
        self.readings.times[self.random.integers(count) :] += 5000 * self.random.choice([0, step, 3600])

    def plant(self):
        data = changed(warman_data(), {"scan": f"{self._step} s"})
        pump = data["pumps"]["P-101"]
        data["pumps"] = {self.names[0]: pump | {"renamed_from": self._former}, self.names[1]: pump}
        return load_plant(write_plant(self.folder, data=data))

    def rename(self):
        self._former.append(self.names[0])
        self.names[0] += "x"

    def pieces(self, count):
        edges = [0, *np.unique(self.random.integers(1, len(self.readings.times), count)).tolist(), None]
        return [slice(*pair) for pair in pairwise(edges)]

    def load(self, rows):
        plant = self.plant()
        with Database(plant.store.path, create=True) as db:
            Importer(plant, db).load([self.readings.rows(rows)])

    def assert_as_unbroken(self, pieces):
        plant = self.plant()
        pipeline, outcomes = Pipeline(plant), []
        for rows, live in pieces:
            part = self.readings.rows(rows)
            scale = [1000 if live and signal == "density" else 1 for _, signal in pipeline.channels]
            outcomes.append(pipeline.process(replace(part, values=part.values * scale), live=live))
        end = int(self.readings.times[-1])

        def story(found):
            return {
                (a.pump, a.kind, a.subject, a.severity, a.raised, a.cleared or end) for a in found if a.pump
            }

        with Database(plant.store.path) as db:
            samples.regroup_all(db, RollUp(plant))
            expected = {alarm.id: alarm for outcome in outcomes for alarm in outcome.alarms}
            assert story(alarms.between(db, 0, end)) == story(expected.values()) != set()
            for index, pump in enumerate(stored_report_data(plant, db, 0, samples.FOREVER).pumps):
                state, seconds = (
                    np.vstack([o.samples[name] for o in outcomes])[:, index] for name in ("state", "seconds")
                )
                assert samples.read(db, pump.id)["state"][:, 0].tolist() == state.tolist()
                assert pump.running_hours == pytest.approx(seconds[state >= 2].sum() / 3600, rel=1e-5)
                hours = [
                    hour for outcome in outcomes for pump_id, hour in outcome.hours if pump_id == pump.id
                ]
                stored = wear.read_hours(db, pump.id, 0, samples.FOREVER, 10_000)
                assert [(h.start, h.running, h.clear and h.clear.samples) for h in stored] == [
                    (h.start, pytest.approx(h.running), h.clear and h.clear.samples) for h in hours
                ]
                found, unbroken = (
                    (each.tracker.age, *(each.head_loss or ()))
                    for each in (pump.assessment, pipeline.wear.assessment(index))
                )
                assert found == pytest.approx(unbroken, abs=1e-6)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 6))))
def test_restarts_kills_renames_and_imports_in_turn(tmp_path, seed):
    case, pieces = Case(tmp_path, seed, step=[2, 45, 500][seed % 3]), []
    for rows in case.pieces(7):
        if case.random.random() < 0.25:
            case.rename()
        how = case.random.choice(["import", "stop", "kill"])
        pieces.append((rows, how != "import"))
        if how == "import":
            case.load(rows)
        else:
            service = HandFedService(case.plant(), now=int(case.readings.times[max(rows.start - 1, 0)]))
            service.feed(case.readings.rows(rows))
            getattr(service, how)()
    case.assert_as_unbroken(pieces)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 8))))
@pytest.mark.parametrize("order", ["any", "growing"])
def test_imports_in_any_order_or_of_a_growing_file(tmp_path, seed, order):
    case = Case(tmp_path, 100 + seed, step=[2, 45, 500, 3600][seed % 4])
    pieces = case.pieces(6)
    for index in case.random.permutation(len(pieces)) if order == "any" else range(len(pieces)):
        case.load(pieces[index] if order == "any" else slice(pieces[index].stop))
    case.assert_as_unbroken([(slice(None), False)])
