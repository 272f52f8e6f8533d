"""Looking at a file without committing to it, and saying which column was read as what."""

import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from depm_geo._html import Summary, text_table
from depm_geo._messages import Message, named
from depm_geo._survey import SIMULATED_LABEL, counted, is_simulated
from depm_geo.errors import DepmError
from depm_geo.io._parsing._positions import Hemisphere
from depm_geo.io._parsing._where import Where
from depm_geo.io._sources._source import Source, source_name
from depm_geo.io._sources._table import list_sheets
from depm_geo.io._tows._assembly import Assembly
from depm_geo.io._tows._opening import Options
from depm_geo.io._tows._read_survey import attempt
from depm_geo.io._tows._tow_fields import FIELDS
from depm_geo.io._words._fields import Columns
from depm_geo.io._words._values import cell_text

_HEADER = ("Read as", "From")
_PREVIEW_ROWS = 5


@dataclass(frozen=True, repr=False, eq=False)
class FileInspection(Summary):
    """What `inspect_file` found.

    Attributes
    ----------
    name, sheets, sheet
        The file, its sheets or layers, and the one that was read.
    headers, preview
        Its columns, and its first rows as text under their row numbers.
    columns
        Our names mapped to the headers matched so far. Correct it and pass it as ``columns=``.
    rivals
        Our names for which several headers are equally likely.
    surveys
        If the file holds several surveys, the ``where=`` that chooses each.
    error, warnings
        What `read_survey` raises, or None; and what it warns of.
    survey
        The survey, or None if there is an error.
    counts_headers
        The columns of the second table, if the counts are in one.
    """

    name: str
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    headers: tuple[str, ...] = ()
    preview: pd.DataFrame = field(default_factory=pd.DataFrame)
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    rivals: dict[str, tuple[str, ...]] = field(default_factory=dict)
    surveys: tuple[dict[str, Any], ...] = ()
    error: str | None = None  # these are Messages, whose cures a page or the command can word
    warnings: tuple[str, ...] = ()
    survey: gpd.GeoDataFrame | None = None
    counts_headers: tuple[str, ...] = ()

    @property
    def choices(self) -> dict[str, str]:
        """Every name that ``columns=`` takes, with its meaning."""
        return {each.name: each.label for each in FIELDS}

    def _title(self) -> str:
        if self.survey is None:
            return f"{self.name} cannot be read yet"
        simulated = f" ({SIMULATED_LABEL})" if is_simulated(self.survey) else ""
        return f"{self.name}: {counted(len(self.survey), 'tow')}{simulated}"

    def _header(self) -> Sequence[str]:
        return _HEADER if self._rows() else ()

    def _rows(self) -> Sequence[Sequence[object]]:
        if self.survey is not None:
            return _folded(self.survey.attrs["columns"])[0]
        rows = [
            (ours, v if isinstance(v, str) else ", ".join(v)) for ours, v in self.columns.items()
        ]
        return rows + [(ours, " or ".join(names) + "?") for ours, names in self.rivals.items()]

    def _notes(self) -> Sequence[str]:
        lines = self.error.splitlines() if self.error else []
        lines += [f"Warning: {text}" for text in self.warnings]
        own = [] if self.survey is None else _folded(self.survey.attrs["columns"])[1]
        return [*own, *(lines or ["No problems found."]), *lacking_fields(self.survey)]


def inspect_file(
    source: Source,
    *,
    columns: Columns | None = None,
    where: Where | None = None,
    sheet: str | int | None = None,
    counts: Source | None = None,
    counts_sheet: str | int | None = None,
    add_rows: bool = False,
    timezone: Any = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    missing: Any = (),
    blank_counts: Literal["zero", "missing"] | None = None,
    units: Mapping[str, str] | None = None,
    constants: Mapping[str, float] | None = None,
    crs: Any = None,
    hemisphere: Hemisphere | None = None,
    boundary: Any = None,
    check_positions: bool = True,
) -> FileInspection:
    """Try `read_survey` with these options, and report on the file whether or not it reads.

    The parameters are those of `read_survey`.

    Returns
    -------
    FileInspection
        The columns that were matched, with the survey or else all that is wrong with the file.

    Examples
    --------
    >>> found = inspect_file(pd.DataFrame({"LAT": [-35.5], "Long": [135], "Sardine": [4]}))
    >>> found.columns
    {'lat': 'LAT', 'lon': 'Long'}
    >>> "No egg counts were found" in found.error
    True
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    assembly = Assembly(source, Options(**options))
    found = attempt(assembly, {})
    warnings = tuple(each.message for each in found.warnings)
    reader, second = assembly.reader, assembly.counts
    if reader is None:
        sheets: tuple[str, ...] = ()
        with suppress(DepmError):
            sheets = list_sheets(source)
        return FileInspection(source_name(source), sheets, error=found.error, warnings=warnings)
    table = reader.table
    headers = [header for header in table.headers if header in reader.original_headers]
    first = table.cells[headers].head(_PREVIEW_ROWS)
    return FileInspection(
        table.name,
        table.sheets,
        table.sheet,
        tuple(headers),
        first.astype(object).map(cell_text).set_axis(table.rows[: len(first)]),
        assembly.mapping(),
        ({} if second is None else second.rivals) | reader.rivals,
        tuple(assembly.surveys),
        found.error,
        warnings,
        found.survey,
        () if second is None else tuple(second.whole.headers),
    )


def describe_columns(table: pd.DataFrame) -> str:
    """Say which column of the file was read as what, for a survey or a table of adults.

    Examples
    --------
    >>> from depm_geo.io import read_survey
    >>> tows = pd.DataFrame({"LAT": [-35.5], "Long": [135], "eggs": [4], "Depth (ft)": [200]})
    >>> print(describe_columns(read_survey(tows)))
    Read as  From
    lon      Long
    lat      LAT
    depth_m  Depth (ft), in ft
    Read under their own names: eggs.
    """
    read_as = table.attrs.get("columns")
    if not read_as:
        return "This table has no record of being read from a file."
    rows, own = _folded(read_as)
    return text_table(rows, header=_HEADER if rows else (), notes=own)


def lacking_fields(survey: gpd.GeoDataFrame | None) -> list[str]:
    """A file can be sound, and still give no biomass."""
    if survey is None:
        return []
    units = set(survey["count_unit"]) if "count_unit" in survey else {"eggs"}
    needs = {"depth_m": units - {"eggs/m2"}, "volume_m3": "eggs" in units, "temperature_c": True}
    absent = [name for name, needed in needs.items() if needed and name not in survey]
    listed = [*(named(name) + "," for name in absent[:-1]), *(named(n) + "." for n in absent[-1:])]
    return [Message("Egg production also needs:", *listed)] if absent else []


def _folded(read_as: dict[str, str]) -> tuple[list[tuple[str, str]], list[str]]:
    """Rows for the columns that changed name, and a line or two for those that did not."""
    rows = [(ours, theirs) for ours, theirs in read_as.items() if ours != theirs]
    own = ", ".join(ours for ours, theirs in read_as.items() if ours == theirs)
    return rows, textwrap.wrap(f"Read under their own names: {own}.", 100) if own else []
