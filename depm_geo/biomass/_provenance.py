"""What travels with a biomass: its findings, its species and model, and whose it is."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import pandas as pd

from depm_geo._findings import OUT_OF_DATE, Check, carried, distinct, from_text, from_warning, held
from depm_geo._messages import Message
from depm_geo.biomass._assessed import Assessed, model_of
from depm_geo.biomass._years import DRAWN, FROM_PROXY, SERIES, is_series, one_text, row_findings
from depm_geo.errors import AssumptionWarning
from depm_geo.estimate import Z_95, format_number, log_sd
from depm_geo.spatial._area_history import AREAS

if TYPE_CHECKING:
    import xarray as xr

_OWN_P0 = "The year's own P0"


@dataclass(frozen=True)
class Provenance:
    """What is not known is None, or blank."""

    findings: tuple[Check, ...] = ()
    species: str | None = None
    model: str | None = None
    survey: str = ""
    stock: str = ""


@runtime_checkable
class _Result(Protocol):
    findings: tuple[Check, ...]
    species: str | None
    model: str | None


def provenance_of(given: object, year: int | None = None) -> Provenance:
    """For an assessment, a table, a series or one `year` of it, or a later result.

    A plain number has none.
    """
    if is_series(given):
        return _of_series(given, year)
    if isinstance(given, pd.DataFrame):
        return _of_table(given)
    if isinstance(given, Assessed):
        files = given.survey.attrs.get("sources", ())
        survey = files[0]["name"] if files else f"{len(given.cells):,} tows"
        species = given.settings.species.name
        return Provenance(carried(given.findings), species, model_of(given) or None, survey)
    if isinstance(given, _Result):
        return Provenance(carried(given.findings), given.species, given.model)
    return Provenance()


def in_the_background(findings: Iterable[Check]) -> tuple[Check, ...]:
    """The findings of other years, which reach this year's figure only through a shared fit."""
    return tuple(
        replace(each, grave=False) if each.years and each.name != OUT_OF_DATE else each
        for each in findings
    )


def condensed(findings: Iterable[Check]) -> list[Check]:
    """Where many years have a finding of one name, each in its own words, one stands for all."""
    findings = list(findings)
    alike: dict[str, list[Check]] = {}
    for each in findings:
        if each.years and not each.grave and each.where == AREAS:
            alike.setdefault(each.name, []).append(each)
    for first, *rest in alike.values():
        if rest:
            years = tuple(sorted({year for each in (first, *rest) for year in each.years}))
            finding = Message(f"{first.name}. For example:", first.finding)
            findings[findings.index(first)] = replace(first, finding=finding, years=years)
            findings = [each for each in findings if each not in rest]
    return findings


def check_own_p0(year: int, row: Mapping[str, float]) -> Iterator[AssumptionWarning]:
    """A P0 from other years can hide a collapse. `row` is that year of a series."""
    used, own, se = (row.get(name, math.nan) for name in ("p0", "own_p0", "own_p0_se"))
    if used > 0 and own > 0 and se > 0 and abs(math.log(used / own)) > Z_95 * log_sd(se / own):
        warning = AssumptionWarning(
            f"The tows of {year} do not bear out the series' P0 of {format_number(used)}: "
            f"their own is {format_number(own)}, which would make the biomass "
            f"{row['biomass_t'] * own / used:,.0f} t and not {row['biomass_t']:,.0f} t.",
            "Choose annual egg production, and compare the advice.",
            grave=True,
        )
        warning.check = _OWN_P0
        yield warning


def _of_table(table: pd.DataFrame) -> Provenance:
    findings = list(held(table))
    if {"findings", "year"} <= set(table.columns):
        for year, cell in zip(table["year"], table["findings"], strict=True):
            findings += row_findings(str(year), cell)
    species, model = (
        one_text(table.get(name, [table.attrs.get(name)])) for name in ("species", "model")
    )
    return Provenance(distinct(carried(findings)), species, model)


def _of_series(series: "xr.Dataset", year: int | None) -> Provenance:
    if "findings" in series.attrs:
        findings = carried(from_text(series.attrs["findings"]))
    else:  # as release 0.2.0 made it
        said = series.attrs.get("cautions", "").splitlines()
        findings = tuple(Check(SERIES, False, line, where=SERIES, grave=True) for line in said)
    chosen = series.sel(year=[year]) if year is not None and series.sizes else series
    species, model, stock = (
        one_text(chosen[name].to_numpy().ravel()) if name in chosen else None
        for name in ("species", "model", "stock")
    )
    way = series.attrs.get("p0")
    if way in ("pooled", "given"):
        model = series.attrs.get("pooled_model") or None
    if year is None:
        return Provenance(findings, species, model, stock=stock or "")
    # The series checked its latest year, which need not be this one.
    row = {str(key): chosen[key].item() for key in chosen.data_vars if chosen[key].size == 1}
    findings = (
        *(from_warning(each, SERIES) for each in check_own_p0(year, row)),
        *(each for each in findings if each.name != _OWN_P0),
    )
    name = f"{year} in the series"
    if label := one_text(chosen["survey"].to_numpy().ravel()) if "survey" in chosen else None:
        name += "" if label == str(year) else f" (survey {label})"
    own = [replace(each, years=()) for each in findings if not each.years or year in each.years]
    if row.get(FROM_PROXY):
        return Provenance(distinct(own), species, None, f"{name}, by its area", stock or "")
    borrowed = row.get("p0", math.nan) > 0 and math.isnan(row.get("own_p0", 0.0))
    if way in ("pooled", *DRAWN) or series.attrs.get("adults") == "pooled" or borrowed:
        own += in_the_background(each for each in findings if each.years and year not in each.years)
    return Provenance(distinct(own), species, model, name, stock or "")
