"""A project as one zip file. No name in a zip is ever used as a path."""

import io
import zipfile
import zlib
from collections import defaultdict
from pathlib import Path

from depm_geo._files import PathLike
from depm_geo._projects._folder import (
    PROJECT,
    SHARED_FILES,
    SURVEY,
    SURVEY_FILES,
    Folder,
    in_survey,
    parse_record,
)
from depm_geo._stored import MOST_BYTES, Record
from depm_geo.errors import DepmError, InputWarning, warn

MOST_SURVEYS = 500
_MOST_ENTRIES = 20_000
_TAKEN = ("title", "series", "advice", "survey")
_USUAL_PACKING = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}

Files = dict[str, bytes]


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
            content = handle.read(MOST_BYTES)
    except OSError as error:
        raise DepmError(f"Could not open {file}: {error.strerror}. Check its name.") from None
    _checked(content, file.name)  # so that a bad zip leaves no folder behind
    unzip_into(folder := Folder(target), content, file.name)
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
    theirs, shared, surveys = _checked(content, name)
    with folder.locked():
        keys = {
            key: _add_survey(folder, record | {"name": record.get("name", key)}, files)
            for key, (record, files) in surveys.items()
            if not record.get("removed")
        }
        for part, data in shared.items():
            if not folder.has(part):
                folder.write(part, data)
            elif folder.read(part) != data:
                finding = f"This project has its own {part}, which stays in use."
                warn(InputWarning(finding, f"That of {name} is in {folder.keep(part, data)}."))
        ours = folder.record(PROJECT)
        if isinstance(advised := theirs.get("advice", {}).get("survey"), str):
            theirs["advice"]["survey"] = keys.get(advised)
        if isinstance(shown := theirs.get("survey"), str):
            theirs["survey"] = keys.get(shown)
        folder.update(PROJECT, **{f: theirs[f] for f in _TAKEN if f in theirs and f not in ours})
    return list(keys.values())


def _add_survey(folder: Folder, record: Record, files: Files) -> str:
    here = folder.surveys()
    for key, entry in here.items():
        if entry.name == record["name"] and folder.survey_files(key) == files:
            return key
    key, year = folder.new_survey(record["name"], files), record.get("year")
    if year is not None and year in (entry.year for entry in here.values()):
        finding = f"“{record['name']}” was left out of the series."
        warn(InputWarning(finding, f"A survey here already stands for {year}."))
    else:
        folder.update(in_survey(key, SURVEY), year=year)
    return key


def _checked(content: bytes, name: str) -> tuple[Record, Files, dict[str, tuple[Record, Files]]]:
    """The project's record, its shared files, and each survey's record and files."""
    shared, folders = _unpacked(content, name)
    surveys = {
        key: (parse_record(files.pop(SURVEY), f"{name}/{in_survey(key, SURVEY)}"), files)
        for key, files in folders.items()
        if SURVEY in files
    }
    return parse_record(shared.pop(PROJECT), f"{name}/{PROJECT}"), shared, surveys


def _unpacked(content: bytes, name: str) -> tuple[Files, dict[str, Files]]:
    shared: Files = {}
    surveys: dict[str, Files] = defaultdict(dict)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for path, entry in _wanted(archive.infolist(), name).items():
                with archive.open(entry) as file:
                    data = file.read(entry.file_size)
                (shared if len(path) == 1 else surveys[path[1]])[path[-1]] = data
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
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
    surveys = sum(path[-1] == SURVEY for path in wanted)
    if size > MOST_BYTES or surveys > MOST_SURVEYS or len(entries) > _MOST_ENTRIES:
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
