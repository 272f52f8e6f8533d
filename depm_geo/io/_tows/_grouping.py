"""Tables with several rows to a tow: by stage, by size or by species."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from depm_geo._messages import give
from depm_geo._types import Flags
from depm_geo.errors import MissingDataWarning
from depm_geo.io._parsing._position_fields import POSITION_FIELDS
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._times import TIME_FIELDS
from depm_geo.io._tows._count_columns import is_long
from depm_geo.io._tows._counts import stage_keys
from depm_geo.io._tows._exchange import format_of
from depm_geo.io._tows._kinds import SIZE, headers_of
from depm_geo.io._tows._naming import (
    clashing,
    group_numbers,
    is_strong,
    name_rows,
    qualifiers,
    refuse_repeats,
    row_names,
)
from depm_geo.io._tows._tow_fields import COUNT_NEEDS

_TWICE = {
    False: ("station", "the same station more than once"),
    True: ("stage", "a station has this stage more than once"),
}
_WHERE_AND_WHEN = [each.name for each in (*POSITION_FIELDS, *TIME_FIELDS)]


def adds_rows(reader: Reader, *, asked: bool) -> bool:
    """Whether a tow's rows are parts of its catch: as the user, the format or their sizes say."""
    if asked or format_of(reader.table):
        return True
    sizes = _texts_of(reader, headers_of(reader, SIZE))
    known = _texts_of(reader, _headers(reader, "station", "stage", "volume_m3", *_WHERE_AND_WHEN))
    if not sizes or not known or not len(reader):
        return False
    tows = group_numbers(*known).max() + 1
    return bool(tows < len(reader) and group_numbers(*known, *sizes).max() + 1 == len(reader))


def unrecorded_tows(reader: Reader, recorded: Flags, blank_counts: str | None) -> Flags:
    """The rows of the tows that hold only other species, if those tows are to count as empty."""
    known = _texts_of(reader, _headers(reader, "station", *_WHERE_AND_WHEN, weak=False))
    if reader.table.geometry is not None:
        known.append(shapely.to_wkb(reader.table.geometry.to_numpy()))
    tows = group_numbers(*known) if known else np.arange(len(reader))
    absent = ~np.isin(tows, tows[recorded])
    rows = absent & ~pd.Series(tows).duplicated().to_numpy()
    if blank_counts is not None:
        return rows & (blank_counts == "zero")
    counts = [reader.plain_numbers(h)[recorded] for h in _headers(reader, *COUNT_NEEDS)]
    what = "these tows have no record of the chosen eggs"
    lead = "If they held none"
    zero = give(lead, blank_counts="zero", otherwise=f"{lead}, add a row with 0 for each.")
    if counts and not (np.array(counts) == 0).any():
        missing = give("If they were not searched for them", blank_counts="missing")
        reader.refuse(absent, None, f"{what}, in a file that lists no empty tow", zero, missing)
        return rows
    reader.note(absent, None, f"{what}, and were left out", zero, kind=MissingDataWarning)
    return np.zeros(len(reader), bool)


def one_of_each(
    reader: Reader, frame: pd.DataFrame, *, adding: bool, joined: bool
) -> tuple[Flags, bool]:
    """A row for each tow, before their names are settled; and whether most names recur."""
    headers = _headers(reader, "station")[:1]
    long = is_long(reader) and not joined
    rows = np.ones(len(reader), bool)
    if adding:
        keys = group_numbers(*(frame[name] for name in frame), *_texts_of(reader, headers))
        rows = ~pd.Series(keys).duplicated().to_numpy()
    elif long:
        stages = pd.Series(stage_keys(reader))
        rows = (stages == stages.mode()[0]).to_numpy()
    volumes = _headers(reader, "volume_m3")
    if headers and not adding and (volumes or "time" in frame):
        # Rows alike in all of these are one tow, and not the same station on another survey.
        texts = _texts_of(reader, [*reader.chosen.get("station", headers), *volumes])
        keys = group_numbers(rows, *(frame[name] for name in frame), *texts)
        rows = rows & ~pd.Series(keys).duplicated().to_numpy()
    strong = [h for h in reader.chosen.get("station", headers) if is_strong(h) or joined]
    if not strong:
        return rows, long and not adding
    names = reader.table.joined([*qualifiers(reader, []), *strong])[rows]
    return rows, bool(pd.Series(names).duplicated(keep=False).mean() > 0.4)


def group_rows(
    reader: Reader,
    frame: pd.DataFrame,
    surveys: Sequence[str],
    recorded: Flags | None,
    *,
    adding: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The tows' names, and the tow of each row, in a table that holds its own counts."""
    long = is_long(reader)
    stages = stage_keys(reader) if long else np.full(len(reader), "", dtype=object)
    weak = _texts_of(reader, _headers(reader, "station")[:1])
    measures = _texts_of(reader, _headers(reader, "depth_m", "volume_m3"))
    places = group_numbers(*(frame[name] for name in frame))
    distinct = np.arange(len(reader))
    if long or adding:
        # A stage that comes again at one place and time is in another net.
        again = pd.Series(stages).groupby([places, stages, *weak]).cumcount() * (not adding)
        distinct = group_numbers(places, again, *(measures if adding else ()))
    names = name_rows(reader, distinct, surveys, named=long or adding)
    if names is not None:
        tows = group_numbers(names) if long or adding else distinct
    else:
        # Without names, the rows of one tow are those that agree in all else that we read.
        tows = group_numbers(distinct if adding else places, *weak) if long or adding else distinct
    if not adding:
        if names is not None or long:
            keys = group_numbers(tows if names is None else names, stages)
        else:
            keys = group_numbers(places, *weak, *measures) if weak and measures else distinct
        if recorded is not None:
            keys = np.where(recorded, keys, -1 - np.arange(len(keys)))
        one_place = not clashing(keys, places).any()
        refuse_repeats(reader, keys, *_TWICE[long], one_place=one_place, renaming=True)
    names = row_names(reader) if names is None else names
    return names[np.unique(tows, return_index=True)[1]], tows


def check_count_rows(counts: Reader, places: np.ndarray, *, adding: bool) -> None:
    """Record a fault for a tow that a second table counts twice."""
    if adding or not len(counts):
        return
    long = is_long(counts)
    keys = group_numbers(places, stage_keys(counts)) if long else places
    keys = np.where(places >= 0, keys, -1 - np.arange(len(keys)))
    refuse_repeats(counts, keys, *_TWICE[long], one_place=True, renaming=False)


def _headers(reader: Reader, *names: str, weak: bool = True) -> list[str]:
    found = [h for name in names for h in reader.chosen.get(name) or reader.rivals.get(name, ())]
    formal = format_of(reader.table) or "station" in reader.explicit
    return [header for header in found if weak or formal or is_strong(header)]


def _texts_of(reader: Reader, headers: Sequence[str]) -> list[np.ndarray]:
    return [reader.texts(header) for header in headers]
