"""The production of cells that no net measured: calibrated from a count, or else borrowed.

Each is a weighted sum of the measured tows' production, whichever model gave that.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.spatial import KDTree

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._messages import Message
from depm_geo._neighbours import Variance
from depm_geo._survey import counted, station_names
from depm_geo._types import Flags, Floats
from depm_geo.eggs._underway import LEAST_PAIRS, Calibration, Samples, calibrations
from depm_geo.errors import AssumptionWarning, warn
from depm_geo.estimate import log_sd

UNDERWAY, NO_DENSITY = "Underway samples", "Tows with no density"

# Rules of our own. docs/evidence/underway.md has the trials.
_DONORS, _EMPTIES, _AROUND = 4, 6, 16
_STEEPER = 1.5  # empty samples mark the edge only roughly, which flattens the trend in the tows
_MOST_POWER, _MOST_GAIN = 3.0, 2.0
_BEYOND_CV = 0.5  # of all that is borrowed beyond the nets, since its cells err together
_MOST_UNMEASURED = 0.5
_LEAST_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class Filling:
    """`area` has a value for each row of the samples, and `production` for each measured tow."""

    samples: Samples
    calibrations: tuple[Calibration, ...]
    borrowed: Flags
    beyond: Flags  # borrowed, and not among the nets
    loans: csr_array  # rows × measured tows

    @classmethod
    def of(cls, samples: Samples, production: Floats) -> "Filling":
        """Decide where each unmeasured row's production comes from."""
        donors = samples.measured & (samples.eggs > 0)
        among = _surrounded(samples, samples.measured)
        among[samples.near_tows()[1]] = True
        among = np.where(samples.underway, among, _surrounded(samples, donors))
        # The two gears miss eggs at different rates, so among the nets only the nets are believed.
        by_all = among & samples.underway
        with_eggs = ~samples.measured & ~by_all & (samples.eggs > 0)
        richness = _richness(samples, production, empty=(samples.eggs == 0) & ~by_all)
        loans = _loans(samples, by_all, samples.measured)
        loans += _loans(samples, with_eggs & among, donors)
        loans += _loans(samples, with_eggs & ~among, donors, richness)
        found = tuple(calibrations(samples, shares=loans.sum(axis=1)))
        left = (by_all | with_eggs) & ~np.any([samples.measured, *(c.rows for c in found)], axis=0)
        return cls(samples, found, left, left & ~among, diags_array(left * 1.0) @ loans)

    def production(self, production: Floats) -> Floats:
        """Of every row."""
        values = self.loans @ production
        values[self.samples.measured] = production
        for each in self.calibrations:
            values[each.rows] = each.counts[each.rows] * (each.tow_weights @ production)
        return values

    def tow_areas(self, area: Floats) -> Floats:
        """The water that each tow stands for: its cell, and its part of those that borrow."""
        return area[self.samples.measured] + area @ self.loans

    def tow_weights(self, area: Floats) -> Floats:
        """The total over `area` is the sum of these times the tows' production."""
        return self.tow_areas(area) + sum(c.total(area) * c.tow_weights for c in self.calibrations)

    def left_out(self, production: Floats, area: Floats) -> Floats:
        """How far the calibrated part of the total would fall without each tow."""
        falls = (each.total(area) * each.left_out(production) for each in self.calibrations)
        return sum(falls, np.zeros(len(production)))

    def errors(self, production: Floats, area: Floats) -> tuple[Floats, Floats, Variance]:
        """The total's error: the areas and other pulls of the tows, and what is apart from them."""
        areas, pulls = self.tow_areas(area), self.left_out(production, area)
        beyond = (area * self.production(production))[self.beyond]
        rest = [Variance(float((_BEYOND_CV * beyond.sum()) ** 2) + float(beyond @ beyond))]
        for each in self.calibrations:
            # A sample beside a tow errs as that tow does, but for the misfit of the two.
            paired = each.paired_area(area)
            areas, pulls = areas + paired, pulls - paired * each.misfit(production)
            rest.append(each.variance(area).scaled(float(each.tow_weights @ production)))
        return areas, pulls, Variance.of_sum(rest)

    def scale(self, production: Floats, weight: Floats, area: Floats) -> tuple[float, float]:
        """The mean over the spawning area, as a share of the mean by the fit's `weight`.

        Also the SD of its log: the error that the first mean has beyond that of the second.
        """
        measured, positive = self.samples.measured, self.samples.eggs > 0
        weight = weight[measured] / weight.sum()
        mean = float(weight @ production)
        # A measured cell with eggs keeps the mean, as it does in a survey with no gaps.
        area = area.copy()
        area[measured] = weight * area[measured & positive].sum()
        parts = area * self.production(production)
        self.check(parts)
        areas, pulls, rest = self.errors(production, area)
        neighbours = self.samples.neighbours(measured)
        of_all = Variance.of_sum([neighbours.variance(production, areas, pulls), rest])
        more = of_all.student_sd**2 / parts.sum() ** 2
        more -= neighbours.variance(production, weight).student_sd ** 2 / mean**2
        scale = parts.sum() / area[positive].sum() / mean
        return float(scale), log_sd(math.sqrt(max(more, 0)))

    def check(self, parts: Floats) -> None:
        """Say how much was calibrated or borrowed. `parts` are the rows' parts of the biomass."""
        samples, shares = self.samples, parts / parts.sum()
        filled, pumped = (shares > 0) & ~samples.measured, samples.underway
        alone = filled.copy()
        alone[samples.pairs[1]] = False
        if shares[alone].sum() < _LEAST_SHARE:
            return
        found, advice, doubtful = [], [], shares[self.beyond].sum()
        for each in (each for each in self.calibrations if filled[each.rows].any()):
            share, noun = shares[each.rows].sum(), "tow"
            where = "that were measured in full"
            if pumped[each.rows].any():
                noun, where = "underway sample", "in the same water"
            if each.assumed_cv:
                where, doubtful = "a station away, as too few shared their water", doubtful + share
            found.append(
                f"{share:.0%} of the biomass was calibrated from the counts of "
                f"{counted(int(filled[each.rows].sum()), noun)}, against "
                f"{counted(each.pairs_with_eggs, 'tow')} with eggs {where}."
            )
        if (borrowers := self.borrowed & filled).any():
            source = "the nearest tows" if samples.points is not None else "the mean of the tows"
            found.append(
                f"{shares[borrowers].sum():.0%} of the biomass was borrowed from {source}, for "
                f"{counted(int(borrowers.sum()), 'sample')}."
            )
        if (borrowers & (samples.pumped_per_m3 > 0)).any():
            found.append(
                f"Their counts were not used, as fewer than {LEAST_PAIRS} tows with eggs lie "
                "beside an underway sample with eggs."
            )
        if (alone != filled).any():
            found.append(f"{shares[alone].sum():.0%} lies in water that no net sampled.")
        if (pumped & borrowers).any() or any(each.assumed_cv for each in self.calibrations):
            advice.append("Count the pump's eggs, with their volume, and pump at net stations too.")
        elif pumped[filled].any():
            advice.append("Check that the eggs lay at the same depths where only the pump sampled.")
        if (filled & ~pumped).any():
            advice.append("Fill in what the tows lack.")
        warning = AssumptionWarning(
            Message(*found),
            Message(*advice),
            stations=sorted(station_names(samples.table)[filled]),
            grave=bool(doubtful > GRAVE_CHANGE or shares[alone].sum() > _MOST_UNMEASURED),
        )
        warning.check = UNDERWAY if pumped[filled].any() else NO_DENSITY
        warn(warning)


def _surrounded(samples: Samples, by: Flags) -> Flags:
    """Which rows have some of these on all sides."""
    if samples.points is None:
        return np.full(len(by), False)
    tows = samples.points[by]
    near = KDTree(tows).query(samples.points, k=range(1, min(_AROUND, len(tows)) + 1))[1]
    east, north, other_survey = (tows[near] - samples.points[:, None]).transpose(2, 0, 1)
    angle = np.arctan2(north, east)
    angle = np.sort(np.where(other_survey == 0, angle, angle[:, :1]))
    return np.diff(angle, append=angle[:, :1] + 2 * math.pi).max(axis=1) < 0.99 * math.pi


def _richness(samples: Samples, production: Floats, empty: Flags) -> Floats | None:
    """A power of each row's distance from empty water, set by the outer and inner tows."""
    if samples.points is None or not empty.any():
        return None
    km = KDTree(samples.points[empty]).query(samples.points, range(1, _EMPTIES + 1))[0]
    km, donors = km[:, : empty.sum()].mean(axis=1).round(3), samples.measured & (samples.eggs > 0)
    inside, rich = km[donors], production[donors[samples.measured]]
    outer, inner = inside <= np.quantile(inside, 1 / 3), inside >= np.quantile(inside, 2 / 3)
    if not (rich[inner].mean() > rich[outer].mean() > 0 and inside.min() > 0):
        return None
    rise, run = (np.log(each[inner].mean() / each[outer].mean()) for each in (rich, inside))
    return np.minimum(km, inside.max()) ** min(_STEEPER * rise / run, _MOST_POWER)


def _loans(samples: Samples, to: Flags, donors: Flags, richness: Floats | None = None) -> csr_array:
    """The mean of the nearest donors, by inverse squared distance, each scaled by `richness`."""
    rows, tows = np.flatnonzero(to), np.flatnonzero(donors)
    km, near = np.ones((len(rows), len(tows))), np.tile(np.arange(len(tows)), (len(rows), 1))
    if samples.points is not None:
        tree = KDTree(samples.points[tows])
        km, near = tree.query(samples.points[rows], k=range(1, min(_DONORS, len(tows)) + 1))
    weight = 1 / (km**2 + 1e-6)
    weight /= weight.sum(axis=1, keepdims=True)
    if richness is not None:
        weight *= np.minimum(richness[rows, None] / richness[tows[near]], _MOST_GAIN)
    where = np.repeat(rows, near.shape[1]), tows[near].ravel()
    return csr_array((weight.ravel(), where), (len(to), len(to)))[:, samples.measured]
