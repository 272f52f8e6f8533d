"""The half of the Series step that shows spawning area through the years."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import ipywidgets as w

from depm_geo._projects._area_choices import AreaChoices
from depm_geo._projects._cruises import File, NeedsAnswersError, read_cruises
from depm_geo._projects._folder import CRUISES
from depm_geo.datasets import example_cruises
from depm_geo.errors import DepmError
from depm_geo.widgets._base import (
    Upload,
    button,
    choice,
    column,
    note,
    offer,
    redrawing,
    row,
    upload_button,
    visible,
)
from depm_geo.widgets._project._navigation import AREAS, ASSESS, YEARS, Desk
from depm_geo.widgets._project._opening import open_ours
from depm_geo.widgets._upload._survey_form import USE_ALL
from depm_geo.widgets._years._view import YearsView

OPEN, TRY = "Open many cruises", "Try simulated years"
_BY = "Told apart by"
_READING = "Reading each cruise in {}. Hundreds of cruises can take a minute."
_ANSWER = f"Choose any one under “Which to read”, settle what is asked, and press “{USE_ALL}”."


def open_button(desk: Desk, label: str = OPEN) -> w.Widget:
    """Takes a file of many cruises."""

    def take(file: Upload) -> None:
        if not open_ours(desk, file):
            take_cruises(desk, file, {}, None)

    return upload_button(label, desk.page, take)


def example_button(desk: Desk) -> w.Button:
    """Opens the simulated cruises and their biomass. Hide it where the project has cruises."""

    def take() -> None:
        tows, biomass = example_cruises(), example_cruises(biomass=True)
        choices = AreaChoices(biomass=biomass.read_text("utf-8"), biomass_from=biomass.name)
        with desk.page.working(f"Reading each cruise in {tows.name}."):
            desk.work.use_cruises(read_cruises(File(tows.name, tows.read_bytes()), {}), choices)
        desk.step(YEARS).receive(AREAS)

    return button(TRY, desk.page.guard(take))


def take_cruises(
    desk: Desk, file: Upload, reading: Mapping[str, Any], counts: Upload | None
) -> None:
    """Read a file and show its areas, or else go to where the reader's questions are asked."""
    second = None if counts is None else File(counts.name, counts.getvalue())
    try:
        with desk.page.working(_READING.format(file.name)):
            desk.work.use_cruises(read_cruises(File(file.name, file.getvalue()), reading, second))
            desk.step(YEARS).receive(AREAS)
    except NeedsAnswersError as error:
        if desk.place != ASSESS:
            _ask_about(desk, file)
        desk.page.say(error.message + f" {_ANSWER}", "warning")


def _ask_about(desk: Desk, file: Upload) -> None:
    desk.step(ASSESS).receive(file.fresh())
    desk.go(ASSESS)


class AreasPage:
    """The page of many surveys, with the controls of the project's file of cruises."""

    def __init__(self, desk: Desk, back: Callable[[], object]) -> None:
        self._desk, self._work, guard = desk, desk.work, desk.page.guard
        self._name = w.HTML()
        self.by = choice(_BY, {}, redrawing(desk.page, self._tell_apart, lambda: self.view.draw()))
        self.upload = open_button(desk, "Open another file")
        self.drop = button("Drop the file", guard(self._drop), tip="It is kept under earlier/")
        self.ask = button("See why some cannot be read", guard(self._ask))
        files = row(self.upload, self.drop, self.ask).add_class("depm-wrap")
        self.view = YearsView(self._work, self._drawn, column(self._name, files, self.by))
        self.back = button("Biomass by year", guard(back))
        self.view.page.add_to_toolbar(self.back)
        self.view.page.controls["area_series.by"] = _BY
        self.view.page.outdated = desk.outdated

    def _drawn(self) -> None:
        cruises = None
        with suppress(DepmError):  # the page says what is damaged
            cruises = self._work.cruises()
        held = self._work.folder.has(CRUISES)
        self.upload.description = "Open another file" if held else OPEN
        self._name.value = note(cruises.file.name if cruises else "", title="File:") if held else ""
        visible(self.drop, held)
        visible(self.by, cruises)
        visible(self.ask, cruises and any(one.unreadable for one in cruises.surveys))
        if cruises:
            found = " and ".join(cruises.found_by) or "nothing"
            others = {" and ".join(by): by for by in cruises.could_be_by}
            with self._desk.page.quietly():
                offer(self.by, {f"{found}, as found": None} | others, cruises.by)
        self._desk.refresh()

    def _tell_apart(self, by: tuple[str, ...] | None) -> None:
        if cruises := self._work.cruises():
            with self._desk.page.working(_READING.format(cruises.file.name)):
                self._work.use_cruises(cruises.told_apart_by(by))

    def _drop(self) -> None:
        self._work.use_cruises(None)
        self._desk.go()

    def _ask(self) -> None:
        if cruises := self._work.cruises():
            _ask_about(self._desk, Upload(*cruises.file))
            self._desk.page.say(_ANSWER.replace("any one", "one that was left out"))
