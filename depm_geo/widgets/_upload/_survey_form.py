"""An uploaded survey: which column is which, and the reader's questions about it."""

from typing import Any

import geopandas as gpd
import ipywidgets as w
import pandas as pd

from depm_geo._survey import counted, stage_columns, total_eggs
from depm_geo.errors import DepmError
from depm_geo.io import FileInspection, inspect_file
from depm_geo.widgets._base import Page, choice, column, note, row, table
from depm_geo.widgets._base._page import close_all
from depm_geo.widgets._live._code import call, literal
from depm_geo.widgets._upload._questions import QUESTIONS
from depm_geo.widgets._upload._upload import Upload, upload_button

_ALWAYS_SHOWN = ("station", "lon", "lat", "depth_m", "volume_m3", "temperature_c")
_UNSET, _NOT_READ = ("unset",), ("not read",)
_WAITING = (
    "CSV, Excel, GeoPackage, GeoJSON, or a zipped shapefile or MapInfo table, with each tow's "
    "position, egg counts, depth, volume and temperature. The usual names for these columns are "
    "recognised, and you can correct them before anything is worked out. If your file's name "
    "does not then show here, it was too large for the server: reload the page."
)


class SurveyForm:
    """Reads the file again after each answer, and says what still stands in the way."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._file: Upload | None = None
        self._found: FileInspection | None = None
        self._columns: dict[str, Any] = {}
        self._extra: list[str] = []
        self._used: dict[str, Any] = {}
        again = page.guard(lambda _: self._inspect())
        self.upload = upload_button("Upload a survey", page, self._take).add_class("depm-tows-file")
        self.verdict = w.HTML(note(_WAITING), _dom_classes=["depm-verdict"])
        self.sheet = choice("Sheet of tows (sheet)", {}, page.guard(self._change_sheet))
        self.counts_sheet = choice("Sheet of counts (counts_sheet)", {}, again)
        self.where = choice("Survey (where)", {}, again).add_class("depm-ask-where")
        self.questions = [(question, question.control(again)) for question in QUESTIONS]
        self.every = w.Checkbox(description="Show every option", indent=False)
        self.every.observe(page.guard(lambda _: self._show_questions()), "value")
        self.menus: dict[str, w.Dropdown] = {}
        self.more = choice("Another column", {}, page.guard(self._reveal))
        self._grid, self._preview = row(kind="grid"), w.HTML(_dom_classes=["depm-preview"])
        asked = self.sheet, self.counts_sheet, self.where, *(c for _, c in self.questions)
        self._details = column(
            row(*asked, kind="grid").add_class("depm-questions"),
            self.every,
            w.HTML(note("Correct any that is wrong.", title="Columns.")),
            self._grid,
            self._preview,
        )
        self._details.layout.display = "none"
        self.widget = column(self.verdict, self._details)

    def chosen(self) -> gpd.GeoDataFrame:
        """The survey, or an error that says what is still needed."""
        if self._file is None:
            raise DepmError("Upload a survey first, or pick an example.")
        if self._found is None or self._found.survey is None:
            raise DepmError(f"{self._file.name} cannot be read yet. Settle the problems listed.")
        return self._found.survey

    def code(self) -> str:
        """The call that reads the file as it has been read here."""
        options = [f"{name}={literal(value)}" for name, value in self._used.items()]
        return call("survey = dg.read_survey", [literal(self._file and self._file.name), *options])

    def _take(self, file: Upload) -> None:
        """Answers about one file say nothing about the next."""
        self._file = file
        with self._page.quietly():
            self.sheet.options = self.counts_sheet.options = ()
            for question, control in self.questions:
                control.value = "" if question.answers is None else None
        self._change_sheet(None)

    def _change_sheet(self, _: object) -> None:
        self._columns, self._extra = {}, []
        with self._page.quietly():
            self.where.options = ()
        self._inspect()

    def _options(self) -> dict[str, Any]:
        options = {name: getattr(self, name).value for name in ("sheet", "counts_sheet", "where")}
        options["columns"] = self._columns.copy() or None
        for question, control in self.questions:
            if (answer := question.answer(control)) is None:
                continue
            if question.key:
                answer = options.get(question.option, {}) | {question.key: answer}
            options[question.option] = answer
        return {name: value for name, value in options.items() if value is not None}

    def _inspect(self) -> None:
        if self._file is None:
            return
        self._found = None  # so that a refused answer does not leave the last reading standing
        self._used = self._options()
        self._found = found = inspect_file(self._file.fresh(), **self._used)
        self.verdict.value = _verdict(found)
        self._details.layout.display = None
        with self._page.quietly():
            if len(found.sheets) > 1 and not self.sheet.options:
                sheets = [("", None), *((name, name) for name in found.sheets)]
                self.sheet.options = self.counts_sheet.options = sheets
            if found.surveys and not self.where.options:
                self.where.options = [("", None), *((_label(each), each) for each in found.surveys)]
            self._show_columns(found)
        self._show_questions()
        rows = found.preview.head(4).to_numpy().tolist()
        self._preview.value = table(rows, header=list(found.preview.columns)) if rows else ""

    def _show_questions(self) -> None:
        error = (self._found and self._found.error) or ""
        said = " ".join([error, *(self._found.warnings if self._found else ())])
        for name in ("sheet", "counts_sheet", "where"):
            menu = getattr(self, name)
            _mark(menu, shown=bool(menu.options), asked=f" {name}=" in error)
        for question, control in self.questions:
            asked = question.is_raised_by(error)
            answered = control.value not in ("", None)
            _mark(control, self.every.value or answered or question.is_raised_by(said), asked)

    def _show_columns(self, found: FileInspection) -> None:
        error = found.error or ""
        named = [name for name in found.choices if f"{{{name!r}:" in error.split("constants=")[0]]
        wanted = {*_ALWAYS_SHOWN, *found.columns, *found.rivals, *self._columns, *self._extra}
        wanted.update(named)
        # Someone who names one stage's column will want the next.
        given = stage_columns(pd.DataFrame(columns=list(self._columns)))
        wanted.update(found.choices.keys() & {f"stage_{stage + 1}" for stage in given})
        if named == ["stage_1"] or not any(n == "eggs" or n.startswith("stage") for n in wanted):
            wanted.update(("eggs", "stage_1"))
        for name in self.menus.keys() - wanted:
            close_all(self.menus.pop(name))
        for name in wanted - self.menus.keys():
            self.menus[name] = self._menu(name, found.choices.get(name, name))
        for name, menu in self.menus.items():
            held = self._columns.get(name, found.columns.get(name, _UNSET))
            held = _NOT_READ if held is None else tuple(held) if isinstance(held, list) else held
            options = [("", _UNSET), *((h, h) for h in found.headers), ("(do not read)", _NOT_READ)]
            if held not in (value for _, value in options):
                options.append((held if isinstance(held, str) else ", ".join(held), held))
            if list(menu.options) != options:
                menu.options = options
            menu.value = held
            _mark(menu, True, held == _UNSET and (name in named or name in found.rivals))
        others = [(f"{n}: {label}", n) for n, label in found.choices.items() if n not in wanted]
        self.more.options, self.more.index = [("", None), *others], 0
        order = [name for name in found.choices if name in self.menus]
        self._grid.children = (*(self.menus[name] for name in order), self.more)

    def _menu(self, name: str, meaning: str) -> w.Dropdown:
        def choose(header: Any) -> None:
            if header == _UNSET:
                self._columns.pop(name, None)
            elif header == _NOT_READ:
                self._columns[name] = None
            else:
                self._columns[name] = header if isinstance(header, str) else list(header)
            self._extra.append(name)
            self._inspect()

        menu = choice(name, {}, self._page.guard(choose)).add_class(f"depm-column-{name}")
        menu.tooltip = meaning
        return menu

    def _reveal(self, name: str | None) -> None:
        if name is not None and self._found is not None:
            self._extra.append(name)
            with self._page.quietly():
                self._show_columns(self._found)


def _mark(control: w.Widget, shown: bool, asked: bool) -> None:
    control.layout.display = None if shown else "none"
    (control.add_class if asked else control.remove_class)("depm-unsettled")


def _label(where: dict[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in where.items())


def _verdict(found: FileInspection) -> str:
    if found.survey is None:
        cure = note("Answer below, or mend the file and upload it again.")
        return note(found.error or "", "warning") + cure
    positive = int((total_eggs(found.survey) > 0).sum())
    read = f"{found.name}: {counted(len(found.survey), 'tow')}, {positive:,} with eggs."
    return note(read, "good") + "".join(note(text, "warning") for text in found.warnings)
