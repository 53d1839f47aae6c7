"""The rules' queries run on a real InfluxDB. Grafana's evaluator is written in Go, so `firing` stands in for it."""

import re
import time

import pytest
import yaml

from slurrywatch.grafana import alerts
from slurrywatch.grafana.export import provisioning_files
from tests.support.influx_run import LOST_PLC, plant_with, run, with_a_policy
from tests.support.plants import DUTY, HEALTHY, ODD_NAME

SITE, MILL = "Mine (a/b) $timeFilter", "Mill {{1}} \\ [$HOME]"
SILENT = "has stopped writing to InfluxDB, or Grafana cannot read from it"


def expanded(template, labels):
    """The three forms of Go's templates that a rule may use."""

    def replace(match):
        if match["optional"]:
            return (
                match["body"].replace("{{ . }}", labels[match["optional"]])
                if labels.get(match["optional"])
                else ""
            )
        return match["quoted"] or labels.get(match["name"]) or "[no value]"

    forms = (
        r"with \.Labels\.(?P<optional>\w+) }}(?P<body>.*?){{ end",
        r'"(?P<quoted>.*?)"',
        r"(?:\.Labels\.)?(?P<name>.*?)",
    )
    return re.sub(r"{{ ?(?:" + "|".join(forms) + ") ?}}", replace, template)


def firing(influxd, plant, rules, later=0):
    """The summaries of the alerts, so many seconds from now."""
    now, found = round(time.time() + later), []
    for rule in rules:
        query, _, threshold = rule["data"]
        during = f"time >= {now - query['relativeTimeRange']['from']}s and time <= {now}s"
        last = {}
        for row in influxd.query(
            plant.influxdb.database, query["model"]["query"].replace("$timeFilter", during)
        ):
            labels = tuple((key, value) for key, value in row.items() if isinstance(value, str))
            (last[labels],) = (
                value for key, value in row.items() if key != "time" and key not in dict(labels)
            )
        test = threshold["model"]["conditions"][0]["evaluator"]
        (limit,) = test["params"]
        over = [
            labels
            for labels, value in last.items()
            if (value > limit if test["type"] == "gt" else value < limit)
        ]
        if not last and rule["noDataState"] == "Alerting":
            over = [()]
        found += [expanded(rule["annotations"]["summary"], dict(labels)) for labels in over]
    return found


@pytest.mark.parametrize("scan", ["10 s", "10 min"])
def test_the_rules_follow_the_alarms_and_a_slow_scan_is_no_silence(tmp_path, influxd, scan):
    plant = plant_with(tmp_path, {ODD_NAME: {}}, with_a_policy(influxd), {"scan": scan, "site/name": SITE})
    run(plant, [{ODD_NAME: DUTY}] * 6, [LOST_PLC], ago=plant.scan)
    rules = alerts.rules(plant)
    assert sorted(firing(influxd, plant, rules)) == [
        f"{ODD_NAME} cavitation alarm, warning",
        "plc communication alarm, warning",
    ]
    assert firing(influxd, plant, rules, later=3600) == [f"slurrywatch {SITE} {SILENT}"]


def test_a_cleared_alarm_stops_firing(tmp_path, influxd):
    plant = plant_with(tmp_path, {"P-1": {}}, with_a_policy(influxd), {"scan": "10 s"})
    run(plant, [{"P-1": DUTY}] * 6 + [{"P-1": HEALTHY}] * 9)
    rules = alerts.rules(plant)
    assert (firing(influxd, plant, rules, later=-90), firing(influxd, plant, rules)) == (
        ["P-1 cavitation alarm, warning"],
        [],
    )


def two_areas(folder, influxdb):
    pumps = {"P-1": {"area": MILL}, "P-2": {"area": "Tailings"}}
    return plant_with(folder, pumps, influxdb, {"scan": "10 s", "site/name": SITE})


def test_an_area_is_still_missed_after_days(tmp_path, influxd):
    plant = two_areas(tmp_path, with_a_policy(influxd))
    run(plant.for_area(MILL), [{"P-1": HEALTHY}] * 2, ago=3 * 86_400)
    run(plant.for_area("Tailings"), [{"P-2": HEALTHY}] * 2)
    assert firing(influxd, plant, alerts.rules(plant)) == [f"slurrywatch {SITE} {MILL} {SILENT}"]


def test_one_service_for_all_areas_is_no_silence(tmp_path, influxd):
    pumps = {"P-1": {"area": MILL}, "P-2": {}}
    plant = plant_with(tmp_path, pumps, with_a_policy(influxd), {"scan": "10 s", "site/name": SITE})
    run(plant, [dict.fromkeys(pumps, HEALTHY)] * 2)
    assert firing(influxd, plant, alerts.rules(plant)) == []


def test_a_service_that_no_plant_file_names(tmp_path, influxd):
    influxdb = {"url": influxd.url, "database": influxd.new_database()}
    other = plant_with(tmp_path / "other", {"P-1": {}}, influxdb, {"scan": "10 s", "site/name": "Quarry"})
    run(other, [{"P-1": HEALTHY}] * 2)
    found = [firing(influxd, other, alerts.rules(), later) for later in (0, 300, 2 * 86_400)]
    assert found == [[], [f"slurrywatch Quarry {SILENT}"], [f"slurrywatch {SILENT}"]]
    assert f"slurrywatch Quarry {SILENT}" in firing(
        influxd, other, alerts.rules(two_areas(tmp_path, influxdb)), 300
    )


def test_exported_rules_keep_names_as_text(tmp_path):
    files = provisioning_files(two_areas(tmp_path, {"url": "http://influx.example", "database": "d"}))
    rules = yaml.safe_load(files["alerting/slurrywatch.yaml"])["groups"][0]["rules"]
    (mill,) = (rule for rule in rules if "Mill" in rule["title"])
    assert mill["title"] == "Service silent: Mine (a/b) $$timeFilter Mill {{1}} \\ [$$HOME]"
    assert expanded(mill["labels"]["area"], {}) == "Mill {{1}} \\ [$$HOME]"
    assert len({rule["uid"] for rule in rules if len(rule["uid"]) <= 40}) == 5
