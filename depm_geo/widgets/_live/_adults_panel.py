"""Sliders for the adult parameters."""

import math
from functools import partial
from typing import TYPE_CHECKING

import ipywidgets as w

from depm_geo.adults._parameters import IN_EQUATION, LABELS, PRESETS, AdultParameters
from depm_geo.errors import InputWarning, warn
from depm_geo.estimate import Estimate
from depm_geo.widgets._base import Page, button, column, note, row, text_box, typed_number

if TYPE_CHECKING:
    from depm_geo.widgets._live._app import LiveMap

# The ends, step and format of each slider. It stretches for a value beyond its ends.
_SCALES = {
    "sex_ratio": (0.2, 0.8, 0.001, ".3f"),
    "spawning_fraction": (0.01, 0.4, 0.001, ".3f"),
    "relative_fecundity": (10.0, 800.0, 0.1, ".1f"),
}


class AdultsPanel:
    """A slider moves a value and keeps its standard error, which can be typed beside it."""

    def __init__(self, app: "LiveMap", page: Page) -> None:
        self._app, self._page = app, page
        self.sliders, self.errors, self._origins = {}, {}, w.HTML()
        parts = []
        for name in IN_EQUATION:
            low, high, step, digits = _SCALES[name]
            self.sliders[name] = slider = w.FloatSlider(
                min=low, max=high, step=step, readout_format=digits, continuous_update=False
            ).add_class(f"depm-{name}")
            slider.observe(page.guard(partial(self._slide, name)), "value")
            typed = page.guard(partial(self._type_error, name))
            self.errors[name] = text_box("SE", typed).add_class("depm-short")
            label = LABELS[name] + ", eggs/g" * (name == "relative_fecundity")
            parts += [w.HTML(note("", title=label)), row(slider, self.errors[name])]
        presets = [
            button(
                f"Use {name.replace('_', ' ')} preset", page.guard(partial(app.set, adults=name))
            )
            for name in PRESETS
        ]
        self.widget = column(*parts, self._origins, row(*presets))

    @property
    def _adults(self) -> AdultParameters:
        return self._app._session.now.result.adults

    def show(self) -> None:
        """Set the controls to the parameters in force."""
        adults = self._adults
        with self._page.quietly():
            for name, slider in self.sliders.items():
                estimate = getattr(adults, name)
                slider.min = min(slider.min, round(estimate.value * 0.7, 3))
                most = math.inf if name == "relative_fecundity" else 1.0
                slider.max = max(slider.max, min(round(estimate.value * 1.5, 1), most))
                slider.value = estimate.value
                self.errors[name].value = "" if math.isnan(estimate.se) else f"{estimate.se:.3g}"
        origins = "; ".join(dict.fromkeys(adults.origins[name] for name in IN_EQUATION))
        self._origins.value = note(f"From: {origins}.") + "".join(
            note(f"{LABELS[name]} has an SE of 0, so the interval leaves out its error.", "warning")
            for name in adults.exact
        )

    def _slide(self, name: str, change: dict[str, float]) -> None:
        slider, value = self.sliders[name], round(change["new"], 6)
        # The browser cuts a typed number to the slider's range, without a word.
        if change["new"] in (slider.min, slider.max):
            advice = "If you typed a number past it, type that again: the slider has stretched."
            warn(InputWarning(f"{LABELS[name]} stopped at {value:g}, the slider's end.", advice))
        try:
            self._app.set(**{name: Estimate(value, getattr(self._adults, name).se)})
        finally:
            self.show()

    def _type_error(self, name: str, text: str) -> None:
        try:
            se = typed_number(text, "The SE")
            self._app.set(**{name: Estimate(getattr(self._adults, name).value, se)})
        finally:
            self.show()
