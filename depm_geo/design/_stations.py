"""Tables that are only part of a survey: places with no counts, and counts with no places."""

import io
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd

from depm_geo._findings import arising, hold
from depm_geo._stored import contents, name_of, text_of
from depm_geo._survey import LONLAT, SIMULATED_LABEL
from depm_geo.design._plan_format import PLAN_FILE
from depm_geo.errors import DepmError
from depm_geo.io._parsing._position_fields import POSITION_FIELDS, POSITION_NEEDS
from depm_geo.io._parsing._positions import read_positions
from depm_geo.io._parsing._reader import Reader, open_table
from depm_geo.io._parsing._where import check_where, select_rows
from depm_geo.io._sources._source import Source
from depm_geo.io._sources._table import load_table
from depm_geo.io._tows._choosing import chosen_records, header_for
from depm_geo.io._tows._count_units import check_counts_are_counts
from depm_geo.io._tows._counts import read_counts as counts_by_tow
from depm_geo.io._tows._grouping import adds_rows, check_count_rows
from depm_geo.io._tows._mixed_surveys import labelled_surveys
from depm_geo.io._tows._opening import Options, readers
from depm_geo.io._tows._rows import read_labels, station_keys
from depm_geo.io._tows._tow_fields import COUNT_NEEDS, FIELDS, LABELS, STATION
from depm_geo.io._words._fields import Field, check_columns

_DEPTH = Field("depth", "the depth of the sea", "bottom depth, elevation, height, z, bathymetry")
_COUNT_OPTIONS = {"columns", "where", "sheet", "blank_counts"}
_COUNT_OPTIONS |= {"missing", "units", "decimal", "encoding"}


def read_stations(source: Any) -> gpd.GeoDataFrame:
    """A design, from any file that the designer writes, or any table of positions."""
    if isinstance(source, gpd.GeoDataFrame):
        return source
    start = b"" if isinstance(source, pd.DataFrame) else contents(source, 1000)
    if PLAN_FILE.name in text_of(start):
        table = PLAN_FILE.read(source, lambda saved: pd.DataFrame(saved["stations"]))
    elif b"<gpx" in start:
        table = _waypoints(source)
    else:
        table = source
    with arising("Reading the stations", read_stations):
        reader = open_table(table, (STATION, *POSITION_FIELDS, *LABELS), needs=POSITION_NEEDS)
        points = gpd.points_from_xy(*read_positions(reader, None, None), crs=LONLAT)
        names, labels = station_keys(reader, repeats=False), read_labels(reader)
        reader.problems.raise_any()
    return gpd.GeoDataFrame(({} if names is None else {"station": names}) | labels, geometry=points)


def read_counts(source: Source, options: Options) -> pd.DataFrame:
    """Counts by station for `add_counts`, read as `read_survey` reads its `counts`."""
    with arising("Reading the counts", "add_counts", also=_COUNT_OPTIONS) as findings:
        options.check()
        wanted = check_columns(options.columns, FIELDS)
        needs = [{"station"}] if wanted.keys() & COUNT_NEEDS else [{"station"}, COUNT_NEEDS]
        table = load_table(
            source,
            FIELDS,
            columns=wanted,
            sheet=options.sheet,
            encoding=options.encoding,
            needs=needs,
        )
        reader, _ = readers((table, None), options)
        counts = _by_station(reader, check_where(options.where), options.blank_counts)
    hold(counts, findings)
    return counts


def _by_station(
    reader: Reader, where: dict[str, list[Any]], blank_counts: str | None
) -> pd.DataFrame:
    chosen = {header_for(reader, column) or column: values for column, values in where.items()}
    reader.keep(select_rows(reader.table, chosen, reader.chosen))
    reader.check_layout()
    reader.require("station")
    labelled_surveys(reader, [*where, *chosen])
    reader.problems.raise_any()
    names = station_keys(reader, repeats=True)
    if names is None:
        raise DepmError(f"{reader.table.name} must name each station. Add a column 'station'.")
    of_eggs = chosen_records(reader, chosen)
    reader.keep(of_eggs)
    tows, counted = pd.factorize(names[of_eggs])
    check_count_rows(reader, tows, adding=adds_rows(reader, asked=False))
    counts = counts_by_tow(reader, tows, blank_counts) if len(tows) else pd.DataFrame({"eggs": []})
    reader.problems.raise_any()
    check_counts_are_counts(reader, counts, pd.DataFrame())
    # A station with no record of eggs, only of larvae, has a blank count.
    counts = counts.set_axis(counted).reindex(pd.Index(pd.unique(names), name="station"))
    if blank_counts == "zero":
        eggs = counts.columns.drop("count_unit", errors="ignore")
        counts.loc[~counts.index.isin(counted), eggs] = 0.0
    return reader.finish(counts.reset_index())


def read_soundings(source: Source) -> pd.DataFrame:
    """The columns lon, lat and depth, of whichever sign the table has."""
    with arising("Reading the soundings", read_soundings):
        reader = open_table(source, (*POSITION_FIELDS, _DEPTH), needs=POSITION_NEEDS)
        lon, lat = read_positions(reader, None, None)
        reader.require("depth")
        table = pd.DataFrame({"lon": lon, "lat": lat, "depth": reader.numbers("depth")})
        reader.problems.raise_any()
    return table.dropna()


def _waypoints(source: Any) -> pd.DataFrame:
    try:
        root = ElementTree.parse(io.BytesIO(contents(source))).getroot()
    except (ElementTree.ParseError, LookupError) as error:
        raise DepmError(f"{name_of(source)} is damaged ({error}). Save it again.") from error
    points = root.findall("{*}wpt") or root.findall("{*}rte/{*}rtept")
    rows = [
        {
            "station": point.findtext("{*}name"),
            "transect": notes.removeprefix("Transect ") if notes.startswith("Transect ") else None,
            "lon": point.get("lon"),
            "lat": point.get("lat"),
        }
        for point in points
        for notes in [point.findtext("{*}desc") or ""]
        if point.findtext("{*}type") not in ("turn", "port")
    ]
    if not rows:
        raise DepmError(f"{name_of(source)} has no waypoints. Export the stations as waypoints.")
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    simulated = SIMULATED_LABEL in (root.findtext("{*}metadata/{*}desc") or "")
    return table.assign(simulated=True) if simulated else table
