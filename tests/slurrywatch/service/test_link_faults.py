"""A source whose first poll is still under way has not failed."""

import time

import pytest

from collector.source import SourceError
from slurrywatch.alarms.health import HealthAlarms
from slurrywatch.plant.load import load_plant
from slurrywatch.service.link_faults import LinkFaults
from slurrywatch.service.wiring import wire_sources
from tests.support.plants import changed, modbus_only, warman_data, write_plant


@pytest.mark.parametrize(
    ("fails_at", "raised_at", "cause"), [(1, 3, "refused"), (8, 8, "refused"), (None, 60, "no answer yet")]
)
def test_a_slow_first_poll_is_alarmed_only_once_it_fails_or_has_taken_a_minute(
    tmp_path, fails_at, raised_at, cause
):
    plant = load_plant(write_plant(tmp_path, modbus_only(502)))
    (wired,) = sources = wire_sources(plant)
    links, health, raised = LinkFaults(plant, sources, on_delay=3), HealthAlarms(1, []), []
    for second in range(70):
        if second == fails_at:
            wired.source.fault = SourceError("refused", "link")
        links.note_scan(None)
        raised += health.update(1000 * second, links.faults)
    assert [(alarm.raised, cause in alarm.message) for alarm in raised] == [(1000 * raised_at, True)]


def test_a_unit_that_waits_behind_a_dead_one_gets_no_grace_and_is_not_called_slow(tmp_path):
    data = changed(warman_data(), modbus_only(502))
    (name,) = data["sources"]
    pump = data["pumps"]["P-101"]
    for unit in (2, 3):
        data["sources"][f"u{unit}"] = data["sources"][name] | {"unit_id": unit}
        signals = {key: signal | {"source": f"u{unit}"} for key, signal in pump["signals"].items()}
        data["pumps"][f"P-{unit}"] = pump | {"signals": signals}
    plant = load_plant(write_plant(tmp_path, data=data))
    sound, dead, _ = sources = wire_sources(plant)
    sound.source.read_at, dead.source.fault = time.monotonic(), SourceError("no reply", "unit")
    links = LinkFaults(plant, sources, on_delay=3)
    links.note_scan(None)
    assert [fault.on_delay for fault in links.faults if fault.subject in ("u2", "u3")] == [3, 3]
    sound.source.is_stale = True
    links.note_scan(None)
    (message,) = (fault.message for fault in links.faults if fault.subject == name)
    assert "waits behind units on the same link" in message
    assert "overloaded" not in message
