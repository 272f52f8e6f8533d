import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo.assessment._settings import AssessOptions
from depm_geo.assessment._steps import Assessor
from depm_geo.errors import BoundaryWarning, LandWarning, MortalityWarning, TemperatureWarning
from tests.assessment.surveys import ADULTS, AREA_KM2, BIOMASS_T, P0, Z, assess, paper_survey
from tests.spatial.grids import shape_at

pytestmark = pytest.mark.filterwarnings("error")


def failed(result):
    assert all(check.advice for check in result.checks if not check.passed)
    # Every tow on paper holds the same two cohorts, as no survey made round the clock would.
    return {c.name: c for c in result.checks if not c.passed and c.name != "Second opinion"}


def test_the_biomass_on_paper():
    result = assess(paper_survey())
    assert result.spawning_area_km2.value == pytest.approx(AREA_KM2, rel=1e-3)
    assert result.surveyed_area_km2 == pytest.approx(64 * 200, rel=1e-3)
    assert (result.p0.value, result.z.value) == pytest.approx((P0, Z), rel=1e-6)
    assert result.biomass_t.value == pytest.approx(BIOMASS_T, rel=1e-3)
    assert not failed(result)


def test_the_headline_takes_the_area_as_exact_and_a_second_line_does_not():
    result = assess(paper_survey())
    assert result.biomass_t.cv == pytest.approx(np.hypot(0.03, 0.04), rel=1e-3)
    both = np.hypot(0.05, result.spawning_area_km2.cv)
    assert result.biomass_with_area_error_t.cv == pytest.approx(both, rel=1e-3)
    assert both > 0.051


def test_without_a_bootstrap_there_is_no_interval_rather_than_a_narrow_one():
    result = assess(paper_survey(), resamples=0)
    assert np.isnan(result.biomass_t.low)
    assert "no interval" in repr(result)


def test_a_given_p0_needs_only_positions_and_counts():
    result = assess(paper_survey()[["stage_3", "geometry"]], p0=dg.Estimate(50, 5))
    assert result.biomass_t.value == pytest.approx(BIOMASS_T / 2, rel=1e-3)
    assert result.fit is None
    assert result.plot().axes[0].get_title("left").startswith("Spawning biomass 24,000 t")


def test_chosen_stages_set_the_area_too():
    survey = paper_survey()
    survey.loc[:26, "stage_3"] = 0  # 14 of the 36 keep only their older eggs
    result = assess(survey, model="stage", stages=[3], z=Z)
    assert result.spawning_area_km2.value == pytest.approx(22 * 200, rel=1e-3)
    assert result.fit.stations == 22


def test_tows_that_the_boundary_leaves_out_do_not_count_for_p0():
    survey = paper_survey()
    survey.loc[survey.geometry.x > 90.15, ["stage_3", "stage_8"]] *= 10
    with pytest.warns(BoundaryWarning, match="Outside the boundary"):
        result = assess(survey, boundary=shape_at(shapely.box(-40, -80, -0.5, 80)))
    assert result.p0.value == pytest.approx(P0)


def test_a_file_or_table_is_read_first(tmp_path):
    survey = paper_survey()
    table = pd.DataFrame(survey.assign(lon=survey.geometry.x, lat=survey.geometry.y))
    table.drop(columns="geometry").to_csv(tmp_path / "tows.csv", index=False)
    assert assess(tmp_path / "tows.csv").biomass_t.value == pytest.approx(BIOMASS_T, rel=1e-3)


def test_adults_are_never_borrowed():
    with pytest.raises(TypeError, match="adults"):
        dg.assess(paper_survey())
    with pytest.raises(dg.DepmError, match="adults must be"):
        dg.assess(paper_survey(), adults=None)
    assert "southern_sardine preset" in repr(assess(paper_survey(), adults="southern_sardine"))


def test_no_eggs_gives_no_area_and_says_so():
    with pytest.warns(dg.DepmWarning, match="No tow held an egg"):
        result = assess(paper_survey().assign(stage_3=0, stage_8=0))
    assert (result.spawning_area_km2.value, result.biomass_t.value) == (0, 0)
    assert list(failed(result)) == ["No eggs"]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["p0"]["value"] is None


def test_eggs_on_the_edge():
    survey = paper_survey()
    survey.loc[31, ["stage_3", "stage_8"]] = survey.loc[30, ["stage_3", "stage_8"]]
    assert failed(assess(survey))["Eggs on the edge"].stations == ("S31",)


def test_negative_z_is_reported_as_it_is():
    with pytest.warns(MortalityWarning):
        result = assess(paper_survey(z=-0.3))
    assert result.z.value == pytest.approx(-0.3)
    assert list(failed(result)) == ["Sign of z"]


def test_one_tow_that_drives_the_estimate():
    survey = paper_survey()
    survey.loc[27, ["stage_3", "stage_8"]] *= 37  # doubles the mean of 36
    check = failed(assess(survey, resamples=0))["Influence of one tow"]
    assert "without station S27, P0 would be 50% lower" in check.finding


def test_temperature_out_of_range():
    survey = paper_survey()
    survey.loc[27, "temperature_c"] = 11
    with pytest.warns(TemperatureWarning):
        assert "S27" in failed(assess(survey))["Temperature"].finding


def test_a_station_on_land():
    with pytest.warns(LandWarning):
        result = assess(paper_survey(), land=shape_at(shapely.Point(-35, -70).buffer(1)))
    assert failed(result)["Stations on land"].stations == ("S0",)


def test_few_positive_tows_and_exact_adults():
    survey = paper_survey()
    survey.loc[16:, ["stage_3", "stage_8"]] = 0
    plain = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)
    checks = failed(assess(survey, adults=plain))
    assert "Only 6 tows" in checks["Positive tows"].finding
    assert "spawning fraction" in checks["Values taken as exact"].finding


def test_sardines_adults_with_another_species_eggs():
    result = assess(paper_survey(), species="atlantic_mackerel", p0=50, adults="southern_sardine")
    assert "atlantic_mackerel" in failed(result)["Adults of another species"].finding


def test_what_reading_warned_of_is_a_check():
    table = paper_survey()
    table.loc[0, "stage_1"] = None
    with pytest.warns(dg.DepmWarning):
        result = assess(pd.DataFrame(table.assign(lon=table.geometry.x, lat=table.geometry.y)))
    (found,) = (check for check in result.findings if check.where == "Reading the tows")
    assert "blank counts" in found.finding


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.assign(volume_m3=0), "volume_m3 is zero"),
        (lambda s: s.assign(stage_2=-1), "stage_2 has a negative count"),
        (lambda s: s.drop(columns="temperature_c"), "temperature_c"),
        (lambda s: s.iloc[:2], "Too few stations"),
        (lambda s: s.assign(station="A"), "must be unique"),
        (lambda s: s.set_geometry(s.geometry.translate(yoff=170)), "swapped"),
    ],
)
def test_a_survey_spoiled_after_reading_is_refused(change, message):
    with pytest.raises(dg.DepmError, match=message):
        assess(change(paper_survey()))


def test_text_is_escaped_and_simulation_is_shown():
    survey = paper_survey()
    survey.loc[31, ["station", "stage_3"]] = "<script>x</script>", 5
    page = assess(survey)._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "simulated data" in page


def test_a_step_is_repeated_only_when_its_inputs_change():
    assessor, survey = Assessor(), paper_survey()
    settings = AssessOptions(adults=ADULTS, model="quasi", resamples=20)
    first = assessor.run(survey, settings)
    adults = assessor.run(survey, replace(settings, adults=ADULTS.replace(sex_ratio=0.25)))
    assert adults.fit is first.fit and adults._planar is first._planar
    assert adults.biomass_t.value == pytest.approx(2 * BIOMASS_T, rel=1e-3)
    survey["depth_m"] *= 3  # in place, which the memory must not be fooled by
    deeper = assessor.run(survey, settings)
    assert deeper._planar is first._planar
    assert deeper.p0.value == pytest.approx(3 * P0)


def test_importing_loads_no_plotting_or_widget_library():
    code = "import sys, depm_geo as dg; dg.assess; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "ipywidgets", "ipyleaflet", "statsmodels", "jax", "dask"} & {*loaded}
