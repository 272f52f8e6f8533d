"""The bar above every step: which survey and step are open, and the button that hands over."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.resources import files
from typing import Any

import ipywidgets as w

from depm_geo._findings import OUT_OF_DATE
from depm_geo._projects._chain import Work
from depm_geo._projects._folder import PROJECT, SCENARIO, Folder, in_survey
from depm_geo._projects._following import MOVED
from depm_geo.errors import DepmError
from depm_geo.widgets._base import Page, button, choice, column, tool_buttons, visible

HOME, PLANNING, SEA, ASSESS, YEARS, ADVICE = "project", "plan", "sea", "assess", "series", "advice"
LABELS = {
    HOME: "Project",
    PLANNING: "Plan",
    SEA: "At sea",
    ASSESS: "Assess",
    YEARS: "Series and proxy",
    ADVICE: "Advice",
}
AREAS = object()  # handed to the Series step, it shows the areas
_NEW = ""


class Step:
    """One page under the bar. `onward` names its hand-over, which it may make once `ready`."""

    onward = ""

    def __init__(self, desk: "Desk") -> None:
        self.desk, self.work = desk, desk.work

    @property
    def folder(self) -> Folder:
        """The project's files."""
        return self.work.folder

    @property
    def ready(self) -> bool:
        """Whether there is anything to hand over."""
        return False

    def show(self) -> w.Widget:
        """The page, brought into line with the disk and with the survey that is open."""
        raise NotImplementedError

    def receive(self, given: Any) -> None:
        """Take what the step before hands over."""

    def hand_over(self) -> None:
        """Pass this step's work to the next step, and go there."""

    def catch_up(self) -> None:
        """Settle what keeps this step's work out of date."""

    def close(self) -> None:
        """Free the widgets."""
        raise NotImplementedError


class Desk:
    """Steps are made when first visited. `key` is the open survey's, or None for a new one."""

    def __init__(self, work: Work, makers: Mapping[str, Callable[["Desk"], Step]]) -> None:
        self.work, self._makers = work, makers
        self.steps: dict[str, Step] = {}
        self.key: str | None = None
        self.place = HOME
        self._seen: object = None
        self._late = ""
        self.page = page = Page(css=files(__package__).joinpath("style.css").read_text("utf-8"))
        self.buttons = tool_buttons({v: k for k, v in LABELS.items()}, page.guard(self.go))
        self.menu = choice("Survey", {}, page.guard(self._choose)).add_class("depm-surveys")
        self.onward = button("", page.guard(lambda: self.step().hand_over()), primary=True)
        self.update = button("Bring up to date", page.guard(lambda: self.step(ASSESS).catch_up()))
        toolbar = [self.buttons.add_class("depm-steps"), self.menu, self.update, self.onward]
        self.onward.add_class("depm-push")
        page.lay_out(toolbar=toolbar, main=w.Box(), side=[])
        self.holder = column(kind="step")
        self.widget = column(page.widget.add_class("depm-bar"), self.holder, kind="project")

    @property
    def folder(self) -> Folder:
        """The project's files."""
        return self.work.folder

    def step(self, place: str | None = None) -> Step:
        """A step; by default the one that is open."""
        place = place or self.place
        if place not in self.steps:
            self.steps[place] = self._makers[place](self)
        return self.steps[place]

    def resume(self) -> None:
        """Go to where the project was left, or to its first page if that cannot be opened."""
        left, surveys = self.folder.record(PROJECT), self.folder.surveys()
        self.key = next((key for key in surveys if key == left.get("survey")), None)
        self.key = self.key or next(iter(surveys), None)
        self.go(next((place for place in LABELS if place == left.get("step")), HOME))

    def go(self, place: str | None = None) -> None:
        """Show a step, or show the open one afresh."""
        self.place = place or self.place
        if self.key not in self.folder.surveys():
            self.key = None
        try:
            self._follow()
            self.holder.children = (self.step().show(),)
        except Exception:  # what showed before may be another survey's
            self.place = HOME
            self.holder.children = (self.step().show(),)
            raise
        finally:
            self.refresh()
        left = self.folder.record(PROJECT)
        if (left.get("step", HOME), left.get("survey")) != (self.place, self.key):
            try:
                self.folder.update(PROJECT, step=self.place, survey=self.key)
            except DepmError:
                return  # a project that cannot be written to can still be read

    def notice(self) -> bool:
        """Show the step afresh if its figures have been changed from elsewhere, and say if so."""
        if self.place in (PLANNING, SEA) or self.work.stamp() == self._seen:
            return False
        self.go()
        return True

    def outdated(self) -> bool:
        """For a page that is about to save its figures in a file."""
        if changed := self.notice():
            again = "Nothing was saved, since the project had changed. Press that button again."
            self.page.say(f"{self.page.message} {again}", "warning")
        return changed

    def refresh(self) -> None:
        """Bring the bar up to date, once the step is."""
        self._seen = self.work.stamp()
        names = [(entry.name, key) for key, entry in self.folder.surveys().items()]
        options = (*names, ("New survey", _NEW))
        step = self.step()
        with self.page.quietly():
            self.buttons.value = self.place
            if tuple(self.menu.options) != options:
                self.menu.options = options
            self.menu.value = self.key if self.key in dict(names).values() else _NEW
        self.onward.description = self.onward.tooltip = step.onward
        self.onward.disabled = not step.ready
        self.onward.layout.display = None if step.onward else "none"

    def has(self, part: str) -> bool:
        """Whether the open survey has one of its files."""
        return self.key is not None and self.folder.has(in_survey(self.key, part))

    def survey_for(self, name: str, *parts: str) -> str:
        """The open survey if it has none of these files, or else a new one: nothing is replaced."""
        if self.key not in self.folder.surveys() or any(map(self.has, parts)):
            self.key = self.folder.new_survey(name)
        return str(self.key)

    def close(self) -> None:
        """Free every step, and the bar."""
        self.holder.children = ()
        for step in self.steps.values():
            step.close()
        self.page.close()
        self.holder.close()
        self.widget.close()

    def _follow(self) -> None:
        """Bring the open survey into line with its log, and say what came of that."""
        key, late = self.key, ""
        if self._late and self.page.message == self._late:
            self.page.say("")
        # Not at sea, where each tow would be a change.
        if key is not None and self.place not in (PLANNING, SEA):
            before = self.folder.read(in_survey(key, SCENARIO))
            with suppress(DepmError):  # its own step says what is damaged
                marks = self.work.marks(key)
                if OUT_OF_DATE in marks:
                    self.page.say(late := marks[OUT_OF_DATE].finding, "warning")
                elif MOVED in marks and self.folder.read(in_survey(key, SCENARIO)) != before:
                    self.page.say(marks[MOVED].finding)
        self._late = late
        visible(self.update, late)

    def _choose(self, key: str) -> None:
        self.key = key or None
        self.go(ASSESS if self.key is None and self.place in (YEARS, ADVICE) else None)
