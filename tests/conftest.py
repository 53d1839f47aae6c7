from contextlib import ExitStack, closing

import pytest
from hypothesis import settings

from tests.support.faulty import FaultyPlc
from tests.support.peers import Influxd, build_libmodbus_server
from tests.support.plants import HEALTHY, registers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def own():
    """Returns its argument, and closes it after the test."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture(scope="session")
def libmodbus(tmp_path_factory):
    return build_libmodbus_server(tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture(scope="session")
def influxd(tmp_path_factory):
    with closing(Influxd(tmp_path_factory.mktemp("influxd"))) as server:
        yield server


@pytest.fixture
def plc(own):
    """A healthy Warman pump, all on one Modbus TCP unit."""
    return own(FaultyPlc({1: registers(HEALTHY)}))
