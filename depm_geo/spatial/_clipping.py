"""Cut cells to the water, and rehouse the pieces that land parts from their station."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from depm_geo._projection import SNAP_KM, polygons_only
from depm_geo._types import Floats, Indices, Shapes

_TOUCHING_KM = 1e-6
_RECTANGLE_MARGIN_KM = 0.0123
_DETOUR_KM = 5.0  # how far outside the boundary a way round land is looked for
COAST_ERROR_KM = 2.0  # a station on land may belong to any water within this of the nearest

# The cached land and outlines are prepared geometries, which GEOS lets only one thread use.
PREPARED_LOCK = threading.RLock()


@dataclass(frozen=True, eq=False)
class Coast:
    """The water that cells are cut to."""

    outline: shapely.Geometry
    land: shapely.Geometry
    water: shapely.Geometry


@dataclass(frozen=True, eq=False)
class Cuts:
    """Each site's cell cut to a coast, before the pieces that land cuts off are rehoused."""

    coast: Coast
    marks: Floats  # of the cells before they were cut
    reached: Shapes
    cut_off: dict[int, Shapes]


def marks_of(sites: Floats, shapes: Shapes) -> Floats:
    """A row of numbers for each site's shape, by which it is known again after an edit."""
    return np.column_stack([sites, shapely.area(shapes), shapely.bounds(shapes)])


def same_shapes(marks: Floats, earlier: Floats) -> tuple[Indices, Indices]:
    """The rows of `marks` that an edit has left as they were, and their rows before it."""
    before, now = earlier[:, 0] + 1j * earlier[:, 1], marks[:, 0] + 1j * marks[:, 1]
    order = np.argsort(before)
    rows = order[np.searchsorted(before[order], now).clip(max=len(order) - 1)]
    same = np.flatnonzero((marks == earlier[rows]).all(axis=1))
    return same, rows[same]


def water_within(
    outline: shapely.Geometry, land: shapely.Geometry, sites: Floats
) -> shapely.Geometry:
    """The outline less land, checked against the sites that are known to be afloat or ashore."""
    water = polygons_only(outline.difference(land))
    afloat = shapely.contains_xy(outline, *sites.T) & ~shapely.intersects_xy(land, *sites.T)
    if (shapely.contains_xy(water, *sites.T) == afloat).all():
        return water
    return polygons_only(outline.difference(land, grid_size=SNAP_KM))


def cut_to_water(cells: Shapes, sites: Floats, coast: Coast, earlier: Cuts | None = None) -> Cuts:
    """Cut the cells, but for those that `earlier` holds and whose water has not changed."""
    cuts = Cuts(coast, marks_of(sites, cells), cells.copy(), {})
    todo = np.ones(len(cells), dtype=bool)
    if earlier is not None and earlier.coast.land is coast.land:
        same, was = same_shapes(cuts.marks, earlier.marks)
        if coast is not earlier.coast:
            moved = shapely.symmetric_difference(coast.outline, earlier.coast.outline)
            shapely.prepare(moved)
            untouched = ~shapely.intersects(moved, cells[same])
            same, was = same[untouched], was[untouched]
        cuts.reached[same], todo[same] = earlier.reached[was], False
        parted = np.isin(was, list(earlier.cut_off))
        cuts.cut_off.update(
            zip(same[parted], map(earlier.cut_off.__getitem__, was[parted]), strict=True)
        )
    with PREPARED_LOCK:
        shapely.prepare([coast.water, coast.outline, coast.land])
        edge = np.flatnonzero(todo)[~shapely.contains_properly(coast.water, cells[todo])]
    for index, (piece, cut_off) in zip(edge, _cut(cells[edge], sites[edge], coast), strict=True):
        cuts.reached[index] = piece
        if len(cut_off):
            cuts.cut_off[index] = cut_off
    return cuts


def shares_of_water(cuts: Cuts, sites: Floats) -> tuple[Shapes, float]:
    """Each site's share of the water, and the area in km² that no site can reach."""
    cells = cuts.reached.copy()
    orphans = [piece for index in sorted(cuts.cut_off) for piece in cuts.cut_off[index]]
    return cells, _rehouse(np.array(orphans, dtype=np.object_), cells, sites)


def _cut(cells: Shapes, sites: Floats, coast: Coast) -> list[tuple[shapely.Geometry, Shapes]]:
    # The outline has far fewer corners than the coast, and an outer cell reaches far past it.
    with PREPARED_LOCK:
        pieces, outer = cells.copy(), ~shapely.contains_properly(coast.outline, cells)
    pieces[outer] = _polygons(shapely.intersection(cells[outer], coast.outline))
    with PREPARED_LOCK:
        coastal = shapely.intersects(coast.land, pieces)
    pieces[coastal] = _within(cells[coastal], coast.water, shapely.bounds(pieces[coastal]))
    # Normalised, so that an area is summed in one order whether or not its cut was reused.
    pieces = shapely.normalize(pieces)
    nothing = pieces[:0]
    cuts = [(piece, nothing) for piece in pieces]
    whole = (shapely.get_num_geometries(pieces) == 1) & shapely.intersects_xy(pieces, *sites.T)
    doubtful = np.flatnonzero(~whole & (shapely.area(pieces) > 0))
    if coast.land.is_empty or not len(doubtful):
        return cuts

    # Ask the land alone, since a notch in the boundary parts nothing from its station.
    stations = shapely.points(sites[doubtful])
    reach = shapely.envelope(shapely.union(shapely.envelope(pieces[doubtful]), stations))
    margin = shapely.buffer(reach, _DETOUR_KM, join_style="mitre")
    windows = shapely.intersection(cells[doubtful], margin)
    seas = shapely.difference(
        windows, _within(shapely.envelope(windows), coast.land, shapely.bounds(windows))
    )
    for index, sea, station in zip(doubtful, seas, stations, strict=True):
        cuts[index] = _split_off(pieces[index], sea, station)
    return cuts


def _within(windows: Shapes, shape: shapely.Geometry, bounds: Floats) -> Shapes:
    """The part of one large shape in each small window, which is known to lie within `bounds`."""
    # A rectangle is cut out far faster than a polygon, but not always validly.
    rectangles = (bounds + _RECTANGLE_MARGIN_KM * np.array([-1, -1, 1, 1])).tolist()
    nearby = np.array([shapely.clip_by_rect(shape, *r) for r in rectangles], dtype=object)
    nearby[~shapely.is_valid(nearby)] = shape
    return _polygons(shapely.intersection(windows, nearby))


def _polygons(pieces: Shapes) -> Shapes:
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(pieces), [3, 6])):
        pieces[index] = polygons_only(pieces[index])
    return pieces


def _split_off(
    cell: shapely.Geometry, sea: shapely.Geometry, station: shapely.Geometry
) -> tuple[shapely.Geometry, Shapes]:
    """The parts of a cell that its station reaches by water, and the others."""
    basins, parts = shapely.get_parts(sea), shapely.get_parts(cell)
    if len(basins) < 2:
        return cell, parts[:0]
    distance = shapely.distance(basins, station)
    near = distance <= (distance.min() + COAST_ERROR_KM if distance.min() > 0 else 0)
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
            cells[index] = adopted(cells[index], orphan)
        orphans = np.delete(orphans, piece)
    return float(shapely.area(orphans).sum())


@lru_cache(maxsize=256)
def adopted(cell: shapely.Geometry, orphan: shapely.Geometry) -> shapely.Geometry:
    """A cell with a piece added. It is kept, as every edit would ask for it again."""
    return polygons_only(shapely.union(cell, orphan, grid_size=SNAP_KM))


def _joined(parts: Shapes) -> shapely.Geometry:
    if len(parts) == 1:
        return parts[0]
    return shapely.multipolygons(parts) if len(parts) else shapely.Polygon()
