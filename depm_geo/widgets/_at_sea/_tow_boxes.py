"""The form's boxes for when, where and how a tow was made. All may be left blank."""

import datetime
import math
import re
from typing import Any

import ipywidgets as w

from depm_geo._stored import Record
from depm_geo.design import SeaLog
from depm_geo.errors import DepmError
from depm_geo.widgets._base import column, typed_degrees, typed_number

LABELS = {
    "depth_m": "Tow depth, m",
    "bottom_depth_m": "Bottom, m",
    "flow_start": "Flow start",
    "flow_end": "Flow end",
    "volume_m3": "or Volume, m³",
    "temperature_c": "Water, °C",
}
_CLOCK = re.compile(r"([01]?\d|2[0-3])[:.h]?([0-5]\d)")
_DAY, _HOUR = datetime.timedelta(days=1), datetime.timedelta(hours=1)


class TowBoxes:
    """`values` gives what is typed, as the keywords of `SeaLog.record`."""

    def __init__(self, log: SeaLog) -> None:
        self._log = log
        self.time = w.Text(description="Time", continuous_update=False)
        self.position = w.Text(
            description="Position",
            placeholder="if moved: 35 12.5 S, 135 40.2 E",
            continuous_update=False,
        )
        self.numbers = {
            name: w.Text(description=label, continuous_update=False)
            for name, label in LABELS.items()
        }
        self.boxes = {"time": self.time, "position": self.position} | self.numbers
        pairs = w.Box(list(self.numbers.values()), _dom_classes=["depm-pairs"])
        self.widget = column(self.time, self.position, pairs)

    def first_used(self) -> w.Text | None:
        """The first box that holds something."""
        return next((box for box in self.boxes.values() if box.value.strip()), None)

    def explain_time(self, entry: Record | None) -> None:
        """Say what a blank time stands for."""
        if entry and "time" in entry:
            self.time.placeholder = f"{clock_text(entry['time'], self._log._zone)}, unless typed"
        elif entry and entry["action"] == "result":
            self.time.placeholder = "not logged"
        else:
            self.time.placeholder = f"now, or as 14:35 ({self._log._zone})"

    def values(self, *, correcting: bool) -> dict[str, Any]:
        """A blank time is now, except in a correction, which keeps the first."""
        numbers: dict[str, Any] = {
            name: typed_number(box.value, LABELS[name]) if box.value.strip() else math.nan
            for name, box in self.numbers.items()
        }
        if math.isnan(numbers["bottom_depth_m"]):
            del numbers["bottom_depth_m"]
        time = self._time(self.time.value.strip()) or (None if correcting else "now")
        return numbers | {"time": time, "position": _position(self.position.value)}

    def _time(self, text: str) -> datetime.datetime | str:
        """An hour alone is the latest such hour; or, in copying old sheets, the next one."""
        if not (clock := _CLOCK.fullmatch(text)):
            try:
                return text and datetime.datetime.fromisoformat(text if ":" in text else "")
            except ValueError:
                raise DepmError(
                    f"Time must be like 14:35 or 2027-02-01 14:35, not {text!r}."
                ) from None
        zone = self._log._zone
        latest = datetime.datetime.now(zone) + _HOUR
        timed = [entry for entry in self._log._ledger.results.values() if "time" in entry]
        if timed:
            towed, entered = (
                datetime.datetime.fromisoformat(timed[-1][k]) for k in ("time", "entered")
            )
            if entered - towed > _DAY:
                latest = (towed + _DAY - 2 * _HOUR).astimezone(zone)
        time = latest.replace(hour=int(clock[1]), minute=int(clock[2]), second=0, microsecond=0)
        return time - _DAY if time > latest else time


def texts_of(entry: Record) -> dict[str, str]:
    """An entry's numbers as they stand in the boxes, to be corrected."""
    return {name: f"{entry[name]:.10g}" for name in LABELS if entry.get(name) is not None}


def clock_text(time: str, zone: datetime.tzinfo | None) -> str:
    """A logged time on the ship's clock."""
    return f"{datetime.datetime.fromisoformat(time).astimezone(zone):%d %b %H:%M}"


def _position(text: str) -> tuple[float, float] | None:
    if not text.strip():
        return None
    first, _, second = text.partition(",")
    lat, lon = typed_degrees(first, "NS"), typed_degrees(second, "EW")
    if lat is None or lon is None or "," in second:
        raise DepmError(
            f"The position {text!r} could not be read. Give the latitude, a comma and the "
            "longitude, as in 35 12.5 S, 135 40.2 E or -35.208, 135.67."
        )
    return lon, lat
