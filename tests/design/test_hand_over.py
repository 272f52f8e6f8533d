"""Each file that one step writes is taken by the next."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.design import SeaLog, Stratum
from depm_geo.errors import InputWarning, MissingDataWarning, collect_warnings
from tests.design.plans import box, grid

HERE = Path(__file__).parent
TOW = {"depth_m": 70, "volume_m3": 10, "temperature_c": 20}


@pytest.fixture
def log(tmp_path):
    return SeaLog(tmp_path / "voyage.jsonl", grid(), land=None)


def upload(path):
    file = io.BytesIO(path.read_bytes())
    file.name = path.name
    return file


@pytest.mark.parametrize("region", [(135, -35.5, 136, -34.5), (179.5, -1, 180.5, 0)])
@pytest.mark.parametrize("name", ["stations.csv", "route.gpx", "design.json"])
def test_each_of_the_designers_files_starts_a_log(tmp_path, region, name):
    designer = dg.design_survey(region, start="2027-02-01 08:00", port=(region[0], region[1]))
    write = {"csv": designer.schedule.to_csv, "gpx": designer.schedule.to_gpx}
    write.get(name[-3:], designer.save)(tmp_path / name)
    queue, design = dg.at_sea(tmp_path / "v.jsonl", tmp_path / name).queue, designer.design
    assert queue[["station", "transect"]].values.tolist() == design.iloc[:, :2].values.tolist()
    assert queue.geometry.geom_equals_exact(design.geometry, 2e-5).all()
    for same in (design, upload(tmp_path / name)):
        dg.at_sea(tmp_path / "v.jsonl", same)


def test_a_simulated_design_stays_marked_in_each_file(tmp_path):
    plan = dg.design.schedule(grid().assign(simulated=True), land=None)
    for name, write in (("a.csv", plan.to_csv), ("a.gpx", plan.to_gpx)):
        write(tmp_path / name)
        assert SeaLog(tmp_path / f"{name}.jsonl", tmp_path / name).queue["simulated"].all()


def test_a_design_is_saved_at_each_change_and_reopens_whole(tmp_path):
    path, changes = tmp_path / "plan.json", []
    first = dg.design_survey(box(-60, -60, 60, 60), path=path, land=box(-99, 50, 99, 99))
    first.on_change(lambda: changes.append(path.read_bytes()))
    first.keep("wide")
    first.set(strata=[Stratum(box(0, -60, 60, 60))], station_spacing_km=np.float64(7), seed=3)
    first.set(port=(91, -35), start=pd.Timestamp("2027-02-01 06:00+06:00"), speed_knots=8)
    first.move_transect("T02", km=3)
    assert len(set(changes)) == 4
    again = dg.design_survey(path=path)
    assert again.design.equals(first.design)
    assert (again.schedule.stations["time"] == first.schedule.stations["time"]).all()
    assert again.kept["wide"].equals(first.kept["wide"])
    with pytest.warns(InputWarning, match="reopened"):
        assert dg.design_survey(path=path, bearing_deg=50).design.equals(first.design)
    other = dg.design_survey((-30, 0, -29, 1))
    other.load(upload(path))
    assert other.design.equals(first.design)
    other.undo()
    assert (len(other.design), other.kept) == (48, {})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ('"seed": 0', '"seed": "x"', "damaged at “settings.seed”"),
        ('"land": null', '"land": "coast.shp"', "settings.land"),
        ('"kept"', '"kept', "damaged or cut short, at line 5"),
    ],
)
def test_a_spoilt_design_is_refused_and_left_alone(tmp_path, old, new, message):
    spoilt = (HERE / "design_v1.json").read_text("utf-8").replace(old, new)
    (tmp_path / "plan.json").write_text(spoilt, "utf-8")
    with pytest.raises(dg.DepmError, match=message):
        dg.design_survey(path=tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text("utf-8") == spoilt


@pytest.mark.filterwarnings("error")
def test_a_design_of_version_1_still_opens():
    designer = dg.design_survey(path=HERE / "design_v1.json")
    saved = json.loads((HERE / "design_v1.json").read_text("utf-8"))
    assert designer.design["station"].tolist() == saved["stations"]["station"]
    assert len(designer.kept["first"]) == 48  # 60 by 60 nautical miles, at 15 by 5
    assert designer.schedule.speed_knots == 8


def test_a_log_of_version_1_is_continued_and_one_of_version_2_opens(tmp_path):
    path = Path(shutil.copy(HERE / "sea_log_v1.jsonl", tmp_path))
    SeaLog(path).record("2-7", 12, time="2027-02-01 14:35+06:00", **TOW)
    assert path.read_bytes().startswith((HERE / "sea_log_v1.jsonl").read_bytes())
    assert SeaLog(path).survey["depth_m"].fillna(0).tolist() == [0, 70, 0]
    tow = SeaLog(HERE / "sea_log_v2.jsonl").survey.iloc[0]
    assert str(tow["time"]) == "2027-02-01 14:35:00+06:00"
    assert tow[["eggs", "stage_3", "depth_m", "temperature_c"]].tolist() == [12, 9, 70, 19.5]
    assert tow["volume_m3"] == pytest.approx(2000 * 0.04 * np.pi * 0.15**2 * 2)


def test_a_voyage_and_its_laboratory_counts_give_the_surveys_own_assessment(tmp_path):
    truth = dg.simulation.simulate_survey(grid().drop(columns="eggs"), seed=1)
    stages = truth.filter(like="stage_").set_axis(truth["station"])
    log = SeaLog(tmp_path / "v.jsonl", truth, land=None)
    for tow in truth.to_dict("records"):
        details = {name: tow[name] for name in ("time", *TOW)}
        log.record(tow["station"], stages.loc[tow["station"]].sum(), **details)
    stages[stages.any(axis=1)][::-1].to_excel(tmp_path / "lab.xlsx")
    assert log.add_counts(tmp_path / "lab.xlsx").empty
    SeaLog(log.path).to_csv(tmp_path / "results.csv")
    with collect_warnings():
        expected, *found = (
            dg.assess(survey, adults="southern_sardine", model="exposure").biomass_t.value
            for survey in (truth, log.survey, dg.read_survey(tmp_path / "results.csv"))
        )
    assert found == pytest.approx([expected] * 2, rel=1e-5)


def test_what_does_not_match_is_listed(log):
    for station, eggs in {"0-1": 4, "0-2": 40, "0-3": 0, "0-4": 7, "0-5": 0, "0-6": 3}.items():
        log.record(station, eggs, **TOW)
    log.record("1-1", 2, depth_m=70)
    log.record("1-2", True, sampler="underway")
    log.skip("1-3")
    counts = {"00 01": 4, "0-2": 20, "0-3": 1, "0-6": 0, "1-1": 2, "1-2": 5, "1-3": 1, "9-9": 1}
    table = pd.DataFrame({"Stn": list(counts), "Stage I": counts.values(), "Stage II": 0})
    assert dict(log.add_counts(table)[["station", "problem"]].values) == {
        "0-2": "40 at sea, but 20 in the laboratory",
        "0-3": "0 at sea, but 1 in the laboratory",
        "0-4": "7 at sea, but no laboratory count",
        "0-6": "3 at sea, but 0 in the laboratory",
        "1-1": "No volume or temperature",
        "1-2": "Logged as an underway sample",
        "1-3": "Skipped at sea",
        "9-9": "No such tow is in the log",
    }
    assert log.survey["eggs"].tolist() == [4, 20, 1, 7, 0, 0, 2, 1]
    assert log.survey["stage_1"].fillna(-1).tolist() == [4, 20, 1, -1, 0, 0, 2, -1]
    assert log.spawning_area_km2 == pytest.approx(log.cells.query("eggs > 0")["area_km2"].sum())
    log.clear_counts()
    assert log.survey["eggs"].tolist() == [4, 40, 0, 7, 0, 3, 2, 1]


def test_files_add_up_and_a_mended_one_replaces_itself(log, tmp_path):
    for station in ("0-1", "0-2"):
        log.record(station, 3, **TOW)
    for name, rows in (("a", "0-11,2,3"), ("b", "0-2,2,1\n0-2,3,2"), ("a", "0-1,2,3")):
        (tmp_path / f"{name}.csv").write_text(f"tube,stage,count\n{rows}\n", "utf-8")
        log.add_counts(tmp_path / f"{name}.csv", columns={"station": "tube"}, blank_counts="zero")
    assert log.mismatches.empty
    assert log.survey[["stage_2", "stage_3"]].values.tolist() == [[3, 0], [1, 2]]


def test_the_clock_is_not_trusted_for_tows_typed_in_a_rush(log):
    log.record("0-0", 1, time="now")
    assert log.survey["time"].notna().all()
    log.record("0-1", 1, time="now")
    log.record("0-2", 1, time="2020-01-01 10:00")
    with pytest.warns(MissingDataWarning, match="0-0, 0-1"):
        assert log.survey["time"].notna().tolist() == [False, False, True]


def test_slips_in_a_tow_are_refused_or_pointed_out(log):
    for eggs, details, message in (
        (2.5, {}, "whole number"),
        (1, {"flow_start": 900, "flow_end": 20}, "rolled over"),
        (1, {"time": "01/02/2027 10:00"}, "date and time"),
        (1, {"time": "2027-02-01"}, "date and time"),
        (1, {"volume_m3": 0}, "more than 0"),
    ):
        with pytest.raises(dg.DepmError, match=message):
            log.record("0-0", eggs, **details)
    assert log.entries.empty
    log.set_gear(net_diameter_m=0.3, flow_calibration=0.03)
    with pytest.warns(InputWarning, match="flowmeter ran"):
        log.record("0-0", 1, depth_m=60, flow_start=0, flow_end=20)
    with pytest.warns(InputWarning, match="1 earlier tow"):
        log.set_gear(flow_calibration=3)
