"""The readers' options as questions. None has an answer until the user gives one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as w

from depm_geo._messages import Keyword
from depm_geo.widgets._base import choice, text_box, typed_number


@dataclass(frozen=True, eq=False)
class Question:
    """`option` is the reader's keyword. With `keys`, the answer is those entries of that option."""

    option: str
    label: str
    answers: Mapping[str, Any] | None = None
    example: str = ""
    parse: Callable[[str], Any] = str
    keys: tuple[str, ...] = ()

    def control(self, changed: Callable[..., object]) -> w.Widget:
        """A menu or a box."""
        if self.answers is None:
            widget = text_box(
                self.label, changed, placeholder=self.example and f"such as {self.example}"
            )
        else:
            widget = choice(self.label, {"": None, **self.answers}, changed)
        return widget.add_class("-".join(("depm-ask", self.option, *self.keys[:1])))

    def settles(self, cure: Keyword) -> bool:
        """Whether this is the control through which a cure is followed."""
        named = isinstance(cure.value, dict) and bool(cure.value.keys() & set(self.keys))
        return cure.name == self.option and (named or not self.keys)

    def words(self, cure: Keyword) -> str | None:
        """A cure as this control's label, with the answer to give. None if the menu lacks it."""
        value = cure.value
        if self.keys:
            value = next(value[key] for key in self.keys if key in value)
        if cure.is_open or self.option == "constants":  # an example must not pass for the answer
            return f"“{self.label}”"
        if self.answers is None:
            return f"“{self.label}: {listed(value)}”"
        labels = {listed(answer): label for label, answer in self.answers.items()}
        return f"“{self.label}: {labels[listed(value)]}”" if listed(value) in labels else None

    def applied(self, control: w.Widget, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, with what the control says."""
        answer = control.value
        if self.answers is None:
            answer = self.parse(answer.strip()) if answer.strip() else None
        if answer is None:
            return dict(options)
        if self.keys:  # other questions give the option's other entries
            answer = options.get(self.option, {}) | dict.fromkeys(self.keys, answer)
        return {**options, self.option: answer}


def listed(value: object) -> str:
    """One value or several, as they would be typed in a box."""
    values = value if isinstance(value, list | tuple) else [value]
    return ", ".join(str(each) or "(blank)" for each in values)


def _codes(text: str) -> list[Any]:
    """Commas or spaces part numbers. Only commas part words, as in 'not sorted'."""
    parts = [part.strip() for part in text.replace("−", "-").split(",") if part.strip()]
    codes: list[Any] = []
    for part in parts:
        try:
            codes += [float(word) for word in part.split()]
        except ValueError:
            codes.append(part)
    return codes


def _constant(name: str, label: str) -> Question:
    """For a value that is the same in every row, and so is not in the file."""
    return Question("constants", label, parse=lambda text: typed_number(text, label), keys=(name,))


def _unit(label: str, answers: Mapping[str, str], *keys: str) -> Question:
    return Question("units", label, answers, keys=keys)


_LENGTHS = {"Metres": "m", "Centimetres": "cm", "Feet": "ft", "Fathoms": "fm"}
_ANY_TABLE = (
    Question("missing", "Codes for missing", example="-9, -999", parse=_codes),
    Question("decimal", "Decimal mark", {"A point, as in 1.5": ".", "A comma, as in 1,5": ","}),
    Question("encoding", "Text encoding", example="cp1252"),
)
_DENSITIES = {
    f"Eggs per {size}{unit}": f"eggs/{size.replace(',', '').strip()}{plain}"
    for unit, plain in (("m²", "m2"), ("m³", "m3"))
    for size in ("", "10 ", "100 ", "1,000 ")
} | {"Eggs per 0.05 m²": "eggs/0.05m2"}
TOW_QUESTIONS = (
    Question("dayfirst", "03/04 is", {"3 April": True, "March 4": False}),
    Question("blank_counts", "A blank count is", {"No eggs": "zero", "Not counted": "missing"}),
    Question("add_rows", "Several rows to a tow", {"Add them up": True}),
    Question(
        "hemisphere",
        "Unsigned positions are",
        {"South": "S", "West": "W", "South and west": "SW", "North": "N", "East": "E"}
        | {"North and west": "NW", "South and east": "SE", "North and east": "NE"},
    ),
    Question("check_positions", "Doubtful positions", {"Are right as they are": False}),
    _unit(
        "Positions are in",
        {"Degrees": "deg", "Degrees and minutes run together": "ddmm.mm"},
        "lat",
        "lon",
    ),
    Question("crs", "Coordinate system", example="EPSG:28353"),
    Question("timezone", "Time zone", example="+09:30"),
    *_ANY_TABLE,
    _unit("Counts are", {"Eggs in the tow": "eggs", **_DENSITIES}, "counts"),
    _unit("Depths are in", _LENGTHS, "depth_m"),
    _unit(
        "Volumes are in",
        {"m³": "m3", "Litres": "l", "100 m³": "100m3", "1,000 m³": "1000m3", "Cubic feet": "ft3"},
        "volume_m3",
    ),
    _unit("Temperatures are in", {"°C": "C", "°F": "F", "Kelvin": "K"}, "temperature_c"),
    _unit(
        "Calibration is in",
        {"Metres per revolution": "m/rev", "Revolutions per metre": "revs/m"},
        "flow_calibration",
    ),
    _unit("The net's diameter is in", _LENGTHS, "net_diameter_m"),
    _constant("flow_calibration", "Metres per revolution"),
    _constant("flow_calibration_2", "Same, second meter"),
    _constant("net_area_m2", "Every net's mouth, m²"),
    _constant("net_diameter_m", "Every net's diameter, m"),
    _constant("nets", "Nets counted"),
    _constant("depth_m", "Every tow's depth, m"),
    _constant("volume_m3", "Every tow's volume, m³"),
    _constant("temperature_c", "Every temperature, °C"),
)
ADULT_QUESTIONS = (
    Question("drop_impossible", "Impossible rows", {"Leave them out": True}),
    Question(
        "days",
        "Spawning nights",
        {"Days 0, 1 and 2": (0, 1, 2), "Days 1 and 2": (1, 2), "Day 1": (1,)},
    ),
    _constant("subsample_g", "Every subsample, g"),
    _unit("Fish weights are in", {"Grams": "g", "Kilograms": "kg"}, "weight_g"),
    _unit("Gonad weights are in", {"Grams": "g", "Kilograms": "kg"}, "gonad_weight_g"),
    *_ANY_TABLE,
)
