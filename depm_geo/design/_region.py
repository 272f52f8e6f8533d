"""Regions, positions and distances."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from depm_geo._arguments import check_number
from depm_geo._messages import give, named
from depm_geo._projection import Projection, polygons_only, split_at_date_line
from depm_geo._types import Floats
from depm_geo.design._bathymetry import shallow_water
from depm_geo.errors import DepmError
from depm_geo.spatial._land import Land, Polygons, as_polygon, own_land
from depm_geo.spatial._shelf import SHELF_DEPTH_M, shelf_around

Region: TypeAlias = Polygons | Sequence[float]

_GEOD = pyproj.Geod(ellps="WGS84")
_MOST_BEYOND_KM = 500


def geodesic(*ends: ArrayLike) -> tuple[Floats, Floats]:
    """True bearings and distances in km, from one longitude and latitude to another."""
    # As lists, because pyproj mistakes an array of one element for a scalar.
    bearing, _, metres = _GEOD.inv(*(np.ravel(a).tolist() for a in np.broadcast_arrays(*ends)))
    return np.array(bearing) % 360, np.array(metres) / 1000


def as_position(name: str, position: Sequence[float] | shapely.Point) -> tuple[float, float]:
    """A longitude and a latitude, from a pair or a point."""
    pair = (position.x, position.y) if isinstance(position, shapely.Point) else position
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise DepmError(named(name), f"must be a longitude and a latitude, not {position!r}.")
    return (
        check_number(f"The {name}'s longitude", pair[0], least=-360, most=360),
        check_number(f"The {name}'s latitude", pair[1], least=-90, most=90),
    )


def unused_name(name: str, taken: set[str]) -> str:
    """The name, with as many plus signs as keep it apart from those taken."""
    return unused_name(f"{name}+", taken) if name in taken else name


def as_land(land: Land) -> shapely.Geometry | str | None:
    """'auto', None, or the user's land as one geometry, so that a file is read only once."""
    return land if land is None or (isinstance(land, str) and land == "auto") else as_polygon(land)


def as_region(region: Region) -> shapely.Geometry:
    """A polygon in lon/lat, from four bounds or from whatever `read_polygons` takes."""
    if not (isinstance(region, tuple | list) and all(isinstance(v, Real) for v in region)):
        return as_polygon(region)
    if len(region) == 4:
        west, south, east, north = map(float, region)
        if east < 0 < west:  # as in 175 to -178, across the date line
            east += 360
        if -360 <= west < east <= min(west + 180, 360) and -90 <= south < north <= 90:
            return _wrapped(shapely.box(west, south, east, north))
    raise DepmError(
        f"A region's bounds must be west, south, east, north, at most 180° wide, not {region}. "
        "To cross the date line, let east pass 180."
    )


def shelf_water(
    region: Region,
    *,
    beyond_km: float = 0.0,
    bathymetry: Any = None,
    depth_m: float = SHELF_DEPTH_M,
    largest_only: bool = False,
) -> shapely.Geometry:
    """The part of a region between the coast and the shelf edge, as a polygon in lon/lat.

    The built-in edge is the 200 m contour, anywhere on Earth. It is drawn from a 5-minute grid
    and can be 10 km or more out, so give your own `bathymetry` where the shelf is narrow.

    Parameters
    ----------
    region
        Bounds (west, south, east, north), a shapely polygon, a GeoDataFrame or a GIS file.
    beyond_km
        How far to reach past the shelf edge.
    bathymetry
        Your own depths in metres, of either sign: a grid, as a NetCDF file or from xarray; or a
        table of soundings with a position and a depth. Or the shallow water itself, as polygons.
    depth_m
        The depth of the edge. Any but 200 needs a grid or soundings.
    largest_only
        Keep only the largest piece of shelf, and so leave out offshore banks and other coasts.

    Examples
    --------
    >>> water = shelf_water((-6, 44, -1, 47))  # the Bay of Biscay
    >>> water.contains(shapely.Point(-2.5, 46.5)), water.contains(shapely.Point(-5, 45))
    (True, False)
    """
    beyond_km = check_number("beyond_km", beyond_km, least=0, most=_MOST_BEYOND_KM)
    outline = as_region(region)
    projection = Projection.around_geometry(outline)
    # Continuous across the date line, as the water around it must be.
    whole = outline if outline.bounds[2] - outline.bounds[0] < 180 else projection.unwrap(outline)
    window = whole.envelope.buffer(beyond_km / 60) if beyond_km else whole.envelope
    if bathymetry is not None:
        water = own_land(shallow_water(bathymetry, depth_m, needed=whole), window.bounds)
    elif depth_m == SHELF_DEPTH_M:
        water = shelf_around(window.bounds, whole.bounds)
    else:
        raise DepmError(
            "The built-in shelf edge is at 200 m.", give("For another depth", bathymetry=...)
        )
    if beyond_km:
        near = polygons_only(water.intersection(window))
        if not near.is_empty:
            # The coast's detail would only slow the buffer, which runs over the land anyway.
            plain = projection.project(near).simplify(min(beyond_km / 20, 0.5))
            water = projection.unproject(plain.buffer(beyond_km))
            if whole.bounds[0] < -180 or whole.bounds[2] > 180:
                water = own_land(water, window.bounds)
    water = polygons_only(water.intersection(whole))
    if water.is_empty:
        raise DepmError(
            f"The region holds no water shallower than {depth_m:g} m. Move it to the coast."
        )
    return _wrapped(max(shapely.get_parts(water), key=shapely.area) if largest_only else water)


def bounds_of(region: shapely.Geometry, *, continuous: bool = False) -> tuple[float, ...]:
    """West, south, east and north. Across the date line east is the less, unless `continuous`."""
    west, south, east, north = Projection.around_geometry(region).unwrap(region).bounds
    start = (west + 180) % 360 - 180
    end = start + east - west
    return start, south, end if continuous or end <= 180 else end - 360, north


def _wrapped(polygon: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = polygon.bounds
    return polygon if west >= -180 and east <= 180 else split_at_date_line(polygon)
