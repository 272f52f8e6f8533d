"""Station values, and the chance of eggs, on a grid that is masked to the survey's water."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from depm_geo._arguments import check_number
from depm_geo._constants import KM_PER_DEGREE
from depm_geo._findings import arising
from depm_geo._messages import give, named
from depm_geo._survey import (
    density_factor,
    is_simulated,
    is_underway,
    name_some,
    numbers,
    positions,
    stage_columns,
    total_eggs,
)
from depm_geo._types import Flags, Floats
from depm_geo.errors import DepmError
from depm_geo.spatial._sites import MAKE_CELLS, Sites, cell_sites, group_positions
from depm_geo.spatial._tessellation import tessellate
from depm_geo.spatial._variogram import FEWEST_SITES, fit_variogram

if TYPE_CHECKING:
    import xarray as xr

EGG_DENSITY = "egg_density"
UNKNOWN_UNITS = "unknown"

_PIXELS = 60_000
_MOST_PIXELS = 4_000_000
# A value is carried this many cell widths into water where the column is blank, and no further.
_REACH_IN_CELLS = 1.5
_USUAL_COLUMNS = re.compile(rf"(temperature|chlorophyll|zooplankton)(_.*)?|{EGG_DENSITY}", re.I)
_NOT_MEASUREMENTS = ("station", "transect", "lon", "lat")
_UNIT_SUFFIXES = {
    "_mg_m3": "mg/m³",
    "_ml_m3": "mL/m³",
    "_g_m3": "g/m³",
    "_ug_l": "µg/L",
    "_m": "m",
    "_km": "km",
}
_KNOWN_COLUMNS = {
    EGG_DENSITY: ("Egg density", "eggs/m²"),
    "temperature_c": ("Temperature", "°C"),
    "depth_m": ("Tow depth", "m"),
    "volume_m3": ("Volume filtered", "m³"),
}

_NEIGHBOURS = 40
_SITES_AT_ONCE = 256
_TARGETS_AT_ONCE = 8192


def grid_surfaces(
    survey: gpd.GeoDataFrame,
    columns: str | Sequence[str] | None = None,
    *,
    cells: gpd.GeoDataFrame | None = None,
    resolution_km: float | None = None,
    units: Mapping[str, str] | None = None,
) -> "xr.Dataset":
    """Interpolate numeric columns of a survey over its water, for display.

    The surface passes through each station's value (the mean of repeat tows) and stays within
    their range. Where a column is blank over a stretch of the survey, so is its surface.

    Parameters
    ----------
    survey
        The tows.
    columns
        Any numeric columns, and ``"egg_density"``, which is worked out from the counts. By
        default, whichever of temperature, chlorophyll, zooplankton and egg density it has.
    cells
        From `tessellate`: the water to cover. By default, ``tessellate(survey)``.
    resolution_km
        The size of a pixel. By default, whatever gives about 60,000 of them.
    units
        Units by column, for those whose names do not give them.

    Returns
    -------
    xarray.Dataset
        A variable for each column, by ``lat`` and ``lon``, NaN off the survey's water. Across
        the date line, ``lon`` carries on past 180.
    """
    import xarray as xr

    lon, lat = positions(survey)
    names = _chosen_columns(survey, columns)
    if strays := [name for name in units or {} if name not in names]:
        raise DepmError(
            named("units"), f"names {name_some(strays)}, which is not among the columns to grid."
        )
    values = {name: station_values(survey, name) for name in names}
    with arising("Surfaces", grid_surfaces):
        sites = cell_sites(tessellate(survey) if cells is None else cells)
    grid = _Grid.over(sites, resolution_km)
    reach = KDTree(sites.xy).query(grid.xy)[0] + _REACH_IN_CELLS * np.median(sites.area_km2) ** 0.5
    simulated = is_simulated(survey)
    surfaces = {}
    for name, value in values.items():
        if not (known := np.isfinite(value)).any():
            raise DepmError(f"{name} is blank at every station, so there is nothing to grid.")
        first, site = group_positions(lon[known], lat[known])
        xy = sites.projection.forward(lon[known][first], lat[known][first])
        means = np.bincount(site, value[known]) / np.bincount(site)
        surface = _krige(xy, means, grid.xy, lambda distance: distance)
        surface[KDTree(xy).query(grid.xy)[0] > reach] = np.nan
        label, unit = label_and_unit(name)
        surfaces[name] = grid.fill(surface, name, label, (units or {}).get(name, unit), simulated)
    return xr.Dataset(surfaces, attrs={"simulated": int(simulated)})


def presence_chance(
    cells: gpd.GeoDataFrame, *, resolution_km: float | None = None
) -> "xr.DataArray":
    """Map the chance that eggs are present, by kriging with the survey's own variogram.

    Presence means what it does for the spawning area: that a tow there would catch eggs.

    Parameters
    ----------
    cells
        From `tessellate`, with at least 10 positions.
    resolution_km
        The size of a pixel. By default, whatever gives about 60,000 of them.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, on the same grid as `grid_surfaces`.
    """
    sites = cell_sites(cells)
    grid = _Grid.over(sites, resolution_km)
    if len(sites.xy) < FEWEST_SITES:
        raise DepmError(
            f"A map of the chance of eggs needs at least {FEWEST_SITES} positions, and this "
            f"survey has {len(sites.xy)}. Plot the cells instead."
        )
    if (variogram := fit_variogram(sites)) is None:
        # All the tows agree. Laplace's rule keeps the map from claiming certainty.
        chance = np.full(len(grid.xy), (sites.presence.sum() + 1) / (len(sites.xy) + 2))
    else:
        chance = _krige(sites.xy, sites.presence, grid.xy, variogram.semivariance)
    return grid.fill(chance, "presence_chance", "Chance of eggs", "1", is_simulated(cells))


def surface_columns(survey: gpd.GeoDataFrame) -> list[str]:
    """Everything that `grid_surfaces` could grid, but for the raw counts."""
    skipped = {*_NOT_MEASUREMENTS, *stage_columns(survey).values(), "eggs"}
    names = [
        name
        for name, column in survey.items()
        if isinstance(name, str)
        and name not in skipped
        and column.dtype.kind in "fiu"
        and column.notna().any()
    ]
    try:
        if EGG_DENSITY not in names and np.isfinite(station_values(survey, EGG_DENSITY)).any():
            names.append(EGG_DENSITY)
    except DepmError:
        pass  # Counts without depths and volumes give no density, which is no fault.
    return names


def station_values(survey: gpd.GeoDataFrame, name: str) -> Floats:
    """A column as floats, or the density of eggs of all stages."""
    if name in survey.columns:
        if survey[name].dtype.kind in "mM" or name == survey.geometry.name:
            raise DepmError(f"{name} is not a column of numbers, so it cannot be gridded.")
        return numbers(survey, name)
    if name == EGG_DENSITY:
        return np.where(is_underway(survey), np.nan, total_eggs(survey) * density_factor(survey))
    raise DepmError(
        f"The survey has no column {name!r}. These can be gridded: "
        f"{name_some(surface_columns(survey), 20) or 'none'}."
    )


def _chosen_columns(survey: gpd.GeoDataFrame, columns: str | Sequence[str] | None) -> list[str]:
    if columns is None:
        columns = [name for name in surface_columns(survey) if _USUAL_COLUMNS.fullmatch(name)]
    names = [columns] if isinstance(columns, str) else list(columns)
    if not names or {"lon", "lat"} & set(names):
        raise DepmError(
            "Name the columns to grid, other than lon and lat. This survey has: "
            f"{name_some(surface_columns(survey), 20) or 'none that can be gridded'}."
        )
    return names


def label_and_unit(name: str) -> tuple[str, str]:
    if name in _KNOWN_COLUMNS:
        return _KNOWN_COLUMNS[name]
    label, unit = str(name), UNKNOWN_UNITS
    if suffix := next((s for s in _UNIT_SUFFIXES if label.lower().endswith(s)), None):
        label, unit = label[: -len(suffix)], _UNIT_SUFFIXES[suffix]
    label = label.replace("_", " ")
    return label[:1].upper() + label[1:], unit


@dataclass(frozen=True, eq=False)
class _Grid:
    """Pixel centres in degrees, which of them are in the survey's water, and those on the plane."""

    lon: Floats
    lat: Floats
    wet: Flags
    xy: Floats

    @classmethod
    def over(cls, sites: Sites, resolution_km: float | None) -> "_Grid":
        water = shapely.union_all(sites.projection.unwrap(sites.polygons))
        if water.area == 0:
            raise DepmError("The cells have no polygons.", MAKE_CELLS)
        west, south, east, north = water.bounds
        if west < -180:
            water = shapely.transform(water, lambda lonlat: lonlat + np.array([360, 0]))
            west, east = west + 360, east + 360
        width_km = (east - west) * KM_PER_DEGREE * math.cos(math.radians((south + north) / 2))
        height_km = (north - south) * KM_PER_DEGREE
        step = math.sqrt(width_km * height_km / _PIXELS)
        if resolution_km is not None:
            finest = float(f"{math.sqrt(width_km * height_km / _MOST_PIXELS):.2g}")
            step = check_number("resolution_km", resolution_km, least=finest)
        lon, lat = (
            np.linspace(low, high, 2 * max(math.ceil(km / step), 2) + 1)[1::2]
            for low, high, km in ((west, east, width_km), (south, north, height_km))
        )
        shapely.prepare(water)
        wet = shapely.intersects_xy(water, lon[None, :], lat[:, None])
        if not wet.any():
            raise DepmError(
                f"Pixels of {step:.3g} km miss the survey.",
                give("For finer ones", resolution_km=...),
            )
        row, column = np.nonzero(wet)
        return cls(lon, lat, wet, sites.projection.forward(lon[column], lat[row]))

    def fill(
        self, values: Floats, name: str, label: str, unit: str, simulated: bool
    ) -> "xr.DataArray":
        import xarray as xr

        image = np.full(self.wet.shape, np.nan)
        image[self.wet] = values
        coords = {
            "lat": ("lat", self.lat, {"units": "degrees_north", "standard_name": "latitude"}),
            "lon": ("lon", self.lon, {"units": "degrees_east", "standard_name": "longitude"}),
        }
        attrs = {"long_name": label, "units": unit, "simulated": int(simulated)}
        return xr.DataArray(image, coords, ("lat", "lon"), name, attrs)


def _krige(
    xy: Floats, values: Floats, targets: Floats, semivariance: Callable[[Floats], Floats]
) -> Floats:
    """Ordinary kriging at `targets`, from values at distinct planar positions.

    Each target uses the neighbourhood of its nearest site, so there is one small system to solve
    for each site rather than for each target.
    """
    tree, count = KDTree(xy), min(_NEIGHBOURS, len(xy))
    near = tree.query(xy, range(1, count + 1))[1]
    points = xy @ [1, 1j]
    coefficients = np.empty((len(xy), count + 1))
    for start in range(0, len(xy), _SITES_AT_ONCE):
        some = near[start : start + _SITES_AT_ONCE]
        system = np.ones((len(some), count + 1, count + 1))
        system[:, :-1, :-1] = semivariance(np.abs(points[some, None] - points[some][:, None]))
        system[:, -1, -1] = 0
        known = np.pad(values[some], ((0, 0), (0, 1)))[..., None]
        coefficients[start : start + len(some)] = np.linalg.solve(system, known)[..., 0]
    predicted = np.empty(len(targets))
    for start in range(0, len(targets), _TARGETS_AT_ONCE):
        where = targets[start : start + _TARGETS_AT_ONCE]
        site = tree.query(where)[1]
        basis = semivariance(np.abs((where @ [1, 1j])[:, None] - points[near[site]]))
        own = coefficients[site]
        predicted[start : start + len(where)] = (basis * own[:, :-1]).sum(axis=1) + own[:, -1]
    # Kriging can overshoot beside a sharp step, and a density or a chance must not.
    return np.clip(predicted, values.min(), values.max())
