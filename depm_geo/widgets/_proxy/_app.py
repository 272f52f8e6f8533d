"""The proxy widget: its state, controls and map."""

from typing import TYPE_CHECKING, Any

import ipywidgets as w
import pandas as pd
import shapely

from depm_geo._arguments import check_number
from depm_geo.biomass import (
    StockExtrapolation,
    area_proxy,
    extrapolate_stock,
    unsurveyed_water,
)
from depm_geo.datasets import southern_stock
from depm_geo.errors import DepmError, InputWarning, collect_warnings, warn
from depm_geo.estimate import Z_95, Estimate
from depm_geo.plots._style import GREY, RED
from depm_geo.spatial._coastline import as_polygon
from depm_geo.widgets._base import (
    BaseMap,
    Drawing,
    Page,
    button,
    choice,
    legend,
    note,
    row,
    tool_buttons,
)
from depm_geo.widgets._proxy._panel import chart_html, totals_html

if TYPE_CHECKING:
    import xarray as xr

# The 2019 survey east of 146°30′E, from Ward et al. (2022).
_MEASURED_T = Estimate(184_721, (283_158 - 86_282) / (2 * Z_95), 86_282, 283_158, unit="t")
_MEASURED_KM2, _SURVEYED_KM2, _WESTERN_LIMIT = 41_017, 68_295, 146.5
_EAST = shapely.box(_WESTERN_LIMIT, -55, 170, -25)
_VIEW = shapely.box(140.6, -42.4, 148.8, -37.6)

_MODELS = {
    "Spread grows with area": "proportional",
    "Through the origin": "origin",
    "With an intercept": "intercept",
}
_HINTS = {
    "draw": "Click the corners of unsurveyed water, then the first corner again to finish.",
    "reshape": "Drag a corner to reshape the outline.",
    "pan": "Drag to move the map, and scroll to zoom.",
}


class ProxyExplorer:
    """The widget that `explore_proxy` returns.

    Attributes
    ----------
    stock
        The figures shown, as from `biomass.extrapolate_stock`.
    proxy
        The regression in use.
    outline
        All that is drawn, as a shapely geometry in longitude and latitude, or None.
    share
        The fraction of the drawn water that holds eggs.
    widget
        The ipywidget, for a layout of your own.
    """

    stock: StockExtrapolation

    def __init__(self, series: "xr.Dataset | pd.DataFrame") -> None:
        self.proxy, self._series = area_proxy(series), series
        self.outline: Any = None
        self.share = round(_MEASURED_KM2 / _SURVEYED_KM2, 2)
        self._water_km2 = self._land_km2 = 0.0
        self._history: list[Any] = []
        self._page = Page()
        self._draw_map()
        self._lay_out()
        self.widget = self._page.widget
        self._update()
        self._use_tool("draw")

    def draw(self, outline: Any) -> None:
        """Add a polygon, as the mouse does: a shapely geometry, a GeoDataFrame or a GIS file."""
        added = as_polygon(outline)
        self._replace(added if self.outline is None else self.outline.union(added))
        if self._tools.value == "reshape":
            self._use_tool("reshape")

    def set_share(self, share: float) -> None:
        """Set the fraction of the drawn water that holds eggs, from 0 to 1."""
        self.share = check_number("share (0.6 for 60%)", share, least=0, most=1)
        with self._page.quietly():
            self._slider.value = 100 * self.share
        self._update()

    def close(self) -> None:
        """Remove the widget from the page."""
        self._page.close()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {**self.widget._repr_mimebundle_(**options), "text/plain": repr(self.stock)}

    def _draw_map(self) -> None:
        self._base = base = BaseMap(_VIEW)
        east = base.shapes("surface", color=GREY, weight=1.2, fillColor=GREY, fillOpacity=0.18)
        east.show(_EAST)
        self._water = base.shapes("cells", color=RED, weight=1.2, fillColor=RED, fillOpacity=0.3)
        entries = [
            ("box", "#EBCAAF", "Unsurveyed water that you drew"),
            ("box", "#D5D9DB", "East of 146°30′E: measured in 2019"),
        ]
        base.show_legend(legend("", entries))
        self._pen = Drawing(base, self._page)

    def _lay_out(self) -> None:
        guard = self._page.guard
        self._tools = tool_buttons(
            {"Draw": "draw", "Reshape": "reshape", "Pan": "pan"}, guard(self._use_tool)
        )
        self._undo = button("Undo", guard(self._step_back))
        self._clear = button("Clear", guard(self._start_again))
        models = choice("Regression", _MODELS, guard(self._use_model))
        models.add_class("depm-push").add_class("depm-snug")
        # In percent: on a slider of fractions, a typed "30%" is read as 30 and cut to 100%.
        self._slider = w.FloatSlider(
            100 * self.share, max=100, step=1, description="Holds eggs, %", readout_format=".0f"
        )
        self._slider.observe(guard(lambda change: self.set_share(change.new / 100)), "value")
        self._totals, self._chart = w.HTML(), w.HTML()
        self._page.lay_out(
            toolbar=[self._tools, self._undo, self._clear, models],
            main=self._base.widget,
            side=[self._totals, row(self._slider), self._chart],
        )

    def _use_tool(self, tool: str) -> None:
        self._page.hint(_HINTS[tool])
        if tool == "draw":
            self._pen.draw(self.draw)
        elif tool == "reshape" and self.outline is not None:
            self._pen.reshape(self.outline, self._replace)
        else:
            self._pen.stop()
            if tool == "reshape":
                self._page.hint("There is nothing to reshape yet. Choose Draw.")

    def _use_model(self, model: str) -> None:
        self.proxy = area_proxy(self._series, model=model)
        self._update()

    def _step_back(self) -> None:
        self._show(self._history.pop())
        self._use_tool(self._tools.value)

    def _start_again(self) -> None:
        self._replace(None)
        self._use_tool(self._tools.value)

    def _replace(self, outline: Any) -> None:
        before = self.outline
        self._show(outline)
        self._history.append(before)
        self._undo.disabled = False

    def _show(self, outline: Any) -> None:
        shape, water_km2, land_km2 = None, 0.0, 0.0
        if outline is not None:
            water = unsurveyed_water(outline, surveyed=_EAST).iloc[0]
            shape, water_km2, land_km2 = water["geometry"], water["area_km2"], water["land_km2"]
            if not water_km2 > 0:
                raise DepmError("That outline holds no water west of 146°30′E, so was not used.")
            if water["surveyed_km2"] >= 1:
                finding = f"{water['surveyed_km2']:,.0f} km² east of 146°30′E is not counted."
                warn(InputWarning(finding, "The 2019 survey measured the stock there."))
        self.outline, self._water_km2, self._land_km2 = outline, water_km2, land_km2
        self._water.show(shape)
        self._update()

    def _update(self) -> None:
        with collect_warnings() as found:
            self.stock = extrapolate_stock(
                measured_t=_MEASURED_T,
                measured_area_km2=_MEASURED_KM2,
                unsurveyed_area_km2=self.share * self._water_km2,
                proxy=self.proxy,
            )
        cautions = [str(warning) for warning in found]
        if self.proxy.circular:
            cautions.append("The series is area times a constant, so its line proves nothing.")
        notes = "".join(note(text, "warning") for text in cautions) or note(
            "Black is the measured east, and red the total. Blue is the surveys behind the line, "
            "with the 95% range of one survey. The slider starts at the east's own share."
        )
        self._totals.value = totals_html(self.stock, self._water_km2, self._land_km2)
        self._chart.value = chart_html(self.proxy, self.stock) + notes
        self._undo.disabled, self._clear.disabled = not self._history, self.outline is None


def explore_proxy(series: "xr.Dataset | pd.DataFrame | None" = None) -> ProxyExplorer:
    """Draw unsurveyed water in Bass Strait, and see what it adds to the south-eastern stock.

    The measured part is the 2019 survey east of 146°30′E (Ward et al. 2022). The water drawn,
    less land and times the share that holds eggs, goes through `area_proxy`.

    Parameters
    ----------
    series
        The surveys behind the regression, as for `area_proxy`. By default, South Australia's.
    """
    return ProxyExplorer(southern_stock() if series is None else series)
