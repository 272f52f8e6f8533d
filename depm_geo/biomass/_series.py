"""Spawning biomass over the years."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, cast

from depm_geo._arguments import check_choice
from depm_geo._findings import arising, carried, distinct, message_of, to_text
from depm_geo._messages import named
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, PRESETS
from depm_geo.biomass._area_years import one_survey_a_year
from depm_geo.biomass._assessed import AddedStations, Assessed, years_from_assessments
from depm_geo.biomass._by_proxy import Proxy, with_proxy
from depm_geo.biomass._equation import (
    INTERVALS,
    Interval,
    adults_log_se,
    any_simulated,
    spawning_biomass,
    with_interval,
)
from depm_geo.biomass._pooling import Borrowed
from depm_geo.biomass._series_checks import check_area_only, check_rows, check_stated
from depm_geo.biomass._series_table import as_table
from depm_geo.biomass._sharing import adults_by_year, lacks_p0, p0_by_year, require_a_p0
from depm_geo.biomass._table_years import warn_of_exact, years_from_table
from depm_geo.biomass._year_errors import Used, year_errors
from depm_geo.biomass._years import (
    DESCRIPTIONS,
    DRAWN,
    FROM_PROXY,
    SERIES,
    NotInTableError,
    Year,
    Years,
    check_methods,
    check_species,
    has_only_area,
    of_the_total,
    one_text,
)
from depm_geo.errors import (
    DepmError,
    DepmWarning,
    collect_warnings,
    warn,
)
from depm_geo.estimate import Estimate, interval_log_sd, log_sd
from depm_geo.io._sources._source import Source
from depm_geo.spatial._area_history import is_area_series

if TYPE_CHECKING:
    import xarray as xr

_VARIABLES = {
    "biomass_t": ("t", "Spawning biomass"),
    "biomass_se_t": ("t", "Standard error of spawning biomass, with area taken as exact"),
    "biomass_low_t": ("t", "Lower 95% limit of spawning biomass"),
    "biomass_high_t": ("t", "Upper 95% limit of spawning biomass"),
    "year_cv": ("1", "CV of the year's biomass, with the spread among years of pooled values"),
    "shared_cv": ("1", "The part of that CV which is the same error in every year"),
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
# These are left out where no year has them.
_OTHER_VARIABLES = {
    "p0_shared_cv": ("1", "CV of the year's own egg production from a mortality that years share"),
    "adults_log_se": ("1", "Error of the log of the adults' product, widened for few samples"),
    "z": ("1/day", "Egg mortality, partly pooled"),
    "z_se": ("1/day", "Standard error of egg mortality"),
}
_OWN, _POOLED = "Each year's own", "Pooled over the years"
# The label of each option's menu on a page, and of its choices.
SERIES_MENUS = {
    "p0": (
        "Egg production",
        {"annual": _OWN, "filtered": "Filtered", "partial": "Partly pooled", "pooled": _POOLED},
    ),
    "adults": ("Adults", {"annual": _OWN, "pooled": _POOLED}),
}
_FROM_THE_YEARS = ("pooled", "annual")
_NOTABLY_WIDER = 1.01


def time_series(
    surveys: "Source | Mapping[int, Assessed] | xr.Dataset",
    *,
    p0: Literal["pooled", "annual", "partial", "filtered"] | float | Estimate = "pooled",
    adults: Literal["pooled", "annual", "southern_sardine"] | AdultParameters = "pooled",
    added_stations: AddedStations | None = None,
    interval: Interval | None = None,
    proxy: Proxy | None = None,
) -> "xr.Dataset":
    """Spawning biomass by year, with each year's own parameters or pooled ones.

    The defaults follow Grammer et al. (2024), where only spawning area changes from year to year.
    The error of a pooled parameter is the same error in every year. Where a table states a
    biomass but lacks the parameters behind it, that biomass stands.

    Parameters
    ----------
    surveys
        A table like `datasets.southern_stock`, a file that `read_series` reads, assessments
        by year, or the result of `area_series`. A year that has only a spawning area takes the
        other years' P0, with their spread, or else the biomass from `proxy`.
    p0
        ``"pooled"`` gives every year one egg production: the table's row "all", or one fit to all
        the assessments' tows. ``"annual"`` gives each year its own. ``"partial"`` draws each
        year's towards the others', by as much as it is in doubt, and from assessments does the
        same for egg mortality. ``"filtered"`` does so from the years so far alone, and follows a
        sudden change. Or give a value.
    adults
        ``"pooled"`` (the table's row "all", or the parameters that the years share),
        ``"annual"``, AdultParameters or a preset's name. A year that lacks an annual value gets
        the pooled one, with a warning.
    added_stations
        For assessments: station names, or names by year. The `core_` variables leave out their
        cells, and change nothing else. A table gives the column `core_area_km2` instead.
    interval
        As for `spawning_biomass`. By default, a biomass that is unchanged from its table keeps
        its interval there. The others are normal, or lognormal under ``"partial"`` and
        ``"filtered"``, and for the exposure model.
    proxy
        From `area_proxy`. A year that has only a spawning area takes its biomass and its interval
        for one year. The variable `from_proxy` marks those years, and no proxy is fitted to them.

    Returns
    -------
    xarray.Dataset
        Along `year`: the biomass, its error and limits, the parameters used, and each year's own
        P0. With pooled values those limits are of a mean over the years. `year_cv` is the error of
        one year's biomass, and `shared_cv` the part of it that is the same in every year. The
        attribute `cautions` has a line for each finding, of the series or of its surveys, and
        `findings` has the same as JSON.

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
    if not isinstance(proxy, Proxy | None):
        raise DepmError(named("proxy"), f"must come from area_proxy, not be {proxy!r}.")
    of_the_latest: list[DepmWarning] = []
    with arising(SERIES, time_series) as findings:
        way = check_choice("p0", p0, (*_FROM_THE_YEARS, *DRAWN)) if isinstance(p0, str) else "given"
        years = _years(surveys, added_stations, way, proxy)
        if proxy is not None:
            years, of_the_latest = with_proxy(years, proxy)
        series = _work_out(years, p0, adults, interval, from_table=not isinstance(surveys, Mapping))
    # These belong to their own years, and not to the whole series.
    for warning in of_the_latest:
        warn(warning)
    findings += check_area_only(years.by_year, series.attrs["p0"])
    if isinstance(adults, AdultParameters):
        findings += carried(adults.findings)
    findings += years.findings
    findings += [each for _, year in sorted(years.by_year.items()) for each in year.findings]
    found = distinct(findings)
    return series.assign_attrs(cautions="\n".join(map(message_of, found)), findings=to_text(found))


def _work_out(
    years: Years,
    p0: str | float | Estimate,
    adults: str | AdultParameters,
    interval: Interval | None,
    *,
    from_table: bool,
) -> "xr.Dataset":
    import xarray as xr

    if interval is not None:
        check_choice("interval", interval, INTERVALS)
    way, adult_way = p0 if isinstance(p0, str) else "given", "given"
    if isinstance(adults, str):
        adult_way = check_choice("adults", adults, (*_FROM_THE_YEARS, *PRESETS))
    require_a_p0(years, way)
    by_year = dict(sorted(years.by_year.items()))
    by_proxy = [survey.from_proxy for survey in by_year.values()]
    plain = way in _FROM_THE_YEARS and adult_way in _FROM_THE_YEARS
    p0s, adult_sets, as_stated = _parameters(years._replace(by_year=by_year), p0, adults, plain)
    if as_stated:
        way = adult_way = "by proxy" if all(by_proxy) else "as stated"
    rows, used = {}, {}
    for year, survey in by_year.items():
        model = {"pooled": years.pooled_model, "given": ""}.get(way, survey.model)
        usual: Interval = "lognormal" if way in DRAWN or of_the_total(model) else "normal"
        # The spread among years is too wide for a normal interval.
        kind = "lognormal" if lacks_p0(survey) and way not in ("pooled", "given") else usual
        with collect_warnings():
            used[year] = _biomass(survey, p0s.get(year), adult_sets.get(year), interval, kind)
        rows[year] = _row(survey, used[year], p0s[year].z if year in p0s else Estimate(math.nan))
    shared = {y: p0s[y].shared if y in p0s else s.p0_shared for y, s in by_year.items()}
    errors = year_errors(by_year, used, one_p0=way in ("pooled", "given"), p0_shared=shared)
    for row, year_cv, shared_cv in zip(rows.values(), *errors[:2], strict=True):
        row |= {"year_cv": year_cv, "shared_cv": shared_cv}
    check_species(by_year)
    if way not in ("pooled", "given"):
        check_methods(by_year)
    if not as_stated:
        check_stated(by_year, rows, set(p0s), plain and from_table)
    check_rows(by_year, rows)
    variables = _VARIABLES | {
        name: about
        for name, about in _OTHER_VARIABLES.items()
        if any(math.isfinite(row[name]) for row in rows.values())
    }
    described = {name: [getattr(each, name) for each in by_year.values()] for name in DESCRIPTIONS}
    lender = one_text(survey.model for survey in by_year.values()) or ""
    described["model"] = [lender if lacks_p0(each) else each.model for each in by_year.values()]
    inputs = [*(one.p0 for one in p0s.values()), *adult_sets.values()]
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
            "simulated": int(years.simulated or any_simulated(*inputs)),
            "year_spread": errors.grounds,
            "pooled_model": years.pooled_model if way == "pooled" else "",
        },
    )
    if any(by_proxy):
        about = {"units": "1", "long_name": "Whether the biomass is from area, by a proxy"}
        series[FROM_PROXY] = ("year", by_proxy, about)
    if years.of_areas is not None:
        # As coordinates, since a variable `filled_km2` is the mark of a series of areas.
        parts = {str(name): ("year", column.tolist()) for name, column in years.of_areas.items()}
        series = series.assign_coords(parts)
    return series


def _parameters(
    years: Years, p0: str | float | Estimate, adults: str | AdultParameters, plain: bool
) -> tuple[dict[int, Borrowed], dict[int, AdultParameters], bool]:
    """Those of the years to be worked out, and whether the series is rather as its table states."""
    way, by_year = p0 if isinstance(p0, str) else "given", years.by_year
    worked = years._replace(by_year={y: s for y, s in by_year.items() if not _stands(s, way)})
    if not worked.by_year and (plain or all(survey.from_proxy for survey in by_year.values())):
        return {}, {}, True
    try:
        return p0_by_year(worked, p0), adults_by_year(worked, adults), False
    except NotInTableError:
        bare = [year for year, s in by_year.items() if has_only_area(s) and s.stated is None]
        rest = [survey for year, survey in by_year.items() if year not in bare]
        if not (plain and rest and all(_may_stand(survey, way) for survey in rest)):
            raise
    if not bare:
        return {}, {}, True
    # The stated biomasses stand, and the years with none borrow from those years.
    p0s = p0_by_year(worked, "annual")
    return {year: p0s[year] for year in bare}, adults_by_year(worked, "annual"), True


def _years(
    surveys: "Source | Mapping[int, Assessed] | xr.Dataset",
    added: AddedStations | None,
    way: str,
    proxy: Proxy | None,
) -> Years:
    if isinstance(surveys, Mapping | list | tuple | Assessed) and not is_area_series(surveys):
        years = years_from_assessments(surveys, added, partial=way in DRAWN)
    elif added is None:
        if is_area_series(surveys):
            table = one_survey_a_year(surveys, fitted=None if proxy is None else proxy.years)
        else:
            table = as_table(cast(Source, surveys))
        years = years_from_table(table)
        warn_of_exact(table)
    else:
        raise DepmError("A table has no stations to leave out. Give it the column core_area_km2.")
    if not years.by_year:
        raise DepmError("A time series needs at least one survey.")
    return years


def _stands(survey: Year, way: str) -> bool:
    """Whether a year has nothing to work a biomass out from, but states one."""
    if survey.from_proxy:
        return True
    no_p0 = way in ("annual", *DRAWN) and math.isnan(survey.p0.value)
    return survey.stated is not None and (math.isnan(survey.area_km2.value) or no_p0)


def _may_stand(survey: Year, way: str) -> bool:
    """Whether a year states a biomass, and from its own P0 if that was asked for."""
    if survey.stated is None:
        return False
    return way != "annual" or not abs(survey.stated.p0.value - survey.p0.value) > 0


def _biomass(
    survey: Year,
    taken: Borrowed | None,
    adults: AdultParameters | None,
    interval: Interval | None,
    usual: Interval,
) -> Used:
    area, stated = survey.area_km2.value, survey.stated
    if taken is not None and adults is not None:
        p0 = taken.p0
        biomass = spawning_biomass(p0=p0, area_km2=area, adults=adults, interval=interval or usual)
        if stated and not interval and _unchanged(survey, biomass, p0, adults):
            biomass = stated.biomass_t
    else:
        assert stated
        biomass, p0, adults = stated.biomass_t, stated.p0, survey.adults
        # An interval that few samples have widened cannot be made again from the CV.
        widened = interval_log_sd(biomass) > _NOTABLY_WIDER * log_sd(biomass.cv)
        kept = widened or survey.from_proxy
        if interval in ("normal", "lognormal") and biomass.cv > 0 and not kept:
            biomass = with_interval(biomass.value, biomass.cv, interval)
    terms = {"p0": p0} | {name: getattr(adults, name) for name in IN_EQUATION}
    return Used(biomass, terms, taken is None, adults_log_se(adults))


def _row(survey: Year, used: Used, z: Estimate) -> dict[str, float]:
    area, biomass = survey.area_km2.value, used.biomass_t
    terms = {**used.terms, "own_p0": survey.p0}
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
        "z": z.value,
        "z_se": z.se,
        "adults_log_se": used.adults_log_se,
        "p0_shared_cv": math.sqrt(math.expm1(survey.p0_shared)) or math.nan,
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
