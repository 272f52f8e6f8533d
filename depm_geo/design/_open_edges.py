"""The stations where eggs reach the edge of a survey."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from depm_geo._projection import Projection
from depm_geo._survey import positions
from depm_geo._types import Flags, Floats, Indices
from depm_geo.design._region import geodesic
from depm_geo.spatial._boundary import footprint_of, grid_of, project_sites
from depm_geo.spatial._edges import find_edges
from depm_geo.spatial._land import Land, land_near
from depm_geo.spatial._spacing import Grid
from depm_geo.spatial._tessellation import counted_tows

_COMPASS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
_KINDS = np.array(["", "end", "side", "end and side"])


def open_edges(
    survey: gpd.GeoDataFrame, *, land: Land = "auto", stages: Sequence[int] | None = None
) -> gpd.GeoDataFrame:
    """The stations that hold eggs at the survey's edge, where the spawning area may go on.

    Transect ends and outer transects both count. The coast closes an edge, even if the last
    station is up to 1.25 spacings short of it. Positions and counts are all that is needed.

    Parameters
    ----------
    survey
        A tow with no count is left out, with a warning.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.
    stages
        The stages that make a tow positive. By default, any.

    Returns
    -------
    geopandas.GeoDataFrame
        Those rows of the survey, with ``edge`` (``"end"``, ``"side"`` or ``"end and side"``) and
        ``facing``, the compass points towards the water that was not sampled.

    See Also
    --------
    design.next_stations : The stations that would close these edges.
    at_sea : Close them while the ship is still there.
    plots.plot_edges : Show them on a map.

    Examples
    --------
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2, 0.3], [0.0, 0.2, 0.4])
    >>> points = gpd.points_from_xy(lon.ravel(), lat.ravel())
    >>> eggs = [0, 0, 0, 0, 0, 0, 5, 2, 0, 0, 0, 0]
    >>> survey = gpd.GeoDataFrame({"eggs": eggs}, geometry=points, crs=4326)
    >>> open_edges(survey)[["station", "eggs", "edge", "facing"]].values.tolist()
    [['8', 2, 'end', 'E']]
    """
    tows, eggs = counted_tows(survey, stages)
    projection, sites, site = project_sites(*positions(tows))
    grid, outline = grid_of(sites), footprint_of(sites)
    coast = land_around(projection, sites, grid, land)
    edges = find_edges(sites[site], grid, outline, coast)
    lengthwise = along_transect(tows, sites[site], edges.steps)
    rows = np.flatnonzero((eggs > 0) & edges.is_open.any(axis=1))
    is_open, lengthwise = edges.is_open[rows], lengthwise[rows]
    kind = (is_open & lengthwise).any(axis=1) + 2 * (is_open & ~lengthwise).any(axis=1)
    start = np.repeat(sites[site[rows]], 4, axis=0)
    points = compass(projection, start, start + edges.steps[rows].reshape(-1, 2)).reshape(-1, 4)
    facing = [", ".join(names[sides]) for names, sides in zip(points, is_open, strict=True)]
    return tows.iloc[rows].assign(edge=_KINDS[kind], facing=np.array(facing, dtype=str))


def land_around(projection: Projection, xy: Floats, grid: Grid, land: Land) -> shapely.Geometry:
    """The planar land within two spacings of some positions."""
    reach_km = 2 * max(grid.across_km.max(), grid.along_km.max())
    return land_near(projection, (*xy.min(axis=0) - reach_km, *xy.max(axis=0) + reach_km), land)


def along_transect(tows: pd.DataFrame, xy: Floats, steps: Floats) -> Flags:
    """Which of each tow's four sides lie along its transect.

    Positions alone take the closer spacing to be along it. Labels, where there are any, settle a
    square grid, or one whose transects are the closer.
    """
    turned = np.zeros(len(xy), dtype=bool)
    if "transect" in tows.columns:
        label = pd.factorize(tows["transect"])[0] + 1
        z = xy @ [1, 1j]
        middle = _sum_by(label, z) / np.bincount(label).clip(1)
        # Squaring an offset doubles its angle, so that both ways along a line agree.
        line = _sum_by(label, (z - middle[label]) ** 2 * (label > 0))
        line = np.where(np.abs(line) > 1e-6, line, line.sum())
        turned = (line[label] * np.conj(steps[:, 0] @ [1, 1j]) ** 2).real < 0
    return turned[:, None] ^ np.array([True, False, True, False])


def compass(projection: Projection, start: Floats, end: Floats) -> NDArray[np.str_]:
    """The nearest of eight compass points from each start to its end."""
    bearing, _ = geodesic(*projection.inverse(start), *projection.inverse(end))
    return _COMPASS[np.round(bearing / 45).astype(int) % 8]


def _sum_by(label: Indices, z: NDArray[np.inexact]) -> NDArray[np.complex128]:
    return np.bincount(label, z.real) + 1j * np.bincount(label, z.imag)
