"""The Series and proxy step: the project's surveys beside earlier years."""

import math
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import pandas as pd

from depm_geo._findings import OUT_OF_DATE
from depm_geo._projects._chain import BY_AREA, SERIES_DEFAULTS, proxy_file
from depm_geo._projects._folder import (
    CRUISES,
    PROJECT,
    RULES,
    SCENARIO,
    SERIES,
    SURVEY,
    HeldFile,
    in_survey,
)
from depm_geo._stored import as_json
from depm_geo.assessment._settings import CONTROLS
from depm_geo.biomass import read_series
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._series import SERIES_MENUS
from depm_geo.biomass._series_files import series_csv, stock_synthesis_rows
from depm_geo.datasets import southern_stock
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_number
from depm_geo.io import inspect_file
from depm_geo.plots import plot_time_series
from depm_geo.widgets._base import (
    Page,
    Upload,
    as_typed,
    button,
    cautions,
    choice,
    column,
    findings_html,
    heading,
    invitation,
    note,
    number_or_none,
    offer,
    picture,
    redrawing,
    row,
    table,
    text_box,
    typed_number,
    upload_button,
    visible,
)
from depm_geo.widgets._project._areas_page import OPEN, AreasPage, example_button, open_button
from depm_geo.widgets._project._navigation import ADVICE, AREAS, YEARS, Desk, Step
from depm_geo.widgets._project._opening import open_ours
from depm_geo.widgets._proxy import ProxyExplorer

if TYPE_CHECKING:
    import xarray as xr

_WAYS = {
    name: (label, {words: value for value, words in menu.items()})
    for name, (label, menu) in SERIES_MENUS.items()
}
_PUBLISHED = "South Australian sardine, 1998 to 2023 (Grammer et al. 2024)"
_LAYOUT = (
    "Keep the table on one sheet, with blanks for what is missing, and head its columns as in "
    "Year, Biomass (t), Biomass SE (t), Spawning area (km2), P0 and P0 SE."
)
_INDEX = {"fleet": "Fleet number", "month": "Month", "year_offset": "Add to each year"}
_HEADER = "Year", "Biomass, t", "95% interval", "Area, km²", "P0", "From"


class SeriesStep(Step):
    """A survey joins by its year alone, so a later edit on its map reaches the series."""

    onward = "Advise on the catch"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.series: xr.Dataset | None = None
        self.proxy: ProxyExplorer | None = None
        self.areas: AreasPage | None = None
        self._wants_areas: bool | None = None  # until the user has chosen
        self._on_areas = False
        self.page = page = Page(controls=CONTROLS)
        act = partial(redrawing, page, draw=self._draw)
        self.ways = {
            name: choice(label, options, act(partial(self._set, name)))
            for name, (label, options) in _WAYS.items()
        }
        self.index = {
            name: text_box(label, page.guard(partial(self._set_index, name), clear=False))
            for name, label in _INDEX.items()
        }
        self.year = w.Text(description="Year", placeholder="from its tows")
        self.add = button("Add to the series", act(self._add))
        self.take_out = button("Take it out", act(self._take_out))
        self.upload = upload_button("Upload a table", page, self._take, otherwise=_LAYOUT)
        self.published = button(
            "Use the published series", act(self._use_published), tip=_PUBLISHED
        )
        self.drop = button("Drop the table", act(partial(self._use, None, None)))
        self.buttons = {
            label: button(label, page.guard(action))
            for label, action in (
                ("Area as a proxy", self._open_proxy),
                ("Download the series", self._download),
                ("Download index rows", self._download_index),
            )
        }
        self.to_areas = button(
            "Spawning area through the years", desk.page.guard(partial(self.receive, AREAS))
        )
        self.cruises, self.example = open_button(desk), example_button(desk)
        self.chart, self.rows, self.notes, self._own, self._source = (w.HTML() for _ in range(5))
        self._joining = row(self.year, self.add, self.take_out)
        self._nothing = invitation(
            "A series of surveys",
            "Add this project's assessments, and bring the earlier years from the published South "
            "Australian series or from your own table. A table needs a row for each year, with its "
            "biomass and error, or with its spawning area, egg production and adult parameters. "
            "Or open a file with the tows of many cruises, to map their spawning area.",
        )
        side = column(
            *(heading("This survey"), self._own, self._joining),
            *(heading("Earlier years"), self._source),
            row(self.upload, self.published, self.drop).add_class("depm-wrap"),
            *(heading("Method"), *self.ways.values()),
            *(heading("For Stock Synthesis"), *self.index.values()),
            row(self.buttons["Download index rows"]),
            kind="scroll",
        )
        page.lay_out(
            toolbar=[
                *(self.cruises, self.example, self.to_areas),
                *(self.buttons["Area as a proxy"], self.buttons["Download the series"]),
            ],
            main=column(self._nothing, self.chart, self.notes, self.rows, kind="scroll"),
            side=[side],
        )
        page.hint("A survey in the series follows every later edit on its map.")

    @property
    def ready(self) -> bool:
        if self.areas and self._on_areas:
            return self.areas.view.proxy is not None
        return self.series is not None

    def show(self) -> w.Widget:
        self._close_proxy()
        wanted = self._wants_areas
        self._on_areas = self.work.has_areas() and (
            self._is_about_area() if wanted is None else wanted
        )
        if self._on_areas:
            self.areas = self.areas or AreasPage(self.desk, self._show_biomass)
            self.areas.view.page.say("")
            self.areas.view.draw()
            return self.areas.view.page.widget
        self.page.say("")
        self._draw()
        return self.page.widget

    def receive(self, given: object) -> None:
        """Show the areas. Or add a survey, or else ask for its year."""
        if given is AREAS:
            self._wants_areas = True
            self.desk.go(YEARS)
            return
        try:
            with collect_warnings():  # the page shows them
                self.work.join_series(str(given))
        except DepmError as error:
            self._show_biomass()
            self.page.say(error.message + " Then press Add to the series.", "warning")
        else:
            self._wants_areas = None if self.work.assessment(str(given)).area_only else False
            self.desk.go(YEARS)

    def hand_over(self) -> None:
        """Advise on what the user is looking at, and never on another survey's year."""
        if self._on_areas:
            self._advise_by_area()
            return
        self._draw(chart=False)
        if self.series is None:
            return
        key = self.desk.key if self.desk.has(SCENARIO) else None
        if self.proxy is not None and (
            self.proxy.outline is not None or not self._has_biomass(key)
        ):
            self.work.advise_on("proxy", key)
        elif key is None:
            self.work.advise_on("series", int(self.series["year"].max()))
        elif (year := self._own_year()) is None:
            self.work.advise_on("survey", key)
        else:
            self.work.advise_on("series", year)
        self.desk.go(ADVICE)

    def close(self) -> None:
        self._close_proxy()
        self.page.close()
        if self.areas:
            self.areas.view.page.close()

    def _is_about_area(self) -> bool:
        """Whether the project has cruises, or surveys that all lack a biomass."""
        if self.folder.has(CRUISES):
            return True
        with suppress(DepmError), collect_warnings():  # the other page says what is wrong
            own = self.work.members().values()
            return not (self.folder.has(SERIES) or any(self._has_biomass(e.key) for e in own))
        return False

    def _show_biomass(self) -> None:
        self._wants_areas = False
        self.desk.go(YEARS)

    def _advise_by_area(self) -> None:
        with collect_warnings():  # the advice holds them
            years = self.work.series_by_area()["year"].to_numpy().tolist()
        own = self._own_year()
        self.work.advise_on(BY_AREA, own if own in years else max(years))
        self.desk.go(ADVICE)

    def _has_biomass(self, key: str | None) -> bool:
        return key is not None and not self.work.assessment(key).area_only

    def _own_year(self) -> int | None:
        entry = self.work.assessed().get(str(self.desk.key))
        return entry.year if entry else None

    def _draw(self, *, chart: bool = True) -> None:
        self.series, failure = None, []
        with collect_warnings() as found:
            try:
                self.series = self.work.series()
            except DepmError as error:
                failure = [error]
        findings = provenance_of(self.series).findings
        held = {each.finding for each in findings}
        others = cautions(self.page, [*failure, *(w for w in found if w.finding not in held)])
        self.notes.value = others + findings_html(self.page, findings)
        visible(self._nothing, self.series is None and not failure)
        if self.series is None:
            self.chart.value = self.rows.value = ""
        elif chart:
            # The preset's reference points are drawn only where they are known to apply.
            apply = self.folder.has(RULES) or self.work.settings("series").get("from") == _PUBLISHED
            figure = plot_time_series(self.series, rules=self.work.rules() if apply else None)
            self.chart.value = picture(figure, "Spawning biomass by year")
            self.rows.value = table(self._rows(self.series), header=_HEADER)
        self._show_controls()
        self.desk.refresh()

    def _show_controls(self) -> None:
        chosen: dict[str, Any] = SERIES_DEFAULTS | self.work.settings("series")
        entry, year = self.work.assessed().get(str(self.desk.key)), self._own_year()
        with self.page.quietly():
            for name, (_, menu) in _WAYS.items():
                offer(self.ways[name], menu, chosen[name])
            for name, box in self.index.items():
                box.value = as_typed(({"year_offset": 0} | chosen).get(name))
        self.year.value = as_typed(year)
        if entry is None:
            self._own.value = note("Once a survey is assessed, it can be added here.")
        elif year is None:
            self._own.value = note(f"“{entry.name}” is not in the series.")
        else:
            self._own.value = note(f"“{entry.name}” stands for {year}.", "good")
        self.add.description = self.add.tooltip = "Add to the series" if year is None else "Move"
        visible(self._joining, entry)
        visible(self.to_areas, self.work.has_areas())
        visible(self.example, not self.folder.has(CRUISES))
        visible(self.take_out, year is not None)
        visible(self.drop, held := self.folder.has(SERIES))
        visible(self.published, not held)
        self._source.value = note(str(chosen.get("from", SERIES)) if held else "None.")
        for each in self.buttons.values():
            each.disabled = self.series is None

    def _rows(self, series: "xr.Dataset") -> list[list[str]]:
        with collect_warnings():
            earlier = self.work.earlier_years()
        tabled, own = set() if earlier is None else set(earlier["year"]), self.work.members()
        rows = []
        for year, each in series.to_dataframe()[::-1].iterrows():
            low, high = each["biomass_low_t"], each["biomass_high_t"]
            source = own[year].name if year in own else "Table"
            if year in own and str(year) in tabled:
                source += ", in place of the table's"
            if year in own and OUT_OF_DATE in self.work.marks(own[year].key):
                source += " (out of date)"
            figures = map(_number, (each["spawning_area_km2"], each["p0"]))
            interval = f"{_number(low)} to {_number(high)}" if low < high else ""
            rows.append([str(year), _number(each["biomass_t"]), interval, *figures, source])
        return rows

    def _set(self, name: str, value: str) -> None:
        self.folder.update(PROJECT, series={name: value})

    def _set_index(self, name: str, text: str) -> None:
        self.folder.update(PROJECT, series={name: number_or_none(text, _INDEX[name])})

    def _add(self) -> None:
        year = number_or_none(self.year.value, "The Year")
        if year is not None and not (isinstance(year, int) and year <= 9999):
            raise DepmError(f"The Year must be a whole one, such as 2024, not {self.year.value}.")
        with collect_warnings():
            self.work.join_series(str(self.desk.key), year)

    def _take_out(self) -> None:
        self.folder.update(in_survey(str(self.desk.key), SURVEY), year=None)

    def _take(self, file: Upload) -> None:
        if open_ours(self.desk, file):
            return
        try:
            earlier = read_series(file)
        except DepmError:
            if inspect_file(file.fresh()).surveys:
                raise DepmError(f"{file.name} holds tows, and not years. Press “{OPEN}”.") from None
            raise
        self._use(earlier, file.name)
        self._draw()

    def _use_published(self) -> None:
        self._use(southern_stock(), _PUBLISHED)

    def _use(self, earlier: pd.DataFrame | None, name: str | None) -> None:
        with self.folder.locked():
            data = None if earlier is None else series_csv(earlier).encode("utf-8-sig")
            self.folder.replace(SERIES, data)
            self.folder.update(PROJECT, series={"from": name})

    def _current(self) -> "xr.Dataset":
        with collect_warnings():
            series = self.work.series()
        if series is None:
            raise DepmError("The series has no years yet. Add a survey, or upload a table.")
        return series

    def _download(self) -> None:
        self.page.download(
            "series.csv", series_csv(self._current()).encode("utf-8-sig"), "text/csv"
        )

    def _download_index(self) -> None:
        typed: dict[str, Any] = {
            name: typed_number(self.index[name].value, label) for name, label in _INDEX.items()
        }
        typed["year_offset"] = _whole(typed["year_offset"])
        with collect_warnings() as found:
            text = stock_synthesis_rows(self._current(), **typed)
        self.page.download("stock-synthesis-index.txt", text, "text/plain")
        self.desk.page.warn_of(found)

    def _open_proxy(self) -> None:
        key = str(self.desk.key) if self.desk.has(SCENARIO) else None
        held = HeldFile(self.folder, proxy_file(key))
        with collect_warnings():  # its page shows them
            water = self.work.drawn_water(key, self._current())
        self.proxy = proxy = ProxyExplorer(saved=water.to_dict())
        proxy._page.controls |= self.page.controls
        proxy._page.outdated = self.desk.outdated
        proxy._watch(lambda: self._save_proxy(proxy, held))
        for control in proxy._files:
            visible(control, False)
        proxy._page.add_to_toolbar(button("Back to the series", self.desk.page.guard(self.desk.go)))
        self.desk.holder.children = (proxy.widget,)

    def _save_proxy(self, proxy: ProxyExplorer, held: HeldFile) -> None:
        changed_elsewhere = self.desk.notice()
        held.save(as_json(proxy.to_dict()))
        if changed_elsewhere and self.desk.place == YEARS:
            self._open_proxy()
        self.desk.refresh()

    def _close_proxy(self) -> None:
        if self.proxy is not None:
            self.proxy.close()
        self.proxy = None


def _number(value: float) -> str:
    return "" if math.isnan(value) else format_number(value)


def _whole(number: float) -> float:
    return int(number) if number == int(number) else number
