import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.errors import collect_warnings
from depm_geo.simulation import patchy_stock
from depm_geo.spatial import Variogram, expected_area_error, presence_variogram
from tests.spatial.grids import grids, lattice, shape_at, survey_at

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

XY = lattice(20, 12, 9, 27)
REGION = shape_at(shapely.box(-90, -162, 90, 162))
DISC = np.hypot(*XY.T) < 70


@pytest.fixture(scope="module")
def cells():
    return dg.tessellate(survey_at(XY, eggs=DISC * 1.0), REGION, None)


def limits(estimate):
    return estimate.value, estimate.se, estimate.low, estimate.high


@settings(max_examples=15)
@given(grids(), st.integers(0, 100))
def test_sums_the_positive_cells_in_any_order_within_the_surveyed_area(grid, seed):
    with collect_warnings():
        cells = dg.tessellate(grid[0], land=None)
    area = dg.spawning_area(cells)
    assert area.value == math.fsum(cells.area_km2[cells.positive])
    assert 0 <= area.low <= area.value <= area.high <= math.fsum(cells.area_km2)
    assert area.se > 0
    assert dg.spawning_area(cells.sample(frac=1, random_state=seed)) == area


def test_covers_simulated_truths_more_tightly_than_a_binomial(cells):
    covered, errors, areas = [], [], []
    for seed in range(80):
        stock = patchy_stock(REGION, share=0.4, patch_km=60, process="ellipses", seed=seed)
        area = dg.spawning_area(cells.assign(positive=stock.present(cells.lon, cells.lat)))
        covered.append(area.low <= stock.area_km2 <= area.high)
        errors.append(area.value - stock.area_km2)
        areas.append(area)
    se = np.mean([area.se for area in areas])
    assert np.mean(covered) >= 0.9
    assert se == pytest.approx(np.std(errors), rel=0.3)
    assert se < 0.8 * cells.area_km2.sum() * math.sqrt(0.24 / len(cells))
    expected = expected_area_error(survey_at(XY), Variogram(share=0.4, patch_km=60), land=None)
    assert expected.se == pytest.approx(np.std(errors), rel=0.3)


def test_eggs_with_no_pattern_have_a_binomial_error(cells):
    positive = np.random.default_rng(0).random(len(cells)) < 0.3
    share = positive.mean()
    binomial = 180 * 324 * math.sqrt(share * (1 - share) / 240)
    assert dg.spawning_area(cells.assign(positive=positive)).se == pytest.approx(binomial, rel=0.1)


def test_no_eggs_and_all_eggs_are_not_certain(cells):
    surveyed, wilson = math.fsum(cells.area_km2), 1.96**2 / (240 + 1.96**2)
    none, full = (dg.spawning_area(cells.assign(positive=flag)) for flag in (False, True))
    assert (none.value, none.low) == (0, 0)
    assert none.high == pytest.approx(surveyed * wilson, rel=1e-3)
    assert full.value == full.high == surveyed
    assert full.low == pytest.approx(surveyed * (1 - wilson), rel=1e-3)


def test_three_stations_get_a_binomial_interval(cells):
    area = dg.spawning_area(cells[:3].assign(area_km2=100.0, positive=[True, False, False]))
    # R: prop.test(1, 3, correct = FALSE)
    assert (area.low, area.high) == pytest.approx((300 * 0.061492, 300 * 0.792340), rel=1e-4)


def test_a_lone_transect_with_one_patch_is_uncertain_by_about_a_cell():
    xy = lattice(40, 1, 10, 10)
    with collect_warnings():
        area = dg.spawning_area(
            dg.tessellate(survey_at(xy, eggs=1.0 * (abs(xy[:, 0]) < 90)), land=None)
        )
    # Each of the two edges lies anywhere in 10 km, so the error is 100 × √(2/12) = 41 km².
    assert area.value == pytest.approx(1800, rel=0.02)
    assert 35 < area.se < 100


def test_repeat_tows_that_agree_add_nothing(cells):
    twice = survey_at(np.vstack([XY, XY]), eggs=np.tile(DISC * 1.0, 2))
    area = dg.spawning_area(dg.tessellate(twice, REGION, None))
    assert limits(area) == pytest.approx(limits(dg.spawning_area(cells)))


def test_the_date_line_changes_nothing(cells):
    across = dg.tessellate(survey_at(XY, (180, -35), DISC * 1.0), land=None)
    assert limits(dg.spawning_area(across)) == pytest.approx(
        limits(dg.spawning_area(cells)), rel=0.03
    )


def test_a_subset_projected_cells_and_dry_cells(cells):
    whole = dg.spawning_area(cells)
    assert limits(dg.spawning_area(cells.to_crs(3857))) == pytest.approx(limits(whole), rel=0.01)
    west = (XY[:, 0] < 0).nonzero()[0]
    half = dg.spawning_area(cells.iloc[west])
    assert half.value == pytest.approx(whole.value / 2, rel=1e-3)
    assert half.se == pytest.approx(whole.se / math.sqrt(2), rel=0.15)
    dry = cells.copy()
    dry.loc[XY[:, 0] > 0, ["area_km2", "geometry"]] = 0.0, shapely.Polygon()
    assert dg.spawning_area(dry) == half
    assert limits(dg.spawning_area(cells[:0])) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("column", "value"),
    [("area_km2", -1.0), ("area_km2", np.nan), ("positive", None), ("lon", None)],
)
def test_refuses_cells_that_an_edit_has_spoilt(cells, column, value):
    spoilt = cells.astype({column: object})
    spoilt.loc[7, column] = value
    with pytest.raises(dg.DepmError, match=f"{column} .* station S7"):
        dg.spawning_area(spoilt)


def test_a_design_expects_the_error_of_the_survey_whose_variogram_it_takes(cells):
    design = survey_at(XY).drop(columns="eggs")
    expected = expected_area_error(design, presence_variogram(cells), boundary=REGION, land=None)
    assert limits(expected) == pytest.approx(limits(dg.spawning_area(cells)), rel=0.01)


def test_halving_both_spacings_divides_the_error_of_large_patches_by_root_eight():
    coarse, fine = (
        expected_area_error(
            survey_at(lattice(10 * k, 8 * k, 18 / k, 40.5 / k)),
            Variogram(patch_km=2000),
            boundary=REGION,
            land=None,
        )
        for k in (1, 2)
    )
    assert coarse.value == pytest.approx(180 * 324 / 2, rel=1e-3)
    assert coarse.se / fine.se == pytest.approx(math.sqrt(8), rel=0.03)


def test_a_design_needs_a_variogram(cells):
    with pytest.raises(dg.DepmError, match="presence_variogram"):
        expected_area_error(survey_at(XY), cells, land=None)


@pytest.mark.parametrize("period", [3, 5])
def test_real_surveys(reference_data, period):
    import pandas as pd

    table = pd.read_csv(reference_data / "megs" / "eggs_2019.csv", encoding="latin-1")
    table = table[(table["Period"] == period) & (table["Component"] == "W")]
    with collect_warnings():
        survey = dg.read_survey(
            table[["declon", "declat", "Mac1"]],
            columns={"lon": "declon", "lat": "declat", "eggs": "Mac1"},
        )
        cells = dg.tessellate(survey)
    area, surveyed = dg.spawning_area(cells), cells.area_km2.sum()
    share = area.value / surveyed
    assert 0 < area.low < area.value < area.high < surveyed
    assert area.se < math.sqrt(share * (1 - share) * (cells.area_km2**2).sum())
    missed = dg.spatial.missed_area(survey, cells)
    assert not missed.estimated or missed.area_km2.high <= (surveyed - area.value) * (1 + 1e-9)
