"""Closed-loop tests of a harvest rule, under several ways of estimating the biomass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._findings import Check
from depm_geo._html import Summary
from depm_geo._parallel import Arrays, Progress, run_blocks
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._harvest import Tier, as_rules
from depm_geo.errors import DepmError
from depm_geo.stock._dynamics import log_sd
from depm_geo.stock._inputs import as_surveys, extra_by_year
from depm_geo.stock._loop_runs import BLOCK, PATHS, Estimator, Loop
from depm_geo.stock._result import StockFit, finding_notes, part, under_rules
from depm_geo.stock._simulated_stock import SimulatedStock
from depm_geo.stock._tables import listed

ESTIMATORS = {
    "area": "Area alone",
    "annual": "Each year's P0",
    "partial": "Partial pooling",
    "filtered": "Filtered",
    "perfect": "Perfect information",
}
_MOST_RUNS = 200_000
_MEANINGS = {
    "mean_catch_t": "Mean yearly catch",
    "catch_variation": "Mean change in catch from one year to the next, over the mean catch",
    "mean_biomass_t": "Mean spawning biomass",
    "chance_closed": "Share of years with no catch",
    "chance_short": "Share of years in which the stock could not supply the catch",
    "chance_below": "Share of years under the reference point",
    "chance_ever_below": "Chance of at least one year under the reference point",
    "spawning_biomass_t": "True spawning biomass",
    "estimate_t": "The estimate that set the year's catch",
    "catch_t": "Catch",
}


@dataclass(frozen=True, repr=False, eq=False)
class ClosedLoop(Summary):
    """How a harvest rule fared under each estimator and survey interval, from `closed_loop`.

    Attributes
    ----------
    by_run
        By ``run``, ``estimator`` and ``survey_every``: ``mean_catch_t``, ``catch_variation``,
        ``mean_biomass_t``, ``chance_closed`` and ``chance_short``. By ``reference_point`` as
        well: ``chance_below``, the share of years under it, and ``chance_ever_below``.
    paths
        The first 1,000 runs by year: the true ``spawning_biomass_t``, the ``estimate_t`` that set
        the catch, and ``catch_t``.
    assumptions
        What the runs took to be true, in words.
    findings
        Those of the fit that it started from.
    """

    by_run: xr.Dataset
    paths: xr.Dataset
    rules: HarvestRules
    tier: Tier
    assumptions: tuple[str, ...]
    findings: tuple[Check, ...] = ()

    @property
    def summary(self) -> xr.Dataset:
        """The means of `by_run`, each with its simulation error, as in ``mean_catch_se_t``."""
        return _means(self.by_run)

    def against(self, estimator: Estimator, *, survey_every: int = 1) -> xr.Dataset:
        """`summary`, less that of one strategy.

        All strategies meet the same luck, so these differences have smaller errors than the
        figures themselves.
        """
        check_choice("estimator", estimator, self.by_run["estimator"].to_numpy())
        if survey_every not in (tried := self.by_run["survey_every"].to_numpy().tolist()):
            raise DepmError(f"survey_every cannot be {survey_every!r}. These runs have {tried}.")
        base = self.by_run.sel(estimator=estimator, survey_every=survey_every, drop=True)
        return _means(self.by_run - base)

    def _title(self) -> str:
        runs, years = self.by_run.sizes["run"], self.paths.sizes["year"]
        return f"{self.rules.name}, tier {self.tier}: {runs:,} runs of {years} years"

    def _header(self) -> Sequence[str]:
        under = (f"Under {name}" for name in self.rules.reference_points_t)
        return ("Estimate from", "Surveys", "Mean catch (t)", "Yearly change", *under)

    def _rows(self) -> Sequence[Sequence[object]]:
        summary, rows = self.summary, []
        for estimator, every in product(summary["estimator"].data, summary["survey_every"].data):
            one = summary.sel(estimator=estimator, survey_every=every)
            shares = (
                np.r_[one[f"catch_variation{end}"].item(), one[f"chance_below{end}"]]
                for end in ("", "_se")
            )
            rows.append(
                (
                    ESTIMATORS[estimator],
                    interval_label(every),
                    f"{one['mean_catch_t'].item():,.0f} ± {one['mean_catch_se_t'].item():,.0f}",
                    *(f"{100 * x:.1f} ± {se:.1%}" for x, se in zip(*shares, strict=True)),
                )
            )
        return rows

    def _notes(self) -> Sequence[str]:
        notes = ["'Under' is the share of years. ± is the standard error of the simulation."]
        if short := self.by_run["chance_short"].mean("run").max().item():
            notes.append(f"The stock could not supply the catch in up to {short:.2%} of years.")
        return [*notes, *self.assumptions, *finding_notes(self.findings), SIMULATED_LABEL]


def closed_loop(
    stock: StockFit | SimulatedStock,
    *,
    area_exponent: float,
    tier: Tier,
    rules: HarvestRules | str = "southern_sardine",
    estimators: Sequence[Estimator] = ("area", "annual", "partial"),
    survey_every: Sequence[int] = (1, 2),
    area_scatter: float = 0.2,
    area_cv: float = 0.05,
    p0_cv: float = 0.2,
    p0_bias: float = 0.0,
    extra_mortality: Mapping[int, float] | None = None,
    die_off_chance: float = 0.0,
    die_off_mortality: float = 2.2,
    recruitment_change: float = 0.0,
    years: int = 30,
    runs: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = True,
) -> ClosedLoop:
    """Test a harvest rule on a simulated stock that it sees only through egg surveys.

    Each year the rule sets a catch from the latest estimate, the true stock is fished, and a
    survey may give a new estimate. Every estimator and survey interval meets the same recruits,
    deaths and survey errors. It needs no JAX.

    Parameters
    ----------
    stock
        The truth to carry on from: from `simulate_stock`, or from `fit_stock`, whose errors are
        then drawn as in `project`. Its years with a survey give the estimators their history.
    area_exponent
        Spawning area grows as biomass to this power. With 1 they keep in proportion. Under 1,
        area falls more slowly than biomass, and hides a decline. Egg surveys alone cannot measure
        it, so try several values.
    tier, rules
        The harvest rules, which also give the reference points.
    estimators
        ``"area"`` multiplies the area by the mean P0 of the past surveys. ``"annual"`` uses each
        survey's own P0. ``"partial"`` draws that P0 towards the mean of the surveys so far.
        ``"filtered"`` does so too, but follows a sudden change, as in `time_series`. It is much
        the slowest. ``"perfect"`` knows the biomass in each survey's year.
    survey_every
        The years from one survey to the next. Between surveys the last estimate stands.
    area_scatter
        The CV of the true area among years of equal biomass. The default is our assumption.
    area_cv, p0_cv
        The errors of a survey's area and P0. The defaults are those measured on simulated surveys
        of about 300 tows, with P0 from ``model="exposure"``.
    p0_bias
        An error in every survey's P0, past ones too: -0.3 for 30% too low.
    extra_mortality
        Mass mortalities of mature fish in known years, as in ``{2030: 2.2}``.
    die_off_chance, die_off_mortality
        The chance in each year of a further mass mortality, and its size per year. The default
        size is that of 1995 in Grammer et al. (2024), which kills 89% of mature fish.
    recruitment_change
        A lasting change in recruitment from the first future year on: -0.5 for half as many.
    years, runs, seed
        The length and number of the futures. The same seed gives the same ones.
    workers, client
        The number of threads, or a ``dask.distributed.Client``. Neither changes the result.
    progress
        Whether to show a bar, or a function that is given the runs done and their total.

    Returns
    -------
    ClosedLoop
        Catch, its variation and the chance of being under each reference point, with their
        simulation errors.

    See Also
    --------
    project : Futures under a fixed catch, or with one survey error and no choice of estimator.
    depm_geo.area_proxy : Estimates `area_exponent`, given an independent biomass.

    Examples
    --------
    >>> from depm_geo.stock import simulate_stock
    >>> loop = closed_loop(simulate_stock(), area_exponent=0.65, tier=2, runs=50, progress=False)
    >>> loop.summary["mean_catch_t"].dims
    ('estimator', 'survey_every')
    """
    rules = as_rules(rules)
    rules.catch_t(0, tier=tier)  # Refuses a wrong tier before any worker starts.
    biomass, surveyed = _history(stock)
    future = biomass.index[-1] + 1 + np.arange(check_count("years", years, least=2, most=100))
    names: list[Any] = [check_choice("An estimator", x, ESTIMATORS) for x in listed(estimators)]
    intervals = [check_count("survey_every", x, least=1, most=10) for x in listed(survey_every)]
    if not names or not intervals:
        raise DepmError("estimators and survey_every each need at least one value.")
    cvs = {"area_scatter": area_scatter, "area_cv": area_cv, "p0_cv": p0_cv}
    scatter_sd, area_sd, p0_sd = (
        float(log_sd(check_number(f"{name} (0.25 for 25%)", cv, least=0, most=2)))
        for name, cv in cvs.items()
    )
    assert stock._launch is not None
    loop = Loop(
        launch=stock._launch,
        past_t=biomass[surveyed].to_numpy(),
        past_years=(surveyed - future[0]).tolist(),
        last_t=float(biomass.iloc[-1]),
        strategies=list(product(names, intervals)),
        rules=rules,
        tier=tier,
        area_exponent=check_number("area_exponent", area_exponent, least=0, most=3),
        scatter_sd=scatter_sd,
        area_sd=area_sd,
        p0_sd=p0_sd,
        p0_bias=check_number("p0_bias (-0.3 for 30% low)", p0_bias, above=-1, most=3),
        extra_mortality=extra_by_year({} if extra_mortality is None else extra_mortality, future),
        die_off_chance=check_number(
            "die_off_chance (0.05 for 5%)", die_off_chance, least=0, most=1
        ),
        die_off_mortality=check_number("die_off_mortality", die_off_mortality, above=0, most=20),
        recruitment_change=check_number(
            "recruitment_change (-0.5 for half)", recruitment_change, above=-1, most=3
        ),
        seed=check_count("seed", seed),
    )
    arrays = run_blocks(
        loop,
        surveys=check_count("runs", runs, least=2, most=_MOST_RUNS),
        block=BLOCK,
        chunk=BLOCK,
        workers=workers,
        client=client,
        progress=progress,
    )
    strategy = {"estimator": names, "survey_every": intervals}
    paths = _dataset({name: arrays.pop(name) for name in PATHS}, strategy | {"year": future})
    by_run = _dataset(arrays, strategy | {"reference_point": list(rules.reference_points_t)})
    assumptions = _assumptions(loop, future, cvs)
    return ClosedLoop(by_run, paths, rules, tier, assumptions, under_rules(stock, rules))


def interval_label(every: int) -> str:
    """How often surveys are made, in words."""
    return "every year" if every == 1 else f"every {every} years"


def _history(stock: object) -> tuple[pd.Series, pd.Index]:
    """Spawning biomass by year, and the years that had a survey."""
    if isinstance(stock, StockFit):
        table, years = stock.by_year, stock.by_year["survey_t"].to_series().dropna().index
    elif isinstance(stock, SimulatedStock) and stock._launch is not None:
        table, years = stock.truth, as_surveys(stock.series).index
    else:
        raise DepmError(
            f"This needs what simulate_stock or fit_stock returns, not a {type(stock).__name__}."
        )
    if years.empty:
        raise DepmError("The stock has no past survey to learn P0 from. Shorten no_survey.")
    return table["spawning_biomass_t"].to_series(), years


def _assumptions(loop: Loop, future: np.ndarray, cvs: dict[str, float]) -> tuple[str, ...]:
    deaths = [f"in {year}" for year in future[loop.extra_mortality > 0]]
    if loop.die_off_chance:
        deaths.append(f"with a chance of {100 * loop.die_off_chance:.3g}% a year")
    bias = f", and a bias of {loop.p0_bias:+.0%} in P0" if loop.p0_bias else ""
    steepness, change = loop.launch.steepness, loop.recruitment_change
    said = (
        f"Area is assumed to grow as biomass to the power {loop.area_exponent:.3g}, with a "
        f"scatter of {cvs['area_scatter']:.0%}.",
        f"Surveys have a CV of {cvs['area_cv']:.0%} in area and {cvs['p0_cv']:.0%} in P0{bias}.",
        f"Mass mortalities come {' and '.join(deaths)}." if deaths else "No mass mortality comes.",
        f"Recruitment falls with the spawning stock, with a steepness of {steepness:g}."
        if steepness < 1
        else "Recruitment does not fall with the spawning stock, which understates the risk.",
    )
    return (*said, f"Recruitment changes for good by {change:+.0%}.") if change else said


def _dataset(arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
    shape, variables = (len(coords["estimator"]), len(coords["survey_every"])), {}
    for name, values in arrays.items():
        parted = values.reshape(len(values), *shape, *values.shape[2:])
        variables[name] = (("run", *coords)[: parted.ndim], parted, _described(name))
    return xr.Dataset(variables, coords, {"simulated": 1})


def _described(name: str, suffix: str = "") -> dict[str, str]:
    return {"units": "t" if name.endswith("_t") else "1", "long_name": _MEANINGS[name] + suffix}


def _means(by_run: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name in map(str, by_run):
        error = by_run[name].std("run", ddof=1) / np.sqrt(by_run.sizes["run"])
        variables[name] = by_run[name].mean("run").assign_attrs(_described(name))
        variables[part(name, "se")] = error.assign_attrs(_described(name, ": simulation error"))
    return xr.Dataset(variables, attrs={"simulated": 1})
