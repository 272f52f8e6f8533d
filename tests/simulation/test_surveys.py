import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo.simulation import Cruise, EggSpace, patchy_stock, simulate_survey

REGION = shapely.box(-30, -1, -28, 1)


@pytest.fixture(scope="module")
def design():
    return dg.design.transects(
        REGION, bearing_deg=0, transect_spacing_km=30, station_spacing_km=15, land=None
    )


def legs_h(survey):
    return survey.time.diff().dt.total_seconds().to_numpy()[1:] / 3600


def test_the_default_survey_is_table_7s():
    survey = simulate_survey()
    assert survey.groupby("transect").size().tolist() == [14] * 22
    assert survey.time[0].hour == 8
    legs, turn = legs_h(survey), np.arange(1, 308) % 14 == 0
    assert (legs[~turn].min(), legs[~turn].max()) == pytest.approx((0.8, 1.2), abs=0.01)
    assert 8 <= legs[turn].min() < legs[turn].max() <= 9


def test_a_simulated_survey_is_an_ordinary_one_and_says_that_it_is_simulated():
    survey = dg.read_survey(simulate_survey(Cruise(transects=6)))
    with dg.errors.collect_warnings():
        result = dg.assess(survey, adults="southern_sardine", ageing="clock", resamples=0)
    assert result.simulated
    assert result.surveyed_area_km2 == pytest.approx(6 * 14 * 25 * 10, rel=0.02)


def test_the_same_seed_gives_the_same_survey():
    pd.testing.assert_frame_equal(simulate_survey(seed=3), simulate_survey(seed=3))
    assert not simulate_survey(seed=3).stage_5.equals(simulate_survey(seed=4).stage_5)


def test_sites_vary_as_asked_about_a_mean_that_is_exact():
    eggs = EggSpace(p0=1e5, z=0, site_cv=0.75, horizontal_diffusion_m2_s=np.inf)
    at_22_00 = Cruise(
        transects=1, stations_per_transect=300, station_h=24, station_extra_h=0, start_hour=22
    )
    p0 = simulate_survey(at_22_00, eggs=eggs).filter(like="stage_").sum(axis=1) / 0.14
    assert p0.mean() == pytest.approx(1e5, rel=1e-3)
    assert p0.std() / p0.mean() == pytest.approx(0.75, rel=0.12)


def test_eggs_are_caught_only_where_the_stock_has_them(design):
    stock = patchy_stock(REGION, share=0.4)
    survey = simulate_survey(design, stock=stock, eggs=EggSpace(p0=1000))
    caught = survey.filter(like="stage_").sum(axis=1).to_numpy() > 0
    present = stock.present(survey.geometry.x, survey.geometry.y)
    assert not caught[~present].any()
    assert caught[present].mean() > 0.95
    assert list(design.columns) == ["station", "transect", "geometry"]


def test_a_design_with_no_times_is_sailed_by_the_default_schedule(design):
    planned = np.diff(dg.design.schedule(design).stations.elapsed_hours)
    ratio = legs_h(simulate_survey(design)) / planned
    assert 0.78 < ratio.min() < 0.85 < 1.15 < ratio.max() < 1.22


@pytest.mark.parametrize("start", [None, "2024-03-01 08:00"])
def test_a_schedule_keeps_its_own_pace(design, start):
    slow = dg.design.schedule(design, speed_knots=5, start=start)
    survey = simulate_survey(slow)
    assert survey.time[0].hour == 8
    assert legs_h(survey).sum() == pytest.approx(slow.stations.elapsed_hours.max(), rel=0.04)
    assert "elapsed_hours" not in survey


def test_a_temperature_out_of_range_is_flagged(design):
    with pytest.warns(dg.errors.TemperatureWarning):
        simulate_survey(design.assign(temperature_c=30.0))


def test_a_daylight_plan_keeps_to_daylight_and_to_its_temperatures(design):
    day, hour = np.divmod(np.arange(len(design)), 10)
    start = pd.Timestamp("2024-03-01 08:00", tz="Etc/GMT+2")
    plan = design.assign(
        time=start + pd.to_timedelta(24 * day + hour, unit="h"), temperature_c=16.0
    )
    survey = simulate_survey(plan[::-1])
    assert survey.station.tolist() == design.station.tolist()
    assert survey.time.dt.hour.between(8, 18).all()
    assert (survey.temperature_c == 16).all()


def test_bad_designs_are_refused(design):
    naive = design.assign(time=pd.Timestamp("2024-03-01"))
    for arguments, options, message in [
        ([naive], {}, "no zone"),
        ([gpd.GeoDataFrame(geometry=[], crs=4326)], {}, "stations must be at least 1"),
        ([], {"stock": patchy_stock(REGION)}, "needs a design with positions"),
        ([], {"tow": "bongo"}, "vertical, oblique"),
        ([], {"eggs": 25}, "must be an EggSpace"),
    ]:
        with pytest.raises(dg.DepmError, match=message):
            simulate_survey(*arguments, **options)
