"""Delimited text to rows of cells, whatever its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from depm_geo._messages import as_in
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.io._sources._source import FORMATS, check_cells, check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SEPARATORS = "\t;,| "
_SAMPLE_ROWS = 200


def text_rows(data: bytes, name: str, encoding: str | None) -> tuple[list[list[str]], str]:
    """The rows as a spreadsheet would show them, empty ones included, and the separator."""
    text = decode(data, name, encoding).rstrip("\x00\x1a")
    if "\x00" in text:
        raise DepmError(f"{name} is not a table that can be read. Save it as {FORMATS}.")
    # Excel obeys this first line, and does not show it as a row.
    if declared := re.match(r'"?sep=([^\r\n"])"?[,;]*(\r\n|\r|\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _regularity(text[:200_000], each))
    check_cells(name, text.count(separator) if separator != " " else 0)
    rows: list[list[str]] = []
    width, quotes = 0, '"' in text
    try:
        for row in _reader(text, separator):
            several_lines = quotes and re.search("[\r\n]", "".join(row))
            if several_lines and any(_swallows_rows(cell, separator, width) for cell in row):
                raise csv.Error
            rows.append(row)
            width = max(width, len(row))
            check_size(name, len(rows) - 1, width)
    except csv.Error as error:
        if separator == "\t" and (bare := _unquoted_rows(text, name)):
            return bare, separator
        raise DepmError(
            f'{name}, row {len(rows) + 1}: a quotation mark (") opens and does not close, so '
            "the rows after it run together. Remove it, or close it."
        ) from error
    return rows, separator


def _unquoted_rows(text: str, name: str) -> list[list[str]]:
    """Tab-separated files seldom quote, which shows when every line has the same cells."""
    lines = re.split(r"\r\n?|\n", text.rstrip("\r\n"))
    check_size(name, len(lines) - 1, lines[0].count("\t") + 1)
    alike = len({line.count("\t") for line in lines}) == 1
    return [line.split("\t") for line in lines] if alike else []


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines holds a whole row of the table, rather than a comment."""
    return width > 2 and any(line.count(separator) >= width - 1 for line in cell.splitlines()[1:])


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " ":
        text = re.sub(r"(?m)(?<! ) +(?=\r?$)", "", text)
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _regularity(sample: str, separator: str) -> tuple[float, int]:
    """How well a separator splits the rows alike. Decimal commas fail to split the header."""
    try:
        rows = [row for row in islice(_reader(sample, separator), _SAMPLE_ROWS) if any(row)]
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, 0
    width, alike = widths.most_common(1)[0]
    headed = any(
        len(row) >= width and sum(cell[:1].isalpha() for cell in row) > width / 2 for row in rows
    )
    share = (alike + widths.total()) / len(rows) * (1 if headed else 0.5)
    # Spaces split titles and names too, so they are the last resort.
    return share * (0.2 if separator == " " else 1), width


def decode(data: bytes, name: str, encoding: str | None) -> str:
    """Text in the stated encoding, or in the one that its bytes show."""
    stated = encoding or next((code for mark, code in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if stated is None and head.count(0) > len(head) / 4:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(stated or "utf-8").replace("\ufeff", "")
    except (LookupError, TypeError) as error:
        raise DepmError(f"{encoding!r} is not an encoding. Try 'utf-8' or 'cp1252'.") from error
    except UnicodeError as error:
        if stated:
            raise DepmError(
                f"{name} is not {stated} text. Save it as CSV UTF-8.",
                as_in("Or give its encoding", encoding="cp1252"),
            ) from error
    return data.decode(guess_encoding(data, name), errors="replace")


def guess_encoding(data: bytes, name: str) -> str:
    """The code page of text that is not UTF-8, with a warning if a letter depends on it."""
    page = _code_page(data)
    text = data.decode(page, errors="replace")
    # Code pages differ in their letters, never in their digits, so no number rests on this.
    if "\x00" not in text and (word := re.search(r"\w{0,20}[^\x00-\x7f°º²³µ]\w{0,20}", text)):
        warn(
            InputWarning(
                f"{name} does not state its encoding, and was read as {page}, giving {word[0]!r}.",
                as_in(
                    "If that is misspelt, give the right one",
                    encoding="cp1250",
                    otherwise="If that is misspelt, save the file as UTF-8.",
                ),
            )
        )
    return page


def _code_page(data: bytes) -> str:
    """Western text has lone accents, too few for detection; other scripts have whole words."""
    as_utf8 = data.decode("utf-8", errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte or two
    words = re.findall(rb"[\x80-\xff]{3,}", data[:200_000])
    if not words:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "cp1252"
