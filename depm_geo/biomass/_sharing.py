"""The P0 and the adults that each year of a series takes: its own, or other years' too."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from depm_geo._messages import Message, give
from depm_geo._survey import name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, as_adults
from depm_geo.biomass._pooling import Borrowed, Evidence, borrow_strength, follow_changes, from_log
from depm_geo.biomass._year_errors import USUAL_P0_SPREAD
from depm_geo.biomass._years import (
    DRAWN,
    NotInTableError,
    Year,
    Years,
    by_a_proxy,
    describe_models,
    evidence_of,
    has_only_area,
    years_by_model,
)
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.estimate import Estimate, as_estimate

_LEAST_TO_POOL = 2
_NO_Z = Estimate(math.nan)


def p0_by_year(years: Years, p0: str | float | Estimate) -> dict[int, Borrowed]:
    """Each year's P0, and its z if that was pooled too."""
    if p0 in DRAWN:
        return _drawn(years, str(p0))
    if not years.by_year:
        raise DepmError("The table has only biomasses, so P0 and the adults cannot be changed.")
    if not isinstance(p0, str):
        return dict.fromkeys(years.by_year, Borrowed(as_estimate(p0, name="p0"), _NO_Z, 0.0))
    if p0 == "pooled":
        return dict.fromkeys(years.by_year, Borrowed(years.pooled_p0(), _NO_Z, 0.0))
    return {
        year: _of_other_years(years.by_year) if lacks_p0(survey) else _own(survey)
        for year, survey in years.by_year.items()
    }


def lacks_p0(survey: Year) -> bool:
    """With no eggs, none is needed."""
    return has_only_area(survey) and survey.area_km2.value > 0


def require_a_p0(years: Years, way: str) -> None:
    """Refuse years with only an area, if there is no P0 for them to take."""
    bare = [year for year, survey in years.by_year.items() if lacks_p0(survey)]
    if not bare or way == "given" or any(s.p0.value > 0 for s in years.by_year.values()):
        return
    try:
        years.pooled_p0()
    except DepmError:
        raise DepmError(
            f"There is only a spawning area for {name_some(sorted(bare))}, and no year has a P0 "
            "to turn that into a biomass.",
            by_a_proxy(),
        ) from None
    if way != "pooled":
        raise DepmError("No year has a P0 of its own.", give("To use the table's", p0="pooled"))


def _of_other_years(by_year: Mapping[int, Year]) -> Borrowed:
    """What the years with a P0 predict for one without. Its interval includes their spread."""
    known = {
        survey.p0.value: evidence_of(survey.p0, survey.p0_shared)
        or Evidence(math.log(survey.p0.value), 0.0)
        for survey in by_year.values()
        if survey.p0.value > 0
    }
    if len(known) >= _LEAST_TO_POOL:
        return borrow_strength(dict(enumerate([None, *known.values()])))[0]
    (one,) = known.values()
    # Both that year and this one differ from the mean of years.
    variance = one.variance + one.shared + 2 * USUAL_P0_SPREAD**2
    return Borrowed(from_log(one.log_p0, variance), _NO_Z, one.shared)


def _own(survey: Year) -> Borrowed:
    return Borrowed(survey.p0, _NO_Z, survey.p0_shared)


def _drawn(years: Years, way: str) -> dict[int, Borrowed]:
    method = "Partial pooling" if way == "partial" else "The filter"
    by_year = years.by_year
    if len((models := years_by_model(by_year)).keys() - {""}) > 1:
        raise DepmError(
            f"{method} would blend the biases of several models: {describe_models(models)}. "
            "Assess every year with one model, or choose annual egg production."
        )
    if sum(bool(survey.evidence) for survey in by_year.values()) < _LEAST_TO_POOL:
        raise DepmError(
            f"{method} needs at least {_LEAST_TO_POOL} years with a P0 and its error. Give "
            "a table the column p0_se, assess surveys with resamples, or choose annual egg "
            "production."
        )
    kept = {y: _own(s) for y, s in by_year.items() if s.p0.value >= 0 and not s.evidence}
    if kept:
        warn(
            AssumptionWarning(
                f"The P0 of {name_some(kept)} has no error to weigh it by, so it is used as it is.",
                "Give its standard error.",
            )
        )
    evidence = {year: survey.evidence for year, survey in by_year.items()}
    draw = borrow_strength if way == "partial" else follow_changes
    drawn = draw(evidence, years.z_prior) | kept
    if early := [y for y, survey in by_year.items() if lacks_p0(survey) and y not in drawn]:
        raise DepmError(
            f"There is no P0 for {name_some(early)} or any year before, and the filter uses only "
            "the years so far. Leave out those years, or choose partial egg production."
        )
    return {year: drawn.get(year, _own(survey)) for year, survey in by_year.items()}


def adults_by_year(years: Years, adults: str | AdultParameters) -> dict[int, AdultParameters]:
    """Each year's adults. Pooled values fill the gaps in annual ones."""
    if adults != "annual":
        shared = years.pooled_adults() if adults == "pooled" else adults
        return dict.fromkeys(years.by_year, as_adults(shared))
    own = {year: survey.adults for year, survey in years.by_year.items()}
    gaps = {
        year: lacking
        for year, one in own.items()
        if (lacking := [name for name in IN_EQUATION if name not in one.origins])
    }
    if not gaps:
        return own
    try:
        pooled = as_adults(years.pooled_adults())
    except DepmError:
        whole = [one for year, one in own.items() if year not in gaps]
        bare = [has_only_area(years.by_year[year]) for year in gaps]
        if not whole or not all(bare):
            raise NotInTableError(
                f"Adult values are missing for {name_some(gaps)}, and no pooled ones can stand in. "
                "Fill them in.",
                give("To use one set for all years", adults=...),
                Message("A year with only an area has another way.", by_a_proxy())
                if any(bare)
                else "",
            ) from None
        pooled = AdultParameters(
            sex_ratio=_mean([one.sex_ratio for one in whole]),
            spawning_fraction=_mean([one.spawning_fraction for one in whole]),
            relative_fecundity=_mean([one.relative_fecundity for one in whole]),
        )
    warn(
        AssumptionWarning(
            f"Pooled adult values stand in for those not measured in {name_some(gaps, 12)}.",
            "Those years are not wholly annual estimates.",
        )
    )
    return own | {y: own[y].replace(**dict.fromkeys(names, pooled)) for y, names in gaps.items()}


def _mean(years: list[Estimate]) -> Estimate:
    """The geometric mean, with one year's usual error, since years may share their fish."""
    value = math.exp(np.mean([math.log(one.value) for one in years]))
    mean = Estimate(value, value * float(np.mean([one.cv for one in years])))
    return replace(mean, _year_sd=max(one._year_sd for one in years))
