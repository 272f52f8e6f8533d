from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

from benchmarks.closed_loop import both
from depm_geo import DepmError, stock
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._pooling import follow_level, partial_pool
from depm_geo.plots._stock import plot_closed_loop
from depm_geo.stock import _closed_loop
from depm_geo.stock._loop_runs import Pool

EXACT = {"area_scatter": 0, "area_cv": 0, "p0_cv": 0}
CLOSED = HarvestRules(name="Closed", reference_points_t={"floor": 1}, rates={2: [0]})
TENTH = HarvestRules(name="A tenth", reference_points_t={"floor": 1}, rates={2: [0.1]})


@pytest.fixture(scope="module")
def run(simulated):
    defaults = {"area_exponent": 0.6, "tier": 2, "runs": 200, "years": 12, "progress": False}
    return lambda truth=simulated, **options: stock.closed_loop(truth, **defaults | options)


def test_with_perfect_information_it_is_the_projection(run, fit):
    shared = {"extra_mortality": {2027: 2.0}, "seed": 3, "years": 12}
    estimators = ["area", "annual", "partial", "filtered", "perfect"]
    loop = run(fit, area_exponent=1, estimators=estimators, survey_every=[1], **EXACT, **shared)
    draws = stock.project(fit, tier=2, survey_cv=0, draws=200, **shared).draws
    assert draws["catch_t"].std() > 10_000
    for name in ("spawning_biomass_t", "catch_t"):
        for path in loop.paths[name].squeeze().transpose("estimator", "year", "run"):
            np.testing.assert_allclose(path, draws[name], rtol=1e-9)


def test_it_agrees_with_a_plain_loop():
    ours, plain = both(5)
    np.testing.assert_allclose(ours(), plain(), atol=1e-3)


@given(st.lists(st.floats(-3, 3), min_size=2, max_size=12), st.floats(0, 1))
def test_pooling_is_the_time_series_own_over_the_years_so_far(values, variance):
    column = np.array(values)[:, None]
    pool = Pool.of(column[:1])
    for count in range(2, len(values) + 1):
        expected = partial_pool(values[:count], variance)[0][-1]
        assert pool.add(column[count - 1], variance) == pytest.approx(expected, abs=1e-7)


def test_filtering_is_the_time_series_own_across_years_with_no_survey(run, simulated):
    """With area fixed and exact, ln P0 is ln biomass plus an error that "annual" shows."""
    options = {"area_exponent": 0, "area_scatter": 0, "area_cv": 0, "rules": CLOSED, "runs": 3}
    with mock.patch.object(_closed_loop, "run_blocks", wraps=_closed_loop.run_blocks) as spy:
        loop = run(estimators=["annual", "filtered"], survey_every=2, years=5, **options)
    estimates = np.log(loop.paths["estimate_t"].squeeze())
    years = simulated.series["year"].to_numpy()
    past = np.log(simulated.truth["spawning_biomass_t"].sel(year=years).to_numpy())
    errors = spy.call_args.args[0].luck(0, 3).p0_error[: len(years)].T
    seen = np.full((3, 2027 - years[0] + 1), np.nan)
    seen[:, years - years[0]] = past + errors
    seen[:, [-3, -1]] = estimates.sel(estimator="annual", year=[2026, 2028])
    expected = follow_level(seen, np.log1p(0.2**2))[0][:, [-3, -1]]
    np.testing.assert_allclose(estimates.sel(estimator="filtered", year=[2026, 2028]), expected)


def test_area_alone_sees_the_biomass_to_the_power_given(run, simulated):
    paths = run(estimators=["area"], survey_every=[1], **EXACT).paths.squeeze()
    past = simulated.truth["spawning_biomass_t"].sel(year=simulated.series["year"])
    expected = (past**0.4).mean() * paths["spawning_biomass_t"] ** 0.6
    np.testing.assert_allclose(paths["estimate_t"][:, 1:], expected[:, :-1])


def test_a_survey_has_the_errors_given_and_stands_until_the_next(run):
    loop = run(estimators="annual", survey_every=2, p0_cv=0.3, p0_bias=-0.2, area_cv=0, runs=1000)
    biomass, estimate = (loop.paths[n].squeeze().data for n in ("spawning_biomass_t", "estimate_t"))
    np.testing.assert_array_equal(estimate[:, ::2], estimate[:, 1::2])
    ratio = estimate[:, 2::2] / biomass[:, 1:-1:2]
    assert (ratio.mean(), ratio.std() / ratio.mean()) == pytest.approx((0.8, 0.3), rel=0.03)


def test_die_offs_come_as_often_as_asked(run):
    options = {
        "rules": CLOSED,
        "estimators": "perfect",
        "survey_every": 1,
        "runs": 1000,
        "years": 2,
    }
    calm, struck = (run(die_off_chance=p, **options).paths["spawning_biomass_t"] for p in (0, 0.3))
    assert (struck < 0.7 * calm).isel(year=1).mean() == pytest.approx(0.3, abs=0.04)


def test_half_the_recruits_leave_half_an_unfished_stock(run):
    options = {"rules": CLOSED, "estimators": "perfect", "runs": 5, "years": 40}
    usual, poor = (run(recruitment_change=x, **options).paths.isel(year=-1) for x in (0, -0.5))
    np.testing.assert_allclose(poor["spawning_biomass_t"], usual["spawning_biomass_t"] / 2, 1e-6)


def test_a_stock_fished_in_proportion_settles_where_beverton_and_holt_say(run):
    """Two ages of 1 g, half of which survive a year, and only the older spawns."""
    biology = stock.biology_at_age(selectivity={1: 1, 2: 1}).assign(weight_g=1, maturity=[0, 1])
    truth = stock.simulate_stock(
        catch_t=dict.fromkeys(range(2001, 2007), 0),
        biology=biology,
        mean_recruits_millions=100,
        recruitment_sd=1e-9,
        natural_mortality=np.log(2),
        extra_mortality={},
        steepness=0.6,
    )
    last = run(truth, rules=TENTH, estimators="perfect", years=100, runs=2).paths.isel(year=-1)
    spawners = last["spawning_biomass_t"][0, 0, 0].item()
    recruits = 100 * 2.4 * spawners / (40 + 2 * spawners)
    z = np.log(1 + recruits / spawners)
    assert spawners < 90
    assert (z - np.log(2)) / z * recruits == pytest.approx(0.1 * spawners, rel=1e-4)


def test_the_measures_are_those_of_the_paths(run):
    loop = run(die_off_chance=0.1)
    catch, biomass = loop.paths["catch_t"], loop.paths["spawning_biomass_t"]
    summary, limit = loop.summary, loop.summary.sel(reference_point="limit")
    np.testing.assert_allclose(summary["mean_catch_t"], catch.mean(["run", "year"]))
    change = abs(catch.diff("year")).sum("year") / catch.sum("year")
    np.testing.assert_allclose(summary["catch_variation"], change.mean("run"))
    np.testing.assert_allclose(limit["chance_below"], (biomass < 75_000).mean(["run", "year"]))
    ever = (biomass < 75_000).any("year").mean("run")
    np.testing.assert_allclose(limit["chance_ever_below_se"], np.sqrt(ever * (1 - ever) / 199))
    assert "Simulated data" in repr(loop)
    drawn = plot_closed_loop(loop, reference_point="target")
    labels = {text.get_text() for text in drawn.findobj(Text)}
    assert {"Area alone, every 2 years", "Years under the target (200,000 t)"} <= labels


def test_every_strategy_meets_the_same_luck(run):
    loop, alone = run(die_off_chance=0.1), run(die_off_chance=0.1, estimators="partial")
    xr.testing.assert_identical(loop.by_run.sel(estimator=["partial"]), alone.by_run)
    paired, apart = (x["mean_catch_se_t"] for x in (loop.against("annual"), loop.summary))
    assert (paired < 0.8 * np.hypot(apart, apart[1, 0])).all()
    assert not run(seed=1).by_run.identical(run().by_run)


def test_threads_and_dask_give_the_same_result(run, tmp_path):
    from distributed import Client, LocalCluster

    options = {"runs": 2100, "years": 3, "estimators": "partial"}
    one = run(workers=1, **options)
    cluster = LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        for other in (run(workers=3, **options), run(client=client, **options)):
            xr.testing.assert_identical(one.by_run, other.by_run)
    assert (one.by_run.sizes["run"], one.paths.sizes["run"]) == (2100, 1000)
    assert (one.by_run["mean_biomass_t"][0] != one.by_run["mean_biomass_t"][1000]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": {}}, "simulate_stock or fit_stock"),
        ({"estimators": ["pooled"]}, "Choose from: area"),
        ({"estimators": []}, "at least one"),
        ({"survey_every": [0]}, "at least 1"),
        ({"p0_cv": 25}, "0.25 for 25%"),
        ({"die_off_chance": 5}, "0.05 for 5%"),
        ({"tier": 4}, "tier cannot be 4"),
        ({"extra_mortality": {1995: 1}}, "outside the years 2024 to 2035"),
        ({"runs": 10**7}, "at most 200,000"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    with pytest.raises(DepmError, match=message):
        run(**options)
