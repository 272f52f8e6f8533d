"""An assessment by exposure, its zones, and the second opinion that the other models carry."""

import math
import re

import numpy as np
import pytest
import shapely

import depm_geo as dg
from tests.assessment.surveys import ADULTS, BIOMASS_T, assess, paper_survey
from tests.spatial.grids import shape_at

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
HALVES = {
    "west": shape_at(shapely.box(-50, -90, 0, 90)),
    "east": shape_at(shapely.box(0, -90, 50, 90)),
}
ONE_STAGE = {"species": "atlantic_mackerel", "model": "exposure", "z": 0}
STAGE_DAYS = math.exp(6.902 - 1.313 * math.log(12)) / 24


def mackerel():
    """18 cells of 200 km² in the west with 70 eggs/m², and 18 in the east with 210."""
    survey = paper_survey()
    eggs = (survey.stage_3 > 0) * np.where(survey.geometry.x > 90, 30.0, 10.0)
    return survey[["station", "depth_m", "volume_m3", "geometry"]].assign(
        stage_1=eggs, temperature_c=12.0
    )


def tonnes(eggs_per_m2, cells=18):
    return eggs_per_m2 / STAGE_DAYS * cells * 200 / 15


def test_the_biomass_is_the_total_production_with_an_interval_on_the_log_scale():
    result = assess(mackerel(), **ONE_STAGE)
    biomass, p0 = result.biomass_t, result.p0
    assert biomass.value == pytest.approx(tonnes(70) + tonnes(210), rel=2e-3)
    reach = math.hypot(math.log(p0.high / p0.value), 1.96 * 0.05)
    assert math.log(biomass.high / biomass.value) == pytest.approx(reach, rel=1e-3)
    assert biomass.low * biomass.high == pytest.approx(biomass.value**2)
    assert result.biomass_with_area_error_t == biomass
    assert result.second_opinion is None
    assert sorted(set(result.cells.production.round(3))) == pytest.approx(
        [0, 70 / STAGE_DAYS, 210 / STAGE_DAYS], rel=1e-3
    )


def test_each_zone_has_its_own_tows_production():
    zones = assess(mackerel(), **ONE_STAGE).biomass_by_zone(HALVES)
    assert zones.biomass_t.tolist() == pytest.approx([tonnes(70), tonnes(210)], rel=2e-3)
    assert ((zones.low_t < zones.biomass_t) & (zones.biomass_t < zones.high_t)).all()


def test_a_zone_whose_tows_have_no_density_says_so_and_has_no_interval_if_it_borrows():
    survey = mackerel()
    east = survey.geometry.x > 90
    survey.loc[east, "volume_m3"] = np.nan
    zones = assess(survey, **ONE_STAGE).biomass_by_zone(HALVES)
    assert zones.basis["west"] == "its own tows" and zones.basis["east"].startswith("100% of")
    assert zones.biomass_t["east"] == pytest.approx(tonnes(210), rel=2e-3)
    survey.loc[east, "stage_1"] = survey.stage_1.clip(upper=1)
    zones = assess(survey, **ONE_STAGE).biomass_by_zone(HALVES)
    assert zones.low_t.isna().tolist() == [False, True]


def test_advice_warns_when_a_pooled_p0_hides_a_collapse():
    fallen = mackerel().assign(stage_1=lambda tows: tows.stage_1 / 10)
    years = {2021: mackerel(), 2022: mackerel(), 2023: fallen}
    series = dg.time_series({year: assess(tows, **ONE_STAGE) for year, tows in years.items()})
    advice = repr(dg.harvest_advice(biomass_t=series, tier=1))
    assert "The tows of 2023 do not bear out" in advice
    own = float(re.search(r"would make the biomass ([\d,]+)", advice)[1].replace(",", ""))
    assert own == pytest.approx(tonnes(7) + tonnes(21), rel=2e-3)


def test_with_one_p0_a_zone_has_its_share_of_the_area():
    zones = assess(paper_survey()).biomass_by_zone({"west": HALVES["west"]})
    assert zones.biomass_t.tolist() == pytest.approx([BIOMASS_T / 2] * 2, rel=1e-3)
    assert zones.index.tolist() == ["west", "(no zone)"]
    assert zones[["se_t", "low_t", "high_t"]].isna().all(axis=None)
    assert "assumes the same P0 everywhere" in zones.basis["west"]


def test_a_zones_share_of_the_area_stands_beside_its_share_of_the_eggs():
    result = assess(mackerel(), **ONE_STAGE | {"model": "stage"})
    zones = result.biomass_by_zone(HALVES)
    assert zones.biomass_t.sum() == pytest.approx(result.biomass_t.value)
    assert zones.share.tolist() == pytest.approx([0.5, 0.5], rel=2e-3)
    assert zones.exposure_share.tolist() == pytest.approx([70 / 280, 210 / 280], rel=2e-3)


def second_opinion(result):
    return next(check for check in result.checks if check.name == "Second opinion")


def test_the_second_opinion_is_the_assessment_by_exposure_and_shows_in_print():
    result = assess(mackerel(), **ONE_STAGE | {"model": "stage"})
    expected = tonnes(70) + tonnes(210)
    assert result.second_opinion.biomass_t.value == pytest.approx(expected, rel=2e-3)
    assert second_opinion(result).passed
    assert "Second opinion, by exposure" in repr(result)
    assert result.to_dict()["second_opinion_t"]["value"] == pytest.approx(expected, rel=2e-3)


def test_a_p0_that_the_tows_do_not_bear_out_fails_the_check():
    own = 140 / STAGE_DAYS
    assert second_opinion(assess(mackerel(), **ONE_STAGE, p0=own * 1.05)).passed
    check = second_opinion(assess(mackerel(), **ONE_STAGE, p0=own * 3))
    assert not check.passed and "67% lower" in check.finding


def test_tows_that_exposure_cannot_fit_have_no_second_opinion():
    assert assess(paper_survey()[["stage_3", "geometry"]], p0=50).second_opinion is None


def test_models_side_by_side_keep_a_row_for_one_that_fails():
    table = assess(paper_survey()).compare_models(["quasi", "nls", "stage"])
    assert table.biomass_t[:2].tolist() == pytest.approx([BIOMASS_T] * 2, rel=1e-3)
    assert math.isnan(table.biomass_t["stage"]) and "needs z" in table.note["stage"]


def test_the_order_of_the_tows_does_not_matter():
    survey = dg.datasets.example_survey("south_east")
    one, other = (
        dg.assess(tows, adults=ADULTS, resamples=0) for tows in (survey, survey.iloc[::-1])
    )
    assert second_opinion(one) == second_opinion(other)
