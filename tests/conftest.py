import gc
import logging
import re
from contextlib import ExitStack, closing

import pytest
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright

from tests.support.basics import program
from tests.support.faulty import FaultyPlc
from tests.support.peers import Influxd, build_libmodbus_server
from tests.support.plants import HEALTHY, registers

gc.set_threshold(50_000)  # as the command line does
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


_SERVER_FIXTURES = {"own", "libmodbus", "influxd", "browser", "server", "service", "mail"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _SERVER_FIXTURES.intersection(getattr(item, "fixturenames", ())):
            item.add_marker("server")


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


@pytest.fixture(scope="module")
def browser():
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--no-first-run",
    ]
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program("chromium"), args=quiet)) as chromium,
    ):
        yield chromium


@pytest.fixture
def page(browser):
    """`page.faults` gathers console errors, and requests for anything but loopback or a file."""
    with closing(browser.new_context(viewport={"width": 1400, "height": 900})) as context:
        made = context.new_page()
        made.faults = []
        made.on("console", lambda message: message.type == "error" and made.faults.append(message.text))
        made.on("pageerror", lambda error: made.faults.append(str(error)))
        made.route(
            re.compile(r"^https?://(?!127\.0\.0\.1)"),
            lambda route: (made.faults.append(route.request.url), route.abort()),
        )
        expect.set_options(timeout=30_000)
        yield made


@pytest.fixture(autouse=True)
def _log_levels():
    """A command that a test calls sets them for the whole process."""
    loggers = {log: log.level for log in map(logging.getLogger, ("slurrywatch", "collector"))}
    yield
    for log, level in loggers.items():
        log.setLevel(level)
