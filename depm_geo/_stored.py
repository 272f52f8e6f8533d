"""Our own JSON files, each of which states its format and version.

A shape says what a value must be:

    str, bool, int, float, list, dict     a value of that kind; `object` is anything
    None, "auto"                          just that value
    (float, None)                         any one of these
    [float]                               a list of these
    {"name": str, "year?": int}           fields; one with "?" may be absent, or null to mean that
    {"*": float}                          every other field; {"*": ()} allows no others
"""

import codecs
import json
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import IO, Any, TypeVar

from depm_geo._files import PathLike, patiently
from depm_geo.errors import DepmError

MOST_BYTES = 200_000_000

Record = dict[str, Any]
Source = PathLike | IO[bytes] | IO[str]
Shape = type | str | None | tuple["Shape", ...] | list["Shape"] | Mapping[str, "Shape"]
T = TypeVar("T")

_MEND = "Mend it in a text editor, or use an earlier copy."
_VERSION_KEYS = ("version", "format_version")
_KINDS = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}
_KINDS |= {list: "a list in [ ]", dict: "fields in { }"}
# A whole number too long for a float becomes infinity, which every check refuses.
_DECODER = json.JSONDecoder(parse_int=lambda text: int(text) if len(text) < 300 else float(text))
# What each byte that is not UTF-8 means in Windows' western code page.
_WESTERN = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}


@dataclass(frozen=True)
class Format:
    """A kind of file. `version` is the newest, and `cure` is for one who gave another kind."""

    name: str
    version: int
    shape: Mapping[str, Shape]
    cure: str
    version_key: str = "version"

    @property
    def head(self) -> Record:
        """The fields that a file starts with."""
        return {"format": self.name, self.version_key: self.version}

    def read(self, source: Source, build: Callable[[Record], T]) -> T:
        """What `build` makes of a path or an open file, which any error names."""
        record = self.parse(contents(source), name := name_of(source))
        with naming(name):
            return build(record)

    def built(self, record: object, build: Callable[[Record], T], name: str) -> T:
        """What `build` makes of fields that have not been checked."""
        fields = self.checked(record, name)
        with naming(name):
            return build(fields)

    def parse(self, data: bytes | str, name: str) -> Record:
        """The checked fields in a file's bytes."""
        check_size(len(data), name)
        text = text_of(data)
        try:
            # Another program's file may be large, and need not be parsed to be refused.
            record = _DECODER.decode(text) if self.name in text else None
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            raise DepmError(f"{name} is damaged or cut short, at {where}.", _MEND) from None
        except (ValueError, RecursionError):
            record = None
        return self.checked(record, name)

    def checked(self, record: object, name: str = "This") -> Record:
        """A copy of the fields, with the version spelt as we spell it."""
        if not isinstance(record, Mapping) or record.get("format") != self.name:
            kind = self.name.removeprefix("depm-geo ")
            raise DepmError(f"{name} is not a {kind} file, or is damaged.", self.cure)
        stated = [record[key] for key in _VERSION_KEYS if key in record] or [None]
        version = max(self.known_version(each, name) for each in stated)
        fields = {key: record[key] for key in record if key not in ("format", *_VERSION_KEYS)}
        return self.head | {self.version_key: version} | shaped(fields, self.shape, name)

    def known_version(self, stated: object, name: str) -> int:
        """A version as a number, if it is one that can be read."""
        digits = str(stated).strip().removesuffix(".0")
        if not digits.isdecimal() or len(digits) > 9 or int(digits) < 1:
            raise _damaged(name, self.version_key, "must be a whole number")
        if int(digits) > self.version:
            raise DepmError(
                f"{name} is of version {digits}, from a later depm-geo. This one reads up to "
                f"version {self.version}. Upgrade depm-geo."
            )
        return int(digits)


def shaped(value: Any, shape: Shape, name: str, at: str = "") -> Any:
    """The value, if it has the shape. `at` is its place in the file `name`."""
    if shape == ():
        raise _damaged(name, at, "is not a field of such a file, and may be misspelt")
    if not (fitting := _fitting(value, shape)):
        found = json.dumps(value, default=str)[:40]
        raise _damaged(name, at, f"must be {_in_words(shape)}, not {found}")
    shape = fitting[0]
    if isinstance(shape, list):
        return [shaped(each, shape[0], name, f"{at}[{n}]") for n, each in enumerate(value)]
    if not isinstance(shape, Mapping):
        return int(value) if shape is int else value
    within = f"{at}." if at else ""
    for key in shape:
        if key not in value and not key.endswith(("?", "*")):
            raise _damaged(name, within + key, "is missing")
    fields = {}
    for key, each in value.items():
        wanted = shape.get(key, shape.get(f"{key}?", shape.get("*", object)))
        if each is not None or f"{key}?" not in shape or _fitting(None, wanted):
            fields[key] = shaped(each, wanted, name, f"{within}{key}")
    return fields


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Make something of a file's fields. Edited by hand, they can be wrong in any way."""
    try:
        yield
    except DepmError as error:
        said = error.message.with_cures(lambda cure: cure.otherwise)  # a file takes no options
        raise DepmError(f"{name} cannot be used.", said) from None
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise DepmError(f"{name} is damaged ({cause.rstrip('.')}).", _MEND) from error


def name_of(source: object) -> str:
    """What messages call a path or an open file. A browser may send a whole Windows path."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return PureWindowsPath(str(path)).name or "The file"


def contents(source: Source, first: int | None = None) -> bytes:
    """A file's bytes, or only the `first` of them."""
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's raises on '~$a.json'
            with patiently(path.open, "rb") as file:
                check_size(first or os.fstat(file.fileno()).st_size, name_of(source))
                return contents(file, first)
        if source.seekable():
            source.seek(0)
        data = source.read(first or MOST_BYTES + 1)
    except AttributeError:
        raise DepmError(f"Cannot read a {type(source).__name__}. Give a file's path.") from None
    except DepmError:
        raise
    except (OSError, ValueError) as error:
        where = source if isinstance(source, str | os.PathLike) else name_of(source)
        raise DepmError(
            f"Could not open {where}: {getattr(error, 'strerror', None) or error}. "
            "Check its name, and close it if another program has it open."
        ) from None
    check_size(len(data), name_of(source))
    return data.encode("utf-8", "replace") if isinstance(data, str) else data


def check_size(size: int, name: str) -> None:
    """Refuse a file that is past the limit."""
    if size > MOST_BYTES:
        raise DepmError(
            f"{name} is over the limit of {MOST_BYTES // 10**6} MB. Is it the right file?"
        )


def encoding_of(data: bytes) -> str:
    """The encoding in which to add to a file."""
    found = json.detect_encoding(data).removesuffix("-sig")
    if found in ("utf-16", "utf-32"):
        return found + ("-le" if data.startswith(codecs.BOM_LE) else "-be")
    return found


def text_of(data: bytes | str) -> str:
    """A file's text, however an editor saved it."""
    if isinstance(data, bytes):
        encoding = encoding_of(data)
        if encoding != "utf-8" or data.isascii():
            data = data.decode(encoding, "replace")
        else:
            data = data.decode(encoding, "surrogateescape").translate(_WESTERN)
    return data.removeprefix("\ufeff")


def parse_json(data: bytes | str) -> Record | None:
    """The fields that a file holds, unchecked, or None if it holds anything else."""
    try:
        record = _DECODER.decode(text_of(data))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def as_json(record: Mapping[str, Any], indent: int | None = 1) -> bytes:
    """Fields as a file that a person can read, or without `indent` as one line."""
    return json.dumps(record, indent=indent, allow_nan=False).encode("ascii") + b"\n"


def _fitting(value: object, shape: Shape) -> list[Shape]:
    choices = shape if isinstance(shape, tuple) else (shape,)
    return [choice for choice in choices if _is_kind(value, choice)]


def _is_kind(value: Any, shape: Shape) -> bool:
    if shape is None or isinstance(shape, str):
        return type(value) is type(shape) and value == shape
    if shape in (int, float):
        number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return number and abs(value) <= sys.float_info.max and (shape is float or value % 1 == 0)
    if shape is bool:
        return isinstance(value, numbers.Real) and value in (0, 1)
    if shape is list or isinstance(shape, list):
        return isinstance(value, list | tuple)
    return isinstance(value, shape if isinstance(shape, type) else Mapping)


def _in_words(shape: Shape) -> str:
    if isinstance(shape, tuple):
        return " or ".join(map(_in_words, shape))
    if shape is None or isinstance(shape, str):
        return json.dumps(shape)
    return _KINDS[shape if isinstance(shape, type) else type(shape)]


def _damaged(name: str, at: str, fault: str) -> DepmError:
    return DepmError(f"{name} is damaged at “{at[:200]}”, which {fault}.", _MEND)
