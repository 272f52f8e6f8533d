"""A map of cells, coloured by their eggs."""

from collections.abc import Collection, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullFormatter

from depm_geo import _style
from depm_geo._basemap import draw_land, draw_lines, draw_polygons, map_size, padded
from depm_geo._projection import Projection
from depm_geo._survey import positions
from depm_geo._types import Floats
from depm_geo.estimate import format_number
from depm_geo.spatial._land import own_land


def draw_cells(
    cells: gpd.GeoDataFrame,
    values: Floats,
    label: str,
    *,
    ax: Axes | None,
    simulated: bool,
    headline: str = "",
    land: Any = "auto",
    boundary: Any = None,
    open_edge: Collection[str] = (),
    excluded: gpd.GeoDataFrame | None = None,
    zones: Mapping[Any, Any] | None = None,
) -> Figure:
    """Colour the cells with eggs by `values`, which `label` names, and mark the stations."""
    projection = Projection.around(cells["lon"], cells["lat"])
    shapes = projection.unwrap(cells.geometry.to_numpy())
    lon, lat = projection.unwrap_lon(cells["lon"]), cells["lat"].to_numpy()
    out_lon, out_lat = np.empty((2, 0)) if excluded is None else positions(excluded)
    out_lon = projection.unwrap_lon(out_lon)
    points = shapely.points(np.r_[lon, out_lon], np.r_[lat, out_lat])
    bounds = padded(tuple(shapely.total_bounds([*shapes, *points])))
    own_figure = ax is None
    figure, ax = _style.figure_and_axes(ax, *map_size(bounds))
    # The land that was cut out, so that the map shows what the numbers assume.
    draw_land(
        ax, bounds, land=own_land(land, bounds) if isinstance(land, shapely.Geometry) else land
    )

    positive = cells["positive"].to_numpy(dtype=bool)
    draw_polygons(ax, shapes[~positive], facecolor=_style.EMPTY_CELL, edgecolor="white", lw=0.3)
    keys: list[Any] = [Patch(color=_style.EMPTY_CELL, label="No eggs")]
    keys += _draw_eggs(ax, shapes[positive], values[positive], label)
    if boundary is not None:
        outline = shapely.boundary(projection.unwrap(boundary))
        draw_lines(ax, outline, color=_style.INK, lw=0.5, zorder=1.5, label="Boundary")
    for name, zone in (zones or {}).items():
        _draw_zone(ax, name, projection.unwrap(zone), shapely.box(*bounds))
    size = float(np.clip(900 / len(cells), 0.3, 8))
    ax.scatter(lon, lat, s=size, color=_style.INK, linewidths=0, zorder=3, label="Station")
    if len(open_edge):
        edge = cells["station"].isin(open_edge).to_numpy()
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": _style.BLUE, "lw": 0.9}
        ax.scatter(lon[edge], lat[edge], s=24, zorder=4, label="Eggs on the open edge", **ring)
    if len(out_lon):
        cross: dict[str, Any] = {"marker": "x", "color": _style.INK, "lw": 1.1}
        ax.scatter(out_lon, out_lat, s=22, zorder=5, label="Excluded tow", **cross)

    keys += ax.get_legend_handles_labels()[0]
    if own_figure:
        figure.set_layout_engine("compressed")
        columns = 3 if figure.get_figwidth() <= 8 or len(keys) > 5 else 5
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
    else:
        ax.legend(handles=keys, fontsize=8)
    area = cells["area_km2"].to_numpy()
    covered = f"Eggs in {format_number(area[positive].sum())} of {format_number(area.sum())} km²"
    ax.set_title(f"{headline}\n{covered} surveyed".strip(), loc="left", fontsize=10.5)
    if simulated:
        _style.mark_simulated(ax)
    return figure


def egg_colours() -> ListedColormap:
    """The scale of eggs, less its palest end, which would pass for land."""
    return ListedColormap(colormaps[_style.DENSITY_COLOURMAP](np.linspace(0.2, 1, 256)))


def add_egg_scale(coloured: Any, axes: list[Axes], label: str) -> None:
    """A logarithmic bar of colour beside some maps."""
    bar = axes[0].figure.colorbar(coloured, ax=axes, label=label, shrink=0.7, pad=0.02)
    bar.ax.yaxis.set(
        major_locator=LogLocator(subs=(1, 3)),
        major_formatter=_style.thousands(),
        minor_formatter=NullFormatter(),
    )


def _draw_eggs(ax: Axes, shapes: Any, values: Floats, label: str) -> list[Patch]:
    """Colour the cells with eggs. Return a key for those that have no value."""
    known = values > 0
    if known.any():
        norm = LogNorm(values[known].min(), max(values[known].max(), 10 * values[known].min()))
        filled = draw_polygons(
            ax,
            shapes[known],
            array=values[known],
            cmap=egg_colours(),
            norm=norm,
            ec="white",
            lw=0.3,
        )
        add_egg_scale(filled, [ax], label)
    if known.all():
        return []
    colour = _style.PINK if known.any() else _style.ORANGE
    draw_polygons(ax, shapes[~known], facecolor=colour, edgecolor="white", lw=0.3)
    other = "Eggs, of other stages" if (values[~known] == 0).all() else "Eggs, density not known"
    return [Patch(color=colour, label=other if known.any() else "Eggs")]


def _draw_zone(ax: Axes, name: object, zone: Any, window: Any) -> None:
    if (seen := zone.intersection(window)).is_empty:
        return
    draw_lines(ax, zone.boundary, color=_style.GREEN, lw=1.2, zorder=2.5)
    at = seen.representative_point()
    style: dict[str, Any] = {"path_effects": [withStroke(linewidth=3, foreground="white")]}
    ax.text(at.x, at.y, _style.plain(name), color=_style.GREEN, ha="center", zorder=6, **style)
