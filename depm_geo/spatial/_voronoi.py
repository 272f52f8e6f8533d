"""Delaunay triangles and Voronoi cells that are right on regular grids.

GEOS's own Voronoi diagram goes wrong without an error when points lie on a circle, as a grid's
do. Qhull does not, given centred coordinates and four far points to close the outer cells.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from depm_geo._projection import Bounds
from depm_geo._types import Floats, Indices, Shapes

# Skewed, so that they never lie on a circle with the stations of a symmetric grid.
_FAR = np.array([[-10.0, -9.3], [10.7, -10.1], [9.6, 10.4], [-10.9, 9.8]])
_ROOM = 3  # the far points take no water from a boundary up to this many times as wide
DECIMALS = 7  # of a kilometre: a tenth of a millimetre


@dataclass(frozen=True, eq=False)
class Mesh:
    """The Delaunay triangles of some points, and the edges that join two of those points."""

    xy: Floats
    triangles: Indices  # an index past the last point is one of the far points
    centres: Floats  # of the empty circle through each triangle's corners
    ends: Indices  # the two points of each edge
    sides: Indices  # the two triangles of each edge

    @cached_property
    def lengths(self) -> Floats:
        """Of the edges, rounded so that a grid's equal edges are equal."""
        return np.hypot(*(self.xy[self.ends[:, 0]] - self.xy[self.ends[:, 1]]).T).round(9)

    @cached_property
    def longest(self) -> Floats:
        """Each triangle's longest edge."""
        longest = np.zeros(len(self.triangles))
        np.maximum.at(longest, self.sides.ravel(), np.repeat(self.lengths, 2))
        return longest

    @cached_property
    def areas(self) -> Floats:
        """Of the triangles; infinite for those that reach a far point."""
        a, b, c = np.append(self.xy @ [1, 1j], np.full(len(_FAR), np.nan))[self.triangles.T]
        area = np.abs(((b - a).conj() * (c - a)).imag) / 2
        return np.where(np.isnan(area), np.inf, area)

    @cached_property
    def tree(self) -> tuple[Indices, Floats]:
        """The shortest edges that join all the points up, and their lengths, shortest first."""
        pairs = tuple(self.ends.T.astype(np.int32))
        tree = minimum_spanning_tree(coo_array((self.lengths, pairs), (len(self.xy),) * 2))
        start = np.repeat(np.arange(len(self.xy)), np.diff(tree.indptr))
        order = np.argsort(tree.data, kind="stable")
        return np.column_stack([start, tree.indices])[order], tree.data[order]

    @cached_property
    def finder(self) -> KDTree:
        """Finds the points nearest to a place."""
        return KDTree(self.xy)

    def at_corners(self, values: Floats) -> Floats:
        """A value of the points at each triangle's three corners; 0 at a far point."""
        return np.append(values, np.zeros(len(_FAR)))[self.triangles.T]


def triangulate(xy: Floats) -> Mesh:
    """Triangulate distinct points. They may all lie on one line."""
    return _mesh(xy, xy)


def groups_of(count: int, pairs: Indices) -> Indices:
    """A label for each of `count` things, shared by those that `pairs` connect."""
    # Each label is the least member found so far. This is far quicker to start than SciPy's.
    label = np.arange(count)
    first, second = pairs.T
    while (apart := first != second).any():
        first, second = first[apart], second[apart]
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while ((onward := label[label]) != label).any():
            label = onward
        first, second = label[first], label[second]
    return (np.cumsum(label == np.arange(count)) - 1)[label]


def voronoi_cells(mesh: Mesh, bounds: Bounds) -> Shapes:
    """A polygon for each of the mesh's points. Together they cover `bounds` and well beyond."""
    xy, extent = mesh.xy, np.vstack([mesh.xy, np.reshape(bounds, (2, 2))])
    if np.ptp(extent, axis=0).max() > _ROOM * np.ptp(xy, axis=0).max():
        mesh = _mesh(xy, extent)
    triangle, corner = np.nonzero(mesh.triangles < len(xy))
    owner = mesh.triangles[triangle, corner]
    # Rounded, so that a cell comes out the same to the bit when only distant points have changed.
    corners = (mesh.centres.round(DECIMALS) @ [1, 1j])[triangle]
    # The seam is off the axes, where a grid's corners lie.
    turn = np.angle((corners - (xy @ [1, 1j])[owner]) * np.exp(1j * (1 - np.pi)))
    order = np.argsort(turn + 8 * owner)
    corners, owner = corners[order], owner[order]
    distinct = np.append(True, (corners[1:] != corners[:-1]) | (owner[1:] != owner[:-1]))
    rings = corners[distinct].view(float).reshape(-1, 2)
    return shapely.polygons(shapely.linearrings(rings, indices=owner[distinct]))


def _mesh(xy: Floats, extent: Floats) -> Mesh:
    low, high = extent.min(axis=0), extent.max(axis=0)
    middle = (low + high) / 2
    points = np.vstack([xy - middle, _FAR * max((high - low).max(), 1e-3)])
    delaunay = Delaunay(points, qhull_options="Qbb Qc Qz Q12 Q5")  # Q5 skips a check of rounding
    triangles, beside = delaunay.simplices.astype(np.intp), delaunay.neighbors
    triangle, corner = np.nonzero(beside > np.arange(len(beside))[:, None])
    ends = triangles[triangle[:, None], (corner[:, None] + [1, 2]) % 3]
    sides = np.column_stack([triangle, beside[triangle, corner]])
    real = np.maximum(*ends.T) < len(xy)
    return Mesh(xy, triangles, _circumcentres(points[triangles]) + middle, ends[real], sides[real])


def _circumcentres(triangles: Floats) -> Floats:
    first, second, third = (triangles[..., 0] + 1j * triangles[..., 1]).T
    b, c = second - first, third - first
    centre = first + 1j * (b * abs(c) ** 2 - c * abs(b) ** 2) / (2 * (b.conj() * c).imag)
    return np.column_stack([centre.real, centre.imag])
