"""The Assess step: the start page until a survey has tows, and then its live map."""

import logging
from pathlib import Path
from typing import Any

import ipywidgets as w

from depm_geo._editing._editor import scenario_of
from depm_geo._later import Later
from depm_geo._projects._folder import LOG, PLAN, RESULT, SCENARIO, SURVEY, HeldFile, in_survey
from depm_geo._projects._merging import both_edits, edits_in, with_old_exclusions
from depm_geo._stored import as_json, parse_json
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.widgets._base import Upload, button
from depm_geo.widgets._live import LiveMap, from_scenario
from depm_geo.widgets._project._navigation import YEARS, Desk, Step
from depm_geo.widgets._project._opening import open_ours
from depm_geo.widgets._upload._start import StartForm, Tows

_log = logging.getLogger("depm_geo")
_FROM_LOG = "The sea log"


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
            self._form = StartForm(self._opened, self._back, lambda f: open_ours(self.desk, f))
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
                self._adopt(from_scenario(held.data or b"", name), held)
        if self.app is not None and not self._is_asking():
            self.app._view.export.survey_name.value = self.folder.surveys()[str(self.desk.key)].name
            return self.app.widget
        self.form.offer_way_back(self.app is not None)
        return self.form.page.widget

    def receive(self, given: Any) -> None:
        """Put an upload or the sea log's tows on the start page. None opens the example."""
        if given is None:
            self.form.open_example("south_australia")
            return
        if isinstance(given, Upload):
            self.form.survey.take(given)
        else:
            self.form.survey.take_tows(given, _FROM_LOG, f"survey = dg.at_sea({LOG!r}).survey")
        self._asking = True

    def hand_over(self) -> None:
        self.desk.go()  # another window may have edited it
        if self.app is not None and self._held is not None:
            self._save_result(self.app, self._held)
            self.desk.step(YEARS).receive(self.desk.key)

    def close(self) -> None:
        self._let_go()
        if self._form is not None:
            self._form.close()

    def _is_asking(self) -> bool:
        return self._asking and self._form_key == self.desk.key

    def _ask(self) -> None:
        _ = self.form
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

    def _in_place_of_old(self, app: LiveMap) -> LiveMap:
        """Set the old assessment aside, and give the new one its exclusions and regions."""
        folder, key = self.folder, str(self.desk.key)
        old = folder.read(self._path(SCENARIO)) or b""
        copy = folder.new_survey(f"{folder.surveys()[key].name[:60]}, earlier", {SCENARIO: old})
        folder.update(in_survey(copy, SURVEY), removed=True)
        if not edits_in(record := parse_json(old) or {}):
            return app
        carried = with_old_exclusions(app, record)
        self.desk.page.say(
            f"Edits made again on these tows: {len(carried.edits) if carried else 0}, all of them "
            "exclusions or regions. The earlier assessment is kept whole: press Project, and look "
            "under Removed.",
            "warning",
        )
        return LiveMap(carried._session, carried._origin) if carried else app

    def _path(self, part: str) -> str:
        return in_survey(str(self.desk.key), part)

    def _save(self, app: LiveMap, held: HeldFile) -> None:
        self.folder.delete(_result_of(held))
        if held.save(scenario_of(app).encode("utf-8"), both_edits):
            self._let_go()
            self.desk.go()
            self.desk.page.say("Another window had edited this survey too. Both sets are kept.")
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
