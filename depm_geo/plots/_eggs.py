"""Figures of egg densities, ages and the models fitted to them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from depm_geo._survey import is_simulated
from depm_geo.eggs import EggProduction
from depm_geo.eggs._fit import MODEL_LABELS
from depm_geo.eggs._sample import require_cohorts
from depm_geo.eggs._tows import TOW_MODELS
from depm_geo.estimate import format_number
from depm_geo.plots._style import BLUE, GREY, RED, figure_and_axes, mark_simulated, thousands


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
    by_tow = fit is not None and fit.model in TOW_MODELS
    dots = {"linestyle": "", "marker": "o", "markersize": 4, "alpha": 0.45}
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
            f"{MODEL_LABELS[fit.model]}: P0 = {format_number(fit.p0.value)}, "
            f"z = {format_number(fit.z.value)}"
        )
        ax.plot(ages, fit.predict(ages), color=RED, linewidth=2, label=label)
        ax.plot([0, 0], [fit.p0.low, fit.p0.high], color=RED, linewidth=5, alpha=0.4)
        top = np.nanmax([top, fit.p0.value, fit.p0.high])
    _density_axis(ax, np.percentile(density[held], 2) if held.any() else 1.0, top or 1.0)
    ax.set_xlim(-0.03 * oldest, oldest)
    ax.set_xlabel("Age (days)")
    ax.set_ylabel("Eggs/m² per day of age" if by_tow else "Density (eggs/m²)")
    ax.legend(loc="upper right", frameon=False, fontsize=8.5)
    if is_simulated(cohorts) or (fit is not None and fit.simulated):
        mark_simulated(ax)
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
