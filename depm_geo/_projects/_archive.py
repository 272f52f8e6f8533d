"""A project as one zip file. No name in a zip is ever used as a path."""

import io
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from depm_geo._files import PathLike
from depm_geo._projects._folder import (
    AREA_CHOICES,
    CRUISES,
    PROJECT,
    SHARED_FILES,
    SURVEY,
    SURVEY_FILES,
    Folder,
    SurveyEntry,
    in_survey,
    parse_record,
)
from depm_geo._stored import MOST_BYTES, Record
from depm_geo.errors import DepmError, InputWarning, warn

MOST_SURVEYS = 500
_TAKEN = ("title", "series", "advice", "survey", "rules_draft")
_OF_AREAS = (CRUISES, AREA_CHOICES)
_USUAL_PACKING = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)

Files = dict[str, bytes]


@dataclass(frozen=True)
class _Sent:
    """A zip's name, its project's record and shared files, and each survey's record and files."""

    name: str
    record: Record
    shared: Files
    surveys: dict[str, tuple[Record, Files]]


def open_folder(path: PathLike) -> Folder:
    """The project in a folder. A zip is first unpacked into a new folder beside it."""
    file = Path(path).expanduser()
    if file.suffix.lower() != ".zip" or file.is_dir():
        return Folder(file)
    target = file.with_suffix("")
    if target.exists():
        raise DepmError(
            f"{file.name} would be unpacked into {target}, which exists. Open that folder to go "
            "on with it, or rename the zip to start from it afresh."
        )
    try:
        with file.open("rb") as handle:
            sent = _checked(handle, file.name)  # first, so that a bad zip leaves no folder behind
    except OSError as error:
        raise DepmError(f"Could not open {file}: {error.strerror}. Check its name.") from None
    _add_project(folder := Folder(target), sent)
    return folder


def zipped(folder: Folder) -> bytes:
    """The project's own files, without removed surveys or whatever else lies in its folder."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        parts = (in_survey(key, part) for key in folder.surveys() for part in SURVEY_FILES)
        for name in (*SHARED_FILES, *parts):
            if (data := folder.read(name)) is not None:
                archive.writestr(name, data)
    return content.getvalue()


def unzip_into(folder: Folder, content: bytes, name: str) -> list[str]:
    """Add a zipped project to this one, replacing nothing, and return its surveys' keys here."""
    return _add_project(folder, _checked(io.BytesIO(content), name))


def _add_project(folder: Folder, sent: _Sent) -> list[str]:
    theirs, name = sent.record, sent.name
    with folder.locked():
        here = folder.surveys()  # read once, and kept up as each is added
        keys = {
            key: _add_survey(folder, here, record | {"name": record.get("name", key)}, files)
            for key, (record, files) in sent.surveys.items()
            if not record.get("removed")
        }
        # One stock's biomass must not be set against another's cruises.
        own = [part for part in _OF_AREAS if folder.has(part)]
        apart = own and folder.read(CRUISES) != sent.shared.get(CRUISES)
        for part, data in sent.shared.items():
            if not folder.has(part) and not (apart and part in _OF_AREAS):
                folder.write(part, data)
            elif folder.read(part) != data or (apart and part in _OF_AREAS):
                what = part if folder.has(part) else own[0]
                finding = f"This project has its own {what}, which stays in use."
                warn(InputWarning(finding, f"That of {name} is in {folder.keep(part, data)}."))
        ours = folder.record(PROJECT)
        if isinstance(advised := theirs.get("advice", {}).get("survey"), str):
            theirs["advice"]["survey"] = keys.get(advised)
        if isinstance(shown := theirs.get("survey"), str):
            theirs["survey"] = keys.get(shown)
        folder.update(PROJECT, **{f: theirs[f] for f in _TAKEN if f in theirs and f not in ours})
    return list(keys.values())


def _add_survey(folder: Folder, here: dict[str, SurveyEntry], record: Record, files: Files) -> str:
    for key, entry in here.items():
        if entry.name == record["name"] and folder.survey_files(key) == files:
            return key
    key, year = folder.new_survey(record["name"], files, among=here), record.get("year")
    if year is not None and year in (entry.year for entry in here.values()):
        finding = f"“{record['name']}” was left out of the series."
        warn(InputWarning(finding, f"A survey here already stands for {year}."))
        year = None
    fields = {field: value for field, value in record.items() if field != "name"}
    folder.update(in_survey(key, SURVEY), **fields | {"year": year})
    here[key] = SurveyEntry(key, folder.record(in_survey(key, SURVEY))["name"], year)
    return key


def _checked(content: IO[bytes], name: str) -> _Sent:
    shared, folders = _unpacked(content, name)
    surveys = {
        key: (parse_record(files.pop(SURVEY), f"{name}/{in_survey(key, SURVEY)}"), files)
        for key, files in folders.items()
        if SURVEY in files
    }
    return _Sent(name, parse_record(shared.pop(PROJECT), f"{name}/{PROJECT}"), shared, surveys)


def _unpacked(content: IO[bytes], name: str) -> tuple[Files, dict[str, Files]]:
    shared: Files = {}
    surveys: dict[str, Files] = defaultdict(dict)
    try:
        with zipfile.ZipFile(content) as archive:
            for path, entry in _wanted(archive.infolist(), name).items():
                with archive.open(entry) as file:
                    data = file.read(entry.file_size)
                (shared if len(path) == 1 else surveys[path[1]])[path[-1]] = data
    except DepmError:
        raise
    except _ZIP_ERRORS as error:
        raise DepmError(
            f"{name} is damaged, has a password, or is not a zip file ({error}). "
            "Ask for it again, as “Download as a zip” writes it."
        ) from None
    return shared, surveys


def _wanted(entries: list[zipfile.ZipInfo], name: str) -> dict[tuple[str, ...], zipfile.ZipInfo]:
    """The project's files, also where the zip was made by hand of the folder that holds them."""
    paths = {tuple(each.filename.replace("\\", "/").split("/")): each for each in entries}
    roots = [path[:-1] for path in paths if path[-1] == PROJECT]
    if len(roots) != 1:
        raise DepmError(
            f"{name} holds {'several projects' if roots else 'no project'}. A project's zip has "
            f"one {PROJECT}. A zipped table or shapefile of tows opens at the Assess step."
        )
    depth = len(roots[0])
    wanted = {
        inner: entry
        for path, entry in paths.items()
        if path[:depth] == roots[0] and _is_ours(inner := path[depth:])
    }
    size = sum(entry.file_size for entry in wanted.values())
    surveys = len({path[1] for path in wanted if len(path) > 1})
    if size > MOST_BYTES or surveys > MOST_SURVEYS:
        raise DepmError(
            f"{name} unpacks to over {MOST_BYTES // 10**6} MB or {MOST_SURVEYS} surveys, so it "
            "was not opened. If you trust it, unzip it yourself and open that folder."
        )
    if {entry.compress_type for entry in wanted.values()} - _USUAL_PACKING:
        raise DepmError(f"{name} is packed in an unusual way. Unzip it, and open that folder.")
    return wanted


def _is_ours(path: tuple[str, ...]) -> bool:
    if len(path) == 1:
        return path[0] in SHARED_FILES
    return len(path) == 3 and path[0] == "surveys" and path[2] in SURVEY_FILES
