"""Boundaries, zones and land, from a GIS file or a table of vertices."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._findings import arising, hold
from depm_geo._survey import LONLAT
from depm_geo.errors import DepmError
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._position_fields import POSITION_FIELDS
from depm_geo.io._parsing._positions import Hemisphere, read_positions, read_shapes
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._sources._grid import Table
from depm_geo.io._sources._table import load_table
from depm_geo.io._words._fields import Columns, Field, check_columns
from depm_geo.io._words._problems import Problems, quoted

_FIELDS = (
    *POSITION_FIELDS,
    Field("name", "the polygon that a vertex belongs to", "zone, polygon, region, stratum", "area"),
    Field("order", "the order of the vertices", "vertex, sequence, seq"),
)
_UNCROSS = "Put its vertices in order round the edge, or mend it in a GIS."


def read_polygons(
    source: Any,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    crs: Any = None,
    hemisphere: Hemisphere | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a boundary, zones or land as polygons in longitude and latitude.

    Parameters
    ----------
    source
        A GIS file, a table of vertices in order round the edge, a GeoDataFrame or GeoSeries, or
        a shapely geometry. In a table, a column such as ``zone`` tells several polygons apart.
    columns
        Our names (``lon``, ``lat``, ``name``, ``order``) mapped to the table's.
    sheet
        The sheet or layer, if several could be meant.
    crs
        The coordinate system, if the source does not state it.
    hemisphere
        For vertices without a sign, such as ``"S"``.
    encoding
        The text encoding, if it is detected wrongly.

    Returns
    -------
    GeoDataFrame
        A row for each polygon, with its attributes, in EPSG:4326.

    Examples
    --------
    >>> corners = pd.DataFrame({"Long": [135, 137, 137], "Lat": ["35 S", "35 S", "36 30 S"]})
    >>> read_polygons(corners).geometry[0].wkt
    'POLYGON ((135 -35, 137 -35, 137 -36.5, 135 -35))'
    """
    if isinstance(source, shapely.Geometry):
        source = gpd.GeoSeries([source], crs=None if crs else LONLAT)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    with arising("Reading the polygons", read_polygons) as findings:
        wanted = check_columns(columns, _FIELDS)
        table = load_table(
            source, _FIELDS, columns=wanted, sheet=sheet, encoding=encoding, suits=_holds_polygons
        )
        if isinstance(source, gpd.GeoDataFrame) and not len(table.cells):
            raise DepmError("The polygon is empty. Give one that encloses an area.")
        reader = Reader(table, _FIELDS, wanted, Style(), Problems(table.name))
        frame = _polygons(reader, crs, hemisphere)
    if isinstance(source, pd.DataFrame):
        frame.attrs.update(source.attrs)
    hold(frame, findings)
    return frame


def _polygons(reader: Reader, crs: object, hemisphere: str | None) -> gpd.GeoDataFrame:
    reader.check_layout()
    shapes = read_shapes(reader, crs)
    if shapes is None:
        frame = _from_vertices(reader, crs, hemisphere)
    else:
        others = reader.others(reader.chosen.get("geometry", ()))
        frame = gpd.GeoDataFrame(others, geometry=_checked(reader, shapes), crs=LONLAT)
    return reader.finish(frame)


def _holds_polygons(table: Table) -> bool:
    if table.geometry is None:
        return any(re.search("lat|north|^y$|wkt|geom", header.lower()) for header in table.headers)
    return bool(table.geometry.geom_type.isin(["Polygon", "MultiPolygon"]).any())


def _checked(reader: Reader, shapes: gpd.GeoSeries) -> np.ndarray:
    reader.problems.raise_any()
    polygons = np.array([_as_polygon(shape) for shape in shapes], dtype=object)
    cure = "Give polygons, or lines that close."
    reader.refuse(pd.isna(polygons), None, "the geometry is not a polygon", cure)
    bounds = np.abs(shapely.bounds(polygons))
    beyond = (bounds[:, [1, 3]] > 90).any(axis=1)
    cure = "Are latitude and longitude swapped?"
    reader.refuse(beyond, None, "a latitude beyond 90°", cure)
    for place in np.flatnonzero(pd.notna(polygons) & ~beyond & ~shapely.is_valid(polygons))[:20]:
        fault = _fault(polygons[place])
        reader.refuse(np.arange(len(reader)) == place, None, f"the polygon {fault}", _UNCROSS)
    return polygons


def _as_polygon(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    if shape is None or shape.is_empty:
        return None
    parts = []
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if part.geom_type == "Polygon":
            parts.append(part)
        elif part.geom_type != "Point" and part.is_closed and len(part.coords) > 3:
            parts.append(shapely.Polygon(part))
    parts = [_continuous(part) for part in parts if not part.is_empty]
    if not parts:
        return None
    if shape.geom_type == "Polygon" or (len(parts) == 1 and shape.geom_type != "MultiPolygon"):
        return parts[0]
    joined = shapely.MultiPolygon(parts)
    # Parts that merely touch or overlap still say plainly what is inside.
    return (
        shapely.union_all(parts) if not joined.is_valid and all(shapely.is_valid(parts)) else joined
    )


def _continuous(polygon: shapely.Geometry) -> shapely.Geometry:
    """An edge from 179° to −179° crosses the date line; it does not go round the world."""
    steps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    if not ((steps > 180) & (steps < 360)).any():
        return polygon
    return shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def _fault(polygon: shapely.Geometry) -> str:
    reason = shapely.is_valid_reason(polygon)
    place = re.search(r"\[(\S+) (\S+)\]", reason)
    near = f" near {float(place[1]):.4g}, {float(place[2]):.4g}" if place else ""
    crossing = "intersection" in reason.lower()
    return f"crosses itself{near}" if crossing else f"is not valid ({reason.split('[')[0]}){near}"


def _from_vertices(reader: Reader, crs: object, hemisphere: str | None) -> gpd.GeoDataFrame:
    lon, lat = read_positions(reader, crs, hemisphere)
    names = pd.Series(reader.text("name")).replace("", None).ffill().fillna("").to_numpy()
    if "name" not in reader.explicit and len(set(names)) > len(names) / 2:
        names = np.full(len(names), "")  # they name the corners, not the polygons
        reader.read_as.pop("name", None)
    order = reader.numbers("order", lenient=True)
    reader.problems.raise_any()
    polygons = {}
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(names == name)
        if not np.isnan(order[rows]).any():
            rows = rows[np.argsort(order[rows], kind="stable")]
        corners = np.column_stack([lon[rows], lat[rows]])
        called = f"polygon {quoted(name)}" if name else "the polygon"
        if len(np.unique(corners, axis=0)) < 3:
            reader.refuse(names == name, None, f"{called} has under three corners", "Add the rest.")
            continue
        polygons[name] = _continuous(shapely.Polygon(corners))
        if not polygons[name].is_valid:
            reader.refuse(names == name, None, f"{called} {_fault(polygons[name])}", _UNCROSS)
    labels = {reader.read_as["name"]: list(polygons)} if "name" in reader.read_as else {}
    return gpd.GeoDataFrame(labels, geometry=list(polygons.values()), crs=LONLAT)
