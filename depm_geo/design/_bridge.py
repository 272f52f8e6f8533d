"""A schedule in the forms that a ship's bridge takes: GPX, and degrees and decimal minutes."""

import re
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._constants import KM_PER_NM
from depm_geo._files import spreadsheet_safe
from depm_geo._survey import SIMULATED_LABEL, is_simulated, positions

CAUTION = "For planning only: the route avoids the coastline, not shoals or other dangers."

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def degrees_minutes(value: float, letters: str) -> str:
    """A coordinate for people to read. `letters` is 'NS' or 'EW'.

    Examples
    --------
    >>> degrees_minutes(-35.5, "NS"), degrees_minutes(9.9999999, "EW")
    ("35°30.000'S", "010°00.000'E")
    """
    # Rounded as a whole, so that 59.9996 minutes carries into the degrees.
    thousandths = round(((value + 180) % 360 - 180) * 60_000)
    degrees, rest = divmod(abs(thousandths), 60_000)
    width = 2 if letters == "NS" else 3
    return f"{degrees:0{width}}°{rest / 1000:06.3f}'{letters[thousandths < 0]}"


def csv_bytes(stations: gpd.GeoDataFrame) -> bytes:
    """CSV with a row for each station."""
    lon, lat = positions(stations)
    kept = [name for name in ("station", "transect", "role", "simulated") if name in stations]
    table = pd.DataFrame(stations[kept]).assign(
        latitude=[degrees_minutes(value, "NS") for value in lat],
        longitude=[degrees_minutes(value, "EW") for value in lon],
        leg_nm=(stations["leg_km"] / KM_PER_NM).round(1),
        elapsed_hours=stations["elapsed_hours"].round(2),
    )
    if "time" in stations:
        times = stations["time"]
        table["planned_time"] = [time.isoformat(" ", timespec="minutes") for time in times]
    return table_bytes(table)


def results_bytes(survey: gpd.GeoDataFrame) -> bytes:
    """A survey as CSV, each time with its offset from UTC."""
    lon, lat = positions(survey)
    table = pd.DataFrame(survey.drop(columns="geometry")).assign(lon=lon.round(7), lat=lat.round(7))
    return table_bytes(table)


def gpx_bytes(waypoints: pd.DataFrame, stations: pd.DataFrame) -> bytes:
    """GPX 1.1: a waypoint for each station, and one route through them and the turns."""
    root = ElementTree.Element(
        "gpx", version="1.1", creator="depm-geo", xmlns="http://www.topografix.com/GPX/1/1"
    )
    about = f"{SIMULATED_LABEL}. {CAUTION}" if is_simulated(stations) else CAUTION
    _text(ElementTree.SubElement(root, "metadata"), "desc", about)
    _points(root, "wpt", waypoints[waypoints["kind"] == "station"])
    for point, transect in zip(root.iterfind("wpt"), stations.get("transect", ()), strict=False):
        if pd.notna(transect):
            _text(point, "desc", f"Transect {transect}")
            point[1], point[2] = point[2], point[1]  # GPX fixes the order
    route = ElementTree.SubElement(root, "rte")
    _text(route, "name", "Egg survey")
    _text(route, "desc", about)
    _points(route, "rtept", waypoints)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)


def table_bytes(table: pd.DataFrame) -> bytes:
    """CSV, in UTF-8 with the mark that Excel needs to show '°'."""
    return spreadsheet_safe(table).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _points(parent: ElementTree.Element, tag: str, waypoints: pd.DataFrame) -> None:
    # GPX allows -180 but not 180.
    lons = (np.round(waypoints["lon"], 6) + 180) % 360 - 180
    for lon, (lat, name, kind) in zip(lons, waypoints[["lat", "name", "kind"]].values, strict=True):
        point = ElementTree.SubElement(parent, tag, lat=f"{lat:.6f}", lon=f"{lon:.6f}")
        _text(point, "name", name)
        _text(point, "type", kind)


def _text(parent: ElementTree.Element, tag: str, text: str) -> None:
    ElementTree.SubElement(parent, tag).text = _NOT_IN_XML.sub("\ufffd", text)
