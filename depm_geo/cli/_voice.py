"""The command's voice, in which an option is called by its flag."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from depm_geo._findings import Check, message_of
from depm_geo._messages import Keyword, Voice
from depm_geo.assessment._settings import OPTIONS
from depm_geo.cli._options import FISH, SERIES, TOWS, VALUES, flag_of
from depm_geo.errors import DepmError, DepmWarning

_TOWS = {flag.keyword: flag.name for flag in TOWS}
_FISH = {flag.keyword: flag.name for flag in FISH}
_ADULTS = {flag.keyword: flag.name for flag in VALUES}
_SERIES = {flag.keyword: flag.name for flag in SERIES}
_ASSESS = {name: flag_of(name) for name in (*OPTIONS, "by", "zones")} | _ADULTS
_ASSESS["area_weighted"] += "/--no-area-weighted"
_BY_FUNCTION = {
    "": _FISH | _TOWS | _ASSESS | _SERIES,
    "read_survey": _TOWS | {"boundary": "--boundary"},
    "read_adults": _FISH,
    "adult_parameters": _FISH | _ADULTS,
    "assess": _ASSESS,
    "area_series": _ASSESS | _SERIES,
}
_WITH_COMMAS = ("days", "stages", "months", "years")
_BARE = re.compile(r"[\w=.,:/+-]+(?<!=)")  # or a full stop would be taken for the value
# Only what every shell leaves alone between double quotes may be offered for pasting.
_QUOTABLE = re.compile(r"[\w =.,:;/+()\[\]°'#^*?<>&|-]*")

_own_flags: ContextVar[Collection[str] | None] = ContextVar("own_flags", default=None)


@contextmanager
def advising_only(flags: Collection[str]) -> Iterator[None]:
    """While a command runs, `VOICE` knows no flags but its own."""
    token = _own_flags.set(flags)
    try:
        yield
    finally:
        _own_flags.reset(token)


def _spell(option: Keyword) -> str | None:
    flags = _BY_FUNCTION.get(option.function, {}) | {"overwrite": "--overwrite"}
    if option.name not in flags:
        return None
    value, own = option.value, _own_flags.get()
    flag = flags[option.name].split("/")[-1 if value is False else 0]
    if own is not None and flag not in own:
        return None
    if value is ... or isinstance(value, bool):
        return flag
    if value is None:
        return f"{flag} none" if option.name == "land" else None
    values = _words(value)
    if option.name in _WITH_COMMAS:
        values = [",".join(values)]
    typed = [word if _BARE.fullmatch(word) else f'"{word}"' for word in values]
    return " ".join(f"{flag}{'=' if word[0] == '-' else ' '}{word}" for word in typed)


def _words(value: object) -> list[str]:
    if isinstance(value, dict):
        return [
            f"{_words(name)[0]}{':' if isinstance(each, dict) else '='}{word}"
            for name, each in value.items()
            for word in _words(each)
        ]
    if isinstance(value, list):
        return [word for each in value for word in _words(each)]
    text = "" if value is None else str(value)
    return [text if value is not ... and _QUOTABLE.fullmatch(text) else "YOURS"]


VOICE = Voice("give", _spell)


def words(said: Check | DepmWarning | DepmError | str) -> str:
    """A message with the cures that the command has flags for."""
    return message_of(said).worded(VOICE)
