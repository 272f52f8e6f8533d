"""Write GIS layers, without losing a name or a value to the format's limits."""

import itertools
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyogrio import write_dataframe
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from depm_geo._survey import LONLAT, name_some
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.report._tables import paths_for, with_index, write_csvs

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}

_OPTIONS: dict[str, dict[str, str]] = {
    # Older QGIS and R warn about a newer GeoPackage, and we use nothing that needs one.
    ".gpkg": {"VERSION": "1.2"},
    ".shp": {},
    # The standard's 7 decimals would make neighbouring cells overlap.
    ".geojson": {"RFC7946": "YES", "COORDINATE_PRECISION": "13"},
}
_SHAPEFILE_NAME_BYTES, _SHAPEFILE_TEXT_BYTES, _SHAPEFILE_FIELDS = 10, 254, 255
_SHORT_NAMES = {"temperature_c": "temp_c"}  # one that read_survey knows again
_GEOPACKAGE_OWN_FIELDS = ("fid", "geom")


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """All in one GeoPackage, which takes plain tables too, or a file for each layer."""
    suffix = path.suffix.lower()
    files = dict.fromkeys(layers, path) if suffix == ".gpkg" else paths_for(layers, path)
    frames: dict[Path, dict[str, pd.DataFrame]] = {}
    renamed = []
    for name, layer in layers.items():
        if isinstance(layer, gpd.GeoDataFrame) and layer.crs is None:
            raise DepmError(f"The layer {name} has no CRS. Set it, as in .set_crs(4326).")
        frame = _storable(with_index(layer), suffix)
        changes = _field_names(_fields(frame), suffix)
        renamed += [(name, new, str(old)) for old, new in changes.items() if new != str(old)]
        frames.setdefault(files[name], {})[name] = frame.rename(columns=changes)
    for file, held in frames.items():
        _write_file(held, file)
    if renamed:
        key = path.with_name(f"{path.stem}_fields.csv")
        write_csvs({"": pd.DataFrame(renamed, columns=["layer", "field", "full_name"])}, key)
        warn(
            InputWarning(
                f"Renamed fields that a {suffix} file cannot hold: "
                f"{name_some(dict.fromkeys(f'{old} to {new}' for _, new, old in renamed))}.",
                f"{key.name} lists them all.",
            )
        )


def _fields(frame: pd.DataFrame) -> pd.Index:
    with_shapes = isinstance(frame, gpd.GeoDataFrame)
    return frame.columns.drop(frame.geometry.name) if with_shapes else frame.columns


def _write_file(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """GDAL is never shown the user's path, in which it would take a '!' for an archive's end."""
    suffix = path.suffix.lower()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = Path(folder, f"layer{suffix}")
        if vsi_path(str(plain)) != str(plain):
            raise DepmError(
                f"GIS files cannot be made in the temporary folder {Path(folder).parent}, because "
                "of its name. Set the variable TMPDIR to a folder with a plain name."
            )
        for name, frame in layers.items():
            frame = frame.to_crs(LONLAT) if suffix == ".geojson" else frame
            try:
                write_dataframe(frame, plain, name, DRIVERS[suffix], **_OPTIONS[suffix])
            except (DataLayerError, DataSourceError) as error:
                raise DepmError(f"Could not write {name} to {path.name}: {error}") from error
        for part in Path(folder).iterdir():
            # Copied, not moved, so that it takes the permissions of the folder it goes to.
            shutil.copyfile(part, path if part == plain else path.with_suffix(part.suffix))


def _storable(frame: pd.DataFrame, suffix: str) -> pd.DataFrame:
    """Columns as types that the format keeps whole, with blanks still blank."""
    frame = frame.copy()
    if not frame.columns.is_unique:
        twice = name_some(frame.columns[frame.columns.duplicated()])
        raise DepmError(f"Two columns have the same name: {twice}. Rename one.")
    if suffix == ".shp" and frame.shape[1] > _SHAPEFILE_FIELDS + 1:
        raise DepmError(f"A shapefile holds {_SHAPEFILE_FIELDS} fields at most. Use .gpkg.")
    for name in _fields(frame):
        values = frame[name].infer_objects()
        if pd.api.types.infer_dtype(values) == "boolean":
            frame[name] = values.astype("boolean")
        elif values.dtype.kind in "iuf":
            if suffix != ".gpkg" and np.isinf(values.to_numpy(float, na_value=np.nan)).any():
                raise DepmError(f"A {suffix} file cannot hold the infinity in {name}. Use .gpkg.")
        elif not (suffix == ".gpkg" and pd.api.types.is_datetime64_dtype(values)):
            # Only a GeoPackage has a type for the time of day, and that has no place for a zone.
            frame[name] = text = values.astype(object).map(str).where(values.notna(), None)
            longest = max((len(item.encode()) for item in text.dropna()), default=0)
            if suffix == ".shp" and longest > _SHAPEFILE_TEXT_BYTES:
                raise DepmError(
                    f"The column {name} has text longer than a shapefile's "
                    f"{_SHAPEFILE_TEXT_BYTES} characters. Use .gpkg."
                )
    return frame


def _field_names(fields: Iterable[object], suffix: str) -> dict[object, str]:
    """Names that fit the format, and differ by more than letter case."""
    limit = _SHAPEFILE_NAME_BYTES if suffix == ".shp" else 10_000
    taken = set(_GEOPACKAGE_OWN_FIELDS if suffix == ".gpkg" else ())
    names = {}
    # Those that fit go first, so that they keep their names.
    for field in sorted(fields, key=lambda name: len(str(name).encode()) > limit):
        wanted = str(field) or "unnamed"
        if suffix == ".shp":
            wanted = _SHORT_NAMES.get(wanted, wanted).strip().replace(":", "_")
        for tail in itertools.chain([""], (f"_{n}" for n in itertools.count(2))):
            name = wanted.encode()[: limit - len(tail)].decode(errors="ignore").rstrip() + tail
            if name.lower() not in taken:
                break
        taken.add(name.lower())
        names[field] = name
    return names
