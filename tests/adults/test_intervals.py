"""Intervals from few samples, by arithmetic. Their coverage is measured in the benchmarks."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit
from scipy.stats import t as student

import depm_geo as dg
from depm_geo._editing._code import literal
from depm_geo._editing._scenario_values import decode, encode
from depm_geo.adults._among_samples import AmongSamples, whole_margin
from depm_geo.adults._intervals import moved
from depm_geo.errors import IntervalWarning

KINDS = ("normal", "lognormal", "bootstrap")
T_3_SAMPLES = student.ppf(0.975, 2)
FEMALES, SPAWNERS = np.array([110, 100, 90]), np.array([9, 10, 11])


def samples(females=FEMALES, spawners=SPAWNERS):
    """200 fish in each, of one weight, with 90 ovaries read; F′ is 300."""
    table = {"sample": range(len(females)), "females": females, "males": 200 - females}
    table |= {"females_examined": 90} | {f"pof_day{day}": spawners for day in range(3)}
    weights = {"mean_male_weight_g": 50, "mean_female_weight_g": 50}
    return pd.DataFrame(table | weights | {"mean_batch_fecundity": 15_000})


def batches(levels, size=8):
    """Samples of the same females, whose batches lie on 300 × their level × weight."""
    weight, level = np.tile(np.linspace(40, 60, size), len(levels)), np.repeat(levels, size)
    table = {"sample": np.repeat(range(len(levels)), size), "sex": "F", "weight_g": weight + 2}
    return pd.DataFrame(table | {"gonad_weight_g": 2, "batch_fecundity": 300 * level * weight})


def tonnes(adults, p0=80, interval="normal"):
    return dg.spawning_biomass(p0=p0, area_km2=5e4, adults=adults, interval=interval)


def margin_of(*columns):
    """Half of Student's interval for the log of the product of the columns' means."""
    logs = sum(column / column.mean() for column in columns)
    return student.ppf(0.975, len(logs) - 1) * logs.std(ddof=1) / math.sqrt(len(logs))


def sides(estimate):
    return math.log(estimate.value / estimate.low), math.log(estimate.high / estimate.value)


@pytest.fixture(scope="module")
def together():
    """R and S rise together."""
    return dg.adult_parameters(samples(FEMALES[::-1]))


def test_equal_samples_give_students_interval(together):
    fraction = together.spawning_fraction
    assert fraction.se == pytest.approx(1 / 90 / math.sqrt(3))
    step = T_3_SAMPLES * fraction.se / (1 / 9 * 8 / 9)
    assert logit([fraction.low, fraction.high]) == pytest.approx(
        np.add(logit(1 / 9), [-step, step])
    )


def test_unequal_samples_agree_with_the_matrices_written_out():
    rng, sample = np.random.default_rng(0), np.repeat([0, 1, 2, 3], [3, 4, 9, 20])
    x, y, at = np.column_stack([np.ones(36), rng.normal(size=36)]), rng.normal(size=36), [1, 0.5]
    rest = np.eye(36) - x @ np.linalg.pinv(x)
    columns = []
    for rows in (sample == each for each in range(4)):
        values, axes = np.linalg.eigh(rest[rows][:, rows])
        columns.append(
            rest[:, rows] @ (axes / values**0.5) @ axes.T @ (at @ np.linalg.pinv(x))[rows]
        )
    spectrum = np.linalg.eigvalsh(np.array(columns) @ np.transpose(columns))
    se, freedom = np.linalg.norm(columns @ y), spectrum.sum() ** 2 / (spectrum**2).sum()
    fit = AmongSamples(x, y, sample)
    assert fit.se(at) == pytest.approx(se)
    assert whole_margin(fit.margins(at)) == pytest.approx(student.ppf(0.975, freedom) * se)


@pytest.mark.parametrize("resamples", [0, 200])
def test_the_fecundity_errs_as_its_samples_differ(resamples):
    levels = np.array([0.8, 1.0, 1.05, 1.15])
    found = dg.adult_parameters(batches(levels), resamples=resamples).relative_fecundity
    assert found.cv == pytest.approx(levels.std(ddof=1) / 2)
    assert sides(found) == pytest.approx([margin_of(levels)] * 2)


def test_the_bootstrap_of_many_samples_holds_their_fecundities():
    levels = np.linspace(0.7, 1.3, 12)
    found = dg.adult_parameters(batches(levels), resamples=1000).relative_fecundity
    assert found.cv == pytest.approx(levels.std(ddof=1) / math.sqrt(12), rel=0.1)


def test_the_lines_error_cannot_cancel_that_of_the_weights():
    fish = batches([1.2, 1.0, 0.8])
    fish[["weight_g", "batch_fecundity"]] *= np.repeat([[0.8], [1.0], [1.2]], 8, axis=0)
    adults = dg.adult_parameters(fish)
    assert min(sides(adults.batch_fecundity)) > T_3_SAMPLES * adults.batch_fecundity.cv * 0.95


def test_batches_of_two_years_with_one_name_are_two_samples():
    found = dg.adult_parameters([batches([0.9], 10), batches([1.1], 10)]).relative_fecundity
    assert found.cv == pytest.approx(0.1)


def test_batches_from_one_sample_say_what_cannot_be_seen():
    fish = batches([1.0, 1.0], 12)
    fish.loc[fish["sample"] == 1, "batch_fecundity"] = np.nan
    with pytest.warns(IntervalWarning, match="counted in one sample"):
        adults = dg.adult_parameters(fish)
    assert [(each.name, each.grave) for each in adults.findings] == [
        ("Relative fecundity (F′)", True)
    ]


@pytest.mark.parametrize("interval", KINDS)
@pytest.mark.parametrize("resamples", [0, 100])
@pytest.mark.parametrize("females", [FEMALES, FEMALES[::-1], np.array([95, 115, 90])])
def test_the_biomass_errs_as_the_product_differs_among_samples(females, resamples, interval):
    biomass = tonnes(dg.adult_parameters(samples(females), resamples=resamples), interval=interval)
    margin = margin_of(females, SPAWNERS)
    assert sides(biomass) == pytest.approx([margin] * 2, rel=0.04, abs=0.002)
    assert biomass.cv == pytest.approx(margin / T_3_SAMPLES, abs=1e-6)


def test_p0_keeps_its_kind_of_interval_and_the_adults_widen_it(together):
    margin, p0 = margin_of(FEMALES[::-1], SPAWNERS), dg.Estimate(80, 16)
    of_p0 = {"normal": np.log([1 - 0.392, 1.392]), "lognormal": [1.96 * math.log(1.04) ** 0.5] * 2}
    for kind, own in of_p0.items():
        assert sides(tonnes(together, p0, kind)) == pytest.approx(np.hypot(own, margin), rel=0.005)
    with pytest.warns(IntervalWarning, match="below zero"):
        assert tonnes(together, dg.Estimate(80, 48)).low < 0


def test_only_parameters_of_the_same_fish_go_together(together):
    other = dg.adult_parameters(samples(np.array([95, 115, 90]))).replace(sex_ratio=together)
    apart = math.hypot(margin_of(FEMALES), margin_of(SPAWNERS))
    assert sides(tonnes(other)) == pytest.approx([apart] * 2, rel=0.005)
    assert tonnes(other.replace(spawning_fraction=together)) == tonnes(together)


def test_a_quotient_keeps_the_width_of_the_weights_interval():
    weights = np.array([40, 50, 60])
    adults = dg.adult_parameters(samples(np.full(3, 100)).assign(mean_female_weight_g=weights))
    found = adults.replace(batch_fecundity=15_000).relative_fecundity
    assert sides(found) == pytest.approx([margin_of(weights)] * 2)


@pytest.mark.parametrize("resamples", [0, 100])
def test_every_way_of_storing_keeps_the_biomass(simulate_fish, resamples):
    adults = dg.adult_parameters(simulate_fish(0, samples=10), resamples=resamples)
    record = dg.AdultParameters.from_dict(json.loads(json.dumps(adults.to_dict())))
    scenario = decode(json.loads(json.dumps(encode(adults))))
    code = eval(literal(adults, replicates=True), {"dg": dg, "pd": pd})
    assert tonnes(record) == tonnes(scenario) == tonnes(code) == tonnes(adults)
    for back in (scenario, code):
        assert tonnes(back, interval="bootstrap") == tonnes(adults, interval="bootstrap")


@pytest.mark.parametrize("damage", [{"value": 5}, {"value": None}, {"about": ["sex_ratio", "R"]}])
def test_a_damaged_correlation_is_refused(together, damage):
    record = together.to_dict()
    record["correlations"][0] |= damage
    with pytest.raises(dg.DepmError, match="not saved adult parameters"):
        dg.AdultParameters.from_dict(record)


def test_a_value_that_is_moved_and_put_back_gives_the_same_biomass(together):
    adults, old = together, together.spawning_fraction
    for value in (0.02, 0.4, old.value):
        new = moved("spawning_fraction", adults.spawning_fraction, value, old.se)
        adults = adults.replace(spawning_fraction=new)
    assert sides(tonnes(adults)) == pytest.approx(sides(tonnes(together)))


def test_an_assessment_and_a_series_take_the_adults_interval(together):
    margin = margin_of(FEMALES[::-1], SPAWNERS)
    with dg.errors.collect_warnings():
        survey = dg.datasets.example_survey("south_east")
        result = dg.assess(survey, adults=together, model="exposure", land=None)
        series = dg.time_series(dg.datasets.southern_stock(), p0=80, adults=together)
    assert sides(result.biomass_t) == pytest.approx(np.hypot(sides(result.p0), margin), rel=0.005)
    upper = np.log(series["biomass_high_t"] / series["biomass_t"])
    assert upper.to_numpy() == pytest.approx(margin, rel=0.005)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(90, 199), st.integers(1, 30)), min_size=2, max_size=5))
def test_no_interval_from_samples_leaves_what_is_possible(counts):
    adults = dg.adult_parameters(samples(*np.transpose(counts)))
    for fraction in (adults.sex_ratio, adults.spawning_fraction):
        assert 0 < fraction.low <= fraction.value + 1e-12 <= fraction.high + 2e-12 <= 1 + 2e-12
    assert tonnes(adults).low > 0
