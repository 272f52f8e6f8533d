"""A table with its columns matched: parses fields, and records what is wrong with them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._arguments import check_choice, check_number
from depm_geo._messages import Message, give, named
from depm_geo._types import Flags, Floats
from depm_geo.errors import DepmError
from depm_geo.io._parsing._cells import Cells, Style
from depm_geo.io._parsing._where import Where, select_rows
from depm_geo.io._sources._grid import Needs, Table
from depm_geo.io._sources._source import Source
from depm_geo.io._sources._table import load_table
from depm_geo.io._words._fields import (
    Columns,
    Field,
    Mapped,
    check_columns,
    guess_field,
    header_list,
    match_columns,
    plain_words,
    stated_unit,
)
from depm_geo.io._words._problems import Problems, either, one_of, quoted, row_list
from depm_geo.io._words._units import COUNTS, DEGREES, TEMPERATURE_C, Unit, unit_key, unit_names
from depm_geo.io._words._values import parse_flag

_EMPTY = {"", "-", "."}


def open_table(
    source: Source,
    fields: tuple[Field, ...],
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    encoding: str | None = None,
    style: Style | None = None,
    needs: Needs = (),
) -> "Reader":
    """Load a source, keep the rows that `where` chooses, and match its columns."""
    wanted = check_columns(columns, fields)
    table = load_table(source, fields, columns=wanted, sheet=sheet, encoding=encoding, needs=needs)
    reader = Reader(table, fields, wanted, style or Style(), Problems(table.name))
    reader.keep(select_rows(table, where, reader.chosen))
    reader.check_layout()
    return reader


def ask_unit(name: str, units: Sequence[str], place: str = "in brackets in the header") -> Message:
    """The cures for a column whose unit is one of these. A file can state it in `place`."""
    in_file = f"Write the unit {place}: {either(map(repr, units))}."
    return one_of("To say which unit it is in", "units", [{name: u} for u in units], in_file)


class Reader(Cells):
    """Reads fields by our names."""

    def __init__(
        self,
        table: Table,
        fields: tuple[Field, ...],
        columns: Mapped,
        style: Style,
        problems: Problems,
    ) -> None:
        if not len(table.cells):
            raise DepmError(f"{table.name} has no rows of data under a header.")
        super().__init__(table, style, problems)
        self.fields = {each.name: each for each in fields}
        self.chosen, self.rivals, self._faults = match_columns(table.headers, fields, columns)
        self.explicit = frozenset(columns)
        self.read_as: dict[str, str] = {}  # ours -> theirs, for the fields that were used
        self.original_headers = frozenset(table.headers)

        self._unfound = {ours for ours, names in columns.items() if names} - set(self.chosen)

    def check_layout(self) -> None:
        """Record columns that are missing, and rows that do not fit under the header."""
        for fault in self._faults:
            self.problems.add(self.prefix + fault)
        for each in self.fields.values():
            if each.required:
                self.require(each.name)
        table = self.table
        if table.long_rows:
            what = "more cells than the header has, so values may be under the wrong column"
            cure = f"Look for a stray {table.separator!r}, as in a decimal comma or a comment."
            self.refuse(np.isin(table.rows, table.long_rows), None, what, cure)
        if table.short_rows:
            self.note(
                np.isin(table.rows, table.short_rows),
                None,
                "fewer cells than the header has; the last columns were taken as blank",
                "Check that no cell is left out in the middle, and that the file is whole.",
            )
        if table.remarks:
            finding = f"{self.prefix}Notes or totals were left out: {row_list(table.remarks)}."
            self.problems.note(finding, "Check that no data are among them.")

    def has(self, name: str) -> bool:
        """Whether the table offers this field, if only as a choice still to be made."""
        return name in self.chosen or name in self.rivals or name in self._unfound

    def first(self, name: str) -> str:
        """The first column chosen for a field, or ''."""
        return self.chosen.get(name, ("",))[0]

    def chosen_for(self, *names: str) -> list[str]:
        """The columns chosen for any of these fields. Unlike `headers`, it marks none as read."""
        return [header for name in names for header in self.chosen.get(name, ())]

    def require(self, name: str) -> None:
        """Record a fault if no column gives this field."""
        if not self.has(name):
            headers: Sequence[object] = self.suggestions(name)[:3] or [...]
            near = [{name: header} for header in headers]
            self.problems.add(
                f"{self.prefix}No column was found for {name} ({self.fields[name].label}). Add it.",
                one_of("If it has another name", "columns", near, f"Or call yours {name!r}."),
                f"The columns are {header_list(self.table.headers)}.",
            )

    def suggestions(self, name: str) -> list[str]:
        """Unclaimed headers that might be this field."""
        taken = {header for group in self.chosen.values() for header in group}
        hint = self.fields[name].hint
        free = [header for header in self.table.headers if header not in taken]
        return [header for header in free if hint and re.search(hint, plain_words(header))]

    def headers(self, name: str) -> tuple[str, ...]:
        """The field's columns. Rivals are a fault only now, when the field is really used."""
        if rivals := self.rivals.get(name):
            texts = [list(self.texts(each)) for each in rivals]
            units = {stated_unit(each, self.fields[name].units) for each in rivals}
            if len(units) > 1 or any(other != texts[0] for other in texts[1:]):
                choices = [{name: header} for header in rivals[:4]]
                self.problems.add(
                    f"{self.prefix}Columns {' and '.join(map(quoted, rivals))} could each be "
                    f"{name} ({self.fields[name].label}).",
                    one_of("To say which", "columns", choices, "Keep only the right one."),
                )
                return ()
            self.chosen[name] = self.rivals.pop(name)[:1]
        found = self.chosen.get(name, ())
        if found:
            self.read_as.setdefault(name, ", else ".join(found))
        return found

    def blank(self, name: str) -> Flags:
        """Where the field's cells hold nothing, or a dash; a code for missing says more."""
        empty = [[text in _EMPTY for text in self.texts(h)] for h in self.chosen_for(name)]
        return np.all(empty, axis=0) if empty else np.zeros(len(self), bool)

    def text(self, name: str) -> NDArray[np.object_]:
        """The field as text, '' where blank. Several columns are joined with '-'."""
        headers = self.headers(name)
        if len(headers) > 1:
            self.read_as[name] = " and ".join(headers)
        return self.table.joined(headers)

    def flags(self, name: str) -> Flags:
        """The field as true or false; blank is false."""
        texts = self.text(name)
        flags = [parse_flag(text) if text else False for text in texts]
        bad = np.array([flag is None for flag in flags])
        self.refuse(bad, name, "neither true nor false", "Write true or false, or 1 or 0.")
        return np.array([bool(flag) for flag in flags])

    def numbers(self, name: str, *, lenient: bool = False) -> Floats:
        """The field in our unit, NaN where blank or at fault. Later columns fill blanks.

        With `lenient`, a cell at fault is a note instead of a fault.
        """
        values = np.full(len(self), np.nan)
        for header in self.headers(name):
            wanted = np.isnan(values)
            written = self.column_numbers(
                header, wanted, lenient=lenient, units=self.fields[name].units
            )
            values = np.where(wanted, self.converted(name, header, written), values)
        return values

    def converted(self, name: str, header: str, written: Floats) -> Floats:
        """A column's numbers in our unit. One typed in a cell, as in '200 ft', holds for it."""
        known = self.fields[name].units
        unit = self.unit(name, header)
        values = written * unit.scale + unit.offset
        typed = self.split_units(header, known)[1]
        spellings = sorted(set(typed) - {""})
        for text in spellings:
            own = known[unit_key(text)]
            values = np.where(typed == text, written * own.scale + own.offset, values)
            what = "not in the same kind of unit as the rest"
            self.refuse((typed == text) & (own.tag != unit.tag), header, what, "Convert it.")
        others = [text for text in spellings if known[unit_key(text)] != Unit()]
        if others and not any(map(unit_key, self._stated(name, header))):
            bare = (typed == "") & np.isfinite(written) & (written != 0)
            option = "counts" if known is COUNTS else name
            choices = [{option: text} for text in (others[0], unit_names(known)[0])]
            cures = one_of("", "units", choices, "Write the unit in every row.")
            self.refuse(bare, header, "no unit, though other rows have one", cures)
        return values

    def unit(self, name: str, header: str) -> Unit:
        """The unit that the user, the header or the units row gives for a column."""
        known = self.fields[name].units
        if not known:
            return Unit()
        found = {t: known.get(unit_key(t)) for t in self._stated(name, header) if unit_key(t)}
        if not found and known is not DEGREES and any(unit.tag for unit in known.values()):
            typed = set(self.split_units(header, known)[1]) - {""}
            return Unit(tag=max((known[unit_key(text)].tag for text in typed), default=""))
        units = {unit for unit in found.values() if unit}
        # '(5 m)' in a temperature's header is where it was taken.
        place = r"\d+ ?m$" if known is not COUNTS else "$"
        strange = [text for text, unit in found.items() if not unit and not re.match(place, text)]
        option = "counts" if known is COUNTS else name
        meant = [text for text in found if found[text]] or unit_names(known)
        cure = ask_unit(option, meant)
        if not units:
            cure += " If it is in none of these, convert the column first."
        column = f"{self.prefix}Column {quoted(header)}"
        if len(units) > 1:
            self.problems.add(f"{column} has two units, {' and '.join(found)}.", cure)
        elif strange and (not units or (known is COUNTS and header in strange)):
            finding = (
                f"{column} is marked {quoted(strange[0])}, which is not a known unit of {name}"
            )
            # In a column that the user has named, 'Stage 1 (live)' or 'Lat (start)' is a remark.
            remark = known in (COUNTS, DEGREES, TEMPERATURE_C) and name in self.explicit
            if (
                remark
                and strange[0] != header
                and not re.search(r"/|\bper\b|%|m\W?[23²³]|mm", strange[0])
            ):
                self.problems.note(f"{finding}; it was not converted.", cure)
            else:
                other = give(f"If it is not {name}", columns={name: None})
                self.problems.add(f"{finding}.", cure, other)
        text, unit = next(((t, unit) for t, unit in found.items() if unit), ("", Unit()))
        told = f", in {text.strip('()[]')}"
        if unit != Unit() and told not in self.read_as.get(name, told):
            self.read_as[name] += told
        return unit

    def _stated(self, name: str, header: str) -> list[str]:
        known = self.fields[name].units
        if (given := (self.style.units or {}).get(name)) is None:
            return [stated_unit(header, known), self.table.units.get(header, "")]
        if unit_key(str(given)) not in known:
            raise DepmError(
                named("units"),
                f"gives {given!r} for {'counts' if known is COUNTS else name}, which is not "
                f"a unit for it. Choose from {either(map(repr, unit_names(known)))}.",
            )
        return [str(given)]

    def others(self, taken: Iterable[str]) -> pd.DataFrame:
        """The columns not in `taken`: a DataFrame's untouched, a file's as numbers or text."""
        kept = self.table.cells.drop(columns=list(set(taken)))
        return pd.DataFrame({name: self.natural(name) for name in kept}, index=kept.index)

    def finish(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Raise every fault, or else give the warnings and record where the frame came from."""
        self.problems.finish()
        frame.attrs["sources"] = list(self.table.sources)
        frame.attrs["columns"] = dict(self.read_as)
        return frame

    def add_constants(self, constants: Mapping[str, float] | None, names: Sequence[str]) -> None:
        """Give each of the user's `constants`, which may be any of `names`, to every row."""
        if not isinstance(constants or {}, Mapping):
            raise DepmError("constants must map our names to numbers.")
        for name, given in (constants or {}).items():
            value = check_number(check_choice("A key of constants", name, names), given)
            self.choose(name, self.add_column(f"{name} = {value:g} throughout", value))
            self.explicit |= {name}

    def borrow(self, other: "Reader", name: str, places: np.ndarray) -> None:
        """Take a field from another table, whose row for each of ours is at `places`."""
        values = other.numbers(name)[places]
        self.choose(name, self.add_column(" ".join(other.chosen.get(name, (name,))), values))
        self.explicit |= other.explicit & {name}

    def lookalikes(self, names: Collection[str]) -> list[str]:
        """The headers that are usual names for any of these fields."""
        fields = tuple(self.fields.values())
        return [h for h in self.table.headers if (guess_field(h, fields) or ("",))[0] in names]

    def unclaimed(self) -> list[str]:
        """The headers that no field has, or might have."""
        taken = {h for group in (*self.chosen.values(), *self.rivals.values()) for h in group}
        return [header for header in self.table.headers if header not in taken]

    def choose(self, name: str, *headers: str) -> None:
        """Settle a field's columns. With none, it is not read."""
        self.rivals.pop(name, None)
        self.chosen.pop(name, None)
        if headers:
            self.chosen[name] = headers

    def add_column(self, header: str, values: object) -> str:
        """Add or replace a column, leaving the loaded table as it was."""
        self.table = replace(self.table, cells=self.table.cells.assign(**{header: values}))
        return header
