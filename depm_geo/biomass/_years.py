"""Each year's parameters, and the pooled ones, from a table or from assessments."""

import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from depm_geo._survey import is_simulated, name_some, station_names
from depm_geo.adults._parameters import IN_EQUATION, LABELS, AdultParameters
from depm_geo.eggs._production import survey_production
from depm_geo.errors import DepmError, IntervalWarning, warn
from depm_geo.estimate import Estimate

AddedStations = Collection[str] | Mapping[int, Collection[str]]

_POOLED = "all"
_FIT_SETTINGS = ("model", "species", "stages", "z", "ageing", "area_weighted")
_NUMBERS = ("surveyed_km2", "spawning_area_km2", "core_area_km2", "p0", *LABELS)
_ERRORS = tuple(f"{name}_{kind}" for name in ("p0", *IN_EQUATION) for kind in ("se", "sd"))


class Assessed(Protocol):
    """What a time series needs of an Assessment."""

    @property
    def spawning_area_km2(self) -> Estimate: ...
    @property
    def surveyed_area_km2(self) -> float: ...
    @property
    def p0(self) -> Estimate: ...
    @property
    def adults(self) -> AdultParameters: ...
    @property
    def survey(self) -> pd.DataFrame: ...
    @property
    def cells(self) -> pd.DataFrame: ...
    @property
    def settings(self) -> Any: ...
    @property
    def simulated(self) -> bool: ...


class Year(NamedTuple):
    """One survey. What it did not measure is NaN."""

    surveyed_km2: float
    spawning_area_km2: float
    core_area_km2: float
    p0: Estimate
    adults: AdultParameters


class Years(NamedTuple):
    """The surveys. The pooled values are worked out, or refused, only when asked for."""

    by_year: dict[int, Year]
    pooled_p0: Callable[[], Estimate]
    pooled_adults: Callable[[], AdultParameters]
    simulated: bool


def years_from_table(table: pd.DataFrame) -> Years:
    """From a table laid out like `datasets.southern_stock`."""
    table = table.reset_index() if table.index.name == "year" else table
    if lacking := [name for name in ("year", "spawning_area_km2") if name not in table.columns]:
        raise DepmError(f"A table of surveys needs the column {' and '.join(map(repr, lacking))}.")
    labels = [str(year).strip().lower().removesuffix(".0") for year in table["year"]]
    if bad := [y for y in labels if not (y.isdecimal() or y == _POOLED) or labels.count(y) > 1]:
        raise DepmError(
            f"Each year must be a whole number, or {_POOLED!r} for the pooled values, and appear "
            f"once. These do not: {name_some(dict.fromkeys(bad))}."
        )
    records = zip(labels, table.to_dict("records"), strict=True)
    rows = {label: _year_from_row(label, record) for label, record in records}
    pooled = rows.pop(_POOLED, None)
    _warn_of_exact(table)

    def pooled_row(name: str) -> Year:
        if pooled is None or (name == "p0" and math.isnan(pooled.p0.value)):
            raise DepmError(
                f"The table has no pooled {name}, in a row whose year is {_POOLED!r}. "
                f'Call time_series with the values as {name}=..., or with {name}="annual".'
            )
        return pooled

    return Years(
        {int(label): row for label, row in rows.items()},
        lambda: pooled_row("p0").p0,
        lambda: pooled_row("adults").adults,
        is_simulated(table),
    )


def years_from_assessments(
    results: Mapping[int, Assessed], added_stations: AddedStations | None
) -> Years:
    """From assessments, by year."""
    if not isinstance(results, Mapping) or not all(
        isinstance(year, Integral) and hasattr(result, "cells") for year, result in results.items()
    ):
        raise DepmError(
            "A time series needs a table of surveys, or assessments by year, as in "
            "{2022: assess(...), 2023: assess(...)}."
        )
    added = _added_by_year(results, added_stations)
    by_year = {}
    for year, result in results.items():
        cells, core = result.cells, math.nan
        if (extra := cells["station"].isin(added.get(year, ()))).any():
            core = float(cells["area_km2"][cells["positive"] & ~extra].sum())
        by_year[int(year)] = Year(
            result.surveyed_area_km2, result.spawning_area_km2.value, core, result.p0, result.adults
        )
    return Years(
        by_year,
        lambda: _pooled_p0(results),
        lambda: _shared_adults(results),
        any(result.simulated for result in results.values()),
    )


def _year_from_row(label: str, record: Mapping[Any, Any]) -> Year:
    number = {name: _number(label, name, record.get(name)) for name in (*_NUMBERS, *_ERRORS)}

    def estimate(name: str) -> Estimate:
        # The published table heads its standard errors "SD". With neither column, it is exact.
        column = next((c for c in (f"{name}_se", f"{name}_sd") if c in record), None)
        return Estimate(number[name], number[column] if column else 0.0)

    values: dict[str, Any] = {name: estimate(name) for name in IN_EQUATION}
    if math.isnan(number["relative_fecundity"]):
        values |= {n: Estimate(number[n], 0.0) for n in ("batch_fecundity", "female_weight_g")}
    try:
        adults = AdultParameters(**values)
    except DepmError as error:
        raise DepmError(f"Year {label}: {error}") from None
    if label != _POOLED and math.isnan(number["spawning_area_km2"]):
        raise DepmError(f"Year {label} has no spawning_area_km2. Fill it in, or drop the row.")
    if number["core_area_km2"] > number["spawning_area_km2"]:
        raise DepmError(f"Year {label}: core_area_km2 is more than spawning_area_km2. Check both.")
    if number["spawning_area_km2"] > number["surveyed_km2"]:
        raise DepmError(f"Year {label}: spawning_area_km2 is more than surveyed_km2. Check both.")
    areas = (number[name] for name in ("surveyed_km2", "spawning_area_km2", "core_area_km2"))
    return Year._make([*areas, estimate("p0"), adults])


def _warn_of_exact(table: pd.DataFrame) -> None:
    """A misnamed column of errors would narrow every interval, with nothing to show for it."""
    columns = {*table.columns, *["relative_fecundity"] * ("batch_fecundity" in table.columns)}
    given = [name for name in ("p0", *IN_EQUATION) if name in columns]
    exact = [name for name in given if not {f"{name}_se", f"{name}_sd"} & columns]
    if exact and exact != given:
        warn(
            IntervalWarning(
                f"The table has no standard errors of {name_some(exact)}, so the intervals leave "
                "that error out.",
                f"Add the column {exact[0]}_se, with 0 for a value that is exact.",
            )
        )


def _number(label: str, name: str, cell: Any) -> float:
    if pd.isna(cell):
        return math.nan
    number = float(pd.to_numeric(cell, errors="coerce"))
    if not 0 <= number < math.inf:
        raise DepmError(f"Year {label}: {name} must be a number from 0 up, or blank, not {cell!r}.")
    return number


def _added_by_year(
    results: Mapping[int, Assessed], added: AddedStations | None
) -> Mapping[int, Collection[str]]:
    if added is None:
        return {}
    by_year = added if isinstance(added, Mapping) else dict.fromkeys(results, added)
    for year, names in by_year.items():
        if year not in results or isinstance(names, str) or not isinstance(names, Collection):
            raise DepmError("added_stations must list names, or give a list for years assessed.")
        searched = [results[year]] if isinstance(added, Mapping) else results.values()
        known = {name for result in searched for name in station_names(result.survey)}
        if unknown := [name for name in names if str(name) not in known]:
            raise DepmError(f"These added_stations are not in the surveys: {name_some(unknown)}.")
    return {year: list(map(str, names)) for year, names in by_year.items()}


def _shared_adults(results: Mapping[int, Assessed]) -> AdultParameters:
    first, *rest = (result.adults for result in results.values())
    if any(adults != first for adults in rest):
        raise DepmError(
            "The assessments used different adult parameters. Pool their fish, as in "
            'adults=adult_parameters([fish_2022, fish_2023]), or use adults="annual".'
        )
    return first


def _pooled_p0(results: Mapping[int, Assessed]) -> Estimate:
    """One fit to the tows of all years, as Grammer et al. (2024) do."""
    first, *rest = results.values()
    if all(result.p0 == first.p0 for result in rest):
        return first.p0
    settings = first.settings
    for name in _FIT_SETTINGS:
        if any(getattr(result.settings, name) != getattr(settings, name) for result in rest):
            raise DepmError(
                f"The assessments differ in {name}, so their eggs cannot be pooled. Assess them "
                'alike, or use p0="annual".'
            )
    surveys, areas = [], []
    for year, result in sorted(results.items()):
        cells, names = result.cells[result.cells["area_km2"] > 0], station_names(result.survey)
        used = np.isin(names, cells["station"])
        surveys.append(pd.DataFrame(result.survey).assign(station=f"{year} " + names)[used])
        areas.append(cells["area_km2"].set_axis(f"{year} " + cells["station"]))
    _, fit = survey_production(
        pd.concat(surveys, ignore_index=True),
        model=settings.model,
        species=settings.species,
        stages=settings.stages,
        z=settings.z,
        ageing=settings.ageing,
        weights=pd.concat(areas) if settings.area_weighted else None,
        resamples=settings.resamples,
        seed=settings.seed,
        progress=True,
    )
    return fit.p0
