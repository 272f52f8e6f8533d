"""Land and the shelf edge, cut into the square tiles that the browser asks for."""

import math
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from depm_geo._coast._coastline import AUSTRALIA, packaged_shapes
from depm_geo._coast._gshhg import gshhg_rings
from depm_geo._projection import Bounds
from depm_geo._types import Flags, Floats, Shapes
from depm_geo.spatial._shelf import shelf_edge

LAST_LATITUDE = 85.06  # where Web Mercator ends
_TILE = 512  # pixels, as in map.js
_SPARE = 6  # pixels beyond a tile's edge, where the line along a cut cannot be seen
_FIRST_SHELF_ZOOM = 4
_TURNS = np.array([[-360.0, 0.0], [0.0, 0.0], [360.0, 0.0]])


def mercator(lat: ArrayLike) -> Floats:
    """Northing in degrees of longitude."""
    clipped = np.clip(np.asarray(lat, dtype=float), -89.0, 89.0)
    return np.degrees(np.arcsinh(np.tan(np.radians(clipped))))


def latitude(northing: float) -> float:
    """The reverse of `mercator`."""
    return math.degrees(math.atan(math.sinh(math.radians(northing))))


class Tile:
    """One square of the world at a zoom, counted from the north-west."""

    def __init__(self, zoom: int, across: int, down: int) -> None:
        self.zoom, self.pixel = zoom, 360 / (256 * 2**zoom)
        side, spare = _TILE * self.pixel, _SPARE * self.pixel
        self.west, self.top = across * side - 180, 180 - down * side
        self.bounds: Bounds = (
            self.west - spare,
            latitude(self.top - side - spare),
            self.west + side + spare,
            latitude(self.top + spare),
        )

    def land(self) -> bytes:
        """Our own land, in as much detail as this zoom can show."""
        detail = "c" if self.zoom < 3 else "l" if self.zoom < 5 else "i" if self.zoom < 7 else "h"
        rings = _rings(detail)
        near = rings.geometries[rings.query(shapely.box(*self.bounds))]
        return self._packed(self._cut(near[shapely.length(near) > 3 * self.pixel]))

    def shelf(self) -> bytes:
        """Our own shelf edge, unless the view is too wide for it to mean anything."""
        if self.zoom < _FIRST_SHELF_ZOOM:
            return b""
        return self._packed(shapely.get_parts(shelf_edge(self.bounds, tolerance=self.pixel / 2)))

    def own(self, geometry: shapely.Geometry | None) -> bytes:
        """The user's polygons or lines, whichever way their longitudes are written."""
        parts = shapely.get_parts(geometry)
        turned = [shapely.transform(parts, lambda c, by=by: c + by) for by in _TURNS]
        return self._packed(self._cut(np.concatenate(turned)))

    def _cut(self, shapes: Shapes) -> Shapes:
        try:
            cut = shapely.clip_by_rect(shapes, *self.bounds)
        except shapely.errors.GEOSException:  # the quick way fails on a ring that crosses itself
            cut = shapely.intersection(shapely.make_valid(shapes), shapely.box(*self.bounds))
        parts = shapely.get_parts(shapely.get_parts(cut))
        return np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])

    def _packed(self, lines: Shapes) -> bytes:
        """Lines in quarters of a pixel, as `path` in map.js reads them."""
        lonlat, line = shapely.get_coordinates(lines, return_index=True)
        if not len(line):
            return b""
        x, y = lonlat[:, 0] - self.west, self.top - mercator(lonlat[:, 1])
        pixels = np.column_stack([x, y]) / self.pixel
        # Land is split at the date line, which is no coast.
        split = np.abs(np.abs(lonlat[:, 0]) - 180) < 1e-4
        pixels[split, 0] += np.where(pixels[split, 0] > _TILE / 2, _SPARE, -_SPARE)
        ends = np.diff(line, prepend=-1).astype(bool) | np.diff(line, append=-1).astype(bool)
        seen = ends | np.diff(np.rint(1.5 * pixels), axis=0, prepend=0).any(axis=1)
        points = np.rint(4 * pixels[seen]).clip(-30_000, 30_000)
        _, starts, counts = np.unique(line[seen], return_index=True, return_counts=True)
        heads = np.column_stack(np.divmod(counts, 10_000))
        return np.insert(points, starts, heads, axis=0).astype("<i2").tobytes()


@cache
def _rings(detail: str) -> shapely.STRtree:
    if detail != "h":
        return shapely.STRtree(gshhg_rings(detail))
    # Australia's finer coast, which is the one that clips cells there, in place of the world's.
    world, fine = _rings("i").geometries, shapely.get_parts(packaged_shapes("australia_land"))
    return shapely.STRtree(
        np.concatenate([world[~_in_australia(world)], fine[_in_australia(fine)]])
    )


def _in_australia(shapes: Shapes) -> Flags:
    bounds = shapely.bounds(shapes)
    return ((bounds[:, :2] > AUSTRALIA[:2]) & (bounds[:, 2:] < AUSTRALIA[2:])).all(axis=1)
