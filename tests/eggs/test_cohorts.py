import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import DepmError, Species, daily_cohorts
from depm_geo.eggs._cohorts import cohort_arrays
from depm_geo.errors import AssumptionWarning, MissingDataWarning, TemperatureWarning

pytestmark = pytest.mark.filterwarnings("error")
COOL = math.exp(0.58)


def assert_cohorts(cohorts, expected):
    found = np.column_stack([cohorts["age_days"] * 24, cohorts["density"]])
    np.testing.assert_allclose(found, np.reshape(expected, (-1, 2)), atol=1e-7)


def at(clock, zone="Australia/Adelaide"):
    return pd.to_datetime([clock and f"2020-02-10 {clock}"]).tz_localize(zone)


@pytest.mark.parametrize(
    ("eggs", "expected"),
    [
        ({3: 4, 4: 2, 8: 3}, [(11, 42), (27.4, 21)]),
        ({3: 1}, [(10, 7), (34, 0)]),
        ({6: 1}, [(20, 7)]),
        ({8: 1}, [(3.4, 0), (27.4, 7)]),
        ({1: 5, 10: 5}, []),
        ({}, []),
    ],
)
def test_cohorts_worked_on_paper(tows, eggs, expected):
    cohorts = daily_cohorts(tows(eggs))
    assert list(cohorts.columns) == ["station", "day", "age_days", "density"]
    assert_cohorts(cohorts, expected)


def test_cool_water_holds_three_days_and_warm_water_one(tows):
    young, old = 6.2 * COOL, 30 * COOL
    cool = daily_cohorts(tows({2: 1}, {2: 1, 9: 2}, temperature_c=16))
    first = [(young, 7), (young + 24, 0), (young + 48, 0)]
    assert_cohorts(cool, [*first, (young, 7), (young + 24, 0), (old, 14)])
    assert cool["day"].tolist() == [0, 1, 2] * 2
    assert_cohorts(daily_cohorts(tows({9: 1}, temperature_c=24)), [(30 / COOL, 7)])


def test_chosen_stages_give_no_zero_where_they_could_not_have_seen_an_egg(tows):
    survey = tows({3: 1, 8: 5}, {8: 5})
    assert_cohorts(daily_cohorts(survey, stages=[2, 3, 4, 5, 6]), [(10, 7)])
    assert_cohorts(daily_cohorts(tows({1: 1}), stages=range(1, 11)), [(3.8, 7), (27.8, 0)])
    with pytest.raises(DepmError, match="consecutive"):
        daily_cohorts(survey, stages=[3, 8])


def test_the_added_egg_of_2009(tows):
    assert_cohorts(daily_cohorts(tows({3: 1}, {}), added_egg=True), [(10, 14), (34, 7)])
    with pytest.raises(DepmError, match="densities"):
        daily_cohorts(tows({3: 1}, count_unit="eggs/m2"), added_egg=True)


@pytest.mark.parametrize(
    ("clock", "eggs", "expected"),
    [
        ("08:30", {3: 1, 8: 2, 9: 1}, [(6.5, 7), (30.5, 21)]),
        ("01:00", {7: 1}, [(23, 7)]),
        ("03:00", {6: 1}, [(1, 0), (25, 7)]),
        ("23:00", {2: 1}, [(21, 7)]),
    ],
)
def test_ageing_by_the_clock(tows, clock, eggs, expected):
    assert_cohorts(daily_cohorts(tows(eggs, time=at(clock)), ageing="clock"), expected)


def test_the_clock_needs_a_time_a_zone_and_a_spawning_hour(tows):
    with pytest.raises(DepmError, match="'time'"):
        daily_cohorts(tows({3: 1}), ageing="clock")
    with pytest.raises(DepmError, match="timezone="):
        daily_cohorts(tows({3: 1}, time=at("08:00", None)), ageing="clock")
    with pytest.raises(DepmError, match="blank time"):
        daily_cohorts(tows({3: 1}, time=at(None)), ageing="clock")
    with pytest.raises(DepmError, match="spawning_hour"):
        daily_cohorts(tows({1: 1}, time=at("08:00")), ageing="clock", species="atlantic_mackerel")


def test_utc_off_australia_is_not_taken_for_local_time(tows):
    survey = tows({3: 1}, time=at("01:00", "UTC"))
    survey = gpd.GeoDataFrame(survey, geometry=gpd.points_from_xy([135], [-35]), crs=4326)
    with pytest.warns(AssumptionWarning, match="solar"):
        assert_cohorts(daily_cohorts(survey, ageing="clock"), [(8, 7), (32, 0)])


@pytest.mark.parametrize("column", ["temperature_c", "depth_m", "volume_m3", "stage_4"])
def test_a_blank_leaves_the_tow_out_with_a_warning(tows, column):
    survey = tows({6: 1}, {6: 2}, {6: 3})
    survey.loc[1, column] = np.nan
    with pytest.warns(MissingDataWarning, match=r"1 tow with blank .*\(S2\)"):
        assert daily_cohorts(survey)["density"].tolist() == [7, 21]


def test_a_total_with_no_stages_is_not_an_empty_tow(tows):
    with pytest.warns(MissingDataWarning, match="S2"):
        daily_cohorts(tows({6: 1}, {}, eggs=[1, 40]))


def test_empty_tows_need_nothing_and_underway_samples_are_said_to_be_left_out(tows):
    survey = tows({6: 1}, {}, {}, eggs=[np.nan, np.nan, 1], sampler=["net", "net", "underway"])
    survey.loc[1:, ["temperature_c", "depth_m"]] = np.nan
    survey.loc[2, survey.columns.str.startswith("stage_")] = np.nan
    with pytest.warns(MissingDataWarning, match="1 underway sample with eggs"):
        assert daily_cohorts(survey)["station"].tolist() == ["S1"]


@pytest.mark.parametrize("n_stages", [5, 11, 12])
@pytest.mark.parametrize("stages", [None, [2]])
def test_another_staging_scheme_is_refused(tows, n_stages, stages):
    with pytest.raises(DepmError, match="sardine has 10 stages"):
        daily_cohorts(tows({2: 1}, n_stages=n_stages), stages=stages)


def test_other_things_that_cannot_be_aged(tows):
    with pytest.raises(DepmError, match="sardine has 10 stages"):
        daily_cohorts(tows({2: 1}, **{f"stage_{n}": np.nan for n in range(6, 11)}))
    with pytest.warns(AssumptionWarning, match="end at 9"):
        daily_cohorts(tows({2: 1}, n_stages=9))
    with pytest.raises(DepmError, match="model='unstaged'"):
        daily_cohorts(tows({}, n_stages=0, eggs=3))
    with pytest.raises(DepmError, match=r"model='stage' and stages=\[1\]"):
        daily_cohorts(tows({1: 1}, n_stages=5), species="atlantic_mackerel")
    with pytest.raises(DepmError, match="read_survey"):
        daily_cohorts("tows.csv")


def test_temperatures_out_of_range(tows):
    with pytest.warns(TemperatureWarning, match=r"14 to 26 °C.*\(S1\)"):
        cohorts = daily_cohorts(tows({9: 1}, temperature_c=27))
    assert_cohorts(cohorts, [(30 / COOL, 7)])
    with pytest.raises(DepmError, match="68 at station S1"):
        daily_cohorts(tows({9: 1}, temperature_c=68))


def test_kept_columns_follow_their_tows_and_nothing_else_changes(tows):
    survey = tows({3: 1}, {}, {6: 1}, year=[2001, 2002, 2003], simulated=True)
    before = survey.copy()
    cohorts = daily_cohorts(survey, keep="year")
    assert cohorts["year"].tolist() == [2001, 2001, 2003]
    assert cohorts["simulated"].all()
    pd.testing.assert_frame_equal(daily_cohorts(survey[::-1], keep="year"), cohorts)
    pd.testing.assert_frame_equal(survey, before)


@given(st.integers(0, 10**6), st.booleans())
def test_cohorts_hold_every_egg_and_each_lies_in_its_own_day(seed, by_clock):
    random, sardine = np.random.default_rng(seed), Species.preset("sardine")
    density, temperature = random.poisson(0.3, (3, 20, 10)) * 7.0, random.uniform(14, 26, (3, 20))
    hatching = sardine.hatching_h(temperature)
    since = random.uniform(0, 24, (3, 20)) if by_clock else None
    age, total, present = cohort_arrays(
        density, sardine.ages_h(temperature), hatching, since_spawning_h=since
    )
    np.testing.assert_allclose((total * present).sum(axis=-1), density.sum(axis=-1))
    assert (np.floor(age[present]) == np.nonzero(present)[-1]).all()
    assert (24 * age < hatching[..., None])[present & (total == 0)].all()
    assert (present.any(axis=-1) == density.any(axis=-1)).all()
