import numpy as np
import pytest

import depm_geo as dg
from depm_geo.spatial import Variogram, presence_variogram
from tests.spatial.grids import lattice, survey_at


@pytest.fixture(scope="module")
def cells():
    """Transects so far apart that each is seen alone, with a station every 2 km."""
    return dg.tessellate(survey_at(lattice(300, 10, 2, 30)), land=None)


def runs(share, patch_km, seed):
    """A Markov chain along each transect, whose variogram is exactly exponential."""
    rng = np.random.default_rng(seed)
    fresh = rng.random(3000) < 1 - np.exp(-2 / (patch_km * (1 - share)))
    return (rng.random(3001) < share)[np.cumsum(fresh)]


@pytest.mark.parametrize(("share", "patch_km"), [(0.3, 15), (0.6, 40)])
def test_recovers_the_patch_size(cells, share, patch_km):
    fits = [presence_variogram(cells.assign(positive=runs(share, patch_km, s))) for s in range(5)]
    assert np.mean([fit.patch_km for fit in fits]) == pytest.approx(patch_km, rel=0.12)
    assert np.mean([fit.share for fit in fits]) == pytest.approx(share, abs=0.04)
    assert np.mean([fit.nugget for fit in fits]) < 0.04


def test_tows_that_miss_eggs_show_as_a_nugget(cells):
    rng = np.random.default_rng(99)
    caught = [runs(0.5, 60, seed) & (rng.random(3000) < 0.7) for seed in range(8)]
    nuggets = [presence_variogram(cells.assign(positive=tows)).nugget for tows in caught]
    # Misses add 0.5 × 0.7 × 0.3 to a variance of 0.35 × 0.65.
    assert np.mean(nuggets) == pytest.approx(0.46, abs=0.04)


def test_cannot_be_fitted_without_both_kinds_of_tow(cells):
    for unfit in (
        cells,
        cells.assign(positive=False),
        cells[:4].assign(positive=[True, False] * 2),
    ):
        with pytest.raises(dg.DepmError, match="State an assumption"):
            presence_variogram(unfit)


@pytest.mark.parametrize(
    "bad", [{"share": 0}, {"share": 1}, {"share": 40}, {"patch_km": -1}, {"nugget": "none"}]
)
def test_refuses_an_impossible_assumption(bad):
    with pytest.raises(dg.DepmError, match=next(iter(bad))):
        Variogram(**bad)


def test_shows_itself():
    variogram = Variogram(share=0.25, patch_km=80)
    assert "25.0%" in repr(variogram)
    assert "80 km" in variogram._repr_html_()
