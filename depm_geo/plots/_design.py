"""Survey plans, their hours, and the edges of a survey."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from depm_geo._basemap import draw_land, draw_polygons, map_size, padded
from depm_geo._constants import KM_PER_NM
from depm_geo._projection import Projection
from depm_geo._style import (
    BLUE,
    EMPTY_CELL,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    figure_and_axes,
    mark_simulated,
)
from depm_geo._survey import counted, is_simulated, positions
from depm_geo._types import Shapes
from depm_geo.design import Schedule, open_edges
from depm_geo.design._frontier import is_adaptive
from depm_geo.design._region import as_land
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial import tessellate
from depm_geo.spatial._land import Land


def plot_route(schedule: Schedule, *, land: Land = "auto", ax: Axes | None = None) -> Figure:
    """Map a schedule's stations, and the route through them."""
    _require_schedule(schedule)
    stops = schedule.waypoints
    projection = Projection.around(stops["lon"], stops["lat"])
    figure, ax = _map(ax, projection, schedule.route, land)
    ax.plot(*schedule.route.xy, color=BLUE, lw=0.8, zorder=3, label="Route")
    lon, lat = positions(schedule.stations)
    lon = projection.unwrap_lon(lon)
    ax.scatter(lon, lat, s=7, color=INK, lw=0, zorder=4, label="Station")
    _rings(ax, lon[:1], lat[:1], GREEN, "First station")
    port = stops[stops["kind"] == "port"]
    _rings(ax, projection.unwrap_lon(port["lon"]), port["lat"], RED, "Port")
    size = f"{counted(len(lon), 'station')}, {schedule.distance_km / KM_PER_NM:,.0f} nm"
    _finish(ax, f"{size}\n{schedule.ship_days:,.1f} ship days", is_simulated(schedule.stations))
    return figure


def plot_hours(schedule: Schedule, *, ax: Axes | None = None) -> Figure:
    """Plot how many of a schedule's stations fall in each hour of the day."""
    _require_schedule(schedule)
    figure, ax = figure_and_axes(ax, 7.0, 3.2)
    counts = schedule.stations_by_hour
    ax.bar(counts.index + 0.5, counts, width=0.9, color=RED if schedule.aliased else BLUE)
    ax.axhline(counts.mean(), color=INK, lw=1, linestyle="--", label="An even spread")
    ax.set(xlim=(0, 24), ylim=(0, 1.22 * counts.max()), xticks=range(0, 25, 3))
    ax.set(xlabel="Hour of the day", ylabel="Stations")
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, loc="upper right", fontsize=9)
    verdict = "Aliased" if schedule.aliased else "Even enough"
    ax.set_title(f"{verdict}: unevenness {schedule.unevenness:.2f}", loc="left", fontsize=11)
    mark_simulated(ax, is_simulated(schedule.stations))
    return figure


def plot_edges(survey: gpd.GeoDataFrame, *, land: Land = "auto", ax: Axes | None = None) -> Figure:
    """Map a survey's spawning area, its open edges and any adaptive stations."""
    land = as_land(land)
    cells = tessellate(survey, land=land)
    with collect_warnings():  # `tessellate` has given them already
        is_open = cells["station"].isin(open_edges(survey, land=land)["station"].astype(str))
    projection = Projection.around(cells["lon"], cells["lat"])
    polygons = projection.unwrap(cells.geometry.to_numpy())
    figure, ax = _map(ax, projection, polygons, land)
    positive, added = cells["positive"].to_numpy(), is_adaptive(cells)
    for chosen, colour, label in ((~positive, EMPTY_CELL, "No eggs"), (positive, ORANGE, "Eggs")):
        draw_polygons(ax, polygons[chosen], facecolor=colour, edgecolor="white", lw=0.3, zorder=1)
        ax.fill([], [], color=colour, label=label)
    lon, lat = projection.unwrap_lon(cells["lon"]), cells["lat"].to_numpy()
    ax.scatter(lon[~added], lat[~added], s=4, color=GREY, lw=0, zorder=3, label="Core station")
    if added.any():
        look: dict[str, Any] = {"s": 13, "marker": "^", "color": BLUE, "lw": 0, "zorder": 3}
        ax.scatter(lon[added], lat[added], label="Adaptive station", **look)
    _rings(ax, lon[is_open], lat[is_open], INK, "Open edge")
    area = f"Spawning area {cells['area_km2'][positive].sum():,.0f} km²"
    _finish(ax, f"{area}\n{counted(int(is_open.sum()), 'open edge')}", is_simulated(survey))
    return figure


def _require_schedule(schedule: object) -> None:
    if not isinstance(schedule, Schedule):
        raise DepmError("This plot needs a Schedule. Make one with design.schedule(design).")


def _map(
    ax: Axes | None, projection: Projection, shapes: Shapes | list[shapely.Geometry], land: Land
) -> tuple[Figure, Axes]:
    bounds = padded(tuple(shapely.total_bounds(shapes)))
    figure, ax = figure_and_axes(ax, *map_size(bounds))
    land = as_land(land)
    own = isinstance(land, shapely.Geometry)
    draw_land(ax, bounds, land=projection.unwrap(land) if own else land)
    return figure, ax


def _rings(ax: Axes, lon: np.ndarray, lat: np.ndarray, colour: str, label: str) -> None:
    if len(lon):
        ax.scatter(lon, lat, s=42, facecolor="none", edgecolor=colour, zorder=5, label=label)


def _finish(ax: Axes, title: str, simulated: bool) -> None:
    ax.set_title(title, loc="left", fontsize=11)
    mark_simulated(ax, simulated)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), ncols=3, frameon=False, fontsize=9)
