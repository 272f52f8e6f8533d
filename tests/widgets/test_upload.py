import html
import re

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo._messages import Message, give
from depm_geo.errors import collect_warnings
from depm_geo.widgets._base import upload_button
from depm_geo.widgets._upload._start import StartPage
from tests.widgets.live_helpers import OPTIONS, assess, grid_survey, without


@pytest.fixture
def start():
    page = StartPage()
    page._set(resamples=0)
    yield page
    if page.app:
        page.app.close()


@pytest.fixture
def tows():
    survey = grid_survey()
    table = pd.DataFrame(survey).drop(columns=["geometry", "time"])
    return table.assign(lon=survey.geometry.x, lat=survey.geometry.y)


def send(button, name, content):
    data = content.to_csv(index=False).encode() if isinstance(content, pd.DataFrame) else content
    button.receive(name, data)


def answer(start, option, value):
    control = next(c for question, c in start.survey.questions if question.option == option)
    assert control.layout.display is None
    control.value = value


def by_exposure(**options):
    return assess(grid_survey().drop(columns="time"), model="exposure", **options).biomass_t.value


def said(form):
    """What the form says about its file, which must hold no Python."""
    text = html.unescape(re.sub("<[^>]*>", " ", form.verdict.value))
    assert not re.search(r"\w=|[{}]", text)
    return text


def biomass(start):
    start.explore.click()
    assert start.page.message == ""
    return start.app.assessment.biomass_t.value


def test_an_awkward_file_is_settled_on_the_page_and_its_code_reads_it_again(
    start, tows, tmp_path, monkeypatch
):
    tows = tows.rename(columns={"depth_m": "Net depth"}).assign(**{"Tow depth": 5.0})
    tows["stage_4"] = tows["stage_4"].where(tows["stage_4"] > 0)
    both = pd.concat([tows.assign(Survey="A"), tows.assign(Survey="B", volume_m3=1)])
    send(start.survey.upload, "it's.csv", both)
    start.adults.source.value = "southern_sardine"
    start.explore.click()
    assert "cannot be read yet" in start.page.message

    start.survey.where[0].value = {"Survey": "A"}
    assert "depm-unsettled" in start.survey.columns.menus["depth_m"]._dom_classes
    start.survey.columns.menus["depth_m"].value = "Net depth"
    assert "“A blank count is: No eggs”" in said(start.survey)
    answer(start, "blank_counts", "zero")
    expected = by_exposure()
    assert biomass(start) == pytest.approx(expected)

    monkeypatch.chdir(tmp_path)
    both.to_csv("it's.csv", index=False)
    names = {}
    with collect_warnings():
        exec(start.app.code, names)
    assert names["result"].biomass_t.value == pytest.approx(expected)


def test_answers_about_one_file_are_not_applied_to_the_next(start, tows):
    dated = tows.assign(Date="03/04/2024")
    send(start.survey.upload, "a.csv", dated)
    answer(start, "dayfirst", True)
    assert len(start.survey.chosen()) == 48
    send(start.survey.upload, "b.csv", dated)
    with pytest.raises(dg.DepmError, match=r"b\.csv cannot be read yet"):
        start.survey.chosen()


def test_with_no_adults_there_is_only_an_area_and_they_can_be_typed(start, tows):
    send(start.survey.upload, "a.csv", tows)
    start.explore.click()
    assert start.app.assessment.area_only
    area = assess(grid_survey()).spawning_area_km2.value
    assert start.app.assessment.spawning_area_km2.value == pytest.approx(area)
    start.adults.source.value = "typed"
    for (box, _), text in zip(start.adults.boxes.values(), ("0.5", "0.1", "300"), strict=True):
        box.value = text
    start.method.model.value = "pooled"
    start.explore.click()
    assert "Type “P0" in start.page.message
    start.method.given.value = "60"
    assert biomass(start) == pytest.approx(60 * start.app.assessment.spawning_area_km2.value / 15)


def test_adults_can_come_from_a_file(start):
    fish = dg.datasets.example_adults()
    start.adults.source.value = "file"
    send(start.adults.fish.upload, "fish.csv", fish)
    expected = dg.adult_parameters(fish).spawning_fraction.value
    assert start.adults.chosen().spawning_fraction.value == pytest.approx(expected)


def test_what_was_found_in_uploaded_adults_reaches_the_checks(start, tows):
    fish = dg.datasets.example_adults().drop(columns="batch_fecundity")
    start.adults.source.value = "file"
    send(start.adults.fish.upload, "fish.csv", pd.concat([fish.assign(year=y) for y in (1, 2)]))
    assert "“Only rows where: year” and “holds: 2”" in said(start.adults.fish)
    start.adults.boxes["relative_fecundity"][0].value = "300"
    send(start.survey.upload, "a.csv", tows)
    biomass(start)
    assert "The years 1, 2 will be pooled" in start.app._view.checks.value


def test_the_page_advises_no_answer_that_its_menus_lack(start):
    cures = [give(units={"depth_m": unit}, otherwise="Convert it.") for unit in ("ft", "league")]
    other_file = give(to="read_polygons", crs="EPSG:28353", otherwise="Mend the outline.")
    worded = start.survey.words(Message(*cures, other_file))
    assert worded == "Choose “Depths are in: Feet”. Convert it. Mend the outline."


def test_an_outline_with_no_coordinate_system_gets_a_cure_for_the_file(start):
    corners = pd.DataFrame({"lon": [5e5, 6e5, 6e5], "lat": [6e6, 6e6, 6.1e6]})
    send(start.boundary, "outline.csv", corners)
    assert "save them as longitude and latitude" in start.page.message
    assert "Coordinate system:" not in start.page.message  # that box is for the tows


def test_an_upload_says_how_to_mend_the_file_where_no_cure_is_left(start):
    def refuse(_):
        raise dg.DepmError("Bad.", give(sheet=...))

    send(upload_button("Load", start.page, refuse, otherwise="Keep one sheet."), "a.xlsx", b"")
    assert start.page.message == "Bad. Keep one sheet."


def test_a_file_that_is_no_table_gets_a_message_with_its_name_as_text(start):
    send(start.survey.upload, "<script>.xlsx", b"\x00\x01 no workbook")
    assert "&lt;script&gt;.xlsx" in start.survey.verdict.value
    send(start.scenario, "notes.json", b"{}")
    assert "notes.json is not a scenario" in start.page.message


def test_a_scenario_and_an_example_open_the_map(start, tmp_path):
    app = dg.explore(grid_survey(), **OPTIONS)
    app.exclude("S12")
    app.save(tmp_path / "a.json")
    send(start.scenario, "a.json", (tmp_path / "a.json").read_bytes())
    assert start.app.assessment.biomass_t == assess(without(grid_survey(), "S12")).biomass_t

    first = start.app.widget
    start.examples[1].click()
    assert first.comm is None
    assert start.widget.children[1] is start.app.widget
    assert "Simulated data" in start.app._view.summary.value
    assert 'example_survey("south_east")' in start.app.code


def test_the_page_hands_out_a_template_and_an_example(start):
    for button, name in zip(start.downloads, ("survey.xlsx", "simulated-survey.csv"), strict=True):
        button.click()
        assert f'download="{name}"' in start.page._line.value


def test_a_model_that_waits_for_z_is_kept_while_stages_are_typed(start, tows):
    send(start.survey.upload, "a.csv", tows)
    start.adults.source.value = "southern_sardine"
    assert start.method.model.value == "exposure"
    start.method.model.value = "stage"
    start.method.stages.value = "3"
    send(start.survey.upload, "b.csv", tows)
    start.explore.click()
    assert (start.app, start.method.model.value) == (None, "stage")
    start.method.given.value = "0.3"
    expected = assess(grid_survey(), model="stage", stages=[3], z=0.3)
    assert biomass(start) == pytest.approx(expected.biomass_t.value)


def test_the_model_follows_unstaged_tows_and_the_species(start, tows):
    stages = tows.filter(like="stage_")
    send(start.survey.upload, "a.csv", tows.drop(columns=stages).assign(eggs=stages.sum(axis=1)))
    assert start.method.model.value == "unstaged"
    send(start.survey.upload, "b.csv", tows)
    assert (start.method.model.value, start.method.waiting) == ("exposure", False)
    start.method.model.value = "nb2"
    start.method.species.value = "atlantic_mackerel"
    assert start.method.model.value == "exposure"


def test_darwin_core_reads_from_two_files_with_the_species_chosen(start, tows):
    names = {"station": "eventID", "lat": "decimalLatitude", "lon": "decimalLongitude"}
    events = tows[list(names)].rename(columns=names)
    eggs = tows.filter(like="stage_").sum(axis=1)
    found = events[["eventID"]].assign(lifeStage="egg", individualCount=eggs)[eggs > 0]
    sardine = found.assign(scientificName="Sardinops sagax")
    anchovy = found[:3].assign(scientificName="Engraulis australis")
    send(start.survey.upload, "event.csv", events)
    send(start.survey.counts, "occurrence.csv", pd.concat([sardine, anchovy]))
    assert "“Which to read: " in said(start.survey)
    start.survey.where[0].value = {"scientificName": "Sardinops sagax"}
    said(start.survey)
    answer(start, "blank_counts", "zero")
    assert start.survey.chosen()["eggs"].tolist() == eggs.tolist()
    assert 'counts="occurrence.csv"' in start.survey.code


def test_counts_in_several_columns_can_be_added_up(start, tows):
    parts = tows.assign(early=tows["stage_1"] - tows["stage_1"] // 2, late=tows["stage_1"] // 2)
    send(start.survey.upload, "a.csv", parts.drop(columns="stage_1"))
    columns = start.survey.columns
    columns.more.value = "stage_1"
    columns.menus["stage_1"].label = "(several columns…)"
    columns.several.value = ("early", "late")
    columns.join.click()
    assert start.survey.chosen()["stage_1"].tolist() == tows["stage_1"].tolist()


def test_the_codes_of_adults_are_ticked_on_the_page(start):
    fish = dg.datasets.example_adults()
    start.adults.source.value = "file"
    form = start.adults.fish
    send(form.upload, "fish.csv", fish.assign(sex=fish["sex"].map({"F": 2, "M": 1})))
    assert "“Codes for female: 2” and “Codes for male: 1”" in said(form)
    with pytest.raises(dg.DepmError, match="Settle the problems"):
        start.adults.chosen()
    form.codes["sex", "F"]["2"].value = form.codes["sex", "M"]["1"].value = True
    assert start.adults.chosen().sex_ratio == dg.adult_parameters(fish).sex_ratio


def test_choosing_one_stage_of_a_set_brings_the_rest(start, tows):
    stages = tows.filter(like="stage_")
    sets = [stages.set_axis([f"{name}Stage{n}" for n in range(1, 11)], axis=1) for name in "AB"]
    send(start.survey.upload, "a.csv", tows.drop(columns=stages).join([2 * sets[0], sets[1]]))
    assert "“Stage 1: BStage1”" in said(start.survey)
    start.survey.columns.menus["stage_1"].value = "BStage1"
    assert (start.survey.chosen()[stages.columns] == stages).all(axis=None)


def test_a_species_can_come_from_a_spreadsheet(start, tows, tmp_path):
    dg.Species.preset("sardine").to_file(path := tmp_path / "ours.csv")
    send(start.survey.upload, "a.csv", tows)
    start.adults.source.value = "southern_sardine"
    send(start.method.species_file, path.name, path.read_bytes())
    assert biomass(start) == pytest.approx(by_exposure(species=dg.Species.from_file(path)))
