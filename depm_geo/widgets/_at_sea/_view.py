"""The at-sea page."""

from collections.abc import Callable, Sequence

import ipywidgets as w
import numpy as np
import shapely

from depm_geo._controls import Control
from depm_geo._stored import Record
from depm_geo._style import BLUE, EMPTY_CELL, GREEN, GREY, INK, ORANGE
from depm_geo._survey import counted, name_some
from depm_geo.design import SeaLog, schedule
from depm_geo.design._bridge import gpx_bytes, results_bytes
from depm_geo.design._tow import gaps
from depm_geo.design._voyage import SurveyProgress
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.estimate import Estimate, format_interval
from depm_geo.widgets._at_sea._form import Form, describe
from depm_geo.widgets._at_sea._panels import (
    BLANKS,
    GEAR,
    LIMITS,
    GearPanel,
    LaboratoryPanel,
    RulePanel,
)
from depm_geo.widgets._at_sea._tow_boxes import LABELS, clock_text
from depm_geo.widgets._base import (
    BaseMap,
    Page,
    Tabs,
    button,
    headline,
    labels,
    legend,
    note,
    table,
)

# The P0 that was given, and the biomass that it makes of an area.
Running = tuple[float, Callable[[float], Estimate]] | None

_CSS = """
.depm-page .depm-pairs {
  display: grid; grid-template-columns: 1.16fr 1fr; gap: 5px 8px; overflow: visible;
}
.depm-page .depm-pairs > * { min-width: 0; width: auto; }
.depm-page .depm-entry { --jp-widgets-inline-label-width: 88px; }
.depm-page .depm-pairs > :nth-child(even) { --jp-widgets-inline-label-width: 60px; }
.depm-page .depm-entry .widget-label:only-of-type.jupyter-widgets { flex: none; width: 86px; }
.depm-page .depm-pairs .widget-text input { padding-inline: 4px; }
.depm-page .depm-panel .depm-row { flex-wrap: wrap; row-gap: 5px; }
.depm-page .depm-entry .depm-row .jupyter-button { padding: 0 6px; }
"""
_CONTROLS: dict[str, Control] = {
    **LABELS,
    **LIMITS,
    **GEAR,
    "volume_m3": "Volume, m³",
    "eggs": "Eggs in the net",
    "time": "Time",
    "within": "Keep within",
    "add_counts.where": "Only rows where",
    "add_counts.sheet": "Sheet",
    "add_counts.blank_counts": ("A blank cell is", BLANKS),
}
_HINT = "Type the count and press Enter. Click another station to enter it, or to correct it."
_LOG_ROWS = 40
_KEY = [
    ("box", ORANGE, "Eggs"),
    ("box", EMPTY_CELL, "No eggs"),
    ("dot", GREY, "To do"),
    ("ring", INK, "Open edge"),
    ("dot", GREEN, "Proposed"),
    ("ring", BLUE, "In the form"),
]


class View:
    """The map of what is done and still to do, beside the running result and the form."""

    def __init__(self, log: SeaLog, running: Running, found: Sequence[DepmWarning]) -> None:
        self._log, self._running = log, running
        self.page = page = Page(css=_CSS, controls=_CONTROLS)
        voyage, land = log._voyage, shapely.Polygon() if log._land is None else log._land
        points = shapely.points(voyage.lon, voyage.lat)
        self.base = base = BaseMap(points, land=None if isinstance(land, str) else land)
        # Leave room for the stations that will be added.
        west, south, east, north = shapely.total_bounds(base.projection.unwrap(points))
        margin = 0.06 * max(east - west, north - south)
        base.fit(shapely.box(west - margin, south - margin, east + margin, north + margin))
        self._cells = base.shapes("cells", color="#FFF", weight=0.5, fillOpacity=0.9)
        self._stations = base.shapes("stations", stroke=False, fillOpacity=1)
        self._proposed = base.shapes(
            "top", radius=3.5, color="#FFF", weight=0.8, fillColor=GREEN, fillOpacity=1
        )
        self._edges = base.shapes("top", radius=5, color=INK, weight=1.5, fill=False)
        self._picked = base.shapes("top", radius=8, color=BLUE, weight=2.5, fill=False)
        base.show_legend(legend("", _KEY))
        base.on("click", page.guard(self._click))
        self.summary, self.log = w.HTML(_dom_classes=["depm-summary"]), w.HTML()
        with collect_warnings() as of_drafts:
            self.form, self.rule = Form(log, page, self._ring), RulePanel(log, page)
        self.gear, self.laboratory = GearPanel(log, page), LaboratoryPanel(log, page)
        self.tabs = Tabs(
            {
                "Enter": self.form.widget.add_class("depm-entry"),
                "Log": self.log,
                "Gear": self.gear.widget,
                "Rule": self.rule.widget,
                "Laboratory": self.laboratory.widget,
            }
        )
        self.tabs.buttons.observe(page.guard(lambda _: self._show_tab(), clear=False), "value")
        self.undo = button(
            "Undo", page.guard(lambda: self.form.reverse("undo")), tip="Take back the last entry"
        )
        self.redo = button("Redo", page.guard(lambda: self.form.reverse("redo")))
        toolbar = [
            self.undo,
            self.redo,
            w.HTML(note(f"Each entry is saved at once to {log.path.name}"), tooltip=str(log.path)),
            button("Save GPX", page.guard(self._save_gpx), tip="The stations still to do"),
            button("Save CSV", page.guard(self._save_csv), tip="The results so far"),
        ]
        toolbar[-2].add_class("depm-push")
        page.lay_out(toolbar=toolbar, main=base.widget, side=[self.summary, self.tabs])
        page.hint(_HINT)
        page.guard(self.refresh)()
        page.guard(self.form.resume, clear=False)()
        if found or of_drafts:
            page.warn_of([*found, *of_drafts])

    def refresh(self) -> None:
        """Show the log as it now is."""
        with self.base.together():
            self._draw()
        ledger = self._log._ledger
        self.undo.disabled, self.redo.disabled = not ledger.standing, not ledger.undone
        self.rule.show()
        self.gear.show()
        self._show_tab()

    def _draw(self) -> None:
        voyage = self._log._voyage
        points = shapely.points(voyage.lon, voyage.lat)
        try:
            self._show_cells(voyage, points)
        except DepmError as error:
            # The entry is safe and the next can be typed, but an old figure must not stand.
            self.summary.value = note(self.page.words(error), "warning", title="No area.")
        looks = {
            "planned": {"radius": 1.7, "fillColor": GREY},
            "done": {"radius": 1.3, "fillColor": INK},
            "skipped": {"radius": 1.7, "fillColor": "#CCC"},
        }
        entries = self._log._journal.entries
        self.form.follow_log(stay=bool(entries) and entries[-1][1]["action"] == "gear")
        self._stations.show(points, [looks[status] for status in voyage.status])
        self._proposed.show(shapely.points(voyage.proposed[["lon", "lat"]].to_numpy()))

    def _show_cells(self, voyage: SurveyProgress, points: np.ndarray) -> None:
        fills = [{"fillColor": ORANGE if eggs else EMPTY_CELL} for eggs in voyage.eggs[voyage.done]]
        self._cells.show(voyage.polygons[voyage.done], fills)
        self.summary.value = _summary(self._log, self._running)
        self._edges.show(points[voyage.open_edge])

    def _show_tab(self) -> None:
        if self.tabs.buttons.value == "Laboratory":
            self.laboratory.show()
        elif self.tabs.buttons.value == "Log":
            zone = self._log._zone
            entries = {entry["entry"]: entry for _, entry in self._log._journal.entries}
            rows = [
                (
                    entry.get("station", ""),
                    _in_words(entry, entries),
                    clock_text(entry["time"], zone) if "time" in entry else "",
                )
                for _, entry in self._log._journal.entries[: -_LOG_ROWS - 1 : -1]
            ]
            self.log.value = _gaps(self._log) + table(
                rows, header=("Latest first", "Entry", "Towed")
            )

    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        voyage, new = self._log._voyage, self._log._voyage.proposed
        names = np.r_[voyage.names, new["station"].to_numpy(dtype=object)]
        return names, np.r_[voyage.lon, new["lon"]], np.r_[voyage.lat, new["lat"]]

    def _ring(self, name: str) -> None:
        names, lon, lat = self._places()
        self._picked.show(shapely.points(lon[names == name], lat[names == name]))
        if (row := np.flatnonzero(names == name)).size:
            self.base.keep_in_view(lon[row[0]], lat[row[0]])

    def _click(self, lon: float, lat: float) -> None:
        names, lons, lats = self._places()
        if (row := self.base.nearest(lon, lat, lons, lats)) is not None:
            self.form.pick(names[row])
            self.tabs.buttons.value = "Enter"
            self.form.eggs.focus()

    def _save_gpx(self) -> None:
        queue = self._log.queue
        with collect_warnings():  # the hours of what is left say nothing about the whole
            waypoints = schedule(queue, land=self._log._land).waypoints
        self.page.download("to_do.gpx", gpx_bytes(waypoints, queue), "application/gpx+xml")

    def _save_csv(self) -> None:
        with collect_warnings():  # the Log tab gives them, and here they would hide the download
            self.page.download("results.csv", results_bytes(self._log.survey), "text/csv")


def _in_words(entry: Record, entries: dict[int, Record]) -> str:
    """An undo or a redo says of what."""
    of = entries.get(entry.get("of", 0))
    return f"{describe(entry)}: {describe(of)}" if of else describe(entry)


def _gaps(log: SeaLog) -> str:
    return "".join(
        note(f"{counted(len(names), 'tow')}: {name_some(names)}.", "warning", title=f"{what}.")
        for what, names in gaps(log._tows(), log.gear).items()
    )


def _summary(log: SeaLog, running: Running) -> str:
    voyage, area = log._voyage, log.spawning_area_km2
    added = voyage.area_km2[voyage.added & (voyage.eggs > 0)].sum()
    core = f"{voyage.core_done:,} of {voyage.core_planned:,}"
    rows = [
        ("Of that, at adaptive stations", f"{added:,.0f} km²"),
        ("Stations done", f"{core} core, {voyage.adaptive_done:,} adaptive"),
        ("Open edges", f"{voyage.open_edge.sum():,}, with {len(voyage.proposed):,} proposed"),
    ]
    if running is None:
        top = headline("Spawning area so far", f"{area:,.0f}", "km²")
    else:
        biomass = running[1](area)
        interval = format_interval(biomass)
        under = f"With P0 given as {running[0]:.4g} eggs/m²/day"
        under = f"95% interval {interval} t\n{under}" if interval else f"\n{under}"
        top = headline("Spawning biomass so far", f"{biomass.value:,.0f}", "t", under=under)
        rows.insert(0, ("Spawning area so far", f"{area:,.0f} km²"))
    if lacking := {name for names in gaps(log._tows(), log.gear).values() for name in names}:
        rows.append(("Tows that lack a detail", f"{len(lacking):,}: see Log"))
    return labels(log._ledger.simulated, ()) + top + table(rows)
