"""Checks of any table's columns. `_survey` words them for surveys, whose rows are stations."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._messages import Message, in_python
from depm_geo._types import Floats
from depm_geo.errors import DepmError


def name_some(names: Iterable[object], most: int = 6) -> str:
    """A short list for a message: 'S1, S2, S3 and 40 more'."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def require_names(
    table: pd.DataFrame, names: Iterable[str], what: str, cure: Callable[[str], Message]
) -> None:
    """Refuse a table that lacks a column. `cure` is given the first missing name."""
    if missing := [name for name in names if name not in table.columns]:
        raise DepmError(
            f"{what} needs the column {' and '.join(map(repr, missing))}, which the table lacks. "
            "Add it.",
            cure(missing[0]),
        )


def as_floats(column: pd.Series) -> tuple[Floats, NDArray[np.bool_]]:
    """A column as floats, NaN where blank, and where it holds anything but a finite number."""
    if column.dtype.kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return values, np.isinf(values)
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return values, ~np.isfinite(values) & column.notna().to_numpy()


def require(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse anything but a DataFrame with rows and these columns."""
    if not isinstance(table, pd.DataFrame):
        raise DepmError(f"{what} must be a pandas DataFrame, not a {type(table).__name__}.")
    require_names(table, names, what, _renaming)
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()]
        raise DepmError(f"{what} has two columns named {name_some(twice)}. Drop one.")
    if not len(table):
        raise DepmError(f"{what} has no rows.")


def _renaming(name: str) -> Message:
    return in_python(f"Or rename yours: table.rename(columns={{'your name': {name!r}}}).")


def refuse(column: pd.Series, bad: Any, problem: str, cure: str = "Correct it.") -> None:
    """Name the rows where `bad` holds, if there are any."""
    bad = np.asarray(bad, dtype=bool)
    if bad.any():
        where = f"{column.index.name or 'row'} {name_some(column.index[bad])}"
        raise DepmError(f"{column.name} {problem} at {where}.", cure)


def numeric(
    column: pd.Series,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
    whole: bool = False,
    blanks: bool = True,
) -> Floats:
    """A column as floats within limits, NaN where blank."""
    values, bad = as_floats(column)
    refuse(column, bad, "is not a finite number")
    if not blanks:
        refuse(column, np.isnan(values), "is blank", "Fill it in.")
    refuse(column, values <= above, f"is not more than {above:g}")
    refuse(column, values < least, f"is less than {least:g}")
    refuse(column, values > most, f"is more than {most:g}")
    if whole:
        refuse(column, values % 1 > 0, "is not a whole number")
    return values
