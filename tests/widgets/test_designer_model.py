import base64
import json
import re

import ipywidgets
import numpy as np
import pytest
import shapely

import depm_geo as dg
from depm_geo.design import Stratum
from depm_geo.errors import AliasingWarning
from depm_geo.estimate import format_cv
from tests.design.plans import box, plane
from tests.spatial.grids import to_lonlat

SQUARE = box(-60, -60, 60, 60)


@pytest.fixture
def app():
    designer = dg.design_survey(SQUARE, transect_spacing_km=30, station_spacing_km=10, land=None)
    yield designer
    designer.close()


@pytest.fixture
def view(app):
    app.widget  # noqa: B018
    return app._view


def mouse(view, kind, lon, lat):
    event = {"event": "interaction", "type": kind, "coordinates": [lat, lon]}
    view.map.base.widget._handle_leaflet_event(None, event, [])


def test_a_change_moves_stations_days_and_error_and_can_be_undone(app):
    days, cv = app.schedule.ship_days, app.expected_area.cv
    assert (len(app.design), days * 24) == (48, pytest.approx(530 / 18.52 + 16, rel=1e-3))
    app.set(transect_spacing_km=15)
    assert len(app.design) == 96
    assert app.schedule.ship_days > 1.9 * days
    assert app.expected_area.cv < 0.7 * cv
    app.undo()
    assert app.schedule.ship_days == days
    with pytest.raises(dg.DepmError, match="nothing to undo"):
        app.undo()


@pytest.mark.parametrize(
    "change",
    [
        {"station_spacing_km": 0},
        {"station_spacing_km": 5, "station_spacing_nm": 5},
        {"to_shelf_edge": True},
        {"variogram": 60},
        {"shifts_km": {"T01": 99}},
        {"start": "soon"},
    ],
)
def test_a_refused_change_changes_nothing(app, change):
    before = app.code
    with pytest.raises(dg.DepmError):
        app.set(**change)
    assert app.code == before


def test_the_code_gives_what_the_designer_shows(app):
    app.set(bearing_deg=25, seed=4, strata=[Stratum(box(0, -60, 60, 60))], station_spacing_nm=7)
    app.set(start="2026-02-01 06:00", port=(91, -35), land=box(-99, 50, 99, 99), speed_knots=8)
    app.set(variogram=dg.spatial.Variogram(share=0.3, patch_km=40))
    app.move_transect("T02", km=3)
    made = {}
    exec(app.code, made)
    assert made["design"].equals(app.design)
    assert made["schedule"].stations.equals(app.schedule.stations)
    assert made["area"] == app.expected_area


def test_sliders_change_the_design_and_spring_back_when_refused(app, view):
    sliders = view.controls.sliders
    sliders["transect_spacing"].value = 60
    assert "24 on 2 transects" in view.summary.value
    view.later.wait()
    assert format_cv(app.expected_area) in view.error.value
    assert re.search(r"14,(39|40)\d km²", view.error.value)  # 120 km by 120 km
    view.controls.unit.value = "nm"
    assert sliders["station_spacing"].value == pytest.approx(10 / 1.852)
    assert len(app.design) == 24
    view.controls.region.shelf.value = True
    assert "no water shallower" in view.page.message
    assert not view.controls.region.shelf.value


def test_dragging_a_station_moves_its_transect_sideways_only(app, view):
    before = app.design.set_index("station")
    start = plane(before.loc[["T02-05"]])[0]
    mouse(view, "mousemove", *to_lonlat(start)[0])
    view.map.handle.marker.location = to_lonlat(start + np.array([7, 22]))[0, ::-1].tolist()
    moved = plane(app.design.set_index("station").loc[before.index]) - plane(before)
    assert moved == pytest.approx(np.outer(before["transect"] == "T02", [7, 0]), abs=0.02)
    app.set(speed_knots=9)
    assert "shifts_km" in app.code
    app.set(bearing_deg=10)
    assert "shifts_km" not in app.code


def test_a_loaded_region_far_away_takes_the_map_there(app, view):
    def load(name, text):
        view.controls.region.upload.receive(name, text.encode())

    load("far.geojson", json.dumps(shapely.box(-30, 0, -29, 1).__geo_interface__))
    assert app.design.geometry.x.between(-30, -29).all()
    assert view.map.base.widget.center[1] == pytest.approx(-29.5)
    load("<b>.csv", "nonsense")
    assert "&lt;b&gt;.csv" in view.page._line.value


def test_aliasing_is_shown(app, view):
    with pytest.warns(AliasingWarning):  # a transect takes 12 hours, and so does the pause
        app.set(speed_knots=20, station_minutes=43, pause_hours=12, transect_spacing_km=15)
    assert "uneven" in view.summary.value


def test_the_buttons_save_the_same_files_as_python(app, view, tmp_path):
    for save, write in ((view._save_gpx, "to_gpx"), (view._save_csv, "to_csv")):
        save()
        getattr(app.schedule, write)(tmp_path / write)
        sent = re.search(r'base64,([^"]+)', view.page._line.value)[1]
        assert base64.b64decode(sent) == (tmp_path / write).read_bytes()


def test_the_evaluate_button_compares_kept_designs_and_says_when_they_have_changed(app, view):
    compare = view.compare
    app.keep("<i>close</i>")
    app.set(transect_spacing_km=60)
    compare.surveys.options = [3]
    compare.surveys.value = 3
    compare.go.click()
    compare.later.wait()
    evaluation = app.evaluate(model="exposure", region=SQUARE, surveys=3, progress=False)
    table = evaluation.table
    assert evaluation.data.attrs["eggs"] == repr(dg.simulation.EggSpace())
    assert table["stations"].tolist() == [48] * 3 + [24] * 3
    shown = compare.result.value
    assert "Simulated data" in shown
    assert shown.count("&lt;i&gt;close") == shown.count("Current") == 3
    assert all(f"<td>{round(100 * cv)}% ±" in shown for cv in table["cv"])
    assert f"<td>{table['cv'].iloc[-1]:.0%} (simulated)" in compare.biomass.value
    app.set(seed=1)
    assert "have changed" in compare.result.value
    assert "see Compare" in compare.biomass.value


def test_edits_leave_no_widgets_behind(app, view):
    before = len(ipywidgets.widgets.widget._instances)
    for bearing in (10, 20, 30):
        app.set(bearing_deg=bearing)
    assert len(ipywidgets.widgets.widget._instances) == before


def type_bounds(view, *texts):
    panel = view.controls.region
    for side, text in zip(panel.bounds.values(), texts, strict=True):
        side.value = text
    panel.use_bounds.click()


def test_bounds_can_be_typed_across_the_date_line(app, view):
    app.set(port=(91, -35))
    type_bounds(view, "179 30 E", "0 30 S", "179.5 W", "0.5")
    lon = app.design.geometry.x
    assert (lon.abs() > 179.5).all()
    assert lon.min() < 0 < lon.max()
    assert len(lon) == pytest.approx(111.3 * 110.6 / 300, rel=0.2)
    assert view.controls.region.bounds["East"].value == "-179.5"
    assert "port=" not in app.code
    for texts, says in ((("5", "0", "4", "1"), "East up to"), (("5", "0 E", "6", "1"), "South")):
        type_bounds(view, *texts)
        assert says in view.page.message
        assert view.controls.region.bounds["West"].value == "5"


def test_a_typed_value_is_taken_whole_or_refused_by_its_controls_name(app, view):
    view.controls.sliders["transect_spacing"].box.value = "75.25"
    assert "transect_spacing_km=75.25" in app.code
    view.controls.sliders["speed_knots"].box.value = "99"
    assert view.page.message == "“Speed, knots” must be at most 60, not 99."
    assert view.controls.sliders["speed_knots"].box.value == "10"


def test_loaded_depths_set_the_edge(app, view):
    app.set(region=(-30, 0, -29, 1))
    rows = [f"{lon},{lat},{1000 * (lon + 30) + 1}" for lon in (-30, -29) for lat in (0, 1)]
    view.controls.region.edge.value = "500"
    view.controls.region.depths.receive("floor.csv", "\n".join(["lon,lat,depth", *rows]).encode())
    assert -29.8 < app.design.geometry.x.max() < -29.5
    made = {}
    exec(app.code, made)
    assert made["design"].equals(app.design)


@pytest.mark.parametrize(("across_km", "along_km", "patch_km"), [(15, 5, 60), (8, 8, 200)])
def test_the_rough_error_that_shows_first_is_near_the_exact(app, across_km, along_km, patch_km):
    eggs = dg.spatial.Variogram(share=0.3, patch_km=patch_km)
    app.set(transect_spacing_km=across_km, station_spacing_km=along_km, variogram=eggs)
    assert app._session.plan.rough_cv == pytest.approx(app.expected_area.cv, rel=0.03)
    app.move_transect("T02", km=2)
    assert app._session.plan.rough_cv is None
