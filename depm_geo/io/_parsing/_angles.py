"""One latitude or longitude, as people write it."""

import re
from typing import Any, NamedTuple

from depm_geo.io._words._values import cell_text, is_typed_number, tidy

_SIDES = "north|south|east|west|[nsew]"
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"(?:({_SIDES}) ?)?([+-])? ?{_NUMBER}"
    rf"(?:(?: ?(?:°|degrees|deg|d|o|\*|:|-) ?| ){_NUMBER}"
    rf"(?:(?: ?(?:'|min|m|:|-) ?| ){_NUMBER} ?(?:\"|''|sec)?| ?(?:'|min|m))?| ?(?:°|degrees|deg))?"
    rf" ?({_SIDES})?",
    re.ASCII,
)
_MARKS = str.maketrans({"º": "°", "˚": "°", "″": '"', "”": '"', "“": '"', ",": "."})
_MARKS |= str.maketrans(dict.fromkeys("′’‘´`ʹ", "'"))


class Angle(NamedTuple):
    """Degrees without their sign; the sign and the hemisphere as written, '' if they are not."""

    size: float
    sign: str
    side: str
    whole: bool  # whether minutes could follow in another column


def parse_angle(cell: Any) -> Angle | None:
    """Read -35.2, 35.2S, S 35 12, 35°12.5′S or 35:12:30 S. None if it is not an angle."""
    text = cell_text(cell)
    if is_typed_number(cell) or re.fullmatch(r"-?\d\.?\d*[eE][-+]?\d\d", text, re.ASCII):
        size = abs(float(cell if is_typed_number(cell) else text))
        sign = "-" if text.startswith("-") else ""
        return Angle(size, sign, "", size % 1 == 0) if size < 1e9 else None
    text = " ".join(tidy(text[:60].translate(_MARKS)).split())
    text = re.sub(r"(?<=\d)(m ?[\d.]+)s", r"\1sec", text)  # in 35d12m30s the s is not south
    text = re.sub(r"'(\.\d+)", r"\1'", text)  # as on charts: 35°12'.5
    match = _ANGLE.fullmatch(text.lower())
    if not match or (match[1] and match[6]):
        return None
    parts = [float(part) for part in match.group(3, 4, 5) if part]
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    side = (match[1] or match[6] or "")[:1].upper()
    return Angle(size, match[2] or "", side, len(parts) == 1 and size % 1 == 0)


def parse_side(cell: object) -> str | None:
    """'N', 'S', 'E' or 'W'; '' for a blank, and None for anything else."""
    text = cell_text(cell).lower().strip("°. ")
    return text[:1].upper() if not text or re.fullmatch(_SIDES, text) else None
