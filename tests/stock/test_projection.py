import numpy as np
import pytest

import depm_geo as dg
from depm_geo import DepmError, stock
from depm_geo.biomass import HarvestRules
from depm_geo.errors import FitWarning


def test_the_first_year_carries_on_from_the_fit(peels, fit_with, simulated):
    """A fit with one more year and no data for it predicts that year by another road."""
    ahead = fit_with(series=simulated.series.sel(year=slice(2022))).spawning_biomass_t
    draws = stock.project(peels.fits[2022], catch_t=0, years=1, draws=20_000).draws
    biomass = draws["spawning_biomass_t"].sel(year=2023)
    assert biomass.median() == pytest.approx(ahead.value, rel=0.025)
    assert np.log(biomass).std() == pytest.approx(ahead.cv, rel=0.1)


def test_with_no_catch_the_stock_returns_to_its_unfished_mean(fit, simulated):
    recruits, spread, m = (one.value for one in list(fit.parameters.values())[:3])
    survival = np.exp(-m * np.arange(8))
    survival[-1] /= 1 - np.exp(-m)
    per_recruit = survival @ simulated.biology.eval("weight_g * maturity")[1:]
    last = stock.project(fit, catch_t=0, years=20).draws["spawning_biomass_t"][-1]
    assert last.mean() == pytest.approx(recruits * np.exp(spread**2 / 2) * per_recruit, rel=0.03)


def test_a_fixed_catch_is_taken_and_a_larger_one_is_riskier(fit):
    light = stock.project(fit, catch_t={2024: 10_000, 2025: 20_000}, years=2)
    heavy = stock.project(fit, catch_t=45_000, years=2)
    np.testing.assert_allclose(light.by_year["catch_low_t"], [10_000, 20_000])
    assert heavy.chance_below.loc[2025, "target"] > light.chance_below.loc[2025, "target"]
    biomass = heavy.draws["spawning_biomass_t"].to_numpy()
    assert heavy.chance_below.loc[2025, "upper trigger"] == np.mean(biomass[1] < 150_000)
    assert heavy.chance_ever_below["target"] == np.mean((biomass < 200_000).any(axis=0))


def test_the_rules_set_each_catch_from_the_year_before(fit):
    draws = stock.project(fit, tier=2, years=3, survey_cv=0).draws
    first = dg.harvest_advice(biomass_t=fit.spawning_biomass_t, tier=2).catch_t
    np.testing.assert_allclose(draws["catch_t"][0], first)
    advised = HarvestRules.preset("southern_sardine").catch_t(draws["spawning_biomass_t"], tier=2)
    np.testing.assert_allclose(draws["catch_t"][1:], advised[:-1])


def test_survey_error_reaches_the_catch_under_the_users_rules(fit):
    rules = HarvestRules(name="Flat", reference_points_t={"floor": 1}, rates={"a": [0.1]})
    projection = stock.project(fit, tier="a", rules=rules, years=2, survey_cv=0.3)
    share = projection.draws["catch_t"].values[1] / projection.draws["spawning_biomass_t"].values[0]
    assert (share.mean(), share.std()) == pytest.approx((0.1, 0.03), rel=0.06)
    assert projection.chance_ever_below == {"floor": 0}


def test_a_future_mass_mortality_shows_a_year_later(fit):
    calm, struck = (
        stock.project(fit, catch_t=0, years=2, extra_mortality=events).by_year["spawning_biomass_t"]
        for events in (None, {2024: 2.2})
    )
    assert struck[0] == calm[0]
    assert struck[1] < 0.5 * calm[1]


def test_a_catch_that_cannot_be_supplied_is_reported(fit):
    with pytest.warns(FitWarning, match="cannot supply the catch in 50 of 50 draws, first in 2024"):
        projection = stock.project(fit, catch_t=2e6, years=2, draws=50)
    assert (projection.by_year["chance_short"] == 1).all()
    assert (projection.by_year["catch_high_t"] < 1e6).all()
    assert "cannot supply" in repr(projection)


def test_the_seed_decides_the_draws(fit):
    one, same, other = (stock.project(fit, tier=1, draws=20, seed=s).draws for s in (1, 1, 2))
    assert one.identical(same)
    assert not one.identical(other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either catch_t"),
        ({"catch_t": 1, "tier": 1}, "either catch_t"),
        ({"tier": 4}, "tier cannot be 4"),
        ({"catch_t": {2024: 1}}, "lacks 2025"),
        ({"catch_t": -1}, "at least 0"),
        ({"tier": 1, "extra_mortality": {1995: 1}}, "outside the years 2024 to 2033"),
    ],
)
def test_bad_options_are_refused(fit, options, message):
    with pytest.raises(DepmError, match=message):
        stock.project(fit, **options)
