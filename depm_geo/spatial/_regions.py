"""Leaving a region out of a survey: its stations go, and so does its water.

Without the second step the stations round it would share its water, and the area would not fall.
"""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._survey import positions
from depm_geo._types import Flags, Floats
from depm_geo.spatial._boundary import Boundary, method_of, planar_boundary, project_sites


def in_regions(lon: Floats, lat: Floats, regions: Iterable[shapely.Geometry]) -> Flags:
    """Which positions lie in any region, whichever way its longitudes are written."""
    inside = np.zeros(len(lon), dtype=bool)
    for region in regions:
        for turn in (-360, 0, 360):
            inside |= shapely.intersects_xy(region, lon + turn, lat)
    return inside


def outline_of(tows: gpd.GeoDataFrame, boundary: Boundary, buffer_km: float | None) -> Boundary:
    """The boundary that `tessellate` would give some tows, with its buffer, in lon/lat."""
    if method_of(boundary) is None and not buffer_km:
        return boundary
    projection, sites, _ = project_sites(*positions(tows))
    return projection.unproject(planar_boundary(projection, sites, boundary, buffer_km))


def without_regions(
    outline: shapely.Geometry, regions: Iterable[shapely.Geometry]
) -> shapely.Geometry:
    """The outline of the tows that remain, less the regions' water."""
    for region in regions:
        outline = outline.difference(region)
    return outline
