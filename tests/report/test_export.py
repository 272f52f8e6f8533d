from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import depm_geo as dg
from depm_geo.errors import InputWarning, collect_warnings
from tests.assessment.surveys import AREA_KM2, BIOMASS_T, assess, paper_survey

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.InputWarning")
NAMES = ["=1+1", "<script>alert(1)</script>", "{=1+1}", "007", "Île"]


@pytest.fixture(scope="module")
def result():
    survey = paper_survey()
    survey.loc[:4, "station"] = NAMES
    survey["time"] = pd.date_range("2024-02-01 03:30", periods=64, freq="h", tz="Etc/GMT-10")
    survey["salinity"], survey["hauls"] = 35.5, pd.array([1] * 64, dtype="Int64")
    survey["remark"] = "calm"
    survey.loc[1, ["salinity", "hauls", "remark", "time"]] = None
    return assess(survey)


def layer(folder, suffix, name):
    if suffix == "gpkg":
        return gpd.read_file(folder / "r.gpkg", layer=name)
    return gpd.read_file(folder / f"r_{name}.{suffix}")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_layers_keep_their_values_and_their_blanks(result, tmp_path, suffix):
    written = dg.export(result, tmp_path / f"r.{suffix}")
    assert sorted(tmp_path.iterdir()) == written
    cells, stations = layer(tmp_path, suffix, "cells"), layer(tmp_path, suffix, "stations")
    assert cells.area_km2[cells.positive == 1].sum() == pytest.approx(AREA_KM2, rel=1e-3)
    assert stations.station[:5].tolist() == NAMES
    assert stations[["salinity", "hauls", "remark", "time"]].isna().sum().tolist() == [1] * 4
    assert pd.Timestamp(stations.time[0]) == pd.Timestamp("2024-01-31 17:30Z")
    boundary = layer(tmp_path, suffix, "boundary")
    assert boundary.to_crs(6933).area.sum() / 1e6 == pytest.approx(64 * 200, rel=1e-3)
    assert boundary.simulated.all()


@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "s.geojson", "s.xlsx", "s.csv"])
def test_an_exported_survey_gives_the_same_biomass(result, tmp_path, name):
    dg.export(result.survey, tmp_path / name)
    again = assess(tmp_path / name)
    assert again.biomass_t.value == pytest.approx(BIOMASS_T, rel=1e-3)
    assert again.simulated


def test_field_names_are_not_cut_in_silence(result, tmp_path):
    survey = result.survey[["geometry"]].assign(chlorophyll_5m=1, chlorophyll_50m=2, chlorophyl=3)
    with pytest.warns(InputWarning, match="chlorophyll_5m to chloroph_2"):
        dg.export(survey, tmp_path / "s.shp")
    key = pd.read_csv(tmp_path / "s_fields.csv").set_index("field").full_name
    back = gpd.read_file(tmp_path / "s.shp").rename(columns=key)
    assert back.loc[0, ["chlorophyll_5m", "chlorophyll_50m", "chlorophyl"]].tolist() == [1, 2, 3]


def test_names_that_a_geopackage_keeps_for_itself(result, tmp_path):
    dg.export(result.survey[["geometry"]].assign(fid=7, Depth=1, depth=2), tmp_path / "s.gpkg")
    back = gpd.read_file(tmp_path / "s.gpkg")
    assert back.loc[5, ["fid_2", "Depth", "depth_2"]].tolist() == [7, 1, 2]


def test_text_stays_text_in_a_workbook(result, tmp_path):
    dg.export(result, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    for sheet in ("cells", "stations"):
        assert [(c.value, c.data_type) for c in book[sheet]["A"][1:6]] == [(n, "s") for n in NAMES]
    assert book["summary"]["B2"].value == pytest.approx(BIOMASS_T, rel=1e-3)
    stations = pd.read_excel(tmp_path / "r.xlsx", "stations", engine="openpyxl")
    assert stations.salinity.isna().sum() == 1


def test_text_stays_text_in_csv(result, tmp_path):
    dg.export(result, tmp_path / "r.csv")
    stations = pd.read_csv(tmp_path / "r_stations.csv")
    assert stations.station[0] == "'=1+1"
    assert stations.lat[0] < 0
    assert stations.salinity.isna().sum() == 1


def test_series_and_surfaces_go_to_netcdf(result, tmp_path):
    series = dg.time_series(dg.datasets.southern_stock())
    surface = dg.spatial.presence_chance(result.cells)
    dg.export(series, tmp_path / "series.nc")
    dg.export(surface, tmp_path / "surface.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "series.nc"), series)
    back = xr.load_dataarray(tmp_path / "surface.nc")
    xr.testing.assert_equal(back.drop_vars("crs"), surface)
    assert back.attrs["simulated"] == 1
    assert xr.load_dataset(tmp_path / "series.nc").biomass_t.attrs["units"] == "t"


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.xlsx", "r.csv"])
def test_files_are_replaced_only_when_asked(result, tmp_path, name):
    kept = dg.export(result, tmp_path / name)[-1]
    kept.write_text("mine")
    with pytest.raises(dg.DepmError, match="already exists"):
        dg.export(result, tmp_path / name)
    assert kept.read_text() == "mine"
    dg.export(result, tmp_path / name, overwrite=True)
    assert kept.read_bytes() != b"mine"


@pytest.mark.parametrize(("value", "message"), [("x" * 300, "longer than"), (np.inf, "infinity")])
def test_a_failure_midway_leaves_nothing(tmp_path, value, message):
    spoiled = assess(paper_survey().assign(remark=value))  # the second of three layers
    with pytest.raises(dg.DepmError, match=message):
        dg.export(spoiled, tmp_path / "r.shp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "left"),
    [("r.shp", "r_excluded.shp"), ("r.geojson", "r_excluded.geojson"), ("r.csv", "r_zones.csv")],
)
def test_parts_of_an_earlier_export_are_named_and_kept(result, tmp_path, name, left):
    earlier = replace(result, excluded_tows=result.survey[:1], zones={"All": result.boundary})
    for each, expected in ((earlier, 0), (earlier, 0), (result, 1)):
        with collect_warnings() as said:
            dg.export(each, tmp_path / name, overwrite=True)
        assert sum(f"not part of the new result: {left}." in str(w) for w in said) == expected
    assert (tmp_path / left).exists()


def test_a_key_to_fields_that_are_no_longer_renamed_is_named(result, tmp_path):
    shapes = result.cells[["geometry"]]
    dg.export(shapes.assign(a_very_long_name=1), tmp_path / "c.shp")
    with pytest.warns(InputWarning, match="not part of the new result: c_fields.csv"):
        dg.export(shapes.assign(short=1), tmp_path / "c.shp", overwrite=True)


def test_a_locked_part_leaves_the_old_shapefile_whole(result, tmp_path, monkeypatch):
    dg.export(result.cells.iloc[:3], tmp_path / "c.shp")
    move = type(tmp_path).replace

    def locked(self, target):
        if self == tmp_path / "c.shp":
            raise PermissionError(13, "In use")
        return move(self, target)

    monkeypatch.setattr(type(tmp_path), "replace", locked)
    with pytest.raises(dg.DepmError, match="Close the file"):
        dg.export(result.cells, tmp_path / "c.shp", overwrite=True)
    assert len(gpd.read_file(tmp_path / "c.shp", ignore_geometry=True)) == 3


@pytest.mark.parametrize(("name", "message"), [("r.doc", "Use .gpkg"), ("r.nc", "xarray")])
def test_a_format_that_does_not_suit(result, tmp_path, name, message):
    with pytest.raises(dg.DepmError, match=message):
        dg.export(result, tmp_path / name)
