"""One block of a closed loop's runs: a true stock, a survey, an estimate, a catch, and again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from depm_geo._parallel import Arrays
from depm_geo._types import Floats
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._harvest import Tier
from depm_geo.biomass._pooling import SPREADS, follow_level
from depm_geo.stock._dynamics import Launch, Population

Estimator = Literal["area", "annual", "partial", "filtered", "perfect"]

BLOCK = 1000  # runs that share a stream of random numbers; only the first block keeps its paths
PATHS = ("spawning_biomass_t", "estimate_t", "catch_t")


@dataclass(frozen=True, eq=False)
class Luck:
    """The chance events that every strategy meets, by year and run.

    The last three are logs, and begin with the past surveys: the true area about its curve, and
    the errors of the measured area and P0.
    """

    stocks: Population
    scale: Floats
    recruitment: Floats
    extra_mortality: Floats
    scatter: Floats
    area_error: Floats
    p0_error: Floats


@dataclass(frozen=True, eq=False)
class Loop:
    """A whole study, which a worker can be sent.

    `past_t` is the biomass at each past survey, and `past_years` its year less the first to come.
    """

    launch: Launch
    past_t: Floats
    past_years: list[int]
    last_t: float
    strategies: list[tuple[Estimator, int]]
    rules: HarvestRules
    tier: Tier
    area_exponent: float
    scatter_sd: float
    area_sd: float
    p0_sd: float
    p0_bias: float
    extra_mortality: Floats
    die_off_chance: float
    die_off_mortality: float
    recruitment_change: float
    seed: int

    def __call__(self, block: int, runs: int) -> Arrays:
        """Arrays by run and strategy."""
        luck, results = self.luck(block, runs), []
        points = np.array(list(self.rules.reference_points_t.values()))[:, None, None]
        for strategy in self.strategies:
            biomass, estimate, catch, short = map(
                np.array, zip(*self._years(luck, *strategy), strict=True)
            )
            below = (biomass < points).mean(axis=1).T
            changes, total = np.abs(np.diff(catch, axis=0)).sum(axis=0), catch.sum(axis=0)
            measures = {
                "mean_catch_t": catch.mean(axis=0),
                "catch_variation": changes / np.where(total > 0, total, 1),
                "mean_biomass_t": biomass.mean(axis=0),
                "chance_closed": (catch == 0).mean(axis=0),
                "chance_short": short.mean(axis=0),
                "chance_below": below,
                "chance_ever_below": 1.0 * (below > 0),
            }
            paths = (path.T[: 0 if block else runs] for path in (biomass, estimate, catch))
            results.append(measures | dict(zip(PATHS, paths, strict=True)))
        return {name: np.stack([one[name] for one in results], axis=1) for name in results[0]}

    def luck(self, block: int, runs: int) -> Luck:
        """The first block draws its stocks, recruits and survey errors just as `project` does."""
        rng = np.random.default_rng([self.seed, block] if block else self.seed)
        stocks, spread, scale = self.launch.draw(rng, runs)
        years, past = len(self.extra_mortality), len(self.past_t)
        recruitment, p0 = rng.standard_normal((years, 2, runs)).swapaxes(0, 1)
        p0 = np.vstack([rng.standard_normal((past, runs)), p0])
        scatter, area = rng.standard_normal((2, past + years, runs))
        struck = rng.random((years, runs)) < self.die_off_chance
        return Luck(
            stocks,
            scale,
            spread * recruitment + np.log1p(self.recruitment_change),
            self.extra_mortality[:, None] + self.die_off_mortality * struck,
            self.scatter_sd * scatter,
            self.area_sd * area - self.area_sd**2 / 2,
            self.p0_sd * p0 - self.p0_sd**2 / 2 + np.log1p(self.p0_bias),
        )

    def _years(self, luck: Luck, estimator: Estimator, every: int) -> Iterator[tuple[Floats, ...]]:
        """Each year's biomass, the estimate that set its catch, the catch, and any shortfall."""
        stocks, past = luck.stocks, len(self.past_t)
        stocks = replace(stocks, numbers=np.copy(stocks.numbers), parents_t=list(stocks.parents_t))
        _, history = self._survey(luck, self.past_t[:, None], slice(past))
        pooled, pool = np.log(np.exp(history).mean(axis=0)), Pool.of(history)
        measured = dict(zip(self.past_years, history, strict=True))
        estimate = np.full(len(luck.scale), self.last_t)
        for year, extra in enumerate(luck.extra_mortality):
            stocks.recruit(luck.recruitment[year])
            fished = stocks.fish(self.rules.catch_t(estimate, tier=self.tier), extra)
            biomass = fished.spawning_t
            yield biomass, estimate, fished.catch_t, fished.short
            if (year + 1) % every:
                continue
            area, p0 = self._survey(luck, biomass, past + year)
            if estimator == "area":
                p0 = pooled
            elif estimator == "partial":
                p0 = pool.add(p0, self.p0_sd**2)
            elif estimator == "filtered":
                measured[year] = p0
                p0 = _latest_level(measured, self.p0_sd**2)
            estimate = biomass if estimator == "perfect" else luck.scale * np.exp(area + p0)

    def _survey(self, luck: Luck, biomass_t: Floats, rows: int | slice) -> tuple[Floats, Floats]:
        """The logs of the measured area and P0, in units whose product is tonnes."""
        biomass = np.log(biomass_t)
        area = self.area_exponent * biomass + luck.scatter[rows]
        return area + luck.area_error[rows], biomass - area + luck.p0_error[rows]


def _latest_level(by_year: dict[int, Floats], variance: float) -> Floats:
    """`follow_level` for the last of these years, across those that had no survey."""
    none = np.full_like(by_year[max(by_year)], np.nan)
    every_year = [by_year.get(year, none) for year in range(min(by_year), max(by_year) + 1)]
    return follow_level(np.transpose(every_year), variance)[0][:, -1]


@dataclass(eq=False)
class Pool:
    """`partial_pool` for the latest of a growing series of values with one variance.

    Their count, mean and sum of squares are then all that it needs of the earlier years.
    """

    count: int
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> "Pool":
        return cls(len(values), values.mean(axis=0), len(values) * values.var(axis=0))

    def add(self, value: Floats, variance: float) -> Floats:
        """Take in a year's value, and give it drawn towards the mean of all so far."""
        self.count += 1
        gap = value - self.mean
        self.mean = self.mean + gap / self.count
        self.squares = self.squares + gap * (value - self.mean)
        weight = 1 / (variance + SPREADS**2)
        chance = np.multiply.outer(-weight / 2, self.squares)
        chance += ((self.count - 1) / 2 * np.log(weight))[:, None]
        chance -= chance.max(axis=0)
        # Far smaller chances add nothing, and exp is slow where it underflows.
        np.exp(np.maximum(chance, -100, out=chance), out=chance)
        own = np.einsum("s,sr->r", weight * SPREADS**2, chance) / chance.sum(axis=0)
        return self.mean + own * (value - self.mean)
