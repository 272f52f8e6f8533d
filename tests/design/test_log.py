import os
import subprocess
import sys
from pathlib import Path

import pytest

import depm_geo as dg
from depm_geo.design import AdaptiveRule, SeaLog
from depm_geo.errors import InputWarning
from tests.design.plans import box, grid

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def log(tmp_path):
    return SeaLog(tmp_path / "voyage.jsonl", grid(), land=None)


def results(log):
    return dict(log.survey[["station", "eggs"]].values)


def head(log):
    return log.queue["station"].iloc[0]


def test_the_area_grows_by_whole_cells_and_ends_as_the_surveys_own(log):
    assert log.spawning_area_km2 == 0
    assert log.cells.empty
    log.record("1-3", 4)
    assert log.spawning_area_km2 == pytest.approx(300, rel=1e-3)
    assert not log.cells["open_edge"].any()
    log.skip("1-4")
    for station in log.queue["station"]:
        log.record(station, int(station == "2-7"))
    assert log.cells.query("open_edge")["station"].tolist() == ["2-7"]
    log.record(head(log), False, sampler="underway")
    assert log.queue.empty
    assert "none" in repr(log)
    assert log.survey["role"].value_counts().to_dict() == {"core": 39, "adaptive": 1}
    area = dg.spawning_area(dg.tessellate(log.survey, land=None)).value
    # Two cells, and half of the skipped one less two corners that other transects take.
    assert log.spawning_area_km2 == pytest.approx(area) == pytest.approx(750 - 25 / 3, rel=1e-3)


def test_on_a_real_coast_the_running_cells_are_those_of_a_log_opened_afresh(tmp_path):
    design = dg.design.transects(
        (134.5, -35.4, 136, -34.2), bearing_deg=40, transect_spacing_nm=15, station_spacing_nm=10
    )
    log = SeaLog(tmp_path / "voyage.jsonl", design)
    for _ in range(10):
        log.record(head(log), 1)
        running = log.cells["area_km2"].tolist()
        assert running == SeaLog(log.path).cells["area_km2"].tolist()
    assert (log.survey["role"] == "adaptive").sum() >= 3


def test_an_open_end_is_followed_at_once_and_an_open_side_after_the_transect(log):
    order = []
    for _ in range(12):
        order.append(head(log))
        log.record(order[-1], int(order[-1] == "0-0"))
    assert order == ["0-0", "0-0 W1", *(f"0-{s}" for s in range(1, 8)), "0-0 S1", "1-0", "1-1"]
    assert log.queue.iloc[0][["distance_km", "bearing_deg"]].tolist() == pytest.approx(
        [10, 90], abs=0.2
    )


def test_proposals_off_a_transect_still_to_come_wait_for_it(log):
    for station in grid()["station"][:16]:
        log.record(station, int(station == "1-7"))
    for expected, eggs in (("1-7 E1", 1), ("1-7 E2", 0), ("0-7 E1", 0), ("2-0", 0)):
        assert head(log) == expected
        log.record(expected, eggs)
    assert "2-7 E1" in set(log.queue["station"])


def test_a_proposals_name_keeps_to_its_place_whatever_comes_in_meanwhile(log):
    log.record("2-7", 1)
    before = log.queue.set_index("station").geometry["2-7 E1"]
    log.record("3-7", 1)
    log.record("1-0", 1)
    assert log.queue.set_index("station").geometry["2-7 E1"] == before


def test_entries_can_be_corrected_and_withdrawn_and_reopening_resumes(log):
    rule = AdaptiveRule(empty_samples=2, within=box(-99, -99, 99, 99))
    log.record("0-0", 50)
    log.record("0-1", 2, bottom_depth_m=80, position=(89.7, -35.5))
    log.record("0-0", 0)
    log.record("0-2", 1)
    log.withdraw("0-2")
    log.set_rule(rule)
    again = SeaLog(log.path, land=None)
    assert results(again) == {"0-0": 0, "0-1": 2}
    assert again.survey.equals(log.survey)
    assert again.survey.geometry.x[1] == 89.7
    assert (again.rule, head(again), len(again.entries)) == (rule, head(log), 6)
    with pytest.warns(InputWarning, match="rule of its own"):
        assert SeaLog(log.path, grid(), rule=AdaptiveRule()).rule == rule
    with pytest.raises(dg.DepmError, match="another design"):
        SeaLog(log.path, grid(degrees=5))


def test_every_accepted_entry_survives_a_killed_process(log):
    code = (
        "import sys; from depm_geo.design import SeaLog\n"
        "log = SeaLog(sys.argv[1], land=None)\n"
        "for eggs in range(10**6):\n"
        "    log.record('2-3', eggs); print(eggs, flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code, log.path], stdout=subprocess.PIPE) as child:
        accepted = [int(child.stdout.readline()) for _ in range(20)]
        child.kill()
        accepted += map(int, child.stdout.read().split())
    with dg.errors.collect_warnings():
        assert SeaLog(log.path).entries["eggs"].tolist()[: len(accepted)] == accepted


def test_a_write_torn_at_any_point_loses_nothing_earlier(log):
    log.record("0-0", 3)
    safe = log.path.read_bytes()
    log.record("0-1", 125)
    whole = log.path.read_bytes()
    for torn in [
        *(whole[:cut] for cut in range(len(safe) + 1, len(whole) - 1, 17)),
        safe + bytes(9),
    ]:
        log.path.write_bytes(torn)
        with pytest.warns(InputWarning, match="line 3.*cut short"):
            again = SeaLog(log.path)
        assert results(again) == {"0-0": 3}
        again.record("0-2", 7)
        assert results(SeaLog(log.path)) == {"0-0": 3, "0-2": 7}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"eggs": 3.0', b'"eggs": 3.0"', "line 2, is damaged"),
        (b'"eggs": 3.0', b'"eggs": -3', "line 2, cannot be used"),
        (b'"eggs": 3.0', b'"egs": 3', "line 2, cannot be used"),
        (b'"version": 3', b'"version": 4', "version 4.*Upgrade"),
        (b"sea log", b"other", "not a sea log"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(log, old, new, message):
    log.record("0-0", 3)
    log.record("0-1", 4)
    log.path.write_bytes(spoilt := log.path.read_bytes().replace(old, new))
    with pytest.raises(dg.DepmError, match=message):
        SeaLog(log.path, grid())
    assert log.path.read_bytes() == spoilt


def test_a_second_window_cannot_write_over_the_first(log):
    other = SeaLog(log.path)
    log.record("0-0", 3)
    with pytest.raises(dg.DepmError, match="another window"):
        other.record("0-1", 4)
    other.record("0-1", 4)
    assert results(SeaLog(log.path)) == {"0-0": 3, "0-1": 4}


def test_a_failed_write_is_said_not_to_be_saved(log, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(dg.DepmError, match=r"not saved.*No space"):
        log.record("0-0", 3)
    assert results(log) == {}


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda log: log.record("9-9", 1), "No station '9-9'"),
        (lambda log: log.record("0-0", -1), "at least 0"),
        (lambda log: log.record("0-0", float("nan")), "finite"),
        (lambda log: log.record("0-0", 1, position=(90, 35)), "lost minus sign"),
        (lambda log: log.withdraw("0-0"), "Nothing is entered"),
        (lambda log: log.set_rule(AdaptiveRule(within="shelf")), "No station is on the built-in"),
        (lambda log: SeaLog(log.path.with_name("other.jsonl")), "give its design"),
    ],
)
def test_a_refused_entry_is_not_written(log, act, message):
    before = log.path.read_bytes()
    with pytest.raises(dg.DepmError, match=message):
        act(log)
    assert log.path.read_bytes() == before


def test_a_log_of_version_1_still_opens():
    log = SeaLog(Path(__file__).with_name("sea_log_v1.jsonl"))
    assert results(log) == {"2-6": 0, "2-7": 12, "2-7 E1": 1}
    assert log.rule == AdaptiveRule(sides=False, max_distance_km=40)
    assert head(log) == "2-7 E2"
    assert log.survey["simulated"].all()


def test_an_underway_count_needs_a_volume_and_presence_never_has_one(log):
    log.record("0-0", 37, sampler="underway", volume_m3=12)
    log.record("0-1", 37, sampler="underway")
    log.record("0-2", True, sampler="underway", volume_m3=12)
    log.record("0-3", 1, sampler="underway", volume_m3=12)
    survey = SeaLog(log.path, land=None).survey
    assert survey["eggs"].tolist() == [37, 1, 1, 1]
    assert survey["volume_m3"].notna().tolist() == [True, False, False, True]
