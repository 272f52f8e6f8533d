"""The options of `read_survey`, and opening the one or two tables that they name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from depm_geo._arguments import check_choice
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._position_fields import POSITION_NEEDS
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import Where
from depm_geo.io._sources._grid import Known, Table
from depm_geo.io._sources._source import Source
from depm_geo.io._sources._table import load_tables, only_table
from depm_geo.io._tows._count_columns import split_sums
from depm_geo.io._tows._exchange import paired_tables, settle_columns
from depm_geo.io._tows._joining import share_columns
from depm_geo.io._tows._tow_fields import (
    COUNT_NEEDS,
    COUNTED,
    FIELDS,
    FLOW_FIELDS,
    MEASURED,
    SUBSAMPLING,
)
from depm_geo.io._words._fields import Columns, check_columns
from depm_geo.io._words._problems import Problems

Tables = tuple[Table, Table | None]  # the tows, and their counts if those stand apart


@dataclass(frozen=True)
class Options:
    """The keywords of `read_survey`."""

    columns: Columns | None = None
    where: Where | None = None
    sheet: str | int | None = None
    counts: Source | None = None
    counts_sheet: str | int | None = None
    add_rows: bool = False
    timezone: object = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: object = ()
    blank_counts: str | None = None
    units: Mapping[str, str] | None = None
    constants: Mapping[str, float] | None = None
    crs: object = None
    hemisphere: str | None = None
    boundary: object = None
    check_positions: bool = True

    def check(self) -> None:
        """Refuse options that no file could suit."""
        if self.blank_counts is not None:
            check_choice("blank_counts", self.blank_counts, ["zero", "missing"])
        self.style()

    def style(self) -> Style:
        """How values are written, with the unit of 'counts' given to every count."""
        units = dict(Style(units=self.units).units or {})
        if "counts" in units:
            units = dict.fromkeys(COUNTED, units.pop("counts")) | units
        for name in units:
            check_choice("A key of units", name, ["counts", *(f.name for f in FIELDS if f.units)])
        return Style(self.decimal, self.missing, units)


def load(source: Source, options: Options) -> Tables:
    """The tables, with every row of the file."""
    options.check()
    known = Known(FIELDS, check_columns(options.columns, FIELDS))
    placed = partial(known.suits, needs=POSITION_NEEDS)
    counted = partial(known.suits, needs=[{"station"}, COUNT_NEEDS])
    tables = load_tables(source, known, options.sheet, options.encoding)
    if options.counts is not None or options.counts_sheet is not None:
        other = source if options.counts is None else options.counts
        seconds = load_tables(other, known, options.counts_sheet, options.encoding)
        pair = paired_tables(tables.values())
        first = pair[0] if pair else only_table(tables, placed, "sheet")
        return first, only_table(seconds, counted, "counts_sheet")
    if pair := paired_tables(tables.values()):
        return pair
    whole = partial(known.suits, needs=(*POSITION_NEEDS, COUNT_NEEDS))
    tows, counts = ([t for t in tables.values() if test(t)] for test in (placed, counted))
    if len(tows) == len(counts) == 1 and not any(map(whole, tables.values())):
        return tows[0], counts[0]
    return only_table(tables, whole, "sheet"), None


def readers(tables: Tables, options: Options) -> tuple[Reader, Reader | None]:
    """The tables with their columns matched."""
    (table, second), style = tables, options.style()
    columns, problems = check_columns(options.columns, FIELDS), Problems(table.name)
    own, counts = split_sums(columns, table.headers), None
    if second is not None:
        own, theirs = share_columns(split_sums(columns, second.headers), table, second)
        counts = Reader(second, FIELDS, theirs, style, problems)
        counts.prefix = (
            "In the counts: " if second.kind == "frame" else f"In the counts, {second.name}: "
        )
    reader = Reader(table, FIELDS, own, style, problems)
    numeric = [each.name for each in (*MEASURED, *FLOW_FIELDS)]
    reader.add_constants(options.constants, [*numeric, *SUBSAMPLING])
    for each in (reader,) if counts is None else (reader, counts):
        if "period" not in each.explicit:
            each.choose("period")  # periods are separate surveys, unless the user wants them all
        settle_columns(each)
    if counts is None:
        _trust_our_names(reader)
    return reader, counts


def _trust_our_names(reader: Reader) -> None:
    """A survey that was saved holds its owner's other columns too, which are no rivals to ours."""
    headers = reader.table.headers
    if "station" in headers and (reader.table.geometry is not None or "geometry" in headers):
        for name in [name for name in reader.rivals if name in reader.rivals[name]]:
            reader.choose(name, name)
