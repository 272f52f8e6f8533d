"""Tables that are only part of a survey: places with no counts, and counts with no places."""

import io
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._stored import contents, name_of, text_of
from depm_geo._survey import LONLAT, SIMULATED_LABEL
from depm_geo.design._documents import PLAN_FILE
from depm_geo.errors import DepmError, collect_warnings, warn
from depm_geo.io import read_survey
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._position_fields import POSITION_FIELDS, POSITION_NEEDS
from depm_geo.io._parsing._positions import read_positions
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import check_where, select_rows
from depm_geo.io._sources._table import load_table
from depm_geo.io._tows._rows import read_labels, station_keys
from depm_geo.io._tows._tow_fields import COUNT_NEEDS, FIELDS, LABELS, STATION
from depm_geo.io._words._fields import Field, check_columns
from depm_geo.io._words._problems import Problems

_DEPTH = Field("depth", "the depth of the sea", "bottom depth, elevation, height, z, bathymetry")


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
    reader = _open(table, (STATION, *POSITION_FIELDS, *LABELS), POSITION_NEEDS)
    points = gpd.points_from_xy(*read_positions(reader, None, None), crs=LONLAT)
    names, labels = station_keys(reader, repeats=False), read_labels(reader)
    reader.problems.raise_any()
    return gpd.GeoDataFrame(({} if names is None else {"station": names}) | labels, geometry=points)


def read_counts(source: Any, **options: Any) -> pd.DataFrame:
    """Counts by station, read as `read_survey` reads its `counts`, whose options these are."""
    sheet, columns = options.pop("sheet"), check_columns(options["columns"], FIELDS)
    naming = {name: headers for name, headers in columns.items() if name == "station"}
    needs = [{"station"}] if columns.keys() & COUNT_NEEDS else [{"station"}, COUNT_NEEDS]
    reader = _open(source, FIELDS, needs, naming, sheet=sheet, encoding=options["encoding"])
    reader.require("station")
    reader.problems.raise_any()
    if where := check_where(options["where"]):
        reader.keep(select_rows(reader.table, where, reader.chosen))
    names = station_keys(reader, repeats=True)
    if names is None:
        raise DepmError(f"{reader.table.name} must name each station. Add a column 'station'.")
    reader.problems.raise_any()
    # Stand-ins for the tows, so that a name which the log lacks is listed and not refused.
    tows = pd.DataFrame({"station": pd.unique(names)})
    tows = tows.assign(lon=np.linspace(-30, -29, len(tows)), lat=0.5)
    for header in naming.get("station", ())[:1]:
        tows = tows.rename(columns={"station": header})
    name = reader.table.name

    def reworded(text: str) -> str:
        return text.replace(f"In the counts, {name}: ", "").replace("The table", name, 1)

    try:
        with collect_warnings() as found:
            read = read_survey(
                tows, counts=source, counts_sheet=sheet, check_positions=False, **options
            )
    except DepmError as error:
        raise DepmError(reworded(str(error))) from error
    for warning in found:
        if "not among the counts" not in warning.finding:  # the mismatches tell of those
            warn(type(warning)(reworded(warning.finding), warning.advice))
    return read


def read_soundings(source: Any) -> pd.DataFrame:
    """The columns lon, lat and depth, of whichever sign the table has."""
    reader = _open(source, (*POSITION_FIELDS, _DEPTH), POSITION_NEEDS)
    lon, lat = read_positions(reader, None, None)
    reader.require("depth")
    table = pd.DataFrame({"lon": lon, "lat": lat, "depth": reader.numbers("depth")})
    reader.problems.raise_any()
    return table.dropna()


def _open(
    source: Any, fields: Sequence[Field], needs: Any, columns: Any = None, **options: Any
) -> Reader:
    table = load_table(source, fields, columns=columns or {}, needs=needs, **options)
    reader = Reader(table, fields, columns or {}, Style(), Problems(table.name))
    reader.check_layout()
    return reader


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
