import json
from pathlib import Path

import pandas as pd
import pytest
import shapely

import depm_geo as dg
from tests.widgets.live_helpers import assess, grid_survey, without

APP = Path(__file__).parents[2] / "binder" / "app.ipynb"
SCRIPT = "<script>window.ran=1</script><img src=x onerror=window.ran=1>"
BOX = shapely.box(149.8, -50.1, 151.7, -49.2)


def expect_biomass(screen, survey, **options):
    biomass = assess(survey, resamples=10_000, **options).biomass_t
    screen.expect(".depm-value", f"{biomass.value:,.0f}")
    screen.expect(".depm-under", f"95% interval: {biomass.low:,.0f} to {biomass.high:,.0f}")


def download(screen, button):
    with screen.page.expect_download() as saved:
        screen.press(button)
    return saved.value.path().read_text(encoding="utf-8")


def upload(screen, button, path):
    with screen.page.expect_file_chooser() as chooser:
        screen.page.get_by_role("button", name=button).click()
    chooser.value.set_files(path)


def pick(screen, menu, keys):
    """Choose from a menu by typing the start of a label."""
    screen.page.locator(f"{menu} select:visible").first.focus()  # a hidden one takes no keys
    screen.page.keyboard.type(keys)


@pytest.mark.parametrize("host", ["lab", "voila"])
def test_upload_then_edit_and_find_what_assess_gives(show, tmp_path, host):
    survey = grid_survey()
    survey.loc[12, "station"] = SCRIPT
    table = pd.DataFrame(survey).drop(columns=["geometry", "time"])
    table = table.assign(Long=survey.geometry.x, Lat=survey.geometry.y, Date="03/04/2024")
    table.rename(columns={"volume_m3": "Filtrado"}).to_csv(tmp_path / "tows.csv", index=False)
    outline = json.dumps(shapely.geometry.mapping(BOX))
    (tmp_path / "outline.geojson").write_text(outline, encoding="utf-8")

    screen = show(APP, host)
    page = screen.page
    upload(screen, "Upload a survey", tmp_path / "tows.csv")
    screen.expect(".depm-verdict", "dayfirst")
    pick(screen, ".depm-ask-dayfirst", "3")
    screen.expect(".depm-verdict", "48 tows, 24 with eggs")
    pick(screen, ".depm-column-volume_m3", "F")
    screen.press("Explore")
    screen.expect(".depm-error", "Choose the adult parameters")
    pick(screen, ".depm-adults", "P")
    upload(screen, "Upload a boundary", tmp_path / "outline.geojson")
    screen.expect(".depm-message", "outline.geojson")
    screen.press("Explore")
    screen.wait_for_map()
    expect_biomass(screen, survey, boundary=BOX)

    screen.click(150.3, -49.6)
    survey = without(survey, SCRIPT)
    expect_biomass(screen, survey, boundary=BOX)
    screen.expect(".depm-card", f"{SCRIPT} (excluded)")

    screen.press("Adults")
    page.locator(".depm-spawning_fraction .noUi-handle").drag_to(
        page.locator(".depm-spawning_fraction .noUi-base")
    )
    screen.expect(".depm-panel:visible", "given")
    fraction = float(page.locator(".depm-spawning_fraction .widget-readout").inner_text())
    assert fraction == pytest.approx(0.205, abs=0.01)  # the middle of the slider
    adults = dg.AdultParameters.preset("southern_sardine").replace(
        spawning_fraction=dg.Estimate(fraction, 0.006)
    )
    expect_biomass(screen, survey, boundary=BOX, adults=adults)
    screen.press("Undo")
    expect_biomass(screen, survey, boundary=BOX)

    screen.press("Reshape boundary")
    before = page.locator(".depm-value").inner_text()
    screen.drag_handle((151.7, -50.1), (150.9, -49.75))
    page.locator(".depm-value", has_not_text=before).wait_for()
    edit = json.loads(download(screen, "Save"))["edits"][-1]
    reshaped = shapely.geometry.shape(edit["values"]["boundary"]["geojson"])
    wanted = shapely.Polygon([(150.9, -49.75), (151.7, -49.2), (149.8, -49.2), (149.8, -50.1)])
    assert reshaped.hausdorff_distance(wanted) < 0.02
    expect_biomass(screen, survey, boundary=reshaped)

    screen.drag_handle((149.8, -49.2), (151.6, -49.4))
    screen.expect(".depm-error", "crosses itself")
    expect_biomass(screen, survey, boundary=reshaped)
    assert page.locator(".depm-value").inner_text() in download(screen, "Report")

    box = page.locator(".depm-page").bounding_box()
    assert box["x"] + box["width"] <= 1366
    assert box["height"] <= (650 if host == "lab" else 768)
    assert page.evaluate("window.ran") is None
    assert (screen.blocked, screen.errors) == ([], [])


def test_a_notebook_map_across_the_date_line_moves_adds_and_draws(show, stage):
    survey = grid_survey(west=179.4)
    survey.to_pickle(stage.folder / "across.pkl")
    screen = show(
        "import depm_geo as dg, pandas as pd\n"
        "dg.explore(pd.read_pickle('across.pkl'), adults='southern_sardine')",
        "lab",
    )
    screen.click(-179.7, -49.6)
    expect_biomass(screen, without(survey, "S28"))
    screen.press("Edits")

    screen.press("Move")
    screen.expect(".depm-message", "drag its ring")
    screen.click(179.7, -49.6)
    screen.drag_handle((179.7, -49.6), (-179.85, -49.55))
    screen.expect(".depm-panel ol", "Moved S12 to 49.5")

    screen.press("Add")
    screen.expect(".depm-message", "Click where")
    screen.click(179.85, -49.55)
    screen.press("Add station")
    screen.expect(".depm-panel ol", "Added New 1 at 49.5")

    screen.press("Exclude region")
    screen.draw([(-179.55, -49.85), (-179.25, -49.85), (-179.25, -49.45), (-179.55, -49.45)])
    screen.expect(".depm-panel ol", "Excluded Region 1")
    screen.page.wait_for_function("document.querySelectorAll('.depm-cell').length == 44")

    screen.press("Reset")
    expect_biomass(screen, survey)
    assert (screen.blocked, screen.errors) == ([], [])
