"""The continental shelf and its edge, anywhere on Earth, with no network."""

from functools import cache, lru_cache

import contourpy
import numpy as np
import shapely
from shapely.affinity import translate

from depm_geo._coast._coastline import AUSTRALIA, across_date_line, coastline, packaged_shapes
from depm_geo._projection import Bounds, polygons_only
from depm_geo._types import Flags, Floats, Shapes

SHELF_DEPTH_M = 200.0
_SEAM_DEGREES = 1e-6
_SPECK = 6  # a closed line narrower than this many tolerances is not worth drawing


def shelf(bounds: Bounds | None = None) -> shapely.Geometry:
    """The water shallower than 200 m, as a shapely geometry in longitude and latitude.

    The edge is contoured from a 5-minute grid (ETOPO5), so it can be 10 km or more out. It is
    for planning and drawing, not for navigation.

    Parameters
    ----------
    bounds
        West, south, east and north, anywhere on Earth, as for `coastline`. By default, the
        whole of Australia's shelf.

    Examples
    --------
    >>> biscay = shelf((-6, 43, -1, 48))
    >>> biscay.contains(shapely.Point(-2.5, 46.5)), biscay.contains(shapely.Point(-5, 45))
    (True, False)
    """
    if bounds is None:
        return _australian_shelf()
    west, south, east, north = map(float, bounds)
    return _shelf_within((west, south, east, north))


def shelf_around(window: Bounds, region: Bounds) -> shapely.Geometry:
    """The shelf over a window about a region. An Australian region gets Australia's, uncut."""
    box = shapely.box(*region)
    if shapely.box(*AUSTRALIA).contains(box) and packaged_shapes("australia_shelf").intersects(box):
        return _australian_shelf()
    return shelf(window)


def on_shelf(lon: Floats, lat: Floats) -> Flags:
    """Which positions are inside the 200 m contour, land or no land."""
    shapely.prepare(_shallows())
    lon = (lon + 180) % 360 - 180
    return shapely.intersects_xy(_shallows()[:, None], lon, lat).any(axis=0)


def shelf_edge(bounds: Bounds | None = None, tolerance: float = 0.0) -> shapely.Geometry:
    """The 200 m contour as lines: within a window, or else Australia's.

    The window's longitudes may pass 180, and the lines' then do too. They are simplified to
    `tolerance` degrees.
    """
    if bounds is None:
        return _australian_edge()
    west, south, east, north = bounds
    # In steps of two, so that a map's views share their work.
    lines, boxes = _edge_lines(2.0 ** np.floor(np.log2(tolerance)) if tolerance > 0 else 0.0)
    found: list[shapely.Geometry] = []
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        window = (west - 360 * turn, south, east - 360 * turn, north)
        near = (boxes[:, :2] <= window[2:]).all(axis=1) & (boxes[:, 2:] >= window[:2]).all(axis=1)
        cut = shapely.clip_by_rect(shapely.MultiLineString(list(lines[near])), *window)
        found.extend(shapely.get_parts(translate(cut, 360 * turn) if turn else cut))
    return shapely.MultiLineString([line for line in found if not line.is_empty])


def shallower_than(lon: Floats, lat: Floats, depth_m: Floats, limit_m: float) -> Shapes:
    """The polygons within which a latitude × longitude grid of depths is under a limit."""
    contours = contourpy.contour_generator(lon, lat, depth_m, fill_type="OuterOffset")
    # Half a metre deeper, because many nodes are exactly at the limit and would pinch the contour.
    filled = zip(*contours.filled(-np.inf, limit_m + 0.5), strict=True)
    rings = [np.split(xy, ends[1:-1]) for xy, ends in filled]
    shapes = np.array([shapely.Polygon(shell, holes) for shell, *holes in rings], dtype=object)
    return shapely.get_parts(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


@cache
def _australian_shelf() -> shapely.Geometry:
    return packaged_shapes("australia_shelf").difference(packaged_shapes("australia_land"))


@cache
def _australian_edge() -> shapely.Geometry:
    inside = shapely.box(*AUSTRALIA).buffer(-_SEAM_DEGREES)
    return packaged_shapes("australia_shelf").boundary.intersection(inside)


@cache
def _shallows() -> Shapes:
    """Everything above the contour, land included, as polygons that do not overlap."""
    return shapely.get_parts([packaged_shapes("australia_shelf"), packaged_shapes("world_shelf")])


@lru_cache(maxsize=8)
def _shelf_within(bounds: Bounds) -> shapely.Geometry:
    def cut(part: Bounds) -> shapely.Geometry:
        window = shapely.box(*part)
        near = _shallows()[shapely.intersects(shapely.envelope(_shallows()), window)]
        return shapely.union_all(shapely.intersection(near, window))

    land = coastline(bounds)  # first, because it checks the bounds
    return polygons_only(across_date_line(bounds, cut, 180).difference(land))


@cache
def _edge_lines(tolerance: float) -> tuple[Shapes, Floats]:
    """The world's contour, and the bounds of each of its lines."""
    if tolerance:
        lines, boxes = _edge_lines(0.0)
        small = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) < _SPECK * tolerance
        kept = ~(small & shapely.is_closed(lines))
        return shapely.simplify(lines[kept], tolerance, preserve_topology=False), boxes[kept]
    pieces: list[Floats] = []
    for ring in shapely.get_rings(_shallows()):
        xy = shapely.get_coordinates(ring)
        # The polygons were cut at the map's sides and at the top of Australia's window.
        seams = np.abs([np.abs(xy[:, 0]) - 180, np.abs(xy[:, 1]) - 90, xy[:, 1] - AUSTRALIA[3]])
        on_seam = seams < _SEAM_DEGREES
        pieces += np.split(xy, np.flatnonzero((on_seam[:, 1:] & on_seam[:, :-1]).any(axis=0)) + 1)
    lines = np.array([shapely.LineString(xy) for xy in pieces if len(xy) > 1], dtype=object)
    return lines, shapely.bounds(lines)
