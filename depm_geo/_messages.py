"""Messages whose cures are data, so that Python, the command and a page can each word them.

A `Message` is a `str` in Python's words. Join messages with `Message(a, b)` or `+`: an f-string
keeps the words and loses the cures.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any

import numpy as np

from depm_geo._text import in_table, printable

# Stands in stored cures for `...`, a value that the user must supply.
_OPEN = {"yours": True}


@dataclass(frozen=True)
class Keyword:
    """An option of a function, and a value for it. `...` stands for what the user must supply."""

    name: str
    value: Any = ...
    function: str = ""  # the public function that takes it, once that is known
    earlier: bool = False  # that function is not the one that the user has just called

    def __str__(self) -> str:
        yours = "'your name'" if self.name == "columns" and self.value is not ... else "..."
        return f"{self.name}={_spelt(self.value, yours)}"

    @property
    def is_open(self) -> bool:
        """Whether it cannot be followed until the user supplies something."""
        return _is_open(self.value)


@dataclass(frozen=True)
class Voice:
    """How the command or a page tells its reader to set an option."""

    verb: str
    spell: Callable[[Keyword], str | None]  # None if this reader has no way to set it


@dataclass(frozen=True)
class Cure:
    """A sentence that advises options. A reader who lacks them gets `otherwise`, or nothing."""

    lead: str
    options: tuple[Keyword, ...] = ()  # none if the sentence is for Python alone
    then: str = ""
    example: bool = False  # the values only show the form, and must not be applied
    otherwise: str = ""

    def worded(self, voice: Voice | None) -> str:
        """The sentence for a voice's reader, or for Python."""
        if not self.options:
            return self.otherwise if voice else self.lead
        spelt = [voice.spell(each) if voice else str(each) for each in self.options]
        if not all(spelt):
            return self.otherwise
        what = " and ".join(filter(None, spelt))
        if not voice and self.options[0].earlier:
            what += f" to {self.options[0].function}"
        verb = "as in" if self.example else voice.verb if voice else "give"
        opening = f"{self.lead}, {verb}" if self.lead else verb.capitalize()
        sentence = f"{opening} {what}{self.then}"
        return sentence if sentence.endswith("...") else f"{sentence}."


Part = str | Keyword | Cure


class Message(str):
    """Pieces of text, names of options and cures, with a space between each and the next."""

    parts: tuple[Part, ...]

    def __new__(cls, *pieces: Part) -> "Message":
        parts: list[Part] = []
        for piece in filter(None, pieces):
            if parts and not str(parts[-1]).endswith("\n") and not str(piece).startswith("\n"):
                parts.append(" ")
            parts += _parts(piece)
        return _made(parts)

    def __add__(self, other: str) -> "Message":
        return _made([*self.parts, *_parts(other)])

    def __radd__(self, other: str) -> "Message":
        return _made([other, *self.parts])

    def __repr__(self) -> str:
        return printable(super().__repr__())

    def __reduce__(self) -> tuple[Callable[[Iterable[Part]], "Message"], tuple[object]]:
        return _made, (self.parts,)

    @property
    def cures(self) -> list[Cure]:
        """The cures, in order."""
        return [part for part in self.parts if isinstance(part, Cure)]

    def worded(self, voice: Voice, otherwise: str = "") -> str:
        """For a voice's reader. `otherwise` is added if that reader has none of the options."""
        text = _written(self.parts, voice)
        usable = [c for c in self.cures if c.options and all(map(voice.spell, c.options))]
        return _spaced(text, otherwise) if self.cures and not usable else text

    def with_cures(self, change: Callable[[Cure], Cure | str]) -> "Message":
        """With each cure changed. One that becomes text is no longer an offer of an option."""
        changed = (change(part) if isinstance(part, Cure) else part for part in self.parts)
        pairs = zip(self.parts, changed, strict=True)
        return _made(_sentence(new) if isinstance(old, Cure) else new for old, new in pairs)

    def with_names(self, change: Callable[[Keyword], Keyword]) -> "Message":
        """With each option that is named within a sentence changed."""
        return _made(change(part) if isinstance(part, Keyword) else part for part in self.parts)

    def for_table(self) -> "Message":
        """With its symbols spelt so that a DataFrame which holds it prints on Windows."""
        return _made(in_table(part) if isinstance(part, str) else part for part in self.parts)

    def to_data(self) -> list[Any]:
        """As JSON can hold it."""
        return [_to_data(part) for part in self.parts]

    @classmethod
    def from_data(cls, data: Iterable[Any]) -> "Message":
        """What `to_data` made."""
        return _made(map(_from_data, data))


def give(
    lead: str = "", /, *, then: str = "", otherwise: str = "", to: str = "", **options: object
) -> Message:
    """Advise options. `to` names their function, if it is an earlier one than is being called.

    >>> give("If it is a code", missing=[-9])
    'If it is a code, give missing=[-9].'
    """
    return Message(Cure(lead, _options(options, to), then, False, otherwise))


def as_in(
    lead: str, /, *, then: str = "", otherwise: str = "", to: str = "", **options: object
) -> Message:
    """Advise options with values that are only examples.

    >>> as_in("Say which", crs="EPSG:28353")
    "Say which, as in crs='EPSG:28353'."
    """
    return Message(Cure(lead, _options(options, to), then, True, otherwise))


def in_python(sentence: str, otherwise: str = "") -> Message:
    """Advice that only Python can follow, and what to tell other readers."""
    return Message(Cure(sentence, otherwise=otherwise))


def named(option: str) -> Message:
    """An option's name within a sentence, which a page shows as its control's label."""
    return Message(Keyword(option))


def lines(messages: Iterable[str]) -> Message:
    """Messages on a line each."""
    return _made([part for each in messages for part in ("\n", *_parts(each))][1:])


def _options(options: Mapping[str, object], to: str) -> tuple[Keyword, ...]:
    return tuple(Keyword(name, _plain(value), to, bool(to)) for name, value in options.items())


def _sentence(cure: Part) -> Part:
    return Cure(cure, otherwise=cure) if isinstance(cure, str) else cure


def _parts(piece: Part) -> tuple[Part, ...]:
    return piece.parts if isinstance(piece, Message) else (piece,)


def _made(parts: Iterable[Part]) -> Message:
    kept = tuple(each for part in parts for each in _parts(part))
    message = str.__new__(Message, _written(kept, None))
    message.parts = kept
    return message


def _written(parts: Iterable[Part], voice: Voice | None) -> str:
    text, gap = "", False
    for part in parts:
        if isinstance(part, Cure):
            text, gap = _spaced(text, part.worded(voice)), True
            continue
        if isinstance(part, Keyword):
            part = voice.spell(part) or part.name.replace("_", " ") if voice else part.name
        text = _spaced(text, part) if gap else text + part
        gap = gap and not part.strip(" ")
    return text


def _spaced(before: str, after: str) -> str:
    before, after = before.rstrip(" "), after.lstrip(" ")
    apart = before and after and not before.endswith("\n") and not after.startswith("\n")
    return f"{before} {after}" if apart else before + after


def _plain(value: object) -> object:
    """Without NumPy's types, which neither print nor store as plain values do."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _spelt(value: object, yours: str) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k!r}: {_spelt(each, yours)}" for k, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(_spelt(each, yours) for each in value)}]"
    return yours if value is ... else repr(value)


def _is_open(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_is_open, value.values() if isinstance(value, dict) else value))
    return value is ...


def _swapped(value: object, old: object, new: EllipsisType | dict[str, bool]) -> object:
    if value == old:
        return new
    if isinstance(value, dict):
        return {key: _swapped(each, old, new) for key, each in value.items()}
    return [_swapped(each, old, new) for each in value] if isinstance(value, list) else value


def _to_data(part: Part) -> Any:
    if isinstance(part, Cure):
        return vars(part) | {"options": [_to_data(each) for each in part.options]}
    if isinstance(part, Keyword):
        return vars(part) | {"value": _swapped(part.value, ..., _OPEN)}
    return part


def _from_data(data: Any) -> Part:
    if isinstance(data, str):
        return data
    if "options" in data:
        return Cure(**data | {"options": tuple(map(_from_data, data["options"]))})
    option = Keyword(**data)
    return replace(option, value=_swapped(option.value, _OPEN, ...))
