"""Edits that were made on one scenario, made again on another."""

from typing import Any

from depm_geo._editing._code import Origin
from depm_geo._editing._editor import Editor, scenario_of
from depm_geo._editing._scenario import SCENARIO_FILE, parse_scenario
from depm_geo._projects._folder import SCENARIO
from depm_geo._stored import Record, as_json, parse_json
from depm_geo.errors import DepmError, collect_warnings

# A move, an added tow or a change of method could overrule what has just been read.
_ABOUT_WATER = (
    "exclude",
    "restore",
    "exclude_region",
    "total_region",
    "remove_region",
    "zones",
    "reset",
)


def edits_in(scenario: Record) -> list[Record]:
    """The steps in force, in either version of the format, without their recorded effects."""
    steps = (scenario.get("steps") or scenario.get("edits") or [])[: scenario.get("place")]
    return [{k: v for k, v in step.items() if k != "outcome" and v != ""} for step in steps]


def both_edits(base: bytes, theirs: bytes, ours: bytes) -> bytes | None:
    """Their scenario with our new edits after its own, if we only added some and all can stand."""
    try:
        old, other, own = (SCENARIO_FILE.parse(each, SCENARIO) for each in (base, theirs, ours))
    except DepmError:
        return None
    done, now = edits_in(old), edits_in(own)
    same_start = all(other.get(part) == own.get(part) for part in ("survey", "options"))
    if not same_start or now[: len(done)] != done or {"action": "reset"} in now[len(done) :]:
        return None
    joined = _with_edits(own, edits_in(other) + now[len(done) :])
    return None if joined is None else scenario_of(joined).encode("utf-8")


def with_old_exclusions(app: Editor, old: Record) -> Editor | None:
    """A new map under an old one's exclusions and regions, if they mean the same stations."""
    new = parse_json(scenario_of(app).encode("utf-8")) or {}
    kept = [edit for edit in edits_in(old) if edit["action"] in _ABOUT_WATER]
    named = {name for edit in kept for name in edit.get("values", {}).get("stations", ())}
    before, now = _places(old), _places(new)
    if any(before.get(name) != now.get(name) for name in named):  # as when rows are renumbered
        return None
    if (carried := _with_edits(new, kept)) is not None:
        carried._origin = app._origin
    return carried


def _places(scenario: Record) -> dict[str, Any]:
    survey = scenario["survey"]
    names = next(column["values"] for column in survey["columns"] if column["name"] == "station")
    return dict(zip(names, zip(survey["lon"], survey["lat"], strict=True), strict=True))


def _with_edits(scenario: Record, steps: list[Record]) -> Editor | None:
    """A scenario's tows and options under other edits, or None if those cannot be made."""
    changed = as_json(scenario | {"steps": steps, "place": len(steps)})
    try:
        with collect_warnings():  # that the biomass is no longer the one saved
            return Editor(parse_scenario(changed, SCENARIO), Origin())
    except DepmError:
        return None
