"""Spawning biomass over the years."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from depm_geo._arguments import check_choice
from depm_geo._findings import arising, carried, distinct, message_of, to_text
from depm_geo._messages import give
from depm_geo._survey import name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, PRESETS, as_adults
from depm_geo.biomass._assessed import AddedStations, Assessed, years_from_assessments
from depm_geo.biomass._equation import (
    INTERVALS,
    Interval,
    any_simulated,
    spawning_biomass,
    with_interval,
)
from depm_geo.biomass._pooling import borrow_strength
from depm_geo.biomass._series_table import as_table
from depm_geo.biomass._years import (
    DESCRIPTIONS,
    SERIES,
    NotInTableError,
    Year,
    Years,
    check_methods,
    check_species,
    describe_models,
    of_the_total,
    warn_of_exact,
    years_by_model,
    years_from_table,
)
from depm_geo.errors import (
    AssumptionWarning,
    DepmError,
    IntervalWarning,
    collect_warnings,
    warn,
)
from depm_geo.estimate import Z_95, Estimate, as_estimate, format_number, log_sd
from depm_geo.io._sources._source import Source

if TYPE_CHECKING:
    import xarray as xr

_VARIABLES = {
    "biomass_t": ("t", "Spawning biomass"),
    "biomass_se_t": ("t", "Standard error of spawning biomass, with area taken as exact"),
    "biomass_low_t": ("t", "Lower 95% limit of spawning biomass"),
    "biomass_high_t": ("t", "Upper 95% limit of spawning biomass"),
    "spawning_area_km2": ("km2", "Spawning area"),
    "spawning_area_se_km2": ("km2", "Standard error of spawning area"),
    "surveyed_km2": ("km2", "Area surveyed"),
    "p0": ("eggs/m2/day", "Mean daily egg production"),
    "p0_se": ("eggs/m2/day", "Standard error of egg production"),
    "own_p0": ("eggs/m2/day", "Egg production from the year's survey alone"),
    "own_p0_se": ("eggs/m2/day", "Standard error of the year's own egg production"),
    "sex_ratio": ("1", "Sex ratio by weight"),
    "sex_ratio_se": ("1", "Standard error of sex ratio"),
    "spawning_fraction": ("1/day", "Spawning fraction"),
    "spawning_fraction_se": ("1/day", "Standard error of spawning fraction"),
    "relative_fecundity": ("eggs/g", "Relative fecundity"),
    "relative_fecundity_se": ("eggs/g", "Standard error of relative fecundity"),
    "core_area_km2": ("km2", "Spawning area without the added stations"),
    "core_biomass_t": ("t", "Spawning biomass without the added stations"),
}
_Z_VARIABLES = {
    "z": ("1/day", "Egg mortality, partly pooled"),
    "z_se": ("1/day", "Standard error of egg mortality"),
}
_OWN, _POOLED = "Each year's own", "Pooled over the years"
# The label of each option's menu on a page, and of its choices.
SERIES_MENUS = {
    "p0": (
        "Egg production",
        {"annual": _OWN, "partial": "Partly pooled", "pooled": _POOLED},
    ),
    "adults": ("Adults", {"annual": _OWN, "pooled": _POOLED}),
}
_FROM_THE_YEARS = ("pooled", "annual")
_LEAST_TO_POOL = 2
_NOTABLE_CHANGE = 0.01


def time_series(
    surveys: Source | Mapping[int, Assessed],
    *,
    p0: Literal["pooled", "annual", "partial"] | float | Estimate = "pooled",
    adults: Literal["pooled", "annual", "southern_sardine"] | AdultParameters = "pooled",
    added_stations: AddedStations | None = None,
    interval: Interval | None = None,
) -> "xr.Dataset":
    """Spawning biomass by year, with each year's own parameters or pooled ones.

    The defaults follow Grammer et al. (2024), where only spawning area changes from year to year.
    The error of a pooled parameter is the same error in every year. Where a table states a
    biomass but lacks the parameters behind it, that biomass stands.

    Parameters
    ----------
    surveys
        A table like `datasets.southern_stock`, a file that `read_series` reads, or assessments
        by year.
    p0
        ``"pooled"`` gives every year one egg production: the table's row "all", or one fit to all
        the assessments' tows. ``"annual"`` gives each year its own. ``"partial"`` draws each
        year's towards the others', by as much as it is in doubt, and from assessments does the
        same for egg mortality. Or give a value.
    adults
        ``"pooled"`` (the table's row "all", or the parameters that the years share),
        ``"annual"``, AdultParameters or a preset's name. A year that lacks an annual value gets
        the pooled one, with a warning.
    added_stations
        For assessments: station names, or names by year. The `core_` variables leave out their
        cells, and change nothing else. A table gives the column `core_area_km2` instead.
    interval
        As for `spawning_biomass`. By default, a biomass that is unchanged from its table keeps
        its interval there. The others are normal, or lognormal under ``"partial"`` and for the
        exposure model.

    Returns
    -------
    xarray.Dataset
        Along `year`: the biomass, its error and limits, the parameters used, and each year's own
        P0. Its attribute `cautions` has a line for each finding, of the series or of its surveys,
        and `findings` has the same as JSON.

    Examples
    --------
    >>> from depm_geo.datasets import southern_stock
    >>> round(time_series(southern_stock())["biomass_t"].sel(year=2023).item())
    307124

    See Also
    --------
    add_assessment : Add this year's survey to a table.
    harvest_advice : The catch limit for the latest year.
    plots.plot_time_series, biomass.write_series, biomass.write_stock_synthesis
    """
    with arising(SERIES, time_series) as findings:
        series, years = _work_out(surveys, p0, adults, added_stations, interval)
    if isinstance(adults, AdultParameters):
        findings += carried(adults.findings)
    findings += years.findings
    findings += [each for _, year in sorted(years.by_year.items()) for each in year.findings]
    found = distinct(findings)
    return series.assign_attrs(cautions="\n".join(map(message_of, found)), findings=to_text(found))


def _work_out(
    surveys: Source | Mapping[int, Assessed],
    p0: str | float | Estimate,
    adults: str | AdultParameters,
    added_stations: AddedStations | None,
    interval: Interval | None,
) -> tuple["xr.Dataset", Years]:
    import xarray as xr

    if interval is not None:
        check_choice("interval", interval, INTERVALS)
    way = check_choice("p0", p0, (*_FROM_THE_YEARS, "partial")) if isinstance(p0, str) else "given"
    adult_way = "given"
    if isinstance(adults, str):
        adult_way = check_choice("adults", adults, (*_FROM_THE_YEARS, *PRESETS))
    years = _years(surveys, added_stations, way)
    by_year = dict(sorted(years.by_year.items()))
    worked = years._replace(by_year={y: s for y, s in by_year.items() if not _stands(s, way)})
    plain = way in _FROM_THE_YEARS and adult_way in _FROM_THE_YEARS
    p0s: dict[int, Estimate] = {}
    zs: dict[int, Estimate] = {}
    adult_sets = {}
    try:
        if worked.by_year or not plain:
            p0s, zs = _p0_by_year(worked, p0)
            adult_sets = _adults_by_year(worked, adults)
    except NotInTableError:
        if not plain or not all(_may_stand(survey, way) for survey in by_year.values()):
            raise
        p0s = {}
    if not p0s:
        way = adult_way = "as stated"
    rows = {}
    for year, survey in by_year.items():
        model = {"pooled": years.pooled_model, "given": ""}.get(way, survey.model)
        usual: Interval = "lognormal" if way == "partial" or of_the_total(model) else "normal"
        with collect_warnings():
            rows[year] = _row(survey, p0s.get(year), adult_sets.get(year), interval, usual)
        z = zs.get(year, Estimate(math.nan))
        rows[year] |= {"z": z.value, "z_se": z.se}
    if below_zero := [year for year, row in rows.items() if row["biomass_low_t"] < 0]:
        warn(
            IntervalWarning(
                f"The interval of the biomass passes below zero in {name_some(below_zero)}.",
                give(interval="lognormal"),
            )
        )
    check_species(by_year)
    if way not in ("pooled", "given"):
        check_methods(by_year)
    if p0s:
        _check_stated(by_year, rows, set(p0s), plain and not isinstance(surveys, Mapping))
    _check_latest(*list(rows.items())[-1])
    variables = _VARIABLES | (_Z_VARIABLES if any(z.se >= 0 for z in zs.values()) else {})
    described = {name: [getattr(each, name) for each in by_year.values()] for name in DESCRIPTIONS}
    simulated = years.simulated or any_simulated(*p0s.values(), *adult_sets.values())
    series = xr.Dataset(
        {
            name: ("year", [row[name] for row in rows.values()], {"units": u, "long_name": label})
            for name, (u, label) in variables.items()
        },
        coords={"year": list(rows)}
        | {name: ("year", texts) for name, texts in described.items() if any(texts)},
        attrs={
            "p0": way,
            "adults": adult_way,
            "interval": interval or usual,
            "simulated": int(simulated),
            "pooled_model": years.pooled_model if way == "pooled" else "",
        },
    )
    return series, years


def _years(
    surveys: Source | Mapping[int, Assessed], added: AddedStations | None, way: str
) -> Years:
    if isinstance(surveys, Mapping | list | tuple | Assessed):
        years = years_from_assessments(surveys, added, partial=way == "partial")
    elif added is None:
        table = as_table(surveys)
        years = years_from_table(table)
        warn_of_exact(table)
    else:
        raise DepmError("A table has no stations to leave out. Give it the column core_area_km2.")
    if not years.by_year:
        raise DepmError("A time series needs at least one survey.")
    return years


def _stands(survey: Year, way: str) -> bool:
    """Whether a year has nothing to work a biomass out from, but states one."""
    no_p0 = way in ("annual", "partial") and math.isnan(survey.p0.value)
    return survey.stated is not None and (math.isnan(survey.area_km2.value) or no_p0)


def _may_stand(survey: Year, way: str) -> bool:
    """Whether a year states a biomass, and from its own P0 if that was asked for."""
    if survey.stated is None:
        return False
    return way != "annual" or not abs(survey.stated.p0.value - survey.p0.value) > 0


def _row(
    survey: Year,
    p0: Estimate | None,
    adults: AdultParameters | None,
    interval: Interval | None,
    usual: Interval,
) -> dict[str, float]:
    area, stated = survey.area_km2.value, survey.stated
    if p0 is not None and adults is not None:
        biomass = spawning_biomass(p0=p0, area_km2=area, adults=adults, interval=interval or usual)
        if stated and not interval and _unchanged(survey, biomass, p0, adults):
            biomass = stated.biomass_t
    else:
        assert stated
        biomass, p0, adults = stated.biomass_t, stated.p0, survey.adults
        if interval in ("normal", "lognormal") and biomass.cv > 0:
            biomass = with_interval(biomass.value, biomass.cv, interval)
    terms = {"p0": p0, "own_p0": survey.p0} | {name: getattr(adults, name) for name in IN_EQUATION}
    return {
        "biomass_t": biomass.value,
        "biomass_se_t": biomass.se,
        "biomass_low_t": biomass.low,
        "biomass_high_t": biomass.high,
        "spawning_area_km2": area,
        "spawning_area_se_km2": survey.area_km2.se,
        "surveyed_km2": survey.surveyed_km2,
        **{name: term.value for name, term in terms.items()},
        **{f"{name}_se": term.se if term.value >= 0 else math.nan for name, term in terms.items()},
        "core_area_km2": survey.core_area_km2,
        "core_biomass_t": survey.core_area_km2 * (biomass.value / area if area else 0.0),
    }


def _unchanged(survey: Year, biomass: Estimate, p0: Estimate, adults: AdultParameters) -> bool:
    """Whether a stated biomass, with an interval, came from these same values and errors."""
    assert survey.stated
    stated = survey.stated.biomass_t
    pairs = [(biomass.value, stated.value), (p0.se, survey.stated.p0.se)]
    pairs += [(getattr(adults, name).se, getattr(survey.adults, name).se) for name in IN_EQUATION]
    return stated.low < stated.high and all(math.isclose(a, b, rel_tol=1e-6) for a, b in pairs)


def _check_stated(
    by_year: Mapping[int, Year],
    rows: Mapping[int, Mapping[str, float]],
    worked: set[int],
    compare: bool,
) -> None:
    """Say which stated biomasses stand among worked ones, and which gave way to pooled values."""
    if stand := [year for year in by_year if year not in worked and rows[year]["biomass_t"]]:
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
        warn(
            AssumptionWarning(
                f"The series' parameters give {name_some(moved, 1)} as assessed.",
                "To keep an assessment's biomass, choose annual egg production and annual adults.",
            )
        )


def _check_latest(year: int, row: Mapping[str, float]) -> None:
    """Advice rests on the latest year, in which a P0 from other years can hide a collapse."""
    used, own, se = row["p0"], row["own_p0"], row["own_p0_se"]
    if used > 0 and own > 0 and se > 0 and abs(math.log(used / own)) > Z_95 * log_sd(se / own):
        warn(
            AssumptionWarning(
                f"The tows of {year} do not bear out the series' P0 of {format_number(used)}: "
                f"their own is {format_number(own)}, which would make the biomass "
                f"{row['biomass_t'] * own / used:,.0f} t and not {row['biomass_t']:,.0f} t.",
                "Choose annual egg production, and compare the advice.",
                grave=True,
            )
        )


def _p0_by_year(
    years: Years, p0: str | float | Estimate
) -> tuple[dict[int, Estimate], dict[int, Estimate]]:
    """Each year's P0, and its z if that was pooled too."""
    if p0 == "partial":
        return _partial(years)
    if not years.by_year:
        raise DepmError("The table has only biomasses, so P0 and the adults cannot be changed.")
    if not isinstance(p0, str):
        return dict.fromkeys(years.by_year, as_estimate(p0, name="p0")), {}
    if p0 == "pooled":
        return dict.fromkeys(years.by_year, years.pooled_p0()), {}
    if gaps := [y for y, s in years.by_year.items() if math.isnan(s.p0.value) and s.area_km2.value]:
        raise DepmError(
            f"There is no p0 for {name_some(gaps)}. Fill it in, drop those years, or choose pooled "
            "or partial egg production."
        )
    return {year: survey.p0 for year, survey in years.by_year.items()}, {}


def _partial(years: Years) -> tuple[dict[int, Estimate], dict[int, Estimate]]:
    by_year = years.by_year
    if len((models := years_by_model(by_year)).keys() - {""}) > 1:
        raise DepmError(
            f"Partial pooling would blend the biases of several models: {describe_models(models)}. "
            "Assess every year with one model, or choose annual egg production."
        )
    if sum(bool(survey.evidence) for survey in by_year.values()) < _LEAST_TO_POOL:
        raise DepmError(
            f"Partial pooling needs at least {_LEAST_TO_POOL} years with a P0 and its error. Give "
            "a table the column p0_se, assess surveys with resamples, or choose annual egg "
            "production."
        )
    kept = {y: s.p0 for y, s in by_year.items() if s.p0.value >= 0 and not s.evidence}
    if kept:
        warn(
            AssumptionWarning(
                f"The P0 of {name_some(kept)} has no error to weigh it by, so stands unpooled.",
                "Give its standard error.",
            )
        )
    if unseen := [y for y, s in by_year.items() if math.isnan(s.p0.value) and s.area_km2.value]:
        warn(
            AssumptionWarning(
                f"There is no P0 for {name_some(unseen)}, so that of the other years stands in.",
                "Its interval holds the spread among years.",
            )
        )
    p0s, zs = borrow_strength({y: s.evidence for y, s in by_year.items()}, years.z_prior)
    return p0s | kept, zs


def _adults_by_year(years: Years, adults: str | AdultParameters) -> dict[int, AdultParameters]:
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
