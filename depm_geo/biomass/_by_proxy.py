"""The years of a series that have only a spawning area, and take a proxy's biomass."""

import math
from dataclasses import replace
from typing import Protocol, runtime_checkable

import pandas as pd

from depm_geo._findings import Check, carried
from depm_geo._messages import Message
from depm_geo._survey import name_some
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._years import PROXY, Stated, Year, Years, has_only_area
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.estimate import Estimate, interval_log_sd
from depm_geo.species._names import same_species


@runtime_checkable
class Proxy(Protocol):
    """What a time series needs of an AreaProxy."""

    @property
    def years(self) -> pd.DataFrame: ...
    @property
    def simulated(self) -> bool: ...
    def predict(self, *, area_km2: Estimate) -> Estimate: ...


def with_proxy(years: Years, proxy: Proxy) -> tuple[Years, list[DepmWarning]]:
    """The years, and the warnings of the latest. Those of the others stay as their findings."""
    by_year, latest = dict(years.by_year), []
    for year, survey in sorted(by_year.items()):
        if not (has_only_area(survey) or survey.from_proxy):
            continue
        try:
            with collect_warnings() as found:
                biomass = proxy.predict(area_km2=survey.area_km2)
        except DepmError as error:
            raise DepmError(f"Year {year}:", error.message) from None
        by_year[year] = _taking(survey, biomass, year)
        latest = list(found) if year == max(by_year) else []
    simulated = years.simulated or (proxy.simulated and any(s.from_proxy for s in by_year.values()))
    return years._replace(by_year=by_year, simulated=simulated), latest


def _taking(survey: Year, biomass: Estimate, year: int) -> Year:
    source = provenance_of(biomass)
    found = [_of_the_fit(each) if each.years else each for each in source.findings]
    if survey.species and source.species and not same_species(survey.species, source.species):
        finding = f"The proxy is for {source.species}, but the survey is of {survey.species}."
        cure = "Fit a proxy to this stock."
        found.append(Check("Proxy of another species", False, finding, cure, grave=True))
    found = [replace(each, where=PROXY) for each in found]
    # What an earlier proxy said no longer holds.
    own = [each for each in survey.findings if each.where != PROXY]
    # A proxy that sets no upper limit gives no interval that a table or a plot can hold.
    stated = biomass if math.isfinite(biomass.high) else Estimate(biomass.value, unit="t")
    year_cv = (
        math.sqrt(math.expm1(min(interval_log_sd(stated), 9) ** 2)) if stated.value else math.nan
    )
    return survey._replace(
        stated=Stated(stated, Estimate(math.nan), year_cv),
        from_proxy=True,
        species=survey.species or source.species or "",
        findings=(*carried(found, year), *own),
    )


def _of_the_fit(check: Check) -> Check:
    """Its years are the proxy's, and must not be taken for those of the series."""
    lead = f"In {name_some(check.years, 8)}, behind the proxy:"
    return replace(check, finding=Message(lead, check.finding))
