from contextlib import closing

import pytest

from tests.support.grafana import GrafanaCode


@pytest.fixture(scope="module")
def grafana_code():
    with closing(GrafanaCode()) as code:
        yield code
