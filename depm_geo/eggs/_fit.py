"""One fit of egg production, with its bootstrap and its warnings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_count, check_number
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import Message, give, in_python
from depm_geo._progress import progress_bar
from depm_geo._survey import counted, titled
from depm_geo._types import Floats
from depm_geo.eggs import _kernels
from depm_geo.eggs._estimators import CorrectedMean, Estimator, LogLinear, LogLink
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import Sample
from depm_geo.errors import DepmError, FitError, FitWarning, IntervalWarning, MortalityWarning, warn
from depm_geo.estimate import Estimate, as_estimate, format_number, from_replicates

P0_UNIT, Z_UNIT = "eggs/m²/day", "/day"
MOST_RESAMPLES = 1_000_000

_MOST_Z = 20.0
_GIVE_Z = give(
    model="fixed_z",
    z=...,
    then=" from other surveys",
    otherwise="Use a model that is given z from other surveys.",
)
_TOLERATED_FAILURES = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class EggProduction(Summary):
    """Daily egg production and egg mortality, from one model.

    Attributes
    ----------
    p0
        Eggs spawned per m² of spawning area per day, with its 95% interval.
    z
        Instantaneous egg mortality per day, fitted or as given.
    model
        The model's name.
    stations
        How many tows the fit rests on.
    resamples, failed_resamples
        Bootstrap resamples tried, and those that gave no fit and are not in the intervals.
    simulated
        Whether the data are simulated.
    """

    p0: Estimate
    z: Estimate
    model: str
    stations: int
    resamples: int
    failed_resamples: int
    simulated: bool
    _label: str = field(kw_only=True)

    def predict(self, age_days: ArrayLike) -> Floats:
        """The mean density in eggs/m² of a daily cohort at each age. At age 0 it is P0."""
        return self._curve(np.asarray(age_days, dtype=float))

    def p0_without_each_station(self) -> pd.Series:
        """P0 with each station left out in turn. NaN where the others cannot be fitted."""
        raise NotImplementedError

    def _curve(self, age: Floats) -> Floats:
        raise NotImplementedError

    def _title(self) -> str:
        return titled(f"Egg production: {self._label}", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [estimate_row("Egg production, P0", self.p0), estimate_row("Mortality, z", self.z)]

    def _notes(self) -> Sequence[str]:
        bootstrap = f"{counted(self.resamples, 'resample')}, {self.failed_resamples:,} failed"
        return [
            f"{counted(self.stations, 'tow')}; {bootstrap if self.resamples else 'no bootstrap'}."
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ResampledProduction(EggProduction):
    """An `EggProduction` whose intervals come from the bootstrap."""

    _estimator: Estimator
    _resampler: Estimator
    _parameters: Floats
    _scale: float = 1.0  # P0 over the whole spawning area, as a share of that of the nets
    _take_the_mean: tuple[str, ...] = ()  # stations with eggs, but no production of their own

    def p0_without_each_station(self) -> pd.Series:
        names = pd.Index(self._estimator.sample.names, name="station")
        p0 = without_each(self._estimator, self.z.value, progress=False)[:, 0]
        return pd.Series(self._scale * p0, index=names, name="p0").sort_index()

    def _scaled(self, scale: float, log_sd: float, seed: int) -> "ResampledProduction":
        """With P0 times a factor that has this error."""
        p0 = replace(self.p0, value=scale * self.p0.value)
        if p0.replicates is not None:
            errors = np.random.default_rng([seed, 2]).lognormal(0, log_sd, len(p0.replicates))
            p0 = from_replicates(p0.value, scale * errors * p0.replicates, unit=P0_UNIT)
        return replace(self, p0=replace(p0, simulated=self.simulated), _scale=scale)

    def _curve(self, age: Floats) -> Floats:
        return self._scale * self._estimator.curve(self._parameters, age)


@dataclass(frozen=True)
class Bootstrap:
    """A fitter that ties an estimator to a sample, fits it, and fits it again to resamples."""

    estimator: Callable[[Sample, Request], Estimator]
    batch: _kernels.Batch | None = None  # a quicker way with many samples, if there is one
    fits_one_age: bool = False

    def __call__(self, sample: Sample, request: Request) -> EggProduction:
        """Raises FitError rather than return what has not converged."""
        return _fit_sample(self, sample, request)


def log_link(kernel: _kernels.Exponential) -> Bootstrap:
    """The fitter of a model with a log link."""
    return Bootstrap(
        lambda rows, _: LogLink(rows, kernel), lambda t, y, w, _: kernel(t, y, w, None)
    )


def corrected_mean(correction: _kernels.Correction) -> Bootstrap:
    """The fitter of a mean density, once a given mortality is undone."""
    batch = partial(_kernels.corrected_mean, correction)
    return Bootstrap(lambda rows, _: CorrectedMean(rows, correction), batch)


def _log_linear(sample: Sample, request: Request) -> Estimator:
    if check_number("log_offset", request.log_offset, least=0) == 0 and not sample.density.all():
        raise DepmError(
            "A density of zero has no logarithm.",
            in_python(
                "With log_offset=0, make the cohorts with daily_cohorts(survey, added_egg=True)."
            ),
        )
    return LogLinear(sample, request.log_offset)


def _smooth(sample: Sample, request: Request) -> Estimator:
    from depm_geo.eggs._smooth import Smooth

    z = math.nan if request.z is None else float(request.z)
    return Smooth(sample, z, check_count("knots", request.knots, least=3, most=20))


LOG_LINEAR = Bootstrap(_log_linear, _kernels.loglinear_batch, fits_one_age=True)
SMOOTH = Bootstrap(_smooth)


def _fit_sample(fitter: Bootstrap, sample: Sample, request: Request) -> EggProduction:
    model, progress = request.model, request.progress
    resamples = check_count("resamples", request.resamples, most=MOST_RESAMPLES)
    seed = check_count("seed", request.seed)
    given = given_z(request.z)
    _check_sample(sample, model, fits_z=given is None, fits_one_age=fitter.fits_one_age)
    estimator = fitter.estimator(sample, request)
    parameters = estimator.whole(math.nan if given is None else given.value)
    _check_answer(parameters, sample, model)
    estimator.check(parameters)
    if resamples and len(sample.names) < 2:
        warn(FitWarning("One tow gives P0 no interval.", "Treat it as a rough guide."))
        resamples = 0
    resampler = fitter.estimator(sample.by_rows(), request) if request.by_rows else estimator
    draws = _bootstrap(resampler, _z_draws(given, resamples, seed), seed, progress)
    draws = draws[np.isfinite(draws).all(axis=1)]
    failed = resamples - len(draws)
    if failed > _TOLERATED_FAILURES * resamples:
        warn(
            FitWarning(
                f"{failed:,} of {resamples:,} resamples could not be fitted by {model}, and are "
                "not in the interval.",
                "The interval is probably too narrow. Try a model with z given, or pool surveys.",
            )
        )
    if resamples and given and math.isnan(given.se):
        warn(
            IntervalWarning(
                "The error of z is not known, so the interval of P0 leaves it out.",
                "Fit z with resamples, or give a plain number to take it as exact.",
            )
        )
    simulated = sample.simulated or bool(given and given.simulated)
    p0, fitted_z = (
        replace(from_replicates(parameters[i], draws[:, i], unit=unit), simulated=simulated)
        for i, unit in enumerate((P0_UNIT, Z_UNIT))
    )
    return ResampledProduction(
        p0,
        given or fitted_z,
        model,
        len(sample.names),
        resamples,
        failed,
        simulated,
        _label=request.label,
        _estimator=estimator,
        _resampler=resampler,
        _parameters=parameters,
    )


def without_each(estimator: Estimator, z: float, *, progress: bool) -> Floats:
    """The parameters with each unit left out in turn, units × parameters."""
    parts = []
    total = len(estimator.sample.names)
    with np.errstate(all="ignore"), progress_bar(total, "Leaving out", show=progress) as bar:
        for part in estimator.without_each(z):
            parts.append(part)
            bar.update(len(part))
    found = np.concatenate(parts)
    found[~np.isfinite(found[:, 0])] = np.nan
    return found


def _bootstrap(estimator: Estimator, z: Floats, seed: int, progress: bool) -> Floats:
    """P0 and z of each resample."""
    found, done = np.empty((len(z), 2)), 0
    if not len(z):
        return found
    with np.errstate(all="ignore"), progress_bar(len(z), "Resampling", show=progress) as bar:
        for counts in estimator.sample.draws(len(z), seed, estimator.block):
            part = slice(done, done := done + len(counts))
            found[part] = estimator.solve(counts, z[part])[:, :2]
            bar.update(len(counts))
    return found


def given_z(z: float | Estimate | None) -> Estimate | None:
    """A mortality that the user gave, checked."""
    if z is None:
        return None
    given = as_estimate(z, name="z", unit=Z_UNIT)
    check_number("z, per day,", given.value, least=-_MOST_Z, most=_MOST_Z)
    return given


def _z_draws(z: Estimate | None, resamples: int, seed: int) -> Floats:
    """The z of each resample, so that the error of a given z reaches P0."""
    if z is None or not z.se > 0:
        return np.full(resamples, math.nan if z is None else z.value)
    if z.replicates is not None and len(z.replicates) == resamples:
        # A z fitted to the same cohorts with the same seed then meets its own resample.
        return z.replicates
    random = np.random.default_rng([seed, 1])
    if z.replicates is not None:
        return random.choice(z.replicates, resamples)
    return random.normal(z.value, z.se, resamples)


def _check_sample(sample: Sample, model: str, *, fits_z: bool, fits_one_age: bool) -> None:
    used = sample.weight > 0
    with_eggs = sample.age[used & (sample.density > 0)]
    if not len(with_eggs):
        raise FitError("No tow holds eggs of the stages used, so there is no P0 to estimate.")
    if not fits_z:
        return
    cure = Message(_GIVE_Z, "Or pool surveys.")
    if used.sum() < 3:
        raise FitError(f"P0 and z need at least 3 cohorts, but there are {used.sum()}.", cure)
    if np.ptp(sample.age[used]) < 1e-6:
        raise FitError("Every cohort has the same age, so z cannot be estimated.", cure)
    if np.ptp(with_eggs) < 1e-6:
        finding = "Eggs were found at only one age, which says next to nothing about z."
        if not fits_one_age:
            raise FitError(f"{finding} The {model} model cannot converge on it.", cure)
        warn(FitWarning(finding, cure))


def check_mortality(z: float, advice: str) -> None:
    """Warn of a negative z."""
    if z < -1e-12:
        warn(
            MortalityWarning(
                f"Egg mortality is negative (z = {format_number(z)} per day): older eggs "
                "outnumber younger ones, so P0 is probably too low.",
                advice,
            )
        )


def _check_answer(parameters: Floats, sample: Sample, model: str) -> None:
    p0, z = parameters[:2]
    if not np.isfinite([p0, z]).all():
        raise FitError(
            f"The {model} model did not converge, so it gives no P0. Look for one huge tow or a "
            "narrow range of ages.",
            give("To try another", model="loglinear"),
            _GIVE_Z,
        )
    if p0 <= 0:
        raise FitError(
            f"The {model} model puts P0 at or below zero, as density rises steeply with age.",
            _GIVE_Z,
        )
    check_mortality(z, _GIVE_Z)
    if p0 > 10 * sample.density.max():
        warn(
            FitWarning(
                f"The {model} model's P0 of {format_number(p0)} is over ten times the highest "
                "density sampled.",
                "It is a long extrapolation. Check that ages are in days, look at the plot of "
                "cohorts, and compare models.",
            )
        )
