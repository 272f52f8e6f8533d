"""The edits: each is checked, applied to a state, and put into words."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from depm_geo._arguments import check_choice, check_number, parse_stages
from depm_geo._editing._state import Edit, Position, State
from depm_geo._survey import count_columns, is_simulated, name_some, stage_columns
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, LABELS, as_adults
from depm_geo.assessment._settings import OPTIONS, AssessOptions
from depm_geo.eggs._models import p0_model
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.spatial._boundary import method_of
from depm_geo.spatial._land import as_polygon
from depm_geo.species._species import as_species

DEFAULTS: dict[str, Any] = {"adults": None} | {name: o.default for name, o in OPTIONS.items()}
_OPTION_WORDS = {
    "p0": "a pooled P0",
    "buffer_km": "the buffer (km)",
    "z_prior": "the prior of z",
    "hatching_days": "the days to hatching",
}


def apply(state: State, edit: Edit) -> State:
    """The state after an edit, or the same state if the edit changes nothing."""
    changes = _ACTIONS[check_choice("An edit", edit.action, _ACTIONS)](state, **edit.values)
    if all(value == getattr(state, name) for name, value in changes.items()):
        return state
    return replace(state, **changes, edits=(*state.edits, edit))


def starting_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option of `assess`, checked, with presets looked up and files read."""
    for name in options:
        check_choice("An option", name, DEFAULTS)
    return vars(AssessOptions(**options))


def plain_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes to options with their files read, so that the edit stands without them."""
    plain = dict(changes)
    if method_of(plain.get("boundary")) is None:
        plain["boundary"] = as_polygon(plain["boundary"])
    land = plain.get("land")
    if not (land is None or (isinstance(land, str) and land == "auto")):
        plain["land"] = as_polygon(land)
    for name, read in (("stages", parse_stages), ("species", as_species)):
        if name in plain:
            plain[name] = read(plain[name])
    return plain


def new_row(state: State, eggs: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The counts and other values of an added tow, in the survey's own columns."""
    survey, row = state.stations.survey, _counts(state, eggs)
    others = [name for name in survey.columns if name not in (*row, "station", "geometry")]
    for name, value in columns.items():
        check_choice("A column of a new station", name, map(str, others))
        if survey[name].dtype.kind in "fiu":
            check_number(name, value, above=0 if name in ("depth_m", "volume_m3") else -math.inf)
        row[name] = value
    if "count_unit" in others and "count_unit" not in row:
        if survey["count_unit"].nunique() > 1:
            raise DepmError("This survey's counts are in several units. Give count_unit too.")
        row["count_unit"] = next(iter(survey["count_unit"].dropna()), "eggs")
    return ({"simulated": is_simulated(survey)} if "simulated" in others else {}) | row


def _counts(state: State, eggs: Any) -> dict[str, Any]:
    survey, stages = state.stations.survey, stage_columns(state.stations.survey)
    # A stage that nobody counted stays blank: one zero would make every other blank matter.
    row = {name: 0 for name in count_columns(survey) if survey[name].notna().any()}
    if not stages or not any(name in row for name in stages.values()):
        check_number("eggs, in a survey with no stages,", eggs, least=0)
        return {"eggs": eggs}
    if not isinstance(eggs, Mapping):
        if check_number("eggs", eggs, least=0):
            raise DepmError("This survey is staged, so give eggs by stage, as in {3: 12, 4: 5}.")
        eggs = {}
    for stage, count in eggs.items():
        if stages.get(stage) not in row:
            counted = [number for number, name in stages.items() if name in row]
            raise DepmError(f"This survey counts stages {name_some(counted, 20)}, not {stage!r}.")
        check_number(f"The count of stage {stage}", count, least=0)
        row[stages[stage]] = count
    return row | ({"eggs": sum(row.values())} if "eggs" in survey.columns else {})


def _time_like(column: pd.Series, value: Any) -> pd.Timestamp:
    try:
        # Only year first is read, because 03/04 is March to some and April to others.
        time = pd.to_datetime(value, format="ISO8601")
        if time.tz is None:
            return time.tz_localize(column.dt.tz)
        if column.dt.tz is not None:
            return time.tz_convert(column.dt.tz)
    except (AttributeError, TypeError, ValueError):
        pass
    raise DepmError(
        f"{column.name} must be a time on the survey's clock, like 2024-02-27 21:30, not {value!r}."
    )


def _known(state: State, stations: Sequence[str]) -> None:
    names = set(state.stations.names)
    if unknown := [repr(name) for name in stations if name not in names]:
        raise DepmError(
            f"The survey has no station {name_some(unknown)}. "
            f"Its names are text, such as {name_some(map(repr, state.stations.names[:3]))}."
        )


def _position(lon: float, lat: float) -> Position:
    return (
        check_number("lon", lon, least=-180, most=360),
        check_number("lat", lat, least=-90, most=90),
    )


def _exclude(state: State, stations: Sequence[str]) -> dict[str, Any]:
    _known(state, stations)
    return {"excluded": tuple(dict.fromkeys((*state.excluded, *stations)))}


def _restore(state: State, stations: Sequence[str]) -> dict[str, Any]:
    _known(state, stations)
    if held := sorted(set(stations) & set(state.stations.names[state.in_cut_region])):
        raise DepmError(f"{name_some(held)} lies in an excluded region. Remove the region first.")
    return {"excluded": tuple(name for name in state.excluded if name not in stations)}


def _move(state: State, station: str, lon: float, lat: float) -> dict[str, Any]:
    _known(state, [station])
    moved = {**state.stations.moved, station: _position(lon, lat)}
    return {"stations": replace(state.stations, moved=moved)}


def _add(state: State, station: str, lon: float, lat: float, row: Any) -> dict[str, Any]:
    if not isinstance(station, str) or not station.strip() or station in set(state.stations.names):
        raise DepmError(f"A new station needs a name of its own, as text, and not {station!r}.")
    lon, lat = _position(lon, lat)
    times = state.stations.survey.select_dtypes(["datetime", "datetimetz"])
    row = row | {name: _time_like(times[name], row[name]) for name in row if name in times}
    added = (*state.stations.added, {"station": station, "lon": lon, "lat": lat, **row})
    return {"stations": replace(state.stations, added=added)}


def _new_region(state: State, name: str, polygon: shapely.Geometry) -> dict[str, Any]:
    if not isinstance(name, str) or name in state.cut_regions or name in state.total_regions:
        raise DepmError(f"A new region needs a name of its own, as text, and not {name!r}.")
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon) or not polygon.is_valid:
        raise DepmError(f"{name} must be a polygon that does not cross itself.")
    return {name: polygon}


def _cut_region(state: State, name: str, polygon: shapely.Geometry) -> dict[str, Any]:
    return {"cut_regions": {**state.cut_regions, **_new_region(state, name, polygon)}}


def _total_region(state: State, name: str, polygon: shapely.Geometry) -> dict[str, Any]:
    return {"total_regions": {**state.total_regions, **_new_region(state, name, polygon)}}


def _zones(state: State, polygons: Mapping[str, shapely.Geometry]) -> dict[str, Any]:
    without_totals = replace(state, total_regions={})  # so that a file can be loaded again
    for name, polygon in polygons.items():
        _new_region(without_totals, name, polygon)
    return {"total_regions": {**state.total_regions, **polygons}}


def _remove_region(state: State, name: str) -> dict[str, Any]:
    if name not in (names := [*state.cut_regions, *state.total_regions]):
        raise DepmError(f"There is no region {name!r}. Regions: {name_some(names) or 'none'}.")
    return {
        kind: {key: polygon for key, polygon in getattr(state, kind).items() if key != name}
        for kind in ("cut_regions", "total_regions")
    }


def changed_options(before: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Options after a change. What belonged to an old choice must not overrule the new one."""
    options = dict(before)
    if "boundary" in changes:
        options["buffer_km"] = None
    if "model" in changes:
        row = p0_model(changes["model"])
        # The stages also set the area, so a model that cannot use them must say so.
        dropped = [name for name in OPTIONS if not row.takes(name) and name != "stages"]
        options |= {name: DEFAULTS[name] for name in ("p0", *dropped, *["z"] * (not row.needs_z))}
    for name, rival in (("z", "z_prior"), ("z_prior", "z")):
        if changes.get(name) is not None:
            options[rival] = None
    options |= {name: value for name, value in changes.items() if name not in LABELS}
    if adults := {name: value for name, value in changes.items() if name in LABELS}:
        known = options["adults"]
        change = AdultParameters if known is None else as_adults(known).replace
        options["adults"] = change(**adults)
    return options


def _set(state: State, **changes: Any) -> dict[str, Any]:
    return {"options": vars(AssessOptions(**changed_options(state.options, changes)))}


_ACTIONS: dict[str, Callable[..., dict[str, Any]]] = {
    "exclude": _exclude,
    "restore": _restore,
    "move": _move,
    "add": _add,
    "exclude_region": _cut_region,
    "total_region": _total_region,
    "zones": _zones,
    "remove_region": _remove_region,
    "set": _set,
}


def describe(edit: Edit) -> str:
    """An edit in a few words."""
    values = edit.values
    if edit.action == "set":
        given = [_option_words(name, value) for name, value in values.items() if value is not None]
        return "Set " + (", ".join(given) or f"{' and '.join(values)} back to the default")
    if edit.action == "zones":
        return f"Loaded zones: {name_some(values['polygons'])}"
    if "stations" in values:
        verb = "Excluded" if edit.action == "exclude" else "Restored"
        return f"{verb} {name_some(values['stations'])}"
    if "station" in values:
        verb, word = ("Moved", "to") if edit.action == "move" else ("Added", "at")
        return f"{verb} {values['station']} {word} {position_words(values['lon'], values['lat'])}"
    verbs = {"exclude_region": "Excluded", "total_region": "Totalled", "remove_region": "Removed"}
    return f"{verbs[edit.action]} {values['name']}"


def position_words(lon: float, lat: float) -> str:
    """Such as '35.200°S 136.500°E'."""
    lon = lon - 360 if lon > 180 else lon
    return f"{abs(lat):.3f}°{'S' if lat < 0 else 'N'} {abs(lon):.3f}°{'W' if lon < 0 else 'E'}"


def _option_words(name: str, value: Any) -> str:
    name = _OPTION_WORDS.get(name, name.replace("_", " "))
    if isinstance(value, shapely.Geometry):
        corners = shapely.get_num_coordinates(value) - len(
            shapely.get_rings(shapely.get_parts(value))
        )
        return f"{name} to a polygon of {corners:,} corners"
    if isinstance(value, AdultParameters):
        parts = (getattr(value, parameter) for parameter in IN_EQUATION)
        words = map("{} {}".format, ("R", "S", "F′"), map(_number_words, parts))
        return f"adults to {', '.join(words)}"
    if isinstance(value, tuple):
        return f"{name} to {', '.join(map(str, value))}"
    if isinstance(value, Estimate | float):
        return f"{name} to {_number_words(value)}"
    return f"{name} to {getattr(value, 'name', value)}"


def _number_words(number: Estimate | float) -> str:
    error = f" (SE {number.se:.2g})" if isinstance(number, Estimate) and number.se > 0 else ""
    return f"{float(number):.4g}{error}"
