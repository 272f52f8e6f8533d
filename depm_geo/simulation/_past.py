"""Designs laid over the eggs that past surveys found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._html import Summary
from depm_geo._projection import repaired
from depm_geo._survey import SIMULATED_LABEL, counted
from depm_geo._types import Flags, Floats, Indices
from depm_geo.design._history import History
from depm_geo.simulation._scores import percent
from depm_geo.spatial._area_history import findings_of

# Each measure's label, and what is greatest in its worst survey.
MEASURES = {
    "area_share": ("Seen area held", np.negative),
    "area_share_with_filled": ("Seen and filled area held", np.negative),
    "egg_share": ("Seen eggs held", np.negative),
    "area_error": ("Error of the seen area", np.abs),
    "edge_open": ("Edge open, at least", None),
    "edge_with_eggs": ("Edge stations with eggs", np.positive),
    "edge_unknown": ("Edge stations unknown", np.positive),
    "unknown_share": ("Its water unknown", np.positive),
}
_FINER = 0.8  # of the history's cells, in area
_SLIVER = 1e-3  # of a cell: a smaller overlap is only two outlines that do not quite agree
_ROUNDING_DEGREES = 1e-4


@dataclass(frozen=True, repr=False, eq=False)
class PastEvaluation(Summary):
    """How designs would have done in past surveys. It is the `past` of a `DesignEvaluation`.

    Attributes
    ----------
    by_survey
        A row for each design and past survey. Shares are fractions, and NaN is not known.

        - `coverage`, `seen_km2`: the share of the history's water that the survey towed, and the
          spawning area that it saw there.
        - `area_share`, `egg_share`: how much of that area, and of its eggs, lay in the design's
          water. `area_share_with_filled` counts the filled cells too.
        - `area_km2`: the area that the design's stations would have given for the towed water,
          each catching what its cell held. `area_error` sets it against `seen_km2`.
        - `edge_open`: 1 if a station at the design's seaward edge lay in a cell with eggs, or less
          if only some of that cell's tows held eggs. `edge_with_eggs` is the share of such
          stations. Both leave out those in unknown water, whose share is `edge_unknown`.
        - `unknown_share`: how much of the design's water the survey did not tow. `outside_share`
          is the part that is outside the history altogether.
    """

    by_survey: pd.DataFrame
    _history: History
    _finer: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each measure and design: its `mean` over `surveys`, and the `worst_survey`."""
        rows = []
        for measure, (_, badness) in MEASURES.items():
            for design, each in self.by_survey.groupby("design", sort=False):
                known = each.dropna(subset=measure)
                row = {"measure": measure, "design": design, "surveys": len(known)}
                row |= {"mean": known[measure].mean(), "worst": math.nan, "worst_survey": None}
                if badness and len(known):
                    worst = known.iloc[badness(known[measure].to_numpy()).argmax()]
                    row |= {"worst": worst[measure], "worst_survey": str(worst["survey"])}
                rows.append(row)
        table = pd.DataFrame(rows)
        return table.assign(simulated=True) if self._history.simulated else table

    def _sections(self) -> dict[str, list[tuple[str, ...]]]:
        """The rows to show under each label."""
        idle = {"egg_share"} if self.by_survey["egg_share"].isna().all() else set()
        if self._history.towed.all():
            idle.add("area_share_with_filled")
        sections: dict[str, list[tuple[str, ...]]] = {}
        for row in self.table.itertuples():
            mean, worst = (
                percent(v, signed=row.measure == "area_error") for v in (row.mean, row.worst)
            )
            stands_out = not math.isnan(row.worst) and worst != mean
            cells = (row.design, mean, *((worst, row.worst_survey) if stands_out else ("", "")))
            if row.measure not in idle:
                sections.setdefault(MEASURES[row.measure][0], []).append(cells)
        return sections

    def _title(self) -> str:
        surveys = counted(len(self._history.towed), "past survey")
        label = f" ({SIMULATED_LABEL.lower()})" if self._history.simulated else ""
        return f"Designs laid over {surveys}{label}"

    def _header(self) -> Sequence[str]:
        return ("", "Design", "Mean", "Worst", "Survey")

    def _rows(self) -> Sequence[Sequence[object]]:
        sections = self._sections().items()
        return [("" if n else name, *row) for name, rows in sections for n, row in enumerate(rows)]

    def _notes(self) -> Sequence[str]:
        history = self._history
        outside = self.by_survey.groupby("design", sort=False)["outside_share"].first()
        scale = f"The past is known only in cells of {history.cells['area_km2'].median():,.0f} km²"
        scale += " or so, and closer stations cannot be shown to do better."
        notes = [
            "Held is the share that lay in the design's water. The error is that of the area from "
            "its stations, each catching what its cell held, so it includes the area not held. "
            "Part of it is luck, which another random start would change.",
            f"{scale} Closer here: {'; '.join(self._finer)}." if self._finer else scale,
            "Unknown water is not counted as empty, but left out. A survey missed it, or it is "
            "outside the history: "
            + "; ".join(f"{percent(share)} of {design}" for design, share in outside.items())
            + ". So a design gains nothing here by going farther than the past surveys.",
        ]
        if not history.towed.all():
            coverage = self.by_survey["coverage"]
            notes.append(
                f"The surveys towed {percent(coverage.mean())} of the history's water on average, "
                f"and {percent(coverage.min())} at least. Filled cells are not observations. Where "
                "the two shares of area differ, the survey's gaps sway the seen one."
            )
        if empty := int((~history.seen.any(axis=1)).sum()):
            notes.append(f"No share or error is given for {counted(empty, 'survey')} with no eggs.")
        findings = findings_of(history.areas)
        if beyond := sum(each.name == "Eggs outside" for each in findings):
            notes.append(
                f"In {counted(beyond, 'survey')}, over {GRAVE_CHANGE:.0%} of the tows with eggs "
                "lay outside the history's cells. A design held less of those than is shown."
            )
        if grave := [
            each.finding for each in findings_of(history.areas, surveys=False) if each.grave
        ]:
            notes.append(f"Of the history: {' '.join(grave)}")
        return notes


def evaluate_on_past(
    designs: Mapping[str, tuple[gpd.GeoDataFrame, Flags]], history: History
) -> PastEvaluation:
    """Each design is its cells, and which of its stations lie at the seaward edge."""
    tables = [_judged(name, *design, history) for name, design in designs.items()]
    table = pd.concat(tables, ignore_index=True)
    fine_km2 = _FINER * history.cells["area_km2"].median()
    finer = [name for name, (cells, _) in designs.items() if cells["area_km2"].median() < fine_km2]
    return PastEvaluation(
        table.assign(simulated=True) if history.simulated else table, history, tuple(finer)
    )


def _judged(name: str, cells: gpd.GeoDataFrame, at_edge: Flags, history: History) -> pd.DataFrame:
    overlap, home = _overlap_km2(cells, history)
    towed, seen, cell_km2 = history.towed, history.seen, history.cells["area_km2"].to_numpy()
    held_km2, water_km2 = np.minimum(overlap.sum(axis=0), cell_km2), cells["area_km2"].sum()
    known_km2, seen_km2 = towed @ held_km2, seen @ cell_km2
    # A survey that missed all of the design's water says nothing of it.
    says = known_km2 > 0

    def held(amount: Floats) -> Floats:
        return np.where(
            says | ~held_km2.any(), _ratio(amount @ held_km2, amount @ cell_km2), np.nan
        )

    # Stations × surveys. One in unknown water is taken to be right about the rest of its cell.
    known = towed.T[home] & (home >= 0)[:, None]
    caught = np.where(known, seen.T[home], 0.0)
    found_km2 = np.where(known, caught * (overlap @ towed.T), overlap @ seen.T).sum(axis=0)
    area_km2 = np.where(says, found_km2, np.nan)
    edge_known, edge_caught = known[at_edge].sum(axis=0), caught[at_edge]
    edge_told = (edge_known > 0) | ~at_edge.any()
    has_density = "egg_density" in history.areas
    density = history.values("egg_density") if has_density else np.zeros(seen.shape)
    columns = {
        "design": name,
        "survey": history.areas["survey"].to_numpy(),
        "year": history.areas["year"].to_numpy().ravel(),
        "coverage": towed @ cell_km2 / cell_km2.sum(),
        "seen_km2": seen_km2,
        "area_share": held(seen),
        "area_share_with_filled": np.where(
            seen_km2 > 0, _ratio(history.chance @ held_km2, history.chance @ cell_km2), np.nan
        ),
        "egg_share": held(np.where(towed, np.nan_to_num(density), 0.0)),
        "area_km2": area_km2,
        "area_error": _ratio(area_km2, seen_km2) - 1,
        "edge_open": np.where(edge_told, edge_caught.max(axis=0, initial=0), np.nan),
        "edge_with_eggs": _ratio(edge_caught.sum(axis=0), edge_known),
        "edge_unknown": (at_edge.sum() - edge_known) / max(at_edge.sum(), 1),
        "unknown_share": (1 - known_km2 / water_km2).clip(0),
        "outside_share": max(1 - held_km2.sum() / water_km2, 0.0),
    }
    return pd.DataFrame(columns)


def _overlap_km2(cells: gpd.GeoDataFrame, history: History) -> tuple[csr_array, Indices]:
    """Stations × the history's cells; and the cell that each station lies in, or −1."""
    own, finder = repaired(cells.geometry.to_numpy()), shapely.STRtree(history.shapes)
    station, cell = finder.query(own, predicate="intersects")
    pieces = shapely.intersection(own[station], history.shapes[cell])
    piece_km2, whole_km2 = (
        shapely.area(history.projection.project(each)) for each in (pieces, own[station])
    )
    # Repeat tows have the same polygon, and a share of its area each.
    km2 = np.nan_to_num(_ratio(piece_km2, whole_km2)) * cells["area_km2"].to_numpy()[station]
    km2[km2 < _SLIVER * history.cells["area_km2"].to_numpy()[cell].clip(max=whole_km2)] = 0
    points = shapely.points((cells["lon"] + 180) % 360 - 180, cells["lat"])
    inside, where = finder.query_nearest(points, max_distance=_ROUNDING_DEGREES, all_matches=False)
    home = np.full(len(own), -1)
    home[inside] = where
    return csr_array((km2, (station, cell)), shape=(len(own), len(history.shapes))), home


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)
