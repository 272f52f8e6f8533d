"""Fit the age-structured model of Grammer et al. (2024), chapter 5 and appendix B."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._findings import Check, arising, distinct
from depm_geo._messages import give
from depm_geo._types import Floats
from depm_geo.errors import DepmError, FitError, FitWarning, IntervalWarning, warn
from depm_geo.stock._checks import NoFitError, as_table, list_checks, require_convergence
from depm_geo.stock._dynamics import HIGH_F
from depm_geo.stock._fleets import AbundanceIndex, Selectivity
from depm_geo.stock._inputs import (
    STOCK_MODEL,
    ByAge,
    ByYear,
    Data,
    Events,
    FitOptions,
    Weights,
    as_events,
    check_settings,
    gather,
    warn_of_young_fish,
    with_mortality,
)
from depm_geo.stock._laplace import Joint, Laplace, Optimum
from depm_geo.stock._layout import LOG_RECRUITS, LOG_SD, Arrays, Layout, lay_out
from depm_geo.stock._result import StockFit
from depm_geo.stock._solution import Solution, unpack

# Our own choice: past this CV, the SD of recruitment is too poorly known to rest intervals on.
_VAGUE_SD = 0.3
_DOUBLINGS = 6


class _Found(NamedTuple):
    """A converged search. `spread` gives the SD of future recruitment, and `check` says why."""

    optimum: Optimum
    solution: Solution
    spread: Solution
    check: Check | None = None


def fit_stock(
    series: xr.Dataset,
    *,
    catch_t: ByYear,
    ages: pd.DataFrame | None,
    biology: pd.DataFrame,
    natural_mortality: float | ByAge | None = None,
    extra_mortality: Events = (),
    recruitment_sd: float | None = None,
    recruit_age: int = 1,
    survey_weight: float = 1.0,
    age_weight: float = 0.2,
    shared_cv: float | None = None,
    selectivity: Selectivity | None = None,
    catchability: float | None = 1.0,
    indices: Mapping[str, AbundanceIndex] | None = None,
    weights_g: Weights | None = None,
    initial_catch_t: float = 0.0,
    steepness: float = 1.0,
    month: float = 1,
    catch_follows_stock: bool | None = None,
) -> StockFit:
    """Fit an age-structured model to surveys, catches and the ages in the catch.

    It needs the ``stock`` extra. The first fit after Python starts takes some seconds to compile.

    Parameters
    ----------
    series
        From `time_series`: ``biomass_t`` and ``biomass_se_t`` in the years that had a survey,
        best with ``p0="annual"``. Its ``year_cv`` and ``shared_cv``, if it has them, give each
        year's own error and the error that the years share.
    catch_t
        Tonnes in every year. It sets the model's years.
    ages
        From `age_composition`: a row per year, a column per age with numbers or shares of fish,
        and ``samples``, the year's sample size. None if there are no ages.
    biology
        From `biology_at_age`: ``weight_g``, ``maturity`` and ``selectivity`` by age.
    natural_mortality
        Per year: a value to hold, values by age such as ``{0: 0.98, 1: 0.61, 2: 0.47}``, or None
        to estimate one value for all ages.
    recruitment_sd
        The standard deviation of log recruitment: a value to hold, or None to estimate it.
    extra_mortality
        Years in which mature fish died en masse, as in ``[1995, 1998]``. A dict such as
        ``{1995: 1.2, 1998: None}`` holds some at a value per year and estimates the rest.
    recruit_age
        The age at which fish enter the model. Younger fish in `ages` are left out.
    survey_weight, age_weight
        They multiply the log-likelihood of all surveys and indices, and of all ages. The defaults
        are the report's.
    shared_cv
        The CV of an error that all the surveys share, as from pooled parameters. By default it
        is the series'. A value takes its place, on top of each survey's own error. The report has
        none.
    selectivity
        A `Selectivity`, to estimate the fishery's from `ages`. By default it is the biology's.
    catchability
        The egg survey's biomass over the true one: a value to hold, or None to estimate it.
    indices
        Further surveys by name, each an `AbundanceIndex`.
    weights_g
        Weights that change with time, as a table with a row per year and a column per age. Or a
        dict of such tables for the ``"stock"``, the ``"catch"`` and ``"spawning"``, the last being
        weight times maturity. Any that is left out follows the stock's, or else the biology's.
    initial_catch_t
        The usual yearly catch before the first year. With 0, the stock starts unfished.
    steepness
        Of Beverton and Holt's curve: the share of unfished recruitment that is left at a fifth of
        the unfished spawning biomass. With 1, recruitment does not depend on the spawners.
    month
        When the egg survey is made, from 1 for the start of the model's year to under 13. The
        middle of the fifth month is 5.5. Spawning biomass is then that of the fish still alive,
        in the fit and in all that is made from it.
    catch_follows_stock
        Whether to learn from the catches too: they are taken to rise and fall with the stock, by
        as much as the data show, and an F over 2 a year to be rare. By default this is done only
        if a fit without it has an F over 1, or its search fails.

    Returns
    -------
    StockFit
        Estimates by year and age, the parameters, the checks, and the findings.

    Raises
    ------
    FitError
        If the stock cannot supply a catch, the data do not determine a parameter, or the search
        fails. The message says which.

    See Also
    --------
    retrospective, sensitivity_runs : Fit again with fewer years, or another setting.
    project, closed_loop : Carry the stock into the future.

    Examples
    --------
    >>> from depm_geo.stock import simulate_stock
    >>> made = simulate_stock(extra_mortality={})
    >>> inputs = {"catch_t": made.catch_t, "ages": made.ages, "biology": made.biology}
    >>> fit = fit_stock(made.series, **inputs)  # doctest: +SKIP
    """
    events = as_events(extra_mortality)
    data = gather(
        series,
        catch_t,
        ages,
        biology,
        len(events),
        selectivity=selectivity,
        indices=indices,
        weights_g=weights_g,
        month=month,
    )
    data, mortality = with_mortality(data, natural_mortality)
    settings = FitOptions(
        natural_mortality=mortality,
        recruitment_sd=recruitment_sd,
        extra_mortality=events,
        recruit_age=recruit_age,
        survey_weight=survey_weight,
        age_weight=age_weight,
        shared_cv=shared_cv,
        catchability=catchability,
        initial_catch_t=initial_catch_t,
        steepness=steepness,
        catch_follows_stock=catch_follows_stock,
    )
    return solve(data, settings)


def solve(data: Data, settings: FitOptions) -> StockFit:
    """Fit checked data. Each doubt is raised as a warning, and is among the result's findings."""
    with arising(STOCK_MODEL, fit_stock) as found:
        check_settings(data, settings)
        warn_of_young_fish(data, settings.recruit_age)
        fit = _result(_choose(data, settings), settings)
        if settings.shared_cv is None and data.shares_unknown_error:
            warn(
                IntervalWarning(
                    "The surveys share pooled parameters, and so share their error. The model "
                    "takes each survey's error as its own, which makes its intervals too narrow.",
                    give("To allow for it", shared_cv=..., then=", the pooled parameters' CV"),
                    give("To leave it out", shared_cv=0),
                )
            )
    return replace(fit, findings=distinct([*found, *data.source.findings]))


def _choose(data: Data, settings: FitOptions) -> _Found:
    """The report's model, unless the stock is fished too hard for it.

    That model asks only that the stock can supply each catch. Where a catch is much of the stock,
    a survey that is low by chance then drives F far up, or to its limit.
    """
    if settings.catch_follows_stock is not None:
        return _fit(data, settings)
    following = replace(settings, catch_follows_stock=True)
    try:
        found = _fit(data, replace(settings, catch_follows_stock=False))
    except NoFitError as error:
        if not error.follow_catch:
            raise
    else:
        if found.solution.hardest_f() > HIGH_F:
            with suppress(NoFitError):
                return _fit(data, following)
        return found
    return _fit(data, following)


def _fit(data: Data, settings: FitOptions) -> _Found:
    try:
        optimum, solution = _search(data, settings)
    except NoFitError as error:
        # It may have run to zero for the reason that `_hold_sd` gives.
        if not (error.hold_sd and (held := _hold_sd(data, settings))):
            raise
        optimum, solution, full = held
        sd = np.exp(full.mode.z[LOG_SD])
        finding = (
            f"With a weight of {settings.age_weight:g} on the ages, the SD of recruitment cannot "
            f"be estimated, so it is held at {sd:.2f}, which they give at full weight."
        )
        check = Check("recruitment", False, finding, give("If you know it", recruitment_sd=...))
        return _Found(optimum, solution, full, check)
    z, variance = solution.mode.z, solution.covariance[LOG_SD, LOG_SD]
    if variance > _VAGUE_SD**2 and (held := _hold_sd(data, settings, above=z[LOG_SD])):
        _, other, full = held
        # The mean squared error of these estimates, if the other fit has the right SD.
        gap = (other.mode.z - z) * (np.arange(len(z)) != LOG_SD)
        covariance = other.covariance + np.outer(gap, gap)
        covariance[LOG_SD, LOG_SD] = variance
        finding = (
            f"The SD of recruitment, {np.exp(z[LOG_SD]):.2f}, is poorly known. Intervals and "
            f"projections allow for {np.exp(full.mode.z[LOG_SD]):.2f}, which the ages give at full "
            "weight."
        )
        widened = replace(solution, covariance=covariance)
        return _Found(optimum, widened, full, Check("recruitment", True, finding))
    return _Found(optimum, solution, solution)


def _search(data: Data, settings: FitOptions) -> tuple[Optimum, Solution]:
    layout = lay_out(data, settings)
    laplace = Laplace(
        _joint(layout.arrays, bool(settings.catch_follows_stock)),
        layout.fixed_effects,
        layout.random_effects,
    )
    start = _ample_start(laplace.joint, layout, data)

    def search() -> tuple[Optimum, Solution]:
        optimum = laplace.optimise(start, layout.limits)
        solution = Solution(data, settings, layout, optimum.mode, np.zeros((len(start),) * 2))
        require_convergence(optimum, solution)
        return optimum, replace(solution, covariance=laplace.covariance(optimum))

    try:
        return search()
    except NoFitError as error:
        if not (error.start_elsewhere and settings.catch_follows_stock):
            raise
    start[LOG_RECRUITS] += np.log(2)
    if settings.recruitment_sd is None:
        start[LOG_SD] += np.log(2)
    return search()


def _ample_start(joint: Joint, layout: Layout, data: Data) -> Floats:
    """The first guess, doubled until it supplies the catches with ease.

    Where recruits depend on spawners, a trial stock that is too small collapses, and the search
    cannot find its way back from there.
    """
    start, slots = layout.start.copy(), layout.slots
    for _ in range(_DOUBLINGS):
        if unpack(joint(start).states, data)[0].max() < 1:
            break
        start[LOG_RECRUITS] += np.log(2)
        start[slots.index_q] -= np.log(2)
        start[slots.initial_f] -= np.log(2)
    return start


def _hold_sd(
    data: Data, settings: FitOptions, above: float = -np.inf
) -> tuple[Optimum, Solution, Solution] | None:
    """The fit with the SD of recruitment that the ages give at full weight, and that other fit.

    A weight under 1 makes the model expect more noise in the ages than they may hold. It then
    takes real differences between year classes for that noise, and finds too small an SD.
    """
    aged = any(fleet.age_counts.any() for fleet in data.fleets)
    if settings.recruitment_sd is not None or not (aged and 0 < settings.age_weight < 1):
        return None
    try:
        _, full = _search(data, replace(settings, age_weight=1.0))
        if (log_sd := full.mode.z[LOG_SD]) <= above:
            return None
        return *_search(data, replace(settings, recruitment_sd=float(np.exp(log_sd)))), full
    except FitError:
        return None


def _result(found: _Found, asked: FitOptions) -> StockFit:
    optimum, solution, spread, check = found
    if solution.settings.catch_follows_stock:
        asked = replace(asked, catch_follows_stock=True)  # so that reruns are of the same model
    by_year, by_index, parameters = solution.by_year(), solution.by_index(), solution.parameters()
    checks = list_checks(optimum, solution, by_year, by_index, parameters)
    if check:
        checks.append(check)
    for each in checks:
        if not each.passed:
            warn(FitWarning(each.finding, each.advice, grave=each.grave))
    return StockFit(
        by_year,
        solution.by_age(),
        parameters,
        as_table(checks),
        optimum.mode.value,
        solution.data.simulated,
        _by_index=by_index,
        _data=solution.data,
        _settings=asked,
        _launch=solution.launch(spread),
        _widened=bool(check and check.passed),
    )


def require_fit(fit: object) -> None:
    """Refuse anything but a fitted stock."""
    if not isinstance(fit, StockFit):
        raise DepmError(f"This needs what fit_stock returns, not a {type(fit).__name__}.")


def _joint(arrays: Arrays, follows: bool) -> Joint:
    try:
        from depm_geo.stock._likelihood import joint_likelihood
    except ModuleNotFoundError as error:
        if (error.name or "jax").partition(".")[0] not in ("jax", "jaxlib"):
            raise
        raise DepmError(
            "The age-structured model needs JAX, which comes with the stock extra. In your clone "
            'of depm-geo, run: pip install ".[stock]"'
        ) from None
    return joint_likelihood(arrays, follows)
