"""The land to cut from a survey's cells: ours, or the user's own."""

from functools import lru_cache
from os import PathLike
from typing import Literal, TypeAlias

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._coast._coastline import across_date_line, builtin_land
from depm_geo._findings import arising
from depm_geo._projection import Bounds, Projection
from depm_geo.io import read_polygons

Polygons: TypeAlias = shapely.Geometry | gpd.GeoDataFrame | gpd.GeoSeries | str | PathLike[str]
Land: TypeAlias = Literal["auto"] | Polygons | None

CHECK_POSITIONS = "Check the positions. The built-in coastline can be out by about a kilometre."
_TILE_KM = 100


def land_near(projection: Projection, bounds_km: Bounds, land: Land = "auto") -> shapely.Geometry:
    """The planar land over at least a rectangle: ours, the user's own, or none."""
    if land is None:
        return shapely.Polygon()
    # Whole tiles, so that a small edit finds the same land in the cache.
    low = np.floor(np.array(bounds_km[:2]) / _TILE_KM - 0.1) * _TILE_KM
    high = np.ceil(np.array(bounds_km[2:]) / _TILE_KM + 0.1) * _TILE_KM
    own = None if isinstance(land, str) and land == "auto" else as_polygon(land)
    return _planar_land(projection, (*low, *high), own)


def own_land(land: shapely.Geometry, window: Bounds) -> shapely.Geometry:
    """The user's land within a window, whichever way its longitudes are written."""
    return across_date_line(window, lambda part: land.intersection(shapely.box(*part)), 720)


def as_polygon(source: Polygons) -> shapely.Geometry:
    """One geometry in longitude and latitude from a shapely geometry, GeoDataFrame or file."""
    if isinstance(source, shapely.Polygon | shapely.MultiPolygon) and source.is_valid:
        west, south, east, north = source.bounds
        if -180 <= west < east <= min(180, west + 180) and -90 <= south < north <= 90:
            return shapely.union_all([source])  # the reader would find nothing to mend, slowly
    return shapely.union_all(polygon_table(source).geometry.to_numpy())


def polygon_table(source: Polygons) -> gpd.GeoDataFrame:
    """What `read_polygons` gives, for a caller who cannot pass it any option."""
    with arising("Reading polygons", polygon_table):
        return read_polygons(source)


@lru_cache(maxsize=8)
def _planar_land(
    projection: Projection, bounds_km: Bounds, own: shapely.Geometry | None
) -> shapely.Geometry:
    window = projection.lonlat_bounds(bounds_km)
    return projection.project(builtin_land(window) if own is None else own_land(own, window))
