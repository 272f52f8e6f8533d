import pandas as pd

from tests.widgets.live_helpers import grid_survey


def test_a_bad_file_is_cured_by_the_controls_that_its_message_names(show):
    survey = grid_survey()
    tows = pd.DataFrame(survey).drop(columns=["geometry", "time"])
    tows = tows.assign(lon=survey.geometry.x, lat=survey.geometry.y, **{"% sorted": 25})
    tows["temperature_c"] = tows["temperature_c"] * 1.8 + 32
    tows.loc[3, "volume_m3"] = -999
    screen = show("import depm_geo as dg\ndg.start_page()")
    page = screen.page
    with page.expect_file_chooser() as chooser:
        screen.press("Upload a survey")
    content = tows.to_csv(index=False).encode()
    chooser.value.set_files({"name": "tows.csv", "mimeType": "text/csv", "buffer": content})
    screen.expect(".depm-verdict .depm-warning", "“Temperatures are in: °F”")
    screen.expect(".depm-verdict .depm-warning", "“Codes for missing: -999”")
    page.locator(".depm-ask-units-temperature_c select").select_option(label="°F")
    page.locator(".depm-ask-missing input:visible").fill("-999")
    page.keyboard.press("Enter")
    screen.expect(".depm-verdict .depm-good", "48 tows")
    page.locator(".depm-adults select").select_option(label="Preset: southern sardine")
    screen.press("Explore")
    screen.expect(".depm-warnings", "warnings")
    screen.expect(".depm-tabs .depm-warning >> nth=0", "could change the advice")
