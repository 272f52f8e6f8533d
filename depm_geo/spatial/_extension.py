"""The variance that comes of letting each tow stand for its whole cell.

A cell's error is its area times the difference between presence at the station and mean presence
over the cell. Its variance is the cell's extension variance. Where transects lie much further
apart than stations, the same unseen edge runs through several cells side by side, so the
covariances of neighbours are added as well.
"""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from depm_geo._projection import Projection
from depm_geo._types import Floats
from depm_geo.spatial._sites import Indices
from depm_geo.spatial._variogram import Variogram

Points = NDArray[np.complex128]  # x + iy, in km.

_NEIGHBOURS = 24
_REACH_IN_CELL_LENGTHS = 1.45
_POINTS_IN_OWN_CELL = 24
_POINTS_IN_PAIR = 3
_POINTS_AT_ONCE = 4096  # Few enough to stay in the cache.
# Roberts' additive sequence: evenly spread points in four dimensions, with no randomness.
_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5.0)


def estimation_variance(
    xy: Floats,
    area_km2: Floats,
    polygons: NDArray[np.object_],
    variogram: Variogram,
    projection: Projection | None = None,
) -> float:
    """The variance of the summed positive cells about the true area, in km⁴.

    `polygons` are planar, or in lon/lat if `projection` is given.
    """
    cells = _Rectangles(xy, area_km2, polygons, projection)
    own = np.arange(len(xy))
    alone = cells.summed_covariance(own, own, variogram.range_km, _POINTS_IN_OWN_CELL)
    shared = cells.summed_covariance(*cells.neighbours(), variogram.range_km, _POINTS_IN_PAIR)
    # Neighbours' errors can cancel, but a sum cut short at near neighbours may overdo it.
    patterned = max(alone + 2 * shared, alone / 2)
    unpatterned = area_km2 @ area_km2
    nugget = variogram.nugget
    return float(variogram.sill * (nugget * unpatterned + (1 - nugget) * patterned))


class _Rectangles:
    """Each cell as the rectangle with the same centroid and second moments."""

    def __init__(
        self,
        xy: Floats,
        area_km2: Floats,
        polygons: NDArray[np.object_],
        projection: Projection | None,
    ) -> None:
        area, x, y, xx, yy, cross = _moments(xy, polygons, projection)
        drawn = area > 0
        x, y, xx, yy, cross = np.array([x, y, xx, yy, cross]) / np.where(drawn, area, 1)
        # A cell that has an area but no polygon is taken to be a square about its station.
        xx, yy = np.where(drawn, [xx - x * x, yy - y * y], area_km2 / 12)
        stretch = (xx - yy) / 2 + 1j * (cross - x * y)
        axis = np.exp(0.5j * np.angle(stretch))
        self.xy, self.area_km2 = xy, area_km2
        self.station = xy[:, 0] + 1j * xy[:, 1]
        self.centre = self.station + x + 1j * y
        self.long = axis * np.sqrt(12 * np.maximum((xx + yy) / 2 + np.abs(stretch), 0))
        self.short = 1j * axis * np.sqrt(12 * np.maximum((xx + yy) / 2 - np.abs(stretch), 0))

    def neighbours(self) -> tuple[Indices, Indices]:
        """Each pair of stations that are close for the length of their cells, once."""
        n = len(self.xy)
        distance, other = KDTree(self.xy).query(self.xy, range(1, min(_NEIGHBOURS + 1, n) + 1))
        own, length = np.arange(n)[:, None], np.abs(self.long)
        near = (distance < _REACH_IN_CELL_LENGTHS * (length[own] + length[other]) / 2) & (
            other != own
        )
        return np.divmod(np.unique((np.minimum(own, other) * n + np.maximum(own, other))[near]), n)

    def summed_covariance(
        self, first: Indices, second: Indices, range_km: float, points: int
    ) -> float:
        """The covariance of two cells' errors, summed over pairs, for a sill of 1."""
        total, block = 0.0, _POINTS_AT_ONCE // points
        for start in range(0, len(first), block):
            i, j = first[start : start + block], second[start : start + block]
            # Each pair takes the next points of the sequence, so that their errors average out.
            index = (start * points + 1 + np.arange(len(i) * points)).reshape(-1, points)
            covariance = self._covariance(i, j, range_km, index)
            total += float(covariance @ (self.area_km2[i] * self.area_km2[j]))
        return total

    def _covariance(
        self, first: Indices, second: Indices, range_km: float, index: Indices
    ) -> Floats:
        def semivariance(gap: Points) -> Floats:
            return -np.expm1(np.abs(gap) / -range_km)

        a, b, c, d = ((index * step) % 1 - 0.5 for step in _STEPS)
        u = a * self.long[first, None] + b * self.short[first, None]
        v = c * self.long[second, None] + d * self.short[second, None]
        here, there = self.station[first, None], self.station[second, None]
        # Mirrored points cancel the linear part, which would otherwise swamp the sum.
        in_first = [self.centre[first, None] + u, self.centre[first, None] - u]
        in_second = [self.centre[second, None] + v, self.centre[second, None] - v]
        total = (
            sum(semivariance(p - there) for p in in_first) / 2
            + sum(semivariance(here - q) for q in in_second) / 2
            - sum(semivariance(p - q) for p in in_first for q in in_second) / 4
            - semivariance(here - there)
        )
        return total.mean(axis=1)


def _moments(xy: Floats, polygons: NDArray[np.object_], projection: Projection | None) -> Floats:
    """The integrals of 1, x, y, x², y² and xy over each polygon, measured from its station."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    if not len(rings):
        return np.zeros((6, len(xy)))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    if projection is not None:
        vertices = projection.forward(*vertices.T)
    cell = owner[part][ring]
    x, y = (vertices - xy[cell]).T
    x0, y0, x1, y1 = x[:-1], y[:-1], x[1:], y[1:]
    triangle = np.where(ring[:-1] == ring[1:], x0 * y1 - x1 * y0, 0) / 2
    # A part's first ring is its shell and the rest are holes, whichever way each is wound.
    shell = np.diff(part, prepend=-1) > 0
    winding = np.sign(np.bincount(ring[:-1], triangle, len(rings)))
    triangle *= np.where(shell, winding, -winding)[ring[:-1]]
    means = (
        1,
        (x0 + x1) / 3,
        (y0 + y1) / 3,
        (x0 * x0 + x0 * x1 + x1 * x1) / 6,
        (y0 * y0 + y0 * y1 + y1 * y1) / 6,
        (2 * x0 * y0 + x0 * y1 + x1 * y0 + 2 * x1 * y1) / 12,
    )
    return np.array([np.bincount(cell[:-1], triangle * mean, len(xy)) for mean in means])
