import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from depm_geo import DepmError, Estimate, area_proxy, errors, harvest_advice, time_series
from depm_geo.biomass import extrapolate_stock
from depm_geo.biomass._circularity import often_equal
from depm_geo.biomass._proxy_years import proxy_table
from depm_geo.datasets import southern_stock

TABLE = southern_stock()
AREA, P0 = (TABLE[name][1:].to_numpy() for name in ("spawning_area_km2", "p0"))
BIOMASS = P0 * AREA / (0.55 * 0.108 * 305.4)


def rounded(estimate, digits=3):
    return round(estimate.value, digits), round(estimate.se, digits)


def test_the_three_regressions():
    assert rounded(area_proxy(TABLE).slope_t_per_km2) == (4.683, 0.362)
    assert rounded(area_proxy(TABLE, model="origin").slope_t_per_km2) == (5.020, 0.316)
    free = area_proxy(TABLE, model="intercept")
    assert round(free.intercept_t.value, -1) == -82_800
    assert (round(free.slope_t_per_km2.value, 3), round(free.r_squared, 3)) == (6.509, 0.684)


@pytest.mark.parametrize("series", [TABLE, time_series(TABLE, p0="annual")])
def test_the_south_east_by_the_default_line(series):
    proxy = area_proxy(series)
    one, mean = proxy.predict(area_km2=57_017), proxy.predict(area_km2=57_017, interval="mean")
    assert [round(x) for x in (one.value, one.low, one.high)] == [267_008, 65_321, 468_695]
    assert [round(mean.low), round(mean.high)] == [224_008, 310_008]


@pytest.mark.parametrize("model", ["proportional", "origin", "intercept"])
def test_bands_and_years_left_out_agree_with_statsmodels(model):
    design = sm.add_constant(AREA) if model == "intercept" else AREA[:, None]
    weights = AREA**-2.0 if model == "proportional" else np.ones(21)
    oracle = sm.WLS(BIOMASS, design, weights).fit()
    bands = oracle.get_prediction(design, weights=weights).summary_frame()
    proxy = area_proxy(TABLE, model=model)
    assert proxy.curve(AREA).iloc[:, 1:].to_numpy() == pytest.approx(
        bands.drop(columns="mean_se").to_numpy()
    )
    leverage = weights * np.einsum("ij,jk,ik->i", design, oracle.normalized_cov_params, design)
    error = -oracle.resid / (1 - leverage) / BIOMASS
    assert proxy.years["error"].to_numpy() == pytest.approx(error)
    assert proxy.leave_one_out_error == pytest.approx(math.sqrt(np.mean(error**2)))


def test_p0_against_area():
    oracle = sm.OLS(P0, sm.add_constant(AREA / 1000)).fit()
    trend = area_proxy(TABLE).p0_slope
    assert [trend.low, trend.high] == pytest.approx(oracle.conf_int()[1])


def test_a_pooled_series_is_called_circular_and_given_no_interval():
    with pytest.warns(errors.CircularityWarning, match="proves nothing"):
        proxy = area_proxy(time_series(TABLE))
    assert (round(proxy.slope_t_per_km2.value, 3), round(proxy.r_squared, 9)) == (4.636, 1)
    assert "proves nothing" in repr(proxy)
    assert math.isnan(proxy.predict(area_km2=50_000).low)
    printed = pd.DataFrame({"spawning_area_km2": AREA, "biomass_t": (4.636 * AREA).round(-3)})
    with pytest.warns(errors.CircularityWarning):
        area_proxy(printed)


def two_figures(values):
    return np.array([float(f"{value:.2g}") for value in values])


PLACE = np.arange(21)
NEARLY_POOLED = {
    "one year is off": np.where(PLACE == 20, 5.1, 4.636),
    "a few are annual": np.where(PLACE % 4 == 0, BIOMASS / AREA, 4.636),
    "two eras": np.where(PLACE < 10, 3.9, 5.2),
}


@pytest.mark.parametrize("printed", [np.array, two_figures])
@pytest.mark.parametrize("case", NEARLY_POOLED)
def test_a_nearly_pooled_table_is_circular(case, printed):
    tonnes = NEARLY_POOLED[case] * AREA
    table = pd.DataFrame({"spawning_area_km2": printed(AREA), "biomass_t": printed(tonnes)})
    with pytest.warns(errors.CircularityWarning):
        proxy = area_proxy(table)
    assert proxy.circular
    lows = [proxy.predict(area_km2=50_000).low, proxy.slope_t_per_km2.low]
    assert np.isnan([*lows, *proxy.curve([50_000])["survey_low_t"]]).all()


@pytest.mark.parametrize("way", ["partial", "filtered"])
def test_a_shrunken_series_is_circular_in_any_form(way):
    with errors.collect_warnings():
        series = time_series(TABLE, p0=way)
        proxies = [
            area_proxy(form, model="power")
            for form in (series, series.to_dataframe(), proxy_table(series))
        ]
        proxies.append(area_proxy(TABLE, model="power", biomass=series))
    assert [(proxy.circular, proxy.verdict) for proxy in proxies] == [(True, "")] * 4


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 9999), st.integers(6, 40), st.floats(0.2, 0.6))
def test_years_that_were_each_measured_are_not_taken_for_pooled(seed, years, sd):
    assert not often_equal(np.random.default_rng(seed).normal(1, sd, years), 0.1)


def test_too_little_scatter_is_pointed_out():
    table = pd.DataFrame({"spawning_area_km2": AREA[:4], "biomass_t": AREA[:4] * [47, 50, 53, 44]})
    with pytest.warns(errors.IntervalWarning, match="varies by only 8%"):
        area_proxy(table)


@pytest.mark.parametrize("model", ["proportional", "power"])
def test_chances_are_for_one_year_even_from_the_mean_line(model):
    proxy = area_proxy(TABLE, model=model)
    one, mean = (
        harvest_advice(biomass_t=proxy.predict(area_km2=40_000, interval=kind), tier=2)
        for kind in ("survey", "mean")
    )
    assert mean.chance_below["upper trigger"] > 0.2
    assert mean.chance_below["upper trigger"] == pytest.approx(
        one.chance_below["upper trigger"], abs=0.05
    )


def test_errors_that_years_share_are_said_to_be_left_out():
    bare = pd.DataFrame({"spawning_area_km2": AREA, "biomass_t": BIOMASS})
    of_adults = math.hypot(0.01 / 0.55, 0.006 / 0.108, 0.6 / 305.4)
    for series, size in ((TABLE, f"come to {of_adults:.0%}"), (bare, "are not stated")):
        proxy = area_proxy(series)
        whole = extrapolate_stock(
            measured_t=None, measured_area_km2=50_000, unsurveyed_area_km2=0, proxy=proxy
        )
        for biomass in (proxy.predict(area_km2=50_000), whole):
            assert f"one set of adults. These {size}" in repr(
                harvest_advice(biomass_t=biomass, tier=2)
            )


@pytest.mark.parametrize("area", [15_636, 82_628])
def test_outside_the_fitted_range(area):
    with pytest.warns(errors.ExtrapolationWarning, match="15,637 to 82,627"):
        area_proxy(TABLE).predict(area_km2=area)


def test_the_error_of_the_area_is_added():
    proxy = area_proxy(TABLE)
    exact, loose = (proxy.predict(area_km2=Estimate(50_000, se)) for se in (0, 5000))
    assert loose.cv == pytest.approx(math.hypot(exact.cv, 0.1))


@pytest.mark.filterwarnings("ignore::depm_geo.errors.ExtrapolationWarning")
def test_what_cannot_be_fitted_or_predicted():
    with pytest.raises(DepmError, match="at least 3 surveys"):
        area_proxy(TABLE[:3])
    with pytest.raises(DepmError, match="negative biomass"):
        area_proxy(TABLE, model="intercept").predict(area_km2=5000)
    with pytest.raises(DepmError, match="Dataset"):
        area_proxy([1, 2])
    gap = TABLE.assign(
        spawning_area_km2=TABLE["spawning_area_km2"].mask(TABLE["year"] == "1999", 0)
    )
    with pytest.warns(errors.MissingDataWarning, match="1999"):
        assert len(area_proxy(gap).years) == 20


def test_a_survey_cannot_count_twice():
    years = time_series(TABLE, p0="annual").to_dataframe()
    with pytest.raises(DepmError, match="2023 twice"):
        area_proxy(pd.concat([years, years.tail(1)]))
