"""Biomass over the years, against spawning area, and under the harvest rules."""

import math
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from depm_geo._arguments import check_result
from depm_geo._style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    figure_and_axes,
    mark_simulated,
    new_figure,
    plain,
    thousands,
    tidy,
)
from depm_geo.biomass import AreaProxy, HarvestAdvice, HarvestRules, StockExtrapolation
from depm_geo.biomass._harvest import as_rules
from depm_geo.biomass._proxy import MODELS
from depm_geo.biomass._years import DRAWN, FROM_PROXY, check_series, model_label

_MOST_HEADROOM = 3  # times the largest biomass; a proxy's intervals could flatten the series


def plot_time_series(
    series: xr.Dataset,
    *,
    rules: HarvestRules | str | None = "southern_sardine",
    ax: Axes | None = None,
) -> Figure:
    """Spawning biomass by year, with 95% intervals, against the rules' reference points.

    Parameters
    ----------
    series
        From `time_series`.
    rules
        For another stock, give its own rules, or None for no reference points.
    """
    check_series(series)
    figure, ax = figure_and_axes(ax, 8.5, 4.4)
    year, biomass = series["year"].to_numpy(), series["biomass_t"].to_numpy()
    by_proxy = series[FROM_PROXY].to_numpy() if FROM_PROXY in series else np.zeros(len(year), bool)
    colours = [ORANGE if marked else BLUE for marked in by_proxy]
    ax.vlines(year, series["biomass_low_t"], series["biomass_high_t"], color=colours, linewidth=1.2)
    ax.plot(year, biomass, color=BLUE, linewidth=0.8, alpha=0.35)
    bare = ~(series["biomass_low_t"] < series["biomass_high_t"]).to_numpy()
    # A point with no bar would pass for a precise one.
    for chosen, face, label in ((~bare, BLUE, "and 95%"), (bare, "white", "with no")):
        if (chosen := chosen & ~by_proxy).any():
            label = f"Estimate {label} interval"
            ax.plot(year[chosen], biomass[chosen], "o", color=BLUE, mfc=face, label=label)
    if by_proxy.any():
        label = "From area, by a proxy"
        ax.plot(year[by_proxy], biomass[by_proxy], "^", color=ORANGE, label=label, clip_on=False)
    _mark_other_estimates(ax, series)
    if np.isfinite(core := series["core_biomass_t"].to_numpy()).any():
        ax.plot(year, core, "D", color=ORANGE, markersize=5, label="Without the added stations")
    if rules is not None:
        draw_reference_points(ax, rules)
    top, note = ax.get_ylim()[1], ""
    if by_proxy.any() and top > (enough := _MOST_HEADROOM * np.nanmax(biomass)) > 0:
        top, note = enough, ". Some intervals run off the top"
    ax.set(xlabel="Year", ylabel="Spawning biomass (t)", ylim=(0, 1.1 * top))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.yaxis.set_major_formatter(thousands())
    ax.legend(frameon=False, loc="upper left", ncols=3, fontsize=9, columnspacing=1)
    title = "; ".join(
        f"{label}: {series.attrs[key]}"
        for key, label in (("p0", "Egg production"), ("adults", "adults"))
        if key in series.attrs
    )
    if by_proxy.all():
        title = "From spawning area, with 95% intervals for one year"
    ax.set_title(plain(title + note), loc="left", fontsize=10)
    if series.attrs.get("simulated"):
        mark_simulated(ax)
    return figure


def _mark_other_estimates(ax: Axes, series: xr.Dataset) -> None:
    """Where each year stood by itself, and the years of another model."""
    year, biomass = series["year"].to_numpy(), series["biomass_t"].to_numpy()
    if series.attrs.get("p0") in DRAWN:
        alone = biomass * (series["own_p0"] / series["p0"]).to_numpy()
        ax.plot(year, alone, "x", color=GREY, markersize=5, label="From the year's own P0")
    own = series["own_p0"].to_numpy() if "own_p0" in series else np.full(len(year), np.nan)
    if (own > 0).any() and (lent := np.isnan(own) & (series["p0"] > 0).to_numpy()).any():
        ax.plot(
            year[lent], biomass[lent], "s", color=ORANGE, mfc="white", label="With other years' P0"
        )
    if "model" in series.coords and series.attrs.get("p0") not in ("pooled", "given"):
        models = series["model"].to_numpy()
        for model, shape in zip(sorted({*models} - {models[0], ""}), cycle("sD^")):
            chosen, label = models == model, plain(f"Another model: {model_label(model)}")
            ax.plot(year[chosen], biomass[chosen], shape, color=RED, markersize=7, label=label)


def draw_reference_points(ax: Axes, rules: HarvestRules | str) -> None:
    """A named line across a biomass axis at each reference point."""
    for index, (name, tonnes) in enumerate(as_rules(rules).reference_points_t.items()):
        colour = GREY if index else RED
        ax.axhline(tonnes, color=colour, linewidth=0.9, linestyle="--", zorder=1)
        ax.annotate(
            plain(name),
            (1, tonnes),
            xycoords=ax.get_yaxis_transform(),
            xytext=(4, 0),
            textcoords="offset points",
            va="center" if index else "top",  # keeps close neighbours apart on a tall axis
            fontsize=8,
            color=colour,
        )


def plot_area_proxy(proxy: AreaProxy, *, stock: StockExtrapolation | None = None) -> Figure:
    """Biomass against spawning area, and beside it any P0, which does not contain the area.

    A power law is drawn on logarithmic axes, where it is a straight line.

    Parameters
    ----------
    proxy
        From `area_proxy`.
    stock
        From `biomass.extrapolate_stock`, to mark its measured part and its total.
    """
    check_result(proxy, AreaProxy, "area_proxy")
    years, area = proxy.years, proxy.years["spawning_area_km2"]
    widths = (3, 2) if years["p0"].notna().any() else (3,)
    figure = new_figure(10 if len(widths) > 1 else 7, 4.4)
    grid = figure.add_gridspec(1, len(widths), width_ratios=widths)
    left, *rest = (tidy(figure.add_subplot(grid[index])) for index in range(len(widths)))
    widest = 1.08 * max(area.max(), stock.total_area_km2 if stock else 0)
    for ax in (left, *rest):
        ax.set(xlabel="Spawning area (km²)", xlim=(0, widest))
        ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(5))
        ax.yaxis.set_major_formatter(thousands())
    _draw_fit(left, proxy, widest)
    if stock:
        x = stock.measured_area_km2, stock.total_area_km2
        y = stock.measured_t.value, stock.total_t.value
        left.plot(x, y, color=RED, linewidth=1)
        left.plot(x[0], y[0], "D", color=RED, label="Measured")
        left.plot(x[1], y[1], "D", color=RED, mfc="white", label="Measured + extrapolated")
    if proxy.model == "power":
        _on_log_axes(left, proxy, stock)
    else:
        left.set_ylim(0, None)
    left.set_ylabel("Spawning biomass (t)")
    left.legend(
        frameon=False,
        loc="lower right" if proxy.model == "power" else "upper left",
        fontsize=8.5,
        reverse=True,
    )
    title = "Circular: P0 was pooled" if proxy.circular else f"Fitted {MODELS[proxy.model]}"
    if proxy.model == "power" and proxy._origin == "own" and not proxy.circular:
        title += ". Area is on both axes, so this is no test"
    left.set_title(title, loc="left", fontsize=10)
    for right in rest:
        right.plot(area, years["p0"], "o", color=INK, markersize=4)
        right.set(ylabel="Egg production, P0 (eggs/m²/day)", ylim=(0, None))
        trend = proxy.p0_slope
        text = f"Trend {trend.value:.2f} per 1,000 km² ({trend.low:.2f} to {trend.high:.2f})"
        text = "No annual values of P0" if math.isnan(trend.value) else text.replace("-", "−")
        right.set_title(text, loc="left", fontsize=10)
    if proxy.simulated or (stock and stock.simulated):
        mark_simulated(left)
    return figure


def _draw_fit(ax: Axes, proxy: AreaProxy, widest: float) -> None:
    whole = proxy.curve(np.linspace(0, widest, 100))
    fitted = proxy.curve(np.geomspace(*proxy.area_range_km2, 100))
    bands = () if proxy.circular else (("survey", 0.1, "one survey"), ("mean", 0.25, "the mean"))
    for name, alpha, label in bands:
        low, high = fitted[f"{name}_low_t"], fitted[f"{name}_high_t"].clip(upper=1e15)
        label = f"95% interval of {label}"
        ax.fill_between(fitted["area_km2"], low, high, color=BLUE, alpha=alpha, lw=0, label=label)
    ax.plot(whole["area_km2"], whole["biomass_t"], ":", color=BLUE)
    label, b = f"{proxy.slope_t_per_km2.value:.3g} t/km²", proxy.exponent
    if proxy.model == "power":
        limits = f" ({b.low:.2f} to {b.high:.2f})" if b.low < b.high else ""
        limits = limits.replace("inf", "no limit")
        label = f"Exponent {b.value:.2f}{limits}" if b.value > 0 else "No rise with biomass"
    ax.plot(fitted["area_km2"], fitted["biomass_t"], color=BLUE, label=label)
    seen = proxy.years.query("spawning_area_km2 > 0")
    ax.plot(seen["spawning_area_km2"], seen["biomass_t"], "o", color=INK, ms=4, label="Surveys")


def _on_log_axes(ax: Axes, proxy: AreaProxy, stock: StockExtrapolation | None) -> None:
    """With the line of strict proportion to judge the slope by, and the years with no eggs."""
    least, most = proxy.area_range_km2
    tonnes = list(proxy.years["biomass_t"])
    if stock and stock.measured_t.value:
        least, most = min(least, stock.measured_area_km2), max(most, stock.total_area_km2)
        tonnes += [stock.measured_t.value, stock.total_t.value]
    x = np.array([least / 1.25, most * 1.25])
    ax.plot(x, x * proxy.slope_t_per_km2.value, "--", color=GREY, lw=1, label="In proportion")
    if len(empty := proxy.years.query("spawning_area_km2 == 0")["biomass_t"]):
        ax.plot([least / 1.15] * len(empty), empty, "<", color=INK, mfc="white", label="No eggs")
    ax.set(xlim=x, ylim=(min(tonnes) / 2, max(tonnes) * 2))
    ax.set(xscale="log", yscale="log")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=thousands())
        axis.set_minor_locator(NullLocator())


def plot_harvest(advice: HarvestAdvice, *, ax: Axes | None = None) -> Figure:
    """The catch limit against biomass for each tier, with this advice marked."""
    check_result(advice, HarvestAdvice, "harvest_advice")
    figure, ax = figure_and_axes(ax, 7.5, 4.2)
    rules, biomass = advice.rules, advice.biomass_t
    points = np.array(list(rules.reference_points_t.values()), dtype=float)
    widest = 1.15 * np.nanmax([*points, biomass.value, biomass.high, rules.biomass_cap_t or 1])
    corners = [0, *points, *np.nextafter(points, 0), rules.biomass_cap_t or 0, widest]
    x = np.sort(corners)
    for tier in rules.tiers:
        colour, width = (BLUE, 2.2) if tier == advice.tier else (GREY, 1)
        catch = rules.catch_t(x, tier=tier)
        ax.plot(x, catch, color=colour, linewidth=width)
        ax.annotate(plain(f" Tier {tier}"), (widest, catch[-1]), va="center", color=colour)
    for name, tonnes in rules.reference_points_t.items():
        ax.axvline(tonnes, color=GREY, linewidth=0.7, linestyle="--", zorder=1)
        text = ax.text(tonnes, 0.99, plain(name), rotation=90, fontsize=8, color=GREY)
        text.set(transform=ax.get_xaxis_transform(), ha="right", va="top")
    if biomass.low < biomass.high:
        span = advice.catch_t, biomass.low, biomass.high
        ax.hlines(*span, color=RED, linewidth=4, alpha=0.5, label="95% interval of the biomass")
    if advice.catch_low_t < advice.catch_high_t:
        low, high = advice.catch_low_t, advice.catch_high_t
        label = f"Catches across it: {low:,.0f} to {high:,.0f} t"
        ax.axhspan(low, high, color=RED, alpha=0.07, linewidth=0, label=label)
    label = f"{advice.catch_t:,.0f} t from a biomass of {biomass.value:,.0f} t"
    ax.plot(biomass.value, advice.catch_t, "o", color=RED, label=label, clip_on=False)
    ax.set(xlabel="Spawning biomass (t)", ylabel="Catch limit (t)", xlim=(0, widest))
    ax.set_ylim(0, 1.12 * ax.get_ylim()[1])
    ax.set_title(plain(rules.name), loc="left", fontsize=10)
    ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(5))
    ax.yaxis.set_major_formatter(thousands())
    ax.legend(frameon=False, loc="best", reverse=True)
    mark_simulated(ax, advice.simulated)
    return figure
