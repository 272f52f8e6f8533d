"""The years of a series, from assessments."""

import math
from collections.abc import Collection, Mapping
from itertools import compress
from numbers import Integral
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from depm_geo._findings import Check, carried
from depm_geo._messages import give, in_python
from depm_geo._survey import WHICH_SURVEY, name_some, positions, station_names
from depm_geo.adults import AdultParameters
from depm_geo.biomass._pooling import Evidence
from depm_geo.biomass._years import Stated, Year, Years, by_a_proxy, evidence_of, of_the_total
from depm_geo.eggs import ExposureProduction
from depm_geo.eggs._production import survey_production
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate

AddedStations = Collection[str] | Mapping[int, Collection[str]]

_OF_THE_BOOTSTRAP = ("resamples", "seed")
_EACH_YEARS_OWN = give("To use each year's own egg production", p0="annual")


@runtime_checkable
class Assessed(Protocol):
    """What a time series needs of an Assessment."""

    @property
    def spawning_area_km2(self) -> Estimate: ...
    @property
    def surveyed_area_km2(self) -> float: ...
    @property
    def biomass_t(self) -> Estimate: ...
    @property
    def fit(self) -> Any: ...
    @property
    def p0(self) -> Estimate: ...
    @property
    def adults(self) -> AdultParameters | None: ...
    @property
    def survey(self) -> pd.DataFrame: ...
    @property
    def cells(self) -> pd.DataFrame: ...
    @property
    def boundary(self) -> Any: ...
    @property
    def settings(self) -> Any: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def findings(self) -> tuple[Check, ...]: ...


def model_of(result: Assessed) -> str:
    """The model behind an assessment's P0, or nothing where it has no P0."""
    if result.fit:
        return result.settings.model
    return "given" if result.p0.value > 0 else ""


def shared_variance(result: Assessed) -> float:
    """That of ln P0 from a given z, or from its prior, which other years would use too."""
    fit = result.fit
    if fit is None or not fit.p0.value > 0:
        return 0.0
    if isinstance(fit, ExposureProduction):
        z_se = fit.z_share_from_prior * fit.z_prior.se if fit.z_prior else fit.z.se
        return (fit._slope_in_z * z_se) ** 2 if z_se > 0 else 0.0
    if result.settings.z is None or not fit.z.se > 0:
        return 0.0
    low, high = (fit._estimator.whole(fit.z.value + step)[0] for step in (-fit.z.se, fit.z.se))
    return (math.log(high / low) / 2) ** 2 if low > 0 and high > 0 else 0.0


def years_from_assessments(
    results: Any, added_stations: AddedStations | None, *, partial: bool
) -> Years:
    """From assessments, by year. With `partial`, gather what each one's tows show alone."""
    if not isinstance(results, Mapping) or not all(
        isinstance(year, Integral) and isinstance(result, Assessed)
        for year, result in results.items()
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
        model = model_of(result)
        by_year[int(year)] = Year(
            result.surveyed_area_km2,
            result.spawning_area_km2,
            core,
            result.p0,
            result.adults or AdultParameters(),
            model,
            Stated(result.biomass_t, result.p0) if of_the_total(model) else None,
            _evidence(result) if partial else None,
            species=result.settings.species.name,
            findings=carried(result.findings, int(year)),
            p0_shared=shared_variance(result),
        )
    return Years(
        by_year,
        lambda: _pooled_p0(results),
        lambda: _shared_adults(results),
        any(result.simulated for result in results.values()),
        next((year.model for year in by_year.values() if year.model), ""),
        _shared_prior(results) if partial else None,
    )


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
    known = [result.adults for result in results.values() if result.adults]
    if not known:
        raise DepmError("The assessments have no adult parameters.", give(adults=...))
    first, *rest = known
    if any(adults != first for adults in rest):
        raise DepmError(
            "The assessments used different adult parameters.",
            in_python("Pool their fish, as in adults=adult_parameters([fish_2022, fish_2023])."),
            give("To use each year's own", adults="annual"),
        )
    return first


def _evidence(result: Assessed) -> Evidence | None:
    """What a year's tows show of P0 and z, with any prior taken back out."""
    fit = result.fit
    if fit is None or not fit.p0.value > 0:
        return evidence_of(result.p0)
    if isinstance(fit, ExposureProduction):
        z, slope = fit.z.value, fit._slope_in_z
        if not (at_z := evidence_of(fit._p0_at(z))):
            return None
        if fit.z_prior is None:
            return at_z._replace(shared=shared_variance(result))
        alone = fit.z_from_tows or Estimate(z, math.inf)
        log_p0 = at_z.log_p0 + slope * (alone.value - z)
        return Evidence(log_p0, at_z.variance, slope, alone.value, alone.se**2)
    p0s, zs = fit.p0.replicates, fit.z.replicates
    if p0s is None or zs is None or result.settings.z is not None or (p0s > 0).sum() < 3:
        return evidence_of(fit.p0, shared_variance(result))
    (of_p0, both), (_, of_z) = np.cov(np.log(p0s[p0s > 0]), zs[p0s > 0])
    if not of_z > 0:
        return evidence_of(fit.p0)
    return Evidence(math.log(fit.p0.value), of_p0 - both**2 / of_z, both / of_z, fit.z.value, of_z)


def _shared_prior(results: Mapping[int, Assessed]) -> Estimate | None:
    priors = {getattr(result.fit, "z_prior", None) for result in results.values()} - {None}
    if len(priors) > 1:
        raise DepmError(
            "The assessments differ in z_prior, so their mortality cannot be pooled. Assess them "
            "alike.",
            _EACH_YEARS_OWN,
        )
    return next(iter(priors), None)


def _on_one_clock(surveys: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Joined as they are, times in different zones would no longer be times."""
    timed = ["time" in tows and tows["time"].dtype.kind == "M" for tows in surveys]
    zones = [tows["time"].dt.tz for tows in compress(surveys, timed)]
    if len({zone is None for zone in zones}) > 1:
        raise DepmError(
            "Some surveys' times have a zone and some do not, so their eggs cannot be pooled.",
            give("For each", timezone=..., to="read_survey", otherwise="Give each its zone."),
        )
    return [
        tows.assign(time=tows["time"].dt.tz_convert(zones[0])) if has and zones[0] else tows
        for tows, has in zip(surveys, timed, strict=True)
    ]


def _pooled_p0(results: Mapping[int, Assessed]) -> Estimate:
    """One fit to the tows of all years, as Grammer et al. (2024) do."""
    # A year assessed for its area alone takes the others' P0, and adds nothing to it.
    results = {year: result for year, result in results.items() if result.adults} or results
    first, *rest = results.values()
    if first.adults is None:
        raise DepmError("The assessments are of the area alone, so have no P0.", by_a_proxy())
    if all(result.p0 == first.p0 for result in rest):
        return first.p0
    options, *others = (
        result.settings.fit_options() | {"area_weighted": result.settings.weighted}
        for result in results.values()
    )
    for name in [name for name in options if name not in _OF_THE_BOOTSTRAP]:
        if any(other.get(name) != options[name] for other in others):
            raise DepmError(
                f"The assessments differ in {name}, so their eggs cannot be pooled. Assess them "
                "alike.",
                _EACH_YEARS_OWN,
            )
    surveys, areas = [], []
    for year, result in sorted(results.items()):
        cells, names = result.cells[result.cells["area_km2"] > 0], station_names(result.survey)
        used = np.isin(names, cells["station"])
        tows = pd.DataFrame(result.survey).drop(columns="geometry", errors="ignore")
        lon, lat = positions(result.survey)
        tows = tows.assign(station=f"{year} " + names, lon=lon, lat=lat, **{WHICH_SURVEY: year})
        surveys.append(tows[used])
        areas.append(cells["area_km2"].set_axis(f"{year} " + cells["station"]))
    area = pd.concat(areas)
    weights = area if options.pop("area_weighted") else None
    options |= {"resamples": first.settings.resamples, "seed": first.settings.seed}
    if of_the_total(first.settings.model) or first.settings.ageing == "clock":
        surveys = _on_one_clock(surveys)
    tows = pd.concat(surveys, ignore_index=True)
    return survey_production(tows, weights=weights, areas=area, progress=True, **options)[1].p0
