"""The trade-off between catch and risk in a closed-loop test."""

from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from depm_geo._arguments import check_choice
from depm_geo._style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    mark_simulated,
    new_figure,
    plain,
    thousands,
    tidy,
)
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95
from depm_geo.stock import ClosedLoop
from depm_geo.stock._closed_loop import ESTIMATORS, interval_label

_COLOURS = {"area": RED, "annual": BLUE, "partial": GREEN, "perfect": GREY}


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
    if not isinstance(loop, ClosedLoop):
        raise DepmError("This needs what stock.closed_loop returns.")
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
