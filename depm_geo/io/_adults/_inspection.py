"""Looking at a file of adults without committing to it, for a page that asks about it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from depm_geo._messages import Message
from depm_geo.adults._tables import FISH_FLAGS
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._adults._adult_fields import FIELDS
from depm_geo.io._adults._read_adults import NEEDS, read_adults
from depm_geo.io._parsing._reader import open_table
from depm_geo.io._sources._source import Source, source_name
from depm_geo.io._sources._table import list_sheets
from depm_geo.io._words._values import cell_text

_MOST_CODES = 40


@dataclass(frozen=True, eq=False)
class AdultsInspection:
    """What `read_adults` gives or raises, with the columns and the codes that it found."""

    name: str
    table: pd.DataFrame | None
    error: Message | None
    warnings: tuple[Message, ...]
    sheets: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def choices(self) -> dict[str, str]:
        """Every name that ``columns=`` takes, with its meaning."""
        return {each.name: each.label for each in FIELDS}


def inspect_adults(source: Source, **options: Any) -> AdultsInspection:
    """Try `read_adults` with these options, and report on the file whether or not it reads."""
    table, error = None, None
    with collect_warnings() as caught:
        try:
            table = read_adults(source, **options)
        except DepmError as fault:
            error = fault.message
    found: dict[str, Any] = {}
    opening = {key: options.get(key) for key in ("columns", "sheet", "where", "encoding")}
    with collect_warnings(), suppress(DepmError):
        found["sheets"] = list_sheets(source)
        reader = open_table(source, FIELDS, needs=NEEDS, **opening)
        found["headers"] = tuple(reader.table.headers)
        found["columns"] = {
            name: group[0] if len(group) == 1 else list(group)
            for name, group in reader.chosen.items()
        }
        found["codes"] = {
            name: tuple(sorted(set(map(cell_text, reader.table.cells[header]))))[:_MOST_CODES]
            for name in ("sex", "pof_day", *FISH_FLAGS)
            for header in reader.chosen.get(name, ())[:1]
        }
    warnings = tuple(each.message for each in caught)
    return AdultsInspection(source_name(source), table, error, warnings, **found)
