import pandas as pd
import pytest

from depm_geo import DepmError
from depm_geo.eggs import spawning_time

pytestmark = pytest.mark.filterwarnings("error")


def times(*clocks):
    return pd.to_datetime([f"2020-02-10 {clock}" for clock in clocks]).tz_localize("Etc/GMT-9")


def test_the_mean_of_hours_about_midnight_is_not_noon(tows):
    # Stage 3 is 10 hours old, so these were spawned at 23:15, 00:15 and 01:15.
    survey = tows({3: 5}, {3: 6, 8: 99}, {3: 5}, time=times("09:15", "10:15", "11:15"))
    assert spawning_time(survey).histogram.sum() == 3
    found = spawning_time(survey, count="eggs")
    assert found.peak_hour == 0.25
    assert found.mean_hour.value == pytest.approx(0.25)
    assert (found.mean_hour.low, found.mean_hour.high) == pytest.approx((-0.75, 1.25))
    assert found.histogram[found.histogram > 0].to_dict() == {0: 6, 1: 5, 23: 5}
    assert "23:15 to 01:15" in repr(found)


@pytest.mark.parametrize("count", ["records", "eggs"])
def test_a_simulated_peak_is_recovered_whatever_the_preset_says(simulate, count):
    found = spawning_time(simulate(1000, spawning_hour=21), stages=[2, 3, 4], count=count)
    assert found.mean_hour.value == pytest.approx(21, abs=0.4)
    assert found.peak_hour == pytest.approx(21, abs=1.5)
    assert "simulated" in repr(found)


def test_no_young_eggs(tows):
    with pytest.raises(DepmError, match="No tow holds"):
        spawning_time(tows({8: 1}, time=times("09:00")))
