"""Made-up stocks of several life histories, simulated without our dynamics."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

import depm_geo as dg

BEFORE, AFTER = 10, 3  # the years that a fit is not shown
ALL_YEARS = BEFORE + 24
SURVEY_CV, AGED_FISH = 0.25, 60


class Life(NamedTuple):
    """Values by age start at age 1, and the last holds for all older fish."""

    mortality: float
    recruits: float
    spread: float
    weight_g: tuple[float, ...]
    maturity: tuple[float, ...]
    selectivity: tuple[float, ...]
    aged: bool = True


ANCHOVY = Life(0.7, 3000, 0.8, (15, 27, 35), (1,), (1,), aged=False)
SPRAT = Life(1.0, 9000, 0.9, (6, 10, 13, 15), (0.4, 0.9, 1), (0.3, 0.8, 1))
HERRING = Life(0.25, 800, 0.6, (40, 100, 150, 190, 220), (0, 0.6, 1), (0.1, 0.6, 1), aged=False)
SARDINE = Life(0.65, 5500, 0.4, (22, 38, 52, 62, 69, 73), (0.1, 0.6, 1), (0.2, 0.7, 1))


@dataclass(frozen=True)
class History:
    """A stock's true `biomass_t`, `f` and `catch_t` by year, and the fish caught at each age."""

    life: Life
    biology: pd.DataFrame
    month: float
    initial_catch_t: float
    table: pd.DataFrame
    caught: np.ndarray

    def inputs(self, rng: np.random.Generator) -> dict:
        """The arguments of `fit_stock`. The seventh year has no survey."""
        past, caught = self.table.iloc[:-AFTER], self.caught[:-AFTER]
        seen = (past["biomass_t"] * _error(rng, SURVEY_CV, len(past))).drop(past.index[6])
        ages = None
        if self.life.aged:
            counts = rng.multinomial(AGED_FISH, caught / caught.sum(axis=1, keepdims=True))
            ages = pd.DataFrame(counts, past.index, self.biology.index).assign(samples=AGED_FISH)
        series = pd.DataFrame({"biomass_t": seen, "biomass_se_t": SURVEY_CV * seen})
        return {
            "series": series.to_xarray().assign_attrs(simulated=1),
            "catch_t": past["catch_t"],
            "ages": ages,
            "biology": self.biology,
            "natural_mortality": self.life.mortality,
            "initial_catch_t": self.initial_catch_t,
            "month": self.month,
        }

    def series(self, rng: np.random.Generator, p0: str, exponent: float) -> xr.Dataset:
        """From surveys of area and P0, with one set of adults whose error every year shares."""
        biomass = self.table["biomass_t"].iloc[:-AFTER]
        years, fraction = len(biomass), dg.Estimate(0.11, 0.011)
        adults = dg.AdultParameters(
            sex_ratio=dg.Estimate(0.5, 0.0),
            spawning_fraction=fraction,
            relative_fecundity=dg.Estimate(300, 0.0),
        )
        eggs_per_g = 0.5 * 300 * fraction.value * _error(rng, fraction.cv, 1)
        area = 55_000 * (biomass / 250_000) ** exponent * _error(rng, 0.2, years)
        own = biomass * eggs_per_g / area * _error(rng, 0.2, years)
        seen = area * _error(rng, 0.05, years)
        table = pd.DataFrame({"spawning_area_km2": seen, "p0": own, "p0_se": 0.2 * own})
        pooled = pd.DataFrame({"p0": own.mean(), "p0_se": own.sem()}, ["all"])
        table = pd.concat([pooled, table]).rename_axis("year").reset_index()
        return dg.time_series(table.assign(simulated=True), p0=p0, adults=adults)


def live(
    rng: np.random.Generator,
    life: Life,
    f: np.ndarray,
    *,
    quota_t: float = np.inf,
    month: float = 1,
    ages: range = range(1, 7),
) -> History:
    """Fish a stock at each year's `f`, or less where that would take more than the quota.

    In the years after those, the quota is half of the last catch.
    """
    columns = {name: getattr(life, name) for name in ("weight_g", "maturity", "selectivity")}
    biology = pd.DataFrame({name: pd.Series(x, dtype=float) for name, x in columns.items()})
    biology = biology.set_axis(biology.index + 1).reindex(pd.Index(ages, name="age"))
    biology = biology.ffill().fillna(0)
    weight, maturity, selectivity = biology.loc[1:].to_numpy().T
    numbers = life.recruits * np.exp(-(life.mortality + f[0]) * np.arange(len(weight)))
    rows, caught = [], []

    def taken(f: float) -> np.ndarray:
        z = life.mortality + f * selectivity
        return numbers * f * selectivity / z * (1 - np.exp(-z))

    for year, most in enumerate([*f, *[3.0] * AFTER]):
        if year == len(f):
            quota_t = rows[-1]["catch_t"] / 2
        numbers[0] = life.recruits * rng.lognormal(0, life.spread)
        over = taken(most) @ weight > quota_t
        now = brentq(lambda f, t: taken(f) @ weight - t, 0, most, quota_t) if over else most
        alive = np.exp(-life.mortality - now * selectivity)
        spawning = numbers * alive ** ((month - 1) / 12) @ (weight * maturity)
        rows.append({"biomass_t": spawning, "f": now, "catch_t": taken(now) @ weight})
        caught.append(taken(now))
        left = numbers * alive
        numbers = np.r_[0, left[:-2], left[-2:].sum()]
    table = pd.DataFrame(rows, pd.Index(2001 - BEFORE + np.arange(len(rows)), name="year"))
    earlier = table["catch_t"].iloc[BEFORE - 3 : BEFORE].mean()
    return History(life, biology, month, earlier, table.iloc[BEFORE:], np.array(caught[BEFORE:]))


def _error(rng: np.random.Generator, cv: float, size: int) -> np.ndarray:
    sd = np.sqrt(np.log1p(cv**2))
    return rng.lognormal(-(sd**2) / 2, sd, size)
