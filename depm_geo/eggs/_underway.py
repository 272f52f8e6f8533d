"""Counts that give no density, and the net tows that they can be calibrated against."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array
from scipy.spatial import KDTree

from depm_geo._neighbours import Neighbours, Variance
from depm_geo._projection import Projection
from depm_geo._survey import (
    WHICH_SURVEY,
    density_factor,
    egg_counts,
    eggs_per_m3,
    is_underway,
    positions_if_any,
    stage_columns,
)
from depm_geo._types import Flags, Floats, Indices

# Rules of our own. docs/evidence/underway.md has the trials.
LEAST_PAIRS = 5  # with eggs in both gears
SAME_WATER_KM, SAME_WATER_H = 10.0, 24.0  # a half-hour sample at 10 knots is 9 km long
_REPEAT_KM = 2.0  # tows closer than this are of one station
_HALF_WAY, _NEXT_STATION = 0.51, 1.1  # in spacings, with room for rounded positions
_NEXT_STATION_CV = 0.3  # the thinning between a tow and the next station is only estimated
_APART_KM = 1e6


@dataclass(frozen=True, eq=False)
class Samples:
    """A survey's rows that count for area. `measured` are the net tows that have a production."""

    table: pd.DataFrame
    eggs: Floats
    measured: Flags

    @cached_property
    def underway(self) -> Flags:
        return is_underway(self.table)

    @cached_property
    def pumped_per_m3(self) -> Floats:
        """NaN but for underway samples that were counted."""
        return self.if_counts(np.where(self.underway, eggs_per_m3(self.table, self.eggs), np.nan))

    def if_counts(self, values: Floats) -> Floats:
        """Presence is stored as 1 egg, so a survey's ones and zeros alone are not counts."""
        counted = ~np.isnan(values) & ~self.measured & ~np.isin(self.eggs, (0, 1))
        return np.where(np.isin(self.survey, self.survey[counted]), values, np.nan)

    @cached_property
    def survey(self) -> Indices:
        """Which survey each belongs to, where several are pooled."""
        if WHICH_SURVEY not in self.table.columns:
            return np.zeros(len(self.eggs), dtype=np.intp)
        return pd.factorize(self.table[WHICH_SURVEY], sort=True)[0]

    @cached_property
    def lonlat(self) -> tuple[Floats, Floats]:
        return positions_if_any(self.table)

    @cached_property
    def points(self) -> Floats | None:
        """In km, with a third axis that keeps surveys apart. None without positions."""
        if np.isnan(self.lonlat).any():
            return None
        xy = Projection.around(*self.lonlat).forward(*self.lonlat)
        return np.column_stack([xy, _APART_KM * self.survey])

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Measured tows, and the rows of the underway samples that are of the same water."""
        (tow, row, km), hours = self.near_tows(), _elapsed_hours(self.table)
        stale = abs(hours[self.measured][tow] - hours[row]) > SAME_WATER_H
        same = self.underway[row] & (km <= SAME_WATER_KM) & ~stale
        return tow[same], row[same]

    def neighbours(self, rows: Flags) -> Neighbours:
        """Of some rows, among themselves."""
        return Neighbours.of(self.lonlat[0][rows], self.lonlat[1][rows], self.survey[rows])

    def near_tows(self, spacings: float = _HALF_WAY) -> tuple[Indices, Indices, Floats]:
        """Each measured tow, each row within so many of its spacings, and the km between them."""
        if self.points is None:
            return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
        tows = self.points[self.measured]
        km = KDTree(tows).query(tows, k=range(1, 10))[0]
        km[km > _APART_KM / 2] = 0
        spacing = np.minimum(np.where(km > _REPEAT_KM, km, np.inf).min(axis=1), km.max(axis=1))
        found = KDTree(self.points).query_ball_point(tows, spacings * spacing)
        tow, row = np.repeat(np.arange(len(tows)), list(map(len, found))), np.concatenate(found)
        return tow, row, np.linalg.norm(tows[tow] - self.points[row], axis=1)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Counts that become production by the ratio of the two, where both are known."""

    samples: Samples
    counts: Floats  # eggs/m³ from the pump or eggs/m² from a net, by row; 0 if not `known`
    known: Flags
    pairs: csr_array  # measured tows × rows: the weights of the counts in each tow's water
    assumed_cv: float = 0.0

    @cached_property
    def rows(self) -> Flags:
        """The rows that it gives a production."""
        return self.known & ~self.samples.measured

    @cached_property
    def _paired(self) -> Floats:
        return self.pairs @ self.counts

    @cached_property
    def tow_weights(self) -> Floats:
        """The ratio is the sum of these times the tows' production."""
        return (self.pairs.sum(axis=1) > 0) / self._paired.sum()

    @property
    def pairs_with_eggs(self) -> int:
        return int(np.count_nonzero(self._paired * self.samples.eggs[self.samples.measured]))

    def total(self, area: Floats) -> float:
        """Σ area · count, over its `rows`."""
        return float(area[self.rows] @ self.counts[self.rows])

    def misfit(self, production: Floats) -> Floats:
        """Each paired tow's production, less what the counts in its water make of it."""
        return (self.tow_weights > 0) * production - self.tow_weights @ production * self._paired

    def left_out(self, production: Floats) -> Floats:
        """How far the ratio would fall without each tow."""
        return self.tow_weights * self.misfit(production) / (1 - self.tow_weights * self._paired)

    def paired_area(self, area: Floats) -> Floats:
        """By tow, the area of the `rows` that are paired with it."""
        paired = self.pairs > 0
        return paired @ (area * self.rows / np.maximum(paired.sum(axis=0), 1))

    def variance(self, area: Floats) -> Variance:
        """Of `total`, from the sampling of the rows that are paired with no tow."""
        alone = (area * self.rows * (self.pairs.sum(axis=0) == 0))[self.known]
        own = self.samples.neighbours(self.known).variance(self.counts[self.known], alone)
        return Variance.of_sum([own, Variance((self.assumed_cv * self.total(area)) ** 2)])


def calibrations(samples: Samples, shares: Floats) -> Iterator[Calibration]:
    """For each survey, one for the pump and one for nets with only a total, if pairs allow."""
    pumped, netted = samples.pumped_per_m3, samples.if_counts(_netted_per_m2(samples))
    itself = eye_array(len(netted), format="csr")[np.flatnonzero(samples.measured)]
    for survey in np.unique(samples.survey):
        known = (samples.survey == survey) & ~np.isnan(netted)
        by_net = Calibration(samples, np.where(known, netted, 0), known, csr_array(itself * known))
        known = (samples.survey == survey) & ~np.isnan(pumped)
        for choices in ([by_net], _by_pump(samples, np.where(known, pumped, 0), known, shares)):
            usable = (c for c in choices if c.rows.any() and c.pairs_with_eggs >= LEAST_PAIRS)
            if calibration := next(usable, None):
                yield calibration


def _by_pump(
    samples: Samples, counts: Floats, known: Flags, shares: Floats
) -> Iterator[Calibration]:
    """Paired in the same water; or else a station away, where the eggs thin to `shares`."""

    def paired(tow: Indices, row: Indices, share: Floats, assumed_cv: float) -> Calibration:
        tow, row = tow[share[row] > 0], row[share[row] > 0]
        shape = int(samples.measured.sum()), len(known)
        pairs = csr_array((1 / np.bincount(tow)[tow] / share[row], (tow, row)), shape)
        return Calibration(samples, counts, known, pairs, assumed_cv)

    if not known.any():
        return
    yield paired(*samples.pairs, known.astype(float), 0.0)
    yield paired(*samples.near_tows(_NEXT_STATION)[:2], known * shares, _NEXT_STATION_CV)


def _netted_per_m2(samples: Samples) -> Floats:
    """All the eggs of each net tow. One with no depth or volume is taken to be a usual tow."""
    nets, eggs = samples.table[~samples.underway], samples.eggs[~samples.underway]
    factor = pd.Series(density_factor(nets))
    units = nets["count_unit"].fillna("eggs") if "count_unit" in nets else np.zeros(len(nets))
    factor = factor.fillna(factor.groupby(np.asarray(units)).transform("median"))
    if staged := [name for name in stage_columns(nets).values() if nets[name].notna().any()]:
        short = np.isnan(egg_counts(nets, staged)).any(axis=1)
        short &= nets["eggs"].isna().to_numpy() if "eggs" in nets else True
        eggs = np.where(short, np.nan, eggs)
    density = np.full(len(samples.eggs), np.nan)
    density[~samples.underway] = eggs * factor
    return density


def _elapsed_hours(table: pd.DataFrame) -> Floats:
    if "time" not in table.columns or table["time"].dtype.kind != "M":
        return np.full(len(table), np.nan)
    return (table["time"] - table["time"].min()).dt.total_seconds().to_numpy() / 3600
