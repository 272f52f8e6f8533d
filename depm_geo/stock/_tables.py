"""Dates, names and groups in the plain tables that this package takes."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import pandas as pd

from depm_geo._columns import refuse, require
from depm_geo._messages import give
from depm_geo._survey import counted, is_simulated
from depm_geo.errors import DepmError, MissingDataWarning, warn

By = str | Sequence[str]

FISH = "The fish table"


def dates(column: pd.Series) -> pd.Series:
    """A column as local times, NaT where blank. Day and month are never guessed."""
    cure = "Write dates as 2022-03-31, or convert the column with pandas.to_datetime."
    parsed = column
    if column.dtype.kind != "M":
        readable = column.map(lambda value: isinstance(value, str | date)).to_numpy(dtype=bool)
        refuse(column, ~readable & column.notna().to_numpy(), "is not a date", cure)
        # Each row keeps its own clock time, as summer time mixes offsets in one column.
        text = column.astype("string").str.strip()
        text = text.str.replace(r"(:\d\d(?:\.\d+)?)(?:Z|[+-]\d\d:?\d\d)$", r"\1", regex=True)
        text = text.where(text.str.match(r"\d{4}\D\d\d?\D\d").fillna(False))
        parsed = pd.to_datetime(text, format="ISO8601", errors="coerce")
        refuse(column, parsed.isna() & column.notna(), "is not a date", cure)
    return parsed.dt.tz_localize(None)


def labels(column: pd.Series) -> pd.Series:
    """Names as text that matches whatever their case, padding or number format."""
    text = column.astype("string").str.strip().str.casefold()
    text = text.str.replace(r"^0*(\d+?)(?:\.0+)?$", r"\1", regex=True)
    return text.mask(text.fillna("") == "")


def listed(values: object) -> list[Any]:
    """One value or several, each once."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(dict.fromkeys(values))
    return [values]


def complete(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with no blank, warning of the rest."""
    blank = table.isna()
    if not blank.any(axis=None):
        return table
    names = " or ".join(map(str, table.columns[blank.any()]))
    kept = table[~blank.any(axis=1).to_numpy()]
    if kept.empty:
        raise DepmError(f"Every row has a blank {names}, so there is nothing to use.")
    warn(
        MissingDataWarning(
            f"Left out {counted(len(table) - len(kept), 'row')} with a blank {names}.",
            "Fill in the blanks, or drop those rows first.",
        )
    )
    return kept


def group_columns(table: pd.DataFrame, by: By, what: str) -> pd.DataFrame:
    """The columns to group by. 'year' and 'month' come from `date` unless the table has them."""
    names = [] if by is None else listed(by)
    if "zone" in names and "zone" not in table.columns:
        raise DepmError("To group by zone, add a column 'zone'.", give("For polygons", zones=...))
    groups = pd.DataFrame(index=table.index)
    for name in names:
        if name in ("year", "month") and name not in table.columns:
            require(table, ["date"], f"To group by {name}, {what.lower()}")
            groups[name] = getattr(dates(table["date"]).dt, name).astype("Int64").array
        else:
            require(table, [name], what)
            groups[name] = table[name].array
    return groups if names else groups.assign(group="all")


def marked(result: pd.DataFrame, *sources: pd.DataFrame | None) -> pd.DataFrame:
    """Carry the mark of simulated data over to a table made from it."""
    if not any(source is not None and is_simulated(source) for source in sources):
        return result
    result = result.assign(simulated=True)
    # Attributes follow a single column, so a model or advice made from one is marked too.
    result.attrs = {"simulated": True}
    return result
