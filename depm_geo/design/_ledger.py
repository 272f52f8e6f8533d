"""What a sea log's entries add up to."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd
from shapely.errors import ShapelyError

from depm_geo._arguments import check_choice, check_number
from depm_geo._stored import Record
from depm_geo._survey import is_simulated, positions, station_names
from depm_geo.design._adaptive import SAMPLERS
from depm_geo.design._journal import Journal
from depm_geo.design._laboratory import checked_batch
from depm_geo.design._region import as_position
from depm_geo.design._rule import rule_from_json
from depm_geo.design._tow import checked_gear, checked_tow, is_metered
from depm_geo.errors import DepmError
from depm_geo.spatial._boundary import project_sites

REVERSALS = ("undo", "redo")
_MOST_EGGS = 10_000_000
_DEEPEST_M = 11_000
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, ShapelyError)


@dataclass(frozen=True)
class Correction:
    """A tow's entry and the one that took its place; or the gear, before and after a change."""

    before: Record
    after: Record
    undone: bool


class Ledger:
    """The plan, and the latest word on each station, the rule, the gear and the laboratory.

    Undo takes back the last of the entries `standing`, and Redo puts back the last `undone`.
    """

    def __init__(self, journal: Journal) -> None:
        self.results: dict[str, Record] = {}
        self.gear: Record = {}
        self.batches: list[Record] = []
        self.corrections: list[Correction] = []
        self.standing: list[Record] = []
        self.undone: list[Record] = []
        header, line = journal.header, 1
        try:
            self.planned = {row["station"]: checked(row) for row in header["stations"]}
            self.simulated, self.rule = header["simulated"], rule_from_json(header["rule"])
            for number, entry in journal.entries:
                line = number
                self._stack(entry)
            standing = set(map(id, self.standing))  # numbers may repeat in a log mended by hand
            for number, entry in journal.entries:
                line = number
                if id(entry) in standing:
                    self._apply(entry)
                else:
                    self._note_correction(entry, undone=True)
        except _FAULTS as error:
            raise _unusable(journal.path, line, error) from error

    def add(self, entry: Record) -> None:
        """Take in a new entry. After an undo or a redo, the ledger must be made afresh."""
        self._stack(entry)
        self._apply(entry)

    def _stack(self, entry: Record) -> None:
        if entry["action"] not in REVERSALS:
            self.standing.append(entry)
            self.undone.clear()
            return
        stacks = self.standing, self.undone
        source, target = stacks if entry["action"] == "undo" else stacks[::-1]
        if source and source[-1]["entry"] == entry["of"]:  # unless its line was deleted by hand
            target.append(source.pop())

    def _note_correction(self, entry: Record, *, undone: bool) -> None:
        if entry["action"] == "gear" and any(map(is_metered, self.results.values())):
            # Filling in a figure for the first time corrects nothing.
            gear = checked_gear(entry["gear"])
            self.corrections.append(Correction(gear | self.gear, gear, undone))
        elif entry["action"] in ("result", "skip", "withdraw"):
            before = self.results.get(entry["station"], {})
            if before.get("action") == "result":
                after = entry if entry["action"] == "withdraw" else checked(entry)
                self.corrections.append(Correction(before, after, undone))

    def _apply(self, entry: Record) -> None:
        self._note_correction(entry, undone=False)
        match entry["action"]:
            case "result" | "skip":
                # A correction keeps its place, so the ship does not seem to have gone back.
                self.results[entry["station"]] = checked(entry)
            case "withdraw":
                self.results.pop(entry["station"], None)
            case "rule":
                self.rule = rule_from_json(entry["rule"])
            case "gear":
                self.gear = checked_gear(entry["gear"])
            case "counts":
                batch = checked_batch(entry["batch"])
                others = [b for b in self.batches if not b["file"] or b["file"] != batch["file"]]
                self.batches = [*others, batch]
            case "clear counts":
                self.batches = []
            case unknown:
                raise KeyError(unknown)

    def has_plan(self, plan: Record) -> bool:
        """Whether the log is of these stations, to about 10 m."""
        stations = plan["stations"]
        return {row["station"] for row in stations} == set(self.planned) and all(
            abs((row[axis] - self.planned[row["station"]][axis] + 180) % 360 - 180) < 1e-4
            for row in stations
            for axis in ("lon", "lat")
        )


def plan_record(design: gpd.GeoDataFrame) -> Record:
    """A design as plain values."""
    lon, lat = positions(design)
    project_sites(lon, lat)  # refuses what could never be tessellated
    labels = design["transect"] if "transect" in design.columns else [None] * len(design)
    stations = [
        {"station": name, "transect": None if pd.isna(label) else str(label), "lon": x, "lat": y}
        for name, label, x, y in zip(
            station_names(design), labels, lon.tolist(), lat.tolist(), strict=True
        )
    ]
    return {"simulated": is_simulated(design), "stations": stations}


def checked(row: Record) -> Record:
    """Logs get mended by hand, so what is read is checked as what is typed was."""
    as_position("position", (row["lon"], row["lat"]))
    if row.get("action") == "result":
        row["eggs"] = check_number("eggs", row["eggs"], least=0, most=_MOST_EGGS)
        check_choice("sampler", row["sampler"], SAMPLERS)
    if (sounding := row.get("bottom_depth_m")) is not None:
        row["bottom_depth_m"] = check_number("bottom_depth_m", sounding, above=0, most=_DEEPEST_M)
    return checked_tow(row)


def _unusable(path: Path, line: int, error: Exception) -> DepmError:
    if isinstance(error, DepmError):
        cause = str(error.message.with_cures(lambda cure: cure.otherwise))  # a file has no options
    else:
        cause = f"it lacks or does not know {error}" if isinstance(error, KeyError) else str(error)
    return DepmError(
        f"{path.name}, line {line}, cannot be used ({cause.rstrip('.')}). Keep a copy of the file, "
        "then mend that line in a text editor."
    )
