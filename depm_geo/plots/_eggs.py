"""Figures of egg densities, ages and the models fitted to them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, PercentFormatter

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
from depm_geo._survey import is_simulated
from depm_geo._types import Floats
from depm_geo.eggs import EggProduction, IncubationFit, ModelComparison, SpawningTime, StageAges
from depm_geo.eggs._fit import P0_UNIT
from depm_geo.eggs._incubation import eggs_past
from depm_geo.eggs._models import P0_MODELS
from depm_geo.eggs._sample import require_cohorts
from depm_geo.eggs._spawning_time import BIN_H, clock
from depm_geo.estimate import Z_95, format_number

_MOST_PANELS = 6
_SAME_TANK_C = 0.5


def plot_cohorts(
    cohorts: pd.DataFrame, fit: EggProduction | None = None, *, ax: Axes | None = None
) -> Figure:
    """Egg density by age, with the fitted curve and the interval of P0 at age 0.

    The density axis is logarithmic, but linear near zero so that empty cohorts show.
    """
    require_cohorts(cohorts)
    figure, ax = figure_and_axes(ax)
    age, density = (cohorts[name].to_numpy(dtype=float) for name in ("age_days", "density"))
    held = density > 0
    by_tow = fit is not None and P0_MODELS[fit.model].by_tow
    dots: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4, "alpha": 0.45}
    label = "Eggs" if by_tow else "Daily cohort"
    ax.plot(age[held], density[held], color=BLUE, markeredgewidth=0, label=label, **dots)
    if not held.all():
        label = f"No eggs ({(~held).sum():,})"
        ax.plot(age[~held], density[~held], color=GREY, fillstyle="none", label=label, **dots)
    oldest = 1.04 * age.max(initial=0.0) or 1.0
    top = density.max(initial=0.0)
    if fit is not None:
        ages = np.linspace(0, oldest, 60)
        label = (
            f"{P0_MODELS[fit.model].label}: P0 = {format_number(fit.p0.value)}, "
            f"z = {format_number(fit.z.value)}"
        )
        ax.plot(ages, fit.predict(ages), color=RED, linewidth=2, label=label)
        if fit.p0.low < fit.p0.high:
            bar: dict[str, Any] = {"linewidth": 5, "alpha": 0.4, "solid_capstyle": "butt"}
            ax.plot([0, 0], [fit.p0.low, fit.p0.high], color=RED, label="95% interval of P0", **bar)
        top = np.nanmax([top, fit.p0.value, fit.p0.high])
    _density_axis(ax, np.percentile(density[held], 2) if held.any() else 1.0, top or 1.0)
    ax.set_xlim(-0.03 * oldest, oldest)
    ax.set_xlabel("Age (days)")
    ax.set_ylabel("Eggs/m² per day of age" if by_tow else "Density (eggs/m²)")
    ax.legend(loc="upper right", frameon=False, fontsize=8.5)
    if is_simulated(cohorts) or (fit is not None and fit.simulated):
        mark_simulated(ax)
    return figure


def plot_model_comparison(comparison: ModelComparison) -> Figure:
    """Each model's P0 and z with their 95% intervals, and its leave-one-out error."""
    check_result(comparison, ModelComparison, "compare_models")
    table = comparison.table
    figure = new_figure(9.5, 1.6 + 0.38 * len(table))
    axes = figure.subplots(1, 3, sharey=True, width_ratios=(5, 3, 2.4))
    p0, z, error = map(tidy, axes)
    y = np.arange(len(table))
    reach = Z_95 * table["jackknife_se"]
    p0.hlines(y + 0.22, table["p0"] - reach, table["p0"] + reach, ORANGE, label="Jackknife, 95%")
    for ax, name in ((p0, "p0"), (z, "z")):
        label = "95% interval" if table["p0_low"].notna().any() and ax is p0 else ""
        ax.hlines(y, table[f"{name}_low"], table[f"{name}_high"], BLUE, linewidth=2, label=label)
        ax.plot(table[name], y, "o", color=INK, markersize=5)
    z.axvline(0, color=GREY, linewidth=0.8)
    bars = error.barh(y, table["loo_rmse"].fillna(0), height=0.5, color=GREY)
    texts = [format_number(value) if value >= 0 else "" for value in table["loo_rmse"]]
    error.bar_label(bars, texts, padding=3, fontsize=8.5)
    error.margins(x=0.3)
    for row in y[table["p0"].isna()]:
        p0.text(0.02, row, "No fit", color=RED, va="center", transform=p0.get_yaxis_transform())
    p0.set_yticks(y, [P0_MODELS[model].label for model in table.index])
    p0.set_ylim(len(table) - 0.4, -0.6)
    p0.set_xlim(left=min(0, p0.get_xlim()[0]))
    p0.set_xlabel(f"Egg production, P0 ({P0_UNIT})")
    z.set_xlabel("Mortality, z (/day)")
    error.set_xlabel("Leave-one-out RMSE\n(eggs/m²)")
    p0.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
    mark_simulated(error, comparison.simulated)
    return figure


def plot_stage_ages(ages: StageAges) -> Figure:
    """Each stage's kernel density of age, and its multinomial probability, with modes numbered."""
    check_result(ages, StageAges, "eggs.stage_ages")
    figure = new_figure(8, 5.6)
    upper, lower = map(tidy, figure.subplots(2, sharex=True))
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(ages.table)))
    for ax, curve, mode in ((upper, "kernel", "kernel_h"), (lower, "probability", "multinomial_h")):
        curves = ages.curves[curve].unstack("stage")
        for (stage, age), colour in zip(ages.table[mode].items(), colours, strict=True):
            ax.plot(curves.index, curves[stage], color=colour)
            if np.isfinite(age):
                top = age, curves[stage].max()
                ax.plot(*top, "o", color=colour, markersize=4)
                ax.annotate(str(stage), top, (0, 5), textcoords="offset points", ha="center")
        ax.set_ylim(0, ax.get_ylim()[1] * 1.08)
    lower.set_xlim(0, np.fmax(ages.table["age_h"], ages.table["prior_h"]).max() + 10)
    upper.set_title("Stages at {:g}–{:g} °C".format(*ages.temperature_c), loc="left", fontsize=10)
    upper.set_ylabel("Kernel density (/hour)")
    lower.set_ylabel("Multinomial probability")
    lower.set_xlabel("Age (hours since peak spawning)")
    mark_simulated(upper, ages.simulated)
    return figure


def plot_spawning_time(time: SpawningTime, *, ax: Axes | None = None) -> Figure:
    """Young eggs by the half hour in which they were spawned, with the mean and its interval."""
    check_result(time, SpawningTime, "eggs.spawning_time")
    figure, ax = figure_and_axes(ax)
    mean = time.mean_hour
    first = 3 * round(mean.value / 3) - 12
    starts = first + (time.histogram.index - first) % 24
    ax.bar(starts, time.histogram, BIN_H, align="edge", color=BLUE, edgecolor="white")
    ax.axvline(mean.value, color=RED, label=f"Mean, {clock(mean.value)}")
    if mean.low < mean.high:
        ax.axvspan(mean.low, mean.high, color=RED, alpha=0.2, linewidth=0, label="95% interval")
    hours = range(first, first + 25, 3)
    ax.set_xticks(hours, map(clock, hours))
    ax.set(xlim=(first, first + 24), xlabel="Local time of spawning")
    ax.set_ylabel("Young eggs" if time.histogram.name == "eggs" else "Records of young eggs")
    ax.legend(frameon=False, fontsize=9)
    mark_simulated(ax, time.simulated)
    return figure


def _density_axis(ax: Axes, low: float, top: float) -> None:
    """Decades from about `low` up, over a short linear stretch, with room for the legend."""
    first, last = np.floor(np.log10(low)), np.log10(top)
    last += 0.25 * (last - first + 1)
    ax.set_yscale("symlog", linthresh=10**first, linscale=0.4)
    ax.set_ylim(-0.3 * 10**first, 10**last)
    ax.yaxis.set_major_locator(FixedLocator([0, *10 ** np.arange(first, last)]))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(thousands())


def plot_incubation(fit: IncubationFit) -> Figure:
    """The share of eggs that have left each stage, counted and fitted, and the stages' ends.

    Up to six of the experiment's temperatures get a panel, from the coldest to the warmest.
    """
    check_result(fit, IncubationFit, "eggs.fit_incubation")
    temperature = fit.samples["temperature_c"].to_numpy()
    tanks = _tanks(temperature)
    figure = new_figure(10, max(4.2, 1.15 * len(tanks) + 0.8))
    grid = figure.add_gridspec(len(tanks), 2, width_ratios=(3, 2))
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(fit.table)))
    past, total = eggs_past(fit.samples)
    age = fit.samples["age_h"].to_numpy()
    for row, tank in enumerate(tanks):
        ax, celsius = tidy(figure.add_subplot(grid[row, 0])), float(temperature[tank].mean())
        ages = np.linspace(0, age[tank].max() * 1.03, 400)[1:]
        curves, seen = fit._share_past(ages, celsius).T, (past / total)[tank].T
        for curve, shares, colour in zip(curves, seen, colours, strict=True):
            ax.plot(ages, curve, color=colour, linewidth=1.2)
            ax.plot(age[tank], shares, "o", color=colour, markersize=2.5)
        ax.set(xlim=(0, ages[-1]), ylabel=f"{celsius:.3g} °C", yticks=(0, 0.5, 1))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        if row == 0:
            title = "Eggs that have left each stage: counted (dots) and fitted"
            ax.set_title(title, loc="left", fontsize=10)
    ax.set_xlabel("Age (hours since fertilisation)")
    _draw_ends(tidy(figure.add_subplot(grid[:, 1])), fit, colours)
    return figure


def _tanks(temperature_c: Floats) -> list[np.ndarray]:
    """The samples at each temperature, allowing for a thermostat's drift."""
    distinct = np.unique(temperature_c)
    starts = distinct[np.diff(distinct, prepend=-np.inf) > _SAME_TANK_C]
    if len(starts) < 2:  # a gradient, with no gaps
        starts = np.arange(distinct[0], distinct[-1], 2 * _SAME_TANK_C)
    tank = np.searchsorted(starts, temperature_c, side="right")
    found = np.unique(tank)
    shown = np.unique(np.linspace(0, len(found) - 1, _MOST_PANELS).round().astype(int))
    return [tank == each for each in found[shown]]


def _draw_ends(ax: Axes, fit: IncubationFit, colours: np.ndarray) -> None:
    reared_c = fit.samples["temperature_c"]
    celsius = np.linspace(reared_c.min(), reared_c.max(), 60)
    limits = fit.species.limits_h(celsius).T
    for stage, colour in enumerate(colours, 1):
        start, end = limits[stage - 1 : stage + 1]
        ax.fill_between(celsius, start, end, color=colour, alpha=0.15, linewidth=0)
        ax.plot(celsius, end, color=colour)
        middle = (start + end) / 2
        along = np.degrees(np.arctan2(middle[9] - middle[5], celsius[9] - celsius[5]))
        slant = {"rotation": along, "rotation_mode": "anchor", "transform_rotates_text": True}
        text = ax.text(celsius[7], middle[7], f"Stage {stage}", ha="center", va="center", size=8)
        text.set(**slant)
    if "hatched" in fit.samples:
        ax.text(celsius[30], limits[-1, 26], "Hatched", fontsize=8)
    ax.set(xlim=celsius[[0, -1]], ylim=(0, None), xlabel="Temperature (°C)", ylabel="Age (hours)")
    ax.set_title(plain(fit.species.name), loc="left", fontsize=10)
    mark_simulated(ax, fit.simulated)
