import numpy as np
import pandas as pd
import pytest
import xarray as xr

import depm_geo as dg
from benchmarks.stock_model import largest_gaps
from depm_geo import stock
from depm_geo.errors import FitError, FitWarning, InputWarning, IntervalWarning
from depm_geo.stock import _laplace


def test_estimates_and_errors_agree_with_tmb(read):
    """The files are from `python -m benchmarks.stock_model --save tests/stock/data`."""
    years, tmb = (read(f"simulated_stock_{name}", index_col=0) for name in ("years", "tmb"))
    surveys = years[years["survey_t"] > 0]
    series = pd.DataFrame(
        {
            "biomass_t": surveys["survey_t"],
            "biomass_se_t": surveys["survey_t"] * surveys["survey_cv"],
        }
    )
    counts = years.filter(like="age_").rename(columns=lambda name: name.removeprefix("age_"))
    fit = stock.fit_stock(
        series.to_xarray(),
        catch_t=years["catch_t"],
        ages=counts.assign(samples=counts.sum(axis=1)),
        biology=read("simulated_stock_ages", index_col=0).reindex(range(9), fill_value=0),
        extra_mortality=[1995, 1998],
    )
    value_percent, se_percent = largest_gaps(fit, tmb)
    assert value_percent < 0.01
    assert se_percent < 0.1
    assert fit.negative_log_likelihood == pytest.approx(tmb.loc["objective", "value"], abs=1e-5)
    assert not fit.simulated


def test_a_few_simulated_stocks_are_recovered(fit_with):
    errors, covered = [], []
    for seed in range(5):
        simulated = stock.simulate_stock(seed=seed)
        found, truth = fit_with(simulated).by_year, simulated.truth["spawning_biomass_t"]
        errors.append((found["spawning_biomass_t"] / truth - 1)[-1].item())
        low, high = found["spawning_biomass_low_t"], found["spawning_biomass_high_t"]
        covered.append((low < truth) & (truth < high))
    assert abs(np.median(errors)) < 0.05
    assert np.mean(covered) > 0.88


def test_an_sd_of_recruitment_that_runs_to_zero_is_held_at_what_the_ages_show(fit_with):
    noisy = stock.simulate_stock(survey_cv=0.25, seed=1)
    with pytest.warns(FitWarning, match="SD of recruitment cannot be estimated, so it is held"):
        fit = fit_with(noisy)
    truth = np.log(noisy.truth["recruits_millions"]).std().item()
    assert fit.parameters["recruitment_sd"].value == pytest.approx(truth, abs=0.1)
    assert not fit.checks.loc["recruitment", "passed"]


def test_intervals_allow_for_an_sd_of_recruitment_that_is_poorly_known(fit_with):
    noisy = stock.simulate_stock(survey_cv=0.25, seed=7)
    with pytest.warns(FitWarning, match="least precise"):
        fit = fit_with(noisy)
    sd = fit.parameters["recruitment_sd"].value
    as_if_known, true_sd = (
        fit_with(noisy, recruitment_sd=x).spawning_biomass_t for x in (sd, 0.34)
    )
    assert sd < 0.34 / 2
    assert fit.spawning_biomass_t.value == pytest.approx(as_if_known.value, rel=1e-4)
    assert fit.spawning_biomass_t.cv > 0.9 * true_sd.cv > 1.3 * as_if_known.cv
    assert "is poorly known" in repr(fit)
    future = stock.project(fit, catch_t=0, years=15).draws["spawning_biomass_t"][-1]
    assert 0.12 < np.log(future).std() < 0.25


def test_precise_data_give_the_truth(fit_with):
    simulated = stock.simulate_stock(survey_cv=0.002, age_samples=200_000, no_survey=[], no_ages=[])
    fit = fit_with(simulated, age_weight=1)
    for name, truth in simulated.truth.items():
        np.testing.assert_allclose(fit.by_year[name], truth, rtol=0.04, err_msg=name)
    names = ("natural_mortality", "extra_mortality_1995", "extra_mortality_1998")
    assert [fit.parameters[n].value for n in names] == pytest.approx([0.65, 2.2, 2.83], rel=0.02)


def test_the_reported_catch_is_removed(fit, simulated):
    natural, numbers = fit.by_age["natural_mortality"], fit.by_age["numbers_millions"]
    biology = simulated.biology.to_xarray()
    fishing = fit.by_year["fishing_mortality"] * biology["selectivity"]
    caught = fishing / (fishing + natural) * numbers * (1 - np.exp(-fishing - natural))
    np.testing.assert_allclose((caught * biology["weight_g"]).sum("age"), simulated.catch_t, 1e-9)
    np.testing.assert_allclose(caught / caught.sum("age"), fit.by_age["fitted_share"])


def test_the_result_is_labelled_and_feeds_the_harvest_rules(fit):
    assert all("units" in one.attrs for part in (fit.by_year, fit.by_age) for one in part.values())
    assert fit.by_year["survey_t"].sel(year=2021).isnull()
    assert fit.by_year["spawning_biomass_se_t"].sel(year=2021) > 0
    assert fit.checks["passed"].all()
    assert fit.by_year.attrs["simulated"]
    assert "Simulated data" in fit._repr_html_()
    advice = dg.harvest_advice(biomass_t=fit.spawning_biomass_t, tier=2)
    assert 0 < advice.chance_below["target"] < 1
    assert "simulated data" in repr(advice)


def test_parameters_can_be_held_and_years_can_lack_catch_and_ages(fit_with, simulated):
    fit = fit_with(
        catch_t=simulated.catch_t.mask(simulated.catch_t.index < 1995, 0),
        ages=None,
        natural_mortality=0.7,
        recruitment_sd=0.4,
        extra_mortality={1995: 2.0, 1998: None},
    )
    held = [
        fit.parameters[n] for n in ("natural_mortality", "recruitment_sd", "extra_mortality_1995")
    ]
    np.testing.assert_allclose([(one.value, one.se) for one in held], [(0.7, 0), (0.4, 0), (2, 0)])
    assert fit.parameters["extra_mortality_1998"].se > 0
    assert fit.by_year["fishing_mortality_high"].sel(year=1993) == 0


def test_the_shared_error_of_a_series_is_carried_with_nothing_to_type(fit_with, simulated):
    """An error of scale that no data can tell adds its variance to the biomass, now and later."""
    cvs = {"year_cv": np.sqrt(1.04 * (1 + 0.08**2) - 1), "shared_cv": 0.2}
    series = simulated.series.assign(
        {name: xr.full_like(simulated.series["biomass_t"], cv) for name, cv in cvs.items()}
    )
    before = series.copy(deep=True)
    carried, typed = fit_with(series=series), fit_with(shared_cv=0.2)
    found = carried.spawning_biomass_t
    assert found.value == pytest.approx(typed.spawning_biomass_t.value)
    assert found.cv == pytest.approx(np.hypot(0.2, 0.06), rel=0.1)
    np.testing.assert_allclose(*(x.by_year["survey_residual"] for x in (carried, typed)), atol=1e-6)
    futures = [stock.project(x, tier=2, years=3, draws=500).draws for x in (carried, typed)]
    xr.testing.assert_allclose(*futures)
    assert np.log(futures[0]["spawning_biomass_t"].data[0]).std() == pytest.approx(0.21, rel=0.1)
    xr.testing.assert_identical(series, before)


def test_a_series_that_does_not_state_its_shared_error_gets_a_warning(fit_with, simulated):
    series = simulated.series.assign(sex_ratio=xr.full_like(simulated.series["biomass_t"], 0.55))
    with pytest.warns(IntervalWarning, match="share their error"):
        fit_with(series=series)


@pytest.mark.parametrize("year", [2010, 2023])
def test_a_catch_that_the_stock_cannot_supply_is_an_error(fit_with, simulated, year):
    with pytest.raises(FitError, match=f"cannot supply the catch in {year}: taking 4,000,000 t"):
        fit_with(catch_t=simulated.catch_t.mask(simulated.catch_t.index == year, 4e6))


def test_a_catch_that_strains_the_stock_fails_a_check(fit_with, simulated):
    with pytest.warns(FitWarning, match="barely supply"):
        fit = fit_with(catch_t=simulated.catch_t.mask(simulated.catch_t.index == 2023, 180_000))
    assert not fit.checks.loc["catch", "passed"]
    assert "barely supply" in repr(fit)


def test_a_stock_that_was_fished_before_the_first_year_fails_a_check(fit_with, simulated):
    with pytest.warns(FitWarning, match="taken as unfished before 1992"):
        fit_with(catch_t=simulated.catch_t.mask(simulated.catch_t.index == 1992, 40_000))


def test_a_mass_mortality_that_is_left_out_fails_a_check(fit_with):
    with pytest.warns(FitWarning, match="missing mass mortality"):
        fit_with(extra_mortality=[])


def test_a_mass_mortality_that_the_data_deny_is_an_error(fit_with, simulated):
    series = simulated.series * xr.where(simulated.series["year"] > 2003, 1.5, 1)
    with pytest.raises(
        FitError, match=r"did not converge: extra_mortality_2003 .* Leave out .* 2003"
    ):
        fit_with(series=series, extra_mortality={1998: 2.83, 2003: None})


@pytest.mark.parametrize(
    ("limit", "message"), [("_OUTER_STEPS", "had not settled"), ("_INNER_STEPS", "no recruitments")]
)
def test_a_search_that_stops_early_gives_no_result(fit_with, monkeypatch, limit, message):
    monkeypatch.setattr(_laplace, limit, 1)
    with pytest.raises(FitError, match=f"did not converge: the search failed.*{message}") as raised:
        fit_with()
    assert "does not show that the data are wrong" in str(raised.value)


def test_fish_younger_than_the_recruits_are_reported(fit_with):
    with pytest.warns(InputWarning, match="younger than recruit_age, 2"):
        fit = fit_with(recruit_age=2, natural_mortality=0.65)
    np.testing.assert_allclose(fit.by_age["observed_share"].sel(year=2000).sum(), 1)
    assert fit.by_age["age"][0] == 2


def test_reruns_compile_nothing_and_jax_keeps_its_precision(fit):
    import jax.numpy as jnp

    from depm_geo.stock._likelihood import _derivatives

    compiled = _derivatives._cache_size()
    stock.retrospective(fit, years=1)
    stock.sensitivity_runs(fit, steepness=[0.8])
    assert _derivatives._cache_size() == compiled
    assert jnp.asarray(1.0).dtype == np.float32
