"""The water that a survey's stations stand for, whatever its shape.

On a grid, stations that are next to each other are linked. The footprint is what the links
enclose, and a margin of half a spacing around the outermost links and stations. Off a grid, it is
the triangles that are not much longer than the gaps nearby, with a margin in proportion.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import shapely

from depm_geo._projection import SNAP_KM
from depm_geo._types import Flags, Floats, Indices, Shapes
from depm_geo.spatial._scale import spanned_triangles
from depm_geo.spatial._spacing import Grid, in_frame, side_of
from depm_geo.spatial._voronoi import DECIMALS, Mesh, groups_of

# Distances in spacings.
_NEXT = 1.5
_ONE_SKIPPED = 2.5
_ABREAST = 0.7
_UNEVEN = 2.1  # of the mean; transects in pairs, or one anywhere in each stratum, leave up to 2
_FEW_GAPS = 4.5  # between transects; with fewer, a lane makes up much of that mean
_IN_PLACE = 0.4  # a station this near a place on the grid is at it

# As multiples of a gap, which is the typical empty circle between sites.
_ORDINARY = 1.25
_SPAN = 2.2  # random stations seldom leave a wider one
_FRINGE = 0.47  # the margin that gives random stations the area over which they were drawn
_PAST_TURNS = 0.15  # a zigzag turns at the survey's edge, so its margin is narrow
_KNOT = 0.6  # a cell this small belongs to a knot of close stations

# A grid is none if its outline misses this much water, beside this share of the sites.
_MOST_MISSED = 0.25
_MOST_BESIDE_MISSED = 0.5
_LEAST_BETWEEN_LEGS = 0.2  # or if this share have missed water on both sides
_SHARP = 0.75  # a triangle's radius over its length, within a bend of about a right angle
_LARGEST_HOLE_CELLS = 9  # a larger unsampled patch within the survey stays out of it
_TILES = 5  # across the survey
_OVERLAP_KM = 1e-4  # pieces overlap by this, so that rounding leaves no crack between them


@dataclass(frozen=True, eq=False)
class Footprint:
    """A planar outline, the grid that it was drawn on, and the patches that would mend it."""

    grid: Grid
    outline: shapely.Geometry
    patches: Floats = field(default_factory=lambda: np.empty((0, 4, 2)))  # four corners each
    notch: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # that each patch is in

    def closed(self, which: Flags) -> shapely.Geometry:
        """The outline with some of its patches."""
        if not which.any():
            return self.outline
        return _finished(_joined([self.outline], self.patches[which], self.grid))


def footprint(grid: Grid, positions: Floats) -> Footprint:
    """The footprint of the positions that `grid` was measured from."""
    margin_km = _FRINGE * grid.gap_km
    if not grid.scattered:
        (linked, touching), steps = _links(grid), grid.steps() / 2
        face, cells = _faces(grid, linked)
        inside = cells[face] <= _LARGEST_HOLE_CELLS
        at_edge = ~np.logical_and(*inside[grid.mesh.sides.T])
        free = _free_sides(grid, linked, at_edge)
        strips = _strips(grid, steps, grid.mesh.ends[linked & at_edge], _OVERLAP_KM)
        margins = np.concatenate([strips, _corners(grid, steps, free)])
        whole = _joined(_core(grid.mesh, inside | _round_knots(grid)), margins, grid)
        # A track is in one piece, and its samples are closer than the gaps beside it.
        track = shapely.get_num_geometries(whole) == 1 and (grid.gap_km > grid.along_km).any()
        missed = _missed(grid, whole, inside) if track else np.empty(0, np.intp)
        no_grid = _misses_the_gaps(grid, whole, missed)
        if not no_grid and _zigzags(grid.mesh, missed):
            margin_km = np.minimum(margin_km, grid.along_km / 2 + _PAST_TURNS * grid.gap_km)
        elif not no_grid:
            # Simplifying moves the outline a little, so patches overlap it by more than that.
            notches = _strips(grid, steps, _notches(grid, steps, free, whole), 20 * _OVERLAP_KM)
            triangles, lagoon = _lagoons(grid, linked | touching, inside, whole)
            return Footprint(
                grid,
                _finished(_holding(positions, whole, grid)),
                np.concatenate([notches, triangles]),
                np.append(np.arange(len(notches)), len(notches) + lagoon),
            )
        grid = grid.as_scattered()
    inside = spanned_triangles(grid.mesh, grid.gap_km, _SPAN)
    whole = _joined(_core(grid.mesh, inside), _fringe(grid, inside, margin_km), grid)
    return Footprint(grid, _finished(_holding(positions, whole, grid)))


def _core(mesh: Mesh, inside: Flags) -> Shapes:
    """Some triangles, as polygons."""
    walls = mesh.ends[np.not_equal(*inside[mesh.sides.T])]
    return shapely.get_parts(shapely.build_area(shapely.multilinestrings(mesh.xy[walls])))


def _joined(core: Iterable[shapely.Geometry], margins: Floats, grid: Grid) -> shapely.Geometry:
    """Polygons and the hull of each row of points, as one shape without small holes."""
    # Margins are joined a tile at a time, so that an edit finds most of them joined already.
    points = np.sort(margins.round(DECIMALS) @ [1, 1j], axis=1)
    points = points[np.lexsort(points.T)]
    size = 2 ** np.round(np.log2(np.ptp(grid.xy, axis=0).max() / _TILES))
    tile = (points[:, 0] / size).round()
    tiles = [margin_of(points[tile == t].tobytes(), points.shape[1]) for t in np.unique(tile)]
    whole = _without_small_holes(_union([*core, *tiles]), grid)
    shapely.prepare(whole)
    return whole


@lru_cache(maxsize=256)
def margin_of(points: bytes, in_each: int) -> shapely.Geometry:
    """The union of the hulls of some sets of points."""
    lines = shapely.linestrings(np.frombuffer(points).reshape(-1, in_each, 2))
    return shapely.simplify(
        _union(shapely.convex_hull(lines)), _OVERLAP_KM / 10, preserve_topology=False
    )


def _union(pieces: Shapes | list[shapely.Geometry]) -> shapely.Geometry:
    whole = shapely.union_all(pieces)
    inner = shapely.get_coordinates(shapely.point_on_surface(pieces))
    if shapely.intersects_xy(whole, *inner.T).all():
        return whole
    return shapely.union_all(pieces, grid_size=SNAP_KM)


def _holding(positions: Floats, outline: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    """The outline, widened for any tow of a loose cluster that lies outside its site's cell."""
    left_out = np.flatnonzero(~shapely.intersects_xy(outline, *positions.T))
    if not len(left_out):
        return outline
    site = grid.site[left_out]
    around = _discs(positions[left_out], grid.along_km[site] / 4)
    return _joined([outline], np.hstack([around, grid.xy[site, None]]), grid)


def _finished(outline: shapely.Geometry) -> shapely.Geometry:
    # Rounded, so that an edit leaves the rest of the outline the same to the bit.
    simple = shapely.simplify(outline, 10 * _OVERLAP_KM, preserve_topology=False)
    return shapely.transform(simple, lambda xy: xy.round(DECIMALS))


def _missed(grid: Grid, outline: shapely.Geometry, inside: Flags) -> Indices:
    """The triangles that a grid's outline leaves out, though the gaps nearby would span them."""
    doubtful = np.flatnonzero(spanned_triangles(grid.mesh, grid.gap_km, _SPAN) & ~inside)
    middles = grid.xy[grid.mesh.triangles[doubtful]].mean(axis=1)
    return doubtful[~shapely.intersects_xy(outline, *middles.T)]


def _misses_the_gaps(grid: Grid, outline: shapely.Geometry, missed: Indices) -> bool:
    """Whether water is left out all along a track whose legs passed for transects."""
    mesh = grid.mesh
    if not len(missed) or np.median(grid.across_km / grid.along_km) < _SPAN:
        return False
    beside = len(np.unique(mesh.triangles[missed])) / len(grid.xy)
    return beside > _MOST_BESIDE_MISSED and mesh.areas[missed].sum() > _MOST_MISSED * outline.area


def _zigzags(mesh: Mesh, missed: Indices) -> bool:
    """Whether a track has sharp bends on both sides of it, as one bent or wavy line has not."""
    if 3 * len(missed) < _LEAST_BETWEEN_LEGS * len(mesh.xy):
        return False
    corners = mesh.triangles[missed]
    outward = (mesh.centres[missed, None] - mesh.xy[corners]) @ [1, 1j]
    sharp = np.abs(outward[:, 0]) < _SHARP * mesh.longest[missed]
    site, outward = corners[sharp].ravel(), outward[sharp].ravel()
    one_side = np.zeros(len(mesh.xy), dtype=complex)
    one_side[site] = outward
    between = np.unique(site[(outward * one_side[site].conj()).real < 0])
    return len(between) > _LEAST_BETWEEN_LEGS * len(mesh.xy)


def _fringe(grid: Grid, inside: Flags, margin_km: Floats) -> Floats:
    """The margin round scattered stations: a disc at each end of every outer edge."""
    mesh = grid.mesh
    sides = inside[mesh.sides].sum(axis=1)
    short = mesh.lengths < _SPAN * grid.gap_km[mesh.ends].sum(axis=1)
    alone = np.setdiff1d(np.arange(len(grid.xy)), mesh.ends[(sides > 0) | short])
    outer = np.vstack([mesh.ends[(sides == 1) | (sides == 0) & short], np.c_[alone, alone]])
    return np.hstack([_discs(grid.xy[end], margin_km[end]) for end in outer.T])


def _discs(xy: Floats, radius_km: Floats) -> Floats:
    turn = (np.arange(12) + 0.5) * np.pi / 6
    return xy[:, None] + radius_km[:, None, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def _in_spacings(grid: Grid, start: Indices, end: Indices) -> tuple[Floats, Floats, Floats]:
    """Each edge's reach along and across in spacings, and the ratio of those spacings."""
    along_km = np.maximum(grid.along_km[start], grid.along_km[end])
    across_km = np.maximum(grid.across_km[start], grid.across_km[end])
    along, across = in_frame(grid.xy[end] - grid.xy[start], grid.angle[start])
    return along / along_km, across / across_km, across_km / along_km


def _links(grid: Grid) -> tuple[Flags, Flags]:
    """Which edges join neighbours on the grid, and which join cells that touch at a corner."""
    start, end = grid.mesh.ends.T
    next_door, skipping, touching, square = np.zeros((4, len(start)), dtype=bool)
    for ends in ((start, end), (end, start)):
        along, across, ratio = np.abs(_in_spacings(grid, *ends))
        on_line = across < np.minimum(_ABREAST, np.maximum(along, 0.5))
        abreast = along < np.maximum(_ABREAST, ratio / 10)
        # A gap in a transect does not end it while the next transect is farther still.
        next_door |= on_line & (along < np.maximum(1.1 * ratio, _NEXT)) | abreast & (across < _NEXT)
        skipping |= on_line & (along < _ONE_SKIPPED) | abreast & (across < _ONE_SKIPPED)
        touching |= np.maximum(along, across) < _NEXT
        square |= np.minimum(along, across) < _ABREAST
    # A skipped transect splits the survey, and is bridged. A short one leaves a notch, and is not.
    block = groups_of(len(grid.xy), grid.mesh.ends[next_door])
    linked = next_door | skipping & (block[start] != block[end])
    if block.any() and not grid.one_transect:
        linked |= _across_lanes(grid.mesh, linked, square)
    return linked, touching


def _across_lanes(mesh: Mesh, linked: Flags, square: Flags) -> Flags:
    """Which edges along the grid's axes cross a lane that uneven transects leave between blocks."""
    first, second = np.sort(groups_of(len(mesh.xy), mesh.ends[linked])[mesh.ends]).T
    lane = np.where(square & (first != second), first * len(mesh.xy) + second, -1)
    heading = (mesh.xy[mesh.ends[:, 1]] - mesh.xy[mesh.ends[:, 0]]) @ [1, 1j] / mesh.lengths
    bridges = np.zeros(len(lane), dtype=bool)
    for label in np.unique(lane[lane >= 0]):
        crossing = lane == label
        # A lane has several stations on each side. A stray has not.
        if len(np.unique(mesh.ends[crossing])) < 6:
            continue
        way = np.sqrt((heading[crossing] ** 2).sum())
        parallel = square & (np.abs((heading * way.conj()).real) > 0.9 * np.abs(way))
        if parallel.sum() > _FEW_GAPS * crossing.sum():
            bridges |= crossing & (mesh.lengths < _UNEVEN * mesh.lengths[parallel].mean())
    return bridges


def _faces(grid: Grid, walls: Flags) -> tuple[Indices, Floats]:
    """The face that some edges wall each triangle into, and the size of each face in cells."""
    mesh = grid.mesh
    face = groups_of(len(mesh.triangles), mesh.sides[~walls])
    cell_km2 = mesh.at_corners(grid.along_km * grid.across_km).max(axis=0)
    return face, np.bincount(face, mesh.areas / cell_km2.clip(1e-12)).astype(float)


def _lagoons(
    grid: Grid, walls: Flags, inside: Flags, outline: shapely.Geometry
) -> tuple[Floats, Indices]:
    """The triangles of holes that meet the open sea only at a corner, and the hole of each."""
    face, cells = _faces(grid, walls)
    # Anything smaller is a step in the edge.
    chosen = np.flatnonzero(~inside & ((cells > 1.5) & (cells <= _LARGEST_HOLE_CELLS))[face])
    corners = grid.xy[grid.mesh.triangles[chosen][:, [0, 1, 2, 2]]]
    bare = ~shapely.intersects_xy(outline, *corners.mean(axis=1).T)
    kept = np.isin(face[chosen], face[chosen[bare]])
    return corners[kept], face[chosen[kept]]


def _round_knots(grid: Grid) -> Flags:
    """The triangles round close stations, whose own fine grid stops short of their neighbours."""
    radius = np.hypot(grid.along_km, grid.across_km) / 2
    gap = np.minimum(grid.gap_km, np.quantile(radius, 0.75))
    in_knot = grid.mesh.at_corners(_KNOT * gap - radius).max(axis=0) > 0
    return in_knot & spanned_triangles(grid.mesh, gap, _ORDINARY) if in_knot.any() else in_knot


def _side(grid: Grid, start: Indices, end: Indices) -> Indices:
    along, across, ratio = _in_spacings(grid, start, end)
    # Between far-apart transects, a link may slip more than a station along them.
    return side_of(np.where((np.abs(across) > _ABREAST) & (ratio > 2), 0, along), across)


def _strips(grid: Grid, steps: Floats, links: Indices, overlap_km: float) -> Floats:
    """The corners of a strip along each link, one spacing wide."""
    corners = []
    for here, there in (links.T, links.T[::-1]):
        away = grid.xy[here] - grid.xy[there]
        tip = grid.xy[here] + overlap_km * away / np.hypot(*away.T)[:, None]
        sideways = steps[here, (_side(grid, here, there) + 1) % 4]
        corners += [tip + sideways, tip - sideways]
    return np.stack(corners, axis=1)


def _free_sides(grid: Grid, linked: Flags, at_edge: Flags) -> Flags:
    """Which of each site's four sides face the open sea, with no link."""
    exposed = np.bincount(grid.mesh.ends[at_edge].ravel(), minlength=len(grid.xy)) > 0
    links = grid.mesh.ends[linked & np.logical_or(*exposed[grid.mesh.ends.T])]
    start, end = np.vstack([links, links[:, ::-1]]).T
    free = np.repeat(exposed[:, None], 4, axis=1)
    free[start, _side(grid, start, end)] = False
    return free


def _notches(grid: Grid, steps: Floats, free: Flags, outline: shapely.Geometry) -> Indices:
    """The two sites on either side of each notch that the loss of one station would explain."""
    site, side = np.nonzero(free)
    ahead, aside = ((2 * steps[site, turn % 4]) @ [1, 1j] for turn in (side, side + 1))
    xy = grid.xy @ [1, 1j]
    place = xy[site] + ahead
    opposite = grid.mesh.finder.query((place + ahead).view(float).reshape(-1, 2))[1]
    miss = xy[opposite] - place - ahead
    facing = np.maximum(np.abs((miss / ahead).real), np.abs((miss / aside).real)) < _IN_PLACE
    site, opposite, aside = site[facing], opposite[facing], aside[facing]
    place, ahead = (xy[site] + xy[opposite]) / 2, (xy[opposite] - xy[site]) / 2
    spots = place + np.arange(-2, 3)[:, None] * ahead + np.arange(-1, 2)[:, None, None] * aside
    held = shapely.intersects_xy(outline, spots.real, spots.imag)
    # Of the rows on the two flanks, one must be solid, as the body of a survey is. If the other
    # juts out both ways, the edge is ragged, and one more station would not mend it.
    flanks = held[::2]
    solid = flanks[:, 1:4].all(axis=1)
    ragged = flanks[:, :2].any(axis=1) & flanks[:, 3:].any(axis=1) & ~flanks[:, 2]
    return np.column_stack([site, opposite])[~held[1, 2] & (solid & ~ragged[::-1]).any(axis=0)]


def _corners(grid: Grid, steps: Floats, free: Flags) -> Floats:
    """The corners of each quarter of a station's rectangle that no link runs beside."""
    site, side = np.nonzero(free & np.roll(free, -1, axis=1))
    first, second = steps[site, side], steps[site, (side + 1) % 4]
    back_first, back_second = (-_OVERLAP_KM * v / np.hypot(*v.T)[:, None] for v in (first, second))
    offsets = [back_first + back_second, first + back_second, first + second, back_first + second]
    return grid.xy[site, None] + np.stack(offsets, axis=1)


def _without_small_holes(shape: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    if not shapely.get_num_interior_rings(shapely.get_parts(shape)).any():
        return shape
    # Off a grid, wide gaps come by chance.
    least_area = _LARGEST_HOLE_CELLS * np.median(grid.along_km * grid.across_km)
    least_area *= _SPAN**2 if grid.scattered else 1
    return shapely.union_all(
        [
            shapely.Polygon(
                part.exterior, [h for h in part.interiors if shapely.Polygon(h).area > least_area]
            )
            for part in shapely.get_parts(shape)
        ]
    )
