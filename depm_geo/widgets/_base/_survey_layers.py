"""A survey on the map: cells by presence or density, and stations sized by their eggs."""

from collections.abc import Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from depm_geo._style import DENSITY_COLOURMAP, EMPTY_CELL, GREY, INK, ORANGE
from depm_geo._types import Flags, Floats, Indices
from depm_geo.widgets._base._layers import Style
from depm_geo.widgets._base._map import BaseMap
from depm_geo.widgets._base._markup import legend

_NO_EGGS, _NO_DENSITY = "#5E7A90", "#BDBDBD"
_RADII = (1.8, 2.6, 3.6, 5.0)


class SurveyLayers:
    """Cells and stations. Each `show_` method sends only what changed, and returns its key."""

    def __init__(self, base: BaseMap) -> None:
        self._cells = base.shapes("cells", color="#FFFFFF", weight=0.5, className="depm-cell")
        self._stations = base.shapes("stations", className="depm-tow")
        self._breaks: dict[str, Floats] = {}

    def show_cells(
        self, cells: gpd.GeoDataFrame, *, density: ArrayLike | None = None, title: str = "Eggs/m²"
    ) -> str:
        """Colour cells by `positive`, or by a density for each row, in the units of `title`."""
        positive = cells["positive"].to_numpy(dtype=bool)
        if density is None:
            title, classes = "Cells", positive.astype(int)
            entries = [(EMPTY_CELL, "No eggs"), (ORANGE, "Eggs: spawning area")]
        else:
            classes, entries = self._classes(positive, np.asarray(density, dtype=float), title)
        # Tows at one position share a polygon: let the fullest be the one that shows.
        order = np.argsort(classes, kind="stable")
        styles = [{"fillColor": colour, "fillOpacity": 0.9} for colour, _ in entries]
        self._cells.show(
            cells.geometry.to_numpy()[order], [styles[c] for c in classes[order].tolist()]
        )
        return legend(title, [("box", colour, label) for colour, label in entries if label][::-1])

    def hide_cells(self) -> None:
        """Clear the cells, so that what lies under them shows."""
        self._cells.show(None)

    def show_stations(self, points: ArrayLike, eggs: ArrayLike, *, scale: float = 1.0) -> str:
        """Show tows as dots sized by their eggs; NaN is a tow with no count."""
        counts = np.asarray(eggs, dtype=float)
        looks: list[Style] = [
            {"radius": 2.4 * scale, "color": GREY, "weight": 1, "fill": False},
            {"radius": 1.1 * scale, "stroke": False, "fillColor": _NO_EGGS, "fillOpacity": 1},
            *(_dot(radius * scale) for radius in _RADII),
        ]
        classes = np.where(counts > 0, 2 + np.digitize(counts, [10, 100, 1000]), 1)
        classes[np.isnan(counts)] = 0
        self._stations.show(points, [looks[c] for c in classes.tolist()])
        labels = ("No count", "0", "under 10", "10 to 99", "100 to 999", "1,000 or more")
        marks = ("ring", "dot0", "dot1", "dot2", "dot3", "dot4")
        colours = (GREY, _NO_EGGS, *[INK] * 4)
        used = np.unique(classes)[::-1]
        return legend("Eggs in tow", [(marks[c], colours[c], labels[c]) for c in used])

    def _classes(
        self, positive: Flags, density: Floats, title: str
    ) -> tuple[Indices, list[tuple[str, str]]]:
        known = positive & (density >= 0)  # eggs of stages that P0 leaves out produce nothing
        if title not in self._breaks and known.any():
            # Kept from the first showing, so that an edit never recolours distant cells.
            self._breaks[title] = _round_breaks(density[known])
        breaks = self._breaks.get(title, np.array([1.0]))
        colours = colormaps[DENSITY_COLOURMAP](np.linspace(0.2, 0.85, len(breaks) + 1))
        unknown = "Eggs, amount unknown" if (positive & ~known).any() else ""
        entries = [(EMPTY_CELL, "0"), (_NO_DENSITY, unknown)]
        entries += zip(map(to_hex, colours), _ranges(breaks.tolist()), strict=True)
        return np.where(known, 2 + np.digitize(density, breaks), positive.astype(int)), entries


def _dot(radius: float) -> Style:
    return {"radius": radius, "color": "#FFF", "weight": 0.5, "fillColor": INK, "fillOpacity": 0.85}


def _round_breaks(values: Floats) -> Floats:
    """Up to four breaks of the form 1, 3, 10, 30, among the values."""
    steps = np.outer(10.0 ** np.arange(-4, 8), [1, 3]).ravel()
    low, high = np.quantile(values, [0.05, 0.97])
    inside = steps[(steps > low) & (steps <= high)]
    if len(inside) > 4:
        inside = inside[::-2][::-1][-4:] if len(inside) > 5 else inside[1:]
    return inside if len(inside) else steps[steps <= max(high, steps[0])][-1:]


def _ranges(breaks: Sequence[float]) -> list[str]:
    texts = [f"{value:,.10g}" for value in breaks]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    return [f"under {texts[0]}", *between, f"{texts[-1]} or more"]
