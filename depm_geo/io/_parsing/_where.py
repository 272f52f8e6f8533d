"""Choosing the rows of one survey from a file that holds more."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._messages import as_in, give
from depm_geo._survey import name_some
from depm_geo._types import Flags
from depm_geo.errors import DepmError
from depm_geo.io._sources._grid import Table
from depm_geo.io._words._fields import Mapped, find_header, no_such_header
from depm_geo.io._words._problems import quoted
from depm_geo.io._words._values import cell_text, listed, parse_number

Where = Mapping[str, Any]

CHOOSE_AGAIN = give("To choose other rows", where=...)


def check_where(where: Where | None) -> dict[str, list[Any]]:
    """The user's choice, with each value as a list."""
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise DepmError(as_in("where must map columns to values", where={"Period": 3}))
    return {str(column): listed(value) for column, value in where.items()}


def label(cell: object) -> str:
    """A cell for comparing, so that 3, '3' and '03' are alike, as are 'W' and 'w '."""
    number = parse_number(cell)
    text = cell_text(cell).casefold().removesuffix(" 00:00:00")
    return text if np.isnan(number) else cell_text(number)


def labels(texts: NDArray[np.object_]) -> NDArray[np.object_]:
    """The `label` of each of a column's texts."""
    places, found = pd.factorize(texts)
    return np.array([label(text) for text in found], dtype=object)[places]


def plain_value(cell: object) -> str | float:
    """A cell as one would type it in `where`."""
    text = cell_text(cell)
    if re.fullmatch(r"[1-9]\d{0,5}\.\d?[1-9]", text, re.ASCII):
        return float(text)
    return int(text) if re.fullmatch(r"[1-9]\d{0,9}", text, re.ASCII) else text


def select_rows(table: Table, where: Where | None, chosen: Mapped) -> Flags:
    """The rows that meet every condition. A column goes by its header or by our name."""
    keep = np.ones(len(table.cells), bool)
    for column, values in check_where(where).items():
        header = find_header(column, table.headers) or next(iter(chosen.get(column, ())), None)
        if header is None:
            raise DepmError(f"{table.name}: {no_such_header(column, table.headers)}", CHOOSE_AGAIN)
        keep = narrow(keep, table.texts(header), values, header, table.name)
    return keep


def narrow(keep: Flags, texts: np.ndarray, values: list[Any], column: str, name: str) -> Flags:
    """Those of the kept rows whose text is one of `values`. There must be some."""
    wanted = set(map(label, values))
    found = keep & pd.Series(labels(texts)).isin(wanted).to_numpy()
    if not found.any():
        held = sorted(set(texts[keep]))
        raise DepmError(
            f"{name} has no {'' if keep.all() else 'chosen '}row where {quoted(column)} is "
            f"{name_some(map(quoted, values))}. Choose from {name_some(map(quoted, held), 20)}."
        )
    return found
