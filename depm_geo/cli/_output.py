"""What the commands print and save."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import depm_geo as dg
from depm_geo._files import refuse_existing, whole_file
from depm_geo.cli._voice import words
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.spatial._area_history import is_area_series

_ENDINGS = {
    "--map": (".png", ".pdf", ".svg", ".jpg"),
    "--report": (".html", ".htm"),
    "--export": (".gpkg", ".shp", ".geojson", ".xlsx", ".csv"),
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Outputs:
    """The files that a command was asked to write."""

    map_file: Path | None
    report: Path | None
    exports: list[Path]
    overwrite: bool

    @property
    def beyond_a_table(self) -> bool:
        """Whether any of them needs cells."""
        layers = any(path.suffix.lower() not in (".csv", ".xlsx") for path in self.exports)
        return bool(self.map_file or self.report or layers)

    def check(self, *inputs: str | Path | None, series: bool = False) -> None:
        """Refuse before the work is done, not after. Only a series can be saved as NetCDF."""
        read = {Path(each).expanduser().resolve() for each in inputs if each}
        asked = [("--map", self.map_file), ("--report", self.report)]
        for flag, path in [*asked, *(("--export", each) for each in self.exports)]:
            if path is None:
                continue
            endings = (*_ENDINGS[flag], ".nc") if series and flag == "--export" else _ENDINGS[flag]
            if path.suffix.lower() not in endings:
                raise DepmError(f"{flag} takes a file ending in one of: {', '.join(endings)}.")
            refuse_existing(path, overwrite=self.overwrite)
            if path.expanduser().resolve() in read:
                raise DepmError(f"{path} is one of the inputs. Give {flag} another name.")

    def save(self, result: Any, title: str | None = None) -> None:
        """Write them all, for an assessment or a series of areas; or the exports, for a table."""
        if self.map_file:
            with whole_file(self.map_file, overwrite=self.overwrite) as scratch:
                figure = (
                    dg.plots.plot_area_maps(result) if is_area_series(result) else result.plot()
                )
                figure.savefig(scratch, dpi=150)
            say(f"Saved {self.map_file}", err=True)
        if self.report:
            saved = dg.write_report(result, self.report, title=title, overwrite=self.overwrite)
            say(f"Saved {saved}", err=True)
        for path in self.exports:
            with collect_warnings() as notes:
                written = dg.export(result, path, overwrite=self.overwrite)
            say(f"Saved {', '.join(map(str, written))}", err=True)
            say_warnings(notes)


def table_text(table: pd.DataFrame) -> str:
    """A table with whole numbers."""
    return table.to_string(index=False, na_rep="", float_format="{:,.0f}".format)


def say_warnings(notes: Iterable[DepmWarning]) -> None:
    """Print warnings, with their cures as flags."""
    for note in notes:
        say(f"Warning: {words(note)}", err=True)


def say(text: str, *, err: bool = False) -> None:
    """Print, without letting a file's text steer the terminal."""
    typer.echo(_CONTROL_CHARACTERS.sub("\ufffd", text), err=err)
