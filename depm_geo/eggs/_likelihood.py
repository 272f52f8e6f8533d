"""Newton's method for the log-link models, on many sets of weights at once.

The mean is exp(level + slope · age). Each set stops when it has converged; the rest end as NaN.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, gammaln

from depm_geo._types import Floats, Indices

Start = tuple[float, float, float]
Terms = tuple[Floats, Floats, Floats, Floats, Floats, Floats]

_MOST_STEPS = 100
# A curve that changes e³⁰-fold over the ages sampled is running away, not describing eggs.
_STEEPEST = 30.0
_LEAST_LOG_DISPERSION = -14.0


def row_sums(weight: Floats, values: Floats) -> Floats:
    """Σ weight · values in each set."""
    if values.ndim == 1:
        return weight @ values
    return np.einsum("sr,sr->s", weight, np.broadcast_to(values, weight.shape))


def fit_power_variance(
    power: int, age: Floats, density: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Level and slope where the variance goes as the mean to the `power` 0, 1 or 2.

    The level has a closed form given the slope. What is left is one equation: two means of age,
    each tilted by an exponential, must agree. Bisection backs up Newton's steps.
    """
    sets = len(weight)
    by_eggs = weight * density
    span = np.broadcast_to(_span(age, weight), sets)
    low, high, slope = -_STEEPEST / span, _STEEPEST / span, np.zeros(sets)
    if power == 0:
        low, slope, high = _best_on_grid(age, by_eggs, weight, span)
    answer = np.full((2, sets), np.nan)
    active = np.flatnonzero((span > 0) & (by_eggs.sum(axis=1) > 0))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        t, b, width = _of(age, active), slope[active], span[active]
        log_eggs, mean_eggs, var_eggs = _tilted(_of(by_eggs, active), t, (1 - power) * b)
        log_all, mean_all, var_all = _tilted(_of(weight, active), t, (2 - power) * b)
        score = mean_eggs - mean_all
        curvature = (2 - power) * var_all - (1 - power) * var_eggs
        step = score / curvature
        done = (np.abs(step) * width < 1e-6) & (curvature > 1e-9 * width**2)
        drift = (1 - power) * mean_eggs - (2 - power) * mean_all
        answer[:, active[done]] = (log_eggs - log_all + drift * step)[done], (b + step)[done]
        lo = low[active] = np.where(score > 0, b, low[active])
        hi = high[active] = np.where(score > 0, high[active], b)
        slope[active] = np.where((b + step > lo) & (b + step < hi), b + step, (lo + hi) / 2)
        active = active[~done & ((hi - lo) * width > 1e-9)]
    return answer[0], answer[1]


def fit_negative_binomial(
    model: str, age: Floats, density: Floats, weight: Floats, start: Start | None = None
) -> Floats:
    """Level, slope and log dispersion of each set, by maximum likelihood."""
    terms = _nb1_terms if model == "nb1" else _nb2_terms
    if start is not None and np.isfinite(start).all():
        guess = np.array([start])
    else:
        mean = row_sums(weight, density) / weight.sum(axis=1)
        spread = np.maximum(_excess(model, density, weight, mean[:, None]), 0.1)
        guess = np.column_stack([np.log(mean), np.zeros(len(weight)), np.log(spread)])
    answer = _maximise(terms, age, density, weight, guess)
    # With no spread beyond Poisson's, a dispersion of zero is a peak too, and may be the higher.
    level, slope = fit_power_variance(1, age, density, weight)
    eta = level[:, None] + slope[:, None] * age
    poisson = answer[:, 2] <= _LEAST_LOG_DISPERSION
    rivals = np.flatnonzero(~poisson & (_excess(model, density, weight, np.exp(eta)) <= 0))
    if len(rivals):
        t, y, w = _of(age, rivals), _of(density, rivals), _of(weight, rivals)
        inside = _derivatives(terms, t, y, w, answer[rivals])[0]
        poisson[rivals] = ~(inside > row_sums(w, y * eta[rivals] - np.exp(eta[rivals])))
    answer[poisson] = np.column_stack([level, slope, np.full(len(weight), -np.inf)])[poisson]
    return answer


def _excess(model: str, density: Floats, weight: Floats, mean: Floats) -> Floats:
    """The dispersion by moments. Its sign is that of the likelihood's slope at no dispersion."""
    excess = (density - mean) ** 2 - density
    if model == "nb1":
        return row_sums(weight, excess / mean) / weight.sum(axis=1)
    return row_sums(weight, excess) / row_sums(weight, mean * mean)


def _of(values: Floats, sets: Indices) -> Floats:
    return values if values.ndim == 1 or len(sets) == len(values) else values[sets]


def _span(age: Floats, weight: Floats) -> Floats:
    if age.ndim == 1:
        return np.asarray(np.ptp(age))
    present = weight > 0
    oldest = age.max(axis=1, where=present, initial=-np.inf)
    return oldest - age.min(axis=1, where=present, initial=np.inf)


def _tilted(weight: Floats, age: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of Σ weight · exp(rate · age), and the mean and variance of age under it."""
    if rate.any():
        tilt = rate[:, None] * age
        weight = np.multiply(np.exp(tilt, out=tilt), weight, out=tilt)
    total = weight.sum(axis=1)
    mean = row_sums(weight, age) / total
    return np.log(total), mean, row_sums(weight, age * age) / total - mean * mean


def _best_on_grid(
    age: Floats, by_eggs: Floats, weight: Floats, span: Floats
) -> tuple[Floats, Floats, Floats]:
    """The best slope on a grid, between its neighbours: least squares can have several minima."""
    grid = np.sinh(np.linspace(-1, 1, 41) * np.arcsinh(_STEEPEST))
    if age.ndim == 1:
        curves = np.exp(np.outer(age / span[0], grid))
        explained = (by_eggs @ curves) ** 2 / (weight @ curves**2)
    else:
        each = (np.exp(age * (value / span)[:, None]) for value in grid)
        explained = np.column_stack(
            [row_sums(by_eggs, curve) ** 2 / row_sums(weight, curve**2) for curve in each]
        )
    best = np.nan_to_num(explained).argmax(axis=1)
    low, middle, high = (grid.take(best + shift, mode="clip") / span for shift in (-1, 0, 1))
    return low, middle, high


def _maximise(
    terms: Callable[[Floats, Floats, Floats], Terms],
    age: Floats,
    density: Floats,
    weight: Floats,
    guess: Floats,
) -> Floats:
    """Newton's steps on level, slope and log dispersion, halved until the likelihood rises."""
    sets = len(weight)
    span = np.broadcast_to(_span(age, weight), sets)
    answer = np.full((sets, 3), np.nan)
    point, step = np.broadcast_to(guess, (sets, 3)).copy(), np.zeros((sets, 3))
    best = np.full(sets, -np.inf)
    active, trial = np.arange(sets), guess
    for _ in range(_MOST_STEPS):
        t, y = _of(age, active), _of(density, active)
        value, gradient, hessian = _derivatives(terms, t, y, _of(weight, active), trial)
        sound = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        rose = sound & (value >= best[active] - 1e-9 * np.abs(value))
        step[active[~rose]] /= 2
        moved = active[rose]
        point[moved] += step[moved]
        best[moved] = value[rose]
        bend, axes = np.linalg.eigh(-hessian[rose])
        # Away from the peak the surface may bend the wrong way: climb there all the same.
        along = np.einsum("sij,si->sj", axes, gradient[rose]) / np.maximum(np.abs(bend), 1e-12)
        newton = np.einsum("sij,sj->si", axes, along)
        size = np.maximum(np.abs(newton[:, ::2]).max(axis=1), np.abs(newton[:, 1]) * span[moved])
        step[moved] = newton / np.maximum(size / 2, 1)[:, None]
        flat = point[moved, 2] + step[moved, 2] <= _LEAST_LOG_DISPERSION
        done = moved[((size < 1e-4) & (bend[:, 0] > 0)) | flat]
        answer[done] = point[done] + step[done]
        lost = np.isinf(best[active]) | (np.abs(point[active, 1]) * span[active] > _STEEPEST)
        active = active[np.isnan(answer[active, 0]) & ~lost]
        if not len(active):
            break
        trial = point[active] + step[active]
    return answer


def _derivatives(
    terms: Callable[[Floats, Floats, Floats], Terms], t: Floats, y: Floats, w: Floats, at: Floats
) -> tuple[Floats, Floats, Floats]:
    """Log-likelihood, gradient and Hessian. One row of `at` may serve every set."""
    value, e, s, ee, es, ss = terms(at[:, :1] + at[:, 1:2] * t, at[:, 2:], y)
    wt = w * t
    gradient = np.column_stack([row_sums(w, e), row_sums(wt, e), row_sums(w, s)])
    aa, ab, bb = row_sums(w, ee), row_sums(wt, ee), row_sums(wt * t, ee)
    ac, bc, cc = row_sums(w, es), row_sums(wt, es), row_sums(w, ss)
    hessian = np.column_stack([aa, ab, ac, ab, bb, bc, ac, bc, cc]).reshape(-1, 3, 3)
    return row_sums(w, value), gradient, hessian


def _nb1_terms(eta: Floats, s: Floats, y: Floats) -> Terms:
    """Each row's log-likelihood and its derivatives in eta and s, for variance μ(1 + eˢ)."""
    size = np.exp(eta - s)
    log_ratio, first, second = _gamma_ratio(y, size)
    log_spread, share = np.log1p(np.exp(s)), 1 / (1 + np.exp(-s))
    total = size + y
    e = size * (first - log_spread)
    ee = e + size * size * second
    pull = size * share
    value = log_ratio - total * log_spread + y * s
    ss = ee + 2 * pull - total * (share * (1 - share))
    return value, e, y - e - total * share, ee, -ee - pull, ss


def _nb2_terms(eta: Floats, s: Floats, y: Floats) -> Terms:
    """The same for variance μ + eˢμ²."""
    size, log_odds = np.exp(-s), eta + s
    log_ratio, first, second = _gamma_ratio(y, size)
    odds = np.exp(log_odds)
    log_spread, share = np.log1p(odds), odds / (1 + odds)
    total = size + y
    e = y - total * share
    ee = -total * share / (1 + odds)
    pull, rest = size * share, size * (first - log_spread)
    value = log_ratio - total * log_spread + y * log_odds
    return value, e, e - rest, ee, ee + pull, ee + 2 * pull + rest + size * size * second


def _gamma_ratio(y: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
    """ln Γ(y + size) − ln Γ(size), and its first two derivatives in size."""
    total = y + size
    return (
        gammaln(total) - gammaln(size),
        digamma(total) - digamma(size),
        _trigamma(total) - _trigamma(size),
    )


def _trigamma(x: Floats) -> Floats:
    """Good to four figures, and far quicker than SciPy's. It steers the steps, not their end."""
    first, second, rest = 1 / x, 1 / (x + 1), 1 / (x + 1.5)
    square = rest * rest
    return first * first + second * second + rest * (1 - square * (1 / 12 - square / 48))
