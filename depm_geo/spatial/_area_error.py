"""The error of spawning area that comes of not knowing where, between stations, the eggs end.

A cell's error is its area times the difference between presence at the station and mean presence
over the cell. Its variance is the cell's extension variance. Where transects lie much further
apart than stations, the same unseen edge runs through several cells side by side, so the
covariances of neighbours are added as well.
"""

import math

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from depm_geo._projection import Projection
from depm_geo._survey import positions
from depm_geo._types import Floats, Indices, Shapes
from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._boundary import Boundary
from depm_geo.spatial._land import Land
from depm_geo.spatial._sites import Sites, cell_sites, cell_values
from depm_geo.spatial._tessellation import PlanarCells, planar_cells
from depm_geo.spatial._variogram import Variogram, as_variogram, fit_variogram

Points = NDArray[np.complex128]  # x + iy, in km.

_NEIGHBOURS = 24
_REACH_IN_CELL_LENGTHS = 1.45
_POINTS_IN_OWN_CELL = 24
_POINTS_IN_PAIR = 3
_POINTS_AT_ONCE = 4096  # Few enough to stay in the cache.
# Roberts' additive sequence: evenly spread points in four dimensions, with no randomness.
_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5.0)


def area_estimate(cells: gpd.GeoDataFrame) -> Estimate:
    """The summed area of the positive cells, with its error."""
    area, positive = cell_values(cells)
    value, surveyed = math.fsum(area[positive]), math.fsum(area)
    if surveyed == 0:
        return Estimate(0.0, 0.0, unit="km²")
    return _with_error(value, surveyed, cell_sites(cells))


def area_of_sites(sites: Sites) -> Estimate:
    """The same, for sites that hold some water."""
    return _with_error(math.fsum(sites.area_km2 * sites.presence), math.fsum(sites.area_km2), sites)


def _with_error(value: float, surveyed: float, sites: Sites) -> Estimate:
    if (variogram := fit_variogram(sites)) is None:
        # With no pattern to lean on, the tows count as independent.
        return _score_interval(value, surveyed, surveyed**2 / math.fsum(sites.area_km2**2))
    variance = estimation_variance(
        sites.xy, sites.area_km2, sites.polygons, variogram, sites.projection
    )
    return _score_interval(value, surveyed, variogram.sill * surveyed**2 / variance)


def expected_area_error(
    design: gpd.GeoDataFrame,
    variogram: Variogram,
    *,
    boundary: Boundary = None,
    land: Land = "auto",
    buffer_km: float | None = None,
) -> Estimate:
    """The spawning area, and its error, to expect of stations that are yet to be towed.

    Parameters
    ----------
    design
        The stations. Only their positions are used.
    variogram
        How patchy the eggs are: an assumed `Variogram`, or a past survey's `presence_variogram`.
    boundary, land, buffer_km
        As for `tessellate`.

    Returns
    -------
    Estimate
        The variogram's share of the surveyed water, in km². Compare designs by its ``cv``.

    See Also
    --------
    presence_variogram : Take the patchiness from a past survey.
    """
    planar = planar_cells(*positions(design), boundary=boundary, land=land, buffer_km=buffer_km)
    return planar_area_error(planar, variogram)


def planar_area_error(planar: PlanarCells, variogram: Variogram) -> Estimate:
    """`expected_area_error`, for cells that are already made."""
    variogram = as_variogram(variogram)
    wet = planar.area_km2 > 0
    xy = planar.xy[wet]
    _, first, site = np.unique(xy @ [1, 1j], return_index=True, return_inverse=True)
    area = np.bincount(site, planar.area_km2[wet]).astype(float)
    variance = estimation_variance(xy[first], area, planar.polygons[wet][first], variogram)
    surveyed = math.fsum(area)
    tows = variogram.sill * surveyed**2 / variance
    return _score_interval(variogram.share * surveyed, surveyed, tows)


def _score_interval(value: float, surveyed: float, tows: float) -> Estimate:
    """Wilson's interval for a survey worth this many independent tows.

    It is close to ± 1.96 standard errors, but stays between 0 and the surveyed area, and keeps
    its width when no tow, or every tow, has eggs.
    """
    share, pull = value / surveyed, Z_95**2 / tows
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low = min(max(surveyed * (centre - half), 0.0), value)
    high = max(min(surveyed * (centre + half), surveyed), value)
    se = surveyed * math.sqrt(share * (1 - share) / tows) or (high - low) / (2 * Z_95)
    return Estimate(value, se, low, high, unit="km²")


def estimation_variance(
    xy: Floats,
    area_km2: Floats,
    polygons: Shapes,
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
        polygons: Shapes,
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


def _moments(xy: Floats, polygons: Shapes, projection: Projection | None) -> Floats:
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
