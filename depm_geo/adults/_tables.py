"""What the columns of the two adult tables mean: a row per fish, or a row per sample."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from depm_geo._messages import as_in, in_python
from depm_geo._survey import name_some, require_columns
from depm_geo._types import Flags, Floats, Indices
from depm_geo.errors import DepmError

FISH_NUMBERS = ("weight_g", "gonad_weight_g", "pof_day", "batch_fecundity")
FISH_FLAGS = ("mature", "examined", "hydrated", "random")
POF_COUNTS = {"pof_day0": (0,), "pof_day1": (1,), "pof_day2": (2,), "pof_day1_and_2": (1, 2)}
SAMPLE_COUNTS = ("males", "females", "females_examined", *POF_COUNTS)
SAMPLE_MEANS = ("mean_male_weight_g", "mean_female_weight_g", "mean_batch_fecundity")

_SPECIES_HEADERS = (
    "species",
    "species name",
    "scientific name",
    "species code",
    "spp",
    "especie",
    "espèce",
)

MOST_FISH = 1_000_000
_OLDEST_POF_DAYS = 10

# The rows at fault, the column, what is wrong, and the cure.
Fault = tuple[Flags, str, str, str]
_MEND = "Correct it, or leave it blank if it is not known."


def is_fish_table(table: pd.DataFrame) -> bool:
    """Whether a table has a row per fish, rather than a row per sample."""
    if not isinstance(table, pd.DataFrame):
        raise DepmError(
            f"Adults are a DataFrame, not a {type(table).__name__}.",
            in_python("Pass your file through read_adults first."),
        )
    if ("sex" in table.columns) == ("females" in table.columns):
        raise DepmError(
            "A table of adults has either the column 'sex' (a row per fish) or the column "
            "'females' (a row per sample).",
            as_in("Name yours when reading", to="read_adults", columns={"sex": ...}),
        )
    return "sex" in table.columns


def species_named(table: pd.DataFrame) -> list[str]:
    """The names in a table's column of species. A code in digits could be compared with none."""
    headers = {str(name).strip().casefold().replace("_", " "): name for name in table}
    header = next((headers[name] for name in _SPECIES_HEADERS if name in headers), None)
    names = (
        [] if header is None else [str(name).strip() for name in table[header].dropna().unique()]
    )
    return [name for name in names if any(map(str.isalpha, name))]


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """The table, once its values are known to be possible. Tables are edited after reading."""
    needed = ["sample", "weight_g"] if is_fish_table(table) else ["sample"]
    require_columns(table, needed, "A table of adults", "read_adults")
    problems = [
        f"{column} {problem} at index {name_some(table.index[rows])}. {cure}"
        for rows, column, problem, cure in faults(table)
    ]
    if problems:
        raise DepmError("\n".join(problems))
    return table


def faults(table: pd.DataFrame) -> list[Fault]:
    """Every impossible value in a table of either kind."""
    found = _fish_faults(table) if is_fish_table(table) else _sample_faults(table)
    blank = table["sample"].isna().to_numpy()
    unnamed = (blank, "sample", "is blank", "Name the haul or net set in every row.")
    return [fault for fault in (unnamed, *found) if fault[0].any()]


def values(table: pd.DataFrame, column: str) -> Floats:
    """A column as floats, NaN where it is blank or absent."""
    if column not in table.columns:
        return np.full(len(table), np.nan)
    return pd.to_numeric(table[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def flags(table: pd.DataFrame, column: str, *, absent: bool) -> Flags:
    """Where a yes-or-no column says yes; `absent` throughout if there is no such column."""
    if column not in table.columns:
        return np.full(len(table), absent)
    return values(table, column) == 1


def is_sex(fish: pd.DataFrame, *sexes: str) -> Flags:
    """Where the fish is of one of these sexes."""
    return fish["sex"].isin(sexes).to_numpy(dtype=bool)


def examined_counts(samples: pd.DataFrame) -> Floats:
    """The number of ovaries read in each sample: all of its females, unless it says otherwise."""
    return values(samples, "females_examined" if "females_examined" in samples else "females")


def sample_numbers(table: pd.DataFrame) -> Indices:
    """Samples numbered from 0. The same name in two years is two samples."""
    keys = table[[name for name in ("year", "sample") if name in table.columns]].astype(str)
    return keys.groupby(list(keys.columns), dropna=False).ngroup().to_numpy(dtype=np.intp)


def _number_faults(table: pd.DataFrame, columns: Iterable[str], *, whole: bool) -> Iterator[Fault]:
    for column in (name for name in columns if name in table.columns):
        number = values(table, column)
        finite = np.isfinite(number)
        yield table[column].notna().to_numpy() & ~finite, column, "is not a number", _MEND
        if whole:
            wrong = finite & ((number < 0) | (number != np.floor(number)))
            yield wrong, column, "is not a whole number from 0 up", _MEND
        elif column == "gonad_weight_g":  # a spent gonad can round to 0 g
            yield number < 0, column, "is negative", _MEND
        else:
            yield number <= 0, column, "is zero or negative", _MEND


def _fish_faults(fish: pd.DataFrame) -> Iterator[Fault]:
    unknown = fish["sex"].notna().to_numpy() & ~is_sex(fish, "F", "M")
    yield unknown, "sex", "is not 'F' or 'M'", _MEND
    yield from _number_faults(fish, ("weight_g", "gonad_weight_g", "batch_fecundity"), whole=False)
    yield from _number_faults(fish, ("pof_day",), whole=True)
    for column in (name for name in FISH_FLAGS if name in fish.columns):
        wrong = fish[column].notna().to_numpy() & ~np.isin(values(fish, column), (0, 1))
        yield wrong, column, "is not True or False", _MEND
    heavy = values(fish, "gonad_weight_g") >= values(fish, "weight_g")
    yield heavy, "gonad_weight_g", "is as much as the whole fish weighs", "Check both weights."
    day = values(fish, "pof_day")
    yield day > _OLDEST_POF_DAYS, "pof_day", f"is over {_OLDEST_POF_DAYS}", "Give days, not hours."
    unread = ~np.isnan(day) & ~flags(fish, "examined", absent=True)
    yield unread, "examined", "is not true for a fish with a POF day", "Correct one of them."
    for column in ("pof_day", "batch_fecundity"):
        male = is_sex(fish, "M") & ~np.isnan(values(fish, column))
        yield male, column, "is given for a male", "Check the codes for sex, or leave it blank."


def _sample_faults(samples: pd.DataFrame) -> Iterator[Fault]:
    repeated = pd.Series(sample_numbers(samples)).duplicated(keep=False).to_numpy()
    yield repeated, "sample", "is repeated", "Give each sample one row and its own name."
    yield from _number_faults(samples, SAMPLE_COUNTS, whole=True)
    yield from _number_faults(samples, SAMPLE_MEANS, whole=False)
    examined = examined_counts(samples)
    yield examined > values(samples, "females"), "females_examined", "exceeds females", _MEND
    for column in POF_COUNTS:
        yield values(samples, column) > examined, column, "exceeds the females examined", _MEND
    for column in ("males", "females"):
        many = (values(samples, column) > 0) & (np.nansum(values(samples, column)) > MOST_FISH)
        yield many, column, f"adds up to over {MOST_FISH:,} fish", "Give the numbers sampled."
