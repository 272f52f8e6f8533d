"""The tows: an uploaded file, with perhaps a second one of counts, or those of a sea log."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import geopandas as gpd
import ipywidgets as w
import pandas as pd

from depm_geo._editing._code import call, literal
from depm_geo._messages import Keyword
from depm_geo._projects._cruises import is_species
from depm_geo._survey import counted, stage_columns, total_eggs
from depm_geo.errors import DepmError
from depm_geo.io import FileInspection, inspect_file
from depm_geo.io._sources._table import list_sheets
from depm_geo.io._tows._inspection import lacking_fields
from depm_geo.widgets._base import (
    Page,
    Upload,
    button,
    choice,
    column,
    note,
    row,
    table,
    upload_button,
    visible,
)
from depm_geo.widgets._upload._file_form import FileForm, sheet_options, where_label
from depm_geo.widgets._upload._questions import TOW_QUESTIONS

_MEASURES = ("depth_m", "volume_m3", "temperature_c")
_ADD_COUNTS = "Add a file of counts"
USE_ALL = "Use them all as a series"
_MANY = "This file has many surveys. Assess one here, or map the spawning area of them all."
_MANY_ELSEWHERE = f"{_MANY} For that, open it at the Series step of a project."
UseAll = Callable[[Upload, dict[str, Any], Upload | None], object]
_WAITING = (
    "CSV, Excel, GeoPackage, GeoJSON, or a zipped shapefile or MapInfo table, with each tow's "
    "position and egg counts. A biomass also needs its depth, volume and temperature. The usual "
    "names for these columns are recognised, and you can correct them before going on."
)


class SurveyForm(FileForm):
    """Calls `changed()` after each reading. `tows` is None until the file can be read.

    `use_all(file, reading, counts)` takes a file of many surveys as a series.
    """

    functions = ("read_survey",)

    def __init__(
        self, page: Page, changed: Callable[[], object], use_all: UseAll | None = None
    ) -> None:
        super().__init__(page, "Upload a survey", TOW_QUESTIONS, changed)
        self.tows: gpd.GeoDataFrame | None = None
        self.source = self.name = self.code = ""
        self._counts: Upload | None = None
        self.upload.add_class("depm-tows-file")
        self.counts = upload_button(_ADD_COUNTS, page, self._take_counts)
        self.counts_sheet = choice("Sheet of counts", {}, self.again)
        self._own = [self.counts_sheet]
        self._preview = w.HTML(_dom_classes=["depm-preview"])
        self.details.children = (*self.details.children, self._preview)
        self.verdict.value = note(_WAITING)
        visible(self.counts.add_class("depm-counts-file"), False)
        self._use_all = use_all
        self.use_all = button(USE_ALL, page.guard(self._hand_over_all), primary=True)
        self.many = row(w.HTML(note(_MANY if use_all else _MANY_ELSEWHERE, "good")), self.use_all)
        visible(self.use_all, use_all)
        visible(self.many, False)
        self.widget = column(self.many, self.verdict, self.details)

    def chosen(self) -> gpd.GeoDataFrame:
        """The survey, or an error that says what is still needed."""
        if self.tows is not None:
            return self.tows
        if self.file is None:
            raise DepmError("Upload a survey first, or pick an example.")
        raise DepmError(f"{self.file.name} cannot be read yet. Settle the problems listed.")

    def _start_afresh(self) -> None:
        self._counts = None
        with self._page.quietly():
            self.counts_sheet.options = ()
        super()._start_afresh()

    def take_tows(self, tows: gpd.GeoDataFrame, source: str, code: str) -> None:
        """Use a survey that needs no reading."""
        self.file, self.tows, self.code = None, tows, code
        self.source = self.name = source
        staged = "" if stage_columns(tows) else " Their eggs are not staged."
        self._verdict(_summary(source, tows) + staged, None, lacking_fields(tows))
        visible(self.details, False)
        visible(self.counts, False)
        visible(self.many, False)
        self._changed()

    def _hand_over_all(self) -> None:
        """With every answer, but for the last choice of a survey."""
        if self.file is None or self._use_all is None:
            return
        options = self._options()
        where, last = options.pop("where", {}), self.where[-1].value or {}
        if where := {
            key: held for key, held in where.items() if key not in last or is_species(key)
        }:
            options["where"] = where
        self._use_all(self.file, options, self._counts)

    def _options(self) -> dict[str, Any]:
        sheet = self.counts_sheet.value
        return super()._options() | ({} if sheet is None else {"counts_sheet": sheet})

    def _take_counts(self, file: Upload) -> None:
        self._counts = file
        with self._page.quietly():
            self.counts_sheet.options = ()
        self._change_sheet()

    def _say(self, cure: Keyword) -> str | None:
        own = {"counts": f"“{_ADD_COUNTS}”", "counts_sheet": "“Sheet of counts”"}
        return own.get(cure.name) or super()._say(cure)

    def _read(self) -> None:
        if (file := self.file) is None:
            return
        self.tows = None  # so that a refused answer does not leave the last reading standing
        options = self._options()
        second: dict[str, Any] = {"counts": self._counts.fresh()} if self._counts else {}
        found = inspect_file(file.fresh(), **options, **second)
        self._show(found)
        self.tows = found.survey
        part = f", {where_label(options['where'])}" if "where" in options else ""
        part += f", {options['sheet']}" if "sheet" in options else ""
        self.source, self.name = file.name + part, PurePath(file.name).stem + part
        options |= {name: each.name for name, each in second.items()}
        given = [f"{name}={literal(value)}" for name, value in options.items()]
        self.code = call("survey = dg.read_survey", [literal(file.name), *given])
        self._changed()

    def _show(self, found: FileInspection) -> None:
        wanted = {"station", "lon", "lat", *_MEASURES}
        # Someone who names one stage's column will want the next.
        given = stage_columns(pd.DataFrame(columns=list(self.columns.given)))
        wanted |= found.choices.keys() & {f"stage_{stage + 1}" for stage in given}
        if not any(name == "eggs" or name.startswith("stage") for name in found.columns):
            wanted |= {"eggs", "stage_1"}
        headers = list(dict.fromkeys((*found.headers, *found.counts_headers)))
        lacking = lacking_fields(found.survey)
        absent = [name for name in _MEASURES if name not in found.columns]
        needed, _ = self._ask(
            found,
            lacking=absent if lacking else (),
            headers=headers,
            wanted=wanted,
            rivals=found.rivals,
            surveys=found.surveys,
        )
        sheets = _sheets(self._counts) if self._counts else found.sheets
        if len(sheets) > 1 and not self.counts_sheet.options:
            with self._page.quietly():
                self.counts_sheet.options, self.counts_sheet.index = sheet_options(sheets), 0
        keywords = {cure.name for cure in needed}
        visible(self.counts_sheet, self.counts_sheet.options, "counts_sheet" in keywords)
        visible(self.counts, True)
        choices = [each for menu in self.where for _, each in menu.options if each]
        visible(self.many, any(not is_species(key) for each in choices for key in each))
        name = found.name + (f" with {self._counts.name}" if self._counts else "")
        good = "" if found.survey is None else _summary(name, found.survey)
        self._verdict(good, found.error, [*lacking, *found.warnings])
        rows = found.preview.head(4).to_numpy().tolist()
        self._preview.value = table(rows, header=list(found.preview.columns)) if rows else ""


def _sheets(file: Upload) -> tuple[str, ...]:
    try:
        return list_sheets(file.fresh())
    except DepmError:  # the reader has said why
        return ()


def _summary(name: str, tows: gpd.GeoDataFrame) -> str:
    positive = int((total_eggs(tows) > 0).sum())
    return f"{name}: {counted(len(tows), 'tow')}, {positive:,} with eggs."
