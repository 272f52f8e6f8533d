"""Write xarray data as NetCDF that follows the CF conventions, so that other programs open it."""

import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from depm_geo._survey import LONLAT, name_some
from depm_geo._version import __version__
from depm_geo.errors import DepmError, InputWarning, warn

_LONGEST_NAME = 200
_RECORD_COUNT_AT = 4  # bytes into a NetCDF 3 file
_AXES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
}
# UDUNITS has no unit for a count of things, and these mean that there is none to give.
_COUNTS = {"1", "eggs", "fish", "stations", "tows", "females", "recruits"}
_SPELLINGS = {"°C": "degree_Celsius", "%": "percent", "µg": "ug", "μg": "ug", "days": "day"}
_UNIT = re.compile(
    r"(degree_Celsius|degrees_east|degrees_north|percent|ppm|[kmu]?g|t|[kcm]?m|m?L|s|min|h|day|year"
    r"|[mu]?mol)(-?\d)?"
)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """NetCDF 3, which SciPy writes with no further library and every GIS reads."""
    plain = _with_short_labels(dataset.drop_encoding().copy())
    for name, variable in plain.variables.items():
        variable.attrs = {"long_name": str(name)} | _with_cf_units(variable.attrs)
    names = _cf_names(dict.fromkeys([*plain.variables, *plain.dims]))
    if changed := {old: new for old, new in names.items() if new != old}:
        plain = plain.rename(changed)
        warn(
            InputWarning(
                "Renamed variables that NetCDF cannot hold: "
                f"{name_some(f'{old} to {new}' for old, new in changed.items())}.",
                "Each keeps its full name in its long_name attribute.",
            )
        )
    plain = _with_crs(plain).assign_attrs(
        Conventions="CF-1.8", created_by=f"depm-geo {__version__}"
    )
    items: list[Any] = [plain, *plain.variables.values()]
    for item in items:
        keys = _cf_names(item.attrs)
        item.attrs = {keys[key]: _attribute(x) for key, x in item.attrs.items() if x is not None}
    try:
        _write(plain, path)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise DepmError(f"NetCDF cannot hold these data: {error}. Use .csv.") from error


def _write(dataset: xr.Dataset, path: Path) -> None:
    """With an empty dimension, SciPy writes a file that the NetCDF library will not open.

    So that dimension gets one record, and then the header's count of records is set to 0.
    """
    empty = [name for name, size in dataset.sizes.items() if not size]
    if len(empty) > 1 or any(not variable.ndim for variable in dataset.variables.values()):
        # The format allows only one, and SciPy would misplace a single value beside it.
        dataset, empty = dataset.drop_dims(empty), []
    for dim in empty:
        blanks = {
            name: _one_blank_record(variable.transpose(dim, ...))
            for name, variable in dataset.variables.items()
            if dim in variable.dims
        }
        coords = [name for name in blanks if name in dataset.coords]
        dataset = dataset.drop_dims([dim]).assign(blanks).set_coords(coords)
    never_missing = {name: {"_FillValue": None} for name in dataset.dims if name in dataset.coords}
    dataset.to_netcdf(path, engine="scipy", encoding=never_missing, unlimited_dims=empty)
    if empty:
        with path.open("r+b") as file:
            file.seek(_RECORD_COUNT_AT)
            file.write(bytes(4))


def _one_blank_record(variable: xr.Variable) -> xr.Variable:
    blank = np.zeros((1, *variable.shape[1:]), "U1" if variable.dtype == object else variable.dtype)
    return xr.Variable(variable.dims, blank, variable.attrs)


def _with_short_labels(dataset: xr.Dataset) -> xr.Dataset:
    """NetCDF 3 has no type for a whole number such as a cruise's 202401150001."""
    for name, labels in list(dataset.coords.items()):
        if labels.dtype.kind in "iu" and (abs(labels) > np.iinfo(np.int32).max).any():
            dataset = dataset.assign_coords({name: labels.variable.astype(str)})
            warn(InputWarning(f"The numbers in {name} are too long for NetCDF, so are now text."))
    return dataset


def _with_crs(dataset: xr.Dataset) -> xr.Dataset:
    """Say that a grid by `lat` and `lon` is on WGS 84."""
    if not all(name in dataset.dims and name in dataset.coords for name in _AXES):
        return dataset
    dataset = dataset.transpose(..., "lat", "lon")
    for name, attrs in _AXES.items():
        dataset[name].attrs |= attrs
    mapping = _cf_names(["crs"], taken=map(str, dataset.variables))["crs"]
    # As a coordinate, so that a file of one surface still opens as one array.
    dataset = dataset.assign_coords({mapping: ((), np.int32(0), pyproj.CRS(LONLAT).to_cf())})
    for variable in dataset.data_vars.values():
        if _AXES.keys() <= set(variable.dims):
            variable.attrs["grid_mapping"] = mapping
    return dataset


def _cf_names(names: Iterable[Hashable], taken: Iterable[str] = ()) -> dict[Hashable, str]:
    """Names of letters, digits and underscores, which differ by more than letter case."""

    def spelt(name: Hashable) -> str:
        letters = unicodedata.normalize("NFKD", str(name)).replace("μ", "u")
        text = re.sub(r"\W+", "_", letters.encode("ascii", "ignore").decode()).strip("_")
        return (text if text[:1].isalpha() else f"v_{text}".rstrip("_"))[:_LONGEST_NAME]

    found, used = {}, {name.lower() for name in taken}
    # Those that are fit already go first, so that they keep their names.
    for name in sorted(names, key=lambda name: spelt(name) != name):
        tails = itertools.chain([""], (f"_{n}" for n in itertools.count(2)))
        found[name] = next(n for n in (spelt(name) + t for t in tails) if n.lower() not in used)
        used.add(found[name].lower())
    return found


def _with_cf_units(attrs: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """`units` as UDUNITS spells them, or none if it cannot. The user's spelling is kept beside."""
    given = attrs.get("units")
    if not isinstance(given, str) or " since " in given:
        return attrs
    terms = []
    for place, group in enumerate(given.split("/")):
        for word in group.split():
            word = _SPELLINGS.get(word, unicodedata.normalize("NFKC", word))
            if word in _COUNTS:
                continue
            if not (match := _UNIT.fullmatch(word)):
                return {k: v for k, v in attrs.items() if k != "units"} | {"units_as_given": given}
            power = int(match[2] or 1) * (-1 if place else 1)
            terms.append(match[1] + (str(power) if power != 1 else ""))
    units = " ".join(terms) or "1"
    return attrs if units == given else attrs | {"units": units, "units_as_given": given}


def _attribute(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return int(value)
    numeric = isinstance(value, Real | list | tuple | np.ndarray)
    return value if numeric and np.asarray(value).dtype.kind in "iuf" else str(value)
