"""Each kind of finding is raised at its source, and looked for wherever its number goes."""

import io
import json
import re

import numpy as np
import pytest
import shapely

import depm_geo as dg
from depm_geo import errors
from tests.project.steps import RULES, YEARS, give, go, voyage, words
from tests.widgets.live_helpers import OPTIONS, grid_survey

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")
KEYWORD = re.compile(r"(?<![\w-])[a-z]\w*=")
STAGES = [f"stage_{n}" for n in range(1, 11)]


def changed(row, **values):
    tows = grid_survey()
    for name, value in values.items():
        tows.loc[row, name] = value
    return tows


def read(tows):
    table = tows.assign(lon=tows.geometry.x, lat=tows.geometry.y).drop(columns="geometry")
    return dg.read_survey(io.StringIO(table.to_csv(index=False)))


def older_eggs_outnumber_the_young():
    tows = grid_survey()
    tows[STAGES] = tows[STAGES].to_numpy() * np.arange(1, 11) ** 2
    return tows


def hydrated_adults():
    fish = dg.datasets.example_adults()
    female = fish.index[fish["sex"] == "F"]
    fish.loc[female[::2], ["hydrated", "pof_day"]] = True, np.nan
    return dg.adult_parameters(fish)


def corrected(path):
    log = voyage(path, 48)
    log.record("S10", 5, depth_m=45)
    return log.survey


def on_land():
    return grid_survey(west=149.2, south=-37.3)


WIDE = dg.AdultParameters.preset("southern_sardine").replace(
    spawning_fraction=dg.Estimate(0.1, 0.08)
)
SOURCES = {
    "Reading the tows": lambda _: (read(changed(9, volume_m3=900.0)), {}),
    "Missing data": lambda _: (changed(9, volume_m3=np.nan), {}),
    "Stations on land": lambda _: (on_land(), {}),
    "Boundary": lambda _: (grid_survey(), {"boundary": shapely.box(150.1, -50.1, 151.6, -49.2)}),
    "Temperature": lambda _: (changed(9, temperature_c=29.0), {}),
    "Sign of z": lambda _: (older_eggs_outnumber_the_young(), {}),
    "Interval": lambda _: (grid_survey(), {"adults": WIDE}),
    "Assumption": lambda _: (grid_survey().drop(columns=STAGES[9:]), {}),
    "Positive tows": lambda _: (grid_survey(), {}),
    "Eggs on the edge": lambda _: (changed(0, stage_3=9), {}),
    "Influence of one tow": lambda _: (changed(9, stage_2=9000), {"model": "exposure"}),
    "Spawning fraction (S)": lambda _: (grid_survey(), {"adults": hydrated_adults()}),
    "Adults of another species": lambda _: (
        grid_survey(),
        {"species": dg.Species.from_egg_diameter(1.0), "model": "unstaged", "z": 0.3},
    ),
    "Temperature bins": lambda _: (grid_survey(), {}),
    "Plan done": lambda path: (voyage(path, 30).survey, {}),
    "Corrections at sea": lambda path: (corrected(path), {}),
}


def advise(desk, tows, tmp_path, **options):
    dg.explore(tows, **OPTIONS | options).save(path := tmp_path / "Grid.json")
    step = give(desk, path)
    shown = step.app.assessment, step.app._view.checks.value
    desk.onward.click()
    desk.step().upload.receive("years.csv", YEARS.encode())
    desk.onward.click()
    desk.step()._use_rules(RULES)
    return shown


@pytest.mark.parametrize("name", SOURCES)
def test_a_finding_reaches_the_assessment_advice_report_json_and_pages(name, window, tmp_path):
    tows, options = SOURCES[name](tmp_path / "log.jsonl")
    desk = window()
    result, checks_tab = advise(desk, tows, tmp_path, **options)
    assert name in [each.name for each in result.findings]
    found = next(each for each in result.findings if each.name == name)
    said = " ".join(found.finding.split())

    stored = json.loads(json.dumps(result.to_dict()))["checks"]
    assert (name, found.finding) in [(each["name"], each["finding"]) for each in stored]
    for advice in (dg.harvest_advice(biomass_t=result, tier=1), desk.project.advice):
        assert [each.finding for each in advice.findings].count(found.finding) == 1
        graves = [each.grave for each in advice.findings]
        assert graves == sorted(graves, reverse=True)
    pages = [checks_tab, desk.step().details.value, go(desk, "series").notes.value]
    for text in map(words, [*pages, desk.project._work.report_html()]):
        assert text.count(said) == 1
        assert not KEYWORD.search(text)


def test_every_kind_of_warning_fails_a_check_of_its_own_name():
    kinds = [getattr(errors, name) for name in errors.__all__ if name.endswith("Warning")]
    for kind in kinds:
        with dg._findings.arising("A step", dg.assess, show=False) as findings:
            errors.warn(kind("Found.", "Do this."))
        tows = grid_survey()
        dg._findings.hold(tows, findings)
        advice = dg.harvest_advice(biomass_t=dg.assess(tows, **OPTIONS | {"resamples": 0}), tier=1)
        assert "Found. Do this." in advice.cautions
        assert (kind.check or "A step") in [each.name for each in advice.findings]


def test_the_findings_of_the_series_the_proxy_and_the_rules_reach_the_report(window, tmp_path):
    desk = window()
    advise(desk, grid_survey(), tmp_path, model="exposure")
    desk.step()._use_rules(RULES.replace(model="loglinear"))
    step = go(desk, "series")
    step.buttons["Area as a proxy"].click()
    step.proxy.draw(shapely.box(150, -48.9, 153, -47))
    desk.onward.click()
    names = {each.name: each for each in desk.project.advice.findings}
    pages = words(desk.step().details.value), words(desk.project._work.report_html())
    for name in ("Assumption", "Extrapolation", "Extrapolated", "Rules of another model"):
        assert [text.count(names[name].finding) for text in pages] == [1, 1]
    assert all("choose “P0 model: Log-linear”" in text for text in pages)
