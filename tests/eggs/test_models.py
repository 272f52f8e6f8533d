from typing import get_args

import pytest

import depm_geo as dg
from depm_geo.eggs import _kernels
from depm_geo.eggs._fit import log_link
from depm_geo.eggs._models import P0_MODELS, CohortModel, ModelName, P0Model
from depm_geo.eggs._production import survey_production
from depm_geo.errors import DepmError

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")


@pytest.fixture(scope="module")
def example():
    return dg.datasets.example_survey()


def test_the_literals_name_the_rows():
    assert list(get_args(ModelName)) == list(P0_MODELS)
    assert list(get_args(CohortModel)) == [n for n, row in P0_MODELS.items() if not row.by_tow]


def test_a_new_row_is_all_that_a_model_needs(example, monkeypatch):
    row = P0Model("twin", "Quasi's twin", log_link(_kernels.power_variance(1)))
    monkeypatch.setitem(P0_MODELS, "twin", row)
    comparison = dg.compare_models(example, models=["quasi", "twin", "nb2"], resamples=0)
    quasi, twin, nb2 = comparison.table["p0"]
    assert twin == quasi != nb2
    assert "Quasi's twin" in repr(comparison)
    assert survey_production(example, model="twin", resamples=0)[1].p0.value == quasi
    ensemble = dg.simulation.simulate_ensemble(surveys=2, models=["quasi", "twin"])
    assert (ensemble.data.p0.sel(model="twin") == ensemble.data.p0.sel(model="quasi")).all()


def test_knots_and_hatching_days_reach_their_models(example):
    def p0(**options):
        return survey_production(example, resamples=0, **options)[1].p0.value

    cohorts = dg.daily_cohorts(example)
    smooth = dg.egg_production(cohorts, model="gam", knots=7, resamples=0).p0.value
    assert p0(model="gam", knots=7) == smooth != p0(model="gam")
    halved = p0(model="unstaged", z=0, hatching_days=4)
    assert p0(model="unstaged", z=0, hatching_days=2) == pytest.approx(2 * halved)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"knots": 5}, "knots is for the gam model, not loglinear"),
        ({"hatching_days": 2}, "hatching_days is for the unstaged model"),
        ({"model": "unstaged", "z": 0, "stages": [2]}, "counts eggs of every age"),
    ],
)
def test_another_models_option_is_refused(example, options, message):
    with pytest.raises(DepmError, match=message):
        survey_production(example, **options)
