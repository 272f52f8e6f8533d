"""The options that say how to read the tows and the adults, for every command that reads them."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from depm_geo._arguments import parse_estimate, parse_number
from depm_geo.adults import AdultParameters, adult_parameters
from depm_geo.adults._parameters import IN_EQUATION, PRESETS
from depm_geo.errors import DepmError
from depm_geo.io import read_adults

Many = list[str] | None
Command = Callable[..., None]


def option(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    """An option under a heading of the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def pairs(flag: str, texts: Many) -> dict[str, Any]:
    """NAME=VALUE options as a dict. A name that is repeated gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise DepmError(f"{flag} takes NAME=VALUE, not {text!r}.")
        found.setdefault(name.strip(), []).append(value)
    return {name: v if len(v) > 1 else v[0] or None for name, v in found.items()}


def _numbers(flag: str, texts: Many) -> dict[str, float]:
    return {name: parse_number(flag, str(text)) for name, text in pairs(flag, texts).items()}


def _codes(flag: str, texts: Many) -> dict[str, Any]:
    """'sex:F=2' and 'mature=3' as `read_adults` takes them."""
    codes: dict[str, Any] = {}
    for key, given in pairs(flag, texts).items():
        name, colon, meaning = key.partition(":")
        if (name in {"sex", "pof_day"}) != bool(colon):
            raise DepmError(
                f"{flag} cannot be {key!r}. Write it as in {flag} sex:F=2, {flag} pof_day:none=-9 "
                f"or {flag} mature=3."
            )
        codes[name] = {**codes.get(name, {}), meaning: given or ""} if colon else given or ""
    return codes


def _days(flag: str, text: str) -> list[float]:
    return [parse_number(flag, part) for part in text.split(",")]


@dataclass(frozen=True)
class _Flag:
    """One option of the command, and the keyword that it gives."""

    keyword: str
    name: str  # a switch's is '--on/--off'
    help: str
    metavar: str | None = None
    kind: Any = str | None
    parse: Callable[[str, Any], Any] = lambda _, typed: typed

    @property
    def argument(self) -> str:
        return self.name.split("/")[0].lstrip("-").replace("-", "_")


def _switch(keyword: str, name: str, text: str) -> _Flag:
    return _Flag(keyword, name, text, kind=bool | None)


def _named(keyword: str, name: str, text: str, metavar: str, parse: Any = pairs) -> _Flag:
    return _Flag(keyword, name, text, metavar, Many, parse)


TOWS = (
    _named(
        "columns",
        "--column",
        "As in lon=declon. Repeat a name for parts or fallbacks.",
        "OURS=YOURS",
    ),
    _named("where", "--where", "Choose one survey, as in Period=3.", "COLUMN=VALUE"),
    _Flag("sheet", "--sheet", "The sheet or layer.", "NAME"),
    _Flag("counts", "--counts", "A second table with the counts.", "FILE", Path | None),
    _Flag("counts_sheet", "--counts-sheet", "The sheet with the counts.", "NAME"),
    _switch("add_rows", "--add-rows", "Add up several rows of counts for one tow."),
    _Flag("timezone", "--timezone", "As in Australia/Adelaide or UTC.", "ZONE"),
    _switch("dayfirst", "--dayfirst/--monthfirst", "How to read 01/02/2024."),
    _Flag("decimal", "--decimal", "The decimal mark: '.' or ','.", "MARK"),
    _Flag("encoding", "--encoding", "As in cp1252.", "NAME"),
    _Flag("missing", "--missing", "A code for missing, as in --missing=-999.", "CODE", Many),
    _Flag("blank_counts", "--blank-counts", "What a blank count means.", "zero|missing"),
    _named("units", "--unit", "As in depth_m=ft or counts=eggs/m2.", "OURS=UNIT"),
    _named("constants", "--constant", "As in net_area_m2=0.28.", "OURS=NUMBER", _numbers),
    _Flag("crs", "--crs", "For projected positions, as in EPSG:28353.", "CODE"),
    _Flag("hemisphere", "--hemisphere", "For positions with no sign.", "S|W|SW"),
    _switch(
        "check_positions",
        "--check-positions/--no-check-positions",
        "Refuse positions that look swapped or unsigned. On by default.",
    ),
)
VALUES = (
    _Flag(
        "adults", "--adults", f"A file of fish or samples, or: {', '.join(PRESETS)}.", "FILE|NAME"
    ),
    _Flag("sex_ratio", "--sex-ratio", "As in 0.55:0.01.", "VALUE[:SE]", parse=parse_estimate),
    _Flag(
        "spawning_fraction", "--spawning-fraction", "Per day.", "VALUE[:SE]", parse=parse_estimate
    ),
    _Flag(
        "relative_fecundity",
        "--relative-fecundity",
        "In eggs/g.",
        "VALUE[:SE]",
        parse=parse_estimate,
    ),
)
FISH = (
    _named("columns", "--adult-column", "As in weight_g=Wt.", "OURS=YOURS"),
    _named("codes", "--code", "As in sex:F=2, mature=3 or pof_day:none=-9.", "OURS=CODE", _codes),
    _named("constants", "--adult-constant", "As in subsample_g=0.1.", "OURS=NUMBER", _numbers),
    _named("where", "--adult-where", "Choose rows, as in Year=2022.", "COLUMN=VALUE"),
    _Flag("sheet", "--adult-sheet", "The sheet with the fish.", "NAME"),
    _Flag("missing", "--adult-missing", "A code for a missing value.", "CODE", Many),
    _named("units", "--adult-unit", "As in weight_g=kg.", "OURS=UNIT"),
    _Flag("decimal", "--adult-decimal", "The decimal mark: '.' or ','.", "MARK"),
    _Flag("encoding", "--adult-encoding", "As in cp1252.", "NAME"),
    _switch("drop_impossible", "--drop-impossible", "Leave out fish with impossible values."),
    _Flag("days", "--pof-days", "For the spawning fraction, as in 1,2.", "LIST", parse=_days),
)


@dataclass(frozen=True)
class Adults:
    """What was typed about the adults: a file or preset, values to replace its own, and options."""

    source: str | None
    values: dict[str, Any]
    reading: dict[str, Any]

    @property
    def given(self) -> bool:
        """Whether anything was typed."""
        return bool(self.source or self.values or self.reading)

    def parameters(self) -> AdultParameters:
        """The parameters."""
        is_file = self.source is not None and self.source not in PRESETS
        is_file = is_file and bool(Path(str(self.source)).suffix)
        if self.reading and not is_file:
            flag = next(flag.name for flag in FISH if flag.keyword in self.reading)
            raise DepmError(f"{flag} says how to read a file of fish. Name one with --adults.")
        if self.source is None:
            if len(self.values) < len(IN_EQUATION):
                raise DepmError(
                    "Say which adults to use: --adults with a file or a preset "
                    f"({', '.join(PRESETS)}), or all of --sex-ratio, --spawning-fraction and "
                    "--relative-fecundity."
                )
            return AdultParameters(**self.values)
        if not is_file:
            return AdultParameters.preset(self.source).replace(**self.values)
        reading = dict(self.reading)
        days = {"days": reading.pop("days")} if "days" in reading else {}
        found = adult_parameters(read_adults(self.source, **reading), **days)
        found = found.replace(**self.values)
        lacking = [f.name for f in VALUES[1:] if f.keyword not in found.origins]
        if lacking:
            raise DepmError(
                f"{self.source} lacks what a biomass needs. Add {' and '.join(lacking)}."
            )
        return found


def takes_reading(command: Command) -> Command:
    """Swap a command's parameter `reading` for the flags that give `read_survey` its keywords."""
    return _with_flags(command, "reading", {"Reading the file": TOWS}, dict)


def takes_adults(command: Command) -> Command:
    """Swap a command's parameter `adults` for the flags that give an `Adults`."""

    def gather(found: dict[str, Any]) -> Adults:
        values = {name: found.pop(name) for name in IN_EQUATION if name in found}
        return Adults(found.pop("adults", None), values, found)

    return _with_flags(command, "adults", {"Adults": VALUES, "Reading the adults": FISH}, gather)


def _with_flags(
    command: Command,
    name: str,
    panels: dict[str, tuple[_Flag, ...]],
    gather: Callable[[dict[str, Any]], Any],
) -> Command:
    flags = [flag for group in panels.values() for flag in group]

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        given = [(flag, typed.pop(flag.argument)) for flag in flags]
        found = {f.keyword: f.parse(f.name, text) for f, text in given if text not in (None, [])}
        command(**typed, **{name: gather(found)})

    added = [
        inspect.Parameter(
            flag.argument,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[flag.kind, option(panel, flag.help, flag.metavar, flag.name)],
        )
        for panel, group in panels.items()
        for flag in group
    ]
    kept = [each for each in inspect.signature(command).parameters.values() if each.name != name]
    run.__signature__ = inspect.Signature([*kept, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*kept, *added)}
    return run
