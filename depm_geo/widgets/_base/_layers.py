"""Shapes on a map, of which the browser is sent only those that have changed."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count, pairwise
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from depm_geo._projection import Projection
from depm_geo._types import Floats, Indices

Style = Mapping[str, Any]
Change = dict[str, Any]
# Takes a way to make a change, which need not be made while no browser is looking.
Send = Callable[[Callable[[], Change]], object]

DECIMALS = 5  # of a degree: about a metre
# A shape that has moved by less than this share of its width is not sent again.
_UNSEEN_SHARE = 0.004
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


def to_geojson(geometry: shapely.Geometry) -> dict[str, Any]:
    """A geometry as GeoJSON, with no more digits than a map can show."""
    return {"type": geometry.geom_type, "coordinates": _coordinates(geometry)}


def _coordinates(geometry: shapely.Geometry) -> list[Any]:
    kind = geometry.geom_type
    if kind == "MultiLineString":  # perhaps of thousands, so in one call
        lines = shapely.get_parts(geometry)
        points = shapely.get_coordinates(lines).round(DECIMALS).tolist()
        ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
        return [points[start:end] for start, end in pairwise([0, *ends])]
    if kind.startswith("Multi"):
        return [_coordinates(part) for part in geometry.geoms]
    if kind == "Polygon" and shapely.get_num_interior_rings(geometry):
        return [_coordinates(ring) for ring in shapely.get_rings(geometry)]
    points = shapely.get_coordinates(geometry).round(DECIMALS).tolist()
    return points[0] if kind == "Point" else [points] if kind == "Polygon" else points


def unbroken(shapes: Any) -> Any:
    """Geometries with longitudes that run on across the date line, where they lie across it."""
    west, _, east, _ = shapely.total_bounds(shapes) if np.size(shapes) else (0, 0, 0, 0)
    return Projection.around_geometry(shapes).unwrap(shapes) if east - west > 180 else shapes


class Shapes:
    """Points, lines or polygons in one pane of a map. Get one from `BaseMap.shapes`.

    Later ones lie over earlier ones, and all ignore the mouse.
    """

    def __init__(self, number: int, style: Style, send: Send) -> None:
        self._heading, self._send = {"set": number, "style": dict(style)}, send
        self._counter, self._lon = count(), 0.0
        self._shapes: np.ndarray = np.empty(0, dtype=object)
        self._looks: list[Style] = []
        self._look_of = self._ids = self._rows = np.empty(0, dtype=int)
        self._frames: Change = {}
        self._sent: Floats = np.empty((0, 8))

    def show(self, geometries: object, styles: Sequence[Style] | None = None) -> None:
        """Show a geometry in lon/lat, several, or None. `styles` holds what differs among them."""
        shapes, rows, bounds = _drawable(geometries)
        looks = self._numbered(
            [{}] * len(rows) if styles is None else [styles[n] for n in rows.tolist()]
        )
        # Most are the very objects that were shown before, and need no measuring.
        before = {id(shape): row for row, shape in enumerate(self._shapes)}
        match = np.array([before.pop(id(shape), -1) for shape in shapes], dtype=int)
        match[np.append(self._look_of, -1)[match] != looks] = -1
        marks, rest = np.empty((len(shapes), 8)), np.flatnonzero(match < 0)
        if len(rest):
            middles = shapely.get_coordinates(shapely.centroid(shapes[rest]))
            lengths = shapely.length(shapes[rest])
            marks[rest] = np.column_stack([middles, bounds[rest], lengths, looks[rest]])
            match[rest] = self._lookalikes(marks[rest], self._unmatched(match))
        same, new = match >= 0, np.flatnonzero(match < 0)
        ids = np.empty(len(shapes), dtype=int)
        ids[same], marks[same] = self._ids[match[same]], self._sent[match[same]]
        ids[new] = [next(self._counter) for _ in new]
        dropped = self._ids[self._unmatched(match)].tolist()
        self._shapes, self._look_of, self._ids, self._sent = shapes, looks, ids, marks
        self._rows, self._frames = rows, {}
        if len(shapes):
            self._lon = float(bounds[:, 0].min() + bounds[:, 2].max()) / 2
        if dropped or len(new):
            self._send(lambda: self._change(new, dropped))

    def show_frames(self, styles: Sequence[Style], frames: Indices) -> None:
        """Restyle the shapes at each step of the map's slider, which then needs no kernel.

        `frames` has a row for each step, with the number of each shape's style, up to 26.
        """
        letters = (frames[:, self._rows] + ord("a")).astype(np.uint8)
        rows = [each.tobytes().decode("ascii") for each in letters]
        self._frames = {"frames": {"ids": self._ids.tolist(), "styles": list(styles), "rows": rows}}
        self._send(lambda: self._change(self._ids[:0], []) | self._frames)

    def whole(self) -> Change:
        """The change that replaces all that a browser holds."""
        return self._change(np.arange(len(self._ids)), None) | self._frames

    def _change(self, rows: Indices, dropped: list[int] | None) -> Change:
        ids, looks = [*self._ids.tolist(), None], self._look_of.tolist()
        return self._heading | {
            "lon": self._lon,
            "drop": dropped,
            "add": [[ids[n], ids[n + 1], looks[n], to_geojson(self._shapes[n])] for n in rows],
            "looks": {looks[n]: self._looks[looks[n]] for n in rows},
        }

    def _numbered(self, styles: Sequence[Style]) -> Indices:
        numbers = {}
        for key, style in {id(style): style for style in styles}.items():
            if style not in self._looks:
                self._looks.append(dict(style))
            numbers[key] = self._looks.index(style)
        return np.array([numbers[id(style)] for style in styles], dtype=int)

    def _unmatched(self, match: Indices) -> Indices:
        """The rows of the shapes already sent that no new one stands for."""
        return np.flatnonzero(np.bincount(match[match >= 0], minlength=len(self._ids)) == 0)

    def _lookalikes(self, marks: Floats, among: Indices) -> Indices:
        """For each shape, the row of one already sent that looks the same, or −1."""
        match = np.full(len(marks), -1)
        if len(among):
            apart, nearest = KDTree(self._sent[among]).query(marks, p=np.inf)
            unseen = np.clip(_UNSEEN_SHARE * marks[:, -2] / 4, 10.0**-DECIMALS, 1e-3)
            close = np.flatnonzero(apart <= unseen)
            _, first = np.unique(nearest[close], return_index=True)
            match[close[first]] = among[nearest[close[first]]]
        return match


def _drawable(geometries: object) -> tuple[np.ndarray, Indices, Floats]:
    """The shapes that can be drawn, the row that each came from, and their bounds."""
    shapes = np.atleast_1d(np.asarray(geometries, dtype=object))
    rows = np.arange(len(shapes))
    while (mixed := shapely.get_type_id(shapes) == _COLLECTION).any():
        parts, whose = shapely.get_parts(shapes[mixed], return_index=True)
        shapes, rows = np.append(shapes[~mixed], parts), np.append(rows[~mixed], rows[mixed][whose])
    bounds = shapely.bounds(shapes)
    kept = np.isfinite(bounds[:, 0])
    shapes, bounds = shapes[kept], bounds[kept]
    if len(shapes) and np.ptp(bounds[:, ::2]) > 180:
        bounds = shapely.bounds(shapes := unbroken(shapes))
    return shapes, rows[kept], bounds
