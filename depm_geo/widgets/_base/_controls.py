"""Buttons, menus and tabs in the shared style."""

import math
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets as w
import traitlets

from depm_geo.errors import DepmError
from depm_geo.io._parsing._angles import parse_angle
from depm_geo.widgets._base._markup import note


def row(*children: w.Widget, kind: str = "row") -> w.Box:
    """Side by side."""
    return w.Box(children, _dom_classes=[f"depm-{kind}"])


def column(*children: w.Widget, kind: str = "column") -> w.Box:
    """One above another."""
    return w.Box(children, _dom_classes=["depm-stack", f"depm-{kind}"])


def heading(text: str) -> w.HTML:
    """A heading within a panel."""
    return w.HTML(note("", title=text), _dom_classes=["depm-heading"])


def button(
    label: str, action: Callable[[], object], *, tip: str = "", primary: bool = False
) -> w.Button:
    """A button. Pass its action through `Page.guard`, or a failure is invisible."""
    widget = w.Button(description=label, tooltip=tip or label)
    if primary:
        widget.add_class("depm-primary")
    widget.on_click(lambda _: action())
    return widget


def choice(label: str, options: Mapping[str, Any], action: Callable[[Any], object]) -> w.Dropdown:
    """A menu of {label: value}, which calls `action(value)` on a change."""
    widget = w.Dropdown(description=label, options=list(options.items()))
    widget.observe(lambda change: action(change.new), "value")
    return widget


def tool_buttons(options: Mapping[str, Any], action: Callable[[Any], object]) -> w.ToggleButtons:
    """Buttons of {label: value}, one of which is down; calls `action(value)` on a change."""
    widget = w.ToggleButtons(options=list(options.items()))
    widget.observe(lambda change: action(change.new), "value")
    return widget


def text_box(label: str, action: Callable[[str], object], *, placeholder: str = "") -> w.Text:
    """A box that calls `action(text)` on Enter, or on leaving it."""
    widget = w.Text(description=label, placeholder=placeholder, continuous_update=False)
    widget.observe(lambda change: action(change.new), "value")
    return widget


def typed_number(text: str, label: str) -> float:
    """The number in a text box. A comma is refused: 1,250 is not the same number to everyone."""
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise DepmError(f"{label} must be a number, such as 12.5, and not {text!r}.")
    return int(number) if text.strip().isdecimal() else number


def typed_degrees(text: str, letters: str) -> float | None:
    """A latitude ('NS') or a longitude ('EW') with its sign, or None if the text is not one."""
    angle = parse_angle(text)
    if not angle or angle.side not in letters or (angle.sign and angle.side):
        return None
    return -angle.size if angle.sign == "-" or angle.side == letters[1] else angle.size


class Slider(w.Box):
    """A slider and a box, for one number. It stretches to hold whatever is typed or set.

    `action(value)` is called on each change of `value`, and is the one to refuse a bad number.
    """

    value = traitlets.Float()

    def __init__(
        self,
        label: str,
        low: float,
        high: float,
        step: float,
        action: Callable[[float], object],
        *,
        value: float | None = None,
    ) -> None:
        self._ends, self._showing = (low, high), False
        self.slider = w.FloatSlider(
            description=label, min=low, max=high, step=step, readout=False, continuous_update=False
        )
        self.box = w.Text(continuous_update=False, tooltip=label, _dom_classes=["depm-readout"])
        super().__init__([self.slider, self.box], _dom_classes=["depm-row", "depm-slider"])
        self.value = low if value is None else value
        self._show()
        self.slider.observe(lambda change: self._take(f"{change.new:.10g}"), "value")
        self.box.observe(lambda change: self._take(change.new), "value")
        self.observe(lambda _: self._show(), "value")
        self.observe(lambda change: action(change.new), "value")

    def _take(self, text: str) -> None:
        if self._showing:
            return
        try:
            number = typed_number(text, "This")
        except DepmError as error:
            self.box.add_class("depm-unsettled").tooltip = str(error)
            return
        self.value = number
        self._show()

    def _show(self) -> None:
        self._showing = True
        try:
            # Widen, move, then narrow: a browser clips a value that is ever past an end.
            slider, (low, high), value = self.slider, self._ends, self.value
            slider.min, slider.max = min(slider.min, value), max(slider.max, value)
            slider.value = value
            slider.min, slider.max = min(low, value), max(high, value)
            self.box.value = f"{self.value:.6g}" if abs(self.value) < 1e5 else f"{self.value:.0f}"
            self.box.remove_class("depm-unsettled").tooltip = self.slider.description
        finally:
            self._showing = False


class Tabs(w.Box):
    """Named panels, of which one shows. `tabs.buttons.value` is its name."""

    def __init__(self, panels: Mapping[str, w.Widget]) -> None:
        self._panels = {name: column(panel, kind="panel") for name, panel in panels.items()}
        self.buttons = tool_buttons({name: name for name in panels}, self._show)
        super().__init__(
            [self.buttons, *self._panels.values()], _dom_classes=["depm-stack", "depm-tabs"]
        )
        self._show(self.buttons.value)

    def _show(self, chosen: str) -> None:
        for name, panel in self._panels.items():
            panel.layout.display = None if name == chosen else "none"


def invitation(title: str, text: str, *controls: w.Widget) -> w.Widget:
    """What a step shows while it has nothing: what it is for, and the ways to begin."""
    words = w.HTML(f"<h2>{escape(title)}</h2><p>{escape(text)}</p>")
    return column(words, row(*controls).add_class("depm-wrap"), kind="invitation")


def offer(menu: w.Dropdown, options: Mapping[str, Any], value: Any) -> None:
    """Set a menu's choices, and choose `value`, or else the first. Call it quietly."""
    if tuple(menu.options) != tuple(options.items()):
        menu.options = tuple(options.items())
    values = list(options.values())
    menu.index = values.index(value) if value in values else 0 if values else None


def visible(widget: w.Widget, shown: object, asked: object = False) -> None:
    """Show or hide a control, and colour one that must be answered."""
    widget.layout.display = None if shown else "none"
    (widget.add_class if asked else widget.remove_class)("depm-unsettled")


def number_or_none(text: str, label: str) -> float | None:
    """The number in a box that may be left blank."""
    return typed_number(text, label) if text.strip() else None


def as_typed(number: float | None) -> str:
    """A number for a box, as someone would type it."""
    return f"{number:.10g}" if isinstance(number, int | float) else ""
