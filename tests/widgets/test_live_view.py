import base64
import io
import re
import zipfile
from html import escape
from itertools import permutations

import geopandas as gpd
import ipywidgets
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.image import imread

import depm_geo as dg
from depm_geo.eggs._models import P0_MODELS
from depm_geo.widgets._base._land import mercator
from tests.widgets.live_helpers import NASTY, OPTIONS, assess, figures, grid_survey, mouse, without

S12 = (150.3, -49.6)


def opened(survey):
    app = dg.explore(survey, **OPTIONS)
    app._session.later._delay_s = 3600  # each test says when the intervals arrive
    return app, app._view


@pytest.fixture(scope="module")
def shared():
    app, view = opened(grid_survey())
    yield app, view
    app.close()


@pytest.fixture
def app(shared):
    app, view = shared
    view.tools.buttons.value, view.map.fill.index, view.tabs.buttons.index = "Exclude", 0, 0
    app.reset()
    return app


@pytest.fixture
def view(app):
    return app._view


def shown_biomass(view):
    return re.search(r'depm-value">([^<]*)', view.summary.value)[1]


def tonnes(survey, **options):
    return f"{assess(survey, resamples=0, **options).biomass_t:,.0f}"


def features(shapes):
    return list(shapes._shapes)


def test_a_click_excludes_and_another_restores(app, view):
    mouse(view, "click", *S12)
    assert shown_biomass(view) == tonnes(without(grid_survey(), "S12"))
    assert len(features(view.map._layers._cells)) == 47
    assert "95% interval: pending" in view.summary.value
    low = app.assessment.biomass_t.low
    assert f"95% interval: {low:,.0f} to" in view.summary.value
    assert "Missed area" in view.checks.value

    mouse(view, "click", *S12)
    mouse(view, "click", 155, -45)
    assert app.edits == ("Excluded S12", "Restored S12")
    assert "depm-change" not in view.summary.value


def test_hovering_previews_a_click_which_then_needs_no_more_work(app, view, monkeypatch):
    survey, session = grid_survey(), app._session
    mouse(view, "mousemove", 155, -45)
    mouse(view, "mousemove", *S12)
    session.ahead.wait()
    after = assess(without(survey, "S12"))
    share = after.biomass_t.value / assess(survey).biomass_t.value - 1
    cards = "".join(card.value for card in view.map.base._cards)
    assert f"biomass {share:+.1%}".replace("-", "−") in cards
    assert app.edits == ()
    monkeypatch.setattr(session, "_assess", None)
    mouse(view, "click", *S12)
    assert figures(app.assessment) == figures(after)


def test_a_preview_is_not_used_once_something_else_has_changed(app, view):
    app.set(sex_ratio=0.275)
    mouse(view, "mousemove", 155, -45)
    mouse(view, "mousemove", *S12)
    app._session.ahead.wait()
    app.undo()
    mouse(view, "click", *S12)
    assert shown_biomass(view) == tonnes(without(grid_survey(), "S12"))


def test_the_change_from_the_start_is_shown(app, view):
    app.set(spawning_fraction=0.216)
    assert "t, −50.0%" in view.summary.value


def test_only_the_cells_beside_an_edit_are_sent(app, view, monkeypatch):
    sent = []
    monkeypatch.setattr(view.map.base, "_seen", True)
    monkeypatch.setattr(view.map.base, "_post", sent.extend)
    app.set(sex_ratio=0.5)
    assert sent == []
    app.exclude("S12")
    (cells,) = (change for change in sent if change["style"]["pane"] == "cells")
    assert 2 <= len(cells["add"]) == len(cells["drop"]) - 1 <= 8  # its neighbours, at most


def test_moving_and_adding_with_the_mouse(app, view):
    view.tools.buttons.value = "Move"
    mouse(view, "click", *S12)
    view.tools.handle.marker.location = [-49.62, 150.4]
    view.tools.buttons.value = "Add"
    mouse(view, "click", 150.75, -49.65)
    form = view.tools.form
    add = form.widget.children[-1].children[0]
    form.counts[3].value = "1,5"
    add.click()
    assert "stage 3 must be a number" in view.page.message
    form.counts[3].value = "15"
    add.click()
    assert app.edits == ("Moved S12 to 49.620°S 150.400°E", "Added New 1 at 49.650°S 150.750°E")
    assert app.assessment.cells["eggs"].iloc[-1] == 15
    assert "Missing data" in view.checks.value  # it was given no depth or volume


def draw(view, tool, corners):
    view.tools.buttons.value = tool
    polygon = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    view.tools.pen.control.data = [{"geometry": polygon}]


def test_a_bad_drawing_shows_a_message_and_changes_nothing(app, view):
    draw(view, "Draw boundary", [(150, -50), (151, -49), (151, -50), (150, -49)])
    assert "crosses itself" in view.page.message
    draw(view, "Exclude region", [(140, -55), (160, -55), (160, -45), (140, -45)])
    assert "every station" in view.page.message
    assert (app.edits, view.tools.pen.control.data) == ((), [])
    assert shown_biomass(view) == tonnes(grid_survey())


def test_a_drawn_region_is_totalled_and_can_be_removed(app, view):
    draw(view, "Total region", [(149, -51), (150.75, -51), (150.75, -49), (149, -49)])
    first = app.totals.iloc[0]
    view.later.wait()
    assert f"{first['spawning_area_km2']:,.0f}" in view.zones.totals.value
    assert f"{first['exposure_share']:.0%}" in view.zones.totals.value
    assert "same P0" in view.zones.totals.value and "95%" not in view.zones.totals.value
    app.set(model="exposure")
    first = app.totals.iloc[0]
    view.later.wait()
    assert f"{first['low_t']:,.0f} to {first['high_t']:,.0f}" in view.zones.totals.value
    app.undo()
    view.zones.remove.click()
    assert app.edits == ("Totalled Region 1", "Removed Region 1")


def test_zones_from_a_file_ask_which_column_names_them(app, view):
    halves = [shapely.box(149, -51, 150.75, -49), shapely.box(150.75, -51, 152, -49)]
    zones = gpd.GeoDataFrame({"state": "SA", "zone": ["W", "E"]}, geometry=halves, crs=4326)
    view.zones.upload.receive("zones.geojson", zones.to_json().encode())
    assert (app.edits, "Zone names" in view.page.message) == ((), True)
    view.zones.names.value = "zone"
    assert list(app.totals.index) == ["W", "E"]


def test_a_reason_is_typed_for_the_latest_edit_or_an_earlier_one(app, view):
    view.tabs.buttons.value = "Edits"
    app.exclude("S12")
    app.set(spawning_fraction=0.216)
    view.edits.reason.value = "Histology"
    view.edits.which.index = 0
    assert view.edits.reason.value == ""
    view.edits.reason.value = "Torn"
    assert [edit.reason for edit in app.assessment.edits] == ["Torn", "Histology"]
    assert "Biomass −50.0%. Histology" in view.edits.list.value


def test_the_second_opinion_warnings_open_edges_and_production_arrive(app, view):
    app.exclude(*(f"S0{n}" for n in range(8)))  # the empty western transect
    view.map.fill.value = ("cells", "production")
    result, by_exposure = app.assessment, assess(app.assessment.survey, model="exposure")
    assert f"by exposure: {by_exposure.biomass_t:,.0f} t" in view.summary.value
    assert f">{sum(not check.passed for check in result.checks)} warning" in view.summary.value
    assert [point.x for point in features(view.map._edges)] == pytest.approx([150.3] * 6)
    assert "Eggs/m²/day" in view.map.base._legend.value
    assert not re.search(r"open_edges|\w=[^\"]", view.checks.value)
    view.tabs.buttons.value = "Models"
    view.later.wait()
    assert tonnes(result.survey, model="quasi") in view.models.value


def test_tables_and_layers_download(app, view):
    app.exclude("S12")
    view.export.format.value = ".csv"
    view.export.download.click()
    packed = base64.b64decode(re.search(r'base64,([^"]+)', view.page._line.value)[1])
    with zipfile.ZipFile(io.BytesIO(packed)) as files:
        assert len(pd.read_csv(files.open("assessment_cells.csv"))) == 47


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_model_its_stages_and_its_z_can_be_given_in_any_order(app, view, order):
    view.tabs.buttons.value, method = "Method", view.method
    method.model.value = "stage"
    typed = (method.stages, "2-4"), (method.given, "0.4"), (method.controls["buffer_km"], "3")
    for box, text in (typed[n] for n in order):
        box.value = text
        assert method.model.value == "stage"
    options = {"model": "stage", "stages": [2, 3, 4], "z": 0.4, "buffer_km": 3}
    assert (shown_biomass(view), method.waiting) == (tonnes(grid_survey(), **options), False)


def test_a_prior_of_z_waits_for_its_error_and_gives_way_to_a_given_z(app, view):
    view.tabs.buttons.value, method = "Method", view.method
    method.model.value, method.prior.value, method.prior_se.value = "exposure", "0.3", "0.05"
    prior = dg.Estimate(0.3, 0.05)
    assert shown_biomass(view) == tonnes(grid_survey(), model="exposure", z_prior=prior)
    method.given.value = "0.6"
    assert shown_biomass(view) == tonnes(grid_survey(), model="exposure", z=0.6)


def test_a_species_comes_from_a_file_or_from_the_size_of_its_eggs(app, view, tmp_path):
    view.tabs.buttons.value, method = "Method", view.method
    method.diameter.value, method.given.value = "1.2", "0.3"
    sized = {"species": dg.Species.from_egg_diameter(1.2), "model": "unstaged", "z": 0.3}
    assert shown_biomass(view) == tonnes(grid_survey(), **sized)
    dg.Species.preset("sardine_field").to_file(path := tmp_path / "mine.csv")
    method.species_file.receive(path.name, path.read_bytes())
    loaded = {"species": dg.Species.from_file(path), "model": "exposure"}
    assert shown_biomass(view) == tonnes(grid_survey(), **loaded)


def test_a_species_brings_its_model_and_adults_turn_an_area_into_a_biomass():
    survey = grid_survey().filter(regex="^(?!stage_[^1]|stage_10)").assign(temperature_c=12.0)
    app = dg.explore(survey)
    view = app._view
    assert "Spawning area" in view.summary.value
    assert not re.search("iomass|P0", view.summary.value)
    view.tabs.buttons.value = "Method"
    view.method.species.value = "atlantic_mackerel"
    view.tabs.buttons.value = "Adults"
    adults = {"sex_ratio": 0.5, "spawning_fraction": 0.15, "relative_fecundity": 26}
    for name, value in adults.items():
        view.adults.blanks[name].value = str(value)
    view.adults.use.click()
    options = {"species": "atlantic_mackerel", "adults": dg.AdultParameters(**adults)}
    assert shown_biomass(view) == tonnes(survey, model="exposure", **options)
    app.close()


@pytest.mark.parametrize("model", P0_MODELS)
def test_every_model_is_offered(app, view, model):
    view.tabs.buttons.value = "Method"
    view.method.model.value = model
    if P0_MODELS[model].needs_z:
        assert "Not applied yet" in view.page.message
        view.method.given.value = "0.4"
    z = 0.4 if P0_MODELS[model].needs_z else None
    assert shown_biomass(view) == tonnes(grid_survey(), model=model, z=z)
    view.tabs.buttons.index = 0
    assert 'stroke-width="2"' in view.fit.value


def test_the_method_controls_follow_edits_refusals_and_undo(app, view):
    view.tabs.buttons.value, method = "Method", view.method
    method.controls["boundary"].value, method.controls["buffer_km"].value, method.model.value = (
        "convex",
        "4",
        "pooled",
    )
    method.given.value = "80"
    assert shown_biomass(view) == tonnes(grid_survey(), boundary="convex", buffer_km=4, p0=80)
    method.controls["buffer_km"].value = "-1"
    assert ("at least 0" in view.page.message, method.controls["buffer_km"].value) == (True, "4")
    app.undo()
    assert method.model.value == "loglinear"


def test_a_slider_keeps_the_standard_error(app, view):
    view.tabs.buttons.value = "Adults"
    view.adults.sliders["spawning_fraction"].value = 0.15
    assert app.edits == ("Set spawning fraction to 0.15 (SE 0.006)",)


def test_a_slider_keeps_the_wide_interval_of_few_samples(app, view):
    fish = dg.datasets.example_adults("south_east")
    with dg.errors.collect_warnings():
        app.set(adults=dg.adult_parameters(fish[fish["sample"].isin(fish["sample"].unique()[:3])]))
    before = app.assessment
    view.tabs.buttons.value = "Adults"
    view.adults.sliders["spawning_fraction"].value = before.adults.spawning_fraction.value + 0.001
    assert app.assessment.biomass_t.value < before.biomass_t.value
    assert app.assessment.biomass_t.high == pytest.approx(before.biomass_t.high, rel=0.04)


def test_a_number_typed_past_a_sliders_end_is_used_and_an_impossible_one_refused(app, view):
    view.tabs.buttons.value = "Adults"
    view.adults.sliders["relative_fecundity"].box.value = "1100"
    assert (app.assessment.adults.relative_fecundity.value, view.page.message) == (1100, "")
    view.adults.sliders["sex_ratio"].box.value = "55"
    assert ("fraction" in view.page.message, len(app.edits)) == (True, 1)
    assert view.adults.sliders["sex_ratio"].box.value == "0.55"


def test_a_surface_lies_where_its_values_are(app, view):
    view.map.fill.value = ("grid", "presence_chance")
    view.map.later.wait()
    layer = view.map._surface.layer
    image = imread(io.BytesIO(base64.b64decode(layer.url.split(",")[1])))
    (south, west), (north, east) = layer.bounds

    def brightness(lon, lat):
        down = (mercator(north) - mercator(lat)) / (mercator(north) - mercator(south))
        across = (lon - west) / (east - west)
        return image[int(down * image.shape[0]), int(across * image.shape[1]), :3].mean()

    assert brightness(*S12) < 0.5 < 0.8 < brightness(150.3, -49.3)
    assert features(view.map._layers._cells) == []
    assert "Chance of eggs" in view.map.base._legend.value


def test_the_link_to_a_download_goes_when_it_is_out_of_date(app, view):
    view.buttons["Save"].click()
    assert 'download="scenario.json"' in view.page._line.value
    app.exclude("S12")
    assert "download" not in view.page._line.value


def test_edits_make_no_widgets_and_closing_frees_them_all():
    live = ipywidgets.widgets.widget._instances
    at_first = len(live)
    app, view = opened(grid_survey())
    while_open = len(live)
    for tab in range(7):
        view.tabs.buttons.index = tab
        app.exclude(f"S1{tab}")
        app.total_region(shapely.box(149, -51, 150.7, -49))
        view.map.base.online.value = True
        view.map.base.online.value = False
    assert len(live) == while_open
    app.close()
    assert len(live) == at_first


def test_text_from_files_stays_text_and_the_date_line_does_not_tear():
    survey = grid_survey(west=179.4).assign(transect=NASTY)
    survey.loc[28, "station"] = NASTY
    app, view = opened(survey)
    mouse(view, "mousemove", 180.3, -49.6)
    mouse(view, "click", 180.3, -49.6)
    app.total_region(shapely.box(179, -51, 179.9, -49), name=NASTY)
    app.explain(NASTY)
    for tab in range(7):
        view.tabs.buttons.index = tab
        app.assessment  # noqa: B018
        view.later.wait()
    view.page.guard(app.exclude)(f"{NASTY}?")
    base = view.map.base
    cards = "".join(card.value for card in base._cards)
    parts = view.edits.list, view.zones.totals, view.export.code, view.page._line, base._legend
    for html in (cards, *(part.value for part in parts)):
        assert escape("<script>") in html
        assert "<script" not in html
    drawn = features(view.map._layers._cells)
    assert np.ptp(shapely.total_bounds(drawn)[::2]) == pytest.approx(1.8, abs=0.01)
    app.close()
