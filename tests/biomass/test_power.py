import io
import math
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import depm_geo as dg
from depm_geo.errors import FitError, MissingDataWarning


def series(n=30, *, exponent=1.5, biomass_cv=0.3, area_cv=0.2, seed=0):
    """Simulated: biomass = 0.02 · area^exponent, with error in both."""
    rng = np.random.default_rng(seed)
    area = 30_000 * np.exp(rng.normal(0, 0.6, n))
    return pd.DataFrame(
        {
            "year": 1000 + np.arange(n),
            "spawning_area_km2": area * np.exp(rng.normal(0, area_cv, n)),
            "biomass_t": 0.02 * area**exponent * np.exp(rng.normal(0, biomass_cv, n)),
        }
    )


def power(table, **options):
    return dg.area_proxy(table, model="power", **options)


def independent(table, **options):
    return power(table[["year", "spawning_area_km2"]], biomass=table, **options)


def own(n=21, *, seed=0):
    """Simulated: area is exactly in proportion to biomass, and the spawning fraction moves P0."""
    rng = np.random.default_rng(seed)
    area, p0 = 48_000 * rng.lognormal(0, 0.37, n), 80 * rng.lognormal(0, 0.37, n)
    columns = {"spawning_area_km2": area, "p0": p0, "biomass_t": area * p0 / 18}
    return pd.DataFrame({"year": 1000 + np.arange(n)} | columns)


def test_an_exact_law_is_recovered():
    proxy = power(series(biomass_cv=0, area_cv=0))
    assert (proxy.coefficient, proxy.exponent.value) == pytest.approx((0.02, 1.5))
    assert proxy.predict(area_km2=40_000).value == pytest.approx(160_000)
    stock = dg.biomass.extrapolate_stock(
        measured_t=1, measured_area_km2=30_000, unsurveyed_area_km2=10_000, proxy=proxy
    )
    assert stock.extrapolated_t.value == pytest.approx(40_000)


def test_with_exact_biomass_it_is_least_squares_of_area_on_biomass():
    table = series()
    oracle = sm.OLS(
        *(np.log(table["spawning_area_km2"]), sm.add_constant(np.log(table["biomass_t"])))
    )
    fit, c = oracle.fit(), independent(table, biomass_cv=0).area_exponent
    assert c.value == pytest.approx(fit.params.iloc[1])
    assert [c.low, c.high] == pytest.approx(fit.conf_int().iloc[1].tolist(), rel=0.02)


@pytest.mark.parametrize(("exponent", "words"), [(1.5, "more slowly"), (0.7, "faster")])
def test_error_in_both_variables_leaves_no_bias(exponent, words):
    table = series(600, exponent=exponent, biomass_cv=0.25, area_cv=0.3)
    proxy = independent(table.assign(biomass_se_t=0.254 * table["biomass_t"]))
    assert proxy.exponent.value == pytest.approx(exponent, rel=0.07)
    assert proxy.verdict.startswith(f"Area falls {words} than")
    unknown = independent(table[:100])
    assert unknown.exponent.low < exponent < unknown.exponent.high
    assert "only bracketed" in repr(unknown)


def test_noise_alone_does_not_pass_for_hyperstability():
    table = series(100, exponent=1, biomass_cv=0.5, area_cv=0.05)
    assert "do not settle" in independent(table).verdict
    assert "do not settle" in independent(table, biomass_cv=0.53).verdict
    understated = repr(independent(table, biomass_cv=0.2))
    assert re.search("would not stand if the true error of the biomass were (45|50)%", understated)


def test_the_surveys_own_biomass_gives_no_verdict_however_it_is_passed():
    table = own(200)
    tonnes = table.set_index("year")["biomass_t"]
    fraction = np.random.default_rng(1).lognormal(-2, 0.2, 200)
    for proxy in (
        power(table, biomass_cv=0.25),
        power(table.drop(columns="biomass_t"), biomass=tonnes, biomass_cv=0.25),
        power(table.assign(spawning_fraction=fraction), biomass=tonnes / fraction),
        independent(table, biomass_cv=0.25),
    ):
        assert "cannot show" in proxy.verdict
        assert math.isnan(proxy.chance_hyperstable)
        assert proxy.area_exponent.value == pytest.approx(1, abs=0.15)
        assert proxy.area_exponent.low < 1 < proxy.area_exponent.high


def test_with_their_own_biomass_it_predicts_as_least_squares_of_biomass_on_area():
    table = own().assign(biomass_t=lambda t: t["biomass_t"] * t["spawning_area_km2"] / 48_000)
    logs = np.log(table[["spawning_area_km2", "biomass_t"]]).to_numpy()
    oracle = sm.OLS(logs[:, 1], sm.add_constant(logs[:, 0])).fit()
    expected = oracle.get_prediction([1, math.log(30_000)]).summary_frame().iloc[0]
    proxy = power(table)
    found = proxy.predict(area_km2=30_000)
    assert math.log(found.value) == pytest.approx(expected["mean"])
    assert np.log([found.low, found.high]) == pytest.approx(expected.iloc[-2:].tolist(), abs=0.05)
    assert proxy.area_exponent.high == 1  # P0 rises with area, but that may be spawning fraction


def test_a_biomass_of_unknown_origin_is_not_trusted_to_hold_only_its_stated_error():
    bare = power(own(200).drop(columns="p0"), biomass_cv=0.25)
    assert bare.area_exponent.low < 1 < bare.area_exponent.high
    assert "do not settle" in bare.verdict
    assert "does not say where" in repr(bare)
    steep = power(series(exponent=2.5)).verdict
    assert steep.startswith("What follows holds only if")
    assert "hides part" in steep


def test_years_with_no_eggs_are_censored_and_not_dropped():
    table = series()
    empty = table["spawning_area_km2"] < 20_000
    table.loc[empty, "spawning_area_km2"] = 0
    seen, y = np.log(table["spawning_area_km2"][~empty]), np.log(table["biomass_t"])

    def misfit(p):
        law = stats.norm(p[0] + p[1] * (y - y.mean()), math.exp(p[2]))
        at = seen.reindex(y.index).fillna(seen.min())
        return -np.where(empty, law.logcdf(at), law.logpdf(at)).sum()

    proxy = independent(table, biomass_cv=0)
    expected = optimize.minimize(misfit, [10, 0.5, -1]).x[1]
    assert proxy.area_exponent.value == pytest.approx(expected, rel=1e-4)
    assert f"{empty.sum()} surveys found no eggs" in repr(proxy)
    with pytest.warns(MissingDataWarning, match="power law can use"):
        dg.area_proxy(table)


def test_an_independent_biomass_is_matched_by_year():
    table = series()
    other = table.assign(year=table["year"] - 1)[::-1]
    file = io.StringIO(
        "model_year,spawning_biomass_t\n"
        + other[["year", "biomass_t"]].to_csv(header=False, index=False)
    )
    for biomass in (file, dict(zip(other["year"], other["biomass_t"], strict=True))):
        proxy = power(table.drop(columns="biomass_t"), biomass=biomass, year_offset=1)
        assert proxy.exponent.value == pytest.approx(power(table).exponent.value)
        assert "built in" not in repr(proxy)
    with pytest.raises(dg.DepmError, match="matched by year"):
        power(table, biomass={"last year": 5000})


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(0.01, 100), st.sampled_from([None, 0.2]))
def test_units_and_row_order_change_nothing(seed, scale, cv):
    table = series(12, seed=seed)
    other = table.assign(biomass_t=scale * table["biomass_t"]).sample(frac=1, random_state=seed)
    one, two = (power(t, biomass_cv=cv).area_exponent for t in (table, other))
    assert (one.value, one.low, one.high) == pytest.approx((two.value, two.low, two.high))
    assert one.low <= one.value <= one.high


def test_what_cannot_be_shown_is_said():
    with pytest.raises(FitError, match="no more than their errors"):
        power(series(), biomass_cv=2.5)
    backwards = power(series(exponent=-1))
    assert "at all" in backwards.verdict
    with pytest.raises(dg.DepmError, match="does not rise"):
        backwards.predict(area_km2=30_000)
