"""A design, and those kept beside it, as a plain JSON file."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError

from depm_geo._stored import Record, Source, contents, name_of, naming
from depm_geo.design._plan import DesignOptions, Plan
from depm_geo.design._plan_format import PLAN_FILE
from depm_geo.design._transects import Stratum
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.spatial import Variogram

_SHAPES = ("region", "bathymetry", "land")
_DECIMALS = 6


def plan_bytes(plan: Plan, kept: Mapping[str, Plan]) -> bytes:
    """The settings make the design again. Its stations are there for `at_sea`, and as a check."""
    saved = {
        **PLAN_FILE.head,
        "settings": _to_json(plan.settings),
        "kept": {name: _to_json(each.settings) for name, each in kept.items()},
        "stations": _stations(plan),
    }
    lines = [
        f"{json.dumps(key)}: {json.dumps(part, default=_plain)}" for key, part in saved.items()
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode("ascii")


def read_plans(source: Source) -> tuple[Plan, dict[str, Plan]]:
    """The design in a file, and those kept with it."""
    saved = PLAN_FILE.parse(contents(source), name_of(source))
    with naming(name_of(source)):
        plan = Plan(_from_json(saved["settings"]), None)
        kept = {name: Plan(_from_json(each), plan) for name, each in saved["kept"].items()}
        then, now = pd.DataFrame(saved["stations"]), pd.DataFrame(_stations(plan))
        same = then["station"].equals(now["station"]) and np.allclose(
            then[["lon", "lat"]], now[["lon", "lat"]], rtol=0, atol=1e-4
        )
    if not same:
        finding = f"The settings in {name_of(source)} no longer give the stations that it lists."
        warn(InputWarning(finding, "Check the design before you use it."))
    return plan, kept


def _stations(plan: Plan) -> Record:
    return {
        "station": plan.design["station"].tolist(),
        "transect": plan.design["transect"].tolist(),
        "lon": plan.lon.round(_DECIMALS).tolist(),
        "lat": plan.lat.round(_DECIMALS).tolist(),
    }


def _to_json(settings: DesignOptions) -> Record:
    """By the keywords of `design_survey`."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    for name in ("transect_spacing", "station_spacing"):
        number, unit = values.pop(name)
        values[f"{name}_{unit}"] = number
    return values


def _plain(value: object) -> object:
    if isinstance(value, shapely.Geometry):
        return json.loads(shapely.to_geojson(value))
    if isinstance(value, Stratum | Variogram):
        return asdict(value)
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64):
        return value.item()
    return pd.Timestamp(value).isoformat(" ")


def _from_json(values: Record) -> DesignOptions:
    shapes = {name: _shape(values, name) for name in _SHAPES if values[name] not in (None, "auto")}
    strata = [Stratum(**each | {"region": _shape(each, "region")}) for each in values["strata"]]
    others = {"strata": strata, "variogram": Variogram(**values["variogram"])}
    return DesignOptions(None).changed(values | shapes | others)


def _shape(fields: Record, name: str) -> shapely.Geometry:
    # Never as text, which `changed` would take for the name of a file to open.
    try:
        return shapely.from_geojson(json.dumps(fields[name]))
    except ShapelyError:
        raise DepmError(f"Its “{name}” is not sound GeoJSON. Use an earlier copy.") from None
