"""What the biomass depends on: its parameters, and the fecundity line."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from depm_geo._arguments import check_choice, check_number, check_result
from depm_geo._style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    figure_and_axes,
    mark_simulated,
    new_figure,
    thousands,
    tidy,
)
from depm_geo.adults import AdultParameters, FecundityRegression
from depm_geo.biomass import sensitivity, variance_shares
from depm_geo.biomass._equation import LABELS, equation_terms
from depm_geo.biomass._sensitivity import Ranges, biomass_with
from depm_geo.estimate import Z_95, Estimate

_SYMBOLS = dict(zip(LABELS, ("P0", "A", "R", "S", "F′"), strict=True))


def plot_sensitivity(
    *,
    p0: float | Estimate,
    area_km2: float | Estimate,
    adults: AdultParameters | str,
    ranges: Ranges | None = None,
    marks: Mapping[str, float] | None = None,
) -> Figure:
    """Biomass against each parameter in turn, and each one's share of the variance.

    Parameters
    ----------
    p0, area_km2, adults, ranges
        As for `biomass.sensitivity`.
    marks
        Other values to mark, by parameter, such as the P0 of another model.
    """
    table = sensitivity(p0=p0, area_km2=area_km2, adults=adults, ranges=ranges)
    terms, marks = equation_terms(p0, area_km2, adults), marks or {}
    for name, value in marks.items():
        check_number(check_choice("A parameter in marks", name, LABELS), value, above=0)
    figure = new_figure(9.5, 5.6)
    axes = [tidy(ax) for ax in figure.subplots(2, 3).flat]
    top = 0.0
    for ax, name, row in zip(axes, table.index, table.to_dict("records"), strict=False):
        shown = [row["low"], row["high"], row["value"], marks.get(name, row["value"])]
        x = np.linspace(0.9 * min(shown), 1.07 * max(shown), 100)
        inside = np.linspace(row["low"], row["high"], 100)
        ax.plot(x, [biomass_with(terms, name, v) for v in x], color=GREY, linewidth=1)
        curve = [biomass_with(terms, name, v) for v in inside]
        ax.plot(inside, curve, color=BLUE, linewidth=3, label=_range_label(row["basis"]))
        ax.plot(row["value"], biomass_with(terms, name, row["value"]), "o", color=INK)
        if name in marks:
            other = biomass_with(terms, name, marks[name])
            ax.plot(marks[name], other, "D", color=ORANGE, label=f"At {marks[name]:,g}")
        top = max(top, *(biomass_with(terms, name, v) for v in shown))
        ax.set_xlabel(f"{row['label']}, {row['unit']}".rstrip(", "))
        ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(4))
        ax.legend(frameon=False, fontsize=8, loc="best")
    for index, ax in enumerate(axes[:5]):
        ax.set_ylim(0, 1.2 * top)
        ax.yaxis.set_major_formatter(thousands())
        ax.tick_params(labelleft=index % 3 == 0)
        ax.set_ylabel("Spawning biomass (t)" if index % 3 == 0 else "")
    _draw_shares(axes[5], variance_shares(p0=p0, area_km2=area_km2, adults=adults))
    mark_simulated(axes[2], "simulated" in table.columns)
    return figure


def plot_fecundity(regression: FecundityRegression, *, ax: Axes | None = None) -> Figure:
    """Counted batches against gonad-free weight, with the line, its error and the spread."""
    check_result(regression, FecundityRegression, "adults.fecundity_regression")
    figure, ax = figure_and_axes(ax)
    weight = regression.gonad_free_weight_g
    line = regression.predict(np.linspace(weight.min(), weight.max(), 100))
    x, mean = line["gonad_free_weight_g"], line["batch_fecundity"]
    slope = regression.slope  # its interval has Student's t for the samples
    student = (slope.high - slope.value) / slope.se if slope.se > 0 else Z_95
    for half, alpha, label in (
        (Z_95 * line["sd"], 0.1, "95% of females"),
        (student * line["se"], 0.3, "95% interval"),
    ):
        low = np.maximum(mean - half, 0)
        ax.fill_between(x, low, mean + half, color=BLUE, alpha=alpha, linewidth=0, label=label)
    ax.plot(x, mean, color=BLUE, label=f"Line (R² {regression.r_squared:.2f})")
    ax.plot(weight, regression.batch_fecundity, ".", color=INK, label=f"{len(weight):,} females")
    ax.set(xlabel="Gonad-free weight (g)", ylabel="Batch fecundity (eggs)", ylim=(0, None))
    ax.yaxis.set_major_formatter(thousands())
    ax.legend(frameon=False, loc="upper left", reverse=True)
    mark_simulated(ax, regression.simulated)
    return figure


def _range_label(basis: str) -> str:
    return "Chosen range" if basis == "given" else basis


def _draw_shares(ax: Axes, shares: pd.DataFrame) -> None:
    bars = ax.barh(list(shares.index.map(_SYMBOLS)), shares["share"].fillna(0), color=BLUE)
    labels = [
        "taken as exact" if cv == 0 else "not known" if np.isnan(share) else f"{share:.1%}"
        for cv, share in zip(shares["cv"], shares["share"], strict=True)
    ]
    ax.bar_label(bars, labels, padding=3, fontsize=9)
    ax.set(xlim=(0, 1.25), xticks=[0, 0.5, 1], xlabel="Share of the variance")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.invert_yaxis()
    ax.grid(visible=False, axis="y")
