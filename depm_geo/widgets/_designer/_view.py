"""The designer's page."""

from html import escape

import ipywidgets as w

from depm_geo._constants import KM_PER_NM
from depm_geo._later import Later
from depm_geo._messages import Message
from depm_geo.design._bridge import csv_bytes, gpx_bytes
from depm_geo.design._plan import Plan
from depm_geo.design._plan_file import plan_bytes
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_cv
from depm_geo.widgets._base import Page, Tabs, button, headline, table, tool_buttons, upload_button
from depm_geo.widgets._designer._code import design_code
from depm_geo.widgets._designer._compare import Compare
from depm_geo.widgets._designer._controls import CONTROLS, Controls
from depm_geo.widgets._designer._map import HINTS, DesignMap
from depm_geo.widgets._designer._session import DesignSession

_PENDING = "pending…"
_CSS = """
.depm-page .depm-bounds {
  display: grid; grid-template-columns: 1fr 1fr; gap: 5px 12px; overflow: visible;
  --jp-widgets-inline-label-width: 38px;
}
.depm-page .depm-panel .depm-row:not(.depm-slider) { flex-wrap: wrap; row-gap: 5px; }
.depm-page .depm-bounds > * { min-width: 0; width: auto; }
.depm-page .depm-tabs > .widget-toggle-buttons .jupyter-button { padding: 0 7px; }
"""


class View:
    """Stations, route, ship days and a rough error show at once; the exact error follows."""

    def __init__(self, session: DesignSession) -> None:
        self._session, self.page = session, (page := Page(css=_CSS, controls=CONTROLS))
        self.later = Later(0.01)  # long enough for the stations to have left the kernel
        self.map = DesignMap(session, page)
        self.controls, self.compare = Controls(session, page, self.map.base), Compare(session, page)
        self.summary = w.HTML(_dom_classes=["depm-summary"])
        self.error, self.code = w.HTML(_dom_classes=["depm-area-error"]), w.HTML()
        self._error_of: Plan | None = None
        self.tools = tool_buttons({name: name for name in HINTS}, page.guard(self._use))
        self.tools.tooltips = list(HINTS.values())
        self.undo = button("Undo", page.guard(session.undo))
        self.upload = upload_button("Open design", page, session.load, accept=".json")
        save = button("Save design", page.guard(self._save), tip="To open again, or take to sea")
        gpx = button("Save GPX", page.guard(self._save_gpx), tip="The route, for a chart plotter")
        csv = button("Save CSV", page.guard(self._save_csv), tip="In degrees and decimal minutes")
        toolbar = [self.tools, self.undo, self.upload.add_class("depm-push"), save, gpx, csv]
        self.tabs = Tabs(
            {
                "Region": self.controls.region.widget,
                "Grid": self.controls.grid,
                "Ship": self.controls.ship,
                "Eggs": self.controls.eggs,
                "Compare": self.compare.widget,
                "Code": self.code,
            }
        )
        self.tabs.buttons.observe(page.guard(lambda _: self._show_tab(), clear=False), "value")
        self.controls.denser.observe(lambda _: self._use(self.tools.value), "value")
        results = w.Box(
            [self.summary, self.compare.biomass, self.error], _dom_classes=["depm-stack"]
        )
        page.lay_out(toolbar=toolbar, main=self.map.base.widget, side=[results, self.tabs])
        self.tabs.buttons.value = "Grid"
        self._use(self.tools.value)
        self.refresh()
        if found := session.plan.warnings:
            page.warn_of(found)
        elif session.history and not session.history.region.intersects(
            session.plan.settings.region
        ):
            page.say(
                "The past surveys lie elsewhere. To go there, press Region, then Use past surveys."
            )

    def refresh(self) -> None:
        """Show the designer's current plan."""
        plan = self._session.plan
        self.map.show(plan)
        self.summary.value = _summary(plan)
        if self._error_of is not plan:
            rough = _PENDING if plan.rough_cv is None else f"about {plan.rough_cv:.1%}"
            self._error_of, self.error.value = plan, _error_table(_PENDING, rough)
            self.later.run(self.page.guard(lambda: self._show_error(plan), clear=False))
        self.undo.disabled = not self._session.earlier
        self.controls.show(plan)
        self.compare.show()
        self._show_tab()

    def close(self) -> None:
        """Stop what is running, and close every widget."""
        self._error_of = None
        self.later.cancel()
        self.compare.stop()
        self.page.close()

    def _use(self, tool: str) -> None:
        self.map.denser = dict(zip(self.map.denser, self.controls.denser.value, strict=True))
        self.map.use(tool)

    def _show_tab(self) -> None:
        if self.tabs.buttons.value == "Ship":
            self.controls.show_hours(self._session.plan.schedule)
        elif self.tabs.buttons.value == "Code":
            self.code.value = f"<pre>{escape(design_code(self._session))}</pre>"

    def _show_error(self, plan: Plan) -> None:
        figures = "n/a", "n/a"
        try:
            with collect_warnings() as found:
                figures = f"{plan.planar.area_km2.sum():,.0f} km²", format_cv(plan.expected_area)
            doubt = Message(*(warning.finding for warning in found))
        except DepmError as error:
            doubt = error.message
        if plan is self._error_of:
            self.error.value = _error_table(*figures)
            if doubt and not self.page.message:
                self.page.say(doubt, "warning")

    def _save(self) -> None:
        content = plan_bytes(self._session.plan, self._session.kept)
        self.page.download("design.json", content, "application/json")

    def _save_gpx(self) -> None:
        schedule = self._session.plan.schedule
        content = gpx_bytes(schedule.waypoints, schedule.stations)
        self.page.download("survey.gpx", content, "application/gpx+xml")

    def _save_csv(self) -> None:
        content = csv_bytes(self._session.plan.schedule.stations)
        self.page.download("stations.csv", content, "text/csv")


def _summary(plan: Plan) -> str:
    schedule = plan.schedule
    stations = f"{len(plan.design):,} on {plan.design['transect'].nunique():,} transects"
    distance = f"{schedule.distance_km / KM_PER_NM:,.0f} nm ({schedule.distance_km:,.0f} km)"
    hours = "uneven: see Ship" if schedule.aliased else "evenly sampled"
    pace = f"At {schedule.speed_knots:g} knots, round the clock, with no bad weather"
    return headline("Ship time", f"{schedule.ship_days:,.1f}", "days", under=pace) + table(
        [("Stations", stations), ("Distance by water", distance), ("Hours of the day", hours)]
    )


def _error_table(surveyed: str, cv: str) -> str:
    return table([("CV of the area, from spacing alone", cv), ("Water surveyed", surveyed)])
