"""The choices of boundary, model and species."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w

from depm_geo.biomass._equation import INTERVALS
from depm_geo.eggs._production import MODEL_LABELS, NEEDS_Z
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.spatial._boundary import method_of
from depm_geo.species import PRESETS, Species
from depm_geo.widgets._base import Page, choice, column, row, text_box, typed_number
from depm_geo.widgets._live._values import preset_name

POOLED, OWN = "pooled", "own"
_HULLS = {"Survey's footprint": "footprint", "Convex hull": "convex", "Concave hull": "concave"}


class MethodPanel:
    """Its controls always end up showing what is in force, even after a refused edit."""

    def __init__(
        self, page: Page, options: Callable[[], Mapping[str, Any]], change: Callable[..., object]
    ) -> None:
        self._page, self._options, self._change = page, options, change
        self._own: dict[str, Any] = {}
        act = self._action
        models = {label: name for name, label in MODEL_LABELS.items()} | {"Pooled P0": POOLED}
        self.boundary = choice("Boundary", _HULLS, act(lambda v: self._named("boundary", v)))
        self.buffer = text_box("Buffer, km", act(self._buffer), placeholder="default")
        self.model = choice("P0 model", models, page.guard(self._model))
        self.given = text_box("", page.guard(self._model))
        self.given_se = text_box("SE", page.guard(self._model), placeholder="exact")
        self.species = choice("Species", {}, act(lambda v: self._named("species", v)))
        self.stages = text_box("Stages", act(self._stages), placeholder="all, or such as 1 or 2-9")
        ageings = {"By stage": "stage", "By the clock": "clock"}
        self.ageing = choice("Ageing", ageings, act(lambda v: {"ageing": v}))
        weights = {"None": False, "By cell area": True}
        self.weighting = choice("Weighting", weights, act(lambda v: {"area_weighted": v}))
        intervals = {name.capitalize(): name for name in INTERVALS}
        self.interval = choice("Interval", intervals, act(lambda v: {"interval": v}))
        self._given_row = row(self.given, self.given_se.add_class("depm-short"))
        self.widget = column(
            *(self.boundary, self.buffer, self.model, self._given_row, self.species),
            *(self.stages, self.ageing, self.weighting, self.interval),
        )

    def show(self) -> None:
        """Set the controls to the options in force."""
        options = self._options()
        species = options["species"]
        preset = preset_name(species) if isinstance(species, Species) else species
        presets = {name.replace("_", " ").capitalize(): name for name in PRESETS}
        with self._page.quietly():
            self._offer("boundary", _HULLS, method_of(options["boundary"]), options["boundary"])
            self._offer("species", presets, preset, species)
            self.buffer.value = "" if options["buffer_km"] is None else f"{options['buffer_km']:g}"
            self.model.value = options["model"] if options["p0"] is None else POOLED
            self._show_given(options["z"] if options["p0"] is None else options["p0"])
            self.stages.value = ", ".join(map(str, options["stages"] or ()))
            self.ageing.value, self.interval.value = options["ageing"], options["interval"]
            self.weighting.value = bool(options["area_weighted"])

    @property
    def waiting(self) -> bool:
        """Whether a model has been picked but not applied, for want of its z or P0."""
        options = self._options()
        return self.model.value != (options["model"] if options["p0"] is None else POOLED)

    def _offer(self, name: str, named: Mapping[str, str], chosen: str | None, value: Any) -> None:
        """Offer the named choices, and the user's own once there has been one."""
        if chosen is None:
            self._own[name] = value
        menu: w.Dropdown = getattr(self, name)
        options = (*named.items(), *[(f"Your own {name}", OWN)] * (name in self._own))
        if tuple(menu.options) != options:
            menu.options = options
        menu.value = chosen or OWN

    def _show_given(self, given: Any) -> None:
        model = self.model.value
        self._given_row.layout.display = None if model in (POOLED, *NEEDS_Z) else "none"
        self.given.description = "P0, eggs/m²/day" if model == POOLED else "z, per day"
        self.given.value = "" if given is None else f"{float(given):.10g}"
        known = isinstance(given, Estimate) and given.se > 0
        self.given_se.value = f"{given.se:.10g}" if known else ""

    def _action(self, options: Callable[[Any], Mapping[str, Any]]) -> Callable[..., None]:
        return self._page.guard(lambda value: self._set(lambda: options(value)))

    def _set(self, options: Callable[[], Mapping[str, Any]]) -> None:
        try:
            self._change(**options())
        finally:
            self.show()

    def _named(self, name: str, value: str) -> dict[str, Any]:
        return {name: self._own[name] if value == OWN else value}

    def _buffer(self, text: str) -> dict[str, Any]:
        return {"buffer_km": typed_number(text, "The buffer") if text.strip() else None}

    def _stages(self, text: str) -> dict[str, Any]:
        stages: list[int] = []
        for part in text.replace(",", " ").split():
            if not (match := re.fullmatch(r"(\d{1,2})(?:[-–](\d{1,2}))?", part)):
                raise DepmError(f"Stages are numbers, such as 1 or 2-9, and not {part!r}.")
            stages += range(int(match[1]), int(match[2] or match[1]) + 1)
        return {"stages": stages if text.strip() else None}

    def _model(self, _: object) -> None:
        model, pooled = self.model.value, self.model.value == POOLED
        if not pooled and model not in NEEDS_Z:
            self._set(lambda: {"model": model})
            return
        if pooled != self.given.description.startswith("P0"):
            with self._page.quietly():
                self._show_given(None)
        self._given_row.layout.display = None
        if not self.given.value.strip():
            wanted = "the pooled P0" if pooled else "the mortality z for this model"
            self._page.say(f"Not applied yet: type {wanted}, and press Enter.", "warning")
            return
        self._set(lambda: {"p0": self._typed()} if pooled else self._with_z(model))

    def _with_z(self, model: str) -> dict[str, Any]:
        return {"model": model, "z": self._typed()}

    def _typed(self) -> float | Estimate:
        value, se = typed_number(self.given.value, self.given.description), self.given_se.value
        return Estimate(value, typed_number(se, "The SE")) if se.strip() else value
