"""Any source as a table of raw cells, under the row numbers that its owner sees."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from depm_geo._messages import as_in
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._sources._gis import layers, read_geojson, read_layer
from depm_geo.io._sources._grid import Known, Needs, Table, from_frame, from_rows, numbered_rows
from depm_geo.io._sources._ices import record_tables
from depm_geo.io._sources._source import File, Source, check_size, local_file, unzipped
from depm_geo.io._sources._text import text_rows
from depm_geo.io._sources._workbook import Workbook
from depm_geo.io._words._fields import Field, Mapped, find_header, header_list

Loaders = dict[str, Callable[[], Table]]


def load_table(
    source: Source,
    fields: tuple[Field, ...],
    *,
    columns: Mapped,
    sheet: str | int | None = None,
    encoding: str | None = None,
    needs: Needs = (),
    suits: Callable[[Table], bool] | None = None,
) -> Table:
    """Load the chosen sheet or layer, or else the only one that has what the reader needs.

    `needs` lists groups of fields; a sheet suits if it has one of each group.
    """
    known = Known(fields, columns)
    tables = load_tables(source, known, sheet, encoding)
    return only_table(tables, suits or partial(known.suits, needs=needs), "sheet")


def load_tables(
    source: Source, known: Known, sheet: str | int | None, encoding: str | None
) -> dict[str, Table]:
    """The chosen sheet or layer, or else all of them, by name."""
    if isinstance(source, pd.DataFrame):
        check_size("The table", *source.shape)
        return {"": from_frame(source, "The table", "frame")}
    with local_file(source) as file, _loaders(file, known, encoding) as loaders:
        if not loaders:
            raise DepmError(f"{file.name} has no rows of data. Fill it in, and save it.")
        names = list(loaders) if sheet is None else [_named_sheet(sheet, list(loaders), file.name)]
        several, sources = len(loaders) > 1, file.checksums()
        listed = several or file.kind == "workbook"
        return {
            name: replace(
                loaders[name](),
                name=f"{file.name} (sheet {name!r})" if several else file.name,
                sheet=name if listed else None,
                sheets=tuple(loaders) if listed else (),
                sources=sources,
            )
            for name in names
        }


def only_table(tables: dict[str, Table], suits: Callable[[Table], bool], option: str) -> Table:
    """The one table that suits. `option` is the keyword with which the user chooses."""
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    tables = {name: table for name, table in tables.items() if suits(table)} or tables
    tables = {name: table for name, table in tables.items() if len(table.cells)}
    if len(tables) == 2 and "cells" in tables and "area_km2" in tables["cells"].headers:
        del tables["cells"]  # an exported assessment, whose stations or boundary are meant
    file_name = first.sources[0]["name"]
    if not tables:
        raise DepmError(f"{file_name} has no rows of data. Fill it in, and save it.")
    if len(tables) > 1:
        choice: dict[str, Any] = {option: next(iter(tables))}
        alone = "Save the one that you want in a file of its own."
        raise DepmError(
            f"{file_name} has several sheets or layers: {header_list(tables)}.",
            as_in("Choose one", otherwise=alone, **choice),
        )
    return next(iter(tables.values()))


def list_sheets(source: Source) -> tuple[str, ...]:
    """The sheets, layers or zipped files that `sheet=` can choose from."""
    if isinstance(source, pd.DataFrame):
        return ()
    with (
        collect_warnings(),
        local_file(source) as file,
        _loaders(file, Known((), {}), None) as loaders,
    ):
        return tuple(loaders) if len(loaders) > 1 or file.kind == "workbook" else ()


@contextmanager
def _loaders(file: File, known: Known, encoding: str | None) -> Iterator[Loaders]:
    if file.kind == "text":
        yield _text_loaders(file, known, encoding)
    elif file.kind != "zip":
        yield _file_loaders(file, known, encoding)
    else:
        with unzipped(file) as members:
            loaders = {}
            for path, member in members.items():
                lone = member.kind == "text" and len(members) == 1
                inner = (_text_loaders if lone else _file_loaders)(member, known, encoding)
                for name, loader in inner.items():
                    loaders[path if len(inner) == 1 else f"{path}/{name}"] = loader
            yield loaders


def _text_loaders(file: File, known: Known, encoding: str | None) -> Loaders:
    rows, separator = text_rows(file.path.read_bytes(), file.name, encoding)
    numbered = numbered_rows(rows)
    parts = record_tables(numbered) or {file.name: numbered}
    return {name: partial(from_rows, parts[name], file.name, known, separator) for name in parts}


def _file_loaders(file: File, known: Known, encoding: str | None) -> Loaders:
    """Nothing is parsed until it is asked for, so a zip's other files do not matter."""

    def text() -> Table:
        rows, separator = text_rows(file.path.read_bytes(), file.name, encoding)
        return from_rows(numbered_rows(rows), file.name, known, separator)

    def sheet(book: Workbook, name: str) -> Table:
        rows, marks = book.sheet(name)
        return from_rows(numbered_rows(rows), file.name, known, "", marks)

    def layer(name: str) -> Table:
        kind = "mapinfo" if file.path.suffix.lower() in {".tab", ".mif"} else "gis"
        return from_frame(read_layer(file, name, encoding), file.name, kind)

    if file.kind == "geojson":
        return {file.name: lambda: from_frame(read_geojson(file, encoding), file.name, "gis")}
    if file.kind == "workbook":
        book = Workbook(file)
        return {name: partial(sheet, book, name) for name in book.names}
    if file.kind == "gis":
        return {name: partial(layer, name) for name in layers(file)}
    return {} if file.kind == "zip" else {file.name: text}


def _named_sheet(sheet: str | int, names: list[str], file_name: str) -> str:
    if isinstance(sheet, int) and str(sheet) not in names and 0 <= sheet < len(names):
        return names[sheet]
    stems = [PurePosixPath(name).stem for name in names]
    if found := find_header(sheet, names):
        return found
    if stems.count(str(sheet)) == 1:
        return names[stems.index(str(sheet))]
    raise DepmError(f"{file_name} has no sheet or layer {sheet!r}. It has {header_list(names)}.")
