"""What the Dataset from `area_series` holds, and how the later steps read it."""

from typing import TYPE_CHECKING, TypeGuard

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._findings import Check, from_text
from depm_geo._survey import LONLAT
from depm_geo.errors import DepmError

if TYPE_CHECKING:
    import xarray as xr

AREAS = "Area series"
LEAST_COVERAGE, LEAST_VISITED = 0.25, 1 / 3  # the defaults of `area_series`
MOSTLY_FILLED = 0.5  # a survey that towed less of the water than this is flagged

# The dimensions, unit and meaning of each variable.
VARIABLES = {
    "spawning_area_km2": ("survey", "km2", "Spawning area, seen and filled"),
    "spawning_area_se_km2": ("survey", "km2", "Standard error of spawning area"),
    "spawning_area_low_km2": ("survey", "km2", "Lower 95% limit of spawning area"),
    "spawning_area_high_km2": ("survey", "km2", "Upper 95% limit of spawning area"),
    "seen_km2": ("survey", "km2", "Spawning area in the cells that were towed"),
    "filled_km2": ("survey", "km2", "Spawning area filled in for the cells that were missed"),
    "filled_low_km2": ("survey", "km2", "Lower 95% limit of the filled area"),
    "filled_high_km2": ("survey", "km2", "Upper 95% limit of the filled area"),
    "coverage": ("survey", "1", "Share of the water that was towed"),
    "tows": ("survey", "1", "Tows in the cells"),
    "total_eggs": ("survey", "eggs", "Eggs in the water, seen and filled"),
    "filled_eggs": ("survey", "eggs", "Eggs filled in for the cells that were missed"),
    "centre_lon": ("survey", "degrees_east", "Longitude of the centre of the eggs"),
    "centre_lat": ("survey", "degrees_north", "Latitude of the centre of the eggs"),
    "area_95_km2": ("survey", "km2", "Least area that holds 95% of the eggs"),
    "chance": ("survey cell", "1", "Share of tows with eggs; if missed, the chance of eggs"),
    "towed": ("survey cell", "1", "Whether the cell was towed"),
    "egg_density": ("survey cell", "eggs/m2", "Eggs in the cells that were towed"),
    "cell_km2": ("cell", "km2", "Area of the cell"),
    "zone_km2": ("zone", "km2", "Water in the zone"),
    "zone_seen_km2": ("survey zone", "km2", "Spawning area seen in the zone"),
    "zone_filled_km2": ("survey zone", "km2", "Spawning area filled in for the zone"),
}


def is_area_series(given: object) -> "TypeGuard[xr.Dataset]":
    """Asked without the wait for importing xarray."""
    return "filled_km2" in getattr(given, "data_vars", ())


def check_area_series(given: object) -> "xr.Dataset":
    """Refuse what `area_series` did not make. One survey chosen from it is a series of one."""
    if not is_area_series(given):
        raise DepmError(f"This needs the result of area_series, not a {type(given).__name__}.")
    return given if "survey" in given.dims else given.expand_dims("survey")


def cells_of(areas: "xr.Dataset") -> gpd.GeoDataFrame:
    """The common cells, with the site and the area of each."""
    columns = {name: areas[name].to_numpy() for name in ("cell", "lon", "lat")}
    columns["area_km2"] = areas["cell_km2"].to_numpy().reshape(-1, areas.sizes["cell"])[0]
    shapes = shapely.from_wkt(np.asarray(areas["wkt"].to_numpy(), dtype=object))
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=LONLAT)


def findings_of(areas: "xr.Dataset", *, surveys: bool = True) -> tuple[Check, ...]:
    """Those of the whole series, and of the surveys that are still in it."""
    texts = areas["findings"].to_numpy().ravel().tolist() if surveys else []
    return tuple(
        each for text in (areas.attrs.get("findings", ""), *texts) for each in from_text(text)
    )
