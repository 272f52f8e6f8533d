import geopandas as gpd
import pytest
import shapely

import depm_geo as dg
from depm_geo.errors import BoundaryWarning
from tests.spatial.grids import lattice, shape_at, survey_at

WEST, EAST = shape_at(shapely.box(-50, -50, 5, 50)), shape_at(shapely.box(5, -50, 50, 50))


@pytest.fixture(scope="module")
def cells():
    """40 km by 60 km, with eggs in the eastern half."""
    xy = lattice(4, 3, 10, 20)
    return dg.tessellate(survey_at(xy, eggs=(xy[:, 0] > 0) * 3.0))


def test_spawning_area_adds_up_the_positive_cells(cells):
    assert dg.spawning_area(cells).value == pytest.approx(1200, rel=1e-3)
    assert dg.spawning_area(cells.assign(positive=False)).value == 0


def test_a_survey_in_place_of_cells_is_refused():
    with pytest.raises(dg.DepmError, match="tessellate"):
        dg.spawning_area(survey_at(lattice(3, 3, 10, 10)))


def test_zones_cut_the_cells_that_straddle_them(cells):
    table = dg.area_by_zone(cells, {"west": WEST, "east": EAST})
    assert list(table.index) == ["west", "east"]
    assert table.to_numpy().ravel() == pytest.approx([1500, 300, 900, 900], rel=1e-3)


def test_water_in_no_zone_has_its_own_row(cells, tmp_path):
    gpd.GeoDataFrame({"Zone": ["Gulf"]}, geometry=[EAST], crs=4326).to_file(tmp_path / "z.shp")
    table = dg.area_by_zone(cells, tmp_path / "z.shp")
    assert table.spawning_area_km2.to_dict() == pytest.approx(
        {"Gulf": 900, "(no zone)": 300}, rel=1e-3
    )


def test_two_columns_that_could_name_the_zones_need_a_choice(cells):
    zones = gpd.GeoDataFrame({"a": ["x", "x"], "b": ["p", "q"]}, geometry=[WEST, EAST], crs=4326)
    with pytest.raises(dg.DepmError, match=r"columns: a, b\. .* give name=\.\.\."):
        dg.area_by_zone(cells, zones)
    assert dg.area_by_zone(cells, zones, name="a").surveyed_km2["x"] == pytest.approx(2400, 1e-3)


def test_overlapping_zones_are_flagged(cells):
    with pytest.warns(BoundaryWarning, match="900 km²"):
        dg.area_by_zone(cells, {"east": EAST, "again": EAST})
