"""The land to cut from a survey's cells: ours, or the user's own."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from depm_geo._coast._coastline import across_date_line, builtin_land
from depm_geo._projection import Bounds, Projection
from depm_geo.io import read_polygons

_TILE_KM = 100


def land_near(projection: Projection, bounds_km: Bounds, land: Any = "auto") -> Any:
    """The planar land over at least a rectangle: ours, the user's own, or none."""
    if land is None:
        return shapely.Polygon()
    # Whole tiles, so that a small edit finds the same land in the cache.
    low = np.floor(np.array(bounds_km[:2]) / _TILE_KM - 0.1) * _TILE_KM
    high = np.ceil(np.array(bounds_km[2:]) / _TILE_KM + 0.1) * _TILE_KM
    own = None if isinstance(land, str) and land == "auto" else as_polygon(land)
    return _planar_land(projection, (*low, *high), own)


def own_land(land: Any, window: Bounds) -> Any:
    """The user's land within a window, whichever way its longitudes are written."""
    return across_date_line(window, lambda part: land.intersection(shapely.box(*part)), 720)


def as_polygon(source: Any) -> Any:
    """One geometry in longitude and latitude from a shapely geometry, GeoDataFrame or file."""
    return shapely.union_all(read_polygons(source).geometry.to_numpy())


@lru_cache(maxsize=8)
def _planar_land(projection: Projection, bounds_km: Bounds, own: Any) -> Any:
    window = projection.lonlat_bounds(bounds_km)
    return projection.project(builtin_land(window) if own is None else own_land(own, window))
