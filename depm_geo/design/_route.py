"""Short ways round land, for planning. They know nothing of depth, reefs or traffic.

A shortest path bends only at the corners that land sticks out, so those corners, set a little
offshore, and the clear lines between them make a graph to search.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from depm_geo._projection import Bounds, Projection, polygons_only
from depm_geo._types import Flags, Floats, Indices, Shapes
from depm_geo.design._order import crosses_land
from depm_geo.design._region import as_land
from depm_geo.spatial._land import Land, land_near

_OFFING_KM = 1.0
# Finer offings, each with its reach from a station, tried in turn for a way out of an inlet.
_NARROWS = ((0.3, 15.0), (0.02, 8.0), (0.3, 70.0), (0.02, 40.0), (0.2, 250.0))
_INLET_KM = 15.0
_MOST_CORNERS = 900  # the graph takes time as the square of this
_MARGINS_KM = (50.0, 400.0, 1600.0)
_TILE_KM = 50
_AFLOAT_KM = 0.02


class Router:
    """Finds ways by water among positions on one plane."""

    def __init__(self, projection: Projection, bounds_km: Bounds, land: Land) -> None:
        self._projection, self._bounds = projection, np.array(bounds_km)
        self._source = as_land(land)
        self._near = self._waters(_MARGINS_KM[0])
        self.land = self._near.land

    def afloat(self, xy: Floats) -> Floats:
        """The positions, with any on land moved to the nearest water."""
        moved = xy.copy()
        for row in np.flatnonzero(shapely.intersects_xy(self.land, *xy.T)):
            point = shapely.Point(xy[row])
            reach = self.land.boundary.distance(point) + 2
            near = polygons_only(self.land.intersection(point.buffer(reach)))
            shore = near.buffer(_AFLOAT_KM).boundary.intersection(point.buffer(reach - 0.5))
            if not shore.is_empty:
                moved[row] = shapely.shortest_line(shore, point).coords[0]
        return moved

    def turns(self, start: Floats, end: Floats) -> Floats | None:
        """Where to turn between two positions that land parts; None if no water joins them."""
        for margin_km in _MARGINS_KM:
            waters = self._near if margin_km == _MARGINS_KM[0] else self._waters(margin_km)
            if (turns := waters.turns(start, end)) is not None:
                return turns
            if waters.is_landlocked(start) or waters.is_landlocked(end):
                break
        return None

    def _waters(self, margin_km: float) -> "_Waters":
        tiles = (self._bounds + margin_km * np.array([-1, -1, 1, 1])) / _TILE_KM
        window = _TILE_KM * np.r_[np.floor(tiles[:2]), np.ceil(tiles[2:])]
        return _cached_waters(self._projection, tuple(window.tolist()), self._source)


@dataclass(frozen=True, eq=False)
class _Corners:
    xy: Floats
    before: Floats  # the way to the corner before, along the shore
    after: Floats

    def joined(self, other: "_Corners") -> "_Corners":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Corners(*(np.vstack(pair) for pair in pairs))

    def grazed_from(self, xy: Floats) -> Flags:
        """Positions × corners: whether the line between them passes the land on one side."""
        x, y = xy[:, :1] - self.xy[:, 0], xy[:, 1:] - self.xy[:, 1]
        before, after = (x * way[:, 1] - y * way[:, 0] for way in (self.before, self.after))
        return before * after > -1e-9


class _Graph:
    """Corners, and the clear lines between them. It may build on a `base` graph."""

    def __init__(
        self, corners: _Corners, land: shapely.Geometry, base: "_Graph | None" = None
    ) -> None:
        self._land = land
        self.corners: _Corners = corners if base is None else base.corners.joined(corners)
        xy, known = self.corners.xy, len(self.corners.xy) - len(corners.xy)
        a, b = np.nonzero(self.corners.grazed_from(corners.xy) & corners.grazed_from(xy).T)
        a, b = a[b < a + known] + known, b[b < a + known]
        clear = ~_blocked(xy[a], xy[b], land)
        ends = np.array([a[clear], b[clear]])
        self._ends: Indices = ends if base is None else np.hstack([base._ends, ends])
        km = np.hypot(*(xy[self._ends[0]] - xy[self._ends[1]]).T)
        both_ways = np.tile(km, 2), np.hstack([self._ends, self._ends[::-1]])
        self._km = coo_array(both_ways, shape=(len(xy), len(xy))).tocsr()

    def turns(self, start: Floats, end: Floats) -> Floats | None:
        tips, xy = np.array([start, end]), self.corners.xy
        reach = np.linalg.norm(xy - tips[:, None], axis=2)
        grazed, direct = self.corners.grazed_from(tips), np.hypot(*(end - start))
        # A position closer inshore than the corners may have no line that grazes one.
        usable = grazed | (reach < _INLET_KM)
        # Most ways round are short, and a way of some length passes only the corners near enough.
        for longest in (
            1.3 * direct + 5,
            2 * direct + 25,
            3 * direct + 70,
            5 * direct + 200,
            np.inf,
        ):
            tip, corner = np.nonzero(usable & (reach.sum(axis=0) <= longest))
            clear = ~_blocked(tips[tip], xy[corner], self._land)
            first, last = corner[clear & (tip == 0)], corner[clear & (tip == 1)]
            if not (len(first) and len(last)):
                continue
            km, onward = dijkstra(self._km, indices=last, limit=longest, return_predecessors=True)
            total = reach[0, first] + km[:, first] + reach[1, last, None]
            if total.min() < longest:
                source, at = np.unravel_index(total.argmin(), total.shape)
                path = [first[at]]
                while path[-1] != last[source]:
                    path.append(onward[source, path[-1]])
                return xy[path]
        return None


class _Waters:
    def __init__(self, projection: Projection, window: Bounds, land: Land) -> None:
        self.window, self.land = shapely.box(*window), land_near(projection, window, land)
        shapely.prepare(self.land)

    @cached_property
    def graph(self) -> _Graph:
        land = polygons_only(self.land.intersection(self.window.buffer(20, join_style="mitre")))
        offing_km = _OFFING_KM
        while len((corners := _corners(land, offing_km, self.window)).xy) > _MOST_CORNERS:
            offing_km *= max(1.3, len(corners.xy) / _MOST_CORNERS)
        return _Graph(corners, self.land)

    @cached_property
    def basins(self) -> Shapes:
        return shapely.get_parts(self.window.difference(self.land))

    def is_landlocked(self, xy: Floats) -> bool:
        basin = self.basins[shapely.intersects_xy(self.basins, *xy)]
        return not shapely.intersects(basin, self.window.exterior).any()

    def turns(self, start: Floats, end: Floats) -> Floats | None:
        graph = self.graph
        best = graph.turns(start, end)
        if best is None:
            holds = [shapely.intersects_xy(self.basins, *xy) for xy in (start, end)]
            if not (holds[0] & holds[1]).any():
                return None
        for offing_km, reach_km in _NARROWS:
            tips = [start, end] if best is None else _hemmed_in(start, best, end)
            if not tips or (best is not None and graph is not self.graph):
                break
            near = shapely.multipoints(tips).buffer(reach_km, quad_segs=2)
            land = polygons_only(self.land.intersection(near.buffer(2, quad_segs=1)))
            corners = _corners(land, offing_km, near & self.window)
            if len(corners.xy) <= 2 * _MOST_CORNERS:
                graph = _Graph(corners, self.land, graph)
                best = graph.turns(start, end)
        return best


def _hemmed_in(start: Floats, turns: Floats, end: Floats) -> list[Floats]:
    """The ends of a path that doubles back, as one does to leave a bay that has no corners."""
    legs = np.diff([start, *turns, end], axis=0) @ [1, 1j]
    pairs = (start, legs[0], legs[1]), (end, legs[-1], legs[-2])
    return [
        tip for tip, a, b in pairs if abs(a) + abs(b) - abs(a + b) > _INLET_KM and (a / b).real < 0
    ]


_cached_waters = lru_cache(maxsize=6)(_Waters)


def _corners(land: shapely.Geometry, offing_km: float, window: shapely.Geometry) -> _Corners:
    """The outward corners of a plain outline that stands about `offing_km` off the land."""
    # Piece by piece, as an overlay of the widened pieces costs less than widening them as one.
    plain = shapely.simplify(shapely.get_parts(land), 0.3 * offing_km)
    wide = shapely.union_all(shapely.buffer(plain, offing_km, join_style="mitre", mitre_limit=1.5))
    outline = shapely.orient_polygons(wide.simplify(0.5 * offing_km))
    found = [np.empty((0, 6))]
    for ring in shapely.get_rings(shapely.get_parts(outline)):
        xy = shapely.get_coordinates(ring)[:-1]
        before, after = np.roll(xy, 1, axis=0) - xy, np.roll(xy, -1, axis=0) - xy
        outward = after[:, 0] * before[:, 1] - after[:, 1] * before[:, 0] > 0
        found.append(np.hstack([xy, before, after])[outward])
    rows = np.vstack(found)
    return _Corners(*np.hsplit(rows[shapely.contains_xy(window, *rows[:, :2].T)], 3))


def _blocked(start: Floats, end: Floats, land: shapely.Geometry) -> Flags:
    """As `crosses_land`, but quicker where most lines do: a few points on each settle those."""
    if len(start) < 30:
        return crosses_land(start, end, land)
    blocked = np.zeros(len(start), dtype=bool)
    for share in (0.5, 0.2, 0.8):
        rest = np.flatnonzero(~blocked)
        spots = start[rest] + share * (end[rest] - start[rest])
        blocked[rest] = shapely.intersects_xy(land, *spots.T)
    blocked[~blocked] = crosses_land(start[~blocked], end[~blocked], land)
    return blocked
