"""What the sea log knows reaches the assessment."""

import json
import shutil
from pathlib import Path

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
    assert area == log.spawning_area_km2


@pytest.mark.parametrize("count", [8, 40])
def test_adaptive_extra_and_skipped_stations_keep_their_cells(log, count):
    sail(log, count, ("0-6", "0-7"))
    log.record(log.queue.query("role == 'adaptive'")["station"].iloc[0], 3)
    log.record("extra", 2, position=box(-12, -53, -10, -51).centroid.coords[0])
    log.skip("0-5")
    result = assessed(log)
    assert result.cells["area_km2"].tolist() == log.cells["area_km2"].tolist()
    assert result.spawning_area_km2.value == log.spawning_area_km2


@pytest.mark.parametrize(
    ("region", "count"),
    [
        ((134.5, -35.4, 136, -34.2), 4),
        ((134.5, -35.4, 136, -34.2), 10_000),
        ((179, -17.5, 181, -16), 24),  # islands on the date line
        ((-128, 49, -124, 51), 18),  # fjords
    ],
)
def test_on_a_real_coast_the_areas_agree(tmp_path, region, count):
    spacing = {"transect_spacing_nm": 15, "station_spacing_nm": 10}
    design = dg.design.transects(region, bearing_deg=40, **spacing)
    log = SeaLog(tmp_path / "voyage.jsonl", design)
    for number, station in enumerate(design["station"][:count]):
        log.record(station, number % 2)
    with collect_warnings():
        by_cells = dg.assess_area(log.survey, boundary=log.cells)
    assert by_cells.spawning_area_km2.value == pytest.approx(log.spawning_area_km2, rel=1e-3)
    assert assessed(log).spawning_area_km2.value == log.spawning_area_km2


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
    assert "log has 900 km². For that, give assess boundary=log.cells" in check.advice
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


ENTRIES = [
    lambda log: log.record("0-7", 4, depth_m=70),
    lambda log: log.record("0-1", 9, depth_m=45),
    lambda log: log.skip("0-2"),
    lambda log: log.withdraw("0-1"),
    lambda log: log.set_rule(AdaptiveRule(sides=False)),
    lambda log: log.set_gear(nets=2),
    lambda log: log.add_counts(grid()[["station"]][:1].assign(stage_1=2)),
    lambda log: log.clear_counts(),
]


def state(log):
    tables = (log.survey, log.queue, log.mismatches)
    return [table.to_csv() for table in tables], log.rule, log.gear, log.spawning_area_km2


def test_every_kind_of_entry_is_undone_and_redone_by_adding_to_the_file(log):
    log.record("0-1", 3, depth_m=450)
    log.record("0-0", 1)
    states = [state(log)]
    for enter in ENTRIES:
        enter(log)
        states.append(state(log))
    for action, wanted in (("undo", states[-2::-1]), ("redo", states[1:])):
        for expected in wanted:
            before = log.path.read_bytes()
            log._reverse(action)
            assert log.path.read_bytes().startswith(before)
            assert state(log) == expected
        assert state(SeaLog(log.path, land=None)) == wanted[-1]


def test_a_new_entry_ends_what_can_be_redone(log):
    with pytest.raises(dg.DepmError, match="nothing to undo"):
        log._reverse("undo")
    log.record("0-0", 1)
    log._reverse("undo")
    log.record("0-1", 0)
    with pytest.raises(dg.DepmError, match="nothing to redo"):
        log._reverse("redo")


def test_an_undone_entry_is_a_correction_only_if_it_changed_a_tow_that_stands(log):
    log.record("0-0", 30, depth_m=70)
    log.record("0-0", 31)
    log._reverse("undo")
    log._reverse("undo")
    log.record("0-0", 3, depth_m=70)
    assert "Corrections at sea" not in found(log)
    log.record("0-0", 3, depth_m=7)
    log._reverse("undo")
    assert found(log)["Corrections at sea"].finding == (
        "1 correction in the sea log, of which 1 undone. "
        "0-0: tow depth from 70 m to 7 m, then undone."
    )


def test_an_undo_whose_entry_was_deleted_by_hand_takes_back_no_other(log):
    log.record("0-0", 1)
    log.record("0-1", 2)
    log._reverse("undo")
    lines = log.path.read_bytes().splitlines(keepends=True)
    log.path.write_bytes(b"".join(lines[:2] + lines[3:]))
    assert SeaLog(log.path).survey["station"].tolist() == ["0-0"]


def test_a_log_of_version_3_opens_and_an_older_one_can_be_undone(tmp_path):
    here = Path(__file__).parent
    tows = SeaLog(here / "sea_log_v3.jsonl").survey
    assert tows[["station", "eggs", "depth_m"]].values.tolist() == [["0-0", 11, 45]]
    old = SeaLog(shutil.copy(here / "sea_log_v2.jsonl", tmp_path))
    old._reverse("undo")  # the laboratory's 12 eggs
    assert SeaLog(old.path).survey["eggs"].tolist() == [11, 0]
