"""Small surveys on a plane of kilometres, whose answers can be counted by hand."""

import numpy as np
import pyproj
import shapely

from tests.spatial.grids import MID_OCEAN, lattice, shape_at, survey_at

STATIONS, TRANSECTS, ALONG, ACROSS = 8, 5, 10.0, 30.0


def grid(eggs_at=(), *, degrees=0.0, centre=MID_OCEAN, labels=True):
    """Five transects of eight stations. Station 't-s' lies at x = 10 s − 35, y = 30 t − 60."""
    survey = survey_at(lattice(STATIONS, TRANSECTS, ALONG, ACROSS, degrees), centre)
    transect, number = np.divmod(np.arange(len(survey)), STATIONS)
    survey["station"] = [f"{t}-{s}" for t, s in zip(transect, number, strict=True)]
    survey["eggs"] = 5.0 * survey["station"].isin(eggs_at)
    return survey.assign(transect=transect.astype(str)) if labels else survey


def box(*bounds_km, centre=MID_OCEAN):
    return shape_at(shapely.box(*bounds_km), centre)


def plane(table, centre=MID_OCEAN):
    proj = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84", units="km")
    return np.column_stack(proj(table.geometry.x.tolist(), table.geometry.y.tolist()))
