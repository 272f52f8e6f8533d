"""From a file as its owner keeps it to a validated survey, or to each of many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._findings import READING_TOWS, arising, hold
from depm_geo._messages import Message
from depm_geo._survey import count_columns, positions, station_names
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.io._parsing._positions import Hemisphere
from depm_geo.io._parsing._where import Where, check_where
from depm_geo.io._sources._source import Source
from depm_geo.io._tows._assembly import Assembly
from depm_geo.io._tows._opening import Options, Tables, load
from depm_geo.io._tows._tow_fields import FIELDS
from depm_geo.io._words._fields import Columns, match_columns

_SURVEY_NAMES = ("station", "depth_m", "volume_m3", "temperature_c", "time")
MOST_SPLITS = 4


def read_survey(
    source: Source,
    *,
    columns: Columns | None = None,
    where: Where | None = None,
    sheet: str | int | None = None,
    counts: Source | None = None,
    counts_sheet: str | int | None = None,
    add_rows: bool = False,
    timezone: Any = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    missing: Any = (),
    blank_counts: Literal["zero", "missing"] | None = None,
    units: Mapping[str, str] | None = None,
    constants: Mapping[str, float] | None = None,
    crs: Any = None,
    hemisphere: Hemisphere | None = None,
    boundary: Any = None,
    check_positions: bool = True,
) -> gpd.GeoDataFrame:
    """Read a table of plankton tows as a survey. Positions and counts are enough.

    Most files need no option. Where a guess would change the answer, the error names the option
    that settles it. Headers may be in English, Spanish, Portuguese or French.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, OpenDocument, shapefile (zipped or not), GeoPackage, GeoJSON or MapInfo
        file, a Darwin Core Archive, or a DataFrame. A GeoDataFrame that is a survey already comes
        back as an equal copy.
    columns
        Our names mapped to the file's, for those that are not recognised: ``{"lon": "declon"}``.
        None leaves a field unread. A list gives fallbacks for a measurement, or the parts of
        ``station``, ``time``, ``lon`` or ``lat``. ``"A + B"`` adds counts up. Naming ``period``
        reads all the periods of a season, for the annual method.
    where
        Chooses one survey or species from several: ``{"Period": 3}``. A value may be a list.
        ``year`` and ``month`` also work on a column of dates.
    sheet
        The sheet, layer or zipped file, by name or counted from 0.
    counts, counts_sheet
        A second table, or a second sheet of the same file, with the counts by station.
    add_rows
        True adds up several rows of counts for one tow. Rows that differ in size, and the records
        of ICES and Darwin Core files, are added up without it.
    timezone
        The zone of the file's clock times, such as ``"Australia/Adelaide"`` or ``"+09:30"``.
        Times that state their own zone are converted to it.
    dayfirst
        True if 03/04/2019 is in April, False if it is in March.
    decimal
        The decimal mark, for numbers such as 1,234.
    encoding
        The text encoding, if it is detected wrongly.
    missing
        Codes that mean a missing value, such as ``[-9, "lost"]``.
    blank_counts
        ``"zero"`` if a blank count, or a tow with no record, means no eggs; ``"missing"`` if it
        means not counted.
    units
        Units that the headers do not give: ``{"depth_m": "ft", "counts": "eggs/m2"}``.
    constants
        Values for every tow: ``{"net_diameter_m": 0.6, "nets": 2}``.
    crs
        The coordinate system, if the file does not state it, such as ``"EPSG:28353"``.
    hemisphere
        For positions without a sign.
    boundary
        The survey's polygon, used only to check that the stations are near it.
    check_positions
        False says that the positions are right, though they fall on land or far apart.

    Returns
    -------
    GeoDataFrame
        A row for each tow, in EPSG:4326. Columns that were not read are kept, and no depth or
        volume is made up.

    Raises
    ------
    DepmError
        Listing all of the file's problems, with their rows.

    See Also
    --------
    depm_geo.io.inspect_file : The same, with a report in place of an error.
    depm_geo.io.describe_columns : Says which column was read as what.
    read_adults : Reads the adult fish.

    Examples
    --------
    >>> tows = pd.DataFrame({"Lat": ["35 30 S", "36 S"], "Long": [135, 135], "Stage I": [4, 0]})
    >>> read_survey(tows)
      station  stage_1           geometry
    0       1      4.0  POINT (135 -35.5)
    1       2      0.0    POINT (135 -36)
    """
    given = Options(**{name: value for name, value in locals().items() if name != "source"})
    plain = Options()
    changed = {name for name, value in vars(given).items() if value is not getattr(plain, name)}
    if changed <= {"check_positions"} and is_survey(source):
        survey = source.copy()  # type: ignore[union-attr]
        if "station" not in survey.columns:
            survey.insert(0, "station", list(station_names(survey)))
        return survey
    return _assembled(Assembly(source, given))


def _assembled(assembly: Assembly) -> gpd.GeoDataFrame:
    """The survey, holding what was found on the way. Its cures are options of `read_survey`."""
    with arising(READING_TOWS, read_survey) as findings:
        survey = assembly.survey()
    hold(survey, findings)
    return survey


def is_survey(source: Source) -> bool:
    """Whether there is nothing to convert and nothing to object to."""
    if not isinstance(source, gpd.GeoDataFrame) or source.active_geometry_name != "geometry":
        return False
    if not len(source) or source.crs != "EPSG:4326" or not source.columns.is_unique:
        return False
    try:
        lon, _ = positions(source)
        station_names(source)
        counts = count_columns(source)
    except DepmError:
        return False
    limits = dict.fromkeys(counts, 0.0) | {
        "depth_m": 1e-9,
        "volume_m3": 1e-9,
        "temperature_c": -2.5,
    }
    for name in limits.keys() & set(source.columns):
        if source[name].dtype.kind not in "fiu":
            return False
        values = source[name].to_numpy(dtype=float, na_value=np.nan)
        if ((values < limits[name]) | np.isinf(values)).any():
            return False
    if "time" in source and not pd.api.types.is_datetime64_any_dtype(source["time"]):
        return False
    if "station" in source and not pd.api.types.is_string_dtype(source["station"]):
        return False
    return bool((np.abs(lon) <= 180).all()) and (
        "columns" in source.attrs or _has_our_names(source)
    )


def _has_our_names(table: pd.DataFrame) -> bool:
    """False if a column such as 'SST' or 'Stage 4' has yet to be read."""
    chosen, rivals, _ = match_columns([str(name) for name in table.columns], FIELDS, {})
    wanted = [
        name
        for name in (*chosen, *rivals)
        if name in _SURVEY_NAMES or name.startswith(("stage", "subsample", "flow_revs", "flow_end"))
    ]
    unread = ("subsample", "flow") if "volume_m3" not in table else ("subsample",)
    return all(
        (name in table or name.startswith("flow"))
        and name != "stage"
        and not name.startswith(unread)
        for name in wanted
    )


@dataclass(frozen=True, eq=False)
class Part:
    """One survey of a file: the `where` that chooses it, and the survey or why there is none."""

    where: dict[str, Any]
    survey: gpd.GeoDataFrame | None
    error: Message | None
    warnings: tuple[DepmWarning, ...]


def attempt(assembly: Assembly, where: dict[str, Any]) -> Part:
    """Read a survey, keeping its error and its warnings instead of raising them."""
    with collect_warnings() as caught:
        try:
            return Part(where, _assembled(assembly), None, tuple(caught))
        except DepmError as error:
            return Part(where, None, error.message, tuple(caught))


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
    splits = MOST_SPLITS if by is None else 0
    parts = [part for where in choices for part in parts_of(source, given, tables, where, splits)]
    for part in parts:
        if part.survey is not None:
            hold(part.survey, of_file)
    return parts


def parts_of(
    source: Source, options: Options, tables: Tables, where: dict[str, Any], splits: int
) -> list[Part]:
    """The survey that `where` chooses; or, so many times over, those that it turns out to hold."""
    narrowed = replace(options, where=check_where(options.where) | where)
    assembly = Assembly(source, narrowed, tables)
    found = attempt(assembly, where)
    if found.survey is not None or not (splits and assembly.surveys):
        return [found]
    return [
        part
        for choice in assembly.surveys
        for part in parts_of(source, options, tables, where | choice, splits - 1)
    ]
