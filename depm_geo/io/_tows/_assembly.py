"""The steps of reading a survey, in order. `inspect_file` looks at how far they came."""

import copy
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._findings import READING_TOWS, arising, held, hold
from depm_geo._messages import give
from depm_geo._survey import LONLAT
from depm_geo._types import Flags
from depm_geo.errors import DepmError
from depm_geo.io._parsing._positions import check_hemisphere, read_positions
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._times import TIME_FIELDS, read_times
from depm_geo.io._parsing._where import CHOOSE_AGAIN, check_where
from depm_geo.io._polygons import read_polygons
from depm_geo.io._sources._source import Source
from depm_geo.io._tows._choosing import chosen_records, header_for, keep_chosen
from depm_geo.io._tows._count_columns import is_long
from depm_geo.io._tows._count_units import check_counts_are_counts
from depm_geo.io._tows._counts import read_counts
from depm_geo.io._tows._exchange import format_of, settle_tows
from depm_geo.io._tows._grouping import (
    adds_rows,
    check_count_rows,
    group_rows,
    one_of_each,
    unrecorded_tows,
)
from depm_geo.io._tows._joining import join, note_uncounted
from depm_geo.io._tows._kinds import LIFE_STAGE, SIZE, TAXON, headers_of
from depm_geo.io._tows._mixed_surveys import hidden_surveys, labelled_surveys, survey_choices
from depm_geo.io._tows._naming import one_row_a_tow
from depm_geo.io._tows._opening import Options, Tables, load, readers
from depm_geo.io._tows._placement import check_placement
from depm_geo.io._tows._rows import note_mapinfo_zeros, read_labels, read_measurements
from depm_geo.io._tows._tow_fields import (
    COUNT_FIELDS,
    COUNTED,
    FLOW_FIELDS,
    LABELS,
    MEASURED,
    SUBSAMPLING,
)
from depm_geo.io._words._fields import no_such_header
from depm_geo.io._words._problems import Problems

_FLOW = {each.name for each in FLOW_FIELDS}
_BOUNDARY_METHODS = ("footprint", "convex", "concave")
# These stay beside what is made from them, for filtering and for checking the arithmetic.
_KEPT = {each.name for each in (*TIME_FIELDS, *FLOW_FIELDS)} - {"time"}
_RESERVED = {each.name for each in (*COUNT_FIELDS, *MEASURED, *LABELS)} - {"stage", "period"}
_RESERVED -= {"unstaged"}
_RESERVED |= {"station", "geometry", "time"}


class Assembly:
    """Builds one survey, from `tables` if the source has been loaded already."""

    def __init__(self, source: Source, options: Options, tables: Tables | None = None) -> None:
        self.source, self.options, self._tables = source, options, tables
        self.reader: Reader | None = None
        self.counts: Reader | None = None
        self.surveys: list[dict[str, Any]] = []
        self._settled: dict[str, list[Any]] = {}  # `where`, by header if it names one
        self._recorded: Flags | None = None  # in one table, the rows that hold the chosen eggs
        self._complete = False

    def survey(self, *, many: Sequence[str] = ()) -> gpd.GeoDataFrame:
        """Read it, or raise one error with all that is wrong.

        With `many`, the rows are known to be of several surveys, which those columns tell apart.
        """
        options, reader = self.options, self._choose()
        self._settled |= {header_for(reader, column) or column: [] for column in many}
        for each in self._readers():
            each.check_layout()
            self._stop_at(labelled_surveys(each, self._settled))
        note_mapinfo_zeros(reader)
        lon, lat = read_positions(reader, options.crs, options.hemisphere)
        times = read_times(reader, dayfirst=options.dayfirst, timezone=options.timezone)
        frame = pd.DataFrame({"lon": lon, "lat": lat} | ({} if times is None else {"time": times}))
        joined = self.counts is not None
        adding = adds_rows(self._readers()[-1], asked=options.add_rows)
        if not many:
            tows, vague = one_of_each(reader, frame, adding=adding and not joined, joined=joined)
            self._stop_at(hidden_surveys(reader, self._settled, frame, tows, unnameable=vague))
        if options.check_positions:
            side = "".join(check_hemisphere(options.hemisphere).values())
            check_placement(reader, lon, lat, self._boundary(), side)
        return self._build(reader, frame.assign(**read_labels(reader)), adding=adding)

    def choices(self, by: list[str]) -> list[dict[str, Any]]:
        """The `where` for each combination of the columns `by`, among the rows already chosen."""
        return survey_choices(self.labels(by))[0]

    def labels(self, by: list[str]) -> pd.DataFrame:
        """Those columns, for each of those rows."""
        reader, columns = self._choose(), {}
        holder = next((r for r in self._readers() if all(header_for(r, c) for c in by)), reader)
        for column in by:
            if header := header_for(holder, column):
                columns[column] = holder.table.cells[header]
            elif column.lower() in {"year", "month"}:
                columns[column] = getattr(self._times().dt, column.lower())
            else:
                raise DepmError(
                    f"{reader.table.name}: {no_such_header(column, reader.table.headers)}"
                )
        return pd.DataFrame(columns)

    def mapping(self) -> dict[str, str | list[str]]:
        """The columns matched so far, as `columns=` takes them; once read, only those used."""
        found: dict[str, str | list[str]] = {}
        for reader in reversed(self._readers()):
            for name, headers in reader.chosen.items():
                used = name in reader.read_as or not self._complete
                # Named outright, the spare form of a position would replace the one in use.
                spare = name not in {*reader.read_as, *reader.explicit} and (
                    (name.startswith(("lon_", "lat_")) and reader.has(name[:3]))
                    or (name in _FLOW and reader.has("volume_m3"))
                )
                if used and not spare and reader.original_headers.issuperset(headers):
                    single = len(headers) == 1 or name in COUNTED
                    found[name] = " + ".join(headers) if single else list(headers)
        return found

    def _readers(self) -> list[Reader]:
        return [each for each in (self.reader, self.counts) if each is not None]

    def _stop_at(self, surveys: list[dict[str, Any]]) -> None:
        self.surveys = surveys
        if surveys:
            self._readers()[0].problems.raise_any()

    def _choose(self) -> Reader:
        """Keep the rows that `where` chooses, before any fault in the others can matter."""
        tables = self._tables or load(self.source, self.options)
        self.reader, self.counts = reader, counts = readers(tables, self.options)
        where = check_where(self.options.where)
        self._settled = {header: [] for header in reader.chosen.get("period", ())}
        for column, values in where.items():
            headers = [header_for(each, column) for each in self._readers()]
            self._settled |= dict.fromkeys([column, *filter(None, headers)], values)
        conditions = keep_chosen(self._readers(), where, self._times)
        settle_tows(reader, self._settled, joined=counts is not None)
        if counts is not None:
            counts.keep(chosen_records(counts, conditions))
        elif not (recorded := chosen_records(reader, conditions)).all():
            kept = recorded | unrecorded_tows(reader, recorded, self.options.blank_counts)
            if not kept.any():
                raise DepmError(f"{reader.table.name} has no record of those eggs.", CHOOSE_AGAIN)
            reader.keep(kept)
            self._recorded = None if recorded[kept].all() else recorded[kept]
        return reader

    def _times(self) -> pd.Series:
        """The times, read aside so that nothing is said of rows that will be left out."""
        reader = copy.copy(self._readers()[0])
        reader.problems, reader.read_as = Problems(reader.table.name), {}
        reader.chosen, reader.rivals = dict(reader.chosen), dict(reader.rivals)
        times = read_times(reader, dayfirst=self.options.dayfirst, timezone=self.options.timezone)
        reader.problems.raise_any()
        if times is None:
            raise DepmError(f"{reader.table.name} has no year, month or dates.", CHOOSE_AGAIN)
        return times

    def _boundary(self) -> shapely.Geometry | None:
        boundary = self.options.boundary
        if boundary is None or (isinstance(boundary, str) and boundary in _BOUNDARY_METHODS):
            return None
        # The tows' `sheet` or `crs` would not cure the boundary's file, so none is advised.
        with arising(READING_TOWS, self._boundary):
            return shapely.union_all(read_polygons(boundary).geometry.to_numpy())

    def _build(self, reader: Reader, frame: pd.DataFrame, *, adding: bool) -> gpd.GeoDataFrame:
        surveys = [*reader.chosen.get("period", ())]
        surveys += [h for h in reader.table.headers if len(self._settled.get(h, ())) > 1]
        if self.counts is not None:
            names, places = join(reader, self.counts, surveys)
            holder, tows = self.counts, np.arange(len(reader))
            for name in SUBSAMPLING:
                if reader.has(name) and not any(map(holder.has, SUBSAMPLING)):
                    holder.borrow(reader, name, places)
            check_count_rows(holder, places, adding=adding)
        else:
            names, tows = group_rows(reader, frame, surveys, self._recorded, adding=adding)
            recorded = np.ones(len(reader), bool) if self._recorded is None else self._recorded
            holder, places = copy.copy(reader), np.where(recorded, tows, -1)
        counts = self._counts(reader, holder, tows, places)
        frame = frame.assign(**read_measurements(reader, set(counts.get("count_unit", ["eggs"]))))
        ours = frame.shape[1]
        others = _other_columns(reader, [*frame, *counts])
        if self._recorded is not None:  # what is said of other species says nothing of these tows
            of_records = others.columns.isin(headers_of(reader, TAXON, SIZE, LIFE_STAGE))
            others.loc[~self._recorded, of_records] = None
        frame = pd.concat([frame, others], axis=1)
        if len(names) < len(reader):
            frame = one_row_a_tow(reader, frame, tows, ours)
        if not reader.problems.faults:
            check_counts_are_counts(holder, counts, frame.iloc[:, :ours])
        reader.problems.raise_any()
        points = gpd.points_from_xy(frame.iloc[:, 0], frame.iloc[:, 1], crs=LONLAT)
        table = pd.concat(
            [pd.DataFrame({"station": list(names)}), frame.iloc[:, 2:], counts], axis=1
        )
        table = _as_in_source(reader, table.assign(geometry=points))
        self._complete = True
        return self._with_history(reader.finish(gpd.GeoDataFrame(table, crs=LONLAT)))

    def _counts(
        self, reader: Reader, holder: Reader, tows: np.ndarray, places: np.ndarray
    ) -> pd.DataFrame:
        """The counts in the order of the tows. `places` is the tow of each row of `holder`."""
        choice = self.options.blank_counts
        holder.keep(places >= 0)
        rows, order = pd.factorize(places[places >= 0])
        found = read_counts(holder, rows, choice) if len(rows) else pd.DataFrame({"eggs": []})
        if len(rows) > len(order) and not is_long(holder) and "eggs" in holder.read_as:
            holder.read_as["eggs"] += ", added up by tow"
        found = found.set_axis(order).reindex(range(tows.max() + 1))
        absent = ~found.index.isin(order)
        eggs = found.columns.drop("count_unit", errors="ignore")
        if "count_unit" in found:
            found["count_unit"] = found["count_unit"].fillna(found["count_unit"].mode()[0])
        if choice == "zero":
            found.loc[absent, eggs] = 0.0
        elif choice is None:
            empty = (found[eggs].sum(axis=1) == 0) & ~absent
            note_uncounted(reader, absent[tows], doubtful=not empty.any())
        if format_of(holder.table) and len(found) >= 10 and (found[eggs].sum(axis=1) > 0).all():
            finding = "Every tow has eggs, as if the empty tows were left out of the file."
            advice = "A spawning area needs them, so read the table of all the hauls."
            cure = give("To add these records to it", counts=...)
            reader.problems.note(finding, advice, cure, grave=True)
        return found

    def _with_history(self, survey: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        if self.counts is not None:
            known = survey.attrs["sources"]
            known += [each for each in self.counts.table.sources if each not in known]
            survey.attrs["columns"] = self.counts.read_as | survey.attrs["columns"]
        if isinstance(self.source, pd.DataFrame):
            before = self.source.attrs
            sources = [*before.get("sources", ()), *survey.attrs["sources"]]
            survey.attrs = survey.attrs | before | {"sources": sources}
        if isinstance(self.options.counts, pd.DataFrame):
            hold(survey, held(self.options.counts))
        return survey


def _other_columns(reader: Reader, ours: list[str]) -> pd.DataFrame:
    """What was not read is kept, under a new name only if its own would be taken for ours."""
    taken = set(reader.table.headers) - reader.original_headers
    for name in reader.read_as:
        headers = reader.chosen.get(name, ())
        if name not in _KEPT and not name.startswith(("lon_", "lat_")):
            used_up = len(headers) == 1 or name == "unstaged"  # or they would be added again
            taken.update(header for header in headers if used_up or header == name)
    others = reader.others(taken)
    # An unused factor would be applied if the survey were saved and read again.
    clashing = {*_RESERVED, *ours, *reader.lookalikes(SUBSAMPLING)}
    if "geometry" in reader.read_as:
        clashing -= {"lon", "lat"}
    names = {}
    for name in clashing.intersection(others):
        names[name] = f"original_{name}"
        while names[name] in others:
            names[name] += "_"
    return others.rename(columns=names)


def _as_in_source(reader: Reader, table: pd.DataFrame) -> pd.DataFrame:
    """Columns in the source's order, and whole numbers left whole, so a survey reads back equal."""
    cells = reader.table.cells
    places = {header: place for place, header in enumerate(cells)}

    def place(name: str) -> int:
        headers = reader.chosen.get(name, ()) if name in reader.read_as else ()
        return places.get(headers[0] if headers else name, -1 if name == "station" else len(places))

    for name in table.columns.intersection(cells.columns):
        if cells[name].dtype.kind in "iu" and table[name].tolist() == cells[name].tolist():
            table[name] = cells[name]
    return table[sorted(table.columns, key=place)]
