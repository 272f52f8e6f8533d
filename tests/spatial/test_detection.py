import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.spatial import missed_area
from tests.spatial.grids import lattice, survey_at

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def towed(eggs, repeats=0, **columns):
    """A survey and cells of 100 km². The first positions are towed again by the last tows."""
    xy = lattice(len(eggs) - repeats, 1, 0.5, 1)
    survey = survey_at(np.vstack([xy, xy[:repeats]]), eggs=np.asarray(eggs, dtype=float))
    area = np.full(len(eggs), 100.0)
    area[:repeats] = area[len(eggs) - repeats :] = 50
    cells = survey.assign(
        area_km2=area, positive=survey.eggs > 0, lon=survey.geometry.x, lat=survey.geometry.y
    )
    return survey.assign(**columns), cells


def counts(mean, size, tows=300, seed=0):
    eggs = np.random.default_rng(seed).negative_binomial(size, size / (size + mean), tows)
    return np.concatenate([eggs, np.zeros(tows)])


def test_repeat_tows_give_the_miss_chance_that_arithmetic_does():
    # Of 30 pairs with eggs, 20 agree and 10 do not: a tow catches them 40 times in 50.
    first, second = [1] * 30 + [0] * 70, [1] * 20 + [0] * 10
    missed = missed_area(*towed(first + second, repeats=30))
    assert missed.method == "repeat tows"
    assert missed.miss_chance == pytest.approx(0.2, abs=0.005)
    assert missed.area_km2.value == pytest.approx(2500 * 0.2 / 0.8, rel=0.025)
    assert "30 positions" in missed.note


def test_repeats_that_always_agree_still_leave_doubt():
    area = missed_area(*towed([3] * 30 + [0] * 30 + [5] * 10, repeats=10)).area_km2
    # Ten pairs agree with chance (1 + 2 × odds)^−10, which is exp(−1.92) at odds of 0.106.
    assert (area.value, area.low) == (0, 0)
    assert area.high == pytest.approx(3000 * 0.106, rel=0.05)


def test_repeats_that_never_agree_set_no_limit():
    missed = missed_area(*towed([3] * 30 + [0] * 40, repeats=10))
    assert not missed.estimated
    assert "disagree so often" in missed.note


def test_one_repeat_leaves_it_to_the_counts():
    missed = missed_area(*towed([4, *counts(8, 2), 5], repeats=1))
    assert missed.method == "fitted counts"
    assert "1 position with eggs are too few" in missed.note


def test_counts_too_uneven_to_fit_still_give_a_floor():
    missed = missed_area(*towed(np.repeat([0, 1, 2, 5, 40, 900], [60, 9, 3, 5, 5, 5])))
    assert not missed.estimated
    assert missed.floor_km2 == pytest.approx(100 * 9 * 8 / (2 * 4))
    assert "at least 900 km²" in missed.note


def test_counts_in_geometric_proportion_give_the_zeros_that_continue_it():
    # 512 ones, 256 twos and so on follow from 1,024 zeros.
    eggs = np.repeat(np.arange(12), [3000, 512, 256, 128, 64, 32, 16, 8, 4, 2, 1, 1])
    missed = missed_area(*towed(eggs))
    assert missed.method == "fitted counts"
    assert missed.area_km2.value == pytest.approx(102_400, rel=0.06)


@pytest.mark.parametrize(("mean", "size"), [(3, 2), (30, 0.7), (500, 0.4)])
def test_fitted_counts_recover_the_tows_that_missed(mean, size):
    covered, ratios = [], []
    for seed in range(30):
        eggs = counts(mean, size, seed=seed)
        truth, area = 100 * (eggs[:300] == 0).sum(), missed_area(*towed(eggs)).area_km2
        covered.append(area.low <= truth <= area.high)
        ratios.append(area.value / truth)
    assert np.mean(covered) >= 0.85
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_large_counts_and_full_nets_miss_nothing():
    assert missed_area(*towed([500] * 40 + [0] * 40)).area_km2.value == 0
    assert missed_area(*towed([1, 2, 3])).area_km2 == dg.Estimate(0, 0, unit="km²")


@pytest.mark.parametrize(
    ("eggs", "columns", "reason"),
    [
        ([0] * 30, {}, "no net tow caught eggs"),
        ([0, 4, 2], {}, "survey has 2"),
        ([0, 1] * 30, {}, "only presence"),
        ([0, 1.5, 7.25] * 30, {}, "not whole numbers"),
        ([0, 7, 14] * 30, {"count_unit": "eggs/m2"}, "densities"),
        ([0, 7, 14] * 30, {"sampler": "underway"}, "no net tow"),
        ([0] * 5 + [1] * 40 + [2] * 5 + [90] * 5, {}, "every empty tow"),
    ],
)
def test_says_why_there_is_no_estimate(eggs, columns, reason):
    missed = missed_area(*towed(eggs, **columns))
    assert not missed.estimated
    assert math.isnan(missed.area_km2.value)
    assert reason in repr(missed)
    assert reason in missed._repr_html_()


def test_underway_samples_and_other_stages_are_left_out():
    eggs = counts(4, 2)
    alone = missed_area(*towed(eggs)).area_km2
    mixed = towed([*eggs, *[1] * 50], sampler=["net"] * 600 + ["underway"] * 50)
    assert missed_area(*mixed).area_km2 == alone
    survey, cells = towed(eggs, stage_1=eggs, stage_2=9.0, simulated=True)
    staged = missed_area(survey.drop(columns="eggs"), cells, stages=[1])
    assert staged.area_km2 == alone
    assert "simulated" in repr(staged)


def test_refuses_the_cells_of_another_survey():
    survey, cells = towed([0, 1, 2, 3])
    with pytest.raises(dg.DepmError, match="no station S3"):
        missed_area(survey[:3], cells)
    with pytest.raises(dg.DepmError, match="read_survey"):
        missed_area("tows.csv", cells)


@given(
    st.lists(
        st.sampled_from([0, 0, 0, 0.2, 1, 1, 2, 3, 20, 21, 1e4, 1e12]), min_size=3, max_size=30
    ),
    st.sampled_from([1, 8]),
    st.integers(0, 10),
)
def test_never_raises_and_stays_within_the_empty_cells(eggs, copies, repeats):
    survey, cells = towed(eggs * copies, min(repeats, len(eggs) * copies // 2))
    missed = missed_area(survey, cells)
    area = missed.area_km2
    assert missed_area(survey[::-1], cells[::-1]).area_km2 == area
    if missed.estimated:
        assert 0 <= area.low <= area.value <= area.high <= cells.area_km2[~cells.positive].sum()
