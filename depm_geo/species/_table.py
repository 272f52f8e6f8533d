"""The table of ages: a row for each temperature or bin, and a column for each stage."""

import re

import numpy as np
import pandas as pd

from depm_geo._messages import in_python
from depm_geo._survey import stage_columns
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.species._age_curves import BinnedHours, Hours, PointHours, as_row, check_hours

_STEP_C = 0.25


def age_columns(n_stages: int, ends: bool) -> list[str]:
    """The headers of a species' hours. The end of the last stage is hatching."""
    if ends:
        return [f"stage_{n + 1}_end" for n in range(n_stages)]
    return [*(f"stage_{n + 1}" for n in range(n_stages)), "hatching"]


def hours_from_table(table: pd.DataFrame) -> tuple[Hours, bool, tuple[float, float]]:
    """A table's hours, whether they are the ends of stages, and its range of temperature."""
    if not isinstance(table, pd.DataFrame | dict | list):
        raise DepmError(
            "The table of ages must be a DataFrame.",
            in_python("For a file, use Species.from_file."),
        )
    table = pd.DataFrame(table)
    binned = "temperature_c" not in table or "from_c" in table
    keys = ["from_c", "to_c"] if binned else ["temperature_c"]
    ages, ends = _age_columns_of(table)
    if missing := [column for column in (*keys, *ages) if column not in table.columns]:
        raise DepmError(f"The table of ages lacks the column {', '.join(missing)}. Add it.")
    cells = table[[*keys, *ages]]
    values = cells.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    unknown = cells.isna().all().to_numpy() & cells.columns.isin(ages)
    if not len(values) or unknown.sum() == len(ages) or not np.isfinite(values[:, ~unknown]).all():
        raise DepmError("The table of ages needs at least one row, and a number in each cell.")
    values = values[np.argsort(values[:, 0])]
    low, high, hours = values[:, 0], values[:, len(keys) - 1], values[:, len(keys) :]
    if binned and ((low >= high).any() or (low[1:] != high[:-1]).any()):
        raise DepmError(
            "The temperature bins overlap or leave a gap. Each to_c must be above its from_c, "
            "and equal to the next from_c."
        )
    if not binned and (len(low) < 2 or (np.diff(low) == 0).any()):
        raise DepmError(
            "The table of ages needs two or more temperatures, with one row for each. For ages at "
            "a single temperature, say where they hold in the columns from_c and to_c."
        )
    check_hours(hours, low)
    rows, span = tuple(map(as_row, hours)), (float(low[0]), float(high[-1]))
    made = (
        BinnedHours((*low.tolist(), span[1]), rows)
        if binned
        else PointHours(tuple(low.tolist()), rows)
    )
    return made, ends, span


def table_of(
    hours: Hours, names: list[str], span_c: tuple[float, float]
) -> dict[str, list[float | None]]:
    """The reverse of `hours_from_table`. A formula is worked out in small steps over `span_c`."""
    keys: dict[str, Floats]
    if isinstance(hours, BinnedHours):
        keys = {"from_c": np.array(hours.edges_c[:-1]), "to_c": np.array(hours.edges_c[1:])}
    elif isinstance(hours, PointHours):
        keys = {"temperature_c": np.array(hours.points_c)}
    else:
        steps = np.arange(np.ceil(span_c[0] / _STEP_C), span_c[1] / _STEP_C) * _STEP_C
        keys = {"temperature_c": np.union1d(steps, span_c)}
    if isinstance(hours, BinnedHours | PointHours):
        ages = np.array(hours.hours, dtype=float)
    else:
        ages = hours(keys["temperature_c"])
    columns = keys | dict(zip(names, ages.T, strict=True))
    return {name: list(as_row(column)) for name, column in columns.items()}


def _age_columns_of(table: pd.DataFrame) -> tuple[list[str], bool]:
    """The columns of hours in order, and whether they are the ends of stages."""
    headers = [str(name) for name in table.columns]
    ended = [int(m[1]) for name in headers if (m := re.fullmatch(r"stage_(\d\d?)_end", name))]
    if not ended:
        # A misspelt stage must not leave a species with only its hatching.
        staged = any("stage" in name.lower() for name in headers)
        return age_columns(max(stage_columns(table), default=int(staged)), False), False
    if stage_columns(table):
        raise DepmError("The table gives both mean ages and ends of stages. Keep one kind.")
    names = age_columns(max(ended), True)
    last, hatching = table[names[-1]], table.get("hatching")
    if hatching is None or hatching.isna().all() or (last == hatching).all():
        return names, True
    return [*(names[:-1] if last.isna().all() else names), "hatching"], True
