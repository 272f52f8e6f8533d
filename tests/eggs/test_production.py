import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from depm_geo import DepmError, Estimate, daily_cohorts, egg_production, eggs
from depm_geo.eggs._models import P0_MODELS
from depm_geo.eggs._production import survey_production
from depm_geo.errors import (
    FitError,
    FitWarning,
    InputWarning,
    IntervalWarning,
    MortalityWarning,
    collect_warnings,
)

MODELS = list(P0_MODELS)
COHORT_MODELS = [name for name, row in P0_MODELS.items() if not row.by_tow]
NEEDS_Z = [name for name, row in P0_MODELS.items() if row.needs_z]

pytestmark = pytest.mark.filterwarnings("error")
SEVEN = ["loglinear", "nls", "gaussian", "quasi", "quasi2", "nb1", "nb2"]
ITERATIVE = [*SEVEN[1:], "gam"]


def table(age, density):
    return pd.DataFrame({"station": range(len(age)), "age_days": age, "density": density})


def fit(cohorts, model, resamples=0, **options):
    z = 0.5 if model in NEEDS_Z else None
    return egg_production(cohorts, model=model, z=z, resamples=resamples, **options)


def answer(found):
    return found.p0.value, found.z.value


@pytest.mark.parametrize("model", SEVEN)
def test_agrees_with_r_on_simulated_cohorts(cohorts, reference, model):
    expected = reference("fits").set_index("model").loc[model]
    assert answer(fit(cohorts, model)) == pytest.approx(tuple(expected), rel=1e-5)


@pytest.mark.parametrize("model", SEVEN)
def test_agrees_with_r_on_real_sole_eggs(reference_data, model):
    cohorts = pd.read_csv(reference_data / "reference" / "sole_cohorts.csv")
    expected = pd.read_csv(reference_data / "reference" / "sole_fits.csv", index_col=0).loc[model]
    assert answer(fit(cohorts, model)) == pytest.approx(tuple(expected), rel=1e-5)


@pytest.mark.parametrize("model", [name for name in SEVEN if name != "nls"])
def test_area_weights_agree_with_r(cohorts, reference, model):
    expected = reference("other_fits").set_index("case").loc[f"weighted_{model}"]
    areas = cohorts.groupby("station")["depth"].first() * 1e3
    assert answer(fit(cohorts, model, weights=areas)) == pytest.approx(tuple(expected), rel=1e-5)


def test_the_2009_options_against_plain_least_squares(simulate):
    cohorts = daily_cohorts(simulate(60).assign(area=range(40, 100)), added_egg=True, keep="area")
    scaled = cohorts["density"] * cohorts["area"] / cohorts["area"].mean()
    line = sm.OLS(np.log(scaled), sm.add_constant(cohorts["age_days"])).fit()
    expected = math.exp(line.params.iloc[0] + line.scale / 2), -line.params.iloc[1]
    found = fit(cohorts, "loglinear", weights="area", weighting="density", log_offset=0)
    assert answer(found) == pytest.approx(expected)


def test_fixed_z_is_the_mean_density_at_age_zero():
    found = egg_production(table([1, 2, 2], [10, 5, 0]), model="fixed_z", z=math.log(2))
    assert found.p0.value == pytest.approx(40 / 3)
    assert found.predict([0, 1]) == pytest.approx([40 / 3, 20 / 3])
    assert found.z.se == 0


def test_the_error_of_a_given_z_reaches_p0():
    same = table([1.0] * 5, [10.0] * 5)
    found = egg_production(same, model="fixed_z", z=Estimate(0.5, 0.1))
    expected = 10 * np.exp([0.5 - 0.196, 0.5 + 0.196])
    assert [found.p0.low, found.p0.high] == pytest.approx(expected, rel=0.01)


def test_the_bootstrap_takes_whole_stations_unless_told_otherwise():
    density = np.random.default_rng(0).gamma(2, 10, 100)
    twice = pd.concat([table(np.zeros(100), density)] * 2)
    for resample, n in (("stations", 100), ("rows", 200)):
        found = egg_production(twice, model="fixed_z", z=0, resample=resample)
        assert found.p0.se == pytest.approx(density.std() / math.sqrt(n), rel=0.03)


@pytest.mark.parametrize("model", [name for name in COHORT_MODELS if name != "gam"])
def test_each_replicate_is_the_fit_to_its_own_resample(cohorts, model):
    found = fit(cohorts, model, resamples=2, seed=3)
    sample = found._estimator.sample
    for replicate, counts in zip(found.p0.replicates, next(sample.draws(2, 3, 2)), strict=True):
        times = cohorts["station"].astype(str).map(dict(zip(sample.names, counts, strict=True)))
        drawn = cohorts.loc[cohorts.index.repeat(times.astype(int))]
        assert replicate == pytest.approx(fit(drawn, model).p0.value, rel=1e-6)


@pytest.mark.parametrize("model", COHORT_MODELS)
def test_p0_without_each_station_is_a_refit(cohorts, model):
    without = fit(cohorts, model).p0_without_each_station()
    largest = cohorts.loc[cohorts["density"].idxmax(), "station"]
    refit = fit(cohorts[cohorts["station"] != largest], model)
    assert len(without) == 149
    assert without[str(largest)] == pytest.approx(refit.p0.value, rel=1e-4)
    assert refit.predict(0) == pytest.approx(refit.p0.value)


@pytest.mark.parametrize("model", MODELS)
def test_row_order_changes_nothing_even_when_it_names_the_stations(simulate, model):
    survey = simulate(60).drop(columns="station")
    options = {"model": model, "z": 0.5 if model in NEEDS_Z else None, "resamples": 30}
    with collect_warnings():
        _, first = survey_production(survey, **options)
        _, shuffled = survey_production(survey.sample(frac=1, random_state=1), **options)
        _, reseeded = survey_production(survey, seed=1, **options)
    assert (first.p0, first.z) == (shuffled.p0, shuffled.z)
    assert (first.p0.se != reseeded.p0.se) == (first.resamples > 0)
    assert first.simulated and "simulated" in repr(first) and "simulated" in first._repr_html_()


def test_intervals_cover_a_simulated_truth():
    random, covered = np.random.default_rng(0), 0
    for _ in range(100):
        age = random.uniform(0, 2, 150)
        cohorts = table(age, 100 * np.exp(-age) * random.gamma(2, 0.5, 150))
        p0 = fit(cohorts, "quasi2", resamples=200).p0
        covered += p0.low < 100 < p0.high
    assert 88 <= covered <= 99


@pytest.mark.parametrize("model", ITERATIVE)
@pytest.mark.parametrize("where", [0, 10, 19])
def test_all_zeros_but_one_is_refused(model, where):
    with pytest.raises(FitError, match="cannot converge"):
        fit(table(np.linspace(0.1, 1.5, 20), 70 * np.eye(20)[where]), model)


def test_the_loglinear_line_through_one_egg_comes_with_a_warning():
    with pytest.warns(FitWarning, match="only one age"):
        fit(table(np.linspace(0.1, 1.5, 20), 70 * np.eye(20)[0]), "loglinear")


@pytest.mark.parametrize("model", [*SEVEN, "gam"])
def test_a_single_age_no_eggs_and_two_cohorts_are_refused(model):
    with pytest.raises(FitError, match="same age"):
        fit(table([0.5] * 4, [7, 14, 0, 21]), model)
    with pytest.raises(FitError, match="No tow holds eggs"):
        fit(table([0.2, 0.5, 0.9], [0, 0, 0]), model)
    with pytest.raises(FitError, match="at least 3"):
        fit(table([0.2, 0.5], [7, 14]), model)


@pytest.mark.parametrize("model", ["quasi", "quasi2", "nb2"])
def test_one_tow_of_10_000_eggs_gives_the_true_optimum(cohorts, model):
    cohorts.loc[0, "density"] = 70_000
    with collect_warnings():
        found = fit(cohorts, model, resamples=50)
    age, density = cohorts["age_days"], cohorts["density"]
    mean = found.predict(age)
    variance = {"quasi": mean, "quasi2": mean**2}.get(model)
    if variance is None:
        variance = mean + mean**2 * np.exp(found._parameters[2])
    score = (density - mean) * mean / variance
    assert [score.sum(), (score * age).sum()] == pytest.approx([0, 0], abs=1e-6 * score.abs().sum())
    assert found.failed_resamples == 0


def test_least_squares_that_runs_away_after_one_huge_young_tow_says_so(cohorts):
    cohorts.loc[cohorts["age_days"].idxmin(), "density"] = 70_000
    with pytest.raises(FitError, match="did not converge"):
        fit(cohorts, "nls")


def test_failed_resamples_are_counted_and_reported():
    # The line needs two of these three ages; 3 of the 27 possible resamples have only one.
    with pytest.warns(FitWarning, match="resamples could not be fitted"):
        found = fit(table([0.2, 0.6, 1.0], [30, 25, 10]), "loglinear", resamples=9_000)
    assert found.failed_resamples == pytest.approx(1_000, abs=100)
    assert len(found.p0.replicates) == 9_000 - found.failed_resamples
    assert f"{found.failed_resamples:,} failed" in repr(found)


def test_no_interval_without_resamples_or_from_one_tow(cohorts):
    assert math.isnan(fit(cohorts, "loglinear").p0.se)
    with pytest.warns(FitWarning, match="no interval"):
        assert math.isnan(fit(cohorts[:2], "fixed_z", resamples=100).p0.se)


def test_negative_z_is_reported_as_it_is():
    with pytest.warns(MortalityWarning):
        found = fit(table([0, 1, 2], [9, 19, 39]), "loglinear")
    assert answer(found) == pytest.approx((9, -math.log(2)))


def test_two_surveys_with_the_same_station_names_are_noticed(simulate):
    with pytest.warns(InputWarning, match="egg_production_by"):
        fit(pd.concat([daily_cohorts(simulate(40))] * 2), "fixed_z")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "glm"}, "Choose from"),
        ({"model": "stage"}, "tow_production"),
        ({"model": "fixed_z"}, "needs z"),
        ({"model": "fixed_z", "z": 500}, "per day"),
        ({"z": 0.5}, "estimates z itself"),
        ({"model": "gam", "z": 0.5}, "no covariates"),
        ({"covariates": ["depth"]}, "for the gam model"),
        ({"model": "gam", "covariates": ["salinity"]}, "keep="),
        ({"log_offset": 0}, "added_egg"),
        ({"weights": pd.Series({"1": 5.0})}, "no weight"),
        ({"weights": pd.Series(np.ones(999))}, "row numbers"),
        ({"weighting": "density"}, "needs weights"),
        ({"resamples": 10**9}, "at most"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options(cohorts, options, message):
    with pytest.raises(DepmError, match=message):
        egg_production(cohorts, **options)


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "many"])
def test_bad_densities_name_their_station(value):
    with pytest.raises(DepmError, match=r"density .* station 1\."):
        egg_production(table([0, 1, 2], [9, value, 3]))


@pytest.mark.parametrize("progress", [True, False])
def test_slow_work_shows_a_bar(cohorts, monkeypatch, capsys, progress):
    monkeypatch.setattr("depm_geo._progress._DELAY_SECONDS", 0)
    fit(cohorts, "quasi", resamples=10, progress=progress)
    assert ("Resampling" in capsys.readouterr().err) == progress


def test_a_z_of_unknown_error_is_not_silently_exact(cohorts):
    with pytest.warns(IntervalWarning, match="error of z is not known"):
        egg_production(cohorts, model="fixed_z", z=Estimate(0.5), resamples=10)


def test_ages_in_hours_with_a_given_z_are_noticed():
    with pytest.warns(FitWarning, match="ages are in days"):
        egg_production(table([10, 20, 34], [9, 7, 3]), model="fixed_z", z=0.3, resamples=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda name: daily_cohorts(name, ageing="clock"),
        lambda name: eggs.tow_production(name, model="unstaged", z=0),
        lambda name: eggs.convert_stages(name, "lo_1996"),
        eggs.stage_ages,
        eggs.spawning_time,
    ],
)
def test_a_file_name_is_not_a_survey(call):
    with pytest.raises(DepmError, match="read_survey"):
        call("tows.csv")
