"""What travels with a biomass: its findings, its species and model, and whose it is."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import pandas as pd

from depm_geo._findings import OUT_OF_DATE, Check, carried, distinct, from_text, held
from depm_geo.biomass._assessed import Assessed, model_of
from depm_geo.biomass._years import SERIES, is_series, one_text, row_findings

if TYPE_CHECKING:
    import xarray as xr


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
    own = [replace(each, years=()) for each in findings if not each.years or year in each.years]
    if way in ("pooled", "partial") or series.attrs.get("adults") == "pooled":
        own += in_the_background(each for each in findings if each.years and year not in each.years)
    return Provenance(distinct(own), species, model, f"{year} in the series", stock or "")
