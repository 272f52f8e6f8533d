"""Cells that no net measured: underway samples, and tows that lack a density."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from benchmarks import study_underway
from depm_geo._survey import WHICH_SURVEY
from depm_geo.eggs._production import survey_production
from tests.assessment.surveys import P0, assess, paper_survey
from tests.spatial.grids import lattice, survey_at

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
XY = lattice(6, 10, 10, 10)
NORTH = np.abs(XY[:, 1])
CORE, FRINGE = NORTH < 20, (NORTH > 20) & (NORTH < 40)  # 24 cells of 100 km² each, then empty
# In two days with no deaths, 20 eggs from 70 m in 10 m³ are 70 eggs/m²/day.
TOTALS = {"model": "unstaged", "z": 0, "hatching_days": 2, "land": None}
EXPOSURE = {"model": "exposure", "z": 0, "species": "atlantic_mackerel", "land": None}
STAGE_DAYS = math.exp(6.902 - 1.313 * math.log(12)) / 24
MODELS = pytest.mark.parametrize(("options", "days"), [(TOTALS, 2), (EXPOSURE, STAGE_DAYS)])


def nets(eggs=20.0, where=CORE):
    tows = survey_at(XY).assign(stage_1=eggs, depth_m=70.0, volume_m3=10.0, temperature_c=12.0)
    return tows.drop(columns="eggs").assign(sampler="net")[where]


def pump(eggs, where, volume_m3=5.0, xy=XY, name="P"):
    rows = survey_at(xy).assign(eggs=eggs, volume_m3=volume_m3, sampler="underway")[where]
    return rows.assign(station=name + rows["station"].astype(str))


def joined(*parts):
    return pd.concat(parts, ignore_index=True)


def counted_fringe():
    """The pump catches 40 eggs where the net catches 20, and a quarter of that on the fringe."""
    return joined(nets(), pump(40.0 * CORE + 10 * FRINGE, slice(None)))


def tonnes(cells, days):
    """Of so many cells as rich as the core."""
    return cells * 100 * 140 / days / 15


def finding(result, name="Underway samples"):
    (found,) = [check for check in result.findings if check.name == name]
    return found


@MODELS
def test_counts_are_calibrated_to_the_nets_in_the_same_water(options, days):
    result = assess(counted_fringe(), **options)
    assert result.biomass_t.value == pytest.approx(tonnes(24 + 24 / 4, days), rel=3e-3)
    assert result.fit.stations == 24
    assert result.fit.predict(0) == pytest.approx(result.p0.value)
    assert finding(result).finding.startswith("60% of the biomass was calibrated")
    assert "20% lies in water that no net" in finding(result).finding and not finding(result).grave
    assert "was calibrated" in " ".join(dg.harvest_advice(biomass_t=result, tier=1).cautions)


@MODELS
def test_a_pump_sample_with_a_depth_and_stages_is_still_no_net_tow(options, days):
    survey = counted_fringe()
    survey = survey.assign(stage_1=survey.stage_1.fillna(survey.eggs), temperature_c=12.0)
    result = assess(survey.fillna({"depth_m": 3.0}), **options)
    assert result.biomass_t.value == pytest.approx(tonnes(30, days), rel=3e-3)


def test_every_model_compared_and_every_cell_has_the_calibrated_production():
    survey = joined(nets(), pump(40.0, CORE & (XY[:, 0] < 0)), pump(10.0 * FRINGE, ~CORE, name="F"))
    result = assess(survey, **EXPOSURE)
    production = result.cells.set_index("station").production * STAGE_DAYS
    assert sorted(set(production.filter(like="F").round())) == [0, 35]
    other = result.compare_models(["stage"]).biomass_t["stage"]
    assert other == pytest.approx(tonnes(30, STAGE_DAYS), rel=3e-3)


@MODELS
def test_samples_between_the_nets_take_their_area_but_not_their_eggs(options, days):
    between = [pump(40.0, CORE, xy=XY + np.array([0, km]), name=f"P{km}") for km in (-3.3, 3.3)]
    result = assess(joined(nets(20.0 * CORE, slice(None)), *between), **options)
    richness = result.biomass_t.value / result.spawning_area_km2.value
    assert richness == pytest.approx(tonnes(1, days) / 100, rel=1e-3)


@MODELS
def test_among_the_nets_a_pump_that_misses_eggs_takes_nothing_away(options, days):
    result = assess(joined(nets(), pump(XY[:, 0] > 0, CORE, np.nan)), **options)
    assert result.biomass_t.value == pytest.approx(tonnes(24, days), rel=3e-3)


def test_presence_borrows_from_the_nearest_tows_and_thins_as_they_do():
    def fringe(eggs):
        survey = joined(nets(eggs), pump(1.0 * FRINGE, ~CORE, np.nan))
        cells = assess(survey, **EXPOSURE).cells[24:]
        by_row = cells.groupby(NORTH[~CORE].round()).production.mean()
        return (by_row * STAGE_DAYS / 7).tolist()

    assert fringe(20.0) == pytest.approx([20, 20, 0], rel=1e-3)
    # The outer tows are the donors, and the two rows lie a third and two thirds of the way out.
    near, far, empty = fringe(np.where(NORTH < 10, 200.0, 20.0))
    assert 20 * 2 / 3 < near < 60 * 2 / 3 and 20 / 3 < far < near and empty == 0


def test_presence_deep_in_the_eggs_gets_more_than_the_tows_at_their_edge_but_at_most_double():
    xy = lattice(6, 20, 10, 10)
    row = np.round((xy[:, 1] + 95) / 10)
    # The pump follows the eggs north from the nets' poor rim, through a neck one station wide.
    tows = survey_at(xy).assign(depth_m=70.0, volume_m3=10.0, temperature_c=12.0, sampler="net")
    tows = tows.drop(columns="eggs").assign(stage_1=np.where(abs(row - 5) < 3, 200.0, 20.0))
    tows.loc[row == 0, "stage_1"] = 0
    found = (row > 10) | (abs(xy[:, 0] - 5) < 1)
    survey = joined(tows[row < 10], pump(1.0 * found, row >= 10, np.nan, xy))
    eggs = assess(survey, **EXPOSURE).cells.production.to_numpy()[60:] * STAGE_DAYS / 7
    assert eggs[row[row >= 10] == 19] == pytest.approx(40, rel=1e-3)


@MODELS
def test_empty_water_beside_rich_tows_does_not_inflate_counts_with_no_pairs(options, days):
    # Eggs end sharply at the nets' southern edge, and go on undiminished to the north.
    survey = joined(nets(), pump(40.0 * FRINGE * (XY[:, 1] > 0), ~CORE))
    assert assess(survey, **options).biomass_t.value == pytest.approx(tonnes(36, days), rel=3e-3)


@MODELS
def test_the_methods_say_when_production_was_calibrated_or_borrowed(options, days):
    def said(survey):
        return "no net measured" in dict(assess(survey, **options)._methods())["Egg production"]

    assert said(counted_fringe())
    assert not said(joined(nets(), pump(0.0, ~CORE)))


@MODELS
def test_one_egg_with_a_volume_is_presence_and_borrowing_widens_the_interval(options, days):
    result = assess(joined(nets(), pump(1.0 * (NORTH < 40), slice(None))), **options)
    assert result.biomass_t.value == pytest.approx(tonnes(48, days), rel=3e-3)
    assert finding(result).grave and "calibrated" not in finding(result).finding
    assert result.p0.cv > 0.15  # half of it is borrowed, with an assumed error of 50%


def test_with_too_few_pairs_the_next_stations_serve_and_then_presence():
    beyond = pump(10.0 * FRINGE, ~CORE)
    next_door = finding(assess(joined(nets(), beyond), **EXPOSURE))
    assert next_door.grave and "12 tows with eggs a station away" in next_door.finding
    lone = pump(10.0 * FRINGE * (XY[:, 0] < -20), ~CORE)
    assert "counts were not used" in finding(assess(joined(nets(), lone), **EXPOSURE)).finding


def test_a_pump_sample_of_another_day_is_not_of_the_same_water():
    survey = counted_fringe()
    days = pd.to_timedelta(3 * (survey.sampler == "underway"), "D")
    result = assess(survey.assign(time=pd.Timestamp("2024-02-01 06:00") + days), **TOTALS)
    assert "in the same water" not in finding(result).finding


def test_scatter_between_the_gears_reaches_the_interval():
    survey, errors = counted_fringe(), []
    for scatter in (0, 0.8):
        survey.loc[24:, "eggs"] = 10 * FRINGE + CORE * 40 * (1 + scatter * (-1) ** np.arange(60))
        fringe = pd.Series(100.0, pump(1, FRINGE).station).rename_axis("station")
        errors.append(assess(survey, **EXPOSURE).fit.total(fringe).cv)
    assert errors[1] ** 2 - errors[0] ** 2 > 0.8**2 / 24 / 2


def test_empty_underway_samples_raise_no_finding_and_a_given_p0_does():
    empty = assess(joined(nets(), pump(0.0, ~CORE)), **TOTALS)
    assert "Underway samples" not in [check.name for check in empty.checks]
    assert empty.p0.value == pytest.approx(70)
    taken = finding(assess(joined(nets(), pump(1.0 * FRINGE, ~CORE)), p0=70, land=None))
    assert taken.grave and taken.finding.startswith("50% of the biomass")


@pytest.mark.parametrize("lacks", ["temperature_c", "volume_m3"])
def test_a_tow_with_no_density_is_calibrated_from_its_own_count(lacks):
    survey = nets(20.0 * CORE + 5 * FRINGE, slice(None))
    survey.loc[FRINGE, lacks] = np.nan
    result = assess(survey, **EXPOSURE)
    assert result.biomass_t.value == pytest.approx(tonnes(30, STAGE_DAYS), rel=3e-3)
    assert finding(result, "Tows with no density").finding.startswith("20% of the biomass")


def test_a_published_model_keeps_the_mean_for_core_tows_but_not_for_added_ones():
    survey = nets(20.0 * CORE + 5 * FRINGE, slice(None))
    survey.loc[FRINGE, "volume_m3"] = np.nan
    as_published = assess(survey, **TOTALS)
    assert as_published.p0.value == pytest.approx(70)
    assert finding(as_published, "Tows with no density").grave
    added = assess(survey.assign(role=np.where(CORE, "core", "adaptive")), **TOTALS)
    assert added.biomass_t.value == pytest.approx(tonnes(30, 2), rel=3e-3)


def test_added_tows_with_only_the_youngest_eggs_leave_a_published_model_as_it_was():
    survey = paper_survey()
    survey.loc[:7, "stage_1"] = 3.0
    result = assess(survey.assign(role=["adaptive"] * 8 + ["core"] * 56))
    assert result.p0.value == pytest.approx(P0)
    assert "Tows with no density" not in [check.name for check in result.checks]


def test_a_file_with_a_sampler_column_brings_its_counts(tmp_path):
    survey = counted_fringe()
    table = pd.DataFrame(survey).assign(lon=survey.geometry.x, lat=survey.geometry.y)
    table.drop(columns="geometry").to_csv(tmp_path / "both.csv", index=False)
    result = assess(tmp_path / "both.csv", **EXPOSURE)
    assert result.biomass_t.value == pytest.approx(tonnes(30, STAGE_DAYS), rel=3e-3)
    assert not [check for check in result.findings if "no stage" in check.finding]


def test_pooled_surveys_each_have_their_own_ratio():
    one = counted_fringe()
    two = one.assign(eggs=one.eggs * 10, stage_1=one.stage_1 * 2, station="b" + one.station)
    both = joined(one.assign(**{WHICH_SURVEY: 1}), two.assign(**{WHICH_SURVEY: 2}))
    options = {"model": "exposure", "z": 0, "species": "atlantic_mackerel"}
    production = survey_production(both, **options)[1].production * STAGE_DAYS
    assert sorted(set(production.round())) == [0, 35, 70, 140, 280]


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.1, 50))
def test_neither_the_pumps_efficiency_nor_the_order_of_rows_matters(seed, times):
    rng = np.random.default_rng(seed)
    survey = joined(nets(rng.poisson(9, 60) * 1.0), pump(rng.poisson(3, 60) * 1.0, slice(None)))
    other = survey.assign(volume_m3=np.where(survey.sampler == "net", 10, times))
    options = {"model": "exposure", "z": 0, "species": "atlantic_mackerel"}
    one, two = (
        dg.tow_production(tows, **options).p0
        for tows in (survey, other.sample(frac=1, random_state=seed))
    )
    assert (one.value, one.low) == pytest.approx((two.value, two.low))


def test_a_thinning_fringe_gives_what_nets_throughout_would():
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        tables, _ = study_underway.surveys(rng, "A hot spot", study_underway.Trial())
        by_nets, *others = (study_underway.total(t, "exposure")[0] for t in tables.values())
        ratios.append(np.array(others) / by_nets)
    counts, unpaired, presence = np.mean(ratios, axis=0)
    assert abs(counts - 1) < 0.05 and abs(unpaired - 1) < 0.05 and abs(presence - 1) < 0.12


def test_presence_on_patches_gives_what_nets_throughout_would():
    ratios = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        tables, _ = study_underway.surveys(rng, "Patches", study_underway.Trial())
        by_nets, seen = (study_underway.total(tables[n], "exposure") for n in ("nets", "presence"))
        ratios.append(seen[0] / by_nets[0])
    assert abs(np.mean(ratios) - 1) < 0.12


def test_calcofi_199804_runs_with_both_gears(reference_data):
    results = study_underway.assess_calcofi(reference_data)
    alone, both = results["Nets alone"], results["Nets and counts, in the nets' water"]
    assert both.fit.stations == alone.fit.stations
    assert alone.biomass_t.low < both.biomass_t.value < alone.biomass_t.high
    assert "in the same water" in finding(both).finding


def test_the_simulator_says_that_it_tows_a_net_at_underway_stations():
    with pytest.warns(dg.errors.AssumptionWarning, match="the 36 underway ones too"):
        dg.simulation.simulate_survey(joined(nets(), pump(0.0, ~CORE)))
