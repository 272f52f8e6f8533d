"""The commands: app, assess, area, check and template."""

import io
import json
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import geopandas as gpd
import pandas as pd
import typer
from typer.core import TyperCommand

import depm_geo as dg
from depm_geo._findings import worded
from depm_geo.assessment._areas import areas_of
from depm_geo.assessment._biomass import zone_note
from depm_geo.assessment._settings import AssessOptions
from depm_geo.cli import _app
from depm_geo.cli._area_series import make_series, show_series
from depm_geo.cli._options import (
    Adults,
    Many,
    option,
    takes_adults,
    takes_options,
    takes_reading,
    takes_series,
)
from depm_geo.cli._output import Outputs, say, say_warnings, table_text
from depm_geo.cli._voice import VOICE, advising_only, words
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._tows._read_survey import each_survey
from depm_geo.spatial._area import named_zones
from depm_geo.spatial._boundary import Boundary, method_of

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Tows = Annotated[Path | None, typer.Argument(help="The table of tows.")]
Example = Annotated[
    str | None, typer.Option(help="A simulated survey instead: south_australia or south_east.")
]
Zones = Annotated[Path | None, option("Output", "A GIS file of zones to total.", "FILE")]
Json = Annotated[bool, option("Output", "Print JSON.", None, "--json")]
Map = Annotated[Path | None, option("Output", "Save the map.", "FILE", "--map")]
Report = Annotated[Path | None, option("Output", "Save the HTML report.", "FILE")]
Title = Annotated[str | None, option("Output", "The report's heading.", "TEXT")]
Export = Annotated[
    list[Path] | None,
    option("Output", "Save a .gpkg, .shp, .geojson, .xlsx or .csv; or a series as .nc.", "FILE"),
]
Overwrite = Annotated[bool, option("Output", "Replace files that exist.", None, "--overwrite")]


def main() -> None:
    """Run the command. Bad input gives one message and exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe's code page has no minus sign or prime.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with collect_warnings():
        app(prog_name="depm-geo")


class _Command(TyperCommand):
    """Advises only its own flags, and turns an error into one message."""

    def invoke(self, ctx: Any) -> None:
        flags = {flag for each in self.params for flag in (*each.opts, *each.secondary_opts)}
        with advising_only(flags):
            try:
                super().invoke(ctx)
            except DepmError as error:
                say(f"Error: {words(error)}", err=True)
                raise typer.Exit(1) from None


def _show_version(asked: bool) -> None:
    if asked:
        say(f"depm-geo {dg.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Spawning biomass from egg surveys, by the Daily Egg Production Method."""


app.command(cls=_Command)(_app.app)


@app.command(cls=_Command)
@takes_reading
@takes_options()
@takes_adults
def assess(
    file: Tows = None,
    example: Example = None,
    zones: Zones = None,
    as_json: Json = False,
    map_file: Map = None,
    report: Report = None,
    title: Title = None,
    export: Export = None,
    overwrite: Overwrite = False,
    *,
    adults: Adults,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Estimate spawning area, egg production and spawning biomass from a file of tows."""
    source = _source(file, example)
    outputs = Outputs(map_file, report, export or [], overwrite)
    files = (options[name] for name in ("boundary", "land", "species"))
    outputs.check(file, zones, adults.source, reading.get("counts"), *files)
    with collect_warnings() as notes:
        parameters = adults.parameters()
        survey = dg.read_survey(source, boundary=_outline(options["boundary"]), **reading)
    say_warnings(notes)
    outputs.save(_show(dg.assess(survey, adults=parameters, **options), zones, as_json), title)


@app.command(cls=_Command)
@takes_reading
@takes_options("boundary", "buffer_km", "land", "stages")
@takes_series
def area(
    file: Annotated[
        list[Path] | None, typer.Argument(help="The table of tows, or several.")
    ] = None,
    example: Example = None,
    by: Annotated[
        Many, typer.Option(help="A column that tells cruises apart, or year.", metavar="COLUMN")
    ] = None,
    zones: Zones = None,
    as_json: Json = False,
    map_file: Map = None,
    report: Report = None,
    title: Title = None,
    export: Export = None,
    overwrite: Overwrite = False,
    *,
    options: dict[str, Any],
    series: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Estimate the spawning area alone. Many cruises give a table of areas, or a series."""
    files = file or []
    source = _source(files[0] if files else None, example)
    outputs = Outputs(map_file, report, export or [], overwrite)
    needs_cells = bool(zones) or outputs.beyond_a_table
    as_series = bool(series or len(files) > 1 or (by and needs_cells))
    others = zones, reading.get("counts"), options["boundary"], options["land"]
    outputs.check(*files, *others, series=as_series)
    if as_series:
        areas = make_series(files or [source], by or None, zones, series, options, reading)
        show_series(areas, as_json=as_json)
        outputs.save(areas, title)
        return
    parts = each_survey(source, by=by or None, boundary=_outline(options["boundary"]), **reading)
    if len(parts) == 1 and not by:
        if parts[0].survey is None:
            raise DepmError(parts[0].error)
        say_warnings(parts[0].warnings)
        outputs.save(_show(dg.assess_area(parts[0].survey, **options), zones, as_json), title)
        return
    if needs_cells:
        one = " ".join(f"--where {name}={value}" for name, value in parts[0].where.items())
        raise DepmError(
            f"{source.name} gives a table of areas, which --export saves as .csv or .xlsx. For a "
            f"map, a report, zones or GIS layers, choose one survey, as in {one}; or add --series "
            "to put them all on the same water."
        )
    with collect_warnings() as notes:
        table = areas_of(parts, AssessOptions(adults=None, **options))
    table["note"] = table["note"].map(words)
    say(table.to_json(orient="records", indent=2) if as_json else _areas_text(table))
    say_warnings(notes)
    outputs.save(table)


@app.command(cls=_Command)
@takes_reading
def check(
    file: Annotated[Path, typer.Argument(help="The table of tows.")],
    boundary: Annotated[Path | None, typer.Option(help="A GIS file that should hold them.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Say which column is read as what, and list all of a file's problems."""
    found = dg.io.inspect_file(file, boundary=_outline(boundary), **reading)
    error = found.error and words(found.error)
    say(repr(replace(found, error=error, warnings=tuple(map(words, found.warnings)))))
    if found.error:
        raise typer.Exit(1)


@app.command(cls=_Command)
def template(
    file: Annotated[Path, typer.Argument(help="The workbook to write.")] = Path("survey.xlsx"),
    overwrite: Overwrite = False,
) -> None:
    """Write an empty workbook with the columns and their units."""
    dg.io.write_template(file, overwrite=overwrite)
    say(f"Saved {file}")


def _source(file: Path | None, example: Any) -> Path:
    if (file is None) == (example is None):
        raise DepmError("Give a FILE of tows, or --example south_australia, but not both.")
    return file or dg.datasets.example_path(example)


def _outline(boundary: Boundary) -> gpd.GeoDataFrame | None:
    return None if method_of(boundary) else dg.io.read_polygons(boundary)


def _show(result: dg.Assessment, zones: Path | None, as_json: bool) -> dg.Assessment:
    """Print a result, and return it with its zones."""
    totals = None
    if zones:
        with collect_warnings() as notes:
            result = replace(result, zones=named_zones(zones))
            totals = result.biomass_by_zone(result.zones)
        say_warnings(notes)
    if as_json:
        record = result.to_dict()
        if totals is not None:
            record["zones"] = json.loads(totals.reset_index().to_json(orient="records"))
        say(json.dumps(record, indent=2, allow_nan=False))
        return result
    checks = (worded(check, VOICE) for check in result.checks)
    say(f"{dg.io.describe_columns(result.survey)}\n\n{replace(result, checks=tuple(checks))!r}")
    if totals is not None:
        say(f"\n{_zones_text(totals, result)}")
    return result


def _zones_text(totals: pd.DataFrame, result: dg.Assessment) -> str:
    shown = totals.drop(columns="basis", errors="ignore").dropna(axis="columns", how="all")
    for name in shown.filter(like="share"):
        shown[name] = shown[name].map("{:.0%}".format)
    note = textwrap.fill(zone_note(totals, result.fit), 100)
    return f"{table_text(shown.reset_index())}\n{note}".rstrip()


def _areas_text(table: pd.DataFrame) -> str:
    names = table.columns[: table.columns.get_loc("tows")]
    notes = [
        f"{' '.join(str(row[name]) for name in names)}: {row['note']}"
        for row in table.to_dict("records")
        if row["note"]
    ]
    unlike = (
        "Each area is on its survey's own water. To compare them on the same water, add --series."
    )
    return "\n".join([table_text(table.drop(columns="note")), "", *notes, unlike])
