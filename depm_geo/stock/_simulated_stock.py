"""Simulated stocks with a known truth, for trying and testing the model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from depm_geo._arguments import check_count, check_number
from depm_geo._html import Summary
from depm_geo._survey import SIMULATED_LABEL, name_some
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95
from depm_geo.stock._biology import as_at_age, biology_at_age, double_normal
from depm_geo.stock._dynamics import AtAge, Fished, Launch, Population, log_sd, unfished_spawning_t
from depm_geo.stock._fleets import as_timing
from depm_geo.stock._inputs import ByYear, as_catches, as_surveys, check_steepness, extra_by_year
from depm_geo.stock._result import described

# Years and parameters from Grammer et al. (2024), tables 5-1 and 5-2.
_EVENTS = MappingProxyType({1995: 2.20, 1998: 2.83})
_NO_SURVEY = (1992, 1993, 1994, 2008, 2010, 2012, 2015, 2021)
_NO_AGES = (1992, 1993, 1994, 2007, 2023)
# Made up, as the report prints neither: a fishery that grows much as the real one did, and a dome.
_CATCH_T = {1992: 1000, 1998: 6000, 1999: 3000, 2001: 8000, 2005: 35_000, 2023: 45_000}
_DOME = {"peak": 3.0, "top": -3.0, "ascending": 0.3, "descending": 1.0, "first": -9.0, "last": -1.0}


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedStock(Summary):
    """A simulated stock, from `simulate_stock`.

    Attributes
    ----------
    series, catch_t, ages, biology
        The inputs to `fit_stock`.
    truth
        The true states, under the names that `StockFit.by_year` uses.
    """

    series: xr.Dataset
    catch_t: pd.Series
    ages: pd.DataFrame
    biology: pd.DataFrame
    truth: xr.Dataset
    _launch: Launch | None = field(default=None, kw_only=True)

    def _title(self) -> str:
        return f"Simulated stock, {self.catch_t.index[0]} to {self.catch_t.index[-1]}"

    def _header(self) -> Sequence[str]:
        return ()

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            ("Surveys", self.series.sizes["year"]),
            ("Years with ages", len(self.ages)),
            ("Last catch", f"{self.catch_t.iloc[-1]:,.0f} t"),
            ("Last true spawning biomass", f"{self.truth['spawning_biomass_t'][-1].item():,.0f} t"),
        ]

    def _notes(self) -> Sequence[str]:
        return [SIMULATED_LABEL]


def simulate_stock(
    *,
    catch_t: ByYear | None = None,
    biology: pd.DataFrame | None = None,
    mean_recruits_millions: float = 11_300,
    recruitment_sd: float = 0.34,
    natural_mortality: float = 0.65,
    extra_mortality: Mapping[int, float] = _EVENTS,
    survey_cv: float = 0.08,
    no_survey: Iterable[int] = _NO_SURVEY,
    age_samples: int = 60,
    no_ages: Iterable[int] = _NO_AGES,
    steepness: float = 1.0,
    month: float = 1,
    follow: xr.Dataset | None = None,
    seed: int = 0,
) -> SimulatedStock:
    """Simulate a stock, its surveys and the ages in its catch. It needs no JAX.

    The defaults have the years, parameters and two mass mortalities of Grammer et al. (2024).
    The catches, the selectivity and the number of samples are made up.

    Parameters
    ----------
    catch_t, biology
        As for `fit_stock`. Fish recruit at age 1.
    mean_recruits_millions, recruitment_sd
        The geometric mean of recruitment, and the standard deviation of its log.
    natural_mortality, extra_mortality
        Per year. The second is added for mature fish, in the years that it names.
    survey_cv, no_survey
        The CV of each survey, and the years with none.
    age_samples, no_ages
        The multinomial sample size of a year's ages, and the years with none.
    steepness
        As for `fit_stock`. Under 1, `mean_recruits_millions` is that of the unfished stock.
    month
        When the survey is made, which is also the time of the true spawning biomass. Give
        `fit_stock` the same.
    follow
        A survey series. Recruitment is bent so that the stock follows it, which gives simulated
        ages to go with real surveys.
    seed
        The same seed gives the same stock.

    Returns
    -------
    SimulatedStock
        The inputs to `fit_stock`, and the truth. `closed_loop` takes it as it is.

    Examples
    --------
    >>> simulate_stock(seed=1).series.sizes["year"]
    24
    """
    rng = np.random.default_rng(check_count("seed", seed))
    catches = _made_up_catches(rng) if catch_t is None else as_catches(catch_t)
    if biology is None:
        biology = biology_at_age(selectivity=double_normal(**_DOME))  # type: ignore[arg-type]
        biology = biology.assign(simulated=True)
    at_age, years = replace(as_at_age(biology), timing=as_timing(month)), catches.index
    if not at_age.ages[0] <= 1 < at_age.ages[-1]:
        raise DepmError("Simulated fish recruit at age 1, so the biology needs ages 1 and 2.")
    spread = check_number("recruitment_sd", recruitment_sd, above=0, most=5)
    survey_sd = log_sd(check_number("survey_cv", survey_cv, above=0, most=5))
    check_count("age_samples", age_samples, least=1, most=10**9)
    world = _World(
        at_age,
        catches.to_numpy(),
        check_number("mean_recruits_millions", mean_recruits_millions, above=0, most=1e12),
        check_number("natural_mortality", natural_mortality, above=0, most=5),
        extra_by_year(extra_mortality, years.to_numpy()),
        spread,
        check_steepness(steepness),
    )
    deviations = rng.normal(0, spread, len(years))
    if follow is not None:
        deviations = _bend(world, deviations, as_surveys(follow).reindex(years))
    numbers, fished = world.run(deviations)
    if short := [year for year, one in zip(years, fished, strict=True) if one.short]:
        raise DepmError(
            f"The simulated stock cannot supply the catch in {name_some(short)}. Lower catch_t, "
            "raise mean_recruits_millions, or try another seed."
        )

    spawning, total = np.array([one.spawning_t for one in fished]), numbers @ at_age.weight_g
    truth = {
        "spawning_biomass_t": spawning,
        "total_biomass_t": total,
        "depletion": total / total[0],
        "recruits_millions": numbers[:, 1 - at_age.ages[0]],
        "fishing_mortality": np.array([one.f for one in fished]),
        "harvest_fraction": catches.to_numpy() / spawning,
    }
    seen = spawning * rng.lognormal(-(survey_sd**2) / 2, survey_sd, len(years))
    surveys = {
        "biomass_t": seen,
        "biomass_se_t": seen * survey_cv,
        "biomass_low_t": seen * np.exp(-Z_95 * survey_sd),
        "biomass_high_t": seen * np.exp(Z_95 * survey_sd),
    }

    def by_year(variables: Mapping[str, object]) -> xr.Dataset:
        return xr.Dataset(variables, coords={"year": years.to_numpy()}, attrs={"simulated": 1})

    series = by_year({name: ("year", values, {"units": "t"}) for name, values in surveys.items()})
    aged = ~years.isin(list(no_ages)) & (catches.to_numpy() > 0)
    caught = np.array([one.caught for one in fished])[aged]
    counts = rng.multinomial(age_samples, caught / caught.sum(axis=1, keepdims=True))
    ages = pd.DataFrame(counts / age_samples, index=years[aged], columns=at_age.ages.tolist())
    catches.attrs["simulated"] = True
    return SimulatedStock(
        series.isel(year=~years.isin(list(no_survey))),
        catches,
        ages.loc[:, 1:].assign(samples=age_samples, simulated=True),
        biology.copy(),
        by_year({name: ("year", values, described(name)) for name, values in truth.items()}),
        _launch=world.launch(fished[-1].survivors, float(at_age.spawning_t(numbers[-1]))),
    )


@dataclass(frozen=True, eq=False)
class _World:
    at_age: AtAge
    catch_t: Floats
    recruits: float
    mortality: float
    extra: Floats
    spread: float
    steepness: float

    def run(self, deviations: Floats) -> tuple[Floats, list[Fished]]:
        """Numbers at the start of each year. Years are the first axis of `deviations`."""
        at_age, mortality = self.at_age, self.mortality
        first = self.recruits * np.exp(deviations[0])[..., None] * at_age.per_recruit(mortality, 1)
        virgin = unfished_spawning_t(at_age, 1, self.recruits, self.spread, mortality)
        stock = Population(
            at_age, 1, first, self.recruits, mortality, self.steepness, virgin, [virgin]
        )
        numbers, fished = [], []
        for deviation, catch, extra in zip(deviations, self.catch_t, self.extra, strict=True):
            stock.recruit(deviation)
            numbers.append(stock.numbers.copy())
            fished.append(stock.fish(catch, extra))
        return np.array(numbers), fished

    def launch(self, survivors: Floats, spawning_t: float) -> Launch:
        """The state after the last year, which is known without error."""
        at_age, older = self.at_age, survivors[self.at_age.ages > 1]
        mean = np.log(np.r_[self.recruits, self.spread, self.mortality, 1, older, spawning_t])
        exact, none = np.zeros((len(mean), len(mean))), np.zeros(len(at_age.ages), dtype=bool)
        return Launch(mean, exact, at_age, at_age, 1, self.steepness, 1, none)


def _made_up_catches(rng: np.random.Generator) -> pd.Series:
    years = pd.Index(np.arange(min(_CATCH_T), max(_CATCH_T) + 1), name="year")
    trend = np.interp(years, list(_CATCH_T), list(_CATCH_T.values()))
    return pd.Series(np.round(trend * rng.lognormal(0, 0.08, len(years))), years, name="catch_t")


def _bend(world: _World, drawn: Floats, surveys: pd.DataFrame) -> Floats:
    """The deviations nearest those drawn that also fit the surveys, each within its error."""
    surveyed = surveys["biomass_t"].notna().to_numpy()
    if not surveyed.any():
        raise DepmError("The series to follow has no survey in the years of catch_t.")
    biomass, cv = surveys.loc[surveyed, ["biomass_t", "cv"]].to_numpy().T[:, :, None]
    spread = world.spread

    def misses(trials: Floats) -> Floats:
        spawning = np.array([one.spawning_t for one in world.run(trials)[1]])[surveyed]
        return np.vstack([np.log(spawning / biomass) / log_sd(cv), (trials.T - drawn).T / spread])

    def slopes(trial: Floats) -> Floats:
        nudged = misses(trial[:, None] + 1e-6 * np.eye(len(trial), len(trial) + 1))
        return (nudged[:, :-1] - nudged[:, -1:]) / 1e-6

    return least_squares(lambda trial: misses(trial[:, None])[:, 0], drawn, slopes, xtol=1e-4).x
