"""The same model again, with one setting changed or the last years taken off."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._arguments import check_count
from depm_geo._findings import Check, arising, carried, earlier
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import Message, as_in
from depm_geo._progress import progress_bar
from depm_geo._survey import SIMULATED_LABEL, name_some
from depm_geo.errors import DepmError, FitError, FitWarning, collect_warnings, warn
from depm_geo.stock._inputs import FEWEST_YEARS, STOCK_MODEL, Data, FitOptions, check_settings
from depm_geo.stock._model import require_fit, solve
from depm_geo.stock._result import QUANTITIES, StockFit

_MOST_RUNS = 100


@dataclass(frozen=True, repr=False, eq=False)
class Runs(Summary):
    """Fits that differ in one thing, from `sensitivity_runs` or `retrospective`.

    Attributes
    ----------
    base
        The fit that they started from.
    setting
        What differs: an option of `fit_stock`, or ``"last_year"``.
    fits, failures
        By the setting's value: each converged fit, and why each other run gave none.
    """

    base: StockFit
    setting: str
    fits: Mapping[float, StockFit]
    failures: Mapping[float, str]

    @property
    def findings(self) -> tuple[Check, ...]:
        """Those of the fit that they started from. Each of `fits` has its own."""
        return carried(self.base.findings)

    @property
    def by_year(self) -> xr.Dataset:
        """The converged runs' `by_year`, stacked along the setting."""
        along = pd.Index(list(self.fits), name=self.setting)
        return xr.concat([fit.by_year for fit in self.fits.values()], along, join="outer")

    def _title(self) -> str:
        return f"Spawning biomass in the last year, by {self.setting}"

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = [estimate_row(f"{key:g}", fit.spawning_biomass_t) for key, fit in self.fits.items()]
        return [estimate_row("Base", self.base.spawning_biomass_t), *rows]

    def _notes(self) -> Sequence[str]:
        notes = [f"No result for {key:g}. {why}" for key, why in self.failures.items()]
        for key, fit in self.fits.items():
            doubts = fit.checks.loc[~fit.checks["passed"], "finding"]
            notes += [f"Check {key:g}: {finding}" for finding in doubts]
        return [*notes, SIMULATED_LABEL] if self.base.simulated else notes


@dataclass(frozen=True, repr=False, eq=False)
class Retrospective(Runs):
    """Runs that end in earlier years, from `retrospective`."""

    @property
    def mohns_rho(self) -> dict[str, float]:
        """For each quantity, the mean relative gap between a run's last year and the base fit.

        Above zero, the model has tended to revise that quantity down as years were added.
        """
        rho = {}
        for name in QUANTITIES:
            then = np.array([fit.by_year[name][-1].item() for fit in self.fits.values()])
            now = self.base.by_year[name].sel(year=list(self.fits)).to_numpy()
            known = now > 0
            rho[name] = float(np.mean(then[known] / now[known] - 1)) if known.any() else np.nan
        return rho

    def _title(self) -> str:
        return "Retrospective: spawning biomass in the last year of each run"

    def _notes(self) -> Sequence[str]:
        rho = self.mohns_rho["spawning_biomass_t"]
        return [f"Mohn's rho for spawning biomass is {rho:+.3f}.", *super()._notes()]


def sensitivity_runs(
    fit: StockFit,
    *,
    natural_mortality: Iterable[float] | None = None,
    recruitment_sd: Iterable[float] | None = None,
    recruit_age: Iterable[int] | None = None,
    survey_weight: Iterable[float] | None = None,
    age_weight: Iterable[float] | None = None,
    shared_cv: Iterable[float] | None = None,
    catchability: Iterable[float] | None = None,
    initial_catch_t: Iterable[float] | None = None,
    steepness: Iterable[float] | None = None,
) -> Runs:
    """Fit again at each of several values of one setting.

    Figures 5-6 and 5-7 of Grammer et al. (2024) vary ``recruit_age`` and ``natural_mortality``.
    A run that fails is listed as failed, with a warning.

    Parameters
    ----------
    fit
        From `fit_stock`.
    natural_mortality
        Values to try, as in ``[0.5, 0.6, 0.7]``. A mortality by age keeps its shape, and is scaled
        to each value as its mean over the ages.
    recruitment_sd, recruit_age, survey_weight, age_weight, shared_cv
        Values to try of that option of `fit_stock`.
    catchability, initial_catch_t, steepness
        Likewise. Give one setting in all.

    Returns
    -------
    Runs
        The fits by value. Over the values of a parameter, their ``negative_log_likelihood`` is
        its likelihood profile.
    """
    require_fit(fit)
    settings = {
        "natural_mortality": natural_mortality,
        "recruitment_sd": recruitment_sd,
        "recruit_age": recruit_age,
        "survey_weight": survey_weight,
        "age_weight": age_weight,
        "shared_cv": shared_cv,
        "catchability": catchability,
        "initial_catch_t": initial_catch_t,
        "steepness": steepness,
    }
    varied = [(name, given) for name, given in settings.items() if given is not None]
    if len(varied) != 1:
        raise DepmError(as_in("Vary one setting at a time", recruit_age=[0, 1, 2, 3]))
    [(name, given)] = varied
    values: list[Any] = list(dict.fromkeys(given)) if isinstance(given, Iterable) else []
    if not 0 < len(values) <= _MOST_RUNS or None in values:
        raise DepmError(f"{name} needs a list of 1 to {_MOST_RUNS} numbers to try.")
    # Likelihoods can be compared only if all the runs treat the catches alike.
    base = replace(fit._settings, catch_follows_stock=bool(fit._settings.catch_follows_stock))
    runs = {value: (fit._data, replace(base, **{name: value})) for value in values}
    with arising(STOCK_MODEL, sensitivity_runs):
        for run in runs.values():
            check_settings(*run)
    return Runs(fit, name, *_run_all(name, runs))


def retrospective(fit: StockFit, *, years: int = 5) -> Retrospective:
    """Fit again without the last year of data, the last two, and so on up to `years`.

    A mass mortality in a run's last year cannot be estimated, so it keeps the full fit's value.
    A run that fails is listed as failed, with a warning.

    Parameters
    ----------
    fit
        From `fit_stock`.
    years
        How many years to take off, one at a time.

    Returns
    -------
    Retrospective
        The fits by their last year, and Mohn's rho.
    """
    require_fit(fit)
    data, settings, runs = fit._data, fit._settings, {}
    check_count("years", years, least=1, most=len(data.years) - FEWEST_YEARS)
    for last in data.years[-2 : -2 - years : -1].tolist():
        events = {year: given for year, given in settings.extra_mortality.items() if year <= last}
        if last in events:
            events[last] = fit.parameters[f"extra_mortality_{last}"].value
        runs[last] = data.until(last), replace(settings, extra_mortality=events)
    return Retrospective(fit, "last_year", *_run_all("last_year", runs))


def _run_all(
    name: str, runs: Mapping[float, tuple[Data, FitOptions]]
) -> tuple[dict[float, StockFit], dict[float, Message]]:
    fits, failures = {}, {}
    # Each run holds its own warnings, as findings.
    with progress_bar(len(runs), "Refitting") as bar, collect_warnings():
        for key, run in runs.items():
            try:
                fits[key] = solve(*run)
            except DepmError as error:
                failures[key] = error.message.with_cures(earlier)
            bar.update()
    if failures:
        finding = Message(
            f"No result with {name} {name_some(failures)}.", next(iter(failures.values()))
        )
        if not fits:
            raise FitError(finding)
        warn(FitWarning(finding, "The other runs are kept. See .failures for each reason."))
    return fits, failures
