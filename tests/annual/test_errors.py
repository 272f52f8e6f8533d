"""The annual method's interval and checks, on a hump of spawning whose total is known."""

import math
import re
from dataclasses import replace
from datetime import date, timedelta

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import depm_geo as dg

pytestmark = pytest.mark.filterwarnings("error::depm_geo.errors.DepmWarning")
ROW, COLUMN = np.divmod(np.arange(13 * 9), 9)
GRID = gpd.GeoDataFrame(
    {"sea_km2": np.full(len(ROW), 123.0)},
    geometry=shapely.box(COLUMN / 10, ROW / 10, (COLUMN + 1) / 10, (ROW + 1) / 10),
    crs=4326,
)
HUMP = 500 * np.exp(-(((ROW - 6) / 3) ** 2) - ((COLUMN - 4) / 2) ** 2)
# Stage 1 lasts a day and stage 2 two days, so a count of stage 1 is a day's production.
FISH = dg.Species.from_function(lambda _: [24.0, 72.0], name="made up", gives="stage_ends")
HARDY = replace(FISH, z_prior=dg.Estimate(0.02, 0.01))
MIDDLES = np.arange(10, 111, 20)


def day(number):
    return date(2021, 1, 1) + timedelta(days=int(number))


def annual(fields, rows=ROW >= 0, middles=MIDDLES, **options):
    """A survey of 11 days for each field."""
    points = GRID.geometry.to_numpy()[rows]
    one = gpd.GeoDataFrame(geometry=shapely.centroid(points), crs=4326)
    tows = pd.concat(one.assign(period=n, stage_1=each[rows]) for n, each in enumerate(fields))
    tows = tows.assign(stage_2=tows.stage_1, depth_m=1.0, volume_m3=1.0, temperature_c=12.0)
    middles = middles[: len(fields)]
    periods = {n: (day(middle - 5), day(middle + 5)) for n, middle in enumerate(middles)}
    dates = {"periods": periods, "season": (day(0), day(middles[-1] + 10))}
    usual = {"species": HARDY, "grid": GRID, "land": None, "realised_fecundity": dg.Estimate(9, 1)}
    return dg.annual_egg_production(tows, **usual | dates | options)


def bell(days, peak, spread):
    return np.exp(-(((days - peak) / spread) ** 2) / 2)


def finding(result, name):
    """As it reaches the advice."""
    advice = dg.harvest_advice(biomass_t=result.biomass_t, tier=2)
    return next((check for check in advice.findings if check.name == name), None)


def would_be(check):
    digits, power = re.search(r"to ([\d.]+) × 10(\S+) eggs", check.finding).groups()
    return float(digits) * 10 ** int(power.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")))


def test_a_season_seen_whole_has_no_finding_but_its_gaps():
    result = annual([HUMP * height for height in bell(MIDDLES, 55, 18)], ROW % 2 == 0)
    assert [check.name for check in result.findings] == ["Gaps between periods"]


@pytest.mark.parametrize("peak", [60, 50])
def test_a_short_peak_is_found_with_its_true_total(peak):
    middles = MIDDLES if peak == 50 else np.array([22, 36, 50, 72, 86, 100])
    spread = 6.5 if peak == 50 else 7
    result = annual([HUMP * height for height in bell(middles, peak, spread)], middles=middles)
    true = HUMP.sum() * 123e6 * spread * math.sqrt(2 * math.pi)
    check = finding(result, "Peak between periods")
    assert abs(result.eggs.value / true - 1) > 0.1 and check.grave
    assert would_be(check) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(
    ("heights", "found"), [((3, 3.2, 40, 40, 3.2, 3), True), ((10, 10, 13, 10, 10, 9), False)]
)
def test_steady_spawning_neither_hides_a_short_peak_nor_makes_one(heights, found):
    result = annual([HUMP * height for height in heights], ROW % 2 == 0)
    assert bool(finding(result, "Peak between periods")) == found


def test_a_peak_that_two_periods_alone_saw_is_in_doubt():
    check = finding(annual([HUMP * height for height in (0, 1, 1, 0)]), "Peak between periods")
    assert "Two periods give 100%" in check.finding and check.grave


@pytest.mark.parametrize(
    ("options", "factor", "source"),
    [
        ({"species": FISH}, 0.3 / (1 - math.exp(-0.3)), "our assumption"),
        ({"species": replace(FISH, z_prior=dg.Estimate(1, 0.1))}, 1 / (1 - 1 / math.e), "prior"),
        ({"species": FISH, "stages": [2]}, 0.6 / (math.exp(-0.3) - math.exp(-0.9)), "assumption"),
    ],
)
def test_what_mortality_would_add(options, factor, source):
    result = annual([HUMP], **options)
    check = finding(result, "Egg mortality")
    assert would_be(check) == pytest.approx(result.eggs.value * factor, rel=0.005)
    assert source in check.finding and check.grave == (source == "prior")


@pytest.mark.parametrize(
    ("rows", "grid"),
    [(ROW % 3 == 0, GRID), (abs(ROW - 6) > 1, None)],
    ids=["every third row", "own cells, with three rows lost"],
)
def test_water_left_unfilled_is_found_with_what_it_holds(rows, grid):
    field = 20.0 + ROW * 5 * (abs(COLUMN - 4) < 4)  # a slope, which interpolation gets right
    whole, holed = annual([field], grid=grid), annual([field], rows, grid=grid)
    check = finding(holed, "Water left unfilled")
    assert holed.eggs.value < 0.85 * whole.eggs.value and check.grave
    assert would_be(check) == pytest.approx(whole.eggs.value, rel=0.04)
    assert finding(whole, "Water left unfilled") is None


def test_the_error_is_that_of_the_tows_and_reaches_the_biomass():
    rng, cv = np.random.default_rng(0), 0.5
    stated = []
    for _ in range(8):
        result = annual([HUMP * rng.gamma(cv**-2, cv**2, len(HUMP)) for _ in range(2)])
        stated.append(result.eggs.cv)
    exact = cv * np.linalg.norm(HUMP) / HUMP.sum() / math.sqrt(2)  # two like periods
    assert 0.9 < np.mean(stated) / exact < 1.4
    assert result.biomass_t.cv == pytest.approx(math.hypot(result.eggs.cv, 1 / 9))
    exactly = dg.annual.annual_biomass(result.eggs, realised_fecundity=9)
    assert exactly.high / exactly.value == pytest.approx(result.eggs.high / result.eggs.value)
