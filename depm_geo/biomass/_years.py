"""Each year's parameters, and the pooled ones."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import pandas as pd

from depm_geo._findings import Check, carried, from_text, to_text
from depm_geo._messages import Message, in_python
from depm_geo._survey import name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.biomass._pooling import Evidence
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.estimate import Estimate, interval_log_sd, log_sd
from depm_geo.spatial._area_history import is_area_series
from depm_geo.species._names import same_species

if TYPE_CHECKING:
    import xarray as xr

POOLED = "all"
SERIES, PROXY = "Series", "Proxy"
FROM_PROXY, FROM_AREA = "from_proxy", "Biomass from area"  # the mark of a year, and its finding
# What a series keeps of the surveys that it took from `area_series`.
OF_AREA_SERIES = ("survey", "seen_km2", "filled_km2")
# The ways that draw each year's P0 towards those of other years.
DRAWN = ("partial", "filtered")
# The ways of a series whose biomasses were not worked out from its parameters.
UNWORKED = ("as stated", "by proxy")
# What a table may say of each year in a column, or of all its years in its attrs.
DESCRIPTIONS = ("model", "species", "stock")
BIOMASS_COLUMNS = ("biomass_t", "biomass_se_t", "biomass_low_t", "biomass_high_t")
# From the names in a series to those in a table, where `p0` is the year's own.
OWN_P0_FIRST = {"p0": "p0_used", "p0_se": "p0_used_se", "own_p0": "p0", "own_p0_se": "p0_se"}
NO_EGGS = Check(
    "No eggs",
    False,
    "The survey found no eggs. That does not show that there are no fish: a small stock can be "
    "missed, or can spawn at another place or time.",
    "Do not read the biomass as zero.",
    where=SERIES,
    grave=True,
)


class NotInTableError(DepmError):
    """A table lacks a parameter of the equation. Biomasses that it states may still serve."""


class Stated(NamedTuple):
    """A biomass that came with its year, and the P0 behind it."""

    biomass_t: Estimate
    p0: Estimate
    year_cv: float = math.nan
    shared_cv: float = math.nan


class Year(NamedTuple):
    """One survey. What it did not measure is NaN."""

    surveyed_km2: float
    area_km2: Estimate
    core_area_km2: float
    p0: Estimate
    adults: AdultParameters
    model: str
    stated: Stated | None
    evidence: Evidence | None = None
    species: str = ""
    stock: str = ""
    findings: tuple[Check, ...] = ()
    p0_shared: float = 0.0  # the variance of ln P0 from a z, or a prior, that other years use too
    from_proxy: bool = False  # its stated biomass is a proxy's


class Years(NamedTuple):
    """The surveys. The pooled values are worked out, or refused, only when asked for."""

    by_year: dict[int, Year]
    pooled_p0: Callable[[], Estimate]
    pooled_adults: Callable[[], AdultParameters]
    simulated: bool
    pooled_model: str = ""
    z_prior: Estimate | None = None
    findings: tuple[Check, ...] = ()  # those of reading the table
    of_areas: pd.DataFrame | None = None  # `OF_AREA_SERIES`, by year


def has_only_area(survey: Year) -> bool:
    """Whether it has no P0, and no biomass but the zero that goes with no eggs."""
    stated = survey.stated is not None and (survey.stated.biomass_t.value or survey.area_km2.value)
    return math.isnan(survey.p0.value) and not stated


def by_a_proxy() -> Message:
    """The way from areas alone to a biomass."""
    return in_python(
        "Fit a proxy to a table of biomass by year, and give it to the series, as in "
        "time_series(surveys, proxy=area_proxy(surveys, biomass=your_table)).",
        "Fit a proxy to a table of biomass by year, from a stock assessment or acoustics.",
    )


def is_series(given: object) -> "TypeGuard[xr.Dataset]":
    """Whether it is a Dataset, asked without the wait for importing xarray."""
    return hasattr(given, "data_vars")


def one_text(cells: Iterable[object]) -> str | None:
    """The text that all the cells which have any agree on."""
    texts = {str(cell).strip() for cell in cells if isinstance(cell, str)} - {""}
    return texts.pop() if len(texts) == 1 else None


def row_findings(label: str, cell: object) -> tuple[Check, ...]:
    """Those in a table's column `findings`, marked with their row's year."""
    found = from_text(cell.strip()) if isinstance(cell, str) else ()
    return carried(found, int(label) if label.isdecimal() else None)


def check_series(series: object) -> "xr.Dataset":
    """Refuse what `time_series` did not make."""
    if is_area_series(series):
        raise DepmError("These are spawning areas, with no biomass.", by_a_proxy())
    if not is_series(series) or "year" not in series.dims or "biomass_low_t" not in series:
        raise DepmError("series must be a Dataset from time_series.")
    return series


def year_biomass(series: "xr.Dataset", year: int) -> Estimate:
    """One year's biomass, with its interval and the spread among years that this leaves out."""
    value, se, low, high = (series[name].sel(year=year).item() for name in BIOMASS_COLUMNS)
    simulated = bool(series.attrs.get("simulated"))
    biomass = Estimate(value, se, low, high, unit="t", simulated=simulated)
    if "year_cv" not in series:
        return biomass
    more = log_sd(series["year_cv"].sel(year=year).item()) ** 2 - interval_log_sd(biomass) ** 2
    return replace(biomass, _year_sd=math.sqrt(more) if more > 1e-9 else 0.0)


def flatten(series: "xr.Dataset") -> pd.DataFrame:
    """Under `p0` each year's own, as in any table of surveys, and pooled values in their row."""
    table = check_series(series).to_dataframe().reset_index()
    marks = {"simulated": bool(series.attrs.get("simulated"))}
    ways = {"p0": series.attrs.get("p0")} | dict.fromkeys(IN_EQUATION, series.attrs.get("adults"))
    same = [name for name, way in ways.items() if way not in ("annual", *DRAWN, *UNWORKED)]
    last = table.dropna(subset="p0").tail(1)
    pooled = {c: last[c].max() for name in same for c in (name, f"{name}_se") if c in last}
    if "spawning_fraction" in same and "adults_log_se" in last:
        pooled["adults_log_se"] = last["adults_log_se"].max()
    if "own_p0" in table:
        table = table.rename(columns=OWN_P0_FIRST)
        if table["p0"].equals(table["p0_used"]):
            table = table.drop(columns=["p0_used", "p0_used_se"])
    # A series finds its own again when it is read back, but not those of its areas or its proxy.
    by_area = FROM_PROXY in table or set(OF_AREA_SERIES) <= set(table.columns)
    if found := [f for f in from_text(series.attrs.get("findings", "")) if f.years or by_area]:
        table["findings"] = [
            to_text(replace(f, years=(year,)) for f in found if year in f.years or not f.years)
            for year in table["year"]
        ]
    rows = table.to_dict("records")
    if pooled:
        rows.insert(0, {"year": POOLED, "model": series.attrs.get("pooled_model", "")} | pooled)
    return pd.DataFrame(rows, columns=table.columns).assign(**marks)


def is_marked(cell: object) -> bool:
    """Whether a cell of a column of flags is set. A blank is not."""
    return str(cell).casefold() in ("true", "1", "1.0")


def of_the_total(model: str) -> bool:
    """Whether a model's interval is that of the total production, on the log scale."""
    return model in P0_MODELS and P0_MODELS[model].by_area


def years_by_model(by_year: Mapping[int, Year]) -> dict[str, list[int]]:
    """The years whose own estimate came from each model; under '', those that do not say."""
    found: dict[str, list[int]] = {}
    for year, survey in sorted(by_year.items()):
        stated = survey.stated and survey.stated.biomass_t.value > 0 and not survey.from_proxy
        if survey.p0.value > 0 or stated:
            found.setdefault(survey.model, []).append(year)
    return found


def describe_models(found: Mapping[str, list[int]]) -> str:
    """'Log-linear in 1998, 1999 and 19 more; Exposure in 2025'."""
    return "; ".join(f"{model_label(m)} in {name_some(years, 3)}" for m, years in found.items())


def model_label(model: str) -> str:
    """The name that users read, for one of our models or for whatever a table names."""
    return P0_MODELS[model].label if model in P0_MODELS else model or "not stated"


def check_methods(by_year: Mapping[int, Year]) -> None:
    """Warn where the years' own estimates do not come from one model."""
    if len(found := years_by_model(by_year)) < 2:
        return
    mixed = len(found.keys() - {""}) > 1
    warn(
        AssumptionWarning(
            f"The series {'mixes' if mixed else 'may mix'} models of egg production: "
            f"{describe_models(found)}. Models differ in their bias, so a change of model can "
            "pass for a change in the stock, and reference points set under one may not suit "
            "another.",
            "Assess every year with one model"
            + ("." if mixed else ", and name it in a column of the table headed 'model'."),
            grave=mixed,
        )
    )


def check_species(by_year: Mapping[int, Year]) -> None:
    """Warn where the years are not all of one species."""
    named = {survey.species: year for year, survey in by_year.items() if survey.species}
    if any(not same_species(one, other) for one in named for other in named):
        examples = ", ".join(f"{species} in {year}" for species, year in named.items())
        cure = "Keep one stock's surveys in a series."
        warn(AssumptionWarning(f"The series mixes species: {examples}.", cure, grave=True))


def evidence_of(p0: Estimate, shared: float = 0.0) -> Evidence | None:
    """What an estimate and its error say of ln P0, with nothing known of z."""
    if not (p0.value > 0 and p0.se > 0):
        return None
    return Evidence(math.log(p0.value), max(log_sd(p0.cv) ** 2 - shared, 0.0), shared=shared)
