"""The years of a stock's life and where they start from, in NumPy, for many stocks at once.

Age is the last axis. Numbers are in millions, so numbers times grams are tonnes.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depm_geo._types import Floats

# A catch that needs more than this, 95% of fully selected fish in a year, cannot be supplied.
MAX_F = 3.0
# Our own choices: past the first a stock is fished hard, and the second is taken to be rare.
HIGH_F, RARE_F = 1.0, 2.0
NEWTON_STEPS = 60
NEWTON_TOLERANCE = 1e-11
_LAST_STEP = 1e-6  # the error after a step of Newton's is about the square of that step


@dataclass(frozen=True, eq=False)
class AtAge:
    """The biology of consecutive ages, the last being a plus group.

    `spawning_weight_g` includes maturity, and `mortality_shape` is natural mortality over its
    mean. `selectivity` may have a row for each stock. `timing` is the share of the year that has
    gone by when the egg survey is made.
    """

    ages: np.ndarray
    weight_g: Floats
    maturity: Floats
    selectivity: Floats
    catch_weight_g: Floats
    spawning_weight_g: Floats
    mortality_shape: Floats
    timing: float = 0.0

    def spawning_t(self, numbers: Floats) -> Floats:
        return numbers @ self.spawning_weight_g

    def natural(self, mortality: ArrayLike, extra: ArrayLike) -> Floats:
        """Natural mortality at age. The extra mortality of an event falls on mature fish."""
        usual = np.multiply.outer(self.mortality_shape, mortality).T
        return usual + np.multiply.outer(self.maturity, extra).T

    def per_recruit(self, mortality: ArrayLike, recruit_age: int) -> Floats:
        """Numbers at age for each recruit, in a stock that has settled with no fishing."""
        present = self.ages >= recruit_age
        z = self.natural(mortality, 0.0)
        numbers = np.exp(-(np.cumsum(z * present, axis=-1) - z * present)) * present
        numbers[..., -1] /= -np.expm1(-z[..., -1])
        return numbers


@dataclass(frozen=True, eq=False)
class Fished:
    """A year's fishing. Where `short`, the catch taken is less than the catch asked for.

    `spawning_t` is that of the fish still alive in the egg survey's month.
    """

    f: Floats
    caught: Floats
    catch_t: Floats
    short: np.ndarray
    survivors: Floats
    spawning_t: Floats


@dataclass(eq=False)
class Population:
    """Stocks going through the years: `recruit`, then `fish`, and round again.

    `recruits` is the geometric mean recruitment of an unfished stock, and `unfished_t` its mean
    spawning biomass. `parents_t` holds the spawning biomass of the last `recruit_age` years,
    oldest first, as their young have yet to recruit. Both are at the start of the year, and a
    `steepness` of 1 needs neither.
    """

    at_age: AtAge
    recruit_age: int
    numbers: Floats
    recruits: Floats | float
    mortality: Floats | float
    steepness: float
    unfished_t: Floats | float
    parents_t: list[Floats]

    def recruit(self, deviation: ArrayLike) -> None:
        """Add this year's recruits, whose log deviates by so much."""
        recruits = self.recruits * np.exp(deviation)
        if self.steepness < 1:
            parents = (
                self.parents_t[-self.recruit_age]
                if self.recruit_age
                else self.at_age.spawning_t(self.numbers)
            )
            recruits = recruits * beverton_holt(parents / self.unfished_t, self.steepness)
        self.numbers[..., self.recruit_age - self.at_age.ages[0]] = recruits
        self.parents_t.append(self.at_age.spawning_t(self.numbers))

    def fish(self, catch_t: ArrayLike, extra_mortality: ArrayLike) -> Fished:
        """Take the catch, and move on to the start of the next year."""
        natural = self.at_age.natural(self.mortality, extra_mortality)
        fished = fish_one_year(self.numbers, natural, catch_t, self.at_age)
        self.numbers = fished.survivors
        return fished


@dataclass(frozen=True, eq=False)
class Launch:
    """A stock's state and parameters after its last year, as the mean and covariance of logs.

    They are of mean recruitment, its SD, natural mortality, the surveys' scale, the survivors at
    each age above the age at recruitment, `parents` past spawning biomasses, and then the
    selectivity at the ages where it is `estimated`. `at_age` is the last year's biology. `first`
    is the first year's, which sets the unfished stock.
    """

    mean: Floats
    covariance: Floats
    at_age: AtAge
    first: AtAge
    recruit_age: int
    steepness: float
    parents: int
    estimated: np.ndarray

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Population, Floats, Floats]:
        """Possible stocks, with the SD of each one's recruitment and the scale of its surveys."""
        # A symmetric root does not depend on how a machine signs its eigenvectors.
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        root *= np.diag(self.covariance) > 0  # what was held gets no noise from rounding
        start = np.exp(self.mean + rng.standard_normal((draws, len(root))) @ root)
        at_age, older = self.at_age, self.at_age.ages > self.recruit_age
        ends = np.cumsum([4, older.sum(), self.parents])
        parameters, survivors, parents, selected = np.split(start, ends, axis=1)
        recruits, spread, mortality, scale = parameters.T
        # With each age's values side by side in memory, sums over age are several times faster.
        numbers = np.zeros((draws, len(older)), order="F")
        numbers[:, older] = survivors
        selectivity = np.asfortranarray(np.tile(at_age.selectivity, (draws, 1)))
        selectivity[:, self.estimated] = selected
        population = Population(
            replace(at_age, selectivity=selectivity),
            self.recruit_age,
            numbers,
            recruits,
            mortality,
            self.steepness,
            unfished_spawning_t(self.first, self.recruit_age, recruits, spread, mortality),
            list(parents.T),
        )
        return population, spread, scale


def beverton_holt(share: Any, steepness: Any) -> Any:
    """Recruitment over its unfished level, at a share of the unfished spawning biomass."""
    return 4 * steepness * share / (1 - steepness + (5 * steepness - 1) * share)


def unfished_spawning_t(
    at_age: AtAge,
    recruit_age: int,
    recruits: Floats | float,
    spread: Floats | float,
    mortality: Floats | float,
) -> Floats:
    """The mean with no fishing. Mean recruitment is above the geometric mean, `recruits`."""
    per_recruit = at_age.spawning_t(at_age.per_recruit(mortality, recruit_age))
    return recruits * np.exp(spread**2 / 2) * per_recruit


def fish_one_year(numbers: Floats, natural: Floats, catch_t: ArrayLike, at_age: AtAge) -> Fished:
    """Find the F at which Baranov's equation gives the catch, and age the survivors."""
    selectivity, wanted = at_age.selectivity, np.asarray(catch_t, dtype=float)
    exposed = numbers * at_age.catch_weight_g * selectivity
    f, fishing, z = np.zeros(numbers.shape[:-1]), np.zeros(()), natural
    alive = np.exp(-z)
    mean = (1 - alive) / z
    for _ in range(NEWTON_STEPS):
        # Catch is concave in F, so Newton's steps climb to the root without passing it.
        per_f = np.einsum("...a,...a->...", exposed, mean)
        slope = per_f + np.einsum("...a,...a->...", exposed, fishing * (alive - mean) / z)
        f, previous = np.minimum(f + (wanted - f * per_f) / np.maximum(slope, 1e-200), MAX_F), f
        fishing = f[..., None] * selectivity
        z = natural + fishing
        alive = np.exp(-z)
        mean = (1 - alive) / z
        if np.abs(f - previous).max() < _LAST_STEP:
            break
    caught, left = numbers * fishing * mean, numbers * alive
    survivors = np.zeros_like(left)
    survivors[..., 1:] = left[..., :-1]
    survivors[..., -1] += left[..., -1]
    spawning = at_age.spawning_t(numbers * alive**at_age.timing if at_age.timing else numbers)
    return Fished(f, caught, caught @ at_age.catch_weight_g, f >= MAX_F, survivors, spawning)


def log_sd(cv: ArrayLike) -> Floats:
    """The standard deviation of the log of a lognormal variable."""
    return np.sqrt(np.log1p(np.square(cv)))
