"""The spawning areas of many cruises, as one table."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from depm_geo._findings import changing_cures
from depm_geo._messages import Cure, Keyword, Message
from depm_geo._progress import progress_bar
from depm_geo._survey import counted, name_some
from depm_geo.assessment._settings import AREA, AssessOptions, assessing
from depm_geo.assessment._steps import Assessor
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.io._tows._read_survey import Part, each_survey

_NUMBERS = (
    *("tows", "positive_tows", "surveyed_km2", "spawning_area_km2"),
    *("se_km2", "low_km2", "high_km2", "open_edge_tows"),
)


def area_table(
    source: Any,
    *,
    by: str | Sequence[str] | None = None,
    boundary: Literal["footprint", "convex", "concave"] | Any = AssessOptions.boundary,
    buffer_km: float | None = AssessOptions.buffer_km,
    land: Literal["auto"] | Any = AssessOptions.land,
    stages: Sequence[int] | str | None = AssessOptions.stages,
    reading: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The spawning area of each survey in a file that holds many.

    A survey that cannot be used keeps its row, with the reason, and the rest go on.

    Parameters
    ----------
    source
        A file or table of tows.
    by
        The column or columns that tell the surveys apart, such as ``"cruise"``, or ``"year"`` to
        go by the dates. By default, those that `read_survey` would ask you to choose by.
    boundary, buffer_km, land, stages
        As for `assess_area`.
    reading
        Any keywords that `read_survey` needs for this file, as in ``{"timezone": "UTC"}``.

    Returns
    -------
    pandas.DataFrame
        A row for each survey: the `by` columns, `tows`, `positive_tows`, `surveyed_km2`,
        `spawning_area_km2` with its `se_km2` and 95% interval `low_km2` to `high_km2`,
        `open_edge_tows` (those with eggs and unsampled sea beside them), and a `note`.

    See Also
    --------
    assess_area : One survey, with its map and report.
    area_series : All the surveys on the same water, to compare them.

    Examples
    --------
    >>> import depm_geo as dg
    >>> tows = pd.DataFrame({"lon": [0, 0.1, 0.2] * 3, "lat": [0] * 3 + [0.2] * 3 + [0.4] * 3})
    >>> one = tows.assign(cruise="A", eggs=[0, 0, 0, 0, 5, 0, 0, 0, 0])
    >>> two = tows.assign(cruise="B", eggs=[0, 0, 0, 0, 5, 2, 0, 0, 0])
    >>> dg.area_table(pd.concat([one, two]), by="cruise").spawning_area_km2.round().tolist()
    [246.0, 492.0]
    """
    with assessing(AREA, area_only=True):
        settings = AssessOptions(
            adults=None, boundary=boundary, buffer_km=buffer_km, land=land, stages=stages
        )
    with changing_cures(cured := through_reading("area_table")):
        table = areas_of(each_survey(source, by=by, **(reading or {})), settings)
    notes = [note.with_cures(cured) for note in table["note"]]
    return table.assign(note=pd.Series(notes, table.index, object))


def through_reading(function: str) -> Callable[[Cure], Cure]:
    """For a function that takes the options of `read_survey` in one of its own."""

    def changed(cure: Cure) -> Cure:
        if not cure.options or cure.options[0].function != "read_survey":
            return cure
        reading = {option.name: option.value for option in cure.options}
        return replace(cure, options=(Keyword("reading", reading, function),))

    return changed


def areas_of(parts: Sequence[Part], settings: AssessOptions) -> pd.DataFrame:
    """What `area_table` returns, for surveys that have been read."""
    rows = []
    with progress_bar(len(parts), "Surveys") as bar:
        for part in parts:
            rows.append(dict(part.where) | _row(part, settings))
            bar.update()
    table = pd.DataFrame(rows).astype(dict.fromkeys(_NUMBERS[:2] + _NUMBERS[-1:], "Int64"))
    # As objects, since a column of text would lose the cures.
    table["note"] = pd.Series([row["note"] for row in rows], dtype=object)
    failed = table["spawning_area_km2"].isna()
    if failed.all():
        raise DepmError(rows[0]["note"])
    if failed.any():
        names = (_named(p.where.values()) for p, bad in zip(parts, failed, strict=True) if bad)
        warn(
            InputWarning(
                f"No area for {counted(int(failed.sum()), 'survey')}: {name_some(names)}.",
                "The note in each one's row says why.",
            )
        )
    return table


def _named(values: Iterable[object]) -> str:
    return " ".join(map(str, values))


def _row(part: Part, settings: AssessOptions) -> dict[str, Any]:
    try:
        if part.survey is None:
            raise DepmError(part.error)
        result = Assessor().run(part.survey, settings)
    except DepmError as error:
        return dict.fromkeys(_NUMBERS, math.nan) | {"note": error.message}
    area = result.spawning_area_km2
    numbers = (
        *(len(result.cells), result._positive_tows(), result.surveyed_area_km2),
        *(area.value, area.se, area.low, area.high, len(result._open_edge())),
    )
    note = Message(*(check.finding for check in result.findings)).for_table()
    row = dict(zip(_NUMBERS, numbers, strict=True)) | {"note": note}
    return row | {"simulated": True} if result.simulated else row
