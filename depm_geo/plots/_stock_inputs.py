"""What feeds the stock model: growth, maturity and catches."""

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import expit
from shapely.affinity import translate

from depm_geo._arguments import check_result
from depm_geo._basemap import draw_land, draw_polygons, map_size, padded
from depm_geo._style import (
    BLUE,
    DENSITY_COLOURMAP,
    GREY,
    SERIES,
    figure_and_axes,
    mark_simulated,
    new_figure,
    plain,
    thousands,
    tidy,
)
from depm_geo._survey import is_simulated
from depm_geo.errors import DepmError
from depm_geo.stock import Growth
from depm_geo.stock._catch_maps import continuous_lon, require_grid
from depm_geo.stock._maturity import MEASURES

_FAINTEST = 0.01  # of the peak density; anything less is left clear


def plot_growth(growth: Growth, *, ax: Axes | None = None) -> Figure:
    """The fish and their von Bertalanffy curve, from `stock.fit_growth`."""
    check_result(growth, Growth, "stock.fit_growth")
    figure, ax = figure_and_axes(ax)
    age, length = growth.fish["age_years"], growth.fish["length_mm"]
    curve = growth.predict(np.linspace(0, age.max(), 100))
    ax.plot(age, length, ".", ms=4, color=GREY, alpha=0.35, mew=0, label=f"{len(age):,} fish")
    label = f"L∞ = {growth.linf_mm.value:.1f} mm, k = {growth.k_per_year.value:.2f} per year"
    ax.plot(curve["length_mm"], color=BLUE, label=label)
    if curve["low_mm"].notna().all():
        limits = curve.index, curve["low_mm"], curve["high_mm"]
        ax.fill_between(*limits, color=BLUE, alpha=0.25, lw=0, label="95% interval of the mean")
    ax.set(xlabel="Age (years)", ylabel="Length (mm)", xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, loc="lower right")
    mark_simulated(ax, growth.simulated)
    return figure


def plot_maturity(ogives: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Each group's ogive, from `stock.fit_maturity`, with the 95% interval of its midpoint."""
    columns = getattr(ogives, "columns", ())
    found = [names for names in MEASURES.values() if "{}50_{}".format(*names) in columns]
    if not found:
        raise DepmError("This needs the table that stock.fit_maturity returns.")
    figure, ax = figure_and_axes(ax)
    letter, unit = found[0]
    names = [f"{letter}{which}_{unit}" for which in ("50", "95", "50_low", "50_high")]
    table = ogives[names].dropna()
    width = table[names[1]] - table[names[0]]
    x = np.linspace(
        max((table[names[0]] - 2 * width).min(), 0), (table[names[1]] + width).max(), 200
    )
    for index, (group, half, most, low, high) in enumerate(table.itertuples()):
        colour, style = SERIES[index % len(SERIES)], ("-", "--", ":")[index // len(SERIES) % 3]
        label = f"{_named(group)}: {half:.{1 if unit == 'mm' else 2}f} {unit}"
        ax.plot(x, expit(np.log(19) * (x - half) / (most - half)), style, color=colour, label=label)
        ax.errorbar(half, 0.5, xerr=[[half - low], [high - half]], fmt="o", ms=4, color=colour)
    ax.set(xlabel="Length (mm)" if unit == "mm" else "Age (years)", ylabel="Mature", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(title="Half are mature at", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    mark_simulated(ax, is_simulated(ogives))
    return figure


def plot_catches(summary: pd.DataFrame) -> Figure:
    """Catch, effort and catch rate, from `stock.catch_summary`.

    The first grouping runs along the axis. A second, such as the zone, gives the colours.
    """
    if "per_set_t" not in getattr(summary, "columns", ()) or summary.index.nlevels > 2:
        raise DepmError("This needs stock.catch_summary's table, by one or two groupings.")
    figure = new_figure(8, 7)
    catch, effort, rate = map(tidy, figure.subplots(3, sharex=True))
    steps = summary.index.unique(0).sort_values()
    counted = pd.api.types.is_numeric_dtype(steps) and not steps.hasnans
    x = steps.to_numpy(dtype=float) if counted else np.arange(len(steps))
    parts = [("", summary)]
    if summary.index.nlevels == 2:
        parts = [(key, one.droplevel(1)) for key, one in summary.groupby(level=1, dropna=False)]
    stacked = {"catch_t": np.zeros(len(x)), "net_sets": np.zeros(len(x))}
    for index, (name, one) in enumerate(parts):
        colour, one = SERIES[index % len(SERIES)], one.reindex(steps)
        for ax, (column, base) in zip((catch, effort), stacked.items(), strict=True):
            heights = one[column].fillna(0).to_numpy(dtype=float)
            ax.bar(x, heights, bottom=base.copy(), color=colour, label=_named(name))
            base += heights
        rate.errorbar(x, one["per_set_t"], one["per_set_se_t"], fmt="o-", ms=4, lw=1, color=colour)
    for ax, label in ((catch, "Catch (t)"), (effort, "Net-sets"), (rate, "Tonnes per set, ± SE")):
        ax.set(ylabel=label, ylim=(0, 1.05 * ax.dataLim.y1 or 1))
        ax.yaxis.set_major_formatter(thousands())
    rate.set_xlabel(_named(summary.index.names[0]).capitalize())
    if counted:
        rate.xaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    else:
        rate.set_xticks(x, [_named(step) for step in steps])
    if summary.index.nlevels == 2:
        handles = catch.get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False)
    mark_simulated(catch, is_simulated(summary))
    return figure


def plot_composition(composition: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Shares as bubbles, from `stock.length_composition` or `stock.age_composition`."""
    columns = getattr(composition, "columns", ())
    classes = [name for name in columns if not isinstance(name, str)]
    if not classes or "samples" not in columns:
        raise DepmError("This needs the table from stock.length_composition or age_composition.")
    groups = len(composition)
    figure, ax = figure_and_axes(ax, min(max(0.35 * groups + 1.5, 6), 16), 4.6)
    shares = composition[classes].to_numpy()
    x, y = np.meshgrid(np.arange(groups), classes, indexing="ij")
    widest_points = min(230 / len(classes), 1000 / groups, 24)
    ax.scatter(x, y, widest_points**2 * shares / shares.max(), color=BLUE, alpha=0.75, lw=0)
    names = [_named(key) for key in composition.index]
    ax.set_xticks(range(groups), names, rotation=90 if sum(map(len, names)) > 50 else 0)
    ax.set_xlim(-0.6, groups - 0.4)
    # Ages run from 0 in steps of 1, as no lengths do.
    ax.set_ylabel("Age (years)" if classes[:2] == [0, 1] else "Length class, from (mm)")
    ax.set_title(f"Share of the catch (largest bubble {shares.max():.0%})", loc="left", size=10)
    mark_simulated(ax, is_simulated(composition))
    return figure


def plot_catch_map(grid: gpd.GeoDataFrame, *, ax: Axes | None = None) -> Figure:
    """The cells that `stock.catch_grid` released. They alone set the window and the colours."""
    require_grid(grid)
    lon, tonnes = continuous_lon(grid), grid["catch_t"].to_numpy()
    cells = [translate(*pair) for pair in zip(grid.geometry, lon - grid["lon"], strict=True)]
    edges = np.array([cell.bounds for cell in cells])
    window = padded((*edges[:, :2].min(axis=0), *edges[:, 2:].max(axis=0)))
    figure, ax = figure_and_axes(ax, *map_size(window))
    draw_land(ax, window)
    norm = Normalize(0, tonnes.max())
    drawn = draw_polygons(
        ax, cells, array=tonnes, cmap=DENSITY_COLOURMAP, norm=norm, edgecolor=GREY, lw=0.4
    )
    _key(ax, drawn, "Catch (t)", int(grid["min_licences"].min()), is_simulated(grid))
    return figure


def plot_catch_density(density: xr.DataArray, *, ax: Axes | None = None) -> Figure:
    """The surface from `stock.catch_density`."""
    if "bandwidth_km" not in getattr(density, "attrs", ()):
        raise DepmError("This needs what stock.catch_density returns.")
    lon, lat, peak = density["lon"].to_numpy(), density["lat"].to_numpy(), density.max().item()
    window = padded((lon[0], lat[0], lon[-1], lat[-1]))
    figure, ax = figure_and_axes(ax, *map_size(window))
    draw_land(ax, window)
    shown = density.where(density > _FAINTEST * peak)
    drawn = ax.pcolormesh(lon, lat, shown, cmap=DENSITY_COLOURMAP, vmin=0, vmax=peak)
    _key(ax, drawn, "Catch (t/km²)", density.attrs["min_licences"], density.attrs["simulated"])
    return figure


def _key(ax: Axes, drawn: ScalarMappable, label: str, licences: int, simulated: bool) -> None:
    bar = ax.inset_axes((1.03, 0.1, 0.03, 0.8))
    ax.figure.colorbar(drawn, cax=bar, label=label, format=thousands())
    ax.set_xlabel(f"Cells fished by fewer than {licences} licences are withheld", fontsize=9)
    mark_simulated(ax, simulated)


def _named(key: object) -> str:
    return plain(", ".join(map(str, key)) if isinstance(key, tuple) else key)
