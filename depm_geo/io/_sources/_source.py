"""Finding a user's file, telling its format, and refusing one that is past the limits."""

import hashlib
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any, TypeAlias

import pandas as pd

from depm_geo._files import PathLike
from depm_geo._survey import name_some
from depm_geo.errors import DepmError

Source: TypeAlias = PathLike | IO[bytes] | IO[str] | pd.DataFrame

MAX_FILE_BYTES = 100_000_000
MAX_UNZIPPED_BYTES = 300_000_000
MAX_ZIP_MEMBERS = 1_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000

FORMATS = (
    "CSV, TSV, Excel, OpenDocument, a shapefile (zipped or not), GeoPackage, GeoJSON or MapInfo"
)

# The other files that make up a data set, and whether it can be read without them.
_PARTS = {
    ".shp": {".shx": True, ".dbf": False, ".prj": False, ".cpg": False},
    ".tab": {".dat": True, ".map": True, ".id": True},
    ".mif": {".mid": False},
}
_DATA = {".shp", ".tab", ".mif", ".gpkg", ".geojson", ".json", ".csv", ".tsv"}
_DATA |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_DARWIN_CORE = {"event", "occurrence"}
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError)


@dataclass(frozen=True)
class File:
    """A file on disk, under the name that the user knows it by."""

    path: Path
    name: str
    kind: str  # 'text', 'workbook', 'gis', 'geojson' or 'zip'

    def parts(self) -> dict[str, Path]:
        """The other files of a GIS data set, by their endings."""
        return _parts(self.path) if self.kind == "gis" else {}

    def checksums(self) -> list[dict[str, str]]:
        """Name and SHA-256 of the file and of its parts, such as a shapefile's .dbf."""
        named = [(self.name, self.path), *((part.name, part) for part in self.parts().values())]
        return [
            {"name": name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
            for name, path in named
        ]


def source_name(source: Source) -> str:
    """What messages call a source. A browser may send a whole Windows path as a file's name."""
    if isinstance(source, pd.DataFrame):
        return "The table"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return PureWindowsPath(str(path)).name or "The file"


@contextmanager
def local_file(source: Any) -> Iterator[File]:
    """A path or an open file, as a file on disk that is within the limits."""
    name = source_name(source)
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's raises on '~$a.xlsx'
        elif hasattr(source, "read"):
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            suffix = Path(name).suffix
            path = Path(folder, "upload" + (suffix if suffix[1:].isalnum() else ""))
            path.write_bytes(_content(source, name))
        else:
            raise DepmError(
                f"Cannot read a {type(source).__name__}. Give the path of a file ({FORMATS}), "
                "or a DataFrame."
            )
        yield _for_gdal(_checked(path, name), stack)


@contextmanager
def unzipped(file: File) -> Iterator[dict[str, File]]:
    """The data sets in a zip, by name."""
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        paths = {}
        try:
            with zipfile.ZipFile(file.path) as archive:
                for member in archive.infolist():
                    inner = PurePosixPath(member.filename)
                    if member.is_dir() or "__MACOSX" in inner.parts or inner.name.startswith("."):
                        continue
                    path = Path(archive.extract(member, scratch))
                    paths[str(inner)] = path
        except _ZIP_ERRORS as error:
            raise DepmError(
                f"{file.name} cannot be unzipped: it is damaged or has a password. Zip it again."
            ) from error
        paths = _data_among(paths)
        if not paths:
            raise DepmError(f"{file.name} holds no file that can be read. Zip {FORMATS}.")
        yield {name: _for_gdal(_checked(path, path.name), stack) for name, path in paths.items()}


def _data_among(paths: dict[str, Path]) -> dict[str, Path]:
    """A .txt is a read-me, unless it stands alone or is a table of a Darwin Core Archive."""
    data = {name: path for name, path in paths.items() if path.suffix.lower() in _DATA}
    texts = {name: path for name, path in paths.items() if path.suffix.lower() == ".txt"}
    archive = {name: path for name, path in texts.items() if path.stem.lower() in _DARWIN_CORE}
    return data | archive or texts


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    _check_limit(name, rows, MAX_ROWS, "rows")
    _check_limit(name, columns, MAX_COLUMNS, "columns")
    check_cells(name, rows * columns)


def check_cells(name: str, cells: int) -> None:
    """Refuse a table or a workbook with too many cells."""
    _check_limit(name, cells, MAX_CELLS, "cells")


def _check_limit(name: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise DepmError(
            f"{name} has more than the limit of {most:,} {what}. Keep one survey in a file, "
            "and delete any stray cells far below or beside the table."
        )


def _for_gdal(file: File, stack: ExitStack) -> File:
    """GDAL takes '!' in a path to mean a file inside an archive, so such a file is copied."""
    if file.kind != "gis" or "!" not in str(file.path.absolute()):
        return file
    folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    for part in (file.path, *_parts(file.path).values()):
        shutil.copyfile(part, Path(folder, part.name.replace("!", "_")))
    return replace(file, path=Path(folder, file.path.name.replace("!", "_")))


def _content(handle: Any, name: str) -> bytes:
    try:
        if handle.seekable():
            handle.seek(0)
        content = handle.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DepmError(f"Could not read {name}: {error}. Give its path instead.") from error
    return content.encode("utf-8") if isinstance(content, str) else bytes(content)


def _checked(path: Path, name: str) -> File:
    try:
        if path.is_dir():
            raise DepmError(f"{path} is a folder. Give the name of a file in it.")
        if not path.is_file():
            raise DepmError(f"There is no file {path}. Check its name and its folder.")
        size = sum(part.stat().st_size for part in (path, *_parts(path).values()))
        if size > MAX_FILE_BYTES:
            raise DepmError(
                f"{name} is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB. "
                "Save just the survey's own table in a new file."
            )
        with path.open("rb") as handle:
            head = handle.read(2048)
    except OSError as error:
        raise DepmError(
            f"Could not read {name}: {error.strerror or error}. "
            "Close it if another program has it open."
        ) from error
    if not head:
        raise DepmError(f"{name} is empty. Check that it was saved or copied in full.")
    kind = _kind(path, name, head)
    needed = [part for part, must in _PARTS.get(path.suffix.lower(), {}).items() if must]
    if kind == "gis" and (lost := [part for part in needed if part not in _parts(path)]):
        raise DepmError(
            f"{name} needs its {name_some(lost)} beside it. Keep all its parts in one folder, "
            "or zip them together."
        )
    return File(path, name, kind)


def _parts(path: Path) -> dict[str, Path]:
    found = {}
    for suffix in _PARTS.get(path.suffix.lower(), ()):
        for part in (path.with_suffix(suffix.upper()), path.with_suffix(suffix)):
            if part.is_file():
                found[suffix] = part
    return found


def _kind(path: Path, name: str, head: bytes) -> str:
    """By content, since a '.xls' is often text and a '.tab' may be either text or MapInfo."""
    text = head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    suffix = path.suffix.lower()
    if head.startswith(b"PK\x03\x04"):
        return _zip_kind(path, name)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    if head.startswith((b"SQLite format 3", b"\x00\x00\x27\x0a")) and suffix != ".shx":
        return "gis"
    if text.startswith(b"{"):
        return "geojson"
    if text.startswith(b"!table") or (suffix == ".mif" and text.startswith(b"version")):
        return "gis"
    if suffix in {".dbf", ".shx", ".prj", ".mid", ".map"}:
        raise DepmError(f"{name} is one part of a GIS file. Give the .shp, .tab or .mif itself.")
    if suffix in {".shp", ".gpkg", ".geojson", ".mif"} or text.startswith((b"%pdf", b"<?xml")):
        raise DepmError(
            f"{name} is damaged, or in a format that is not read. Save it as {FORMATS}."
        )
    return "text"


def _zip_kind(path: Path, name: str) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except _ZIP_ERRORS as error:
        raise DepmError(f"{name} is damaged or incomplete. Save or copy it again.") from error
    if len(members) > MAX_ZIP_MEMBERS:
        raise DepmError(
            f"{name} holds more than the limit of {MAX_ZIP_MEMBERS:,} files. Zip just the survey."
        )
    if sum(member.file_size for member in members) > MAX_UNZIPPED_BYTES:
        raise DepmError(
            f"{name} unzips to more than the limit of {MAX_UNZIPPED_BYTES / 1e6:g} MB. "
            "Save just the survey's own table in a new file."
        )
    names = {member.filename for member in members}
    return "workbook" if names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} else "zip"
