import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError, Species, daily_cohorts
from depm_geo.eggs import stage_ages
from depm_geo.errors import FitWarning

pytestmark = pytest.mark.filterwarnings("error")
CENTRES = np.array([3, 6, 10, 13, 17, 20, 24, 27, 30, 33])


def by_formula(tows, spread_h=2.5):
    """A tow every half hour, each stage being a bell about its centre."""
    since = np.arange(48) / 2
    gap = (since[:, None] - CENTRES + 12) % 24 - 12
    eggs = np.round((60 - 4 * np.arange(1, 11)) * np.exp(-((gap / spread_h) ** 2) / 2))
    time = pd.Timestamp("2020-02-10 02:00", tz="Australia/Adelaide") + pd.to_timedelta(since, "h")
    return tows(*(dict(enumerate(row, start=1)) for row in eggs), time=time)


def test_kernel_modes_are_the_centres_and_multinomial_modes_are_nnets(tows, reference):
    table = stage_ages(by_formula(tows)).table
    modes = reference("modes")["mode_h"].to_numpy()
    np.testing.assert_allclose(table["kernel_h"], CENTRES, atol=1e-6)
    np.testing.assert_allclose(table["multinomial_h"], [np.nan, *modes, np.nan], atol=0.03)
    np.testing.assert_allclose(table["age_h"], [3, 6, *modes[1:], 33], atol=0.03)


def test_slower_eggs_are_recovered_from_the_laboratory_ages(simulate):
    survey = simulate(1000, species="sardine_field")
    limits = Species.preset("sardine_field").limits_h(20)
    found = stage_ages(survey, hatching_h=46, hatching_sd_h=2)
    np.testing.assert_allclose(found.table["age_h"], (limits[1:] + limits[:-1]) / 2, atol=0.8)
    assert found.table["multinomial_h"].notna().tolist() == [False] + [True] * 9
    assert "simulated" in repr(found)
    species = found.to_species("local")
    assert species.hatching_h(20) == 46 and "simulated" in species.source
    assert daily_cohorts(survey, species=species, ageing="clock")["age_days"].max() > 1.8


def test_stages_that_never_overlap_fall_back_on_the_kernel(tows):
    with pytest.warns(FitWarning) as caught:
        table = stage_ages(by_formula(tows, spread_h=0.3)).table
    assert "did not converge" in str(caught[0].message)
    np.testing.assert_allclose(table["age_h"], CENTRES, atol=1e-6)


def test_a_stage_never_caught_has_no_age(tows):
    with pytest.warns(FitWarning, match=r"Stages \[5\]"):
        table = stage_ages(by_formula(tows).assign(stage_5=0)).table
    assert table.index[table["age_h"].isna()].tolist() == [5]


def test_what_is_missing_is_named(tows):
    with pytest.raises(DepmError, match="14–18 °C"):
        stage_ages(by_formula(tows), temperature_c=(14, 18))
    with pytest.raises(DepmError, match="hatching_h"):
        stage_ages(by_formula(tows)).to_species("x")
