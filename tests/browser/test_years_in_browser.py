import re

import pytest
from playwright.sync_api import expect

from benchmarks._app import run_app
from tests.project.steps import words
from tests.widgets.cruises import BIOMASS, WITH_EGGS, cruises

SEEN_EGGS = ".depm-cell[fill='#7A2E04']"


def test_from_a_file_of_many_cruises_to_advice_and_a_report(stage, tmp_path):
    cruises().to_csv(tows := tmp_path / "tows.csv", index=False)
    (biomass := tmp_path / "ssb.csv").write_text(BIOMASS, encoding="utf-8")
    with run_app(stage, tmp_path / "years") as app, app.visit() as screen:
        page = screen.page
        screen.upload("Open many cruises", tows)
        screen.wait_for_map()
        expect(page.locator(SEEN_EGGS)).to_have_count(WITH_EGGS[2020])
        page.locator("svg [data-step='4'] rect").click()
        screen.expect(".depm-now .depm-change", "80% towed")
        expect(page.locator(SEEN_EGGS)).to_have_count(WITH_EGGS[2019])
        expect(page.locator(".depm-cell[stroke-dasharray]")).to_have_count(4)
        page.locator(".depm-sliders .noUi-handle").first.press("ArrowLeft")
        expect(page.locator(SEEN_EGGS)).to_have_count(WITH_EGGS[2018])
        expect(page.locator(".depm-cell[stroke-dasharray]")).to_have_count(0)

        screen.upload("Upload a biomass", biomass)
        screen.type("Add to its years", "1")
        screen.expect(".depm-panel", "Area falls more slowly than biomass")
        screen.step("Advise on the catch")
        screen.choose("Tier", "2")
        screen.expect(".depm-advice", "from spawning area by a proxy")
        shown = re.search(r"Spawning biomass\s+([\d,]+) t", page.inner_text(".depm-advice"))[1]
        # Six stations with eggs in 2020, at 1,000 t times their square.
        assert int(shown.replace(",", "")) == pytest.approx(36_000, rel=0.05)
        with page.expect_download() as saving:
            screen.step("Download the report")
        report = words(saving.value.path().read_text("utf-8"))
        for text in (shown, "C19", "Area falls more slowly than biomass", "by a proxy"):
            assert text in report
        assert (screen.blocked, screen.errors) == ([], [])
