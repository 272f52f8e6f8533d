"""The time of each row, from one column or several.

Few steps need the time, so a cell that cannot be read is left blank with a warning. Only a doubt
between day and month stops the reading.
"""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from depm_geo._messages import as_in, give, named
from depm_geo.errors import DepmError
from depm_geo.io._parsing._dates import (
    Clock,
    Stamp,
    make_date,
    parse_clock,
    parse_month,
    parse_stamp,
)
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._words._fields import Field, guess_field
from depm_geo.io._words._values import cell_text, parse_number

_ZONES = "@, @ utc, @ gmt, @ local, local @, utc @, start @, @ start, sample @"
TIME_FIELDS = (
    Field(
        "time",
        "date and time, or time of day",
        ",".join(_ZONES.replace("@", name) for name in ("time", "datetime"))
        + ", date and time, timestamp, time of day, event time, hora, heure, hora utc, hora local, "
        "heure utc, hora inicio, fecha hora, fecha y hora, data hora, date heure",
    ),
    Field(
        "date",
        "date",
        _ZONES.replace("@", "date") + ", tow date, sampling date, event date, fecha, datum",
        "data",
    ),
    Field("year", "year", "yr, yyyy, año, anio, année"),
    Field("month", "month", "mon, mth, mes, mois"),
    Field("day", "day of the month", "dd, día, jour"),
    Field("hour", "hour", "hours, hr, hh"),
    Field("minute", "minute", "minutes, minuto, minutos", "min, mins"),
    Field("second", "second", "seconds", "sec, secs"),
)

_BLANKED = "Correct it if you age eggs by the clock; nothing else needs it."
# No egg survey is older, and spreadsheets write 1899, 1900 or 1904 for a date that they lack.
_EARLIEST_YEAR = 1905
# That of the user's own times, so that the two compare equal: ns before pandas 3, and then µs.
_RESOLUTION = pd.to_datetime(["2000-01-01 00:00:00"]).unit
_LAST_YEAR_IN_NS = 2261


def as_zone(timezone: object) -> dt.tzinfo | None:
    """The user's `timezone`: a name such as 'Australia/Adelaide', or an offset as '+09:30'."""
    if timezone is None or isinstance(timezone, dt.tzinfo):
        return timezone
    clock = parse_clock(f"00:00 {timezone}")
    if clock and clock.offset is not None:
        return dt.timezone(dt.timedelta(seconds=clock.offset))
    try:
        return ZoneInfo(str(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise DepmError(
            named("timezone"),
            f"cannot be {timezone!r}. Give a name such as 'Australia/Adelaide' or 'UTC', "
            "or an offset such as '+09:30'.",
        ) from error


def read_times(
    reader: Reader, *, dayfirst: bool | None = None, timezone: object = None
) -> pd.Series | None:
    """Each row's time, zone-aware if the zone is known; midnight if the file has dates alone."""
    zone = as_zone(timezone)
    if dayfirst not in (None, True, False):
        raise DepmError(f"dayfirst must be True or False, not {dayfirst!r}.")
    if "time" in reader.explicit and not reader.has("time"):
        return None
    _spread_parts(reader)
    _settle_rivals(reader)
    if (typed := _typed_times(reader)) is not None:
        return _in_zone(reader, typed, zone)
    dates, clocks = _dates(reader, dayfirst)
    if dates is None:
        return None
    if not any(clock and clock.seconds for clock in clocks):
        clocks = _clocks(reader) or clocks
    known = np.array([day is not None for day in dates])
    early = np.array([day is not None and day.year < _EARLIEST_YEAR for day in dates])
    what = f"a year before {_EARLIEST_YEAR} cannot be right, so the time is blank"
    reader.note(early, "year" if "year" in reader.read_as else _date_field(reader), what, _BLANKED)
    if any(clocks):
        lost = known & np.array([clock is None for clock in clocks])
        reader.note(lost, None, "no readable time of day, so the time is blank", _BLANKED)
        known &= ~lost
    moments = [
        dt.datetime.combine(day, dt.time()) + dt.timedelta(seconds=clock.seconds if clock else 0)
        if day and use
        else None
        for day, clock, use in zip(dates, clocks, known & ~early, strict=True)
    ]
    times = pd.Series(moments, dtype="datetime64[us]")
    if not (times.dt.year > _LAST_YEAR_IN_NS).any():
        times = times.dt.as_unit(_RESOLUTION)
    return _in_zone(reader, _with_offsets(times, clocks), zone)


def _date_field(reader: Reader) -> str:
    return "date" if "date" in reader.read_as else "time"


def _spread_parts(reader: Reader) -> None:
    """columns={'time': [...]} names a date and a time of day, or their parts."""
    for name in ("time", "date"):
        headers = reader.chosen.get(name, ())
        if len(headers) < 2:
            continue
        guesses = [(guess_field(header, TIME_FIELDS) or ("",))[0] for header in headers]
        if "" in guesses or len(set(guesses)) < len(guesses):
            parts = ["year", "month", "day", "hour", "minute", "second"]
            guesses = ["date", "time"] if len(headers) == 2 else parts
            first = [parse_number(cell) for cell in reader.cells(headers[0])]
            if len(headers) > 2 and not any(number > 1800 for number in first):
                raise DepmError(
                    f"The parts of {name} cannot be told from their names. List them as year, "
                    "month, day, hour, minute.",
                    as_in("Or name each", columns={"day": ...}),
                )
        del reader.chosen[name]
        for part, header in zip(guesses, headers, strict=False):
            reader.chosen[part] = (header,)
            reader.rivals.pop(part, None)
            reader.explicit |= {part}


def _settle_rivals(reader: Reader) -> None:
    """Two columns that could be the time need not stop a biomass: read neither, and say so."""
    for each in TIME_FIELDS:
        if rivals := reader.rivals.pop(each.name, ()):
            if each.name in rivals:
                reader.chosen[each.name] = (each.name,)
                continue
            reader.problems.note(
                f"Columns {' and '.join(map(repr, rivals))} could each be the {each.name}, "
                "so neither was read.",
                as_in(
                    "To use one, say which",
                    columns={each.name: rivals[0]},
                    otherwise=f"To use one, call it {each.name!r}.",
                ),
            )


def _typed_times(reader: Reader) -> pd.Series | None:
    """A DataFrame's own datetimes, which keep their zone."""
    for header in reader.chosen.get("time", ()):
        column = reader.table.cells[header]
        typed = pd.api.types.is_datetime64_any_dtype(column)
        if typed and not (column.dt.year < _EARLIEST_YEAR).any() and "date" not in reader.explicit:
            reader.headers("time")
            return column
    return None


def _dates(
    reader: Reader, dayfirst: bool | None
) -> tuple[list[dt.date | None] | None, list[Clock | None]]:
    parts = ("year", "month", "day")
    has_parts = all(part in reader.chosen for part in parts)
    names = sorted(("time", "date"), key=lambda name: name not in reader.explicit)
    if has_parts and reader.explicit & set(parts):
        names = []
    for name in names:
        for header in reader.chosen.get(name, ()):
            cells = reader.cells(header)
            stamps = _stamps(cells, reader.table.from_1904)
            if name == "time" and not _holds_dates(cells, stamps):
                continue
            reader.headers(name)
            dates = _ordered(reader, name, stamps, dayfirst)
            unread = np.array([stamp is None for stamp in stamps]) & pd.notna(cells)
            reader.note(unread, name, "not a date, so the time is blank", _BLANKED)
            return dates, [stamp.clock if stamp else None for stamp in stamps]
    if not has_parts:
        if "time" in reader.chosen:
            rows = pd.notna(reader.cells(reader.chosen["time"][0]))
            reader.note(rows, "time", "no date was found, so the time was not read", _BLANKED)
        return None, []
    columns = [reader.cells(reader.headers(part)[0]) for part in parts]
    dates = [
        make_date(parse_number(year), parse_month(month), parse_number(day))
        for year, month, day in zip(*columns, strict=True)
    ]
    unread = np.array([day is None for day in dates]) & pd.notna(columns).any(axis=0)
    reader.note(unread, None, "year, month and day make no date, so the time is blank", _BLANKED)
    return dates, [None] * len(dates)


def _stamps(cells: Iterable[object], from_1904: bool) -> list[Stamp | None]:
    return [None if cell is None else parse_stamp(cell, from_1904=from_1904) for cell in cells]


def _order_elsewhere(reader: Reader, header: str) -> bool | None:
    """Whether the day comes first, if the dates of the file's other surveys agree on that."""
    texts = set(reader.whole.texts(header))
    loose = [stamp for stamp in _stamps(texts, False) if stamp and not stamp.ordered]
    proofs = {bool(s.day_first) for s in loose if not (s.day_first and s.month_first)}
    return proofs.pop() if len(proofs) == 1 else None


def _holds_dates(cells: np.ndarray, stamps: list[Stamp | None]) -> bool:
    dated = sum(
        bool(stamp and (stamp.day_first or stamp.month_first or dt.date.min).year >= _EARLIEST_YEAR)
        for stamp in stamps
    )
    return dated > 0 and dated >= sum(parse_clock(cell) is not None for cell in cells) * 0.999


def _ordered(
    reader: Reader, name: str, stamps: list[Stamp | None], dayfirst: bool | None
) -> list[dt.date | None]:
    """Choose day or month first: as the user says, as the header says, or as the dates prove."""
    loose = [stamp if stamp and not stamp.ordered else None for stamp in stamps]
    needs_day = np.array([bool(stamp and not stamp.month_first) for stamp in loose])
    needs_month = np.array([bool(stamp and not stamp.day_first) for stamp in loose])
    either = np.array([bool(stamp and stamp.day_first != stamp.month_first) for stamp in loose])
    header = reader.chosen[name][0]
    pattern = re.search(
        r"\b(dd?\W?mm?|mm?\W?dd?)\W?yy", f"{header} {reader.table.units.get(header)}".lower()
    )
    if dayfirst is None and pattern:
        dayfirst = pattern[1].startswith("d")
    if dayfirst is None and (needs_day.any() or needs_month.any()):
        dayfirst = bool(needs_day.sum() >= needs_month.sum())
    if dayfirst is None and either.any():
        dayfirst = _order_elsewhere(reader, header)
    if dayfirst is None:
        reader.refuse(
            either,
            name,
            "either the day or the month could come first",
            give("For day/month", dayfirst=True, otherwise="Write the dates as 2019-03-25."),
            give("For month/day", dayfirst=False),
        )
        if either.any():
            return [None] * len(stamps)
    else:
        what = f"not a date with the {'day' if dayfirst else 'month'} first, as the others are"
        cure = "Write all dates one way, best as 2019-03-25."
        wrong, right = (needs_month, needs_day) if dayfirst else (needs_day, needs_month)
        other = "" if right.any() else give("If all have the other order", dayfirst=not dayfirst)
        reader.refuse(wrong, name, what, cure, other)
    typed = np.array([isinstance(cell, dt.date) for cell in reader.table.cells[header]])
    if any(loose):
        what = "stored as dates among others stored as text, so day and month may be exchanged"
        reader.note(typed, name, what, "Check them against the log.")
    return [(s.day_first if dayfirst else s.month_first) if s else None for s in stamps]


def _clocks(reader: Reader) -> list[Clock | None] | None:
    """Times of day from a column of their own, or from hours and minutes."""
    if "time" in reader.chosen and "time" not in reader.read_as and "hour" not in reader.explicit:
        hours = reader.plain_numbers(reader.chosen["time"][0])
        if "hour" in reader.chosen or "minute" not in reader.chosen or np.mean(hours <= 24) < 0.9:
            return _column_clocks(reader, "time")
        reader.choose("hour", *reader.chosen.pop("time"))  # 'Hora' is either
    if "hour" not in reader.chosen:
        return None
    cells = reader.cells(reader.headers("hour")[0])
    hours = np.array([parse_number(cell_text(cell).replace(",", ".")) for cell in cells])
    if "minute" not in reader.chosen and np.mean(hours <= 24) < 0.5:
        return _column_clocks(reader, "hour")
    seconds = np.where((hours >= 0) & (hours <= 24), hours, np.nan) * 3600
    for name, size in (("minute", 60), ("second", 1)):
        if name in reader.chosen:
            values = np.array([parse_number(c) for c in reader.cells(reader.headers(name)[0])])
            seconds += np.where((values >= 0) & (values <= 60), values, np.nan) * size
    return [None if np.isnan(value) else Clock(round(value)) for value in seconds]


def _column_clocks(reader: Reader, name: str) -> list[Clock | None]:
    cells = reader.cells(reader.headers(name)[0])
    texts = [cell_text(cell) for cell in cells]
    if any(re.fullmatch(r"\d{3,4}", text) for text in texts):
        # A spreadsheet drops the zeros of 0030.
        cells = np.array([text.zfill(4) if text.isdigit() else text for text in texts], object)
    elif all(0 <= parse_number(text) < 1 for text in texts if text):
        cells = np.array([f"{parse_number(text):.9f}" for text in texts], object)
    elif any(re.fullmatch(r"[1-9]\d?[.,]\d+", text) for text in texts):
        cells = np.full(len(cells), None)  # 14.30 is half past two to some, and 14:18 to others
    clocks = [None if cell is None else parse_clock(cell) for cell in cells]
    if not any(clocks):
        rows = np.array(texts) != ""
        reader.note(rows, name, "not a time of day, so only the dates were read", "Write 14:30.")
    return clocks


def _with_offsets(times: pd.Series, clocks: list[Clock | None]) -> pd.Series:
    """Written offsets fix each instant; the commonest becomes the zone of them all."""
    offsets = [clock.offset if clock else None for clock in clocks]
    written = Counter(offset for offset in offsets if offset is not None)
    if not written:
        return times
    usual = min(written, key=lambda offset: (-written[offset], offset))
    shift = pd.to_timedelta([usual if each is None else each for each in offsets], unit="s")
    zone = dt.timezone(dt.timedelta(seconds=usual))
    return (times - shift).dt.tz_localize("UTC").dt.tz_convert(zone)


def _in_zone(reader: Reader, times: pd.Series, zone: dt.tzinfo | None) -> pd.Series:
    """Naive times are the zone's clock time, unless their header says UTC."""
    headers = [reader.read_as[name] for name in ("time", "date", "hour") if name in reader.read_as]
    labels = " ".join([*headers, *(reader.table.units.get(header, "") for header in headers)])
    stated = re.search(r"(?:utc|gmt) ?(?:[+-]\d\d?(?:[:.]?\d+)?)?", labels, re.IGNORECASE)
    clock = parse_clock(f"00:00 {stated[0]}") if stated else None
    if times.dt.tz is None and clock:
        times = times.dt.tz_localize(dt.timezone(dt.timedelta(seconds=clock.offset or 0)))
    if zone is None:
        return times
    if times.dt.tz is not None:
        return times.dt.tz_convert(zone)
    local = times.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    lost = (local.isna() & times.notna()).to_numpy()
    what = "the clocks changed in that hour, so the time is blank"
    advice = as_in("If the ship kept one time, give its offset", timezone="+10:30")
    reader.note(lost, None, what, advice)
    return local
