"""A pump's page, trends and plots, drawn from a store without a server."""

import re
from contextlib import ExitStack
from contextvars import copy_context
from datetime import datetime

import pytest

from collector.readings import Quality
from slurrywatch.history.importing import Importer
from slurrywatch.plant.events import milliseconds, parse_time
from slurrywatch.store.database import Database
from slurrywatch.store.trends import read_trend
from slurrywatch.web.access.users import ANYONE, current_user
from slurrywatch.web.context import Period
from slurrywatch.web.pages.pump import pump_page, pump_plots
from slurrywatch.web.pages.trend_view import TrendView
from slurrywatch.web.pages.trends import pump_trends
from tests.support.basics import ROOT
from tests.support.hand_fed import HandFedService
from tests.support.plants import HEALTHY, PUMP, START, noisy, readings_for, warman_plant

MINUTE = 60_000


def words(html):
    return " ".join(re.sub("<.*?>", " ", html).split())


class Pages:
    """`history` has the rows of each minute from which a run starts. Times are minutes since START."""

    def __init__(self, plant, db, history, step):
        importer = Importer(plant, db)
        importer.load(readings_for(importer, rows, step, START + at * MINUTE) for at, rows in history.items())
        self.db, self.service = db, HandFedService(plant)
        self.monitor, self._clock = self.service.monitor, START + 1440 * MINUTE

    def _view(self, start, end, pen="flow_m3h", pump="P-101"):
        return TrendView(
            (pump,), (pen,), Period(START + start * MINUTE, START + end * MINUTE), None, False, None, ()
        )

    def trends(self, *view, **choices):
        return pump_trends(self.monitor, self.db, self._view(*view, **choices)).body.decode()

    def now(self, row):
        """The page's words after three more scans."""
        self._clock += 3 * MINUTE
        self.service.feed(readings_for(self.service, [row] * 3, 60, self._clock))
        request = copy_context()
        request.run(current_user.set, ANYONE)
        return words(request.run(pump_page, self.monitor, self.db, 0).body.decode())

    def plot(self, start, end, group="duty"):
        return pump_plots(self.monitor, self.db, 0, self._view(start, end), group)[0]


@pytest.fixture
def pages(tmp_path):
    with ExitStack() as stack:

        def make(history=None, changes=None, step=60):
            plant = warman_plant(tmp_path, changes)
            db = stack.enter_context(Database(plant.store.path, create=True))
            made = Pages(plant, db, history or {}, step)
            stack.callback(made.service.kill)
            return made

        yield make


def test_a_gap_within_an_hour_has_no_trend_and_no_duty_point(pages):
    shown = pages({0: [HEALTHY] * 5, 55: [HEALTHY] * 5})
    assert 'class="mean pen-1" d=""' in shown.trends(25, 45)
    assert [trace["x"] for trace in shown.plot(25, 45)["data"][-2:]] == [[], []]


def test_an_expired_hour_stands_in_only_from_its_first_sample_to_its_last(pages):
    shown = pages({0: [HEALTHY] * 10})
    shown.db.execute("DELETE FROM series")
    assert "lowest 2160, highest 2160" in shown.trends(2, 8)
    assert [trace["x"] for trace in shown.plot(2, 8)["data"][-2:]] == [[2160], [2160]]
    assert 'class="mean pen-1" d=""' in shown.trends(30, 50)
    assert [trace["x"] for trace in shown.plot(30, 50)["data"][-2:]] == [[], []]


def test_between_slow_samples_the_duty_point_is_the_earlier(pages):
    shown = pages({0: [HEALTHY | {"flow": 2100 + 10 * n} for n in range(12)]}, step=1800)
    assert shown.plot(0, 8 * 30 + 29)["data"][-1]["x"] == [2180]


def test_an_expired_hour_is_drawn_flat_across_its_width(pages):
    shown = pages({0: [HEALTHY | {"flow": 1560 if m in (70, 71) else 2160} for m in range(240)]})
    shown.db.execute("DELETE FROM series")
    path = re.search(r'class="mean pen-1" d="M(.*?)h0"', shown.trends(0, 240))[1].split()
    # The axis spans 1,560 − 48 to 2,160 + 48. The second hour's mean is 2,160 − 600 × 2 / 60 = 2,140.
    usual, dipped = round(10_000 * 48 / 696), round(10_000 * 68 / 696)
    assert [*map(int, path[::2])] == [0, 2500, 2500, 5000, 5000, 7500, 7500, 10_000]
    assert [*map(int, path[1::2])] == [usual] * 2 + [dipped] * 2 + [usual] * 4


@pytest.mark.parametrize("scan", ["15 min", "630 s", "1 h"])
def test_a_trend_names_the_step_of_a_slow_scan(pages, scan):
    assert f"mean of each {scan}." in pages({0: [HEALTHY] * 4}, {"scan": scan}, step=900).trends(0, 120)


@pytest.mark.parametrize(("start", "end"), [("01:10", "01:40"), ("00:20", "01:10")])
def test_the_date_form_keeps_its_times_in_the_repeated_hour(pages, page, start, end):
    """Helsinki's clocks go back at 01:00 UTC, so 03:10 there is both 00:10 and 01:10 UTC."""
    shown = pages(changes={"site/timezone": "Europe/Helsinki"})
    times = [round(1000 * datetime.fromisoformat(f"2026-10-25T{each}Z").timestamp()) for each in (start, end)]
    page.set_content(shown.trends(*((time - START) // MINUTE for time in times)))
    page.add_script_tag(path=ROOT / "slurrywatch/web/pages/static/trends.js")
    sent = page.evaluate(
        "new Promise((done) => ((changeView = done), dates.dispatchEvent(new Event('submit', { bubbles: true }))))"
    )
    zone = shown.monitor.plant.site.zone
    assert [milliseconds(parse_time(sent[name]), zone) for name in ("start", "end")] == times


def test_an_assumed_density_is_marked_and_is_absent_without_data(pages):
    silence = dict.fromkeys(HEALTHY, Quality.NO_ANSWER)
    changes = {f"{PUMP}/signals/density": {"value": "1.4 t/m3"}, f"{PUMP}/signals/motor_power": None}
    shown = pages({0: [HEALTHY] * 60 + [silence] * 120 + [HEALTHY] * 60}, changes)
    for minutes in (240, 3000):  # from samples, and from hours
        trend = read_trend(
            shown.db, shown.monitor.plant, "P-101", START, START + minutes * MINUTE, ["density_kgm3"]
        )
        hours = (trend.times + trend.step - 1 - START) // (60 * MINUTE)
        assert set(hours[trend.means[0] == 1400]) == {0, 3}
    assert "assumed · lowest 1400" in words(shown.trends(0, 240, pen="density_kgm3"))
    assert "Density, assumed – kg/m³" in shown.now(silence)
    assert "Density, assumed 1400 kg/m³" in shown.now(HEALTHY)


def test_without_a_flow_meter_v_l_is_at_its_own_flow(pages):
    plot = pages({0: [HEALTHY] * 10}, {f"{PUMP}/signals/flow": None}).plot(0, 9)
    (line,) = [shape for shape in plot["layout"]["shapes"] if shape["label"]["text"] == "V_L"]
    assert line["x0"] == pytest.approx(3.69 * 0.12566 * 3600, abs=3)  # in a bore of 400 mm


@pytest.mark.parametrize("signal", ["flow", "density"])
def test_the_page_says_why_it_has_no_duty_point(pages, signal):
    text = pages(changes={f"{PUMP}/signals/{signal}": None}).now(HEALTHY)
    assert re.search(rf"There is no duty point or speed advice\. [^.]* need [^.]*{signal}", text)


def test_the_wear_plot_of_a_new_pump_spans_a_day(pages):
    shown = pages({0: noisy(90)})
    assert shown.plot(0, 90, "wear")["layout"]["xaxis"]["range"] == [0, 24]
