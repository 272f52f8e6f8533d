"""Water that lies between a period's polygons, but has no value and so counts as empty."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from depm_geo._types import Floats
from depm_geo.spatial._clipping import PREPARED_LOCK

_NEAR = 6  # in polygons' widths: a gap this narrow is bridged even if it has an island in it
_ACROSS = 100


def shared_out(
    xy: Floats, km2: Floats, spots: Floats, spot_km2: Floats, land: shapely.Geometry
) -> Floats:
    """The km² that each polygon at `xy` would gain, if the spots between were interpolated."""
    try:
        mesh = Delaunay(xy)
    except (QhullError, ValueError):  # too few polygons, or all in a line
        return np.zeros(len(xy))
    home = mesh.find_simplex(spots, tol=1e-6)
    home, spots, spot_km2 = (each[home >= 0] for each in (home, spots, spot_km2))
    corners, transform = mesh.simplices[home], mesh.transform[home]
    longest = np.linalg.norm(xy[corners] - np.roll(xy[corners], 1, axis=1), axis=2).max(axis=1)
    with PREPARED_LOCK:
        shapely.prepare(land)
        at_sea = ~shapely.intersects(land, shapely.polygons(xy[corners]))
    bridged = at_sea | (longest <= _NEAR * np.sqrt(np.median(km2)))
    two = np.einsum("nij,nj->ni", transform[:, :2], spots - transform[:, 2])
    shares = np.column_stack([two, 1 - two.sum(axis=1)]) * (spot_km2 * bridged)[:, None]
    return np.bincount(corners.ravel(), shares.ravel(), len(xy)).astype(float)


def spots_in(water: shapely.Geometry) -> tuple[Floats, Floats]:
    """Evenly spread points in a planar shape, and the km² that each stands for."""
    if not water.area:
        return np.empty((0, 2)), np.empty(0)
    west, south, east, north = water.bounds
    x, y = np.meshgrid(np.linspace(west, east, _ACROSS), np.linspace(south, north, _ACROSS))
    spots = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(water, x, y).ravel()]
    return spots, np.full(len(spots), water.area / max(len(spots), 1))
