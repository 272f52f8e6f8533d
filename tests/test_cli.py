import json
import math
import os
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo._messages import give
from depm_geo.cli import main
from depm_geo.cli._voice import VOICE
from tests.assessment.surveys import AREA_KM2, BIOMASS_T, paper_survey
from tests.report.areas import CELL_KM2
from tests.report.areas import tows as cruises
from tests.spatial.grids import shape_at

ADULTS = "--sex-ratio 0.5:0.01 --spawning-fraction 0.1 --relative-fecundity 300"
QUICK = f"assess tows.csv --model quasi --resamples 20 {ADULTS}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dg.export(paper_survey(), "tows.csv")

    def command(line):
        monkeypatch.setattr(sys, "argv", ["depm-geo", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_json_is_all_that_is_printed(run, tmp_path):
    code, out, _ = run(f"{QUICK} --json --map m.png --report r.html --export e.gpkg")
    assert code == 0
    assert json.loads(out)["biomass_t"]["value"] == pytest.approx(BIOMASS_T, rel=1e-3)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert {"r.html", "e.gpkg"} <= {path.name for path in tmp_path.iterdir()}


def test_columns_one_survey_of_two_and_a_boundary_file(run):
    table = pd.read_csv("tows.csv").rename(columns={"volume_m3": "vf"})
    pd.concat([table.assign(leg=1), table.assign(leg=2, vf=5)]).to_csv("tows.csv", index=False)
    half = shape_at(shapely.box(-40, -80, 0, 80))
    gpd.GeoDataFrame(geometry=[half], crs=4326).to_file("half.geojson")
    _, out, _ = run(f"{QUICK} --json --column volume_m3=vf --where leg=2 --boundary half.geojson")
    record = json.loads(out)
    assert record["spawning_area_km2"]["value"] == pytest.approx(AREA_KM2 / 2, rel=1e-3)
    assert record["p0"]["value"] == pytest.approx(200)
    assert [source["name"] for source in record["sources"]] == ["tows.csv", "half.geojson"]


def test_a_typed_value_replaces_the_presets(run):
    _, out, _ = run("assess tows.csv --p0 100 --adults southern_sardine --sex-ratio 0.5 --json")
    expected = 100 * AREA_KM2 / (0.5 * 0.108 * 305.4)
    assert json.loads(out)["biomass_t"]["value"] == pytest.approx(expected, rel=1e-3)


def test_adults_from_a_file(run):
    dg.export(dg.datasets.adult_samples_2009(), "adults.csv")
    _, out, _ = run("assess tows.csv --p0 100 --adults adults.csv --relative-fecundity 300 --json")
    assert json.loads(out)["adults"]["spawning_fraction"]["value"] == pytest.approx(0.1557, 1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("assess tows.csv", "Say which adults"),
        (f"assess {ADULTS}", "Give a FILE"),
        (f"assess absent.csv {ADULTS}", "absent.csv"),
        (f"{QUICK} --z 0,5", "decimal point"),
        (f"{QUICK} --column lon", "NAME=VALUE"),
        (f"{QUICK} --stages one", "--stages takes numbers"),
        (f"{QUICK} --map map.doc", ".png"),
        (f"{QUICK} --export tows.csv", "already exists"),
        (f"{QUICK} --export tows.csv --overwrite", "one of the inputs"),
        (f"{QUICK} --export e.pdf", ".gpkg"),
    ],
)
def test_bad_input_gives_one_message(run, line, message):
    code, out, err = run(line)
    assert (code, out) == (1, "")
    assert message in err


def test_check_passes_a_clean_file_and_lists_a_spoiled_ones_rows(run):
    assert run("check tows.csv")[0] == 0
    table = pd.read_csv("tows.csv")
    table.loc[3, "volume_m3"], table.loc[9, "stage_2"] = 0, -1
    table.to_csv("tows.csv", index=False)
    code, out, _ = run("check tows.csv")
    assert code == 1
    assert "row 5" in out.lower() and "row 11" in out.lower()


def test_a_cure_is_given_as_an_option_that_works(run):
    table = pd.read_csv("tows.csv")
    pd.concat([table.assign(Period=1), table.assign(Period=2)]).to_csv("tows.csv", index=False)
    assert "as in --where Period=1." in run("check tows.csv")[1]
    assert "--where Period=1 --where Period=2." in run(QUICK)[2]
    assert run("check tows.csv --where Period=1")[0] == 0


@pytest.mark.parametrize(
    ("function", "options", "typed"),
    [
        ("read_survey", {"columns": {"depth_m": "Tow depth"}}, '--column "depth_m=Tow depth"'),
        ("read_survey", {"columns": {"eggs": None}}, '--column "eggs="'),
        ("read_survey", {"missing": [-9, -999]}, "--missing=-9 --missing=-999"),
        ("read_survey", {"dayfirst": False}, "--monthfirst"),
        ("read_survey", {"check_positions": False}, "--no-check-positions"),
        ("read_survey", {"blank_counts": "zero"}, "--blank-counts zero"),
        ("read_survey", {"where": ...}, "--where"),
        ("read_survey", {"columns": {"eggs": "$(name)"}}, "--column eggs=YOURS"),
        ("read_survey", {"where": {"`name`": 1}}, "--where YOURS=1"),
        ("read_adults", {"columns": {"sex": "Sexo"}}, "--adult-column sex=Sexo"),
        ("read_adults", {"codes": {"sex": {"F": [2, 4]}}}, "--code sex:F=2 --code sex:F=4"),
        ("adult_parameters", {"days": [1, 2]}, "--pof-days 1,2"),
        ("assess", {"model": "fixed_z", "z": 0.3}, "--model fixed_z and --z 0.3"),
        ("assess", {"stages": [2, 3]}, "--stages 2,3"),
        ("assess", {"land": None}, "--land none"),
        ("assess", {"area_weighted": False}, "--no-area-weighted"),
        ("export", {"overwrite": True}, "--overwrite"),
    ],
)
def test_keywords_as_options(function, options, typed):
    assert give(to=function, **options).worded(VOICE) == f"Give {typed}."


def test_another_functions_option_is_not_taken_for_a_flag():
    cure = give(to="read_polygons", crs="EPSG:28353", otherwise="Mend the file.")
    assert cure.worded(VOICE) == "Mend the file."


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (QUICK, "Error: Bad. Give --model gam. Give --land none.\n"),
        ("area tows.csv", "Error: Bad. Give --land none.\n"),
    ],
)
def test_a_command_advises_only_its_own_flags(run, monkeypatch, line, said):
    def refuse(*_, **__):
        raise dg.DepmError("Bad.", give(to="assess", model="gam"), give(to="assess", land=None))

    monkeypatch.setattr(dg, "assess", refuse)
    monkeypatch.setattr(dg, "assess_area", refuse)
    assert run(line)[2].endswith(said)


def test_template_is_not_written_over(run):
    assert run("template")[0] == 0
    assert "volume_m3" in pd.read_excel("survey.xlsx", engine="openpyxl").columns
    assert run("template")[0] == 1


def test_output_survives_a_windows_code_page_and_control_characters(run):
    survey = paper_survey()
    survey.loc[31, ["station", "stage_3"]] = "A\x1b]0;title\x07", 5
    dg.export(survey, "tows.csv", overwrite=True)
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "depm_geo", *QUICK.split()]
    out = subprocess.check_output(command, env=environment).decode("utf-8")
    assert "F′" in out and "title" in out and "\x1b" not in out


def test_each_option_reaches_its_model(run):
    job = f"assess tows.csv {ADULTS} --json --resamples 0"
    record = json.loads(run(f"{job} --model quasi --stages 2-9")[1])
    assert record["biomass_t"]["value"] == pytest.approx(BIOMASS_T, rel=1e-3)
    record = json.loads(run(f"{job} --model unstaged --z 0 --hatching-days 2")[1])
    eggs_per_m2 = 100 * (math.exp(-0.5 * 10 / 24) + math.exp(-0.5 * 27.4 / 24))
    assert record["p0"]["value"] == pytest.approx(eggs_per_m2 / 2)
    record = json.loads(run(f"{job} --model exposure --z-prior 0.3:0.00001")[1])
    assert record["z"]["value"] == pytest.approx(0.3, abs=1e-3)
    assert "give --model fixed_z" in run(f"{job} --z 0.3")[2]


def test_the_area_alone_for_one_cruise_and_for_many(run, tmp_path):
    table = pd.read_csv("tows.csv")[["lon", "lat", "stage_3"]].rename(columns={"stage_3": "eggs"})
    table["eggs"] = (table.eggs > 0) * 2
    west = table.assign(eggs=table.eggs * (table.lon < 90))
    pd.concat([table.assign(cruise="A"), west.assign(cruise="B")]).to_csv("all.csv", index=False)
    code, out, _ = run("area all.csv --export areas.csv")
    assert code == 0 and "3,600" in out
    areas = pd.read_csv("areas.csv").spawning_area_km2
    assert areas.tolist() == pytest.approx([AREA_KM2, AREA_KM2 / 2], rel=1e-3)
    assert "as in --where cruise=A" in run("area all.csv --map m.png")[2]

    half = shape_at(shapely.box(-40, -80, 0, 80))
    gpd.GeoDataFrame({"name": ["west"]}, geometry=[half], crs=4326).to_file("z.geojson")
    _, out, _ = run("area all.csv --where cruise=A --map m.png --zones z.geojson --json")
    record = json.loads(out)
    assert record["spawning_area_km2"]["value"] == pytest.approx(AREA_KM2, rel=1e-3)
    assert record["zones"][0]["spawning_area_km2"] == pytest.approx(AREA_KM2 / 2, rel=1e-3)
    assert (tmp_path / "m.png").exists()


def test_a_table_of_areas_says_that_its_water_differs(run):
    cruises().to_csv("all.csv", index=False)
    _, out, _ = run("area all.csv --by cruise --land none")
    assert out.splitlines()[-1].endswith("on the same water, add --series.")
    assert "filled_km2" not in out


def test_what_needs_cells_gives_the_series(run, tmp_path):
    cruises().to_csv("all.csv", index=False)
    code, out, err = run("area all.csv --by cruise --land none --json --export a.nc --map m.png")
    assert code == 0
    seen = [row["seen_km2"] / CELL_KM2 for row in json.loads(out)["surveys"]]
    assert seen == pytest.approx([3, 6, 5], rel=1e-3)
    assert "give --least-coverage 0.5." in err
    assert {"a.nc", "m.png"} <= {path.name for path in tmp_path.iterdir()}


def test_several_files_and_a_choice_of_years(run):
    for year, tows in cruises().groupby("cruise"):
        tows.drop(columns="cruise").to_csv(f"{year}.csv", index=False)
    _, out, err = run("area 2001.csv 2002.csv 2003.csv --land none --years 1990,2000-2002")
    assert out.startswith("2 surveys on the same 2,954 km² of water")
    assert "Left out 2003. It is of another year." in err


def test_months_may_pass_new_year(run):
    tows = cruises()
    month = tows["cruise"].map({2001: "12", 2002: "02", 2003: "03"})
    tows.assign(date=tows["cruise"].astype(str) + "-" + month + "-20").to_csv("a.csv", index=False)
    record = json.loads(run("area a.csv --by cruise --land none --months 11-2 --json")[1])
    assert [row["date"] for row in record["surveys"]] == ["2001-12-20", "2002-02-20"]


@pytest.mark.parametrize(
    "typed", ["--months 13", "--months May", "--years 2003-2001", "--least-coverage 50"]
)
def test_a_bad_choice_of_surveys_names_its_flag(run, typed):
    code, _, err = run(f"area tows.csv {typed}")
    assert code == 1
    assert err.startswith(f"Error: {typed.split()[0]} ")
