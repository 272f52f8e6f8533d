import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._projection import Projection
from depm_geo.design import Stratum, shelf_water, transects
from depm_geo.errors import BoundaryWarning
from tests.design.plans import box, plane
from tests.spatial.grids import GEOD, PLACES, shape_at

SQUARE = box(-60, -60, 60, 60)
GRID = {"bearing_deg": 0, "transect_spacing_km": 30, "station_spacing_km": 10, "land": None}


@given(st.floats(0, 360), st.sampled_from(PLACES), st.integers(0, 99))
def test_bearing_and_spacings_are_true_anywhere(bearing, centre, seed):
    disc = shape_at(shapely.Point(0, 0).buffer(70), centre)
    disc = Projection(*centre).unwrap(disc)
    design = transects(disc, **GRID | {"bearing_deg": bearing, "seed": seed})
    angle = np.radians(bearing)
    x, y = plane(design, centre).T
    across, along = x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)
    offsets = [across[design["transect"] == name] for name in sorted(set(design["transect"]))]
    assert max(map(np.ptp, offsets)) < 0.05
    assert np.diff([line.mean() for line in offsets]) == pytest.approx(30, abs=0.03)
    same = (design["transect"] == design["transect"].shift())[1:]
    assert np.abs(np.diff(along))[same] == pytest.approx(10, abs=0.02)
    assert np.hypot(x, y).max() < 70.05
    assert design["station"].is_unique


def test_a_nautical_mile_is_1852_metres():
    design = transects(SQUARE, bearing_deg=70, transect_spacing_nm=15, station_spacing_nm=5)
    line = design[design["transect"] == "T03"].geometry
    assert GEOD.line_lengths(line.x, line.y) == pytest.approx([9260] * (len(line) - 1), rel=1e-3)


def test_open_water_is_sailed_up_one_transect_and_down_the_next():
    steps = np.diff(plane(transects(SQUARE, **GRID)), axis=0)
    assert np.hypot(*steps.T).sum() == pytest.approx(4 * 110 + 3 * 30, rel=1e-3)


def test_the_random_start_gives_all_water_the_same_chance():
    starts = np.array([plane(transects(SQUARE, **GRID, seed=s)).min(axis=0) for s in range(40)])
    shares = (starts + 60) / [30, 10]
    assert shares.mean(axis=0) == pytest.approx(0.5, abs=0.14)  # three standard errors
    assert np.ptp(shares, axis=0).min() > 0.8
    assert transects(SQUARE, **GRID, seed=3).equals(transects(SQUARE, **GRID, seed=3))


def test_a_stratum_adds_stations_within_itself_and_moves_none():
    plain = plane(transects(SQUARE, **GRID))
    dense = plane(transects(SQUARE, **GRID, strata=[Stratum(box(0, -60, 60, 60), stations=2)]))
    assert ((dense[:, 0] < 0).sum(), (dense[:, 0] > 0).sum()) == (24, 96)
    assert np.linalg.norm(plain[:, None] - dense, axis=2).min(axis=1).max() < 1e-3
    with pytest.warns(BoundaryWarning, match="stratum 1"):
        transects(SQUARE, **GRID, strata=[Stratum(box(200, 0, 260, 60))])


def test_a_shift_moves_one_transect_but_not_past_the_next():
    before, after = (
        transects(SQUARE, **GRID, shifts_km=shifts).sort_values("station")
        for shifts in (None, {"T02": -4})
    )
    expected = np.outer(before["transect"] == "T02", [-4, 0])
    assert plane(after) - plane(before) == pytest.approx(expected, abs=0.01)
    with pytest.raises(dg.DepmError, match="T02 and T03"):
        transects(SQUARE, **GRID, shifts_km={"T02": 31})
    with pytest.raises(dg.DepmError, match="T01 to T04"):
        transects(SQUARE, **GRID, shifts_km={"T09": 1})


def test_no_station_is_on_land_or_in_a_lagoon():
    lagoon = shapely.box(10, -30, 50, 30) | shapely.box(-1, 0, 11, 0.4)
    land = shape_at(shapely.box(0, -200, 200, 200) - lagoon)
    x, _ = plane(transects(SQUARE, **GRID | {"land": land})).T
    assert len(x) == 24
    assert x.max() < 0
    assert len(transects(box(10, -30, 50, 30), **GRID | {"land": land})) >= 6


def test_two_sides_of_a_peninsula_are_sailed_in_turn():
    land = box(-200, -8, 45, 8)
    y = plane(transects(SQUARE, **GRID | {"land": land}))[:, 1]
    assert (np.diff(np.sign(y)) != 0).sum() <= 2  # a plain snake crosses it four times


def test_transects_run_from_the_coast_to_the_shelf_edge():
    window = (131, -35, 132, -31)  # the Great Australian Bight
    options = {"bearing_deg": 0, "transect_spacing_km": 30, "station_spacing_km": 5}
    design = transects(shelf_water(window), **options)
    assert design.within(dg.spatial.shelf()).all()
    lines = design.geometry.y.groupby(design["transect"])
    assert lines.max().between(-31.9, -31.4).all()  # the head of the Bight is at 31.5°S
    assert lines.min().between(-33.6, -33.1).all()
    farther = transects(shelf_water(window, beyond_km=30), **options).geometry.y.min()
    assert (design.geometry.y.min() - farther) * 111 == pytest.approx(30, abs=10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"station_spacing_km": 0}, "at least 0.05"),
        ({"station_spacing_km": 0.05, "transect_spacing_km": 0.05}, "at most 20,000"),
        ({"station_spacing_km": 0.5, "transect_spacing_km": 0.5}, "at most 20,000"),
        ({"station_spacing_km": 9260}, "at most 2,000"),
        ({"station_spacing_km": 1900, "transect_spacing_km": 1900}, "No station"),
        ({"station_spacing_nm": 5}, "not both"),
        ({"transect_spacing_km": None}, "Give one of"),
        ({"bearing_deg": float("nan")}, "finite"),
        ({"seed": -1}, "seed"),
        ({"strata": [SQUARE]}, "Stratum"),
    ],
)
def test_bad_options_are_refused(change, message):
    with pytest.raises(dg.DepmError, match=message):
        transects(SQUARE, **GRID | change)


def test_bad_regions_are_refused():
    with pytest.raises(dg.DepmError, match="west, south, east, north"):
        transects((-35, 135, -33, 137), **GRID)
    with pytest.raises(dg.DepmError, match="no water shallower"):
        shelf_water((125, -40, 126, -39))
