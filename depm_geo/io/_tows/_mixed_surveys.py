"""Noticing that a file holds more than one survey."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._messages import as_in, give, in_python
from depm_geo._survey import counted
from depm_geo._types import Flags, Floats, Indices
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import label, labels, plain_value
from depm_geo.io._tows import _kinds as kinds
from depm_geo.io._tows._kinds import headers_of
from depm_geo.io._tows._naming import ADD_ROWS
from depm_geo.io._tows._overlap import (
    crowded_share,
    points_km,
    repeated_share,
    same_stations,
    same_water,
)
from depm_geo.io._words._fields import header_key
from depm_geo.io._words._problems import quoted
from depm_geo.io._words._values import NOT_KNOWN, cell_text, parse_number

Choices = list[dict[str, Any]]
Settled = Mapping[str, list[Any]]

_TIMES_OF_DAY = {"day", "night", "dawn", "dusk", "am", "pm", "d", "n", "dia", "día", "noche"}
_TIMES_OF_DAY |= {"noite", "jour", "nuit", "diurno", "nocturno"}
_GAP = pd.Timedelta(days=120)
_REVISIT = pd.Timedelta(days=14)
_SAME_SITE_KM = 3.0
_CROWDED = 0.25  # the share of tows beside another, from which the ground may be covered twice
_MOST_LISTED = 20


def labelled_surveys(reader: Reader, settled: Collection[str]) -> Choices:
    """The choices of `where`, if a column such as Period or Species says that there are several."""
    surveys = _varying(reader, headers_of(reader, kinds.SURVEY, kinds.PERIOD), settled)
    headers = [h for h in surveys if not set(_labels(reader, h)) <= _TIMES_OF_DAY | {""}]
    taxa = headers_of(reader, kinds.TAXON)
    if not set(map(header_key, taxa)) & set(map(header_key, settled)):
        # A name, a code and a common name say the same, and the name is the one to offer.
        varying = _varying(reader, taxa, settled)
        headers += sorted(varying, key=lambda h: header_key(h).endswith(("id", "code")))[:1]
    return _refuse(reader, headers) if headers else []


def hidden_surveys(
    reader: Reader, settled: Settled, frame: pd.DataFrame, tows: Flags, *, unnameable: bool
) -> Choices:
    """The same, where it takes the tows' times or positions to tell.

    `tows` marks one row of each tow. They are `unnameable` if their names recur all through.
    """
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    times = frame["time"] if "time" in frame and frame["time"].notna().any() else None
    placed = np.isfinite(lon) & np.isfinite(lat)
    points = points_km(lon, lat)
    pooled = any(len(values) > 1 for values in settled.values()) or reader.has("period")
    years = [*headers_of(reader, kinds.YEAR), *reader.chosen.get("year", ())]
    cruises = [] if reader.has("period") else headers_of(reader, kinds.CRUISE)
    named = [header for header in reader.table.headers if header in {*years, *cruises}]
    for header in _varying(reader, named, [*settled, *(years if "year" in settled else ())]):
        groups = _groups(reader, header)
        if groups.nunique() < 2:
            continue
        again = _revisited(lon, lat, groups) or same_stations(points[placed], groups[placed]) > 0.5
        if times is not None:
            late = _weeks_apart(times, groups)
            apart = _spells(times.where(groups.notna())).nunique() > 1 or (again and late)
        else:
            late, apart = True, again or (header in years and not _new_year(reader, groups))
        if apart:
            return _refuse(reader, [header])
        if late and not pooled and same_water(points[placed], groups[placed]) > 0.5:
            _note_layers(reader, header)
    chosen = {header_key(name): len(values) for name, values in settled.items()}
    open_dates = "month" not in chosen and chosen.get("year", 0) <= 1
    if times is not None and open_dates and (found := _by_time(reader, times)):
        return found
    if pooled or "month" in chosen or (tows & placed).sum() < 10:
        return []
    return _covered_twice(reader, points, times, tows & placed, unnameable=unnameable)


def may_be_several(lon: Floats, lat: Floats, times: pd.Series) -> bool:
    """A quick sign that `hidden_surveys` could find something: many repeats, or a long time."""
    crowded = len(lon) > 1 and crowded_share(points_km(lon, lat), _SAME_SITE_KM) >= _CROWDED
    return bool(crowded or times.max() - times.min() > _GAP / 2)


def _covered_twice(
    reader: Reader, points: Floats, times: pd.Series | None, tows: Flags, *, unnameable: bool
) -> Choices:
    """From the data alone: the same stations again, under a label in any language or under none."""
    if crowded_share(points[tows], _SAME_SITE_KM) < _CROWDED:
        return []
    sites = pd.Series(list(map(tuple, (points / 10).round())))
    weeks_later = np.zeros(len(points), bool)
    if times is not None:
        weeks_later = (times - times.groupby(sites).transform("min") > _REVISIT).to_numpy()
        if not weeks_later[tows].mean() > 0.2 and times[tows].nunique() > 0.6 * tows.sum():
            return []  # each station was towed again at the time
    if header := _layer_column(reader, points, tows):
        if unnameable or (times is not None and _weeks_apart(times, _groups(reader, header))):
            return _refuse(reader, [header])
        at_once = times is not None and times[tows].nunique() <= 0.6 * tows.sum()
        _note_layers(reader, header, at_once=at_once)
    elif times is not None and weeks_later[tows].mean() > 0.4:
        first = sorted(set(times[~weeks_later].dropna().dt.month.tolist()))
        later = set(times[weeks_later].dt.month.tolist())
        advice = "Add a column that says which survey each belongs to."
        if later.isdisjoint(first):
            advice = as_in("If so, choose one", where={"month": first}, otherwise=advice)
        what = "at positions that were sampled weeks before, as if in a second survey"
        reader.note(weeks_later, None, what, advice)
    elif times is None and not _repeats_explained(reader) and repeated_share(points[tows]) > 0.6:
        reader.problems.note(
            f"{reader.prefix}Most positions occur more than once, and nothing says why. They "
            "were read as repeat tows of one survey.",
            "If they are two surveys, add a column that says which each belongs to.",
        )
    return []


def _repeats_explained(reader: Reader) -> bool:
    return any(1 < len(set(reader.texts(h))) <= 10 for h in headers_of(reader, kinds.REPEAT))


def _layer_column(reader: Reader, points: Floats, tows: Flags) -> str | None:
    """The column whose values each cover the stations once."""
    known = headers_of(reader, kinds.REPEAT, kinds.SIZE, kinds.TAXON, kinds.LIFE_STAGE)
    scores = {}
    for header in [*reader.unclaimed(), *reader.chosen.get("month", ())]:
        groups = _groups(reader, header)[tows]
        if header in known or not 2 <= groups.nunique() <= tows.sum() / 4:
            continue
        # In a fourth dimension, tows of different groups are never neighbours.
        apart = np.column_stack([points[tows], 1e5 * pd.factorize(groups)[0]])
        once = 1 - crowded_share(apart, _SAME_SITE_KM)
        explains = once > 0.8 and groups.notna().mean() > 0.8
        if explains and same_stations(points[tows], groups, _SAME_SITE_KM) > 0.5:
            scores[header] = round(once, 2), -groups.nunique()
    return max(scores, key=scores.__getitem__, default=None)


def _note_layers(reader: Reader, header: str, *, at_once: bool = False) -> None:
    values = [choice[header] for choice in survey_choices(reader.table.cells[[header]])[0]]
    lead = "If they are different surveys"
    advice = [as_in(f"{lead}, choose one", where={header: values[0]}, otherwise=_apart(lead))]
    if len(values) <= _MOST_LISTED:
        advice.append(give("If they are one", where={header: values}))
    if at_once:
        advice.append(ADD_ROWS)
    finding = f"The same ground is covered more than once, by the values of {quoted(header)}."
    finding = f"{reader.prefix}{finding} They were read as one."
    reader.problems.note(finding, *advice, grave=at_once)


def _apart(lead: str) -> str:
    return f"{lead}, keep each in a file of its own."


def _by_time(reader: Reader, times: pd.Series) -> Choices:
    spells = _spells(times)
    sizes = spells.value_counts()
    stray = spells.isin(sizes.index[sizes <= _stray_size(len(times))]).to_numpy()
    what = "dated more than 120 days from the rest of the survey"
    reader.note(stray, None, what, "Correct the date, or delete a tow of another survey.")
    found = [group for _, group in times[~stray].groupby(spells[~stray])]
    if len(found) < 2:
        return []
    choices: Choices = []
    for group in found:
        parts = {"year": group.dt.year, "month": group.dt.month}
        if times.dt.year.isin(group.dt.year).sum() == len(group):
            del parts["month"]
        lists = {name: sorted(set(values.tolist())) for name, values in parts.items()}
        choices.append({name: each[0] if len(each) == 1 else each for name, each in lists.items()})
    spans = [f"{g.min():%Y-%m-%d} to {g.max():%Y-%m-%d} ({counted(len(g), 'row')})" for g in found]
    part = "year" if times.dt.year.nunique() > 1 else "month"
    every = sorted(set(getattr(times.dropna().dt, part).tolist()))
    _add_fault(reader, spans, choices, {part: every})
    return choices


def _stray_size(rows: int) -> int:
    """So few rows apart from the rest are slips of the pen, not a survey."""
    return min(3, rows // 10)


def _spells(times: pd.Series) -> pd.Series:
    """A number for each run of tows without a long gap."""
    ordered = times.dropna().sort_values()
    return (ordered.diff() > _GAP).cumsum().reindex(times.index)


def _weeks_apart(times: pd.Series, groups: pd.Series) -> bool:
    starts = times.groupby(groups).min()
    return bool(starts.max() - starts.min() > _REVISIT)


def _revisited(lon: Floats, lat: Floats, groups: pd.Series) -> bool:
    """Whether most of some group's positions, to a tenth of a degree, are another group's too."""
    shared = groups.groupby([lon.round(1), lat.round(1)]).transform("nunique") > 1
    return bool(shared.groupby(groups).mean().max() > 0.5)


def _new_year(reader: Reader, groups: pd.Series) -> bool:
    """Without dates, only the months can show two years to be one summer."""
    years = sorted(parse_number(value) for value in groups.dropna().unique())
    if len(years) != 2 or years[1] - years[0] != 1:
        return False
    if "month" not in reader.chosen:
        reader.problems.note(
            f"The tows of {years[0]:g} and {years[1]:g} are in different places, and were "
            "read as one survey that spans New Year.",
            as_in(
                "If they are two, choose one",
                where={groups.name: plain_value(years[1])},
                otherwise=_apart("If they are two"),
            ),
        )
        return True
    months = pd.Series(reader.plain_numbers(reader.chosen["month"][0]))
    later = groups.map(parse_number) == years[1]
    return bool(not months[later].min() + 12 - months[~later & groups.notna()].max() > 4)


def _labels(reader: Reader, header: str) -> np.ndarray:
    found = labels(reader.texts(header))
    return np.where(pd.Series(found).isin(NOT_KNOWN), "", found)


def _groups(reader: Reader, header: str) -> pd.Series:
    """A column's labels, less those that are blank or too rare to be a survey's."""
    groups = pd.Series(_labels(reader, header), name=header, dtype=object)
    sizes = groups[groups != ""].value_counts()
    return groups.where(groups.isin(sizes.index[sizes > _stray_size(len(groups))]))


def _varying(reader: Reader, headers: list[str], settled: Collection[str]) -> list[str]:
    keys = set(map(header_key, settled))
    used = {h for name, group in reader.chosen.items() for h in group if name != "year"}
    station = reader.chosen.get("station", ())
    return [
        header
        for header in headers
        if header_key(header) not in keys
        and (header not in used or header in station[1:])
        and len(set(_labels(reader, header)) - {""}) > 1
    ]


def survey_choices(columns: pd.DataFrame) -> tuple[Choices, list[int]]:
    """The `where` for each combination of values, with numbers in order, and its rows' count."""
    found = survey_rows(columns)
    return [choice for choice, _ in found], [len(rows) for _, rows in found]


def survey_rows(columns: pd.DataFrame) -> list[tuple[dict[str, Any], Indices]]:
    """Each of those choices, with the places of its rows."""
    columns = columns.astype(object).map(cell_text)
    keys = pd.DataFrame({name: labels(columns[name].to_numpy(dtype=object)) for name in columns})
    found = []
    for rows in keys.groupby(list(keys.columns)).indices.values():
        spelt = {name: map(plain_value, set(columns[name].iloc[rows])) for name in columns}
        found.append(({name: min(spelt[name], key=str) for name in columns}, rows))
    return sorted(found, key=lambda each: [_order(value) for value in each[0].values()])


def _order(value: object) -> tuple[bool, float, str]:
    number = parse_number(value)
    return value == "", np.inf if np.isnan(number) else number, label(value)


def _refuse(reader: Reader, headers: list[str]) -> Choices:
    choices, sizes = survey_choices(reader.table.cells[headers])
    names = [
        ", ".join(f"{name} {value!r}" for name, value in choice.items())
        + f" ({counted(size, 'row')})"
        for choice, size in zip(choices, sizes, strict=True)
    ]
    every = {name: list(dict.fromkeys(choice[name] for choice in choices)) for name in headers}
    _add_fault(reader, names, choices, every)
    return choices


def _add_fault(reader: Reader, names: list[str], choices: Choices, whole: dict[str, Any]) -> None:
    more = f"; and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    taxa = set(headers_of(reader, kinds.TAXON))
    what = "species" if whole.keys() <= taxa else "surveys"
    cures = [as_in("Choose one", where=choices[0], otherwise="Keep each in a file of its own.")]
    if taxa.isdisjoint(whole) and all(len(values) <= _MOST_LISTED for values in whole.values()):
        cures.append(give("If they are parts of one survey", where=whole))
    for header in (each for each in headers_of(reader, kinds.PERIOD) if each in whole):
        cures.append(
            in_python(
                "For the annual method, which takes every period, give "
                f"columns={{'period': {header!r}}} to read_survey."
            )
        )
    reader.problems.add(
        f"{reader.prefix}It holds several {what}: {'; '.join(names[:_MOST_LISTED])}{more}.", *cures
    )
