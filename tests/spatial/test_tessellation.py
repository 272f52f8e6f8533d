import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._survey import positions
from depm_geo.errors import BoundaryWarning, LandWarning, MissingDataWarning, collect_warnings
from depm_geo.spatial._tessellation import planar_cells
from tests.spatial.grids import GEOD, geodesic_km2, grids, lattice, shape_at, survey_at

quiet = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
strict = pytest.mark.filterwarnings("error")


def island_in(survey):
    """A round island between stations, too small to cut any water off."""
    centre = survey.geometry.iloc[3]
    return shape_at(shapely.Point(2.5, 1.5).buffer(1.2), (centre.x, centre.y))


@quiet
@settings(max_examples=60)
@given(grids())
def test_cells_add_up_to_the_boundary_less_land_by_geodesic_area(grid):
    survey, _ = grid
    island = island_in(survey)
    if island.bounds[2] - island.bounds[0] > 180:
        island = shapely.Point(0, -80).buffer(0.1)
    cells = dg.tessellate(survey, land=island)
    water = dg.survey_boundary(survey).difference(island)
    assert cells.area_km2.sum() == pytest.approx(geodesic_km2(water), rel=1e-3)
    sharing = cells.groupby(["lon", "lat"]).station.transform("size")
    geodesic = [geodesic_km2(cell) for cell in cells.geometry]
    np.testing.assert_allclose(cells.area_km2 * sharing, geodesic, rtol=1e-3)
    assert cells.is_valid.all()


@quiet
@settings(max_examples=40)
@given(grids())
def test_each_point_of_open_water_lies_in_its_nearest_stations_cell(grid):
    survey, _ = grid
    cells = dg.tessellate(survey, land=None)
    outline = gpd.GeoSeries([dg.survey_boundary(survey).buffer(-0.002)])
    for point in outline.sample_points(25, rng=1).explode():
        here = np.full(len(survey), point.x), np.full(len(survey), point.y)
        metres = GEOD.inv(*here, survey.geometry.x, survey.geometry.y)[2]
        holders = cells.intersects(point).to_numpy()
        assert holders.any()
        assert metres[holders].max() <= metres.min() + 30


@quiet
@given(grids(), st.sampled_from(["footprint", "convex", "concave"]), st.integers(0, 99))
def test_row_order_changes_nothing(grid, boundary, seed):
    survey, _ = grid
    cells = dg.tessellate(survey, boundary, None)
    shuffled = dg.tessellate(survey.sample(frac=1, random_state=seed), boundary, None).sort_index()
    assert shuffled.area_km2.tolist() == cells.area_km2.tolist()
    assert shuffled.geom_equals_exact(cells, 0).all()


@quiet
@settings(max_examples=10)
@given(st.lists(st.integers(0, 339), min_size=1, max_size=3))
def test_reusing_the_cells_from_before_an_edit_changes_nothing(dropped):
    survey = dg.datasets.example_survey()
    edited = positions(survey.drop(index=dropped))
    reused = planar_cells(*edited, earlier=planar_cells(*positions(survey)))
    assert reused.area_km2.tolist() == planar_cells(*edited).area_km2.tolist()


@strict
def test_tows_at_one_position_share_its_cell_equally():
    xy = lattice(5, 5, 10, 20)
    cells = dg.tessellate(survey_at([*xy, xy[12]], eggs=[0] * 25 + [4]))
    assert cells.area_km2[[12, 25]].tolist() == pytest.approx([100, 100], rel=1e-3)
    assert dg.spawning_area(cells).value == pytest.approx(100, rel=1e-3)


@quiet
def test_180_east_and_180_west_are_one_position():
    lon, lat = [180, -180, 179.8, -179.8, 180, 180], [0, 0, 0, 0, 0.2, -0.2]
    survey = gpd.GeoDataFrame({"eggs": [1] * 6}, geometry=gpd.points_from_xy(lon, lat), crs=4326)
    cells = dg.tessellate(survey, shapely.box(179.5, -0.5, 180.5, 0.5))
    half = geodesic_km2(shapely.box(0, -0.1, 0.1, 0.1))
    assert cells.area_km2[:2].tolist() == pytest.approx([half, half], rel=1e-3)


def test_a_tow_with_no_count_is_left_out_and_not_taken_as_empty():
    survey = survey_at(lattice(5, 5, 10, 20), eggs=[1.0] * 12 + [np.nan] + [1.0] * 12)
    with pytest.warns(MissingDataWarning, match="S12"):
        cells = dg.tessellate(survey)
    assert "S12" not in set(cells.station)
    assert dg.spawning_area(cells).value == pytest.approx(25 * 200, rel=1e-3)


@strict
def test_chosen_stages_decide_which_tows_are_positive():
    survey = survey_at(lattice(2, 2, 10, 10)).drop(columns="eggs")
    survey = survey.assign(stage_1=[1, 0, 0, 0], stage_2=[0, 1, 0, 0])
    assert dg.tessellate(survey).positive.tolist() == [True, True, False, False]
    assert dg.tessellate(survey, stages=[1]).positive.tolist() == [True, False, False, False]


@strict
def test_water_behind_a_spit_goes_to_the_neighbour_that_reaches_it():
    # The spit runs from x = 2 to 3, so the middle column loses its strip from 3 to 5.
    survey = survey_at(lattice(3, 3, 10, 10))
    cells = dg.tessellate(survey, land=shape_at(shapely.box(2, -30, 3, 30)))
    by_column = cells.area_km2.to_numpy().reshape(3, 3).sum(axis=0)
    assert by_column == pytest.approx([300, 210, 360], rel=1e-3)


def test_water_that_no_station_reaches_is_dropped_and_reported():
    atoll = shapely.box(1, 1, 9, 9).difference(shapely.box(2, 2, 8, 8))
    with pytest.warns(BoundaryWarning, match="Dropped 36 km²"):
        cells = dg.tessellate(survey_at(lattice(3, 3, 10, 10)), land=shape_at(atoll))
    assert cells.area_km2.sum() == pytest.approx(900 - 64, rel=1e-3)


@strict
def test_a_notch_in_the_boundary_cuts_nothing_off():
    boundary = shape_at(shapely.box(-15, -15, 15, 15).difference(shapely.box(2, -30, 3, 30)))
    islet = shape_at(shapely.box(-13, -13, -12, -12))
    cells = dg.tessellate(survey_at(lattice(3, 3, 10, 10)), boundary, islet)
    assert cells.area_km2[4] == pytest.approx(90, rel=1e-3)


def test_a_station_just_inside_the_coastline_keeps_its_cell():
    with pytest.warns(LandWarning, match=r"0\.5 km.*S2, S5, S8"):
        cells = dg.tessellate(
            survey_at(lattice(3, 3, 10, 10)), land=shape_at(shapely.box(9.5, -50, 50, 50))
        )
    assert cells.area_km2[5] == pytest.approx(45, rel=1e-3)


@quiet
def test_no_cell_lies_on_the_built_in_land_even_across_the_date_line():
    cells = dg.tessellate(survey_at(lattice(12, 8, 20, 30, 15), (179.8, -16.8)))
    assert not cells.intersects(shapely.Point(179.3, -16.6)).any()  # Vanua Levu
    assert cells.intersects(shapely.Point(-179.5, -17.0)).any()
    assert 0.85 * 57_600 < cells.area_km2.sum() < 0.95 * 57_600


@quiet
def test_a_boundary_and_land_can_be_files_in_another_crs(tmp_path):
    for name, box in {"edge": (-20, -20, 20, 20), "land": (18, -50, 50, 50)}.items():
        frame = gpd.GeoDataFrame(geometry=[shape_at(shapely.box(*box))], crs=4326)
        frame.to_crs(32746).to_file(tmp_path / f"{name}.gpkg")
    survey = survey_at(lattice(3, 3, 10, 10)).to_crs(3857)
    cells = dg.tessellate(survey, tmp_path / "edge.gpkg", str(tmp_path / "land.gpkg"))
    assert cells.area_km2.sum() == pytest.approx(38 * 40, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "grave"),
    [
        ({"land": shapely.box(24.5, -50, 50, 50)}, False),  # within the coastline's own error
        ({"land": shapely.box(21, -50, 50, 50)}, True),  # 6 of 36, 4 km inland
        ({"land": shapely.box(21, 21, 50, 50)}, False),  # 1 of 36
        ({"boundary": shapely.box(-30, -30, 20, 30)}, True),
        ({"boundary": shapely.box(-30, -30, 30, 30) - shapely.box(20, 20, 30, 30)}, False),
        ({"boundary": shapely.box(-60, -60, 60, 60)}, True),  # four times the water
    ],
)
def test_only_misfits_that_could_move_the_area_much_are_grave(options, grave):
    shapes = {name: shape_at(shape) for name, shape in options.items()}
    with collect_warnings() as found:
        dg.tessellate(survey_at(lattice(6, 6, 10, 10)), **shapes)
    assert [warning.grave for warning in found] == [grave]


def test_a_caller_with_no_boundary_is_not_advised_to_give_one():
    line = survey_at(lattice(8, 1, 10, 10))
    with collect_warnings() as found:
        dg.tessellate(line)
        dg.design.adaptive_area(line)
    assert ["boundary=" in str(warning) for warning in found] == [True, False, False]


def test_stations_outside_the_boundary_are_named():
    with pytest.warns(BoundaryWarning, match=r"3 stations \(S2, S5, S8\)"):
        cells = dg.tessellate(
            survey_at(lattice(3, 3, 10, 10)), shape_at(shapely.box(-15, -15, 4, 15))
        )
    assert cells.area_km2[[2, 5, 8]].tolist() == [0, 0, 0]


def test_a_boundary_far_past_the_eggs_is_flagged_unless_empty_tows_take_it():
    xy, wide = lattice(5, 5, 10, 10), shape_at(shapely.box(-100, -100, 100, 100))
    with pytest.warns(BoundaryWarning, match=r"16\.0 times"):
        dg.tessellate(survey_at(xy), wide)
    with collect_warnings() as found:
        dg.tessellate(survey_at(xy, eggs=(np.abs(xy) < 15).all(axis=1) * 1.0), wide)
    assert not found


def test_the_survey_is_left_alone():
    survey = survey_at(lattice(3, 3, 10, 10))
    before = survey.copy()
    cells = dg.tessellate(survey)
    cells.loc[:, ["eggs", "station"]] = 0, "x"
    pd.testing.assert_frame_equal(survey, before)


@pytest.mark.parametrize(
    ("survey", "options", "message"),
    [
        (survey_at([(0, 0), (10, 0), (10, 0)]), {}, "Too few stations.*2 positions"),
        (survey_at(lattice(3, 3, 9, 9)).iloc[:0], {}, "Too few stations"),
        (survey_at(lattice(3, 3, 9, 9), (135, 25))[["geometry"]], {}, "no egg counts"),
        (survey_at(lattice(3, 3, 9, 9), eggs=-1), {}, "negative count"),
        (survey_at(lattice(3, 3, 9, 9), (135, -25)), {}, "on land.*swapped"),
        (survey_at(lattice(3, 3, 9, 9)), {"boundary": "convx"}, "Choose from"),
        (survey_at(lattice(3, 3, 9, 9)), {"buffer_km": -1}, "at least 0"),
        (survey_at(lattice(3, 3, 9, 9)), {"boundary": shapely.box(91, -34, 92, -33)}, "no station"),
        (survey_at(lattice(3, 3, 9, 9)), {"boundary": shapely.box(89, 34, 91, 36)}, "minus sign"),
        (survey_at(lattice(5, 1, 9, 9)), {"boundary": "convex", "buffer_km": 0}, "no area"),
        (pd.DataFrame({"eggs": [1]}), {}, "read_survey"),
    ],
)
def test_bad_input_names_its_cause(survey, options, message):
    with pytest.raises(dg.DepmError, match=message):
        dg.tessellate(survey, **options)
