import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo.io import read_polygons

BOX = shapely.box(132, -34, 133, -33)
CORNERS = pd.DataFrame({"Longitude": [132, 133, 133, 132], "Latitude": [-34, -34, -33, -33]})


def frame(*shapes):
    return gpd.GeoDataFrame({"zone": list("AB")[: len(shapes)]}, geometry=list(shapes), crs=4326)


def assert_box(polygons):
    assert polygons.crs == "EPSG:4326"
    assert (
        shapely.hausdorff_distance(polygons.geometry.item(), BOX) < 5e-5
    )  # datums differ by metres


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.tab", "a.mif", "a.zip"])
def test_gis_files(tmp_path, name):
    folder = tmp_path / "parts"
    folder.mkdir()
    frame(BOX).to_crs(28353).to_file(folder / name.replace("zip", "shp"))
    zipped = shutil.make_archive(tmp_path / "a", "zip", folder)
    polygons = read_polygons(zipped if name == "a.zip" else folder / name)
    assert_box(polygons)
    assert polygons.zone.tolist() == ["A"]


def test_objects_and_tables(save, tmp_path):
    CORNERS.to_excel(tmp_path / "a.xlsx", index=False, engine="xlsxwriter")
    shuffled = CORNERS.assign(order=range(4), name=list("pqrs")).iloc[[2, 0, 1, 3]]
    for source in (
        *(BOX, BOX.exterior, frame(BOX).geometry, frame(BOX), save(frame(BOX), "wkt.csv")),
        *(CORNERS, shuffled, save(CORNERS, sep=";"), tmp_path / "a.xlsx"),
    ):
        assert_box(read_polygons(source))
    assert_box(read_polygons(CORNERS.abs(), hemisphere="S"))


def test_a_boundary_file_gives_the_same_biomass(tows, save, read, biomass):
    survey = read(tows)
    assert biomass(survey, boundary=save(CORNERS)) == pytest.approx(biomass(survey, boundary=BOX))


def test_several_polygons_in_a_table():
    table = pd.concat([CORNERS.assign(Zone="West"), (CORNERS + 1).assign(Zone="East")])
    polygons = read_polygons(table)
    assert polygons.Zone.tolist() == ["West", "East"]
    assert polygons.geometry[1].bounds == (133, -33, 134, -32)


def test_across_the_date_line():
    table = CORNERS.assign(Longitude=[179, -179, -179, 179])
    assert read_polygons(table).geometry[0].bounds == (179, -34, 181, -33)
    band = shapely.box(-180, -60, 180, -50)
    assert read_polygons(band).geometry[0].equals(band)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (CORNERS.iloc[[0, 2, 1, 3]], "crosses itself near 132.5, -33.5"),
        (shapely.Polygon(CORNERS.to_numpy()[[0, 2, 1, 3]]), "crosses itself"),
        (CORNERS[:2], "under three corners"),
        (shapely.LineString(CORNERS.to_numpy()), "not a polygon"),
        (shapely.Point(132, -34), "not a polygon"),
        (shapely.Polygon(), "empty"),
        (shapely.box(-34, 132, -33, 133), "swapped"),
        (shapely.box(5e5, 6e6, 6e5, 7e6), "projected coordinates"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(dg.DepmError, match=message):
        read_polygons(source)
