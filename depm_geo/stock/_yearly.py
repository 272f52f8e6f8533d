"""Users' tables by year and age, lined up with the model's years and ages."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from depm_geo._columns import numeric, refuse, require
from depm_geo._survey import name_some
from depm_geo._types import Floats
from depm_geo.errors import DepmError

_Table = TypeVar("_Table", pd.DataFrame, pd.Series)


def by_year(table: _Table, what: str) -> _Table:
    """The table in order of year, which is its index or its column ``year``."""
    if isinstance(table, pd.DataFrame) and "year" in table.columns:
        table = table.set_index("year")
    if table.index.nlevels > 1:
        raise DepmError(f"{what} must have one row for each year, with no other grouping.")
    column = pd.Series(np.asarray(table.index), name=f"The year in {what}")
    years = numeric(column, whole=True, blanks=False)
    if ((years < 1000) | (years > 9999)).any():
        raise DepmError(f"{what} must have calendar years as its index. Try set_index('year').")
    index = pd.Index(years.astype(int), name="year")
    if not index.is_unique:
        raise DepmError(f"{what} has {name_some(index[index.duplicated()].unique())} twice.")
    return table.set_axis(index).sort_index()


def within(table: pd.DataFrame, years: np.ndarray, what: str) -> pd.DataFrame:
    """A row for each of the model's years, refusing any outside them."""
    if len(outside := table.index.difference(years)):
        raise DepmError(
            f"There are {what} in {name_some(outside)}, but catch_t covers {years[0]} to "
            f"{years[-1]}. Add those years' catches (the catch limit can stand in for a year "
            f"that is not over), or leave those {what} out."
        )
    return table.reindex(years)


def age_counts(
    ages: pd.DataFrame | None, years: np.ndarray, held: np.ndarray, what: str
) -> tuple[Floats, int, float]:
    """Shares times samples by year and age, the youngest age recorded, and the fish too young."""
    counts = np.zeros((len(years), len(held)))
    if ages is None:
        return counts, 0, 0.0
    require(ages, ["samples"], what)
    table = by_year(ages, what)
    columns = _age_columns(table, what)
    if max(columns) < held[-1]:
        raise DepmError(
            f"{what} stops at {max(columns)}, but the biology runs to {held[-1]}+. If its last "
            "column is a plus group, end the biology there. If not, add columns of zeros."
        )
    shares = np.column_stack(
        [numeric(table[c].rename(f"In {what}, age {c}"), least=0) for c in columns.values()]
    )
    blank, samples = np.isnan(shares), numeric(table["samples"], least=0)
    partly = blank.any(axis=1) & ~blank.all(axis=1)
    refuse(
        table["samples"].rename(f"In {what}, an age"), partly, "is blank", "Write 0 for no fish."
    )
    total = np.nansum(shares, axis=1)
    refuse(table["samples"], (total > 0) & np.isnan(samples), "is blank", "Fill it in.")
    aged = total > 0
    scaled = shares[aged] / total[aged, None] * samples[aged, None]
    by_age = within(pd.DataFrame(scaled, table.index[aged], list(columns)), years, what).fillna(0.0)
    for age in by_age.columns[by_age.columns >= held[0]]:
        counts[:, min(age, held[-1]) - held[0]] += by_age[age].to_numpy()
    return counts, min(columns), by_age.loc[:, by_age.columns < held[0]].to_numpy().sum()


def weights_by_year(
    weights: pd.DataFrame, years: np.ndarray, held: np.ndarray, what: str
) -> Floats:
    """A weight for each of the model's years and ages."""
    require(weights, [], what)
    table = by_year(weights, what)
    columns = _age_columns(table, what)
    if not set(held) <= set(columns) or max(columns) != held[-1]:
        raise DepmError(
            f"{what} has ages {min(columns)} to {max(columns)}, but the biology runs from "
            f"{held[0]} to {held[-1]}+. Give each of those ages, ending in the same plus group."
        )
    if missing := sorted(set(years) - set(table.index)):
        raise DepmError(
            f"{what} lacks {name_some(missing)}. Give every year of catch_t, repeating the "
            "nearest year or a mean where fish were not weighed."
        )
    named = (table.loc[years, columns[age]].rename(f"In {what}, age {age}") for age in held)
    return np.column_stack([numeric(column, least=0, blanks=False) for column in named])


def values_by_age(
    values: object, held: np.ndarray, what: str, *, missing: float | None = None
) -> Floats:
    """A number for each of the model's ages. Without `missing`, every age must be named."""
    if not isinstance(values, Mapping | pd.Series):
        raise DepmError(f"{what} must name its ages, as in {{1: 0.6, 2: 0.5}}.")
    given = {_age_of(age): value for age, value in values.items()}
    if len(given) < len(values) or not set(given) <= set(held):
        raise DepmError(
            f"{what} names {name_some(values.keys(), 12)}, but the biology's ages are {held[0]} to "
            f"{held[-1]}+. Name each of those at most once, and no other."
        )
    column = pd.Series([given.get(age, missing) for age in held], pd.Index(held, name="age"))
    return numeric(column.rename(what), least=0, blanks=False)


def _age_columns(table: pd.DataFrame, what: str) -> dict[int, Hashable]:
    """The name of each age's column."""
    found = [(age, name) for name in table.columns if (age := _age_of(name)) is not None]
    ages = sorted(age for age, _ in found)
    if not ages or ages != list(range(ages[0], ages[-1] + 1)):
        raise DepmError(
            f"{what} needs one column for each age, named 1, 2, 3 and so on with no gaps."
        )
    return dict(found)


def _age_of(name: object) -> int | None:
    text = str(name).strip().removesuffix("+").removesuffix(".0")
    return int(text) if text.isdecimal() else None
