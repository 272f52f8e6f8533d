"""The tabs for edits and their reasons, for zones, and for taking the result away."""

from functools import partial
from html import escape
from itertools import pairwise

import ipywidgets as w

from depm_geo._editing._editor import Editor
from depm_geo._editing._state import Edit
from depm_geo.io import read_polygons
from depm_geo.report import export
from depm_geo.report._page import report_html
from depm_geo.widgets._base import (
    OUTLINE,
    Page,
    Upload,
    button,
    choice,
    column,
    note,
    row,
    text_box,
    upload_button,
    visible,
)
from depm_geo.widgets._live._results import change

_FORMATS = {
    "Tables: Excel workbook": ".xlsx",
    "Tables: CSV files, zipped": ".csv",
    "GIS: GeoPackage": ".gpkg",
    "GIS: shapefiles, zipped": ".shp",
    "GIS: GeoJSON files, zipped": ".geojson",
}


class EditsPanel:
    """Each edit with its effect and its reason. The box is for the latest, or the one chosen."""

    def __init__(self, app: Editor, page: Page) -> None:
        self._app, self._page = app, page
        self._listed: tuple[Edit, ...] = ()
        self.list = w.HTML()
        self.which = choice("Edit", {}, page.guard(lambda _: self.show()))
        explain = page.guard(lambda text: app.explain(text, edit=self.which.index))
        self.reason = text_box("Reason", explain, placeholder="why it was made, for the report")
        self._form = column(self.which, self.reason.add_class("depm-reason"))
        self.widget = column(self._form.add_class("depm-snug-labels"), self.list)

    def show(self) -> None:
        """List the edits in force."""
        session, words = self._app._session, self._app.edits
        edits, outcomes = session.now.state.edits, session.outcomes(session.now.state)
        visible(self._form, edits)
        with self._page.quietly():
            if list(map(id, edits)) != list(map(id, self._listed)):
                self._listed = edits
                self.which.options = [f"{n}. {text}" for n, text in enumerate(words, 1)]
                self.which.index = len(edits) - 1 if edits else None
            self.reason.value = edits[self.which.index].reason if edits else ""
        figure, what = (1, "Area") if session.now.result.area_only else (0, "Biomass")
        items = []
        for text, edit, (before, after) in zip(words, edits, pairwise(outcomes), strict=True):
            effect = change(after[figure], before[figure]) if before and after else ""
            said = " ".join(filter(None, [effect and f"{what} {effect}.", edit.reason]))
            items.append(f"<li>{escape(text)}{said and note(said)}</li>")
        self.list.value = f"<ol>{''.join(items)}</ol>" if items else note("No edits yet.")


class ZonesPanel:
    """Zones from a file or drawn, and their totals."""

    def __init__(self, app: Editor, page: Page) -> None:
        self._app, self._page = app, page
        self.totals, self.regions = w.HTML(), w.Dropdown()
        self.upload = upload_button("Load zones", page, self._read, otherwise=OUTLINE)
        self.names = choice("Zone names", {}, page.guard(self._name))
        visible(self.names, False)
        self.remove = button("Remove", page.guard(lambda: app.remove_region(self.regions.value)))
        self.widget = column(row(self.upload, self.regions, self.remove), self.names, self.totals)

    def show(self) -> None:
        """Offer the zones and excluded regions for removal."""
        state = self._app._session.now.state
        if (names := (*state.cut_regions, *state.total_regions)) != self.regions.options:
            self.regions.options = names
            self.regions.index = len(names) - 1 if names else None
        self.regions.layout.display = self.remove.layout.display = None if names else "none"

    def _read(self, file: Upload) -> None:
        self._zones = zones = read_polygons(file)
        others = zones.drop(columns=zones.geometry.name)
        if len(others.select_dtypes(exclude="number").columns) <= 1:
            self._name(None)
            return
        with self._page.quietly():
            self.names.options = [(str(name), name) for name in others.columns]
            self.names.index = None
        visible(self.names, True, asked=True)
        self._page.say("Under Zone names, choose the column that names the zones.", "warning")

    def _name(self, name: str | None) -> None:
        self._app.load_zones(self._zones, name=name)
        visible(self.names, False)


class ExportPanel:
    """Tables, GIS layers and the report, through the browser; and the code."""

    def __init__(self, app: Editor, page: Page) -> None:
        self._app, self._page = app, page
        self.format = w.Dropdown(options=list(_FORMATS.items())).add_class("depm-format")
        self.download = button("Download", page.guard(self._export), primary=True)
        self.survey_name = w.Text(description="Survey's name", placeholder="for the report")
        self.code = w.HTML()
        heading = w.HTML(note("", title="Python that gives the same result"))
        self.widget = column(row(self.format, self.download), self.survey_name, heading, self.code)

    def show(self) -> None:
        """Bring the code up to date."""
        self.code.value = f"<pre>{escape(self._app.code)}</pre>"

    def report(self) -> None:
        """Hand over the report."""
        self._page.say("Writing the report…")
        html = report_html(self._app.assessment, survey_name=self.survey_name.value.strip() or None)
        self._page.download("assessment.html", html, "text/html")

    def _export(self) -> None:
        self._page.say("Writing the file…")
        write = partial(export, self._app.assessment)
        self._page.download_file(f"assessment{self.format.value}", write)
