"""The age-structured model: its fits, estimates, reruns, projections and closed-loop tests."""

import math
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from depm_geo._arguments import check_choice, check_result
from depm_geo._style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SERIES,
    SKY,
    figure_and_axes,
    mark_simulated,
    new_figure,
    plain,
    thousands,
    tidy,
)
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.biomass import HarvestRules
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95
from depm_geo.plots._biomass_series import draw_reference_points
from depm_geo.stock import ClosedLoop, Retrospective, Runs, StockFit, StockProjection
from depm_geo.stock._closed_loop import ESTIMATORS, interval_label
from depm_geo.stock._model import require_fit
from depm_geo.stock._result import part

_AXIS_LABELS = {
    "spawning_biomass_t": "Spawning biomass{when} (t)",
    "total_biomass_t": "Total biomass (t)",
    "recruits_millions": "Recruits (millions)",
    "depletion": "Depletion (total biomass / first year's)",
    "fishing_mortality": "Fishing mortality (per year)",
    "harvest_fraction": "Catch / spawning biomass",
    "catch_t": "Catch (t)",
}
_SETTING_LABELS = {
    "recruit_age": "Age at recruitment",
    "natural_mortality": "Natural mortality",
    "recruitment_sd": "SD of log recruitment",
    "catchability": "Catchability",
    "initial_catch_t": "Earlier catch (t)",
    "steepness": "Steepness",
    "last_year": "Last year of data",
}
_COLOURS = {"area": RED, "annual": BLUE, "partial": GREEN, "filtered": PINK, "perfect": GREY}


def plot_stock_fit(fit: StockFit, *, rules: HarvestRules | str | None = None) -> Figure:
    """The model's spawning biomass through the surveys, with the residuals beneath.

    Each further index gets a panel of its own.

    Parameters
    ----------
    fit
        From `stock.fit_stock`.
    rules
        Harvest rules or a preset's name, to draw their reference points.
    """
    require_fit(fit)
    names = fit.by_index["index"].to_numpy().tolist()
    figure, table = new_figure(8, 5.6 + 1.9 * len(names)), fit.by_year
    heights = (3, 1, *[1.6] * len(names))
    top, bottom, *others = map(
        tidy, figure.subplots(len(heights), sharex=True, height_ratios=heights)
    )
    _band(top, table, "spawning_biomass_t", BLUE, label="Model, with 95% interval")
    q = fit.parameters["catchability"].value if "catchability" in fit.parameters else 1
    survey, low, high = (table[name] / q for name in ("survey_t", "survey_low_t", "survey_high_t"))
    scaled = "" if q == 1 else f" ÷ catchability ({q:.2f})"
    _observed(top, survey, low, high, label=f"Survey{scaled}, with 95% interval")
    for name in fit.parameters:
        if (year := name.removeprefix("extra_mortality_")) != name:
            first = "Mass mortality" not in top.get_legend_handles_labels()[1]
            label = "Mass mortality" if first else None
            top.axvspan(int(year), int(year) + 1, color=GREY, alpha=0.15, lw=0, label=label)
    if rules is not None:
        draw_reference_points(top, rules)
    _finish(top, "spawning_biomass_t", fit)
    bottom.axhline(0, color=GREY, lw=0.8)
    bottom.vlines(table["year"], 0, table["survey_residual"], color=RED, lw=1)
    bottom.plot(table["year"], table["survey_residual"], "o", ms=4, color=RED)
    most = max(3.0, 1.15 * float(np.abs(table["survey_residual"]).max()))
    bottom.set(ylabel="Residual (SD)", ylim=(-most, most))
    for ax, name in zip(others, names, strict=True):
        index = fit.by_index.sel(index=name)
        ax.plot(index["year"], index["fitted"], color=BLUE, lw=1.5)
        _observed(ax, index["observed"], index["observed_low"], index["observed_high"])
        ax.set(yscale="log", ylabel="Index (log scale)")
        ax.set_title(plain(name), loc="left", fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    mark_simulated(top, fit.simulated)
    return figure


def plot_stock_ages(fit: StockFit, *, index: str | None = None) -> Figure:
    """The observed and fitted ages in the catch, a panel for each year that has them.

    Parameters
    ----------
    fit
        From `stock.fit_stock`.
    index
        The name of a further index, to draw its ages in place of the catch's.
    """
    table = _fleet(fit, index).dropna("year", how="all", subset=["observed_share"])
    table = table.dropna("age", how="all", subset=["observed_share"])
    if not table.sizes["year"]:
        raise DepmError("This was fitted without ages, so there are none to draw.")
    columns = min(table.sizes["year"], 7)
    rows = math.ceil(table.sizes["year"] / columns)
    figure = new_figure(max(1.5 * columns + 0.6, 5), 1.25 * rows + 1.2)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    ages = table["age"].to_numpy()
    for panel, ax in enumerate(axes):
        if panel >= table.sizes["year"]:
            ax.set_visible(False)
            axes[panel - columns].tick_params(labelbottom=True)
            continue
        one = table.isel(year=panel)
        tidy(ax).bar(ages, one["observed_share"], color=SKY, label="Observed")
        ax.plot(ages, one["fitted_share"], ".-", color=INK, lw=1, ms=4, label="Model")
        ax.text(0.97, 0.95, one["year"].item(), transform=ax.transAxes, ha="right", va="top")
        ax.tick_params(labelsize=7)
    ticks = ages[:: -math.ceil(len(ages) / 9)][::-1]
    axes[0].set_xticks(ticks, [*map(str, ticks[:-1]), f"{ticks[-1]}+"])
    axes[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel("Age (years)", fontsize=10)
    figure.supylabel(plain(f"Share of {index or 'the catch'}, by number"), fontsize=10)
    handles = axes[0].get_legend_handles_labels()
    title = SIMULATED_LABEL if fit.simulated else None
    legend = figure.legend(*handles, loc="outside upper right", ncols=2, frameon=False, title=title)
    legend.get_title().set(color=RED, fontweight="bold", fontsize=9)
    return figure


def plot_stock_selectivity(fit: StockFit, *, index: str | None = None) -> Figure:
    """The fishery's selectivity at age in each block of years, with 95% intervals if estimated.

    Parameters
    ----------
    fit
        From `stock.fit_stock`.
    index
        The name of a further index, to draw its selectivity in place of the fishery's.
    """
    table, (figure, ax) = _fleet(fit, index), figure_and_axes(None)
    years, ages = table["year"].to_numpy(), table["age"].to_numpy()
    changed = np.diff(table["selectivity"], axis=0, prepend=-1).any(axis=1)
    for block, colour in zip(np.split(years, np.flatnonzero(changed)[1:]), SERIES, strict=False):
        one = table.sel(year=block[0])
        low, high = one["selectivity_low"], one["selectivity_high"]
        ax.fill_between(ages, low, high, color=colour, alpha=0.15, lw=0)
        ax.plot(ages, one["selectivity"], "o-", c=colour, label=f"{block[0]} to {block[-1]}")
    ax.set_xticks(ages, [*map(str, ages[:-1]), f"{ages[-1]}+"])
    ax.set(xlabel="Age (years)", ylabel=plain(f"Selectivity of {index or 'the fishery'}"))
    ax.set_ylim(0, 1.4 * table["selectivity"].max().item())
    ax.legend(frameon=False, ncols=4, loc="upper left", fontsize=9)
    mark_simulated(ax, fit.simulated)
    return figure


def plot_stock_status(fit: StockFit) -> Figure:
    """Total biomass, recruits, catch, depletion, F and harvest fraction, with 95% intervals."""
    require_fit(fit)
    figure, table = new_figure(10, 8), fit.by_year
    names = (
        *("total_biomass_t", "recruits_millions"),
        *("catch_t", "depletion"),
        *("fishing_mortality", "harvest_fraction"),
    )
    axes = figure.subplots(3, 2, sharex=True).ravel()
    for ax, name in zip(map(tidy, axes), names, strict=True):
        if name == "catch_t":
            ax.bar(table["year"], table[name], color=GREY)
        else:
            _band(ax, table, name, BLUE)
        _finish(ax, name, fit)
    if "initial_fishing_mortality" in fit.parameters:
        axes[names.index("depletion")].set_ylabel("Depletion (total biomass / unfished)")
    axes[0].set_title("Estimates with 95% intervals", loc="left", fontsize=10)
    mark_simulated(axes[1], fit.simulated)
    return figure


def plot_stock_runs(runs: Runs) -> Figure:
    """Spawning biomass and harvest fraction in each run, with 95% intervals.

    Parameters
    ----------
    runs
        From `stock.sensitivity_runs` or `stock.retrospective`.
    """
    check_result(runs, Runs, "sensitivity_runs or retrospective")
    figure, peeled = new_figure(8.5, 6.2), isinstance(runs, Retrospective)
    axes = list(map(tidy, figure.subplots(2, sharex=True)))
    colours = [colour for colour in SERIES if colour != INK]
    for ax, name in zip(axes, ("spawning_biomass_t", "harvest_fraction"), strict=True):
        for index, (key, fit) in enumerate(runs.fits.items()):
            colour, table = colours[index % len(colours)], fit.by_year
            _band(ax, table, name, colour, label=f"{key:g}", alpha=0 if peeled else 0.1)
            if peeled:
                ax.plot(key, table[name][-1], "o", ms=5, color=colour, zorder=4)
        alpha = 0.1 if peeled else 0
        _band(ax, runs.base.by_year, name, INK, label="Base", alpha=alpha, linestyle="--")
        for key in runs.failures:
            ax.plot([], [], "x", color=GREY, label=f"{key:g}: no result")
        _finish(ax, name, runs.base)
        if isinstance(runs, Retrospective):
            rho = f"{runs.mohns_rho[name]:+.3f}".replace("-", "−")
            ax.set_title(f"Mohn's ρ = {rho}", loc="left", fontsize=10)
    title = _SETTING_LABELS.get(runs.setting, runs.setting)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, title=title, loc="outside right center", frameon=False)
    mark_simulated(axes[0], runs.base.simulated)
    return figure


def plot_stock_projection(projection: StockProjection) -> Figure:
    """Past and projected biomass and catch, and the chance of being under each reference point."""
    check_result(projection, StockProjection, "stock.project")
    figure = new_figure(10, 6.4)
    panels = figure.subplot_mosaic([["biomass", "biomass"], ["catch", "chance"]])
    biomass, catch, chance = map(tidy, panels.values())
    past, future = projection.base.by_year, projection.by_year
    _band(biomass, past, "spawning_biomass_t", BLUE, label="Fitted, with 95% interval")
    _band(biomass, future, "spawning_biomass_t", ORANGE, label="Projected median and 95% range")
    ends = [past.isel(year=-1), future.isel(year=0)]
    biomass.plot(*([end[n] for end in ends] for n in ("year", "spawning_biomass_t")), ":", c=ORANGE)
    draw_reference_points(biomass, projection.rules)
    _finish(biomass, "spawning_biomass_t", projection.base)
    biomass.set_title(plain(f"Under {projection.policy}"), loc="left", fontsize=11)
    biomass.legend(frameon=False, ncols=2, loc="best", fontsize=9)

    catch.bar(past["year"], past["catch_t"], color=GREY)
    taken = future["catch_t"]
    reach = [taken - future["catch_low_t"], future["catch_high_t"] - taken]
    catch.bar(future["year"], taken, yerr=reach, color=ORANGE, error_kw={"lw": 0.8})
    _finish(catch, "catch_t", projection.base)

    colours = (RED, *(c for c in SERIES if c not in (RED, ORANGE)))
    chances = projection.chance_below
    for index, name in enumerate(projection.rules.reference_points_t):
        colour = colours[index % len(colours)]
        chance.plot(chances[name], ".-", color=colour, label=plain(name), clip_on=False)
    if future["chance_short"].any():
        chance.plot(future["year"], future["chance_short"], "x:", c=INK, label="catch not supplied")
    chance.set(ylabel="Chance of being under", ylim=(0, max(chance.get_ylim()[1], 0.05)))
    chance.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    chance.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    chance.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    chance.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    mark_simulated(biomass, projection.base.simulated)
    return figure


def _fleet(fit: StockFit, index: str | None) -> xr.Dataset:
    require_fit(fit)
    if index is None:
        return fit.by_age
    if not fit.by_index.sizes["index"]:
        raise DepmError("This model was fitted with no further index. Leave out index.")
    return fit.by_index.sel(index=check_choice("index", index, fit.by_index["index"].to_numpy()))


def _observed(
    ax: Axes, values: xr.DataArray, low: xr.DataArray, high: xr.DataArray, label: str | None = None
) -> None:
    reach = [values - low, high - values]
    ax.errorbar(values["year"], values, reach, fmt="o", ms=4, lw=1, color=RED, label=label)


def _band(
    ax: Axes, table: xr.Dataset, name: str, colour: str, alpha: float = 0.2, **line: Any
) -> None:
    if alpha:
        low, high = table[part(name, "low")], table[part(name, "high")]
        ax.fill_between(table["year"], low, high, color=colour, alpha=alpha, lw=0)
    marker = "o" if table.sizes["year"] == 1 else ""
    ax.plot(table["year"], table[name], color=colour, lw=1.5, marker=marker, **line)


def _finish(ax: Axes, name: str, fit: StockFit) -> None:
    ax.set_ylim(0, 1.06 * ax.dataLim.y1 or 1)
    ax.set_ylabel(_AXIS_LABELS[name].format(when=fit._when), fontsize=9)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(thousands())


def plot_closed_loop(loop: ClosedLoop, *, reference_point: str | None = None) -> Figure:
    """Each strategy's mean catch against its risk, and against the variation of its catch.

    The bars are 95% intervals of the simulation's error. Lower and further right is better.

    Parameters
    ----------
    loop
        From `stock.closed_loop`.
    reference_point
        The name of the one whose risk is drawn. By default, the lowest.
    """
    check_result(loop, ClosedLoop, "stock.closed_loop")
    points = loop.rules.reference_points_t
    point = next(iter(points)) if reference_point is None else reference_point
    summary = loop.summary.sel(reference_point=check_choice("reference_point", point, points))
    labels = {
        "chance_below": plain(f"Years under the {point} ({points[point]:,.0f} t)"),
        "catch_variation": "Change in catch from year to year",
    }
    figure = new_figure(9.5, 4.8)
    axes = list(map(tidy, figure.subplots(1, 2, sharex=True)))
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        for estimator in summary["estimator"].data:
            row, colour = summary.sel(estimator=estimator), _COLOURS[estimator]
            ax.plot(row["mean_catch_t"], row[name], color=colour, lw=0.8, alpha=0.5)
            for every, marker in zip(row["survey_every"].data, cycle("os^Dv")):
                one = row.sel(survey_every=every)
                ax.errorbar(
                    one["mean_catch_t"].item(),
                    one[name].item(),
                    xerr=Z_95 * one["mean_catch_se_t"].item(),
                    yerr=Z_95 * one[f"{name}_se"].item(),
                    fmt=marker,
                    color=colour,
                    mfc=colour if marker == "o" else "white",
                    lw=1,
                    label=f"{ESTIMATORS[estimator]}, {interval_label(every)}",
                )
        ax.set(xlabel="Mean catch (t a year)", ylabel=label)
        ax.set_ylim(0, max(1.12 * ax.dataLim.y1, 0.01))
        ax.xaxis.set_major_locator(MaxNLocator(5))
        ax.xaxis.set_major_formatter(thousands())
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    axes[0].set_title("Bars are 95% intervals of the simulation", loc="left", fontsize=9)
    mark_simulated(axes[1])
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=summary.sizes["estimator"],
        frameon=False,
        fontsize=8,
    )
    return figure
