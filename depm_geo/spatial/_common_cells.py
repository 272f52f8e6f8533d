"""One set of cells for many surveys, found from their positions alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from depm_geo._projection import Projection
from depm_geo._types import Flags, Floats, Indices
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial._boundary import LEAST_SITES, Boundary, method_of, planar_boundary
from depm_geo.spatial._land import Land
from depm_geo.spatial._tessellation import PlanarCells, planar_cells
from depm_geo.spatial._voronoi import triangulate

# Our rules. Distances are shares of the step between a survey's stations.
_REPEAT = 1 / 6  # closer tows of one survey are repeats
_ON_SITE = 0.3  # closer tows of different surveys are at one site
_SAME_SITE = 0.55  # no two sites are closer
_MOSTLY = 0.6  # the share of tows at common sites, in a fixed grid or in a survey that follows it
_MANY_BETWEEN = 1 / 3  # sites that a survey passed between, for each that it towed
_POINTS_ACROSS = 4  # in each cell, to lay a shifted survey's own cells over it


class Tows(NamedTuple):
    """One survey's positions, and values with a column for each quantity. NaN is not known."""

    lon: Floats
    lat: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class CommonCells:
    """The cells that hold water. `fixed` says that their sites are stations of a fixed grid."""

    planar: PlanarCells
    fixed: bool

    def values_of(self, tows: Tows) -> tuple[Floats, Flags]:
        """Each cell's mean values, NaN where it was missed; and the tows outside every cell."""
        planar = self.planar
        xy = planar.projection.forward(tows.lon, tows.lat)
        far_km, cell = self._finder.query(xy)
        on_site = far_km <= _ON_SITE * self._steps[cell]
        inside = on_site | shapely.intersects_xy(planar.boundary, *xy.T)
        visited = len(np.unique(cell[on_site]))
        if not (self.fixed and visited >= _MOSTLY * len(np.unique(cell[inside]))):
            return self._laid_over(xy, tows.values, cell, inside), ~inside
        # Tows between sites are often added because there were eggs, so a site's own come first.
        used = inside & (on_site | ~np.isin(cell, cell[on_site]))
        means = _means(cell[used], tows.values[used], len(planar.xy))
        # A survey with fewer, wider stations passes between the sites, and has missed no water.
        missed, hull = np.isnan(means[:, 0]), shapely.multipoints(xy).convex_hull
        between = missed & shapely.intersects_xy(hull, *planar.xy.T)
        if between.sum() > _MANY_BETWEEN * (~missed).sum():
            spread = self._laid_over(xy, tows.values, cell, inside)
            if (missed & ~np.isnan(spread[:, 0])).sum() > _MANY_BETWEEN * (~missed).sum():
                return spread, ~inside
        return means, ~inside

    def _laid_over(self, xy: Floats, values: Floats, cell: Indices, inside: Flags) -> Floats:
        """For a survey with other stations: the mean, over each cell, of the survey's own cells."""
        points, owner = self._points
        sites, site = np.unique(xy.round(3), axis=0, return_inverse=True)
        seen = shapely.contains_xy(_footprint(self.planar.projection, sites), *points.T)
        nearest = KDTree(sites).query(points[seen])[1]
        count = len(self.planar.xy)
        means = _means(owner[seen], _means(site.ravel(), values, len(sites))[nearest], count)
        mostly_seen = np.bincount(owner, seen, count) * 2 > np.bincount(owner, minlength=count)
        # A cell that is too small to hold a point, or is mostly unseen, may still hold a tow.
        return np.where(mostly_seen[:, None], means, _means(cell[inside], values[inside], count))

    @cached_property
    def _finder(self) -> KDTree:
        return KDTree(self.planar.xy)

    @cached_property
    def _steps(self) -> Floats:
        return self._finder.query(self.planar.xy, 2)[0][:, 1]

    @cached_property
    def _points(self) -> tuple[Floats, Indices]:
        """Points spread evenly over the water, and the cell of each."""
        side = math.sqrt(self.planar.area_km2.mean()) / _POINTS_ACROSS
        points = _lattice(self.planar.water.bounds, side)
        points = points[shapely.contains_xy(self.planar.water, *points.T)]
        return points, self._finder.query(points)[1]


def common_cells(
    surveys: Sequence[Tows],
    *,
    least_share: float,
    boundary: Boundary = None,
    land: Land = "auto",
    buffer_km: float | None = None,
) -> CommonCells:
    """The cells of the water that at least `least_share` of the surveys towed."""
    lon, lat = (np.concatenate([getattr(s, name) for s in surveys]) for name in ("lon", "lat"))
    projection = Projection.around(lon, lat)
    each = [np.unique(projection.forward(s.lon, s.lat).round(3), axis=0) for s in surveys]
    needed = max(math.ceil(least_share * len(each) - 1e-9), 1)
    sites, visits, tows = _shared_sites(each)
    # A site that one survey alone towed is no sign of a fixed grid.
    shared = tows[visits >= min(max(needed, 2), len(each))].sum()
    sites = sites[visits >= needed]
    fixed = len(sites) >= LEAST_SITES and shared >= _MOSTLY * sum(map(len, each))
    if not fixed:
        sites, outline = _even_sites(projection, each, needed)
        if method_of(boundary) == "footprint":
            boundary = projection.unproject(outline)

    def cells_of(xy: Floats, outline: Boundary, buffer: float | None) -> PlanarCells:
        return planar_cells(*projection.inverse(xy), boundary=outline, land=land, buffer_km=buffer)

    planar = cells_of(sites, boundary, buffer_km)
    # The points of an even grid were never stations, so those on land only make slivers.
    useless = (planar.area_km2 == 0) | (planar.on_land & (not fixed))
    if useless.any():
        planar = cells_of(sites[~useless], planar.projection.unproject(planar.boundary), None)
    return CommonCells(planar, fixed)


def _shared_sites(each: Sequence[Floats]) -> tuple[Floats, Indices, Indices]:
    """The places that surveys came back to, with the number of surveys and of tows at each."""
    xy = np.concatenate(each)
    survey = np.repeat(np.arange(len(each)), list(map(len, each)))
    steps, finder = np.concatenate([_steps_km(one) for one in each]), KDTree(xy)
    crowd = finder.query_ball_point(xy, _ON_SITE * steps, return_length=True)
    free, found = np.ones(len(xy), dtype=bool), []
    for start in np.lexsort((*xy.T, steps, -crowd)):
        if not free[start]:
            continue
        centre, step = xy[start], steps[start]
        for _ in range(2):  # the second time from the middle of the tows found
            near = np.array(finder.query_ball_point(centre, _ON_SITE * step), dtype=int)
            near = np.union1d(near[free[near]], start)
            centre, step = np.median(xy[near], axis=0), np.median(steps[near])
        free[near] = False
        found.append((*centre, step, len(np.unique(survey[near])), len(near)))
    table = np.array(sorted(found, key=lambda site: -site[3]))
    sites, kept = table[:, :2], np.ones(len(table), dtype=bool)
    # Tows that strayed a little from a site must not make another beside it.
    for site, near in enumerate(KDTree(sites).query_ball_point(sites, _SAME_SITE * table[:, 2])):
        kept[site] = not any(other < site and kept[other] for other in near)
    return sites[kept], table[kept, 3].astype(int), table[kept, 4].astype(int)


def _steps_km(xy: Floats) -> Floats:
    """From each station of one survey to the nearest that is not a repeat of it."""
    steps = triangulate(xy).tree[1]
    # By length, so that many short steps between repeats count for little, and so does one stray.
    steps = np.minimum(steps, steps[int(0.9 * (len(steps) - 1))])
    usual = steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)]
    far = KDTree(xy).query(xy, min(8, len(xy)))[0]
    nearest = np.where(far > _REPEAT * usual, far, np.inf).min(axis=1)
    return np.where(nearest < 2 * usual, nearest, usual)


def _even_sites(
    projection: Projection, each: Sequence[Floats], needed: int
) -> tuple[Floats, shapely.Geometry]:
    """For stations that shift: a square grid as dense as theirs, and the water that they share."""
    outlines = [_footprint(projection, xy) for xy in each]
    per_station = [outline.area / len(xy) for outline, xy in zip(outlines, each, strict=True)]
    side = math.sqrt(np.median([area for area in per_station if area] or [math.inf]))
    if math.isfinite(side):
        fine = side / _POINTS_ACROSS
        # Points near some tow, so that surveys of seas far apart cannot ask for a vast lattice.
        points = np.unique(
            np.concatenate([_lattice(one.bounds, fine) for one in outlines if one.area]), axis=0
        )
        seen = np.sum([shapely.contains_xy(outline, *points.T) for outline in outlines], axis=0)
        x, y = points[seen >= needed].T
        squares = shapely.box(x - fine / 2, y - fine / 2, x + fine / 2, y + fine / 2)
        outline = shapely.union_all(squares, grid_size=fine / 1024).simplify(0.75 * fine)
        sites = _lattice(outline.bounds, side) if len(x) else np.empty((0, 2))
        sites = sites[shapely.contains_xy(outline, *sites.T)]
        if len(sites) >= LEAST_SITES:
            return sites, outline
    raise DepmError(
        "These surveys have too little water in common to be compared. Check their positions, or "
        "choose surveys of one region."
    )


def _footprint(projection: Projection, sites: Floats) -> shapely.Geometry:
    """A survey's own outline, which is empty if it has too few stations for one."""
    outline: shapely.Geometry = shapely.Polygon()
    with collect_warnings(), suppress(DepmError):
        if len(sites) >= LEAST_SITES:
            outline = planar_boundary(projection, sites, None, None)
    shapely.prepare(outline)
    return outline


def _lattice(bounds: Sequence[float], side: float) -> Floats:
    west, south, east, north = np.asarray(bounds) / side
    x, y = np.mgrid[math.floor(west) : math.ceil(east), math.floor(south) : math.ceil(north)]
    return (np.column_stack([x.ravel(), y.ravel()]) + 0.5) * side


def _means(group: Indices, values: Floats, count: int) -> Floats:
    """By group, for each column, over the values that are known."""
    known = ~np.isnan(values)
    sums, sizes = (
        np.column_stack([np.bincount(group, column, count) for column in table.T])
        for table in (np.where(known, values, 0.0), known)
    )
    return np.divide(sums, sizes, out=np.full(sums.shape, np.nan), where=sizes > 0)
