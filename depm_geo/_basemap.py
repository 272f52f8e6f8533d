"""Map axes with land, the shelf edge and a scale bar, which every map is drawn on."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from depm_geo._constants import KM_PER_DEGREE
from depm_geo._projection import Bounds
from depm_geo._style import COAST, GREY, INK, LAND, SEA
from depm_geo.spatial import coastline
from depm_geo.spatial._shelf import shelf_edge

LAND_ZORDER = 2  # cells and surfaces go below it, stations above


def draw_land(ax: Axes, bounds: Bounds, *, land: Any = "auto") -> None:
    """Set up `ax` as a map of a window, whose east may pass 180.

    `land` is ``"auto"``, None, or a geometry in the window's longitudes.
    """
    west, south, east, north = bounds
    shapes = coastline(bounds) if isinstance(land, str) else land
    ax.set_facecolor(SEA)
    if shapes is not None:
        draw_polygons(ax, [shapes], facecolor=LAND, edgecolor=COAST, lw=0.4, zorder=LAND_ZORDER)
    # Under the land, as the relief is coarse and strays ashore on steep coasts.
    shelf: dict[str, Any] = {"color": GREY, "lw": 0.7, "ls": "--", "zorder": LAND_ZORDER - 0.1}
    draw_lines(ax, shelf_edge(bounds), label="200 m contour", **shelf)
    ax.set(xlim=(west, east), ylim=(south, north), aspect=stretch_of(bounds))
    ax.grid(False)
    ax.spines[:].set(visible=True, color=GREY)
    ax.tick_params(labelsize=9, color=GREY)
    for axis, letters in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda x, _, ends=letters: degrees(x, ends)))
    _scale_bar(ax, bounds)


def padded(bounds: Bounds) -> Bounds:
    """A window with a margin, and neither much taller nor much wider than a page."""
    west, south, east, north = bounds
    stretch = stretch_of(bounds)
    width, height = (east - west) / stretch, north - south
    margin = 0.14 * max(width, height, 0.01)
    half_x = (max(width, 0.65 * height) + margin) * stretch / 2
    half_y = (max(height, 0.45 * width) + margin) / 2
    x, y = (west + east) / 2, (south + north) / 2
    return x - half_x, max(y - half_y, -90), x + half_x, min(y + half_y, 90)


def map_size(bounds: Bounds) -> tuple[float, float]:
    """A figure's width and height in inches for a window, with room for a title and keys."""
    west, south, east, north = bounds
    shape = (north - south) * stretch_of(bounds) / (east - west)
    width = min(7.2, 7.0 / shape)
    return width + 1.7, width * shape + 1.4


def polygon_paths(shapes: Any) -> list[Path]:
    """A path for each polygon, holes and all."""
    paths = []
    for shape in shapely.orient_polygons(shapes):
        rings = shapely.get_rings(shapely.get_parts(shape))
        loops = (Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        paths.append(Path.make_compound_path(*loops))
    return paths


def draw_polygons(ax: Axes, shapes: Any, **style: Any) -> PathCollection:
    """Draw polygons as one collection with an item for each."""
    collection = PathCollection(polygon_paths(shapes), **style)
    ax.add_collection(collection, autolim=False)
    return collection


def draw_lines(ax: Axes, shape: Any, **style: Any) -> None:
    """Draw the lines of one geometry, if it has any."""
    if not shape.is_empty:
        lines = [shapely.get_coordinates(line) for line in shapely.get_parts(shape)]
        ax.add_collection(LineCollection(lines, **style), autolim=False)


def stretch_of(bounds: Bounds) -> float:
    return float(1 / np.cos(np.radians((bounds[1] + bounds[3]) / 2)))


def degrees(value: float, letters: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    letter = "" if abs(value) in (0, 180) else letters[int(value > 0)]
    return f"{abs(value):g}°{letter}"


def _scale_bar(ax: Axes, bounds: Bounds) -> None:
    """A bar that is true at the latitude where it is drawn."""
    west, south, east, north = bounds
    x, y = west + 0.04 * (east - west), south + 0.04 * (north - south)
    km_per_degree = KM_PER_DEGREE * np.cos(np.radians(y))
    longest = (east - west) * km_per_degree / 4
    power = 10 ** np.floor(np.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest)
    span = length / km_per_degree
    ax.plot([x, x + span], [y, y], color=INK, lw=2, solid_capstyle="butt", zorder=6)
    ax.annotate(
        f"{length:g} km",
        (x + span / 2, y),
        (0, 3),
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize=8,
        zorder=6,
    )
