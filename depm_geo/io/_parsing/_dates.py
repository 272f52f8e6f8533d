"""One date or time of day, as people and spreadsheets write it."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from depm_geo.io._words._values import cell_text, parse_number, tidy

DAY_S = 86_400

_MONTHS = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
_MONTH_NUMBERS = {
    name[:end]: number
    for language in _MONTHS
    for number, name in enumerate(language.split(), 1)
    for end in range(3, len(name) + 1)
    if name[:end] != "jui"
}
_ACCENTS = str.maketrans("éûç", "euc")
_DAY_ZERO = {False: datetime(1899, 12, 30), True: datetime(1904, 1, 1)}
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?)?",
    re.ASCII,
)
_THEN_CLOCK = re.compile(r"(.{6,}?)(?:,? |t|_)(\d{1,2}(?:[:h]\d\d.*| ?[ap]m)|\d{4}(?:\d\d)?z?)")


class Clock(NamedTuple):
    """Seconds since midnight, and the offset from UTC in seconds if one is written."""

    seconds: float
    offset: int | None = None


class Stamp(NamedTuple):
    """A date read with its day first and with its month first, None where that is impossible."""

    day_first: date | None
    month_first: date | None
    clock: Clock | None = None
    ordered: bool = True  # false for forms such as 03/04/2019, whose order is a convention


def parse_month(cell: object) -> float:
    """A month's number from itself or its name in English, Spanish, Portuguese or French."""
    word = cell_text(cell).lower().rstrip(".").translate(_ACCENTS)
    return _MONTH_NUMBERS.get(word) or parse_number(cell)


def make_date(year: float, month: float, day: float) -> date | None:
    """The date, or None if there is no such day. Years of two digits are 1970 to 2069."""
    if not all(0 <= part < 10_000 and part % 1 == 0 for part in (year, month, day)):
        return None
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(int(year), int(month), int(day)) if 1800 <= year <= 2200 else None
    except ValueError:
        return None


def parse_clock(cell: object) -> Clock | None:
    """Read 14:30, 2:30 pm, 1430, 14:30:05+10:30, or a spreadsheet's fraction of a day."""
    if isinstance(cell, timedelta):
        seconds = cell.total_seconds()
        return Clock(seconds) if 0 <= seconds <= DAY_S else None
    if isinstance(cell, datetime) and cell.year <= 1904:
        cell = cell.time()  # a spreadsheet's time of day is a moment of its day zero
    text = " ".join(tidy(cell.isoformat() if isinstance(cell, time) else cell_text(cell)).split())
    text = re.sub(r"^(\d\d:\d\d[^/]*)/.*", r"\1", text)
    if re.fullmatch(r"0[.,]\d{3,20}|0[.,](5|25|75)", text, re.ASCII):
        return Clock(round(float(text.replace(",", ".")) * DAY_S))
    if packed := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)?(z?)(?: ?h| ?hrs)?", text.lower(), re.ASCII):
        text = f"{packed[1]}:{packed[2]}:{packed[3] or '00'}{packed[4]}"
    match = _CLOCK.fullmatch(text.lower())
    if not match or not (match[2] or match[4]):
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p") if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + second
    offset = _offset(match[5]) if match[5] else None
    valid = minute < 60 and second < 60 and seconds <= DAY_S and abs(offset or 0) <= 14 * 3600
    return Clock(seconds, offset) if valid else None


def parse_stamp(cell: object, *, from_1904: bool = False) -> Stamp | None:
    """Read a date, with or without a time of day. None if it is neither."""
    if isinstance(cell, date):
        cell = cell.isoformat()
    text = " ".join(tidy(cell_text(cell)[:80]).lower().translate(_ACCENTS).split())
    text = re.sub(r"^(\d{4}-\d\d-\d\d[^/]*)/.*", r"\1", text)  # the start of an ISO interval
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII):
        days = float(text.replace(",", "."))
        moment = _DAY_ZERO[from_1904] + timedelta(seconds=round(days * DAY_S))
        clock = parse_clock(moment.time()) if days % 1 else None
        return Stamp(moment.date(), moment.date(), clock)
    if packed := re.fullmatch(r"(\d{8})(\d{4}|\d{6})", text, re.ASCII):
        text = f"{packed[1]} {packed[2]}"
    if stamp := _parse_date(text):
        return stamp
    if (both := _THEN_CLOCK.fullmatch(text)) and (stamp := _parse_date(both[1])):
        clock = parse_clock(both[2])
        return stamp._replace(clock=clock) if clock else None
    return None


def _parse_date(text: str) -> Stamp | None:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| de(?= )", "", text)
    if packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text, re.ASCII):
        text = "-".join(packed.groups())
    if not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        return None
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or not (len(parts[0]) == 4 or len(parts[2]) in {2, 4}):
        return None
    first, second, third = map(parse_month, parts)
    if parts[2].isalpha() or (parts[0].isalpha() and parts[1].isalpha()):
        return None
    if parts[0].isalpha():
        day = make_date(third, first, second)
    elif len(parts[0]) == 4:
        day = make_date(first, second, third)
    elif parts[1].isalpha():
        day = make_date(third, second, first)
    else:
        either = make_date(third, second, first), make_date(third, first, second)
        return Stamp(*either, ordered=False) if any(either) else None
    return Stamp(day, day) if day else None


def _offset(text: str) -> int:
    match = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    if not match:
        return 0
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
