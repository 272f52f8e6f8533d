"""Maps of a survey: its cells, or a gridded surface under its eggs."""

from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure

from depm_geo._basemap import LAND_ZORDER, draw_land, map_size, padded
from depm_geo._cell_map import draw_cells
from depm_geo._projection import Projection
from depm_geo._style import (
    DENSITY_COLOURMAP,
    INK,
    figure_and_axes,
    mark_simulated,
    plain,
    thousands,
)
from depm_geo._survey import is_simulated, positions, total_eggs
from depm_geo._types import Flags, Floats
from depm_geo.assessment import Assessment
from depm_geo.errors import DepmError
from depm_geo.spatial._land import Land, as_polygon
from depm_geo.spatial._surfaces import EGG_DENSITY, UNKNOWN_UNITS, station_values, surface_columns

_COLOURMAPS = {
    "temperature": "RdYlBu_r",
    "chlorophyll": "YlGn",
    "zooplankton": "RdPu",
    "presence_chance": DENSITY_COLOURMAP,
    EGG_DENSITY: DENSITY_COLOURMAP,
}
_MARKER_AREAS = (7, 20, 48)  # points², for each class of egg density


def plot_map(result: Assessment | gpd.GeoDataFrame, *, ax: Axes | None = None) -> Figure:
    """Draw the cells, coloured by their eggs, with the stations and any open edge.

    Parameters
    ----------
    result
        From `assess` or `assess_area`; or the cells from `tessellate`, which show where there were
        eggs and no more.
    ax
        Axes to draw on, in place of a new figure.
    """
    if isinstance(result, Assessment):
        return result.plot(ax=ax)
    needed = {"area_km2", "positive", "lon", "lat"}
    if not isinstance(result, gpd.GeoDataFrame) or not needed <= set(result.columns):
        raise DepmError("A map needs what assess, assess_area or tessellate returns.")
    unknown = np.full(len(result), np.nan)
    return draw_cells(result.to_crs(4326), unknown, "", ax=ax, simulated=is_simulated(result))


def plot_surface(
    surface: xr.DataArray,
    survey: gpd.GeoDataFrame | None = None,
    *,
    land: Land = "auto",
    ax: Axes | None = None,
) -> Figure:
    """Map a gridded surface, with the eggs of each tow on top.

    Parameters
    ----------
    surface
        One variable of `grid_surfaces`, or the result of `presence_chance`.
    survey
        The tows to draw. Without it, only the surface is drawn.
    land
        As for `tessellate`.
    ax
        Axes to draw on.
    """
    if not isinstance(surface, xr.DataArray) or set(surface.dims) != {"lat", "lon"}:
        raise DepmError(
            "plot_surface draws one variable by lat and lon, as in "
            "grid_surfaces(survey)['temperature_c']."
        )
    lon, lat = surface["lon"].to_numpy(), surface["lat"].to_numpy()
    bounds = padded((lon.min(), lat.min(), lon.max(), lat.max()))
    figure, ax = figure_and_axes(ax, *map_size(bounds))
    values = surface.transpose("lat", "lon").to_numpy()
    colours = _colours(str(surface.name).lower(), values)
    mesh = ax.pcolormesh(lon, lat, values, shading="nearest", rasterized=True, **colours)
    projection = Projection(lon.mean(), lat.mean())
    if survey is not None:
        _draw_eggs(ax, survey, projection)
    if land is not None and not (isinstance(land, str) and land == "auto"):
        land = projection.unwrap(as_polygon(land))
    draw_land(ax, bounds, land=land)
    name, unit = surface.attrs.get("long_name", surface.name or ""), surface.attrs.get("units")
    label = name if unit in (None, "1", UNKNOWN_UNITS) else f"{name} ({unit})"
    # An inset keeps the bar as tall as the map, whatever the map's shape.
    bar = ax.inset_axes((1.02, 0, 0.025, 1))
    figure.colorbar(mesh, cax=bar, label=plain(label), format=thousands())
    ax.set_title(plain(name), loc="left")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=2.4,
            ncols=3,
            fontsize=9,
            frameon=False,
        )
    if surface.attrs.get("simulated") or (survey is not None and is_simulated(survey)):
        mark_simulated(ax)
    return figure


def _colours(name: str, values: Floats) -> dict[str, Any]:
    colourmap = next((c for start, c in _COLOURMAPS.items() if name.startswith(start)), "GnBu")
    norm = Normalize()
    if name == "presence_chance":
        norm = Normalize(0, 1)
    elif name == EGG_DENSITY:
        # A few tows hold most of the eggs, and on an even scale would hide the rest.
        top = float(np.nanmax(values, initial=0)) or 1.0
        norm = SymLogNorm(10 ** np.floor(np.log10(top) - 1.5), linscale=0.5, vmin=0, vmax=top)
    # The darkest shades would hide the tows.
    return {
        "cmap": ListedColormap(colormaps[colourmap](np.linspace(0.08, 0.85, 256))),
        "norm": norm,
    }


def _draw_eggs(ax: Axes, survey: gpd.GeoDataFrame, projection: Projection) -> None:
    lon, lat = positions(survey)
    lon, eggs = projection.unwrap_lon(lon), total_eggs(survey)
    amount, unit = eggs, "eggs a tow"
    if EGG_DENSITY in surface_columns(survey):
        amount, unit = station_values(survey, EGG_DENSITY), "eggs/m²"

    def mark(which: Flags, label: str, **style: Any) -> None:
        if which.any():
            ax.scatter(lon[which], lat[which], label=label, zorder=LAND_ZORDER + 1, **style)

    dot = {"facecolor": INK, "edgecolor": "white", "linewidth": 0.5}
    mark(eggs == 0, "No eggs", marker="x", s=7, color="#555555", linewidth=0.5)
    mark((eggs > 0) & ~(amount > 0), "Eggs, density unknown", marker="D", s=10, **dot)
    if not (caught := amount[amount > 0]).size:
        return
    top = 10 ** np.floor(np.log10(np.quantile(caught, 0.95)))
    lower = top / 10 if top / 10 > caught.min() else 0
    classes = {
        f"Under {lower:,.10g}": (0, lower),
        f"{lower:,.10g} to {top:,.10g}" if lower else f"Under {top:,.10g}": (lower, top),
        f"{top:,.10g} or more": (top, np.inf),
    }
    for size, (label, (low, high)) in zip(_MARKER_AREAS, classes.items(), strict=True):
        size = size if np.ptp(caught) else _MARKER_AREAS[1]
        mark((amount > 0) & (amount >= low) & (amount < high), f"{label} {unit}", s=size, **dot)
