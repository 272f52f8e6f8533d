"""The built-in coastline: fine around Australia, and coarser elsewhere."""

from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import geopandas as gpd
import shapely
from shapely.affinity import translate

from depm_geo._coast._gshhg import gshhg_land
from depm_geo._messages import named
from depm_geo._projection import Bounds, polygons_only
from depm_geo.errors import DepmError

# The window that the shapefiles cover: west, south, east, north.
AUSTRALIA: Bounds = (112.0, -45.0, 155.0, -9.0)


def coastline(bounds: Bounds) -> shapely.Geometry:
    """The land within a window, as a shapely geometry in longitude and latitude.

    It is GSHHG at high resolution around Australia, and at intermediate resolution elsewhere.

    Parameters
    ----------
    bounds
        West, south, east and north, in degrees. To cross the date line, let east pass 180, as
        in ``(175, -20, 185, -15)``; the land's longitudes then do too.

    Examples
    --------
    >>> coastline((144, -44, 149, -40)).contains(shapely.Point(146.5, -42))  # Tasmania
    True
    """
    west, south, east, north = map(float, bounds)
    if not (west < east <= west + 360 and south < north):
        raise DepmError(
            named("bounds"),
            f"must be west, south, east, north, at most 360° wide, not {tuple(bounds)}. "
            "To cross the date line, let east pass 180.",
        )
    return builtin_land((west, max(south, -90), east, min(north, 90)))


@lru_cache(maxsize=8)
def builtin_land(window: Bounds) -> shapely.Geometry:
    return across_date_line(window, _land_within, 180)


def across_date_line(
    window: Bounds, cut: Callable[[Bounds], shapely.Geometry], limit: float
) -> shapely.Geometry:
    """Join what `cut` finds in a window and in its copies a whole turn east and west."""
    west, south, east, north = window
    pieces = []
    for shift in (-360, 0, 360):
        left, right = max(west + shift, -limit), min(east + shift, limit)
        if left < right:
            pieces.append(translate(polygons_only(cut((left, south, right, north))), -shift))
    return polygons_only(shapely.union_all(pieces))


def _land_within(bounds: Bounds) -> shapely.Geometry:
    window, australia = shapely.box(*bounds), shapely.box(*AUSTRALIA)
    if not window.intersects(australia):
        return gshhg_land(bounds)
    fine = polygons_only(packaged_shapes("australia_land").intersection(window))
    if australia.contains(window):
        return fine
    return fine.union(gshhg_land(bounds).difference(australia))


@cache
def packaged_shapes(name: str) -> shapely.Geometry:
    package = Path(__file__).parents[1]
    # A wheel carries the folder inside the package; a checkout has it alongside.
    packaged = package / "_shapefiles"
    folder = packaged if packaged.is_dir() else package.parent / "shapefiles"
    shapes = gpd.read_file(folder / f"{name}.shp").geometry.to_numpy()
    return shapely.multipolygons(shapely.get_parts(shapes))
