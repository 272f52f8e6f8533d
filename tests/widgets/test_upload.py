import datetime

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.errors import collect_warnings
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
    when = datetime.datetime.now(datetime.UTC)
    file = {"name": name, "type": "", "size": len(data), "content": data, "last_modified": when}
    button.value = (file,)


def answer(start, option, value):
    control = next(c for question, c in start.survey.questions if question.option == option)
    assert control.layout.display is None
    control.value = value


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

    start.survey.where.value = {"Survey": "A"}
    assert "depm-unsettled" in start.survey.menus["depth_m"]._dom_classes
    start.survey.menus["depth_m"].value = "Net depth"
    answer(start, "blank_counts", "zero")
    expected = assess(grid_survey()).biomass_t.value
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


def test_adults_must_be_chosen_and_can_be_typed(start, tows):
    send(start.survey.upload, "a.csv", tows)
    start.explore.click()
    assert ("Choose the adult" in start.page.message, start.app) == (True, None)
    start.adults.source.value = "typed"
    for (box, _), text in zip(start.adults.boxes.values(), ("0.5", "0.1", "300"), strict=True):
        box.value = text
    start.method.model.value = "pooled"
    start.explore.click()
    assert "Type P0" in start.page.message
    start.method.given.value = "60"
    assert biomass(start) == pytest.approx(60 * start.app.assessment.spawning_area_km2.value / 15)


def test_adults_can_come_from_a_file(start):
    fish = dg.datasets.example_adults()
    start.adults.source.value = "file"
    send(start.adults.upload, "fish.csv", fish)
    expected = dg.adult_parameters(fish).spawning_fraction.value
    assert start.adults.chosen().spawning_fraction.value == pytest.approx(expected)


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
