"""Spawning biomass over the years."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._survey import name_some
from depm_geo.adults._parameters import IN_EQUATION, PRESETS, AdultParameters, as_adults
from depm_geo.biomass._equation import INTERVALS, any_simulated, spawning_biomass
from depm_geo.biomass._years import (
    AddedStations,
    Assessed,
    Year,
    Years,
    years_from_assessments,
    years_from_table,
)
from depm_geo.errors import (
    AssumptionWarning,
    DepmError,
    IntervalWarning,
    collect_warnings,
    warn,
)
from depm_geo.estimate import Estimate, as_estimate

if TYPE_CHECKING:
    import xarray as xr

_VARIABLES = {
    "biomass_t": ("t", "Spawning biomass"),
    "biomass_se_t": ("t", "Standard error of spawning biomass, with area taken as exact"),
    "biomass_low_t": ("t", "Lower 95% limit of spawning biomass"),
    "biomass_high_t": ("t", "Upper 95% limit of spawning biomass"),
    "spawning_area_km2": ("km2", "Spawning area"),
    "surveyed_km2": ("km2", "Area surveyed"),
    "p0": ("eggs/m2/day", "Mean daily egg production"),
    "p0_se": ("eggs/m2/day", "Standard error of egg production"),
    "sex_ratio": ("1", "Sex ratio by weight"),
    "spawning_fraction": ("1/day", "Spawning fraction"),
    "relative_fecundity": ("eggs/g", "Relative fecundity"),
    "core_area_km2": ("km2", "Spawning area without the added stations"),
    "core_biomass_t": ("t", "Spawning biomass without the added stations"),
}


def time_series(
    surveys: pd.DataFrame | Mapping[int, Assessed],
    *,
    p0: str | float | Estimate = "pooled",
    adults: str | AdultParameters = "pooled",
    added_stations: AddedStations | None = None,
    interval: str = "normal",
) -> "xr.Dataset":
    """Spawning biomass by year, with each year's own parameters or pooled ones.

    The defaults follow Grammer et al. (2024), where only spawning area changes from year to year.
    The error of a pooled parameter is the same error in every year.

    Parameters
    ----------
    surveys
        A table like `datasets.southern_stock`, or assessments by year.
    p0
        ``"pooled"`` (the table's row "all", or one fit to all the assessments' tows),
        ``"annual"``, or a value.
    adults
        ``"pooled"`` (the table's row "all", or the parameters that the assessments share),
        ``"annual"``, AdultParameters or a preset's name. A year that lacks an annual value gets
        the pooled one, with a warning.
    added_stations
        For assessments: station names, or names by year. The `core_` variables leave out their
        cells, and change nothing else. A table gives the column `core_area_km2` instead.
    interval
        As for `spawning_biomass`.

    Returns
    -------
    xarray.Dataset
        Along `year`: the biomass, its error and limits, and the parameters used.

    Examples
    --------
    >>> from depm_geo.datasets import southern_stock
    >>> round(time_series(southern_stock())["biomass_t"].sel(year=2023).item())
    307124
    """
    import xarray as xr

    check_choice("interval", interval, INTERVALS)
    if not isinstance(surveys, pd.DataFrame):
        years = years_from_assessments(surveys, added_stations)
    elif added_stations is None:
        years = years_from_table(surveys)
    else:
        raise DepmError("A table has no stations to leave out. Give it the column core_area_km2.")
    if not years.by_year:
        raise DepmError("A time series needs at least one survey.")
    p0s, adult_sets = _p0_by_year(years, p0), _adults_by_year(years, adults)
    rows, below_zero = {}, []
    for year, survey in sorted(years.by_year.items()):
        with collect_warnings():
            rows[year] = _row(survey, p0s[year], adult_sets[year], interval)
        below_zero += [year] * (rows[year]["biomass_low_t"] < 0)
    if below_zero:
        warn(
            IntervalWarning(
                f"The interval of the biomass passes below zero in {name_some(below_zero)}.",
                'Use interval="lognormal".',
            )
        )
    simulated = years.simulated or any_simulated(*p0s.values(), *adult_sets.values())
    return xr.Dataset(
        {
            name: ("year", [row[name] for row in rows.values()], {"units": u, "long_name": label})
            for name, (u, label) in _VARIABLES.items()
        },
        coords={"year": list(rows)},
        attrs={
            "p0": p0 if isinstance(p0, str) else "given",
            "adults": adults if isinstance(adults, str) else "given",
            "interval": interval,
            "simulated": int(simulated),
        },
    )


def _row(survey: Year, p0: Estimate, adults: AdultParameters, interval: str) -> dict[str, float]:
    area = survey.spawning_area_km2
    biomass = spawning_biomass(p0=p0, area_km2=area, adults=adults, interval=interval)
    return {
        "biomass_t": biomass.value,
        "biomass_se_t": biomass.se,
        "biomass_low_t": biomass.low,
        "biomass_high_t": biomass.high,
        "spawning_area_km2": area,
        "surveyed_km2": survey.surveyed_km2,
        "p0": p0.value,
        "p0_se": p0.se,
        **{name: getattr(adults, name).value for name in IN_EQUATION},
        "core_area_km2": survey.core_area_km2,
        "core_biomass_t": survey.core_area_km2 * (biomass.value / area if area else 0.0),
    }


def _p0_by_year(years: Years, p0: str | float | Estimate) -> dict[int, Estimate]:
    if not isinstance(p0, str):
        return dict.fromkeys(years.by_year, as_estimate(p0, name="p0"))
    if check_choice("p0", p0, ("pooled", "annual")) == "pooled":
        return dict.fromkeys(years.by_year, years.pooled_p0())
    gaps = [y for y, s in years.by_year.items() if math.isnan(s.p0.value) and s.spawning_area_km2]
    if gaps:
        raise DepmError(f"There is no p0 for {name_some(gaps)}. Fill it in, or drop those years.")
    return {year: survey.p0 for year, survey in years.by_year.items()}


def _adults_by_year(years: Years, adults: str | AdultParameters) -> dict[int, AdultParameters]:
    if isinstance(adults, str):
        check_choice("adults", adults, ("pooled", "annual", *PRESETS))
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
        raise DepmError(
            f"Adult values are missing for {name_some(gaps)}, and no pooled ones can stand in. "
            "Fill them in, or give adults=... for all years."
        ) from None
    warn(
        AssumptionWarning(
            f"Pooled adult values stand in for those not measured in {name_some(gaps, 12)}.",
            "Those years are not wholly annual estimates.",
        )
    )
    return own | {y: own[y].replace(**dict.fromkeys(names, pooled)) for y, names in gaps.items()}
