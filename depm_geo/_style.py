"""The look that every figure and widget shares."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from depm_geo._survey import SIMULATED_LABEL

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, YELLOW, INK = "#56B4E9", "#CC79A7", "#F0E442", "#222222"
SERIES = (BLUE, ORANGE, GREEN, RED, SKY, PINK, INK, YELLOW)
GREY, LAND, COAST, SEA, EMPTY_CELL = "#777777", "#E3DFD3", "#8C8778", "#F4F8FB", "#D9E6F0"
DENSITY_COLOURMAP = "YlOrBr"


class NotebookFigure(Figure):
    """A figure that shows in a notebook without pyplot, so no window or global state is needed."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def new_figure(width: float = 7.0, height: float = 4.2) -> Figure:
    """An empty figure, sized in inches."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def figure_and_axes(
    ax: Axes | None, width: float = 7.0, height: float = 4.2
) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or new ones."""
    ax = ax or tidy(new_figure(width, height).add_subplot())
    figure: Any = ax.figure
    return figure.figure, ax


def tidy(ax: Axes) -> Axes:
    """Drop the box, and keep a light grid behind the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#EBEBEB", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def thousands() -> FuncFormatter:
    """Tick labels such as 250,000."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


def plain(text: object) -> str:
    """A user's text, kept from being read as Matplotlib's maths."""
    return str(text).replace("$", r"\$")


def mark_simulated(ax: Axes, simulated: bool = True) -> None:
    """Say on the figure that its data are simulated, if they are."""
    if simulated:
        ax.set_title(SIMULATED_LABEL, loc="right", fontsize=9, color=RED, fontweight="bold")
