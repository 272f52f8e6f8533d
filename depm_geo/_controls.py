"""The voice of a page or a report, where an option is called by the label of its control."""

from collections.abc import Mapping
from typing import Any

from depm_geo._messages import Keyword, Voice

# An option's control: its label, or that and the label of each of its values.
Control = str | tuple[str, Mapping[Any, str]]

_SWITCH = {True: "on", False: "off", None: "none"}


def page_voice(controls: Mapping[str, Control]) -> Voice:
    """Controls are keyed 'function.option', or 'option' for what the page itself calls.

    >>> from depm_geo._messages import give
    >>> give(hemisphere="S").worded(page_voice({"hemisphere": ("Hemisphere", {"S": "South"})}))
    'Choose “Hemisphere: South”.'
    """

    def spell(option: Keyword) -> str | None:
        own = None if option.earlier else controls.get(option.name)
        control = controls.get(f"{option.function}.{option.name}", own)
        if control is None:
            return None
        label, values = (control, {}) if isinstance(control, str) else control
        return f"“{label}”" if option.is_open else f"“{label}: {_shown(option.value, values)}”"

    return Voice("choose", spell)


def _shown(value: object, labels: Mapping[Any, str]) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{labels.get(key, key)} is {item}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if value in labels:
        return labels[value]
    return _SWITCH[value] if value is None or isinstance(value, bool) else str(value)
