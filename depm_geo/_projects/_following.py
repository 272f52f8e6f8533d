"""A survey's assessment follows its sea log.

The tows in a scenario name the files that they were made from, with a fingerprint of each. What
happened when those changed is a finding on the tows, so every later result carries it.
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from depm_geo._editing._edits import DEFAULTS, describe, starting_options
from depm_geo._editing._scenario import SCENARIO_FILE, parse_scenario, scenario_text
from depm_geo._editing._session import Session
from depm_geo._editing._state import State, starting_stations
from depm_geo._findings import OUT_OF_DATE, Check, from_data, held, hold, to_data
from depm_geo._messages import Message
from depm_geo._projects._folder import LOG, PLAN, SCENARIO
from depm_geo._projects._merging import made_again
from depm_geo._stored import Record, as_json, contents
from depm_geo._survey import name_some
from depm_geo.design import SeaLog
from depm_geo.design._journal import Journal
from depm_geo.design._ledger import Ledger, plan_record
from depm_geo.design._log_findings import PLAN_DONE
from depm_geo.design._stations import read_stations
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_number

FROM_LOG, MOVED, PROJECT_STEP = "The sea log", "What moved", "Project"
_CELLS = "The plan's cells"


def tows_of(survey: Path, *, own_cells: bool = False) -> tuple[gpd.GeoDataFrame, dict[str, object]]:
    """The tows of the log in a survey's folder, and the options that give them the plan's cells."""
    sources = _fingerprints(survey)  # first, so that a log which grows meanwhile counts as changed
    log = SeaLog(survey / LOG)
    tows = log.survey
    cells = {name: DEFAULTS[name] for name in ("boundary", "buffer_km")} | log._area_options()
    if not own_cells:
        sources[_CELLS] = _of_cells(cells)
        found = held(tows)
        tows.attrs.pop("warnings", None)
        hold(tows, map(_with_the_plans_cells, found))
    tows.attrs["sources"] = [{"name": name, "sha256": each} for name, each in sources.items()]
    if PLAN in sources and not sails(survey / LOG, survey / PLAN):
        finding = "The survey's plan is now not the one that the voyage began on."
        kept = "These figures keep to the plan that was sailed."
        hold(tows, [Check("Plan", False, finding, kept, where=PROJECT_STEP)])
    return tows, cells


def _with_the_plans_cells(check: Check) -> Check:
    """Less the advice on how to get them."""
    if check.name != PLAN_DONE:
        return check
    return replace(check, advice=Message(check.advice).with_cures(lambda _: ""))


def sails(log: Path, plan: Path) -> bool:
    """Whether a log is that of a plan."""
    try:
        with collect_warnings():
            return Ledger(Journal(log)).has_plan(plan_record(read_stations(plan)))
    except DepmError:
        return False


def marks(scenario: Record) -> dict[str, Check]:
    """By name, what a scenario says of following its log."""
    found = map(from_data, scenario["survey"]["attrs"].get("warnings", ()))
    return {check.name: check for check in found if check.name in (OUT_OF_DATE, MOVED)}


def sources_of(scenario: Record) -> dict[str, str]:
    """The fingerprint of each file that a scenario's tows were made from."""
    sources = scenario["survey"]["attrs"].get("sources", ())
    return {each["name"]: each["sha256"] for each in sources}


def followed(survey: Path, scenario: bytes, *, drop: bool = False) -> bytes:
    """A scenario on the log's tows as they now are, or else the same one marked out of date.

    With `drop`, edits that can no longer be made are left out.
    """
    record = SCENARIO_FILE.parse(scenario, SCENARIO)
    made_from = {name: each for name, each in sources_of(record).items() if name != _CELLS}
    if made_from == _fingerprints(survey) and OUT_OF_DATE not in marks(record):
        return scenario
    with collect_warnings() as opening:  # such as that it no longer gives the biomass saved
        old = parse_scenario(scenario, SCENARIO)
    with collect_warnings():  # the assessment has them as checks
        try:
            start = _start(survey, old.start.state, sources_of(record).get(_CELLS))
            new, lost = made_again(old, start, named=("move",))
        except DepmError as error:
            return _out_of_date(record, error.message)
    names = name_some([f"“{describe(edit)}”" for edit in lost])
    if lost and not drop:
        return _out_of_date(record, f"These edits no longer fit its tows: {names}.")
    moved = marks(record).get(MOVED)
    if changes := Message(*(each.finding for each in opening), _changes(old, new)):
        edits = len(new.now.state.edits)
        again = f"Edits on the map made again: {edits}." if edits else ""
        dropped = f"These were dropped: {names}." if lost else ""
        finding = Message(changes, again, dropped)
        moved = Check(MOVED, False, finding, where=PROJECT_STEP)
    return _marked(SCENARIO_FILE.parse(scenario_text(new, verify=False), SCENARIO), moved)


def _fingerprints(survey: Path) -> dict[str, str]:
    files = (survey / name for name in (LOG, PLAN))
    return {f.name: hashlib.sha256(contents(f)).hexdigest() for f in files if f.is_file()}


def _of_cells(options: Mapping[str, object]) -> str:
    """By a polygon's size, since reading one again may reorder its corners."""
    boundary = options["boundary"]
    if isinstance(boundary, shapely.Geometry):
        boundary = f"{boundary.area:.7g} {boundary.length:.7g}"
    return hashlib.sha256(f"{boundary} {options['buffer_km']}".encode()).hexdigest()


def _start(survey: Path, old: State, plans_cells: str | None) -> State:
    """The new tows under the old options. Cells that were the plan's follow it; others stay."""
    own_cells, options = _of_cells(old.options) != plans_cells, old.options
    tows, cells = tows_of(survey, own_cells=own_cells)
    if not len(tows):
        raise DepmError("No tow is left in it.")
    if not own_cells:
        options = starting_options({name: options[name] for name in DEFAULTS} | cells)
    return State(starting_stations(tows), options)


def _changes(old: Session, new: Session) -> str:
    """Which tows changed, and what that did. Blank if nothing did."""
    before, after = (_rows(each.start.state.stations.survey) for each in (old, new))
    kinds = {
        "new": [name for name in after if name not in before],
        "changed": [name for name in after if before.get(name, after[name]) != after[name]],
        "withdrawn": [name for name in before if name not in after],
    }
    tows = [f"{kind}: {name_some(names)}" for kind, names in kinds.items() if names]
    figures = []
    for words, name in (("spawning area", "spawning_area_km2"), ("biomass", "biomass_t")):
        was, now = (getattr(each.now.result, name) for each in (old, new))
        if not math.isnan(now.value) and not math.isclose(was.value, now.value, rel_tol=1e-6):
            numbers = f"{format_number(was.value)} to {format_number(now.value)} {now.unit}"
            figures.append(f"the {words} from {numbers}")
    if not tows and not figures:
        return ""
    which = f" ({'; '.join(tows)})" if tows else ""
    effect = f"That moved {', and '.join(figures)}." if figures else "No figure moved."
    return f"The sea log changed after its tows were assessed{which}. {effect}"


def _rows(tows: gpd.GeoDataFrame) -> dict[str, dict[str, object]]:
    """Without blanks, so that a new column changes only the tows that have a value in it."""
    return {
        row["station"]: {name: value for name, value in row.items() if not pd.isna(value)}
        for row in tows.to_dict("records")
    }


def _out_of_date(record: Record, why: str) -> bytes:
    finding = Message("This is out of date: the sea log has changed since the assessment.", why)
    cure = "On the project's page, choose this survey and press “Bring up to date”."
    return _marked(record, Check(OUT_OF_DATE, False, finding, cure, where=PROJECT_STEP, grave=True))


def _marked(record: Record, mark: Check | None) -> bytes:
    if mark is not None:
        attrs = record["survey"]["attrs"]
        others = [each for each in attrs.get("warnings", ()) if each.get("name") != mark.name]
        attrs["warnings"] = [to_data(mark), *others]
    return as_json(record, indent=None)
