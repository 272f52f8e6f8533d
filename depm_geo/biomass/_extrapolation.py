"""A stock's total where only part of its spawning area was surveyed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._arguments import check_number
from depm_geo._findings import Check, arising, carried, distinct, message_of
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import in_python
from depm_geo._projection import Projection, polygons_only, refuse_vast
from depm_geo._survey import LONLAT, titled
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._equation import any_simulated, as_amount
from depm_geo.biomass._measured import MeasuredStock, as_measured
from depm_geo.biomass._power import Power
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._proxy import AreaProxy
from depm_geo.biomass._years import BIOMASS_COLUMNS
from depm_geo.errors import IntervalWarning, warn
from depm_geo.estimate import Estimate, format_number, traced
from depm_geo.spatial._land import as_polygon, land_near
from depm_geo.species._names import same_species

WHOLE = "Whole stock"


@dataclass(frozen=True, repr=False)
class StockExtrapolation(Summary):
    """Measured and extrapolated tonnes, kept apart, and three ways to a total.

    Attributes
    ----------
    total_t
        `measured_t` plus `extrapolated_t`, taking their errors as independent. If `measured_t`
        rests on pooled values, the chances of `harvest_advice` add the spread among years.
    total_by_area_t
        The proxy applied to the whole spawning area, the surveyed part too.
    total_with_minimum_t
        `measured_t` plus an earlier minimum for the unsurveyed water, if one was given.
    measured
        False if the survey gave only an area, so that `measured_t` is by the proxy too.
    survey, species, model, findings
        Those of the survey, with the findings of the proxy and of the extrapolation.
    """

    measured_t: Estimate
    extrapolated_t: Estimate
    total_t: Estimate
    total_by_area_t: Estimate
    total_with_minimum_t: float | None
    measured_area_km2: float
    unsurveyed_area_km2: float
    t_per_km2: float
    simulated: bool
    measured: bool = True
    survey: str = ""
    species: str | None = None
    model: str | None = None
    findings: tuple[Check, ...] = ()

    @property
    def total_area_km2(self) -> float:
        """The spawning area of the whole stock."""
        return self.measured_area_km2 + self.unsurveyed_area_km2

    def to_frame(self) -> pd.DataFrame:
        """A row for each part and each total, with its area, biomass, error and limits."""
        rows = {
            label: (area, one.value, one.se, one.low, one.high)
            for label, area, one in self._parts()
        }
        table = pd.DataFrame(rows, index=["spawning_area_km2", *BIOMASS_COLUMNS]).T
        return table.rename_axis("part")

    def _parts(self) -> list[tuple[str, float, Estimate]]:
        first, whole = "Measured" if self.measured else "Surveyed", self.total_area_km2
        parts = [
            (first, self.measured_area_km2, self.measured_t),
            ("Extrapolated", self.unsurveyed_area_km2, self.extrapolated_t),
        ]
        if self.measured:
            parts.append(("Measured + extrapolated", whole, self.total_t))
        parts.append(("All by the proxy", whole, self.total_by_area_t))
        if self.total_with_minimum_t is not None:
            least = Estimate(self.total_with_minimum_t, unit="t")
            parts.append((f"{first} + earlier minimum", math.nan, least))
        return parts

    def _title(self) -> str:
        return titled("Spawning biomass of the whole stock", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            estimate_row(f"{label}, on {area:,.0f} km²" if area >= 0 else label, estimate)
            for label, area, estimate in self._parts()
        ]

    def _notes(self) -> Sequence[str]:
        return [message_of(each) for each in self.findings if each.grave or each.where == WHOLE]


def extrapolate_stock(
    *,
    measured_t: float | Estimate | Assessed | MeasuredStock | None,
    measured_area_km2: float | Estimate,
    unsurveyed_area_km2: float,
    proxy: AreaProxy | float,
    minimum_t: float | None = None,
) -> StockExtrapolation:
    """Add the biomass of unsurveyed spawning area to a survey's, as Ward et al. (2022) did.

    Parameters
    ----------
    measured_t, measured_area_km2
        The survey's spawning biomass and spawning area. With no biomass, the proxy gives all.
        An assessment, or its `biomass_t`, brings its findings, species and model.
    unsurveyed_area_km2
        The spawning area thought to lie outside the survey.
    proxy
        From `area_proxy`, which gives intervals for one survey and warns if the whole area is
        outside its range. Or a plain rate in t/km², which gives neither.
    minimum_t
        An earlier minimum biomass for the unsurveyed water.

    Examples
    --------
    >>> stock = extrapolate_stock(
    ...     measured_t=184_721, measured_area_km2=41_017, unsurveyed_area_km2=16_000, proxy=4.5
    ... )
    >>> stock.extrapolated_t
    72,000 t
    """
    survey = None
    if isinstance(measured_t, Assessed | MeasuredStock):
        survey = as_measured(measured_t)
    with arising(WHOLE, extrapolate_stock) as findings:
        tonnes = measured_t if survey is None else survey.biomass_t
        stock = _totals(tonnes, measured_area_km2, unsurveyed_area_km2, proxy, minimum_t)
    findings += _assumptions(stock)
    source = provenance_of(survey or measured_t)
    findings += source.findings
    name = survey.name if survey else ""
    stock = replace(stock, survey=name, species=source.species, model=source.model)
    if isinstance(proxy, AreaProxy):
        findings += [*_other_species(stock, proxy), *carried(proxy.findings)]
        if stock.unsurveyed_area_km2 or not stock.measured:
            findings += proxy._left_out()
        stock = replace(stock, species=stock.species or proxy.species)
    found = distinct(findings)
    total = traced(stock.total_t, found, stock.species, stock.model)
    return replace(stock, total_t=total, findings=found)


def _assumptions(stock: StockExtrapolation) -> Iterator[Check]:
    if not stock.measured:
        finding = "No biomass was measured: all of it comes from the spawning area, by the proxy."
        cure = "Assess the survey with its egg production and adults, if you can."
        yield Check("By the proxy alone", False, finding, cure, where=WHOLE, grave=True)
    if stock.unsurveyed_area_km2:
        yield Check(
            "Extrapolated",
            False,
            f"{stock.extrapolated_t.value / (stock.total_t.value or 1):.0%} of the total is "
            "extrapolated. It assumes that the unsurveyed spawning area holds "
            f"{format_number(stock.t_per_km2)} t/km². "
            "No interval allows for that area being wrong.",
            "Try a smaller and a larger area, and compare the advice.",
            where=WHOLE,
            grave=True,
        )
    if stock.measured_t.se == 0 and stock.total_t.se > 0:
        yield Check(
            "Values taken as exact",
            False,
            "The measured biomass is taken as exact, so the interval of the sum is too narrow.",
            in_python("To include its error, give Estimate(value, se)."),
            where=WHOLE,
        )


def _other_species(stock: StockExtrapolation, proxy: AreaProxy) -> Iterator[Check]:
    if stock.species and proxy.species and not same_species(stock.species, proxy.species):
        finding = f"The proxy was fitted to {proxy.species}, but the survey is of {stock.species}."
        cure = "Fit it to this stock's own series."
        yield Check("Proxy of another species", False, finding, cure, where=WHOLE, grave=True)


def _totals(
    measured_t: Any,
    measured_area_km2: float | Estimate,
    unsurveyed_area_km2: float,
    proxy: AreaProxy | float,
    minimum_t: float | None,
) -> StockExtrapolation:
    known = as_amount("measured_area_km2", measured_area_km2, "km²").value
    extra = as_amount("unsurveyed_area_km2", unsurveyed_area_km2, "km²").value
    if isinstance(proxy, AreaProxy):
        by_area = proxy.predict(area_km2=known + extra)
        rate, extrapolated = _added(proxy, extra, known + extra, by_area)
    else:
        rate = check_number("proxy, in t/km²,", proxy, above=0)
        by_area, extrapolated = (Estimate(rate * a, unit="t") for a in (known + extra, extra))
    if measured_t is None:
        share = extra / (known + extra) if extra else 0.0
        measured, extrapolated, total = _part(by_area, 1 - share), _part(by_area, share), by_area
        rate = by_area.value / (known + extra or 1)
    else:
        measured = as_amount("measured_t", measured_t, "t")
        total = _sum(measured, extrapolated) if extra else measured
    if total.low < 0 <= by_area.low:
        warn(IntervalWarning("The total's interval passes below zero.", "It has no lower limit."))
    simulated = any_simulated(measured, measured_area_km2, unsurveyed_area_km2, proxy)
    return StockExtrapolation(
        measured_t=measured,
        extrapolated_t=replace(extrapolated, simulated=simulated),
        total_t=replace(total, simulated=simulated),
        total_by_area_t=replace(by_area, simulated=simulated),
        total_with_minimum_t=None
        if minimum_t is None
        else measured.value + check_number("minimum_t", minimum_t, least=0),
        measured_area_km2=known,
        unsurveyed_area_km2=extra,
        t_per_km2=rate,
        simulated=simulated,
        measured=measured_t is not None,
    )


def unsurveyed_water(outline: Any, *, surveyed: Any = None, land: Any = "auto") -> gpd.GeoDataFrame:
    """The water inside an outline, less land and less what was surveyed.

    Parameters
    ----------
    outline, surveyed
        Shapely geometries in longitude and latitude, GeoDataFrames or GIS files. Where polygons
        overlap, the water counts once.
    land
        As for `tessellate`.

    Returns
    -------
    geopandas.GeoDataFrame
        One row: the water's geometry and `area_km2`, and the `land_km2` and `surveyed_km2` that
        were taken out of the outline.
    """
    drawn = as_polygon(outline)
    projection = Projection.around_geometry(drawn)
    refuse_vast(projection.forward(*shapely.get_coordinates(drawn).T), "The outline reaches")
    whole = projection.project(drawn)
    sea = whole.difference(land_near(projection, whole.bounds, land))
    water = sea if surveyed is None else sea.difference(projection.project(as_polygon(surveyed)))
    areas = {
        "area_km2": [water.area],
        "land_km2": [max(whole.area - sea.area, 0.0)],
        "surveyed_km2": [max(sea.area - water.area, 0.0)],
    }
    return gpd.GeoDataFrame(
        areas, geometry=[projection.unproject(polygons_only(water))], crs=LONLAT
    )


def _added(proxy: AreaProxy, extra: float, total: float, whole: Estimate) -> tuple[float, Estimate]:
    """The rate, and its tonnes over the extra area with that area's share of a survey's scatter."""
    slope, line, share = proxy.slope_t_per_km2, proxy._line, extra / total if extra else 0
    if proxy.circular:
        return slope.value, Estimate(slope.value * extra, unit="t")
    if isinstance(line, Power):
        # The unsurveyed part is taken to be as dense as a stock of the whole area.
        return whole.value / (total or 1), _part(whole, share)
    variance = (slope.se * extra) ** 2 + float(line.at(np.array([total]))[2][0]) * share**2
    return slope.value, line.estimate(slope.value * extra, variance, "t")


def _part(whole: Estimate, share: float) -> Estimate:
    parts = (share and share * x for x in (whole.value, whole.se, whole.low, whole.high))
    return Estimate(*parts, unit="t")


def _sum(measured: Estimate, added: Estimate) -> Estimate:
    value, se = measured.value + added.value, math.hypot(measured.se, added.se)
    below = math.hypot(measured.value - measured.low, added.value - added.low)
    above = math.hypot(measured.high - measured.value, added.high - added.value)
    # The proxy's scatter holds the year's departure from pooled values, for the added part. We
    # assume that it is the same departure in the measured part, so the two add up in step.
    own, other = measured._year_sd * measured.value, min(measured._year_sd * added.value, added.se)
    year_sd = math.sqrt(own * (own + 2 * other)) / value if own else 0.0
    return Estimate(value, se, value - below, value + above, unit="t", _year_sd=year_sd)
