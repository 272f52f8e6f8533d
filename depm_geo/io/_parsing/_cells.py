"""A table's columns as numbers or text, and the record of the cells that are at fault."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._arguments import check_choice
from depm_geo._messages import Message, as_in, give
from depm_geo._survey import name_some
from depm_geo._types import Flags, Floats
from depm_geo.errors import DepmError, DepmWarning, InputWarning
from depm_geo.io._sources._grid import Table
from depm_geo.io._sources._workbook_internals import UNCALCULATED
from depm_geo.io._words._fields import Mapped
from depm_geo.io._words._problems import Problems, one_of, quoted, row_list
from depm_geo.io._words._units import Units, unit_key
from depm_geo.io._words._values import (
    NOT_KNOWN,
    cell_text,
    decimal_marks,
    doubtful_mark,
    is_missing_code,
    listed,
    natural_column,
    parse_number,
    plain_codes,
)

_WITH_UNIT = re.compile(r"([-+−]?[.,]?\d(?:[\d.,]*\d)?) ?((?:[^\W\d]|[°%/]).{0,30})")


@dataclass(frozen=True)
class Style:
    """What the user has said about how the file writes its values."""

    decimal: str | None = None
    missing: object = ()
    units: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ".,")
        if self.units is not None and not isinstance(self.units, Mapping):
            raise DepmError(as_in("units must map our names to units", units={"depth_m": "ft"}))

    def says(self, *names: str) -> bool:
        """Whether the user has given the unit of any of these fields."""
        return any(name in (self.units or {}) for name in names)

    @cached_property
    def codes(self) -> tuple[set[str], set[float]]:
        """The words and the numbers that stand for a missing value."""
        texts = set(map(cell_text, listed(self.missing))) - {""}
        numbers = {number for text in texts if not np.isnan(number := parse_number(text))}
        return {text.casefold() for text in texts} | NOT_KNOWN, numbers


def as_missing(lead: str, codes: Sequence[object]) -> Message:
    """The cure for values that may stand for 'not known'."""
    return give(lead, missing=codes, otherwise=f"{lead}, leave it blank.")


class Cells:
    """Reads columns by their headers. Faults go to `problems`, and their cells become blank."""

    def __init__(self, table: Table, style: Style, problems: Problems) -> None:
        self.table, self.style, self.problems = table, style, problems
        self.whole = table  # the rows that are not chosen still show how the file is written
        self.chosen: Mapped = {}
        self.prefix = ""  # names the table, where there are two

    def __len__(self) -> int:
        return len(self.table.cells)

    def keep(self, rows: Flags) -> None:
        """Drop the other rows."""
        self.table = self.table.take(rows)

    def texts(self, header: str) -> NDArray[np.object_]:
        """A column as its cells show it, '' where blank."""
        return self.table.texts(header)

    def cells(self, header: str) -> NDArray[np.object_]:
        """A column's raw cells, with None for blanks and for the codes that mean missing."""
        words, numbers = self.style.codes
        column = self.table.cells[header]
        cells = column.to_numpy(dtype=object, copy=True)
        if column.dtype.kind in "fi" and not numbers and words.isdisjoint(("inf", "-inf")):
            cells[column.isna().to_numpy()] = None
            return cells
        for place, cell in enumerate(cells):
            text = cell_text(cell)
            if not text or text.casefold() in words or (numbers and parse_number(cell) in numbers):
                cells[place] = None
        return cells

    def plain_numbers(self, header: str) -> Floats:
        """A column's numbers, NaN for all else, for a look that finds no fault."""
        decimal = self.style.decimal or ("," if self.table.separator == ";" else ".")
        return np.array([parse_number(cell, decimal) for cell in self.cells(header)], dtype=float)

    def has_numbers(self, header: str) -> bool:
        """Whether any cell of a column is a number."""
        return not np.isnan(self.plain_numbers(header)).all()

    def split_units(
        self, header: str, units: Units
    ) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
        """The cells without any of `units` typed after the number, and those units, or ''."""
        cells, typed = self.cells(header), np.full(len(self), "", dtype=object)
        for place, cell in enumerate(cells if units else ()):
            match = isinstance(cell, str) and _WITH_UNIT.fullmatch(cell.strip())
            if match and unit_key(match[2]) in units:
                cells[place], typed[place] = match[1], match[2]
        return cells, typed

    def column_numbers(
        self, header: str, wanted: Flags, *, lenient: bool = False, units: Units | None = None
    ) -> Floats:
        """One column's numbers as written, with faults recorded for the `wanted` rows."""
        cells, _ = self.split_units(header, units or {})
        cells[~wanted] = None
        decimal = self._decimal(header, cells)
        values = np.array([np.nan if c is None else parse_number(c, decimal) for c in cells])
        unread, coded = np.isnan(values) & pd.notna(cells), is_missing_code(values)
        if lenient:
            self.note(unread | coded, header, "not a usable number, so left blank", "Correct it.")
            return np.where(coded, np.nan, values)
        if unread.any():
            texts = self.texts(header)
            pending = unread & (texts == UNCALCULATED)
            cure = "Open the file in a spreadsheet program, and save it again."
            self.refuse(pending, header, "a formula that has never been worked out", cure)
            unread &= ~pending
            words = sorted(set(texts[unread]))
            cure = "Correct it, or leave it blank if it is not known."
            if len(words) <= 5 and not any(re.search(r"\d|^[#=]", word) for word in words):
                cure = Message("Correct it.", as_missing("If it means not known", words))
            self.refuse(unread, header, "not a number", cure)
        self.refuse_codes(coded, header, values)
        return np.where(coded, np.nan, values)

    def refuse_codes(self, coded: Flags, column: str, values: Floats) -> None:
        """Record values that look like a code for missing, which the user has not declared."""
        sign = "negative, and " if (values[coded] < 0).all() else ""
        what = f"{sign}looks like a code for a missing value"
        cure = as_missing("If it is", plain_codes(values[coded]))
        self.refuse(coded, column, what, cure, "If not, correct it.")

    def refuse(self, rows: Flags, column: str | None, what: str, *cures: str) -> None:
        """Record a fault in these rows of a field (by our name) or a column (by its header)."""
        if rows.any():
            self.problems.add(f"{self._place(rows, column)}: {what}.", *cures)

    def note(
        self,
        rows: Flags,
        column: str | None,
        what: str,
        *advice: str,
        kind: type[DepmWarning] = InputWarning,
        grave: bool = False,
    ) -> None:
        """Record, as a warning, something about these rows that does not stop the reading."""
        if rows.any():
            self.problems.note(
                f"{self._place(rows, column)}: {what}.", *advice, kind=kind, grave=grave
            )

    def natural(self, header: str) -> pd.Series:
        """A column that we do not interpret: a DataFrame's as it is, a file's with its own type."""
        if self.table.kind not in {"text", "workbook"}:
            return self.table.cells[header]
        commas = self.table.separator not in {"", ","} and "," in self._marks
        decimal = self.style.decimal or ("," if commas else ".")
        return natural_column(self.table.cells[header].tolist(), decimal)

    def _place(self, rows: Flags, column: str | None) -> str:
        where = row_list(self.table.rows[rows].tolist(), self.table.row_word)
        headers = [h for h in self.chosen.get(column or "", (column,)) if h in self.table.cells]
        if not headers:
            return self.prefix + where[0].upper() + where[1:]
        texts = (cell_text(cell) for cell in self.table.cells[headers[0]][rows])
        shown = name_some(map(quoted, dict.fromkeys(filter(None, texts))), 3)
        values = f" ({shown})" if shown and len(headers) == 1 else ""
        return f"{self.prefix}Column {' and '.join(map(quoted, headers))}, {where}{values}"

    @cached_property
    def _marks(self) -> set[str]:
        def shown(table: Table) -> set[str]:
            return decimal_marks(table.cells.select_dtypes(exclude="number").to_numpy().ravel())

        return shown(self.table) or shown(self.whole)

    def _decimal(self, header: str, cells: NDArray[np.object_]) -> str:
        """The decimal mark for forms such as 1,234: by the column's evidence, else the file's."""
        if self.style.decimal:
            return self.style.decimal
        doubts = np.array([doubtful_mark(cell) for cell in cells])
        used = set(doubts) - {""}
        if not used:
            return "."
        own = decimal_marks(cells)
        marks = own or self._marks or ({"."} if self.table.separator != ";" else set())
        if len(marks) == 1 and used == marks:
            return next(iter(marks))
        if marks == {"."} and self.table.separator == "," and self._marks == marks:
            what = "the comma was read as marking thousands"
            lead = "If it is a decimal mark"
            advice = give(lead, decimal=",", otherwise=f"{lead}, write a point in its place.")
            self.note(doubts == ",", header, what, advice)
            return "."
        if used == {"."} and self.table.separator == "," and "," not in own:
            return "."
        self.refuse(
            doubts != "" if len(marks) != 1 else (doubts != "") & ~np.isin(doubts, list(marks)),
            header,
            "the mark could be a decimal mark or could separate thousands",
            one_of(
                "To say which is the decimal mark",
                "decimal",
                [".", ","],
                "Write decimals with a point, and thousands with no mark.",
            ),
        )
        return "."
