"""The live map's page: its parts, and the order in which they answer an edit."""

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from depm_geo.widgets._base import Page, Tabs, button, column, note, row
from depm_geo.widgets._live import _results
from depm_geo.widgets._live._adults_panel import AdultsPanel
from depm_geo.widgets._live._map_view import MapView
from depm_geo.widgets._live._method_panel import MethodPanel
from depm_geo.widgets._live._scenario import scenario_text
from depm_geo.widgets._live._session import Snapshot
from depm_geo.widgets._live._state import State
from depm_geo.widgets._live._tools import Tools

if TYPE_CHECKING:
    from depm_geo.widgets._live._app import LiveMap

FIT, METHOD, ADULTS, EDITS, CODE = "Fit and checks", "Method", "Adults", "Edits", "Show code"


class View:
    """Every widget is made here, once. An edit only changes their values."""

    def __init__(self, app: "LiveMap") -> None:
        self._app, self._session = app, app._session
        self._drawn: State | None = None
        self.page = page = Page()
        self.map = MapView(self._session, page)
        self.tools = Tools(app, page, self.map)
        self.method = MethodPanel(page, lambda: self._session.now.state.options, app.set)
        self.adults = AdultsPanel(app, page)
        self.summary = w.HTML(_dom_classes=["depm-summary"])
        self.totals, self.fit, self.checks, self.edits, self.code = (w.HTML() for _ in range(5))
        self.regions = w.Dropdown()
        remove = page.guard(lambda: app.remove_region(self.regions.value))
        self._region_row = row(self.regions, button("Remove region", remove))
        self.tabs = Tabs(
            {
                FIT: column(self.totals, self.fit, self.checks),
                METHOD: self.method.widget,
                ADULTS: self.adults.widget,
                EDITS: column(self._region_row, self.edits),
                CODE: self.code,
            }
        )
        self.tabs.buttons.observe(page.guard(self._open_tab, clear=False), "value")
        self.buttons = {
            label: button(label, page.guard(action), tip=tip)
            for label, action, tip in (
                ("Undo", app.undo, "Take back the last step"),
                ("Redo", app.redo, "Make it again"),
                ("Reset", app.reset, "Go back to the starting point"),
                ("Save", self._save, "Download the survey and these edits as a scenario"),
                ("Report", self._report, "Download the assessment as an HTML report"),
            )
        }
        self.buttons["Undo"].add_class("depm-push")
        page.lay_out(
            toolbar=[self.tools.buttons, *self.buttons.values()],
            main=self.map.base.widget,
            side=[self.summary, self.tools.form.widget, self.tabs],
        )
        self._session.watch(self._show)

    def close(self) -> None:
        """Stop following the session, and free the widgets."""
        self._session.unwatch()
        self.map.later.cancel()
        self.page.close()

    def _show(self, now: Snapshot) -> None:
        # The number goes first: the browser shows it while the rest is still being worked out.
        self.summary.value = _results.summary(now, self._session.start.result)
        before, self._drawn = self._drawn, now.state
        if now.state is not before:
            self.map.show(now)
            self.tools.follow()
            if before is not None and len(now.state.total_regions) > len(before.total_regions):
                with self.page.quietly():
                    self.tabs.buttons.value = FIT
            if self.page.message:  # about the old state, and perhaps a link to its report
                self.page.say("")
            self._show_tab(now)
        self.checks.value = _results.checks(now)
        self.buttons["Undo"].disabled = not self._session.can_undo
        self.buttons["Redo"].disabled = not self._session.can_redo
        self.buttons["Reset"].disabled = not now.state.edits

    def _open_tab(self, _: object) -> None:
        with self._session.lock:
            self._show_tab(self._session.now)

    def _show_tab(self, now: Snapshot) -> None:
        """Only the tab that is open is kept up to date."""
        tab = self.tabs.buttons.value
        if tab == FIT:
            self.fit.value = _results.fit_chart(now.result)
            self.totals.value = _results.totals(now)
        elif tab == METHOD:
            self.method.show()
        elif tab == ADULTS:
            self.adults.show()
        elif tab == EDITS:
            items = "".join(f"<li>{escape(edit)}</li>" for edit in self._app.edits)
            self.edits.value = f"<ol>{items}</ol>" if items else note("No edits yet.")
            self.regions.options = names = (*now.state.cut_regions, *now.state.total_regions)
            self.regions.index = len(names) - 1 if names else None
            self._region_row.layout.display = None if names else "none"
        else:
            self.code.value = f"<pre>{escape(self._app.code)}</pre>"

    def _save(self) -> None:
        text = scenario_text(self._session)
        self.page.download("scenario.json", text, "application/json")

    def _report(self) -> None:
        from depm_geo.report._page import report_html

        self.page.say("Writing the report…")
        self.page.download("assessment.html", report_html(self._app.assessment), "text/html")
