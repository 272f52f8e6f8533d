import json
import re

import shapely

import depm_geo as dg
from depm_geo.estimate import format_cv

REGION = (143, -40.4, 145.4, -39)


def test_a_survey_is_designed_with_the_mouse(show, tmp_path):
    screen = show(f"import depm_geo as dg\ndg.design_survey({REGION})")
    page, twin = screen.page, dg.design_survey(REGION)

    def expect_twin():
        screen.expect(".depm-summary", f"{twin.schedule.distance_km:,.0f} km")
        screen.expect(".depm-area-error", format_cv(twin.expected_area))
        dots = page.locator("path.depm-tows").get_attribute("d").count("M")
        assert dots == len(twin.design)

    expect_twin()
    for slider, value in ((".depm-bearing_deg", "30"), (".depm-transect_spacing", "20")):
        page.locator(f"{slider} .widget-readout").fill(value)
        page.keyboard.press("Enter")
    twin.set(bearing_deg=30, transect_spacing_nm=20)
    expect_twin()

    station = twin.design.set_index("station").geometry["T05-08"]
    screen.hover(station.x, station.y)
    screen.expect(".depm-card", "T05-08")
    screen.drag_handle((station.x, station.y), (station.x + 0.15, station.y))
    screen.expect(".depm-message", re.compile(r"Moved T05 by 1[01]\.\d km"))  # 12.9 km × cos 30°
    screen.press("Undo")
    expect_twin()

    with page.expect_download() as download:
        screen.press("Save GPX")
    twin.schedule.to_gpx(tmp_path / "twin.gpx")
    assert download.value.path().read_bytes() == (tmp_path / "twin.gpx").read_bytes()

    screen.press("Draw region")
    screen.draw([(144.3, -39.2), (145.3, -39.2), (145.3, -40.2), (144.3, -40.2)])
    screen.expect(".depm-summary", re.compile(r"Stations[23]\d on"))  # 9,500 km² at 343 km² each
    screen.press("Move transect")

    screen.press("Compare")
    screen.press("Keep design")
    screen.expect(".depm-tabs", "Kept: 20 × 5 nm, 30°")
    loaded = shapely.box(144.2, -40.2, 145.2, -39.4)
    (tmp_path / "region.geojson").write_text(json.dumps(loaded.__geo_interface__), "utf-8")
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files(tmp_path / "region.geojson")
    twin.set(region=loaded)
    screen.expect(".depm-summary", f"{twin.schedule.distance_km:,.0f} km")

    page.get_by_label("Stocks").select_option("20")
    screen.press("Evaluate")
    screen.expect(".depm-evaluation", re.compile("Simulated data.*20 × 5 nm.*Current.*BIOMASS"))
    assert (screen.errors, screen.blocked) == ([], [])
