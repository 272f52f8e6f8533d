"""The DEPM equation, SB = P0 · A / (R · S · F′), and its intervals."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._messages import give, in_python
from depm_geo._types import Floats
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, as_adults
from depm_geo.adults._parameters import LABELS as _ADULT_LABELS
from depm_geo.errors import DepmError, IntervalWarning, warn
from depm_geo.estimate import (
    Z_95,
    Estimate,
    as_estimate,
    from_replicates,
    interval_log_sd,
    is_wide,
    log_sd,
    on_log_scale,
    widened,
)

Interval = Literal["normal", "lognormal", "bootstrap"]
INTERVALS = get_args(Interval)
LABELS = {"p0": "Egg production (P0)", "area_km2": "Spawning area (A)"} | {
    name: _ADULT_LABELS[name] for name in IN_EQUATION
}
POWERS = {"p0": 1, "area_km2": 1} | dict.fromkeys(IN_EQUATION, -1)
_LEAST_DRAWS = 10_000


def spawning_biomass(
    *,
    p0: float | Estimate,
    area_km2: float | Estimate,
    adults: AdultParameters | str,
    interval: Interval = "normal",
    seed: int = 0,
) -> Estimate:
    """Spawning biomass in tonnes, with whatever error its parameters carry.

    A plain number is exact. A standard error of NaN leaves the biomass without an interval.

    Parameters
    ----------
    p0
        Mean daily egg production over the spawning area, in eggs/m²/day.
    area_km2
        The spawning area.
    adults
        Adult parameters, or a preset's name.
    interval
        ``"normal"`` sums the squared CVs and takes ± 1.96 standard errors (Ward et al. 2022).
        ``"lognormal"`` uses the same CV, and cannot pass zero. ``"bootstrap"`` takes percentiles
        over the parameters' replicates (Ward et al. 2009), keeping those from the same fish
        together; a parameter with only a standard error is drawn from a lognormal.

        Adults from `adult_parameters` join each kind on the log scale, by their own intervals and
        the correlation of their errors. So does an adult parameter that is given with an interval
        wider than ± 1.96 standard errors.
    seed
        Seeds the bootstrap.

    Returns
    -------
    Estimate
        The biomass of both sexes, with its standard error and 95% interval.

    Examples
    --------
    >>> spawning_biomass(p0=Estimate(84.1, 4.3), area_km2=66_248, adults="southern_sardine")
    307,124 t (95% interval 260,360 to 353,888; CV 7.8%)

    See Also
    --------
    assess : Estimate P0 and the area from a survey, and then the biomass.
    biomass.sensitivity : How far each parameter moves the biomass.
    """
    check_choice("interval", interval, INTERVALS)
    check_count("seed", seed)
    adults = as_adults(adults)
    area = as_amount("area_km2", area_km2, "km²")
    # With no eggs there is no P0 to fit, and none is needed.
    biomass = Estimate(0.0, unit="t")
    if area.value:
        terms = equation_terms(p0, area, adults)
        year_sd = math.hypot(*(term._year_sd for term in terms.values()))
        biomass = replace(_biomass(terms, adults, interval, seed), _year_sd=year_sd)
    if biomass.low < 0:
        warn(
            IntervalWarning(
                f"The biomass has a CV of {biomass.cv:.0%}, so its normal interval passes below "
                "zero.",
                give(interval="lognormal"),
            )
        )
    return replace(biomass, simulated=any_simulated(p0, area, adults))


def by_own_intervals(adults: AdultParameters, interval: str) -> bool:
    """Whether the adults' errors hold more than their CVs or replicates can bring to a biomass."""
    terms = [getattr(adults, name) for name in IN_EQUATION]
    if interval == "bootstrap" and any(term.replicates is not None for term in terms):
        return any(is_wide(term) and not _has_percentiles(term) for term in terms)
    return any(map(is_wide, terms)) or adults._correlated()


def _has_percentiles(term: Estimate) -> bool:
    if term.replicates is None:
        return False
    return math.isclose(term.high, from_replicates(term.value, term.replicates).high)


def _biomass(
    terms: Mapping[str, Estimate], adults: AdultParameters, interval: str, seed: int
) -> Estimate:
    value = math.prod(term.value ** POWERS[name] for name, term in terms.items())
    cv = math.hypot(*(term.cv for term in terms.values()))
    if not cv > 0:
        return with_interval(value, cv, interval)
    rng = np.random.default_rng(seed)
    if not by_own_intervals(adults, interval):
        if interval == "bootstrap":
            return from_replicates(value, _joint_draws(terms, adults.origins, rng), unit="t")
        return with_interval(value, cv, interval)
    eggs_cv = math.hypot(terms["p0"].cv, terms["area_km2"].cv)
    adults_cv = _together(adults, {name: terms[name].cv for name in IN_EQUATION})
    margin = Z_95 * adults_log_se(adults)
    if interval != "bootstrap":
        return widened(with_interval(value, eggs_cv, interval), adults_cv, margin)
    exact = {name: Estimate(terms[name].value, 0.0) for name in IN_EQUATION}
    draws = _joint_draws({**terms, **exact}, {}, rng)
    drawn = from_replicates(value, draws * rng.lognormal(0, margin / Z_95, len(draws)), unit="t")
    # The draws are as wide as Student's t at their ends, so their SD overstates the error.
    return replace(drawn, se=value * math.hypot(eggs_cv, adults_cv))


def adults_log_se(adults: AdultParameters) -> float:
    """The SD of ln(R · S · F′) that gives the adults' part of the interval. NaN if their CVs do."""
    if not by_own_intervals(adults, "lognormal"):
        return math.nan
    return _together(adults, {name: interval_log_sd(getattr(adults, name)) for name in IN_EQUATION})


def _together(adults: AdultParameters, errors: Mapping[str, float]) -> float:
    """The relative error of R · S · F′, from that of each."""
    square = sum(error**2 for error in errors.values())
    for one, other in combinations(errors, 2):
        square += 2 * adults._correlation(one, other) * errors[one] * errors[other]
    return math.sqrt(max(square, 0))


def with_interval(value: float, cv: float, interval: str) -> Estimate:
    """A biomass with a lognormal interval, or else a normal one."""
    if interval == "lognormal":
        return on_log_scale(value, cv, unit="t")
    return Estimate(value, value * cv, unit="t")


def equation_terms(
    p0: float | Estimate, area_km2: float | Estimate, adults: AdultParameters | str
) -> dict[str, Estimate]:
    """The five parameters, checked, under the names of `LABELS`."""
    adults = as_adults(adults)
    return {
        "p0": as_amount("p0", p0, "eggs/m²/day"),
        "area_km2": as_amount("area_km2", area_km2, "km²"),
        **{name: getattr(adults, name) for name in IN_EQUATION},
    }


def as_amount(name: str, value: float | Estimate, unit: str) -> Estimate:
    """An amount that is finite, not negative, and not labelled with another unit."""
    estimate = as_estimate(value, name=name)
    check_number(name, estimate.value, least=0)
    if estimate.unit not in ("", unit, unicodedata.normalize("NFKC", unit)):
        raise DepmError(
            f"{name} is in {unit}, but this Estimate is in {estimate.unit}. Check that it is the "
            "right one.",
            in_python(f"Give it with unit={unit!r}."),
        )
    return replace(estimate, unit=unit)


def any_simulated(*inputs: object) -> bool:
    """Whether any of these Estimates or results says that it is simulated."""
    return any(getattr(one, "simulated", False) for one in inputs)


def _joint_draws(
    terms: Mapping[str, Estimate], origins: Mapping[str, str], rng: np.random.Generator
) -> Floats:
    lengths = [len(term.replicates) for term in terms.values() if term.replicates is not None]
    size = max([_LEAST_DRAWS, *lengths])
    orders: dict[tuple[str, int], NDArray[np.int64]] = {}
    biomass = np.ones(size)
    for name, term in terms.items():
        if term.replicates is None:
            sd = log_sd(term.cv)
            draws = term.value * rng.lognormal(-sd * sd / 2, sd, size)
        else:
            # One order for each origin keeps the covariance within a set of fish, and breaks any
            # that a shared seed put between separate bootstraps.
            key = (origins.get(name, name), len(term.replicates))
            if key not in orders:
                orders[key] = rng.permutation(size) % len(term.replicates)
            draws = term.replicates[orders[key]]
        with np.errstate(divide="ignore", invalid="ignore"):
            biomass *= draws ** float(POWERS[name])
    return biomass
