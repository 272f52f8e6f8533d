"""Each year's estimate drawn towards other years', by as much as it is in doubt."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from depm_geo._types import Floats
from depm_geo.estimate import Z_95, Estimate

_QUANTILES = (np.arange(40) + 0.5) / 40
# Equally likely values of the SD among years, for ln P0 and for z per day alike. Our assumption is
# a lognormal, from 0.06 to 2.8 with 95% chance: wide, but never zero, as no two years are the same.
SPREADS = 0.4 * np.exp([NormalDist().inv_cdf(quantile) for quantile in _QUANTILES])
# Our assumption for `follow_level`: the chance of a jump in any year, and the SD of its size, by
# which a halving is an ordinary jump. A lower chance is smoother, and slower to follow.
JUMP_CHANCE, JUMP_SD = 0.2, 0.7
_LONGEST_GAP = 20


class Evidence(NamedTuple):
    """What one year's tows show alone. ln P0 is `log_p0` at `z`, and moves by `slope` with z."""

    log_p0: float
    variance: float  # of ln P0, were z known
    slope: float = 0.0
    z: float = math.nan
    z_variance: float = math.nan
    shared: float = 0.0  # the variance of ln P0 from a z that was given to every year


def partial_pool(
    values: ArrayLike, variances: ArrayLike, prior: Estimate | None = None
) -> tuple[Floats, Floats]:
    """The posterior means and variances of true values that scatter normally about one mean.

    The years lie along the last axis. The mean and the spread among years are both unknown, and
    their doubt is in the variances returned. A year that is NaN stays NaN. A year of infinite
    variance adds nothing, and gets what the others predict for it. `prior` is what was known
    of any one year beforehand: its variance is split, in an unknown ratio, between the doubt about
    the mean and the spread among years.

    Examples
    --------
    >>> partial_pool([4.0, 5.0, 9.0], [0, 0, np.inf])[0].round(2).tolist()
    [4.0, 5.0, 4.5]
    """
    given, variance = np.broadcast_arrays(np.asarray(values, float), np.asarray(variances, float))
    absent = np.isnan(given) | np.isnan(variance)
    y = np.where(absent, 0.0, given)[..., None, :]
    spread, centre, firmness = SPREADS[:, None] ** 2, 0.0, np.zeros((1, 1))
    if prior and math.isfinite(prior.se):
        spread, centre = (prior.se * _QUANTILES[:, None]) ** 2, prior.value
        firmness = 1 / (prior.se**2 - spread)
    weight = 1 / (np.where(absent, np.inf, variance)[..., None, :] + spread)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = weight.sum(-1, keepdims=True) + firmness
        mean = ((weight * y).sum(-1, keepdims=True) + firmness * centre) / total
        gap = y - mean
        fit = _log_density(weight, gap).sum(-1, keepdims=True)
        log_chance = fit + _log_density(firmness, centre - mean) - np.log(total) / 2
        chance = np.exp(log_chance - log_chance.max(-2, keepdims=True))
        chance /= chance.sum(-2, keepdims=True)
        own = weight * spread
        drawn = mean + own * gap
        pooled = (chance * drawn).sum(-2, keepdims=True)
        doubt = (1 - own) * (spread + (1 - own) / total) + (drawn - pooled) ** 2
    return (
        np.where(absent, np.nan, pooled[..., 0, :]),
        np.where(absent, np.nan, (chance * doubt).sum(-2)),
    )


def follow_level(values: ArrayLike, variances: ArrayLike) -> tuple[Floats, Floats]:
    """As `partial_pool`, but about a level that sometimes jumps, and from the years so far alone.

    The last axis has a place for every year. Those before the first that was measured are NaN.

    Examples
    --------
    >>> follow_level([4.0, 4.0, 4.0, 2.0], 0.01)[0].round(1).tolist()
    [4.0, 4.0, 4.0, 2.0]
    """
    given, variance = np.broadcast_arrays(np.asarray(values, float), np.asarray(variances, float))
    absent = np.isnan(given) | np.isnan(variance)
    seen = ~absent & np.isfinite(variance)
    started = np.logical_or.accumulate(seen, axis=-1)
    # A Kalman filter for each spread about the level, with a first axis for "stayed" and "jumped".
    spread = SPREADS[2::5] ** 2
    level, doubt, log_fit = np.zeros((3, *given.shape[:-1], len(spread)))
    log_prior, jump = (
        np.reshape(pair, (2,) + (1,) * level.ndim)
        for pair in (np.log([1 - JUMP_CHANCE, JUMP_CHANCE]), [0, JUMP_SD**2])
    )
    means, errors = np.empty((2, *given.shape))
    for year in range(given.shape[-1]):
        y = np.where(seen[..., year], given[..., year], 0.0)[..., None]
        v = np.where(seen[..., year], variance[..., year], np.inf)[..., None]
        known = started[..., year - 1, None] & (year > 0)
        before = doubt + jump
        weight, gap = np.where(known, 1 / (before + spread + v), 0.0), y - level
        log_each = log_prior + _log_density(weight, gap)
        log_either = np.logaddexp(*log_each)
        branch, log_fit = np.exp(log_each - log_either), log_fit + log_either
        chance = np.exp(log_fit - log_fit.max(-1, keepdims=True))
        chance = branch * chance / chance.sum(-1, keepdims=True)

        own = weight * (before + spread)
        mean, error = _blend(chance, level + own * gap, (1 - own) * (before + spread), (0, -1))
        means[..., year] = np.where(known[..., 0], mean, y[..., 0])
        errors[..., year] = np.where(known[..., 0], error, v[..., 0])
        gain = weight * before
        level, doubt = _blend(branch, level + gain * gap, (1 - gain) * before, (0,))
        level = np.where(known, level, y)
        doubt = np.where(known, doubt, np.where(np.isfinite(v), v, 0.0) + spread)
    unknown = absent | ~started
    return np.where(unknown, np.nan, means), np.where(unknown, np.nan, errors)


def _blend(
    chance: Floats, means: Floats, variances: Floats, axes: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The mean and the variance of a mixture."""
    mean = (chance * means).sum(axes, keepdims=True)
    return mean.squeeze(axes), (chance * (variances + (means - mean) ** 2)).sum(axes)


def spread_about_zero(gaps: ArrayLike, variances: ArrayLike) -> float:
    """The SD of true values about zero, net of their errors: its posterior mean."""
    weight = 1 / (np.asarray(variances, float) + SPREADS[:, None] ** 2)
    log_chance = _log_density(weight, np.asarray(gaps, float)).sum(-1)
    chance = np.exp(log_chance - log_chance.max())
    return float(chance @ SPREADS / chance.sum())


class Borrowed(NamedTuple):
    """One year's P0 and z, and the variance of ln P0 that all the years share."""

    p0: Estimate
    z: Estimate
    shared: float


def follow_changes(
    evidence: Mapping[int, Evidence | None], z_prior: Estimate | None = None
) -> dict[int, Borrowed]:
    """What each year would have been given when it was the latest.

    The years up to the first that has evidence have nothing to draw on, and are left out.
    """
    found: dict[int, Borrowed] = {}
    so_far: dict[int, Evidence | None] = {}
    for year in sorted(evidence):
        begun = any(so_far.values())
        so_far[year] = evidence[year]
        if begun:
            found[year] = borrow_strength(so_far, z_prior, in_order=True)[year]
    return found


def borrow_strength(
    evidence: Mapping[int, Evidence | None],
    z_prior: Estimate | None = None,
    *,
    in_order: bool = False,
) -> dict[int, Borrowed]:
    """Each year's P0 and z. First z is pooled, which moves P0, and then P0 is pooled or followed.

    A year with no evidence gets what the others predict.
    """
    nothing = Evidence(0.0, math.inf)
    log_p0, variance, slope, own_z, own_z_variance, given = np.array(
        [one or nothing for one in evidence.values()]
    ).T
    z, z_variance, shared = own_z, own_z_variance, float(given.max())
    if (fitted := np.isfinite(own_z) & (slope != 0)).any():
        z, z_variance = partial_pool(z, z_variance, z_prior)
        log_p0 = log_p0 + np.where(fitted, slope * (z - own_z), 0)
        # The error of the mean z is the same in every year, so pooling P0 cannot lessen it.
        total = np.nansum(1 / (own_z_variance + np.nanvar(z))) + (z_prior.se**-2 if z_prior else 0)
        common = min(1 / total, np.nanmin(z_variance)) if total else 0.0
        variance = variance + np.where(fitted, slope**2 * (z_variance - common), 0)
        shared = float(np.mean(slope[fitted]) ** 2 * common)
    if in_order:
        # A long gap allows several jumps. It is cut short, so that a mistyped year costs no time.
        place = np.r_[0, np.cumsum(np.minimum(np.diff(list(evidence)), _LONGEST_GAP))]
        every_year = np.full((2, place[-1] + 1), np.nan)
        every_year[:, place] = log_p0, variance
        log_p0, variance = (each[place] for each in follow_level(*every_year))
    else:
        log_p0, variance = partial_pool(log_p0, variance)
    p0s = map(from_log, log_p0, variance + shared)
    zs = map(Estimate, z, np.sqrt(z_variance))
    return {year: Borrowed(p0, z, shared) for year, p0, z in zip(evidence, p0s, zs, strict=True)}


def _log_density(weight: Floats, gap: Floats) -> Floats:
    return (np.log(np.where(weight > 0, weight, 1.0)) - weight * gap**2) / 2


def from_log(mean: float, variance: float) -> Estimate:
    """An estimate from the mean and the variance of its logarithm."""
    value, factor = math.exp(mean), math.exp(Z_95 * math.sqrt(variance))
    return Estimate(value, value * math.sqrt(math.expm1(variance)), value / factor, value * factor)
