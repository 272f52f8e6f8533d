"""Length at age, and weight at length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_count, check_number
from depm_geo._columns import numeric, require
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import give
from depm_geo._progress import progress_bar
from depm_geo._survey import SIMULATED_LABEL, is_simulated
from depm_geo._types import Floats
from depm_geo.errors import FitError, FitWarning, warn
from depm_geo.estimate import Z_95, Estimate, from_replicates
from depm_geo.stock._ageing import fit_line, readable
from depm_geo.stock._tables import FISH, complete

_K_GRID = np.geomspace(0.01, 10, 40)  # per year; a best fit at either end is no fit
_FEWEST_FISH = 5
_BATCH_CELLS = 200_000
_STEPS = 60


def von_bertalanffy(age: ArrayLike, linf: ArrayLike, k: ArrayLike, l0: ArrayLike) -> Floats:
    """L∞ − (L∞ − L0) exp(−k age)."""
    return linf - np.subtract(linf, l0) * np.exp(-np.multiply(k, age))


@dataclass(frozen=True, repr=False, eq=False)
class Growth(Summary):
    """A von Bertalanffy curve, from `fit_growth`.

    Attributes
    ----------
    linf_mm, k_per_year, l0_mm
        The asymptotic length, the growth coefficient and the length at age zero.
    fish
        The ages and lengths that were fitted.
    """

    linf_mm: Estimate
    k_per_year: Estimate
    l0_mm: Estimate
    fish: pd.DataFrame
    failed_resamples: int
    simulated: bool

    def predict(self, age_years: ArrayLike) -> pd.DataFrame:
        """Mean ``length_mm`` by age, with the bootstrap's 95% limits ``low_mm`` and ``high_mm``."""
        ages = numeric(pd.Series(np.atleast_1d(age_years), name="age_years"), least=0)
        parameters = (self.linf_mm, self.k_per_year, self.l0_mm)
        low = high = np.full(len(ages), np.nan)
        if self.k_per_year.replicates is not None:
            draws = [one.value if one.replicates is None else one.replicates for one in parameters]
            low, high = np.percentile(von_bertalanffy(ages[:, None], *draws), [2.5, 97.5], axis=1)
        mean = von_bertalanffy(ages, *(one.value for one in parameters))
        table = {"length_mm": mean, "low_mm": low, "high_mm": high}
        lengths = pd.DataFrame(table, index=pd.Index(ages, name="age_years"))
        return lengths.assign(simulated=True) if self.simulated else lengths

    def _title(self) -> str:
        return f"Von Bertalanffy growth of {len(self.fish):,} fish"

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            estimate_row("Asymptotic length, L∞", self.linf_mm),
            estimate_row("Growth coefficient, k", self.k_per_year),
            estimate_row("Length at age zero, L0", self.l0_mm),
        ]

    def _notes(self) -> Sequence[str]:
        return [SIMULATED_LABEL] if self.simulated else []


@dataclass(frozen=True, repr=False, eq=False)
class LengthWeight(Summary):
    """Mean weight in grams = `a` × (length in millimetres) ^ `b`, from `fit_length_weight`."""

    a: Estimate
    b: Estimate
    fish: pd.DataFrame
    simulated: bool

    def predict(self, length_mm: ArrayLike) -> Floats:
        """The mean weight in grams at each length."""
        lengths = numeric(pd.Series(np.atleast_1d(length_mm), name="length_mm"), least=0)
        return self.a.value * lengths**self.b.value

    def _title(self) -> str:
        return f"Weight (g) = a × length (mm) ^ b, from {len(self.fish):,} fish"

    def _rows(self) -> Sequence[Sequence[object]]:
        return [estimate_row("a", self.a), estimate_row("b", self.b)]

    def _notes(self) -> Sequence[str]:
        return [SIMULATED_LABEL] if self.simulated else []


def fit_growth(
    fish: pd.DataFrame,
    *,
    l0_mm: float | None = None,
    worst_readability: int = 2,
    resamples: int = 1000,
    seed: int = 0,
) -> Growth:
    """Fit von Bertalanffy growth by least squares.

    Parameters
    ----------
    fish
        A row per fish, with ``age_years`` and ``length_mm``, and perhaps ``readability``.
    l0_mm
        The length at age zero, to hold it fixed. That helps where there are no young fish.
    worst_readability
        Otoliths that score higher are left out. Fish with no score are kept.
    resamples
        Bootstrap resamples of the fish. With 0, the errors are those of least squares.
    seed
        The same seed gives the same resamples.

    Returns
    -------
    Growth
        The three parameters, and ``predict`` for the length at any age.

    Examples
    --------
    >>> ages = np.arange(1.0, 9.0)
    >>> fish = pd.DataFrame({"age_years": ages, "length_mm": 180 - 170 * np.exp(-0.7 * ages)})
    >>> round(fit_growth(fish, resamples=0).k_per_year.value, 6)
    0.7
    """
    check_count("resamples", resamples, most=100_000)
    check_count("seed", seed)
    if l0_mm is not None:
        check_number("l0_mm", l0_mm, least=0)
    used = readable(fish, "length_mm", worst_readability)
    age, length = used["age_years"].to_numpy(), used["length_mm"].to_numpy()
    free = 3 if l0_mm is None else 2
    if len(age) < _FEWEST_FISH or len(np.unique(age)) < free:
        raise FitError(f"Growth needs at least {_FEWEST_FISH} fish, of {free} or more ages.")
    start = _start(age, length, l0_mm)
    best = _least_squares(age, length, np.ones((1, len(age))), start, free)[0]
    if np.isnan(best).any() or best[0] <= best[2]:
        raise FitError(
            "No growth curve fits: length does not rise and level off over these ages. Add young "
            "and old fish.",
            give("To hold the length at age zero", l0_mm=...),
        )
    units = ("mm", "per year", "mm")
    if resamples:
        draws = _bootstrap(age, length, best, free, resamples, seed)
        estimates = [from_replicates(best[i], draws[:, i], unit=units[i]) for i in range(3)]
    else:
        draws, errors = np.empty((0, 3)), np.zeros(3)
        residuals, slopes = _residuals(age, length, best[None], free)
        variance = np.sum(residuals**2) / (len(age) - free)
        errors[:free] = np.sqrt(variance * np.diag(np.linalg.inv(slopes[0] @ slopes[0].T)))
        estimates = [Estimate(best[i], errors[i], unit=units[i]) for i in range(3)]
    if failed := resamples - len(draws):
        warn(
            FitWarning(
                f"{failed:,} of {resamples:,} resamples gave no growth curve.",
                "The intervals leave them out, so they may be too narrow. Add young and old fish.",
            )
        )
    linf, k, l0 = estimates
    if l0_mm is not None:
        l0 = Estimate(l0_mm, 0.0, unit="mm")
    return Growth(linf, k, l0, used, failed, is_simulated(fish))


def fit_length_weight(fish: pd.DataFrame) -> LengthWeight:
    """Fit weight = a × length ^ b, as a line through the logs.

    `a` is raised by half the residual variance, so that the curve gives mean weights.

    Parameters
    ----------
    fish
        A row per fish, with ``length_mm`` and ``weight_g``.

    Returns
    -------
    LengthWeight
        `a` and `b`, and ``predict`` for the weight at any length.

    Examples
    --------
    >>> fish = pd.DataFrame({"length_mm": [100, 150, 200], "weight_g": [10, 33.75, 80]})
    >>> round(fit_length_weight(fish).b.value, 6)
    3.0
    """
    names = ["length_mm", "weight_g"]
    require(fish, names, FISH)
    used = complete(pd.DataFrame({n: numeric(fish[n], above=0) for n in names}, index=fish.index))
    logs = np.log(used.to_numpy())
    line = fit_line(logs[:, 0], logs[:, 1], "lengths")
    a, spread = np.exp(line.intercept.value + line.variance / 2), line.intercept.se
    scale = Estimate(a, a * spread, a * np.exp(-Z_95 * spread), a * np.exp(Z_95 * spread))
    return LengthWeight(scale, line.slope, used, is_simulated(fish))


def _start(age: Floats, length: Floats, l0: float | None) -> Floats:
    """The best curve on a grid of k, for each of which the rest is a linear fit."""
    curves = []
    for k in _K_GRID:
        decay = np.exp(-k * age)
        if l0 is None:
            linf, first = np.linalg.lstsq(np.column_stack([1 - decay, decay]), length)[0]
        else:
            linf, first = np.linalg.lstsq((1 - decay)[:, None], length - l0 * decay)[0][0], l0
        curves.append((linf, k, first))
    misfit = [np.sum((length - von_bertalanffy(age, *curve)) ** 2) for curve in curves]
    return np.array(curves[np.argmin(misfit)])


def _residuals(age: Floats, length: Floats, curves: Floats, free: int) -> tuple[Floats, Floats]:
    """For each curve, its residuals and its slopes by each free parameter."""
    linf, k, l0 = curves.T[:, :, None]
    decay = np.exp(-k * age)
    slopes = np.stack([1 - decay, (linf - l0) * age * decay, decay][:free], axis=1)
    return length - linf + (linf - l0) * decay, slopes


def _least_squares(
    age: Floats, length: Floats, weights: Floats, start: Floats, free: int
) -> Floats:
    """Gauss-Newton for each row of weights at once. NaN where it does not settle."""
    curves = np.tile(start, (len(weights), 1))
    active = np.arange(len(weights))
    for count in range(_STEPS):
        residuals, slopes = _residuals(age, length, curves[active], free)
        weighted = slopes * weights[active, None, :]
        normal = weighted @ slopes.transpose(0, 2, 1)
        scale = np.sqrt(np.einsum("bii->bi", normal)) + 1e-300
        normal = normal / scale[:, :, None] / scale[:, None, :]
        singular = ~(np.linalg.det(normal) > 1e-13)
        normal[singular] = np.eye(free)
        pull = (weighted @ residuals[:, :, None]) / scale[:, :, None]
        step = np.linalg.solve(normal, pull)[:, :, 0] / scale
        change = np.abs(step[:, 1]) / curves[active, 1]
        # Short steps keep k positive, and late halving breaks a cycle.
        damping = np.maximum(2 * change, 1 if count < _STEPS // 3 else 2)
        curves[active, :free] += step / damping[:, None]
        k = curves[active, 1]
        lost = singular | ~((k > _K_GRID[0]) & (k < _K_GRID[-1]))
        curves[active[lost]] = np.nan
        if not len(active := active[~lost & (change > 1e-8)]):
            break
    curves[active] = np.nan
    return curves


def _bootstrap(
    age: Floats, length: Floats, best: Floats, free: int, resamples: int, seed: int
) -> Floats:
    rng, n, curves = np.random.default_rng(seed), len(age), []
    batch = max(1, _BATCH_CELLS // n)
    with progress_bar(resamples, "Resampling fish") as bar:
        for done in range(0, resamples, batch):
            picks = rng.integers(n, size=(min(batch, resamples - done), n))
            weights = np.array([np.bincount(row, minlength=n) for row in picks], dtype=float)
            curves.append(_least_squares(age, length, weights, best, free))
            bar.update(len(picks))
    draws = np.concatenate(curves)
    return draws[~np.isnan(draws).any(axis=1)]
