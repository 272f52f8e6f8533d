"""What a workbook's own bytes say, and calamine does not.

It gives a failed or uncalculated formula as a blank or a zero, which would count as no eggs. It
also builds each sheet as a full rectangle, so one stray cell far away can fill the memory.
"""

import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import fromstring
from xml.parsers import expat

from depm_geo.io._sources._source import File, check_size

UNCALCULATED = "#FORMULA"

Cell = tuple[int, int]  # row and column, from 0
Span = tuple[int, int, int, int]  # first row, last row, first column, last column
Scanners = dict[str, Callable[[], "Marks"]]  # by sheet

_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
_MOST_MARKED = 1_000_000


@dataclass
class Marks:
    """One sheet's extent, its cells that hold no value of their own, and its merged cells."""

    name: str  # for messages
    rows: int = 0
    columns: int = 0
    failed: dict[Cell, str] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    from_1904: bool = False
    _stand_ins: list[Cell] = field(default_factory=list)
    _calculated: set[int] = field(default_factory=set)

    def fill(self, row: int, column: int) -> None:
        """Note a cell that holds something, and stop as soon as the sheet is past the limits."""
        if row >= self.rows or column >= self.columns:
            self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
            check_size(self.name, self.rows - 1, self.columns)

    def formula(self, row: int, column: int, *, doubtful: bool) -> None:
        """Note a formula. Programs that cannot calculate store a zero or a blank as its result."""
        if doubtful:
            self._stand_ins.append((row, column))
        else:
            self._calculated.add(column)

    def faults(self) -> dict[Cell, str]:
        """The text to show in each cell whose value is not to be believed."""
        pending = (cell for cell in self._stand_ins if cell[1] not in self._calculated)
        return dict.fromkeys(pending, UNCALCULATED) | self.failed


def scanners(file: File) -> tuple[Scanners, bool]:
    """A way to scan each sheet, and whether the format is one that loads all its sheets at once."""
    if not zipfile.is_zipfile(file.path):
        return _ready(_xls(file)), True
    with zipfile.ZipFile(file.path) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return _xlsx(file, archive), False
        if "xl/workbook.bin" in names:
            return _xlsb(file, archive), False
        return _ready(_Ods(file).scan(archive)), True


def _called(file: File, sheet: str) -> str:
    return f"{file.name}, sheet {sheet!r},"


def _ready(sheets: dict[str, Marks]) -> Scanners:
    return {name: lambda marks=marks: marks for name, marks in sheets.items()}  # type: ignore[misc]


def _members(archive: zipfile.ZipFile, links: str) -> dict[str | None, str]:
    found = fromstring(archive.read(links))
    return {each.get("Id"): "xl/" + each.get("Target", "").split("xl/")[-1] for each in found}


def _xlsx(file: File, archive: zipfile.ZipFile) -> Scanners:
    book = fromstring(archive.read("xl/workbook.xml"))
    members = _members(archive, "xl/_rels/workbook.xml.rels")

    def says(tag: str, name: str) -> bool:
        return any(each.get(name) in {"1", "true"} for each in book.iterfind(f".//{{*}}{tag}"))

    def scanner(name: str, member: str) -> Callable[[], Marks]:
        marks = Marks(_called(file, name), from_1904=says("workbookPr", "date1904"))
        return lambda: _XlsxSheet(marks, says("calcPr", "fullCalcOnLoad")).scan(file.path, member)

    return {
        sheet.get("name", ""): scanner(sheet.get("name", ""), members[link])
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _place(reference: str) -> Cell:
    letters = reference.rstrip("0123456789")
    column = sum((ord(each) - 64) * 26**n for n, each in enumerate(reversed(letters.upper())))
    return int(reference[len(letters) :]) - 1, column - 1


def _parse(archive: zipfile.ZipFile, member: str, handler: "_XlsxSheet | _Ods") -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler = handler.text
    with archive.open(member) as content:
        parser.ParseFile(content)


class _XlsxSheet:
    """`stale` is a workbook that asks to be calculated when it is next opened."""

    def __init__(self, marks: Marks, stale: bool) -> None:
        self.marks, self.stale = marks, stale
        self.row, self.column, self.kind, self.value = -1, -1, "", ""
        self.inside, self.filled, self.is_formula = "", False, False

    def scan(self, path: Path, member: str) -> Marks:
        with zipfile.ZipFile(path) as archive:
            # The last cell with a value shows at once whether there are too many rows.
            content = archive.read(member)
            start = content.rfind(b'<c r="', 0, max(content.rfind(b"</v>"), 0))
            if last := re.match(rb'<c r="([A-Z]+\d+)"', content[start : start + 30]):
                self.marks.fill(*_place(last[1].decode()))
            _parse(archive, member, self)
        return self.marks

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.inside = tag = tag.rpartition(":")[2]
        if tag == "c":
            where = attributes.get("r")
            self.row, self.column = _place(where) if where else (self.row, self.column + 1)
            self.kind, self.value = attributes.get("t", "n"), ""
            self.filled = self.is_formula = False
        elif tag in {"v", "is", "f"}:
            self.filled = True
            self.is_formula |= tag == "f"
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "mergeCell" and ":" in attributes.get("ref", ""):
            (top, left), (bottom, right) = map(_place, attributes["ref"].split(":"))
            self.marks.merged.append((top, bottom, left, right))

    def text(self, text: str) -> None:
        if self.inside == "v":
            self.value += text

    def end(self, tag: str) -> None:
        self.inside = ""
        if not self.filled or tag.rpartition(":")[2] != "c":
            return
        self.filled, cell = False, (self.row, self.column)
        self.marks.fill(*cell)
        if self.kind == "e":
            self.marks.failed[cell] = self.value or "#VALUE!"
        elif self.is_formula and self.kind == "n" and not self.value:
            self.marks.failed[cell] = UNCALCULATED
        elif self.is_formula and self.stale:
            self.marks.formula(*cell, doubtful=self.value in {"", "0"})


class _Ods:
    """Rows and cells may each stand for any number of like ones."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.sheets: dict[str, Marks] = {}
        self.marks = Marks(file.name)
        self.row = self.column = 0
        self.height = 1
        self.cell: dict[str, str] | None = None
        self.shown = ""
        self.from_1904 = False

    def scan(self, archive: zipfile.ZipFile) -> dict[str, Marks]:
        _parse(archive, "content.xml", self)
        return self.sheets

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in {"table:table-cell", "table:covered-table-cell"}:
            self.cell, self.shown = attributes, ""
        elif tag == "table:table-row":
            self.column, self.height = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            name, self.row = attributes.get("table:name", ""), 0
            self.marks = Marks(_called(self.file, name), from_1904=self.from_1904)
            self.sheets[name] = self.marks
        elif tag == "table:null-date":
            self.from_1904 = attributes.get("table:date-value", "").startswith("1904")

    def text(self, text: str) -> None:
        self.shown = (self.shown + text)[:40]

    def end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.height
        elif self.cell is not None and tag in {"table:table-cell", "table:covered-table-cell"}:
            width = int(self.cell.get("table:number-columns-repeated", 1))
            self._note(self.cell, width)
            self.cell, self.column = None, self.column + width

    def _note(self, cell: dict[str, str], width: int) -> None:
        row, column = self.row, self.column
        formula, typed = "table:formula" in cell, any(key.endswith("value-type") for key in cell)
        if formula or typed or any(key.endswith("value") for key in cell):
            self.marks.fill(row + self.height - 1, column + width - 1)
        down, across = (int(cell.get(f"table:number-{x}-spanned", 1)) for x in ("rows", "columns"))
        if down * across > 1:
            self.marks.merged.append((row, row + down - 1, column, column + across - 1))
        shown = self.shown.strip()
        failed = cell.get("calcext:value-type") == "error" or (
            formula and re.match("#|Err:", shown)
        )
        has_value = shown or any(key.endswith("value") for key in cell)
        pending = formula and not has_value and cell.get("office:value-type") != "string"
        if (failed or pending) and self.height * width + len(self.marks.failed) < _MOST_MARKED:
            cells = ((row + i, column + j) for i in range(self.height) for j in range(width))
            text = (shown or "#VALUE!") if failed else UNCALCULATED
            self.marks.failed.update(dict.fromkeys(cells, text))


def _xls(file: File) -> dict[str, Marks]:
    import olefile

    with file.path.open("rb") as handle, olefile.OleFileIO(handle) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    starts, from_1904 = {}, False
    wide_names = stream[4:6] == b"\x00\x06"  # since Excel 97
    for kind, data in _xls_records(stream, 0):
        if kind == 0x2F:
            raise ValueError("The workbook has a password")
        if kind == 0x22:
            from_1904 = data[0] == 1
        elif kind == 0x85:
            code = "utf-16-le" if wide_names and data[7] & 1 else "latin-1"
            name = data[7 + wide_names :].decode(code, errors="replace")[: data[6]]
            starts[name] = struct.unpack_from("<I", data)[0]
    return {
        name: _xls_sheet(stream, start, Marks(_called(file, name), from_1904=from_1904))
        for name, start in starts.items()
    }


def _xls_records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The records of one sheet, without those of any chart inside it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        depth += (kind == 0x809) - (kind == 0x0A)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[place + 4 : place + 4 + size]
        place += 4 + size


def _xls_sheet(stream: bytes, start: int, marks: Marks) -> Marks:
    for kind, data in _xls_records(stream, start):
        if kind == 0xE5:
            marks.merged += struct.iter_unpack("<4H", data[2:])
        if kind not in {0x06, 0xBD, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}:
            continue
        row, column = struct.unpack_from("<HH", data)
        marks.fill(row, struct.unpack("<H", data[-2:])[0] if kind == 0xBD else column)
        if kind == 0x205 and data[7]:
            marks.failed[row, column] = _ERROR_CODES.get(data[6], "#NUM!")
        elif kind == 0x06:
            result = data[6] if data[12:14] == b"\xff\xff" else None  # else it is a number
            if result == 2:
                marks.failed[row, column] = _ERROR_CODES.get(data[8], "#NUM!")
            else:
                marks.formula(row, column, doubtful=result == 3)
    return marks


def _xlsb(file: File, archive: zipfile.ZipFile) -> Scanners:
    members = _members(archive, "xl/_rels/workbook.bin.rels")
    sheets: dict[str, str] = {}
    from_1904 = False
    for kind, data in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == 153:
            from_1904 = bool(data[0] & 1)
        elif kind == 156:
            end = 12 + 2 * struct.unpack_from("<I", data, 8)[0]
            link, name = (part.decode("utf-16-le") for part in (data[12:end], data[end + 4 :]))
            sheets[name] = members[link]

    def scanner(name: str) -> Callable[[], Marks]:
        marks = Marks(_called(file, name), from_1904=from_1904)
        return lambda: _xlsb_sheet(file.path, sheets[name], marks)

    return {name: scanner(name) for name in sheets}


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(content):
        numbers = []
        for _ in range(2):  # its kind and its size, each seven bits to a byte
            number = 0
            for shift in (0, 7, 14, 21):
                number |= (content[place] & 0x7F) << shift
                place += 1
                if content[place - 1] < 0x80:
                    break
            numbers.append(number)
        yield numbers[0], content[place : place + numbers[1]]
        place += numbers[1]


def _xlsb_sheet(path: Path, member: str, marks: Marks) -> Marks:
    with zipfile.ZipFile(path) as archive:
        content = archive.read(member)
    row = 0
    for kind, data in _xlsb_records(content):
        if kind == 0:
            row = struct.unpack_from("<I", data)[0]
        elif kind == 176:
            marks.merged.append(struct.unpack_from("<4I", data))
        elif 2 <= kind <= 11:
            column = struct.unpack_from("<I", data)[0]
            marks.fill(row, column)
            if kind in {3, 11}:
                marks.failed[row, column] = _ERROR_CODES.get(data[8], "#NUM!")
    return marks
