"""Layers of GIS files, and bringing geometry to longitude and latitude."""

import json
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from depm_geo._messages import as_in, give, named
from depm_geo._survey import LONLAT
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.io._sources._source import File, check_size
from depm_geo.io._sources._text import decode, guess_encoding

_ERRORS = (DataSourceError, DataLayerError, ShapelyError, ValueError, IndexError)
_PLAIN_KEYS = {"fid", "ogc_fid", "objectid"}


def layers(file: File) -> list[str]:
    """The names of the layers."""
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return [name for name, _ in pyogrio.list_layers(file.path)]
    except _ERRORS as error:
        raise _unreadable(file) from error


def read_layer(file: File, layer: str, encoding: str | None) -> pd.DataFrame:
    """One layer, in its own CRS."""
    try:
        with warnings.catch_warnings(action="ignore"):
            info = pyogrio.read_info(file.path, layer=layer, force_feature_count=True)
            check_size(file.name, info["features"], len(info["fields"]))
            recode = info["driver"] == "ESRI Shapefile" and not (
                encoding is None and _states_encoding(file)
            )
            # A GeoPackage may keep a column, such as the station, as its key.
            key = info.get("fid_column", "")
            keyed = bool(key) and key.lower() not in _PLAIN_KEYS and key not in info["fields"]
            frame = pyogrio.read_dataframe(
                file.path,
                layer=layer,
                encoding="ISO-8859-1" if recode else None,
                fid_as_index=keyed,
                force_2d=True,
                datetime_as_string=True,
            )
    except DepmError:
        raise
    except (*_ERRORS, LookupError) as error:
        raise _unreadable(file) from error
    if keyed:
        return frame.rename_axis(key).reset_index()
    return _recoded(frame, file.name, encoding) if recode else frame


def _states_encoding(file: File) -> bool:
    """By its .cpg, or by a byte of its .dbf. Programs write 'ANSI' there, whatever they mean."""
    parts = file.parts()
    if ".cpg" in parts or ".dbf" not in parts:
        return True
    with parts[".dbf"].open("rb") as handle:
        return handle.read(30)[29:] not in {b"\x00", b"\x57"}


def _recoded(frame: pd.DataFrame, name: str, encoding: str | None) -> pd.DataFrame:
    """Text that was read a byte to a letter, in the stated encoding or that of its bytes."""
    columns = frame.select_dtypes(include=["object", "string"]).columns
    cells = {cell for each in columns for cell in frame[each] if isinstance(cell, str)}
    texts = sorted(text for text in {*cells, *frame.columns} if not text.isascii())
    if not texts:
        return frame
    data = " ".join(texts).encode("latin-1", errors="replace")
    whole = "\ufffd" not in data.decode("utf-8", errors="replace")
    decode(b"    ", name, encoding)  # refuses what is not an encoding
    code = encoding or ("utf-8" if whole else guess_encoding(data, name))
    right = {text: text.encode("latin-1", "replace").decode(code, "replace") for text in texts}
    for each in columns:
        frame[each] = frame[each].map(lambda cell: right.get(cell, cell), na_action="ignore")
    return frame.rename(columns=right)


def read_geojson(file: File, encoding: str | None) -> gpd.GeoDataFrame:
    """Without GDAL, which drops malformed features in silence and fetches a linked CRS."""
    text = decode(file.path.read_bytes(), file.name, encoding)
    try:
        top = json.loads(text)
        features = top.get("features", [top])
        check_size(file.name, len(features), 1)
        names = {name for each in features for name in each.get("properties") or ()}
        check_size(file.name, len(features), len(names))
        geometries = [each.get("geometry", each) for each in features]
        shapes = [shapely.force_2d(shape(each)) if each else None for each in geometries]
        table = pd.DataFrame([dict(each.get("properties") or {}) for each in features])
        crs = top["crs"]["properties"]["name"] if top.get("crs") else LONLAT
        crs = LONLAT if "CRS84" in crs else pyproj.CRS.from_user_input(crs)
    except DepmError:
        raise
    except (*_ERRORS, AttributeError, KeyError, TypeError, RuntimeError) as error:
        line = f" (see line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        raise DepmError(
            f"{file.name} is not valid GeoJSON{line}, or does not name its CRS in a known way. "
            "Export it again."
        ) from error
    return gpd.GeoDataFrame(
        table.drop(columns="geometry", errors="ignore"), geometry=shapes, crs=crs
    )


def as_crs(crs: object) -> pyproj.CRS:
    """The user's `crs` option."""
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        cure = "Give a code such as 'EPSG:28353'."
        raise DepmError(named("crs"), f"cannot be {crs!r}.", cure) from error


def to_lonlat(shapes: gpd.GeoSeries, name: str, crs: object) -> gpd.GeoSeries:
    """Geometry in EPSG:4326. `crs` is the user's word for data that do not state their own."""
    own = shapes.crs
    if own is not None and not (own.is_geographic or own.is_projected):
        own = None  # MapInfo and GeoPackage write a placeholder where there is none
    bounds = np.abs(shapes.total_bounds) if shapes.notna().any() else np.zeros(4)
    if (bounds > 720).any() and (own is None or own.is_geographic):
        own = None  # GeoJSON is taken for degrees whatever it holds
        if crs is None:
            raise DepmError(
                f"{name} has projected coordinates, such as {np.nanmax(bounds):,.0f}, but no CRS "
                "to match. Save it with its projection (a shapefile's .prj).",
                as_in("Or say which", crs="EPSG:28353"),
            )
    if own is not None and crs is not None and not own.equals(as_crs(crs), ignore_axis_order=True):
        raise DepmError(
            f"{name} states its CRS as {own.name}, not {as_crs(crs).name}. Leave",
            named("crs"),
            "blank, or correct the file.",
        )
    if own is None and crs is None:
        warn(
            AssumptionWarning(
                f"{name} has no CRS; its coordinates were taken as longitude and latitude.",
                give("To confirm that", crs=LONLAT, otherwise="Save it with its CRS."),
                give("If it is wrong", crs=...),
            )
        )
    stated = shapes.set_crs(own or as_crs(crs or LONLAT), allow_override=True)
    try:
        return stated.to_crs(LONLAT)
    except pyproj.exceptions.ProjError as error:
        raise DepmError(
            f"The CRS of {name} cannot be turned into longitude and latitude. Save it in EPSG:4326."
        ) from error


def _unreadable(file: File) -> DepmError:
    return DepmError(
        f"{file.name} cannot be read as a GIS file: it is damaged, or a part of it is missing. "
        "Export it again."
    )
