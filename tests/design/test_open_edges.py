import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._survey import positions
from depm_geo.errors import MissingDataWarning
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._tessellation import planar_cells
from tests.design.plans import box, grid
from tests.spatial.grids import PLACES, lattice, survey_at

EVERYWHERE = grid()["station"].tolist()
ENDS = {f"{t}-{s}" for t in range(5) for s in (0, 7)}
SIDES = {f"{t}-{s}" for t in (0, 4) for s in range(8)}


def flagged(survey, **options):
    return set(dg.open_edges(survey, **options)["station"])


@given(
    st.floats(0, 360), st.sampled_from(PLACES), st.booleans(), st.sets(st.sampled_from(EVERYWHERE))
)
def test_just_the_outer_stations_with_eggs_are_flagged(degrees, centre, labels, eggs_at):
    survey = grid(eggs_at, degrees=degrees, centre=centre, labels=labels)
    edges = dg.open_edges(survey.sample(frac=1, random_state=0), land=None)
    assert set(edges["station"][edges["edge"].str.contains("end")]) == eggs_at & ENDS
    assert set(edges["station"][edges["edge"].str.contains("side")]) == eggs_at & SIDES


def test_each_edge_says_which_way_it_faces():
    edges = dg.open_edges(grid({"2-7", "0-3", "4-0"})).set_index("station")
    facing = {name: set(text.split(", ")) for name, text in edges["facing"].items()}
    assert facing == {"2-7": {"E"}, "0-3": {"S"}, "4-0": {"N", "W"}}


@pytest.mark.parametrize(("gap_km", "closed"), [(-0.3, True), (2, True), (11, True), (16, False)])
def test_the_coast_closes_an_end_about_a_spacing_away(gap_km, closed):
    coast = box(35 + gap_km, -200, 200, 200)
    inner_ends = {"1-7", "2-7", "3-7"}
    assert flagged(grid(inner_ends), land=coast) == (set() if closed else inner_ends)


def test_an_outer_transect_is_open_right_up_to_the_coast_unless_the_coast_runs_beside_it():
    assert flagged(grid({"4-7"}), land=box(40, -200, 200, 200)) == {"4-7"}
    assert flagged(grid({"4-3", "0-3"}), land=box(-200, 80, 200, 200)) == {"0-3"}


def test_a_transect_that_stops_short_of_the_shore_does_not_open_its_neighbours():
    survey = grid(EVERYWHERE).query("station != '2-7'")
    land = box(37, -200, 200, 200)
    assert not flagged(survey, land=land) & {"1-7", "2-6", "3-7"}
    assert flagged(survey, land=None) >= {"1-7", "3-7"}


def test_an_islet_closes_nothing():
    assert flagged(grid({"2-7"}), land=box(41, -1, 43, 1)) == {"2-7"}


def test_missed_tows_inside_the_survey_are_not_an_edge():
    survey = grid(EVERYWHERE)
    survey.loc[survey["station"].isin(["2-2", "2-3", "2-4"]), "eggs"] = np.nan
    with pytest.warns(MissingDataWarning):
        assert flagged(survey) == ENDS | SIDES


def test_only_the_repeat_tow_that_holds_eggs_is_flagged():
    survey = grid()
    survey = pd.concat([survey, survey.iloc[[23]].assign(station="again", eggs=2)])
    assert flagged(survey) == {"again"}


@pytest.mark.parametrize("by_row", [True, False])
def test_labels_say_which_way_the_transects_of_a_square_grid_run(by_row):
    row, column = np.divmod(np.arange(25), 5)
    survey = survey_at(lattice(5, 5, 10, 10), eggs=np.arange(25) == 14)
    edges = dg.open_edges(survey.assign(transect=row if by_row else column))
    assert edges["edge"].tolist() == ["end" if by_row else "side"]


@pytest.mark.parametrize("boundary", [None, "convex", box(-99, -99, 99, 99), box(-20, -40, 20, 40)])
def test_the_boundary_does_not_change_which_edges_are_open(boundary):
    survey = grid(EVERYWHERE)
    planar = planar_cells(*positions(survey), boundary=boundary)
    assert set(survey["station"][open_edge_mask(planar, np.ones(40, bool))]) == ENDS | SIDES


def test_megs_period_5_west(reference_data):
    table = pd.read_csv(reference_data / "megs/eggs_2019.csv", encoding="latin-1")
    tows = table[(table["Period"] == 5) & (table["Component"] == "W")]
    counts = {f"stage_{n}": tows[f"Raised_MacStage{n}"] for n in range(1, 6)}
    lon, lat = tows["declon"], tows["declat"]
    survey = gpd.GeoDataFrame(counts, geometry=gpd.points_from_xy(lon, lat), crs=4326)
    eggs = survey[list(counts)].sum(axis=1) > 0
    is_open = pd.Series(survey.index.isin(dg.open_edges(survey).index), survey.index)
    assert not is_open[~eggs].any()

    # The transects run east and west, near latitudes that end in 45 minutes.
    line = (lat - 0.75).round()[((lat - 0.75) - (lat - 0.75).round()).abs() < 0.2]
    west_ends = lon[lat > 55].groupby(line).idxmin()
    assert len(west_ends) >= 7
    assert is_open[west_ends].tolist() == eggs[west_ends].tolist()
    assert eggs[west_ends].sum() >= 7

    # West of Ireland and of France, the transects end within a station's spacing of the shore.
    for south, north in ((51.6, 55), (44.6, 48.4)):
        near = lat.between(south, north) & ((lat * 2 - 0.5 - (lat * 2 - 0.5).round()).abs() < 0.4)
        east_ends = lon[near].groupby((lat[near] * 2 - 0.5).round()).idxmax()
        assert eggs[east_ends].sum() >= 3
        assert not is_open[east_ends].any()
    assert not is_open[lat.between(56.5, 60) & lon.between(-16, -9)].any()  # the interior
