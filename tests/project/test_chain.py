"""A change at any link of a project reaches every later figure, or marks it out of date."""

import io
import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest
import shapely
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import depm_geo as dg
from tests.project.steps import YEARS, count, give, go, to_advice, tow, voyage, words
from tests.widgets.live_helpers import grid_survey, without

RELEASED = Path(__file__).parents[1] / "release" / "project_0.2.0"
DRAWN = shapely.box(150, -48.9, 151, -48.5)
DONE = 36
pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    """A project that has been taken from a part-sailed voyage to advice."""
    folder = tmp_path_factory.mktemp("chain")
    project = dg.project(folder / "bight")
    to_advice(project._view.desk, voyage(folder / "Voyage.jsonl", DONE))
    project.close()
    return project.folder


@pytest.fixture
def desk(advised, window, tmp_path):
    shutil.copytree(advised, tmp_path / "bight")
    return window()


def log_of(project):
    return dg.design.SeaLog(next(project.folder.glob("surveys/*/voyage.jsonl")))


def afresh(log, *excluded, **options):
    options = {"adults": "southern_sardine", "model": "exposure"} | options
    sailed = log.cells if len(log.survey) < len(grid_survey()) else None
    return dg.assess(without(log.survey, *excluded), boundary=sailed, **options)


def report(project):
    return words(project._work.report_html())


def test_the_assessment_has_the_plans_cells_and_says_how_much_was_done(desk):
    result, log = desk.project.assessment("Voyage"), log_of(desk.project)
    assert result.spawning_area_km2.value == pytest.approx(log.spawning_area_km2)
    for text in (repr(result), words(desk.step().details.value), report(desk.project)):
        assert f"{DONE} of the plan's 48 stations" in " ".join(text.split())


def test_a_correction_at_sea_reaches_the_report_with_the_edits_made_again(desk):
    app = go(desk, "assess").app
    app.exclude("S12", reason="Torn net")
    app.set(z=0.4)
    before = go(desk, "advice").advice.catch_t
    go(desk, "sea").app.record(
        "S10", int(grid_survey().filter(like="stage").sum(axis=1)[10]), depth_m=600
    )
    right = afresh(log_of(desk.project), "S12", z=0.4).biomass_t.value

    step = go(desk, "advice")
    assert step.advice.catch_t == pytest.approx(0.1 * right)
    assert step.advice.catch_t > 1.2 * before
    assert "changed: S10" in desk.page.message
    assert f"the catch limit from {before:,.0f} to {0.1 * right:,.0f} t" in step.page.message
    assert desk.project.assessment("Voyage").edits[0].reason == "Torn net"
    for said in (f"{0.1 * right:,.0f} t", "Corrections at sea", "Edits on the map made again: 2"):
        assert said in report(desk.project)
    assert f"{right:,.0f}" in go(desk, "project")._list.value

    go(desk, "sea")
    desk.onward.click()
    assert desk.step().app.assessment.biomass_t.value == pytest.approx(right)


def test_an_edit_that_no_longer_fits_marks_every_later_figure_until_it_is_answered(desk):
    go(desk, "assess").app.exclude("S12")
    old = desk.project.advice.catch_t
    log_of(desk.project).withdraw("S12")
    log_of(desk.project).withdraw("S13")

    with pytest.warns(dg.errors.InputWarning, match="out of date.*Excluded S12"):
        advice = desk.project.advice
    assert (advice.catch_t, advice.findings[0].name) == (old, "Out of date")
    shown = [repr(advice), repr(desk.project.assessment("Voyage")), report(desk.project)]
    shown += [desk.project.series.attrs["cautions"], go(desk, "project")._list.value]
    shown += [go(desk, "advice").summary.value, go(desk, "series").rows.value]
    desk.step().buttons["Area as a proxy"].click()
    shown.append(desk.step().proxy._totals.value)
    assert all("out of date" in text.lower() for text in shown)

    assert desk.update.layout.display != "none"
    desk.update.click()
    assert "dropped: “Excluded S12”" in desk.page.message
    assert desk.update.layout.display == "none"
    right = afresh(log_of(desk.project)).biomass_t.value
    assert desk.project.advice.catch_t == pytest.approx(0.1 * right)
    assert "out of date" not in report(desk.project).lower()


def test_undoing_the_edit_answers_too(desk):
    go(desk, "assess").app.exclude("S12")
    log_of(desk.project).withdraw("S12")
    go(desk, "project")
    go(desk, "assess").app.undo()
    assert "out of date" not in desk.page.message
    result = desk.step().app.assessment
    assert result.biomass_t.value == pytest.approx(afresh(log_of(desk.project)).biomass_t.value)
    assert "Out of date" not in [each.name for each in result.findings]


def test_an_open_page_saves_no_stale_file_and_follows_when_it_is_looked_at(desk):
    page = go(desk, "assess").app._view.page
    page.download("report.html", "Before", "text/html")
    assert "saving report.html" in page.message
    log_of(desk.project).withdraw("S12")
    page.download("stale.html", "After", "text/html")
    assert "stale.html" not in page.message
    assert "Press that button again" in desk.page.message
    assert "S12" not in desk.step().app.survey["station"].tolist()

    step = go(desk, "advice")
    assert not desk.notice()
    for station, look in (("S13", desk.notice), ("S20", step._draw)):
        log_of(desk.project).withdraw(station)
        look()
        right = afresh(log_of(desk.project)).biomass_t.value
        assert step.advice.catch_t == pytest.approx(0.1 * right)
        assert "has moved the biomass" in step.page.message


def test_a_survey_that_is_put_back_has_its_year_again(desk):
    home = go(desk, "project")
    home.remove.click()
    assert 2024 not in desk.project.series["year"]
    home.put_back.click()
    assert 2024 in desk.project.series["year"]


def test_going_back_to_the_tows_after_a_reload_keeps_the_method_and_the_adults(desk, window):
    go(desk, "assess").app.set(z=0.4)
    step = window().step()
    step._ask()
    step.form.explore.click()
    right = afresh(log_of(desk.project), z=0.4).biomass_t.value
    assert step.app.assessment.biomass_t.value == pytest.approx(right)
    assert "boundary" not in " ".join(desk.project.advice.cautions)


def test_a_file_does_not_inherit_the_cells_of_a_log(desk):
    step = go(desk, "assess")
    step._ask()
    step.form.survey.upload.receive("other.csv", dg.datasets.example_path().read_bytes())
    step.form.explore.click()
    right = dg.assess_area(dg.read_survey(dg.datasets.example_path())).surveyed_area_km2
    assert step.app.assessment.surveyed_area_km2 == pytest.approx(right)


def test_a_damaged_log_marks_the_figures_until_it_is_put_back(desk):
    path = log_of(desk.project).path
    whole = path.read_bytes()
    path.write_bytes(b"not a log\n")
    assert desk.project.advice.findings[0].name == "Out of date"
    path.write_bytes(whole)
    assert "Out of date" not in [each.name for each in desk.project.advice.findings]


def test_a_project_of_release_0_2_0_follows_its_log(tmp_path):
    """It was saved with a catch of 7,080 t, after a depth of 450 m had been corrected to 45."""
    project = dg.project(shutil.copytree(RELEASED, tmp_path / "old"))
    log, advice = log_of(project), project.advice
    result = project.assessment("Simulated voyage")
    left_out = result.excluded_tows["station"].tolist()
    options = {"adults": result.adults, "model": "exposure", "z": 0.4}
    right = dg.assess(without(log.survey, *left_out), **options).biomass_t.value
    assert (round(right), round(advice.catch_t)) == (44_380, 4_438)  # as 0.2.0 gives them afresh
    assert [edit.reason for edit in result.edits] == ["The net was torn", "From earlier surveys"]
    assert "the biomass from 70,799 to 44,380 t" in report(project)
    assert dg.project(project.write_zip(tmp_path / "sent.zip")).advice.catch_t == advice.catch_t


def test_following_a_log_does_not_hide_that_a_saved_figure_has_moved(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    scenario = next(folder.glob("surveys/*/scenario.json"))
    scenario.write_text(json.dumps(json.loads(scenario.read_bytes()) | {"biomass_t": 123.0}))
    assert "with a biomass of 123 t" in " ".join(dg.project(folder).advice.cautions)


def test_advice_from_the_proxy_is_on_its_whole_stock(desk):
    step = go(desk, "series")
    step.buttons["Area as a proxy"].click()
    proxy = step.proxy
    assert proxy.proxy.years["biomass_t"].tolist() == step.series["biomass_t"].to_numpy().tolist()
    proxy.draw(DRAWN)
    stock = proxy.stock
    assert proxy._chart.value.count("h0") == 4 + 2  # the table's years, the survey, the total
    desk.onward.click()
    advice = desk.step().advice
    assert advice.catch_t == pytest.approx(0.1 * stock.total_t.value)
    assert (advice.survey, advice.stock) == ("Voyage", "Sardine, the whole stock")
    for text in (words(desk.step().details.value), report(desk.project)):
        assert f"Of which measured {stock.measured_t.value:,.0f} t" in text
        assert f"Of which extrapolated {stock.extrapolated_t.value:,.0f} t" in text
    desk.step().basis.label = "2024 in the series"
    assert "leaves out the unsurveyed water" in desk.step().advice.cautions[0]


def test_advice_is_never_on_another_stocks_year_by_default(desk):
    step = go(desk, "series")
    step.take_out.click()
    step.drop.click()
    step.published.click()
    desk.onward.click()
    advice = desk.step().advice
    assert advice.biomass_t == desk.project.assessment("Voyage").biomass_t
    assert advice.survey == "Voyage"
    desk.step().basis.label = "2023 in the series"
    assert desk.step().advice.stock == "South Australian sardine"


def test_half_edited_rules_are_kept_and_replacing_them_can_be_undone(desk, window):
    form = desk.step().form
    form.buttons["Add a reference point"].click()
    form.bands[1][0].value, form.species.value = "target", "anchovy"
    go(desk, "series")
    for step in (go(desk, "advice"), window().step()):
        assert (step.advice, step.form.bands[1][0].value) == (None, "target")
    assert desk.project.advice.findings[0].name == "Out of date"

    desk.step().buttons["South Australia's rules"].click()
    step = window().step()
    assert step.form.species.value == "sardine"
    step.undo.click()
    step.form.bands[1][1].value, step.form.bands[1][2].value = "2", "20"
    advice = desk.project.advice
    assert advice.catch_t == pytest.approx(0.2 * advice.biomass_t.value)
    assert advice.findings[0].name == "Rules of another species"
    assert "Out of date" not in [each.name for each in advice.findings]


def test_a_plan_reaches_a_voyage_that_has_not_begun_and_is_named_by_one_that_has(desk, window):
    plan = next(RELEASED.glob("surveys/*/plan.json"))
    shutil.copy(plan, log_of(desk.project).path.with_name("plan.json"))
    assert "not the one that the voyage began on" in report(desk.project)

    other = window("other")
    give(other, plan)
    other.onward.click()
    designer = go(other, "plan").app
    before = len(designer.design)
    designer.set(station_spacing_km=3)
    assert len(go(other, "sea").app.queue) == len(designer.design) > before


class Chain(RuleBasedStateMachine):
    """Changes a project, and keeps its own note of what the project should now amount to."""

    start: Path
    stations = st.sampled_from(["S09", "S12", "S20", "S27"])

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.project = dg.project(shutil.copytree(self.start, Path(self.scratch.name, "bight")))
        self.tows, self.done, self.withdrawn = (
            grid_survey().set_index("station", drop=False),
            DONE,
            set(),
        )
        self.excluded, self.table, self.rate, self.drawn = [], YEARS, 0.1, None
        self.adults = dg.AdultParameters.preset("southern_sardine")

    def teardown(self):
        self.project.close()
        self.scratch.cleanup()

    def step(self, place):
        return go(self.project._view.desk, place)

    def log(self, on_the_page):
        return self.step("sea").app if on_the_page else log_of(self.project)

    @property
    def waiting(self):
        return self.withdrawn.intersection(self.excluded)

    @rule(station=stations, depth=st.sampled_from([20, 45, 150]), on_the_page=st.booleans())
    def correct_a_tow(self, station, depth, on_the_page):
        self.tows.loc[station, "depth_m"] = depth
        self.withdrawn.discard(station)
        tow(self.log(on_the_page), self.tows.loc[station])

    @rule(station=stations)
    def withdraw_a_tow(self, station):
        if station not in self.withdrawn:
            self.withdrawn.add(station)
            self.log(False).withdraw(station)

    @precondition(lambda self: self.done < len(self.tows))
    @rule()
    def sail_on(self):
        log, self.done = self.log(False), self.done + 6
        for _, row in self.tows[self.done - 6 : self.done].iterrows():
            tow(log, row)
        count(log, self.tows[: self.done].reset_index(drop=True))

    @rule(station=stations, eggs=st.integers(0, 60))
    def count_again(self, station, eggs):
        self.tows.loc[station, "stage_3"] = eggs
        count(self.log(False), self.tows[: self.done].reset_index(drop=True))

    @rule()
    def change_the_plan(self):
        plan = next(RELEASED.glob("surveys/*/plan.json"))
        shutil.copy(plan, log_of(self.project).path.with_name("plan.json"))

    @rule(station=stations)
    def exclude(self, station):
        if station not in (*self.withdrawn, *self.excluded) and not self.waiting:
            self.excluded.append(station)
            self.step("assess").app.exclude(station)

    @rule(fraction=st.sampled_from([0.08, 0.15]))
    def change_the_adults(self, fraction):
        self.adults = self.adults.replace(spawning_fraction=fraction)
        self.step("assess").app.set(spawning_fraction=fraction)

    @rule(tonnes=st.sampled_from([2e4, 7e4]))
    def change_the_table(self, tonnes):
        self.table = f"{YEARS}2023,7000,{tonnes},5000\n"
        (self.project.folder / "series.csv").write_text(self.table)

    @rule(rate=st.sampled_from([5, 25]))
    def change_the_rules(self, rate):
        self.rate = rate / 100
        self.step("advice").form.bands[0][2].value = str(rate)

    @rule(share=st.sampled_from([0.3, 0.9]))
    def draw_unsurveyed_water(self, share):
        step, self.drawn = self.step("series"), share
        step.buttons["Area as a proxy"].click()
        step.proxy.draw(DRAWN)
        step.proxy.set_share(share)
        step.desk.onward.click()

    @precondition(lambda self: self.waiting)
    @rule()
    def bring_up_to_date(self):
        self.step("project").desk.update.click()
        self.excluded = [name for name in self.excluded if name not in self.withdrawn]

    @rule(zipped=st.booleans())
    def reopen(self, zipped):
        self.project.close()
        folder = self.project.folder
        zip_file = folder.with_name(f"{folder.name}+.zip")
        self.project = dg.project(self.project.write_zip(zip_file) if zipped else folder)

    @invariant()
    def every_figure_is_as_afresh_or_marked(self):
        result, series = self.project.assessment("Voyage"), self.project.series
        advice = self.project.advice
        marked = [
            "Out of date" in [each.name for each in one.findings] for one in (result, advice)
        ] + ["out of date" in series.attrs["cautions"]]
        assert marked == [bool(self.waiting)] * 3
        if self.waiting:
            return
        right = afresh(log_of(self.project), *self.excluded, adults=self.adults)
        assert result.biomass_t.value == pytest.approx(right.biomass_t.value, rel=1e-6)
        assert result.biomass_t.high == pytest.approx(right.biomass_t.high, rel=1e-6)
        years = pd.read_csv(io.StringIO(self.table))
        tonnes = [*years["biomass_t"], right.biomass_t.value]
        assert series["biomass_t"].to_numpy() == pytest.approx(tonnes, rel=1e-6)
        total = right.biomass_t.value
        if self.drawn:
            areas = [*years["spawning_area_km2"], right.spawning_area_km2.value]
            per_km2 = (pd.Series(tonnes) / areas).mean()  # the default line through the origin
            water = dg.biomass.unsurveyed_water(DRAWN)["area_km2"].item()
            total += per_km2 * self.drawn * water
        assert advice.catch_t == pytest.approx(self.rate * total, rel=1e-6)


def test_after_any_changes_every_figure_is_as_afresh_or_marked_out_of_date(advised):
    Chain.start = advised
    quick = settings(max_examples=4, stateful_step_count=10, phases=[Phase.generate])
    run_state_machine_as_test(Chain, settings=quick)
