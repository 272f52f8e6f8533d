import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from depm_geo import DepmError, Estimate, area_proxy, errors, time_series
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
