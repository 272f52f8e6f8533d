"""What a series says of its own years."""

from collections.abc import Mapping
from dataclasses import replace

from depm_geo._findings import Check
from depm_geo._messages import give
from depm_geo._survey import counted, name_some
from depm_geo.biomass._provenance import check_own_p0
from depm_geo.biomass._sharing import lacks_p0
from depm_geo.biomass._years import (
    NO_EGGS,
    SERIES,
    Year,
    has_only_area,
)
from depm_geo.errors import (
    AssumptionWarning,
    IntervalWarning,
    warn,
)

_NOTABLE_CHANGE = 0.01


def check_area_only(by_year: Mapping[int, Year], way: str) -> list[Check]:
    """Flag the years that took a P0 where others measured one, and those with no eggs."""
    found = []
    bare = tuple(year for year, survey in sorted(by_year.items()) if lacks_p0(survey))
    if bare and way != "given" and any(survey.p0.value > 0 for survey in by_year.values()):
        spread = "chances in the advice include" if way == "pooled" else "interval includes"
        advice = f"The {spread} the spread among years."
        stands_in = "so that of the other years stands in."
        warn(AssumptionWarning(f"There is no P0 for {name_some(bare)}, {stands_in}", advice))
        finding = f"The survey gave only an area. It has no P0, {stands_in}"
        found.append(
            Check("P0 of other years", False, finding, advice, where=SERIES, grave=True, years=bare)
        )
    for year, survey in by_year.items():
        if survey.area_km2.value == 0 and has_only_area(survey) and not survey.from_proxy:
            found.append(replace(NO_EGGS, years=(year,)))
    return found


def check_rows(by_year: Mapping[int, Year], rows: Mapping[int, Mapping[str, float]]) -> None:
    own = [year for year in rows if not by_year[year].from_proxy]
    if below_zero := [year for year in own if rows[year]["biomass_low_t"] < 0]:
        warn(
            IntervalWarning(
                f"The interval of the biomass passes below zero in {name_some(below_zero)}.",
                give(interval="lognormal"),
            )
        )
    # Advice checks whichever year it is for.
    for warning in check_own_p0(max(rows), rows[max(rows)]):
        warn(warning)


def check_stated(
    by_year: Mapping[int, Year],
    rows: Mapping[int, Mapping[str, float]],
    worked: set[int],
    compare: bool,
) -> None:
    """Say which stated biomasses stand among worked ones, and which gave way to pooled values."""
    unworked = [y for y, survey in by_year.items() if y not in worked and not survey.from_proxy]
    if stand := [year for year in unworked if rows[year]["biomass_t"]]:
        warn(
            AssumptionWarning(
                f"The biomass of {name_some(stand)} stands as the table states it, while that of "
                "the other years is worked out from their parameters.",
                "Check that the two are comparable.",
            )
        )
    moved = [
        f"{rows[year]['biomass_t']:,.0f} t in {year}, not {own:,.0f} t"
        for year, survey in reversed(list(by_year.items()))
        if compare and survey.stated and (own := survey.stated.biomass_t.value)
        if abs(rows[year]["biomass_t"] / own - 1) > _NOTABLE_CHANGE
    ]
    if moved:
        more = f" They change {counted(len(moved) - 1, 'other year')} too." if moved[1:] else ""
        warn(
            AssumptionWarning(
                f"The series' parameters give {moved[0]} as assessed.{more}",
                "To keep an assessment's biomass, choose annual egg production and annual adults.",
            )
        )
