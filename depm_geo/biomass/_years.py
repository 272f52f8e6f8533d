"""Each year's parameters, and the pooled ones, and how a table gives them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import pandas as pd

from depm_geo._findings import Check, carried, from_text, held, to_text
from depm_geo._messages import Message, give, in_python
from depm_geo._survey import is_simulated, name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, LABELS, PRESETS
from depm_geo.biomass._pooling import Evidence
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import AssumptionWarning, DepmError, IntervalWarning, warn
from depm_geo.estimate import Z_95, Estimate, interval_log_sd, log_sd, nearer_to_normal
from depm_geo.io._words._fields import header_key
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
_AREAS = ("surveyed_km2", "spawning_area_km2", "spawning_area_se_km2", "core_area_km2")
YEAR_CVS = ("year_cv", "shared_cv")
_NUMBERS = (
    *_AREAS,
    "p0",
    "p0_used",
    "p0_shared_cv",
    "adults_log_se",
    *LABELS,
    *BIOMASS_COLUMNS,
    *YEAR_CVS,
)
_ERRORS = tuple(f"{n}_{kind}" for n in ("p0", "p0_used", *IN_EQUATION) for kind in ("se", "sd"))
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
        names = {"p0": "p0_used", "p0_se": "p0_used_se", "own_p0": "p0", "own_p0_se": "p0_se"}
        table = table.rename(columns=names)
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


def years_from_table(table: pd.DataFrame) -> Years:
    """From a table laid out like `datasets.southern_stock`."""
    labels = [str(year).strip().lower().removesuffix(".0") for year in table["year"]]
    if bad := [y for y in labels if not (y.isdecimal() or y == POOLED) or labels.count(y) > 1]:
        raise DepmError(
            f"Each year must be a whole number, or {POOLED!r} for the pooled values, and appear "
            f"once. These do not: {name_some(dict.fromkeys(bad))}."
        )
    shared = {name: table.attrs.get(name) for name in DESCRIPTIONS}
    records = zip(labels, table.to_dict("records"), strict=True)
    rows = {label: _year_from_row(label, shared | record) for label, record in records}
    pooled = rows.pop(POOLED, None)

    def lacking(name: str) -> NotInTableError:
        return NotInTableError(
            f"The table has no pooled {name}, in a row whose year is {POOLED!r}. Add that row.",
            give("To use each year's own", **{name: "annual"}),
        )

    def pooled_p0() -> Estimate:
        if pooled is None or math.isnan(pooled.p0.value):
            raise lacking("p0")
        return pooled.p0

    def pooled_adults() -> AdultParameters:
        if pooled and pooled.adults.origins:
            return pooled.adults
        if not any(row.adults.origins for row in rows.values()):
            raise NotInTableError(
                "The table has no pooled adults, and no year has its own.",
                give("To use one set for all years", adults=..., otherwise="Add their columns."),
            )
        # A year with only an area takes the others' adults, and has no say in them.
        first, *rest = (
            row.adults
            for row in rows.values()
            if row.adults.origins or not (has_only_area(row) or row.from_proxy)
        )
        if any(adults != first for adults in rest):
            raise lacking("adults")
        return first

    return Years(
        {int(label): row for label, row in rows.items()},
        pooled_p0,
        pooled_adults,
        is_simulated(table) or bool(table.attrs.get("simulated")),
        pooled.model if pooled else "",
        findings=carried(held(table)),
        of_areas=_of_areas(table.set_axis(labels).drop(index=POOLED, errors="ignore")),
    )


def _of_areas(table: pd.DataFrame) -> pd.DataFrame | None:
    if not set(OF_AREA_SERIES) <= set(table.columns):
        return None
    name, *parts = OF_AREA_SERIES
    found = table[parts].apply(pd.to_numeric, errors="coerce")
    found[name] = [str(cell).removesuffix(".0") for cell in table[name].astype(object).fillna("")]
    return found.set_axis(table.index.astype(int)).sort_index()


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
        adults = _with_presets(AdultParameters(**_widened(values, number["adults_log_se"])))
    except DepmError as error:
        raise DepmError(f"Year {label}:", error.message) from None
    surveyed, area, area_se, core = (number[name] for name in _AREAS)
    biomass = _stated_biomass(label, *(number[name] for name in BIOMASS_COLUMNS))
    if label != POOLED and math.isnan(area) and not biomass:
        raise DepmError(
            f"Year {label} has no spawning_area_km2 or biomass_t. Fill one in, or drop the row."
        )
    if core > area:
        raise DepmError(f"Year {label}: core_area_km2 is more than spawning_area_km2. Check both.")
    if area > surveyed:
        raise DepmError(f"Year {label}: spawning_area_km2 is more than surveyed_km2. Check both.")
    own = estimate("p0")
    used = own if math.isnan(number["p0_used"]) else estimate("p0_used")
    shared = log_sd(min(number["p0_shared_cv"], own.cv)) ** 2 if number["p0_shared_cv"] > 0 else 0.0
    model, species, stock = (one_text([record[name]]) or "" for name in DESCRIPTIONS)
    spelt = {header_key(t): name for name, row in P0_MODELS.items() for t in (row.label, name)}
    return Year(
        surveyed,
        Estimate(area, area_se),
        core,
        own,
        adults,
        spelt.get(header_key(model), model.casefold()),
        Stated(biomass, used, *(number[name] for name in YEAR_CVS)) if biomass else None,
        evidence_of(own, shared),
        species,
        stock,
        row_findings(label, record.get("findings")),
        shared,
        biomass is not None and is_marked(record.get(FROM_PROXY)),
    )


def _widened(values: dict[str, Any], log_se: float) -> dict[str, Any]:
    """Give the adults the intervals that make up `log_se`, where their errors alone fall short."""
    plain = math.hypot(*(log_sd(values[name].cv) for name in IN_EQUATION))
    if not log_se > plain > 0:
        return values
    wide = dict(values)
    for name in IN_EQUATION:
        factor = math.exp(Z_95 * log_sd(values[name].cv) * min(log_se, 9) / plain)
        wide[name] = replace(
            wide[name], low=wide[name].value / factor, high=wide[name].value * factor
        )
    return wide


def _with_presets(adults: AdultParameters) -> AdultParameters:
    """A table does not say where its values came from. A preset is known by its numbers."""
    for preset, (_, values) in PRESETS.items():
        same = [
            name
            for name in IN_EQUATION
            if math.isclose(getattr(adults, name).value, values[name].value)
            and math.isclose(getattr(adults, name).se, values[name].se)
        ]
        if "spawning_fraction" in same:
            return adults.replace(**dict.fromkeys(same, preset))
    return adults


def evidence_of(p0: Estimate, shared: float = 0.0) -> Evidence | None:
    """What an estimate and its error say of ln P0, with nothing known of z."""
    if not (p0.value > 0 and p0.se > 0):
        return None
    return Evidence(math.log(p0.value), max(log_sd(p0.cv) ** 2 - shared, 0.0), shared=shared)


def _stated_biomass(
    label: str, value: float, se: float, low: float, high: float
) -> Estimate | None:
    if math.isnan(value):
        return None
    if low > value or high < value:
        raise DepmError(f"Year {label}: biomass_t is outside its own limits. Check all three.")
    biomass = Estimate(value, se, low, high, unit="t")
    if not math.isnan(se):
        return biomass
    if low < high and not nearer_to_normal(biomass):
        sd = min(math.log(high / low) / (2 * Z_95), 9)  # these limits were set on the log scale
        return replace(biomass, se=value * math.sqrt(math.expm1(sd**2)))
    return replace(biomass, se=(high - low) / (2 * Z_95))


def warn_of_exact(table: pd.DataFrame) -> None:
    """A misnamed column of errors would narrow every interval, with nothing to show for it."""
    columns = set(table.columns)
    if "batch_fecundity" in columns:
        columns.add("relative_fecundity")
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
    # A normal interval can pass below zero.
    if not (-math.inf if name == "biomass_low_t" else 0) <= number < math.inf:
        raise DepmError(f"Year {label}: {name} must be a number from 0 up, or blank, not {cell!r}.")
    return number
