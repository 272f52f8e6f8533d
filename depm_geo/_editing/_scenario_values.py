"""Surveys and options as plain JSON, and back. Reading one never runs anything in it."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._findings import from_data, to_data
from depm_geo._survey import LONLAT, positions
from depm_geo.adults import AdultParameters
from depm_geo.adults._background import backgrounds_from_data, backgrounds_to_data
from depm_geo.adults._parameters import LABELS, with_origins
from depm_geo.estimate import Estimate
from depm_geo.species import Species
from depm_geo.species._age_curves import BinnedHours, CurveHours, Hours, PointHours, PowerHours
from depm_geo.species._presets import PRESETS


@dataclass(frozen=True)
class _Recorded:
    """Stands in for a species' function, with its answers at the survey's temperatures."""

    temperatures_c: tuple[float, ...]
    hours: tuple[tuple[float, ...], ...]

    def __call__(self, temperature_c: float) -> Sequence[float]:
        if temperature_c not in self.temperatures_c:
            raise ValueError("a scenario keeps ages only for the temperatures of its own tows")
        return self.hours[self.temperatures_c.index(temperature_c)]


def preset_name(species: Species) -> str | None:
    """The name of the preset that a species is, if it is one."""
    return next((name for name in PRESETS if Species.preset(name) == species), None)


def encode(value: Any, temperatures_c: Sequence[float] = ()) -> Any:
    """A value as JSON. Whatever JSON lacks becomes a one-key object that names its kind."""
    if isinstance(value, Species):
        if name := preset_name(value):
            return name
        return {"species": encode(_species_fields(value, temperatures_c))["fields"]}
    if isinstance(value, Mapping):
        return {"fields": {str(key): encode(item, temperatures_c) for key, item in value.items()}}
    if isinstance(value, list | tuple | np.ndarray):
        return [encode(item, temperatures_c) for item in value]
    if isinstance(value, Estimate):
        public = {name: each for name, each in vars(value).items() if not name.startswith("_")}
        return {"estimate": encode(public)["fields"]}
    if isinstance(value, AdultParameters):
        fields = {name: each for name, each in vars(value).items() if name != "_backgrounds"}
        return {"adults": encode(fields | backgrounds_to_data(value._backgrounds))["fields"]}
    if isinstance(value, shapely.Geometry):
        return {"geojson": shapely.geometry.mapping(value)}
    return _encode_scalar(value)


def _encode_scalar(value: Any) -> Any:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.datetime):
        return {"time": value.isoformat()}
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    return value if isinstance(value, bool | int | float | str) else str(value)


def decode(value: Any) -> Any:
    """The reverse of `encode`, with tuples for all lists."""
    if isinstance(value, list):
        return tuple(map(decode, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind in _SIMPLE:
        return _SIMPLE[kind](content)
    return _COMPOUND[kind]({name: decode(item) for name, item in content.items()})


def _findings_data(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """Take them out of decoded fields, with lists again in place of tuples."""
    return json.loads(json.dumps(fields.pop("findings", ())))


def _species_fields(species: Species, temperatures_c: Sequence[float]) -> dict[str, Any]:
    fields = {name.lstrip("_"): value for name, value in vars(species).items()}
    fields["findings"] = list(map(to_data, species._findings))
    for name in ("sources", "findings"):
        if not fields[name]:
            del fields[name]
    if not isinstance(species._hours, CurveHours):
        return fields | vars(species._hours)
    known = sorted({*temperatures_c, species._typical_c()})
    return fields | {"temperatures_c": known, "hours": species._hours(np.array(known))}


def _species(fields: dict[str, Any]) -> Species:
    hours, marks_ends = fields.pop("hours"), fields.pop("marks_ends")
    findings = tuple(map(from_data, _findings_data(fields)))
    ages: Hours
    if "edges_c" in fields:
        ages = BinnedHours(fields.pop("edges_c"), hours)
    elif "points_c" in fields:
        ages = PointHours(fields.pop("points_c"), hours)
    elif "powers" in fields:
        ages = PowerHours(hours, fields.pop("powers"), fields.pop("offset_c"))
    else:
        ages = CurveHours(_Recorded(fields.pop("temperatures_c"), hours), len(hours[0]))
    return Species(**fields, _findings=findings, _hours=ages, _marks_ends=marks_ends)


def _estimate(fields: dict[str, Any]) -> Estimate:
    replicates = fields.pop("replicates")
    return Estimate(
        **fields, replicates=None if replicates is None else np.array(replicates, float)
    )


def _adults(fields: dict[str, Any]) -> AdultParameters:
    return with_origins(
        {name: fields[name] for name in LABELS},
        fields["origins"],
        backgrounds_from_data(fields | {"findings": _findings_data(fields)}, LABELS),
        sources=fields["sources"],
        simulated=fields["simulated"],
    )


_SIMPLE: dict[str, Any] = {"number": float, "time": pd.Timestamp, "geojson": shapely.geometry.shape}
_COMPOUND: dict[str, Any] = {
    "fields": dict,
    "estimate": _estimate,
    "adults": _adults,
    "species": _species,
}


def encode_survey(survey: gpd.GeoDataFrame) -> dict[str, Any]:
    """A survey column by column, with every digit and each column's type."""
    lon, lat = positions(survey)
    columns = [
        {
            "name": encode(name),
            "dtype": str(column.dtype),
            "values": encode(column.astype(object).where(column.notna(), None).tolist()),
        }
        for name, column in survey.items()
        if name != "geometry"
    ]
    kept = ("sources", "columns", "warnings")
    notes = {key: survey.attrs[key] for key in kept if key in survey.attrs}
    return {"lon": lon.tolist(), "lat": lat.tolist(), "columns": columns, "attrs": notes}


def decode_survey(record: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """The reverse of `encode_survey`."""
    points = gpd.points_from_xy(record["lon"], record["lat"])
    columns = {}
    for column in record["columns"]:
        values = pd.Series(decode(column["values"]), index=range(len(points)), dtype=object)
        if column["dtype"].startswith("datetime64") and "," in column["dtype"]:
            values = pd.to_datetime(values, utc=True)
        columns[decode(column["name"])] = values.astype(column["dtype"])
    survey = gpd.GeoDataFrame(columns, geometry=points, crs=LONLAT)
    survey.attrs = dict(record["attrs"])
    return survey
