"""Exchange formats, whose columns have fixed meanings: ICES Eggs and Larvae, and Darwin Core."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from depm_geo._messages import give
from depm_geo._types import Flags
from depm_geo.errors import AssumptionWarning
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import labels
from depm_geo.io._sources._grid import Table
from depm_geo.io._words._fields import header_key
from depm_geo.io._words._units import VOLUME_M3, unit_key

_ICES = {"recordtype", "devstage", "subfactor", "volumefiltint", "depthlower"}
_DARWIN_CORE = {"occurrenceid", "individualcount", "organismquantity"}
_INHERITED = ("decimallatitude", "decimallongitude", "eventdate")
_SURFACE_M = 10


def _keys(headers: Iterable[str]) -> dict[str, str]:
    return {header_key(header): header for header in headers}


def format_of(table: Table) -> str:
    """'ICES', 'Darwin Core', or '' for a table in its owner's own layout."""
    keys = _keys(table.headers).keys()
    if "haulid" in keys and keys & _ICES:
        return "ICES"
    if keys & _DARWIN_CORE or {"eventid", "decimallatitude"} <= keys:
        return "Darwin Core"
    return ""


def paired_tables(tables: Iterable[Table]) -> tuple[Table, Table] | None:
    """The hauls and their records, among the tables of one archive, workbook or submission."""
    formal = [table for table in tables if format_of(table)]
    marks = {"species", "scientificname"}
    records = [table for table in formal if _keys(table.headers).keys() & marks]
    places = {"startlatitude", "decimallatitude"}
    hauls = [t for t in formal if t not in records and _keys(t.headers).keys() & places]
    return (hauls[0], records[0]) if len(hauls) == len(records) == 1 else None


def settle_columns(reader: Reader) -> None:
    """Choose the columns that the format means, wherever the user has not."""
    keys, kind = _keys(reader.table.headers), format_of(reader.table)

    def prefer(name: str, *wanted: str) -> None:
        found = [keys[key] for key in wanted if key in keys]
        if found and name not in reader.explicit:
            reader.choose(name, *found)

    def filled(key: str) -> int:
        return int(pd.notna(reader.cells(keys[key])).sum()) if key in keys else 0

    if kind == "ICES":
        prefer("station", "haulid")
        prefer("depth_m", "depthlower")
        prefer("temperature_c", "temp20m", "surtemp")
        prefer("eggs", "number")
    elif kind:
        if "station" not in reader.explicit and header_key(reader.first("station")) == "id":
            reader.choose("station")  # that of the record, not of the tow
        if filled("eventid"):
            prefer("station", "eventid")
        prefer("depth_m", "maximumdepthinmeters")
        counted = filled("individualcount") >= filled("organismquantity")
        prefer("eggs", "individualcount" if counted else "organismquantity")
        if header_key(reader.first("eggs")) == "organismquantity":
            prefer("count_unit", "organismquantitytype")
        _inherit(reader, keys)


def settle_tows(reader: Reader, settled: Iterable[str], *, joined: bool) -> None:
    """Leave out the chosen rows that are not tows, and complete those that are."""
    keys, kind = _keys(reader.table.headers), format_of(reader.table)
    if kind == "ICES":
        if "elhaulflag" in keys.keys() - set(map(header_key, settled)):
            _leave_out_invalid(reader, keys["elhaulflag"])
        _volume_from_meter(reader, keys)
    elif kind:
        if joined and {"eventid", "parenteventid"} <= keys.keys():
            names, parents = (reader.texts(keys[key]) for key in ("eventid", "parenteventid"))
            reader.keep(~pd.Series(names).isin(set(parents)).to_numpy())  # cruises and stations
        _volume_from_sample_size(reader, keys)
    for key in keys.keys() & {"depthupper", "minimumdepthinmeters"}:
        what = "the tow did not reach the surface, but its eggs stand for all the water above it"
        deep = reader.plain_numbers(keys[key]) > _SURFACE_M
        reader.note(deep, keys[key], what, "Check that these are not layers of one tow.")


def said_absent(reader: Reader) -> Flags:
    """The records that state that the species was looked for and not found."""
    header = _keys(reader.table.headers).get("occurrencestatus")
    return labels(reader.texts(header)) == "absent" if header else np.zeros(len(reader), bool)


def _leave_out_invalid(reader: Reader, header: str) -> None:
    flags = reader.texts(header)
    invalid = np.isin(flags, ["U", "u"])
    if invalid.any() and not invalid.all():
        unflag = "To keep them, change their flag."
        advice = give("To keep them", where={header: sorted(set(flags))}, otherwise=unflag)
        reader.note(invalid, header, "flagged as invalid hauls, so left out", advice)
        reader.keep(~invalid)


def _volume_from_meter(reader: Reader, keys: dict[str, str]) -> None:
    """ICES calibrates in revolutions per metre, and leaves many volumes to be worked out."""
    parts = ("flowintrevs", "flowintcalibr", "netopeningarea")
    header = keys.get("volumefiltint")
    if header is None or "volume_m3" in reader.explicit or not keys.keys() >= set(parts):
        return
    revs, per_metre, area = (reader.plain_numbers(keys[key]) for key in parts)
    lacking = pd.isna(reader.cells(header)) & (revs > 0) & (per_metre > 0) & (area > 0)
    if lacking.any():
        how = "FlowIntRevs / FlowIntCalibr × NetopeningArea"
        volume = np.where(lacking, revs, np.nan) / per_metre * area
        reader.choose("volume_m3", header, reader.add_column(how, volume))
        advice = "Check that the calibration is in revolutions per metre."
        what = f"blank, so worked out as {how}"
        reader.note(lacking, header, what, advice, kind=AssumptionWarning)


def _volume_from_sample_size(reader: Reader, keys: dict[str, str]) -> None:
    if reader.has("volume_m3") or "volume_m3" in reader.explicit:
        return
    if {"samplesizevalue", "samplesizeunit"} <= keys.keys():
        header, units = keys["samplesizevalue"], reader.texts(keys["samplesizeunit"])
        known = [VOLUME_M3.get(unit_key(text)) for text in units]
        if any(known):
            values = reader.column_numbers(header, np.array([unit is not None for unit in known]))
            scale = np.array([unit.scale if unit else np.nan for unit in known])
            reader.choose("volume_m3", reader.add_column(f"{header}, in m3", values * scale))


def _inherit(reader: Reader, keys: dict[str, str]) -> None:
    """An event with no position or date of its own has that of the event that holds it."""
    if not {"eventid", "parenteventid"} <= keys.keys():
        return
    names, parents = (reader.texts(keys[key]) for key in ("eventid", "parenteventid"))
    rows = {name: row for row, name in enumerate(names) if name}
    above = np.array([rows.get(parent, row) for row, parent in enumerate(parents)])
    for header in (keys[key] for key in _INHERITED if key in keys):
        cells = reader.cells(header)
        if (pd.isna(cells) & pd.notna(cells[above])).any():
            for _ in range(3):  # net, tow, station and cruise
                cells = np.where(pd.isna(cells), cells[above], cells)
            reader.add_column(header, cells)
