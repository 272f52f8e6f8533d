"""The Assess step: the start page until a survey has tows, and then its live map."""

import logging
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from depm_geo._editing._editor import scenario_of
from depm_geo._editing._edits import describe
from depm_geo._editing._scenario import parse_scenario
from depm_geo._findings import OUT_OF_DATE
from depm_geo._later import Later
from depm_geo._projects._folder import LOG, PLAN, RESULT, SCENARIO, SURVEY, HeldFile, in_survey
from depm_geo._projects._following import FROM_LOG, MOVED, tows_of
from depm_geo._projects._merging import both_edits, with_old_exclusions
from depm_geo._stored import as_json, parse_json
from depm_geo._survey import name_some
from depm_geo.assessment._settings import OPTIONS
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.widgets._base import Upload, button
from depm_geo.widgets._live import LiveMap, from_scenario
from depm_geo.widgets._project._areas_page import take_cruises
from depm_geo.widgets._project._navigation import ASSESS, YEARS, Desk, Step
from depm_geo.widgets._project._opening import open_ours
from depm_geo.widgets._upload._start import StartForm, Tows

_log = logging.getLogger("depm_geo")
_KEPT = "The earlier assessment is kept whole: press Project, and look under Removed."


class AssessStep(Step):
    """The scenario is saved at each edit, and the result once the edits pause."""

    onward = "Add to the series"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.app: LiveMap | None = None
        self.later = Later(2.0)
        self._held: HeldFile | None = None
        self._form: StartForm | None = None
        self._form_key: str | None = None
        self._asking = False

    @property
    def form(self) -> StartForm:
        """The start page. What was uploaded for one survey is not offered to another."""
        if self._form is not None and self._form_key != self.desk.key:
            self._form.close()
            self._form, self._asking = None, False
        if self._form is None:
            self._form = StartForm(
                self._opened, self._back, partial(open_ours, self.desk), self._use_all
            )
            self._form_key = self.desk.key
        return self._form

    @property
    def ready(self) -> bool:
        return self.app is not None and not self._is_asking()

    def show(self) -> w.Widget:
        name = in_survey(str(self.desk.key), SCENARIO) if self.desk.has(SCENARIO) else None
        if self._held is None or self._held.name != name or self._held.stale:
            self._let_go()
            if name:
                held = HeldFile(self.folder, name)
                self._adopt(from_scenario(self.work.scenario(str(self.desk.key)), name), held)
        if self.app is not None and not self._is_asking():
            self.app._view.export.survey_name.value = self.folder.surveys()[str(self.desk.key)].name
            return self.app.widget
        self.form.offer_way_back(self.app is not None)
        return self.form.page.widget

    def receive(self, given: Any) -> None:
        """Put an upload or the sea log's tows on the start page. None opens the example.

        A biomass that follows the log already needs no start page.
        """
        key = str(self.desk.key)
        if given is None:
            self.form.open_example("south_australia")
        elif isinstance(given, Upload):
            self.form.survey.take(given)
            self._asking = True
        elif self.work.follows_log(key) and self._has_adults():
            self._asking = False
        else:
            self._offer_log()

    def catch_up(self) -> None:
        """Give up the edits that no longer fit the log. If that is not enough, start again."""
        key = str(self.desk.key)
        self._set_aside()
        self.work.scenario(key, drop=True)
        marks = self.work.marks(key)
        if OUT_OF_DATE in marks:
            self._offer_log()
        self.desk.go(ASSESS)
        if MOVED in marks and OUT_OF_DATE not in marks:
            self.desk.page.say(f"{marks[MOVED].finding} {_KEPT}")

    def hand_over(self) -> None:
        self.desk.go()  # another window may have edited it
        if self.app is not None and self._held is not None:
            self._save_result(self.app, self._held)
            self.desk.step(YEARS).receive(self.desk.key)

    def close(self) -> None:
        self._let_go()
        if self._form is not None:
            self._form.close()

    def _use_all(self, file: Upload, reading: dict[str, Any], counts: Upload | None) -> None:
        take_cruises(self.desk, file, reading, counts)
        self._asking = self.desk.place == ASSESS

    def _is_asking(self) -> bool:
        return self._asking and self._form_key == self.desk.key

    def _has_adults(self) -> bool:
        scenario = parse_json(self.folder.read(self._path(SCENARIO)) or b"") or {}
        return isinstance(scenario.get("biomass_t"), float)

    def _offer_log(self) -> None:
        tows, cells = tows_of(self.folder.path / self._path(""))
        self.form.take_log(tows, FROM_LOG, f"survey = dg.at_sea({LOG!r}).survey", cells)
        self._asking = True

    def _ask(self) -> None:
        if self._form is None and self.app is not None:  # as after a reload
            options = self.app._session.now.state.options
            self.form.start_from({name: options[name] for name in OPTIONS})
        _ = self.form
        if self.work.follows_log(str(self.desk.key)):
            self._offer_log()
        self._asking = True
        self.desk.go()

    def _back(self) -> None:
        self._asking = False
        self.desk.go()

    def _let_go(self) -> None:
        self.later.cancel()
        if self.app is not None:
            self.app.close()
        self.app = self._held = None

    def _adopt(self, app: LiveMap, held: HeldFile) -> None:
        self.app, self._held = app, held
        app._view.page.outdated = self.desk.outdated
        app.on_change(lambda _: self._save(app, held))
        tip = "Go back to the file, its columns and its adults"
        app._view.page.add_to_toolbar(button("Tows", self.desk.page.guard(self._ask), tip=tip))
        self.later.run(lambda: self._save_result_quietly(app, held))

    def _opened(self, app: LiveMap, tows: Tows) -> None:
        """Other tows make another survey. The same tows, read again, take the old ones' place."""
        desk, folder = self.desk, self.folder
        with folder.locked():
            if desk.has(SCENARIO) and folder.record(self._path(SURVEY)).get("tows") == tows.source:
                app = self._in_place_of_old(app)
            elif tows.source == FROM_LOG:  # they stay with their log, and any other tows make way
                self._make_way()
            else:
                desk.survey_for(tows.name, SCENARIO, *(PLAN, LOG) * tows.example)
            folder.update(self._path(SURVEY), tows=tows.source)
            folder.delete(self._path(RESULT))
            folder.write(self._path(SCENARIO), scenario_of(app).encode("utf-8"))
            held = HeldFile(folder, self._path(SCENARIO))
        self._let_go()
        self._adopt(app, held)
        self._form_key = desk.key
        self._back()

    def _make_way(self) -> None:
        if (old := self.folder.read(self._path(SCENARIO))) is not None:
            record = self.folder.record(self._path(SURVEY))
            key = self.folder.new_survey(record.get("tows", "Other tows"), {SCENARIO: old})
            self.folder.update(
                in_survey(key, SURVEY), tows=record.get("tows"), year=record.get("year")
            )
            self.folder.update(self._path(SURVEY), year=None)

    def _set_aside(self) -> bytes:
        folder, old = self.folder, self.folder.read(self._path(SCENARIO)) or b""
        name = folder.surveys()[str(self.desk.key)].name
        copy = folder.new_survey(f"{name[:60]}, earlier", {SCENARIO: old})
        folder.update(in_survey(copy, SURVEY), removed=True)
        return old

    def _in_place_of_old(self, app: LiveMap) -> LiveMap:
        """Set the old assessment aside, and give the new one its exclusions and regions."""
        data = self._set_aside()
        try:
            with collect_warnings():
                old = parse_scenario(data, SCENARIO)
                session, lost = with_old_exclusions(old, app._session.start.state)
        except DepmError:
            self.desk.page.say(f"No edit could be made again on these tows. {_KEPT}", "warning")
            return app
        said = f"Edits made again on these tows: {len(session.now.state.edits)}."
        if session.now.result.area_only and not old.now.result.area_only:
            with suppress(DepmError), collect_warnings():
                adults = old.now.result.adults
                session.edit("set", reason="As before the tows were read again", adults=adults)
                said += " The earlier adults are kept. For the area alone, press Undo."
        if not (lost or session.steps):
            return app
        if lost:
            said += f" Not made again: {name_some([f'“{describe(edit)}”' for edit in lost])}."
        self.desk.page.say(f"{said} {_KEPT}", "warning")
        return LiveMap(session, app._origin)

    def _path(self, part: str) -> str:
        return in_survey(str(self.desk.key), part)

    def _save(self, app: LiveMap, held: HeldFile) -> None:
        self.folder.delete(_result_of(held))
        if held.save(scenario_of(app).encode("utf-8"), both_edits):
            self._let_go()
            self.desk.go()
            self.desk.page.say("Another window had edited this survey too. Both sets are kept.")
        elif self.work.scenario(str(self.desk.key)) != held.data:  # its log has changed
            self._let_go()
            self.desk.go()
        else:
            self.desk.refresh()
            self.later.run(lambda: self._save_result_quietly(app, held))

    def _save_result(self, app: LiveMap, held: HeldFile) -> None:
        saved, before = held.data, scenario_of(app)
        with collect_warnings():
            result = app.assessment
            record = as_json(result.to_dict())
        if saved is not None and scenario_of(app) == before:
            with self.folder.locked():
                if self.folder.read(held.name) == saved:
                    self.work.remember(Path(held.name).parent.name, saved, result)
                    if self.folder.read(_result_of(held)) != record:
                        self.folder.write(_result_of(held), record)

    def _save_result_quietly(self, app: LiveMap, held: HeldFile) -> None:
        try:
            self._save_result(app, held)
        except DepmError as error:  # the scenario is safe, and the map says what is wrong
            _log.debug("The result was not saved: %s", error)


def _result_of(scenario: HeldFile) -> str:
    return scenario.name.removesuffix(SCENARIO) + RESULT
