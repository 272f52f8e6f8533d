"""Single cells: blanks, text and numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

NOT_KNOWN = frozenset({"na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none", "nd", "-", "."})

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-"))
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII
)


def cell_text(cell: object) -> str:
    """What the cell shows: '' if blank, and '7' rather than a spreadsheet's 7.0."""
    if isinstance(cell, str):
        text = cell.strip().strip("\u200b")
        if not text.isascii():  # so that names which look the same are the same
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        if text[:1] not in {"'", "="}:
            return text
        # The apostrophe that keeps a spreadsheet from running text is not part of the text.
        if text.startswith(("'=", "'+", "'-", "'@")):
            return text[1:]
        return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        if math.isnan(cell):
            return ""
        return f"{cell:.0f}" if float(cell).is_integer() and abs(float(cell)) < 1e16 else str(cell)
    return str(cell)


def listed(given: object) -> list[object]:
    """What the user gave as one value or as several."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def tidy(text: str) -> str:
    """Text with typographic minus signs, spaces and full-width digits made plain."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)


def is_typed_number(cell: object) -> bool:
    """Whether the file itself stores the cell as a number."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def parse_number(cell: object, decimal: str = ".") -> float:
    """The cell's number, or NaN. `decimal` settles only forms such as 1,234 and 1.234."""
    text = cell_text(cell)
    if not isinstance(cell, str):
        decimal = "."
    elif not text.isascii():
        if re.search("[²³¹½¼¾]", text):
            return math.nan
        text = tidy(text)
    either = _EITHER.fullmatch(text)
    if _PLAIN.fullmatch(text) and (not either or either[1] == decimal):
        value = float(text.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(text):
        value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    else:
        return math.nan
    return value if math.isfinite(value) else math.nan


def doubtful_mark(cell: object) -> str:
    """The mark in a number such as 1,234 that could be decimal or thousands; else ''."""
    match = _EITHER.fullmatch(tidy(cell_text(cell))) if isinstance(cell, str) else None
    return match[1] if match else ""


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks that these cells show, beyond doubt, to be decimal."""
    marks = set()
    for text in {tidy(cell.strip()) for cell in cells if isinstance(cell, str)}:
        if _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.update(re.findall("[.,]", text))
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[3]:
            marks.add(text[grouped.end(1)])
    return marks


def is_missing_code(values: np.ndarray) -> np.ndarray:
    """Where values are −9, −99, −999, −99.9 and the like."""
    codes = [-9, -99, -999, -9999, -99999, -9.9, -9.99, -9.999, -99.9, -99.99, -999.9, -999.99]
    return np.isin(values, codes)


def plain_codes(values: np.ndarray) -> list[float]:
    """The distinct values as one would type them: -9, and not -9.0."""
    return [int(code) if code.is_integer() else code for code in np.unique(values).tolist()]


def parse_flag(cell: object) -> bool | None:
    """True or False from the usual words; None if it is neither."""
    word = cell_text(cell).casefold()
    if word in {"true", "t", "yes", "y", "1", "1.0", "si", "sí", "sim", "oui"}:
        return True
    return False if word in {"false", "f", "no", "n", "0", "0.0", "não", "nao", "non"} else None


def natural_column(cells: list[Any], decimal: str) -> pd.Series:
    """Raw cells as numbers if nothing is lost by that, such as the zeros of 007; else as text."""
    texts = [cell_text(cell) for cell in cells]
    distinct = set(texts)
    if distinct <= {"True", "False"}:
        return pd.Series([text == "True" for text in texts])
    if not all(isinstance(cell, str | float | int) for cell in cells):
        return pd.Series([cell if text else None for cell, text in zip(cells, texts, strict=True)])
    numbers = {}
    for text in distinct - {"", "NA"}:
        numbers[text] = parse_number(text, decimal)
        if math.isnan(numbers[text]) or re.match(r"[+-]?0\d|-?\d{16}|\d+[eE]\d", text):
            return pd.Series([text or None for text in texts])
    whole = all(text.lstrip("-").isdigit() for text in distinct)
    return pd.Series([numbers.get(text, math.nan) for text in texts], dtype=int if whole else float)
