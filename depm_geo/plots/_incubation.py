"""The figure of an incubation experiment and its fit."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from depm_geo._style import mark_simulated, new_figure, plain, tidy
from depm_geo._types import Floats
from depm_geo.eggs import IncubationFit
from depm_geo.eggs._incubation import eggs_past
from depm_geo.errors import DepmError

_MOST_PANELS = 6
_SAME_TANK_C = 0.5


def plot_incubation(fit: IncubationFit) -> Figure:
    """The share of eggs that have left each stage, counted and fitted, and the stages' ends.

    Up to six of the experiment's temperatures get a panel, from the coldest to the warmest.
    """
    if not isinstance(fit, IncubationFit):
        raise DepmError("This needs what eggs.fit_incubation returns.")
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
        ax.text(celsius[7], middle[7], f"Stage {stage}", ha="center", va="center", size=8).set(
            **slant
        )
    if "hatched" in fit.samples:
        ax.text(celsius[30], limits[-1, 26], "Hatched", fontsize=8)
    ax.set(xlim=celsius[[0, -1]], ylim=(0, None), xlabel="Temperature (°C)", ylabel="Age (hours)")
    ax.set_title(plain(fit.species.name), loc="left", fontsize=10)
    if fit.simulated:
        mark_simulated(ax)
