"""What the mouse does on the map."""

import shapely

from depm_geo._editing._editor import Editor
from depm_geo._editing._state import State
from depm_geo.widgets._base import Drawing, Handle, Page, tool_buttons
from depm_geo.widgets._base._drawing import Done
from depm_geo.widgets._live._map_view import MapView
from depm_geo.widgets._live._new_station import NewStation

_DRAW = "Click its corners, then the first corner again."
HINTS = {
    "Exclude": "Click a station to exclude it, and again to restore it.",
    "Move": "Click a station, then drag its ring or click where it should be.",
    "Add": "Click where the new station is.",
    "Exclude region": f"Drop a region's stations and water. {_DRAW}",
    "Total region": f"Add up the area and biomass in a region. {_DRAW}",
    "Reshape boundary": "Drag a corner. Click a small dot to add one; right-click to remove one.",
    "Draw boundary": f"Replace the boundary. {_DRAW}",
}


class Tools:
    """The row of tools. Each ends in a call to one of the map's Python methods."""

    def __init__(self, app: Editor, page: Page, map_view: MapView) -> None:
        self._app, self._page, self._map = app, page, map_view
        base = map_view.base
        self.pen, self.handle = Drawing(base, page), Handle(base, page, self._move)
        self.form = NewStation(app, page, closed=self.handle.hide)
        self._picked: str | None = None
        self.buttons = tool_buttons({name: name for name in HINTS}, page.guard(self._choose))
        self.buttons.tooltips = list(HINTS.values())
        base.on("click", page.guard(self._click))
        page.hint(HINTS["Exclude"])

    @property
    def _state(self) -> State:
        return self._app._session.now.state

    def follow(self) -> None:
        """Keep the boundary's handles on the boundary, when something else has changed it."""
        if self.buttons.value == "Reshape boundary" and not self.pen.reshaping:
            self.pen.reshape(self._state.outline, lambda polygon: self._app.set(boundary=polygon))

    def _choose(self, tool: str) -> None:
        self._page.hint(HINTS[tool])
        self._picked, self._map.previews = None, tool == "Exclude"
        self.form.close()
        self.pen.stop()
        finish: dict[str, Done] = {
            "Exclude region": self._app.exclude_region,
            "Total region": self._app.total_region,
            "Draw boundary": self._replace_boundary,
        }
        if tool in finish:
            self.pen.draw(finish[tool])
        self.follow()

    def _click(self, lon: float, lat: float) -> None:
        tool, state = self.buttons.value, self._state
        row = self._map.station_at(lon, lat)
        if tool == "Add":
            self.handle.show(lon, lat)
            self.form.open(round(lon, 5), round(lat, 5))
        elif tool == "Move" and self._picked is not None:
            self._move(lon, lat)
        elif tool == "Move" and row is not None:
            self._picked = state.stations.names[row]
            self.handle.show(state.stations.lonlat[0][row], state.stations.lonlat[1][row])
        elif tool == "Exclude" and row is not None:
            edit = self._app.restore if state.dropped[row] else self._app.exclude
            edit(state.stations.names[row])

    def _move(self, lon: float, lat: float) -> None:
        lon, lat = round(lon, 5), round(lat, 5)
        if self.buttons.value == "Add":
            self.form.open(lon, lat)
        elif (station := self._picked) is not None:
            self._picked = None
            self.handle.hide()
            self._app.move_station(station, lon=lon, lat=lat)

    def _replace_boundary(self, polygon: shapely.Geometry) -> None:
        self._app.set(boundary=polygon)
        with self._page.quietly():
            self.buttons.value = "Reshape boundary"
        self._choose("Reshape boundary")
