"""Sliders for the adult parameters, or empty boxes while there are no adults."""

import math
from functools import partial
from typing import Any

import ipywidgets as w

from depm_geo._editing._editor import Editor
from depm_geo.adults._intervals import moved
from depm_geo.adults._parameters import IN_EQUATION, LABELS, PRESETS
from depm_geo.estimate import Estimate
from depm_geo.widgets._base import Page, Slider, button, column, note, row, text_box, typed_number

# The ends and step of each slider.
_SCALES = {
    "sex_ratio": (0.2, 0.8, 0.001),
    "spawning_fraction": (0.01, 0.4, 0.001),
    "relative_fecundity": (10.0, 800.0, 0.1),
}


class AdultsPanel:
    """A slider moves a value and keeps its standard error, which can be typed beside it."""

    def __init__(self, app: Editor, page: Page) -> None:
        self._app, self._page = app, page
        self.sliders, self.blanks, self.errors, self._origins = {}, {}, {}, w.HTML()
        parts = []
        for name in IN_EQUATION:
            page.controls.setdefault(name, LABELS[name])
            slide = page.guard(partial(self._set, name))
            with page.quietly():
                self.sliders[name] = Slider("", *_SCALES[name], slide).add_class(f"depm-{name}")
            self.blanks[name] = w.Text(tooltip=LABELS[name]).add_class(f"depm-new-{name}")
            typed = page.guard(partial(self._type_error, name))
            self.errors[name] = text_box("SE", typed).add_class("depm-short")
            label = f"{LABELS[name]}, eggs/g" if name == "relative_fecundity" else LABELS[name]
            controls = self.sliders[name], self.blanks[name], self.errors[name]
            parts += [w.HTML(note("", title=label)), row(*controls)]
        self.use = button("Use these", page.guard(self._use_typed), primary=True)
        presets = [
            button(
                f"Use {name.replace('_', ' ')} preset", page.guard(partial(app.set, adults=name))
            )
            for name in PRESETS
        ]
        self.widget = column(*parts, self._origins, row(self.use, *presets))

    def show(self) -> None:
        """Set the controls to the parameters in force."""
        result = self._app._session.now.result
        for control in (self.use, *self.blanks.values()):
            control.layout.display = None if result.area_only else "none"
        for slider in self.sliders.values():
            slider.layout.display = "none" if result.area_only else None
        if result.area_only:
            self._origins.value = note("There are no adults yet. Type all three for a biomass.")
            return
        adults = result.adults
        with self._page.quietly():
            for name, slider in self.sliders.items():
                estimate = getattr(adults, name)
                slider.value = estimate.value
                self.errors[name].value = "" if math.isnan(estimate.se) else f"{estimate.se:.3g}"
        origins = "; ".join(dict.fromkeys(adults.origins[name] for name in IN_EQUATION))
        self._origins.value = note(f"From: {origins}.") + "".join(
            note(f"{LABELS[name]} has an SE of 0, so the interval leaves out its error.", "warning")
            for name in adults.exact
        )

    def _type_error(self, name: str, text: str) -> None:
        if not self._app._session.now.result.area_only:
            self._set(name, se=text)

    def _set(self, name: str, value: float | None = None, se: str | None = None) -> None:
        now = getattr(self._app._session.now.result.adults, name)
        try:
            error = now.se if se is None else typed_number(se, "The SE")
            changes: dict[str, Any] = {
                name: moved(name, now, now.value if value is None else value, error)
            }
            self._app.set(**changes)
        finally:
            self.show()

    def _use_typed(self) -> None:
        typed: dict[str, Any] = {
            name: Estimate(
                typed_number(box.value, LABELS[name]),
                typed_number(self.errors[name].value.strip() or "0", "The SE"),
            )
            for name, box in self.blanks.items()
        }
        self._app.set(**typed)
