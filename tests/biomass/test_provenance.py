"""A biomass keeps its findings, species and model through each step to the advice."""

import io

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.biomass import HarvestRules, add_assessment, extrapolate_stock, write_series
from depm_geo.datasets import southern_stock
from tests.widgets.live_helpers import assess, grid_survey

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
FEW = "Only 24 tows held eggs"
OURS = HarvestRules(name="Ours", reference_points_t={"limit": 1}, rates={1: [0.1]})


@pytest.fixture(scope="module")
def result():
    return assess(grid_survey(), model="exposure")


def names(biomass, **options):
    return [each.name for each in dg.harvest_advice(biomass_t=biomass, tier=1, **options).findings]


def test_a_plain_number_and_the_published_series_have_no_cautions():
    assert names(300_000) == names(dg.time_series(southern_stock())) == []
    advice = dg.harvest_advice(biomass_t=dg.time_series(southern_stock()), tier=1)
    assert (advice.survey, advice.stock) == ("2023 in the series", "South Australian sardine")


def test_rules_say_when_the_biomass_is_of_another_model(result):
    series = dg.time_series({2023: result, 2024: result}, p0="annual")
    for biomass in (result, result.biomass_t, series):
        assert names(biomass)[0] == "Rules of another model"
        assert "Rules of another model" not in names(biomass, rules=OURS)
        assert "Rules of another model" not in names(biomass, rules=OURS.replace(model="exposure"))
    assert "Rules of another model" not in names(assess(grid_survey()))


def test_a_pooled_year_has_the_model_of_the_pool(result):
    table = add_assessment(southern_stock(), result, year=2025)
    pooled, annual = (dg.time_series(table, p0=way) for way in ("pooled", "annual"))
    models = [dg.harvest_advice(biomass_t=each, tier=1).model for each in (pooled, annual)]
    assert models == ["loglinear", "exposure"]


@pytest.mark.parametrize("species", ["european_anchovy", dg.Species.from_egg_diameter(1.0)])
def test_rules_say_when_the_biomass_is_of_another_species(species):
    other = assess(grid_survey(), species=species, model="unstaged", z=0.3)
    assert {"Rules of another species", "Adults of another species"} <= set(names(other))
    assert "Rules of another species" not in names(other, rules=OURS.replace(species=species))
    mixed = dg.time_series(add_assessment(southern_stock(), other, year=2025), p0="annual")
    assert "The series mixes species" in mixed.attrs["cautions"]


def test_a_finding_that_years_share_is_said_once_and_reaches_only_those_years(result):
    table = southern_stock()
    for year in (2025, 2026):
        table = add_assessment(table, result, year=year)
    series = dg.time_series(table, p0="annual", adults="annual")
    assert series.attrs["cautions"].count(FEW) == 1
    assert f"In 2025, 2026: {FEW}" in series.attrs["cautions"]
    assert "Positive tows" in names(series, year=2025)
    assert "Positive tows" not in names(series, year=2023)


def test_findings_survive_a_series_that_is_written_and_read(result, tmp_path):
    series = dg.time_series({2023: result, 2024: result}, p0="annual")
    path = write_series(series, tmp_path / "series.csv")
    respelt = pd.read_csv(path).rename(columns=str.upper).to_csv(sep=";", index=False)
    for source in (path, io.StringIO(respelt)):
        advice = dg.harvest_advice(biomass_t=dg.time_series(source, p0="annual"), tier=1)
        assert set(advice.cautions) == set(dg.harvest_advice(biomass_t=series, tier=1).cautions)
        assert (advice.species, advice.model) == ("sardine", "exposure")


def test_a_users_own_words_under_findings_are_kept():
    table = io.StringIO("Year,SSB,Findings\n2023,90000,Storm cut it short\n")
    advice = dg.harvest_advice(biomass_t=dg.time_series(table), tier=1)
    assert advice.cautions == ("Storm cut it short",)


def test_advice_on_a_whole_stock_keeps_its_parts_apart(result):
    area = result.spawning_area_km2
    stock = extrapolate_stock(
        measured_t=result, measured_area_km2=area, unsurveyed_area_km2=2000, proxy=4.5
    )
    advice = dg.harvest_advice(biomass_t=stock, tier=1, rules=OURS)
    assert advice.catch_t == pytest.approx(0.1 * (result.biomass_t.value + 9000))
    assert {"Extrapolated", "Positive tows"} <= {each.name for each in advice.findings}
    assert names(stock.total_t, rules=OURS) == names(stock, rules=OURS)
    assert ("Of which extrapolated", "9,000 t") in advice._rows()


def test_a_proxy_holds_its_own_findings():
    proxy = dg.area_proxy(dg.time_series(southern_stock()))
    stock = extrapolate_stock(
        measured_t=None, measured_area_km2=5e5, unsurveyed_area_km2=0, proxy=proxy
    )
    assert {"Circular proxy", "Extrapolation", "By the proxy alone"} <= set(names(stock))
    assert {"Circular proxy", "Extrapolation"} <= set(names(proxy.predict(area_km2=5e5)))
    assert stock.species == "sardine"


def test_pooled_years_keep_to_solar_time_whatever_zone_their_clock_is_in():
    def pooled(zone):
        tows = grid_survey().assign(time=lambda table: table["time"].dt.tz_convert(zone))
        years = {2023: tows, 2024: tows.assign(volume_m3=20.0)}
        results = {year: assess(each, ageing="clock", resamples=0) for year, each in years.items()}
        return dg.time_series(results)["p0"][0].item()

    assert pooled("UTC") == pytest.approx(pooled("America/Lima"))


def test_another_error_for_an_adult_parameter_keeps_its_species():
    adults = dg.AdultParameters.preset("southern_sardine")
    names = ("sex_ratio", "spawning_fraction", "relative_fecundity")
    wider = {name: dg.Estimate(getattr(adults, name).value, 0.05) for name in names}
    assert adults.replace(**wider).species == "sardine"
    assert (
        adults.replace(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300).species is None
    )


def test_what_reading_a_table_found_stays_with_it(result, tmp_path):
    table = dg.biomass.read_series(
        io.StringIO("Year,SSB,CV\n2022,80000,0.2\n2023,90000,0.2\nSource: made up\n")
    )
    longer = add_assessment(table, result, year=2024)
    for each in (table, longer, write_series(longer, tmp_path / "series.csv")):
        series = dg.time_series(each, p0="annual", adults="annual")
        assert "Reading the series" in names(series, year=2023)
