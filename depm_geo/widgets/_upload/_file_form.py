"""An uploaded table: which column is which, which rows to read, and the reader's questions."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import ipywidgets as w

from depm_geo._controls import page_voice
from depm_geo._findings import message_of
from depm_geo._messages import Keyword, Voice
from depm_geo.widgets._base import (
    Page,
    Upload,
    choice,
    close_all,
    column,
    note,
    row,
    text_box,
    upload_button,
    visible,
)
from depm_geo.widgets._base._page import Said
from depm_geo.widgets._upload._columns import ColumnMenus, Inspection
from depm_geo.widgets._upload._questions import Question, listed

_CHOOSE, _ONLY = "Which to read", "Only rows where"


class FileForm:
    """Reads the file again after each answer, and says what still stands in the way.

    A subclass gives `_read`, and calls `_ask` with what the reader found.
    """

    functions: tuple[str, ...] = ()  # those whose options the form sets

    def __init__(
        self, page: Page, label: str, questions: Sequence[Question], changed: Callable[[], object]
    ) -> None:
        self._page, self._changed = page, changed
        self.file: Upload | None = None
        self._refused = False
        self.again = again = page.guard(lambda *_: self._read())
        self.upload = upload_button(label, page, self.take)
        self.verdict = w.HTML(_dom_classes=["depm-verdict"])
        self.sheet = choice("Sheet", {}, page.guard(lambda _: self._change_sheet()))
        self.where: list[w.Dropdown] = []
        self.only = choice(_ONLY, {}, again)
        self.only_values = text_box("holds", again, placeholder="one value, or several with commas")
        self.questions = [(question, question.control(again)) for question in questions]
        self.columns = ColumnMenus(page, self._read)
        self.every = w.Checkbox(description="Show every option", indent=False)
        self.every.observe(again, "value")
        self._own: list[w.Widget] = []
        self._asked = row(kind="grid").add_class("depm-questions")
        self.details = column(
            self._asked,
            self.every,
            w.HTML(note("Correct any that is wrong.", title="Columns.")),
            self.columns.widget,
        )
        visible(self.details, False)

    def take(self, file: Upload) -> None:
        """Answers are kept for a refused file that comes back mended, and for no other."""
        mended = self._refused and self.file is not None and self.file.name == file.name
        self.file = file
        if mended:
            self._read()
        else:
            self._start_afresh()

    def _start_afresh(self) -> None:
        with self._page.quietly():
            self.sheet.options = ()
            for question, control in self.questions:
                control.value = "" if question.answers is None else None
        self._change_sheet()

    def words(self, said: Said, otherwise: str = "") -> str:
        """A message with the cures that this form, or the rest of the page, has controls for."""
        elsewhere = page_voice(self._page.controls)

        def spell(option: Keyword) -> str | None:
            return (self._say(option) if self._sets(option) else None) or elsewhere.spell(option)

        return message_of(said).worded(Voice(elsewhere.verb, spell), otherwise)

    def _sets(self, option: Keyword) -> bool:
        return option.function in ("", *self.functions)

    def _cures(self, *messages: str) -> list[Keyword]:
        """The form's options that these messages advise."""
        cures = (cure for message in messages for cure in message_of(message).cures)
        return [option for cure in cures for option in cure.options if self._sets(option)]

    def _read(self) -> None:
        raise NotImplementedError

    def _change_sheet(self) -> None:
        self.columns.forget()
        self._drop_where(0)
        with self._page.quietly():
            self.only.options, self.only_values.value = (), ""
        self._read()

    def _options(self) -> dict[str, Any]:
        where = {k: v for menu in self.where for k, v in (menu.value or {}).items()}
        values = [text.strip() for text in self.only_values.value.split(",") if text.strip()]
        if self.only.value is not None and values:
            where[self.only.value] = values
        given = {"sheet": self.sheet.value, "where": where, "columns": self.columns.given.copy()}
        options = {name: value for name, value in given.items() if value}
        for question, control in self.questions:
            options = question.applied(control, options)
        return options

    def _say(self, cure: Keyword) -> str | None:
        if cure.name == "columns":
            return self.columns.words(cure)
        if cure.name == "where":
            return self._say_where(cure)
        if cure.name == "sheet":
            return "“Sheet”" if cure.is_open else f"“Sheet: {cure.value}”"
        for question, _ in self.questions:
            if question.settles(cure):
                return question.words(cure)
        return None

    def _say_where(self, cure: Keyword) -> str:
        if any(cure.value in dict(menu.options).values() for menu in self.where):
            return f"“{_CHOOSE}: {where_label(cure.value)}”"
        if cure.is_open or len(cure.value) > 1:
            return f"“{_ONLY}”"
        ((header, values),) = cure.value.items()
        return f"“{_ONLY}: {header}” and “{self.only_values.description}: {listed(values)}”"

    def _ask(
        self,
        found: Inspection,
        *,
        headers: Sequence[str],
        wanted: Iterable[str] = (),
        rivals: Iterable[str] = (),
        lacking: Collection[str] = (),
        surveys: Sequence[Mapping[str, Any]] = (),
    ) -> tuple[list[Keyword], list[Keyword]]:
        """Show the controls that bear on what was found. Returns the error's cures, and all."""
        needed = self._cures(found.error or "")
        cures = [*needed, *self._cures(*found.warnings)]
        every, keywords = self.every.value, {cure.name for cure in needed}
        named = [c.value for c in needed if c.name == "columns" and isinstance(c.value, dict)]
        asked_columns = {*rivals, *(name for each in named for name in each if each[name])}
        with self._page.quietly():
            if len(found.sheets) > 1 and not self.sheet.options:
                self.sheet.options, self.sheet.index = sheet_options(found.sheets), 0
            if surveys and (not self.where or self.where[-1].value is not None):
                self._add_where([*surveys, *(c.value for c in needed if _chooses(c, surveys))])
            self._offer_only(headers)
            self.columns.show(found, headers, wanted, cures, asked_columns)
        visible(self.sheet, self.sheet.options, "sheet" in keywords)
        for menu in self.where:
            visible(menu, True, menu.value is None)
        by_hand = not surveys and any(cure.name == "where" for cure in cures)
        for control in (self.only, self.only_values):
            visible(control, every or by_hand or self.only.value, by_hand and "where" in keywords)
        for question, control in self.questions:
            shown = every or control.value not in ("", None) or any(map(question.settles, cures))
            shown |= question.option == "constants" and question.keys[0] in lacking
            visible(control, shown, any(map(question.settles, needed)))
        asked = self.sheet, *self.where, self.only, self.only_values, *self._own
        self._asked.children = (*asked, *(control for _, control in self.questions))
        visible(self.details, True)
        return needed, cures

    def _offer_only(self, headers: Sequence[str]) -> None:
        """The reader finds a year or a month in a column of dates too."""
        parts = [part for part in ("year", "month") if part not in map(str.lower, headers)]
        options = (("", None), *((name, name) for name in (*headers, *parts)))
        if headers and tuple(self.only.options) != options:
            chosen, self.only.options = self.only.value, options
            self.only.value = chosen if chosen in (*headers, *parts) else None

    def _add_where(self, choices: Sequence[Mapping[str, Any]]) -> None:
        """One choice can lead to another: a species, and then one of its cruises."""
        place = len(self.where)

        def choose(_: object) -> None:
            self._drop_where(place + 1)
            self._read()

        options = {"": None} | {where_label(each): each for each in choices}
        self.where.append(choice(_CHOOSE, options, self._page.guard(choose)))
        self.where[-1].add_class("depm-ask-where")

    def _drop_where(self, start: int) -> None:
        dropped, self.where = self.where[start:], self.where[:start]
        self._asked.children = [each for each in self._asked.children if each not in dropped]
        for menu in dropped:
            close_all(menu)

    def _verdict(self, good: str, error: str | None, warnings: Iterable[str]) -> None:
        self._refused = bool(error)
        if error:
            cure = note("Answer below, or mend the file and upload it again.")
            self.verdict.value = note(self.words(error), "warning") + cure
        else:
            notes = (note(self.words(text), "warning") for text in warnings)
            self.verdict.value = note(good, "good") + "".join(notes)


def sheet_options(sheets: Iterable[str]) -> list[tuple[str, str | None]]:
    """The choices of a menu of sheets."""
    return [("(whichever fits)", None), *((name, name) for name in sheets)]


def where_label(where: Mapping[str, Any]) -> str:
    """A choice of rows in words, such as 'Period 3, Component W'."""
    listed = {k: v if isinstance(v, list | tuple) else [v] for k, v in where.items()}
    return ", ".join(f"{name} {' and '.join(map(str, held))}" for name, held in listed.items())


def _chooses(cure: Keyword, surveys: Sequence[Mapping[str, Any]]) -> bool:
    """Whether a cure chooses among the same columns as the surveys, as 'all of them' does."""
    same = isinstance(cure.value, dict) and cure.value.keys() == surveys[0].keys()
    return cure.name == "where" and same and not cure.is_open
