"""The surveys of one file, for uses that know a tow by its position and need no names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd

from depm_geo._findings import READING_TOWS, Check, arising, hold
from depm_geo._survey import positions
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._sources._source import Source
from depm_geo.io._tows._assembly import Assembly
from depm_geo.io._tows._kinds import TAXON, headers_of
from depm_geo.io._tows._mixed_surveys import may_be_several, survey_rows
from depm_geo.io._tows._opening import Options, Tables, load
from depm_geo.io._tows._read_survey import MOST_SPLITS, Part, attempt, parts_of, read_survey

_NO_NAMES = Check(
    "Station names",
    False,
    "Some stations' names repeat or are missing, so the tows are known by position alone.",
    "Check that no row was entered twice, and that this is one survey.",
    where=READING_TOWS,
)


def surveys_by_position(
    source: Source, by: str | Sequence[str] | None, **options: Any
) -> list[Part]:
    """As `each_survey`, but much quicker for a clean file, and with no need of stations' names."""
    given = Options(**options)
    with arising(READING_TOWS, read_survey) as of_file:
        tables = load(source, given)
        columns = [by] if isinstance(by, str) else list(by or ())
        choices = Assembly(source, given, tables).choices(columns) if columns else []
    # Names are needed to join a second table, and are kept if the user has chosen them.
    needs_names = tables[1] is not None or "station" in (given.columns or {})
    unnamed = replace(given, columns={**(given.columns or {}), "station": None})
    parts = []
    if not columns:
        whole = Assembly(source, given, tables)
        parts, choices = [attempt(whole, {})], whole.surveys
        taxa = headers_of(whole.reader, TAXON) if whole.reader else []
        if choices and not choices[0].keys().isdisjoint(taxa):  # species are not surveys
            raise DepmError(parts[0].error or "")
        if choices and not any(isinstance(v, list) for each in choices for v in each.values()):
            columns = list(choices[0])
    if choices:
        clean = _at_once(source, unnamed, tables, columns) if columns and not needs_names else {}
        splits = 0 if by else MOST_SPLITS - 1
        parts = [
            part
            for where in choices
            for part in clean.get(repr(where)) or parts_of(source, given, tables, where, splits)
        ]
    if not needs_names:
        parts = [_without_names(source, unnamed, tables, part) for part in parts]
    for part in parts:
        if part.survey is not None:
            hold(part.survey, of_file)
    return parts


def _at_once(
    source: Source, options: Options, tables: Tables, by: list[str]
) -> dict[str, list[Part]]:
    """By `where`, the surveys that one reading of the whole table leaves no doubt about.

    If that reading has anything to say there are none, so that each survey can say its own.
    """
    assembly = Assembly(source, options, tables)
    with collect_warnings() as said:
        try:
            labels = assembly.labels(by)
            tows = assembly.survey(many=by)
        except DepmError:
            return {}
    if said or len(tows) != len(labels):
        return {}
    (lon, lat), found = positions(tows), {}
    times = tows["time"] if "time" in tows else pd.Series(pd.NaT, tows.index)
    for where, rows in survey_rows(labels):
        if "" in where.values():
            return {}
        if not may_be_several(lon[rows], lat[rows], times.iloc[rows]):
            survey: gpd.GeoDataFrame = tows.iloc[rows].reset_index(drop=True)
            found[repr(where)] = [Part(where, survey, None, ())]
    return found


def _without_names(source: Source, unnamed: Options, tables: Tables, part: Part) -> Part:
    """Read a survey whose only fault is in the names of its stations."""
    if part.error is None:
        return part
    (again,) = parts_of(source, unnamed, tables, part.where, 0)
    if again.survey is None:
        return part
    hold(again.survey, [_NO_NAMES])
    return again
