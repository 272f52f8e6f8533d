"""The ways in which ages can depend on temperature. Each gives hours along a new last axis.

An age that is not known is kept as None, since NaN would make a species unequal to its own copy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from depm_geo._types import Floats
from depm_geo.errors import DepmError

SARDINE_RATE_PER_C = 0.145

Row = tuple[float | None, ...]


@dataclass(frozen=True)
class BinnedHours:
    """Hours for each bin of temperature. Outside the bins, the nearest serves."""

    edges_c: tuple[float, ...]
    hours: tuple[Row, ...]

    def __call__(self, temperature_c: Floats) -> Floats:
        rows = np.searchsorted(self.edges_c[1:-1], temperature_c, side="right")
        return np.array(self.hours, dtype=float)[rows]


@dataclass(frozen=True)
class PointHours:
    """Hours at two or more temperatures, with their logarithms joined by straight lines."""

    points_c: tuple[float, ...]
    hours: tuple[Row, ...]

    def __call__(self, temperature_c: Floats) -> Floats:
        points, logs = self.points_c, np.log(np.array(self.hours, dtype=float))
        inside = np.stack([np.interp(temperature_c, points, column) for column in logs.T], axis=-1)
        # One rate for all stages, over the whole table: its last step alone may be mostly noise.
        rate = np.nanmean(logs[-1] - logs[0]) / (points[-1] - points[0])
        beyond_c = temperature_c - np.clip(temperature_c, points[0], points[-1])
        return np.exp(inside + rate * beyond_c[..., None])


@dataclass(frozen=True)
class PowerHours:
    """hours × (T + offset) to the power of −powers."""

    hours: Row
    powers: Row
    offset_c: float = 0.0

    def __call__(self, temperature_c: Floats) -> Floats:
        if (cold := temperature_c + self.offset_c <= 0).any():
            raise DepmError(
                f"The species' formula gives no age at {temperature_c[cold].flat[0]:g} °C. Check "
                "that temperature, and leave it blank if it is not known."
            )
        scale, powers = np.array([self.hours, self.powers], dtype=float)
        hours = scale * (temperature_c[..., None] + self.offset_c) ** -powers
        check_hours(hours.reshape(-1, len(scale)), temperature_c.ravel())
        return hours


@dataclass(frozen=True)
class _Scaled:
    """Sardine ages at 20 °C, which shorten by the same fraction with each degree."""

    hours_at_20_c: tuple[float, ...]

    def __call__(self, temperature_c: float) -> Sequence[float]:
        return list(self.at(np.array(temperature_c)))

    def at(self, temperature_c: Floats) -> Floats:
        return np.exp(-SARDINE_RATE_PER_C * (temperature_c[..., None] - 20)) * self.hours_at_20_c


@dataclass(frozen=True)
class CurveHours:
    """Hours from a function of one temperature."""

    function: Callable[[float], Sequence[float]]
    width: int

    def __call__(self, temperature_c: Floats) -> Floats:
        if isinstance(self.function, _Scaled):
            return self.function.at(temperature_c)
        distinct, rows = np.unique(temperature_c, return_inverse=True)
        answers = [call(self.function, value) for value in distinct.tolist()]
        if any(len(answer) != self.width for answer in answers):
            raise DepmError(f"The function must give {self.width} ages at every temperature.")
        hours = np.array(answers).reshape(-1, self.width)
        check_hours(hours, distinct)
        return hours[rows.reshape(temperature_c.shape)]


Hours = BinnedHours | PointHours | PowerHours | CurveHours


def as_row(hours: Floats) -> Row:
    """Hours as they are kept."""
    return tuple(None if math.isnan(age) else age for age in hours.tolist())


def call(function: Callable[[float], Sequence[float]], temperature_c: float) -> Floats:
    """A user's function at one temperature."""
    try:
        return np.asarray(function(temperature_c), dtype=float).ravel()
    except (ArithmeticError, TypeError, ValueError) as error:
        raise DepmError(
            f"The species' function gives no list of hours at {temperature_c:g} °C ({error}). "
            "Check that temperature, and the function."
        ) from error


def out_of_order(hours: Floats) -> np.ndarray:
    """Which ages, in rows of stages, are not above zero and above all before them."""
    before = np.fmax.accumulate(np.column_stack([np.zeros(len(hours)), hours]), axis=1)[:, :-1]
    return (hours <= before) | np.isinf(hours)


def check_hours(hours: Floats, temperature_c: Floats) -> None:
    """Refuse ages that do not rise."""
    if (bad := out_of_order(hours).any(axis=1)).any():
        raise DepmError(
            f"Ages must be above zero and rise from stage to stage up to hatching, but at "
            f"{temperature_c[bad][0]:g} °C they are {hours[bad][0].round(2).tolist()}."
        )
