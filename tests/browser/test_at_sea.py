import os
import signal

from playwright.sync_api import expect

import depm_geo as dg
from benchmarks._app import run_app
from tests.design.plans import grid

OPEN = """
import os, pathlib
import depm_geo as dg
pathlib.Path("kernel.pid").write_text(str(os.getpid()))
adults = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=400)
dg.at_sea("voyage.jsonl", p0=100, adults=adults)
"""


def test_results_typed_at_sea_outlive_a_killed_kernel(show, stage):
    design = grid()
    dg.design.SeaLog(stage.folder / "voyage.jsonl", design)
    screen = show(OPEN)

    def enter(text):
        screen.page.wait_for_timeout(500)  # a count typed faster than a person's is refused
        screen.page.locator(".depm-eggs input").press_sequentially(text)
        screen.page.keyboard.press("Enter")

    screen.page.get_by_label("Tow depth").fill("70")
    screen.page.get_by_label("Water, °C").fill("19.5")
    enter("125")
    screen.expect(".depm-message", "Saved 0-0: 125 eggs.")
    screen.expect(".depm-value", "1,500")  # 100 × 300 km² / 20
    screen.expect(".depm-next", "Next, adaptive")
    screen.expect(".depm-summary", "1, with 2 proposed")
    screen.press("Eggs")
    screen.expect(".depm-message", "Saved 0-0 W1: eggs, underway.")
    screen.expect(".depm-value", "3,000")
    enter("lots")
    screen.expect(".depm-error", "must be a number")
    assert (screen.errors, screen.blocked) == ([], [])

    kernel = int((stage.folder / "kernel.pid").read_text())
    os.kill(kernel, getattr(signal, "SIGKILL", signal.SIGTERM))  # on Windows SIGTERM is as abrupt
    screen = show(OPEN)
    screen.expect(".depm-value", "3,000")
    assert screen.page.get_by_label("Station").input_value() == "0-0 W2"
    assert screen.page.locator(".leaflet-cells-pane path").count() == 2
    screen.click(design.geometry.x[0], design.geometry.y[0])
    screen.expect(".depm-next", "Entered: 125 eggs")
    enter("0")
    screen.expect(".depm-message", "Corrected 0-0: 0 eggs.")
    screen.expect(".depm-value", "1,500")
    corrected = dg.design.SeaLog(stage.folder / "voyage.jsonl").entries.iloc[-1]
    assert corrected[["eggs", "depth_m", "temperature_c"]].tolist() == [0, 70, 19.5]


def test_a_half_typed_tow_outlives_a_change_of_step_and_a_reload_and_is_undone(stage, tmp_path):
    grid().to_file(stations := tmp_path / "stations.geojson")
    survey = tmp_path / "bight" / "surveys" / "stations"

    def logged():
        return dg.design.SeaLog(survey / "voyage.jsonl").survey

    with run_app(stage, tmp_path / "bight") as app, app.visit() as screen:
        page = screen.page
        screen.step("At sea")
        screen.upload("Open stations or a sea log", stations)
        screen.type("Station", "2-3")
        screen.expect(".depm-next", "To do")
        screen.control("Tow depth, m").fill("70")
        screen.control("Water, °C").fill("19.5")  # and the cursor stays there
        screen.step("Plan")
        page.get_by_text("Plan a survey").wait_for()
        screen.step("At sea")
        expect(screen.control("Water, °C")).to_have_value("19.5")

        assert app.kill_kernels() == 1
        page.reload()
        screen.expect(".depm-next", "not saved yet")
        for label, text in {"Station": "2-3", "Tow depth, m": "70", "Water, °C": "19.5"}.items():
            expect(screen.control(label)).to_have_value(text)
        assert logged().empty
        screen.type("Eggs in the net", "12")
        screen.expect(".depm-step .depm-message", "Saved 2-3: 12 eggs")
        assert logged()[["eggs", "depth_m", "temperature_c"]].values.tolist() == [[12, 70, 19.5]]
        assert not list(survey.glob("*draft*"))

        page.keyboard.press("Control+z")
        screen.expect(".depm-step .depm-message", "Undone: 2-3, 12 eggs")
        assert logged().empty
        screen.press("Redo")
        screen.expect(".depm-value", "300")
        assert (screen.blocked, screen.errors) == ([], [])
