"""The years of a series, from a table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from depm_geo._findings import carried, held
from depm_geo._messages import give
from depm_geo._survey import is_simulated, name_some
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, LABELS, PRESETS
from depm_geo.biomass._years import (
    BIOMASS_COLUMNS,
    DESCRIPTIONS,
    FROM_PROXY,
    OF_AREA_SERIES,
    OWN_P0_FIRST,
    POOLED,
    NotInTableError,
    Stated,
    Year,
    Years,
    evidence_of,
    has_only_area,
    is_marked,
    one_text,
    row_findings,
)
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import DepmError, IntervalWarning, warn
from depm_geo.estimate import Z_95, Estimate, log_sd, nearer_to_normal
from depm_geo.io._words._fields import header_key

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


def _year_from_row(label: str, record: Mapping[Any, Any]) -> Year:
    if pd.notna(record.get("own_p0")):  # a series as it is, where `p0` is the one that was used
        record = {**record, **{new: record.get(old) for old, new in OWN_P0_FIRST.items()}}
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
