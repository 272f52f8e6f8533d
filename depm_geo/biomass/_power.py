"""The power law between biomass and area, when both are measured with error.

True area is taken to follow true biomass: ln A = k + c ln B + scatter. The error of the area then
only adds to the scatter, but the error of the biomass flattens the fitted slope by a known share.
A survey's own biomass also moves with the spawning fraction, by a share that nobody knows.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from depm_geo._types import Floats
from depm_geo.errors import FitError
from depm_geo.estimate import Estimate

# Whether the biomass was worked out from the surveys whose areas it is set against.
Origin = Literal["own", "independent", "unknown"]

_MOST_CARRY_OVER = 0.8


class Logs(NamedTuple):
    """The surveys in order of year, on the log scale. A year with no eggs has an area of −∞."""

    area: Floats
    biomass: Floats
    area_variance: Floats  # of measurement; NaN where it is not known
    biomass_variance: Floats

    def without(self, index: int) -> "Logs":
        return Logs(*(np.delete(column, index) for column in self))


class Power(NamedTuple):
    """A line through (`log_area`, `log_biomass`). Area goes as biomass to `area_exponent`."""

    area_exponent: Estimate
    chance_below_one: float
    identified: bool
    log_area: float
    log_biomass: float
    area_scatter: float  # the SD of ln area about the line
    surveys: int
    t: float
    tilt: Estimate | None = (
        None  # the exponent of predictions, if it is better known than the law's
    )

    @property
    def exponent(self) -> Estimate:
        """Biomass goes as area to this power."""
        c = self.area_exponent
        if not c.value > 0:
            return Estimate(math.nan)
        high = math.inf if c.low <= 0 else 1 / c.low
        return Estimate(1 / c.value, c.se / c.value**2, 1 / c.high, high)

    def bands(self, area: Floats, *, survey: bool, area_cv: float = 0) -> tuple[Floats, ...]:
        """The biomass, its standard error and its 95% limits."""
        b = self.tilt or self.exponent
        spread = self.area_scatter**2 * (1 / self.surveys + survey) + math.log1p(area_cv**2)
        about = b.value * math.sqrt(spread)
        with np.errstate(all="ignore"):
            away = np.log(area) - self.log_area
            value = np.exp(self.log_biomass + b.value * away)
            tilts = np.nan_to_num([away * (b.low - b.value), away * (b.high - b.value)])
            down, up = (np.hypot(self.t * about, x) for x in (tilts.min(0), tilts.max(0)))
            se = value * np.hypot(about, away * b.se)
            return value, se, value * np.exp(-down), np.where(area > 0, value * np.exp(up), 0)


def fit_power(logs: Logs, origin: Origin) -> Power:
    """Correct the slope for the errors that are known, and bracket it for those that are not."""
    from scipy.special import stdtr, stdtrit

    seen = np.isfinite(logs.area)
    y = logs.biomass - logs.biomass.mean()
    n, spread = len(y), float(y.var(ddof=1))
    if not np.ptp(y[seen]) > 0:
        raise FitError("The biomass is the same in every year with eggs, so shows no power law.")
    level, slope, slope_variance, scatter = _regress(logs.area, y)
    carry_over = _carry_over((logs.area - level - slope * y)[seen], y[seen])
    freedom = max((seen.sum() - 2) / carry_over, 1)
    t = float(stdtrit(freedom, 0.975))
    slope_variance *= carry_over
    area_spread = max(slope**2 * spread + scatter * (n - 2) / (n - 1), 1e-12)

    def forward(error: float) -> _Ratio:
        """The slope of area on biomass, freed of the variance `error` in the biomass."""
        return _freed(slope, slope_variance, error / spread, n)

    def back(error: float) -> _Ratio:
        """The slope of biomass on area, freed of the variance `error` in the area."""
        scale = spread / area_spread
        return _freed(slope * scale, slope_variance * scale**2, error / area_spread, n)

    stated = origin != "own" and bool(np.isfinite(logs.biomass_variance).any())
    of_biomass = float(np.nanmean(logs.biomass_variance)) if stated else 0.0
    if of_biomass >= spread:
        raise FitError(
            "The biomasses differ no more than their errors do, so they cannot show how area "
            "follows biomass. Add years of higher or lower biomass, or check the errors."
        )
    known = np.nanmean(logs.area_variance) if np.isfinite(logs.area_variance).any() else 0
    of_area = min(float(known), scatter * (n - 2) / (n - 1))
    flattest, tilt = forward(of_biomass), None
    value, (low, high), score = flattest.value, flattest.limits(t), flattest.score(1)
    se = math.sqrt(flattest.variance(value)) / flattest.bottom
    if not (identified := stated and origin == "independent"):
        # The slope lies between those with the rest of the scatter in the area, and in the biomass.
        # A survey's own biomass shares the error of its area, which then flattens nothing.
        steepest = back(of_area if origin == "independent" else 0)
        least, most = steepest.limits(t)
        if least * most > 0:
            low, high = min(low, 1 / most), max(high, 1 / least)
        else:
            low, high = -math.inf, math.inf
        score = float(np.median([score, -steepest.score(1), 0]))
        if origin == "own":
            # All the change in P0 may be spawning fraction, so proportion is never ruled out.
            low, high, score = min(low, 1), max(high, 1), math.nan
            value = 1 / steepest.value if slope else 0.0
            tilt = Estimate(steepest.value, math.sqrt(steepest.top_variance), least, most)
        elif not stated:
            value = math.copysign(math.sqrt((area_spread - of_area) / spread), slope)
        se = (high - low) / (2 * t) if math.isfinite(low) else math.nan
    return Power(
        Estimate(value, se, low, high),
        float(stdtr(freedom, -score)),
        identified,
        level,
        float(logs.biomass.mean()),
        math.sqrt(scatter + (value - slope) ** 2 * spread),
        n,
        t,
        tilt if value > 0 else None,
    )


def error_to_unsettle(logs: Logs) -> float | None:
    """The least CV of the biomass, in steps of 5% to 100%, that lets area be in proportion."""
    for cv in np.arange(1, 21) / 20:
        noisier = logs._replace(biomass_variance=np.full(len(logs.area), math.log1p(cv**2)))
        try:
            if fit_power(noisier, "independent").area_exponent.high >= 1:
                return float(cv)
        except FitError:
            return float(cv)
    return None


class _Ratio(NamedTuple):
    """A quotient of two independent estimates, with the interval of Fieller (1954)."""

    top: float
    top_variance: float
    bottom: float
    bottom_variance: float

    @property
    def value(self) -> float:
        return self.top / self.bottom

    def variance(self, at: float) -> float:
        return self.top_variance + at**2 * self.bottom_variance

    def score(self, at: float) -> float:
        return (self.top - at * self.bottom) / math.sqrt(self.variance(at) or 1e-300)

    def limits(self, t: float) -> tuple[float, float]:
        square = self.bottom**2 - t**2 * self.bottom_variance
        if square <= 0:
            return -math.inf, math.inf
        half = t * math.sqrt(self.top_variance * square + self.bottom_variance * self.top**2)
        return (self.top * self.bottom - half) / square, (self.top * self.bottom + half) / square


def _freed(slope: float, variance: float, share: float, surveys: int) -> _Ratio:
    """A slope, freed of the share of its predictor's variance that is error."""
    return _Ratio(slope, variance, 1 - share, 2 * share**2 / (surveys - 1))


def _regress(x: Floats, y: Floats) -> tuple[float, float, float, float]:
    """x on a centred y: the level, the slope, its variance, and the variance about the line."""
    seen = np.isfinite(x)
    # A year with no eggs had an area below the least that these surveys have seen.
    x = np.where(seen, x, x[seen].min())
    slope = float(x @ y / (y @ y))
    scatter = float(((x - x.mean() - slope * y) ** 2).sum() / (len(y) - 2))
    if seen.all():
        return float(x.mean()), slope, scatter / float(y @ y), scatter
    return _censored(x, y, seen, np.array([x.mean(), slope, 1]) / math.sqrt(scatter + 1e-6))


def _censored(
    x: Floats, y: Floats, seen: np.ndarray, at: Floats
) -> tuple[float, float, float, float]:
    """Censored regression. In the terms of Olsen (1978) its likelihood has one peak."""
    from scipy.special import log_ndtr

    design, count = np.column_stack([-np.ones(len(y)), -y, x]), seen.sum()
    for _ in range(100):
        score = design @ at
        hazard = np.exp(-(score**2) / 2 - log_ndtr(score)) / math.sqrt(2 * math.pi)
        gradient = design.T @ np.where(seen, -score, hazard) + [0, 0, count / at[2]]
        bend = np.where(seen, 1, hazard * (score + hazard))
        covariance = np.linalg.pinv(
            (design.T * bend) @ design + np.diag([0, 0, count / at[2] ** 2]), hermitian=True
        )
        step = covariance @ gradient
        at = at + step * min(1, at[2] / (2 * abs(step[2]) + 1e-300))
        if step @ gradient < 1e-14:
            break
    change, small_sample = np.array([0, 1, -at[1] / at[2]]) / at[2], count / (count - 2)
    slope_variance = float(change @ covariance @ change * small_sample)
    return at[0] / at[2], at[1] / at[2], slope_variance, small_sample / at[2] ** 2


def _carry_over(residuals: Floats, y: Floats) -> float:
    """Runs of like years make a series worth fewer surveys than it has (Bartlett 1935)."""

    def lagged(values: Floats) -> float:
        centred = values - values.mean()
        seen = float(centred[1:] @ centred[:-1] / (centred @ centred or 1))
        # A short series understates its own correlation by about this much.
        return float(np.clip(seen + (1 + 3 * seen) / len(values), 0, 1))

    both = min(lagged(residuals) * lagged(y), _MOST_CARRY_OVER)
    return (1 + both) / (1 - both)
