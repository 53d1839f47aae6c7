"""The speed advice for the Warman pump, on a line that has no static head, so that the power goes as n³."""

import pytest

from collector.readings import Quality
from slurrywatch.web.pages.speed_advice import speed_advice
from slurrywatch.web.pages.tiles import tiles
from tests.support.hand_fed import HandFedService
from tests.support.plants import HEALTHY, PUMP, STOPPED, readings_for, warman_data, warman_plant


def advice(folder, changes, row=HEALTHY):
    service = HandFedService(warman_plant(folder, {f"{PUMP}/line/outlet_height": None, **changes}))
    service.feed(readings_for(service, [row] * 3, step=30))
    monitor = service.monitor
    text = speed_advice(monitor.display, monitor.fleet, *tiles(monitor, [0]))
    service.kill()
    return text


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        # V/V_L is 4.775 / 3.69, so V_L is reached at 347.8 rpm. The motor gives 439.2 kW, and 550 kW at 485.04 rpm.
        ({}, "Below 348 rpm, solids settle in the line. Above 485 rpm, the motor is overloaded. Not checked"),
        # 25 m/s on 1.067 m is 447.5 rpm.
        ({f"{PUMP}/material": "rubber"}, "Above 447 rpm, the impeller's tip speed is too high."),
        ({f"{PUMP}/drive/max_speed": "470 rpm"}, "470 rpm is the drive's top speed."),
        ({f"{PUMP}/drive/rated_power": None}, "Not checked, for lack of data: motor load, tip speed."),
    ],
)
def test_the_advice_names_the_limit_that_binds(tmp_path, changes, expected):
    assert expected in advice(tmp_path, changes)


def test_the_advice_says_when_two_limits_leave_no_speed(tmp_path):
    # The motor allows 450 × (400 / 439.2)^⅓ = 436.2 rpm, and the line needs 1.4 × 347.8 = 487 rpm.
    text = advice(tmp_path, {f"{PUMP}/drive/rated_power": "400 kW", "alarms/deposition/warning": 1.4})
    assert text.startswith("No speed meets every limit")
    assert "solids settle in the line. Above 436 rpm, the motor is overloaded." in text


def test_a_stopped_pump_gets_no_advice(tmp_path):
    assert advice(tmp_path, {}, STOPPED) == ""


@pytest.mark.parametrize(
    ("arrangement", "mate", "expected"),
    [
        ("parallel", HEALTHY, "No speed advice while P-102 may be running"),
        ("parallel", dict.fromkeys(HEALTHY, Quality.NO_ANSWER), "No speed advice while P-102 may be running"),
        ("parallel", STOPPED, "Run between 348 rpm and 485 rpm"),  # as for the pump alone
        ("series", HEALTHY, "No speed advice: in series"),
    ],
)
def test_a_pump_gets_a_range_only_with_the_line_to_itself(tmp_path, arrangement, mate, expected):
    changes = {
        "pumps/P-102": warman_data()["pumps"]["P-101"],
        "pumps/P-102/line/outlet_height": None,
        "groups/both": {"arrangement": arrangement, "pumps": ["P-101", "P-102"]},
    }
    row = HEALTHY | {("P-102", signal): value for signal, value in mate.items()}
    assert advice(tmp_path, changes, row).startswith(expected)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {f"{PUMP}/line": None},
            "Run at no more than 485 rpm, as the sump and the line are now. None of the",
        ),
        # 450 × 1.5 / 4.775 = 141.4 rpm, which is 27 % of the top speed.
        ({f"{PUMP}/line": {"bore": "400 mm", "deposition_velocity": "1.5 m/s"}}, "Run between 142 rpm and"),
        ({f"{PUMP}/drive/max_speed": "348 rpm"}, "Run at 348 rpm, as"),
        ({f"{PUMP}/signals/speed": {"value": "450 rpm"}}, "No speed advice: the pump's speed is fixed."),
    ],
)
def test_the_advice_gives_no_speed_without_a_reason(tmp_path, changes, expected):
    assert advice(tmp_path, changes).startswith(expected)
