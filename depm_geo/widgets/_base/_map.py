"""A map that needs no network: our own land and shelf edge, fitted to the data."""

import math
from collections.abc import Callable
from typing import Any

import ipyleaflet
import ipywidgets as w
import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from depm_geo.plots._style import COAST, LAND
from depm_geo.spatial._coastline import coastline, shelf_edge
from depm_geo.spatial._projection import Projection
from depm_geo.widgets._base._layers import Shapes
from depm_geo.widgets._base._markup import legend
from depm_geo.widgets._base._page import close_all

SHELF_COLOUR = "#5B8DB0"

# From the bottom up. Drawing happens in Leaflet's own panes, from 400.
_PANES = ("surface", "cells", "outline", "land", "lines", "stations", "top")
_ASSUMED_PIXELS = (640, 460)
_MARGIN_PIXELS = (50, 22)  # wide enough to clear the zoom buttons
_LAST_LATITUDE = 85.0  # where Web Mercator ends


class BaseMap:
    """An ipyleaflet map (`.widget`) around some geometry in lon/lat.

    Layers ignore the mouse: the map reports where it is, and `nearest` says what is there.
    """

    def __init__(self, around: Any, *, land: shapely.Geometry | None = None) -> None:
        shapes = np.atleast_1d(np.asarray(around, dtype=object))
        self.projection = Projection.around_geometry(shapes)
        self._bounds = west, south, east, north = self._bounds_of(shapes)
        self._span = max(east - west, north - south, 0.5)
        pad = min(max(1.5 * self._span, 2.0), 40.0)
        self._reach = (
            max(west - pad, self.projection.lon - 179),
            max(south - pad, -_LAST_LATITUDE),
            min(east + pad, self.projection.lon + 179),
            min(north + pad, _LAST_LATITUDE),
        )
        self._size: tuple[float, float] | None = None
        self._fitted = middle, zoom = _view(self._bounds, _ASSUMED_PIXELS)
        self.widget = ipyleaflet.Map(
            layers=(),
            center=middle,
            zoom=zoom,
            min_zoom=max(zoom - 1, 0),
            max_zoom=max(zoom + 3, 15),
            zoom_snap=0.1,
            zoom_delta=0.5,
            scroll_wheel_zoom=True,
            double_click_zoom=False,
            panes={
                name: {"zIndex": 300 + 10 * level, "pointerEvents": "none"}
                for level, name in enumerate(_PANES)
            },
        )
        self.widget.add_class("depm-map").add_class("depm-unfitted")
        self.widget.observe(self._resized, "pixel_bounds")
        self._tiles: ipyleaflet.TileLayer | None = None
        self._legend, self._cards = w.HTML(), (w.HTML(), w.HTML())
        self._add_controls()
        self._draw_land(land)

    def shapes(self, pane: str, *, blocks: int = 1, **style: Any) -> Shapes:
        """A new, empty set of shapes in a pane, with the Leaflet style that they all share."""
        shapes = Shapes(
            self.projection,
            block_degrees=self._span / (1.5 * blocks),
            blocks=blocks,
            style={"pane": pane, **style},
        )
        self.widget.layers += tuple(shapes.layers)
        return shapes

    def on(self, event: str, action: Callable[[float, float], object]) -> None:
        """Call `action(lon, lat)` on a 'click', 'mousemove' or 'mouseout'."""

        def handle(**content: Any) -> None:
            if content["type"] == event:
                lat, lon = content["coordinates"]
                action((lon + 180) % 360 - 180, lat)

        self.widget.on_interaction(handle)

    def nearest(
        self, lon: float, lat: float, lons: ArrayLike, lats: ArrayLike, *, pixels: float = 14
    ) -> int | None:
        """The index of the point nearest to a position, if it is within reach on the screen."""
        across = (np.asarray(lons) - lon + 180) % 360 - 180
        degrees = np.hypot(across, mercator(lats) - mercator(lat))
        if not degrees.size or degrees.min() * 256 * 2**self.widget.zoom / 360 > pixels:
            return None
        return int(degrees.argmin())

    def show_card(self, html: str, *, clear_of: tuple[float, float] | None = None) -> None:
        """Show details on the right, away from a (lon, lat), or hide them if there are none."""
        view, low = self.widget, False
        if clear_of is not None:
            lon, lat = clear_of
            low = self.projection.unwrap_lon(lon) > view.center[1] and lat > view.center[0]
        if bool(html) != any(card.value for card in self._cards):
            (view.add_class if html else view.remove_class)("depm-pointing")
        self._cards[0].value, self._cards[1].value = ("", html) if low else (html, "")

    def show_legend(self, *keys: str) -> None:
        """Show keys made by `legend` in the bottom left corner. The shelf edge adds its own."""
        self._legend.value = f'<div class="depm-legend">{"".join(keys)}{self._shelf_key}</div>'

    def fit(self, geometries: Any = None) -> None:
        """Fit the view to some geometry, or else to what it was last fitted to."""
        if geometries is not None:
            self._bounds = self._bounds_of(geometries)
        self._fitted = _view(self._bounds, self._size or _ASSUMED_PIXELS)
        with self.widget.hold_sync():
            self.widget.center, self.widget.zoom = self._fitted

    def _bounds_of(self, geometries: Any) -> tuple[float, ...]:
        shapes = self.projection.unwrap(np.array(geometries, dtype=object, ndmin=1))
        return tuple(shapely.total_bounds(shapes).tolist())

    def _resized(self, _: object) -> None:
        """Only the browser knows the map's size. Fit to it, until the user zooms."""
        view = self.widget
        size = (view.right - view.left, view.bottom - view.top)
        if min(size) < 100:
            return
        if self._size is None or math.dist(size, self._size) > 3:
            self._size = size
            if math.isclose(view.zoom, self._fitted[1]):
                self.fit()
        if "depm-unfitted" in view._dom_classes:
            view.remove_class("depm-unfitted")

    def _add_controls(self) -> None:
        self.online = w.Checkbox(
            description="Online map", indent=False, tooltip="OpenStreetMap; needs a network"
        )
        self.online.observe(lambda change: self._show_tiles(change.new), "value")
        self.corner = w.Box([self.online], _dom_classes=["depm-corner"])
        self.widget.add(ipyleaflet.ScaleControl(position="bottomright", imperial=False))
        for widget, position in (
            (self.corner, "topright"),
            (self._cards[0], "topright"),
            (self._cards[1], "bottomright"),
            (self._legend, "bottomleft"),
        ):
            control = ipyleaflet.WidgetControl(
                widget=widget, position=position, transparent_bg=True
            )
            self.widget.add(control)

    def _show_tiles(self, wanted: bool) -> None:
        if wanted:
            self._tiles = ipyleaflet.basemap_to_tiles(ipyleaflet.basemaps.OpenStreetMap.Mapnik)
            self.widget.add(self._tiles)
        elif self._tiles is not None:
            self.widget.remove(self._tiles)
            close_all(self._tiles)
        # Our coast stays as a line: it is the one that clips the cells, and the network may fail.
        for layer in (*self._land.layers, *self._beyond.layers):
            layer.style = {**layer.style, "fillOpacity": 0.15 if wanted else 1}

    def _draw_land(self, own: shapely.Geometry | None) -> None:
        near = shapely.box(*self._bounds).buffer(0.2 * self._span, join_style="mitre")
        reach = shapely.box(*self._reach)
        land = coastline(self._reach) if own is None else self.projection.unwrap(own)
        pieces = shapely.get_parts(land)
        # Full detail only near the data keeps the page small.
        close = shapely.intersects(near, pieces)
        least = np.where(close, self._span / 1200, self._span / 200)
        kept = shapely.area(pieces) > least**2
        tolerance = np.where(close, self._span / 2000, self._span / 500)
        self._land = self.shapes("land", color=COAST, weight=0.7, fillColor=LAND, fillOpacity=1)
        self._land.show(shapely.multipolygons(shapely.simplify(pieces[kept], tolerance[kept])))
        # Grey out what was not drawn, which would otherwise pass for sea.
        world = shapely.box(self.projection.lon - 179.9, -89, self.projection.lon + 179.9, 89)
        self._beyond = self.shapes("land", stroke=False, fillColor="#E4E7EA", fillOpacity=1)
        self._beyond.show(world.difference(reach))
        self._draw_shelf_edge(reach)

    def _draw_shelf_edge(self, reach: shapely.Polygon) -> None:
        self._shelf_key = ""
        edge = shelf_edge().intersection(reach)
        if not edge.is_empty:
            self.shapes("lines", color=SHELF_COLOUR, weight=1.2, dashArray="5 4").show(edge)
            self._shelf_key = legend("", [("dash", SHELF_COLOUR, "Shelf edge, 200 m")])
        self.show_legend()


def mercator(lat: ArrayLike) -> NDArray[np.float64]:
    """Northing in degrees of longitude."""
    clipped = np.clip(np.asarray(lat, dtype=float), -_LAST_LATITUDE, _LAST_LATITUDE)
    return np.degrees(np.arcsinh(np.tan(np.radians(clipped))))


def _view(bounds: tuple[float, ...], pixels: tuple[float, float]) -> tuple[list[float], float]:
    """The centre and zoom at which bounds fill a map of some size."""
    west, south, east, north = bounds
    bottom, top = mercator([south, north])
    scale = min(
        (size - 2 * margin) / max(degrees, 0.02)
        for size, margin, degrees in zip(
            pixels, _MARGIN_PIXELS, (east - west, top - bottom), strict=True
        )
    )
    lat = math.degrees(math.atan(math.sinh(math.radians((bottom + top) / 2))))
    return [lat, (west + east) / 2], math.floor(10 * math.log2(scale * 360 / 256)) / 10
