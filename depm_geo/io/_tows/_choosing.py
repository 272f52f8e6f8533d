"""Choosing rows: the tows of one survey, and among their records the eggs of one species."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._messages import give
from depm_geo._survey import name_some
from depm_geo._types import Flags
from depm_geo.errors import AssumptionWarning, DepmError
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import CHOOSE_AGAIN, narrow
from depm_geo.io._tows._kinds import LIFE_STAGE, SIZE, TAXON, headers_of
from depm_geo.io._tows._tow_fields import NOT_EGG, classify_stage
from depm_geo.io._words._fields import find_header, header_key, no_such_header
from depm_geo.io._words._problems import quoted
from depm_geo.io._words._values import cell_text

Conditions = Mapping[str, list[Any]]

_LARGEST_EGG_MM = 5


def header_for(reader: Reader, column: str) -> str | None:
    """The column that a key of `where` means: by its header, by our name, or as 'species'."""
    ours = [*reader.chosen.get(column, ())]
    ours += headers_of(reader, TAXON) if header_key(column) == "species" else []
    return find_header(column, reader.table.headers) or next(iter(ours), None)


def keep_chosen(
    readers: list[Reader], where: Conditions, times: Callable[[], pd.Series]
) -> Conditions:
    """Keep the chosen tows. The conditions that choose among a tow's records are returned."""
    tows, records = readers[0], {}
    for column, values in where.items():
        holders = [(each, header) for each in readers if (header := header_for(each, column))]
        if not holders and column.lower() in {"year", "month"}:
            _keep_dates(tows, column.lower(), values, times())
        elif not holders:
            headers = [header for each in readers for header in each.table.headers]
            raise DepmError(f"{tows.table.name}: {no_such_header(column, headers)}", CHOOSE_AGAIN)
        for each, header in holders:
            of_record = header in (*headers_of(each, TAXON, SIZE), *_stage_headers(each))
            if each is readers[-1] and (of_record or holders[0][0] is not tows):
                records[header] = values
                continue
            if each is tows and all(map(cell_text, values)):
                advice = "Fill it in if they belong to the survey."
                each.note(each.texts(header) == "", header, "blank, so left out", advice)
            try:
                each.keep(_matching(each, np.ones(len(each), bool), header, values))
            except DepmError:
                if each is tows:
                    raise
                each.keep(np.zeros(len(each), bool))  # these tows have no record at all
    return records


def chosen_records(reader: Reader, conditions: Conditions) -> Flags:
    """The rows that hold the eggs that were chosen, rather than other species or larvae."""
    keep = np.ones(len(reader), bool)
    for header, values in conditions.items():
        try:
            keep = _matching(reader, keep, header, values)
        except DepmError:
            # A species that the file knows may yet be absent from this survey.
            whole = reader.whole.texts(header)
            if len(whole) == len(reader):
                raise
            narrow(np.ones(len(whole), bool), whole, values, header, reader.table.name)
            keep[:] = False
    for header in _stage_headers(reader):
        keep = _eggs_only(reader, keep, header, chosen=header in conditions)
    return keep


def _stage_headers(reader: Reader) -> list[str]:
    return list(dict.fromkeys([*headers_of(reader, LIFE_STAGE), *reader.chosen.get("stage", ())]))


def _matching(reader: Reader, keep: Flags, header: str, values: list[Any]) -> Flags:
    if header in headers_of(reader, TAXON):
        # A scientific name may be followed by its author: Sardina pilchardus (Walbaum, 1792).
        names = "|".join(re.escape(cell_text(value)) for value in values if " " in str(value))
        cited = re.compile(rf"(?i:{names}) (\(|[A-Z]).*\d{{4}}\)?")
        values = [*values, *filter(cited.fullmatch, set(reader.texts(header)) if names else ())]
    return narrow(keep, reader.texts(header), values, header, reader.table.name)


def _keep_dates(reader: Reader, part: str, values: list[Any], times: pd.Series) -> None:
    undated = times.isna().to_numpy()
    if all(map(cell_text, values)):
        reader.note(undated, None, f"left out, as it has no {part}", "Fill in the date to keep it.")
    cells = np.array([cell_text(cell) for cell in getattr(times.dt, part)], dtype=object)
    reader.keep(narrow(np.ones(len(reader), bool), cells, values, part, reader.table.name))


def _eggs_only(reader: Reader, keep: Flags, header: str, *, chosen: bool) -> Flags:
    texts = reader.texts(header)
    in_words = header_key(header).startswith("life")  # where anything but an egg may be named
    kinds = {text: classify_stage(text) for text in set(reader.whole.texts(header))}
    others = {
        text for text, kind in kinds.items() if kind == NOT_EGG or (in_words and kind is None)
    }
    other = keep & pd.Series(texts).isin(others).to_numpy()
    blank = keep & pd.isna(reader.cells(header))
    if header_key(header) == "devstage":
        _note_long_eggs(reader, blank)
    if not other.any():
        return keep
    found = name_some(map(quoted, sorted(set(texts[other]))), 3)
    has_eggs = any(text not in others and (kinds[text] or not in_words) for text in kinds if text)
    has_eggs |= not in_words and bool(blank.any())
    has_eggs |= any(re.search("(?i)egg|huevo|ovo|uf", text) for text in kinds)
    if chosen or not has_eggs:
        if header in reader.chosen.get("stage", ()):
            reader.choose("stage")
        if not chosen:
            finding = f"{reader.prefix}Column {quoted(header)} names no eggs, but {found}."
            advice = "They were counted as eggs would be, which gives no egg production."
            reader.problems.note(finding, advice, kind=AssumptionWarning, grave=True)
        return keep
    if in_words and (eggs := sorted(set(texts[keep & ~other & ~blank]))):
        reader.refuse(
            blank,
            header,
            "blank, so they could be eggs or not",
            give("To leave them out", where={header: eggs}, otherwise="Fill it in."),
            give("To count them", where={header: [*eggs, *sorted(set(texts[blank]))]}),
        )
    finding = f"{reader.prefix}Records that are not of eggs were left out: {found} in {header!r}."
    reader.problems.note(finding, "Nothing need be done, unless some are eggs.")
    return keep & ~other


def _note_long_eggs(reader: Reader, unstaged: Flags) -> None:
    if header := find_header("Length", reader.table.headers):
        long = unstaged & (reader.plain_numbers(header) > _LARGEST_EGG_MM)
        what = f"over {_LARGEST_EGG_MM} mm with no stage, so perhaps larvae, but counted as eggs"
        reader.note(long, header, what, "If they are larvae, write L as their stage.")
