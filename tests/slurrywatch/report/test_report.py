"""The report in a real browser."""

import numpy as np
from playwright.sync_api import expect

from benchmarks import lives
from slurrywatch import analyze, load_plant
from tests.support.basics import slurrywatch
from tests.support.paper import cropped_on_paper
from tests.support.plants import (
    ODD_NAME,
    renamed,
    write_life,
    write_plant,
)

LIFE = lives.simulate(4, life=500, shape="linear")
HALF_WORN = slice(int(np.argmax(LIFE.head_loss > 0.05)))


def test_the_report_and_the_design_sheet_open_offline(tmp_path, page):
    plant_file = write_plant(tmp_path, data=renamed({}))
    analyze(load_plant(plant_file), [write_life(tmp_path / "h.csv", LIFE, HALF_WORN)], tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h2")).to_have_text(ODD_NAME)
    expect(page.locator(".js-plotly-plot")).to_have_count(9)
    assert cropped_on_paper(page) == []
    slurrywatch("design", plant_file, "--flow", "600 l/s", "--cw", "50 %", "--plot", tmp_path / "design.html")
    page.goto((tmp_path / "design.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(2)
    assert page.faults == []
