"""A map of the whole world that needs no network: our own land and shelf edge."""

import json
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import anywidget
import ipyleaflet
import ipywidgets as w
import numpy as np
import shapely
import traitlets
from numpy.typing import ArrayLike

from depm_geo._projection import Bounds, Projection
from depm_geo._style import COAST, LAND
from depm_geo.widgets._base._controls import button, column
from depm_geo.widgets._base._land import LAST_LATITUDE, Tile, latitude, mercator
from depm_geo.widgets._base._layers import Change, Shapes, unbroken
from depm_geo.widgets._base._markup import legend
from depm_geo.widgets._base._page import close_all, source

SHELF_COLOUR = "#5B8DB0"

# From the bottom up. Drawing happens in Leaflet's own panes, from 400.
_PANES = ("surface", "cells", "outline", "land", "lines", "stations", "top")
_ASSUMED_PIXELS = (640, 460)
_MARGIN_PIXELS = (50, 22)  # wide enough to clear the zoom buttons
_REACH_PIXELS = 14
_LEAST_DEGREES = 0.02


class _Painter(anywidget.AnyWidget):
    _esm = source("map.js")
    map_id = traitlets.Unicode().tag(sync=True)
    slider_id = traitlets.Unicode().tag(sync=True)
    margin = traitlets.Any(_MARGIN_PIXELS).tag(sync=True)
    look = traitlets.Dict().tag(sync=True)
    fitted: Any = traitlets.Dict({"count": 0}).tag(sync=True)
    kept: Any = traitlets.Dict({"count": 0}).tag(sync=True)


class BaseMap:
    """An ipyleaflet map (`.widget`), which opens on some geometry in lon/lat and goes anywhere.

    Layers ignore the mouse: the map reports where it is, and `nearest` says what is there.
    A `slider` steps through the frames of `Shapes.show_frames`.
    """

    def __init__(
        self,
        around: ArrayLike,
        *,
        land: shapely.Geometry | None = None,
        slider: w.SelectionSlider | None = None,
    ) -> None:
        self.widget = ipyleaflet.Map(
            layers=(),
            min_zoom=1,
            max_zoom=17,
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
        look = {"land": LAND, "coast": COAST, "shelf": SHELF_COLOUR, "opacity": 1, "edition": 0}
        slider_id = "" if slider is None else slider.model_id
        self._painter = _Painter(map_id=self.widget.model_id, slider_id=slider_id, look=look)
        self._painter.on_msg(lambda _, asked, __: self._answer(asked))
        self._sets: list[Shapes] = []
        self._sending = threading.RLock()
        self._held: list[Change] | None = None
        self._seen = False
        self._tiles: ipyleaflet.TileLayer | None = None
        self._legend, self._cards = w.HTML(), (w.HTML(), w.HTML())
        self._keys: tuple[str, ...] = ()
        self._add_controls()
        self.set_land(land)
        self.show_shelf_edge(None)
        self.fit(around)

    @property
    def projection(self) -> Projection:
        """Centred on the view as it is now, so that `unwrap` gives the world that shows."""
        lat, lon = self.widget.center
        return Projection(float(round(lon)), float(round(lat)))

    @property
    def view_bounds(self) -> Bounds:
        """West, south, east and north of what shows. East passes 180 across the date line."""
        view = self.widget
        west, south, east, north = self._painter.fitted["bounds"]
        if view.east > view.west:
            west, south, east, north = view.west, view.south, view.east, view.north
        start = (west + 180) % 360 - 180
        return start, south, start + min(east - west, 360), north

    def shapes(self, pane: str, **style: object) -> Shapes:
        """A new, empty set of shapes in a pane, with the Leaflet style that they all share."""
        self._sets.append(shapes := Shapes(len(self._sets), {"pane": pane, **style}, self._send))
        return shapes

    @contextmanager
    def together(self) -> Iterator[None]:
        """Send all that is shown within the block as one message, to be painted once."""
        with self._sending:
            outer, self._held = self._held, [] if self._held is None else self._held
            try:
                yield
            finally:
                changes, self._held = self._held, outer
                if changes and outer is None:
                    self._post(changes)

    def on(self, event: str, action: Callable[[float, float], object]) -> None:
        """Call `action(lon, lat)` on a 'click', 'mousemove' or 'mouseout'."""

        def handle(**content: Any) -> None:
            if content["type"] == event:
                lat, lon = content["coordinates"]
                action((lon + 180) % 360 - 180, lat)

        self.widget.on_interaction(handle)

    def nearest(self, lon: float, lat: float, lons: ArrayLike, lats: ArrayLike) -> int | None:
        """The index of the point nearest to a position, if it is within reach on the screen."""
        across = (np.asarray(lons) - lon + 180) % 360 - 180
        degrees = np.hypot(across, mercator(lats) - mercator(lat))
        if not degrees.size or degrees.min() * 256 * 2**self.widget.zoom / 360 > _REACH_PIXELS:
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
        self._keys = keys
        self._legend.value = f'<div class="depm-legend">{"".join(keys)}{self._shelf_key}</div>'

    def set_land(self, own: shapely.Geometry | None) -> None:
        """Draw the user's own land, with ours faintly behind it; or, given None, ours."""
        self._own_land = own
        self._restyle(own=own is not None, edition=self._painter.look["edition"] + 1)

    def show_shelf_edge(self, own: shapely.Geometry | None, label: str = "Shelf edge") -> None:
        """Draw the user's own lines as the shelf edge; or, given None, our 200 m contour."""
        self._own_shelf = own
        entry = ("dash", SHELF_COLOUR, "Shelf edge, 200 m" if own is None else label)
        self._shelf_key = legend("", [entry])
        self._restyle(edition=self._painter.look["edition"] + 1)
        self.show_legend(*self._keys)

    def fit(self, geometries: ArrayLike | None = None) -> None:
        """Fit the view to some geometry anywhere, or else to what it was last fitted to."""
        fitted = self._painter.fitted
        bounds = fitted["bounds"] if geometries is None else _bounds_of(geometries)
        self._painter.fitted = {"bounds": bounds, "count": fitted["count"] + 1}
        self._painter.kept = {"count": self._painter.kept["count"]}
        if not self._seen:  # only a browser knows the map's size, and it then fits for itself
            self.widget.center, self.widget.zoom = _view(bounds, _ASSUMED_PIXELS)

    def keep_in_view(self, lon: float, lat: float) -> None:
        """Pan to a position, but only if it is out of view or near the edge."""
        count = self._painter.kept["count"] + 1
        self._painter.kept = {"at": [float(lon), float(lat)], "count": count}

    def _restyle(self, **look: object) -> None:
        self._painter.look = self._painter.look | look

    def _send(self, change: Callable[[], Change]) -> None:
        with self.together():
            if self._seen and self._held is not None:
                self._held.append(change())

    def _post(self, changes: list[Change], *, whole: bool = False) -> None:
        # As text, which the kernel's messaging would otherwise walk through number by number.
        text = json.dumps(changes, separators=(",", ":"), default=float)
        self._painter.send({"changes": text, "whole": whole})

    def _answer(self, asked: dict[str, Any]) -> None:
        if asked.get("everything"):
            with self._sending:
                self._seen = True
                self._post([shapes.whole() for shapes in self._sets], whole=True)
        if keys := asked.get("tiles"):
            tiles = [Tile(*map(int, key.split(",")[1:])) for key in keys]
            self._painter.send({"tiles": keys}, [part for t in tiles for part in self._drawn(t)])

    def _drawn(self, tile: Tile) -> tuple[bytes, bytes, bytes]:
        shelf = tile.shelf() if self._own_shelf is None else tile.own(self._own_shelf)
        return shelf, tile.land(), tile.own(self._own_land)

    def _add_controls(self) -> None:
        self.online = w.Checkbox(
            description="Online map", indent=False, tooltip="OpenStreetMap; needs a network"
        )
        self.online.observe(lambda change: self._show_tiles(change.new), "value")
        self.corner = w.Box([self.online], _dom_classes=["depm-corner"])
        fit = button("Fit", self.fit, tip="Go back to the data")
        key = button("Key", self._toggle_key, tip="Hide or show the key")
        self.widget.add(ipyleaflet.ScaleControl(position="bottomright", imperial=False))
        for widget, position in (
            (column(fit, key, self._painter, kind="views"), "topleft"),
            (self.corner, "topright"),
            (self._cards[0], "topright"),
            (self._cards[1], "bottomright"),
            (self._legend, "bottomleft"),
        ):
            control = ipyleaflet.WidgetControl(
                widget=widget, position=position, transparent_bg=True
            )
            self.widget.add(control)

    def _toggle_key(self) -> None:
        self._legend.layout.display = None if self._legend.layout.display else "none"

    def _show_tiles(self, wanted: bool) -> None:
        if wanted:
            self._tiles = ipyleaflet.basemap_to_tiles(ipyleaflet.basemaps.OpenStreetMap.Mapnik)
            self.widget.add(self._tiles)
        elif self._tiles is not None:
            self.widget.remove(self._tiles)
            close_all(self._tiles)
        # Our coast stays as a line: it is the one that clips the cells, and the network may fail.
        self._restyle(opacity=0.15 if wanted else 1)


def _bounds_of(geometries: ArrayLike) -> list[float]:
    west, south, east, north = shapely.total_bounds(
        unbroken(np.array(geometries, dtype=object, ndmin=1))
    ).tolist()
    across, up = (max(_LEAST_DEGREES - span, 0) / 2 for span in (east - west, north - south))
    south, north = np.clip([south - up, north + up], -LAST_LATITUDE, LAST_LATITUDE).tolist()
    return [west - across, south, east + across, north]


def _view(bounds: Sequence[float], pixels: tuple[float, float]) -> tuple[list[float], float]:
    """The centre and zoom at which bounds fill a map of some size."""
    west, south, east, north = bounds
    bottom, top = mercator([south, north])
    scale = min(
        (size - 2 * margin) / max(degrees, _LEAST_DEGREES)
        for size, margin, degrees in zip(
            pixels, _MARGIN_PIXELS, (east - west, top - bottom), strict=True
        )
    )
    middle = [latitude((bottom + top) / 2), (west + east) / 2]
    return middle, math.floor(10 * math.log2(scale * 360 / 256)) / 10
