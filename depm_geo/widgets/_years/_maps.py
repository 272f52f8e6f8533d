"""The map of each survey, of two side by side, or of their difference."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

import anywidget
import ipywidgets as w
import numpy as np
import shapely
import traitlets

from depm_geo._style import BLUE, INK, RED
from depm_geo._types import Indices
from depm_geo.spatial._area_history import cells_of
from depm_geo.widgets._base import BaseMap, Page, column, legend, offer, row, tool_buttons, visible
from depm_geo.widgets._base._layers import Style

if TYPE_CHECKING:
    import xarray as xr

SEEN, FILLED = "#7A2E04", "#E69F00"
ONE, BOTH, DIFFERENCE = "One survey", "Side by side", "Difference"
_CLEAR_CHANGE = 0.25  # in the chance of eggs

# The colour and the words of each class of cell.
_Classes = Sequence[tuple[str, str]]
_SEEN: _Classes = (("#B4CFE4", "No eggs"), ("#A9826F", "Eggs in part"), (SEEN, "Eggs"))
_CHANCES: _Classes = (
    ("#FFFFFF", "under 25%"),
    ("#FAE8BF", "25 to 50%"),
    ("#F3C766", "50 to 75%"),
    (FILLED, "75% or more"),
)
_CHANGES: _Classes = ((BLUE, "Eggs lost"), ("#D5D9DC", "Much the same"), (RED, "Eggs gained"))
_LIKELY: _Classes = (
    ("#B3D9F0", "Less likely"),
    ("#FFFFFF", "Much the same"),
    ("#F7C9A3", "More likely"),
)


class Steps(anywidget.AnyWidget):
    """Markup whose parts are numbered by `data-step`, and follow a slider within the browser."""

    _esm = files(__package__).joinpath("steps.js").read_text("utf-8")
    slider_id = traitlets.Unicode().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)

    def __init__(self, slider: w.SelectionSlider) -> None:
        super().__init__(slider_id=slider.model_id)

    def show_one_of(self, parts: Sequence[str]) -> None:
        """Show only the markup for the slider's step."""
        self.add_class("depm-steps-shown")
        self.value = "".join(f'<div data-step="{n}">{part}</div>' for n, part in enumerate(parts))


class _Map:
    """The browser is sent every survey's colours once, so a step of the slider sends nothing."""

    def __init__(self, areas: "xr.Dataset", slider: w.SelectionSlider) -> None:
        self._outline = cells_of(areas).geometry.to_numpy()
        self.base = BaseMap(self._outline, slider=slider)
        self.cells = self.base.shapes("cells", fillOpacity=0.92, className="depm-cell")
        self._centres = self.base.shapes("top", radius=5.5, color="#FFF", weight=2, fillColor=INK)
        self._name = Steps(slider).add_class("depm-year-name")
        self.widget = column(self.base.widget, self._name, kind="year-map")

    def show(self, areas: "xr.Dataset", since: int | None = None) -> str:
        """Each survey, or its difference from the survey numbered `since`. Returns the key."""
        chance, towed = areas["chance"].to_numpy(), areas["towed"].to_numpy().astype(bool)
        names = [str(each) for each in areas["survey"].to_numpy()]
        if since is None:
            seen, filled = _SEEN, _CHANCES
            titles = "Seen", "Filled in: chance of eggs"
            of_seen = (chance > 0).astype(int) + (chance >= 1)
            of_filled = np.digitize(chance, [0.25, 0.5, 0.75])
        else:
            seen, filled = _CHANGES, _LIKELY
            titles = "Seen in both", "Filled in, in either"
            of_seen = of_filled = np.digitize(
                chance - chance[since], [-_CLEAR_CHANGE, _CLEAR_CHANGE]
            )
            towed = towed & towed[since]
            names = [f"From {names[since]} to {name}" for name in names]
        classes = np.where(towed, of_seen, len(seen) + of_filled)
        keys = [_key(titles[0], "box", seen, classes[towed])]
        if not towed.all():
            keys.append(_key(titles[1], "patch", filled, np.arange(len(filled))))
        with self.base.together():
            self._show_cells(areas, classes, seen, filled)
            if self._show_centres(areas):
                keys.append(legend("", [("dot4", INK, "Centre of the eggs")]))
        self._name.show_one_of([escape(name) for name in names])
        return "".join(keys)

    def _show_cells(
        self, areas: "xr.Dataset", classes: Indices, seen: _Classes, filled: _Classes
    ) -> None:
        shapes = cells_of(areas).geometry.to_numpy()
        if not shapely.box(*shapely.total_bounds(shapes)).equals(
            shapely.box(*shapely.total_bounds(self._outline))
        ):
            self._outline = shapes
            self.base.fit(shapes)
        solid: Style = {"color": "#FFF", "weight": 0.5, "dashArray": None}
        dashed: Style = {"color": "#444", "weight": 0.8, "dashArray": "2 3"}
        styles = [{"fillColor": colour, **solid} for colour, _ in seen]
        styles += [{"fillColor": colour, **dashed} for colour, _ in filled]
        self.cells.show(shapes)
        self.cells.show_frames(styles, classes)

    def _show_centres(self, areas: "xr.Dataset") -> bool:
        if "centre_lon" not in areas:
            self._centres.show(None)
            return False
        lon, lat = areas["centre_lon"].to_numpy(), areas["centre_lat"].to_numpy()
        self._centres.show(np.where(np.isnan(lon + lat), None, shapely.points(lon, lat)))
        styles = [{"opacity": shown, "fillOpacity": shown} for shown in (0, 1)]
        self._centres.show_frames(styles, np.eye(len(lon), dtype=int))
        return True


def _key(title: str, mark: str, classes: _Classes, used: Indices) -> str:
    return legend(title, [(mark, classes[n][0], classes[n][1]) for n in np.unique(used)[::-1]])


class Maps:
    """`slider` chooses the survey, and `other` the one that it is compared with."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._areas: xr.Dataset | None = None
        self.maps: list[_Map] = []
        self.slider = w.SelectionSlider(description="Survey", options=[""])
        self.other = w.SelectionSlider(description="Compared with", options=[""])
        self.other.observe(page.guard(lambda _: self._follow_other()), "index")
        ways = {name: name for name in (ONE, BOTH, DIFFERENCE)}
        self.way = tool_buttons(ways, page.guard(lambda _: self._draw()))
        self.other_figures = Steps(self.other)
        self.widget = row(kind="year-maps")
        self.key = w.HTML(_dom_classes=["depm-year-key"])  # under the maps, so as to hide no cell
        self.sliders = row(self.slider, self.other, kind="sliders")

    def show(self, areas: "xr.Dataset") -> None:
        """Stay on the same surveys if they are still there, or else start on the last."""
        self._areas, labels = areas, areas["survey"].to_numpy().tolist()
        with self._page.quietly():
            for slider, start in ((self.slider, labels[-1]), (self.other, labels[0])):
                value = slider.value if slider.value in labels else start
                offer(slider, {str(label): label for label in labels}, value)
        self._draw()

    def _follow_other(self) -> None:
        if self.way.value == DIFFERENCE:
            self._draw()

    def _draw(self) -> None:
        if (areas := self._areas) is None:
            return
        way = self.way.value
        count = 2 if way == BOTH else 1
        self.maps += [
            _Map(areas, each) for each in (self.slider, self.other)[len(self.maps) : count]
        ]
        for each in self.maps[:count]:
            self.key.value = each.show(areas, self.other.index if way == DIFFERENCE else None)
        self.widget.children = [each.widget for each in self.maps]
        for number, each in enumerate(self.maps):
            visible(each.widget, number < count)
        visible(self.other, way != ONE)
        visible(self.other_figures, way != ONE)
