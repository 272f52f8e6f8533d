"""The page of many surveys, as a notebook and a project both show it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from itertools import groupby
from typing import TYPE_CHECKING, Protocol

import ipywidgets as w
import pandas as pd

from depm_geo._projects._area_choices import AreaChoices
from depm_geo.biomass import AreaProxy, read_series
from depm_geo.biomass._series_files import series_csv
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.report import export
from depm_geo.report._page import report_html
from depm_geo.widgets._base import (
    Page,
    Tabs,
    Upload,
    as_typed,
    button,
    cautions,
    choice,
    column,
    note,
    number_or_none,
    offer,
    redrawing,
    row,
    text_box,
    upload_button,
    visible,
)
from depm_geo.widgets._years import _panels
from depm_geo.widgets._years._maps import Maps, Steps

if TYPE_CHECKING:
    import xarray as xr

MODELS = {
    "Spread grows with area": "proportional",
    "Through the origin": "origin",
    "With an intercept": "intercept",
    "Power law": "power",
}
# Each box's label, and what it says while blank.
_BOXES = {
    "months": ("Months", "all, or such as 3-5"),
    "years": ("Years", "all, or such as 1990-2010"),
    "least_coverage": ("Least coverage, %", ""),
    "year_offset": ("Add to its years", "0"),
    "biomass_cv": ("Its CV, %", "as in the table"),
}
_LAYOUT = "Keep the table on one sheet, and head its columns Year and Biomass (t)."
_ASK = (
    "To test area as a proxy, upload a table of biomass by year, from a stock assessment or from "
    "acoustics. If its year 2019 holds the survey of 2020, add 1 to its years."
)
_DOWNLOADS = {"NetCDF": "areas.nc", "GeoPackage": "areas.gpkg"}


class Areas(Protocol):
    """Where the page gets its series, and keeps the choices."""

    def area_choices(self) -> AreaChoices:
        """Those in force."""

    def choose_areas(self, change: Callable[[AreaChoices], AreaChoices]) -> None:
        """Change them. Choices that leave no series are refused."""

    def areas(self) -> "xr.Dataset":
        """The series for the choices: the same object for as long as it holds."""


class YearsView:
    """`drawn()` is called after each drawing. `own` controls head the Surveys tab."""

    def __init__(
        self,
        source: Areas,
        drawn: Callable[[], object] = lambda: None,
        *own: w.Widget,
        chart_width: int = 900,
    ) -> None:
        self._source, self._drawn, self._chart_width = source, drawn, chart_width
        self.areas: xr.Dataset | None = None
        self.proxy: AreaProxy | None = None
        css = files(__package__).joinpath("style.css").read_text("utf-8")
        self.page = page = Page(css=css)
        act = partial(redrawing, page, draw=self.draw)
        self.maps = Maps(page)
        self.boxes = {
            name: text_box(label, act(partial(self._type, name)), placeholder=blank)
            for name, (label, blank) in _BOXES.items()
        }
        self.model = choice("Model", MODELS, act(lambda model: self._set(model=model)))
        self.measure = choice("Chart", {}, page.guard(lambda _: self._draw_chart()))
        self.upload = upload_button("Upload a biomass", page, self._take, otherwise=_LAYOUT)
        self.downloads = {
            label: button(label, page.guard(partial(self._download, name)), tip=f"Download {name}")
            for label, name in _DOWNLOADS.items()
        }
        self.downloads["Report"] = button(
            "Report", page.guard(self._report), tip="Download a report"
        )
        self.figures, self.chart = Steps(self.maps.slider), Steps(self.maps.slider)
        self.fit, self.surveys, self._table_name, self.refusal = (w.HTML() for _ in range(4))
        self._lay_out(own)
        self._name_controls()
        page.hint("Move the slider, or click a survey in the chart, to see its map.")

    def draw(self) -> None:
        """Show what the source now holds, or why it holds nothing."""
        before, self.areas, self.proxy = self.areas, None, None
        self.refusal.value = self.fit.value = ""
        try:
            self._show_choices(choices := self._source.area_choices())
            with collect_warnings():  # the series holds them
                self.areas = self._source.areas()
        except DepmError as error:
            self.refusal.value = cautions(self.page, [error])
            self.figures.value = self.surveys.value = self.maps.other_figures.value = ""
            self.tabs.buttons.value = "Surveys"
        else:
            if self.areas is not before:
                self._draw_areas(self.areas)
            self._draw_proxy(self.areas, choices)
        visible(self._years, self.areas is not None)
        visible(self.refusal, self.areas is None)
        for each in self.downloads.values():
            each.disabled = self.areas is None
        self._drawn()

    def _lay_out(self, own: Sequence[w.Widget]) -> None:
        boxes, maps = self.boxes, self.maps
        for name in ("year_offset", "biomass_cv"):
            boxes[name].add_class("depm-snug")
        self._fitting = column(
            row(boxes["year_offset"], boxes["biomass_cv"]), row(self.model).add_class("depm-snug")
        )
        proxy = column(row(self.upload, self._table_name), self._fitting, self.fit)
        chosen = (boxes[name] for name in ("months", "years", "least_coverage"))
        self.tabs = Tabs({"Proxy": proxy, "Surveys": column(*own, *chosen, self.surveys)})
        chart = self.chart.add_class("depm-year-chart")
        self._years = column(maps.widget, maps.key, maps.sliders, chart, kind="years")
        self.downloads["NetCDF"].add_class("depm-push")
        self.page.lay_out(
            toolbar=[maps.way, self.measure, *self.downloads.values()],
            main=self._years,
            side=[column(self.refusal, self.figures, maps.other_figures), self.tabs],
        )

    def _name_controls(self) -> None:
        models = "Model", {value: label for label, value in MODELS.items()}
        self.page.controls |= {
            "area_series.months": "Months",
            "area_series.years": "Years",
            "area_series.least_coverage": (_BOXES["least_coverage"][0], {0.5: "50"}),
            "area_proxy.model": models,
            "area_proxy.year_offset": _BOXES["year_offset"][0],
        }

    def _show_choices(self, choices: AreaChoices) -> None:
        cv = choices.biomass_cv
        texts = {
            "months": _as_ranges(choices.months),
            "years": _as_ranges(choices.years),
            "least_coverage": as_typed(100 * choices.least_coverage),
            "year_offset": as_typed(choices.year_offset),
            "biomass_cv": as_typed(None if cv is None else 100 * cv),
        }
        with self.page.quietly():
            for name, text in texts.items():
                self.boxes[name].value = text
            self.model.value = choices.model
        self._table_name.value = note(choices.biomass_from)
        visible(self._fitting, choices.biomass is not None)
        visible(self.boxes["biomass_cv"], choices.model == "power")

    def _draw_areas(self, areas: "xr.Dataset") -> None:
        self.maps.show(areas)
        self.figures.show_one_of(_panels.headlines(areas))
        self.maps.other_figures.show_one_of(_panels.comparisons(areas))
        self.surveys.value = _panels.surveys_html(areas, self.page)
        measures = {
            label: name
            for name, (label, _, _) in _panels.MEASURES.items()
            if name in areas and areas[name].notnull().any()
        }
        with self.page.quietly():
            offer(self.measure, measures, self.measure.value)
        visible(self.measure, len(measures) > 1)
        self._draw_chart()

    def _draw_chart(self) -> None:
        if self.areas is not None:
            self.chart.value = _panels.chart_html(self.areas, self.measure.value, self._chart_width)

    def _draw_proxy(self, areas: "xr.Dataset", choices: AreaChoices) -> None:
        if choices.biomass is None:
            self.fit.value = note(_ASK)
            return
        try:
            with collect_warnings():  # the proxy holds them
                self.proxy = choices.proxy(areas)
                self.fit.value = _panels.proxy_html(self.proxy, self.page)
        except DepmError as error:
            self.fit.value = cautions(self.page, [error])

    def _set(self, **changes: object) -> None:
        self._source.choose_areas(lambda old: replace(old, **changes))  # type: ignore[arg-type]

    def _type(self, name: str, text: str) -> None:
        label = f"“{_BOXES[name][0]}”"
        if name in ("months", "years"):
            self._set(**{name: _from_ranges(text, label, months=name == "months")})
            return
        number = number_or_none(text, label)
        if name == "year_offset":
            self._set(year_offset=int(number or 0) if (number or 0) % 1 == 0 else number)
        elif number is not None and not 0 <= number <= 100:
            raise DepmError(f"{label} must be from 0 to 100, not {text}.")
        elif name == "least_coverage":
            self._set(least_coverage=(number or 0) / 100)
        else:
            self._set(biomass_cv=None if number is None else number / 100)

    def _take(self, file: Upload) -> None:
        self._set(biomass=biomass_text(read_series(file), file.name), biomass_from=file.name)
        self.draw()

    def _download(self, name: str) -> None:
        self.page.download_file(name, lambda path: export(self._source.areas(), path))

    def _report(self) -> None:
        with self.page.working("Drawing the maps."), collect_warnings():
            html = report_html(None, areas=self.areas, proxy=self.proxy)
        self.page.download("spawning-area.html", html, "text/html")


def biomass_text(table: pd.DataFrame, name: str) -> str:
    """A table of biomass as the choices keep it."""
    if "biomass_t" not in table and "p0" not in table:
        raise DepmError(f"{name} has no column of biomass.", _LAYOUT)
    return series_csv(table)


def _from_ranges(text: str, label: str, *, months: bool) -> tuple[int, ...] | None:
    """The numbers in '3-5, 8'. Months may run over New Year, as in '11-2'."""
    if text.strip().lower() in ("", "all"):
        return None
    numbers: list[int] = []
    for part in re.sub(r"\s*(-|–|to)\s*", "-", text).replace(",", " ").split() or [""]:
        found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if months and 1 <= last < first <= 12:
            numbers += [*range(first, 13), *range(1, last + 1)]
        elif 1 <= first <= last <= (12 if months else 9999):
            numbers += range(first, last + 1)
        else:
            example = "3-5, or 11-2 over New Year" if months else "1990-2005, 2008"
            raise DepmError(f"{label} takes numbers such as {example}, and not {text!r}.")
    return tuple(dict.fromkeys(numbers))


def _as_ranges(numbers: Sequence[int] | None) -> str:
    by_run = groupby(enumerate(numbers or ()), lambda each: each[1] - each[0])
    runs = [[number for _, number in run] for _, run in by_run]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
