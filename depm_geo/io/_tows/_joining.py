"""Joining a table of counts to the table of tows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from depm_geo._messages import give
from depm_geo._types import Flags
from depm_geo.errors import MissingDataWarning
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._sources._grid import Table
from depm_geo.io._tows._exchange import format_of
from depm_geo.io._tows._kinds import CRUISE, PERIOD, REPEAT, SURVEY, VESSEL, YEAR, headers_of
from depm_geo.io._tows._naming import is_strong, qualifiers, refuse_repeats
from depm_geo.io._tows._tow_fields import COUNT_FIELDS, SUBSAMPLING
from depm_geo.io._words._fields import Mapped, find_header, header_key

_COUNTING = {each.name for each in COUNT_FIELDS}


def share_columns(columns: Mapped, tows: Table, counts: Table) -> tuple[Mapped, Mapped]:
    """Give each of two tables the part of the user's mapping that concerns it."""

    def holds(table: Table, name: str) -> bool:
        return all(find_header(header, table.headers) for header in columns[name])

    own: Mapped = {}
    theirs: Mapped = {}
    for name, headers in columns.items():
        if name == "station" or name in SUBSAMPLING:
            in_counts = holds(counts, name)
            in_tows = holds(tows, name) or not in_counts
        else:
            in_counts, in_tows = name in _COUNTING, name not in _COUNTING
        own |= {name: headers} if in_tows else {}
        theirs |= {name: headers} if in_counts else {}
    return own, theirs


def join(tows: Reader, counts: Reader, surveys: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The tows' names, and the tow of each row of the counts: −1 for none of those chosen."""
    ours, theirs = _key_columns(tows, counts, surveys)
    names, keys = tows.table.joined(ours), counts.table.joined(theirs)
    tows.read_as["station"], counts.read_as["station"] = " and ".join(ours), " and ".join(theirs)
    for reader, texts in ((tows, names), (counts, keys)):
        reader.refuse(texts == "", "station", "no station", "Name it in every row.")
    what = "the same station more than once, so its counts could be either tow's"
    refuse_repeats(tows, names, "station", what, one_place=False, renaming=False)
    places = {name: place for place, name in enumerate(names)}
    others = set(tows.whole.joined(ours)) - set(names)
    # A spreadsheet may have dropped the zeros of 007, or made it 7.0, in one of the two tables.
    loose = pd.Series(range(len(names)), index=[_loose(name) for name in names])
    near = loose[~loose.index.duplicated(keep=False)].to_dict()
    found = np.array(
        [places.get(key, -1 if key in others else near.get(_loose(key), -1)) for key in keys],
        dtype=int,
    )
    elsewhere = {"", *map(_loose, others)}
    orphan = (found < 0) & np.array([_loose(key) not in elsewhere for key in keys], dtype=bool)
    if orphan.any() and orphan.all():
        counts.problems.add(
            "No station is in both tables. Check their names.",
            give("To say which column joins them", columns={"station": ...}),
        )
    elif format_of(counts.table):
        what = "no such haul, so left out"
        counts.note(orphan, "station", what, "Check that the two tables were exported together.")
    else:
        cure = "Correct the name, or add the tow."
        counts.refuse(orphan, "station", "no such station among the tows", cure)
    spellings = pd.Series(keys).groupby(found).transform("nunique").to_numpy()
    cure = "Spell it one way."
    counts.refuse((spellings > 1) & (found >= 0), "station", "one station under two names", cure)
    return names, found


def note_uncounted(reader: Reader, rows: Flags, *, doubtful: bool) -> None:
    """Say which tows the counts leave out. It is `doubtful` if no tow in them is empty."""
    lead = "If they held no eggs"
    zero = give(lead, blank_counts="zero", otherwise=f"{lead}, add a row with 0 for each.")
    if doubtful and (rows.sum() >= 5 or rows.all()):
        what = "not among the counts, which list no empty tow"
        missing = give("If they were not counted", blank_counts="missing")
        reader.refuse(rows, "station", what, zero, missing)
    else:
        what = "not among the counts, so kept as not counted"
        reader.note(rows, "station", what, zero, kind=MissingDataWarning)


def _key_columns(
    tows: Reader, counts: Reader, surveys: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The station in each table, and whatever else both have that its name needs to be unique."""
    pairs = [
        (ours, theirs)
        for ours, first in _candidates(tows).items()
        for theirs, best in _candidates(counts).items()
        if (first and best) or _key(ours) == _key(theirs) != "id"
    ]
    if not pairs:
        shared = [h for h in tows.unclaimed() if find_header(h, counts.table.headers)]
        unique = (h for h in shared if len(set(tows.texts(h))) == len(tows))
        tows.problems.add(
            "The two tables are joined by station, so each must name it.",
            give(
                "To say which column does",
                columns={"station": next(unique, ...)},
                otherwise="Call that column 'station' in both.",
            ),
        )
        tows.problems.raise_any()

    def merit(pair: tuple[tuple[str, ...], tuple[str, ...]]) -> tuple[bool, ...]:
        names = set(tows.table.joined(pair[0])) - {""}
        if format_of(counts.table):
            return len(names) == len(tows), not names.isdisjoint(counts.table.joined(pair[1]))
        strong = is_strong(pair[0][0]) and is_strong(pair[1][0])
        return len(names) == len(tows), strong, _key(pair[0]) == _key(pair[1])

    best = max(pairs, key=merit)
    tows.choose("station", *best[0])
    counts.choose("station", *best[1])
    ours, theirs = map(list, best)
    labels = [*surveys, *headers_of(tows, SURVEY, PERIOD, YEAR, CRUISE)]
    wider = qualifiers(tows, labels)
    for header in dict.fromkeys([*wider, *headers_of(tows, REPEAT, VESSEL)]):
        partner = find_header(header, counts.table.headers)
        # The counts of other surveys are kept out by their labels, and need no longer name.
        names = set(tows.table.joined(ours))
        if partner is None or header in ours or len(names) == len(tows):
            continue
        if len(set(tows.table.joined([header, *ours]))) > len(names):
            place = len(ours) - len(best[0]) if header in wider else len(ours)
            ours.insert(place, header)
            theirs.insert(place, partner)
    return ours, theirs


def _candidates(reader: Reader) -> dict[tuple[str, ...], bool]:
    """Each way to name the rows, and whether it is the table's own first choice."""
    given = reader.chosen.get("station")
    if "station" in reader.explicit:
        return {given: True} if given else {}
    if format_of(reader.table):
        # An archive links its tables by 'id', but a lone table's 'id' may be its own.
        links = [h for h in reader.table.headers if header_key(h) in {"id", "coreid"}]
        return dict.fromkeys([*([given] if given else []), *((h,) for h in links)], True)
    first = reader.rivals.get("station") or given or ()
    return {(header,): header in first for header in reader.lookalikes(["station"])}


def _key(headers: tuple[str, ...]) -> str:
    return "-".join(map(header_key, headers))


def _loose(name: str) -> str:
    return re.sub(r"(?<![^-])0+(?=\d)", "", re.sub(r"\.0(?![^-])", "", name.casefold()))
