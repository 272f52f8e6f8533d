"""Many surveys, from whatever holds them, and the choice among them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._findings import Check, carried, held
from depm_geo._messages import Message
from depm_geo._survey import (
    count_columns,
    counted,
    density_factor,
    is_simulated,
    is_underway,
    name_some,
    positions,
    total_eggs,
)
from depm_geo.assessment._result import Assessment
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._tows._by_position import surveys_by_position
from depm_geo.io._tows._read_survey import Part, is_survey
from depm_geo.spatial._boundary import LEAST_SITES, project_sites
from depm_geo.spatial._common_cells import Tows

Label = int | str
_YEARS = range(1800, 2200)  # a name among these numbers is taken for a year


@dataclass(frozen=True, eq=False)
class OneSurvey:
    """Its tows' values are presence and eggs/m². With a `fault` it has none, and is left out."""

    label: Label
    year: int | None = None
    month: int | None = None
    date: np.datetime64 | None = None
    tows: Tows | None = None
    fault: Message | None = None
    unreadable: bool = False
    findings: tuple[Check, ...] = ()
    counted: tuple[str, ...] = ()  # the columns of eggs
    species: str = ""
    simulated: bool = False

    def without(self, *why: str) -> "OneSurvey":
        """The same, left out."""
        return replace(self, tows=None, fault=Message(*why), unreadable=False)


def read_surveys(
    source: Any,
    by: str | Sequence[str] | None,
    stages: Sequence[int] | str | None,
    reading: Mapping[str, Any],
) -> list[OneSurvey]:
    """In order of time. One that cannot be read is among them, with its fault."""
    surveys = list(_each(source, by, stages, reading))
    labels = pd.Index([str(one.label) for one in surveys])
    if labels.has_duplicates:
        again = name_some(labels[labels.duplicated()].unique())
        raise DepmError(
            f"Several surveys have the same name: {again}. "
            "Keep each survey's tows in one file, under a name of its own."
        )
    if not all(isinstance(one.label, int) for one in surveys):
        surveys = [replace(one, label=str(one.label)) for one in surveys]
    return sorted(
        surveys, key=lambda one: (one.year or 0, one.month or 0, str(one.date), one.label)
    )


def _each(
    source: Any,
    by: str | Sequence[str] | None,
    stages: Sequence[int] | str | None,
    reading: Mapping[str, Any],
) -> Iterator[OneSurvey]:
    named: list[tuple[Any, Any]] = [(None, source)]
    if isinstance(source, Mapping):
        named = list(source.items())
    elif isinstance(source, list | tuple):
        named = [(None, each) for each in source]
    for place, (name, each) in enumerate(named, 1):
        if isinstance(each, Assessment):
            # Only its tows are used, so only their findings come with it.
            one = _described(name, {}, each.survey, stages or each.settings.stages)
            one = replace(one, species=each.settings.species.name if each.adults else "")
            yield one if name is not None else replace(one, label=one.year or place)
            continue
        if each is not source and not by and not reading and is_survey(each):
            parts = [Part({}, each, None, ())]
        else:
            with collect_warnings():  # each survey holds its own
                parts = surveys_by_position(each, by, **reading)
        for part in parts:
            names = [] if name is None else [name]
            names += part.where.values() if len(parts) > 1 or name is None else ()
            label = _label(names or [_file_name(each) or place])
            if part.survey is None:
                yield OneSurvey(
                    label, *_when(label, part.where, None), None, part.error, unreadable=True
                )
            else:
                yield _described(label, part.where, part.survey, stages)


def _file_name(source: object) -> str:
    name = source if isinstance(source, str | PurePath) else getattr(source, "name", "")
    return PurePath(name).stem if isinstance(name, str | PurePath) else ""


def _label(names: Sequence[object]) -> Label:
    text = " ".join(map(str, names))
    return int(text) if text.isdecimal() and text == str(int(text)) and len(text) < 19 else text


def _described(
    name: object, where: Mapping[str, Any], survey: pd.DataFrame, stages: Sequence[int] | str | None
) -> OneSurvey:
    label = _label([name])
    one = OneSurvey(label, *_when(label, where, survey), simulated=is_simulated(survey))
    try:
        eggs = total_eggs(survey, stages)
        lon, lat = (each[~np.isnan(eggs)] for each in positions(survey))
        if len(lon) < LEAST_SITES:
            return one.without(f"It has counts from only {counted(len(lon), 'tow')}.")
        project_sites(lon, lat)  # refuses too few positions, and those an ocean apart
    except DepmError as error:
        return replace(one, fault=error.message, unreadable=True)
    try:
        density = eggs * density_factor(survey)
    except DepmError:
        density = np.full(len(eggs), np.nan)
    # The pump's empty samples alone would thin the mean, so none of its samples has a density.
    density = np.where(is_underway(survey), np.nan, np.where(eggs == 0, 0.0, density))
    values = np.column_stack([eggs > 0, density])[~np.isnan(eggs)]
    return replace(
        one,
        tows=Tows(lon, lat, values),
        findings=carried(held(survey), one.year),
        counted=tuple(count_columns(survey, stages)),
    )


def _when(
    label: Label, where: Mapping[str, Any], survey: pd.DataFrame | None
) -> tuple[int | None, int | None, np.datetime64 | None]:
    """The year that names it, or else the year of its middle tow; that tow's month and date."""
    columns = {} if survey is None else {str(name).lower(): name for name in survey.columns}

    def stated(part: str, among: range) -> int | None:
        if survey is None or part not in columns:
            return None
        values = pd.to_numeric(survey[columns[part]], errors="coerce").dropna()
        middle = values.quantile(interpolation="lower")
        return int(middle) if middle in among else None

    year, month, date = stated("year", _YEARS), stated("month", range(1, 13)), None
    timed = survey is not None and "time" in survey and survey["time"].dtype.kind == "M"
    if survey is not None and timed and survey["time"].notna().any():
        middle = survey["time"].dt.tz_localize(None).median()
        year, month, date = middle.year, middle.month, np.datetime64(middle.date())
    named = [value for key, value in where.items() if key.lower() == "year"]
    # A cruise numbered 2004 may be April 2020, so its dates come before its name.
    if not where or year is None:
        named.append(label)
    named = [value for value in named if isinstance(value, Integral) and value in _YEARS]
    return (int(named[0]) if named else year), month, date


def choose(
    surveys: Sequence[OneSurvey], months: Collection[int] | None, years: Collection[int] | None
) -> list[OneSurvey]:
    """Leave out those of other months and years."""

    def chosen(one: OneSurvey) -> OneSurvey:
        for part, value, wanted in (("year", one.year, years), ("month", one.month, months)):
            if wanted is None or (value is None and one.fault):
                continue
            if value is None:
                return one.without(f"Its {part} is not known.", "Give its tows their dates.")
            if value not in wanted:
                return one.without(f"It is of another {part}.")
        return one

    return list(map(chosen, surveys))
