"""The live map's page: its parts, and the order in which they answer an edit."""

from collections.abc import Callable

import ipywidgets as w

from depm_geo._editing._editor import Editor
from depm_geo._editing._scenario import scenario_text
from depm_geo._editing._session import Snapshot
from depm_geo._editing._state import State
from depm_geo._later import Later
from depm_geo.assessment import Assessment
from depm_geo.errors import DepmError
from depm_geo.widgets._base import OUTLINE, Page, Tabs, button, column, note, row, upload_button
from depm_geo.widgets._live import _results
from depm_geo.widgets._live._adults_panel import AdultsPanel
from depm_geo.widgets._live._map_view import MapView
from depm_geo.widgets._live._method_panel import MethodPanel
from depm_geo.widgets._live._panels import EditsPanel, ExportPanel, ZonesPanel
from depm_geo.widgets._live._tools import Tools

CHECKS, METHOD, MODELS, ADULTS = "Checks", "Method", "Models", "Adults"
ZONES, EDITS, EXPORT = "Zones", "Edits", "Export"
_NO_ZONES = "Load a GIS file of zones, or draw one with Total region, for the totals in each."


class View:
    """Every widget is made here, once. An edit only changes their values."""

    def __init__(self, app: Editor) -> None:
        self._session = session = app._session
        self._drawn: State | None = None
        self.later = Later(0.0)
        self.page = page = Page(controls={"compare_models": MODELS, "adults": ADULTS})
        self.map = MapView(session, page)
        self.tools = Tools(app, page, self.map)
        self.method = MethodPanel(
            page, lambda: session.now.state.options, app.set, lambda: session.now.state.edited
        )
        self.boundary = upload_button(
            "Load a boundary", page, lambda file: app.set(boundary=file), otherwise=OUTLINE
        )
        self.adults, self.zones = AdultsPanel(app, page), ZonesPanel(app, page)
        self.edits, self.export = EditsPanel(app, page), ExportPanel(app, page)
        self.summary = w.HTML(_dom_classes=["depm-summary"])
        self.fit, self.checks, self.models = w.HTML(), w.HTML(), w.HTML()
        self.tabs = Tabs(
            {
                CHECKS: column(self.fit, self.checks),
                METHOD: column(self.method.widget, row(self.boundary)),
                MODELS: self.models,
                ADULTS: self.adults.widget,
                ZONES: self.zones.widget,
                EDITS: self.edits.widget,
                EXPORT: self.export.widget,
            }
        )
        self.tabs.buttons.observe(page.guard(self._open_tab, clear=False), "value")
        self.buttons = {
            label: button(label, page.guard(action), tip=tip)
            for label, action, tip in (
                ("Undo", app.undo, "Take back the last step (Ctrl+Z)"),
                ("Redo", app.redo, "Make it again (Ctrl+Y)"),
                ("Reset", app.reset, "Go back to the starting point"),
                ("Save", self._save, "Download the survey and these edits as a scenario"),
                ("Report", self.export.report, "Download the assessment as an HTML report"),
            )
        }
        page.lay_out(
            toolbar=[self.tools.buttons, row(*self.buttons.values(), kind="actions")],
            main=self.map.base.widget,
            side=[self.summary, self.tools.form.widget, self.tabs],
        )
        session.watch(self._show)

    def close(self) -> None:
        """Stop following the session, and free the widgets."""
        self._session.unwatch()
        self.map.later.cancel()
        self.later.cancel()
        self.page.close()

    def _show(self, now: Snapshot) -> None:
        # The number goes first: the browser shows it while the rest is still being worked out.
        self.summary.value = _results.summary(now, self._session.start.result)
        before, self._drawn = self._drawn, now.state
        self.map.show(now)
        if now.state is not before:
            self.tools.follow()
            if before is not None and len(now.state.total_regions) > len(before.total_regions):
                with self.page.quietly():
                    self.tabs.buttons.value = ZONES
            if self.page.message:  # about the old state, and perhaps a link to its report
                self.page.say("")
        # The intervals change no control, and must not wipe what is being typed in one.
        if now.pending or before is None or self.tabs.buttons.value not in (METHOD, ADULTS):
            self._show_tab(now)
        self.buttons["Undo"].disabled = not self._session.can_undo
        self.buttons["Redo"].disabled = not self._session.can_redo
        self.buttons["Reset"].disabled = not now.state.edits

    def _open_tab(self, _: object) -> None:
        with self._session.lock:
            self._show_tab(self._session.now)

    def _show_tab(self, now: Snapshot) -> None:
        """Only the tab that is open is kept up to date."""
        tab = self.tabs.buttons.value
        if tab == CHECKS:
            self.fit.value = _results.fit_chart(now.result)
            self.checks.value = _results.checks(now, self.page.words)
        elif tab == MODELS:
            self._work_out(self.models, _results.models, now)
        elif tab == ZONES:
            self.zones.show()
            if now.state.total_regions:
                self._work_out(self.zones.totals, _results.totals, now)
            else:
                self.zones.totals.value = note(_NO_ZONES)
        else:
            panels = {METHOD: self.method, ADULTS: self.adults, EDITS: self.edits}
            panels.get(tab, self.export).show()  # type: ignore[attr-defined]

    def _work_out(
        self, place: w.HTML, table: Callable[[Assessment, _results.Words], str], now: Snapshot
    ) -> None:
        """Fill in a table that needs the intervals, and that no edit should wait for."""

        def work() -> None:
            try:
                html = table(now.result, self.page.words)
            except DepmError as error:
                html = note(self.page.words(error), "warning")
            with self._session.lock:
                if self._session.now is now:
                    place.value = html

        place.value = note(self.page.words(now.failure) or f"The table is {_results.PENDING}")
        if not (now.pending or now.failure):
            self.later.run(self.page.guard(work, clear=False))

    def _save(self) -> None:
        text = scenario_text(self._session)
        self.page.download("scenario.json", text, "application/json")
