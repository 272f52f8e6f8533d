"""Save a result in the format that its file name asks for."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from depm_geo._files import PathLike, whole_file
from depm_geo._survey import LONLAT, station_names
from depm_geo.annual import AnnualProduction
from depm_geo.assessment import Assessment
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.report._area_series import area_layers, area_tables, survey_table
from depm_geo.report._layers import DRIVERS, write_layers
from depm_geo.report._netcdf import write_netcdf
from depm_geo.report._tables import flat_table, write_csvs, write_workbook
from depm_geo.spatial._area_history import check_area_series, is_area_series

_TABLE_WRITERS = {".xlsx": write_workbook, ".csv": write_csvs}
SUFFIXES = (*DRIVERS, *_TABLE_WRITERS, ".nc")
# The files that one result has and another may lack, as in result_edits.csv.
_OPTIONAL_PARTS = (
    *("centres", "cohorts", "edits", "excluded", "gaps", "periods", "stations", "tows", "zones"),
)


def export(data: Any, path: PathLike, *, overwrite: bool = False) -> list[Path]:
    """Save an assessment, a series, a table or a grid, and return the files written.

    Parameters
    ----------
    data
        An `Assessment` or `AnnualProduction`, the result of `area_series`, a GeoDataFrame, a
        DataFrame, or xarray data.
    path
        Its ending sets the format: ``.gpkg``, ``.shp`` or ``.geojson`` for layers, ``.xlsx`` or
        ``.csv`` for tables, ``.nc`` for xarray. An assessment has several layers and tables;
        where a format holds only one, each gets a file, such as ``result_cells.shp``.
    overwrite
        Whether to replace files that exist. A warning names any file of the earlier export that
        this result has no part for, such as its list of edits.

    Returns
    -------
    list of pathlib.Path
        The files written.

    See Also
    --------
    write_report : The result as a page for people to read.

    Examples
    --------
    >>> import depm_geo as dg
    >>> dg.export(dg.datasets.example_survey(), "tows.gpkg")  # doctest: +SKIP
    """
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise DepmError(f"Cannot tell the format of {target.name}. Use {', '.join(SUFFIXES)}.")
    with whole_file(target, overwrite=overwrite) as scratch:
        if suffix == ".nc":
            write_netcdf(_dataset(data), scratch)
        elif is_area_series(data) and "chance" in data:
            _write_areas(check_area_series(data), scratch)
        elif suffix in DRIVERS:
            write_layers(_layers(data, target.stem), scratch)
        else:
            _TABLE_WRITERS[suffix](_tables(data), scratch)
        written = [target.with_name(part.name) for part in sorted(scratch.parent.iterdir())]
        replacing = any(file.exists() for file in written)
    if replacing:
        _warn_of_leftovers(target, written)
    return written


def _write_areas(areas: xr.Dataset, path: Path) -> None:
    """A CSV file is the table of surveys alone, and only a GeoPackage has layers and tables."""
    suffix, simulated = path.suffix.lower(), bool(areas.attrs.get("simulated"))
    parts = area_layers(areas) if suffix in DRIVERS else {}
    if suffix in (".gpkg", ".xlsx"):
        parts |= area_tables(areas)
    elif suffix == ".csv":
        parts["surveys"] = survey_table(areas)
    _TABLE_WRITERS.get(suffix, write_layers)(_marked(simulated, parts), path)


def _warn_of_leftovers(target: Path, written: list[Path]) -> None:
    """They are not deleted, because a file of such a name may be the user's own."""
    parts = _OPTIONAL_PARTS if target not in written else ()
    files = [target.with_stem(f"{target.stem}_{part}") for part in parts]
    if target.suffix.lower() == ".shp":
        files.append(target.with_name(f"{target.stem}_fields.csv"))
    if left := [file.name for file in files if file not in written and file.is_file()]:
        warn(
            InputWarning(
                f"These files are not part of the new result: {', '.join(left)}.",
                "If an earlier export left them, delete them before you pass the result on.",
            )
        )


def _layers(data: Any, name: str) -> dict[str, gpd.GeoDataFrame]:
    if isinstance(data, gpd.GeoDataFrame):
        return {name: data}
    if isinstance(data, AnnualProduction):
        return _marked(data.simulated, {"cells": data.cells, "tows": data.tows})
    if not isinstance(data, Assessment):
        raise _wrong_kind(
            data, "GIS layers need an Assessment, a series of areas or a GeoDataFrame"
        )
    boundary = gpd.GeoDataFrame(
        {"water_km2": [data.surveyed_area_km2]}, geometry=[data.boundary], crs=LONLAT
    )
    layers = {"cells": data.cells, "stations": _tows(data), "boundary": boundary}
    if data.excluded_tows is not None and len(data.excluded_tows):
        layers["excluded"] = data.excluded_tows
    return _marked(data.simulated, layers)


def _tables(data: Any) -> dict[str, pd.DataFrame]:
    if isinstance(data, xr.Dataset | xr.DataArray):
        dataset = _dataset(data)
        table = dataset.to_dataframe()
        data = table.assign(simulated=True) if dataset.attrs.get("simulated") else table
    if isinstance(data, pd.DataFrame):
        return {"table": flat_table(data)}
    if isinstance(data, AnnualProduction):
        methods = list(data._words.items())
        parts = {
            name: flat_table(getattr(data, name)) for name in ("periods", "gaps", "cells", "tows")
        }
        return _marked(data.simulated, _overview(data, methods) | parts)
    if not isinstance(data, Assessment):
        raise _wrong_kind(data, "A table needs a result, a DataFrame or xarray data")
    tables = {
        **_overview(data, data._methods()),
        "cells": flat_table(data.cells),
        "cohorts": data.cohorts,
        "stations": flat_table(_tows(data)),
    }
    if data.area_only:
        del tables["cohorts"]
    if data.edits:
        tables["edits"] = pd.DataFrame(map(asdict, data.edits))
    if data.zones:
        tables["zones"] = flat_table(data.biomass_by_zone(data.zones))
    return _marked(data.simulated, tables)


def _overview(
    result: Assessment | AnnualProduction, methods: list[tuple[str, str]]
) -> dict[str, pd.DataFrame]:
    summary = [
        (name, e.value, e.unit, e.se, e.low, e.high) for name, e in result._estimates().items()
    ]
    checks = pd.DataFrame(vars(c) | {"stations": ", ".join(c.stations)} for c in result.checks)
    return {
        "summary": pd.DataFrame(
            summary, columns=["quantity", "value", "unit", "se", "low_95", "high_95"]
        ),
        "checks": checks.drop(columns="years", errors="ignore"),
        "methods": pd.DataFrame(methods, columns=["step", "method"]),
    }


def _dataset(data: Any) -> xr.Dataset:
    if isinstance(data, xr.DataArray):
        simulated = {key: data.attrs[key] for key in data.attrs.keys() & {"simulated"}}
        return data.to_dataset(name=data.name or "value").assign_attrs(simulated)
    if not isinstance(data, xr.Dataset):
        raise _wrong_kind(data, "NetCDF needs an xarray Dataset or DataArray")
    return data


def _tows(result: Assessment) -> gpd.GeoDataFrame:
    return result.survey.to_crs(LONLAT).assign(station=station_names(result.survey))


def _marked(simulated: bool, tables: dict[str, Any]) -> dict[str, Any]:
    if not simulated:
        return tables
    return {name: table.assign(simulated=True) for name, table in tables.items()}


def _wrong_kind(data: Any, needs: str) -> DepmError:
    return DepmError(f"{needs}, not a {type(data).__name__}. Choose another file ending.")
