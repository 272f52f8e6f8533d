"""The scale of a survey, from its positions alone and with no grid assumed.

The distance to the nearest tow is no guide, since repeats, pairs and underway samples make it as
small as they like. Two things are: the edges of the shortest tree that joins all the tows, whose
long edges run between sites, and the empty circles between the tows.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from depm_geo._types import Flags, Floats, Indices
from depm_geo.spatial._voronoi import Mesh, groups_of, triangulate

# As shares of the typical step between sites.
_REPEAT = 1 / 3  # the longest step between two tows of one site
_COMPACT = 0.45  # the farthest that a tow lies from the middle of its site, unless they are in line

_IN_LINE, _RULED = 0.8, 0.95  # straightness: 1 for tows on a line, and 0 for a round cluster
_FEW = 5  # this many long steps may be strays, or the straits between blocks
_LOPSIDED = 3  # a gap this many times as wide as that on the other side may be the open sea
_NOT_FLAT = (
    0.6  # a flat triangle's circle is wider than this share of its length, and lies elsewhere
)
_MANY = 0.4  # of the tows, for chance to be ruled out
_LEAST_SHARE = 0.2  # of the tows, for what they show to be believed


def gather_repeats(mesh: Mesh) -> Iterator[Indices]:
    """Ways to number the points' sites, from the coarsest to one site for each point."""
    pairs, steps = mesh.tree
    levels = [_within_sites(mesh.xy, pairs, steps, cut) for cut in _cuts(steps)]
    levels = [joined for joined in levels if joined.any()]
    for first in range(len(levels)):
        yield groups_of(len(mesh.xy), pairs[np.any(levels[first:], axis=0)])
    yield np.arange(len(mesh.xy))


def _cuts(steps: Floats) -> Indices:
    """Each count of the sorted steps that leaves the next, and all the rest, in another class."""
    count = np.arange(1, len(steps) - 1)
    limit = _REPEAT * steps[(count + len(steps) - 1) // 2]
    cuts = count[(steps[count - 1] <= limit) & (steps[count] > limit)]
    # Of cuts that are nearly the same, the last will do.
    return cuts[np.append(steps[cuts[1:] - 1] > 1.5 * steps[cuts[:-1] - 1], True)[: len(cuts)]][
        ::-1
    ]


def _within_sites(xy: Floats, pairs: Indices, steps: Floats, cut: int) -> Flags:
    """Which of the `cut` shortest steps join tows of one site, and not of a transect or a block."""
    group = groups_of(len(xy), pairs[:cut])
    size = np.bincount(group)
    middle = np.column_stack([np.bincount(group, axis) / size for axis in xy.T])
    offset = (xy - middle[group]) @ [1, 1j]
    radius = np.zeros(len(size))
    np.maximum.at(radius, group, np.abs(offset))
    # Squaring an offset doubles its angle, so that both ways along a line agree.
    doubled = np.hypot(np.bincount(group, (offset**2).real), np.bincount(group, (offset**2).imag))
    straight = doubled / np.bincount(group, np.abs(offset) ** 2).clip(1e-12)
    radius /= steps[(cut + len(steps) - 1) // 2]
    # A few groups of many tows are blocks. Many groups of a few tows are sites.
    is_site = size <= max(len(size), len(size) ** 2 / _FEW)
    is_site &= radius <= np.where(straight > _IN_LINE, _REPEAT, _COMPACT)
    # Some repeats fall in a line by chance. When many do, one after another, they are transects.
    ruled = (straight > _RULED) & (size > 2) & (radius > _REPEAT / 3)
    many = (is_site & ruled).any() and size[ruled].sum() > _MANY * len(xy)
    if many and is_a_chain(triangulate(middle)):
        is_site &= ~ruled
    owner = group[pairs[:cut, 0]]
    if size[~is_site].sum() > _LEAST_SHARE * len(xy):
        # A group that is spaced as the long transects are is a short transect.
        usual = np.median(steps[:cut][~is_site[owner]])
        is_site[owner[steps[:cut] > usual / 2]] = False
    return np.append(is_site[owner], np.zeros(len(steps) - cut, dtype=bool))


def is_a_chain(mesh: Mesh) -> bool:
    """Whether the points follow one line, whose triangles are flat or else span whole bays."""
    x, y = (mesh.at_corners(axis)[0] for axis in mesh.xy.T)
    radius = np.hypot(*(mesh.centres - np.column_stack([x, y])).T)
    plump = np.isfinite(mesh.areas) & (radius < _NOT_FLAT * mesh.longest)
    return bool((plump & (radius < _FEW * np.median(mesh.tree[1]))).sum() < 0.7 * len(mesh.xy))


def gap_radius(mesh: Mesh, near: Indices) -> Floats:
    """The typical radius of the empty circles around each point, whose nearest are `near`."""
    triangle, corner = np.nonzero(mesh.triangles < len(mesh.xy))
    owner = mesh.triangles[triangle, corner]
    offset = (mesh.centres @ [1, 1j])[triangle] - (mesh.xy @ [1, 1j])[owner]
    radius = np.abs(offset)
    widest, opposite = np.zeros((2, len(mesh.xy)))
    np.maximum.at(widest, owner, radius)
    towards = np.zeros(len(mesh.xy), dtype=complex)
    towards[owner[radius == widest[owner]]] = offset[radius == widest[owner]]
    np.maximum.at(opposite, owner, radius * ((offset * towards[owner].conj()).real < 0))

    # Inside a loose cluster the circles are small, so the steps between clusters set a floor.
    steps = mesh.tree[1]
    steps = np.minimum(steps, steps[max(len(steps) - 1 - _FEW, len(steps) // 2)])
    weight = np.cumsum(steps**2)
    floor = 0.7 * steps[np.searchsorted(weight, weight[-1] / 2)]

    # So do the lanes between broad transects. Too few tows border a strait between two blocks.
    real, lane = np.isfinite(mesh.areas)[triangle], np.zeros(len(mesh.xy))
    np.maximum.at(lane, owner, radius * (real & (radius < _NOT_FLAT * mesh.longest[triangle])))
    floor = max(floor, 0.7 * np.sort(lane)[int(len(lane) * (1 - _MANY))])

    on_hull = np.bincount(owner, ~real) > 0
    between = ~on_hull & (widest < _LOPSIDED * opposite)
    if between.mean() < _LEAST_SHARE:
        return np.full(len(mesh.xy), floor)
    gap = fill_from_nearest(mesh.xy, (widest + opposite) / 2, between)
    return np.sort(gap[near], axis=1)[:, near.shape[1] // 2].clip(floor)


def spanned_triangles(mesh: Mesh, gap_km: Floats, gaps: float) -> Flags:
    """Which triangles are no longer than so many of the gaps at their corners."""
    a, b, c = mesh.at_corners(gap_km)
    middling = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return np.isfinite(mesh.areas) & (mesh.longest <= 2 * gaps * middling)


def fill_from_nearest(xy: Floats, values: Floats, known: Flags) -> Floats:
    """The values, with each that is not known replaced by the nearest that is."""
    filled = values.copy()
    if not known.all():
        filled[~known] = values[known][KDTree(xy[known]).query(xy[~known])[1]]
    return filled
