"""A scenario: the survey, the starting options and the edits, in one JSON file."""

import json
import math
from pathlib import Path
from typing import Any

import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._files import PathLike
from depm_geo._version import __version__
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.spatial._boundary import METHODS
from depm_geo.widgets._live._edits import DEFAULTS, starting_options
from depm_geo.widgets._live._session import Session
from depm_geo.widgets._live._state import Edit, State, starting_stations
from depm_geo.widgets._live._values import decode, decode_survey, encode, encode_survey

FORMAT, VERSION = "depm-geo scenario", 1
MOST_BYTES = 200_000_000


def scenario_text(session: Session) -> str:
    """The current state as a file's text, checked to reopen to the same biomass."""
    now, start = session.now, session.start.state
    column = now.state.stations.table.get("temperature_c", pd.Series())
    temperatures = pd.to_numeric(column, errors="coerce").dropna().astype(float).unique().tolist()
    record = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"depm-geo {__version__}",
        "biomass_t": now.result.biomass_t.value,
        # With the defaults spelt out, in case a later version has others.
        "options": encode({name: start.options[name] for name in DEFAULTS}, temperatures)["fields"],
        "edits": [
            {"action": edit.action, "values": encode(edit.values, temperatures)["fields"]}
            for edit in now.state.edits
        ],
        "survey": encode_survey(start.stations.survey),
    }
    text = json.dumps(record, allow_nan=False, default=str)
    if not _same_biomass(_session(json.loads(text), "The scenario"), record["biomass_t"]):
        raise DepmError(
            "Nothing was saved, because the scenario would not reopen to the same biomass. "
            "Keep its code instead, and report this as a fault in depm-geo."
        )
    return text


def read_scenario(path: PathLike) -> Session:
    """The session that a file holds."""
    file = Path(path).expanduser()
    try:
        with file.open("rb") as handle:
            return parse_scenario(handle.read(MOST_BYTES + 1), file.name)
    except OSError as error:
        raise DepmError(f"Could not open {file}: {error.strerror}. Check its name.") from None


def parse_scenario(content: bytes, name: str) -> Session:
    """The session that a file's bytes hold."""
    if len(content) > MOST_BYTES:
        raise DepmError(f"{name} is over {MOST_BYTES // 10**6} MB, too large to be a scenario.")
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise DepmError(
            f"{name} is not a scenario, or is damaged. Give a file saved from the live map."
        )
    if record.get("version") != VERSION:
        raise DepmError(
            f"{name} is a version {record.get('version')!r} scenario, and this depm-geo reads "
            f"version {VERSION}. Update depm-geo."
        )
    session = _session(record, name)
    if not _same_biomass(session, record["biomass_t"]):
        warn(
            InputWarning(
                f"{name} was saved by {record.get('written_by')} with a biomass of "
                f"{record['biomass_t']:,.0f} t, and now gives "
                f"{session.now.result.biomass_t:,.0f} t.",
                "The file was changed, or a method was. Find out which before using the result.",
            )
        )
    return session


def _session(record: dict[str, Any], name: str) -> Session:
    try:
        record["biomass_t"] = float(record["biomass_t"])
        stations = starting_stations(decode_survey(record["survey"]))
        edits = tuple(Edit(edit["action"], _options(edit["values"])) for edit in record["edits"])
        return Session(State(stations, starting_options(_options(record["options"]))), edits)
    except DepmError as error:
        raise DepmError(f"{name} cannot be used. {error}") from None
    except Exception as error:  # a file edited by hand can be wrong in any way
        raise DepmError(
            f"{name} is damaged ({error!r}). Save it again from the live map."
        ) from None


def _options(record: dict[str, Any]) -> dict[str, Any]:
    """A scenario holds its own polygons, so a name in their place is never opened as a file."""
    options = decode({"fields": record})
    for name in ("boundary", "land"):
        if isinstance(options.get(name), str):
            check_choice(name, options[name], METHODS if name == "boundary" else ["auto"])
    return options


def _same_biomass(session: Session, biomass_t: float) -> bool:
    return math.isclose(session.now.result.biomass_t.value, biomass_t, rel_tol=1e-6)
