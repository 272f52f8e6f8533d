"""A stock's total where only part of its spawning area was surveyed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depm_geo._arguments import check_number
from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check, arising, carried, distinct, message_of
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import in_python, named
from depm_geo._survey import counted, titled
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._equation import any_simulated, as_amount
from depm_geo.biomass._history import History, as_history
from depm_geo.biomass._measured import MeasuredStock, as_measured
from depm_geo.biomass._power import Power
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._proxy import AreaProxy
from depm_geo.biomass._unsurveyed import (
    NO_AREA,
    WHOLE,
    Range,
    Unsurveyed,
    drawn_area,
    stated_area,
    sum_of,
)
from depm_geo.biomass._years import BIOMASS_COLUMNS
from depm_geo.errors import DepmError, IntervalWarning, collect_warnings, warn
from depm_geo.estimate import Estimate, format_interval, format_number, traced
from depm_geo.species._names import same_species

if TYPE_CHECKING:
    import xarray as xr

_NO_TONNES = Estimate(0.0, 0.0, unit="t")

Part = tuple[str, Estimate, Estimate]  # its label, spawning area and biomass


@dataclass(frozen=True, repr=False)
class StockExtrapolation(Summary):
    """Measured and extrapolated tonnes, kept apart, and three ways to a total.

    Attributes
    ----------
    total_t
        `measured_t` plus `extrapolated_t`, taking their errors as independent. If `measured_t`
        rests on pooled values, the chances of `harvest_advice` add the spread among years.
    filled_t, assumed_t, filled_area_km2, assumed_area_km2
        The two parts of `extrapolated_t` and of `unsurveyed_area_km2`: that filled in from earlier
        surveys, and that which you assume.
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
    filled_t: Estimate = _NO_TONNES
    assumed_t: Estimate = _NO_TONNES
    filled_area_km2: Estimate = NO_AREA
    assumed_area_km2: Estimate = NO_AREA

    @property
    def total_area_km2(self) -> float:
        """The spawning area of the whole stock."""
        return self.measured_area_km2 + self.unsurveyed_area_km2

    def to_frame(self) -> pd.DataFrame:
        """A row for each part and each total, with its area, biomass, error and limits."""
        rows = {
            label: (area.value, one.value, one.se, one.low, one.high, area.low, area.high)
            for label, area, one in self._parts()
        }
        limits = ["spawning_area_low_km2", "spawning_area_high_km2"]
        table = pd.DataFrame(rows, index=["spawning_area_km2", *BIOMASS_COLUMNS, *limits]).T
        return table.drop(columns=[] if self._beyond.se else limits).rename_axis("part")

    @property
    def _beyond(self) -> Estimate:
        return sum_of(self.assumed_area_km2, self.filled_area_km2)

    def _added_parts(self) -> list[Part]:
        """What is added to the survey, with the filled part apart wherever there is one."""
        if not self.filled_area_km2.high:
            area = replace(self._beyond, value=self.unsurveyed_area_km2)
            return [("Extrapolated", area, self.extrapolated_t)]
        return [
            ("Filled from earlier surveys", self.filled_area_km2, self.filled_t),
            ("Assumed", self.assumed_area_km2, self.assumed_t),
        ]

    def _parts(self) -> list[Part]:
        first, whole = "Measured" if self.measured else "Surveyed", Estimate(self.total_area_km2)
        parts = [(first, Estimate(self.measured_area_km2), self.measured_t), *self._added_parts()]
        if self.measured:
            parts.append(("Measured + extrapolated", whole, self.total_t))
        parts.append(("All by the proxy", whole, self.total_by_area_t))
        if self.total_with_minimum_t is not None:
            least = Estimate(self.total_with_minimum_t, unit="t")
            parts.append((f"{first} + earlier minimum", Estimate(math.nan), least))
        return parts

    def _title(self) -> str:
        return titled("Spawning biomass of the whole stock", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            estimate_row(f"{label}, on {area:,.0f} km²" if area.value >= 0 else label, estimate)
            for label, area, estimate in self._parts()
        ]

    def _notes(self) -> Sequence[str]:
        return [message_of(each) for each in self.findings if each.grave or each.where == WHOLE]


def extrapolate_stock(
    *,
    measured_t: float | Estimate | Assessed | MeasuredStock | None,
    measured_area_km2: float | Estimate,
    unsurveyed_area_km2: Range | Estimate | None = None,
    proxy: AreaProxy | float,
    minimum_t: float | None = None,
    outline: Any = None,
    share: Range | None = None,
    history: "xr.Dataset | History | None" = None,
    land: Any = ...,
) -> StockExtrapolation:
    """Add the biomass of unsurveyed spawning area to a survey's, as Ward et al. (2022) did.

    Parameters
    ----------
    measured_t, measured_area_km2
        The survey's spawning biomass and spawning area. With no biomass, the proxy gives all.
        An assessment, or its `biomass_t`, brings its findings, species and model.
    unsurveyed_area_km2
        The spawning area thought to lie outside the survey. One number has no error. Of a range,
        as in ``(8_000, 24_000)``, the middle is used, and the ends are read as 95% limits.
    proxy
        From `area_proxy`, which gives intervals for one survey and warns if the whole area is
        outside its range. Or a plain rate in t/km², which gives neither.
    minimum_t
        An earlier minimum biomass for the unsurveyed water.
    outline
        In place of an area, the unsurveyed water, as for `unsurveyed_water`. Land is not counted,
        nor is the water of an assessment or a `MeasuredStock` that is given as `measured_t`.
    history
        Earlier surveys, from `area_series`. They give the spawning area in the part of `outline`
        that they towed, with the help of an assessment's own tows.
    share
        The share of the rest of `outline` that you assume holds eggs: one number, or a range as in
        ``(0.2, 0.6)``. By default, the survey's own.
    land
        As for `tessellate`. By default, the land that the survey was assessed with.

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
    if land is ...:
        land = measured_t.settings.land if isinstance(measured_t, Assessed) else "auto"
    source = provenance_of(survey or measured_t)
    with arising(WHOLE, extrapolate_stock) as findings:
        if outline is not None and unsurveyed_area_km2 is None:
            earlier = None if history is None else as_history(history)
            species = source.species or (proxy.species if isinstance(proxy, AreaProxy) else None)
            beyond = drawn_area(outline, share, earlier, survey, species, land)
        elif unsurveyed_area_km2 is None or outline is not None:
            raise DepmError(
                "Give either",
                named("unsurveyed_area_km2"),
                "or",
                named("outline"),
                "for the water outside the survey.",
            )
        elif history is not None or share is not None:
            raise DepmError(
                "An area in km² does not say where the water lies. To use a history or a share,",
                "give",
                named("outline"),
                "in its place.",
            )
        else:
            beyond = stated_area(unsurveyed_area_km2)
        tonnes: Any = measured_t if survey is None else survey.biomass_t
        stock = _with_errors(tonnes, measured_area_km2, beyond, proxy, minimum_t)
    findings = [*beyond.findings, *findings, *_assumptions(stock, beyond, proxy)]
    findings += [*_filled_twice(stock, survey, source.findings), *source.findings]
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


def _assumptions(
    stock: StockExtrapolation, beyond: Unsurveyed, proxy: AreaProxy | float
) -> Iterator[Check]:
    if not stock.measured:
        finding = "No biomass was measured: all of it comes from the spawning area, by the proxy."
        cure = "Assess the survey with its egg production and adults, if you can."
        yield Check("By the proxy alone", False, finding, cure, where=WHOLE, grave=True)
    total, rate = stock.total_t.value or 1, f"{format_number(stock.t_per_km2)} t/km²"
    if filled := beyond.filled:
        area = filled.area_km2
        way = (
            "and from this survey's own tows. It assumes that the eggs lay much as in other years."
            if filled.own_tows
            else "alone. No tows of this survey inform it, so it is their mean and their spread."
        )
        yield Check(
            "Filled from earlier surveys",
            False,
            f"{stock.filled_t.value / total:.0%} of the total is filled in, at {rate}: "
            f"{stock.filled_t:,.0f} t on {area:,.0f} km² (95% interval {area.low:,.0f} to "
            f"{area.high:,.0f} km²). That area comes from "
            f"{counted(filled.surveys, 'earlier survey')} {way}",
            where=WHOLE,
            grave=area.value > stock.measured_area_km2
            or (not filled.own_tows and stock.filled_t.value > GRAVE_CHANGE * total),
        )
    if (assumed := beyond.assumed).high:
        part = f"{stock.assumed_t.value / total:.0%} of the total is"
        if filled:
            said = f"{part} assumed: {stock.assumed_t:,.0f} t on {assumed:,.0f} km², at {rate}."
        else:
            said = f"{part} extrapolated. "
            said += f"It assumes that the unsurveyed spawning area holds {rate}."
        if assumed.se:
            said += (
                f" That area is taken as {assumed:,.0f} km², and your range of "
                f"{format_interval(assumed)} km² is read as its 95% interval."
            )
            cure = "The range is an assumption too."
        else:
            said += " No interval allows for that area being wrong."
            cure = "Give a low and a high value, to put your doubt in the interval."
        grave = not filled or beyond.other_km2 * stock.t_per_km2 > GRAVE_CHANGE * total
        yield Check("Extrapolated", False, said, cure, where=WHOLE, grave=grave)
    if beyond.area.se and (not isinstance(proxy, AreaProxy) or proxy.circular):
        yield Check(
            "Rate taken as exact",
            False,
            f"The rate of {rate} has no known error, so the intervals are too narrow.",
            "Fit a proxy to surveys that each have their own egg production.",
            where=WHOLE,
            grave=not stock.measured or stock.extrapolated_t.value > GRAVE_CHANGE * total,
        )
    if stock.measured and stock.measured_t.se == 0 and stock.total_t.se > 0:
        yield Check(
            "Values taken as exact",
            False,
            "The measured biomass is taken as exact, so the interval of the sum is too narrow.",
            in_python("To include its error, give Estimate(value, se)."),
            where=WHOLE,
        )


def _filled_twice(
    stock: StockExtrapolation, survey: MeasuredStock | None, found: Sequence[Check]
) -> Iterator[Check]:
    """An area from an area series, and so a biomass from it, holds the missed water already."""
    extra_km2 = stock.measured_area_km2 - survey.spawning_area_km2 if survey else 0.0
    from_series = any(each.name == "Filled area" and not each.years for each in found)
    filled_km2 = stock.filled_area_km2.value
    if filled_km2 and (from_series or extra_km2 > filled_km2 / 2):
        yield Check(
            "Filled twice",
            False,
            "The measured part seems to hold water that was filled in already, so the total may "
            "count that water twice.",
            "Use the survey's own area and biomass, or draw only beyond the earlier surveys.",
            where=WHOLE,
            grave=True,
        )


def _other_species(stock: StockExtrapolation, proxy: AreaProxy) -> Iterator[Check]:
    if stock.species and proxy.species and not same_species(stock.species, proxy.species):
        finding = f"The proxy was fitted to {proxy.species}, but the survey is of {stock.species}."
        cure = "Fit it to this stock's own series."
        yield Check("Proxy of another species", False, finding, cure, where=WHOLE, grave=True)


def _with_errors(
    measured_t: float | Estimate | None,
    measured_area_km2: float | Estimate,
    beyond: Unsurveyed,
    proxy: AreaProxy | float,
    minimum_t: float | None,
) -> StockExtrapolation:
    """The totals, widened by what they would be at each limit of the unsurveyed area."""
    area, filled = beyond.area, beyond.filled.area_km2 if beyond.filled else NO_AREA

    def at(km2: float) -> StockExtrapolation:
        return _totals(measured_t, measured_area_km2, km2, beyond, proxy, minimum_t)

    def tonnes_on(part: Estimate) -> Estimate:
        tonnes = _part(stock.extrapolated_t, part.value / (area.value or 1))
        ends = stock.t_per_km2 * part.low, stock.t_per_km2 * part.high
        return replace(_widened(tonnes, part, *ends), simulated=stock.simulated)

    stock = at(area.value)
    stock = replace(
        stock,
        filled_t=tonnes_on(filled),
        assumed_t=tonnes_on(beyond.assumed),
        filled_area_km2=filled,
        assumed_area_km2=beyond.assumed,
    )
    if not area.se:
        return stock
    with collect_warnings():  # they are of areas that are not the estimate
        least, most = at(max(area.low, 0.0)), at(area.high)
    wider: dict[str, Any] = {
        name: _widened(getattr(stock, name), area, *(getattr(s, name).value for s in (least, most)))
        for name in ("extrapolated_t", "total_t", "total_by_area_t")
    }
    return replace(stock, **wider)


def _widened(tonnes: Estimate, area: Estimate, at_low: float, at_high: float) -> Estimate:
    """With the independent error of an area, at whose limits the tonnes would be those given."""
    if not area.low < area.high:
        return tonnes
    value, (least, most) = tonnes.value, sorted((at_low, at_high))
    low = value - math.hypot(value - tonnes.low, value - least)
    # A product cannot fall further than when both of its factors are at their limits.
    floor = tonnes.low * least / value if tonnes.low > 0 else tonnes.low
    return replace(
        tonnes,
        se=math.hypot(tonnes.se, area.se * (most - least) / (area.high - area.low)),
        low=max(low, floor),
        high=value + math.hypot(tonnes.high - value, most - value),
        replicates=None,
    )


def _totals(
    measured_t: float | Estimate | None,
    measured_area_km2: float | Estimate,
    extra: float,
    beyond: Unsurveyed,
    proxy: AreaProxy | float,
    minimum_t: float | None,
) -> StockExtrapolation:
    known = as_amount("measured_area_km2", measured_area_km2, "km²").value
    by_area: Estimate
    if isinstance(proxy, AreaProxy):
        by_area = proxy.predict(area_km2=known + extra)
        rate, extrapolated = _added(proxy, extra, known + extra, by_area)
    else:
        rate = check_number("proxy, in t/km²,", proxy, above=0)
        by_area, extrapolated = (Estimate(rate * a, unit="t") for a in (known + extra, extra))
    if beyond.area.se:  # its error must reach the total, even where the rate's is not known
        by_area, extrapolated = (
            Estimate(one.value, 0.0, unit="t") if math.isnan(one.se) else one
            for one in (by_area, extrapolated)
        )
    if measured_t is None:
        share = extra / (known + extra) if extra else 0.0
        measured, extrapolated, total = _part(by_area, 1 - share), _part(by_area, share), by_area
        rate = by_area.value / (known + extra or 1)
    else:
        measured = as_amount("measured_t", measured_t, "t")
        total = _sum(measured, extrapolated) if extra else measured
    if total.low < 0 <= by_area.low:
        warn(IntervalWarning("The total's interval passes below zero.", "It has no lower limit."))
    simulated = any_simulated(measured, measured_area_km2, beyond, proxy)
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
    total = sum_of(measured, added)
    # The proxy's scatter holds the year's departure from pooled values, for the added part. We
    # assume that it is the same departure in the measured part, so the two add up in step.
    own, other = measured._year_sd * measured.value, min(measured._year_sd * added.value, added.se)
    year_sd = math.sqrt(own * (own + 2 * other)) / total.value if own else 0.0
    return replace(total, _year_sd=year_sd)
