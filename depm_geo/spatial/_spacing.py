"""The direction of the transects and the spacing of the grid, measured around each station.

Only positions are used, so that a survey gives the same answer with or without transect labels.
"""

from dataclasses import dataclass, replace

import numpy as np

from depm_geo._types import Flags, Floats, Indices
from depm_geo.spatial._scale import fill_from_nearest, gap_radius, gather_repeats, is_a_chain
from depm_geo.spatial._voronoi import Mesh, triangulate

_NEIGHBOURS = 12
_ALIKE = 1.6  # two gaps within this ratio are the same spacing; a skipped station doubles it
_LEAST_SHARE = 0.25  # of the sites, for a spacing that they show to be believed
_IN_LINE = 0.5  # the least `alignment` of a grid
_SHORT_TRANSECTS = 0.7  # and of one that could also be read as repeat tows
_UNDERWAY = 4  # samples this many times closer than the transects trace the ship's track
_ON_AXIS = 0.85  # the cosine of the widest angle off a transect that is still along it
_MOST_ON_LEGS = 0.04
_GAP_IN_SPACINGS = 0.85  # the radius of a typical gap among random stations


@dataclass(frozen=True, eq=False)
class Grid:
    """The survey's sites, each with the grid around it."""

    mesh: Mesh
    site: Indices  # of each position that was measured; repeat tows share one
    gap_km: Floats  # the radius of the unsampled water between sites, which assumes no grid
    angle: Floats  # of the transect, in radians anticlockwise from east
    along_km: Floats  # between stations on a transect
    across_km: Floats  # between transects
    alignment: float  # of nearest neighbours with the axes: 1 on a grid, and near 0 at random
    one_transect: bool = False  # if so, across_km is assumed equal to along_km
    scattered: bool = False  # the stations follow no grid

    @property
    def xy(self) -> Floats:
        """The sites."""
        return self.mesh.xy

    def steps(self) -> Floats:
        """One spacing ahead, left, behind and right of each site."""
        unit = np.column_stack([np.cos(self.angle), np.sin(self.angle)])
        ahead = unit * self.along_km[:, None]
        left = unit[:, ::-1] * [-1, 1] * self.across_km[:, None]
        return np.stack([ahead, left, -ahead, -left], axis=1)

    def as_scattered(self) -> "Grid":
        """The same sites, with the spacing that their gaps imply in every direction."""
        spacing = self.gap_km / _GAP_IN_SPACINGS
        return replace(
            self, along_km=spacing, across_km=spacing, one_transect=False, scattered=True
        )


def measure_grid(positions: Mesh) -> Grid:
    """Gather distinct planar positions into sites, and measure the grid of those."""
    choices = gather_repeats(positions)
    grid = _measure(positions, next(choices))
    # Very short transects pass for the repeats of one long one, but lie in line with each other.
    in_a_line = grid.one_transect or (grid.scattered and is_a_chain(grid.mesh))
    if in_a_line and (finer := next(choices, None)) is not None:
        other = _measure(positions, finer)
        if other.alignment > _SHORT_TRANSECTS and not other.one_transect:
            return other
    return grid


def _measure(mesh: Mesh, site: Indices) -> Grid:
    if len(count := np.bincount(site)) < len(site):
        mesh = triangulate(np.column_stack([np.bincount(site, v) / count for v in mesh.xy.T]))
    xy = mesh.xy
    distance, near = mesh.finder.query(xy, k=min(_NEIGHBOURS, len(xy)))
    angle, alignment = _transect_angle(xy, mesh, near)
    neighbour, gap = _four_neighbours(xy, mesh, angle)
    _drop_false_transects(xy, neighbour, gap, angle, distance[:, 1])
    along = _spacing(xy, neighbour, gap[:, [0, 2]])
    along = np.full(len(xy), np.median(distance[:, 1])) if along is None else along
    across = _spacing(xy, neighbour, gap[:, [1, 3]])
    grid = Grid(mesh, site, gap_radius(mesh, near), angle, along, along, alignment)
    if across is None:
        return replace(grid, one_transect=True)
    legs = _legs(xy, neighbour, gap, angle, across > _UNDERWAY * along)
    if alignment < _IN_LINE or legs.mean() > _MOST_ON_LEGS:
        return grid.as_scattered()
    return replace(grid, across_km=across)


def _legs(xy: Floats, neighbour: Indices, gap: Floats, angle: Floats, dense: Flags) -> Flags:
    """Which sites lie on a track's way from one transect to the next, and so stand for no strip."""
    if not dense.any():
        return dense
    parallel = np.abs(np.cos(angle[neighbour[:, 1::2]] - angle[:, None])) > 0.95
    flanked = np.logical_or(*(parallel & np.isfinite(gap[:, 1::2])).T)
    if not flanked.any():
        return flanked
    return dense & (np.abs(np.cos(fill_from_nearest(xy, angle, flanked) - angle)) < 0.95)


def in_frame(offset: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Offsets as distances along and across a direction."""
    cos, sin = np.cos(angle), np.sin(angle)
    return offset[:, 0] * cos + offset[:, 1] * sin, offset[:, 1] * cos - offset[:, 0] * sin


def side_of(along: Floats, across: Floats) -> Indices:
    """0 ahead, 1 left, 2 behind or 3 right, whichever an offset mostly points to."""
    return np.where(np.abs(along) >= np.abs(across), 2 * (along < 0), 1 + 2 * (across < 0))


def _transect_angle(xy: Floats, mesh: Mesh, near: Indices) -> tuple[Floats, float]:
    """Transects run the way that nearest neighbours lie. Also, how closely they keep to it."""
    z = xy[:, 0] + 1j * xy[:, 1]
    step = np.angle(z[near[:, 1]] - z)
    # Averaging four times the angle finds the axes even of a square grid; twice, the closer one.
    axes = np.exp(4j * step)
    axis = np.angle(axes[near].sum(axis=1)[near].sum(axis=1)) / 4
    # Two sites that are each other's nearest agree on any survey, so the others are asked.
    others = axes[near[:, 2:]].sum(axis=1)
    alignment = np.cos(np.angle(others) - 4 * step).mean() if len(xy) > 2 else 1.0
    closer = np.exp(2j * step)[near].sum(axis=1)[near].sum(axis=1)
    angle = axis + np.pi / 2 * ((closer * np.exp(-2j * axis)).real < -1e-6 * np.abs(closer) - 1e-6)

    # One step is a short baseline when positions are rough, so sight along several.
    neighbour, gap = _four_neighbours(xy, mesh, angle)
    own = np.arange(len(xy))
    steps = gap[:, [0, 2]]
    usable = steps < 2.5 * np.median(np.abs(z[near[:, 1]] - z)[near], axis=1)[:, None]
    # A step to the next transect, where a station is lacking, would bend the sight.
    usable &= steps > _ON_AXIS * np.abs(z[neighbour[:, [0, 2]]] - z[:, None])
    onward = np.where(usable, neighbour[:, [0, 2]], own[:, None])
    ahead = behind = own
    for _ in range(4):
        ahead, behind = (
            np.where(np.abs(np.cos(angle[at] - angle)) > 0.9, onward[at, column], at)
            for at, column in (
                (ahead, (np.cos(angle[ahead] - angle) < 0).astype(int)),
                (behind, (np.cos(angle[behind] - angle) > 0).astype(int)),
            )
        )
    sight = z[ahead] - z[behind]
    turn = (sight**4)[near[:, :5]].sum(axis=1) * np.exp(-4j * angle)
    return angle + np.angle(turn) / 4, float(alignment)


def _four_neighbours(xy: Floats, mesh: Mesh, angle: Floats) -> tuple[Indices, Floats]:
    """The nearest site on each side, and the gap to it on that axis: -1 and NaN where none."""
    start, end = np.vstack([mesh.ends, mesh.ends[:, ::-1]]).T
    along, across = in_frame(xy[end] - xy[start], angle[start])
    slot = 4 * start + side_of(along, across)
    length, least = np.tile(mesh.lengths, 2), np.full(4 * len(xy), np.inf)
    np.minimum.at(least, slot, length)
    nearest = np.flatnonzero(length == least[slot])[::-1]
    neighbour, gap = np.full(4 * len(xy), -1), np.full(4 * len(xy), np.nan)
    neighbour[slot[nearest]] = end[nearest]
    gap[slot[nearest]] = np.maximum(np.abs(along), np.abs(across))[nearest]
    return neighbour.reshape(-1, 4), gap.reshape(-1, 4)


def _drop_false_transects(
    xy: Floats, neighbour: Indices, gap: Floats, angle: Floats, nearest_km: Floats
) -> None:
    """Blank the gaps to a stray, or round the bend of one line: neither is a next transect."""
    for side in (1, 3):
        other = neighbour[:, side]
        along, _ = in_frame(xy[other] - xy, angle)
        parallel = np.abs(np.cos(angle[other] - angle)) > 0.8
        abreast = np.abs(along) < np.maximum(1.5 * nearest_km, 0.15 * gap[:, side])
        in_a_line = nearest_km[other] < 0.6 * gap[:, side]
        close = gap[:, side] < 2.5 * np.median(nearest_km)
        like_here = nearest_km[other] < 2 * nearest_km
        gap[~(close | (abreast & (parallel & in_a_line | like_here))), side] = np.nan


def _spacing(xy: Floats, neighbour: Indices, gaps: Floats) -> Floats | None:
    """The spacing on one axis at each site, from its gaps to either side."""
    small, large = np.fmin(*gaps.T), np.fmax(*gaps.T)
    if np.isfinite(small).mean() < _LEAST_SHARE:
        return None
    # A gap can be open sea. Believe one that is matched on the other side, and by a neighbour.
    value = np.where(large < _ALIKE * small, gaps.mean(axis=1), np.nan)
    ratio = _around(value, neighbour) / value[:, None]
    value[~((ratio < _ALIKE) & (ratio > 1 / _ALIKE)).any(axis=1)] = np.nan
    if np.isfinite(value).mean() < _LEAST_SHARE:
        value = np.where(large < _ALIKE * small, (small + large) / 2, small)
        value[value > 2.5 * np.nanmedian(value)] = np.nan
    value = fill_from_nearest(xy, value, np.isfinite(value))
    for _ in range(3):
        around = _around(value, neighbour)
        around = np.where(np.isnan(around), value[:, None], around)
        value = np.sort(np.column_stack([value, around]), axis=1)[:, 2]
    return value


def _around(value: Floats, neighbour: Indices) -> Floats:
    return np.append(value, np.nan)[neighbour]
