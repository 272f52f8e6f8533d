"""Sheets of Excel and OpenDocument workbooks, as rows of cells."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook

from depm_geo.errors import DepmError
from depm_geo.io._sources._source import File, check_cells
from depm_geo.io._sources._workbook_internals import Marks, scanners

_ERRORS = (
    *(CalamineError, OSError, ValueError, OverflowError, LookupError, struct.error),
    *(ParseError, ExpatError, zipfile.BadZipFile, zlib.error),
)


class Workbook:
    """A workbook, none of which is loaded before it is known to be within the limits."""

    def __init__(self, file: File) -> None:
        self._file = file
        with self._reading():
            self._scanners, all_at_once = scanners(file)
            if all_at_once:
                extents = [self._scanners[name]() for name in self._scanners]
                check_cells(file.name, sum(each.rows * each.columns for each in extents))
            with file.path.open("rb") as handle:
                self._book = CalamineWorkbook.from_filelike(handle)
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets if "WorkSheet" in str(sheet.typ)]

    def sheet(self, name: str) -> tuple[list[list[Any]], Marks]:
        """Every row from the first, so that a row's place is its number in the spreadsheet."""
        with self._reading():
            marks = self._marks(name)
            rows = list(self._book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        if faults := marks.faults():
            # A fault at the edge of a sheet lies outside the cells that hold a value.
            rows += [[] for _ in range(marks.rows - len(rows))]
            rows = [row + [""] * (marks.columns - len(row)) for row in rows]
        for (row, column), text in faults.items():
            rows[row][column] = text
        return rows, marks

    def _marks(self, name: str) -> Marks:
        if name in self._scanners:
            return self._scanners[name]()
        # An old workbook's names may be in any code page, but their order is the same.
        return list(self._scanners.values())[self._book.sheet_names.index(name)]()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except DepmError:
            raise
        except _ERRORS as error:
            raise DepmError(
                f"{self._file.name} cannot be read as a workbook: it is damaged or has a password. "
                "Open it in Excel and save it again as .xlsx or CSV."
            ) from error
