"""When each alarm is raised and cleared."""

import pytest

from collector.readings import Quality
from slurrywatch.pipeline.pipeline import Pipeline
from tests.support.plants import DUTY, HEALTHY, PUMP, START, STOPPED, process, readings_for, warman_plant


def at_velocity_ratio(ratio):
    return HEALTHY | {"flow": 2160 * ratio / 1.2948}


def story(outcome, kind=None):
    """(kind, severity, second raised, second cleared) of each alarm."""
    alarms = {alarm.id: alarm for alarm in outcome.alarms if kind in (None, alarm.kind)}
    return [
        (a.kind, a.severity, (a.raised - START) / 1000, a.cleared and (a.cleared - START) / 1000)
        for a in alarms.values()
    ]


def test_a_healthy_pump_raises_nothing(tmp_path):
    assert process(warman_plant(tmp_path), [HEALTHY] * 100).alarms == []


@pytest.mark.parametrize(
    ("row", "kind", "severity", "words"),
    [
        (DUTY, "cavitation", "warning", "6.12 m against 6.00 m"),
        (DUTY | {"suction_pressure": -30}, "cavitation", "critical", "is cavitating"),
        (at_velocity_ratio(0.9), "deposition", "warning", "above 1668 m³/h"),
        (at_velocity_ratio(0.6), "deposition", "critical", "0.60 times"),
        (at_velocity_ratio(1.4), "high_velocity", "advisory", "1.40 times"),
        (at_velocity_ratio(1.05), "off_bep", "advisory", "outside the good region"),
        (HEALTHY | {"motor_power": 600}, "overload", "warning", "570 kW, 104 %"),
        (HEALTHY | {"motor_power": 660}, "overload", "critical", "114 %"),
        (HEALTHY | {"density": 0.5}, "instrument", "warning", "reads 0.5 t/m3"),
        (HEALTHY | {"flow": Quality.BAD}, "instrument", "warning", "flow signal"),
        (HEALTHY | {"motor_power": 200}, "instrument", "warning", "cannot all be true"),
    ],
)
def test_each_kind_waits_for_its_delays_and_gives_its_numbers(tmp_path, row, kind, severity, words):
    outcome = process(warman_plant(tmp_path), [row] * 3 + [at_velocity_ratio(1.2)] * 5, step=10)
    assert story(outcome, kind) == [(kind, severity, 10, 60)]
    assert words in next(alarm.message for alarm in outcome.alarms if alarm.kind == kind)


def test_short_excursions_raise_nothing(tmp_path):
    assert process(warman_plant(tmp_path), ([DUTY] * 10 + [HEALTHY]) * 5).alarms == []


def test_hovering_at_the_limit_gives_one_alarm(tmp_path):
    rows = ([at_velocity_ratio(0.99)] * 15 + [at_velocity_ratio(1.02)] * 60) * 3
    assert story(process(warman_plant(tmp_path), rows), "deposition") == [("deposition", "warning", 10, None)]


def test_one_severity_is_active_at_a_time(tmp_path):
    rows = [at_velocity_ratio(0.9)] * 20 + [at_velocity_ratio(0.6)] * 20 + [at_velocity_ratio(0.8)] * 700
    assert [entry[1:] for entry in story(process(warman_plant(tmp_path), rows), "deposition")] == [
        *[("warning", 10, 30), ("critical", 30, 669), ("warning", 669, None)]
    ]


def test_silence_while_stopped_or_starting(tmp_path):
    drained = STOPPED | {"density": 0.1}
    rows = [drained] * 60 + [DUTY] * 50 + [drained] * 5
    assert story(process(warman_plant(tmp_path), rows)) == [("cavitation", "warning", 100, 110)]


def test_coasting_to_a_stop_raises_nothing(tmp_path):
    def slowed(share):
        return {
            k: v * share ** {"flow": 1, "speed": 1, "density": 0, "motor_power": 3}.get(k, 2)
            for k, v in HEALTHY.items()
        }

    rows = [HEALTHY] * 20 + [slowed(1 - second / 90) for second in range(91)]
    assert process(warman_plant(tmp_path), rows).alarms == []


def test_an_alarm_outlasts_its_data(tmp_path):
    rows = [DUTY] * 15 + [dict.fromkeys(DUTY, Quality.NO_ANSWER)] * 200
    assert story(process(warman_plant(tmp_path), rows)) == [("cavitation", "warning", 10, None)]


def test_a_water_flush_clears_deposition(tmp_path):
    rows = [at_velocity_ratio(0.9)] * 3 + [at_velocity_ratio(0.9) | {"density": 0.995}] * 5
    assert story(process(warman_plant(tmp_path), rows, step=10), "deposition") == [
        ("deposition", "warning", 10, 60)
    ]


@pytest.mark.parametrize(
    ("changes", "raised"),
    [
        ({"alarms/cavitation/on_delay": "3 s"}, [3]),
        ({"alarms/cavitation/on_delay": "3 s", f"{PUMP}/alarms/on_delay": "5 s"}, [5]),
        ({f"{PUMP}/alarms/on_delay": "5 s", f"{PUMP}/alarms/cavitation/on_delay": "7 s"}, [7]),
        ({f"{PUMP}/alarms/cavitation/enabled": False}, []),
        ({"alarms/cavitation": {"margin": "0.1 m", "margin_share": "1 %"}}, []),
    ],
)
def test_the_nearest_setting_wins(tmp_path, changes, raised):
    assert [entry[2] for entry in story(process(warman_plant(tmp_path, changes), [DUTY] * 20))] == raised


def test_an_active_alarm_is_carried_on_from(tmp_path):
    plant = warman_plant(tmp_path)
    (alarm,) = process(plant, [DUTY] * 20).alarms
    restarted = Pipeline(plant, [alarm])
    readings = readings_for(restarted, [DUTY] * 20 + [HEALTHY] * 40, start=START + 60_000)
    assert restarted.process(readings, live=False).alarms == [alarm.cleared_at(START + 110_000)]
