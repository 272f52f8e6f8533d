import geopandas as gpd
import pandas as pd
import pytest
import xarray as xr

import depm_geo as dg
from depm_geo._findings import Check
from depm_geo.errors import InputWarning, collect_warnings
from depm_geo.report._area_series import left_out_by_reason, summed_up
from tests.report.areas import CELL_KM2, ODD, paper_areas, tows


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("depm_geo.report._html._image", lambda _: "")


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
@pytest.mark.parametrize("names", [(2001, 2002, 2003), ODD], ids=["none left out", "odd names"])
def test_netcdf_reopens_equal(tmp_path, engine, names):
    if engine not in xr.backends.list_engines():
        pytest.skip(f"{engine} is not installed")
    areas = paper_areas(names)
    again = xr.load_dataset(dg.export(areas, tmp_path / "a.nc")[0], engine=engine)
    xr.testing.assert_equal(again, areas)
    assert again["towed"].dtype == bool
    assert areas.attrs.items() <= again.attrs.items()
    xr.testing.assert_equal(xr.load_dataset(dg.export(again, tmp_path / "b.nc")[0]), areas)
    one = xr.load_dataset(
        dg.export(areas.sel(survey=names[0]), tmp_path / "c.nc")[0], engine=engine
    )
    (table,) = dg.export(one, tmp_path / "c.csv")
    assert pd.read_csv(table)["seen_km2"].item() == pytest.approx(3 * CELL_KM2, rel=1e-3)


def test_a_very_long_number_for_a_name_becomes_text(tmp_path):
    areas = paper_areas().assign_coords(survey=[202401150001, 2, 3])
    with pytest.warns(InputWarning, match="now text"):
        (file,) = dg.export(areas, tmp_path / "a.nc")
    assert xr.load_dataset(file)["survey"].values.tolist() == ["202401150001", "2", "3"]


def test_a_geopackage_can_be_filtered_by_year(tmp_path):
    (file,) = dg.export(paper_areas().assign_attrs(simulated=1), tmp_path / "a.gpkg")
    cells = gpd.read_file(file, layer="cells", where="year = 2003")
    assert (len(cells), cells["towed"].sum(), cells["simulated"].all()) == (12, 5, True)
    assert cells["seen_km2"].sum() == pytest.approx(5 * CELL_KM2, rel=1e-3)
    assert cells.to_crs(6933).area.to_numpy() / 1e6 == pytest.approx(CELL_KM2, rel=1e-3)
    surveys = gpd.read_file(file, layer="surveys")
    assert surveys["mostly_filled"].tolist() == [False, False, True]
    assert cells["filled_km2"].sum() == pytest.approx(surveys["filled_km2"][2])
    centres = gpd.read_file(file, layer="centres").geometry
    assert centres.x[:2].tolist() == pytest.approx([-140, -139.9], abs=1e-3)
    assert "Filled area" in set(gpd.read_file(file, layer="findings")["check"])


def test_names_stay_text_in_tables(tmp_path):
    areas = paper_areas(ODD)
    assert "'=Año 1" in set(pd.read_csv(*dg.export(areas, tmp_path / "a.csv"))["survey"])
    sheets = pd.read_excel(*dg.export(areas, tmp_path / "a.xlsx"), None, engine="calamine")
    assert set(sheets["surveys"]["survey"]) == set(ODD[:3])
    assert sheets["left_out"]["survey"].tolist() == ["Dø"]


def test_the_report_of_areas_alone(tmp_path, no_pictures):
    areas = paper_areas(ODD).assign_attrs(simulated=1)
    text = dg.write_report(areas, tmp_path / "r.html").read_text(encoding="utf-8")
    assert text.count("<img") == 2
    assert "&lt;b&gt;Bø" in text
    assert "<b>Bø" not in text
    for part in ("1,231 km² was seen", "Cautions", "Dø", "Gaussian", "assesses no real stock"):
        assert part in text
    with pytest.raises(dg.DepmError, match="to area_series"):
        dg.write_report(areas, tmp_path / "s.html", zones="zones.gpkg")


def test_areas_a_proxy_and_advice_need_no_assessment(tmp_path, no_pictures):
    areas = paper_areas()
    with collect_warnings():
        biomass = pd.DataFrame({"year": [2001, 2002, 2003], "biomass_t": [1e5, 2.1e5, 2.9e5]})
        proxy = dg.area_proxy(areas, biomass=biomass)
        series = dg.time_series(areas, proxy=proxy)
        advice = dg.harvest_advice(biomass_t=series, tier=3)
    file = dg.write_report(areas, tmp_path / "r.html", proxy=proxy, series=series, advice=advice)
    text = file.read_text(encoding="utf-8")
    assert "Biomass on spawning area" in text
    assert "Catch limit: " in text
    assert "Survey 2003 towed 42% of the water" in text.split("<h2>")[1]  # the cautions
    of_series = text.split("<h2>The series")[1].split("<h2>")[0]
    assert "Filled in (km²)" in of_series
    assert "1,231" in of_series
    assert "P0" not in of_series


def test_areas_beside_an_assessment(tmp_path, no_pictures):
    result = dg.assess_area(tows().query("cruise == 2001").reset_index(drop=True), land=None)
    text = dg.write_report(result, tmp_path / "r.html", areas=paper_areas()).read_text("utf-8")
    assert "<strong>739 km²</strong>" in text
    assert "Methods, as run" in text
    assert "Methods of the series of areas" in text


def test_reasons_and_findings_are_summed_up():
    why = [
        "It towed only 3% of the water.",
        "It is of another year.",
        "It towed only 12% of the water.",
    ]
    areas = xr.Dataset({"why_left_out": ("left_out", why)}, {"left_out": ["a", "b", "c"]})
    assert left_out_by_reason(areas) == [(["a", "c"], why[0], False), (["b"], why[1], True)]
    alike = [Check("Thin", False, f"{n} tows.", "Look.", years=(2000 + n,)) for n in range(5)]
    grave = Check("Thin", False, "No tows.", "Look.", years=(2009,), grave=True)
    first, second = summed_up([*alike, grave])
    assert first.finding.startswith("There are 5 findings of this kind, in 2000, 2001")
    assert second == grave
