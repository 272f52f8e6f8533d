"""Areas reach the proxy, the series and the advice."""

import io
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import depm_geo as dg
from depm_geo._findings import Check, to_text
from depm_geo.biomass import add_assessment, write_series
from depm_geo.biomass._area_years import one_survey_a_year
from depm_geo.biomass._years import year_biomass
from depm_geo.errors import AssumptionWarning, DepmError, DepmWarning
from depm_geo.simulation import EggSpace, simulate_survey

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")

YEARS = range(2001, 2009)
AREAS = dict(zip(YEARS, [1000.0, 2000, 4000, 3000, 6000, 5000, 8000, 7000], strict=True))
RATES = [20, 30, 25, 18, 32, 22, 28, 25]  # t/km², with a mean of 25
TONNES = {year: AREAS[year] * rate for year, rate in zip(YEARS, RATES, strict=True)}
FILLED = Check("Filled area", False, "Much was filled.", where="Area series", grave=True)


def made(rows, water=10_000.0, **attrs):
    """A series of areas, from each survey's date, area and coverage."""
    dates = pd.to_datetime([row[0] for row in rows])
    area, coverage = (np.array([row[at] for row in rows], dtype=float) for at in (1, 2))
    values = {
        "spawning_area_km2": area,
        "spawning_area_se_km2": area / 10,
        "seen_km2": area * coverage,
        "filled_km2": area * (1 - coverage),
        "coverage": coverage,
    }
    own = [to_text([FILLED]) if share < 0.7 else "" for share in coverage]
    return xr.Dataset(
        {name: ("survey", each) for name, each in values.items()} | {"cell_km2": ("cell", [water])},
        {
            "survey": [row[0] for row in rows],
            "year": ("survey", dates.year),
            "date": ("survey", dates),
            "findings": ("survey", own),
        },
        attrs,
    )


def springs(*more, **attrs):
    return made([*((f"{year}-04-15", AREAS[year], 1) for year in YEARS), *more], **attrs)


def names(result, grave=None):
    return {each.name for each in result.findings if grave in (None, each.grave)}


@pytest.fixture(scope="module")
def proxy():
    return dg.area_proxy(springs(), biomass=TONNES)


def test_one_survey_a_year_is_taken_as_it_is():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DepmWarning)
        fit = dg.area_proxy(springs(species="anchovy", simulated=1), biomass=TONNES)
    assert fit.slope_t_per_km2.value == pytest.approx(25)
    assert (fit.species, fit.simulated, fit.findings) == ("anchovy", True, ())
    assert fit.years["seen_km2"].tolist() == list(AREAS.values())


def test_of_many_seasons_the_peak_is_taken():
    others = [(f"{y}-{month}-15", AREAS[y] / 5, 1) for y in YEARS for month in ("01", "07", "10")]
    rivals = [("2001-04-14", 1100, 0.6), ("2009-04-15", 900, 0.4), ("2010-10-15", 900, 1)]
    with pytest.warns(AssumptionWarning, match="45 days of 1. April.* for 2009, 2010.*months="):
        table = one_survey_a_year(springs(*others, *rivals))
    assert table["survey"].tolist() == [f"{year}-04-15" for year in YEARS]


def test_a_season_across_new_year_counts_once():
    rows = [
        (f"{y}-{day}", area, 1) for y in (2001, 2002) for day, area in (("12-20", 9), ("06-20", 1))
    ]
    table = one_survey_a_year(made([*rows, ("2003-01-05", 5, 1), ("2004-01-05", 5, 1)]))
    assert dict(zip(table["year"], table["survey"], strict=True)) == {
        2001: "2001-12-20",
        2002: "2002-12-20",
        2003: "2004-01-05",
    }


def test_a_lone_survey_of_another_season_is_flagged(proxy):
    areas = springs(("2009-10-15", 2000, 1))
    assert "Seasons differ" in names(dg.area_proxy(areas, biomass=TONNES))
    assert "Other season" in names(proxy.predict(area_km2=areas.isel(survey=-1)), grave=True)
    assert "Other season" not in names(proxy.predict(area_km2=areas.isel(survey=0)))
    assert "Other water" in names(proxy.predict(area_km2=springs(water=20_000.0).isel(survey=0)))


@pytest.mark.parametrize("read", [lambda file: file, pd.read_csv])
def test_model_years_are_read_and_those_lacking_take_one_line(read):
    text = "model_year,biomass_t\n" + "\n".join(f"{y - 1},{TONNES[y]}" for y in YEARS)
    areas = springs(("2009-04-15", 500, 0.6), ("2010-04-15", 500, 1))
    fit = dg.area_proxy(areas, biomass=read(io.StringIO(text)), year_offset=1)
    assert fit.years["biomass_t"].to_dict() == TONNES
    assert [each.name for each in fit.findings] == ["Years with no biomass"]


def test_filling_alone_is_not_an_area_with_eggs():
    areas = springs(("2009-04-15", 3, 0.9))
    areas["seen_km2"][-1] = 0
    fit = dg.area_proxy(areas, biomass=TONNES | {2009: 5000}, model="power")
    assert fit.area_range_km2 == (1000, 8000)
    assert "1 survey found no eggs" in str(fit)


def test_advice_by_area_carries_its_cautions(proxy, tmp_path):
    areas = springs(("2009-04-15", 9000, 0.6))
    series = dg.time_series(areas, proxy=proxy)
    file = write_series(series, tmp_path / "series.csv")
    one = proxy.predict(area_km2=areas.sel(survey="2009-04-15"))
    expected = {"Biomass from area", "Filled area", "Extrapolation", "Species not stated"}
    for biomass in (series, dg.time_series(file), one):
        advice = dg.harvest_advice(biomass_t=biomass, tier=1)
        assert advice.biomass_t.value == pytest.approx(25 * 9000)
        assert (advice.biomass_t.low, advice.biomass_t.high) == pytest.approx((one.low, one.high))
        assert names(advice, grave=True) == expected
    assert "Filled area" in names(proxy.predict(area_km2=areas["spawning_area_km2"][-1]))
    earlier = dg.harvest_advice(biomass_t=series, tier=1, year=2003)
    assert names(earlier, grave=True) == {"Biomass from area", "Species not stated"}
    assert pd.read_csv(file)["from_proxy"].all()
    legend = dg.plots.plot_time_series(series).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["From area, by a proxy"]


@pytest.mark.parametrize("model", ["proportional", "intercept", "power"])
def test_no_eggs_is_not_a_sure_zero(model):
    fit = dg.area_proxy(springs(), biomass=TONNES, model=model)
    series = dg.time_series(springs(("2009-04-15", 0, 1)), proxy=fit)
    for biomass in (series, fit.predict(area_km2=0)):
        advice = dg.harvest_advice(biomass_t=biomass, tier=1)
        assert (advice.catch_t, advice.biomass_t.low) == (0, 0)
        assert advice.biomass_t.high == pytest.approx(fit.predict(area_km2=1000).high)
        assert "No eggs" in names(advice, grave=True)


@pytest.mark.parametrize("p0", ["pooled", "annual", "partial", "filtered"])
def test_areas_alone_are_sent_to_the_proxy(p0):
    table = pd.DataFrame({"year": YEARS, "spawning_area_km2": AREAS.values()})
    for surveys in (table, table.assign(biomass_t=[9.0] * 7 + [math.nan]), springs()):
        with pytest.raises(DepmError, match="Fit a proxy to a table of biomass"):
            dg.time_series(surveys, p0=p0, adults="annual")
    with pytest.raises(DepmError, match="give biomass="):
        dg.area_proxy(table)


def with_a_bare_year():
    """P0 has a geometric mean of 100, and the spawning fraction one of 0.1."""
    table = pd.DataFrame(
        {"year": range(2001, 2006), "spawning_area_km2": [1e3, 2e3, 3e3, 4e3, 5e3]}
    )
    values = {
        "p0": [50, 200, 80, 125],
        "sex_ratio": [0.5] * 4,
        "spawning_fraction": [0.08, 0.125, 0.1, 0.1],
        "relative_fecundity": [400] * 4,
    }
    for name, each in values.items():
        table[name] = pd.Series(each, dtype=float)
        table[f"{name}_se"] = table[name] / 20
    return table


def test_a_year_of_area_alone_takes_the_others_p0_and_adults(tmp_path):
    series = dg.time_series(with_a_bare_year(), p0="annual", adults="annual")
    biomass = year_biomass(series, 2005)
    assert biomass.value == pytest.approx(100 * 5000 / (0.5 * 0.1 * 400))
    assert biomass.low < biomass.value / 2 and biomass.high > biomass.value * 2
    assert "P0 of other years" in names(dg.harvest_advice(biomass_t=series, tier=1), grave=True)
    assert "P0 of other years" not in names(dg.harvest_advice(biomass_t=series, tier=1, year=2004))
    for form in (series, write_series(series, tmp_path / "series.csv")):
        assert dg.area_proxy(form).years.index.tolist() == [2001, 2002, 2003, 2004]


def test_a_proxy_is_never_fitted_to_its_own_years(proxy, tmp_path):
    series = dg.time_series(with_a_bare_year(), p0="annual", adults="annual", proxy=proxy)
    assert series["from_proxy"].to_numpy().tolist() == [False] * 4 + [True]
    assert series["biomass_t"][[0, -1]].to_numpy() == pytest.approx([50 * 1000 / 16, 25 * 5000])
    file = write_series(series, tmp_path / "series.csv")
    for form in (series, file, series.to_dataframe()):
        for fit in (dg.area_proxy(form), dg.area_proxy(springs(), biomass=form)):
            assert fit.years.index.tolist() == [2001, 2002, 2003, 2004]
    with pytest.raises(DepmError, match="cannot test one"):
        dg.area_proxy(dg.time_series(springs(), proxy=proxy))


@pytest.fixture(scope="module")
def assessed():
    surveys = [simulate_survey(eggs=EggSpace(p0=40 * n), seed=n) for n in range(1, 5)]
    return {
        2000 + n: dg.assess(survey, adults="southern_sardine", resamples=50, land=None)
        for n, survey in enumerate(surveys, 1)
    } | {2005: dg.assess_area(surveys[0], land=None)}


@pytest.mark.parametrize("ways", [{}, {"p0": "annual"}, {"p0": "annual", "adults": "annual"}])
def test_an_assessment_of_area_alone_joins_a_series(assessed, ways):
    whole, bare = assessed[2001], assessed[2005]
    table = add_assessment(add_assessment(None, whole, year=2001), bare, year=2005)
    for surveys in (table, {2001: whole, 2005: bare}):
        series = dg.time_series(surveys, **ways)
        # The same tows, so the same area: only the doubt differs.
        assert series["biomass_t"].to_numpy() == pytest.approx([whole.biomass_t.value] * 2)
        assert series["year_cv"][1] > 0.28
        assert "P0 of other years" in names(dg.harvest_advice(biomass_t=series, tier=1))


def test_assessments_are_the_surveys_own_biomass(assessed):
    fit = dg.area_proxy(springs(), biomass=assessed, model="power")
    assert fit.years["biomass_t"].tolist() == pytest.approx(
        [assessed[year].biomass_t.value for year in range(2001, 2005)]
    )
    assert math.isnan(fit.chance_hyperstable)
    assert "cannot show" in fit.verdict
