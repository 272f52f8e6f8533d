"""The pairs of spawning area and biomass that a proxy is fitted to."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from depm_geo._findings import arising, distinct, hold, to_text
from depm_geo._messages import give
from depm_geo._survey import counted, is_simulated, name_some
from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.biomass._area_years import AREA, one_survey_a_year
from depm_geo.biomass._assessed import Assessed, years_from_assessments
from depm_geo.biomass._circularity import often_equal
from depm_geo.biomass._power import Logs, Origin
from depm_geo.biomass._provenance import Provenance, provenance_of
from depm_geo.biomass._series import time_series
from depm_geo.biomass._series_table import read_series
from depm_geo.biomass._years import (
    BIOMASS_COLUMNS,
    FROM_PROXY,
    OF_AREA_SERIES,
    POOLED,
    PROXY,
    is_marked,
    is_series,
)
from depm_geo.errors import DepmError, MissingDataWarning, warn
from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._area_history import is_area_series

BIOMASS = "biomass_t"
_COLUMNS = [AREA, "p0", "own_p0", "surveyed_km2", "spawning_area_se_km2", "spawning_area_cv"]
_COLUMNS += IN_EQUATION
_OF_BIOMASS = [*BIOMASS_COLUMNS, "biomass_cv", "shared_cv"]
_FROM_AREA = "from_area"


class Pairs(NamedTuple):
    """By year, `_COLUMNS` and `_OF_BIOMASS`; and `OF_AREA_SERIES`, where they are known."""

    table: pd.DataFrame
    origin: Origin
    simulated: bool
    source: Provenance

    def logs(self, biomass_cv: float | None, area_cv: float | None) -> Logs:
        """For the power law, with the errors given here or else in the table."""
        table = self.table
        area, biomass = table[AREA], table[BIOMASS]
        of_area = table["spawning_area_cv"].fillna(table["spawning_area_se_km2"] / area)
        width = (table["biomass_high_t"] - table["biomass_low_t"]) / (2 * Z_95)
        of_biomass = table["biomass_cv"].fillna(table["biomass_se_t"].fillna(width) / biomass)
        variances = [
            np.log1p((known.to_numpy() if given is None else np.full(len(table), given)) ** 2)
            for known, given in ((of_area.where(area > 0), area_cv), (of_biomass, biomass_cv))
        ]
        with np.errstate(divide="ignore"):
            x, y = np.log(area.to_numpy()), np.log(biomass.to_numpy())
        return Logs(x, y, variances[0], variances[1])


def gather_pairs(series: Any, biomass: Any, year_offset: int, *, keep_empty: bool) -> Pairs:
    """Join the areas to their biomasses, and drop the years that a fit cannot use."""
    if biomass is None and year_offset:
        raise DepmError("year_offset moves the years of a separate biomass, but none was given.")
    table = _as_frame(series, areas_only=biomass is not None)
    simulated, source, of_other = _simulated(table), provenance_of(table), Provenance()
    if biomass is None:
        table = _with_own_biomass(table)
    table = _by_year(table, [AREA] if biomass is not None else [AREA, BIOMASS], "The series")
    origin: Origin = "own" if table["p0"].notna().any() else "unknown"
    if biomass is None:
        table = _measured(table)
    else:
        other = _other_biomass(biomass)
        simulated, of_other = simulated or _simulated(other), provenance_of(other)
        other = _measured(_by_year(other, [BIOMASS], "The biomass"))
        by_year = other.index.name == "year" and pd.api.types.is_numeric_dtype(other.index)
        if table.index.name != "year" or not by_year or not other.index.is_unique:
            raise DepmError("Areas and biomasses are matched by year. Give one biomass a year.")
        of_other = _only_of(of_other, other.index)
        other.index += year_offset
        with_eggs = other["p0"].notna().any()
        taken = [*_OF_BIOMASS, "p0", "own_p0"] if with_eggs else _OF_BIOMASS
        table[taken] = other[taken].reindex(table.index).to_numpy()
        origin = "own" if with_eggs or _from_the_eggs(table) else "independent"
        table = _with_a_biomass(table, other.index)
    table = table.drop(columns=_FROM_AREA)
    source = _only_of(source, table.index)
    source = replace(source, findings=distinct(source.findings + of_other.findings))
    pair = table[[AREA, BIOMASS]]
    if (again := pair.reset_index().duplicated().to_numpy()).any():
        raise DepmError(f"The series has {name_some(table.index[again])} twice. Drop the repeats.")
    if (percent := (table[["biomass_cv", "spawning_area_cv"]] > 3).any(axis=1)).any():
        raise DepmError(f"The CV of {name_some(table.index[percent])} is too large: 25% is 0.25.")
    empty = (pair[AREA] == 0) & (pair[BIOMASS] > 0)
    usable = ((pair > 0) & np.isfinite(pair)).all(axis=1) | (empty & keep_empty)
    _say_left_out(table.index[~usable], hint=empty.any() and not keep_empty)
    table = table[usable]
    if keep_empty and table.index.name == "year":
        table = table.sort_index(kind="stable")  # the power law allows for runs of like years
    return Pairs(table, origin, simulated, source)


def _with_own_biomass(table: pd.DataFrame) -> pd.DataFrame:
    """Work out any biomass that the table lacks, each from its year's own P0."""
    bare = table.reindex(columns=["p0", BIOMASS]).isna().all(axis=1)
    if AREA in table and (bare | table[AREA].eq(0)).all():
        raise DepmError(
            "The series lacks biomass_t, so there is nothing to set its areas against.",
            give(
                "For a table of biomass by year, from a stock assessment or acoustics",
                biomass=...,
                otherwise="Add a biomass for each year, from a stock assessment or acoustics.",
            ),
        )
    if not _needs_working_out(table):
        return table
    # A year with only an area has no biomass of its own to set against it.
    bare &= table[AREA].ne(0) & (table["year"].astype(str) != POOLED if "year" in table else False)
    _say_left_out(table["year"][bare] if bare.any() else [])
    return _as_frame(time_series(table[~bare], p0="annual", interval="lognormal"))


def _measured(table: pd.DataFrame) -> pd.DataFrame:
    """A biomass that was made from its area alone would only bear out the fit that it came from."""
    made = table[_FROM_AREA]
    if len(table) and made.all():
        raise DepmError(
            "Every biomass here came from its area by a proxy, so cannot test one.",
            give("For a biomass from elsewhere", biomass=..., otherwise="Use a measured biomass."),
        )
    if made.any():
        warning = MissingDataWarning(
            f"The regression leaves out {name_some(table.index[made])}, whose biomass was made "
            "from the area alone."
        )
        warning.check = "Years with only an area"
        warn(warning)
    return table[~made]


def _only_of(source: Provenance, years: pd.Index) -> Provenance:
    """Without the findings of years that are not in the fit."""
    used = set(years)
    found = (
        replace(each, years=tuple(year for year in each.years if year in used))
        for each in source.findings
        if not each.years or used & set(each.years)
    )
    return replace(source, findings=tuple(found))


def _with_a_biomass(table: pd.DataFrame, offered: pd.Index) -> pd.DataFrame:
    """Surveys often outlast an assessment, so the years that it lacks are no fault."""
    lacking = table[BIOMASS].isna()
    if lacking.all() and len(table) and len(offered):
        raise DepmError(
            f"No year has both an area and a biomass. The areas run from {table.index.min()} to "
            f"{table.index.max()}, and the biomass from {offered.min()} to {offered.max()}."
        )
    if lacking.any():
        warning = MissingDataWarning(
            f"The regression leaves out {counted(int(lacking.sum()), 'year')} with no biomass: "
            f"{name_some(table.index[lacking], 3)}."
        )
        warning.check = "Years with no biomass"
        warn(warning)
    return table[~lacking]


def _from_the_eggs(table: pd.DataFrame) -> bool:
    """Whether a biomass given apart is the surveys' after all, by pooled adults or their own."""
    rest = table[BIOMASS] / table[AREA] / table["p0"]
    with_adults = rest * table[list(IN_EQUATION)].prod(axis=1)
    return any(
        often_equal(np.log(each[np.isfinite(each) & (each > 0)].to_numpy()))
        for each in (rest, with_adults)
    )


def proxy_table(series: Any) -> pd.DataFrame:
    """Any series as a plain table that gives the same fits, for storing."""
    with arising(PROXY, proxy_table) as findings:
        pairs = gather_pairs(series, None, 0, keep_empty=True)
    named = pairs.table.index.name == "year"
    table = pairs.table.reset_index(drop=not named).assign(simulated=pairs.simulated)
    table.attrs = {"species": pairs.source.species}
    hold(table, [*findings, *pairs.source.findings])
    return table


def _as_frame(series: Any, *, areas_only: bool = False) -> pd.DataFrame:
    if isinstance(series, pd.DataFrame):
        table = series.reset_index() if series.index.name == "year" else series
        return table if AREA in table or BIOMASS in table else read_series(table)
    if is_area_series(series):
        return one_survey_a_year(series)
    if is_series(series) and "year" in series.dims:
        table = series.to_dataframe().reset_index()
        table.attrs = dict(series.attrs)
        hold(table, provenance_of(series).findings)
        return table
    if isinstance(series, Mapping) and not areas_only:
        bare = [y for y, one in series.items() if isinstance(one, Assessed) and one.adults is None]
        if len(bare) < len(series) or not series:
            _say_left_out(bare)
            whole = {year: one for year, one in series.items() if year not in bare}
            return _as_frame(time_series(whole, p0="annual", adults="annual", interval="lognormal"))
    if isinstance(series, Mapping):
        years = years_from_assessments(series, None, partial=False)
        rows = [
            {"year": year, AREA: one.area_km2.value, "spawning_area_se_km2": one.area_km2.se}
            | {"surveyed_km2": one.surveyed_km2, "p0": one.p0.value}
            | {name: getattr(one.adults, name).value for name in IN_EQUATION}
            for year, one in years.by_year.items()
        ]
        return pd.DataFrame(rows).assign(
            simulated=years.simulated,
            species=[one.species for one in years.by_year.values()],
            findings=[to_text(one.findings) for one in years.by_year.values()],
        )
    if isinstance(series, list | tuple):
        raise DepmError("series must be a Dataset from time_series, or a table of surveys.")
    return read_series(series)


def _other_biomass(biomass: Any) -> pd.DataFrame:
    if isinstance(biomass, pd.DataFrame) and "year" not in (*biomass, biomass.index.name):
        return read_series(biomass.reset_index() if biomass.index.name else biomass)
    if is_series(biomass) or not isinstance(biomass, Mapping | pd.Series):
        return _as_frame(biomass)
    if any(isinstance(one, Assessed) for _, one in biomass.items()):
        return _as_frame(dict(biomass.items()))
    rows = [
        (year, one.value, one.se, one.simulated)
        if isinstance(one, Estimate)
        else (year, one, math.nan, False)
        for year, one in biomass.items()
    ]
    return pd.DataFrame(rows, columns=["year", BIOMASS, "biomass_se_t", "simulated"])


def _needs_working_out(table: pd.DataFrame) -> bool:
    """Whether a table has years whose biomass from their own P0 is not in it."""
    if AREA not in table or "p0" not in table:
        return False
    if BIOMASS not in table or "p0_used" in table:
        return True
    pooled = table["year"].astype(str) == POOLED if "year" in table else pd.Series([False])
    return bool(pooled.any() and (table[BIOMASS].isna() & table["p0"].notna() & ~pooled).any())


def _by_year(table: pd.DataFrame, needed: list[str], name: str) -> pd.DataFrame:
    if lacking := [column for column in needed if column not in table]:
        raise DepmError(f"{name} lacks {' and '.join(lacking)}.")
    if "year" in table:
        table = table[table["year"].astype(str) != POOLED].set_index("year")
        if (years := pd.to_numeric(table.index, errors="coerce")).notna().all():
            table = table.set_axis(years)
    numbers = table.reindex(columns=[*_COLUMNS, *_OF_BIOMASS])
    numbers = numbers.apply(pd.to_numeric, errors="coerce").astype(float)
    borrowed = numbers["p0"].notna() & numbers["own_p0"].isna() & numbers["own_p0"].notna().any()
    marked = [is_marked(cell) for cell in table.get(FROM_PROXY, [False] * len(table))]
    numbers[_FROM_AREA] = borrowed.to_numpy() | np.array(marked, dtype=bool)
    if set(OF_AREA_SERIES) <= set(table.columns):
        kept = table.filter([*OF_AREA_SERIES, "date"])
        return numbers.assign(**{str(name): column.to_numpy() for name, column in kept.items()})
    return numbers


def _simulated(table: pd.DataFrame) -> bool:
    return bool(table.attrs.get("simulated")) or is_simulated(table)


def _say_left_out(years: Any, *, hint: bool = False) -> None:
    if len(years):
        warn(
            MissingDataWarning(
                f"The regression leaves out {name_some(years)}, for lack of a positive area or "
                "biomass.",
                "The power law can use years with no eggs." if hint else "Check those years.",
            )
        )
