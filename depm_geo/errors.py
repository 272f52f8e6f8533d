"""The project's errors and warnings."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from depm_geo._messages import Message
from depm_geo._text import printable

__all__ = [
    "AliasingWarning",
    "AssumptionWarning",
    "BoundaryWarning",
    "CircularityWarning",
    "DepmError",
    "DepmWarning",
    "ExtrapolationWarning",
    "FitError",
    "FitWarning",
    "InputWarning",
    "IntervalWarning",
    "LandWarning",
    "MissingDataWarning",
    "MortalityWarning",
    "TemperatureWarning",
]


class DepmError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""

    @property
    def message(self) -> Message:
        """What it says, with its cures as data."""
        return Message(*(each if isinstance(each, str) else str(each) for each in self.args))

    def __str__(self) -> str:
        return printable(str(self.message))

    def __repr__(self) -> str:
        return printable(super().__repr__())


class FitError(DepmError):
    """A model that cannot be fitted to these data, or that did not converge."""


class DepmWarning(UserWarning):
    """Something to know before trusting a result: what was found, and what to do about it."""

    check = ""  # the name of the check that it fails; if blank, that of the step
    grave = False  # whether it could change the advice on the catch

    def __init__(
        self,
        finding: str,
        advice: str = "",
        *more: str,
        stations: Iterable[str] = (),
        grave: bool | None = None,
    ) -> None:
        super().__init__(finding, advice, *more)
        self.stations = tuple(stations)
        self.finding = Message(finding)
        self.advice = Message(advice, *more)
        if grave is not None:
            self.grave = grave

    @property
    def message(self) -> Message:
        """What it says, with its cures as data."""
        return Message(self.finding, self.advice)

    def __str__(self) -> str:
        return printable(str(self.message))

    def __repr__(self) -> str:
        return printable(super().__repr__())


class InputWarning(DepmWarning):
    """A value in a file looks wrong, or was set aside."""


class MissingDataWarning(DepmWarning):
    """Tows or fish were left out because a value that the step needs is blank."""

    check = "Missing data"


class LandWarning(DepmWarning):
    """A station is on land, or land cuts water off from every station."""

    check = "Stations on land"


class BoundaryWarning(DepmWarning):
    """A station is outside the boundary, or the boundary rests on an assumption."""

    check = "Boundary"


class TemperatureWarning(DepmWarning):
    """A temperature is outside the range of the species' development table."""

    check = "Temperature"


class MortalityWarning(DepmWarning):
    """The fitted egg mortality is negative."""

    check = "Sign of z"
    grave = True


class FitWarning(DepmWarning):
    """A fit is usable but doubtful, as when some of its resamples failed."""

    check = "Fit"
    grave = True


class IntervalWarning(DepmWarning):
    """An interval passes zero, or leaves out a source of error."""

    check = "Interval"


class AssumptionWarning(DepmWarning):
    """A value was assumed rather than measured."""

    check = "Assumption"


class ExtrapolationWarning(DepmWarning):
    """A prediction lies outside the data behind it."""

    check = "Extrapolation"
    grave = True


class CircularityWarning(DepmWarning):
    """A regression's response was computed from its predictor alone."""

    check = "Circular proxy"
    grave = True


class AliasingWarning(DepmWarning):
    """A schedule samples some hours of the day much more than others."""

    check = "Hours of towing"


_collector: ContextVar[list[DepmWarning] | None] = ContextVar("collector", default=None)


def warn(warning: DepmWarning) -> None:
    """Hand a warning to the innermost `collect_warnings`, or raise it at the user's own line."""
    collected = _collector.get()
    if collected is not None:
        collected.append(warning)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("depm_geo.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[DepmWarning]]:
    """Gather our warnings instead of showing them. Unlike `catch_warnings`, safe in threads."""
    collected: list[DepmWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
