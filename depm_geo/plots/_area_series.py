"""The spawning area of many surveys: a chart through the years, and a small map of each."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from depm_geo import _style
from depm_geo._basemap import degrees, padded, polygon_paths, stretch_of
from depm_geo._projection import Bounds, Projection, polygons_only
from depm_geo._survey import SIMULATED_LABEL
from depm_geo._types import Floats, Shapes
from depm_geo.biomass._area_years import one_survey_a_year
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial import coastline
from depm_geo.spatial._area_history import MOSTLY_FILLED, cells_of, check_area_series

# Dark, middling and pale, so that they differ in grey print too.
_SEEN, _FILLED, _NO_EGGS = "#7A2E04", _style.ORANGE, "#B4CFE4"
_SEEN_SHARES = LinearSegmentedColormap.from_list("seen", [_NO_EGGS, _SEEN])
_CHANCES = LinearSegmentedColormap.from_list("filled", ["white", _FILLED])
_HATCH = "//////"
_MOST_BROAD_BARS = 100
_MOST_MAPS = 80
_LONGEST_NAME = 16
_PAGE_INCHES = 8.4, 9.6
_MOSTLY_FILLED = "Over half of the water filled in"


def plot_area_series(areas: xr.Dataset, *, ax: Axes | None = None) -> Figure:
    """Spawning area through the years, seen and filled, with 95% intervals.

    Where the counts can be compared, panels below show the total eggs, the area that holds 95% of
    them, and how their centre moved. If any survey has no year, they stand in order, by name.

    Parameters
    ----------
    areas
        From `area_series`.
    ax
        Axes to draw on, which get the area alone.
    """
    areas = _checked(areas)
    x, width = survey_places(areas)
    if ax is None and "total_eggs" in areas and (areas["total_eggs"] > 0).any():
        figure = _style.new_figure(8.5, 8.2)
        grid = figure.subplots(4, sharex=True, height_ratios=(2.4, 1, 1, 1))
        top, eggs, core, bottom = map(_style.tidy, grid)
        _draw_eggs(eggs, areas, x, width)
        # Eggs that are filled in lie thinly everywhere, which says nothing of where they were.
        guessed = (areas["filled_eggs"] > areas["total_eggs"] / 2).to_numpy()
        shown = areas[["area_95_km2", "centre_lon", "centre_lat"]].isel(survey=~guessed)
        which = ", in surveys that saw most of theirs" if guessed.any() else ""
        _draw_core(core, shown, x[~guessed], which)
        _draw_centre(bottom, shown, x[~guessed])
        figure.align_ylabels()
    else:
        figure, top = _style.figure_and_axes(ax, 8.5, 4.2)
        bottom = top
    _draw_area(top, areas, x, width)
    bottom.set_xlim(x.min() - max(width, 0.6), x.max() + max(width, 0.6))
    if _all_have_years(areas):
        bottom.xaxis.set_major_locator(
            MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        bottom.ticklabel_format(axis="x", useOffset=False)
        bottom.set_xlabel("Year")
    else:
        step = math.ceil(len(x) / 30)
        bottom.set_xticks(x[::step], _names(areas)[::step], rotation=90 if len(x) > 5 else 0)
        bottom.set_xlabel("Survey")
    return figure


def survey_places(areas: xr.Dataset) -> tuple[Floats, float]:
    """Where each survey stands along the chart, and the width of its bar."""
    if not _all_have_years(areas):
        return np.arange(areas.sizes["survey"], dtype=float), 0.7
    years = pd.Series(areas["year"].to_numpy().ravel(), dtype=float)
    if years.is_unique:
        return years.to_numpy(), 0.7
    # Those of one year stand side by side about it, so that none hides another.
    each = years.groupby(years)
    step = 0.9 / each.transform("size")
    x = years - 0.45 + step * (each.cumcount() + 0.5)
    return x.to_numpy(), 0.85 * float(step.min())


def _checked(areas: xr.Dataset) -> xr.Dataset:
    areas = check_area_series(areas)
    if not areas.sizes["survey"]:
        raise DepmError("This series of areas has no surveys in it. Choose at least one.")
    return areas


def _all_have_years(areas: xr.Dataset) -> bool:
    return bool(areas["year"].notnull().all())


def _names(areas: xr.Dataset) -> list[str]:
    """A long name loses its middle, since such names often differ only at one end."""
    half = _LONGEST_NAME // 2
    names = map(str, areas["survey"].to_numpy())
    return [
        _style.plain(name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}")
        for name in names
    ]


def _stack(ax: Axes, x: Floats, width: float, seen: Floats, whole: Floats) -> None:
    """As collections, which are far quicker than `bar` for hundreds of surveys."""
    broad = len(x) <= _MOST_BROAD_BARS
    across = x[:, None] + np.array([-0.5, 0.5, 0.5, -0.5]) * width
    for label, colour, low, high in (
        ("Seen", _SEEN, 0 * seen, seen),
        ("Filled in", _FILLED, seen, whole),
    ):
        corners = np.dstack([across, np.column_stack([low, low, high, high])])[high > low]
        # An edge keeps a bar that is thinner than a pixel in sight.
        bars = PolyCollection(list(corners), color=colour, lw=0 if broad else 0.7, label=label)
        ax.add_collection(bars, autolim=False)
    ax.yaxis.set_major_formatter(_style.thousands())


def _draw_area(ax: Axes, areas: xr.Dataset, x: Floats, width: float) -> None:
    area, low, high = (areas[f"spawning_area{end}_km2"].to_numpy() for end in ("", "_low", "_high"))
    broad = len(x) <= _MOST_BROAD_BARS
    _stack(ax, x, width, areas["seen_km2"].to_numpy(), area)
    if broad:  # a white edge shows the line against the dark bar
        ax.vlines(x, low, high, color="white", lw=2 if len(x) <= 50 else 1.2)
    line: dict[str, Any] = (
        {"color": _style.INK, "lw": 0.9}
        if broad
        else {"color": "#999999", "lw": 0.4, "zorder": 0.9}
    )
    ax.vlines(x, low, high, label="95% interval", **line)
    # A survey with no eggs has no bar, and would pass for a year with no survey.
    ax.plot(x, area, "o", color=_style.INK, ms=3 if broad else 1.4, clip_on=False)
    most = float(np.nanmax([*area, *high])) or 1.0
    if (thin := areas["coverage"].to_numpy() < MOSTLY_FILLED).any():
        above = np.fmax(area, high)[thin] + 0.035 * most
        mark: dict[str, Any] = {"color": _style.BLUE, "ms": 6 if broad else 3}
        ax.plot(x[thin], above, "v", label=_MOSTLY_FILLED, **mark)
    ax.set(ylabel="Spawning area (km²)", ylim=(0, 1.2 * most))
    ax.legend(frameon=False, loc="upper left", ncols=4, fontsize=9, columnspacing=1.2)
    water = cells_of(areas)["area_km2"].sum()
    ax.set_title(f"Spawning area in the same {water:,.0f} km² of water", loc="left", fontsize=10.5)
    _style.mark_simulated(ax, bool(areas.attrs.get("simulated")))


def _draw_eggs(ax: Axes, areas: xr.Dataset, x: Floats, width: float) -> None:
    total, filled = areas["total_eggs"].to_numpy(), areas["filled_eggs"].to_numpy()
    power = 3 * int(np.log10(np.nanmax(total)) // 3)
    total, filled = total / 10.0**power, filled / 10.0**power
    _stack(ax, x, width, total - filled, total)
    ax.plot(x, total, "o", color=_style.INK, ms=_dot(x) / 1.5, clip_on=False)
    ax.set(ylabel=f"Eggs (× $10^{{{power}}}$)", ylim=(0, 1.08 * np.nanmax(total)))
    ax.set_title("Eggs in the water, seen and filled in", loc="left", fontsize=10)


def _draw_core(ax: Axes, areas: xr.Dataset, x: Floats, which: str) -> None:
    _draw_points(ax, x, areas["area_95_km2"].to_numpy(), "o", color=_style.INK)
    ax.set(ylabel="km²", ylim=(0, 1.08 * ax.get_ylim()[1]))
    ax.yaxis.set_major_formatter(_style.thousands())
    ax.set_title(f"Least area that holds 95% of the eggs{which}", loc="left", fontsize=10)


def _draw_centre(ax: Axes, areas: xr.Dataset, x: Floats) -> None:
    lon, lat = areas["centre_lon"].to_numpy(), areas["centre_lat"].to_numpy()
    x, lon, lat = (each[~np.isnan(lon)] for each in (x, lon, lat))
    east = north = np.empty(0)
    if len(x):
        km = Projection.around(lon, lat).forward(lon, lat)
        east, north = (km - km.mean(axis=0)).T
    ax.axhline(0, color=_style.GREY, lw=0.7)
    _draw_points(ax, x, north, "o", color=_style.INK, label="North")
    _draw_points(ax, x, east, "s", color=_style.BLUE, mfc="white", label="East")
    ax.set_ylabel("km")
    ax.set_title("Centre of those eggs, from its mean place", loc="left", fontsize=10)
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(frameon=False, ncols=2, fontsize=9, **above)


def _draw_points(ax: Axes, x: Floats, y: Floats, marker: str, **style: Any) -> None:
    ax.plot(x, y, marker, ms=_dot(x), mew=0.7, **style)


def _dot(x: Floats) -> float:
    return 4.0 if len(x) <= _MOST_BROAD_BARS else 2.2


def plot_area_maps(areas: xr.Dataset) -> Figure:
    """A small map of each survey: where it saw eggs, where it saw none, and what is filled in.

    Of more than 80 surveys it draws one a year, as `area_proxy` chooses them, and says so. To see
    others, choose them first, as in ``areas.sel(survey=areas.year >= 2015)``.

    Parameters
    ----------
    areas
        From `area_series`.
    """
    areas, choice = _few_enough(_checked(areas))
    cells = cells_of(areas)
    shapes = Projection.around(cells["lon"], cells["lat"]).unwrap(cells.geometry.to_numpy())
    bounds = padded(tuple(shapely.total_bounds(shapes)))
    west, south, east, north = bounds
    shape = (north - south) * stretch_of(bounds) / (east - west)
    columns, rows, side = _layout(areas.sizes["survey"], shape)

    # All the maps share one Axes, measured in maps' widths: an Axes each takes many times as long.
    to_map = Affine2D().translate(-west, -south).scale(1 / (east - west), shape / (north - south))
    across, down = 1.04, shape + 0.2 / side
    figure = _style.new_figure(_PAGE_INCHES[0], rows * down * side + 1.15)
    ax = figure.add_subplot()
    ax.set(xlim=(-0.01, columns * across), ylim=(-rows * down - 0.01, 0), aspect=1)
    ax.set_axis_off()
    row, column = np.divmod(np.arange(areas.sizes["survey"]), columns)
    corners = np.column_stack([column * across, -(row + 1) * down])
    _draw_maps(ax, areas, shapes, bounds, to_map, corners, side)
    thin = areas["coverage"].to_numpy() < MOSTLY_FILLED
    for (x, y), name, marked in zip(corners, _names(areas), thin, strict=True):
        label = f"{name} ▼" if marked else name
        size = min(9.0, 105 * side / len(label))
        ax.text(x, y + shape + 0.02 / side, label, fontsize=size, va="bottom")

    window = (
        f"{degrees(round(west, 1), 'WE')} to {degrees(round(east, 1), 'WE')}, "
        f"{degrees(round(south, 1), 'SN')} to {degrees(round(north, 1), 'SN')}"
    )
    title = f"{choice}\nEach map shows {window}".strip()
    figure.suptitle(title, x=0.01, ha="left", fontsize=9.5)
    if areas.attrs.get("simulated"):
        red: dict[str, Any] = {"color": _style.RED, "weight": "bold", "fontsize": 9}
        figure.text(0.99, 0.995, SIMULATED_LABEL, ha="right", va="top", **red)
    _add_key(figure, areas)
    return figure


def _few_enough(areas: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The surveys to map, and how they were chosen if they are not all."""
    count = areas.sizes["survey"]
    if count <= _MOST_MAPS:
        return areas, ""
    chosen, how = np.arange(count), []
    if areas["year"].to_series().dropna().duplicated().any():
        with collect_warnings(), suppress(DepmError):  # if none is fit, they are only thinned
            names = one_survey_a_year(areas)["survey"]
            chosen = np.flatnonzero(areas["survey"].to_series().astype(str).isin(names))
            how.append("at most one a year, by season and coverage, as for a proxy")
    if (step := math.ceil(len(chosen) / _MOST_MAPS)) > 1:
        chosen = chosen[::-step][::-1]
        how.append(f"one in every {step}")
    return areas.isel(survey=chosen), f"{len(chosen)} of {count:,} surveys: {', then '.join(how)}"


def _layout(count: int, shape: float) -> tuple[int, int, float]:
    """The columns and rows that give the largest maps on a page, and a map's width in inches."""

    def side(columns: int) -> float:
        tall = _PAGE_INCHES[1] / math.ceil(count / columns) - 0.2
        return min((_PAGE_INCHES[0] - 0.15) / columns / 1.04, tall / shape, 2.6)

    columns = max(range(count, 0, -1), key=side)
    return columns, math.ceil(count / columns), side(columns)


def _draw_maps(
    ax: Axes,
    areas: xr.Dataset,
    shapes: Shapes,
    bounds: Bounds,
    to_map: Affine2D,
    corners: Floats,
    side: float,
) -> None:
    def paths(polygons: Any) -> list[Path]:
        unseen = (bounds[2] - bounds[0]) / 600
        return [
            each.transformed(to_map) for each in polygon_paths(shapely.simplify(polygons, unseen))
        ]

    def draw(outlines: list[Path], at: Floats, **style: Any) -> None:
        moved = [
            Path(each.vertices + xy, each.codes) for each, xy in zip(outlines, at, strict=True)
        ]
        ax.add_collection(PathCollection(moved, **style), autolim=False)

    window, count = shapely.box(*bounds), len(corners)
    draw(
        paths([window]) * count, corners, facecolor="white", edgecolor=_style.GREY, lw=0.4, zorder=0
    )
    cells = paths(shapes)
    chance, towed = (
        areas[name].transpose("survey", "cell").to_numpy() for name in ("chance", "towed")
    )
    towed = towed.astype(bool)
    edge = float(np.clip(2 * side / math.sqrt(len(cells)), 0.05, 0.4))
    survey, cell = np.nonzero(towed)
    colours = _SEEN_SHARES(chance[towed])
    draw([cells[at] for at in cell], corners[survey], facecolor=colours, edgecolor="white", lw=edge)
    survey, cell = np.nonzero(~towed)
    draw([cells[at] for at in cell], corners[survey], facecolor=_CHANCES(chance[~towed]), lw=0)
    # One hatch over all of a map's filled cells, since hatching each is slow.
    missed = [Path.make_compound_path(*(cells[at] for at in np.flatnonzero(~row))) for row in towed]
    draw(missed, corners, facecolor="none", edgecolor="#444444", lw=edge / 2, hatch=_HATCH)
    land = polygons_only(coastline(bounds).intersection(window))
    if not land.is_empty:
        draw(
            paths([land]) * count,
            corners,
            facecolor=_style.LAND,
            edgecolor=_style.COAST,
            lw=0.3,
            zorder=0.5,
        )


def _add_key(figure: Figure, areas: xr.Dataset) -> None:
    keys: list[Any] = [Patch(color=_SEEN, label="Seen: eggs")]
    seen = areas["chance"].where(areas["towed"])
    if ((seen > 0) & (seen < 1)).any():
        keys.append(Patch(color=_SEEN_SHARES(0.5), label="Seen: eggs in some tows"))
    keys.append(Patch(color=_NO_EGGS, label="Seen: no eggs"))
    for chance in (0.0, 0.5, 1.0) if not areas["towed"].all() else ():
        label = f"Filled in: {chance:.0%} chance of eggs"
        keys.append(Patch(fc=_CHANCES(chance), ec="#444444", lw=0.3, hatch=_HATCH, label=label))
    keys.append(Patch(fc=_style.LAND, ec=_style.COAST, lw=0.3, label="Land"))
    if (areas["coverage"] < MOSTLY_FILLED).any():
        keys.append(Line2D([], [], ls="", marker="v", color="black", label=_MOSTLY_FILLED))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
