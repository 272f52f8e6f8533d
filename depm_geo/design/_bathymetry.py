"""The shallow water in a user's own grid of depths, or table of soundings."""

import io
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import interpolate, ndimage, spatial

from depm_geo._arguments import check_number
from depm_geo._projection import Projection
from depm_geo._survey import name_some
from depm_geo._types import Floats
from depm_geo.design._stations import read_soundings
from depm_geo.errors import BoundaryWarning, DepmError, warn
from depm_geo.spatial import coastline
from depm_geo.spatial._land import as_polygon, own_land
from depm_geo.spatial._shelf import shallower_than

_MOST_NODES = 1_500  # along each side: a finer grid is thinned
_SOUNDING_NODES = 400
_GAP_NODES = 2  # a grid's blanks this near to a depth take it, which closes the gap to the shore
_MOST_UNCOVERED = 0.02
_GRIDS = (".nc", ".nc4", ".cdf", ".grd")


def shallow_water(
    bathymetry: Any, depth_m: float, *, needed: shapely.Geometry | None = None
) -> shapely.Geometry:
    """The sea that is shallower than a depth. Warns if `needed` lies beyond the depths given."""
    depth_m = check_number("depth_m", depth_m, above=0, most=11_000)
    name = str(
        bathymetry if isinstance(bathymetry, str | Path) else getattr(bathymetry, "name", "")
    )
    if isinstance(bathymetry, xr.DataArray | xr.Dataset):
        lon, lat, values = _grid(bathymetry)
    elif name.lower().endswith(_GRIDS):
        lon, lat, values = _grid_file(bathymetry, Path(name).name)
    elif isinstance(bathymetry, shapely.Geometry | gpd.GeoDataFrame | gpd.GeoSeries):
        if shapely.get_dimensions(getattr(bathymetry, "geometry", bathymetry)).max() > 0:
            return as_polygon(bathymetry)
        lon, lat, values = _gridded(read_soundings(bathymetry))
    else:
        try:
            soundings = read_soundings(bathymetry)
        except DepmError as error:
            if isinstance(bathymetry, pd.DataFrame) or name.lower().endswith((".csv", ".xlsx")):
                raise
            try:
                return as_polygon(bathymetry)
            except DepmError:
                raise error from None
        lon, lat, values = _gridded(soundings)
    window = lon[0], lat[0], lon[-1], lat[-1]
    land = coastline(window)
    at_sea = ~shapely.intersects_xy(land, *np.meshgrid(lon[::3], lat[::3]))
    if not len(sea := values[::3, ::3][at_sea & np.isfinite(values[::3, ::3])]):
        raise DepmError("The bathymetry has no depth at sea. Are latitude and longitude swapped?")
    depths = -values if np.median(sea) < 0 else values
    if needed is not None:
        _check_cover(needed, shapely.union_all(shallower_than(lon, lat, depths, 1e5)))
    return shapely.union_all(shallower_than(lon, lat, depths, depth_m)).difference(land)


def _check_cover(needed: shapely.Geometry, known: shapely.Geometry) -> None:
    sea = needed.difference(coastline(needed.bounds))
    if (blank := sea.difference(own_land(known, needed.bounds)).area) > _MOST_UNCOVERED * sea.area:
        warn(
            BoundaryWarning(
                f"The bathymetry has no depths for {blank / sea.area:.0%} of the region's water, "
                "which was left out.",
                "If any of that is shelf, use depths that cover it.",
            )
        )


def _grid_file(source: Any, name: str) -> tuple[Floats, Floats, Floats]:
    opened = io.BytesIO(source.getvalue()) if isinstance(source, io.BytesIO) else source
    try:
        data = xr.open_dataset(opened)
    except (OSError, ValueError, TypeError, ImportError) as error:
        raise DepmError(
            f"{name} could not be opened as NetCDF. If it is in the newer NetCDF-4 format, install "
            "the package netCDF4, or save it as a CSV of longitude, latitude and depth."
        ) from error
    with data:
        return _grid(data)


def _grid(data: xr.DataArray | xr.Dataset) -> tuple[Floats, Floats, Floats]:
    if isinstance(data, xr.Dataset):
        grids = [name for name, each in data.data_vars.items() if each.squeeze().ndim == 2]
        if len(grids) != 1:
            raise DepmError(
                f"The bathymetry must hold one grid, but has {name_some(grids) or 'none'}. "
                "Save the depths alone."
            )
        data = data[grids[0]]
    data = data.squeeze()
    x, y = _axis(data, "lon", "x", "east"), _axis(data, "lat", "y", "north")
    if data.ndim != 2 or x is None or y is None or np.abs(data[y]).max() > 90:
        raise DepmError("The bathymetry must be a grid by longitude and latitude, in degrees.")
    if not str(data.attrs.get("units", "m")).lower().startswith("m"):
        raise DepmError(f"The bathymetry is in {data.attrs['units']}. Convert it to metres.")
    data = data.isel({d: slice(None, None, -(-data.sizes[d] // _MOST_NODES)) for d in (x, y)})
    data = data.assign_coords({x: np.unwrap(data[x].to_numpy().astype(float), period=360)})
    data = data.sortby([x, y]).transpose(y, x)
    values = data.to_numpy().astype(float)
    away, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    values = np.where(away <= _GAP_NODES, values[tuple(nearest)], np.nan)
    return data[x].to_numpy(), data[y].to_numpy().astype(float), values


def _axis(data: xr.DataArray, start: str, letter: str, direction: str) -> Hashable | None:
    for name in data.dims:
        word, unit = str(name).lower(), str(data[name].attrs.get("units", "")).lower()
        if name in data.coords and (word.startswith(start) or word == letter or direction in unit):
            return name
    return None


def _gridded(soundings: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    lon, lat, depth = soundings.to_numpy().T
    try:
        lon = Projection.around(lon, lat).unwrap_lon(lon)
        x, y = (np.linspace(axis.min(), axis.max(), _SOUNDING_NODES) for axis in (lon, lat))
        return x, y, interpolate.griddata((lon, lat), depth, tuple(np.meshgrid(x, y)))
    except (spatial.QhullError, ValueError) as error:
        raise DepmError("The soundings must spread over an area, not along one line.") from error
