"""The estimating equations of the exposure model. docs/reference/exposure.md derives them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from depm_geo._neighbours import Neighbours, Variance
from depm_geo._types import Flags, Floats, Indices
from depm_geo.eggs._spawning_nights import View
from depm_geo.errors import FitError
from depm_geo.estimate import Estimate

# For z, no tow counts for more than this many times the mean of the tows with eggs.
GIANT = 10.0
# A tow's eggs are never divided by less than this share of its exposure round the clock.
LEAST_EXPOSURE = 0.8

_STEP = 1e-3
_FURTHEST_Z = 16.0


@dataclass(frozen=True, eq=False)
class Exposures:
    """The tows that were measured, empty ones too. Arrays are tows, or tows × stages in use."""

    density: Floats
    weight: Floats
    view: View
    even: View  # as if spawning went on round the clock
    timed: Flags
    group: Indices  # of like temperature; tows with no time are a group of their own
    neighbours: Neighbours

    def divisors(self, exposure: Floats, z: float) -> Floats:
        """What each tow's eggs are divided by: its exposure, unless it was nearly blind."""
        return np.maximum(exposure, LEAST_EXPOSURE * self.even.exposure(z).sum(axis=1))

    def production(self, z: float) -> tuple[Floats, Floats]:
        """Each tow's eggs/m²/day, and its pull on the log of the allowance for blind tows."""
        exposure = self.view.exposure(z).sum(axis=1)
        divisor = self.divisors(exposure, z)
        seen = self.weight * exposure / divisor
        area, area_seen = (np.bincount(self.group, v)[self.group] for v in (self.weight, seen))
        production = self.density.sum(axis=1) / divisor * area / area_seen
        return production, self.weight / area - seen / area_seen

    def scores(self, z: float) -> tuple[Floats, float]:
        """Each tow's term in the quasi-Poisson equation for z, which rises with z.

        Also the variance of the term of one tow whose eggs were all of a random age.
        """
        exposure = self.view.exposure(z)
        size = self.weight * self.density.sum(axis=1) / self.divisors(exposure.sum(axis=1), z)
        weight = self.weight[:, None]
        eggs, exposure = weight * self.density * _tamed(size)[:, None], weight * exposure
        # With no time, a tow's eggs can be compared only with each other.
        level = np.where(self.timed, self.group, self.group.max() + 1 + np.arange(len(size)))

        def pooled(values: Floats) -> Floats:
            return np.bincount(level, values.sum(axis=1)).astype(float)[level, None]

        exposure /= pooled(exposure)
        age = self.view.age - pooled(exposure * self.view.age)
        scores = ((eggs - pooled(eggs) * exposure) * age).sum(axis=1)
        squares = eggs.sum(axis=1) ** 2 @ pooled(exposure * age**2)[:, 0]
        return scores, float(squares) / np.count_nonzero(size)


@dataclass(frozen=True, eq=False)
class Mortality:
    """z, with its error split into each tow's pull on it and a variance that no tow explains."""

    value: float
    pull: Floats
    other_variance: float
    from_tows: Estimate | None = None
    share_from_prior: float = 0.0

    @property
    def se(self) -> float:
        return math.sqrt(self.pull @ self.pull + self.other_variance)


def fit_mortality(tows: Exposures, prior: Estimate) -> Mortality:
    """Solve the equation for z, with the prior as one more observation of it."""
    z, precision = prior.value, prior.se**-2.0
    scores, slope, variance = _evidence(tows, z)
    if not slope > 0:
        if precision < 1e-2:
            raise FitError(
                "The eggs are all of one age, so they say nothing of z, and nor does its prior. "
                "Give z, or a narrower prior."
            )
        return Mortality(z, np.zeros(len(scores)), prior.se**2, None, 1.0)
    for _ in range(2):  # The scatter is first judged about the prior, and then about the fit.
        z = _root(tows, prior.value, precision * variance / slope, z, scores.sum(), slope)
        scores, again, variance = _evidence(tows, z)
        slope = again if again > 0 else slope
    se = math.sqrt(variance) / slope
    share = precision / (precision + se**-2)
    pull = -(1 - share) / slope * scores
    alone = z + (z - prior.value) * precision * se**2
    posterior = 1 / (precision + se**-2)
    return Mortality(z, pull, max(posterior - pull @ pull, 0), Estimate(alone, se), share)


def _evidence(tows: Exposures, z: float) -> tuple[Floats, float, float]:
    """The tows' scores, the slope of their sum in z, and its variance."""
    scores, one_tow = tows.scores(z)
    slope = (tows.scores(z + _STEP)[0].sum() - scores.sum()) / _STEP
    if one_tow < 1e-12 * (tows.weight @ tows.density.sum(axis=1)) ** 2 / len(scores):
        slope = 0.0
    # Two imagined tows keep a few that agree by chance from passing for certainty.
    return scores, float(slope), float(scores @ scores) + 2 * one_tow


def _root(
    tows: Exposures, centre: float, stiffness: float, z: float, score: float, slope: float
) -> float:
    known = {z: score}

    def equation(rate: float) -> float:
        if rate not in known:
            known[rate] = tows.scores(rate)[0].sum()
        return known[rate] + stiffness * (rate - centre)

    here = equation(z)
    step = -math.copysign(min(1.3 * abs(here) / (slope + stiffness) + 1e-6, 1.0), here)
    while equation(z + step) * here > 0:
        step *= 2
        if abs(step) > _FURTHEST_Z:
            raise FitError(
                "The exposure model finds no z: nearly all the eggs are of the youngest or the "
                "oldest age. Give z, or a narrower prior."
            )
    return float(brentq(equation, z, z + step, xtol=1e-7))


def _tamed(size: Floats) -> Floats:
    """The factors that bring giants down to `GIANT` times the mean, taken after doing so."""
    ranked = np.sort(size[size > 0])
    n = len(ranked)
    giants = np.arange(math.ceil(n / GIANT))
    limits = GIANT * np.cumsum(ranked)[::-1][giants] / (n - GIANT * giants)
    limit = limits[np.argmax(limits >= ranked[::-1][giants])]
    return limit / np.maximum(size, limit)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fitted production of each measured tow, and what its totals' errors are made from."""

    tows: Exposures
    z: Mortality
    production: Floats
    blind_pull: Floats
    by_z: Floats  # the slope of each tow's production in z

    @classmethod
    def of(cls, tows: Exposures, z: Mortality) -> "Solution":
        production, pull = tows.production(z.value)
        above, below = (tows.production(z.value + step)[0] for step in (_STEP, -_STEP))
        return cls(tows, z, production, pull, (above - below) / (2 * _STEP))

    def slope_in_z(self, area: Floats) -> float:
        """How fast the log of Σ area · production rises with z."""
        return self._on_log_scale(area)[2]

    def log_se(self, area: Floats) -> float:
        """The standard error of the log of that total, widened to give Student's interval."""
        share, blind, slope = self._on_log_scale(area)
        tows = self.tows.neighbours.variance(self.production, share, blind + slope * self.z.pull)
        of_log = Variance(math.log1p(tows.value), tows.freedom)
        variance = Variance.of_sum([of_log, Variance(slope**2 * self.z.other_variance)])
        return variance.student_sd if variance.value > 1e-20 else 0.0

    def _on_log_scale(self, area: Floats) -> tuple[Floats, Floats, float]:
        """The areas over the total, the pulls through blind tows, and the slope in z."""
        share, group = area / (area @ self.production), self.tows.group
        blind = np.bincount(group, share * self.production)[group] * self.blind_pull
        return share, blind, float(share @ self.by_z)
