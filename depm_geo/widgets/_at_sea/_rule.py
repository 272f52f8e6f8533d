"""The at-sea page's Rule tab."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from depm_geo.widgets._base import Page, choice, column, text_box, typed_number

if TYPE_CHECKING:
    from depm_geo.widgets._at_sea._app import AtSea

_NUMBERS = {
    "empty_samples": "Empties to stop",
    "max_distance_km": "Distance limit, km",
    "max_depth_m": "Depth limit, m",
    "max_hours": "Time limit, hours",
}


class RulePanel:
    """Each change is an entry in the log, so the rule too outlives the kernel."""

    def __init__(self, app: "AtSea", page: Page) -> None:
        self._app, self._page = app, page
        self.boxes = {
            name: text_box(label, self._changer(name), placeholder="none")
            for name, label in _NUMBERS.items()
        }
        sides = {"Ends and sides": True, "Transect ends only": False}
        self.sides = choice("Extend", sides, self._changer("sides"))
        self._places: dict[str, Any] = {"Anywhere": None, "The 200 m shelf (Australia)": "shelf"}
        self.within = choice("Keep within", {k: k for k in self._places}, self._changer("within"))
        self.widget = column(self.sides, *self.boxes.values(), self.within)

    def show(self) -> None:
        """Make the controls say what the rule is."""
        rule = self._app.rule
        if rule.within is not None and not rule.keeps_to_shelf:
            self._places["Your polygon"] = rule.within
        with self._page.quietly():
            for name, box in self.boxes.items():
                value = getattr(rule, name)
                box.value = "" if value is None else f"{value:.10g}"
            self.sides.value = rule.sides
            if len(self.within.options) != len(self._places):
                self.within.options = list(self._places)
            self.within.value = next(k for k, v in self._places.items() if v == rule.within)

    def _changer(self, name: str) -> Callable[..., None]:
        def change(value: Any) -> None:
            try:
                if name == "within":
                    value = self._places[value]
                elif name in _NUMBERS:
                    value = typed_number(value, _NUMBERS[name]) if value.strip() else None
                self._app.set_rule(replace(self._app.rule, **{name: value}))
            finally:
                self.show()

        return self._page.guard(change)
