"""Events that a person logs."""

import pytest

from slurrywatch.errors import InputError
from slurrywatch.service.logbook import checked_event, log
from slurrywatch.store import events
from slurrywatch.store.database import Database
from tests.support.plants import PUMP, warman_plant


@pytest.mark.parametrize(
    ("kind", "key", "given", "prompt"),
    [
        ("density", "density", "1.46", "such as '1.46 t/m3'"),
        ("density", "density", "1,46", "such as '1,46 t/m3'"),
        ("density", "density", "1460", "such as '1460 kg/m3'"),
        ("density", "density", "14.6", "must be between 400 kg/m3 and 6000 kg/m3"),
        ("sieve", "d50", "0.3", "such as '0.3 mm'"),
        ("sieve", "d50", "150", "such as '150 µm'"),
        ("inspection", "head_loss", "0", "such as '0 %'"),
    ],
)
def test_a_bare_number_is_prompted_with_a_unit_that_fits_it(tmp_path, kind, key, given, prompt):
    with pytest.raises(InputError, match=prompt):
        checked_event(warman_plant(tmp_path), "P-101", {"kind": kind, key: given})


def test_one_rebuild_is_logged_once(tmp_path):
    plant = warman_plant(tmp_path, {f"{PUMP}/events": [{"time": "2026-01-05 08:00", "kind": "rebuild"}]})
    with Database(plant.store.path, create=True) as db:

        def enter(kind, time):
            log(plant, db, checked_event(plant, "P-101", {"kind": kind, "time": time}), "")

        enter("rebuild", "2026-03-02 08:00")
        enter("rebuild", "2026-03-02 08:00")
        for time, first in (
            ("2026-03-02 08:00:02", "2026-03-02 08:00"),
            ("2026-03-01 20:00", "2026-03-02 08:00"),
            ("2026-01-05 09:00", "2026-01-05 08:00"),
        ):
            with pytest.raises(InputError, match=f"already logged at {first}"):
                enter("rebuild", time)
        enter("adjustment", "2026-03-02 09:00")
        enter("rebuild", "2026-03-03 08:00")
        assert [event.kind for event in events.read(db)] == ["rebuild", "adjustment", "rebuild"]
