import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from depm_geo import DepmError, stock
from depm_geo.errors import FitError, FitWarning, MissingDataWarning


def curve(age, linf, k, l0):
    return linf - (linf - l0) * np.exp(-k * age)


def test_growth_agrees_with_nls(fish, r_fits):
    growth = stock.fit_growth(fish, resamples=0)
    found = [(one.value, one.se) for one in (growth.k_per_year, growth.l0_mm, growth.linf_mm)]
    np.testing.assert_allclose(found, r_fits.loc["growth"], rtol=1e-5)


def test_growth_from_a_fixed_length_agrees_with_nls(fish, r_fits):
    growth = stock.fit_growth(fish, l0_mm=3.49, resamples=0)
    found = [(one.value, one.se) for one in (growth.k_per_year, growth.linf_mm)]
    np.testing.assert_allclose(found, r_fits.loc["growth_fixed_l0"], rtol=1e-5)
    held = stock.fit_growth(fish, l0_mm=3.49, resamples=50)
    assert (held.l0_mm.value, held.l0_mm.se) == (3.49, 0)
    assert held.predict([0])["high_mm"].item() == pytest.approx(3.49)


def test_the_bootstrap_matches_the_errors_of_nls_and_repeats(fish, r_fits):
    growth = stock.fit_growth(fish)
    assert growth.k_per_year.se == pytest.approx(r_fits.loc[("growth", "k"), "se"], rel=0.15)
    assert len(growth.k_per_year.replicates) == 1000
    assert growth.linf_mm == stock.fit_growth(fish).linf_mm
    band = growth.predict([1, 4])
    assert ((band["low_mm"] < band["length_mm"]) & (band["length_mm"] < band["high_mm"])).all()


def test_a_resample_is_the_fit_to_those_fish(fish):
    picked = fish.iloc[np.random.default_rng(3).integers(400, size=400)]
    expected, _ = curve_fit(curve, picked["age_years"], picked["length_mm"], (170, 0.5, 0))
    found = stock.fit_growth(fish, resamples=2, seed=3).k_per_year.replicates[0]
    assert found == pytest.approx(expected[1], rel=1e-5)


@given(st.floats(50, 2000), st.floats(0.05, 2), st.floats(0, 0.3))
def test_an_exact_curve_is_recovered(linf, k, start):
    age = np.linspace(0.3, 9, 20)
    fish = pd.DataFrame({"age_years": age, "length_mm": curve(age, linf, k, start * linf)})
    growth = stock.fit_growth(fish, resamples=0)
    assert (growth.linf_mm.value, growth.k_per_year.value) == pytest.approx((linf, k), rel=1e-6)


@pytest.mark.parametrize("lengths", [[10, 20, 30, 40, 50], [150] * 5, [90, 60, 45, 38, 35]])
def test_lengths_that_are_no_growth_curve_are_refused(lengths):
    with pytest.raises(FitError, match="No growth curve"):
        stock.fit_growth(pd.DataFrame({"age_years": range(1, 6), "length_mm": lengths}))


def test_failed_resamples_are_counted():
    fish = pd.DataFrame({"age_years": range(1, 6), "length_mm": [92, 137, 155, 169, 172]})
    with pytest.warns(FitWarning, match="of 200 resamples gave no growth curve"):
        growth = stock.fit_growth(fish, resamples=200)
    assert growth.failed_resamples == 200 - len(growth.k_per_year.replicates) > 0


def test_length_weight_agrees_with_lm(fish, r_fits):
    found, expected = stock.fit_length_weight(fish), r_fits.loc["weight"]
    assert (found.b.value, found.b.se) == pytest.approx(tuple(expected.loc["b"]))
    a = np.exp(expected.loc["log_a", "value"] + expected.loc["sigma", "value"] ** 2 / 2)
    assert found.predict(150).item() == pytest.approx(a * 150 ** expected.loc["b", "value"])


def test_blanks_are_reported_and_mistakes_named(fish):
    fish.loc[3, "weight_g"] = np.nan
    with pytest.warns(MissingDataWarning, match="1 row with a blank weight_g"):
        assert len(stock.fit_length_weight(fish).fish) == 399
    fish.loc[7, "length_mm"] = 0
    with pytest.raises(DepmError, match="length_mm is not more than 0 at row 7"):
        stock.fit_length_weight(fish)
    with pytest.raises(DepmError, match="needs the column 'age_years'"):
        stock.fit_growth(fish.drop(columns="age_years"))
