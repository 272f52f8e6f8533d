"""An egg survey that is made after part of the year's deaths and catch."""

import numpy as np
import pytest
from matplotlib.text import Text

from depm_geo import plots, stock

MONTH, GONE = 7, 0.5


@pytest.fixture(scope="module")
def late():
    return stock.simulate_stock(seed=1, month=MONTH, survey_cv=0.01)


@pytest.fixture(scope="module")
def late_fit(late, fit_with):
    return fit_with(late, month=MONTH)


def test_a_simulated_survey_sees_only_the_fish_that_are_left(simulated):
    biology = simulated.biology.assign(selectivity=1.0)
    early, late = (
        stock.simulate_stock(biology=biology, extra_mortality={}, month=month).truth
        for month in (1, MONTH)
    )
    alive = np.exp(-GONE * (0.65 + early["fishing_mortality"]))
    np.testing.assert_allclose(late["spawning_biomass_t"], early["spawning_biomass_t"] * alive)
    np.testing.assert_allclose(late["total_biomass_t"], early["total_biomass_t"])


def test_the_fit_is_of_the_biomass_in_that_month(late, late_fit):
    surveyed = late.series["year"]
    found, truth = late_fit.by_year.sel(year=surveyed), late.truth.sel(year=surveyed)
    np.testing.assert_allclose(found["spawning_biomass_t"], truth["spawning_biomass_t"], rtol=0.03)
    assert (found["total_biomass_t"] / truth["total_biomass_t"]).median() == pytest.approx(1, 0.1)
    assert (found["spawning_biomass_se_t"] / late.series["biomass_se_t"]).min() > 0.8
    assert (found["spawning_biomass_se_t"] / late.series["biomass_se_t"]).max() < 1.02
    assert abs(found["survey_residual"]).max() < 3


def test_reruns_projections_and_plots_keep_the_month(late, late_fit):
    [peel] = stock.retrospective(late_fit, years=1).fits.values()
    then = late.truth["total_biomass_t"].sel(year=2022).item()
    assert peel.by_year["total_biomass_t"][-1].item() == pytest.approx(then, rel=0.15)
    unfished, fished = (
        stock.project(late_fit, catch_t=tonnes, years=1, draws=50).draws for tonnes in (0, 30_000)
    )
    left = fished["spawning_biomass_t"] / unfished["spawning_biomass_t"]
    assert ((np.exp(-GONE * fished["fishing_mortality"]) < left) & (left < 0.97)).all()
    texts = {text.get_text() for text in plots.plot_stock_fit(late_fit).findobj(Text)}
    assert "Spawning biomass in month 7 (t)" in texts
    assert "in month 7" in repr(late_fit)
