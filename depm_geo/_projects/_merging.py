"""Edits that were made on one scenario, made again on another."""

from collections.abc import Collection
from dataclasses import replace

from depm_geo._editing._code import Origin
from depm_geo._editing._editor import Editor, scenario_of
from depm_geo._editing._edits import apply
from depm_geo._editing._scenario import SCENARIO_FILE, parse_scenario
from depm_geo._editing._session import Session
from depm_geo._editing._state import Edit, State
from depm_geo._projects._folder import SCENARIO
from depm_geo._stored import Record, as_json
from depm_geo.errors import DepmError, collect_warnings

# After another reading, a move, an added tow or a change of method could overrule it.
_ABOUT_WATER = ("exclude", "restore", "exclude_region", "total_region", "remove_region", "zones")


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


def with_old_exclusions(old: Session, start: State) -> tuple[Session, list[Edit]]:
    """Tows that were read again, under the old exclusions and regions; and the edits left out."""
    return made_again(old, start, named=("exclude", "restore"), only=_ABOUT_WATER)


def made_again(
    old: Session, start: State, *, named: Collection[str], only: Collection[str] | None = None
) -> tuple[Session, list[Edit]]:
    """A session's edits on other tows, and those in force that could not be made.

    An edit whose action is `named` needs its stations to be where they were, since rows may have
    been renumbered or a position corrected.
    """
    before, now = _places(old.start.state), _places(start)
    shifted = {name for name in before.keys() & now.keys() if before[name] != now[name]}

    def after(state: State, edit: Edit) -> State | None:
        stations = edit.values.get("stations", [edit.values.get("station")])
        if edit.action in named and not shifted.isdisjoint(stations):
            return None
        try:
            return apply(state, edit) if only is None or edit.action in only else None
        except DepmError:
            return None

    state, place = start, 0
    steps: list[Edit | None] = []
    lost: list[Edit] = []
    for number, step in enumerate(old.steps):
        edit = None if step is None else replace(step, outcome=None)
        made = start if edit is None else after(state, edit)
        in_force = number < old.place
        if in_force and edit is None:
            lost.clear()
        if made is None and edit is not None and in_force:
            lost.append(edit)
        if made is not None and made is not state:
            state, place = made, place + in_force
            steps.append(edit)
    return Session(start, steps, place), lost


def _places(state: State) -> dict[str, tuple[float, float]]:
    return dict(zip(state.stations.names, zip(*state.stations.lonlat, strict=True), strict=True))


def _with_edits(scenario: Record, steps: list[Record]) -> Editor | None:
    """A scenario's tows and options under other edits, or None if those cannot be made."""
    changed = as_json(scenario | {"steps": steps, "place": len(steps)})
    try:
        with collect_warnings():  # that the biomass is no longer the one saved
            return Editor(parse_scenario(changed, SCENARIO), Origin())
    except DepmError:
        return None
