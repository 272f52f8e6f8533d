"""Checks of the options that users type."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from depm_geo.errors import DepmError


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise DepmError(f"{name} cannot be {value!r}. Choose from: {', '.join(options)}.")
    return value


def check_number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
) -> float:
    """Return `value` as a float if it is finite and within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise DepmError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    for broken, limit in (
        (number <= above, f"more than {above:,.10g}"),
        (number < least, f"at least {least:,.10g}"),
        (number > most, f"at most {most:,.10g}"),
    ):
        if broken:
            raise DepmError(f"{name} must be {limit}, not {number:,.10g}.")
    return number


def check_count(name: str, value: object, *, least: int = 0, most: float = math.inf) -> int:
    """Return `value` if it is a whole number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise DepmError(f"{name} must be a whole number, not {value!r}.")
    check_number(name, value, least=least, most=most)
    return int(value)
