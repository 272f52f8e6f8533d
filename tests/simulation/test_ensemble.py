import math
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import depm_geo as dg
from depm_geo.design._schedule import MOST_UNEVEN
from depm_geo.eggs._models import P0_MODELS
from depm_geo.eggs._production import survey_production
from depm_geo.simulation import Cruise, EggSpace, simulate_ensemble
from depm_geo.simulation._scores import score

REPORT = Cruise(transect_h=6)
SMALL = Cruise(transects=4, stations_per_transect=12, transect_h=6)
BINNED = ["binned_loglinear", "binned_nls"]


@pytest.fixture(scope="module")
def run_12():
    return simulate_ensemble(REPORT, surveys=200)


def test_complete_mixing_gives_back_p0_and_z_within_one_percent():
    eggs = EggSpace(horizontal_diffusion_m2_s=math.inf, vertical_diffusion_m2_s=math.inf)
    data = simulate_ensemble(
        REPORT, eggs=eggs, surveys=200, models=[*BINNED, "stage", "unstaged"]
    ).data
    assert data.p0.mean("survey").to_numpy() == pytest.approx(100, rel=0.01)
    assert data.z.sel(model=BINNED).mean("survey").to_numpy() == pytest.approx(0.58, rel=0.01)


def test_the_cohort_models_do_too_when_every_stage_counts_and_spawning_is_instant():
    eggs = EggSpace(p0=2000, horizontal_diffusion_m2_s=math.inf, spawning_spread_h=0, site_cv=0)
    options = {"ageing": "clock", "stages": range(1, 11), "models": ["loglinear", "nls", "quasi"]}
    data = simulate_ensemble(SMALL, eggs=eggs, surveys=20, **options).data
    assert data.p0.mean("survey").to_numpy() == pytest.approx(2000, rel=0.01)
    assert data.z.mean("survey").to_numpy() == pytest.approx(0.58, rel=0.01)


def test_young_eggs_are_caught_less_often_and_in_bigger_clumps():
    total = simulate_ensemble(REPORT, eggs=EggSpace(z=0), surveys=100).data.sum("survey")
    total = total.sel(age_h=[3, 7, 15, 31])
    assert (np.diff(total.catches_by_age / total.tows_by_age) > 0.05).all()
    assert (np.diff(total.eggs_by_age / total.catches_by_age) < -1).all()


def test_eleven_hours_between_transects_aliases_and_six_does_not(run_12):
    def unevenness(tows):
        return float(abs(tows / tows.sum() - 1 / 24).sum() / 2)

    six = run_12.data.tows_by_hour.sum("survey")
    eleven = simulate_ensemble(Cruise(transect_h=11), surveys=100).data.tows_by_hour.sum("survey")
    assert unevenness(six) < 0.03
    assert unevenness(eleven) > MOST_UNEVEN
    # Figure 32 of Ward et al. (2018) has its trough at 07:00 and its peak at 20:00.
    assert eleven.idxmin() in (6, 7, 8)
    assert eleven.idxmax() in (19, 20, 21)


def test_the_orderings_of_table_11(run_12):
    def cv(p0, tow):
        eggs = EggSpace(p0=p0)
        return simulate_ensemble(REPORT, eggs=eggs, tow=tow, surveys=300, models=BINNED).table.cv

    sparse, dense = cv(25, "vertical"), run_12.table.cv[BINNED]
    assert dense.binned_loglinear < cv(25, "oblique").binned_loglinear < sparse.binned_loglinear
    assert dense.binned_loglinear < dense.binned_nls
    assert sparse.binned_loglinear < sparse.binned_nls


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("loglinear", {}),
        ("loglinear", {"ageing": "clock", "resamples": 50}),
        ("nls", {"ageing": "clock"}),
        ("nb1", {"stages": [3, 4, 5, 6, 7, 8]}),
        ("gam", {}),
        ("fixed_z", {}),
        ("stage", {"resamples": 50}),
        ("stage", {"stages": [2, 3]}),
        ("unstaged", {}),
    ],
)
def test_a_survey_taken_from_the_ensemble_gives_its_row_when_a_user_fits_it(model, options):
    ensemble = simulate_ensemble(SMALL, surveys=3, models=model, seed=7, **options)
    row = ensemble.data.sel(survey=2, model=model)
    options = {"resamples": 0, "z": 0.58 if P0_MODELS[model].needs_z else None} | options
    with dg.errors.collect_warnings():
        _, fit = survey_production(ensemble.survey(2), model=model, seed=2, **options)
    found = [row[name].item() for name in ("p0", "z", "p0_low", "p0_high")]
    expected = [fit.p0.value, fit.z.value, fit.p0.low, fit.p0.high]
    assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_workers_chunks_and_size_change_no_number():
    whole = simulate_ensemble(SMALL, surveys=170, workers=1).data
    for workers, chunk in [(2, 1), (3, 100), (5, 1000)]:
        other = simulate_ensemble(SMALL, surveys=170, workers=workers, chunk=chunk)
        xr.testing.assert_identical(other.data, whole)
    xr.testing.assert_identical(simulate_ensemble(SMALL, surveys=60).data, whole.head(survey=60))
    assert other.survey(123).filter(like="stage_").sum().sum() == whole.eggs[123]
    assert not simulate_ensemble(SMALL, surveys=170, seed=1).data.eggs.equals(whole.eggs)


def test_memory_does_not_grow_with_the_surveys_but_for_their_results():
    def peak(surveys):
        tracemalloc.start()
        try:
            simulate_ensemble(REPORT, surveys=surveys, models="loglinear", workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(400) < 1.2 * peak(50) < 100e6


@pytest.mark.parametrize("resamples", [0, 20])
def test_failed_fits_are_counted_and_shown(resamples, recwarn):
    ensemble = simulate_ensemble(SMALL, eggs=EggSpace(p0=0.2), surveys=40, resamples=resamples)
    empty = ensemble.data.eggs == 0
    assert 0 < empty.sum() < 40
    assert ensemble.data.p0[empty].isnull().all()
    assert ensemble.table.failed.tolist() == ensemble.data.p0.isnull().sum("survey").values.tolist()
    assert "Failed fits" in repr(ensemble)
    assert "simulated" in ensemble._repr_html_()
    assert not recwarn


def test_scores_by_arithmetic():
    nan = math.nan
    found = score([80, 100, 150, nan], 100, [70, 90, 95, nan], [90, 110, 200, nan])
    expected = {"bias": 0.1, "median_error": 0, "cv": 1300**0.5 / 110, "coverage": 0.5, "failed": 1}
    assert found == pytest.approx(expected)


def test_every_variable_has_units(run_12):
    assert all(variable.attrs["units"] for variable in run_12.data.values())
    assert run_12.data.attrs["simulated"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surveys": 10**9}, "at most 1,000,000"),
        ({"models": "glm"}, "Choose from: loglinear"),
        ({"models": "stage", "ageing": "clock"}, "does not age eggs by the clock"),
        ({"z": 0.3}, "To set the truth, give eggs"),
        ({"stages": [2, 3]}, "uses every stage"),
        ({"models": "nls", "stages": [2, 5]}, "consecutive"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"client": "tcp://127.0.0.1:8786"}, r"depm-geo\[cluster\]"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(dg.DepmError, match=message):
        simulate_ensemble(SMALL, **({"surveys": 5} | options))
