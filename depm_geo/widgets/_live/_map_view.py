"""The state drawn on the map, and the details of the station under the pointer."""

from itertools import cycle

import numpy as np
import pandas as pd
import shapely

from depm_geo._survey import density_factor, total_eggs
from depm_geo.estimate import format_number
from depm_geo.plots._style import BLUE, GREEN, INK, PINK, SKY
from depm_geo.spatial._sites import is_underway
from depm_geo.spatial._surfaces import (
    EGG_DENSITY,
    _label_and_unit,
    grid_surfaces,
    presence_chance,
    surface_columns,
)
from depm_geo.widgets._base import BaseMap, Later, Page, SurveyLayers, card, choice, legend
from depm_geo.widgets._live._edits import position_words
from depm_geo.widgets._live._results import change
from depm_geo.widgets._live._session import Session, Snapshot
from depm_geo.widgets._live._state import Edit, State
from depm_geo.widgets._live._surface import CHANCE, Surface

_OUTLINE, _EXCLUDED = "#44525F", "#7B2D8E"
_MOST_PREVIEWED = 1_500  # stations; with more, previews would slow the pointer
_DETAILS = {
    "transect": "Transect",
    "depth_m": "Tow depth, m",
    "volume_m3": "Volume, m³",
    "temperature_c": "Temperature, °C",
    "time": "Time",
}


class MapView:
    """Everything on the map but the tools."""

    def __init__(self, session: Session, page: Page) -> None:
        self._session, self._page = session, page
        start = session.start
        land = start.state.options.get("land")
        self.base = base = BaseMap(
            [*start.state.stations.table.geometry, start.result.boundary],
            land=land if isinstance(land, shapely.Geometry) else None,
        )
        self._layers, self._surface, self.later = SurveyLayers(base), Surface(base), Later(0.1)
        self._boundary = base.shapes("outline", color=_OUTLINE, weight=1, fill=False)
        self._regions = base.shapes("lines", weight=2, fillOpacity=0.08)
        self._excluded = base.shapes(
            "top", radius=4.5, color=_EXCLUDED, weight=2, fillColor="#FFF", fillOpacity=1
        )
        self._ring = base.shapes("top", radius=9, color=INK, weight=1.5, fill=False)
        self._keys = {"fill": "", "stations": "", "marks": ""}
        self._counted: tuple[object, np.ndarray, np.ndarray] | None = None
        self.pointed: int | None = None
        self.previews = True

        gridded = surface_columns(start.state.stations.survey)
        self._has_density = EGG_DENSITY in gridded
        fills = {"Cells by density": ("cells", "density")} if self._has_density else {}
        fills |= {"Cells by presence": ("cells", "presence"), "Chance of eggs": ("grid", CHANCE)}
        fills |= {f"{_label_and_unit(name)[0]}, gridded": ("grid", name) for name in gridded}
        self.fill = choice("", fills, page.guard(self._refill))
        self.fill.add_class("depm-fill")
        base.corner.children = (self.fill, *base.corner.children)
        base.on("mousemove", page.guard(self._point, clear=False))
        base.on("mouseout", page.guard(lambda *_: self._show_details(None), clear=False))

    def show(self, now: Snapshot) -> None:
        """Draw a new state."""
        state, kept = now.state, ~now.state.dropped
        self._show_fill(now)
        points = state.stations.table.geometry.to_numpy()
        self._excluded.show(points[~kept])
        scale = float(np.clip((400 / len(state.stations.survey)) ** 0.4, 0.45, 1.3))
        self._keys["stations"] = self._layers.show_stations(
            points[kept], self._counts(state)[0][kept], scale=scale
        )
        self._boundary.show(now.result.boundary)
        regions = [*state.cut_regions.items(), *state.total_regions.items()]
        palette = cycle((BLUE, GREEN, PINK, SKY))
        colours = [_EXCLUDED if name in state.cut_regions else next(palette) for name, _ in regions]
        self._regions.show([shape for _, shape in regions], [{"color": c} for c in colours])
        marks = [("ring", _EXCLUDED, "Excluded")] * (not kept.all()) + [
            ("line", _OUTLINE, "Boundary")
        ]
        marks += [
            ("line", colour, name) for colour, (name, _) in zip(colours, regions, strict=True)
        ]
        self._keys["marks"] = legend("", marks)
        self.base.show_legend(*self._keys.values())
        self._show_details(self.pointed if (self.pointed or 0) < len(points) else None)

    def station_at(self, lon: float, lat: float) -> int | None:
        """The row of the station at a position on the screen, if there is one."""
        return self.base.nearest(lon, lat, *self._session.now.state.stations.lonlat)

    def _refill(self, _: object) -> None:
        with self._session.lock:
            self._show_fill(self._session.now)
            self.base.show_legend(*self._keys.values())

    def _show_fill(self, now: Snapshot) -> None:
        kind, name = self.fill.value
        if kind == "grid":
            self._keys["fill"] = legend("Gridding…", [])
            self.later.run(self._page.guard(lambda: self._show_surface(now, name), clear=False))
            return
        self.later.cancel()
        self._surface.hide()
        density = None
        if name == "density":
            rows = pd.Index(now.state.stations.names).get_indexer(now.result.cells["station"])
            density = self._counts(now.state)[1][rows]
        self._keys["fill"] = self._layers.show_cells(now.result.cells, density=density)

    def _show_surface(self, now: Snapshot, name: str) -> None:
        cells, grid = now.result.cells, None
        try:
            if name == CHANCE:
                grid = presence_chance(cells)
            else:
                grid = grid_surfaces(now.state.edited, name, cells=cells)[name]
        finally:
            with self._session.lock:
                if self._session.now.state is now.state and self.fill.value == ("grid", name):
                    self._layers.hide_cells()
                    if grid is None:
                        self._surface.hide()
                    self._keys["fill"] = "" if grid is None else self._surface.show(grid)
                    self.base.show_legend(*self._keys.values())

    def _counts(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The eggs and the eggs/m² at every station, which most edits leave as they were."""
        stations, stages = key = state.stations, state.options["stages"]
        if self._counted is None or self._counted[0] != key:
            eggs = total_eggs(stations.table, stages)
            factor = density_factor(stations.table) if self._has_density else np.nan
            self._counted = key, eggs, np.where(is_underway(stations.table), np.nan, eggs * factor)
        return self._counted[1:]

    def _point(self, lon: float, lat: float) -> None:
        with self._session.lock:
            if (row := self.station_at(lon, lat)) != self.pointed:
                self._show_details(row)
                self._preview(row)

    def _preview(self, row: int | None) -> None:
        """Add to the card what a click would do to the biomass."""
        now = self._session.now
        self._session.ahead.cancel()
        if row is None or not self.previews or len(now.state.dropped) > _MOST_PREVIEWED:
            return
        action = "restore" if now.state.dropped[row] else "exclude"

        def show(then: Snapshot) -> None:
            if self.pointed == row:
                effect = change(then.result.biomass_t.value, now.result.biomass_t.value)
                self._show_details(row, (f"If {action}d", f"biomass {effect or 'unchanged'}"))

        edit = Edit(action, {"stations": (now.state.stations.names[row],)})
        self._session.foresee(edit, show)

    def _show_details(self, row: int | None, *more: tuple[str, str]) -> None:
        self.pointed, now = row, self._session.now
        if row is None:
            self._ring.show(None)
            self.base.show_card("")
            return
        state, cells = now.state, now.result.cells
        eggs, density = self._counts(state)
        name, (lon, lat) = state.stations.names[row], state.stations.lonlat
        rows = [("Position", position_words(lon[row], lat[row])), ("Eggs", _words(eggs[row]))]
        if self._has_density:
            rows.append(("Eggs/m²", _words(density[row])))
        area = cells["area_km2"].to_numpy()[cells["station"].to_numpy() == name]
        rows += [("Cell, km²", format_number(value)) for value in area]
        present = [column for column in _DETAILS if column in state.stations.table.columns]
        rows += [
            (_DETAILS[column], _words(state.stations.table[column].iloc[row])) for column in present
        ]
        self._ring.show(shapely.Point(lon[row], lat[row]))
        title = name + " (excluded)" * bool(state.dropped[row])
        self.base.show_card(card(title, [*rows, *more]), clear_of=(lon[row], lat[row]))


def _words(value: object) -> str:
    if pd.isna(value):
        return "blank"
    if isinstance(value, pd.Timestamp):
        return f"{value:%d %b %Y %H:%M}"
    return format_number(value) if isinstance(value, float) else str(value)
