"""Checks of the options that users type."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

from depm_geo._messages import named
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    options = list(choices)
    if not isinstance(value, str) or value not in options:
        raise DepmError(named(name), f"cannot be {value!r}. Choose from: {', '.join(options)}.")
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
        raise DepmError(named(name), f"must be a finite number, not {value!r}.")
    number = float(value)
    for broken, limit in (
        (number <= above, f"more than {above:,.10g}"),
        (number < least, f"at least {least:,.10g}"),
        (number > most, f"at most {most:,.10g}"),
    ):
        if broken:
            raise DepmError(named(name), f"must be {limit}, not {number:,.10g}.")
    return number


def check_count(name: str, value: object, *, least: int = 0, most: float = math.inf) -> int:
    """Return `value` if it is a whole number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise DepmError(named(name), f"must be a whole number, not {value!r}.")
    check_number(name, value, least=least, most=most)
    return int(value)


def check_result(value: object, kind: type, maker: str) -> None:
    """Refuse anything but the `kind` of result that the function `maker` returns."""
    if not isinstance(value, kind):
        raise DepmError(f"This needs what {maker} returns.")


def parse_number(name: str, text: str) -> float:
    """Typed text as a number."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise DepmError(
            named(name), f"takes a number with a decimal point, not {text!r}."
        ) from None


def parse_estimate(name: str, text: str) -> float | Estimate:
    """VALUE, which is exact, or VALUE:SE. Not a comma, which may be a decimal mark."""
    value, *se = (parse_number(name, part) for part in re.split("[:±]", text, maxsplit=1))
    return Estimate(value, *se) if se else value


def parse_stages(
    stages: str | Iterable[int] | None, name: str = "stages"
) -> tuple[int, ...] | None:
    """Stage numbers in order, from a list or from text such as '2-9' or '1, 3'. Blank is None."""
    if isinstance(stages, str):
        parts = re.sub(r"\s*(?:[-–−]|to)\s*", "-", stages).replace(",", " ").replace(";", " ")
        found: list[int] = []
        for part in parts.split():
            match = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", part)
            if not match or int(match[2] or match[1]) < int(match[1]):
                raise DepmError(
                    named(name), f"takes numbers, as in 1, 2-9 or 2,3,4, not {stages!r}."
                )
            found += range(int(match[1]), int(match[2] or match[1]) + 1)
        stages = found or None
    if stages is None:
        return None
    if not isinstance(stages, Iterable):
        raise DepmError(named(name), f"must be a list, such as [1, 2], not {stages!r}.")
    return tuple(sorted({check_count("A stage", stage, least=1) for stage in stages}))
