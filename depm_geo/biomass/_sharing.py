"""The P0 and the adults that each year of a series takes: its own, or other years' too."""

import math

from depm_geo._messages import give
from depm_geo._survey import name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, as_adults
from depm_geo.biomass._pooling import Borrowed, borrow_strength, follow_changes
from depm_geo.biomass._years import (
    DRAWN,
    NotInTableError,
    Year,
    Years,
    describe_models,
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
    if gaps := [y for y, s in years.by_year.items() if math.isnan(s.p0.value) and s.area_km2.value]:
        raise DepmError(
            f"There is no p0 for {name_some(gaps)}. Fill it in, drop those years, or choose pooled "
            "or partial egg production."
        )
    return {year: _own(survey) for year, survey in years.by_year.items()}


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
    if unseen := [y for y, s in by_year.items() if math.isnan(s.p0.value) and s.area_km2.value]:
        warn(
            AssumptionWarning(
                f"There is no P0 for {name_some(unseen)}, so that of the other years stands in.",
                "Its interval includes the spread among years.",
            )
        )
    evidence = {year: survey.evidence for year, survey in by_year.items()}
    draw = borrow_strength if way == "partial" else follow_changes
    drawn = draw(evidence, years.z_prior) | kept
    if early := [year for year in unseen if year not in drawn]:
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
        raise NotInTableError(
            f"Adult values are missing for {name_some(gaps)}, and no pooled ones can stand in. "
            "Fill them in.",
            give("To use one set for all years", adults=...),
        ) from None
    warn(
        AssumptionWarning(
            f"Pooled adult values stand in for those not measured in {name_some(gaps, 12)}.",
            "Those years are not wholly annual estimates.",
        )
    )
    return own | {y: own[y].replace(**dict.fromkeys(names, pooled)) for y, names in gaps.items()}
