"""The start page, and the switch between it and the live map."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from depm_geo.adults import adult_parameters
from depm_geo.datasets import example_adults, example_path, example_survey
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io import write_template
from depm_geo.spatial._coastline import as_polygon
from depm_geo.widgets._base import Page, button, column, note, row
from depm_geo.widgets._live._app import LiveMap, explore, scenario_origin
from depm_geo.widgets._live._code import Origin, literal
from depm_geo.widgets._live._edits import DEFAULTS, changed_options
from depm_geo.widgets._live._method_panel import MethodPanel
from depm_geo.widgets._live._scenario import parse_scenario
from depm_geo.widgets._upload._adults_form import AdultsForm
from depm_geo.widgets._upload._survey_form import SurveyForm
from depm_geo.widgets._upload._upload import Upload, upload_button

_EXAMPLES = {"south_australia": "South Australia", "south_east": "South-east Australia"}
_FULL_WINDOW = """<style>
#rendered_cells .depm-page { --depm-height: max(470px, 100vh - 24px); }
#rendered_cells .jp-Cell { padding: 0; }
</style>"""


def start_page() -> w.Widget:
    """A page on which to choose an example or upload a survey, and then explore it.

    It is made for Voilà (``voila binder/app.ipynb``), and works in a notebook too.
    """
    return StartPage().widget


class StartPage:
    """Shows the form or the live map. Going back to the form keeps both."""

    def __init__(self) -> None:
        self.page = page = Page()
        self.app: LiveMap | None = None
        self._options: dict[str, Any] = DEFAULTS.copy()
        self.survey, self.adults = SurveyForm(page), AdultsForm(page)
        self.method = MethodPanel(page, lambda: self._options, self._set)
        self.method.show()
        self.examples = [
            button(label, page.guard(partial(self._open_example, name)))
            for name, label in _EXAMPLES.items()
        ]
        self.scenario = upload_button("Open a saved scenario", page, self._open_scenario)
        self.boundary = upload_button("Upload a boundary", page, self._read_boundary)
        self.downloads = [
            button("Download an empty workbook", page.guard(self._save_template)),
            button("Download a simulated example", page.guard(self._save_example)),
        ]
        self.explore = button("Explore", page.guard(self._open_upload), primary=True)
        self._resume = button("Back to the map", page.guard(self._show_map))
        self._resume.layout.display = "none"
        self._own = column(
            _heading("Adults for your survey"),
            self.adults.widget,
            _heading("Method (you can change it on the map)"),
            self.method.widget,
            row(self.boundary),
            kind="scroll",
        )
        main = column(
            _heading("Try a simulated survey"),
            row(*self.examples),
            _heading("Or use your own"),
            row(self.survey.upload, self.scenario.add_class("depm-scenario-file")),
            self.survey.widget,
            _heading("Not sure how to lay the file out?"),
            row(*self.downloads),
            kind="scroll",
        )
        title = w.HTML("<b>depm-geo</b>: spawning biomass from an egg survey")
        toolbar = [title.add_class("depm-title"), row(self._resume, self.explore)]
        toolbar[1].add_class("depm-push")
        page.lay_out(toolbar=toolbar, main=main, side=[self._own])
        page.hint("Pick an example, or upload a survey, choose its adults and press Explore.")
        self._style = w.HTML(_FULL_WINDOW, layout={"display": "none"})
        self.widget = w.Box([self._style, page.widget], layout={"overflow": "visible"})

    def _set(self, **changes: Any) -> None:
        self._options = changed_options(self._options, changes)

    def _read_boundary(self, file: Upload) -> None:
        self._set(boundary=as_polygon(file))
        self.method.show()
        self.page.say(f"The boundary is now {file.name}.")

    def _save_template(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_template(path := Path(folder, "survey.xlsx"))
            self.page.download(path.name, path.read_bytes(), "application/octet-stream")

    def _save_example(self) -> None:
        self.page.download("simulated-survey.csv", example_path().read_bytes(), "text/csv")

    def _open_example(self, name: str) -> None:
        self.page.say("Drawing the map…")
        app = explore(example_survey(name), adults=adult_parameters(example_adults(name)))
        app._origin = Origin((f"survey = dg.datasets.example_survey({literal(name)})",))
        self._open(app)

    def _open_upload(self) -> None:
        survey, adults = self.survey.chosen(), self.adults.chosen()
        if self.method.waiting:
            raise DepmError(f"Type {self.method.given.description} for the P0 model chosen.")
        self.page.say("Drawing the map…")
        app = explore(survey, **self._options | {"adults": adults})
        app._origin = Origin((self.survey.code(),))
        self._open(app)

    def _open_scenario(self, file: Upload) -> None:
        with collect_warnings() as found:
            session = parse_scenario(file.getvalue(), file.name)
        app = LiveMap(session, scenario_origin(file.name))
        self._open(app)
        app._view.page.say(" ".join(map(str, found)), "warning")

    def _open(self, app: LiveMap) -> None:
        toolbar = app.widget.children[1]
        back = button("Start page", app._view.page.guard(self._show_form))
        toolbar.children = (*toolbar.children, back)
        old, self.app = self.app, app
        self._show_map()
        self.page.say("")
        if old is not None:
            old.close()

    def _show_map(self) -> None:
        if self.app is not None:
            self.widget.children = (self._style, self.app.widget)

    def _show_form(self) -> None:
        self._resume.layout.display = None
        self.widget.children = (self._style, self.page.widget)


def _heading(text: str) -> w.HTML:
    return w.HTML(note("", title=text)).add_class("depm-heading")
