"""The project's first page: where to start, its surveys, and its zip."""

from contextlib import suppress
from functools import partial
from html import escape

import ipywidgets as w

from depm_geo._editing._scenario import SCENARIO_FILE, has_simulated_tows
from depm_geo._findings import OUT_OF_DATE
from depm_geo._projects._archive import zipped
from depm_geo._projects._folder import (
    CRUISES,
    LOG,
    PLAN,
    PROJECT,
    RESULT,
    SCENARIO,
    SURVEY,
    SurveyEntry,
    in_survey,
)
from depm_geo._projects._temporary import KEPT_DAYS
from depm_geo._stored import parse_json
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.widgets._base import (
    Page,
    Upload,
    button,
    choice,
    column,
    heading,
    note,
    offer,
    redrawing,
    row,
    table,
    text_box,
    upload_button,
    visible,
)
from depm_geo.widgets._project._areas_page import example_button, open_button
from depm_geo.widgets._project._navigation import (
    ADVICE,
    ASSESS,
    LABELS,
    PLANNING,
    SEA,
    YEARS,
    Desk,
    Step,
)
from depm_geo.widgets._project._opening import open_ours

_ABOUT = {
    PLANNING: "Lay out transects, and see the ship days and the error to expect.",
    SEA: "Log each tow, follow the eggs to their edge, and add the laboratory's counts.",
    ASSESS: "From a spreadsheet of tows to spawning area, egg production and biomass.",
    YEARS: "Set the survey beside earlier years, and test spawning area as a proxy.",
    ADVICE: "Apply your harvest rules, and download a report for review.",
}
_WELCOME = (
    "<h2>Spawning biomass from an egg survey</h2><p>Have you a spreadsheet of tows? Open it here, "
    "as it is. A zipped project, a plan, a sea log or a scenario opens here too.</p>"
)
_MANY = "<p>Have you many years of tows in one file? See the spawning area through the years.</p>"


class Home(Step):
    """Also the page to which the desk falls back, so nothing here may fail on a damaged file."""

    def __init__(self, desk: Desk, *, temporary: bool) -> None:
        super().__init__(desk)
        self.page, self._temporary = Page(), temporary
        act = partial(redrawing, desk.page, draw=desk.go)
        self.upload = upload_button("Open a file", desk.page, self._take).add_class("depm-primary")
        self.example = button("Try a simulated survey", desk.page.guard(self._try_example))
        self.cruises, self.simulated_years = open_button(desk), example_button(desk)
        self.title = text_box("Title", act(self._entitle), placeholder="for the report")
        self.name = text_box("Name", act(self._rename))
        self.copy = button("Copy the plan", act(self._copy), tip="Start a survey on the same plan")
        self.remove = button("Remove", act(self._remove), tip="It can be put back")
        self.removed = choice("Removed", {}, lambda _: None)
        self.put_back = button("Put back", act(self._put_back))
        self.zip = button("Download as a zip", desk.page.guard(self._zip))
        self._where, self._list = w.HTML(), w.HTML(_dom_classes=["depm-survey-list"])
        self._open = column(self.name, row(self.copy, self.remove))
        self._bin = row(self.removed, self.put_back)
        cards = [
            row(
                button(LABELS[place], desk.page.guard(partial(desk.go, place))),
                w.HTML(note(text)),
            )
            for place, text in _ABOUT.items()
        ]
        main = column(
            w.HTML(_WELCOME),
            row(self.upload, self.example).add_class("depm-wrap"),
            w.HTML(_MANY),
            row(self.cruises, self.simulated_years).add_class("depm-wrap"),
            heading("Or start at any step"),
            column(*cards).add_class("depm-cards"),
            kind="invitation",
        )
        side = column(
            *(heading("This project"), self.title, self._where, row(self.zip)),
            *(heading("Its surveys"), self._list, self._open, self._bin),
            kind="scroll",
        )
        self.page.lay_out(toolbar=[], main=main, side=[side.add_class("depm-snug")])

    def show(self) -> w.Widget:
        folder, key = self.folder, self.desk.key
        surveys, removed = folder.surveys(), folder.surveys(removed=True)
        rows = [self._row(entry) for entry in surveys.values()]
        header = "Survey", "Biomass, t", "Has"
        self._list.value = table(rows, header=header) if rows else note("None yet.")
        self._where.value = self._whereabouts()
        with self.desk.page.quietly():
            self.title.value = folder.record(PROJECT).get("title", "")
            self.name.value = surveys[key].name if key else ""
            offer(self.removed, {f"{e.name} [{k}]": k for k, e in removed.items()}, None)
        visible(self._open, key)
        visible(self.copy, self.desk.has(PLAN))
        visible(self._bin, removed)
        visible(self.simulated_years, not folder.has(CRUISES))
        return self.page.widget

    def close(self) -> None:
        self.page.close()

    def _whereabouts(self) -> str:
        if not self._temporary:
            return note("Each change is saved at once, in") + (
                f'<div class="depm-note depm-path">{escape(str(self.folder.path))}</div>'
            )
        return note(
            "This project is temporary, and only this browser tab can reach it. Download it before "
            f"you close the tab. Its files are cleared away after {KEPT_DAYS} days with no change.",
            "warning",
        )

    def _row(self, entry: SurveyEntry) -> tuple[str, str, str]:
        folder = self.folder
        parts = {PLAN: "plan", LOG: "log", SCENARIO: "map"}
        held = [word for part, word in parts.items() if folder.has(in_survey(entry.key, part))]
        late, scenario = False, {}
        if folder.has(in_survey(entry.key, SCENARIO)):
            with suppress(DepmError):
                late = OUT_OF_DATE in self.work.marks(entry.key)
                scenario = SCENARIO_FILE.parse(self.work.scenario(entry.key), SCENARIO)
        tonnes = scenario.get("biomass_t")
        biomass = f"{tonnes:,.0f}" if isinstance(tonnes, int | float) else ""
        if late:
            biomass += " (out of date)"
        result = parse_json(folder.read(in_survey(entry.key, RESULT)) or b"") or {}
        name = entry.name + (f" ({entry.year})" if entry.year is not None else "")
        if (
            result.get("simulated") or has_simulated_tows(scenario)
        ) and "simulated" not in name.lower():
            name += ", simulated"
        return name, biomass, ", ".join(held)

    def _take(self, file: Upload) -> None:
        if not open_ours(self.desk, file):
            if self.desk.has(SCENARIO):
                self.desk.key = None
            self.desk.step(ASSESS).receive(file)
            self.desk.go(ASSESS)

    def _try_example(self) -> None:
        self.desk.step(ASSESS).receive(None)
        self.desk.go(ASSESS)

    def _entitle(self, text: str) -> None:
        self.folder.update(PROJECT, title=text.strip() or None)

    def _rename(self, text: str) -> None:
        folder, key = self.folder, str(self.desk.key)
        if not text.strip():
            raise DepmError("A survey needs a name.")
        with folder.locked():
            folder.update(in_survey(key, SURVEY), name=folder.free_name(text, but=key))

    def _copy(self) -> None:
        folder, key = self.folder, str(self.desk.key)
        plan = {PLAN: folder.survey_files(key)[PLAN]}
        self.desk.key = folder.new_survey(folder.surveys()[key].name, plan)

    def _remove(self) -> None:
        folder = self.folder
        folder.update(in_survey(str(self.desk.key), SURVEY), removed=True)
        self.desk.key = next(iter(folder.surveys()), None)

    def _put_back(self) -> None:
        folder, key = self.folder, self.removed.value
        with folder.locked():
            entry = folder.surveys(removed=True)[key]
            name, year = folder.free_name(entry.name, but=key), entry.year
            if year is not None and year in (each.year for each in folder.surveys().values()):
                warn(InputWarning(f"It is not in the series: another survey stands for {year}."))
                year = None
            folder.update(in_survey(key, SURVEY), removed=None, name=name, year=year)
        self.desk.key = key

    def _zip(self) -> None:
        folder = self.folder
        name = "project" if self._temporary else folder.path.name
        self.desk.page.download(f"{name}.zip", zipped(folder), "application/zip")
