"""Cut cells to the water, and rehouse the pieces that land parts from their station."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from depm_geo.spatial._projection import Floats, polygons_only

Shapes = NDArray[np.object_]

_TOUCHING_KM = 1e-6
_RECTANGLE_MARGIN_KM = 0.0123
_DETOUR_KM = 5.0  # how far outside the boundary a way round land is looked for
_COAST_ERROR_KM = 2.0  # a station on land may belong to any water within this of the nearest


def clip_to_water(cells: Shapes, sites: Floats, water: Any, land: Any) -> tuple[Shapes, float]:
    """Each site's share of the water, and the area in km² that no site can reach."""
    shapely.prepare(water)
    clipped = cells.copy()
    edge = np.flatnonzero(~shapely.contains_properly(water, cells))
    clipped[edge] = _within(cells[edge], water)

    whole = shapely.get_num_geometries(clipped[edge]) == 1
    doubtful = edge[~(whole & shapely.intersects_xy(clipped[edge], *sites[edge].T))]
    doubtful = doubtful[shapely.area(clipped[doubtful]) > 0]
    if land.is_empty or not len(doubtful):
        return clipped, 0.0

    # Ask the land alone, since a notch in the boundary parts nothing from its station.
    reach = shapely.union(shapely.envelope(clipped[doubtful]), shapely.points(sites[doubtful]))
    margin = shapely.buffer(shapely.envelope(reach), _DETOUR_KM, join_style="mitre")
    windows = shapely.intersection(cells[doubtful], margin)
    seas = shapely.difference(windows, _within(shapely.envelope(windows), land))
    orphans: list[Any] = []
    for index, sea in zip(doubtful, seas, strict=True):
        clipped[index], cut_off = _split_off(clipped[index], sea, shapely.Point(sites[index]))
        orphans.extend(cut_off)
    return clipped, _rehouse(np.array(orphans, dtype=np.object_), clipped, sites)


def _within(windows: Shapes, shape: Any) -> Shapes:
    """The part of one large shape in each small window."""
    # A rectangle is cut out far faster than a polygon, but not always validly.
    rectangles = shapely.bounds(windows) + _RECTANGLE_MARGIN_KM * np.array([-1, -1, 1, 1])
    nearby = np.array([shapely.clip_by_rect(shape, *r) for r in rectangles], dtype=object)
    nearby[~shapely.is_valid(nearby)] = shape
    pieces = shapely.intersection(windows, nearby)
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(pieces), [3, 6])):
        pieces[index] = polygons_only(pieces[index])
    return pieces


def _split_off(cell: Any, sea: Any, station: Any) -> tuple[Any, Shapes]:
    """The parts of a cell that its station reaches by water, and the others."""
    basins, parts = shapely.get_parts(sea), shapely.get_parts(cell)
    if len(basins) < 2:
        return cell, parts[:0]
    distance = shapely.distance(basins, station)
    near = distance <= (distance.min() + _COAST_ERROR_KM if distance.min() > 0 else 0)
    home = basins[np.argmax(shapely.area(basins) * near)]
    reached = shapely.intersects(home, shapely.point_on_surface(parts))
    return _joined(parts[reached]), parts[~reached]


def _rehouse(orphans: Shapes, cells: Shapes, sites: Floats) -> float:
    """Add each orphan to the nearest station whose water touches it. Return the area left."""
    while len(orphans):
        piece, cell = shapely.STRtree(cells).query(orphans, "dwithin", _TOUCHING_KM)
        if not len(piece):
            break
        distance = shapely.distance(shapely.centroid(orphans[piece]), shapely.points(sites[cell]))
        order = np.lexsort((cell, distance, piece))
        chosen = order[np.diff(piece[order], prepend=-1) > 0]
        for index, orphan in zip(cell[chosen], orphans[piece[chosen]], strict=True):
            cells[index] = shapely.union(cells[index], orphan)
        orphans = np.delete(orphans, piece)
    return float(shapely.area(orphans).sum())


def _joined(parts: Shapes) -> Any:
    if len(parts) == 1:
        return parts[0]
    return shapely.multipolygons(parts) if len(parts) else shapely.Polygon()
