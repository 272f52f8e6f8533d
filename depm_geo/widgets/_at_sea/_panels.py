"""The at-sea page's Rule and Gear tabs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w

from depm_geo.design import SeaLog
from depm_geo.errors import DepmError
from depm_geo.widgets._base import (
    OUTLINE,
    Page,
    choice,
    column,
    note,
    row,
    text_box,
    typed_number,
    upload_button,
)

LIMITS = {
    "empty_samples": "Empties to stop",
    "max_distance_km": "Distance limit, km",
    "max_depth_m": "Depth limit, m",
    "max_hours": "Time limit, hours",
}
GEAR = {
    "net_diameter_m": "Net mouth, m",
    "flow_calibration": "Metres a count",
    "nets": "Nets counted",
    "timezone": "Ship's clock",
}
_EXAMPLES = ("its diameter, as 0.3", "of the flowmeter, as 0.0269", "1")
_ABOUT_GEAR = (
    "The first three turn flowmeter readings into a volume, for all tows, earlier ones too. The "
    "clock is a zone such as Australia/Adelaide, or an offset from UTC such as +09:30."
)


class RulePanel:
    """Each change is an entry in the log, so the rule too outlives the kernel."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.boxes = {
            name: text_box(label, self._changer(name), placeholder="none")
            for name, label in LIMITS.items()
        }
        sides = {"Ends and sides": True, "Transect ends only": False}
        self.sides = choice("Extend", sides, self._changer("sides"))
        self._places: dict[str, Any] = {"Anywhere": None, "The 200 m shelf": "shelf"}
        self.within = choice("Keep within", {k: k for k in self._places}, self._changer("within"))
        self.upload = upload_button("Load outline", page, self._load, otherwise=OUTLINE)
        self.widget = column(self.sides, *self.boxes.values(), self.within, row(self.upload))

    def show(self) -> None:
        """Make the controls say what the rule is."""
        rule = self._log.rule
        if rule.within is not None and not rule.keeps_to_shelf:
            self._places["Your outline"] = rule.within
        with self._page.quietly():
            for name, box in self.boxes.items():
                value = getattr(rule, name)
                box.value = "" if value is None else f"{value:.10g}"
            self.sides.value = rule.sides
            if len(self.within.options) != len(self._places):
                self.within.options = list(self._places)
            self.within.value = next(k for k, v in self._places.items() if v == rule.within)

    def _load(self, file: Any) -> None:
        self._log.set_rule(replace(self._log.rule, within=file))

    def _changer(self, name: str) -> Callable[..., None]:
        def change(value: Any) -> None:
            try:
                if name == "within":
                    value = self._places[value]
                elif name in LIMITS:
                    value = typed_number(value, LIMITS[name]) if value.strip() else None
                self._log.set_rule(replace(self._log.rule, **{name: value}))
            finally:
                self.show()

        return self._page.guard(change)


class GearPanel:
    """The net, the flowmeter and the ship's clock, which are kept in the log."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.boxes = {
            name: text_box(label, self._changer(name), placeholder=example)
            for (name, label), example in zip(GEAR.items(), (*_EXAMPLES, ""), strict=True)
        }
        self.widget = column(*self.boxes.values(), w.HTML(note(_ABOUT_GEAR)))

    def show(self) -> None:
        """Make the boxes say what the gear is."""
        self.boxes["timezone"].placeholder = str(self._log._zone)
        with self._page.quietly():
            for name, box in self.boxes.items():
                box.value = str(self._log.gear.get(name, ""))

    def _changer(self, name: str) -> Callable[..., None]:
        def change(text: str) -> None:
            try:
                if not text.strip():
                    raise DepmError(f"{GEAR[name]} can be changed, but not emptied.")
                value: Any = text.strip() if name == "timezone" else typed_number(text, GEAR[name])
                self._log.set_gear(**{name: value})
            finally:
                self.show()

        return self._page.guard(change)
