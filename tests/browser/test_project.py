import html
import http.client
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import depm_geo as dg
from benchmarks._app import run_app
from depm_geo.errors import collect_warnings

BOUNDS = {"West": 150, "South": -50.3, "East": 151.2, "North": -50}
EXCLUDED = 5


def tows_of(design):
    """Simulated results for the planned stations, with eggs at all but the last two."""
    n = np.arange(len(design))
    counts = np.random.default_rng(3).poisson(9 * np.exp(-0.1 * np.arange(10)), (len(n), 10))
    counts[-2:] = 0
    stages = {f"stage_{stage + 1}": column for stage, column in enumerate(counts.T)}
    time = pd.Timestamp("2025-02-01 06:00+10:00") + pd.to_timedelta(4 * n, "h")
    measures = {"depth_m": 60.0, "volume_m3": 10.0 + n, "temperature_c": 19 + n / 10}
    return design[["station", "transect", "geometry"]].assign(**stages, **measures, time=time)


def log_tows(screen, tows):
    for tow in tows.to_dict("records"):
        screen.type("Station", tow["station"])
        screen.expect(".depm-next", ", core")
        screen.type("Time", f"{tow['time']:%Y-%m-%d %H:%M}+10:00")
        screen.type("Tow depth, m", f"{tow['depth_m']:g}")
        screen.type("or Volume, m³", f"{tow['volume_m3']:g}")
        screen.type("Water, °C", f"{tow['temperature_c']:g}")
        screen.type("Eggs in the net", str(sum(tow[f"stage_{n}"] for n in range(1, 11))))
        screen.expect(".depm-step .depm-message", f"Saved {tow['station']}")


def test_from_an_empty_project_to_a_catch_limit_with_the_kernel_killed_midway(stage, tmp_path):
    with collect_warnings():
        design = dg.design_survey(tuple(BOUNDS.values())).design
        tows = tows_of(design)
        whole, edited = (
            dg.assess(survey, adults="southern_sardine", model="exposure")
            for survey in (tows, tows.drop(index=EXCLUDED))
        )
        table = dg.biomass.add_assessment(dg.datasets.southern_stock(), edited)
        series = dg.time_series(table, p0="annual", adults="annual")
        rules = dg.biomass.HarvestRules.preset("southern_sardine")
        rules = rules.replace(reference_points_t=rules.reference_points_t | {"limit": 2000})
        advice = dg.harvest_advice(biomass_t=series, tier=2, rules=rules)
    assert advice.catch_t == pytest.approx(0.15 * edited.biomass_t.value)
    before, after = (f"{result.biomass_t.value:,.0f}" for result in (whole, edited))
    catch = dg.estimate.format_number(advice.catch_t)
    tows.filter(regex="station|stage").to_csv(counts := tmp_path / "laboratory.csv", index=False)

    with run_app(stage, tmp_path / "bight") as app, app.visit() as screen:
        page = screen.page
        screen.step("Plan")
        screen.press("Start a plan")
        screen.press("Region")
        screen.control("Stop at the shelf edge").click()
        for side, degrees in BOUNDS.items():
            screen.type(side, str(degrees))
        screen.press("Use bounds")
        screen.step("Take to sea")
        log_tows(screen, tows[:4])

        assert app.kill_kernels() == 1
        page.locator(".depm-project.jupyter-widgets-disconnected").wait_for()
        page.reload()
        log_tows(screen, tows[4:])
        screen.press("Laboratory")
        screen.upload("Load counts", counts)
        screen.expect(".depm-laboratory", "Everything matches")
        screen.step("Assess these tows")
        screen.choose("Adults", "Preset: southern sardine")
        screen.press("Explore")
        screen.expect(".depm-value", before)
        screen.wait_for_map()
        screen.click(design.geometry.x[EXCLUDED], design.geometry.y[EXCLUDED])
        screen.expect(".depm-value", after)

        screen.step("Add to the series")
        screen.press("Use the published series")
        screen.expect(".depm-step .depm-table", "1998")
        screen.step("Advise on the catch")
        screen.choose("Tier", "2")
        screen.type(page.locator(".depm-rules .depm-column input").nth(1), "2000")
        screen.expect(".depm-value", catch)
        screen.expect(".depm-advice", after)
        with page.expect_download() as saving:
            screen.step("Download the report")
        report = html.unescape(re.sub("<[^>]*>", " ", saving.value.path().read_text("utf-8")))
        for text in (catch, before, after, f"Excluded {design['station'][EXCLUDED]}", "1998"):
            assert text in report
        assert (screen.blocked, screen.errors) == ([], [])

        address = urlsplit(app.url)
        stranger = http.client.HTTPConnection(address.hostname, address.port)
        stranger.request("GET", "/")
        answer = stranger.getresponse()
        assert (address.hostname, answer.status) == ("127.0.0.1", 302)
        assert answer.getheader("Location").startswith("/login")
        stranger.close()

    with collect_warnings():
        kept = dg.project(tmp_path / "bight").advice
    for name in ("catch_t", "catch_low_t", "catch_high_t"):
        assert getattr(kept, name) == pytest.approx(getattr(advice, name), rel=1e-6)


def test_a_project_follows_a_log_that_changes_behind_its_page(stage, tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "release" / "project_0.2.0", tmp_path / "p"
    )
    with run_app(stage, folder) as app, app.visit() as screen:
        screen.expect(".depm-value", "4,438")  # it was saved with 7,080 t, before a correction
        screen.expect(".depm-bar .depm-message", "the biomass from 70,799 to 44,380 t")
        screen.expect(".depm-summary", "Simulated voyage")

        with collect_warnings():
            excluded = dg.project(folder).assessment("Simulated voyage").excluded_tows
            log = dg.design.SeaLog(next(folder.glob("surveys/*/voyage.jsonl")))
            log.withdraw(excluded["station"].item())
        screen.step("Assess")
        screen.expect(".depm-simulated", "OUT OF DATE")
        screen.wait_for_map()
        screen.step("Bring up to date")
        screen.expect(".depm-bar .depm-message", "These were dropped")
        screen.wait_for_map()
        screen.step("Advice")
        screen.expect(".depm-value", "4,438")  # that tow was left out already
        expect(screen.page.locator(".depm-summary")).not_to_contain_text("OUT OF DATE")

        screen.press("Add a reference point")
        screen.expect(".depm-advice", "The rules are not whole yet")
        screen.page.reload()
        screen.expect(".depm-advice", "The rules are not whole yet")
        screen.press("South Australia's rules")
        screen.expect(".depm-advice", "choose the Tier")
        screen.press("Undo")
        screen.expect(".depm-advice", "The rules are not whole yet")
        assert screen.blocked == []


def test_a_hosted_page_keeps_each_visitors_project_to_their_own_tab(show):
    binder = Path(__file__).parents[2] / "binder" / "app.ipynb"
    first = show(binder).page
    first.get_by_label("Title").fill("Confidential")
    first.keyboard.press("Enter")
    first.get_by_role("button", name="Series and proxy").first.click()
    first.get_by_text("A series of surveys").wait_for()

    second = show(binder).page
    expect(second.get_by_label("Title")).to_have_value("")
    first.reload()
    first.get_by_text("A series of surveys").wait_for()
    first.get_by_role("button", name="Project", exact=True).click()
    expect(first.get_by_label("Title")).to_have_value("Confidential")
    expect(second.get_by_label("Title")).to_have_value("")
