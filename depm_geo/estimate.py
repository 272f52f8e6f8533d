"""A number with its uncertainty."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depm_geo._findings import Check
from depm_geo._messages import in_python, named
from depm_geo._text import printable, western
from depm_geo.errors import DepmError

__all__ = ["Estimate"]

Z_95 = 1.96
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A value, its standard error and its 95% interval.

    Parameters
    ----------
    value
        The point estimate.
    se
        Its standard error: 0 for a value taken as exact, NaN where it was not worked out.
    low, high
        The 95% interval. By default, the value ± 1.96 standard errors.
    unit
        Shown after the value.
    replicates
        The bootstrap replicates, where there are any.
    simulated
        Whether it comes from simulated data. A biomass or catch limit made from it then says so.

    See Also
    --------
    spawning_biomass : Joins the estimates of the five parameters.

    Examples
    --------
    >>> Estimate(200, 50, unit="t")
    200 t (95% interval 102 to 298; CV 25%)
    """

    value: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    _: KW_ONLY
    unit: str = ""
    replicates: NDArray[np.float64] | None = None
    simulated: bool = False
    # Where it rests on a mean over years: the SD of the log of one year's truth about that mean,
    # which the interval leaves out and a chance needs.
    _year_sd: float = 0.0

    def __post_init__(self) -> None:
        value, se = float(self.value), float(self.se)
        if se < 0:
            raise DepmError(f"A standard error cannot be negative, but this one is {se:g}.")
        low = value - Z_95 * se if math.isnan(self.low) else float(self.low)
        high = value + Z_95 * se if math.isnan(self.high) else float(self.high)
        for name, number in (("value", value), ("se", se), ("low", low), ("high", high)):
            object.__setattr__(self, name, number)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Estimate) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[float | str | None, ...]:
        """With None for NaN, so that two estimates with no interval are equal."""
        numbers = self.value, self.se, self.low, self.high
        return *(None if math.isnan(number) else number for number in numbers), self.unit

    @property
    def cv(self) -> float:
        """The coefficient of variation, as a fraction."""
        if self.se == 0:
            return 0.0
        return self.se / abs(self.value) if self.value else math.nan

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __repr__(self) -> str:
        text = f"{format_number(self.value)} {self.unit}".strip()
        notes = ["simulated"] if self.simulated else []
        if interval := format_interval(self):
            cv = f"; CV {format_cv(self)}" if format_cv(self) else ""
            notes.insert(0, f"95% interval {interval}{cv}")
        return printable(f"{text} ({'; '.join(notes)})" if notes else text)

    def __str__(self) -> str:
        return western(repr(self))

    def _repr_html_(self) -> str:
        return f"<span>{escape(repr(self))}</span>"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TracedEstimate(Estimate):
    """A result's estimate that takes the result's findings, species and model to the next step."""

    findings: tuple[Check, ...] = ()
    species: str | None = None
    model: str | None = None


def traced(
    estimate: Estimate, findings: tuple[Check, ...], species: str | None, model: str | None = None
) -> TracedEstimate:
    """The same estimate, with what travels with it."""
    known: dict[str, Any] = {"findings": findings, "species": species, "model": model}
    return TracedEstimate(**vars(estimate) | known)


def as_estimate(value: "float | Estimate", *, name: str, unit: str = "") -> Estimate:
    """Take a plain number as exact, and refuse what is not a finite number."""
    try:
        estimate = value if isinstance(value, Estimate) else Estimate(value, 0.0, unit=unit)
    except (TypeError, ValueError):
        raise DepmError(
            named(name), f"must be a number, not {value!r}.", in_python("It may be an Estimate.")
        ) from None
    if not math.isfinite(estimate.value):
        raise DepmError(named(name), f"must be a finite number, not {estimate.value}.")
    return estimate


def from_replicates(value: float, replicates: ArrayLike, *, unit: str = "") -> Estimate:
    """An estimate with a percentile interval. Failed (non-finite) replicates are passed over."""
    draws = np.asarray(replicates, dtype=float)
    draws = draws[np.isfinite(draws)]
    if len(draws) < 2:
        return Estimate(value, unit=unit)
    low, high = np.percentile(draws, [2.5, 97.5])
    return Estimate(value, draws.std(ddof=1), low, high, unit=unit, replicates=draws)


def log_sd(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal quantity with this CV."""
    return math.sqrt(math.log1p(cv * cv))


def on_log_scale(value: float, cv: float, *, unit: str = "", simulated: bool = False) -> Estimate:
    """An estimate with a lognormal interval, which cannot pass zero."""
    factor = math.exp(Z_95 * log_sd(cv))
    ends = value / factor, value * factor
    return Estimate(value, value * cv, *ends, unit=unit, simulated=simulated)


def is_wide(estimate: Estimate) -> bool:
    """Whether its interval is above zero and wider than ± 1.96 errors, as from few samples."""
    usual = 2 * Z_95 * estimate.se * _ROUNDING
    return estimate.low > 0 and estimate.high - estimate.low > usual > 0


def log_margin(estimate: Estimate) -> float:
    """Half the width of a 95% interval of its logarithm."""
    if is_wide(estimate):
        return math.log(estimate.high / estimate.low) / 2
    return Z_95 * log_sd(estimate.cv)


def interval_log_sd(estimate: Estimate) -> float:
    """The SD of its logarithm that would give an interval as wide as its own."""
    return log_margin(estimate) / Z_95


def nearer_to_normal(estimate: Estimate) -> bool:
    """Whether its limits lie more evenly about it than their logarithms do."""
    value, low, high = estimate.value, estimate.low, estimate.high
    return low <= 0 or abs((low + high) / 2 - value) <= abs(math.sqrt(low * high) - value)


def widened(estimate: Estimate, cv: float, margin: float) -> Estimate:
    """With the error of an independent factor, which has this CV and `log_margin`, on each side."""
    value, low, high = estimate.value, estimate.low, estimate.high
    if not value:
        return estimate
    if not low <= 0:
        low = value / math.exp(math.hypot(math.log(low / value), margin))
    high = value * math.exp(math.hypot(math.log(high / value), margin))
    return replace(estimate, se=value * math.hypot(estimate.cv, cv), low=low, high=high)


def superscript(power: int) -> str:
    """A whole number as an exponent."""
    return str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def format_number(number: float) -> str:
    """Three significant figures, or whole units from 100 up to a thousand million."""
    if math.isnan(number):
        return "n/a"
    text = f"{number:,.0f}" if 99.95 <= abs(number) < 1e9 else f"{number + 0.0:.3g}"
    if 1e9 <= abs(number) < math.inf:
        digits, power = f"{number:.2e}".split("e")
        text = f"{digits} × 10{superscript(int(power))}"
    return text.replace("-", "−", 1) if number < 0 else text


def format_interval(estimate: Estimate) -> str:
    """'low to high', or nothing for an estimate that has no interval."""
    if not estimate.low < estimate.high:
        return ""
    return f"{format_number(estimate.low)} to {format_number(estimate.high)}"


def format_cv(estimate: Estimate) -> str:
    """The CV as a percentage, or nothing for an estimate that has none."""
    if not estimate.cv > 0:
        return ""
    return f"{estimate.cv:.0%}" if estimate.cv >= 0.0995 else f"{estimate.cv:.1%}"
