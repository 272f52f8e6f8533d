import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.biomass._pooling import follow_level, partial_pool
from depm_geo.errors import AssumptionWarning, collect_warnings
from depm_geo.simulation import Cruise, EggSpace, simulate_survey


def test_it_beats_both_extremes_and_its_intervals_hold():
    rng = np.random.default_rng(0)
    truth, se = rng.normal(4, 0.3, (500, 20)), rng.uniform(0.15, 0.45, (500, 20))
    seen = truth + se * rng.normal(size=se.shape)
    value, variance = partial_pool(seen, se**2)
    errors = [np.std(x - truth) for x in (value, seen, seen.mean(1, keepdims=True))]
    assert errors[0] < 0.8 * min(errors[1:])
    assert 0.92 < np.mean(abs(value - truth) < 1.96 * variance**0.5) < 0.98


@settings(max_examples=30, derandomize=True)
@given(st.lists(st.tuples(st.floats(-3, 8), st.floats(1e-6, 4)), min_size=2, max_size=8))
def test_years_stay_within_the_range_and_a_gap_changes_nothing(years):
    values, variances = np.array(years).T
    pooled = partial_pool(values, variances)[0]
    assert ((pooled > values.min() - 1e-9) & (pooled < values.max() + 1e-9)).all()
    gapped = partial_pool([*values, np.nan], [*variances, 1])[0]
    assert gapped == pytest.approx([*pooled, np.nan], nan_ok=True)


@pytest.mark.parametrize("cv", [0.15, 0.25])
def test_the_filter_follows_a_halving_and_still_beats_each_years_own(cv):
    rng, variance = np.random.default_rng(20), np.log1p(cv**2)
    errors = rng.normal(-variance / 2, variance**0.5, (1000, 20))
    truth = np.log(np.r_[np.ones(17), np.full(3, 0.5)])
    followed = follow_level(truth + errors, variance)[0] - truth
    assert 1 < np.exp(followed[:, -3:]).mean() < 1.15
    assert np.mean(followed[:, 1:17] ** 2) < 0.6 * np.mean(errors**2)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(1, 4), st.floats(5, 500), st.floats(0.02, 1)), min_size=3, max_size=6
    )
)
def test_a_later_year_never_changes_a_filtered_one(rows):
    steps, p0, cv = np.array(rows).T
    table = pd.DataFrame({"year": 2000 + steps.cumsum(), "spawning_area_km2": 1000, "p0": p0})
    table["p0_se"] = cv * p0
    with collect_warnings():
        all_years, fewer = (
            dg.time_series(each, p0="filtered", adults="southern_sardine")
            for each in (table, table[:-1])
        )
    for name in ("biomass_t", "biomass_low_t", "year_cv"):
        assert all_years[name].to_numpy()[:-1] == pytest.approx(fewer[name].to_numpy())
    assert all_years["p0"][0] == pytest.approx(p0[0])
    assert p0.min() * 0.999 < all_years["p0"][-1] < p0.max() * 1.001


def test_the_filter_carries_a_level_over_a_gap_but_not_backwards():
    def series(years, p0):
        table = pd.DataFrame({"year": years, "spawning_area_km2": 1000, "p0": p0, "p0_se": 8})
        with collect_warnings():
            return dg.time_series(table, p0="filtered", adults="southern_sardine")

    soon, late = (series([2000, 2001, year], [80, 80, None]) for year in (2002, 2010))
    assert soon["p0"][-1] == pytest.approx(80) == late["p0"][-1]
    assert soon["p0_se"][1] < soon["p0_se"][-1] < late["p0_se"][-1]
    with pytest.raises(dg.DepmError, match="no P0 for 2000 or any year before"):
        series([2000, 2001, 2002], [None, 80, 80])


def test_one_year_with_a_prior_is_the_usual_weighted_mean():
    value, variance = partial_pool([1.0], [0.04], dg.Estimate(0.5, 0.2))
    assert (value.item(), variance.item()) == pytest.approx((0.75, 0.02))


def test_a_table_keeps_a_precise_year_and_fills_a_blank_one():
    table = pd.DataFrame(
        {
            "year": range(2000, 2005),
            "spawning_area_km2": 1000,
            "p0": [30, 80, 90, 300, None],
            "p0_se": [0.1, 10, 10, 400, None],
        }
    )
    with pytest.warns(AssumptionWarning, match="no P0 for 2004"):
        p0 = dg.time_series(table, p0="partial", adults="southern_sardine")["p0"].to_numpy()
    assert p0[0] == pytest.approx(30, rel=1e-3)
    assert 60 < p0[4] < p0[3] < 200
    with pytest.warns(AssumptionWarning, match="1997 has no error"):
        early = dg.time_series(dg.datasets.southern_stock(early_years=True), p0="partial")
    assert early["p0"].sel(year=1997) == early["own_p0"].sel(year=1997)
    with pytest.raises(dg.DepmError, match="a P0 and its error"):
        dg.time_series(table.drop(columns="p0_se"), p0="partial", adults="southern_sardine")


@pytest.fixture(scope="module")
def surveys():
    eggs = [EggSpace(p0=p0, z=0.6, site_cv=1) for p0 in (40, 80, 90, 160)]
    return [simulate_survey(Cruise(transects=10), eggs=e, seed=i) for i, e in enumerate(eggs)]


def assessed(surveys, **options):
    with collect_warnings():
        options = {"adults": "southern_sardine", "land": None, "resamples": 200} | options
        return {2020 + i: dg.assess(survey, **options) for i, survey in enumerate(surveys)}


def test_exposure_in_every_kind_of_series(surveys):
    results = assessed(surveys, model="exposure")
    annual, pooled, partial = (
        dg.time_series(results, p0=p) for p in ("annual", "pooled", "partial")
    )
    for part in ("low", "high"):
        own = [getattr(result.biomass_t, part) for result in results.values()]
        assert annual[f"biomass_{part}_t"].to_numpy() == pytest.approx(own)
    whole = results[2020].surveyed_area_km2
    totals = [(s["p0"] * s["spawning_area_km2"]).to_numpy() / whole for s in (pooled, partial)]
    assert totals[0].mean() == pytest.approx(92.5, rel=0.2)
    assert totals[1] == pytest.approx([40, 80, 90, 160], rel=0.35)
    assert (partial["z_se"].to_numpy() < [result.z.se for result in results.values()]).all()


def test_the_zone_that_times_are_written_in_does_not_matter(surveys):
    moved = surveys[1].assign(time=surveys[1]["time"].dt.tz_convert("Asia/Tokyo"))
    pairs = (assessed([surveys[0], other], model="exposure") for other in (surveys[1], moved))
    same, mixed = (dg.time_series(results)["p0"][0].item() for results in pairs)
    assert mixed == pytest.approx(same)


def test_a_prior_reaches_pooled_and_partial_series(surveys):
    firm = assessed(surveys[:2], model="exposure", z_prior=dg.Estimate(0.1, 1e-4))
    given = assessed(surveys[:2], model="exposure", z=0.1)
    for way in ("pooled", "partial"):
        one, other = (dg.time_series(r, p0=way)["p0"].to_numpy() for r in (firm, given))
        assert one == pytest.approx(other, rel=1e-3)


def test_options_reach_the_pooled_fit(surveys):
    results = assessed(surveys[:2], model="unstaged", z=0, hatching_days=4, resamples=0)
    tows = pd.concat(surveys[:2])
    density = tows.filter(like="stage_").sum(axis=1) * tows["depth_m"] / tows["volume_m3"]
    assert dg.time_series(results)["p0"][0].item() == pytest.approx(density[density > 0].mean() / 4)
    results = assessed(surveys[:2], model="gam", knots=3, resamples=0)
    cohorts = pd.concat(
        r.cohorts.assign(station=f"{y}" + r.cohorts["station"]) for y, r in results.items()
    )
    with collect_warnings():
        expected = dg.egg_production(cohorts, model="gam", knots=3, resamples=0).p0.value
        assert dg.time_series(results)["p0"][0].item() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::depm_geo.errors.MortalityWarning")
def test_a_year_of_area_alone_takes_the_others_p0(surveys):
    results = assessed(surveys[:3]) | {2030: dg.assess_area(surveys[3], land=None)}
    assert dg.time_series(results)["p0"][-1] == dg.time_series(assessed(surveys[:3]))["p0"][0]
    with pytest.warns(AssumptionWarning, match="no P0 for 2030"):
        partial = dg.time_series(results, p0="partial")
    assert partial["p0_se"].argmax("year") == 3
    table = dg.biomass.add_assessment(dg.datasets.southern_stock(), results[2030], year=2030)
    expected = 84.1 * results[2030].spawning_area_km2.value / (0.55 * 0.108 * 305.4)
    assert dg.time_series(table)["biomass_t"][-1].item() == pytest.approx(expected)


def test_filtered_assessments_use_no_later_eggs_even_for_mortality(surveys):
    results = assessed(surveys, model="exposure")
    with collect_warnings():
        all_years = dg.time_series(results, p0="filtered")
        fewer = dg.time_series(dict(list(results.items())[:2]), p0="filtered")
    for name in ("z", "biomass_t", "biomass_high_t"):
        assert all_years[name].to_numpy()[1] == pytest.approx(fewer[name].to_numpy()[1])
    assert all_years["p0_se"][0] == results[2020].p0.se
