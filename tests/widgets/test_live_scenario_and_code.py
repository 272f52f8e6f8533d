import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo.errors import InputWarning, collect_warnings
from tests.widgets.live_helpers import NASTY, OPTIONS, assess, figures, grid_survey, without

TABLE = dg.Species.from_table(
    pd.DataFrame(
        [[10, 20, *range(4, 48, 4)], [20, 30, *range(3, 36, 3)]],
        columns=["from_c", "to_c", *(f"stage_{n + 1}" for n in range(10)), "hatching"],
    ),
    name='My "fish"',
)
FUNCTION = dg.Species.from_function(
    lambda c: [n * 70 / c for n in range(1, 12)], name="Sardine curve"
)
ADULTS = dg.AdultParameters(
    sex_ratio=dg.Estimate(0.5, 0.02, replicates=np.linspace(0.46, 0.54, 200)),
    spawning_fraction=dg.Estimate(0.1, 0.01, 0.08, 0.13),
    batch_fecundity=18_000,
    female_weight_g=61,
)
OUTLINE = shapely.Polygon([(149.8, -50.1), (151.7, -50.1), (151.7, -49.2), (449.5 / 3, -49.3)])
STARTS = {
    "own table": {"species": TABLE, "adults": ADULTS, "boundary": OUTLINE, "buffer_km": 2},
    "own function": {"species": FUNCTION, "model": "unstaged", "z": dg.Estimate(0.3, 0.1)},
    "bootstrap": {"adults": ADULTS, "interval": "bootstrap", "ageing": "clock"},
    "exposure": {"model": "exposure", "z_prior": dg.Estimate(0.3, 0.1), "stages": "2-9"},
    "own land": {"land": shapely.Point(151.5, -50).buffer(0.1, 64), "boundary": "concave"},
}


def edited(options):
    survey = grid_survey().assign(note=pd.array([None, "=1+1"] * 24), odd=np.inf)
    survey.loc[[13, 14], "station"] = NASTY, "007"
    survey.loc[47, "stage_2"] = np.nan
    app = dg.explore(survey, **OPTIONS | options)
    app.exclude(NASTY)
    app.move_station("007", lon=150.31, lat=-49.41)
    tow = {"depth_m": 50, "volume_m3": 9.5, "temperature_c": 21.25, "time": "2024-02-03 04:00"}
    app.add_station(f"{NASTY}2", lon=150.75, lat=-49.65, eggs={4: 9}, **tow)
    app.exclude_region(shapely.box(151.1, -50.5, 151.3, -49.75))
    app.total_region(shapely.box(149, -51, 150.7, -49), name=NASTY)
    app.set(relative_fecundity=dg.Estimate(290, 3))
    return survey, app


def run(code, **names):
    with collect_warnings():
        exec(code, names)
    return names


@pytest.mark.parametrize("start", STARTS)
def test_the_scenario_and_the_code_both_give_the_same_numbers(start, tmp_path):
    survey, app = edited(STARTS[start])
    expected = figures(app.assessment)

    names = run(app.code, survey=survey, **STARTS[start])
    assert figures(names["result"]) == expected
    assert names["totals"].equals(app.totals)
    assert "explore" not in app.code

    app.save(tmp_path / "a.json")
    again = dg.open_scenario(tmp_path / "a.json")
    assert figures(again.assessment) == expected
    assert again.assessment.edits == app.assessment.edits
    pd.testing.assert_frame_equal(again.survey, app.survey, check_like=True)
    assert figures(run(again.code)["result"]) == expected


def test_the_code_for_a_simple_edit_is_a_few_lines():
    app = dg.explore(grid_survey(), adults="southern_sardine")
    app.exclude("S12")
    assert app.code.splitlines()[-3:] == [
        "tows = survey.copy()",
        'tows = tows[~tows["station"].isin(["S12"])]',
        'result = dg.assess(tows, adults="southern_sardine")',
    ]


@pytest.mark.parametrize("names", [None, range(100, 148)])
def test_the_code_copes_with_a_projected_survey_without_text_names(names):
    survey = grid_survey().drop(columns="station").to_crs(32756).rename_geometry("place")
    survey = survey if names is None else survey.assign(station=names)
    app = dg.explore(survey, **OPTIONS)
    app.exclude(13 if names is None else 112)
    assert figures(run(app.code, survey=survey)["result"]) == figures(app.assessment)
    expected = assess(without(grid_survey(), "S12")).biomass_t.value
    assert app.assessment.biomass_t.value == pytest.approx(expected)


def test_a_version_1_scenario_opens_and_can_be_undone():
    app = dg.open_scenario(Path(__file__).parent / "scenario_v1.json")
    assert app.edits == ("Excluded S12", "Set model to quasi")
    expected = assess(without(grid_survey(), "S12"), model="quasi")
    assert app.assessment.biomass_t.value == pytest.approx(expected.biomass_t.value)
    between = assess(without(grid_survey(), "S12")).biomass_t.value
    assert app.assessment.edits[1].biomass_before_t == pytest.approx(between)
    app.undo()
    assert app.assessment.fit.model == "loglinear"


def test_a_version_2_scenario_opens_with_its_reasons_and_all_its_history():
    with collect_warnings():  # that the exposure model has been improved since, if it has
        app = dg.open_scenario(Path(__file__).parent / "scenario_v2.json")
    assert [(edit.what, edit.reason) for edit in app.assessment.edits] == [
        ("Excluded S12", "Torn net"),
        ("Loaded zones: West", ""),
    ]
    expected = assess(without(grid_survey(), "S12"), model="exposure")
    assert app.assessment.biomass_t.value == pytest.approx(expected.biomass_t.value)
    app.redo()
    assert app.edits[-1] == "Set model to quasi"
    for _ in range(4):  # three edits, and a reset
        app.undo()
    assert app.edits == ("Excluded S20",)


def test_the_area_alone_needs_only_positions_and_eggs_and_is_saved(tmp_path):
    survey = grid_survey()
    survey = survey.assign(eggs=survey.filter(like="stage_").sum(axis=1))
    survey = survey[["station", "eggs", "geometry"]]
    app = dg.explore(survey)
    app.exclude("S12", reason="Torn")
    app.total_region(OUTLINE)
    with collect_warnings():
        area = dg.spawning_area(dg.tessellate(without(survey, "S12"))).value
    app.save(tmp_path / "a.json")
    again = dg.open_scenario(tmp_path / "a.json")
    for result in (app.assessment, again.assessment, run(app.code, survey=survey)["result"]):
        assert result.spawning_area_km2.value == pytest.approx(area)
        assert result.adults is None
        assert np.isnan([result.biomass_t.value, result.p0.value]).all()
    assert list(again.totals) == ["surveyed_km2", "spawning_area_km2"]
    assert repr(app) == f"Live map: spawning area {area:,.0f} km²; edits: 2"


@pytest.fixture(scope="module")
def record():
    return json.loads((Path(__file__).parent / "scenario_v1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "version 3.*Upgrade"),
        ({"format": "other"}, "not a scenario"),
        ({"survey": {}}, "damaged"),
        ({"biomass_t": None}, "damaged"),
        ({"edits": [{"action": "exclude", "values": {"stations": ["S99"]}}]}, "no station 'S99'"),
        ({"edits": [{"action": "set", "values": {"boundary": "zones.shp"}}]}, "Choose from"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(record, tmp_path, change, words):
    (tmp_path / "bad.json").write_text(json.dumps(record | change), encoding="utf-8")
    with pytest.raises(dg.DepmError, match=f"bad.json.*{words}"):
        dg.open_scenario(tmp_path / "bad.json")


def test_half_a_file_and_no_file_are_refused(record, tmp_path):
    (tmp_path / "half.json").write_text(json.dumps(record)[:900], encoding="utf-8")
    for name, words in (("half.json", "damaged"), ("none.json", "Could not open")):
        with pytest.raises(dg.DepmError, match=words):
            dg.open_scenario(tmp_path / name)


def test_a_scenario_that_now_gives_another_number_says_so(record, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(record | {"biomass_t": 5}), encoding="utf-8")
    with pytest.warns(InputWarning, match="biomass of 5 t"):
        dg.open_scenario(tmp_path / "a.json")


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    app, path = dg.explore(grid_survey(), **OPTIONS), tmp_path / "a.json"
    app.save(path)
    before, write = path.read_bytes(), Path.write_text
    with pytest.raises(dg.DepmError, match="already exists"):
        app.save(path)

    def disk_fills(self, text, **options):
        write(self, text[:100], **options)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", disk_fills)
    with pytest.raises(dg.DepmError, match="No space"):
        app.save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_a_scenario_keeps_the_readers_warnings(tmp_path):
    survey = grid_survey()
    survey.attrs["warnings"] = said = [{"finding": "Two rows are alike.", "advice": "Look."}]
    dg.explore(survey, **OPTIONS).save(tmp_path / "s.json")
    assert dg.open_scenario(tmp_path / "s.json").assessment.survey.attrs["warnings"] == said


def test_the_code_keeps_the_mark_of_a_simulated_p0():
    survey = grid_survey().drop(columns="simulated")
    names = {"survey": survey}
    exec(dg.explore(survey, p0=dg.Estimate(80, 0, simulated=True), **OPTIONS).code, names)
    assert names["result"].simulated
