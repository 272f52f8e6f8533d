"""The error of one year's biomass, the part that years share, and the chances made from them."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.biomass._chances import chance_below, for_one_year
from depm_geo.biomass._series_files import stock_synthesis_rows
from depm_geo.biomass._year_errors import USUAL_P0_SPREAD
from depm_geo.biomass._years import year_biomass
from depm_geo.errors import collect_warnings
from depm_geo.simulation import Cruise, EggSpace, simulate_survey

ADULTS = dg.AdultParameters(
    sex_ratio=0.5, spawning_fraction=dg.Estimate(0.1, 0.005), relative_fecundity=360
)


def series_of(table, **options):
    with collect_warnings():
        return dg.time_series(table, **options)


def log_variance(cv):
    return np.log1p(np.asarray(cv) ** 2)


def spread_of(series):
    stated = series["biomass_se_t"] / series["biomass_t"]
    return np.sqrt(abs(log_variance(series["year_cv"]) - log_variance(stated)))


def with_pooled_row(years, **pooled):
    return pd.concat([pd.DataFrame([{"year": "all"} | pooled]), pd.DataFrame(years)])


@pytest.mark.parametrize("way", ["pooled", "annual", "partial", "filtered"])
def test_chances_come_true_as_often_as_they_say(way):
    rng, said, below = np.random.default_rng(7), [], []
    for _ in range(15):
        area, p0 = 36_000 * rng.lognormal(0, 0.37, 21), 80 * rng.lognormal(0, 0.28, 21)
        seen = p0 * rng.lognormal(-0.03, 0.245, 21)
        years = {"year": range(21), "spawning_area_km2": area, "p0": seen, "p0_se": seen / 4}
        table = with_pooled_row(years, p0=seen.mean(), p0_se=seen.mean() / 18)
        series = series_of(table, p0=way, adults=ADULTS)
        for year, truth in enumerate(area * p0 / 18 * rng.lognormal(0, 0.05)):
            biomass = for_one_year(year_biomass(series, year))
            for point in np.geomspace(70e3, 300e3, 8):
                said.append(chance_below(biomass, point))
                below.append(truth < point)
    band = np.digitize(said, [0.05, 0.2, 0.8])
    rates = [np.mean(below, where=band == each) for each in range(4)]
    assert rates[0] < 0.05 < rates[1] < 0.2 < rates[2] < 0.8 < rates[3]


def test_the_published_interval_stays_and_the_advice_says_what_it_leaves_out():
    series = series_of(dg.datasets.southern_stock())
    advice = dg.harvest_advice(biomass_t=series, tier=2)
    assert (advice.biomass_t.low, advice.biomass_t.high) == pytest.approx((260_360, 353_888), abs=1)
    sd = math.sqrt(log_variance(series["year_cv"][-1]))
    right = NormalDist().cdf(math.log(200_000 / 307_124) / sd)
    assert advice.chance_below["target"] == pytest.approx(right, rel=0.03)
    assert "interval behind the chances" in str(advice)
    assert "measured from this series" in str(advice)


def test_the_assumed_spread_of_p0_is_south_australias():
    table = dg.datasets.southern_stock()
    years = table[table["year"] != "all"]
    noise = log_variance(years["p0_sd"] / years["p0"]).mean()
    spread = math.sqrt(np.log(years["p0"]).var() - noise)
    assert spread == pytest.approx(USUAL_P0_SPREAD, abs=0.01)
    areas = years[["year", "spawning_area_km2"]]
    series = series_of(areas, p0=dg.Estimate(84, 4), adults=ADULTS)
    assert spread_of(series) == pytest.approx(USUAL_P0_SPREAD)
    assert "assumed to be 28%" in str(dg.harvest_advice(biomass_t=series, tier=2))


def test_a_spawning_fraction_that_only_moves_p0_adds_no_spread_when_both_are_pooled():
    more = np.exp(np.resize([0.3, -0.3], 20))
    years = {"year": range(20), "spawning_area_km2": 1000, "p0": 80 * more, "p0_se": 0.1}
    years |= {"spawning_fraction": 0.1 * more, "spawning_fraction_se": 1e-4}
    table = with_pooled_row(years, p0=80, p0_se=4, spawning_fraction=0.1, spawning_fraction_se=0.01)
    table = table.assign(sex_ratio=0.5, relative_fecundity=300)
    assert spread_of(series_of(table)).max() < 0.06
    for options in ({"p0": "annual"}, {"adults": "annual"}):
        assert spread_of(series_of(table, **options)) == pytest.approx(0.3, abs=0.03)
    assert spread_of(series_of(table, p0="annual", adults="annual")) == pytest.approx(0, abs=1e-6)


def test_the_year_that_is_advised_on_is_the_one_that_is_checked():
    years = {"year": [2020, 2021, 2022], "spawning_area_km2": 38e3, "p0_se": 8.7}
    for p0, contradicted in (([80, 39, 85], 2021), ([80, 85, 20], 2022)):
        series = series_of(with_pooled_row(years | {"p0": p0}, p0=84, p0_se=4), adults=ADULTS)
        for year in years["year"]:
            found = dg.harvest_advice(biomass_t=series, year=year, tier=2).findings
            assert [(f"tows of {year}" in f.finding, f.grave) for f in found] == (
                [(True, True)] if year == contradicted else []
            )


@pytest.mark.parametrize("header", ["Log SE", "SSB log SE", "biomass_log_se"])
def test_an_error_on_the_log_scale_stays_on_it(header):
    table = pd.DataFrame({"year": [2031, 2032], "biomass_t": [9000, 4000], header: [0.3, 0.55]})
    with collect_warnings() as said:
        series = dg.time_series(table.assign(spawning_area_km2=100))
        rows = stock_synthesis_rows(series, fleet=2, month=3)
    assert not said
    assert series["biomass_low_t"][-1] == pytest.approx(4000 * math.exp(-1.96 * 0.55))
    assert rows.splitlines()[-1] == "2032 3 2 4000 0.55"


def test_limits_on_the_log_scale_give_their_own_standard_error():
    factor = math.exp(1.96 * 0.6)
    table = pd.DataFrame({"Year": [2031], "SSB": 900, "Lower": 900 / factor, "Upper": 900 * factor})
    assert stock_synthesis_rows(series_of(table), fleet=2, month=3).endswith(" 900 0.6\n")


@pytest.mark.parametrize("model", ["exposure", "fixed_z"])
def test_one_z_and_one_set_of_adults_are_shared_through_a_file_too(model, tmp_path):
    def assess(year, z):
        survey = simulate_survey(Cruise(transects=6), eggs=EggSpace(p0=80, z=0.5), seed=year)
        return dg.assess(survey, adults=ADULTS, model=model, z=z, land=None, resamples=400)

    with collect_warnings():
        results = {year: assess(year, dg.Estimate(0.5, 0.2)) for year in (2020, 2021)}
        by_z = math.log(assess(2021, 0.7).p0.value / assess(2021, 0.3).p0.value) / 2
        table = None
        for year, result in results.items():
            table = dg.biomass.add_assessment(table, result, year=year)
    series = series_of(results, p0="annual")
    assert series["shared_cv"][-1] == pytest.approx(math.hypot(by_z, 0.05), rel=0.2)
    for index, kept in enumerate((table, series)):
        again = series_of(dg.biomass.write_series(kept, tmp_path / f"{index}.csv"), p0="annual")
        assert again["shared_cv"].to_numpy() == pytest.approx(series["shared_cv"].to_numpy())
    with collect_warnings() as said:
        rows = stock_synthesis_rows(series, fleet=2, month=3)
    assert "same error in every year" in rows
    assert [one for one in said if "same error in every year" in one.finding]


def test_a_series_that_is_written_and_read_keeps_its_chances(tmp_path):
    for way in ("pooled", "partial", "filtered"):
        series = series_of(dg.datasets.southern_stock(), p0=way, adults="annual")
        path = dg.biomass.write_series(series, tmp_path / f"{way}.csv")
        again = series_of(path, adults="annual")
        first, second = (dg.harvest_advice(biomass_t=each, tier=2) for each in (series, again))
        assert second.chance_below == pytest.approx(first.chance_below, rel=0.02)


@pytest.mark.parametrize("p0", ["annual", "filtered"])
def test_few_hauls_stay_as_wide_in_a_table_as_in_the_assessments(p0, tmp_path):
    fraction = dg.Estimate(0.1, 0.02, 0.1 / 2.35, 0.1 * 2.35)  # Student's t of 4.3, for 3 hauls
    adults, table, results = ADULTS.replace(spawning_fraction=fraction), None, {}
    with collect_warnings():
        for year in (2020, 2021):
            survey = simulate_survey(Cruise(transects=6), seed=year)
            results[year] = dg.assess(survey, adults=adults, model="exposure", z=0.5, land=None)
            table = dg.biomass.add_assessment(table, results[year], year=year)
        direct = series_of(results, p0=p0, interval="lognormal")
        path = dg.biomass.write_series(table, tmp_path / "surveys.csv")
        stored = series_of(path, p0=p0, interval="lognormal")
        rows = stock_synthesis_rows(stored, fleet=2, month=3)
    assert (stored["biomass_high_t"] / stored["biomass_t"] > 2.35).all()
    for name in ("biomass_low_t", "year_cv", "shared_cv"):
        assert stored[name].to_numpy() == pytest.approx(direct[name].to_numpy(), rel=0.01)
    assert float(rows.split()[-1]) > math.log(2.35) / 1.96


def test_a_given_p0_is_not_this_years():
    survey = simulate_survey(Cruise(transects=6), seed=1)
    with collect_warnings():
        result = dg.assess(survey, adults=ADULTS, p0=dg.Estimate(84, 4), land=None)
    biomass = result.biomass_t
    rules = dg.biomass.HarvestRules(
        name="Made up", reference_points_t={"limit": 0.7 * biomass.value}, rates={1: [0.1]}
    )
    chance = dg.harvest_advice(biomass_t=result, tier=1, rules=rules).chance_below["limit"]
    assert biomass.cv == pytest.approx(math.hypot(4 / 84, 0.05))
    right = NormalDist().cdf(math.log(0.7) / math.hypot(0.28, biomass.cv))
    assert chance == pytest.approx(right, rel=0.03)


@pytest.mark.parametrize("made", ["pooled", "partial"])
def test_a_series_exported_as_it_is_keeps_each_years_own_p0(made, tmp_path):
    table = dg.datasets.southern_stock()
    dg.export(series_of(table, p0=made), tmp_path / "series.csv")
    again = series_of(tmp_path / "series.csv", p0="annual")
    assert again["p0"].to_numpy() == pytest.approx(table["p0"][table["year"] != "all"].to_numpy())
