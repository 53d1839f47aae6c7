"""Grafana's own code from npm, which says what a dashboard would show on a real InfluxDB's answers."""

import json
import subprocess
from pathlib import Path

from tests.support.basics import end, missing, program

FOLDER = Path(__file__).parent / "grafana_code"


class GrafanaCode:
    def __init__(self):
        if not (FOLDER / "node_modules").exists():
            missing("Grafana's code from npm (make grafana-code)")
        self._process = subprocess.Popen(
            [program("node"), FOLDER / "open.js"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def open(self, dashboards, source, address):
        """The page at an address such as /d/UID?var-site=S. Panels are keyed by "type: title"."""
        request = {
            "dashboards": dashboards,
            "address": address,
            "url": source["url"],
            "database": source["jsonData"]["dbName"],
            "sourceInterval": source["jsonData"]["timeInterval"],
        }
        print(json.dumps(request), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith("answer "):
                page = json.loads(line.removeprefix("answer "))
                assert "error" not in page, page["error"]
                return page
        raise RuntimeError("node ended")

    def close(self):
        end(self._process)
