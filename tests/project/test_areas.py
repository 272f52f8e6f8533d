import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import depm_geo as dg
from depm_geo.errors import collect_warnings
from tests.project.steps import RULES, YEARS, go, words
from tests.widgets.cruises import BIOMASS, cruises

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
SAMPLE = Path(__file__).parent / "project_areas_v1"


def as_csv(table):
    return table.to_csv(index=False).encode()


@pytest.fixture
def kept(window, tmp_path):
    """The six cruises, their biomass and advice on 2020, as version 1 stored them."""
    shutil.copytree(SAMPLE, tmp_path / "bight")
    return window()


def add_area_only(desk, year, with_eggs):
    tows = cruises().query("cruise == 'C16'").drop(columns="cruise").reset_index(drop=True)
    tows["time"] = tows["time"].str.replace("2016", str(year))
    tows["eggs"] = 5 * (tows.index < with_eggs)
    go(desk, "project").upload.receive(f"own {year}.csv", as_csv(tows))
    desk.step().form.adults.source.value = None
    desk.step().form.explore.click()
    desk.onward.click()


def test_one_press_gives_what_python_does_and_nothing_is_read_again(window, monkeypatch):
    desk = window()
    desk.step().cruises.receive("tows.csv", as_csv(cruises()))
    page = desk.step().areas
    assert (desk.place, page.by.label, desk.onward.disabled) == ("series", "cruise, as found", True)
    xr.testing.assert_allclose(page.view.areas, dg.area_series(cruises()))
    page.by.label = "year"
    monkeypatch.setattr("depm_geo._projects._cruises.read_surveys", None)
    page.view.boxes["months"].value = "4"
    page.view.boxes["years"].value = "1900"
    assert "at least 2 surveys" in page.view.page.message
    assert window().step().areas.view.areas["survey"].values.tolist() == list(range(2016, 2021))


def test_advice_from_area_follows_another_windows_biomass(kept, window):
    # Six stations of eggs in 2020, at 1,000 t times their square.
    assert kept.step().advice.catch_t == pytest.approx(0.1 * 36_000, rel=0.05)
    assert "from spawning area by a proxy" in kept.step().details.value
    doubled = BIOMASS.replace("\n", "0\n").replace("(t)0", "(t)")
    go(window(), "series").areas.view.upload.receive("more.csv", doubled.encode())
    assert kept.notice()
    assert kept.step().advice.catch_t == pytest.approx(36_000, rel=0.05)
    assert "the proxy or its surveys has moved" in kept.step().page.message


def test_a_zip_carries_the_cruises_and_never_lends_its_biomass_to_others(kept, window, tmp_path):
    sent = kept.project.write_zip(tmp_path / "sent.zip")
    assert dg.project(sent).advice.catch_t == kept.step().advice.catch_t
    other = window("other")
    other.step().cruises.receive("mine.csv", as_csv(cruises()[20:]))
    go(other, "project").upload.receive("sent.zip", sent.read_bytes())
    assert other.work.cruises().file.name == "mine.csv"
    assert other.work.area_choices().biomass is None
    assert len(list((tmp_path / "other" / "earlier").iterdir())) == 2


def test_many_surveys_at_the_assess_step_point_to_the_series(window):
    desk = window()
    both = pd.concat(
        [cruises().assign(species="Sardine"), cruises().assign(species="Sprat", eggs=0)]
    )
    desk.step().cruises.receive("two.csv", as_csv(both))
    assert desk.place == "assess" and "several species" in desk.page.message
    form = desk.step().form.survey
    assert form.many.layout.display == "none"
    form.where[0].value = {"species": "Sardine"}
    assert form.many.layout.display is None
    form.use_all.click()
    seen = desk.step().areas.view.areas["seen_km2"].values
    assert seen / seen[0] == pytest.approx([1, 2, 3, 4, 2.5, 1.5], rel=0.02)


def test_an_own_survey_joins_the_cruises_and_its_edits_reach_the_advice(kept):
    add_area_only(kept, 2021, 12)
    assert kept.step().areas.view.areas["survey"].values[-1] == "own 2021"
    kept.onward.click()
    assert kept.step().advice.year == 2021
    assert kept.step().advice.biomass_t.value == pytest.approx(144_000, rel=0.05)
    go(kept, "assess").app.exclude("S0")
    last = go(kept, "series").areas.view.areas.sel(survey="own 2021")
    assert last["coverage"] == pytest.approx(19 / 20, abs=0.01)


def test_a_survey_with_only_an_area_does_not_block_a_table(window):
    desk = window()
    add_area_only(desk, 2024, 12)
    step = desk.step()
    step.upload.receive("tows.csv", as_csv(cruises()))
    assert "Open many cruises" in step.page.message
    step.upload.receive("years.csv", YEARS.encode())
    with collect_warnings():
        area = desk.project.assessment("own 2024").spawning_area_km2.value
    per_km2 = (3e4 / 4e3 + 5e4 / 6e3 + 6e4 / 9e3 + 1e5 / 12e3) / 4
    assert step.series["biomass_t"].sel(year=2024) == pytest.approx(per_km2 * area)
    step.upload.receive("bare.csv", b"year,biomass_t,biomass_se_t\n2019,100,10\n2020,200,20\n")
    assert step.series["year"].values.tolist() == [2019, 2020]
    assert "leaves out “own 2024”" in words(step.notes.value)


def test_a_damaged_file_of_cruises_can_be_dropped(kept):
    kept.folder.write("cruises.json", kept.folder.read("cruises.json")[:900])
    page = go(kept, "series").areas
    assert "cruises.json is damaged" in page.view.refusal.value and kept.onward.disabled
    page.drop.click()
    assert not kept.work.has_areas() and kept.work.rules().name == RULES.name
