import pytest

from tests.slurrywatch.wear.one_life import LIFE
from tests.slurrywatch.wear.test_wear import Run
from tests.support.plants import warman_plant


@pytest.fixture(scope="package")
def plant(tmp_path_factory):
    return warman_plant(tmp_path_factory.mktemp("plant"))


@pytest.fixture(scope="package")
def hours(tmp_path_factory):
    return [hour for _, hour in Run(tmp_path_factory.mktemp("hours"), LIFE).hours]
