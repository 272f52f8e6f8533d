"""The laboratory's staged counts, matched to the tows that were logged at sea."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_number
from depm_geo._findings import Check, from_data, held, to_data
from depm_geo._stored import Record
from depm_geo._survey import stage_columns

AREA_ONLY = "It counts for the area, but not for P0"
_UNITS = ("eggs", "eggs/m2", "eggs/m3")
# Counts at sea are made in haste, so only a difference past both of these is listed.
_LEAST_SHARE, _LEAST_EGGS = 0.25, 5
_NEEDED = {"depth_m": "tow depth", "volume_m3": "volume", "temperature_c": "temperature"}


def as_batch(counts: pd.DataFrame, file: str | None, *, blank_is_zero: bool) -> Record:
    """A table of counts by station, as it is kept in the log."""
    names = [*stage_columns(counts).values(), *counts.filter(["eggs", "count_unit"])]
    rows = counts.set_index("station")[names].to_dict("index")
    known = {
        str(station): {name: value for name, value in row.items() if pd.notna(value)}
        for station, row in rows.items()
    }
    known = {station: row for station, row in known.items() if row.keys() - {"count_unit"}}
    findings = [to_data(each) for each in held(counts)]
    return {"file": file, "blank_is_zero": blank_is_zero, "counts": known, "findings": findings}


def checked_batch(batch: Record) -> Record:
    """Logs get mended by hand, so what is read is checked."""
    for row in batch["counts"].values():
        for name, value in row.items():
            if name == "count_unit":
                check_choice(name, value, _UNITS)
            else:
                check_number(name, value, least=0)
    _findings(batch)
    return batch


def _findings(batch: Record) -> list[Check]:
    return [from_data(each) for each in batch.get("findings", ())]


class Laboratory:
    """Batches of counts beside the log's results. Of two counts of a tow, the later stands."""

    def __init__(self, batches: Sequence[Record], results: dict[str, Record]) -> None:
        self._results, self._any = results, bool(batches)
        self.findings = [each for batch in batches for each in _findings(batch)]
        towed = [name for name, entry in results.items() if entry["action"] == "result"]
        alike = Counter(map(_loose, towed)) if batches else Counter()
        loosely = {_loose(name): name for name in towed if batches and alike[_loose(name)] == 1}
        found = {name for batch in batches for row in batch["counts"].values() for name in row}
        self._stages = (
            list(stage_columns(pd.DataFrame(columns=list(found))).values()) if found else []
        )
        self._counts: dict[str, Record] = {}
        self._strays: list[tuple[str, str, str]] = []
        for batch in batches:
            taken = set(batch["counts"])
            zeros = dict.fromkeys(self._stages, 0.0) if batch["blank_is_zero"] else {}
            for name, row in batch["counts"].items():
                tow = name if name in results else loosely.get(_loose(name), name)
                tow = name if tow in taken else tow
                taken.add(tow)
                staged = any(stage in row for stage in self._stages)
                self._take(name, tow, zeros | row if staged else row)

    @property
    def staged(self) -> int:
        """How many tows have the laboratory's counts."""
        return len(self._counts)

    def results(self) -> dict[str, Record]:
        """The log's results, with the laboratory's total in place of the count at sea."""
        return self._results | {
            name: self._results[name] | {"eggs": self._total(name)} for name in self._counts
        }

    def columns(self, stations: Sequence[str]) -> dict[str, Any]:
        """The stages of some tows. A net that was empty at sea needs no row to be zero."""
        rows = [self._counts.get(name) or self._unlisted(name) for name in stations]
        columns: dict[str, Any] = {
            stage: np.array([row.get(stage) for row in rows], dtype=float) for stage in self._stages
        }
        if set(units := [row.get("count_unit", "eggs") for row in rows]) - {"eggs"}:
            columns["count_unit"] = units
        return columns

    def mismatches(self, survey: pd.DataFrame) -> pd.DataFrame:
        """What does not match, or keeps a tow with eggs out of P0, and what was done about it."""
        found = list(dict.fromkeys(self._strays))
        nets = survey[survey["sampler"] == "net"] if self._any else survey[:0]
        for tow in pd.DataFrame(nets).to_dict("records"):
            found += [(tow["station"], *problem) for problem in self._problems(tow)]
        return pd.DataFrame(found, columns=["station", "problem", "effect"])

    def _take(self, name: str, tow: str, row: Record) -> None:
        entry = self._results.get(tow, {})
        if entry.get("action") != "result":
            why = "Skipped at sea" if entry else "No such tow is in the log"
            self._strays.append((name, why, "Its counts are not used"))
        elif entry["sampler"] == "underway":
            self._strays.append((name, "Logged as an underway sample", "Its counts are not used"))
        else:
            if self._counts.get(tow, row) != row:
                self._strays.append((tow, "Counted differently in two files", "The later stands"))
            self._counts[tow] = row

    def _problems(self, tow: Record) -> list[tuple[str, str]]:
        name, problems = tow["station"], []
        at_sea, row = self._results[name]["eggs"], self._counts.get(name)
        if row is None:
            lost = f"{at_sea:,.10g} at sea, but no laboratory count"
            return [(lost, AREA_ONLY)] if at_sea else []
        gap = abs(tow["eggs"] - at_sea) if row.get("count_unit", "eggs") == "eggs" else 0
        if (at_sea > 0) != (tow["eggs"] > 0) or gap > max(_LEAST_SHARE * at_sea, _LEAST_EGGS):
            differ = f"{at_sea:,.10g} at sea, but {tow['eggs']:,.10g} in the laboratory"
            problems.append((differ, "The laboratory's count stands"))
        needed = _NEEDED if row.get("count_unit", "eggs") == "eggs" else ["temperature_c"]
        lacks = [_NEEDED[column] for column in needed if pd.isna(tow.get(column))]
        if any(stage not in row for stage in self._stages):
            lacks.append("count of some stages")
        if lacks and tow["eggs"]:
            problems.append((f"No {' or '.join(lacks)}", AREA_ONLY))
        return problems

    def _total(self, name: str) -> float:
        row = self._counts[name]
        total = max(sum(row.get(stage, 0.0) for stage in self._stages), row.get("eggs", 0.0))
        whole = "eggs" in row or all(stage in row for stage in self._stages)
        return total if total or whole else self._results[name]["eggs"]

    def _unlisted(self, name: str) -> Record:
        entry = self._results[name]
        empty = entry["sampler"] == "net" and not entry["eggs"]
        return dict.fromkeys(self._stages, 0.0) if empty else {}


def _loose(name: str) -> str:
    """A name as another hand might write it: 't3 7' for 'T03-07'."""
    return " ".join(
        word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+|\+", name.lower())
    )
