"""Which rows are one tow, and what each tow is called."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depm_geo._messages import give
from depm_geo._types import Flags
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import label, plain_value
from depm_geo.io._tows._kinds import REPEAT, VESSEL, headers_of
from depm_geo.io._tows._tow_fields import STATION
from depm_geo.io._words._fields import header_key
from depm_geo.io._words._problems import quoted

ADD_ROWS = give(
    "If they are parts of one catch",
    add_rows=True,
    then=" to add them up",
    otherwise="If they are parts of one catch, add them up in the file.",
)


def group_numbers(*columns: object) -> np.ndarray:
    """A number from 0 for each combination of values, in the order that they first appear."""
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()


def is_strong(header: str) -> bool:
    """Whether a header is sure to name the tows. 'Haul' often starts again on each vessel."""
    return STATION.keys.get(header_key(header)) != 1


def row_names(reader: Reader) -> np.ndarray:
    """The spreadsheet's row numbers, so that a later warning about a station leads to its row."""
    frame = reader.table.kind == "frame"
    rows = np.arange(len(reader)) + 1 if frame else reader.table.rows
    return np.array([str(row) for row in rows], dtype=object)


def clashing(names: np.ndarray, tows: np.ndarray) -> Flags:
    """Where a name is given to more than one of the `tows`."""
    return (pd.Series(tows).groupby(names).transform("nunique") > 1).to_numpy() & (names != "")


def name_rows(
    reader: Reader, tows: np.ndarray, surveys: Sequence[str], *, named: bool
) -> np.ndarray | None:
    """Each row's station, or None if the table names none. `tows` numbers the distinct tows.

    A name that recurs gains its survey, its transect or its tow, if those tell the tows apart.
    With `named`, every row must have a name.
    """
    guessed = reader.rivals.get("station") or reader.chosen.get("station", ())
    tries = [(header,) for header in guessed] if "station" not in reader.explicit else [guessed]
    # Names change no result, so take the first column that serves as it is.
    tries.sort(key=lambda each: not _serves(reader.table.joined(each), tows))
    reader.choose("station")
    if not guessed:
        return None
    headers = tries[0]
    names, parts = _qualified(reader, headers, tows, surveys)
    weak = "station" not in reader.explicit and not is_strong(headers[0])
    if weak and not _serves(names if named else reader.table.joined(headers), tows):
        return None
    reader.choose("station", *headers)
    reader.read_as["station"] = " and ".join(parts)
    unnamed = reader.table.joined(headers) == ""
    if named:
        reader.refuse(unnamed, "station", "no station", "Name it in every row.")
    else:
        reader.note(unnamed, "station", "no name, so named by row", "Fill it in if you wish.")
    names[unnamed] = [f"row {row}" for row in row_names(reader)[unnamed]]
    return names


def qualifiers(reader: Reader, surveys: Sequence[str]) -> list[str]:
    """The columns within which a station's name may be unique, widest first."""
    transects = reader.chosen.get("transect") or reader.rivals.get("transect", ())
    return list(dict.fromkeys([*surveys, *transects[:1]]))


def _serves(names: np.ndarray, tows: np.ndarray) -> bool:
    return "" not in names and not clashing(names, tows).any()


def _qualified(
    reader: Reader, headers: Sequence[str], tows: np.ndarray, surveys: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    plain = names = reader.table.joined(headers)
    if not clashing(names, tows).any():
        return names, list(headers)
    before: list[str] = []
    for header in qualifiers(reader, surveys):
        longer = reader.table.joined([*before, header, *headers])
        if clashing(names, tows).any() and len(set(longer)) > len(set(names)):
            names, before = longer, [*before, header]
    after = []
    for header in (each for each in headers_of(reader, REPEAT, VESSEL) if each not in headers):
        longer = names + "-" + reader.texts(header)
        splits = pd.Series(longer).groupby(names).transform("nunique").to_numpy() > 1
        if (rows := clashing(names, tows) & splits).any():
            names = np.where(rows, longer, names)
            after.append(header)
    # Where some still recur, the user must look at them under the names that the file gives.
    if clashing(names, tows).any() and not before:
        return plain, list(headers)
    return names, [*before, *headers, *after]


def refuse_repeats(
    reader: Reader, keys: np.ndarray, column: str, what: str, *, one_place: bool, renaming: bool
) -> None:
    """Record a fault for rows with the same key, and say which column tells them apart.

    Rows at `one_place` could be parts of one catch. With `renaming` they could be different tows.
    """
    rows = pd.Series(keys).duplicated(keep=False).to_numpy()
    if not rows.any():
        return
    cures = []
    telling = _telling_column(reader, keys, rows)
    station = list(reader.chosen.get("station", ()))
    if telling:
        first = min(reader.texts(telling)[rows], key=lambda text: (text == "", label(text)))
        cures.append(f"Column {quoted(telling)} tells them apart.")
        if one_place:
            cures.append(give("To keep one kind", where={telling: plain_value(first)}))
    else:
        cures.append("Look for a row that was entered twice, or a mistyped name.")
    if one_place:
        cures.append(ADD_ROWS)
    if renaming and station:
        lead, parts = "If they are different tows", [*station, telling] if telling else None
        rename = f"{lead}, give each its own name."
        cures.append(give(lead, columns={"station": parts}, otherwise=rename))
    reader.refuse(rows, column, what, *cures)


def _telling_column(reader: Reader, keys: np.ndarray, rows: Flags) -> str | None:
    """The column with the fewest values that gives each of these rows its own key."""
    times = reader.chosen_for("date", "time")
    found = {}
    for header in [*reader.unclaimed(), *times]:
        texts = reader.texts(header)
        if len(set(zip(keys[rows], texts[rows], strict=True))) == rows.sum():
            found[header] = len(set(texts))
    return min(found, key=found.__getitem__, default=None)


def one_row_a_tow(reader: Reader, frame: pd.DataFrame, tows: np.ndarray, ours: int) -> pd.DataFrame:
    """Collapse a table with several rows to a tow. Its first `ours` columns must agree in each."""
    groups = frame.set_axis(range(frame.shape[1]), axis=1).groupby(tows)
    varies = groups.transform("nunique") > 1
    cure = "Make them agree. If they are different tows, give each its own station name."
    for place, name in enumerate(frame.columns[:ours]):
        rows = varies[place].to_numpy()
        reader.refuse(rows, name, f"{name} differs between the rows of one station", cure)
    kept = [place for place in varies if place < ours or not varies[place].any()]
    return groups[kept].first().set_axis(frame.columns[kept], axis=1).reset_index(drop=True)
