import base64
import io
import re
from pathlib import Path

import pandas as pd
import pytest

import depm_geo as dg
from tests.design.plans import grid

pytestmark = pytest.mark.filterwarnings("ignore:The clock's time")
ADULTS = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=400)


@pytest.fixture
def app(tmp_path):
    log = dg.at_sea(tmp_path / "v.jsonl", grid(), p0=100, adults=ADULTS, land=None)
    log.widget  # noqa: B018
    yield log
    log.close()


def enter(app, text, *, ahead=False):
    """As the browser does it: the key first, then the text."""
    app._view.form._answered_at += 60 if ahead else -60  # however fast this machine is
    box = app._view.form.eggs
    box._handle_custom_msg({"event": "submit"}, [])
    box.value = text


def results(app):
    return dict(dg.design.SeaLog(app.path).survey[["station", "eggs"]].values)


def test_a_typed_count_is_saved_and_the_page_moves_on(app):
    view = app._view
    enter(app, "12")
    assert results(app) == {"0-0": 12}
    assert app.biomass_t.value == pytest.approx(100 * 300 / 20, rel=1e-3)
    assert f"{app.biomass_t.value:,.0f}" in view.summary.value
    assert "1, with 2 proposed" in view.summary.value
    assert (view.form.station.value, view.form.eggs.value) == ("0-0 W1", "")
    assert "5.4 nm on 270°" in view.form.about.value


def test_leaving_the_box_saves_nothing_and_a_double_click_saves_once(app):
    form = app._view.form
    form.eggs.value = "7"
    assert results(app) == {}
    form.buttons["Save"].click()
    form.buttons["No eggs"].click()
    form._pressed = "No eggs", float("inf")  # however slow this machine is
    form.buttons["No eggs"].click()
    assert results(app) == {"0-0": 7, "0-0 W1": 0}


def test_counts_typed_while_the_kernel_is_busy_are_not_run_together(app):
    form = app._view.form
    enter(app, "1")
    enter(app, "12", ahead=True)
    assert "run together" in app._view.page.message
    enter(app, form.eggs.value + "3")
    assert results(app) == {"0-0": 1}
    enter(app, "2")
    assert results(app) == {"0-0": 1, "0-0 W1": 2}


@pytest.mark.parametrize("label", ["Eggs", "No eggs", "Skip"])
def test_a_typed_count_is_not_lost_to_another_button(app, label):
    form = app._view.form
    form.eggs.value = "7"
    assert "Not saved yet" in app._view.page.message
    form.buttons[label].click()
    assert (len(app.entries), form.eggs.value) == (0, "7")


@pytest.mark.parametrize(
    ("box", "text"),
    [
        ("eggs", "1,250"),
        ("eggs", "-1"),
        ("eggs", "2.5"),
        ("bottom_depth_m", "deep"),
        ("temperature_c", "68"),
        ("flow_end", "500"),
        ("time", "25:10"),
        ("position", "90 E, 35 S"),
        ("position", "35.5, 89.6"),
        ("station", "nowhere"),
    ],
)
def test_a_refused_entry_says_why_and_keeps_what_was_typed(app, box, text):
    form = app._view.form
    form.eggs.value = "3"
    boxes = {"eggs": form.eggs, "station": form.station, **vars(form.tow), **form.tow.numbers}
    boxes[box].value = text
    form.buttons["Save"].click()
    assert "depm-error" in app._view.page._line.value
    assert "fault" not in app._view.page.message
    assert "_" not in app._view.page.message
    assert results(app) == {}
    assert boxes[box].value == text
    assert form.eggs.value


def test_a_station_clicked_on_the_map_can_be_corrected_or_withdrawn(app):
    view, form = app._view, app._view.form
    form.tow.position.value, form.tow.numbers["bottom_depth_m"].value = "35 33.0 S, 89 36.0 E", "80"
    enter(app, "12")
    view._click(89.6, -35.55)
    assert "Entered: 12 eggs" in form.about.value
    enter(app, "0")
    assert view.page.message.startswith("Corrected 0-0: 0 eggs.")
    row = app.survey.iloc[0]
    assert (row["eggs"], row["bottom_depth_m"], row.geometry.y) == (0, 80, -35.55)
    view._click(89.6, -35.55)
    form.buttons["Withdraw"].click()
    assert results(app) == {}


def test_the_rule_is_edited_on_the_page_and_kept_in_the_log(app):
    view = app._view
    enter(app, "1")
    view.rule.sides.value = False
    assert "1, with 1 proposed" in view.summary.value
    view.rule.boxes["empty_samples"].value = "0"
    assert view.rule.boxes["empty_samples"].value == "1"
    view.rule.boxes["max_distance_km"].value = "5"
    assert view.form.station.value == "0-1"
    assert dg.at_sea(app.path).rule == dg.design.AdaptiveRule(sides=False, max_distance_km=5)


def test_saved_results_read_back_as_a_survey_and_names_stay_text(app):
    app.record("<b>x", 3, position=(90.2, -35.2))
    app.record("2-3", True, sampler="underway")
    app._view.tabs.buttons.value = "Log"
    assert "&lt;b&gt;x" in app._view.log.value
    app._view._save_csv()
    file = io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', app._view.page._line.value)[1]))
    file.name = "results.csv"
    back = dg.read_survey(file)[["station", "eggs", "role", "sampler"]].values.tolist()
    assert back == [["2-3", 1, "core", "underway"], ["<b>x", 3, "adaptive", "net"]]
    app._view._save_gpx()
    assert "to_do.gpx" in app._view.page.message


def test_a_biomass_needs_p0_and_adults(tmp_path):
    for options in ({"p0": 80}, {"p0": -1, "adults": ADULTS}):
        with pytest.raises(dg.DepmError):
            dg.at_sea(tmp_path / "v.jsonl", grid(), **options)
    assert not list(tmp_path.iterdir())
    app = dg.at_sea(tmp_path / "v.jsonl", grid().assign(simulated=True))
    app.widget  # noqa: B018
    assert "Simulated data" in app._view.summary.value
    assert "biomass" not in app._view.summary.value
    app.close()


def test_a_tows_details_are_typed_and_survive_a_correction(app):
    view, tow = app._view, app._view.form.tow
    view.gear.boxes["timezone"].value = "+06:00"
    tow.time.value = "2020-02-01 23:10"
    for name, text in {"depth_m": "70", "flow_start": "100", "flow_end": "2100"}.items():
        tow.numbers[name].value = text
    view.gear.boxes["net_diameter_m"].value = "0.4"  # which leaves what is typed
    enter(app, "12")
    assert "1: see Log" in view.summary.value
    view.gear.boxes["flow_calibration"].value = "0.05"
    view.form.pick("0-0")
    tow.numbers["temperature_c"].value = "19.5"
    enter(app, "13")
    assert "see Log" not in view.summary.value
    assert tow.first_used() is None
    tow.time.value = "0025"
    enter(app, "0")
    survey = app.survey
    assert survey["time"].astype(str).tolist() == [
        "2020-02-01 23:10:00+06:00",
        "2020-02-02 00:25:00+06:00",
    ]
    measures = survey.loc[0, ["eggs", "depth_m", "volume_m3", "temperature_c"]].tolist()
    assert measures == pytest.approx([13, 70, 100 * 0.04 * 3.14159, 19.5], rel=1e-5)


def test_the_laboratorys_file_is_joined_on_the_page(app):
    view = app._view
    app.record("2-3", 4, depth_m=70, volume_m3=10, temperature_c=20)
    view.tabs.buttons.value = "Laboratory"
    view.laboratory.upload.receive("lab.csv", b"Station;Stage 1;Stage 2\n2-3;1;3\n<b>9;0;2\n")
    assert app.survey["stage_2"].tolist() == [3]
    assert "1 to check" in view.laboratory.report.value
    assert "&lt;b&gt;9" in view.laboratory.report.value
    gappy = "station,stage_1,stage_2\n" + "".join(f"2-{n},,4\n" for n in range(6)) + "2-6,1,"
    view.laboratory.upload.receive("lab.csv", gappy.encode())
    assert "“A blank cell is: no eggs”" in view.page.message
    view.laboratory.blanks.value = "no eggs"
    view.laboratory.upload.receive("lab.csv", gappy.encode())
    assert app.survey.loc[0, ["stage_1", "stage_2"]].tolist() == [0, 4]


def test_what_is_wrong_with_the_laboratorys_file_is_said_in_the_pages_terms(app):
    view, panel = app._view, app._view.laboratory
    app.record("2-3", 4)
    panel.upload.receive("lab.csv", b"Station,Early,Late\n2-3,1,3\n")
    assert "columns stage_1, stage_2" in view.page.message
    assert "=" not in view.page.message
    others = "".join(f"9-{n},anchovy,7\n" for n in range(6))
    mixed = f"Station,Species,Stage 1\n2-3,anchovy,9\n2-3,sardine,4\n{others}".encode()
    panel.upload.receive("lab.csv", mixed)
    assert "“Only rows where: Species is anchovy”" in view.page.message
    panel.where.value = "Species is sardine"
    panel.upload.receive("lab.csv", mixed)
    assert (view.page.message, app.survey["stage_1"].tolist()) == ("", [4])
    assert app.mismatches["station"].tolist() == ["2-3"]  # which has no depth


def test_the_map_follows_the_station_in_the_form(app, monkeypatch):
    followed = []
    monkeypatch.setattr(app._view.base, "keep_in_view", lambda *at: followed.append(at))
    enter(app, "0")
    assert followed == [tuple(grid().geometry[1].coords[0])]


@pytest.fixture
def reopen(app):
    """The page as a new kernel shows it."""
    opened = []

    def again():
        opened.append(dg.at_sea(app.path, land=None))
        opened[-1].widget  # noqa: B018
        return opened[-1]

    yield again
    for each in opened:
        each.close()


def typed(app):
    form = app._view.form
    return form.station.value, {name: box.value for name, box in form._boxes.items() if box.value}


def files(app):
    return sorted(file.name for file in app.path.parent.iterdir())


def test_a_half_typed_tow_outlives_the_kernel_and_goes_once_it_is_logged(app, reopen):
    form = app._view.form
    form.tow.numbers["depth_m"].value, form.eggs.value = "70", "12"
    form.station.value = "2-3"
    app._view.rule.sides.value = False
    again = reopen()
    assert typed(app) == typed(again) == ("2-3", {"depth_m": "70", "eggs": "12"})
    assert "not saved yet" in again._view.form.about.value
    assert results(app) == {}
    again._view.form.buttons["Save"].click()
    assert (results(app), files(app)) == ({"2-3": 12}, ["v.jsonl"])
    assert typed(again) == ("2-4", {})


def test_a_half_typed_correction_and_a_new_tow_are_kept_apart(app, reopen):
    app.record("0-0", 0, depth_m=450, volume_m3=9)
    form = app._view.form
    form.pick("3-3")
    form.tow.numbers["temperature_c"].value = "19"
    form.pick("0-0")
    assert typed(app) == ("0-0", {"depth_m": "450", "volume_m3": "9"})
    form.tow.numbers["depth_m"].value, form.tow.numbers["volume_m3"].value = "45", ""
    again = reopen()
    assert typed(again) == ("0-0", {"depth_m": "45"})
    assert again.survey["depth_m"].tolist() == [450]
    enter(again, "0")
    assert again.survey.filter(regex="_m|_c").dropna(axis=1).to_dict("list") == {"depth_m": [45]}
    assert typed(again) == ("3-3", {"temperature_c": "19"})


def test_a_draft_lapses_when_its_tow_is_logged_elsewhere(app, reopen):
    app._view.form.tow.numbers["depth_m"].value = "70"
    dg.design.SeaLog(app.path).record("0-0", 0)
    assert typed(reopen()) == ("0-1", {})
    assert files(app) == ["v.jsonl"]


def test_a_second_window_leaves_the_first_ones_draft(app, reopen):
    other = reopen()
    app._view.form.tow.numbers["depth_m"].value = "70"
    other._view.form.pick("4-4")
    other._view.form.tow.numbers["depth_m"].value = "30"
    enter(other, "0")
    assert typed(reopen()) == ("0-0", {"depth_m": "70"})


def test_a_stored_draft_opens_and_a_spoilt_one_stops_nothing(app, reopen):
    draft, sample = app._view.form._drafts.path, Path(__file__).with_name("tow_draft_v1.json")
    draft.write_bytes(sample.read_bytes())
    assert typed(reopen()) == ("2-3", {"time": "14:35", "depth_m": "70", "eggs": "12"})
    draft.write_bytes(sample.read_bytes()[:90])
    assert "could not be put back" in reopen()._view.page.message
    draft.unlink()
    draft.mkdir()
    app._view.form.tow.numbers["depth_m"].value = "70"
    assert "may be lost" in app._view.page.message
    enter(app, "3")
    assert results(app) == {"0-0": 3}


def test_undo_and_redo_say_what_they_did_and_leave_what_is_typed(app):
    view = app._view
    assert (view.undo.disabled, view.redo.disabled) == (True, True)
    enter(app, "0")
    view.form.tow.numbers["depth_m"].value = "70"
    view.undo.click()
    assert view.page.message == "Undone: 0-0, 0 eggs. Redo puts it back."
    assert (results(app), typed(app)) == ({}, ("0-1", {"depth_m": "70"}))
    assert (view.undo.disabled, view.redo.disabled) == (True, False)
    view.redo.click()
    assert results(app) == {"0-0": 0}
    view.tabs.buttons.value = "Log"
    assert "undone: 0 eggs" in view.log.value


def test_refusals_name_the_pages_own_boxes_and_no_other_tabs(app):
    view = app._view
    view.gear.boxes["net_diameter_m"].value = "30"
    assert view.page.message == "“Net mouth, m” must be at most 5, not 30."
    corners = pd.DataFrame({"lon": [89, 91, 91], "lat": [-36, -36, -34]})
    for upload, table in (
        (view.rule.upload, corners),
        (view.laboratory.upload, pd.DataFrame({"station": ["0-0"], "stage_1": [2]})),
    ):
        with pd.ExcelWriter(book := io.BytesIO()) as sheets:
            for name in ("Leg 1", "Leg 2"):
                table.to_excel(sheets, sheet_name=name, index=False)
        upload.receive("legs.xlsx", book.getvalue())
        assert "Leg 2" in view.page.message
        assert ("“Sheet" in view.page.message) == (upload is view.laboratory.upload)


def test_the_form_saves_an_underway_count_with_its_volume(app):
    form = app._view.form
    form.eggs.value = "37"
    form.buttons["Count"].click()
    assert results(app) == {}
    form.tow.numbers["volume_m3"].value = "12"
    form.buttons["Count"].click()
    saved = app.survey[["eggs", "volume_m3", "sampler"]].values.tolist()
    assert saved == [[37, 12, "underway"]]
