"""The options that say how to read a file, and how their text becomes arguments."""

import ast
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate


def option(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    """An option under a heading of the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def _reading(text: str, metavar: str | None = None, *names: str) -> Any:
    return option("Reading the file", text, metavar, *names)


Many = list[str] | None
Column = Annotated[
    Many, _reading("As in lon=declon. Repeat a name for parts or fallbacks.", "OURS=YOURS")
]
Where = Annotated[Many, _reading("Choose one survey, as in Period=3.", "COLUMN=VALUE")]
Sheet = Annotated[str | None, _reading("The sheet or layer.", "NAME")]
Counts = Annotated[Path | None, _reading("A second table with the counts.", "FILE")]
CountsSheet = Annotated[str | None, _reading("The sheet with the counts.", "NAME")]
Timezone = Annotated[str | None, _reading("As in Australia/Adelaide or UTC.", "ZONE")]
Dayfirst = Annotated[
    bool | None, _reading("How to read 01/02/2024.", None, "--dayfirst/--monthfirst")
]
Decimal = Annotated[str | None, _reading("The decimal mark: '.' or ','.", "MARK")]
Encoding = Annotated[str | None, _reading("As in cp1252.", "NAME")]
Missing = Annotated[Many, _reading("A code for a missing value, as in --missing=-999.", "CODE")]
BlankCounts = Annotated[str | None, _reading("What a blank count means.", "zero|missing")]
Unit = Annotated[Many, _reading("As in depth_m=ft or counts=eggs/m2.", "OURS=UNIT")]
Constant = Annotated[Many, _reading("As in net_area_m2=0.28.", "OURS=NUMBER")]
Crs = Annotated[str | None, _reading("For projected positions, as in EPSG:28353.", "CODE")]
Hemisphere = Annotated[str | None, _reading("For positions with no sign.", "S|W|SW")]
CheckPositions = Annotated[bool, _reading("Refuse positions that look swapped or unsigned.")]

_AS_TYPED = (
    *("sheet", "counts", "counts_sheet", "timezone", "dayfirst", "decimal", "encoding"),
    *("blank_counts", "crs", "hemisphere", "check_positions"),
)
_FLAGS = {name: name.replace("_", "-") for name in (*_AS_TYPED, "where", "missing")}
_FLAGS |= {"columns": "column", "units": "unit", "constants": "constant"}
_SWITCHES = {"dayfirst": ("monthfirst", "dayfirst"), "check_positions": ("no-check-positions",)}
_KEYWORD = re.compile(
    rf"\b({'|'.join(_FLAGS)})=(\{{[^{{}}]*\}}|\[[^\[\]]*\]|'[^']*'|True|False|(?=[.,]?(?:\s|$)))"
)


def as_flags(message: str) -> str:
    """A reader's message, with the keywords that it suggests spelt as the command's options."""
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    flag = f"--{_FLAGS[match[1]]}"
    if not match[2]:
        return flag
    try:
        value = ast.literal_eval(match[2])
        if isinstance(value, bool):
            return f"--{_SWITCHES[match[1]][value]}"
    except (ValueError, SyntaxError, LookupError, TypeError):
        return match[0]
    named = value.items() if isinstance(value, dict) else [(None, value)]
    words = [
        ("" if name is None else f"{name}=") + ("" if each is None else str(each))
        for name, values in named
        for each in (values if isinstance(values, list) else [values])
    ]
    # Only what every shell leaves alone between double quotes may be offered for pasting.
    if not all(re.fullmatch(r"[\w =.,:/+()\[\]°-]*", word) for word in words):
        return match[0]
    typed = [word if re.fullmatch(r"[\w=.:/+-]+", word) else f'"{word}"' for word in words]
    return " ".join(f"{flag}{'=' if word[0] == '-' else ' '}{word}" for word in typed)


def reading_options(typed: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `read_survey`, from a command's parameters."""
    constants = pairs("--constant", typed["constant"])
    options = {name: typed[name] for name in _AS_TYPED} | {
        "columns": pairs("--column", typed["column"]) or None,
        "where": pairs("--where", typed["where"]) or None,
        "units": pairs("--unit", typed["unit"]) or None,
        "constants": {key: number("--constant", x) for key, x in constants.items()} or None,
        "missing": typed["missing"] or None,
    }
    return {name: value for name, value in options.items() if value is not None}


def pairs(flag: str, texts: Many) -> dict[str, Any]:
    """NAME=VALUE options as a dict. A name that is repeated gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise DepmError(f"{flag} takes NAME=VALUE, not {text!r}.")
        found.setdefault(name.strip(), []).append(value)
    return {name: v if len(v) > 1 else v[0] or None for name, v in found.items()}


def number(flag: str, text: Any) -> float:
    """An option's text as a number."""
    try:
        return float(text)
    except (TypeError, ValueError):
        raise DepmError(f"{flag} takes a number with a decimal point, not {text!r}.") from None


def estimate(flag: str, text: str | None) -> float | Estimate | None:
    """VALUE, which is exact, or VALUE:SE. Not a comma, which may be a decimal mark."""
    if text is None:
        return None
    value, colon, se = text.partition(":")
    return Estimate(number(flag, value), number(flag, se)) if colon else number(flag, value)


def stage_numbers(text: str | None) -> list[int] | None:
    """'1,2' as [1, 2]."""
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise DepmError(f"--stages takes numbers, as in 1 or 2,3,4, not {text!r}.") from None
