import math

import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError, egg_production
from depm_geo.eggs import egg_production_by
from depm_geo.errors import FitWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def years():
    """Two exact curves at the same stations: P0 100 with z 0.4, and P0 50 with z 0.8."""
    age = np.linspace(0, 2, 12)
    one = pd.DataFrame({"station": range(12), "day": age.astype(int), "age_days": age})
    return pd.concat(
        one.assign(year=year, region="west", density=p0 * np.exp(-z * age))
        for year, p0, z in ((2001, 100, 0.4), (2002, 50, 0.8))
    )


def test_each_year_has_its_own_fit_and_the_pool_keeps_their_stations_apart(years):
    found = egg_production_by(years, "year", model="quasi", resamples=20)
    np.testing.assert_allclose(found.table[["p0", "z"]], [[100, 0.4], [50, 0.8]])
    assert list(found.fits) == found.table.index.tolist() == [2001, 2002]
    assert found.pooled.stations == 24
    together = egg_production(years.assign(station=range(24)), model="quasi", resamples=20)
    assert found.pooled.p0 == together.p0
    assert "Pooled" in repr(found) and "2002" in found._repr_html_()


def test_own_and_pooled_z(years):
    options = {"model": "fixed_z", "z_model": "quasi", "resamples": 50}
    own = egg_production_by(years, ["region", "year"], z="own", **options).table
    assert own.loc["west", "p0"].tolist() == pytest.approx([100, 50])
    pooled = egg_production_by(years, "year", z="pooled", **options)
    z = egg_production(years.assign(station=range(24)), model="quasi", resamples=0).z.value
    at_zero = (years["density"] * np.exp(z * years["age_days"])).groupby(years["year"]).mean()
    assert pooled.table["p0"].tolist() == pytest.approx(at_zero.tolist())
    assert pooled.table["z"].tolist() == pytest.approx([z, z])


def test_an_own_z_is_refitted_in_each_resample(cohorts):
    # The quasi2 model's P0 is the mean of density · exp(z · age) at its own z, in any resample.
    options = {"model": "fixed_z", "z": "own", "z_model": "quasi2", "resamples": 100}
    found = egg_production_by(cohorts.assign(year=1), "year", **options).fits[1]
    expected = egg_production(cohorts, model="quasi2", resamples=100)
    np.testing.assert_allclose(found.p0.replicates, expected.p0.replicates, rtol=1e-6)


def test_weights_by_station_reach_every_group(years):
    weights = pd.Series(np.eye(12)[0]).rename_axis("station")
    found = egg_production_by(years, "year", model="fixed_z", z=0, weights=weights, resamples=0)
    assert [*found.table["p0"], found.pooled.p0.value] == pytest.approx([100, 50, 75])


def test_a_group_that_cannot_be_fitted_keeps_its_row(years):
    with pytest.warns(FitWarning, match="2002: No fit"):
        found = egg_production_by(years[:14], "year", resamples=0)
    assert math.isnan(found.table.loc[2002, "p0"])
    assert "at least 3 cohorts" in repr(found)


def test_missing_and_blank_groups(years):
    with pytest.raises(DepmError, match="keep="):
        egg_production_by(years, "month")
    with pytest.raises(DepmError, match="blank year"):
        egg_production_by(years.assign(year=np.nan), "year")
