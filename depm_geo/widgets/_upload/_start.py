"""The start page, and the switch between it and the live map."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from pathlib import PurePath
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import ipywidgets as w

from depm_geo._editing._code import Origin, literal
from depm_geo._editing._edits import DEFAULTS, changed_options
from depm_geo.adults import adult_parameters
from depm_geo.assessment._settings import EXPOSURE, OPTIONS, suggested_model
from depm_geo.datasets import example_adults, example_path, example_survey
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io import write_template
from depm_geo.spatial._land import as_polygon
from depm_geo.widgets._base import (
    OUTLINE,
    Page,
    Upload,
    button,
    column,
    heading,
    row,
    upload_button,
    visible,
)
from depm_geo.widgets._live import LiveMap, MethodPanel, explore, from_scenario
from depm_geo.widgets._upload._adults_form import AREA_ALONE, AdultsForm
from depm_geo.widgets._upload._survey_form import SurveyForm, UseAll

_EXAMPLES: dict[Any, str] = {
    "south_australia": "South Australia",
    "south_east": "South-east Australia",
}
_FULL_WINDOW = """<style>
#rendered_cells .depm-page { --depm-height: max(470px, 100vh - 24px); }
#rendered_cells .jp-Cell { padding: 0; }
</style>"""


class Tows(NamedTuple):
    """Where a map's tows came from, and a name for their survey."""

    source: str
    name: str
    example: bool = False


def start_page() -> w.Widget:
    """A page on which to choose an example or upload a survey, and then explore it.

    Nothing is kept on the disk. `project` has the same page as its Assess step, and saves each
    change.

    Returns
    -------
    ipywidgets.Widget
        Display it in a notebook, or under Voilà.

    See Also
    --------
    project : The whole way from a plan to advice, with this page in it.
    explore : The live map, for a survey that is already in Python.

    Examples
    --------
    >>> import depm_geo as dg
    >>> page = dg.start_page()
    """
    return StartPage().widget


class StartForm:
    """Hands each map that it makes to `opened`. `claimed(file)` may take an upload elsewhere."""

    def __init__(
        self,
        opened: Callable[[LiveMap, Tows], object],
        back: Callable[[], object],
        claimed: Callable[[Upload], bool] = lambda _: False,
        use_all: UseAll | None = None,
    ) -> None:
        self.page = page = Page(css=files(__package__).joinpath("style.css").read_text("utf-8"))
        self._opened, self._claimed = opened, claimed
        self._options: dict[str, Any] = DEFAULTS | {"model": EXPOSURE}
        self._suggested = EXPOSURE
        self._logs_boundary: object = None
        self.survey, self.adults = SurveyForm(page, self._suggest, use_all), AdultsForm(page)
        self.method = MethodPanel(page, lambda: self._options, self._set, lambda: self.survey.tows)
        self.method.show()
        self.examples = [
            button(label, page.guard(partial(self.open_example, name)))
            for name, label in _EXAMPLES.items()
        ]
        self.scenario = upload_button("Open a saved scenario", page, self._open_scenario)
        self.boundary = upload_button(
            "Upload a boundary", page, self._read_boundary, otherwise=OUTLINE
        )
        self.downloads = [
            button("Download an empty workbook", page.guard(self._save_template)),
            button("Download a simulated example", page.guard(self._save_example)),
        ]
        self.explore = button("Explore", page.guard(self._open_upload), primary=True)
        self._back = button("Back to the map", page.guard(back))
        self.offer_way_back(False)
        uploads = self.survey.upload, self.survey.counts, self.scenario
        self.scenario.add_class("depm-scenario-file")
        main = column(
            self.adults.fish.widget,  # first, or its questions would be out of sight
            *(heading("Your tows"), row(*uploads).add_class("depm-wrap"), self.survey.widget),
            heading("Not sure how to lay the file out?"),
            row(*self.downloads).add_class("depm-wrap"),
            heading("Or try a simulated survey"),
            row(*self.examples).add_class("depm-wrap"),
            kind="scroll",
        )
        side = column(
            *(heading("Adults for your survey"), self.adults.widget),
            *(heading("Method (you can change it on the map)"), self.method.widget),
            row(self.boundary).add_class("depm-wrap"),
            kind="scroll",
        )
        title = w.HTML("Upload your tows, choose their adults, and press <b>Explore</b>.")
        toolbar = [title.add_class("depm-title"), row(self._back, self.explore)]
        toolbar[1].add_class("depm-push")
        page.lay_out(toolbar=toolbar, main=main, side=[side])
        page.hint("A control in amber needs your answer.")

    def offer_way_back(self, offered: bool) -> None:
        """Show or hide the button that goes back to the map."""
        visible(self._back, offered)

    def open_example(self, name: Literal["south_australia", "south_east"]) -> None:
        """Open a simulated survey, with its own adults."""
        self.page.say("Drawing the map…")
        with collect_warnings():
            adults = adult_parameters(example_adults(name))
        app = explore(example_survey(name), adults=adults, model="exposure")
        app._origin = Origin((f"survey = dg.datasets.example_survey({literal(name)})",))
        label = f"Simulated {_EXAMPLES[name]}"
        self._open(app, Tows(label, label, example=True))

    def start_from(self, options: Mapping[str, Any]) -> None:
        """Set options of `assess`."""
        self._options |= options
        self.method.show()

    def take_log(
        self, tows: gpd.GeoDataFrame, source: str, code: str, cells: dict[str, Any]
    ) -> None:
        """Offer a sea log's tows, with the options that give them its cells."""
        self.survey.take_tows(tows, source, code)
        self.start_from(cells)
        self._logs_boundary = cells["boundary"]

    def close(self) -> None:
        """Free the widgets."""
        self.page.close()

    def _set(self, **changes: object) -> None:
        self._options = changed_options(self._options, changes)

    def _suggest(self) -> None:
        """The model follows the tows, staged or not, unless the user has picked another."""
        if self.survey.file is not None and self._options["boundary"] is self._logs_boundary:
            self.start_from({"boundary": DEFAULTS["boundary"]})  # it does not fit a file's tows
        if self.survey.tows is not None:
            model = suggested_model(self._options["species"], self.survey.tows)
            if self.method.model.value == self._suggested:
                self.method.model.value = model
                self.page.say("")  # the panel itself says if the model needs its z
            self._suggested = model

    def _read_boundary(self, file: Upload) -> None:
        self._set(boundary=as_polygon(file))
        self.method.show()
        self.page.say(f"The boundary is now {file.name}.")

    def _save_template(self) -> None:
        self.page.download_file("survey.xlsx", write_template)

    def _save_example(self) -> None:
        self.page.download("simulated-survey.csv", example_path().read_bytes(), "text/csv")

    def _open_upload(self) -> None:
        survey, adults = self.survey.chosen(), self.adults.chosen()
        options: dict[str, Any] = self._options | {"adults": adults}
        if self.method.waiting:
            if adults is not None:
                raise DepmError(f"Type “{self.method.given.description}” for the P0 model chosen.")
            options["stages"] = OPTIONS["stages"].parse(self.method.stages.value)  # the area's too
        self.page.say("Drawing the map…")
        try:
            app = explore(survey, **options)
        except DepmError as error:
            instead = "" if adults is None else f"Or choose “Adults: {AREA_ALONE}”."
            raise DepmError(self.survey.words(error), instead) from None
        app._origin = Origin((self.survey.code,))
        self._open(app, Tows(self.survey.source, self.survey.name))

    def _open_scenario(self, file: Upload) -> None:
        if self._claimed(file):
            return
        with collect_warnings() as found:
            app = from_scenario(file.getvalue(), file.name)
        self._open(app, Tows(file.name, PurePath(file.name).stem))
        app._view.page.warn_of(found)

    def _open(self, app: LiveMap, tows: Tows) -> None:
        self._opened(app, tows)
        self.page.say("")


class StartPage(StartForm):
    """Shows the form or the live map. Going back to the form keeps both."""

    def __init__(self) -> None:
        super().__init__(self._show_new_map, self._show_map)
        self.app: LiveMap | None = None
        self._style = w.HTML(_FULL_WINDOW, layout={"display": "none"})
        self.widget = w.Box([self._style, self.page.widget], layout={"overflow": "visible"})

    def _show_new_map(self, app: LiveMap, _: Tows) -> None:
        page = app._view.page
        page.add_to_toolbar(button("Start page", page.guard(self._show_form)))
        old, self.app = self.app, app
        self._show_map()
        if old is not None:
            old.close()

    def _show_map(self) -> None:
        if self.app is not None:
            self.widget.children = (self._style, self.app.widget)

    def _show_form(self) -> None:
        self.offer_way_back(True)
        self.widget.children = (self._style, self.page.widget)
