"""Buttons, menus and tabs in the shared style."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w

from depm_geo.errors import DepmError


def row(*children: w.Widget, kind: str = "row") -> w.Box:
    """Side by side."""
    return w.Box(children, _dom_classes=[f"depm-{kind}"])


def column(*children: w.Widget, kind: str = "column") -> w.Box:
    """One above another."""
    return w.Box(children, _dom_classes=["depm-stack", f"depm-{kind}"])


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
