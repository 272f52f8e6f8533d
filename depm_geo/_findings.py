"""What was found on the way to a result. Each result holds its own findings and its inputs'."""

import inspect
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from depm_geo._messages import Cure, Keyword, Message, Voice, in_python
from depm_geo._text import printable
from depm_geo.errors import DepmError, DepmWarning, collect_warnings, warn

READING_TOWS = "Reading the tows"
OUT_OF_DATE = "Out of date"
_MOST_YEARS_NAMED = 8


@dataclass(frozen=True)
class Check:
    """One check of a result. One that did not pass is a finding, which later results carry.

    Attributes
    ----------
    name, passed, finding
        What was checked, whether all was well, and what was found.
    advice
        What to do, if it did not pass.
    stations, years
        The stations and the years concerned, where it knows them.
    where
        The step in which it arose, such as "Adults".
    grave
        Whether it could change the advice on the catch.
    """

    name: str
    passed: bool
    finding: str
    advice: str = ""
    stations: tuple[str, ...] = ()
    where: str = field(default="", kw_only=True)
    grave: bool = field(default=False, kw_only=True)
    years: tuple[int, ...] = field(default=(), kw_only=True)

    def __str__(self) -> str:
        return printable(f"[{'ok' if self.passed else 'LOOK'}] {self.name}: {message_of(self)}")

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in vars(self).items())
        return printable(f"Check({', '.join(shown)})")


def message_of(said: Check | DepmWarning | DepmError | str) -> Message:
    """The whole of a finding, a warning or an error, with its cures."""
    if isinstance(said, Check):
        years = ", ".join(map(str, said.years))
        if len(said.years) > _MOST_YEARS_NAMED:
            years = f"{len(said.years)} years from {min(said.years)} to {max(said.years)}"
        return Message(f"In {years}:" if years else "", said.finding, said.advice)
    return Message(said) if isinstance(said, str) else said.message


def worded(check: Check, voice: Voice) -> Check:
    """A check in the words of the command or a page."""
    finding, advice = (Message(text).worded(voice) for text in (check.finding, check.advice))
    return replace(check, finding=finding, advice=advice)


def from_warning(warning: DepmWarning, where: str = "") -> Check:
    """The finding that a warning shows."""
    return Check(
        warning.check or where or "Data",
        False,
        warning.finding,
        warning.advice,
        warning.stations,
        where=where,
        grave=warning.grave,
    )


def earlier(cure: Cure) -> Cure:
    """A cure that says which function to go back to."""
    options = (replace(each, earlier=bool(each.function)) for each in cure.options)
    return replace(cure, options=tuple(options))


def carried(checks: Iterable[Check], year: int | None = None) -> tuple[Check, ...]:
    """An input's findings, for a later result, whose caller must go back to follow their cures."""
    failed = (_with_cures(check, earlier) for check in checks if not check.passed)
    return tuple(check if year is None else replace(check, years=(year,)) for check in failed)


def distinct(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Each finding once, with all the years that share it, and the grave ones first."""
    found: dict[str, Check] = {}
    for check in checks:
        first = found.setdefault(check.finding, check)
        # One with no year is the result's own, and is not to be named by a year.
        years = tuple(sorted({*first.years, *check.years})) if first.years and check.years else ()
        found[check.finding] = replace(first, years=years, grave=first.grave or check.grave)
    return tuple(sorted(found.values(), key=lambda c: (c.name != OUT_OF_DATE, not c.grave)))


@contextmanager
def arising(
    where: str,
    function: Callable[..., object] | str,
    *,
    also: Collection[str] = (),
    show: bool = True,
) -> Iterator[list[Check]]:
    """Run the work of a public function. Afterwards the list holds its warnings, as findings.

    Errors and warnings from within then advise only the options that `function` takes, and those
    in `also`, which alone count if only its name is given. With `show` the warnings are raised too.
    """

    name = function if isinstance(function, str) else function.__name__

    def takes(option: Keyword) -> bool:
        return option.name in also or (
            callable(function) and option.name in inspect.signature(function).parameters
        )

    def owned(option: Keyword) -> Keyword:
        return replace(option, function=name) if takes(option) else option

    def offered(cure: Cure) -> Cure | str:
        if not cure.options or cure.options[0].earlier:
            return cure
        if not all(map(takes, cure.options)):
            return cure.otherwise
        return replace(cure, options=tuple(map(owned, cure.options)))

    findings: list[Check] = []
    try:
        with collect_warnings() as warnings, changing_cures(offered, owned):
            yield findings
    finally:
        for warning in warnings:
            findings.append(from_warning(warning, where))
            if show:
                warn(warning)


@contextmanager
def changing_cures(
    cures: Callable[[Cure], Cure | str], names: Callable[[Keyword], Keyword] = lambda name: name
) -> Iterator[None]:
    """Change the cures, and the options named, in the errors and warnings from within."""

    def changed(message: Message) -> Message:
        return message.with_cures(cures).with_names(names)

    try:
        with collect_warnings() as warnings:
            yield
    except DepmError as error:
        error.args = (changed(error.message),)
        raise
    finally:
        for warning in warnings:
            warning.finding, warning.advice = changed(warning.finding), changed(warning.advice)
            warn(warning)


def to_data(check: Check) -> dict[str, Any]:
    """A check as JSON can hold it: in Python's words, and with the parts that they are made of."""
    texts = {"finding": Message(check.finding), "advice": Message(check.advice)}
    data = vars(check) | {key: str(text) for key, text in texts.items()}
    data |= {"stations": list(check.stations), "years": list(check.years)}
    with_options = {
        key: text.to_data()
        for key, text in texts.items()
        if not all(isinstance(part, str) for part in text.parts)
    }
    return data | {"parts": with_options}


def from_data(data: Mapping[str, Any]) -> Check:
    """What `to_data` made, or a reader's warning as release 0.2.0 kept it."""
    texts = {key: str(data.get(key, "")) for key in ("finding", "advice")}
    if "parts" in data:
        texts |= {key: Message.from_data(parts) for key, parts in data["parts"].items()}
    elif "=" in texts["advice"]:
        texts["advice"] = in_python(texts["advice"])
    return Check(
        str(data.get("name", READING_TOWS)),
        bool(data.get("passed", False)),
        texts["finding"],
        texts["advice"],
        tuple(map(str, data.get("stations", ()))),
        where=str(data.get("where", READING_TOWS)),
        grave=bool(data.get("grave", False)),
        years=tuple(map(int, data.get("years", ()))),
    )


def to_text(findings: Iterable[Check]) -> str:
    """Findings as JSON, for a cell of a table or an attribute of a series. Blank if none."""
    data = [to_data(check) for check in findings]
    return json.dumps(data, ensure_ascii=False) if data else ""


def from_text(text: str) -> tuple[Check, ...]:
    """What `to_text` made. Any other words are one finding, so that a note is not lost."""
    try:
        return tuple(map(from_data, json.loads(text or "[]")))
    except (ValueError, TypeError, AttributeError, RecursionError):
        return (Check("Note", False, text),)


def is_out_of_date(findings: Iterable[Check]) -> bool:
    """Whether something behind a figure has changed, and the figure could not follow it."""
    return any(check.name == OUT_OF_DATE for check in findings)


def held(table: pd.DataFrame) -> tuple[Check, ...]:
    """The findings that travel with a table of tows or fish."""
    return tuple(map(from_data, table.attrs.get("warnings", ())))


def hold(table: pd.DataFrame, findings: Iterable[Check]) -> None:
    """Add to the findings that travel with a table."""
    kept = {check.finding: check for check in (*held(table), *findings)}
    if kept:
        table.attrs["warnings"] = [to_data(check) for check in kept.values()]


def _with_cures(check: Check, change: Callable[[Cure], Cure | str]) -> Check:
    finding, advice = (Message(text).with_cures(change) for text in (check.finding, check.advice))
    return replace(check, finding=finding, advice=advice)
