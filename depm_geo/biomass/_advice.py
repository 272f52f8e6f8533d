"""From a spawning biomass to a catch limit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depm_geo._files import PathLike
from depm_geo._findings import Check, distinct, is_out_of_date, message_of
from depm_geo._html import Summary
from depm_geo._messages import give
from depm_geo._survey import SIMULATED_LABEL, name_some
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._chances import chance_below, for_one_year
from depm_geo.biomass._equation import as_amount
from depm_geo.biomass._extrapolation import StockExtrapolation
from depm_geo.biomass._harvest import HarvestRules, Tier, as_rules
from depm_geo.biomass._provenance import Provenance, provenance_of
from depm_geo.biomass._years import (
    FROM_AREA,
    by_a_proxy,
    check_series,
    is_series,
    model_label,
    year_biomass,
)
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate, format_interval, format_number
from depm_geo.spatial._area_history import is_area_series
from depm_geo.species._names import same_species

if TYPE_CHECKING:
    import xarray as xr

ADVICE = "Advice"
_ASSUMED_SPREAD = "That of an adult preset or a given P0 is our assumption, from South Australia."


@dataclass(frozen=True, repr=False)
class HarvestAdvice(Summary):
    """What the rules give for one biomass.

    Attributes
    ----------
    catch_t
        The total allowable catch.
    catch_low_t, catch_high_t
        The least and the most that the rules give within the biomass's 95% interval. NaN for a
        biomass that has none.
    band, band_rate
        Where the biomass lies among the reference points, and the rate there.
    exploitation_rate
        The catch over the biomass. Above the rules' cap it is less than the band's rate.
    zone_caps_t
        The most that each zone may take out of `catch_t`.
    chance_below
        The chance that the biomass is under each reference point. Where the biomass rests on
        values pooled over years, it includes the spread among years, which the interval does not.
        NaN for a biomass that carries no error.
    simulated
        Whether the biomass or the lengths come from simulated data.
    survey, stock, year
        What the advice is for. Only a time series gives a year.
    species, model
        Those of the biomass, where it knows them.
    extrapolation
        For advice on a whole stock: its measured and extrapolated tonnes.
    findings, cautions
        All that was found on the way from the tows, as checks and in words. Those that could
        change the advice come first.
    """

    catch_t: float
    biomass_t: Estimate
    tier: Tier
    band: str
    band_rate: float
    exploitation_rate: float
    zone_caps_t: Mapping[str, float]
    chance_below: Mapping[str, float]
    rules: HarvestRules
    simulated: bool
    catch_low_t: float = math.nan
    catch_high_t: float = math.nan
    year: int | None = None
    cautions: tuple[str, ...] = ()
    findings: tuple[Check, ...] = ()
    survey: str = ""
    stock: str = ""
    species: str | None = None
    model: str | None = None
    extrapolation: StockExtrapolation | None = None
    _year_biomass_t: Estimate | None = None  # with the interval behind the chances, if another
    _year_spread: str = ""

    def _with(self, *findings: Check) -> "HarvestAdvice":
        """With more findings, which come first among those as grave."""
        found = distinct((*findings, *self.findings))
        return replace(self, findings=found, cautions=tuple(map(message_of, found)))

    def _title(self) -> str:
        label = f"; {SIMULATED_LABEL.lower()}" if self.simulated else ""
        late = ": OUT OF DATE" if is_out_of_date(self.findings) else ""
        return f"Harvest advice at tier {self.tier} ({self.rules.name}{label}){late}"

    def _header(self) -> Sequence[str]:
        return ()

    def _rows(self) -> Sequence[Sequence[object]]:
        year = f" in {self.year}" if self.year else ""
        rows = [("Catch limit", f"{format_number(self.catch_t)} t"), *self._subject()]
        rows += [(f"Spawning biomass{year}", repr(self.biomass_t)), *self._parts()]
        if self.catch_low_t >= 0:
            low, high = map(format_number, (self.catch_low_t, self.catch_high_t))
            span = f"{low} t throughout" if low == high else f"{low} to {high} t"
            rows.append(("Catch limit across that interval", span))
        chances = [(f"Chance below the {point}", chance) for point, chance in self._chances()]
        return rows + self._one_year() + self._rates() + chances

    def _subject(self) -> list[tuple[str, str]]:
        return [("Survey", self.survey), ("Stock", self.stock)]

    def _parts(self) -> list[tuple[str, str]]:
        if (whole := self.extrapolation) is None:
            return []
        first = "measured" if whole.measured else "surveyed, by the proxy"
        added = [(label.lower(), tonnes) for label, _, tonnes in whole._added_parts()]
        parts = [(first, whole.measured_t), *added]
        return [(f"Of which {name}", f"{format_number(part.value)} t") for name, part in parts]

    def _one_year(self) -> list[tuple[str, str]]:
        if self._year_biomass_t is None:
            return []
        return [("95% interval behind the chances", f"{format_interval(self._year_biomass_t)} t")]

    def _rates(self) -> list[tuple[str, str]]:
        return [
            ("Band", f"{self.band}, rate {self.band_rate:.1%}"),
            ("Exploitation rate", f"{self.exploitation_rate:.1%}"),
            *((f"Most from {zone}", f"{cap:,.0f} t") for zone, cap in self.zone_caps_t.items()),
        ]

    def _chances(self) -> list[tuple[str, str]]:
        points = self.rules.reference_points_t
        return [
            (f"{name} ({points[name]:,.0f} t)", _percent(chance))
            for name, chance in self.chance_below.items()
            if not math.isnan(chance)
        ]

    def _about_chances(self) -> str:
        if any(map(math.isnan, self.chance_below.values())):
            if self.biomass_t.low < self.biomass_t.high:
                return "The biomass has only an upper limit, so no chances are given."
            return "The biomass has no interval, so no chances are given."
        if not (spread := self.biomass_t._year_sd):
            scale = ", taken on the log scale" if self._year_biomass_t else ""
            said = f"The chances reflect only the error in the biomass's interval{scale}."
            return f"{said} {self._year_spread}".strip()
        return (
            "The biomass uses values from other years, and its own interval leaves out how far one "
            f"year can differ from them: about {spread:.0%}. The chances include that, and come "
            f"from the second interval. {self._year_spread or _ASSUMED_SPREAD}"
        )

    def _notes(self) -> Sequence[str]:
        marks = {True: "Caution", False: "Note"}
        said = (f"{marks[each.grave]}: {message_of(each)}" for each in self.findings)
        return [self._about_chances(), *said]


def harvest_advice(
    *,
    biomass_t: "float | Estimate | Assessed | StockExtrapolation | xr.Dataset",
    tier: Tier,
    year: int | None = None,
    mean_length_mm: Mapping[str, float] | None = None,
    rules: HarvestRules | PathLike = "southern_sardine",
) -> HarvestAdvice:
    """The catch limit for a spawning biomass.

    Parameters
    ----------
    biomass_t
        The spawning biomass: a number, an Estimate, an assessment, a time series, or a whole
        stock from `biomass.extrapolate_stock`. Its interval gives a range of catches, and the
        chance of being under each reference point. A result brings its findings too.
    tier
        The level of monitoring: 1, 2 or 3 under the default rules.
    year
        The year of a time series to advise on. By default, its latest.
    mean_length_mm
        The mean fork length in last year's catch, by zone, as in ``{"Spencer Gulf": 143}``.
    rules
        `biomass.HarvestRules`, or a file of them. By default, those of the South Australian
        Sardine Fishery, which suit no other stock.

    Returns
    -------
    biomass.HarvestAdvice
        The catch limit, the band that the biomass lies in, the risks and the cautions.

    Examples
    --------
    >>> harvest_advice(biomass_t=307_881, tier=2).catch_t
    50000.0

    See Also
    --------
    biomass.HarvestRules : Write, edit and store a fishery's rules.
    plots.plot_harvest : Draw the rules, with this advice on them.
    """
    rules = as_rules(rules)
    biomass, year = _biomass_of(biomass_t, year)
    source = provenance_of(biomass_t, year)
    whole = biomass_t if isinstance(biomass_t, StockExtrapolation) else None
    lengths = {} if mean_length_mm is None else mean_length_mm
    if not hasattr(lengths, "items"):
        raise DepmError('mean_length_mm gives a length by zone, as in {"Spencer Gulf": 143}.')
    catch = float(rules.catch_t(biomass.value, tier=tier))
    band = int(rules._band(biomass.value))
    catch_low, catch_high = _catch_range(rules, tier, biomass)
    # One survey's interval, or the user's own, is read just as it is given.
    as_given = not (biomass._year_sd or whole or is_series(biomass_t))
    this_year = biomass if as_given else for_one_year(biomass)
    advice = HarvestAdvice(
        catch_t=catch,
        biomass_t=biomass,
        tier=tier,
        band=rules._band_names()[band],
        band_rate=float(rules._band_rates(tier)[band]),
        exploitation_rate=catch / biomass.value if catch else 0.0,
        zone_caps_t={zone: min(rules._zone_cap_t(zone, mm), catch) for zone, mm in lengths.items()},
        chance_below={
            name: chance_below(this_year, point) for name, point in rules.reference_points_t.items()
        },
        rules=rules,
        simulated=biomass.simulated or bool(getattr(lengths, "attrs", {}).get("simulated")),
        catch_low_t=catch_low,
        catch_high_t=catch_high,
        year=year,
        survey=(whole.survey if whole else source.survey) or "Not stated",
        stock=_stock(source, whole),
        species=source.species,
        model=source.model,
        extrapolation=whole,
        _year_biomass_t=None if this_year is biomass else this_year,
        _year_spread=biomass_t.attrs.get("year_spread", "") if is_series(biomass_t) else "",
    )
    found = list(check_rules(source, rules))
    # Areas need no species, so nothing earlier has asked for one.
    of_areas = is_series(biomass_t) and "seen_km2" in biomass_t.coords
    by_area = of_areas or any(each.name == FROM_AREA for each in source.findings)
    if by_area and rules.species and not source.species:
        found.append(_species_not_stated(rules))
    return advice._with(*found, *source.findings)


def _biomass_of(source: Any, year: int | None) -> tuple[Estimate, int | None]:
    """The biomass with its interval, and its year."""
    if is_area_series(source):
        raise DepmError("These are spawning areas, with no biomass.", by_a_proxy())
    if is_series(source):
        series = check_series(source if source.sizes else source.expand_dims("year"))
        years = series["year"].to_numpy().tolist()
        if (year := max(years) if year is None else year) not in years:
            raise DepmError(f"The series has no year {year!r}. It has {name_some(years[::-1])}.")
        return as_amount("biomass_t", year_biomass(series, year), "t"), year
    if year is not None:
        raise DepmError("year chooses from a time series. Leave it out for one biomass.")
    if isinstance(source, pd.DataFrame):
        raise DepmError("This is a table of surveys. Pass it through time_series first.")
    if isinstance(source, StockExtrapolation):
        return source.total_t, None
    if isinstance(source, Assessed):
        if source.adults is None:
            raise DepmError(
                "This assessment has only a spawning area. Give it adult parameters, or add it to "
                "a series whose other years have a P0. If there are none:",
                by_a_proxy(),
            )
        source = source.biomass_t
    return as_amount("biomass_t", source, "t"), None


def _stock(source: Provenance, whole: StockExtrapolation | None) -> str:
    name = source.stock or (source.species or "").replace("_", " ").capitalize()
    if whole and whole.unsurveyed_area_km2:
        return f"{name}, the whole stock" if name else "The whole stock"
    if name and source.survey and not source.stock:
        return f"{name}, in the water surveyed"
    return name or "Not stated"


def check_rules(source: Provenance, rules: HarvestRules) -> Iterator[Check]:
    """Where the biomass is not of the kind that the rules were written for."""
    if source.species and rules.species and not same_species(source.species, rules.species):
        theirs, ours = (name.replace("_", " ") for name in (rules.species, source.species))
        finding = f"These harvest rules are for {theirs}, but the biomass is that of {ours}."
        cure = "Use this stock's own rules."
        yield Check("Rules of another species", False, finding, cure, where=ADVICE, grave=True)
    elif source.model not in (None, "given") and rules.model not in (None, source.model):
        used, theirs = model_label(str(source.model)), model_label(str(rules.model))
        yield Check(
            "Rules of another model",
            False,
            f"The biomass comes from the {used} model, but the reference points were set with the "
            f"{theirs} model. Models differ in their bias, so those points may not suit it.",
            give("To compare", model=rules.model, to="assess", otherwise="Compare the two.")
            + " If they were not set with it, correct the rules.",
            where=ADVICE,
            grave=True,
        )


def _species_not_stated(rules: HarvestRules) -> Check:
    finding = (
        f"The surveys do not name their species, and these harvest rules ({rules.name}) are for "
        f"one stock of {str(rules.species).replace('_', ' ')}."
    )
    cure = "For another stock, use its own rules."
    return Check("Species not stated", False, finding, cure, where=ADVICE, grave=True)


def _catch_range(rules: HarvestRules, tier: Tier, biomass: Estimate) -> tuple[float, float]:
    """A rule's rates need not rise, so the ends of each band are tried too."""
    if not biomass.low < biomass.high:
        return math.nan, math.nan
    inside = [p for p in rules.reference_points_t.values() if biomass.low < p <= biomass.high]
    catches = rules.catch_t(
        [biomass.low, *inside, *np.nextafter(inside, 0), biomass.high], tier=tier
    )
    return float(catches.min()), float(catches.max())


def _percent(chance: float) -> str:
    if chance < 0.001:
        return "under 0.1%"
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"
