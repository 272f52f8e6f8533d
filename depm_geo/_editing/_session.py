"""The live map without its views: history, results, and the intervals that follow an edit."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from depm_geo._editing._edits import apply, describe
from depm_geo._editing._state import Edit, State
from depm_geo._later import Later
from depm_geo.assessment import Assessment, EditRecord
from depm_geo.assessment._settings import AssessOptions
from depm_geo.assessment._steps import Assessor
from depm_geo.errors import DepmError, collect_warnings

_log = logging.getLogger("depm_geo")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A state and its result. While `pending`, the result has no intervals yet."""

    state: State
    result: Assessment
    pending: bool = True
    failure: str = ""


class Session:
    """Every change is assessed before it is kept, so the current state is always a good one."""

    def __init__(
        self, start: State, steps: Sequence[Edit | None] = (), place: int | None = None
    ) -> None:
        """`steps` are edits, or None for a reset. Those from `place` on have been undone."""
        # JupyterLab answers the page on one thread while cells run on another.
        self.lock = threading.RLock()
        self.later, self.ahead = Later(), Later(0.04)
        self._listeners: list[Callable[[Snapshot], object]] = []
        self.keepers: list[Callable[[], object]] = []  # told of each change, once it is drawn
        self._assessor, self._spare = Assessor(), Assessor()
        self._foreseeing = threading.Lock()
        self._foreseen: tuple[State, Edit, Snapshot] | None = None
        self._completing = threading.Lock()  # which an edit never waits for
        self.start = self.now = self._assess(start)
        self._history = [start]
        for edit in steps:
            self._history.append(start if edit is None else apply(self._history[-1], edit))
        self.place = len(steps) if place is None else range(len(self._history)).index(place)
        if self._history[self.place] is not start:
            self.now = self._assess(self._history[self.place])

    @property
    def steps(self) -> list[Edit | None]:
        """Every step in the history, undone or not, with None for a reset."""
        return [state.edits[-1] if state.edits else None for state in self._history[1:]]

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier state."""
        return self.place > 0

    @property
    def can_redo(self) -> bool:
        """Whether an undone state can be had back."""
        return self.place < len(self._history) - 1

    def watch(self, listener: Callable[[Snapshot], object]) -> None:
        """Call `listener` now, on each change, and again when that change's intervals arrive."""
        with self.lock:
            self._listeners.append(listener)
            self._announce()

    def unwatch(self) -> None:
        """Forget the listeners, and do no more work for them."""
        with self.lock:
            self._listeners.clear()
            self.later.cancel()
            self.ahead.cancel()

    def edit(self, action: str, *, reason: str = "", **values: object) -> None:
        """Make an edit, or raise and change nothing."""
        with self.lock:
            self.ahead.cancel()
            before, edit = self.now.state, Edit(action, values)
            if (state := apply(before, edit)) is not before:
                snapshot = self._take_foreseen(before, edit) or self._assess(state)
                snapshot.state.edits[-1].reason = _text(reason)
                self._push(snapshot)

    def explain(self, edit: Edit, reason: str) -> None:
        """Give an edit its reason."""
        with self.lock:
            edit.reason = _text(reason)
            self.now = replace(self.now, pending=True, failure="")
            self._changed()

    def outcomes(self, state: State) -> list[tuple[float, float] | None]:
        """The biomass and area at the start and after each edit, where they are known yet."""
        return [_outcome(self.start.result), *(edit.outcome for edit in state.edits)]

    def foresee(self, edit: Edit, then: Callable[[Snapshot], object]) -> None:
        """Work an edit out in the background without making it, so that making it is quick."""
        before = self.now.state

        def work() -> None:
            with self._foreseeing, collect_warnings():
                try:
                    snapshot = self._assess(apply(before, edit), self._spare)
                except DepmError:
                    return  # the edit itself will say why
                self._foreseen = before, edit, snapshot
            with self.lock:
                if self.now.state is before:
                    then(snapshot)

        self.ahead.run(work)

    def reset(self) -> None:
        """Go back to the start, as a step that can be undone."""
        with self.lock:
            if self.now.state is not self.start.state:
                self._push(self.start)

    def step(self, by: int) -> None:
        """Undo (−1) or redo (+1), if there is anything to."""
        with self.lock:
            if 0 <= self.place + by < len(self._history):
                self.now = self._assess(self._history[self.place + by])
                self.place += by
                self._changed()

    def complete(self) -> Assessment:
        """The current result, with its intervals."""
        return self._complete(self.now)

    def _take_foreseen(self, before: State, edit: Edit) -> Snapshot | None:
        with self._foreseeing:
            foreseen, self._foreseen = self._foreseen, None
            if foreseen is None or foreseen[:2] != (before, edit):
                return None
            self._assessor, self._spare = self._spare, self._assessor  # it remembers the new cells
            return foreseen[2]

    def _assess(self, state: State, assessor: Assessor | None = None) -> Snapshot:
        # On a copy, so that the tables which a state caches do not pile up in the history.
        state = replace(state) if state.edits else state
        run = (assessor or self._assessor).run
        result = run(state.edited, AssessOptions(**state.keywords), intervals=False)
        if state.edits:
            state.edits[-1].outcome = _outcome(result)
        return Snapshot(state, result)

    def _push(self, snapshot: Snapshot) -> None:
        state = snapshot.state
        self._history[self.place + 1 :] = [replace(state) if state.edits else state]
        self.place += 1
        self.now = snapshot
        self._changed()

    def _changed(self) -> None:
        self._announce()
        for keeper in self.keepers:
            keeper()

    def _announce(self) -> None:
        self.later.cancel()
        snapshot = self.now
        for listener in self._listeners:
            listener(snapshot)
        if self._listeners and snapshot.pending:
            self.later.run(lambda: self._follow_up(snapshot))

    def _complete(self, snapshot: Snapshot) -> Assessment:
        if not snapshot.pending and not snapshot.failure:
            return snapshot.result
        with self._completing:
            # A copy, because the caller may change the result's survey.
            survey = snapshot.state.edited.copy()
            result = self._assessor.run(survey, AssessOptions(**snapshot.state.keywords))
            result = self._with_edits(result, snapshot.state)
            _ = result.missed_area  # worked out here, where no edit has to wait for it
        self._supersede(snapshot, Snapshot(snapshot.state, result, pending=False))
        return result

    def _with_edits(self, result: Assessment, state: State) -> Assessment:
        if not state.edits:
            return result
        if None in self.outcomes(state):  # a file need not hold them
            earlier, assessor = self.start.state, Assessor()
            for edit in state.edits:
                earlier = apply(earlier, edit)
                with suppress(DepmError):
                    self._assess(earlier, assessor)
        outcomes = [known or (math.nan, math.nan) for known in self.outcomes(state)]
        records = tuple(
            EditRecord(describe(edit), edit.reason, before[0], after[0], before[1], after[1])
            for edit, (before, after) in zip(state.edits, pairwise(outcomes), strict=True)
        )
        excluded = state.stations.table[state.dropped].copy() if state.dropped.any() else None
        return replace(
            result, edits=records, excluded_tows=excluded, zones=dict(state.total_regions)
        )

    def _follow_up(self, snapshot: Snapshot) -> None:
        try:
            self._complete(snapshot)
        except Exception as error:  # nobody else would hear of it on this thread
            if not isinstance(error, DepmError):
                _log.exception("The intervals failed")
            failure = error.message if isinstance(error, DepmError) else str(error)
            self._supersede(snapshot, replace(snapshot, pending=False, failure=failure))

    def _supersede(self, old: Snapshot, new: Snapshot) -> None:
        with self.lock:
            if self.now is old:  # else an edit has overtaken it
                self.now = new
                self._announce()


def _outcome(result: Assessment) -> tuple[float, float]:
    return result.biomass_t.value, result.spawning_area_km2.value


def _text(reason: object) -> str:
    if not isinstance(reason, str):
        raise DepmError(f"A reason must be text, not {reason!r}.")
    return reason.strip()
