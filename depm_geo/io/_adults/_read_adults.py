"""Reading adult fish, one to a row or summarised by sample."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._findings import arising, held, hold
from depm_geo._messages import Message, as_in, give
from depm_geo._survey import name_some
from depm_geo._types import Flags, Floats
from depm_geo.adults._tables import (
    FISH_FLAGS,
    FISH_NUMBERS,
    SAMPLE_COUNTS,
    SAMPLE_MEANS,
    faults,
    values,
)
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._adults._adult_fields import FIELDS
from depm_geo.io._adults._codes import Meanings, checked_codes, read_flag, read_pofs, read_sexes
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._reader import Reader, open_table
from depm_geo.io._parsing._where import Where, label
from depm_geo.io._sources._source import Source, source_name
from depm_geo.io._sources._table import list_sheets
from depm_geo.io._words._fields import Columns
from depm_geo.io._words._problems import one_of, quoted
from depm_geo.io._words._values import cell_text

_NEEDS = ({"sex", "females"},)

_MEANT_FOR_SAMPLES = (*SAMPLE_COUNTS, *SAMPLE_MEANS)
_MOST_CODES = 40


def read_adults(
    source: Source,
    *,
    columns: Columns | None = None,
    codes: Mapping[str, Any] | None = None,
    constants: Mapping[str, float] | None = None,
    drop_impossible: bool = False,
    where: Where | None = None,
    sheet: str | int | None = None,
    missing: Any = (),
    units: Mapping[str, str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of adults for `adult_parameters`, and list all of its faults at once.

    Parameters
    ----------
    source
        A DataFrame, or a file of any kind that `read_survey` takes.
    columns
        Our names to yours, where the usual names do not find them. `sample` may be a list of
        columns, and None leaves a column unread.
    codes
        What your codes mean: ``{"sex": {"F": 2, "M": 1, "unknown": 3}}``; ``{"pof_day": {"none":
        -9}}`` for an ovary that was read and had no POFs; and for `mature`, `hydrated`, `examined`
        and `random`, the codes that mean yes, as in ``{"mature": [2, 3, 4]}``.
    constants
        A value for every fish: ``{"subsample_g": 0.1}``, the weight of the piece of ovary in which
        the oocytes were counted.
    drop_impossible
        Leave out rows that cannot be right, such as a gonad heavier than its fish, and name them
        in a warning. By default they are refused.
    where
        Chooses rows, as in ``{"Year": 2022}``.
    sheet
        The sheet, layer or zipped file, by name or counted from 0.
    missing
        Codes that mean a missing value, such as ``[-999]``.
    units
        Units that the headers do not give: ``{"weight_g": "kg"}``.
    decimal
        The decimal mark, for numbers such as 1,234.
    encoding
        The text encoding, if it is detected wrongly.

    Returns
    -------
    pandas.DataFrame
        A row per fish: sample, sex, weight_g, and any of gonad_weight_g, mature, random,
        hydrated, examined, pof_day and batch_fecundity. Or a row per sample: sample, females, and
        any of males, mean_male_weight_g, mean_female_weight_g, females_examined, pof_day0,
        pof_day1, pof_day2, pof_day1_and_2 and mean_batch_fecundity. Other columns are kept.

    See Also
    --------
    adult_parameters : The sex ratio, spawning fraction and fecundity of such a table.
    read_survey : Reads the tows.

    Examples
    --------
    >>> sheet = pd.DataFrame({"Haul": [1, 1], "Sex": [2, 1], "Weight (kg)": [0.5, 0.25]})
    >>> read_adults(sheet, codes={"sex": {"F": 2, "M": 1}})
      sample sex  weight_g
    0      1   F     500.0
    1      1   M     250.0
    """
    with arising("Reading the adults", read_adults) as findings:
        meanings = checked_codes(codes)
        reader = open_table(
            source,
            FIELDS,
            columns=columns,
            sheet=sheet,
            where=where,
            encoding=encoding,
            style=Style(decimal, missing, units),
            needs=_NEEDS,
        )
        for name in units or ():
            check_choice("A key of units", name, [each.name for each in FIELDS if each.units])
        reader.add_constants(constants, ["subsample_g"])
        table = _table(reader, meanings, drop_impossible=drop_impossible)
    hold(table, [*(held(source) if isinstance(source, pd.DataFrame) else ()), *findings])
    return table


def _table(reader: Reader, meanings: Meanings, *, drop_impossible: bool) -> pd.DataFrame:
    single = _has_single_fish(reader)
    ours = {"sample": _sample_names(reader, single=single), **_context(reader)}
    ours |= _fish(reader, meanings) if single else _summaries(reader)
    table = pd.DataFrame(ours)
    possible = _possible_rows(reader, table, drop=drop_impossible)
    taken = reader.chosen_for(*reader.read_as)
    others = pd.DataFrame(reader.others(taken)).reset_index(drop=True)
    # A column that was not read must not pass for one of ours.
    reserved = {"sex", "females", "simulated", *FISH_FLAGS, *FISH_NUMBERS, *_MEANT_FOR_SAMPLES}
    others = others.rename(columns={name: f"{name}_unread" for name in {*reserved, "year", *ours}})
    return reader.finish(pd.concat([table, others], axis=1)[possible].reset_index(drop=True))


def _possible_rows(reader: Reader, table: pd.DataFrame, *, drop: bool) -> Flags:
    possible = np.ones(len(table), bool)
    for rows, column, problem, cure in faults(table):
        possible &= ~rows
        if drop:
            reader.note(rows, column, f"left out, because {column} {problem}", cure)
        else:
            leave = give("To leave such rows out", drop_impossible=True)
            reader.refuse(rows, column, f"{column} {problem}", cure, leave)
    if drop and not possible.any():
        reader.problems.add("Every row has an impossible value. Check the columns and the units.")
    swollen = possible & (values(table, "gonad_weight_g") > values(table, "weight_g") / 2)
    advice = f"Check the weights in sample {name_some(table['sample'][swollen].unique())}."
    reader.note(swollen, "gonad_weight_g", "over half of the fish's weight", advice)
    return possible


def _has_single_fish(reader: Reader) -> bool:
    kinds = {name for name in ("sex", "females") if reader.has(name)}
    kinds = kinds & reader.explicit or kinds
    if not kinds:
        reader.require("sex")
        reader.problems.add(
            "If each row is a sample rather than a fish, it needs a count of females instead.",
            give("To name that column", columns={"females": ...}, otherwise="Call it 'females'."),
        )
    elif len(kinds) == 2:
        reader.problems.add(
            "There are columns both for sex (a row per fish) and for a count of females (a row "
            "per sample).",
            one_of(
                "To leave one unread", "columns", [{"females": None}, {"sex": None}], "Delete one."
            ),
        )
    if len(kinds) != 1:
        reader.problems.raise_any()
    return "sex" in kinds


def _sample_names(reader: Reader, *, single: bool) -> pd.Series:
    if single:
        reader.require("sample")
    if not reader.has("sample") or not reader.headers("sample"):
        return pd.Series(np.arange(1, len(reader) + 1)).astype(str)
    names = pd.Series(reader.text("sample")).astype(str)
    if single and len(names) > 2 and names.is_unique:
        reader.problems.note(
            f"Every fish has its own sample in {quoted(reader.read_as['sample'])}.",
            give(
                "To name the column of hauls",
                columns={"sample": ...},
                otherwise="Call the column of hauls 'sample'.",
            ),
        )
    return names.mask(names == "")


def _context(reader: Reader) -> dict[str, Any]:
    """The year and the mark of simulation; and a check that the rows are of one stock."""
    found: dict[str, Any] = {}
    names = sorted(set(reader.text("species")) - {""})
    species = sorted({label(name): name for name in names}.values())
    reader.read_as.pop("species", None)
    if len(species) > 1:
        reader.problems.add(
            f"There are several species: {name_some(map(quoted, species))}.",
            as_in("Choose one", where={"species": species[0]}, otherwise="Keep one in the file."),
        )
    if reader.has("year"):
        years = pd.Series(reader.text("year")).astype(str)
        found["year"] = years.astype(int) if years.str.fullmatch("[0-9]{4}").all() else years
        if len(distinct := sorted(set(years) - {""})) > 1:
            alone = "To use one, delete the rows of the others."
            advice = give("To use one", where={"year": distinct[-1]}, otherwise=alone)
            finding = f"The years {name_some(distinct)} will be pooled."
            reader.problems.note(finding, advice)
    if reader.has("simulated"):
        found["simulated"] = reader.flags("simulated")
    return found


def _summaries(reader: Reader) -> dict[str, Floats]:
    found = {name: reader.numbers(name) for name in _MEANT_FOR_SAMPLES if reader.has(name)}
    if reader.has("batch_fecundity") and "mean_batch_fecundity" not in found:
        found["mean_batch_fecundity"] = reader.numbers("batch_fecundity")
    for name in found.keys() & {"mean_batch_fecundity"}:  # of a sample with no batch to count
        found[name] = np.where(found[name] == 0, np.nan, found[name])
    if reader.has("examined") and "females_examined" not in found:
        found["females_examined"] = reader.numbers("examined")
    if reader.has("hydrated") and ("hydrated" in reader.explicit or "pof_day0" not in found):
        found["pof_day0"] = found.get("pof_day0", 0) + reader.numbers("hydrated")
    elif reader.has("hydrated"):
        header = next(iter(reader.headers("hydrated")), "hydrated")
        reader.problems.add(
            f"The hydrated females in {quoted(header)} may or may not be in pof_day0 already.",
            give(
                "To add them",
                columns={"hydrated": header},
                otherwise="Count them in pof_day0, and delete their own column.",
            ),
            give("If they are in it", columns={"hydrated": None}),
        )
    if not found.keys() & {"pof_day1", "pof_day1_and_2"}:
        _note_unread(reader, "pof_day1_and_2", reader.suggestions("pof_day"))
    return found


def _fish(reader: Reader, meanings: Meanings) -> dict[str, Any]:
    for name in ("weight_g", *meanings):
        reader.require(name)
    weight = reader.numbers("weight_g")
    fish: dict[str, Any] = {"sex": read_sexes(reader, meanings.get("sex")), "weight_g": weight}
    if reader.has("gonad_weight_g"):
        fish["gonad_weight_g"] = reader.numbers("gonad_weight_g")
    elif reader.has("gonad_free_weight_g"):
        fish["gonad_weight_g"] = weight - reader.numbers("gonad_free_weight_g")
    for name in filter(reader.has, FISH_FLAGS):
        fish[name] = read_flag(reader, name, meanings.get(name, {}).get("yes"))
    if reader.has("pof_day"):
        fish |= read_pofs(reader, fish, meanings.get("pof_day", {}).get("none"))
    if reader.has("batch_fecundity"):
        fish["batch_fecundity"] = _counted(reader, "batch_fecundity", fish)
    elif reader.has("oocytes"):
        fish["batch_fecundity"] = _gravimetric(reader, fish)
    for name in ("mature", "hydrated", "random", "pof_day"):
        if name not in fish:
            _note_unread(reader, name, reader.suggestions(name))
    return fish


def _counted(reader: Reader, name: str, fish: Mapping[str, Any]) -> Floats:
    """A female with no oocytes has no batch to measure, but still belongs to her sample."""
    counts = reader.numbers(name)
    what = "no oocytes, so no batch; these females still count for sex ratio and spawning fraction"
    empty = (counts == 0) & fish["sex"].isin(["F"]).to_numpy()
    reader.note(empty, name, what, "Nothing need be done, unless a count was lost.")
    return np.where(counts == 0, np.nan, counts)


def _gravimetric(reader: Reader, fish: Mapping[str, Any]) -> Floats:
    """The oocytes in a weighed piece of ovary, raised to the whole."""
    if not reader.has("subsample_g"):
        reader.problems.add(
            "Counts of oocytes need the weight of the piece of ovary.",
            give(
                "To name its column",
                columns={"subsample_g": next(iter(reader.suggestions("subsample_g")), ...)},
                otherwise="Add a column 'subsample_g'.",
            ),
            give("For one weight in grams for all", constants={"subsample_g": ...}),
        )
    if "gonad_weight_g" not in fish:
        reader.require("gonad_weight_g")
    oocytes, piece = _counted(reader, "oocytes", fish), reader.numbers("subsample_g")
    gonad, has_count = fish.get("gonad_weight_g", np.nan), ~np.isnan(oocytes)
    wrong = has_count & ((piece <= 0) | (piece > gonad))
    reader.refuse(wrong, "subsample_g", "not between 0 and the gonad weight", "Give both in grams.")
    batch = oocytes * gonad / np.where(piece > 0, piece, np.nan)
    lost = has_count & np.isnan(batch) & ~wrong
    reader.note(lost, "oocytes", "no gonad or subsample weight, so no batch", "Fill them in.")
    return batch


def _note_unread(reader: Reader, name: str, headers: list[str]) -> None:
    if headers and name not in reader.explicit:
        reader.problems.note(
            f"Column {quoted(headers[0])} was not read, though it might be {name}.",
            give("If it is", columns={name: headers[0]}, otherwise=f"If it is, call it {name!r}."),
            give("If not", columns={name: None}),
        )


@dataclass(frozen=True, eq=False)
class AdultsInspection:
    """What `read_adults` gives or raises, with the columns and the codes that it found."""

    name: str
    table: pd.DataFrame | None
    error: Message | None
    warnings: tuple[Message, ...]
    sheets: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def choices(self) -> dict[str, str]:
        """Every name that ``columns=`` takes, with its meaning."""
        return {each.name: each.label for each in FIELDS}


def inspect_adults(source: Source, **options: Any) -> AdultsInspection:
    """Try `read_adults` with these options, and report on the file whether or not it reads."""
    table, error = None, None
    with collect_warnings() as caught:
        try:
            table = read_adults(source, **options)
        except DepmError as fault:
            error = fault.message
    found: dict[str, Any] = {}
    opening = {key: options.get(key) for key in ("columns", "sheet", "where", "encoding")}
    with collect_warnings(), suppress(DepmError):
        found["sheets"] = list_sheets(source)
        reader = open_table(source, FIELDS, needs=_NEEDS, **opening)
        found["headers"] = tuple(reader.table.headers)
        found["columns"] = {
            name: group[0] if len(group) == 1 else list(group)
            for name, group in reader.chosen.items()
        }
        found["codes"] = {
            name: tuple(sorted(set(map(cell_text, reader.table.cells[header]))))[:_MOST_CODES]
            for name in ("sex", "pof_day", *FISH_FLAGS)
            for header in reader.chosen.get(name, ())[:1]
        }
    warnings = tuple(each.message for each in caught)
    return AdultsInspection(source_name(source), table, error, warnings, **found)
