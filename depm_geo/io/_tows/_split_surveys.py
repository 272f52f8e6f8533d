"""Reading a file of many surveys, each one apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd

from depm_geo._findings import READING_TOWS, arising, hold
from depm_geo._messages import Message
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.io._parsing._where import check_where
from depm_geo.io._sources._source import Source
from depm_geo.io._tows._assembly import Assembly
from depm_geo.io._tows._opening import Options, Tables, load
from depm_geo.io._tows._read_survey import assembled, read_survey

_MOST_SPLITS = 4


@dataclass(frozen=True, eq=False)
class Part:
    """One survey of a file: the `where` that chooses it, and the survey or why there is none."""

    where: dict[str, Any]
    survey: gpd.GeoDataFrame | None
    error: Message | None
    warnings: tuple[DepmWarning, ...]


def each_survey(
    source: Source, by: str | Sequence[str] | None = None, **options: Any
) -> list[Part]:
    """The surveys that the columns `by` tell apart, or else those that `read_survey` would list.

    `options` are those of `read_survey`. A survey that cannot be read does not stop the rest.
    """
    given = Options(**options)
    choices: list[dict[str, Any]] = [{}]
    with arising(READING_TOWS, read_survey) as of_file:
        tables = load(source, given)
        if by is not None:
            columns = [by] if isinstance(by, str) else list(by)
            choices = Assembly(source, given, tables).choices(columns)
    splits = _MOST_SPLITS if by is None else 0
    parts = [part for where in choices for part in _parts(source, given, tables, where, splits)]
    for part in parts:
        if part.survey is not None:
            hold(part.survey, of_file)
    return parts


def _parts(
    source: Source, options: Options, tables: Tables, where: dict[str, Any], splits: int
) -> list[Part]:
    narrowed = replace(options, where=check_where(options.where) | where)
    assembly = Assembly(source, narrowed, tables)
    with collect_warnings() as caught:
        try:
            return [Part(where, assembled(assembly), None, tuple(caught))]
        except DepmError as error:
            if not (splits and assembly.surveys):
                return [Part(where, None, error.message, tuple(caught))]
    return [
        part
        for choice in assembly.surveys
        for part in _parts(source, options, tables, where | choice, splits - 1)
    ]
