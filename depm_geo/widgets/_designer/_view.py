"""The designer's page."""

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from depm_geo.design._bridge import csv_bytes, gpx_bytes
from depm_geo.design._region import KM_PER_NM
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_cv
from depm_geo.widgets._base import Later, Page, Tabs, button, headline, table, tool_buttons
from depm_geo.widgets._base._page import close_all
from depm_geo.widgets._designer._compare import Compare
from depm_geo.widgets._designer._controls import Controls
from depm_geo.widgets._designer._map import HINTS, DesignMap
from depm_geo.widgets._designer._plan import Plan
from depm_geo.widgets._upload._upload import Upload, upload_button

if TYPE_CHECKING:
    from depm_geo.widgets._designer._app import Designer

_PENDING = "pending…"


class View:
    """Stations, route and ship days show at once; the error of the area follows."""

    def __init__(self, app: "Designer") -> None:
        self._app, self.page = app, (page := Page())
        self.later = Later(0.1)  # long enough for the browser to have painted the stations
        self.map: DesignMap = DesignMap(app, page)
        self.controls, self.compare = Controls(app, page), Compare(app, page)
        self.summary = w.HTML(_dom_classes=["depm-summary"])
        self.error, self.code = w.HTML(_dom_classes=["depm-area-error"]), w.HTML()
        self._error_of: Plan | None = None
        self.tools = tool_buttons({name: name for name in HINTS}, page.guard(self._use))
        self.tools.tooltips = list(HINTS.values())
        self.undo = button("Undo", page.guard(app.undo))
        self.upload = upload_button("Load region", page, self._load)
        gpx = button("Save GPX", page.guard(self._save_gpx), tip="The route, for a chart plotter")
        csv = button("Save CSV", page.guard(self._save_csv), tip="In degrees and decimal minutes")
        self._toolbar = [self.tools, self.upload, self.undo, gpx.add_class("depm-push"), csv]
        self.tabs = Tabs(
            {
                "Grid": self.controls.grid,
                "Ship": self.controls.ship,
                "Eggs": self.controls.eggs,
                "Compare": self.compare.widget,
                "Code": self.code,
            }
        )
        self.tabs.buttons.observe(page.guard(lambda _: self._show_tab(), clear=False), "value")
        self.controls.denser.observe(lambda _: self._use(self.tools.value), "value")
        self._lay_out()
        self.refresh()
        if found := app._plan.warnings:
            page.say(" ".join(map(str, found)), "warning")

    def refresh(self) -> None:
        """Show the designer's current plan."""
        plan = self._app._plan
        if not self.map.can_show(plan.settings):
            old, self.map = self.map, DesignMap(self._app, self.page)
            self._lay_out()
            close_all(old.base.widget)
        self.map.show(plan)
        self.summary.value = _summary(plan)
        if self._error_of is not plan:
            self._error_of, self.error.value = plan, _error_table(_PENDING, _PENDING)
            self.later.run(self.page.guard(lambda: self._show_error(plan), clear=False))
        self.undo.disabled = not self._app._earlier
        self.controls.show(plan)
        self.compare.show()
        self._show_tab()

    def close(self) -> None:
        """Stop what is running, and close every widget."""
        self._error_of = None
        self.later.cancel()
        self.compare.stop()
        self.page.close()

    def _lay_out(self) -> None:
        results = w.Box([self.summary, self.error], _dom_classes=["depm-stack"])
        self.page.lay_out(
            toolbar=self._toolbar, main=self.map.base.widget, side=[results, self.tabs]
        )
        self._use(self.tools.value)

    def _use(self, tool: str) -> None:
        self.map.denser = dict(zip(self.map.denser, self.controls.denser.value, strict=True))
        self.map.use(tool)

    def _show_tab(self) -> None:
        if self.tabs.buttons.value == "Ship":
            self.controls.show_hours(self._app.schedule)
        elif self.tabs.buttons.value == "Code":
            self.code.value = f"<pre>{escape(self._app.code)}</pre>"

    def _show_error(self, plan: Plan) -> None:
        figures = "n/a", "n/a"
        try:
            with collect_warnings() as found:
                figures = f"{plan.planar.area_km2.sum():,.0f} km²", format_cv(plan.expected_area)
            doubt = " ".join(warning.finding for warning in found)
        except DepmError as error:
            doubt = str(error)
        if plan is self._error_of:
            self.error.value = _error_table(*figures)
            if doubt and not self.page.message:
                self.page.say(doubt, "warning")

    def _load(self, file: Upload) -> None:
        # The built-in shelf would refuse a region abroad, and one's own is cut already.
        self._app.set(region=file, to_shelf_edge=False, strata=(), port=None)
        self.map.base.fit(self._app._plan.settings.region)

    def _save_gpx(self) -> None:
        content = gpx_bytes(self._app.schedule.waypoints, simulated=False)
        self.page.download("survey.gpx", content, "application/gpx+xml")

    def _save_csv(self) -> None:
        self.page.download("stations.csv", csv_bytes(self._app.schedule.stations), "text/csv")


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
    return table([("Water surveyed", surveyed), ("Expected CV of spawning area", cv)])
