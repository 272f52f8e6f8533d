"""What each step finds reaches the assessment, with a cure that its caller can follow."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo._controls import page_voice
from depm_geo._findings import from_data, message_of
from depm_geo.assessment._settings import CONTROLS, AssessOptions
from depm_geo.assessment._steps import Assessor
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import collect_warnings
from tests.assessment.surveys import ADULTS, Z, assess, paper_survey

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")

PAGE = page_voice(CONTROLS)
OTHER = "Adults of another species"


def by_name(result):
    return {check.name: check for check in result.findings}


def samples(**columns):
    """Day 0 is four times as common as each earlier night."""
    counts = {"females": 100, "males": 100, "pof_day0": 40, "pof_day1_and_2": 20}
    means = {"mean_female_weight_g": 60, "mean_male_weight_g": 60, "mean_batch_fecundity": 18_000}
    return pd.DataFrame({"sample": ["A", "B"]} | counts | means | columns)


def test_findings_are_the_failed_checks_with_the_grave_ones_first():
    survey = paper_survey()
    survey.loc[16:, ["stage_3", "stage_8"]] = 0
    result = assess(survey, adults=ADULTS.replace(sex_ratio=0.5))
    assert set(result.findings) == {check for check in result.checks if not check.passed}
    assert all(check.where for check in result.checks)
    found = by_name(result)
    assert found["Positive tows"].grave
    assert not found["Values taken as exact"].grave
    graves = [check.grave for check in result.findings]
    assert graves == sorted(graves, reverse=True)
    stored = json.loads(json.dumps(result.to_dict()))["checks"]
    assert tuple(map(from_data, stored)) == result.checks
    assert not any("=" in message_of(from_data(check)).worded(PAGE) for check in stored)
    assert "“P0 model: Exposure”" in found["Positive tows"].advice.worded(PAGE)


def test_the_adults_findings_are_checks_and_survive_a_scenario(tmp_path):
    adults = dg.adult_parameters(samples(species="Scomber scombrus"))
    app = dg.explore(paper_survey(), adults=adults, resamples=0)
    app.save(tmp_path / "a.json")
    again = dg.open_scenario(tmp_path / "a.json")
    for result in (assess(paper_survey(), adults=adults), again.assessment):
        found = by_name(result)["Spawning fraction (S)"]
        assert found.finding.startswith("40% of the females are hydrated")
        assert (found.where, found.grave) == ("Adults", True)
        assert found.advice.endswith("give days=[1, 2] to adult_parameters.")
        assert OTHER in by_name(result)
    again.set(spawning_fraction=0.1)
    assert "Spawning fraction (S)" not in by_name(again.assessment)


def test_a_species_findings_are_checks_and_survive_a_scenario(tmp_path):
    options = {"species": "5mm", "model": "unstaged", "z": 0, "adults": ADULTS, "resamples": 0}
    dg.explore(paper_survey(), **options).save(tmp_path / "a.json")
    for result in (
        dg.assess(paper_survey(), **options),
        dg.open_scenario(tmp_path / "a.json").assessment,
    ):
        assert "not 5 mm" in by_name(result)["Extrapolation"].finding


@pytest.mark.parametrize(
    ("eggs", "fish", "alarm"),
    [
        ("Snapper", None, True),
        ("My sardine", None, False),
        ("sardine", "Sardinops sagax", False),
        ("sardine", "Anchovy", True),
        ("Snapper", "SNAPPER", False),
        ("Snapper", 37_353_001, False),
    ],
)
def test_adults_of_another_species(eggs, fish, alarm):
    species = replace(dg.Species.preset("sardine"), name=eggs)
    adults = (
        dg.adult_parameters(dg.read_adults(samples(Species=fish))) if fish else "southern_sardine"
    )
    assert (OTHER in by_name(assess(paper_survey(), species=species, adults=adults))) == alarm


@pytest.mark.parametrize("zone", ["Australia/Adelaide", "UTC"])
@pytest.mark.parametrize(
    ("model", "ageing"), [("quasi", "stage"), ("quasi", "clock"), ("exposure", "stage")]
)
def test_assess_equals_the_steps_by_hand(model, ageing, zone):
    survey = dg.datasets.example_survey("south_east")
    survey["time"] = survey["time"].dt.tz_convert(zone)
    with collect_warnings() as said:
        if model == "exposure":
            areas = dg.tessellate(survey).set_index("station")["area_km2"]
            fit = dg.tow_production(survey, model=model, weights=areas)
        else:
            cohorts = dg.daily_cohorts(survey, ageing=ageing)
            fit = dg.egg_production(cohorts, model=model, resamples=0)
    result = assess(survey, model=model, ageing=ageing, resamples=0)
    assert result.p0.value == pytest.approx(fit.p0.value, rel=1e-9)
    assert {warning.finding for warning in said} <= {check.finding for check in result.findings}
    solar = any("solar time" in check.finding for check in result.findings)
    assert solar == (zone == "UTC" and (model, ageing) != ("quasi", "stage"))
    beside = assess(survey, model="nls", ageing=ageing, resamples=0).compare_models([model])
    assert beside["p0"].item() == pytest.approx(fit.p0.value, rel=1e-9)


@pytest.mark.parametrize("species", ["sardine", "sardine_field"])
@pytest.mark.parametrize(("celsius", "middle"), [(17.99, 16), (18, 20), (20.5, 20), (22, 24)])
def test_bins_of_temperature_that_move_the_biomass(species, celsius, middle):
    """With no mortality P0 is eggs over days, and a bin's days are those at its middle."""
    change = math.exp(0.145 * (middle - celsius)) - 1
    survey = paper_survey().assign(temperature_c=float(celsius))
    result = assess(survey, species=species, model="stage", z=0)
    (check,) = (check for check in result.checks if check.name == "Temperature bins")
    assert f"{abs(change):.0%}" in check.finding
    assert check.grave == (not check.passed) == (abs(change) > 0.1)
    if check.grave:
        assert ("higher" in check.finding) == (change > 0)
        assert ("“Species: Sardine smooth”" in check.advice.worded(PAGE)) == (species == "sardine")
        for cure in check.advice.cures:
            options = {"model": "stage", "species": species} | {
                o.name: o.value for o in cure.options
            }
            assert "Temperature bins" not in by_name(assess(survey, z=0, **options))


def test_a_click_does_not_wait_for_the_check_of_the_bins():
    survey, settings = paper_survey().assign(temperature_c=18.0), AssessOptions(adults=ADULTS)
    assert "Temperature bins" not in by_name(Assessor().run(survey, settings, intervals=False))


def test_the_live_maps_cures_are_those_of_assess():
    result = Assessor().run(paper_survey(z=-Z), AssessOptions(adults=ADULTS), intervals=False)
    label = P0_MODELS["fixed_z"].label
    assert f"“P0 model: {label}”" in by_name(result)["Sign of z"].advice.worded(PAGE)


def test_each_function_advises_only_what_its_caller_can_do():
    metres = pd.DataFrame({"Easting": [5e5, 5.1e5, 5e5], "Northing": [6.1e6, 6.1e6, 6.11e6]})
    with pytest.raises(dg.DepmError, match=r"crs='[^']*' to read_survey"):
        dg.assess_area(metres.assign(eggs=1))
    with pytest.raises(dg.DepmError, match=r"reading=\{'crs': "):
        dg.area_table(metres.assign(eggs=1))
    one_age = pd.DataFrame({"station": range(4), "age_days": 1.0, "density": [8, 4, 2, 1]})
    with pytest.raises(dg.errors.FitError, match="model='fixed_z'"):
        dg.egg_production(one_age)
    (note,) = dg.compare_models(one_age, models="quasi").table["note"]
    assert "same age" in note
    assert "model=" not in note


def test_notes_in_tables_keep_their_cures():
    survey = paper_survey()
    result = assess(survey.assign(stage_5=survey["stage_3"]), model="stage", z=Z, stages=[3, 5])
    (note,) = result.compare_models("quasi")["note"]
    assert note.endswith("model='stage' to assess.")
    assert "“P0 model: Stage-based, z given”" in note.worded(PAGE)

    tows = pd.DataFrame({"lon": [0, 0.1, 0.2] * 2, "lat": [0] * 3 + [0.2] * 3, "eggs": 1})
    coded = tows.assign(cruise="B", eggs=[1, 1, 1, 1, 1, -9])
    note = dg.area_table(pd.concat([tows.assign(cruise="A"), coded]), by="cruise")["note"][1]
    assert "reading={'missing': [-9]}" in note
    assert "=" not in note.worded(PAGE)
