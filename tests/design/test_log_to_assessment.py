"""What the sea log knows reaches the assessment."""

import json

import pytest

import depm_geo as dg
from depm_geo._editing._scenario_values import decode, encode
from depm_geo._findings import held
from depm_geo.design import AdaptiveRule, SeaLog
from depm_geo.errors import collect_warnings
from tests.design.plans import box, grid

CELL_KM2 = 300


@pytest.fixture
def log(tmp_path):
    return SeaLog(tmp_path / "voyage.jsonl", grid(), land=None)


def sail(log, count, eggs_at=()):
    for station in grid()["station"][:count]:
        log.record(station, 5 * (station in eggs_at))


def assessed(log):
    stored = decode(json.loads(json.dumps(encode(log._area_options()))))
    with collect_warnings():
        return dg.assess_area(log.survey, **stored)


def found(log):
    return {check.name: check for check in held(log.survey)}


@pytest.mark.parametrize("count", [6, 8, 11, 24, 40])
def test_the_assessment_has_the_plans_cells_however_much_was_sailed(log, count):
    sail(log, count, ("0-2", "0-3", "0-5"))
    area = assessed(log).spawning_area_km2.value
    assert area == pytest.approx(3 * CELL_KM2, rel=1e-3)
    assert area == pytest.approx(log.spawning_area_km2, abs=0.05)


@pytest.mark.parametrize("count", [8, 40])
def test_adaptive_extra_and_skipped_stations_keep_their_cells(log, count):
    sail(log, count, ("0-6", "0-7"))
    log.record(log.queue.query("role == 'adaptive'")["station"].iloc[0], 3)
    log.record("extra", 2, position=box(-12, -53, -10, -51).centroid.coords[0])
    log.skip("0-5")
    result = assessed(log)
    assert result.cells["area_km2"].tolist() == pytest.approx(log.cells["area_km2"].tolist(), 1e-4)
    assert result.spawning_area_km2.value == pytest.approx(log.spawning_area_km2, abs=0.05)


@pytest.mark.parametrize("count", [4, 16, 30, 10_000])
def test_on_a_real_coast_the_areas_agree(tmp_path, count):
    region = (134.5, -35.4, 136, -34.2)
    spacing = {"transect_spacing_nm": 15, "station_spacing_nm": 10}
    design = dg.design.transects(region, bearing_deg=40, **spacing)
    log = SeaLog(tmp_path / "voyage.jsonl", design)
    for number, station in enumerate(design["station"][:count]):
        log.record(station, number % 2)
    assert assessed(log).spawning_area_km2.value == pytest.approx(log.spawning_area_km2, abs=0.2)


def test_a_bare_list_of_stations_and_the_users_land_give_the_same_area(tmp_path):
    log = SeaLog(tmp_path / "v.jsonl", grid(labels=False), land=box(-99, -99, 99, -65))
    sail(log, 8, ("0-3",))
    assert assessed(log).spawning_area_km2.value == pytest.approx(10 * 20, rel=1e-3)


def test_plain_assess_says_how_to_get_the_logs_area(log):
    sail(log, 8, ("0-2", "0-3", "0-5"))
    with collect_warnings():
        plain, cured = dg.assess_area(log.survey), dg.assess_area(log.survey, boundary=log.cells)
    (check,) = (each for each in plain.checks if each.name == "Plan done")
    assert plain.spawning_area_km2.value == pytest.approx(3 * 10 * 10, rel=1e-3)
    assert "give 300 km²" in check.advice
    assert "log's 900 km², give assess boundary=log.cells" in check.advice
    assert cured.spawning_area_km2.value == pytest.approx(900, rel=1e-3)


@pytest.mark.parametrize(("count", "grave"), [(16, True), (36, True), (37, False)])
def test_a_tenth_of_the_plan_undone_is_grave(log, count, grave):
    sail(log, count)
    (check,) = (each for each in assessed(log).checks if each.name == "Plan done")
    assert check.finding.startswith(f"Only {count} of the plan's 40 stations were done.")
    assert (check.passed, check.grave, check.where) == (False, grave, "At sea")
    assert len(check.stations) == 40 - count


def test_a_whole_voyage_has_no_finding_until_a_station_is_due_or_skipped(log):
    sail(log, 40, ("2-3",))
    assert not found(log)
    assert log._area_options() == {"land": None}
    log.record("2-7", 4)
    assert "still asks for 1 adaptive station " in found(log)["Plan done"].finding
    log.set_rule(AdaptiveRule(max_distance_km=1))
    assert "Plan done" not in found(log)
    log.skip("1-1")
    assert "Skipped: 1 station (1-1)" in found(log)["Plan done"].finding


def test_each_correction_is_listed_and_the_tows_are_the_same_at_each_reading(log):
    log.record("0-0", 3, depth_m=450, flow_start=0, flow_end=2000, time="2027-02-01 14:35+09:30")
    log.set_gear(net_diameter_m=0.3)
    log.record("0-0", 3)
    log.skip("0-1")
    log.record("0-1", 12)
    assert "Corrections at sea" not in found(log)
    log.record("0-0", 3, depth_m=45, temperature_c=19.5)
    log.withdraw("0-1")
    with collect_warnings():
        log.set_gear(net_diameter_m=0.25)
    check = found(log)["Corrections at sea"]
    assert check.finding == (
        "3 corrections in the sea log. 0-0: tow depth from 450 m to 45 m, temperature from blank "
        "to 19.5 °C. 0-1: its tow with 12 eggs was withdrawn. The gear: net mouth from 0.3 m to "
        "0.25 m."
    )
    assert (check.grave, check.stations) == (False, ("0-0", "0-1"))
    again = SeaLog(log.path, land=None).survey
    assert again.equals(log.survey)
    assert json.dumps(again.attrs) == json.dumps(log.survey.attrs)


def test_counts_that_match_no_tow_and_times_that_were_dropped_travel_too(log):
    for station in ("0-0", "4-7"):
        log.record(station, 2, time="now")
    log.add_counts(grid()[["station"]][:2].assign(stage_1=2))
    with collect_warnings():
        checks = found(log)
    assert checks["Laboratory counts"].stations == ("0-1",)
    assert checks["Missing data"].stations == ("0-0", "4-7")
