"""A project's page: the bar and its steps."""

import os
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import anywidget
import traitlets

from depm_geo._projects._chain import Work
from depm_geo._projects._temporary import visit_folder
from depm_geo.widgets._base import close_all
from depm_geo.widgets._project._advice_step import AdviceStep
from depm_geo.widgets._project._assess_step import AssessStep
from depm_geo.widgets._project._home import Home
from depm_geo.widgets._project._navigation import (
    ADVICE,
    ASSESS,
    HOME,
    PLANNING,
    SEA,
    YEARS,
    Desk,
    Step,
)
from depm_geo.widgets._project._series_step import SeriesStep
from depm_geo.widgets._project._voyage_steps import PlanStep, SeaStep


class _Link(anywidget.AnyWidget):
    _esm = files(__package__).joinpath("link.js").read_text("utf-8")
    secret = traitlets.Unicode().tag(sync=True)


class View:
    """`visit` is the secret of a temporary project, or empty."""

    def __init__(self, work: Work, visit: str) -> None:
        makers: dict[str, Callable[[Desk], Step]] = {
            HOME: partial(Home, temporary=bool(visit)),
            PLANNING: PlanStep,
            SEA: SeaStep,
            ASSESS: AssessStep,
            YEARS: SeriesStep,
            ADVICE: AdviceStep,
        }
        self.desk = desk = Desk(work, makers)
        self.widget, self._visit = desk.widget, visit
        # In a notebook, the project that a cell returned must stay that project.
        self.link = _Link(secret=visit if "VOILA_KERNEL_ID" in os.environ else "")
        self.link.on_msg(lambda _, said, __: self._answer(said))
        bar, step = self.widget.children
        self.widget.children = bar, self.link.add_class("depm-link").add_class("depm-themed"), step
        desk.page.guard(desk.resume)()

    def close(self) -> None:
        """Free the widgets."""
        self.desk.close()
        close_all(self.link)

    def _answer(self, said: dict[str, Any]) -> None:
        if self.link.secret and said.get("secret", self._visit) != self._visit:
            self.desk.page.guard(self._recall)(str(said["secret"]))
        self.desk.page.guard(self.desk.notice, clear=False)()
        if not said.get("look"):
            self.link.send({})

    def _recall(self, secret: str) -> None:
        self.desk.work.folder, self._visit = visit_folder(secret), secret
        self.desk.resume()
