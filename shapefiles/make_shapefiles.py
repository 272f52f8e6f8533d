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

from depm_geo.spatial._coastline import AUSTRALIA
from depm_geo.spatial._gshhg import gshhg_land

SHELF_DEPTH_M = 200


def shallows(etopo5: str) -> shapely.Geometry:
    """Everything above the 200 m contour that is continuous with the mainland, land included."""
    with netcdf_file(etopo5, mmap=False) as file:
        lon, lat, height = (file.variables[n].data for n in ("ETOPO05_X", "ETOPO05_Y", "ROSE"))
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


def save(name: str, geometry: shapely.Geometry, source: str) -> None:
    """Write one shapefile, a row for each polygon."""
    frame = gpd.GeoDataFrame(geometry=shapely.get_parts(geometry), crs=4326).assign(source=source)
    frame.to_file(Path(__file__).parent / f"{name}.shp", layer_options={"RESIZE": "YES"})


if __name__ == "__main__":
    save("australia_land", gshhg_land(AUSTRALIA, "h"), "GSHHG 2.3.6")
    save("australia_shelf", shallows(sys.argv[1]), "ETOPO5")
