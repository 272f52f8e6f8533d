"""The Plan and At sea steps: the designer and the sea log, on the open survey's files."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import ipywidgets as w

from depm_geo._projects._folder import LOG, PLAN, SCENARIO, HeldFile, in_survey
from depm_geo._projects._following import sails
from depm_geo._survey import stage_columns
from depm_geo.datasets import example_survey
from depm_geo.errors import DepmError
from depm_geo.widgets._at_sea import AtSea, at_sea
from depm_geo.widgets._base import Page, Upload, button, invitation, upload_button, visible
from depm_geo.widgets._designer import Designer, design_survey
from depm_geo.widgets._project._navigation import ASSESS, PLANNING, SEA, Desk, Step
from depm_geo.widgets._project._opening import new_log, open_ours

if TYPE_CHECKING:
    import xarray as xr

_STATIONS = "Keep the stations on one sheet, headed Station, Lat and Lon, in signed degrees."
_EXAMPLE_TOWS_DONE = 40
_MEASURES = ("time", "depth_m", "volume_m3", "temperature_c")


class PlanStep(Step):
    """The designer saves to a file of this window's own, from which the project's is written."""

    onward = "Take to sea"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.app: Designer | None = None
        self._held: HeldFile | None = None
        self._history: xr.Dataset | None = None
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._file = Path(self._scratch.name, PLAN)
        self._empty = Page()
        self.begin = button("Start a plan", desk.page.guard(self._begin), primary=True)
        self.upload = upload_button("Open a saved plan", desk.page, self._take)
        text = (
            "Lay transects over your water, and see the stations, the ship days and the error to "
            "expect. A new plan starts on the water of the project's past surveys. If it has none, "
            "it starts on western Bass Strait: pan to your own sea, and draw or load a region."
        )
        main = invitation("Plan a survey", text, self.begin, self.upload)
        self._empty.lay_out(toolbar=[], main=main, side=[])

    @property
    def ready(self) -> bool:
        return self.app is not None

    def show(self) -> w.Widget:
        name = in_survey(str(self.desk.key), PLAN) if self.desk.has(PLAN) else None
        before, self._history = self._history, self.work.areas_if_any() if name else None
        if (
            self._held is None
            or self._held.name != name
            or self._held.stale
            or self._history is not before
        ):
            self._let_go()
            if name:
                held = HeldFile(self.folder, name)
                self._file.write_bytes(held.data or b"")
                self.app, self._held = design_survey(path=self._file, history=self._history), held
                self.app.on_change(lambda: self._save(held))
        return self.app.widget if self.app else self._empty.widget

    def hand_over(self) -> None:
        """A log with entries is never replaced."""
        assert self.app is not None
        name = in_survey(str(self.desk.key), LOG)
        with self.folder.locked():
            if not self._has_begun(name):
                self.folder.write(name, new_log(self.app.design))
        try:
            at_sea(self.folder.path / name, self.app.design)
        except DepmError:
            at_sea(self.folder.path / name)  # a damaged log gives its own message
            raise DepmError(
                "This survey's voyage began on another plan, and keeps it. Press At sea to go on "
                "with that voyage. To sail this plan, press Project, then Copy the plan."
            ) from None
        self.desk.go(SEA)

    def close(self) -> None:
        self._let_go()
        self._empty.close()
        self._scratch.cleanup()

    def _let_go(self) -> None:
        if self.app is not None:
            self.app.close()
        self.app = self._held = None
        self._file.unlink(missing_ok=True)

    def _save(self, held: HeldFile) -> None:
        """A voyage on this plan follows it until its first entry."""
        folder, log = self.folder, held.name.removesuffix(PLAN) + LOG
        with folder.locked():
            waiting = folder.has(log) and not self._has_begun(log)
            follows = waiting and sails(folder.path / log, folder.path / held.name)
            held.save(self._file.read_bytes())
            if follows:
                folder.write(log, new_log(self._file))
        self.desk.refresh()

    def _has_begun(self, log: str) -> bool:
        return len((self.folder.read(log) or b"").strip().splitlines()) > 1

    def _begin(self) -> None:
        self._let_go()
        design_survey(path=self._file, history=self.work.areas_if_any())
        with self.folder.locked():
            key = self.desk.survey_for("My survey", PLAN, LOG, SCENARIO)
            self.folder.write(in_survey(key, PLAN), self._file.read_bytes())
        self.desk.go()

    def _take(self, file: Upload) -> None:
        if not open_ours(self.desk, file):
            raise DepmError(
                f"{file.name} is not a plan saved from the designer. A list of stations opens at "
                "the At sea step. To lay transects over a polygon, press Start a plan and load it."
            )


class SeaStep(Step):
    """The log is only ever added to, so every window writes to the project's own file."""

    onward = "Assess these tows"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.app: AtSea | None = None
        self._seen: tuple[str | None, bytes | None] = None, None
        self._empty, guard = Page(), desk.page.guard
        self.planned = button("Sail this survey's plan", guard(self._sail_plan), primary=True)
        self.upload = upload_button(
            "Open stations or a sea log", desk.page, self._take, otherwise=_STATIONS
        )
        self.example = button("Try a simulated voyage", guard(self._sail_example))
        text = (
            "Type each tow as it comes aboard, and see the next station and where the eggs run "
            "past the survey. Add the laboratory's staged counts when they arrive. Begin from a "
            "plan, or from any table of stations with their positions."
        )
        main = invitation("Log a voyage", text, self.planned, self.upload, self.example)
        self._empty.lay_out(toolbar=[], main=main, side=[])

    @property
    def ready(self) -> bool:
        return self.app is not None

    def show(self) -> w.Widget:
        if self._now() != self._seen:
            self._let_go()
            if self.desk.has(LOG):
                self.app = at_sea(self.folder.path / in_survey(str(self.desk.key), LOG))
                self.app.on_change(self._note)
            self._note()
        visible(self.planned, self.desk.has(PLAN))
        return self.app.widget if self.app else self._empty.widget

    def hand_over(self) -> None:
        self.desk.go()  # another window may have logged more
        if self.app is None or not len(survey := self.app.survey):
            raise DepmError("No tow has been logged yet, so there is nothing to assess.")
        self.desk.step(ASSESS).receive(survey)
        self.desk.go(ASSESS)

    def close(self) -> None:
        self._let_go()
        self._empty.close()

    def _now(self) -> tuple[str | None, bytes | None]:
        key = self.desk.key
        return key, self.folder.read(in_survey(key, LOG)) if key else None

    def _note(self) -> None:
        self._seen = self._now()

    def _let_go(self) -> None:
        if self.app is not None:
            self.app.close()
        self.app, self._seen = None, (None, None)

    def _sail_plan(self) -> None:
        (plan := self.desk.step(PLANNING)).show()
        plan.hand_over()

    def _take(self, file: Upload) -> None:
        if not open_ours(self.desk, file):
            self._start(Path(file.name).stem, new_log(file), LOG, SCENARIO)

    def _sail_example(self) -> None:
        tows = example_survey("south_east")
        stations = tows[["station", "transect", "simulated", "geometry"]]
        done = tows[:_EXAMPLE_TOWS_DONE]
        counts = done[list(stage_columns(done).values())]
        with tempfile.TemporaryDirectory() as scratch:
            log = at_sea(Path(scratch, LOG), stations)
            for tow, eggs in zip(done.to_dict("records"), counts.sum(axis=1), strict=True):
                log.record(tow["station"], eggs, **{name: tow[name] for name in _MEASURES})
            log.add_counts(counts.assign(station=done["station"]))
            self._start("Simulated voyage", log.path.read_bytes(), PLAN, LOG, SCENARIO)

    def _start(self, name: str, log: bytes, *unless: str) -> None:
        with self.folder.locked():
            self.folder.write(in_survey(self.desk.survey_for(name, *unless), LOG), log)
        self.desk.go()
