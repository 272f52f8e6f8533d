"""A file of many cruises as a project keeps it: whole, and also as it was read, which is slow."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from depm_geo._controls import page_voice
from depm_geo._findings import from_data, to_data
from depm_geo._messages import Message
from depm_geo._stored import Format, Record, Shape
from depm_geo.assessment._many_surveys import OneSurvey, read_surveys
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io import inspect_file
from depm_geo.io._tows._kinds import TAXON
from depm_geo.io._tows._opening import Options, load
from depm_geo.io._words._fields import header_key
from depm_geo.spatial._common_cells import Tows

_FILE: Shape = {"name": str, "base64": str}
_SURVEY: Shape = {
    "label": (int, str),
    "year?": int,
    "month?": int,
    "date?": str,
    "tows?": dict.fromkeys(("lon", "lat", "with_eggs", "eggs_per_m2"), list),
    "fault?": str,
    "unreadable": bool,
    "findings": [dict],
    "counted": [str],
    "species": str,
    "simulated": bool,
}
CRUISES_FILE = Format(
    "depm-geo cruises",
    1,
    {
        "by?": [str],
        "found_by": [str],
        "could_be_by": [[str]],
        "reading": dict,
        "surveys": [_SURVEY],
        "file": _FILE,
        "counts?": _FILE,
    },
    "Open your file of cruises again.",
)
# A column with fewer rows than this to each value tells tows apart, and not cruises.
_LEAST_ROWS = 10


class NeedsAnswersError(DepmError):
    """No cruise of a file can be read until the user has answered the reader's questions."""


class File(NamedTuple):
    """An uploaded file."""

    name: str
    content: bytes

    def opened(self) -> io.BytesIO:
        """In the form that the readers take."""
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


@dataclass(frozen=True, eq=False)
class Cruises:
    """`by` is the user's choice of columns. Without it, the reader went by `found_by`."""

    file: File
    counts: File | None
    reading: Mapping[str, Any]
    by: tuple[str, ...] | None
    found_by: tuple[str, ...]
    could_be_by: tuple[tuple[str, ...], ...]
    surveys: Sequence[OneSurvey]

    def told_apart_by(self, by: tuple[str, ...] | None) -> "Cruises":
        """The same file, read again."""
        surveys = read_surveys(self.file.opened(), by, None, _options(self.reading, self.counts))
        return replace(self, by=by, surveys=_in_a_pages_words(surveys))

    def to_dict(self) -> Record:
        """As JSON can hold it."""
        files = {
            key: {"name": file.name, "base64": base64.b64encode(file.content).decode("ascii")}
            for key, file in (("file", self.file), ("counts", self.counts))
            if file
        }
        return CRUISES_FILE.head | {
            "by": self.by,
            "found_by": self.found_by,
            "could_be_by": self.could_be_by,
            "reading": self.reading,
            "surveys": list(map(_to_record, self.surveys)),
            **files,
        }

    @classmethod
    def from_dict(cls, record: Record) -> "Cruises":
        """What `to_dict` made."""

        def file(key: str) -> File:
            return File(record[key]["name"], base64.b64decode(record[key]["base64"], validate=True))

        Options(**record["reading"]).check()
        return cls(
            file("file"),
            file("counts") if "counts" in record else None,
            record["reading"],
            tuple(record.get("by", ())) or None,
            tuple(record["found_by"]),
            tuple(map(tuple, record["could_be_by"])),
            list(map(_from_record, record["surveys"])),
        )


def read_cruises(file: File, reading: Mapping[str, Any], counts: File | None = None) -> Cruises:
    """Find what tells the cruises apart, and read each. `reading` is for `read_survey`."""
    with collect_warnings():  # each survey holds its own
        table = load(file.opened(), Options(**_options(reading, counts)))[0]
    found = inspect_file(file.opened(), **_options(reading, counts))
    found_by = tuple(found.surveys[0]) if found.surveys else ()
    if any(map(is_species, found_by)):
        raise NeedsAnswersError(f"{file.name} holds several species, and a series is of one.")
    most = len(table.cells) / _LEAST_ROWS
    names = [name for name in table.headers if 1 < table.cells[name].nunique() <= most]
    could: list[tuple[str, ...]] = [(name,) for name in names if not is_species(name)]
    if "time" in found.columns:
        could += [("year",), ("year", "month")]
    unread = Cruises(file, counts, reading, None, found_by, tuple(dict.fromkeys(could)), ())
    cruises = unread.told_apart_by(None)
    if all(one.unreadable for one in cruises.surveys):
        raise NeedsAnswersError(f"No cruise in {file.name} can be read yet.")
    return cruises


def is_species(header: str) -> bool:
    """Whether a column tells species apart."""
    return bool(TAXON.fullmatch(header_key(header)))


def with_own(cruises: Sequence[OneSurvey], own: Mapping[str, OneSurvey]) -> list[OneSurvey]:
    """Add a project's surveys, by name. Each takes the place of a cruise that is the same one."""
    by_year = all(one.label == one.year for one in cruises)
    surveys = list(cruises)
    for name, new in own.items():
        for place, one in enumerate(cruises):
            same_day = one.date is not None and one.date == new.date
            if same_day or one.label == name or one.label == one.year == new.year:
                surveys[place] = one.without(f"The project's survey “{name}” takes its place.")
        surveys.append(new if by_year else replace(new, label=name))
    if own and not by_year:
        surveys = [replace(one, label=str(one.label)) for one in surveys]
    return sorted(surveys, key=lambda one: (one.year or 0, one.month or 0, str(one.date)))


def _options(reading: Mapping[str, Any], counts: File | None) -> dict[str, Any]:
    return {**reading, "counts": counts.opened()} if counts else dict(reading)


def _in_a_pages_words(surveys: Sequence[OneSurvey]) -> list[OneSurvey]:
    """Without Python's options in the reasons for leaving surveys out."""
    voice = page_voice({})
    return [replace(s, fault=Message(s.fault.worded(voice))) if s.fault else s for s in surveys]


def _to_record(one: OneSurvey) -> Record:
    record = vars(one) | {
        "date": None if one.date is None else str(one.date),
        "findings": list(map(to_data, one.findings)),
    }
    if one.tows:
        with_eggs, density = one.tows.values.T
        record["tows"] = {
            "lon": one.tows.lon.tolist(),
            "lat": one.tows.lat.tolist(),
            "with_eggs": with_eggs.astype(int).tolist(),
            "eggs_per_m2": [each if math.isfinite(each) else None for each in density.tolist()],
        }
    return {key: value for key, value in record.items() if value is not None}


def _from_record(record: Record) -> OneSurvey:
    if ("tows" in record) == bool(record.get("fault")):
        raise DepmError(f"Survey {record['label']} must have either tows or a fault.")
    return OneSurvey(
        record["label"],
        record.get("year"),
        record.get("month"),
        np.datetime64(record["date"], "D") if "date" in record else None,
        _tows(record["label"], record["tows"]) if "tows" in record else None,
        Message(record["fault"]) if record.get("fault") else None,
        unreadable=bool(record["unreadable"]),
        findings=tuple(map(from_data, record["findings"])),
        counted=tuple(record["counted"]),
        species=record["species"],
        simulated=bool(record["simulated"]),
    )


def _tows(label: object, record: Record) -> Tows:
    names = ("lon", "lat", "with_eggs", "eggs_per_m2")
    lon, lat, with_eggs, density = np.array([record[name] for name in names], dtype=float)
    placed = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
    counted = np.isin(with_eggs, (0, 1)) & ~(density < 0) & ~np.isinf(density)
    if lon.ndim != 1 or not len(lon) or not (placed & counted).all():
        raise DepmError(f"Survey {label} has a position or a count that cannot be right.")
    return Tows(lon, lat, np.column_stack([with_eggs, density]))
