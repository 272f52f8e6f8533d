"""Add cells up: the spawning area, whole or by zone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._messages import give
from depm_geo._projection import Projection
from depm_geo._survey import is_simulated, name_some
from depm_geo._types import Floats
from depm_geo.errors import BoundaryWarning, DepmError, warn
from depm_geo.estimate import Estimate
from depm_geo.spatial._area_error import area_estimate
from depm_geo.spatial._land import Polygons, as_polygon, polygon_table
from depm_geo.spatial._sites import cell_values, lonlat_polygons

Zones: TypeAlias = Polygons | Mapping[Any, Polygons]

OUTSIDE = "(no zone)"
_KEEP_ONE = "Keep only the column that names them."
SAY_WHICH = give("To say which column names them", name=..., otherwise=_KEEP_ONE)


def spawning_area(cells: gpd.GeoDataFrame) -> Estimate:
    """The summed area of the cells whose tow held eggs, in km².

    Its error is that of not knowing where, between stations, the eggs end. It leaves out eggs
    beyond the boundary, and eggs that a tow missed.

    Parameters
    ----------
    cells
        From `tessellate`.

    Returns
    -------
    Estimate
        The area in km², with its standard error and 95% interval.

    See Also
    --------
    tessellate : Make the cells.
    area_by_zone : The area within each of your polygons.
    depm_geo.spatial.missed_area : The area whose eggs the tows missed.

    Examples
    --------
    >>> import depm_geo as dg
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2], [0.0, 0.2, 0.4])
    >>> points = gpd.points_from_xy(lon.ravel(), lat.ravel())
    >>> survey = gpd.GeoDataFrame({"eggs": [0, 0, 0, 0, 5, 2, 0, 0, 0]}, geometry=points, crs=4326)
    >>> round(spawning_area(dg.tessellate(survey)).value)  # two cells of 11.1 km by 22.1 km
    492
    """
    return replace(area_estimate(cells), simulated=is_simulated(cells))


def area_by_zone(cells: gpd.GeoDataFrame, zones: Zones, *, name: str | None = None) -> pd.DataFrame:
    """The surveyed and spawning area within each of your polygons.

    A cell that straddles a zone's edge is cut along it.

    Parameters
    ----------
    cells
        From `tessellate`.
    zones
        A GIS file, a GeoDataFrame, or a dict of names and shapely polygons in lon/lat.
    name
        The column that names the zones. It can be left out if there is only one column of text.
        Polygons with the same name are one zone.

    Returns
    -------
    pandas.DataFrame
        ``surveyed_km2`` and ``spawning_area_km2`` by zone. Water in no zone has the last row.

    See Also
    --------
    spawning_area : The whole area, with its error.

    Examples
    --------
    >>> import depm_geo as dg
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2], [0.0, 0.2, 0.4])
    >>> points = gpd.points_from_xy(lon.ravel(), lat.ravel())
    >>> survey = gpd.GeoDataFrame({"eggs": [0, 0, 0, 0, 5, 2, 0, 0, 0]}, geometry=points, crs=4326)
    >>> zones = {"West": shapely.box(-1, -1, 0.1, 1), "East": shapely.box(0.1, -1, 1, 1)}
    >>> area_by_zone(dg.tessellate(survey), zones)["spawning_area_km2"].round().to_dict()
    {'West': 123.0, 'East': 369.0}
    """
    overlap = zone_overlap_km2(cells, zones, name=name)
    table = pd.DataFrame(
        {
            "surveyed_km2": overlap.sum(),
            "spawning_area_km2": overlap[cells["positive"].to_numpy(dtype=bool)].sum(),
        }
    )
    return table.assign(simulated=True) if is_simulated(cells) else table


def zone_overlap_km2(
    cells: gpd.GeoDataFrame, zones: Zones, *, name: str | None = None
) -> pd.DataFrame:
    """The km² of each cell (rows) in each zone (columns), and last in `OUTSIDE` if there is any."""
    area, _ = cell_values(cells)
    projection = Projection.around(cells["lon"], cells["lat"])
    polygons = projection.project(lonlat_polygons(cells))
    shapes = named_zones(zones, name, cure=SAY_WHICH)
    named = {zone: projection.project(shape) for zone, shape in shapes.items()}
    whole = shapely.area(polygons)

    def within(zone: shapely.Geometry) -> Floats:
        shapely.prepare(zone)
        share = shapely.contains_properly(zone, polygons).astype(float)
        cut = (share == 0) & (whole > 0) & shapely.intersects(zone, polygons)
        share[cut] = shapely.area(shapely.intersection(polygons[cut], zone)) / whole[cut]
        return area * share

    shares = {zone: within(shape) for zone, shape in named.items()}
    zoned = within(shapely.union_all(list(named.values())))
    tolerance = 1e-4 * area.sum()
    if (twice := np.sum(list(shares.values())) - zoned.sum()) > tolerance:
        warn(
            BoundaryWarning(
                f"The zones overlap, so {twice:,.4g} km² of surveyed water is counted twice.",
                "Do not add the zones up.",
            )
        )
    if (area - zoned).sum() > tolerance:
        shares[OUTSIDE] = np.maximum(area - zoned, 0)
    labels = pd.Index(list(shares), name="zone")
    return pd.DataFrame(np.column_stack(list(shares.values())), cells.index, labels)


def named_zones(
    zones: Zones, name: str | None = None, *, cure: str = _KEEP_ONE
) -> dict[Any, shapely.Geometry]:
    """Each zone's polygon. `cure` is the advice if it is unclear which column names them."""
    if isinstance(zones, Mapping):
        if not zones:
            raise DepmError("There are no zones. Give at least one polygon.")
        return {zone: as_polygon(shape) for zone, shape in zones.items()}
    frame = polygon_table(zones)
    others = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    text = list(others.select_dtypes(exclude="number"))
    if name not in others.columns and (name is not None or len(text) > 1):
        raise DepmError(f"The zones have these columns: {name_some(others, 20)}.", cure)
    labels = others[name or text[0]] if name or text else frame.index.to_series()
    groups = frame.geometry.groupby(labels.astype(object).fillna("(unnamed)"), sort=False)
    return {zone: shapely.union_all(shapes.to_numpy()) for zone, shapes in groups}
