"""Make the land and shelf shapefiles. See README.md in this folder for the sources.

Usage: python shapefiles/make_shapefiles.py ETOPO5.cdf
"""

import sys
from pathlib import Path

import contourpy
import geopandas as gpd
import numpy as np
import shapely
from scipy.io import netcdf_file

from depm_geo._coast._coastline import AUSTRALIA
from depm_geo._coast._gshhg import gshhg_land
from depm_geo.spatial._shelf import shallower_than

SHELF_DEPTH_M = 200
LEAST_BANK_KM2 = 1_000  # smaller shallows with no land in them are mostly seamounts, or noise
LEAST_BASIN_KM2 = 2_000  # smaller deeps within a shelf count as part of it
NEIGHBOURS_LATITUDE = -12  # in Australia's window, the large islands north of this are not hers
LEAST_ISLAND_KM2 = 50


def relief(etopo5: str) -> tuple[np.ndarray, ...]:
    """Longitudes from 0 to 360, latitudes, and heights in metres."""
    with netcdf_file(etopo5, mmap=False) as file:
        return tuple(file.variables[n].data for n in ("ETOPO05_X", "ETOPO05_Y", "ROSE"))


def australian_shallows(lon: np.ndarray, lat: np.ndarray, height: np.ndarray) -> shapely.Geometry:
    """Everything above the 200 m contour that is continuous with the mainland, land included."""
    west, south, east, north = AUSTRALIA
    columns = (lon > west - 1) & (lon < east + 1)
    rows = (lat > south - 1) & (lat < north + 1)
    contours = contourpy.contour_generator(
        lon[columns], lat[rows], height[np.ix_(rows, columns)], fill_type="OuterOffset"
    )
    # Half a metre deeper, because many nodes are exactly −200 m and would pinch the contour.
    points, offsets = contours.filled(-SHELF_DEPTH_M - 0.5, np.inf)
    largest = max(
        (shapely.Polygon(ring[: offset[1]]) for ring, offset in zip(points, offsets, strict=True)),
        key=shapely.area,
    )
    return largest.intersection(shapely.box(*AUSTRALIA))


def other_shallows(
    lon: np.ndarray, lat: np.ndarray, height: np.ndarray, australia: shapely.Geometry
) -> shapely.Geometry:
    """The rest of the world above the 200 m contour, land included."""
    columns = np.r_[np.flatnonzero(lon > 179), np.flatnonzero(lon < 181)]
    lon = np.r_[lon[lon > 179] - 360, lon[lon < 181]]
    pieces = shallower_than(lon, lat, -height[:, columns], SHELF_DEPTH_M)
    pieces = np.array([without_small_basins(piece) for piece in pieces])
    land = shapely.get_parts(gshhg_land((-180, -90, 180, 90)))
    with_land = np.isin(
        np.arange(len(pieces)), shapely.STRtree(land).query(pieces, "intersects")[0]
    )
    pieces = pieces[with_land | (km2(pieces) >= LEAST_BANK_KM2)]
    window = shapely.box(*AUSTRALIA)
    north = shapely.get_y(shapely.centroid(land)) > NEIGHBOURS_LATITUDE
    islands = shapely.multipolygons(land[north & (km2(land) >= LEAST_ISLAND_KM2)])
    mainland = shapely.intersects(pieces, australia.representative_point())
    pieces[mainland] = shapely.difference(pieces[mainland], window)
    kept = ~shapely.within(pieces, window) | shapely.intersects(islands, pieces)
    return shapely.union_all(pieces[kept]).intersection(shapely.box(-180, -90, 180, 90))


def without_small_basins(piece: shapely.Polygon) -> shapely.Polygon:
    """A polygon with only its large holes."""
    holes = [hole for hole in piece.interiors if km2(shapely.Polygon(hole)) >= LEAST_BASIN_KM2]
    return shapely.Polygon(piece.exterior, holes)


def km2(shapes: np.ndarray) -> np.ndarray:
    """Rough areas of shapes in longitude and latitude."""
    lat = shapely.get_y(shapely.centroid(shapes))
    return shapely.area(shapes) * 111.2**2 * np.cos(np.radians(lat))


def save(name: str, geometry: shapely.Geometry, source: str) -> None:
    """Write one shapefile, a row for each polygon."""
    frame = gpd.GeoDataFrame(geometry=shapely.get_parts(geometry), crs=4326).assign(source=source)
    frame.to_file(Path(__file__).parent / f"{name}.shp", layer_options={"RESIZE": "YES"})


if __name__ == "__main__":
    save("australia_land", gshhg_land(AUSTRALIA, "h"), "GSHHG 2.3.6")
    grid = relief(sys.argv[1])
    shelf = australian_shallows(*grid)
    save("australia_shelf", shelf, "ETOPO5")
    save("world_shelf", other_shallows(*grid, shelf), "ETOPO5")
