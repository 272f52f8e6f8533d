"""A scenario: the survey, the starting options and the history of edits, in one JSON file."""

import json
import math
from functools import lru_cache
from typing import Any

import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._editing._edits import DEFAULTS, starting_options
from depm_geo._editing._scenario_values import decode, decode_survey, encode, encode_survey
from depm_geo._editing._session import Session
from depm_geo._editing._state import Edit, State, starting_stations
from depm_geo._files import PathLike
from depm_geo._stored import Format, Shape, contents, name_of, naming
from depm_geo._version import __version__
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.spatial._boundary import METHODS
from depm_geo.species._presets import PRESETS

# An editor may write 0 as 0.0. Every other value is checked where it is used.
_OPTIONS: Shape = dict.fromkeys(("resamples?", "seed?", "knots?"), (int, object))
_STEP: Shape = {"action": str, "values?": _OPTIONS, "reason?": str, "outcome?": [(float, dict)]}
_COLUMN: Shape = {"name": object, "dtype": str, "values": list}
SCENARIO_FILE = Format(
    "depm-geo scenario",
    2,
    {
        "biomass_t": (float, dict),
        "spawning_area_km2?": (float, dict),
        "steps?": [_STEP],
        "edits?": [_STEP],  # version 1's steps
        "place?": int,
        "options": _OPTIONS,
        "survey": {"lon": [float], "lat": [float], "columns": [_COLUMN], "attrs": dict},
    },
    "Give a file saved from the live map.",
)
_RESET = {"action": "reset"}
_WRITER = f"depm-geo {__version__}"
_FIGURES = ("biomass_t", "spawning_area_km2")


def scenario_text(session: Session, *, verify: bool = True) -> str:
    """A session as a file's text. To `verify` is to check that it reopens to the same result."""
    with session.lock:
        start, steps = session.start.state, session.steps
        temperatures = _temperatures(start, steps)
        record = {
            **SCENARIO_FILE.head,
            "written_by": _WRITER,
            **{name: encode(getattr(session.now.result, name).value) for name in _FIGURES},
            "steps": [_RESET if edit is None else _step(edit, temperatures) for edit in steps],
            "place": session.place,
        }
    text = f"{_json(record)[:-1]}, {_start_text(start, temperatures)[1:]}"
    if verify and _difference(_session(json.loads(text), "The scenario"), record):
        raise DepmError(
            "Nothing was saved, because the scenario would not reopen to the same result. "
            "Keep its code instead, and report this as a fault in depm-geo."
        )
    return text


def _json(record: dict[str, Any]) -> str:
    return json.dumps(record, allow_nan=False, default=str)


def _temperatures(start: State, steps: list[Edit | None]) -> tuple[float, ...]:
    """Those of every tow that there has been, at which a species' function is recorded."""
    added = [edit.values["row"] for edit in steps if edit and edit.action == "add"]
    known = [*start.stations.survey.get("temperature_c", ())]
    known += [row.get("temperature_c") for row in added]
    return tuple(pd.to_numeric(pd.Series(known), errors="coerce").dropna().astype(float).unique())


def _step(edit: Edit, temperatures: tuple[float, ...]) -> dict[str, Any]:
    values, outcome = encode(edit.values, temperatures)["fields"], encode(edit.outcome)
    return {"action": edit.action, "values": values, "reason": edit.reason, "outcome": outcome}


@lru_cache(maxsize=2)
def _start_text(start: State, temperatures: tuple[float, ...]) -> str:
    """The part that no edit changes, kept because a project saves after every one."""
    # With the defaults spelt out, in case a later version has others.
    options = encode({name: start.options[name] for name in DEFAULTS}, temperatures)["fields"]
    return _json({"options": options, "survey": encode_survey(start.stations.survey)})


def read_scenario(path: PathLike) -> Session:
    """The session that a file holds."""
    return parse_scenario(contents(path), name_of(path))


def parse_scenario(content: bytes | str, name: str) -> Session:
    """The session that a file's bytes hold."""
    record = SCENARIO_FILE.parse(content, name)
    session = _session(record, name)
    difference = _difference(session, record)
    if difference or record.get("written_by") != _WRITER:
        for edit in filter(None, session.steps):
            edit.outcome = None  # to be worked out afresh
    if difference:
        warn(
            InputWarning(
                f"{name} was saved by {record.get('written_by')} with {difference}.",
                "The file was changed, or a method was. Find out which before using the result.",
            )
        )
    return session


def has_simulated_tows(record: dict[str, Any]) -> bool:
    """From a scenario's fields, without the wait for assessing it."""
    columns = record.get("survey", {}).get("columns", ())
    return any(each["name"] == "simulated" and any(each["values"]) for each in columns)


def _session(record: dict[str, Any], name: str) -> Session:
    with naming(name):
        if record["version"] == 1:  # it kept only the edits in force, and no reasons
            record.update(steps=record["edits"], place=None, spawning_area_km2=math.nan)
        record.update({figure: float(decode(record[figure])) for figure in _FIGURES})
        stations = starting_stations(decode_survey(record["survey"]))
        start = State(stations, starting_options(_options(record["options"])))
        return Session(start, list(map(_edit, record["steps"])), record.get("place"))


def _edit(step: dict[str, Any]) -> Edit | None:
    if step == _RESET:
        return None
    edit = Edit(step["action"], _options(step["values"]), str(step.get("reason", "")))
    if step.get("outcome"):
        biomass_t, area_km2 = map(float, decode(step["outcome"]))
        edit.outcome = biomass_t, area_km2
    return edit


def _options(record: dict[str, Any]) -> dict[str, Any]:
    """A scenario holds its own polygons and species: no name in it is opened as a file."""
    options = decode({"fields": record})
    for name, names in {"boundary": METHODS, "land": ["auto"], "species": PRESETS}.items():
        if isinstance(options.get(name), str):
            check_choice(name, options[name], names)
    return options


def _difference(session: Session, record: dict[str, Any]) -> str:
    """How the result differs from the one recorded, if it does."""
    for name, words, unit in zip(_FIGURES, ("biomass", "spawning area"), ("t", "km²"), strict=True):
        then, now = float(decode(record[name])), getattr(session.now.result, name).value
        if not (math.isnan(then) or math.isclose(now, then, rel_tol=1e-6)):
            return f"a {words} of {then:,.0f} {unit}, and now gives {now:,.0f} {unit}"
    return ""
