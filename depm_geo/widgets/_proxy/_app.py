"""The proxy widget: its controls and map."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import shapely
import traitlets

from depm_geo._editing._drawn_water import PROXY_FILE, DrawnWater, starting_water
from depm_geo._files import PathLike
from depm_geo._projection import polygons_only
from depm_geo._style import GREEN, GREY, RED
from depm_geo.biomass import AreaProxy, MeasuredStock, StockExtrapolation
from depm_geo.biomass._proxy import ProxyModel
from depm_geo.biomass._proxy_years import proxy_table
from depm_geo.biomass._unsurveyed import Range, share_ends
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.spatial._area_history import is_area_series
from depm_geo.spatial._land import as_polygon
from depm_geo.widgets._base import (
    BaseMap,
    Drawing,
    Page,
    Slider,
    button,
    choice,
    legend,
    row,
    text_box,
    tool_buttons,
    typed_number,
    upload_button,
)
from depm_geo.widgets._proxy._panel import chart_html, notes_html, totals_html
from depm_geo.widgets._years._app import YearsExplorer
from depm_geo.widgets._years._view import MODELS

if TYPE_CHECKING:
    import xarray as xr

    from depm_geo.assessment import Assessment
    from depm_geo.io._sources._source import Source

_HINTS = {
    "draw": "Click the corners of unsurveyed water, then the first corner again to finish.",
    "reshape": "Drag a corner to reshape the outline.",
    "pan": "Drag to move the map, and scroll to zoom.",
}
_SHARE = "Holds eggs, %"
_ENDS = ("Low, %", "High, %")
_CSS = """.depm-proxy-chart .depm-chart { max-width: 400px; }
.depm-proxy-range > * { flex: 1 1 0; min-width: 0; }"""


class _Percent(Slider):
    """A slider that refuses a number outside 0 to 100, where others stretch to hold it."""

    def __init__(self, page: Page, action: Callable[[float], object], value: float) -> None:
        self._say = page.say
        super().__init__(_SHARE, 0, 100, 1, page.guard(action), value=value)

    @traitlets.validate("value")
    def _within(self, proposal: Any) -> float:
        if 0 <= proposal.value <= 100:
            return proposal.value
        self._say(f"“{_SHARE}” must be from 0 to 100, not {proposal.value:g}.", "error")
        return self.value


class ProxyExplorer:
    """The widget that `explore_proxy` returns, and takes the same arguments.

    Attributes
    ----------
    widget
        The ipywidget, for a layout of your own.
    """

    def __init__(
        self,
        series: Any = None,
        *,
        survey: Any = None,
        land: Any = ...,
        model: ProxyModel | None = None,
        saved: Any = None,
        history: Any = ...,
    ) -> None:
        self._state = starting_water(
            series, survey, land=land, model=model, saved=saved, history=history
        )
        self._state.figures  # noqa: B018 - refuse a bad series before any widget is made
        self._history: list[DrawnWater] = []
        self._watchers: list[Callable[[], object]] = []
        labels = {value: label for label, value in MODELS.items()}
        self._page = Page(css=_CSS, controls={"area_proxy.model": ("Regression", labels)})
        self._draw_map()
        self._lay_out()
        self.widget = self._page.widget
        self._show_survey()
        self._show()
        self._use_tool("draw")

    @property
    def stock(self) -> StockExtrapolation:
        """The figures shown, as from `biomass.extrapolate_stock`."""
        return self._state.figures[1]

    @property
    def proxy(self) -> AreaProxy:
        """The regression in use."""
        return self._state.figures[0]

    @property
    def outline(self) -> Any:
        """All that is drawn, as a shapely geometry in longitude and latitude, or None."""
        return self._state.outline

    @property
    def share(self) -> Range:
        """The fraction that is assumed to hold eggs, or its low and high ends."""
        return self._state.share

    def draw(self, outline: Any) -> None:
        """Add a polygon, as the mouse does: a shapely geometry, a GeoDataFrame or a GIS file."""
        added = as_polygon(outline)
        self._redraw(added if self.outline is None else self.outline.union(added))
        if self._tools.value == "reshape":
            self._use_tool("reshape")

    def set_share(self, share: Range) -> None:
        """Assume a fraction with eggs, from 0 to 1, or a range as in ``(0.2, 0.6)``."""
        self._change(replace(self._state, share=share))

    def to_dict(self) -> dict[str, Any]:
        """The survey, series, outline and choices, as plain JSON values."""
        return self._state.to_dict()

    def save(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write `to_dict` as a JSON file, which ``explore_proxy(saved=path)`` opens."""
        return self._state.save(path, overwrite)

    def export(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the figures to a .csv file, or the drawn water to a .geojson file."""
        return self._state.export(path, overwrite)

    def close(self) -> None:
        """Remove the widget from the page."""
        self._page.close()

    def _watch(self, action: Callable[[], object]) -> None:
        """Call `action` after each change."""
        self._watchers.append(action)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {**self.widget._repr_mimebundle_(**options), "text/plain": repr(self.stock)}

    def _draw_map(self) -> None:
        self._base = base = BaseMap(_view(self._state))
        look: dict[str, Any] = {"weight": 1.2, "fillOpacity": 0.25}
        self._surveyed = base.shapes("surface", color=GREY, fillColor=GREY, **look)
        self._towed = base.shapes("surface", color=GREEN, weight=2, dashArray="4 4", fill=False)
        self._water = base.shapes("cells", **look)
        self._pen = Drawing(base, self._page)

    def _lay_out(self) -> None:
        page, guard = self._page, self._page.guard
        self._tools = tool_buttons(
            {"Draw": "draw", "Reshape": "reshape", "Pan": "pan"}, guard(self._use_tool)
        )
        self._undo = button("Undo", guard(self._step_back))
        self._clear = button("Clear", guard(self._start_again))
        self._series = upload_button("Load series", page, self._use_series)
        self._open = upload_button("Open", page, self._reopen, accept=".json")
        save = button("Save", guard(lambda: page.download_file("proxy.json", self.save)))
        export = button("Export", guard(lambda: page.download_file("proxy.csv", self._export_all)))
        self._series.add_class("depm-push")
        self._files = [self._series, self._open, save]
        self._models = choice("Regression", MODELS, guard(self._use_model))
        self._slider = _Percent(page, lambda share: self.set_share(share / 100), 0)
        self._ends = [text_box(label, guard(partial(self._use_end, label))) for label in _ENDS]
        ends = row(*self._ends).add_class("depm-proxy-range")
        self._totals, self._chart = w.HTML(), w.HTML(_dom_classes=["depm-proxy-chart"])
        page.lay_out(
            toolbar=[self._tools, self._undo, self._clear, *self._files, export],
            main=self._base.widget,
            side=[self._totals, self._slider, ends, row(self._models), self._chart],
        )

    def _use_tool(self, tool: str) -> None:
        self._page.hint(_HINTS[tool])
        if tool == "draw":
            self._pen.draw(self.draw)
        elif tool == "reshape" and self.outline is not None:
            self._pen.reshape(self.outline, self._redraw)
        else:
            self._pen.stop()
            if tool == "reshape":
                self._page.hint("There is nothing to reshape yet. Choose Draw.")

    def _use_model(self, model: ProxyModel) -> None:
        try:
            self._change(replace(self._state, model=model))
        finally:
            self._show_controls()

    def _use_end(self, label: str, text: str) -> None:
        """An end that passes the other takes it along."""
        try:
            if not 0 <= (percent := typed_number(text, f"“{label}”")) <= 100:
                raise DepmError(f"“{label}” must be from 0 to 100, not {percent:g}.")
            end, (low, high) = percent / 100, share_ends(self.share)
            self.set_share((end, max(end, high)) if label == _ENDS[0] else (min(low, end), end))
        finally:
            self._show_controls()

    def _use_series(self, source: Any) -> None:
        self._change(replace(self._state, series=proxy_table(source), borrowed=False))

    def _reopen(self, source: Any) -> None:
        self._change(PROXY_FILE.read(source, DrawnWater.from_dict))
        self._use_tool(self._tools.value)

    def _export_all(self, path: Path) -> None:
        self.export(path)
        if self.outline is not None:
            self.export(path.with_suffix(".geojson"))

    def _step_back(self) -> None:
        self._become(self._history.pop())
        self._use_tool(self._tools.value)

    def _start_again(self) -> None:
        self._change(replace(self._state, outline=None))
        self._use_tool(self._tools.value)

    def _redraw(self, outline: Any) -> None:
        state = replace(self._state, outline=outline)
        if not state.water["area_km2"] > 0:
            raise DepmError("That outline holds no water outside the survey, so was not used.")
        if (overlap := state.water["surveyed_km2"]) >= 1:
            finding = f"{overlap:,.0f} km² of the outline is not counted."
            warn(InputWarning(finding, "The survey stands for that water already."))
        self._change(state)

    def _change(self, state: DrawnWater) -> None:
        state.figures  # noqa: B018 - a change that cannot be worked out leaves all as it was
        self._history.append(self._state)
        self._become(state)

    def _become(self, state: DrawnWater) -> None:
        before, self._state = self._state, state
        if state.survey is not before.survey:
            self._show_survey()
            self._base.fit(_view(state))
        self._show()
        for action in self._watchers:
            action()

    def _show_survey(self) -> None:
        land = self._state.land
        self._base.set_land(land if isinstance(land, shapely.Geometry) else None)
        self._surveyed.show(self._state.survey.outline)
        history = self._state.history
        self._towed.show(history and history.water)
        drawn = [("box", f"{RED}60", "Unsurveyed water that you drew")]
        if history:
            drawn = [
                ("box", f"{GREEN}60", "Drawn, and filled from earlier surveys"),
                ("box", f"{RED}60", "Drawn, with the share that you assume"),
                ("dash", GREEN, "Water that earlier surveys towed"),
            ]
        surveyed = ("box", f"{GREY}60", "Water that the survey stands for")
        self._base.show_legend(legend("", [*drawn, surveyed]))

    def _show(self) -> None:
        state = self._state
        parts = [water := state.water["geometry"]]
        if state.history and water is not None:
            towed = state.history.water
            parts = [polygons_only(water - towed), polygons_only(water & towed)]
        self._water.show(parts, [{"color": each, "fillColor": each} for each in (RED, GREEN)])
        self._totals.value = totals_html(state)
        self._chart.value = chart_html(self.proxy, self.stock) + notes_html(state, self._page)
        self._show_controls()

    def _show_controls(self) -> None:
        ends = share_ends(self.share)
        with self._page.quietly():
            self._slider.value, self._models.value = 50 * sum(ends), self._state.model
            for box, end in zip(self._ends, ends, strict=True):
                box.value = f"{100 * end:.6g}"
        self._undo.disabled, self._clear.disabled = not self._history, self.outline is None


def explore_proxy(
    series: "xr.Dataset | Source | Mapping[int, Assessment] | None" = None,
    *,
    survey: "Assessment | MeasuredStock | None" = None,
    land: Any = ...,
    model: ProxyModel | None = None,
    saved: PathLike | Mapping[str, Any] | None = None,
    biomass: "Source | Mapping[int, float] | None" = None,
    year_offset: int = 0,
    history: "xr.Dataset | EllipsisType | None" = ...,
) -> ProxyExplorer | YearsExplorer:
    """Explore spawning area as a proxy for the stock.

    Given the result of `area_series`, this shows its maps through the years beside the proxy.
    Otherwise you draw the water that a survey missed, and see what it adds to the stock: that
    water, less land and times the share that holds eggs, goes through `area_proxy`.

    Parameters
    ----------
    series
        The surveys behind the regression, as for `area_proxy`. By default, South Australia's.
        Or the result of `area_series`.
    survey
        The part of the stock that was measured, from `assess`, which may be of the area alone.
        By default, the 2019 survey of Australia's south-eastern sardine (Ward et al. 2022).
    land
        As for `tessellate`. By default, the land that the survey was assessed with.
    model
        The regression to start with, as for `area_proxy`. By default, ``"proportional"``, or
        ``"power"`` for a series of areas.
    saved
        A file from the Save button or from `save`. Any other argument overrules its part.
    biomass, year_offset
        For a series of areas, as for `area_proxy`. You can also upload the biomass on the page.
    history
        Earlier surveys, from `area_series`. They give the share with eggs in the water they towed.

    Returns
    -------
    ProxyExplorer
        The widget. Its `stock` holds the figures, and it has `draw`, `save` and `export`.
        For a series of areas, it has the `areas` and the `proxy` that it shows.

    Examples
    --------
    >>> app = explore_proxy()
    >>> app.draw(shapely.box(144.5, -40.2, 145.8, -39.0))
    >>> round(app.stock.extrapolated_t.value, -3)
    42000.0
    >>> app.close()

    See Also
    --------
    area_proxy, biomass.extrapolate_stock : The same figures with no widget.
    """
    if is_area_series(series) and survey is None and saved is None:
        return YearsExplorer(series, biomass, year_offset, model)
    if biomass is not None or year_offset:
        raise DepmError("A separate biomass goes only with the result of area_series, given alone.")
    return ProxyExplorer(
        series, survey=survey, land=land, model=model, saved=saved, history=history
    )


def _view(state: DrawnWater) -> Any:
    """With room to draw in around the survey, and around earlier surveys of its sea."""
    if state.survey.view:
        return shapely.box(*state.survey.view)
    outline = state.survey.outline
    if state.history and state.history.water.intersects(outline):
        outline = outline.union(state.history.water)
    return shapely.buffer(shapely.envelope(shapely.get_parts(outline)), 0.3 * outline.area**0.5)
