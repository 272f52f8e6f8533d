"""A few lines of Python that give the live map's result without the live map."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pprint import pformat
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._editing._edits import DEFAULTS
from depm_geo._editing._scenario_values import preset_name
from depm_geo._editing._state import State
from depm_geo._survey import LONLAT
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, PRESETS
from depm_geo.estimate import Estimate
from depm_geo.spatial._boundary import method_of
from depm_geo.species import Species
from depm_geo.species._age_curves import BinnedHours, PointHours

_LONGEST_VALUE = 2_000
_LINE = 79
_AREA_OPTIONS = ("boundary", "buffer_km", "land", "stages")
_IMPORTS = {
    "gpd.": "import geopandas as gpd",
    "pd.": "import pandas as pd",
    "shapely.": "import shapely",
}


@dataclass(frozen=True)
class Origin:
    """Where the code gets its survey. With no `lines`, from the variable `survey`.

    `scenario` is an expression for the saved map, which can supply what is too long to write.
    """

    lines: tuple[str, ...] = ()
    scenario: str = ""
    tidying: tuple[str, ...] = ()


def tidying_lines(survey: gpd.GeoDataFrame) -> tuple[str, ...]:
    """The code of `starting_stations`, as far as this survey needs it."""
    lines = []
    if survey.crs != LONLAT:
        lines.append("tows = tows.to_crs(4326)")
    if survey.geometry.name != "geometry":
        lines.append('tows = tows.rename_geometry("geometry")')
    if "station" not in survey.columns:
        lines.append('tows["station"] = [str(row + 1) for row in range(len(tows))]')
    elif not all(isinstance(name, str) for name in survey["station"]):
        lines.append('tows["station"] = tows["station"].astype(str)')
    return tuple(lines)


def code_for(state: State, start: State, origin: Origin) -> str:
    """Code that leaves the assessment in `result`, and any regions' totals in `totals`."""
    writer = _Writer(state, start, origin)
    body = [*writer.survey_lines(), *writer.assessment_lines()]
    head = ["import depm_geo as dg"]
    head += [line for mark, line in _IMPORTS.items() if any(mark in part for part in body)]
    given = writer.borrowed if origin.lines else ["survey", *writer.borrowed]
    note = [f"# Start from what you gave the live map: {', '.join(given)}."] if given else []
    return "\n".join([*head, "", *note, *origin.lines, *body]) + "\n"


class _Writer:
    def __init__(self, state: State, start: State, origin: Origin) -> None:
        self._state, self._start, self._origin = state, start, origin
        self.borrowed: list[str] = []

    def survey_lines(self) -> list[str]:
        state = self._state
        lines = ["tows = survey.copy()", *self._origin.tidying]
        if state.stations.added:
            lines += [
                call("new = pd.DataFrame", [literal(list(state.stations.added))]),
                'points = gpd.points_from_xy(new.pop("lon"), new.pop("lat"))',
                "new = gpd.GeoDataFrame(new, geometry=points, crs=4326)",
                "tows = pd.concat([tows, new], ignore_index=True)",
            ]
        for station, (lon, lat) in state.stations.moved.items():
            row = f'tows.loc[tows["station"] == {literal(station)}, "geometry"]'
            lines.append(f"{row} = shapely.Point({lon!r}, {lat!r})")
        if state.dropped.any():
            names = literal(state.stations.names[state.dropped].tolist())
            lines.append(f'tows = tows[~tows["station"].isin({names})]')
        return lines

    def assessment_lines(self) -> list[str]:
        state, lines = self._state, []
        usual = DEFAULTS | {"species": Species.preset(DEFAULTS["species"])}
        changed = [name for name in usual if state.options[name] != usual[name]]
        area_only = state.options["adults"] is None
        if area_only:
            changed = [name for name in changed if name in _AREA_OPTIONS]
        if state.cut_regions:
            lines = self._boundary_lines()
            changed = [name for name in changed if name not in ("boundary", "buffer_km")]
        arguments = [f"{name}={self._option(name)}" for name in changed]
        if state.cut_regions:
            arguments.append("boundary=boundary")
        function = "dg.assess_area" if area_only else "dg.assess"
        lines.append(call(f"result = {function}", ["tows", *arguments]))
        if state.total_regions:
            zones = literal(state.total_regions)
            areas = call("totals = dg.area_by_zone", ["result.cells", zones])
            lines.append(areas if area_only else call("totals = result.biomass_by_zone", [zones]))
        return lines

    def _boundary_lines(self) -> list[str]:
        state = self._state
        buffer_km = state.options.get("buffer_km")
        if method := method_of(state.options.get("boundary")):
            tows = "tows"
            if state.uncounted.any():
                blank = literal(state.edited["station"][state.uncounted].tolist())
                tows = f'tows[~tows["station"].isin({blank})]'
            arguments = [tows, f"method={literal(method)}", f"buffer_km={literal(buffer_km)}"]
            lines = [call("boundary = dg.survey_boundary", arguments)]
        else:
            lines = [f"boundary = {literal(state.outline)}"]
        for region in state.cut_regions.values():
            lines.append(call("boundary = boundary.difference", [literal(region)]))
        return lines

    def _option(self, name: str) -> str:
        value, options = self._state.options[name], self._state.options
        keep_replicates = options.get("interval") == "bootstrap"
        if isinstance(value, Species) and not (
            preset_name(value)
            or (isinstance(value._hours, BinnedHours | PointHours) and value.z_prior is None)
        ):
            return self._borrow(name)
        text = literal(value, replicates=keep_replicates)
        if len(text) > _LONGEST_VALUE and value is self._start.options.get(name):
            return text if self._origin.lines else self._borrow(name)
        return text

    def _borrow(self, name: str) -> str:
        if self._origin.scenario:
            return f"{self._origin.scenario}.assessment.settings.{name}"
        self.borrowed.append(name)
        return name


def call(function: str, arguments: Sequence[str]) -> str:
    """A call, with an argument to a line if one line would be too long."""
    text = f"{function}({', '.join(arguments)})"
    if len(text) <= _LINE and "\n" not in text:
        return text
    inner = "".join(f"    {part},\n" for part in (a.replace("\n", "\n    ") for a in arguments))
    return f"{function}(\n{inner})"


def literal(value: Any, *, replicates: bool = False) -> str:
    """An expression for a value. Text is always quoted, whatever it holds."""
    if isinstance(value, Estimate):
        return _estimate(value, replicates)
    if isinstance(value, AdultParameters):
        return _adults(value, replicates)
    if isinstance(value, Species):
        return _species(value)
    if isinstance(value, shapely.Geometry):
        return f"shapely.from_wkt({literal(_wkt(value))})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(literal, value)) + "]"
    return _scalar(value.item() if isinstance(value, np.generic) else value)


def _scalar(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        stamp = f"pd.Timestamp({literal(value.isoformat())})"
        return f"{stamp}.tz_convert({literal(str(value.tzinfo))})" if value.tzinfo else stamp
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if value is None or isinstance(value, bool | int | float):
        return repr(value)
    text = str(value)
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else repr(text)


def _wkt(polygon: shapely.Geometry) -> str:
    """Well-known text with every digit, which GEOS does not write."""

    def ring(line: shapely.Geometry) -> str:
        return f"({', '.join(f'{x!r} {y!r}' for x, y in shapely.get_coordinates(line).tolist())})"

    parts = [f"({', '.join(map(ring, shapely.get_rings(p)))})" for p in shapely.get_parts(polygon)]
    return f"POLYGON {parts[0]}" if len(parts) == 1 else f"MULTIPOLYGON ({', '.join(parts)})"


def _estimate(estimate: Estimate, replicates: bool) -> str:
    value, se = estimate.value, estimate.se
    usual = replace(estimate, low=math.nan, high=math.nan) == estimate
    if usual and se == 0 and not estimate.simulated:
        return literal(value)
    numbers = (value, se) if usual else (value, se, estimate.low, estimate.high)
    arguments = list(map(literal, numbers))
    if estimate.simulated:
        arguments.append("simulated=True")
    if replicates and estimate.replicates is not None:
        arguments.append(f"replicates=pd.Series({literal(estimate.replicates)}).to_numpy()")
    return f"dg.Estimate({', '.join(arguments)})"


def _adults(adults: AdultParameters, replicates: bool) -> str:
    if name := next((name for name in PRESETS if AdultParameters.preset(name) == adults), None):
        return literal(name)
    if adults._correlated():
        return _correlated_adults(adults, replicates)
    presets = {origin: name for name, (origin, _) in PRESETS.items()}
    own, borrowed = [], []
    for name in IN_EQUATION:
        # By its name, a preset brings its spread among years too.
        if preset := presets.get(adults.origins[name]):
            borrowed.append(f"{name}={literal(preset)}")
        else:
            own.append(f"{name}={_estimate(getattr(adults, name), replicates)}")
    if adults.simulated:
        own.append("simulated=True")
    code = call("dg.AdultParameters", own)
    return f"{code}.{call('replace', borrowed)}" if borrowed else code


def _correlated_adults(adults: AdultParameters, replicates: bool) -> str:
    """Only a record holds how their errors go together. It has no replicates."""
    kept = (*IN_EQUATION, "correlations", "simulated")
    record = {key: value for key, value in adults.to_dict().items() if key in kept}
    code = call("dg.AdultParameters.from_dict", [pformat(record, width=_LINE, sort_dicts=False)])
    resampled = [
        f"{name}={_estimate(estimate, replicates)}"
        for name in IN_EQUATION
        if (estimate := getattr(adults, name)).replicates is not None and replicates
    ]
    return f"{code}.{call('replace', resampled)}" if resampled else code


def _species(species: Species) -> str:
    if (name := preset_name(species)) or not isinstance(species._hours, BinnedHours | PointHours):
        return literal(name)
    table = species._table()
    keywords = [
        f"{k}={literal(getattr(species, k))}" for k in ("name", "p0_stages", "spawning_hour")
    ]
    return call("dg.Species.from_table", [f"pd.DataFrame({literal(table)})", *keywords])
