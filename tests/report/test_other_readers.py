"""Each export is opened by a program that did not write it."""

import io
import json
import sqlite3
import struct
import sys
import tempfile
from contextlib import closing

import geopandas as gpd
import netCDF4
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

import depm_geo as dg
from depm_geo._messages import Message, give
from depm_geo.errors import InputWarning
from tests.assessment.surveys import AREA_KM2, assess, paper_survey


@pytest.fixture(scope="module")
def result():
    return assess(paper_survey())


@pytest.mark.parametrize("name", ["final!v2", "!Surveys/r", "a#b?c;d/r", "x.zip/año 1"])
@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_a_path_is_taken_as_it_is_written(result, tmp_path, monkeypatch, name, suffix):
    monkeypatch.chdir(tmp_path)
    (bystander := tmp_path / f"v2{suffix}").write_text("mine")
    written = dg.export(result.cells, f"out/{name}{suffix}")
    assert (tmp_path / f"out/{name}{suffix}").stat().st_size > 1000
    assert bystander.read_text() == "mine"
    assert {p for p in tmp_path.rglob("*") if p.is_file()} == {
        bystander,
        *(path.resolve() for path in written),
    }


def test_a_geopackage_is_read_by_sqlite_after_replacing_one_that_was_left_open(result, tmp_path):
    file = tmp_path / "w.gpkg"
    dg.export(result.survey, file)
    with closing(sqlite3.connect(file)) as gis:
        gis.executescript("pragma journal_mode=wal; create table layer_styles(a);")
        journal = (tmp_path / "w.gpkg-wal").read_bytes()
    (tmp_path / "w.gpkg-wal").write_bytes(journal)
    dg.export(result, file, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["w.gpkg"]
    with closing(sqlite3.connect(file)) as reader:
        assert reader.execute("pragma integrity_check").fetchone() == ("ok",)
        [area] = reader.execute("select sum(area_km2) from cells where positive").fetchone()
    assert area == pytest.approx(AREA_KM2, rel=1e-3)


def test_a_shapefile_loses_the_index_of_the_one_it_replaces(result, tmp_path):
    file, points = tmp_path / "q.shp", result.survey[["station", "geometry"]]
    points.to_file(file, SPATIAL_INDEX="YES")
    dg.export(points.iloc[::-1], file, overwrite=True)
    assert len(pyogrio.read_dataframe(file, bbox=tuple(points[:16].total_bounds))) == 16
    # The format's own headers: the box of the shapes, and the count of the records.
    assert struct.unpack("<4d", file.read_bytes()[36:68]) == pytest.approx(points.total_bounds)
    assert struct.unpack("<I", file.with_suffix(".dbf").read_bytes()[4:8]) == (64,)


def test_geojson_follows_rfc_7946(tmp_path):
    clockwise = shapely.box(10, 10, 11, 11, ccw=False)
    shapes = [clockwise, shapely.box(179, 0, 181, 1), shapely.Point(185, 0)]
    dg.export(gpd.GeoDataFrame(geometry=shapes, crs=4326), tmp_path / "a.geojson")
    record = json.loads((tmp_path / "a.geojson").read_text(encoding="utf-8"))
    assert "crs" not in record
    box, across, point = (shapely.geometry.shape(f["geometry"]) for f in record["features"])
    assert sorted(part.bounds[::2] for part in across.geoms) == [(-180, -179), (179, 180)]
    assert all(part.exterior.is_ccw for part in (box, *across.geoms))
    assert point.x == -175


def test_netcdf_follows_cf_whatever_the_columns_are_called(result, tmp_path):
    names = ["Chl (ug/L)", "Chl ug L", "salinidad_año", "5m"]
    survey = result.survey.assign(**dict.fromkeys(names, 2.0))
    grid = dg.spatial.grid_surfaces(
        survey, [*names, "temperature_c", "egg_density"], resolution_km=8
    )
    with pytest.warns(InputWarning, match="salinidad_año to salinidad_ano"):
        dg.export(grid, tmp_path / "g.nc")
    with netCDF4.Dataset(tmp_path / "g.nc") as file:
        assert file.Conventions == "CF-1.8"
        assert {"Chl_ug_L", "Chl_ug_L_2", "salinidad_ano", "v_5m"} <= set(file.variables)
        assert file["Chl_ug_L"].long_name == "Chl (ug/L)"
        assert (file["temperature_c"].units, file["egg_density"].units) == ("degree_Celsius", "m-2")
        assert "units" not in file["v_5m"].ncattrs()
        assert "_FillValue" not in file["lat"].ncattrs()


def test_a_gis_finds_a_surface_in_its_place(result, tmp_path):
    survey = result.survey.assign(north=result.survey.geometry.y)
    dg.export(dg.spatial.grid_surfaces(survey, "north", resolution_km=4), tmp_path / "g.nc")
    point = survey.geometry[18]
    with rasterio.open(tmp_path / "g.nc") as raster:
        assert raster.crs.to_epsg() == 4326
        assert next(raster.sample([(point.x, point.y)]))[0] == pytest.approx(point.y, abs=0.03)


def test_no_file_is_born_in_a_private_folder(result, tmp_path, monkeypatch):
    """On Windows a file keeps the access list of the folder in which it was made."""
    private = set()
    make = tempfile.mkdtemp
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *a, **k: private.add(p := make(*a, **k)) or p)
    for name in ("r.shp", "r.gpkg", "r.xlsx"):
        dg.export(result, tmp_path / name)
    assert not [folder for folder in private if folder.startswith(str(tmp_path))]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp850", "cp932", "ascii"])
def test_results_print_in_any_code_page(result, monkeypatch, encoding):
    out = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", out)
    negative = dg.Estimate(-0.3, 0.1, unit="eggs/m²")
    print(result, repr(result), *result.checks, result.fit, result.adults, [negative])
    said = [dg.DepmError("Σ at 測点 −5"), dg.DepmWarning("F′")]
    print(*said, said, [each.message for each in said], result.checks)
    out.seek(0)
    text = out.read()
    assert "48,000" in text and "0.3 eggs/m" in text


@pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_tables_print_in_windows_code_pages(result, encoding):
    given = {"p0": result.p0, "area_km2": result.spawning_area_km2, "adults": result.adults}
    shares, ranges = dg.biomass.variance_shares(**given), dg.biomass.sensitivity(**given)
    text = "".join(
        t.to_string() for t in (shares, ranges, result.compare_models(["quasi", "quasi2"]))
    )
    assert text.encode(encoding).count(b"(F')") == 2
    note = Message("z is −0.3 ± 0.1.", give(z=0.3)).for_table()
    assert (note.encode(encoding)[:9], len(note.cures)) == (b"z is -0.3", 1)


def test_a_printed_result_can_go_to_a_file_opened_on_windows(result):
    assert b"F'" in str(result).encode("cp1252")
    assert f"{dg.Estimate(-np.pi, 0)}".encode("cp1252") == b"-3.14"
