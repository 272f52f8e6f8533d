"""The commands' flags for reading the tows and the adults, and for the options of `assess`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from depm_geo._arguments import parse_estimate, parse_number
from depm_geo.adults import AdultParameters, adult_parameters
from depm_geo.adults._parameters import IN_EQUATION, PRESETS
from depm_geo.assessment._settings import OPTIONS
from depm_geo.errors import DepmError
from depm_geo.io import read_adults

Many = list[str] | None
Command = Callable[..., None]


def option(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    """An option under a heading of the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def flag_of(name: str) -> str:
    """The flag that Typer makes for a parameter."""
    return "--" + name.replace("_", "-")


def _pairs(flag: str, texts: Many) -> dict[str, Any]:
    """NAME=VALUE options as a dict. A name that is repeated gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise DepmError(f"{flag} takes NAME=VALUE, not {text!r}.")
        found.setdefault(name.strip(), []).append(value)
    return {name: v if len(v) > 1 else v[0] or None for name, v in found.items()}


def _numbers(flag: str, texts: Many) -> dict[str, float]:
    return {name: parse_number(flag, str(text)) for name, text in _pairs(flag, texts).items()}


def _codes(flag: str, texts: Many) -> dict[str, Any]:
    """'sex:F=2' and 'mature=3' as `read_adults` takes them."""
    codes: dict[str, Any] = {}
    for key, given in _pairs(flag, texts).items():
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


def _named(keyword: str, name: str, text: str, metavar: str, parse: Any = _pairs) -> _Flag:
    return _Flag(keyword, name, text, metavar, Many, parse)


def _estimate(keyword: str, text: str) -> _Flag:
    return _Flag(keyword, flag_of(keyword), text, "VALUE[:SE]", parse=parse_estimate)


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
    _estimate("sex_ratio", "As in 0.55:0.01."),
    _estimate("spawning_fraction", "Per day."),
    _estimate("relative_fecundity", "In eggs/g."),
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
SERIES = (
    _switch("series", "--series", "Put all the surveys on one set of cells, to compare them."),
    _Flag("months", "--months", "Those to keep, as in 3,4,5 or 11-2.", "LIST"),
    _Flag("years", "--years", "Those to keep, as in 1982-2018.", "LIST"),
    _Flag(
        "least_coverage",
        "--least-coverage",
        "Leave out a survey that towed less of the water, as in 0.5.",
        "SHARE",
        parse=parse_number,
    ),
    _Flag(
        "least_visited",
        "--least-visited",
        "Leave out water that fewer of the surveys towed, as in 0.5.",
        "SHARE",
        parse=parse_number,
    ),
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
        is_file = self.source not in PRESETS and bool(Path(self.source or "").suffix)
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
    return _swap(command, "reading", _under("Reading the file", TOWS), partial(_keywords, TOWS))


def takes_series(command: Command) -> Command:
    """Swap a command's parameter `series` for the flags that ask for a series of areas."""
    added = _under("Many surveys on the same water", SERIES)
    return _swap(command, "series", added, partial(_keywords, SERIES))


def takes_adults(command: Command) -> Command:
    """Swap a command's parameter `adults` for the flags that give an `Adults`."""

    def gather(typed: dict[str, Any]) -> Adults:
        values = _keywords(VALUES, typed)
        return Adults(values.pop("adults", None), values, _keywords(FISH, typed))

    added = [*_under("Adults", VALUES), *_under("Reading the adults", FISH)]
    return _swap(command, "adults", added, gather)


def takes_options(*names: str) -> Callable[[Command], Command]:
    """Swap a command's parameter `options` for a flag for each of these of `assess`, or for all."""
    parameters = [_parameter(name) for name in names or OPTIONS]

    def gather(typed: dict[str, Any]) -> dict[str, Any]:
        return {
            name: OPTIONS[name].parse(text, flag_of(name)) if isinstance(text, str) else text
            for name, text in typed.items()
        }

    return lambda command: _swap(command, "options", parameters, gather)


def _parameter(name: str) -> Parameter:
    each = OPTIONS[name]
    choices = f" One of: {', '.join(each.choices)}." if each.choices else ""
    kind = str | None if each.form else type(each.default)
    return Parameter(
        name,
        Parameter.KEYWORD_ONLY,
        default=str(each.default) if each.form and each.default is not None else each.default,
        annotation=Annotated[kind, option(each.group, each.help + choices, each.form)],
    )


def _under(panel: str, flags: tuple[_Flag, ...]) -> list[Parameter]:
    return [
        Parameter(
            flag.argument,
            Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[flag.kind, option(panel, flag.help, flag.metavar, flag.name)],
        )
        for flag in flags
    ]


def _keywords(flags: tuple[_Flag, ...], typed: dict[str, Any]) -> dict[str, Any]:
    given = [(flag, typed[flag.argument]) for flag in flags]
    return {f.keyword: f.parse(f.name, text) for f, text in given if text not in (None, [])}


def _swap(
    command: Command, name: str, added: list[Parameter], gather: Callable[[dict[str, Any]], object]
) -> Command:
    """The command with `added` in place of one parameter, which `gather` makes from them."""

    @wraps(command)
    def run(**typed: object) -> None:
        value = gather({each.name: typed.pop(each.name) for each in added})
        command(**typed, **{name: value})

    kept = [each for each in signature(command).parameters.values() if each.name != name]
    run.__signature__ = Signature([*kept, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*kept, *added)}
    return run
