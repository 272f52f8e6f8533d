import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import truncnorm

from depm_geo import DepmError, errors
from depm_geo.adults import fecundity_regression
from depm_geo.datasets import adult_samples_2009


@pytest.fixture(scope="module")
def fish(simulate_fish):
    return simulate_fish(0, samples=60)


def test_the_line_and_its_errors_agree_with_statsmodels(fish):
    counted = fish.dropna(subset="batch_fecundity")
    x = sm.add_constant((counted["weight_g"] - counted["gonad_weight_g"]).to_numpy())
    oracle = sm.OLS(counted["batch_fecundity"].to_numpy(), x).fit(cov_type="HC2")
    line = fecundity_regression(counted.assign(sample=counted.index))
    assert [line.intercept.value, line.slope.value] == pytest.approx(oracle.params)
    assert [line.intercept.se, line.slope.se] == pytest.approx(oracle.bse)
    assert line.r_squared == pytest.approx(oracle.rsquared)
    assert line.predict(70)["se"].item() == pytest.approx(oracle.get_prediction([1, 70]).se_mean[0])
    assert "simulated" in repr(line)


def test_spread_grows_with_weight_as_simulated(fish):
    sd = fecundity_regression(fish).predict([40, 80])["sd"]
    assert sd.tolist() == pytest.approx([0.2 * 300 * 40, 0.2 * 300 * 80], rel=0.15)


def test_draws_are_a_normal_cut_at_zero(fish):
    noise = np.random.default_rng(0).lognormal(0, 0.8, len(fish))
    line = fecundity_regression(fish.assign(batch_fecundity=fish["batch_fecundity"] * noise))
    draws = line.draw(np.full(20_000, 50.0))
    mean, sd = line.predict(50).loc[0, ["batch_fecundity", "sd"]]
    assert draws.min() >= 0
    assert draws.mean() == pytest.approx(truncnorm.mean(-mean / sd, np.inf, mean, sd), rel=0.02)


def test_few_females_warn_and_fewer_are_refused(fish):
    counted = fish.dropna(subset="batch_fecundity")
    with pytest.warns(errors.FitWarning, match="5 females"):
        fecundity_regression(counted[:5])
    with pytest.raises(errors.FitError, match="at least 3"):
        fecundity_regression(counted[:2])
    with pytest.raises(DepmError, match="row per fish"):
        fecundity_regression(adult_samples_2009())
