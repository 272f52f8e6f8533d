"""Drawing with the mouse: polygons to draw and reshape, and a dot to drag."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import ipyleaflet
import shapely
from shapely.affinity import translate
from shapely.geometry import shape

from depm_geo._projection import repaired, split_at_date_line
from depm_geo.errors import DepmError
from depm_geo.widgets._base._layers import DECIMALS, to_geojson, unbroken
from depm_geo.widgets._base._map import BaseMap
from depm_geo.widgets._base._page import Page

_PEN = {"color": "#7B2D8E", "weight": 2, "fillOpacity": 0.06}
_MOST_HANDLES = 40
_STRAIGHT_DEGREES = 1e-4  # a corner within 10 m of a straight side is not one
_NOWHERE = 360.0 * 200  # degrees east: more turns of the world than anyone pans

Feature = dict[str, Any]  # as in GeoJSON
Corner = tuple[float, float]
Sides = dict[tuple[Corner, Corner], list[Corner]]
Done = Callable[[shapely.Geometry], object]


class Drawing:
    """The map's one pen. Shapes come back valid, in lon/lat, and split at the date line.

    `reshaping` is true while `done` is taking a drag, when the handles must be left as they are.
    """

    def __init__(self, base: BaseMap, page: Page) -> None:
        self._base = base
        self._done: Done | None = None
        self._shown: list[Feature] = []
        self._sides: Sides = {}
        self._setting = self.reshaping = False
        pen = {"pathOptions": _PEN, "templineStyle": _PEN, "hintlineStyle": _PEN}
        self.control = ipyleaflet.GeomanDrawControl(
            hide_controls=True, polygon={**pen, "snappable": False, "tooltips": False}
        )
        # Geoman sends its events before it updates `data`, which would then undo our answer.
        changed = page.guard(self._changed)
        self.control.observe(lambda change: self._setting or changed(change.new), "data")
        base.widget.add(self.control)

    def draw(self, done: Done) -> None:
        """Let the user click out polygons, each of which goes to `done`, until `stop`."""
        self._done, self._shown, self._sides = done, [], {}
        self._show("draw:Polygon")

    def reshape(self, polygon: shapely.Geometry, done: Done) -> None:
        """Give a polygon handles; each drag goes to `done`. If that raises, it springs back.

        Only the main corners get handles. Between two that have not moved, the detail is kept.
        """
        whole = unbroken(polygon)
        middle = whole.centroid.x
        turns = round(float(self._base.projection.unwrap_lon(middle)) - middle)
        whole = translate(whole, turns).simplify(_STRAIGHT_DEGREES)
        coarse = _few_corners(whole)
        self._done, self._shown, self._sides = done, _features(coarse), _sides(whole, coarse)
        self._show("edit")

    def stop(self) -> None:
        """Put the pen away."""
        self._done, self._shown = None, []
        self._show(None)

    def _show(self, mode: str | None) -> None:
        self._setting = True
        try:
            self.control.current_mode = None  # Geoman acts only on a change of mode
            self.control.data = list(self._shown)
            self.control.current_mode = mode
        finally:
            self._setting = False

    def _changed(self, features: list[Feature]) -> None:
        if self._done is None or not (features or self._shown):
            return
        before, taken = self._shown, False
        self.reshaping = bool(before)
        try:
            polygon = _polygon(features)
            # A corner that was only added along a side has changed nothing yet.
            if not before or _corners(features) <= _corners(before):
                self._done(_wrapped(_with_detail(polygon, self._sides)))
            taken = True
        finally:
            self.reshaping = False
            if taken and before and self._shown is before:
                self._shown = features
            else:
                self._show(self.control.current_mode)


class Handle:
    """One dot that can be dragged. A marker for each station would be a widget for each.

    Calls `done(lon, lat)` where it is dropped. `held` is true while it is being dragged.
    """

    def __init__(self, base: BaseMap, page: Page, done: Callable[[float, float], object]) -> None:
        self._base, self._done = base, page.guard(done)
        self._placed = [0.0, 0.0]
        self.held = False
        self.marker = ipyleaflet.Marker(
            location=self._placed,
            icon=ipyleaflet.DivIcon(html='<div class="depm-handle"></div>', icon_size=[20, 20]),
            keyboard=False,
        )
        self.marker.observe(lambda change: self._dropped(*change.new), "location")
        self.marker.on_mousedown(lambda **_: setattr(self, "held", True))
        self.marker.on_click(lambda **_: setattr(self, "held", False))
        base.widget.add(self.marker)
        self.hide()

    def show(self, lon: float, lat: float) -> None:
        """Put the dot somewhere."""
        self._place([float(lat), float(self._base.projection.unwrap_lon(lon))])

    def hide(self) -> None:
        """Put the dot out of reach: an invisible marker would still catch the mouse."""
        self._place([0.0, _NOWHERE])

    def _place(self, location: list[float]) -> None:
        self.held = False
        self._placed = self.marker.location = location

    def _dropped(self, lat: float, lon: float) -> None:
        if [lat, lon] != self._placed:
            self.held, self._placed = False, [lat, lon]
            self._done((lon + 180) % 360 - 180, lat)


def _corners(features: list[Feature]) -> int:
    return sum(len(ring) for feature in features for ring in feature["geometry"]["coordinates"])


def _features(polygon: shapely.Geometry) -> list[Feature]:
    return [
        {"type": "Feature", "geometry": to_geojson(part), "properties": {"style": _PEN}}
        for part in shapely.get_parts(polygon)
    ]


def _polygon(features: list[Feature]) -> shapely.Geometry:
    try:
        parts = [shape(feature["geometry"]) for feature in features]
    except ValueError:
        parts = []
    if not shapely.is_valid(parts).all():
        raise DepmError("That outline crosses itself, so it was not used. Keep its sides apart.")
    polygon = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    if not polygon.area > 0:
        raise DepmError("That outline encloses nothing, so it was not used. Give it three corners.")
    return polygon


def _few_corners(polygon: shapely.Geometry) -> shapely.Geometry:
    """Drop the corners that matter least, until there are few enough to take hold of."""
    tolerance, simpler = 1e-5, polygon
    while shapely.get_num_coordinates(simpler) > _MOST_HANDLES and tolerance < polygon.length / 100:
        simpler, tolerance = polygon.simplify(tolerance), tolerance * 1.3
    return simpler


def _ring_corners(ring: shapely.Geometry) -> list[Corner]:
    return [(x, y) for x, y in shapely.get_coordinates(ring).round(DECIMALS).tolist()]


def _sides(whole: shapely.Geometry, coarse: shapely.Geometry) -> Sides:
    """The corners of `whole` that lie between each two neighbouring corners of `coarse`."""
    sides: Sides = {}
    rings = (shapely.get_rings(shapely.get_parts(each)) for each in (whole, coarse))
    for fine, rough in zip(*rings, strict=True):
        corners = _ring_corners(fine)[:-1]
        for first, last in pairwise(_ring_corners(rough)):
            start = corners.index(first)
            onward = corners[start:] + corners[:start]
            sides[first, last] = onward[1 : onward.index(last)]
    return sides


def _with_detail(polygon: shapely.Geometry, sides: Sides) -> shapely.Geometry:
    parts = []
    for part in shapely.get_parts(polygon):
        shell, *holes = (
            [c for side in pairwise(_ring_corners(ring)) for c in (side[0], *sides.get(side, ()))]
            for ring in shapely.get_rings(part)
        )
        parts.append(shapely.Polygon(shell, holes))
    return repaired(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))


def _wrapped(polygon: shapely.Geometry) -> shapely.Geometry:
    polygon = translate(polygon, -360 * round(polygon.centroid.x / 360))
    west, _, east, _ = polygon.bounds
    return polygon if west >= -180 and east <= 180 else split_at_date_line(polygon)
