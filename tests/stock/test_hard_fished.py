"""Short-lived stocks. They have the years and ages of the other fits, to share a compilation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import _other_stocks as other
from benchmarks.study_stock import biscay_inputs
from depm_geo import Estimate, stock
from depm_geo.errors import FitError, collect_warnings
from depm_geo.stock._checks import _start


@pytest.fixture(scope="module")
def anchovy():
    """A fishery that starts gently and then takes an F of 0.5 to 1.1."""
    rng = np.random.default_rng(3)
    f = np.r_[np.zeros(other.BEFORE), 0.03, 0.1, 0.3, rng.uniform(0.5, 1.1, 23)]
    history = other.live(rng, other.ANCHOVY, f, ages=range(9))
    return history.inputs(rng), history.table.iloc[: -other.AFTER]


def test_a_survey_that_is_low_by_chance_does_not_drive_f_to_its_limit(anchovy):
    inputs, truth = anchovy
    year = (truth["catch_t"] / truth["biomass_t"]).loc[2008:2020].idxmax()
    series = inputs["series"].copy(deep=True)
    for name, share in (("biomass_t", 0.5), ("biomass_se_t", 0.125)):
        series[name].loc[year] = share * truth.at[year, "biomass_t"]
    inputs = inputs | {"series": series}
    with pytest.raises(FitError, match=r"did not converge: .* catch_follows_stock=True"):
        stock.fit_stock(**inputs, catch_follows_stock=False)
    fit = stock.fit_stock(**inputs)
    found = fit.by_year.to_dataframe()
    assert found["fishing_mortality"].mean() == pytest.approx(truth["f"].mean(), rel=0.12)
    assert found["fishing_mortality"].max() < 2
    limits = found["spawning_biomass_low_t"], found["spawning_biomass_high_t"]
    assert truth["biomass_t"].between(*limits).mean() > 0.85
    assert not fit.findings
    assert "rise and fall with the stock" in repr(fit)


def test_a_higher_last_catch_does_not_raise_the_last_biomass(anchovy):
    inputs, _ = anchovy
    last = inputs["catch_t"].index == 2026
    small, large = (
        stock.fit_stock(
            **inputs | {"catch_t": inputs["catch_t"].mask(last, tonnes)}, catch_follows_stock=True
        ).spawning_biomass_t.value
        for tonnes in (100, 5000)
    )
    assert large == pytest.approx(small, rel=1e-3)


def test_biscay_anchovy_is_fitted_at_a_catchability_of_one(reference_data):
    inputs = biscay_inputs(reference_data)
    earlier = pd.Series(inputs.pop("initial_catch_t"), range(1982, 1987))
    inputs["catch_t"] = pd.concat([earlier, inputs["catch_t"]])
    inputs["biology"] = inputs["biology"].reindex(range(9)).ffill().fillna(0)
    with collect_warnings():  # The earlier years stand in for a fished start.
        fit = stock.fit_stock(**inputs, natural_mortality=0.68)
    assert fit.checks.loc[["catch", "surveys"], "passed"].all()
    # The survey of 2005 found the least, and the fishery was closed.
    assert fit.by_year["spawning_biomass_t"].idxmin() == 2005


def test_an_earlier_catch_that_exceeds_the_whole_stock_is_grave(fit):
    settings = replace(fit._settings, initial_catch_t=5e6)
    check = _start(settings, fit.by_year, {"initial_fishing_mortality": Estimate(0.9)}, 2)
    assert (check.passed, check.grave) == (False, True)
