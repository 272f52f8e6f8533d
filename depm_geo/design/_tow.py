"""What is logged about a tow besides its eggs: when, how deep, how much water, and how warm."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._arguments import check_count, check_number
from depm_geo._constants import KM_PER_NM
from depm_geo._messages import named
from depm_geo._stored import Record
from depm_geo._survey import counted, name_some
from depm_geo._types import Floats
from depm_geo.design._region import geodesic
from depm_geo.errors import DepmError, InputWarning, MissingDataWarning, warn
from depm_geo.io._parsing._times import as_zone

MEASURES: dict[str, dict[str, float]] = {
    "depth_m": {"above": 0, "most": 11_000},
    "volume_m3": {"above": 0, "most": 1e6},
    "temperature_c": {"least": -2.5, "most": 40},
    "flow_start": {"least": 0},
    "flow_end": {"least": 0},
}
GEAR: dict[str, dict[str, float]] = {
    "net_diameter_m": {"above": 0, "most": 5},
    "flow_calibration": {"above": 0, "most": 10},
}
_FASTEST_KNOTS = 30.0
_SLACK_KM = 1.0
_PATH_TO_DEPTH = (0.3, 100)  # as `read_survey` allows


def merged_tow(before: Record, given: Mapping[str, Any], zone: datetime.tzinfo | None) -> Record:
    """A tow's details, checked. None keeps what was entered `before`, and NaN clears it."""
    tow = {name: before.get(name) for name in ("time", "by_clock", *MEASURES)}
    for name in MEASURES:
        if given[name] is not None:
            tow[name] = None if pd.isna(given[name]) is True else given[name]
    if (time := given["time"]) is not None:
        tow["by_clock"] = (isinstance(time, str) and time == "now") or None
        tow["time"] = None if pd.isna(time) is True else _as_time(time, zone)
    return checked_tow({name: value for name, value in tow.items() if value is not None})


def checked_tow(tow: Record) -> Record:
    """The tow, with its measures as floats."""
    for name, limits in MEASURES.items():
        if tow.get(name) is not None:
            tow[name] = check_number(name, tow[name], **limits)
    if "time" in tow and datetime.datetime.fromisoformat(tow["time"]).tzinfo is None:
        raise DepmError(f"The time {tow['time']} needs its offset from UTC, such as +09:30.")
    if "flow_end" in tow and tow["flow_end"] <= tow.get("flow_start", math.inf):
        raise DepmError(
            "The flowmeter needs a first reading, and a larger last one. If its counter rolled "
            "over, add its full count to the last reading."
        )
    return tow


def checked_gear(gear: Record) -> Record:
    """The net, the flowmeter and the clock, with what is not known left out."""
    checked: Record = {
        name: check_number(name, gear[name], **limits)
        for name, limits in GEAR.items()
        if gear.get(name) is not None
    }
    if gear.get("nets") is not None:
        checked["nets"] = check_count("nets", gear["nets"], least=1, most=10)
    if gear.get("timezone") is not None:
        checked["timezone"] = str(gear["timezone"]).removeprefix("UTC") or "UTC"
        as_zone(checked["timezone"])
    return checked


def zone_of(gear: Record, rows: Sequence[Record]) -> datetime.tzinfo | None:
    """The ship's clock: as it was set, else that of the first time logged, else this computer's."""
    if "timezone" in gear:
        return as_zone(gear["timezone"])
    first = next((row["time"] for row in rows if "time" in row), None)
    clock = (
        datetime.datetime.fromisoformat(first) if first else datetime.datetime.now().astimezone()
    )
    return datetime.timezone(clock.utcoffset() or datetime.timedelta())


def volume_m3(tow: Record, gear: Record) -> float:
    """The water filtered: as it was entered, or else from the flowmeter. NaN if not known."""
    if is_presence(tow):
        return math.nan  # with a volume, its 1 egg would be read as a count
    if "volume_m3" in tow:
        return tow["volume_m3"]
    mouth_m2 = math.pi * gear.get("net_diameter_m", math.nan) ** 2 / 4
    return _path_m(tow, gear) * mouth_m2 * gear.get("nets", 1)


def is_presence(tow: Record) -> bool:
    """Whether it is an underway sample that shows only if there were eggs."""
    return tow["sampler"] == "underway" and not tow.get("counted")


def is_metered(tow: Record) -> bool:
    """Whether its volume comes from the flowmeter, and so depends on the gear."""
    return "flow_end" in tow and "volume_m3" not in tow


def warn_of_doubts(tow: Record, gear: Record) -> None:
    """Point out a slip while the tow is still fresh in mind."""
    name, depth_m = tow["station"], tow.get("depth_m", math.nan)
    if depth_m > (tow["bottom_depth_m"] or math.inf):
        warn(InputWarning(f"{name} was saved, but its tow is deeper than the sea.", "Check both."))
    ratio = _path_m(tow, gear) / depth_m
    if ratio < _PATH_TO_DEPTH[0] or ratio > _PATH_TO_DEPTH[1]:
        finding = f"{name} was saved, but its flowmeter ran {ratio:.3g} times the tow's depth."
        warn(InputWarning(finding, "Check the readings and the calibration."))


def warn_of_changed_gear(rows: Sequence[Record], before: Record, given: Record) -> None:
    """A mended figure and a changed flowmeter look alike, so say what was done."""
    metered = sum(map(is_metered, rows))
    changed = {name for name, value in given.items() if before.get(name, value) != value}
    if metered and changed - {"timezone"}:
        finding = f"That changes the volume of {counted(metered, 'earlier tow')}."
        advice = "If the gear itself has changed, set it back and enter volumes from now on."
        warn(InputWarning(finding, advice))


def warn_of_mistimed(rows: Sequence[Record]) -> None:
    """Say which tows have lost their time."""
    if late := [row["station"] for row, wrong in zip(rows, mistimed(rows), strict=True) if wrong]:
        finding = (
            f"The clock's time is not used for {name_some(late)}: they were entered faster than a "
            "ship could sail between them."
        )
        warn(MissingDataWarning(finding, "Correct each with the time of its tow.", stations=late))


def tow_columns(
    rows: Sequence[Record], gear: Record, zone: datetime.tzinfo | None
) -> dict[str, Any]:
    """A survey's columns, of those that anything was logged in."""
    stamps = np.array([row.get("time") for row in rows], dtype=object)
    stamps[mistimed(rows)] = None
    times = pd.to_datetime(pd.Series(stamps), utc=True, format="ISO8601")
    columns = {
        "time": times.dt.tz_convert(zone),
        "depth_m": numbers_in(rows, "depth_m"),
        "volume_m3": np.array([volume_m3(row, gear) for row in rows]),
        "temperature_c": numbers_in(rows, "temperature_c"),
    }
    return {name: values for name, values in columns.items() if pd.notna(values).any()}


def gaps(rows: Sequence[Record], gear: Record) -> dict[str, list[str]]:
    """What P0 needs of the net tows that had eggs, with the stations that lack it."""
    found: dict[str, list[str]] = {}
    for row, late in zip(rows, mistimed(rows), strict=True):
        unknown, metered = math.isnan(volume_m3(row, gear)), "flow_end" in row
        for what, lacking in (
            ("No time", "time" not in row),
            ("Entered too soon after another for the clock's time to be right", late),
            ("No tow depth", "depth_m" not in row),
            ("No volume", unknown and not metered),
            ("No volume until the gear is filled in", unknown and metered),
            ("No temperature", "temperature_c" not in row),
        ):
            if lacking and row["eggs"] and row["sampler"] == "net":
                found.setdefault(what, []).append(row["station"])
    return found


def mistimed(rows: Sequence[Record]) -> np.ndarray:
    """Which tows took the clock's time though they were plainly typed in afterwards.

    No ship could have come from the tow before, or reached the next, in the time between them.
    """
    wrong = np.zeros(len(rows), dtype=bool)
    clocked = np.flatnonzero([row.get("by_clock", False) for row in rows])
    seconds = np.array(
        [datetime.datetime.fromisoformat(rows[i]["time"]).timestamp() for i in clocked.tolist()]
    )
    order = clocked[np.argsort(seconds, kind="stable")]
    lon, lat = numbers_in(rows, "lon")[order], numbers_in(rows, "lat")[order]
    reach_km = _SLACK_KM + np.diff(np.sort(seconds)) / 3600 * _FASTEST_KNOTS * KM_PER_NM
    too_far = geodesic(lon[:-1], lat[:-1], lon[1:], lat[1:])[1] > reach_km
    wrong[order[:-1][too_far]] = wrong[order[1:][too_far]] = True
    return wrong


def _path_m(tow: Record, gear: Record) -> float:
    turns = tow.get("flow_end", math.nan) - tow.get("flow_start", math.nan)
    return turns * gear.get("flow_calibration", math.nan)


def numbers_in(rows: Sequence[Record], name: str) -> Floats:
    """One field of each entry, NaN where it is not known."""
    return np.array([row.get(name) for row in rows], dtype=float)


def _as_time(time: object, zone: datetime.tzinfo | None) -> str:
    try:
        if isinstance(time, str) and ":" in time:
            time = datetime.datetime.fromisoformat(time.strip())
        elif isinstance(time, str) and time == "now":
            time = datetime.datetime.now(zone)
        elif isinstance(time, np.datetime64):
            time = pd.Timestamp(time)
    except ValueError:
        pass
    if not isinstance(time, datetime.datetime):
        raise DepmError(
            named("time"), f"must be a date and time such as '2027-02-01 14:35', not {time!r}."
        )
    return (time if time.tzinfo else time.replace(tzinfo=zone)).isoformat(timespec="seconds")
