"""From rows of cells to a table: its header, its units, and what is not part of it."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo.io._sources._workbook_internals import Marks, Span
from depm_geo.io._words._fields import Field, Mapped, guess_field, header_key
from depm_geo.io._words._units import looks_like_unit
from depm_geo.io._words._values import cell_text

Needs = Sequence[Collection[str]]
Numbered = list[tuple[int, list[Any]]]

_HEADER_WITHIN_ROWS = 100


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as the file holds them. `rows` gives each one's number in the user's eyes."""

    name: str
    cells: pd.DataFrame
    rows: np.ndarray
    kind: str  # 'text', 'workbook', 'gis', 'mapinfo' or 'frame'
    geometry: gpd.GeoSeries | None = None
    units: dict[str, str] = field(default_factory=dict)  # from a row under the header
    separator: str = ""
    long_rows: tuple[int, ...] = ()
    short_rows: tuple[int, ...] = ()
    remarks: tuple[int, ...] = ()  # rows of notes or totals, left out
    prose: tuple[str, ...] = ()  # the text above the header, and of those notes
    merged: dict[str, set[int]] = field(default_factory=dict)  # by header, rows in merged cells
    from_1904: bool = False  # where a workbook counts its days from
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    sources: list[dict[str, str]] = field(default_factory=list)
    # Kept, since a file of many surveys is searched once for each.
    _texts: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def texts(self, header: str) -> np.ndarray:
        """A column as its cells show it, '' where blank. Not to be changed."""
        if header not in self._texts:
            cells = self.cells[header].to_numpy(dtype=object)
            self._texts[header] = np.array([cell_text(cell) for cell in cells], dtype=object)
        return self._texts[header]

    def joined(self, headers: Sequence[str]) -> np.ndarray:
        """Several columns as one name for each row."""
        columns = [self.texts(header) for header in headers]
        names = ["-".join(filter(None, parts)) for parts in zip(*columns, strict=True)]
        return np.array(names if headers else [""] * len(self.cells), dtype=object)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    @property
    def row_word(self) -> str:
        return "index" if self.kind == "frame" else "row"

    def take(self, keep: np.ndarray) -> "Table":
        """The rows where `keep` is true."""
        geometry = None if self.geometry is None else self.geometry[keep].reset_index(drop=True)
        cells = self.cells[keep].reset_index(drop=True)
        return replace(self, cells=cells, rows=self.rows[keep], geometry=geometry)


class Known:
    """Recognises the headers that a reader is looking for."""

    def __init__(self, fields: tuple[Field, ...], columns: Mapped) -> None:
        self.fields = fields
        self.named = {header_key(name): ours for ours, group in columns.items() for name in group}

    def among(self, cells: Sequence[object]) -> set[str]:
        found = set()
        for cell in cells:
            if isinstance(cell, str) and any(map(str.isalpha, cell[:100])):
                guess = guess_field(cell.strip()[:200], self.fields)
                found.add(self.named.get(header_key(cell)) or (guess[0] if guess else ""))
        return found - {""}

    def suits(self, table: Table, needs: Needs) -> bool:
        found = self.among(table.headers) | ({"geometry"} if table.geometry is not None else set())
        groups = needs or [[each.name] for each in self.fields if each.required]
        return len(found) > 1 and all(found.intersection(group) for group in groups)


def numbered_rows(rows: list[list[Any]]) -> Numbered:
    """The rows that hold anything, each with its number in a spreadsheet."""
    return [(n, row) for n, row in enumerate(rows, 1) if any(map(cell_text, row))]


def from_frame(frame: pd.DataFrame, name: str, kind: str) -> Table:
    """A DataFrame or a GIS layer, whose header is known."""
    rows = frame.index.to_numpy(dtype=object) if kind == "frame" else np.arange(len(frame)) + 1
    geometry = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns:
        geometry = frame.geometry.reset_index(drop=True)
        frame = frame.drop(columns=frame.active_geometry_name)
    named_index = all(each is not None and each not in frame.columns for each in frame.index.names)
    cells = pd.DataFrame(frame).reset_index(drop=not named_index)
    cells.columns = _unique([str(header) for header in cells.columns])
    cells.attrs = {}
    filled = cells.notna().any(axis=1).to_numpy()
    if geometry is not None:
        filled = filled | ~(geometry.isna() | geometry.is_empty).to_numpy()
    return Table(name, cells, rows, kind, geometry).take(filled)


def from_rows(
    numbered: Numbered, name: str, known: Known, separator: str, marks: Marks | None = None
) -> Table:
    """The table in a text file, which has a `separator`, or in a sheet, which has `marks`."""
    kind = "text" if separator else "workbook"
    if not numbered:
        return Table(name, pd.DataFrame(), np.array([], dtype=int), kind)
    top = _header_place([row for _, row in numbered[:_HEADER_WITHIN_ROWS]], known)
    header, units, top = _heading([_texts(row) for _, row in numbered[: top + 2]], top, known)
    body = [(n, row) for n, row in numbered[top + 1 :] if not _repeats(row, header)]
    if body and not any(units) and _is_units_row(body[0][1]):
        units = [cell_text(cell) for cell in body[0][1]]
        body = [(n, row) for n, row in body[1:] if not _repeats(row, units)]
    remarks = {n for n, row in body if len(header) > 2 and _is_remark(row)}
    aside = [row for _, row in numbered[:top]] + [row for n, row in body if n in remarks]
    body = [(n, row) for n, row in body if n not in remarks]
    if body and separator == " " and all(len(row) == len(header) + 1 for _, row in body):
        header, units = ["", *header], ["", *units]  # R's row names have no header
    width = len(header)
    grid = np.full((len(body), width), "", dtype=object)
    for place, (_, row) in enumerate(body):
        grid[place, : len(row)] = row[:width]
    names = _unique([text or f"Unnamed: {place}" for place, text in enumerate(header)])
    unnamed = [each for each, text in zip(names, header, strict=True) if not text]
    merged = _unmerge(grid, [n for n, _ in body], marks.merged if marks else [])
    cells = pd.DataFrame(grid, columns=names, dtype=object)
    # A first column without a name is the row labels that pandas or R wrote.
    idle = [
        each
        for each in unnamed
        if all(re.fullmatch(r"\d*" if each == names[0] else "", cell_text(c)) for c in cells[each])
    ]
    named_width = max((place + 1 for place, text in enumerate(header) if text), default=0)
    lengths = Counter(len(row) for _, row in body)
    usual = min(lengths, key=lambda length: (-lengths[length], length), default=0)
    return Table(
        name,
        cells.drop(columns=idle),
        np.array([n for n, _ in body], dtype=int),
        kind,
        units={each: unit for each, unit in zip(names, units, strict=False) if unit},
        separator=separator,
        long_rows=tuple(
            n for n, row in body if any(map(cell_text, row[width:])) or len(row) > usual >= width
        ),
        short_rows=tuple(n for n, row in body if len(row) < named_width),
        remarks=tuple(sorted(remarks)),
        prose=tuple(text for row in aside for text in _texts(row) if text),
        merged={names[column]: rows for column, rows in merged.items()},
        from_1904=bool(marks and marks.from_1904),
    )


def _unmerge(grid: np.ndarray, numbers: list[int], spans: list[Span]) -> dict[int, set[int]]:
    """Give a merged cell's value to each row that it covers, and say which cells were merged."""
    merged: dict[int, set[int]] = {}
    rows = np.array(numbers, dtype=int)
    for top, bottom, left, right in spans:
        first, end = np.searchsorted(rows, [top + 1, bottom + 2])
        if first == end or rows[first] != top + 1 or left >= grid.shape[1]:
            continue  # it is part of the header, or of a note
        if not cell_text(grid[first, left]) or (end - first == 1 and left == right):
            continue
        grid[first:end, left] = grid[first, left]
        for column in range(left, min(right + 1, grid.shape[1])):
            merged.setdefault(column, set()).update(numbers[first:end])
    return merged


def _header_place(rows: list[list[Any]], known: Known) -> int:
    """The row with most names that we know, among those wide enough to head the table."""
    filled = [sum(bool(cell_text(cell)) for cell in row) for row in rows]
    wide = [place for place, n in enumerate(filled) if n >= np.median(filled) / 2]
    # Merged cells leave the upper row of a header with few of its cells filled.
    for places in (wide, range(len(rows))):
        scores = {place: len(known.among(rows[place])) for place in places}
        best = max(scores, key=scores.__getitem__)
        if scores[best] > 1:
            return best
    return next(place for place in wide if filled[place] >= np.median(filled))


def _texts(row: list[Any]) -> list[str]:
    return [" ".join(cell_text(cell).split()) for cell in row]


def _heading(rows: list[list[str]], top: int, known: Known) -> tuple[list[str], list[str], int]:
    """The headers, their units and their last row: two rows, if together they name more."""
    options = [(rows[top], [""] * len(rows[top]), top)]
    for last in (top + 1, top):
        if 0 < last < len(rows) and (last == top or _is_subheading(rows[last])):
            options.append((*_stacked(rows[last - 1], rows[last], known), last))
    return max(options, key=lambda each: len(known.among(each[0])))


def _is_subheading(row: list[str]) -> bool:
    """Words, units and a run of stages such as 1, 2, 3; not a row of data."""
    digits = [text for text in row if re.search(r"\d", text) and not looks_like_unit(text)]
    run = [re.sub(r"^[^\W\d]*\W?", "", text) for text in digits]
    return len(run) not in {1, 2} and run == [str(n + 1) for n in range(len(run))]


def _stacked(upper: list[str], lower: list[str], known: Known) -> tuple[list[str], list[str]]:
    """A merged cell such as 'Stage' or 'Position' heads all the columns up to the next."""
    headers, units, span = [], [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        span = above or span
        both = f"{span} {below}"
        name = next((each for each in (below, both) if below and known.among([each])), "")
        unit = below if above and looks_like_unit(below) and name != below else ""
        headers.append(above if unit or not below else name or both.strip())
        units.append(unit)
    return headers, units


def _repeats(row: list[Any], texts: list[str]) -> bool:
    return all(cell_text(cell) == text for cell, text in zip(row, texts, strict=False)) and (
        len(row) >= len(texts)
    )


def _is_units_row(row: list[Any]) -> bool:
    texts = [text for text in map(cell_text, row) if text]
    data = any(re.match(r"\W*[NSEW]?\W*\d", text) and not looks_like_unit(text) for text in texts)
    return not data and (any(map(looks_like_unit, texts)) or set(texts) == {"-"})


def _is_remark(row: list[Any]) -> bool:
    """A line of prose in the first column, or a row of totals."""
    first = cell_text(row[0])
    if re.fullmatch(
        r"((grand |sub-?)?tota(ls?|les|is|ux)|sum|mean|average|promedio|moyenne):?",
        first,
        re.IGNORECASE,
    ):
        return True
    prose = first.startswith(("#", "```", "---", "===")) or bool(
        re.search(r"[^\W\d]{2}.* ", first[:200])
    )
    return prose and not any(map(cell_text, row[1:]))


def _unique(headers: list[str]) -> list[str]:
    """Number repeated headers as pandas does."""
    names: dict[str, None] = {}
    for header in headers:
        name, count = header, 0
        while name in names:
            count += 1
            name = f"{header}.{count}"
        names[name] = None
    return list(names)
