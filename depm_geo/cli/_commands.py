"""The commands: assess, check and template."""

import io
import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import depm_geo as dg
from depm_geo._files import refuse_existing, whole_file
from depm_geo.adults._parameters import PRESETS
from depm_geo.cli import _options as opt
from depm_geo.cli._options import Many, option
from depm_geo.eggs._production import MODELS
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial._boundary import method_of

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Text = str | None
Overwrite = Annotated[bool, option("Output", "Replace files that exist.", None, "--overwrite")]
_ENDINGS = {
    "--map": (".png", ".pdf", ".svg", ".jpg"),
    "--report": (".html", ".htm"),
    "--export": (".gpkg", ".shp", ".geojson", ".xlsx", ".csv"),
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def main() -> None:
    """Run the command. Bad input gives one message and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe's code page has no minus sign or prime.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with collect_warnings():
        try:
            app(prog_name="depm-geo")
        except DepmError as error:
            _say(f"Error: {error}", err=True)
            sys.exit(1)


def _show_version(asked: bool) -> None:
    if asked:
        _say(f"depm-geo {dg.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Spawning biomass from egg surveys, by the Daily Egg Production Method."""


@app.command()
def assess(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="The table of tows.")] = None,
    example: Annotated[
        Text, typer.Option(help="A simulated survey instead: south_australia or south_east.")
    ] = None,
    adults: Annotated[
        Text, option("Adults", f"A file of fish or samples, or: {', '.join(PRESETS)}.", "FILE|NAME")
    ] = None,
    adult_column: Annotated[Many, option("Adults", "As in weight_g=Wt.", "OURS=YOURS")] = None,
    sex_ratio: Annotated[Text, option("Adults", "As in 0.55:0.01.", "VALUE[:SE]")] = None,
    spawning_fraction: Annotated[Text, option("Adults", "Per day.", "VALUE[:SE]")] = None,
    relative_fecundity: Annotated[Text, option("Adults", "In eggs/g.", "VALUE[:SE]")] = None,
    boundary: Annotated[
        str, option("Area", "footprint, convex, concave, or a GIS file.", "NAME|FILE")
    ] = "footprint",
    buffer_km: Annotated[float | None, option("Area", "Widen the boundary.")] = None,
    land: Annotated[str, option("Area", "auto, none, or a GIS file.", "NAME|FILE")] = "auto",
    species: Annotated[str, option("Egg production", "A preset.", "NAME")] = "sardine",
    model: Annotated[str, option("Egg production", ", ".join(MODELS) + ".", "NAME")] = "loglinear",
    stages: Annotated[Text, option("Egg production", "Use only these, as in 1,2.", "LIST")] = None,
    z: Annotated[Text, option("Egg production", "A fixed daily mortality.", "VALUE[:SE]")] = None,
    p0: Annotated[Text, option("Egg production", "A pooled P0, for no fit.", "VALUE[:SE]")] = None,
    ageing: Annotated[str, option("Egg production", "stage or clock.", "NAME")] = "stage",
    area_weighted: Annotated[bool, option("Egg production", "Weight tows by area.")] = False,
    resamples: Annotated[int, option("Intervals", "0 skips the bootstrap.")] = 10_000,
    seed: Annotated[int, option("Intervals", "Seeds the bootstrap.")] = 0,
    interval: Annotated[str, option("Intervals", "normal, lognormal or bootstrap.")] = "normal",
    as_json: Annotated[bool, option("Output", "Print JSON.", None, "--json")] = False,
    map_file: Annotated[Path | None, option("Output", "Save the map.", "FILE", "--map")] = None,
    report: Annotated[Path | None, option("Output", "Save the HTML report.", "FILE")] = None,
    export: Annotated[
        list[Path] | None, option("Output", "Save a .gpkg, .shp, .geojson, .xlsx or .csv.", "FILE")
    ] = None,
    overwrite: Overwrite = False,
    column: opt.Column = None,
    where: opt.Where = None,
    sheet: opt.Sheet = None,
    counts: opt.Counts = None,
    counts_sheet: opt.CountsSheet = None,
    timezone: opt.Timezone = None,
    dayfirst: opt.Dayfirst = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    missing: opt.Missing = None,
    blank_counts: opt.BlankCounts = None,
    unit: opt.Unit = None,
    constant: opt.Constant = None,
    crs: opt.Crs = None,
    hemisphere: opt.Hemisphere = None,
    check_positions: opt.CheckPositions = True,
) -> None:
    """Estimate spawning area, egg production and spawning biomass from a file of tows."""
    if (file is None) == (example is None):
        raise DepmError("Give a FILE of tows, or --example south_australia, but not both.")
    inputs = [file, counts, adults, boundary, land]
    _check_outputs(map_file, report, export or [], inputs, overwrite)
    with collect_warnings() as notes:
        parameters = _adults(context.params)
        outline = None if method_of(boundary) else dg.io.read_polygons(boundary)
    _say_all(notes)
    survey = _survey(file or dg.datasets.example_path(str(example)), outline, context.params)
    result = dg.assess(
        survey,
        adults=parameters,
        species=species,
        boundary=boundary,
        buffer_km=buffer_km,
        land=None if land.lower() == "none" else land,
        model=model,
        stages=opt.stage_numbers(stages),
        z=opt.estimate("--z", z),
        p0=opt.estimate("--p0", p0),
        ageing=ageing,
        area_weighted=area_weighted,
        interval=interval,
        resamples=resamples,
        seed=seed,
    )
    if as_json:
        _say(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        _say(f"{dg.io.describe_columns(survey)}\n\n{result!r}")
    _save(result, map_file, report, export or [], overwrite)


@app.command()
def check(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The table of tows.")],
    boundary: Annotated[Path | None, typer.Option(help="A GIS file that should hold them.")] = None,
    column: opt.Column = None,
    where: opt.Where = None,
    sheet: opt.Sheet = None,
    counts: opt.Counts = None,
    counts_sheet: opt.CountsSheet = None,
    timezone: opt.Timezone = None,
    dayfirst: opt.Dayfirst = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    missing: opt.Missing = None,
    blank_counts: opt.BlankCounts = None,
    unit: opt.Unit = None,
    constant: opt.Constant = None,
    crs: opt.Crs = None,
    hemisphere: opt.Hemisphere = None,
    check_positions: opt.CheckPositions = True,
) -> None:
    """Say which column is read as what, and list all of a file's problems."""
    outline = dg.io.read_polygons(boundary) if boundary else None
    found = dg.io.inspect_file(file, boundary=outline, **opt.reading_options(context.params))
    _say(opt.as_flags(repr(found)))
    if found.error:
        raise typer.Exit(1)


@app.command()
def template(
    file: Annotated[Path, typer.Argument(help="The workbook to write.")] = Path("survey.xlsx"),
    overwrite: Overwrite = False,
) -> None:
    """Write an empty workbook with the columns and their units."""
    dg.io.write_template(file, overwrite=overwrite)
    _say(f"Saved {file}")


def _survey(file: Path, boundary: Any, typed: dict[str, Any]) -> Any:
    try:
        with collect_warnings() as notes:
            survey = dg.read_survey(file, boundary=boundary, **opt.reading_options(typed))
    except DepmError as error:
        raise DepmError(opt.as_flags(str(error))) from None
    for note in notes:
        _say(f"Warning: {opt.as_flags(str(note))}", err=True)
    return survey


def _adults(typed: dict[str, Any]) -> dg.AdultParameters:
    """From a preset or a file, with any values that were typed in place of its own."""
    names = ("sex_ratio", "spawning_fraction", "relative_fecundity")
    values = {name: opt.estimate(f"--{name.replace('_', '-')}", typed[name]) for name in names}
    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    source = typed["adults"]
    if source is None:
        if len(given) < len(names):
            raise DepmError(
                "Say which adults to use: --adults with a file or a preset "
                f"({', '.join(PRESETS)}), or all of --sex-ratio, --spawning-fraction and "
                "--relative-fecundity."
            )
        return dg.AdultParameters(**given)
    if not Path(source).suffix:
        return dg.AdultParameters.preset(source).replace(**given)
    fish = dg.read_adults(source, columns=opt.pairs("--adult-column", typed["adult_column"]))
    return dg.adult_parameters(fish).replace(**given)


def _check_outputs(
    map_file: Path | None,
    report: Path | None,
    exports: list[Path],
    inputs: list[Any],
    overwrite: bool,
) -> None:
    """Refuse before the work is done, not after."""
    read = {Path(each).expanduser().resolve() for each in inputs if each}
    outputs: dict[str, list[Any]] = {"--map": [map_file], "--report": [report], "--export": exports}
    for flag, paths in outputs.items():
        for path in filter(None, paths):
            if path.suffix.lower() not in _ENDINGS[flag]:
                raise DepmError(
                    f"{flag} takes a file ending in one of: {', '.join(_ENDINGS[flag])}."
                )
            refuse_existing(path, overwrite=overwrite)
            if path.expanduser().resolve() in read:
                raise DepmError(f"{path} is one of the inputs. Give {flag} another name.")


def _save(
    result: dg.Assessment,
    map_file: Path | None,
    report: Path | None,
    exports: list[Path],
    overwrite: bool,
) -> None:
    if map_file:
        with whole_file(map_file, overwrite=overwrite) as scratch:
            result.plot().savefig(scratch, dpi=150)
        _say(f"Saved {map_file}", err=True)
    if report:
        _say(f"Saved {dg.write_report(result, report, overwrite=overwrite)}", err=True)
    for path in exports:
        with collect_warnings() as notes:
            written = dg.export(result, path, overwrite=overwrite)
        _say(f"Saved {', '.join(map(str, written))}", err=True)
        _say_all(notes)


def _say_all(notes: list[dg.DepmWarning]) -> None:
    for note in notes:
        _say(f"Warning: {note}", err=True)


def _say(text: str, *, err: bool = False) -> None:
    """Print, without letting a file's text steer the terminal."""
    typer.echo(_CONTROL_CHARACTERS.sub("\ufffd", text), err=err)
