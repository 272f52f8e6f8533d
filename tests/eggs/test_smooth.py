import numpy as np
import pytest

from depm_geo import daily_cohorts, egg_production
from depm_geo.errors import FitError, FitWarning, collect_warnings

COVARIATES = ["depth", "warmth"]


@pytest.mark.parametrize(
    ("case", "density", "options"),
    [
        ("age", "density", {}),
        ("age_8_knots", "density", {"knots": 8}),
        ("age_and_covariates", "shaped", {"covariates": COVARIATES}),
        ("covariates_z_given", "shaped", {"covariates": COVARIATES, "z": 0.5}),
    ],
)
def test_agrees_with_mgcv(cohorts, reference, case, density, options):
    expected = reference("other_fits").set_index("case").loc[case]
    cohorts["density"] = cohorts[density]
    fit = egg_production(cohorts, model="gam", resamples=50, **options)
    assert (fit.p0.value, fit.z.value) == pytest.approx(tuple(expected), rel=1e-4)
    assert fit.p0.low < fit.p0.value < fit.p0.high
    assert fit.predict(0) == pytest.approx(fit.p0.value)


def test_a_smooth_that_stays_straight_has_the_quasi_models_interval(cohorts):
    smooth, quasi = (egg_production(cohorts, model=m, resamples=100) for m in ("gam", "quasi"))
    np.testing.assert_allclose(smooth.p0.replicates, quasi.p0.replicates, rtol=1e-3)
    np.testing.assert_allclose(smooth.predict([0.5, 3]), quasi.predict([0.5, 3]), rtol=1e-3)


def test_a_smooth_that_dives_into_the_missing_first_stage_warns(simulate):
    with collect_warnings() as found:
        egg_production(daily_cohorts(simulate()), model="gam", resamples=0)
    assert any(isinstance(w, FitWarning) and "bends sharply" in w.finding for w in found)


def test_too_little_to_smooth(cohorts):
    with pytest.raises(FitError, match="same value"):
        egg_production(cohorts.assign(depth=5), model="gam", covariates="depth")
    with pytest.raises(FitError, match="too many"):
        egg_production(cohorts[:8], model="gam", covariates=COVARIATES)
