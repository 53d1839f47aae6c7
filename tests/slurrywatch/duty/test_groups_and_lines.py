"""Pumps in series and in parallel, the line against its design, and the alarms that go with them."""

import numpy as np
import pytest

from collector.readings import Quality
from slurrywatch import InputError, load_plant
from slurrywatch.history.importing import Importer
from slurrywatch.history.recompute import recompute
from slurrywatch.store import samples
from slurrywatch.store.database import Database
from tests.support.plants import (
    DUTY,
    HEALTHY,
    PUMP,
    START,
    STOPPED,
    changed,
    last_values,
    process,
    readings_for,
    warman_data,
    warman_plant,
    write_plant,
)


def pair(folder, arrangement, changes=None):
    data = warman_data()
    data["pumps"]["P-102"] = changed(data["pumps"]["P-101"], {"line": None})
    data["groups"] = {"g": {"arrangement": arrangement, "pumps": ["P-101", "P-102"]}}
    return load_plant(write_plant(folder, changes, data))


def second(row):
    return {("P-102", signal): value for signal, value in row.items()}


def raised(plant, row):
    return {(alarm.pump, alarm.kind, alarm.severity) for alarm in process(plant, [row] * 3, step=20).alarms}


def test_a_train_shares_its_meter_and_hands_its_pressure_on(tmp_path):
    own = {
        f"pumps/P-102/{key}": None
        for key in ("suction", "signals/flow", "signals/density", "signals/suction_pressure")
    }
    plant = pair(tmp_path, "series", own | {"pumps/P-102/max_inlet_pressure": "450 kPa"})
    row = HEALTHY | second(
        {"suction_pressure": 471.73, "discharge_pressure": 471.73 + 33.4 * 1.452 * 9.80665}
    )
    assert plant.pumps["P-102"].signals["suction_pressure"].column == "PT-101B"
    first, last = (last_values(plant, row, index) for index in (0, 1))
    assert (last["head_m"], last["flow_m3h"], last["npsha_m"] - first["npsha_m"]) == pytest.approx(
        (33.4, 2160, 33.4), abs=0.02
    )
    assert np.isnan(first["line_resistance_ratio"])
    assert raised(plant, row) == {("P-102", "inlet_pressure", "critical")}
    slow = raised(plant, row | {"flow": 1500})
    assert {alarm for alarm in slow if alarm[1] == "deposition"} == {("P-102", "deposition", "warning")}


def test_parallel_pumps_fill_one_line(tmp_path):
    plant = pair(tmp_path, "parallel", {f"{PUMP}/line/bore": "566 mm"})
    assert last_values(plant, HEALTHY)["velocity_ms"] == pytest.approx(4.77, abs=0.01)
    assert raised(plant, HEALTHY) == set()
    assert raised(plant, STOPPED | second(HEALTHY)) == {("P-102", "deposition", "critical")}
    assert ("P-102", "no_delivery", "critical") in raised(plant, HEALTHY | second({"flow": 0, "speed": 380}))


def test_one_pumps_lost_data_clears_no_alarm_of_its_line_or_its_mate(tmp_path):
    plant = pair(tmp_path, "parallel", {f"{PUMP}/line/bore": "566 mm"})
    idle = second(HEALTHY | {"flow": 0, "speed": 380})
    rows = [HEALTHY | idle] * 3 + [dict.fromkeys(HEALTHY, Quality.NO_ANSWER) | idle] * 9
    alarms = process(plant, rows, step=20).alarms
    assert {("P-101", "deposition"), ("P-102", "no_delivery")} <= {(a.pump, a.kind) for a in alarms}
    assert [alarm for alarm in alarms if alarm.cleared] == []


SHARED_METER = {
    "groups/g/signals/flow": {"column": "FT", "unit": "m3/h"},
    f"{PUMP}/signals/flow": None,
    "pumps/P-102/signals/flow": None,
}


def test_one_meter_is_apportioned_by_the_curves(tmp_path):
    plant = pair(tmp_path, "parallel", SHARED_METER)
    # On H = 44·n² − 13.09·Q², 600 l/s at full speed and this at 97 % give the same head.
    slower = 3600 * np.sqrt((44 * 0.97**2 - 39.29) / 13.09)
    row = HEALTHY | {"flow": 2160 + slower} | second({"speed": 450 * 0.97})
    assert [last_values(plant, row, index)["flow_m3h"] for index in (0, 1)] == pytest.approx(
        [2160, slower], abs=3
    )
    assert np.isnan(last_values(plant, row)["head_loss_pct"])
    alone = last_values(plant, HEALTHY | second({"speed": 0, "motor_power": 0}))
    assert (alone["flow_m3h"], alone["head_loss_pct"]) == (2160, 0)
    assert ("P-102", "no_delivery", "critical") in raised(plant, HEALTHY | second({"speed": 380}))


def test_recompute_knows_the_other_pumps_of_a_line(tmp_path):
    plant = pair(tmp_path, "parallel", SHARED_METER)
    with Database(plant.store.path, create=True) as db:
        importer = Importer(plant, db)
        importer.load([readings_for(importer, [HEALTHY | {"flow": 4320}] * 5)])
        assert recompute(plant, db, "P-102", START) == 5
        assert samples.read(db, "P-102")["flow_m3h"].ravel() == pytest.approx([2160] * 5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"groups/g/pumps": ["P-101", "P-103"]}, "unknown pump 'P-103'"),
        ({"pumps/P-102/line/bore": "300 mm"}, "share one line"),
        ({"groups/g/signals/flow": {"column": "FT", "unit": "m3/h"}}, "flow meter of its own"),
        (
            SHARED_METER | {"groups/g/signals/flow": {"column": "FT", "unit": "bar"}},
            "groups.g.signals.flow.unit",
        ),
    ],
)
def test_a_wrong_group_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        pair(tmp_path, "parallel", changes)


def test_the_line_against_its_design(tmp_path):
    plant = warman_plant(tmp_path, {f"{PUMP}/line/friction_factor": 0.014})
    values = last_values(plant, DUTY)
    assert values["line_resistance_ratio"] == pytest.approx(28.3 / 28.48, abs=0.002)
    saved_head = 28.3 * (1 - ((3.69 + 0.5) / 4.775) ** 2)
    assert values["avoidable_power_kw"] == pytest.approx(462.3 * saved_head / 33.4, rel=0.01)
    bed = last_values(plant, DUTY | {"flow": 1728})
    assert (bed["line_resistance_ratio"] > 1.5, bed["avoidable_power_kw"]) == (True, 0)


@pytest.mark.parametrize(
    ("changes", "row", "expected"),
    [
        ({f"{PUMP}/material": "rubber"}, {}, ("tip_speed", "warning")),
        ({f"{PUMP}/material": "special-rubber"}, {}, None),
        ({}, {"seal_pressure": 471.73 + 40}, None),
        ({}, {"seal_pressure": 471.73 + 30}, ("gland_water", "warning")),
        ({}, {"seal_pressure": 460}, ("gland_water", "critical")),
        ({}, {"flow": 900}, ("recirculation", "warning")),
    ],
)
def test_mechanical_alarms(tmp_path, changes, row, expected):
    plant = warman_plant(
        tmp_path, changes | {f"{PUMP}/signals/seal_pressure": {"column": "PT-S", "unit": "kPa"}}
    )
    found = {alarm[1:] for alarm in raised(plant, HEALTHY | row) if alarm[1] not in ("off_bep", "deposition")}
    assert found == ({expected} if expected else set())


def test_a_shared_meter_blames_no_pump_for_a_sudden_loss(tmp_path):
    both = HEALTHY | {"flow": 4320}
    rows = [both] * 20 + [both | {"flow": 3100, "discharge_pressure": 440}] * 20
    assert "sudden" not in {
        alarm.subject for alarm in process(pair(tmp_path, "parallel", SHARED_METER), rows, 10).alarms
    }
