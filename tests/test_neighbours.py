"""The variance of a total, against arithmetic and simulated truths."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from benchmarks._spatial_truths import FIELDS, designs, grid
from benchmarks.study_total_error import ONE_DAY, TRUTHS, gap_between_halves, gulf
from depm_geo._neighbours import Neighbours, Variance
from depm_geo.errors import collect_warnings

NOWHERE = np.full((2, 64), np.nan)


def square(n=8):
    """Stations a tenth of a degree apart on the equator, and the one in the middle."""
    lon, lat = (grid(n, n).T - 0.5) * n / 10
    return lon, lat, n * (n // 2) + n // 2


def production(lon, lat, eggs):
    tows = pd.DataFrame({"stage_1": eggs, "temperature_c": 15.0, "count_unit": "eggs/m2"})
    tows = gpd.GeoDataFrame(tows, geometry=gpd.points_from_xy(lon, lat), crs=4326)
    with collect_warnings():
        return dg.tow_production(tows, model="exposure", species=ONE_DAY, z=0)


@pytest.fixture(scope="module")
def laid():
    return designs()


def test_variances_add_with_satterthwaites_degrees_of_freedom():
    both = Variance.of_sum([Variance(1, 4), Variance(1, 10).scaled(-2), Variance(0, 1)])
    assert (both.value, both.freedom) == pytest.approx((5, 25 / (1 / 4 + 16 / 10)))
    assert Variance(4, 10).student_sd * 1.96 == pytest.approx(2 * 2.228, rel=1e-3)
    assert Variance(4).student_sd == pytest.approx(2, rel=1e-4)


def test_one_catch_has_its_own_square_as_its_variance():
    lon, lat, middle = square()
    eggs = 7.0 * (np.arange(64) == middle)
    # It differs by 1 from its four neighbours, and they by a quarter: (1 + 4/16) / 1.25.
    assert Neighbours.of(lon, lat).variance(eggs, np.full(64, 3.0)).value == pytest.approx(
        21**2, rel=0.01
    )


def test_a_slope_is_no_error():
    lon, lat, _ = square()
    inner = 1.0 * (np.maximum(abs(lon), abs(lat)) < 0.3)
    eggs = 100 + 90 * lon + 50 * lat
    assert Neighbours.of(lon, lat).variance(eggs, inner).value < 1e-6
    assert Neighbours.of(*NOWHERE).variance(eggs, inner).value == pytest.approx(
        36 * eggs[inner > 0].var(ddof=1)
    )


def test_independent_noise_has_its_own_variance_on_every_design(laid):
    rng = np.random.default_rng(0)
    for name, stations in laid.items():
        near, share = Neighbours.of(*stations.lonlat), stations.share
        stated = [near.variance(rng.normal(100, 5, len(share)), share).value for _ in range(100)]
        assert np.mean(stated) == pytest.approx(25 * share @ share, rel=0.1), name


def test_tows_that_repeat_a_catch_add_no_certainty():
    lon, lat, _ = square()
    eggs = np.random.default_rng(0).gamma(2, 50, 64)
    once = Neighbours.of(lon, lat).variance(eggs, np.ones(64))
    for drift in (0, 0.003):
        apart = np.repeat(lon, 5) + np.tile(np.arange(5) - 2, 64) * drift
        near = Neighbours.of(apart, np.repeat(lat, 5))
        again = near.variance(np.repeat(eggs, 5), np.full(320, 0.2))
        assert (again.value, again.freedom) == pytest.approx((once.value, once.freedom), rel=0.02)


def test_surveys_in_one_table_are_not_each_others_neighbours():
    lon, lat, _ = square()
    years = np.random.default_rng(0).normal([[100], [900]], 5, (2, 64))
    apart = sum(Neighbours.of(lon, lat).variance(eggs, np.ones(64)).value for eggs in years)
    near = Neighbours.of(np.tile(lon, 2), np.tile(lat, 2), np.repeat([2001, 2002], 64))
    assert near.variance(years.ravel(), np.ones(128)).value == pytest.approx(apart)


@pytest.mark.parametrize("sites", [1, 2, 3])
def test_a_total_of_very_few_cells_is_never_taken_as_exact(sites):
    lon, lat, _ = square()
    found = Neighbours.of(lon, lat).variance(np.full(64, 10.0), 1.0 * (np.arange(64) < sites))
    assert found.value == pytest.approx(100 * sites)


def test_tows_at_one_position_are_a_random_sample():
    eggs = np.arange(10.0)
    found = Neighbours.of(np.zeros(10), np.zeros(10)).variance(eggs, np.full(10, 0.1))
    assert found.value == pytest.approx(eggs.var(ddof=1) / 10)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(1, 14), st.sampled_from([0, 0.01, 0.2]), st.integers(0, 99))
def test_the_order_of_rows_and_the_units_do_not_matter(transects, stations, jitter, seed):
    rng = np.random.default_rng(seed)
    places = np.repeat(grid(transects, stations), rng.integers(1, 3, transects * stations), axis=0)
    lon, lat = (places + rng.normal(0, jitter, places.shape)).T
    eggs, area = rng.poisson(rng.lognormal(1, 1.5, len(lon))), rng.integers(0, 4, len(lon)) * 1.0
    order, near = rng.permutation(len(lon)), Neighbours.of(lon, lat)
    found = near.variance(eggs, area)
    again = Neighbours.of(lon[order], lat[order]).variance(eggs[order] * 7.0, area[order] / 7)
    assert (again.value, again.freedom) == pytest.approx((found.value, found.freedom), abs=1e-9)
    assert np.sum(near.pulls(eggs, area) ** 2) == pytest.approx(found.value)


def test_a_fit_needs_no_positions():
    lon, lat, _ = square()
    tows = pd.DataFrame({"stage_1": 100 + 90 * lon, "temperature_c": 15, "count_unit": "eggs/m2"})
    unplaced = gpd.GeoDataFrame(tows, geometry=gpd.points_from_xy(lon, lat))  # with no CRS
    tables = [tows, unplaced, tows.assign(geometry="POINT"), tows.assign(lon=lon, lat="n/a")]
    with collect_warnings():
        *without, placed = (
            dg.tow_production(table, model="exposure", species=ONE_DAY, z=0).p0.se
            for table in [*tables, tows.assign(lon=lon, lat=lat)]
        )
    assert without == pytest.approx([tows["stage_1"].sem()] * 4, rel=0.03)
    assert placed < without[0] / 5


def test_the_date_line_changes_nothing():
    lon, lat, _ = square()
    eggs = np.random.default_rng(0).gamma(2, 50, 64)
    here, there = (production((lon + east + 180) % 360 - 180, lat, eggs).p0 for east in (20, 180))
    assert there.se == pytest.approx(here.se)


@pytest.mark.parametrize(
    ("truth", "design", "least_cover", "widest"),
    [
        ("A hot spot", "transects", 0.91, 1.4),
        ("A sharp peak", "small grid", 0.91, 1.5),
        ("Rough, log SD 2", "far transects", 0.88, 1.5),
        ("Giant tows, σ 1.8", "grid", 0.9, 1.6),
    ],
)
def test_the_stated_error_is_the_real_one(laid, truth, design, least_cover, widest):
    """Chance moves a coverage of 250 surveys by 3 points, and the ratio by a fifth."""
    rng, stations, (kind, noise) = np.random.default_rng(1), laid[design], TRUTHS[truth]
    near, found = Neighbours.of(*stations.lonlat), []
    for _ in range(250):
        field = FIELDS[kind](rng)
        eggs = field[stations.east, stations.north] * noise(rng, len(stations.share))
        total = eggs @ stations.share
        stated = near.variance(eggs, stations.share / total).student_sd
        found.append((abs(math.log(total / field.mean())) / 1.96, stated))
    error, stated = np.transpose(found)
    assert np.mean(error < stated) >= least_cover
    assert np.median(stated) < widest * np.quantile(error, 0.95)


def test_the_cv_of_a_fit_to_a_resolved_hot_spot_is_that_of_its_tows():
    lon, lat, _ = square(16)
    mean = 1 + 1500 * np.exp(-(lon**2 + lat**2) / 0.25**2 / 2)
    eggs = mean * np.random.default_rng(0).gamma(2, 0.5, (12, 256))
    stated = np.median([production(lon, lat, each).p0.cv for each in eggs])
    assert stated == pytest.approx(math.sqrt(0.5 * mean @ mean) / mean.sum(), rel=0.25)


def test_the_halves_of_a_real_survey_agree(reference_data):
    with collect_warnings():
        first = next(gulf(reference_data))
        assert gap_between_halves(first, "Gulf mackerel", "transects") < 1.96
