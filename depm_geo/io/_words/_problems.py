"""Gathering all that is wrong with a file, to say it in one message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from depm_geo._messages import Message, give, lines
from depm_geo._survey import counted
from depm_geo.errors import DepmError, DepmWarning, InputWarning, warn

_MOST_RUNS = 25


def row_list(rows: Iterable[object], word: str = "row") -> str:
    """'row 4', or 'rows 4, 7, 10–15'."""
    labels = list(dict.fromkeys(rows))
    runs: list[list[object]] = []
    for label in labels:
        last = runs[-1][-1] if runs else None
        if isinstance(label, int) and isinstance(last, int) and label == last + 1:
            runs[-1].append(label)
        else:
            runs.append([label])
    shown = [
        f"{run[0]}–{run[-1]}" if len(run) > 3 else ", ".join(map(str, run))
        for run in runs[:_MOST_RUNS]
    ]
    rest = sum(map(len, runs[_MOST_RUNS:]))
    more = f" and {rest:,} more" if rest else ""
    plural = "s" if len(labels) > 1 and word != "index" else ""
    return f"{word}{plural} {', '.join(shown)}{more}"


def quoted(text: object) -> str:
    """A user's text for a message, on one line and not too long."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "…")


def either(words: Iterable[str]) -> str:
    """'a', 'a or b', or 'a, b or c'."""
    *first, last = words
    return f"{', '.join(first)} or {last}" if first else last


def one_of(lead: str, option: str, values: Iterable[object], otherwise: str = "") -> Message:
    """A cure for each value that an option might take."""
    choices: list[dict[str, Any]] = [{option: value} for value in values]
    first = give(lead, otherwise=otherwise, **choices[0])
    return Message(first, *(give("Or", **other) for other in choices[1:]))


class Problems:
    """Faults that stop the reading, and notes that do not."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.faults: list[Message] = []
        self.notes: list[DepmWarning] = []

    def add(self, what: str, *cures: str) -> None:
        """Record a fault: what is wrong, then what to do."""
        if (fault := Message(what, *cures)) not in self.faults:
            self.faults.append(fault)

    def note(
        self,
        finding: str,
        *advice: str,
        kind: type[DepmWarning] = InputWarning,
        grave: bool = False,
    ) -> None:
        """Record something that the user should know."""
        warning = kind(finding, *advice, grave=grave)
        if str(warning) not in map(str, self.notes):
            self.notes.append(warning)

    @contextmanager
    def forgiving(self, reason: str) -> Iterator[None]:
        """Turn the faults found meanwhile into notes, for a `reason` that is given with them."""
        before = len(self.faults)
        yield
        for fault in self.faults[before:]:
            self.note(fault, reason)
        del self.faults[before:]

    def raise_any(self) -> None:
        """Raise one error that lists every fault so far."""
        if not self.faults:
            return
        said = [f"{self.name} has {counted(len(self.faults), 'problem')}:"]
        said += ["- " + fault for fault in self.faults]
        if self.notes:
            said += ["Also, though it would not stop the reading:"]
            said += ["- " + note.message for note in self.notes]
        raise DepmError(lines(said))

    def finish(self) -> None:
        """Raise the faults if there are any, and else warn of the notes."""
        self.raise_any()
        for note in self.notes:
            warn(type(note)(f"{self.name}: " + note.finding, note.advice, grave=note.grave))
