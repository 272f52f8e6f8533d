"""What a series' intervals do not show: the spread among years, and the error that years share."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.biomass._equation import POWERS
from depm_geo.biomass._pooling import spread_about_zero
from depm_geo.biomass._years import Year
from depm_geo.estimate import Estimate, interval_log_sd, log_sd

# The SD of ln P0 among the years of `datasets.southern_stock`, net of their sampling errors. We
# assume it of a P0 from other years, where a stock's own years cannot show it.
USUAL_P0_SPREAD = 0.28

_LEAST_YEARS = 2
_ASSUMED_P0 = f"The spread of P0 is assumed to be {USUAL_P0_SPREAD:.0%}, as in South Australia."
_PRESET = "The spread of the adults is our assumption, from the preset's years."
_UNKNOWN = "How much the adults vary among years is not known here, and is left out."

Terms = Mapping[str, Estimate]


class Used(NamedTuple):
    """One year's biomass, and the P0 and adult parameters behind it."""

    biomass_t: Estimate
    terms: Terms
    stands: bool  # as its table states it
    adults_log_se: float


class YearErrors(NamedTuple):
    """The series' variables of these names, and what the spread rests on, in words."""

    year_cv: list[float]
    shared_cv: list[float]
    grounds: str


def year_errors(
    by_year: Mapping[int, Year],
    used: Mapping[int, Used],
    *,
    one_p0: bool,
    p0_shared: Mapping[int, float],
) -> YearErrors:
    """`one_p0` is for a pooled or given P0. Of any other, `p0_shared` is the shared variance."""
    measured = _own_measurements(by_year)
    year_cv, shared_cv = [], []
    grounds: dict[str, None] = {}
    for year, (biomass, terms, stands, _) in used.items():
        survey, own = by_year[year], measured[year]
        borrowed = {
            name: term
            for name, term in terms.items()
            if term.value > 0 and (name not in own or own[name].value != term.value)
            if name != "p0" or (one_p0 and not stands) or survey.model == "given"
        }
        spread, said = _spread(borrowed, list(measured.values()))
        shared = sum(_variance(term) for term in borrowed.values())
        if "p0" not in borrowed:
            shared += p0_shared.get(year, 0.0)
        elif survey.area_km2.value:
            # With the year's own P0 the two errors partly cancel, as both come from the same tows.
            spread += _variance(survey.area_km2)
        stated = interval_log_sd(biomass) ** 2
        whole, shared = stated + spread, min(shared, stated)
        if stands and survey.stated:
            whole = max(stated, _or_else(survey.stated.year_cv, whole))
            shared = min(whole, _or_else(survey.stated.shared_cv, shared))
        year_cv.append(math.sqrt(math.expm1(whole)))
        shared_cv.append(math.sqrt(math.expm1(shared)) if whole >= 0 else math.nan)
        grounds |= dict.fromkeys(said)
    return YearErrors(year_cv, shared_cv, " ".join(grounds))


def _own_measurements(by_year: Mapping[int, Year]) -> dict[int, dict[str, Estimate]]:
    """What each year measured itself: not a preset, nor adults that the next survey repeats."""
    adults, found = [survey.adults for survey in by_year.values()], {}
    for at, (year, survey) in enumerate(by_year.items()):
        beside = adults[max(at - 1, 0) : at] + adults[at + 1 : at + 2]
        own = {
            name: getattr(survey.adults, name)
            for name in IN_EQUATION
            if all(getattr(other, name) != getattr(survey.adults, name) for other in beside)
        }
        if survey.model != "given":
            cv = math.sqrt(math.expm1(max(_variance(survey.p0) - survey.p0_shared, 0)))
            own["p0"] = Estimate(survey.p0.value, abs(survey.p0.value) * cv)
        found[year] = {name: one for name, one in own.items() if one.value > 0 and not one._year_sd}
    return found


def _spread(borrowed: Terms, measured: list[dict[str, Estimate]]) -> tuple[float, list[str]]:
    """The variance of the log of one year's biomass about that from these values; its grounds."""
    preset = {name for name, term in borrowed.items() if name != "p0" and term._year_sd}
    variance = sum(borrowed[name]._year_sd ** 2 for name in preset)
    said = [_PRESET] if preset else []
    years = {
        name: sum(name in year for year in measured) for name in borrowed if name not in preset
    }
    known = [name for name in years if years[name] >= _LEAST_YEARS]
    if "p0" in years and "p0" not in known:
        variance += USUAL_P0_SPREAD**2
        said.insert(0, _ASSUMED_P0)
    if "spawning_fraction" in years and "spawning_fraction" not in known:
        said.append(_UNKNOWN)
    if not known:
        return variance, said
    # Together if possible: a high spawning fraction raises P0 too, and leaves the biomass alone.
    complete = sum(set(known) <= year.keys() for year in measured)
    together = complete >= max(_LEAST_YEARS, max(years.values()) / 2)
    for group in [known] if together else [[name] for name in known]:
        variance += _measured_spread({name: borrowed[name] for name in group}, measured) ** 2
    which = dict.fromkeys("P0" if name == "p0" else "the adults" for name in known)
    return variance, [f"The spread of {' and '.join(which)} is measured from this series.", *said]


def _measured_spread(pooled: Terms, measured: list[dict[str, Estimate]]) -> float:
    """How far the years' own values would move the log of the biomass, net of their errors."""
    years = [year for year in measured if pooled.keys() <= year.keys()]
    gaps = [
        sum(POWERS[name] * math.log(year[name].value / pooled[name].value) for name in pooled)
        for year in years
    ]
    return spread_about_zero(
        gaps, [sum(_variance(year[name]) for name in pooled) for year in years]
    )


def _variance(estimate: Estimate) -> float:
    """That of its logarithm, or zero if it is not known."""
    return interval_log_sd(estimate) ** 2 if estimate.cv > 0 else 0.0


def _or_else(cv: float, variance: float) -> float:
    return log_sd(cv) ** 2 if cv >= 0 else variance
