"""What earlier surveys say of water that this one missed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely

from depm_geo._findings import Check, from_data, to_data
from depm_geo._projection import Projection, polygons_only, repaired
from depm_geo._stored import Record, Shape
from depm_geo._types import Floats, Shapes
from depm_geo.biomass._measured import MeasuredStock, OwnTows
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._area_history import cells_of, check_area_series, findings_of
from depm_geo.spatial._common_cells import CommonCells, Tows
from depm_geo.spatial._filling import Filler
from depm_geo.spatial._tessellation import planar_cells

# Our rules. A survey of the history is this one if their cells differ by no more than this share,
# and their dates by no more than these days. The second pair allows for edits and other stages.
_ALIKE, _SAME_SEASON_DAYS = 0.02, 120
_NEARLY_ALIKE, _SAME_CRUISE_DAYS = 0.25, 10
_LEAST_OWN_CELLS = 5  # fewer say less of this year than the spread among years does
_SEAM_KM = 0.01  # closes the gaps that rounding leaves between cells

HISTORY_SHAPE: Shape = {
    "lon": [float],
    "lat": [float],
    "cells": [str],
    "fixed": bool,
    "dates": [(str, None)],
    "presence": [[(float, None)]],
    "species?": str,
    "simulated": bool,
    "findings": [dict],
}


@dataclass(frozen=True, eq=False)
class History:
    """The part of an area series that filling needs, and that a saved proxy keeps.

    `presence` is surveys × cells: the share of a cell's tows with eggs, or NaN if it had none.
    """

    lon: Floats
    lat: Floats
    cells: Shapes
    fixed: bool
    dates: tuple[str | None, ...]
    presence: Floats
    species: str | None
    simulated: bool
    findings: tuple[Check, ...]

    def __post_init__(self) -> None:
        sizes = {len(self.lon), len(self.lat), len(self.cells)}
        if [self.presence.shape] != [(len(self.dates), size) for size in sizes]:
            raise DepmError("The history must have one value for each survey and cell.")
        if np.any(np.abs(self.presence - 0.5) > 0.5 + 1e-9) or np.isnan(self.presence).all():
            raise DepmError("The history must have surveys, with shares from 0 to 1.")

    @cached_property
    def water(self) -> shapely.Geometry:
        """All that its surveys towed, in longitude and latitude."""
        joined = shapely.union_all(self._projection.project(self._towed_cells)).buffer(_SEAM_KM, 1)
        return self._projection.unproject(joined)

    def overlap_km2(self, water: shapely.Geometry) -> Floats:
        """The area of each cell that lies in some water."""
        km2 = np.zeros(len(self.cells))
        # In longitude and latitude, since another sea may lie beyond the reach of our plane.
        for at in np.flatnonzero(shapely.intersects(water, self._towed_cells)):
            piece = polygons_only(self.cells[at].intersection(water))
            km2[at] = self._projection.project(piece).area if piece.area else 0.0
        return km2

    def fill(self, km2: Floats, survey: MeasuredStock | None) -> "Filled":
        """The spawning area in `km2` of each cell."""
        others, own, filler = _beside(self, survey._tows if survey else None)
        if filler is None:
            area, surveys = _among_years(others, km2)
            return Filled(area, surveys, own_tows=False)
        chance, missed = filler.fill(len(others), km2)
        # The rim of a cell that this survey towed goes with that tow, but is as unsure as can be.
        rim = np.where(np.isnan(own), 0.0, km2)
        value, doubt = missed.value + float(rim @ chance), math.sqrt(rim @ rim) / 2
        low = value - math.hypot(missed.value - missed.low, Z_95 * doubt)
        high = value + math.hypot(missed.high - missed.value, Z_95 * doubt)
        surveys = int((~np.isnan(others) @ km2 > 0).sum())
        area = _within(value, math.hypot(missed.se, doubt), low, high, km2)
        return Filled(area, surveys, own_tows=True)

    def to_dict(self) -> Record:
        """As plain JSON values."""
        return {
            "lon": self.lon.tolist(),
            "lat": self.lat.tolist(),
            "cells": shapely.to_wkt(self.cells, rounding_precision=-1).tolist(),
            "fixed": self.fixed,
            "dates": list(self.dates),
            "presence": [
                [None if math.isnan(x) else x for x in row] for row in self.presence.tolist()
            ],
            "species": self.species,
            "simulated": self.simulated,
            "findings": [to_data(each) for each in self.findings],
        }

    @classmethod
    def from_dict(cls, record: Record) -> "History":
        """From fields of `HISTORY_SHAPE`."""
        return cls(
            np.array(record["lon"], dtype=float),
            np.array(record["lat"], dtype=float),
            shapely.from_wkt(record["cells"]),
            bool(record["fixed"]),
            tuple(map(_day, record["dates"])),
            np.array(record["presence"], dtype=float),
            record.get("species"),
            bool(record["simulated"]),
            tuple(map(from_data, record["findings"])),
        )

    @cached_property
    def _towed_cells(self) -> Shapes:
        return np.where(np.isnan(self.presence).all(axis=0), shapely.Polygon(), self.cells)

    @cached_property
    def _projection(self) -> Projection:
        return Projection.around(self.lon, self.lat)

    @cached_property
    def _common(self) -> CommonCells:
        with collect_warnings():  # the series has said them
            planar = planar_cells(
                self.lon, self.lat, boundary=self.water, land=None, buffer_km=None
            )
        return CommonCells(planar, self.fixed)


@dataclass(frozen=True)
class Filled:
    """A spawning area, the number of surveys behind it, and whether this one's tows count too."""

    area_km2: Estimate
    surveys: int
    own_tows: bool


def as_history(given: object) -> History:
    """From the result of `area_series`."""
    if isinstance(given, History):
        return given
    areas = check_area_series(given)
    cells = cells_of(areas)
    presence = areas["chance"].where(areas["towed"] != 0).transpose("survey", "cell")
    return History(
        cells["lon"].to_numpy(),
        cells["lat"].to_numpy(),
        repaired(cells.geometry.to_numpy()),
        areas.attrs.get("grid") == "fixed",
        tuple(map(_day, areas["date"].to_numpy().ravel())),
        presence.to_numpy().astype(float),
        areas.attrs.get("species") or None,
        bool(areas.attrs.get("simulated")),
        findings_of(areas, surveys=False),
    )


def _day(date: np.datetime64 | str | None) -> str | None:
    day = np.array(date, dtype="datetime64[D]")
    return None if np.isnat(day) else str(day)


@lru_cache(maxsize=2)
def _beside(history: History, tows: OwnTows | None) -> tuple[Floats, Floats, Filler | None]:
    """The other surveys' rows, this survey's, and a filler whose last row is this survey."""
    others, own = history.presence, np.full(len(history.cells), np.nan)
    if tows:
        lon, lat, eggs = np.array(tows.rows, dtype=float).T
        own = history._common.values_of(Tows(lon, lat, eggs[:, None]))[0][:, 0]
    if not tows or np.count_nonzero(~np.isnan(own)) < _LEAST_OWN_CELLS:
        return others, own, None
    if same := sorted(_alike(history, own, tows.date)):
        others = np.delete(others, same[0][1], axis=0)
    if not len(others):
        raise DepmError("The history holds no survey but this one. Give the whole area series.")
    return others, own, Filler.of(history._common.planar.xy, np.vstack([others, own]))


def _alike(history: History, own: Floats, date: str | None) -> Iterator[tuple[float, int]]:
    """The rows that may be this very survey, each after the share in which it differs."""
    differences = np.nan_to_num(np.abs(history.presence - own), nan=1.0)[:, ~np.isnan(own)]
    apart = np.array(history.dates, dtype="datetime64[D]") - np.datetime64(date, "D")
    for row, days in enumerate(np.abs(apart / np.timedelta64(1, "D"))):
        share = float(differences[row].mean())
        if (share <= _ALIKE and not days > _SAME_SEASON_DAYS) or (
            share <= _NEARLY_ALIKE and days <= _SAME_CRUISE_DAYS
        ):
            yield share, row


def _among_years(presence: Floats, km2: Floats) -> tuple[Estimate, int]:
    """What one more survey might find, by Student's t on those that towed most of this water."""
    from scipy.special import stdtrit

    towed, held = ~np.isnan(presence), np.nan_to_num(presence)
    seen_km2 = towed @ km2
    used = seen_km2 >= seen_km2.max() / 2
    areas, count = km2.sum() * (held @ km2)[used] / seen_km2[used], int(used.sum())
    # Surveys that all agree still leave each cell a chance of differing.
    chance = (held.sum(axis=0) + 0.5) / (towed.sum(axis=0) + 1)
    variance, t = float(km2**2 @ (chance * (1 - chance))), math.inf
    if count > 1:
        variance = max(variance, areas.var(ddof=1) * (1 + 1 / count))
        t = float(stdtrit(count - 1, 0.975))
    value, se = float(areas.mean()), math.sqrt(variance)
    return _within(value, se, value - t * se, value + t * se, km2), count


def _within(value: float, se: float, low: float, high: float, km2: Floats) -> Estimate:
    return Estimate(value, se, max(low, 0.0), max(min(high, km2.sum()), value), unit="km²")
