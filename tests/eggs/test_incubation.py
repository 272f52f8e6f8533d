import io

import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError
from depm_geo.eggs import fit_incubation
from depm_geo.errors import FitError, FitWarning
from depm_geo.plots._eggs import plot_incubation

# The truth in benchmarks/r/fit_incubation.R.
END_AT_14_H, POWERS = np.array([30, 52, 78, 96, 112]), np.array([1.3, 1.4, 1.5, 1.55, 1.6])


@pytest.fixture
def counts(reference):
    return reference("incubation")


@pytest.mark.parametrize("curve", ["power", "exponential"])
def test_the_fit_agrees_with_glm_in_r(counts, reference, curve):
    fit, r = fit_incubation(counts, curve=curve), reference("incubation_fits")
    r = r[r["curve"] == curve]
    np.testing.assert_allclose(fit.table[["end_h", "slope"]], r[["end_h", "slope"]], rtol=1e-6)
    np.testing.assert_allclose(fit.species.limits_h(14)[1:], r["end_h"], rtol=1e-6)
    assert fit.spread == pytest.approx(r["spread"].iloc[0], rel=1e-6)
    se = np.log(fit.table["high_h"] / fit.table["end_h"]) / 1.986  # t, with about 95 samples
    np.testing.assert_allclose(se, r["jackknife_se"], rtol=0.15)


def test_a_power_of_temperature_is_recovered(counts):
    fit = fit_incubation(counts)
    assert fit.curve == "power"
    for celsius in (10, 14, 18):
        truth = END_AT_14_H * (celsius / 14) ** -POWERS
        np.testing.assert_allclose(fit.species.limits_h(celsius)[1:], truth, rtol=0.04)
    assert fit.species.temperature_range_c == (10, 18)
    assert "simulated" in fit.species.source and "simulated" in repr(fit)


def test_an_exponential_is_recovered_in_freezing_water():
    random, rows = np.random.default_rng(1), []
    for celsius in (-1, 3, 8):
        ends = np.array([150, 400, 700]) * np.exp(-0.11 * celsius)
        for age in np.arange(0, 1.3 * ends[-1], 12):
            stage = np.searchsorted(ends, age * random.lognormal(0, 0.1, 40))
            rows.append([celsius, age / 24, *np.bincount(stage, minlength=4)])
    names = ["Temp (°C)", "Age (days)", "I", "II", "III", "Larvae"]
    species = fit_incubation(pd.DataFrame(rows, columns=names)).species
    np.testing.assert_allclose(species.limits_h(0), [0, 150, 400, 700], rtol=0.02)


def test_a_row_for_each_stage_gives_the_same_fit(counts):
    long = counts.melt(["temperature_c", "age_h", "simulated"], None, "Stage", "Count")
    file = io.StringIO(long[long["Count"] > 0].to_csv(sep=";", decimal=",", index=False))
    fit = fit_incubation(file)
    pd.testing.assert_frame_equal(fit.table, fit_incubation(counts).table)
    assert fit.simulated


def test_with_no_hatched_eggs_the_last_end_is_not_known(counts):
    early = counts[counts["hatched"] == 0].drop(columns="hatched")
    limits = fit_incubation(early).species.limits_h(14)
    np.testing.assert_allclose(limits, [0, *END_AT_14_H[:4], np.nan], rtol=0.03)


def test_stages_share_a_slope_if_one_was_seen_to_end_at_a_single_temperature(counts):
    late = counts[(counts["temperature_c"] == 15) | (counts["stage_1"] == 0)]
    with pytest.warns(FitWarning, match="share one"):
        assert fit_incubation(late).table["slope"].nunique() == 1


def test_a_blank_is_zero_only_if_the_user_says_so(counts):
    sparse = counts.replace(0, np.nan)
    with pytest.raises(DepmError, match="blank_counts='zero'"):
        fit_incubation(sparse)
    assert fit_incubation(sparse, blank_counts="zero").species == fit_incubation(counts).species


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda t: t[t["temperature_c"] == 15], DepmError, "two or more temperatures"),
        (lambda t: t.assign(stage_3=0), DepmError, "an egg of stage_3"),
        (lambda t: t.drop(columns="stage_3"), DepmError, "No column was found for stage_3"),
        (lambda t: t.assign(**{"Stage 1B": 1}), DepmError, "Stage 1B"),
        (lambda t: t.assign(age_h=t["age_h"] / 24), DepmError, r"\(days\)"),
        (lambda t: t.assign(age_h=300 - t["age_h"]), FitError, "Later samples"),
    ],
)
def test_an_experiment_that_cannot_be_fitted_is_refused(counts, change, error, message):
    with pytest.raises(error, match=message):
        fit_incubation(change(counts))


def test_the_plot_has_a_panel_for_each_tank_however_it_drifts(counts):
    drift = np.resize([0, 0.1, -0.1], len(counts))
    fit = fit_incubation(counts.assign(temperature_c=counts["temperature_c"] + drift))
    *tanks, ends = plot_incubation(fit).axes
    assert [ax.get_ylabel() for ax in tanks] == ["10 °C", "12.5 °C", "15 °C", "18 °C"]
    assert "imulated" in ends.get_title("right")
