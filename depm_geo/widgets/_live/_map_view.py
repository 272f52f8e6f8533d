"""The state drawn on the map, and the details of the station under the pointer."""

from itertools import cycle

import numpy as np
import pandas as pd
import shapely

from depm_geo._editing._edits import position_words
from depm_geo._editing._session import Session, Snapshot
from depm_geo._editing._state import Edit, State
from depm_geo._later import Later
from depm_geo._style import BLUE, GREEN, INK, PINK, SKY
from depm_geo._survey import density_factor, is_underway, total_eggs
from depm_geo.estimate import format_number
from depm_geo.spatial import grid_surfaces, presence_chance
from depm_geo.spatial._surfaces import EGG_DENSITY, label_and_unit, surface_columns
from depm_geo.widgets._base import BaseMap, Page, SurveyLayers, card, choice, legend
from depm_geo.widgets._live._results import change, main_figure
from depm_geo.widgets._live._surface import CHANCE, Surface

_OUTLINE, _EXCLUDED, _OPEN_EDGE = "#44525F", "#7B2D8E", "#D0002A"
_MOST_ZONES_KEYED = 6
_MOST_PREVIEWED = 1_500  # stations; with more, previews would slow the pointer
PRODUCTION = ("cells", "production")
MEASURES = {
    "depth_m": "Tow depth, m",
    "volume_m3": "Volume, m³",
    "temperature_c": "Temperature, °C",
}
_DETAILS = {"transect": "Transect", **MEASURES, "time": "Time"}


class MapView:
    """Everything on the map but the tools."""

    def __init__(self, session: Session, page: Page) -> None:
        self._session, self._page = session, page
        start = session.start
        self.base = base = BaseMap([*start.state.stations.table.geometry, start.result.boundary])
        self._land: shapely.Geometry | None = None
        self._drawn: State | None = None
        self._production = pd.Series(dtype=float)
        self._open_edge: tuple[str, ...] = ()
        self._layers, self._surface, self.later = SurveyLayers(base), Surface(base), Later(0.1)
        self._boundary = base.shapes("outline", color=_OUTLINE, weight=1, fill=False)
        self._regions = base.shapes("lines", weight=2, fillOpacity=0.08)
        self._excluded = base.shapes(
            "top", radius=4.5, color=_EXCLUDED, weight=2, fillColor="#FFF", fillOpacity=1
        )
        self._edges = base.shapes(
            "top", radius=6, color=_OPEN_EDGE, weight=1.6, fill=False, className="depm-open-edge"
        )
        self._ring = base.shapes("top", radius=9, color=INK, weight=1.5, fill=False)
        self._keys = {"fill": "", "stations": "", "marks": ""}
        self._counted: tuple[object, np.ndarray, np.ndarray] | None = None
        self.pointed: int | None = None
        self.previews = True

        gridded = surface_columns(start.state.stations.survey)
        self._has_density = EGG_DENSITY in gridded
        fills = {"Cells by density": ("cells", "density")} if self._has_density else {}
        if self._has_density:
            fills["Cells by egg production"] = PRODUCTION
        fills |= {"Cells by presence": ("cells", "presence"), "Chance of eggs": ("grid", CHANCE)}
        fills |= {f"{label_and_unit(name)[0]}, gridded": ("grid", name) for name in gridded}
        self.fill = choice("", fills, page.guard(self._refill))
        if "production" in start.result.cells and self._has_density:
            with page.quietly():
                self.fill.value = PRODUCTION
        self.fill.add_class("depm-fill")
        base.corner.children = (self.fill, *base.corner.children)
        base.on("mousemove", page.guard(self._point, clear=False))
        base.on("mouseout", page.guard(lambda *_: self._show_details(None), clear=False))

    def show(self, now: Snapshot) -> None:
        """Draw a new state, or add what has come with its intervals."""
        state, result = now.state, now.result
        new, self._drawn = state is not self._drawn, state
        by_exposure = (result.second_opinion or result).cells
        # What comes only with the intervals stays as it was until then, so that nothing blinks.
        if "production" in by_exposure:
            self._production = by_exposure.set_index("station")["production"]
        elif not now.pending:
            self._production = self._production[:0]
        if not now.pending:
            self._open_edge = result._open_edge()
        with self.base.together():
            if new or self.fill.value == PRODUCTION:
                self._show_fill(now)
            if new:
                self._show_stations(now)
            self._show_marks(state)
        self.base.show_legend(*self._keys.values())
        if new:
            self._show_details(self.pointed if (self.pointed or 0) < len(state.dropped) else None)

    def _show_stations(self, now: Snapshot) -> None:
        state, kept = now.state, ~now.state.dropped
        points = state.stations.table.geometry.to_numpy()
        self._excluded.show(points[~kept])
        scale = float(np.clip((400 / len(state.stations.survey)) ** 0.4, 0.45, 1.3))
        self._keys["stations"] = self._layers.show_stations(
            points[kept], self._counts(state)[0][kept], scale=scale
        )
        self._boundary.show(now.result.boundary)
        land = state.options["land"]
        if (land := land if isinstance(land, shapely.Geometry) else None) is not self._land:
            self._land = land
            self.base.set_land(land)

    def _show_marks(self, state: State) -> None:
        edge = state.stations.index.isin(self._open_edge) & ~state.dropped
        self._edges.show(state.stations.table.geometry.to_numpy()[edge])
        regions = [*state.cut_regions.items(), *state.total_regions.items()]
        palette = cycle((BLUE, GREEN, PINK, SKY))
        colours = [_EXCLUDED if name in state.cut_regions else next(palette) for name, _ in regions]
        self._regions.show([shape for _, shape in regions], [{"color": c} for c in colours])
        marks = [("ring", _EXCLUDED, "Excluded")] if state.dropped.any() else []
        if edge.any():
            marks += [("ring", _OPEN_EDGE, "Eggs on the edge")]
        marks += [("line", _OUTLINE, "Boundary")]
        named = [("line", colour, name) for colour, (name, _) in zip(colours, regions, strict=True)]
        marks += named if len(named) <= _MOST_ZONES_KEYED else [("line", BLUE, "Zones")]
        self._keys["marks"] = legend("", marks)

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
        cells, density, title = now.result.cells, None, "Eggs/m²"
        if name == "density":
            rows = now.state.stations.index.get_indexer(cells["station"])
            density = self._counts(now.state)[1][rows]
        elif name == "production" and len(self._production):
            density, title = self._production.reindex(cells["station"]), "Eggs/m²/day, by exposure"
        self._keys["fill"] = self._layers.show_cells(cells, density=density, title=title)
        if name == "production" and density is None and not now.pending:
            self._keys["fill"] += legend("No exposure fit, so no production", [])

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
                effect = change(main_figure(then.result).value, main_figure(now.result).value)
                what = "area" if now.result.area_only else "biomass"
                self._show_details(row, (f"If {action}d", f"{what} {effect or 'unchanged'}"))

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
        if name in self._production.index and not state.dropped[row]:
            rows.append(("Eggs/m²/day, by exposure", _words(self._production[name])))
        area = cells["area_km2"].to_numpy()[cells["station"].to_numpy() == name]
        rows += [("Cell, km²", format_number(value)) for value in area]
        for column, label in _DETAILS.items():
            if column in state.stations.table.columns:
                rows.append((label, _words(state.stations.table[column].iloc[row])))
        self._ring.show(shapely.Point(lon[row], lat[row]))
        title = f"{name} (excluded)" if state.dropped[row] else name
        self.base.show_card(card(title, [*rows, *more]), clear_of=(lon[row], lat[row]))


def _words(value: object) -> str:
    if pd.isna(value):
        return "blank"
    if isinstance(value, pd.Timestamp):
        return f"{value:%d %b %Y %H:%M}"
    return format_number(value) if isinstance(value, float) else str(value)
