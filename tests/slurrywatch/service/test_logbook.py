"""Events that a person logs."""

import pytest

from slurrywatch.errors import InputError
from slurrywatch.service.logbook import checked_event
from tests.support.plants import warman_plant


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
