import numpy as np
import pytest
import shapely
from hypothesis import given, settings

import depm_geo as dg
from depm_geo.errors import BoundaryWarning, collect_warnings
from tests.spatial.grids import geodesic_km2, grids, lattice, survey_at, to_lonlat

pytestmark = pytest.mark.filterwarnings("error")


def area(xy, **options):
    return geodesic_km2(dg.survey_boundary(survey_at(xy), **options))


@settings(max_examples=120)
@given(grids())
def test_a_grids_footprint_is_n_dx_dy(grid):
    survey, expected = grid
    with collect_warnings():
        outline = dg.survey_boundary(survey)
    assert geodesic_km2(outline) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("shape", [(2, 2), (2, 9), (9, 2), (3, 3)])
@pytest.mark.parametrize("dy", [10, 40])
def test_the_smallest_grids(shape, dy):
    assert area(lattice(*shape, 10, dy, 33)) == pytest.approx(np.prod(shape) * 10 * dy, rel=0.02)


@pytest.mark.parametrize("dy", [10, 30])
@pytest.mark.parametrize(
    "keep",
    [
        lambda i, j: (i < 4) | (j < 3),
        lambda i, j: (i < 3) | (i > 7) | (j < 2),
        lambda i, j: i <= j + 2,
        lambda i, j: i < 12 - (j * 5) % 3,
    ],
    ids=["L", "U", "stairs", "ragged"],
)
def test_the_footprint_follows_a_concave_survey(keep, dy):
    j, i = np.divmod(np.arange(120), 12)
    xy = lattice(12, 10, 10, dy, 20)[keep(i, j)]
    assert area(xy) == pytest.approx(len(xy) * 10 * dy, rel=0.02)


@pytest.mark.parametrize("stray", [(300, 40), (0, -500), (95, 130)])
def test_a_stray_station_adds_only_its_own_cell(stray):
    assert area([*lattice(10, 6, 8, 25), stray]) == pytest.approx(61 * 200, rel=0.02)


def test_a_stray_station_does_not_widen_a_lone_transect():
    with pytest.warns(BoundaryWarning, match="one line.*10 km"):
        assert area([*lattice(15, 1, 10, 10), (0, 200)]) == pytest.approx(1600, rel=0.02)


def test_one_skipped_transect_is_bridged_and_a_wider_gap_is_not():
    xy = lattice(10, 11, 8, 25)
    transect = np.arange(110) // 10
    assert area(xy[transect != 5]) == pytest.approx(110 * 200, rel=0.02)
    assert area(xy[abs(transect - 5) > 1]) == pytest.approx(80 * 200, rel=0.02)


def test_strata_keep_their_own_spacing():
    dense, coarse = lattice(20, 10, 5, 10), lattice(10, 6, 10, 30) + np.array([0, 140])
    assert area([*dense, *coarse]) == pytest.approx(200 * 50 + 60 * 300, rel=0.02)


def test_repeat_tows_that_drifted_are_not_a_finer_grid():
    xy = lattice(8, 6, 10, 25)
    assert area([*xy, *(xy + 0.15)]) == pytest.approx(48 * 250, rel=0.02)


def test_scattered_stations_are_said_to_follow_no_grid():
    with pytest.warns(BoundaryWarning, match="no grid"):
        scattered = area(np.random.default_rng(0).uniform(0, 100, (200, 2)))
    assert scattered == pytest.approx(100 * 100, rel=0.15)


def test_hulls_pass_through_the_outer_stations_and_take_a_buffer():
    xy = lattice(6, 5, 10, 20)
    assert area(xy, method="convex", buffer_km=0) == pytest.approx(50 * 80, rel=1e-3)
    assert area(xy, method="concave", buffer_km=0) == pytest.approx(50 * 80, rel=1e-3)
    assert area(xy, method="convex") == pytest.approx(4000 + 260 * 5 + np.pi * 25, rel=1e-3)


def test_the_concave_hull_keeps_out_of_a_bay_that_the_convex_one_spans():
    xy = lattice(12, 12, 10, 10)
    survey = survey_at(xy[(xy[:, 0] < -20) | (xy[:, 1] < -20)])
    bay = shapely.Point(to_lonlat([5, 5])[0])
    assert dg.survey_boundary(survey, method="convex").contains(bay)
    assert not dg.survey_boundary(survey, method="concave").contains(bay)
