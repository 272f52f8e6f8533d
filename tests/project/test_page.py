"""The steps, worked through their controls but with no browser."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.errors import collect_warnings
from tests.project.steps import downloaded, give, go
from tests.widgets.live_helpers import NASTY, OPTIONS, assess, grid_survey, without

TESTS = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "Grid.json"
    dg.explore(grid_survey(), **OPTIONS).save(path)
    return path


def biomass(*excluded):
    return assess(without(grid_survey(), *excluded)).biomass_t.value


def test_a_version_1_project_opens_whole(window, tmp_path):
    shutil.copytree(TESTS / "project" / "project_v1", tmp_path / "old")
    desk = window("old")
    project = desk.project
    assert (project.surveys, desk.place) == (("Simulated grid",), "advice")
    result = project.assessment("Simulated grid")
    assert result.biomass_t.value == pytest.approx(biomass("S12"))
    assert [edit.reason for edit in result.edits] == ["The net was torn"]
    assert project.series["biomass_t"].to_numpy() == pytest.approx([4e4, 5e4, biomass("S12")])
    assert project.advice.catch_t == pytest.approx(0.2 * biomass("S12"))
    assert len(go(desk, "plan").app.design) == 24
    assert go(desk, "sea").app.survey["eggs"].tolist() == [7]


def test_released_scenarios_and_logs_open_and_a_damaged_one_stays_out(window, tmp_path):
    desk, old = window(), TESTS / "widgets" / "scenario_v1.json"
    saved = json.loads(old.read_text(encoding="utf-8"))
    app = give(desk, old).app
    assert app.assessment.biomass_t.value == pytest.approx(saved["biomass_t"])
    assert len(app.edits) == len(saved["edits"])
    log = TESTS / "design" / "sea_log_v1.jsonl"
    assert give(desk, log).app.spawning_area_km2 == dg.design.SeaLog(log).spawning_area_km2 > 0

    (bad := tmp_path / "bad.jsonl").write_text('{"format": "depm-geo sea log", "version": 1}')
    give(desk, bad)
    assert desk.page.message.startswith("bad.jsonl")
    assert desk.project.surveys == ("scenario_v1", "sea_log_v1")


def test_two_windows_edits_to_one_map_are_both_kept(window, scenario):
    one = give(window(), scenario)
    two = window().step()
    one.app.exclude("S12")
    two.app.exclude("S20")
    assert two.app.edits == ("Excluded S12", "Excluded S20")
    assert two.desk.project.assessment("Grid").biomass_t.value == biomass("S12", "S20")

    one.app.undo()
    assert one.desk.project.surveys == ("Grid", "Grid, other window")
    assert one.desk.project.assessment("Grid").biomass_t.value == biomass()
    assert len(one.desk.project.assessment("Grid, other window").edits) == 2


def test_a_later_edit_reaches_the_series_and_the_advice_and_survives_a_zip(window, scenario):
    desk = window()
    give(desk, scenario)
    desk.onward.click()
    desk.step().upload.receive("years.csv", b"When;DEPM\n2023;40")
    assert ("Year, Biomass (t)" in desk.step().page.message, "=" in desk.step().page.message) == (
        True,
        False,
    )
    years = b"Year;SSB (kt);CV\n2023;40;0,2\n2024;999;0,2"
    desk.step().upload.receive("years.csv", years)
    assert "in place of the table" in desk.step().rows.value
    desk.onward.click()
    advice = desk.step()
    assert (desk.onward.disabled, "choose the Tier" in advice.details.value) == (True, True)
    advice.tier.value = 1
    advice.form.bands[1][2].value = "17.5"
    assert advice.advice.catch_t == pytest.approx(0.175 * biomass())
    assert advice.advice.rules.name.startswith("Edited from")
    assert "Simulated" in advice.summary.value

    go(desk, "assess").app.exclude("S12")
    home = go(desk, "project")
    home.name.value = NASTY
    assert "<script>" not in home._list.value
    home.zip.click()
    other = window("elsewhere")
    other.step().upload.receive("bight.zip", downloaded(desk.page))
    assert other.project.series["biomass_t"].to_numpy() == pytest.approx([4e4, biomass("S12")])
    assert other.project.advice.catch_t == pytest.approx(0.175 * biomass("S12"))


def test_rules_that_are_not_whole_give_no_catch_and_are_not_saved(window):
    desk = window()
    step = go(desk, "advice")
    step.basis.value = ("typed", None)
    step.typed["typed_t"].value = "300000"
    step.tier.value = 2
    step.lengths["Spencer Gulf"].value = "140"
    assert (step.advice.catch_t, step.advice.zone_caps_t) == (50_000, {"Spencer Gulf": 27_000})
    step.form.buttons["Add a reference point"].click()
    assert (step.advice, desk.onward.disabled) == (None, True)
    for box, text in zip(step.form.bands[-1], ("plenty", "250000", "30", "300", "30"), strict=True):
        box.value = text
    assert "from 0 to 100" in step.details.value
    assert desk.project.advice.catch_t == 50_000
    step.form.bands[-1][3].value = "30%"
    assert window().project.advice.catch_t == step.advice.catch_t == 0.3 * 200_000
    desk.onward.click()
    assert "60,000" in downloaded(step.page).decode()


def test_a_survey_with_no_dates_is_asked_for_its_year_and_gives_index_rows(window, tmp_path):
    dg.explore(grid_survey().drop(columns="time"), **OPTIONS).save(path := tmp_path / "a.json")
    desk = window()
    give(desk, path)
    desk.onward.click()
    step = desk.step()
    assert ("which year" in step.page.message, desk.project.series) == (True, None)
    step.year.value = "2019"
    step.add.click()
    step.index["fleet"].value, step.index["month"].value = "3", "2"
    step.buttons["Download index rows"].click()
    *start, tonnes, _ = downloaded(step.page).decode().splitlines()[-1].split()
    assert (start, float(tonnes)) == (["2019", "2", "3"], pytest.approx(biomass()))

    give(desk, path)
    step.receive(desk.key)
    step.year.value = "2019"
    step.add.click()
    assert "already stands for 2019" in step.page.message


def test_a_voyage_that_has_begun_keeps_its_plan(window):
    desk = window()
    go(desk, "plan").begin.click()
    desk.step().app.set(region=(-30, 0, -29, 1), to_shelf_edge=False, transect_spacing_nm=30)
    first = desk.step().app.design
    desk.onward.click()
    desk.step().app.record(first["station"][0], 7)
    go(desk, "plan").app.set(transect_spacing_nm=20)
    desk.onward.click()
    assert "began on another plan" in desk.page.message
    go(desk, "project").copy.click()
    go(desk, "sea").planned.click()
    assert len(desk.step().app.queue) == 36

    again = window()
    again.menu.value = "my-survey"
    assert again.step().app.survey["eggs"].tolist() == [7]


def test_tows_read_again_replace_the_old_but_other_tows_never_do(window):
    survey = grid_survey()
    table = pd.DataFrame(survey).drop(columns="geometry")
    data = table.assign(lon=survey.geometry.x, lat=survey.geometry.y).to_csv().encode()
    desk = window()
    desk.step().upload.receive("2024.csv", data)
    step = desk.step()
    step.form.explore.click()
    assert step.app.assessment.area_only
    step.app.exclude("S12")
    step.form.adults.source.value = "southern_sardine"
    step.form.explore.click()
    with collect_warnings():
        expected = dg.assess(without(survey, "S12"), adults="southern_sardine", model="exposure")
    assert desk.project.assessment("2024").biomass_t.value == pytest.approx(
        expected.biomass_t.value
    )
    step.form.survey.upload.receive("2024.csv", data.replace(b"S1", b"T1").replace(b"S2", b"S1"))
    step.form.explore.click()
    assert step.app.edits == ()  # S12 is now another tow
    step.form.survey.upload.receive("2025.csv", data)
    step.form.explore.click()
    go(desk, "project").put_back.click()
    assert desk.project.surveys == ("2024", "2024, earlier", "2025")
    assert desk.project.assessment("2024, earlier").area_only


def test_a_damaged_step_leaves_the_project_usable(window, scenario):
    desk = window()
    give(desk, scenario)
    (desk.folder.path / "surveys" / "grid" / "scenario.json").write_text("{")
    again = window()
    assert (again.place, "is damaged" in again.page.message) == ("project", True)
    again.step().remove.click()
    assert again.project.surveys == ()


def test_the_advice_says_when_a_survey_no_longer_gives_what_was_saved(window, tmp_path):
    shutil.copytree(TESTS / "project" / "project_v1", tmp_path / "old")
    file = tmp_path / "old" / "surveys" / "my-survey" / "scenario.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"biomass_t": 123_456}))
    desk = window("old")
    assert "123,456 t, and now gives" in desk.step().details.value
    assert "123,456 t, and now gives" in go(desk, "series").notes.value


def test_the_example_never_joins_a_real_survey_and_tiers_can_be_dropped(window):
    desk = window()
    desk.key = desk.folder.new_survey("Ours", {"plan.json": b"{}"})
    desk.step().example.click()
    assert (desk.place, desk.project.surveys) == ("assess", ("Ours", "Simulated South Australia"))
    step = go(desk, "advice")
    step.basis.value = ("survey", desk.key)
    for _ in range(2):
        step.form.buttons["Drop the last tier"].click()
    assert (step.advice.tier, step.advice.catch_t, step.advice.simulated) == (1, 55_000, True)
