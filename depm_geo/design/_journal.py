"""A file of JSON lines that is only ever added to, and that a crash cannot spoil.

The first line says what the file is. Each later line is an entry, numbered from 1. An entry
that is added to a file of an earlier version states its own.
"""

import os
import re
from pathlib import Path

from depm_geo._files import patiently, whole_file
from depm_geo._stored import (
    Format,
    Record,
    Shape,
    as_json,
    contents,
    encoding_of,
    parse_json,
    shaped,
    text_of,
)
from depm_geo.errors import DepmError, InputWarning, warn

_PLACE: dict[str, Shape] = {"station": str, "transect?": (str, int, None)}
_ENTRIES: dict[str, Shape] = {
    "result": _PLACE | {"by_clock?": bool, "counted?": bool},
    "skip": _PLACE,
    "withdraw": _PLACE,
    "counts": {"batch": {"file": (str, None), "blank_is_zero": bool}},
}
LOG_FILE = Format(
    "depm-geo sea log",
    3,
    {"simulated": bool, "stations": [_PLACE], "rule": dict},
    "It was not changed. To start a log, give a name that is not in use.",
)


class Journal:
    """The header and the entries, each with its line number, as they are on the disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.reload()

    @classmethod
    def create(cls, path: Path, header: Record) -> "Journal":
        """Start a file, which must not exist."""
        with whole_file(path, overwrite=False) as scratch:
            scratch.write_bytes(as_json(LOG_FILE.head | header, indent=None))
        return cls(path)

    def reload(self) -> None:
        """Read the file afresh."""
        data = contents(self.path)
        first, *lines = re.split(r"\r\n|\r|\n", text_of(data))
        self.header = LOG_FILE.parse(first, self.path.name)
        self.entries = self._entries(lines)
        self._size, self._torn = len(data), lines[-1:] != [""]
        self._encoding = encoding_of(data)

    def changed_elsewhere(self) -> bool:
        """Whether the file is no longer as this object left it."""
        try:
            return self.path.stat().st_size != self._size
        except OSError:
            return True

    def append(self, entry: Record) -> Record:
        """Add an entry, and return it with its number. By then it is on the disk."""
        line, last = self.entries[-1] if self.entries else (1, {"entry": 0})
        newer = {} if self.header["version"] == LOG_FILE.version else {"version": LOG_FILE.version}
        entry = {"entry": last["entry"] + 1} | newer | entry
        # What a crash left half written stays, on a line of its own: nothing is ever cut out.
        data = as_json(entry, indent=None).decode().encode(self._encoding)
        if self._torn:
            end = "\n".encode(self._encoding)
            data = bytes(-self._size % len(end)) + end + data
        try:
            with patiently(lambda: self.path.open("ab")) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise DepmError(
                f"That entry was not saved to {self.path}: {error.strerror or error}. Make room "
                "on the disk, or close the program that has the file open, and enter it again."
            ) from error
        self.entries.append((line + 1, entry))
        self._size, self._torn = self._size + len(data), False
        return entry

    def _entries(self, lines: list[str]) -> list[tuple[int, Record]]:
        entries: list[tuple[int, Record]] = []
        unread, last = None, 0
        for number, line in enumerate(lines, start=2):
            entry = parse_json(line)
            if entry is None or not isinstance(entry.get("entry"), int):
                unread = unread or (number if line.strip() else None)
                continue
            # A torn write's number is used again by the next entry. A damaged entry's is not.
            if unread and entry["entry"] != last + 1:
                raise DepmError(
                    f"{self.path.name}, line {unread}, is damaged. Keep a copy of the file, then "
                    "mend that line in a text editor, or delete it and enter its result again."
                )
            name = f"{self.path.name}, line {number},"
            LOG_FILE.known_version(entry.get("version", 1), name)
            shaped(entry, _ENTRIES.get(str(entry.get("action")), dict), name)
            if entry.get("by_clock"):
                shaped(entry, {"time": str}, name)
            entries.append((number, entry))
            unread, last = None, entry["entry"]
        if unread:
            warn(
                InputWarning(
                    f"The last entry in {self.path.name} (line {unread}) was cut short, as by a "
                    "loss of power. All the earlier ones are safe.",
                    "Enter that result again.",
                )
            )
        return entries
