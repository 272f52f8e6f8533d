import io
import math

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.biomass import add_assessment, read_series, write_series, write_stock_synthesis
from depm_geo.biomass._years import BIOMASS_COLUMNS
from depm_geo.datasets import southern_stock
from depm_geo.errors import AssumptionWarning, IntervalWarning, MissingDataWarning, collect_warnings

FECUNDITY = 0.55 * 0.108 * 305.4


def assess(**options):
    with collect_warnings():
        survey = dg.datasets.example_survey()
        return dg.assess(survey, adults="southern_sardine", resamples=200, **options)


@pytest.fixture(scope="module")
def result():
    return assess(interval="bootstrap")


def text(content):
    return io.StringIO(content)


def test_an_added_assessment_reaches_the_advice_with_its_own_interval(result, tmp_path):
    table = add_assessment(southern_stock(), result, year=2025)
    series = dg.time_series(write_series(table, tmp_path / "s.csv"), p0="annual")
    advice = dg.harvest_advice(biomass_t=series, tier=2)
    assert (advice.year, advice.simulated) == (2025, True)
    assert {each.finding for each in advice.findings} == {each.finding for each in result.findings}
    for part in ("value", "se", "low", "high"):
        assert getattr(advice.biomass_t, part) == pytest.approx(getattr(result.biomass_t, part))
    before = dg.time_series(southern_stock(), p0="annual")
    for name in BIOMASS_COLUMNS:
        assert series[name][:-1].to_numpy() == pytest.approx(before[name].to_numpy())


def test_a_pooled_series_says_that_it_sets_the_assessments_p0_aside(result):
    table = add_assessment(southern_stock(), result, year=2025)
    with pytest.warns(AssumptionWarning, match=f"in 2025, not {result.biomass_t:,.0f} t as"):
        series = dg.time_series(table)
    expected = 84.1 * result.spawning_area_km2.value / FECUNDITY
    assert series["biomass_t"][-1].item() == pytest.approx(expected)


def test_mixed_models_are_named_up_to_the_advice_and_never_blended():
    with pytest.warns(AssumptionWarning, match="mixes models.*Log-linear in 1998.*in 2025"):
        table = add_assessment(southern_stock(), assess(model="quasi"), year=2025)
    with pytest.warns(AssumptionWarning, match="mixes models"):
        series = dg.time_series(table, p0="annual")
    assert "mixes models" in repr(dg.harvest_advice(biomass_t=series, tier=1))
    with pytest.raises(dg.DepmError, match="blend"):
        dg.time_series(table, p0="partial")


def test_a_table_of_biomasses_alone_takes_an_assessment(result):
    upload = text("Año;SSB (kt);CV (%);Ship\n2021;310,5;20;=Ngerin\n2019;280;25;x")
    with pytest.warns(AssumptionWarning, match="may mix"):
        table = add_assessment(upload, result, year=2020)
    with pytest.warns(AssumptionWarning, match="may mix"):
        series = dg.time_series(table)
    assert series["biomass_t"].to_numpy() == pytest.approx([280e3, result.biomass_t.value, 310_500])
    assert series["biomass_se_t"].to_numpy() == pytest.approx([70e3, result.biomass_t.se, 62_100])
    assert series.attrs["p0"] == "as stated"
    assert table["simulated"].tolist() == [False, True, False]
    assert table["Ship"].iloc[-1] == "=Ngerin"


def test_values_with_no_errors_stay_exact_when_a_year_brings_errors(result):
    table = pd.DataFrame(
        {"year": [2020], "spawning_area_km2": 1000, "p0": 50, "model": "Log-linear"}
    )
    joined = add_assessment(table, result, year=2021)
    series = dg.time_series(joined, p0="annual", adults="southern_sardine")
    cv = math.hypot(0.01 / 0.55, 0.006 / 0.108, 0.6 / 305.4)
    assert series["biomass_se_t"][0].item() == pytest.approx(cv * 50_000 / FECUNDITY)


def test_the_year_comes_from_the_tows_and_is_not_replaced_unasked(result):
    table = add_assessment(None, result)
    assert table["year"].tolist() == [str(result.survey["time"].iloc[0].year)]
    with pytest.raises(dg.DepmError, match="already has"):
        add_assessment(table, result)
    assert len(add_assessment(table, result, replace=True)) == 1


@pytest.mark.filterwarnings("ignore::depm_geo.errors.AssumptionWarning")
@pytest.mark.parametrize("p0", ["pooled", "annual", "partial", 70.0])
@pytest.mark.parametrize("adults", ["pooled", "annual"])
def test_a_written_series_reads_back(p0, adults, tmp_path):
    series = dg.time_series(southern_stock(), p0=p0, adults=adults, interval="lognormal")
    path = write_series(series, tmp_path / "series.csv")
    again = dg.time_series(path)
    for name in (*BIOMASS_COLUMNS, "p0", "own_p0", "spawning_area_km2"):
        assert again[name].to_numpy() == pytest.approx(series[name].to_numpy())
    annual = dg.time_series(path, p0="annual", adults=adults)["p0"].to_numpy()
    assert annual == pytest.approx(southern_stock()["p0"][1:].to_numpy())


def test_a_workbook_with_ordinary_headers(tmp_path):
    rows = {
        "YEAR": ["All years", 2022, 2023],
        "Spawning area (nm²)": [None, 1000, 2000],
        "P0 (eggs/0.05 m²/day)": [4, 3, 5],
        "P0 CV": [0.05, 0.2, 0.3],
    }
    pd.DataFrame(rows).to_excel(tmp_path / "s.xlsx", index=False, startrow=2)
    table = read_series(tmp_path / "s.xlsx")
    assert table["year"].tolist() == ["all", "2022", "2023"]
    assert table["spawning_area_km2"][1] == pytest.approx(3429.904)
    assert table["p0_se"].tolist() == pytest.approx([4, 12, 30])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year,ssb\n2020,1\n2020,2", "rows 2, 3.*same year twice"),
        ("year,ssb\n2019/20,1", "not a year"),
        ("year,ssb,cv\n2020,100,25", "too large for a CV"),
        ("year,ssb (Mt)\n2020,1", "not a known unit"),
        ("year,area,p0,se\n2020,100,50,5", "what it is the error of"),
        ("year,ssb\n2020,lots", "row 2.*not a number"),
        ("year,catch\n2020,1", "No column was found for spawning_area_km2"),
        ("year,ssb,lower,upper\n2020,100,120,150", "outside its own limits"),
    ],
)
def test_bad_files(content, words):
    with pytest.raises(dg.DepmError, match=words):
        dg.time_series(text(content))


def test_rows_for_stock_synthesis(tmp_path):
    series = dg.time_series(text("year,ssb,cv\n2020,123456.7,0.5\n2021,0,0\n2023,2e6,0.1"))
    with pytest.warns(MissingDataWarning, match="2021"):
        path = write_stock_synthesis(series, tmp_path / "i.ss", fleet=3, month=9, year_offset=-1)
    expected = [[2019, 9, 3, 123456.7, math.log(1.25) ** 0.5], [2022, 9, 3, 2e6, 0.09975]]
    assert np.loadtxt(path) == pytest.approx(np.array(expected), rel=1e-4)
    with pytest.warns(IntervalWarning, match="not independent"):
        write_stock_synthesis(dg.time_series(southern_stock()), tmp_path / "p.ss", fleet=2, month=3)
    with pytest.raises(dg.DepmError, match="month"):
        write_stock_synthesis(series, tmp_path / "m.ss", fleet=2, month=13)


def test_errors_as_cvs_or_on_the_log_scale():
    table = pd.DataFrame({"year": [2000], "spawning_area_km2": 1e4, "p0": 50, "p0_cv": 0.3})
    series = dg.time_series(table, p0="annual", adults="southern_sardine")
    assert series["p0_se"].item() == pytest.approx(15)
    file = text("survey,year,value,log_se\ndepm,2000,1000,0.5\nacoustic,2000,9,0.1")
    table = read_series(file, where={"survey": "depm"}, columns={"biomass_t": "value"})
    assert table["biomass_se_t"].item() == pytest.approx(1000 * math.expm1(0.25) ** 0.5)


def test_a_series_takes_an_assessment_as_its_table_does(result):
    tables = (southern_stock(), dg.time_series(southern_stock(), p0="annual"))
    one, two = (dg.time_series(add_assessment(t, result, year=2025), p0="annual") for t in tables)
    assert one["biomass_t"].to_numpy() == pytest.approx(two["biomass_t"].to_numpy())
