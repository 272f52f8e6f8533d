"""Egg counts with a row for each tow, from wide or long tables."""

import numpy as np
import pandas as pd

from depm_geo._messages import give
from depm_geo._types import Flags, Floats
from depm_geo.errors import MissingDataWarning
from depm_geo.io._parsing._cells import as_missing
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._count_columns import count_names, is_long
from depm_geo.io._tows._count_units import count_units, raising
from depm_geo.io._tows._exchange import format_of, said_absent
from depm_geo.io._tows._tow_fields import UNSTAGED, classify_stage, substage
from depm_geo.io._tows._unstaged import add_unstaged, compare_total, note_unstaged
from depm_geo.io._words._units import COUNTS
from depm_geo.io._words._values import plain_codes


def read_counts(reader: Reader, tows: np.ndarray, blank_counts: str | None) -> pd.DataFrame:
    """Counts with a row for each tow, its rows added up. `tows` numbers them from 0, in order."""
    names = count_names(reader)
    if not names:
        return pd.DataFrame(index=range(tows.max() + 1))
    counts = pd.DataFrame({name: _column(reader, name) for name in names})
    blank = pd.DataFrame({name: reader.blank(name) for name in names})
    if format_of(reader.table) and names == ["eggs"]:
        counts["eggs"], blank["eggs"] = _records(reader, tows, counts["eggs"].to_numpy())
    unit, scale = count_units(reader, names)
    dense = unit is not None and bool((unit != "eggs").all())
    factor = raising(reader, names, (counts > 0).any(axis=1).to_numpy(), dense=dense)
    counts = counts.mul(factor * scale, axis=0).mask(counts == 0, 0.0)
    if is_long(reader):
        counts, blank = _widen(reader, tows, counts["eggs"].to_numpy(), blank["eggs"].to_numpy())
    else:
        counts, blank = _added(counts, blank, tows)
        if "eggs" not in reader.explicit and "geometry" not in reader.read_as:
            compare_total(reader, tows, counts)
        if "unstaged" in names:
            counts = add_unstaged(reader, tows, counts)
    counts = _settle_blanks(reader, tows, counts, blank, blank_counts)
    if "unstaged" in names and counts.shape[1] > 1:  # blanks may have become zeros
        counts["eggs"] = counts["eggs"].fillna(
            counts.drop(columns="eggs").sum(axis=1, skipna=False)
        )
    if unit is not None:
        mixed = pd.Series(unit).groupby(tows).transform("nunique").to_numpy() > 1
        reader.refuse(mixed, "count_unit", "two units in one tow", "Convert them to one.")
        counts["count_unit"] = unit[np.unique(tows, return_index=True)[1]]
    return counts


def stage_keys(reader: Reader) -> np.ndarray:
    """What each row of a long table counts, alike for 'IV' and '4' but not for '1A' and '1B'."""
    header = (reader.chosen.get("stage") or reader.rivals.get("stage") or (None,))[0]
    texts = reader.texts(header) if header else np.full(len(reader), "", dtype=object)
    keys = {text: f"{classify_stage(text)}{substage(text)}" for text in set(texts)}
    return np.array([keys[text] for text in texts], dtype=object)


def _column(reader: Reader, name: str) -> Floats:
    headers = reader.headers(name)
    total = np.zeros(len(reader)) if headers else np.full(len(reader), np.nan)
    if len(headers) > 1:
        reader.read_as[name] = " + ".join(headers)
    for header in headers:
        values = reader.column_numbers(header, np.ones(len(reader), bool), units=COUNTS)
        reader.refuse(values < 0, header, "a negative count", "Correct it, or leave it blank.")
        if (nines := np.isin(values, [999, 9999, 99999])).any():
            what = "this may be a code for a missing value, but was read as a count"
            advice = as_missing("If it is a code", plain_codes(values[nines]))
            reader.note(nines, header, what, advice, grave=True)
        merged = np.isin(reader.table.rows, list(reader.table.merged.get(header, ())))
        what = "a merged cell, whose eggs could belong to any of its tows or stages"
        reader.refuse(merged & (values > 0), header, what, "Unmerge it, and give each its own.")
        total += reader.converted(name, header, np.where(values < 0, np.nan, values))
    return total


def _records(reader: Reader, tows: np.ndarray, values: Floats) -> tuple[Floats, Flags]:
    """A record without a number says that eggs were there, so it is never a zero."""
    values = np.where(np.isnan(values) & said_absent(reader), 0.0, values)
    headers = reader.chosen.get("eggs", ())
    unknown = np.isnan(values) & np.any([pd.isna(reader.cells(each)) for each in headers], axis=0)
    partly = unknown & (pd.Series(values).groupby(tows).transform("sum") > 0).to_numpy()
    what = "a record with no number, so its tow's count is too low or not known"
    reader.note(unknown, "eggs", what, "Fill it in.", kind=MissingDataWarning)
    return np.where(partly, 0.0, values), np.zeros(len(values), bool)


def _added(
    counts: pd.DataFrame, blank: pd.DataFrame, keys: object
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sums by key. One part that is not known leaves the sum unknown; a blank part adds nothing."""
    unknown = (counts.isna() & ~blank).groupby(keys).any()
    return counts.groupby(keys).sum(min_count=1).mask(unknown), blank.groupby(keys).all()


def _widen(
    reader: Reader, tows: np.ndarray, values: Floats, blank: Flags
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From a row for each stage to a column for each. A stage without a row is blank."""
    texts = reader.text("stage")
    kinds = {text: classify_stage(text) for text in set(texts)}
    stages = np.array([kinds[text] or UNSTAGED for text in texts])
    strange = np.array([kinds[text] is None for text in texts]) & ((texts != "0") | (values > 0))
    if strange.any():
        header = next(iter(reader.chosen.get("stage", ())), "stage")
        cures = [give("To count every row as unstaged eggs", columns={"stage": None})]
        if known := sorted(text for text, kind in kinds.items() if kind is not None):
            cures.append(give("To leave these rows out", where={header: known}))
        reader.refuse(strange, "stage", "not a stage", "Write it as 4 or IV.", *cures)
    parts = pd.DataFrame({"eggs": values}), pd.DataFrame({"eggs": blank})
    total, all_blank = _added(*parts, tows)
    if not (staged := stages > 0).any():
        return total, all_blank
    numbers = np.arange(stages[staged].min(), stages.max() + 1)
    sums, gaps = _added(*parts, [tows, stages])
    counts = sums["eggs"].unstack().reindex(columns=numbers)
    blanks = gaps["eggs"].unstack(fill_value=True).reindex(columns=numbers, fill_value=True)
    # A tow whose one row has no stage says the same of every stage, unless it held eggs.
    bare = np.bincount(tows, staged) == 0
    empty = bare & ~(total["eggs"] > 0).to_numpy()
    counts.loc[empty] = total.to_numpy()[empty].repeat(len(numbers), axis=1)
    blanks.loc[empty] = all_blank.to_numpy()[empty].repeat(len(numbers), axis=1)
    counts, blanks = (x.set_axis([f"stage_{n}" for n in numbers], axis=1) for x in (counts, blanks))
    if (unstaged := ~staged & ~strange & (values > 0)).any():
        share = values[unstaged].sum() / np.nansum(values)
        note_unstaged(reader, unstaged, "stage", share)
        counts["eggs"], blanks["eggs"] = total["eggs"], all_blank["eggs"]
    return counts.rename_axis(None), blanks.rename_axis(None)


def _settle_blanks(
    reader: Reader, tows: np.ndarray, counts: pd.DataFrame, blank: pd.DataFrame, choice: str | None
) -> pd.DataFrame:
    staged = [name for name in counts if name != "eggs"] or ["eggs"]
    if choice == "zero":
        # A tow with a total but no stages was not staged: its stages are not zero.
        unstaged = blank[staged].all(axis=1) & (counts.get("eggs", 0) > 0)
        fill = blank[staged].to_numpy() & ~unstaged.to_numpy()[:, None]
        counts[staged] = counts[staged].mask(fill, 0.0)
        return counts
    gaps = blank[staged].loc[:, counts[staged].notna().any()]
    if "eggs" in counts and staged != ["eggs"]:
        gaps = gaps[counts["eggs"].isna() | ~gaps.all(axis=1)].reindex(gaps.index, fill_value=False)
    rows = gaps.any(axis=1).to_numpy()[tows]
    what = "stages without a count" if is_long(reader) else "blank counts"
    lead = "If blank means that no eggs were found"
    zero = give(lead, blank_counts="zero", otherwise=f"{lead}, write 0.")
    if choice is None and gaps.sum().sum() >= 5 and not (counts[staged] == 0).any().any():
        missing = give("If it means not counted", blank_counts="missing")
        reader.refuse(rows, None, f"{what}, in a file that has no zero at all", zero, missing)
    elif choice is None:
        what += " were kept as not counted, which is not zero"
        reader.note(rows, None, what, zero, kind=MissingDataWarning)
    return counts
