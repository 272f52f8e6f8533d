"""Past surveys of five transects of eight stations, in cells of 300 km²."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.design import open_edges, past_eggs
from depm_geo.simulation import evaluate_designs
from depm_geo.widgets._designer._compare import _tables
from tests.design.plans import box, grid, plane
from tests.spatial.grids import MID_OCEAN, lattice, survey_at

EGGS = {
    2001: ["2-2", "2-3", "2-4"],
    2002: ["2-2", "2-5", "2-6", "2-7"],
    2003: ["2-0", "2-2", "2-3", "2-7"],
    2004: ["2-1", "2-2"],  # and it missed stations 4 to 7 of each transect
    2005: [],
}


def tows(centre=MID_OCEAN):
    years = [grid(at, centre=centre).assign(year=year) for year, at in EGGS.items()]
    table = pd.concat(years, ignore_index=True).assign(depth_m=50.0, volume_m3=10.0)
    table.loc[table.station == "2-2", "eggs"] *= 6
    return table[(table.year != 2004) | (table.station.str[-1] < "4")]


def series(table):
    with dg.errors.collect_warnings():
        return dg.area_series(table, by="year", land=None)


def judge(designs, history, land=None):
    quick = {"surveys": 1, "resamples": 0, "progress": False, "workers": 1}
    return evaluate_designs(designs, history=history, land=land, **quick)


def stations(numbers, centre=MID_OCEAN):
    design = grid(centre=centre).drop(columns="eggs")
    return design[design.station.str[-1].astype(int).isin(numbers)]


def at(cells, x, y):
    sites = cells.set_geometry(shapely.points(cells.lon, cells.lat))
    return cells.iloc[np.hypot(*(plane(sites) - [x, y]).T).argmin()]


@pytest.fixture(scope="module")
def history():
    return series(tows())


@pytest.fixture(scope="module")
def evaluation(history):
    designs = {
        "same": stations(range(8)),
        "west": stations(range(4)),
        "east": stations(range(4, 8)),
        "odd": stations([1, 3, 5, 7]),
        "wide": survey_at(lattice(16, 5, 10, 30), MID_OCEAN),
        "<fine>": survey_at(lattice(16, 5, 5, 30), MID_OCEAN),
        "away": survey_at(lattice(4, 3, 10, 30), (MID_OCEAN[0] + 4, MID_OCEAN[1])),
    }
    return judge(designs, history)


def scores(evaluation, design, name):
    rows = evaluation.past.by_survey
    return rows.loc[rows.design == design, name].tolist()


def near(*values):
    return pytest.approx(values, rel=2e-3, abs=2e-3, nan_ok=True)


def test_a_cell_counts_only_the_surveys_that_towed_it(history):
    cells = past_eggs(history, land=None)
    columns = ["surveys", "share_with_eggs", "share_open"]
    assert at(cells, -15, 0)[columns].tolist() == near(5, 0.8, np.nan)
    assert at(cells, -35, 0)[columns].tolist() == near(5, 0.2, 0.2)
    assert at(cells, 35, 0)[columns].tolist() == near(4, 0.5, 0.5)
    assert cells.share_open.notna().sum() == 40 - 6 * 3


def test_land_closes_an_edge_as_it_does_in_one_survey(history):
    land = box(42, -200, 100, 200)
    cells = past_eggs(history, land=land)
    assert np.isnan(at(cells, 35, 0).share_open)
    full = grid().assign(eggs=1.0)
    assert cells.share_open.notna().sum() == len(open_edges(full, land=land)) == 19
    assert scores(judge(stations(range(8)), history, land), "design", "edge_open") == [
        0,
        0,
        1,
        0,
        0,
    ]


def test_the_old_design_finds_what_was_seen(evaluation):
    assert scores(evaluation, "same", "area_km2") == near(900, 1200, 1200, 600, 0)
    assert scores(evaluation, "same", "area_share") == near(1, 1, 1, 1, np.nan)
    assert scores(evaluation, "same", "edge_open") == [0, 1, 1, 0, 0]
    assert scores(evaluation, "same", "edge_with_eggs") == near(0, 1 / 22, 2 / 22, 0, 0)


def test_half_the_water_holds_its_share_of_the_area_and_eggs(evaluation):
    assert scores(evaluation, "west", "area_share") == near(2 / 3, 1 / 4, 3 / 4, 1, np.nan)
    assert scores(evaluation, "west", "egg_share") == near(7 / 8, 6 / 9, 8 / 9, 1, np.nan)
    assert scores(evaluation, "west", "edge_open") == [1, 0, 1, 0, 0]
    row = evaluation.past.table.set_index(["measure", "design"]).loc["area_share", "west"]
    assert (row["mean"], row.worst, row.surveys) == near(2 / 3, 1 / 4, 4)
    assert row.worst_survey == "2002"


def test_each_station_catches_what_its_cell_held(evaluation):
    # Cells of 600 km², but only 450 of the last lies in the history.
    assert scores(evaluation, "odd", "area_km2") == near(600, 1050, 1050, 600, 0)
    assert scores(evaluation, "odd", "area_error") == near(-1 / 3, -1 / 8, -1 / 8, 0, np.nan)


def test_missed_water_is_neither_empty_nor_seen(evaluation, history):
    for name in ("area_share", "egg_share", "area_km2", "area_error", "edge_open"):
        assert np.isnan(scores(evaluation, "east", name)[3])
    assert scores(evaluation, "east", "unknown_share") == near(0, 0, 0, 1, 0)
    filled = history.filled_km2.sel(survey=2004).item()
    assert filled > 100
    with_filled = scores(evaluation, "east", "area_share_with_filled")[3]
    assert with_filled == pytest.approx(filled / (600 + filled), rel=0.01)


def test_water_outside_the_history_is_unknown(evaluation):
    assert scores(evaluation, "wide", "outside_share") == near(*[0.5] * 5)
    assert scores(evaluation, "wide", "area_km2") == near(900, 1200, 1200, 600, 0)
    assert scores(evaluation, "wide", "edge_unknown")[0] == pytest.approx(22 / 38)
    assert scores(evaluation, "away", "area_share")[:4] == [0] * 4
    assert np.isnan(scores(evaluation, "away", "edge_open")).all()
    assert "50% of wide" in repr(evaluation)


def test_a_finer_design_does_no_better_and_is_named(evaluation):
    assert scores(evaluation, "<fine>", "area_km2") == near(900, 1200, 1200, 600, 0)
    assert "Closer here: &lt;fine&gt;." in evaluation._repr_html_()


@settings(max_examples=5, deadline=None)
@given(st.floats(-60, 60), st.floats(0, 90))
def test_shares_are_shares_wherever_the_design_lies(history, east_km, degrees):
    design = survey_at(lattice(4, 3, 12, 25, degrees) + np.array([east_km, 0]), MID_OCEAN)
    rows = judge(design, history).past.by_survey
    shares = rows.filter(regex="share|edge")
    assert not ((shares < 0) | (shares > 1 + 1e-9)).any(axis=None)
    assert (rows.unknown_share >= rows.outside_share - 1e-9).all()
    assert not (rows.area_km2 > 3600 * (1.001 - rows.unknown_share)).any()


def test_across_the_date_line_from_a_file_with_no_densities(tmp_path):
    centre = (179.95, -40.0)
    table = tows(centre).drop(columns=["depth_m", "volume_m3"]).assign(simulated=True)
    series(table).to_netcdf(tmp_path / "areas.nc")
    history = xr.load_dataset(tmp_path / "areas.nc").sel(survey=2002)
    result = judge(stations(range(4, 8), centre), history)
    assert scores(result, "design", "area_share") == near(3 / 4)
    assert "1 past survey (simulated data)" in repr(result.past)
    assert "eggs held" not in repr(result.past)
    assert len(dg.design_survey(history=history, land=None).design) == 40


def test_what_is_no_history_is_refused(history):
    with pytest.raises(dg.DepmError, match="area_series"):
        dg.design_survey(history=tows())
    with pytest.raises(dg.DepmError, match="no surveys"):
        past_eggs(history.isel(survey=[]))


def test_the_designer_starts_there_and_its_code_agrees(history, tmp_path):
    app = dg.design_survey(path=tmp_path / "plan.json", history=history, land=None)
    assert (len(app.design), app.design.transect.nunique()) == (40, 5)
    names = {"history": history}
    exec(app.code, names)
    shown = app.evaluate(surveys=1, resamples=0, progress=False).past
    pd.testing.assert_frame_equal(names["past"].by_survey.assign(design="Current"), shown.by_survey)
    assert dg.design_survey(path=tmp_path / "plan.json").design.equals(app.design)


def test_the_page_shows_the_past_and_goes_there(history):
    app = dg.design_survey((10, -50, 11, -49), history=history, land=None)
    app.widget  # noqa: B018
    view = app._view
    layer = view.map._past
    assert "lie elsewhere" in view.page.message
    assert (len(layer._cells._shapes), len(layer._edges._shapes)) == (40, 2)
    assert "Edge open in 40% or more" in layer.keys[1]  # half of the 80% at station 2-2
    drawn = layer._cells._shapes
    view.controls.region.widget.children[1].children[-1].click()
    assert np.abs(plane(app.design)).max() < 75
    assert layer._cells._shapes is drawn
    layer.tick.value = False
    assert not len(layer._cells._shapes)
    assert "SEEN AREA HELD" in _tables(app.evaluate(surveys=1, resamples=0, progress=False))
    app.close()
