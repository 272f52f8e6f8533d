"""The options of `read_survey` as questions. None has an answer until the user gives one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ipywidgets as w

from depm_geo.widgets._base import choice, text_box, typed_number


@dataclass(frozen=True)
class Question:
    """`option` is the reader's keyword. With a `key`, the answer is one entry of that option."""

    option: str
    label: str
    answers: dict[str, Any] | None = None
    example: str = ""
    parse: Callable[[str], Any] = str
    key: str = ""

    def control(self, changed: Callable[..., object]) -> w.Widget:
        """A menu or a box. It shows the keyword, because the reader's messages name that."""
        label = f"{self.label} ({self.option})"
        if self.answers is None:
            widget = text_box(label, changed, placeholder=self.example)
        else:
            widget = choice(label, {"": None, **self.answers}, changed)
        return widget.add_class(f"depm-ask-{self.key or self.option}")

    def is_raised_by(self, message: str) -> bool:
        """Whether one of the reader's messages asks this."""
        return (f"{self.option}={{{self.key!r}" if self.key else f"{self.option}=") in message

    def answer(self, control: w.Widget) -> Any:
        """What the control says, or None."""
        if self.answers is not None:
            return control.value
        return self.parse(control.value.strip()) if control.value.strip() else None


def _codes(text: str) -> list[Any]:
    codes = text.replace("−", "-").replace(",", " ").split()
    numeric = (code.lstrip("-").replace(".", "", 1).isdecimal() for code in codes)
    return [float(code) if number else code for code, number in zip(codes, numeric, strict=True)]


def _constant(name: str, label: str) -> Question:
    """For a value that is the same in every tow, and so is not in the file."""
    return Question("constants", label, parse=lambda text: typed_number(text, label), key=name)


QUESTIONS = (
    Question("dayfirst", "03/04 is", {"3 April": True, "March 4": False}),
    Question("blank_counts", "A blank count is", {"No eggs": "zero", "Not counted": "missing"}),
    Question("missing", "Codes for missing", example="-9, -999", parse=_codes),
    Question("decimal", "Decimal mark", {"Point: 1.5": ".", "Comma: 1,5": ","}),
    Question(
        "hemisphere",
        "Unsigned positions are",
        {"South": "S", "West": "W", "South and west": "SW", "North and east": "NE"},
    ),
    Question("check_positions", "Positions on land", {"Are right as they are": False}),
    Question("crs", "Coordinate system", example="EPSG:28353"),
    Question("timezone", "Time zone", example="Australia/Adelaide"),
    Question("encoding", "Text encoding", example="cp1252"),
    Question(
        "units",
        "Counts are",
        {"Eggs in the tow": "eggs", "Eggs/m²": "eggs/m2", "Eggs/m³": "eggs/m3"},
        key="counts",
    ),
    Question("units", "Depths are in", {"Metres": "m", "Feet": "ft"}, key="depth_m"),
    Question(
        "units",
        "Calibration is in",
        {"Metres per revolution": "m/rev", "Revolutions per metre": "revs/m"},
        key="flow_calibration",
    ),
    _constant("flow_calibration", "Metres per revolution"),
    _constant("flow_calibration_2", "And for the second meter"),
    _constant("net_area_m2", "Net mouth, m²"),
    _constant("nets", "Nets counted"),
)
