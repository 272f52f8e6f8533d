"""Figures of simulated surveys against their truth."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from depm_geo._style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SERIES,
    mark_simulated,
    new_figure,
    plain,
    thousands,
    tidy,
)
from depm_geo.simulation import DesignEvaluation, Ensemble
from depm_geo.simulation._evaluation import BIOMASS_FIRST, NO_COVERAGE, QUANTITIES

_MARKERS = "osD^vP*X"
_SCORES = {
    "bias": ("Bias", 0.0),
    "cv": ("CV", None),
    "coverage": ("Coverage of 95% interval", 0.95),
}


def plot_ensemble(ensemble: Ensemble) -> Figure:
    """Each model's estimates of P0, the hours that were sampled, and the catch by age."""
    data = ensemble.data
    figure = new_figure(9.5, 6.4)
    (estimates, hours), (chance, size) = (map(tidy, row) for row in figure.subplots(2, 2))
    _draw_estimates(estimates, data)

    tows = data["tows_by_hour"].mean("survey")
    hours.bar(tows["hour"], tows, width=0.9, align="edge", color=BLUE)
    hours.axhline(float(tows.mean()), color=INK, linestyle="--", linewidth=1)
    hours.set(xlabel="Hour of the day", ylabel="Tows in a survey", xticks=range(0, 25, 4))
    hours.set_title("When tows are made", loc="left", fontsize=10)
    mark_simulated(hours)

    total = data[["tows_by_age", "catches_by_age", "eggs_by_age"]].sum("survey")
    total = total.where(total > 0)
    for ax, values, title, label in (
        (chance, total.catches_by_age / total.tows_by_age, "How often", "Tows that catch any"),
        (size, total.eggs_by_age / total.catches_by_age, "How many", "Eggs in such a tow"),
    ):
        ax.plot(values["age_h"], values, "o-", color=ORANGE, markersize=4)
        ax.set(xlabel="Age by the clock (hours)", ylabel=label, xlim=0, ylim=0)
        ax.set_title(f"{title} eggs of each age are caught", loc="left", fontsize=10)
    chance.set_ylim(0, 1.03)
    chance.yaxis.set_major_formatter(_as_percent)
    return figure


def plot_design_evaluation(evaluation: DesignEvaluation) -> Figure:
    """The error of the biomass, and of its spawning area and P0, against ship days."""
    table = evaluation.table
    colours = {name: SERIES[n % len(SERIES)] for n, name in enumerate(table["design"].unique())}
    markers = {name: _MARKERS[n % len(_MARKERS)] for n, name in enumerate(table["tow"].unique())}
    figure = new_figure(9.5, 7.0)
    axes = figure.subplots(3, 3, sharex=True, sharey="row")
    for column, quantity in zip(axes.T, BIOMASS_FIRST, strict=True):
        if quantity != "biomass":
            column[-1].set_axis_off()
            column = column[:-1]
        column[0].set_title(QUANTITIES[quantity][0], loc="left", fontsize=10)
        column[-1].set_xlabel("Ship days")
        column[-1].tick_params(labelbottom=True)
        for ax, (name, (_, ideal)) in zip(column, _SCORES.items(), strict=False):
            tidy(ax).yaxis.set_major_formatter(_as_percent)
            if ideal is not None:
                ax.axhline(ideal, color=INK, linestyle="--", linewidth=1)
            for tow, rows in table[table["quantity"] == quantity].groupby("tow", sort=False):
                rows = rows.sort_values("ship_days")
                ax.plot(rows["ship_days"], rows[name], color="#BBBBBB", linewidth=1)
                shades = [colours[design] for design in rows["design"]]
                ax.scatter(rows["ship_days"], rows[name], c=shades, marker=markers[tow], zorder=3)
    for ax, (label, _) in zip(axes[:, 0], _SCORES.values(), strict=True):
        ax.set_ylabel(label)
    axes[0, 0].set_xlim(0, 1.12 * table["ship_days"].max())
    axes[1, 0].set_ylim(0, 1.1 * axes[1, 0].get_ylim()[1])
    axes[2, 0].set_ylim(-0.04, 1.04)
    words = ("Judge a design by the biomass.", evaluation._area_bias(), NO_COVERAGE)
    text = "\n\n".join(textwrap.fill(each, 80) for each in words)
    note = axes[2, 1].text(0, 0.95, text, transform=axes[2, 1].transAxes, va="top", fontsize=9.5)
    note.set_in_layout(False)
    mark_simulated(axes[0, -1])
    keys = [(plain(name), colour, "o") for name, colour in colours.items()]
    keys += [(f"{plain(name)} tow", GREY, marker) for name, marker in markers.items()]
    handles = [Line2D([], [], color=c, marker=m, linestyle="") for _, c, m in keys]
    labels = [label for label, _, _ in keys]
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _as_percent(fraction: float, _: object) -> str:
    return f"{round(100 * fraction, 6) + 0:,g}%".replace("-", "−")


def _draw_estimates(ax: Axes, data: xr.Dataset) -> None:
    labels = []
    for row, model in enumerate(data["model"].to_numpy()):
        p0 = data["p0"].sel(model=model).to_numpy()
        fitted = p0[np.isfinite(p0)]
        failed = len(p0) - len(fitted)
        labels.append(f"{model}\n({failed:,} failed)" if failed else model)
        if len(fitted):
            low, lower, median, upper, high = np.percentile(fitted, [2.5, 25, 50, 75, 97.5])
            ax.hlines([row, row], [low, lower], [high, upper], color=BLUE, linewidth=[1.2, 7])
            ax.plot(median, row, "|", color="white", markersize=7, markeredgewidth=2)
    ax.axvline(float(data["true_p0"]), color=INK, linestyle="--", linewidth=1, label="Truth")
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.5, -0.8), xlim=0, xlabel="Estimated P0 (eggs/m²/day)")
    ax.xaxis.set_major_formatter(thousands())
    ax.set_title("The middle 50% and 95% of surveys", loc="left", fontsize=10)
    ax.legend(loc="upper right", frameon=False, fontsize=9)
