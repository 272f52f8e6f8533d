"""A project's folder: plain files, each replaced whole, and none overwritten unseen.

The layout is described in docs/reference/project-folder.md.
"""

import datetime
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from depm_geo._files import PathLike, patiently, whole_file
from depm_geo._stored import Format, Record, Shape, as_json, contents
from depm_geo._version import __version__
from depm_geo.errors import DepmError, InputWarning, warn

PROJECT, SERIES, RULES, PROXY = "project.json", "series.csv", "rules.json", "proxy.json"
SURVEY, PLAN, LOG = "survey.json", "plan.json", "voyage.jsonl"
SCENARIO, RESULT = "scenario.json", "result.json"
CRUISES, AREA_CHOICES = "cruises.json", "areas.json"
SHARED_FILES = (PROJECT, SERIES, RULES, PROXY, CRUISES, AREA_CHOICES)
SURVEY_FILES = (SURVEY, PLAN, LOG, SCENARIO, RESULT, PROXY)
LONGEST_NAME = 80

_SERIES: Shape = {
    "from?": str,
    "p0?": str,
    "adults?": str,
    "fleet?": float,
    "month?": float,
    "year_offset?": float,
}
_ADVICE: Shape = {
    "basis?": str,
    "year?": int,
    "survey?": str,
    "typed_t?": float,
    "typed_se_t?": float,
    "tier?": (int, str),
    "mean_length_mm?": {"*": float},
}
_DRAFT: Shape = {
    **dict.fromkeys(("name", "cap", "species", "model"), str),
    "tiers": [(int, str)],
    "bands": [[str]],
    "zones": [[str]],
}
_PROJECT: dict[str, Shape] = {
    "title?": str,
    "step?": str,
    "survey?": str,
    "series?": _SERIES,
    "advice?": _ADVICE,
    "rules_draft?": _DRAFT,
    "rules_before?": {"file": str, "draft?": _DRAFT},
    "last_advice?": {"subject": str, "biomass_t": float, "catch_t": float, "made_from": [[str]]},
}
_PUT_BACK = "It was not changed. Put back a copy of it, or move it away."
_FORMATS = {
    PROJECT: Format("depm-geo project", 1, _PROJECT, _PUT_BACK),
    SURVEY: Format(
        "depm-geo survey",
        1,
        {"name?": str, "year?": int, "tows?": str, "removed?": bool},
        _PUT_BACK,
    ),
}
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_PATIENCE_S = 20

Merge = Callable[[bytes, bytes, bytes], bytes | None]


@dataclass(frozen=True)
class SurveyEntry:
    """`key` is its folder's name. `year` is the one that it stands for in the series, if any."""

    key: str
    name: str
    year: int | None = None
    removed: bool = False


Surveys = Mapping[str, SurveyEntry]


class Folder:
    """The files of one project. Several of these, in any processes, may share a folder."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        if self.path.is_file():
            raise DepmError(f"{self.path} is a file, and a project is a folder. Name a folder.")
        self._lock = FileLock(self.path / ".lock", timeout=_PATIENCE_S)
        if self.read(PROJECT) is None:
            self.update(PROJECT)
        self.record(PROJECT)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. The system frees the lock if this process is killed."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise DepmError(
                f"Another window has been saving to {self.path} for {_PATIENCE_S} seconds, so "
                "this change was not saved. Close that window, and try again."
            ) from None
        except OSError as error:
            raise DepmError(
                f"Could not save to {self.path}: {error.strerror or error}. "
                "Keep the project in a folder that you may write to."
            ) from None
        try:
            yield
        finally:
            self._lock.release()

    def has(self, name: str) -> bool:
        """Whether a file is there. A link is not followed, as it could lead to any file."""
        return (self.path / name).is_file() and not (self.path / name).is_symlink()

    def read(self, name: str) -> bytes | None:
        """A file's bytes, or None if there is no such file."""
        return contents(self.path / name) if self.has(name) else None

    def write(self, name: str, data: bytes) -> None:
        """Replace a file whole, or not at all."""
        with self.locked(), whole_file(self.path / name, overwrite=True) as scratch:
            scratch.write_bytes(data)

    def delete(self, name: str) -> None:
        """Delete a file, if it is there."""
        try:
            patiently(lambda: (self.path / name).unlink(missing_ok=True))
        except OSError as error:
            raise DepmError(
                f"Could not remove {self.path / name}: {error.strerror}. "
                "Close the file if another program has it open."
            ) from None

    def replace(self, name: str, data: bytes | None) -> None:
        """Write or delete one of the shared files, and keep what it held under earlier/."""
        with self.locked():
            if (old := self.read(name)) not in (None, data):
                self.keep(name, old or b"")
            if data is None:
                self.delete(name)
            else:
                self.write(name, data)

    def keep(self, name: str, data: bytes) -> str:
        """Put a version of a shared file under earlier/, and return its name there."""
        stem, suffix = name.split(".")
        when = datetime.datetime.now().strftime("%Y-%m-%d-%H%M%S")
        with self.locked():
            names = (f"earlier/{stem}-{when}-{n}.{suffix}" for n in itertools.count(1))
            kept = next(each for each in names if not self.has(each))
            self.write(kept, data)
        return kept

    def record(self, name: str) -> Record:
        """The fields of project.json or a survey.json."""
        data = self.read(name)
        return {} if data is None else parse_record(data, str(self.path / name))

    def update(self, name: str, /, **changes: Any) -> None:
        """Change some fields, and leave the rest as the disk has them. None drops a field."""
        with self.locked():
            fields = _changed(self.record(name), changes)
            head = _FORMATS[Path(name).name].head
            self.write(name, as_json(head | fields | {"written_by": f"depm-geo {__version__}"}))

    def surveys(self, *, removed: bool = False) -> dict[str, SurveyEntry]:
        """The surveys by key, in order of name. One that is damaged is left out with a warning."""
        entries = []
        for file in self.path.glob(f"surveys/*/{SURVEY}"):
            key = file.parent.name
            if file.parent.is_symlink():
                continue
            try:
                record = self.record(in_survey(key, SURVEY))
            except DepmError as error:
                warn(InputWarning(str(error), "That survey is left out until then."))
                continue
            gone = bool(record.get("removed"))
            if gone == removed:
                entries.append(SurveyEntry(key, record.get("name", key), record.get("year"), gone))
        entries.sort(key=lambda each: (each.name.casefold(), each.key))
        return {each.key: each for each in entries}

    def new_survey(
        self, name: str, files: Mapping[str, bytes] | None = None, *, among: Surveys | None = None
    ) -> str:
        """Add a survey under this name, or a free one like it, and return its key."""
        with self.locked():
            name = self.free_name(name, among=among)
            keys = (f"{_slug(name)}-{n}" if n > 1 else _slug(name) for n in itertools.count(1))
            key = next(each for each in keys if not (self.path / "surveys" / each).exists())
            for part, data in (files or {}).items():
                self.write(in_survey(key, part), data)
            # Last, so that a survey which a crash cut short is no survey.
            self.update(in_survey(key, SURVEY), name=name)
        return key

    def free_name(self, name: str, *, but: str = "", among: Surveys | None = None) -> str:
        """The name, tidied, with a number after it if a survey `but` one has it already.

        A caller that holds the lock and knows the surveys can give them, to save reading them.
        """
        surveys = self.surveys() if among is None else among
        name = " ".join(name.split())[:LONGEST_NAME] or "Survey"
        taken = {each.name.casefold() for each in surveys.values() if each.key != but}
        names = (f"{name} ({n})" if n > 1 else name for n in itertools.count(1))
        return next(each for each in names if each.casefold() not in taken)

    def survey_files(self, key: str) -> dict[str, bytes]:
        """What a survey holds, apart from its name."""
        found = {part: self.read(in_survey(key, part)) for part in SURVEY_FILES if part != SURVEY}
        return {part: data for part, data in found.items() if data is not None}


class HeldFile:
    """A file as one window last saw it, so that saving never buries another window's work."""

    def __init__(self, folder: Folder, name: str) -> None:
        self._folder, self.name = folder, name
        self.data = folder.read(name)

    @property
    def stale(self) -> bool:
        """Whether something else has changed the file since."""
        return self._folder.read(self.name) != self.data

    def save(self, data: bytes, merge: Merge | None = None) -> bool:
        """Write `data`, and return whether another window's changes were merged into it.

        `merge(base, theirs, ours)` joins two versions, or gives None. Then theirs is kept apart.
        """
        with self._folder.locked():
            theirs, merged = self._folder.read(self.name), None
            if theirs is not None and theirs not in (self.data, data):
                merged = merge(self.data, theirs, data) if merge and self.data else None
                if merged is None:
                    finding = f"Another window had changed {Path(self.name).name} too."
                    warn(InputWarning(finding, f"Its version is kept as {self._keep(theirs)}."))
            self._folder.write(self.name, merged or data)
            self.data = merged or data
        return merged is not None

    def _keep(self, theirs: bytes) -> str:
        folder = self._folder
        if self.name in SHARED_FILES:
            return f"{folder.keep(self.name, theirs)} in the project's folder"
        key = Path(self.name).parent.name
        name = folder.record(in_survey(key, SURVEY)).get("name", key)
        copy = folder.new_survey(f"{name[:60]}, other window", folder.survey_files(key))
        return f"the survey “{folder.surveys()[copy].name}”"


def in_survey(key: str, part: str) -> str:
    """The name, within the project, of one of a survey's files."""
    return f"surveys/{key}/{part}"


def parse_record(data: bytes, name: str) -> Record:
    """The checked fields of a project.json or a survey.json."""
    return _FORMATS[Path(name).name].parse(data, name)


def _changed(record: Record, changes: Mapping[str, Any]) -> Record:
    """A dict among the changes alters only the fields that it names."""
    changed = dict(record)
    for name, value in changes.items():
        if value is None:
            changed.pop(name, None)
        elif isinstance(value, dict):
            old = record.get(name)
            changed[name] = _changed(old if isinstance(old, dict) else {}, value)
        else:
            changed[name] = value
    return changed


def _slug(name: str) -> str:
    """A folder name that is safe on every system."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall(r"[a-z0-9]+", letters))[:40].strip("-")
    return f"survey-{slug}".strip("-") if not slug or _WINDOWS_DEVICES.fullmatch(slug) else slug
