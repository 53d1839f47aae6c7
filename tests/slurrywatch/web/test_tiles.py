"""A pump at a glance."""

import math

import pytest

from slurrywatch.web.pages.tiles import tiles
from tests.support.hand_fed import HandFedService
from tests.support.plants import HEALTHY, readings_for, warman_plant


@pytest.mark.parametrize(("minutes", "is_shown"), [(10, False), (130, True)])
def test_no_wear_is_shown_until_an_hour_has_measured_it(tmp_path, minutes, is_shown):
    service = HandFedService(warman_plant(tmp_path))
    service.feed(readings_for(service, [HEALTHY] * minutes, step=60))
    (tile,) = tiles(service.monitor, [0])
    assert not math.isnan(tile["head_loss_pct"])
    assert math.isnan(tile.gauges[-1].value) != is_shown
    service.kill()
