"""The annual method: the season's curve, and each period's map."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.dates import DateFormatter, MonthLocator, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from depm_geo import _style
from depm_geo._arguments import check_result
from depm_geo._basemap import draw_land, draw_polygons, map_size, padded
from depm_geo._cell_map import add_egg_scale, egg_colours
from depm_geo._projection import Projection
from depm_geo._survey import SIMULATED_LABEL, positions
from depm_geo.annual import AnnualProduction
from depm_geo.estimate import format_interval, format_number, superscript
from depm_geo.spatial._land import as_polygon, own_land


def plot_season(annual: AnnualProduction, *, ax: Axes | None = None) -> Figure:
    """Daily egg production through the season. The shaded area is the total."""
    check_result(annual, AnnualProduction, "annual_egg_production")
    figure, ax = _style.figure_and_axes(ax, 7.5, 4.2)
    daily = list(annual._daily().values())
    power = 3 * math.floor(math.log10(max(*(each.value for each in daily), 1)) / 3)
    for table, colour, label in (
        (annual.periods, _style.SKY, "Surveyed"),
        (annual.gaps, _style.EMPTY_CELL, "Interpolated"),
    ):
        if len(table):
            starts, heights = date2num(table["start"].to_numpy()), table["eggs_per_day"] / 10**power
            ax.bar(
                starts, heights, table["days"], align="edge", color=colour, ec="white", label=label
            )
    middles = date2num(annual.periods["start"].to_numpy()) + annual.periods["days"].to_numpy() / 2
    value, low, high = np.array([(e.value, e.low, e.high) for e in daily]).T / 10**power
    first, last = date2num(annual.season)
    ax.plot([first, *middles, last + 1], [0, *value, 0], color=_style.INK, lw=1, ls="--")
    ax.vlines(middles, low, high, color=_style.INK, lw=1.5, label="95% interval")
    ax.plot(middles, value, "o", color=_style.INK, ms=4)
    for name, x, y in zip(annual.periods.index, middles, np.fmax(high, value), strict=True):
        words: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 9}
        ax.annotate(_style.plain(name), (x, y), (0, 3), **words)
    ax.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
    ax.set(xlim=(first - 2, last + 3), ylabel=f"Eggs a day (10{superscript(power)})")
    ax.set_xlabel(" to ".join(dict.fromkeys(str(day.year) for day in annual.season)))
    ax.margins(y=0.1)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, fontsize=9)
    title = f"{format_number(annual.eggs.value)} eggs"
    if interval := format_interval(annual.eggs):
        title += f" (95% interval {interval})"
    ax.set_title(title, loc="left", fontsize=10.5)
    _style.mark_simulated(ax, annual.simulated)
    return figure


def plot_period_maps(annual: AnnualProduction) -> Figure:
    """A map of egg production for each period, on one scale of colour."""
    check_result(annual, AnnualProduction, "annual_egg_production")
    projection = Projection.around(*positions(annual.tows))
    cells = annual.cells
    shapes = projection.unwrap(cells.geometry.to_numpy())
    bounds = padded(tuple(shapely.total_bounds(shapes)))
    land = annual._land
    if land is not None and not (isinstance(land, str) and land == "auto"):
        land = own_land(as_polygon(land), bounds)
    width, height = map_size(bounds)
    shape = (height - 1.4) / (width - 1.7)
    columns = min(len(annual.periods), 3 if shape > 0.7 else 2)
    rows, side = math.ceil(len(annual.periods) / columns), 8.4 / max(columns, 2)
    figure = _style.new_figure(side * columns + 1.3, rows * (side * shape + 0.3) + 0.8)
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    values, filled = cells["production"].to_numpy(), cells["filled"].to_numpy()
    top = values.max(initial=0) or 1.0
    norm = LogNorm(max(values[values > 0].min(initial=top / 10), top / 1e4), top, clip=True)
    for ax, period in zip(axes, annual.periods.itertuples(), strict=False):
        draw_land(ax, bounds, land=land)
        own = (cells["period"] == period.Index).to_numpy()
        eggs = own & (values > 0)
        draw_polygons(ax, shapes[own & ~eggs], facecolor=_style.EMPTY_CELL, ec="white", lw=0.15)
        colours: dict[str, Any] = {"array": values[eggs], "cmap": egg_colours(), "norm": norm}
        draw_polygons(ax, shapes[eggs], ec="white", lw=0.15, **colours)
        centres = shapely.get_coordinates(shapely.centroid(shapes[own & ~filled]))
        size = float(np.clip(300 / len(centres), 0.4, 3)) if len(centres) else 1
        ax.scatter(*centres.T, s=size, color=_style.INK, linewidths=0, zorder=1.6)
        dates = " to ".join(f"{day.day} {day:%b}" for day in (period.start, period.end))
        ax.set_title(_style.plain(f"Period {period.Index}: {dates}"), loc="left", fontsize=10)
        ax.label_outer()
    for ax in axes[len(annual.periods) :]:
        ax.set_visible(False)
    add_egg_scale(ScalarMappable(norm, egg_colours()), list(axes), "Egg production (eggs/m²/day)")
    label = "Sampled (the rest were filled from neighbours)" if filled.any() else "Sampled"
    keys = [
        Patch(color=_style.EMPTY_CELL, label="No eggs"),
        Line2D([], [], ls="", marker="o", ms=2.5, color=_style.INK, label=label),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    if annual.simulated:
        figure.suptitle(
            SIMULATED_LABEL, x=0.99, ha="right", fontsize=9, color=_style.RED, weight="bold"
        )
    return figure
