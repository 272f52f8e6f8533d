import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.design import AdaptiveRule, adaptive_area, add_results, next_stations
from depm_geo.errors import MissingDataWarning
from tests.design.plans import box, grid, plane
from tests.spatial.grids import PLACES

pytestmark = pytest.mark.filterwarnings("error")
ENDS_ONLY = {"sides": False}


def follow(survey, has_eggs, rule=None, land=None, **columns):
    """Sample what is proposed until nothing is. `has_eggs` takes x and y in km."""
    while len(new := next_stations(survey, rule, land=land)):
        x, y = plane(new).T
        extra = {name: value(x) for name, value in columns.items()}
        survey = add_results(survey, new.assign(**extra), has_eggs(x, y))
    return survey


def added(survey):
    return sorted(map(tuple, plane(survey[survey["role"] == "adaptive"]).round().tolist()))


@settings(max_examples=10)
@given(st.floats(0, 360), st.sampled_from(PLACES), st.booleans())
def test_proposals_carry_the_grid_on(degrees, centre, labels):
    survey = grid({"2-7", "0-3", "2-3"}, degrees=degrees, centre=centre, labels=labels)
    new = next_stations(survey, land=None).sort_values("beyond")
    spots = plane(new, centre) @ [1, 1j] * np.exp(-1j * np.radians(degrees))
    assert spots == pytest.approx([-5 - 90j, 45 + 0j], abs=0.1)
    assert new[["beyond", "edge"]].values.tolist() == [["0-3", "side"], ["2-7", "end"]]


@pytest.mark.parametrize(("empties", "last"), [(1, 65), (2, 95), (3, 105)])
def test_a_transect_goes_on_until_enough_samples_in_a_row_are_empty(empties, last):
    rule = AdaptiveRule(empty_samples=empties, **ENDS_ONLY)
    survey = follow(grid({"2-7"}), lambda x, _: np.isin(x.round(), [45, 55, 75]), rule)
    assert added(survey) == [(x, 0) for x in range(45, last + 1, 10)]
    assert set(survey["transect"][40:]) == {"2"}
    assert survey["station"][40:43].tolist() == ["2-7 E1", "2-7 E2", "2-7 E3"]


def test_an_empty_core_station_counts_towards_the_run():
    assert next_stations(grid({"2-6"})).empty
    assert plane(next_stations(grid({"2-6"}), AdaptiveRule(empty_samples=2))).round().tolist() == [
        [45, 0]
    ]


def test_sides_are_followed_too_and_the_area_is_given_with_and_without():
    def patch(x, y):
        return (x > 20) & (x < 60) & (y > 45) & (y < 105)

    core = grid({"4-6", "4-7"})
    survey = follow(core, patch)
    table = adaptive_area(survey, land=None)
    assert table["stations"].tolist() == [40, 40 + 6 + 9]  # six more with eggs, and their rim
    assert table["spawning_area_km2"].tolist() == pytest.approx([2 * 300, 8 * 300], rel=0.02)
    assert table["open_edges"].tolist() == [2, 0]
    assert "role" not in core


def test_stations_still_to_come_are_not_an_edge():
    survey = grid({"1-3", "1-7"})
    survey.loc[16:, "eggs"] = np.nan
    assert next_stations(survey)["beyond"].tolist() == ["1-7"]


def test_the_coast_ends_a_transect_and_an_islet_is_stepped_past():
    rule, always = AdaptiveRule(**ENDS_ONLY), lambda x, _: x > 0
    land = box(72, -200, 200, 200) | box(44, -1, 46, 1)
    x, _ = plane(follow(grid({"2-7"}), always, rule, land)[40:]).T
    assert x == pytest.approx([46.5, 56.5, 66.5], abs=0.05)


@pytest.mark.parametrize(
    "limit",
    [
        {"max_distance_km": 30},
        {"within": box(-99, -99, 70, 99)},
        {"max_depth_m": 200},  # first reached at x = 65
        {"max_hours": 4.9, "speed_knots": 10, "station_minutes": 20},  # 1.41 hours each
    ],
)
def test_each_limit_stops_the_search(limit):
    core = grid({"2-7"}).assign(bottom_depth_m=100)
    rule = AdaptiveRule(**limit, **ENDS_ONLY)
    survey = follow(core, lambda x, _: x > 0, rule, bottom_depth_m=lambda x: 3.5 * x)
    assert added(survey) == [(45, 0), (55, 0), (65, 0)]
    assert dg.open_edges(survey)["station"].isin(["2-7 E3"]).any()


@pytest.mark.parametrize("within", [(179, -31, 181, -29), shapely.box(179, -31, 181, -29)])
def test_a_limit_may_cross_the_date_line(within):
    survey = grid({"2-0", "2-7"}, centre=(180, -30))
    assert len(next_stations(survey, AdaptiveRule(within=within), land=None)) == 2


def test_a_depth_is_never_invented():
    with pytest.warns(MissingDataWarning, match="past 2-7"):
        assert len(next_stations(grid({"2-7"}), AdaptiveRule(max_depth_m=200))) == 1
    with pytest.raises(dg.DepmError, match="No station is on the built-in"):
        next_stations(grid({"2-7"}), AdaptiveRule(within="shelf"))
    bight = grid({"0-3", "4-3"}, centre=(129, -32.9))  # the shelf ends near 33.3°S
    rule = AdaptiveRule(within="shelf")
    assert next_stations(bight, rule, land=None)["beyond"].tolist() == ["4-3"]


def test_an_underway_sample_counts_for_the_area_and_never_as_a_cohort():
    survey = dg.datasets.example_survey()
    survey.loc[survey["station"] == survey["station"].iloc[0], "stage_3"] = 4
    new = next_stations(survey).iloc[:1]
    after = add_results(survey, new, 250, sampler="underway")
    assert after.iloc[-1][["eggs", "role", "sampler"]].tolist() == [1, "adaptive", "underway"]
    assert dg.tessellate(after)["positive"].sum() == dg.tessellate(survey)["positive"].sum() + 1
    with dg.errors.collect_warnings():
        pd.testing.assert_frame_equal(dg.daily_cohorts(after), dg.daily_cohorts(survey))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda s, new: add_results(s, new, -1), "negative"),
        (lambda s, new: add_results(s, new, [1, 2]), "each of the 1 stations"),
        (lambda s, new: add_results(s, new), "no egg counts"),
        (lambda s, new: add_results(s, new, 1, sampler="cufes"), "net, underway"),
        (lambda s, new: add_results(add_results(s, new, 1), new, 1), "already has station 2-7 E1"),
        (lambda s, new: next_stations(s.assign(role="extra")), "neither 'core' nor"),
        (lambda s, new: next_stations(s, 2), "AdaptiveRule"),
        (lambda s, new: AdaptiveRule(empty_samples=0), "at least 1"),
        (lambda s, new: AdaptiveRule(max_hours=-1), "at least 0"),
    ],
)
def test_bad_input_is_refused(act, message):
    survey = grid({"2-7"})
    with pytest.raises(dg.DepmError, match=message):
        act(survey, next_stations(survey))


def test_a_simulated_stock_past_the_grid_is_recovered():
    from benchmarks.study_adaptive import trial

    core, _, both, _ = np.sum([trial(seed, "near", 60, "field", None) for seed in range(2)], axis=0)
    assert core[0] / core[1] < 0.85
    assert both[0] / both[1] == pytest.approx(1, abs=0.07)


def test_an_underway_count_is_kept_only_with_its_volume():
    survey = dg.datasets.example_survey()
    new = survey.iloc[:2][["geometry"]].assign(station=["a", "b"], volume_m3=[12.0, np.nan])
    counts = add_results(survey, new, [250, 30], sampler="underway").iloc[-2:]
    assert counts["eggs"].tolist() == [250, 1] and counts["volume_m3"].iloc[0] == 12
    assert add_results(survey, new, True, sampler="underway")["volume_m3"].iloc[-2:].isna().all()
