"""The model's joint likelihood and its derivatives. The only module that imports JAX.

One compiled function serves every fit of one shape. Which parameters are free, which years have
data and the age at recruitment are all data to it, so reruns compile nothing. A catch that
follows the stock has a second function.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from depm_geo._types import Floats
from depm_geo.stock._dynamics import MAX_F, NEWTON_STEPS, NEWTON_TOLERANCE, RARE_F, beverton_holt
from depm_geo.stock._laplace import Joint, Point
from depm_geo.stock._layout import (
    BIAS,
    LOG_M,
    LOG_POWER,
    LOG_Q,
    LOG_RECRUITS,
    LOG_SCATTER,
    LOG_SD,
    USUAL_POWER,
    USUAL_SCATTER,
    Arrays,
    Slots,
)

_CATCH_SD = 0.05  # of the log of the catch, as in appendix B of Grammer et al. (2024)
# Our assumption: a wide prior on the log of an estimated selectivity, whose 95% range is from
# 0.003 to 360. It keeps the estimate finite at an age that is never caught.
_SELECTIVITY_SD = 3.0
# Our assumptions where the catch follows the stock. With no least scatter, a quota that never
# changes would be read as a stock that never changes.
_LEAST_SCATTER = 0.2
_INITIAL_F_SD = 0.5  # of the log of the F before the first year, about that of the first year
_RARE_F_POWER = 4  # the prior on F falls to 0.95 at an F of 1.5, to 0.6 at 2, and to 0.05 at 2.5

_Pair = tuple[Array, Array]
# A part of the negative log-likelihood, and scores whose slopes give its expected information.
_Term = tuple[Array, Array]
_Search = tuple[Array, Array, int]  # F, the F before it, and the steps taken


def joint_likelihood(arrays: Arrays, follows: bool) -> Joint:
    """The negative log-likelihood of these data, as a function of all the parameters."""
    # Double precision is set by a context, so that the user's own JAX code keeps its setting.
    with jax.enable_x64(True):
        on_device = jax.device_put(arrays)

    def joint(z: Floats) -> Point:
        with jax.enable_x64(True):
            *parts, slopes = map(np.asarray, _derivatives(z, on_device, follows))
        value, gradient, hessian, states, jacobian = parts
        information = slopes.T @ slopes if follows else hessian
        return Point(value, gradient, hessian, states, jacobian, information)

    return joint


def _unsupplied(f: Array) -> _Pair:
    """The share of the catch that is let off at an F past the limit, and its slope.

    It gives every trial stock an F, smoothly, and a penalty then leads the optimiser back.
    """
    excess = jnp.maximum(f - MAX_F, 0.0)
    return excess**4, 4 * excess**3


def _catch_gap(
    f: Array, exposed: Array, natural: Array, selectivity: Array, catch: Array
) -> tuple[Array, ...]:
    """Baranov's catch less the reported one, and its slopes by F, `exposed` and `natural`."""
    z = natural + f * selectivity
    alive = jnp.exp(-z)
    mean = (1 - alive) / z
    by_natural = f * exposed * (alive - mean) / z
    per_f = jnp.sum(exposed * mean)
    share, share_slope = _unsupplied(f)
    by_f = per_f + jnp.sum(by_natural * selectivity) + catch * share_slope
    return f * per_f - catch * (1 - share), by_f, f * mean, by_natural


@jax.custom_jvp
def _fishing_mortality(exposed: Array, natural: Array, selectivity: Array, catch: Array) -> Array:
    def step(state: _Search) -> _Search:
        f, _, count = state
        gap, slope, _, _ = _catch_gap(f, exposed, natural, selectivity, catch)
        return jnp.clip(f - gap / slope, 0.0, MAX_F + 1), f, count + 1

    def moving(state: _Search) -> Array:
        return (jnp.abs(state[0] - state[1]) > NEWTON_TOLERANCE) & (state[2] < NEWTON_STEPS)

    return jax.lax.while_loop(moving, step, (jnp.zeros(()), jnp.ones(()), 0))[0]


@_fishing_mortality.defjvp
def _fishing_mortality_slope(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> _Pair:
    # By the implicit function theorem, so nothing is differentiated through the iterations.
    f = _fishing_mortality(*primals)
    _, by_f, by_exposed, by_natural = _catch_gap(f, *primals)
    total = tangents[1] + f * tangents[2]
    return f, -jnp.sum(by_exposed * tangents[0] + by_natural * total) / by_f


def _per_recruit(total: Array, since: Floats) -> Array:
    """Numbers at age for each recruit, in a stock that has settled to this total mortality."""
    lived = total * (since >= 0)
    oldest = np.arange(len(since)) == len(since) - 1
    return (
        jnp.exp(-jnp.sum(np.tri(len(since), k=-1) * lived, axis=1))
        * (since >= 0)
        / (1 - oldest * jnp.exp(-total))
    )


def _start(
    z: Array, data: Arrays, m: Array, selectivity: Array, follows: bool
) -> tuple[Array, Array, list[_Term]]:
    """The first year's older fish, the mean unfished stock, and the start's own likelihood."""
    slots, since = Slots.of(data), data.years_since_recruitment
    mean_recruits = jnp.exp(z[LOG_RECRUITS] + jnp.exp(2 * z[LOG_SD]) / 2)
    unfished = _per_recruit(m, since)
    if not len(data.initial_catch_t):
        older = jnp.exp(z[LOG_RECRUITS] + z[slots.deviations][0]) * unfished * (since > 0)
        return older, mean_recruits * unfished, []
    fishing = jnp.exp(z[slots.initial_f]) * selectivity
    fished = _per_recruit(m + fishing, since)
    caught = mean_recruits * fished * fishing * -jnp.expm1(-m - fishing) / (m + fishing)
    caught *= data.catch_weight_g[0]
    sd: ArrayLike = _CATCH_SD
    if follows:
        # Such a catch swings with its year classes, so it is seldom that of mean recruitment.
        sd = jnp.hypot(sd, jnp.exp(z[LOG_SD]) * jnp.linalg.norm(caught / caught.sum()))
    miss = jnp.log(caught.sum() / data.initial_catch_t) / sd
    early = z[slots.early]
    terms = [
        (jnp.sum(miss**2) / 2 + jnp.log(sd / _CATCH_SD), miss),
        _normal(early, jnp.exp(z[LOG_SD])),
    ]
    return jnp.exp(z[LOG_RECRUITS] + early) * fished * (since > 0), mean_recruits * unfished, terms


def _following(z: Array, data: Arrays, f: Array, exposed_t: Array) -> list[_Term]:
    """What the catches say of the stock, if they rise and fall with it and F is seldom extreme."""
    # The last catch is left out, so that raising it cannot raise the biomass that is advised on.
    fished = (data.catch_t > 0) * jnp.append(data.in_use[1:], 0)
    initial = z[Slots.of(data).initial_f]
    both, log_catch = fished[1:] * fished[:-1], jnp.log(jnp.where(fished, data.catch_t, 1.0))
    # The hyperbolic secant's long tails let a closure or a new quota pass as an exception.
    scale = 2 / np.pi * jnp.hypot(_LEAST_SCATTER, jnp.exp(z[LOG_SCATTER]))
    change = jnp.diff(log_catch - jnp.exp(z[LOG_POWER]) * jnp.log(exposed_t)) / scale
    cost = jnp.logaddexp(change, -change) + jnp.log(scale * np.pi / 2)
    rare = (jnp.append(jnp.exp(initial), f) / RARE_F) ** _RARE_F_POWER
    usual = np.log([USUAL_POWER, USUAL_SCATTER])
    return [
        (jnp.sum(both * cost), both * change / np.sqrt(2)),
        (jnp.sum(rare**2) / 2, rare),
        _normal(z[LOG_POWER : LOG_SCATTER + 1] - usual, 1.0),
        _normal(initial - jnp.log(jnp.where(fished[0], f[0], 1.0)), _INITIAL_F_SD, fished[0]),
    ]


def _objective(z: Array, data: Arrays, follows: bool) -> tuple[Array, _Pair]:
    slots, since = Slots.of(data), data.years_since_recruitment
    deviations, log_selectivity = z[slots.deviations], z[slots.selectivity]
    m = jnp.exp(z[LOG_M]) * data.mortality_shape
    natural = m + (data.events @ jnp.exp(z[slots.extra]))[:, None] * data.maturity
    selectivity = data.selectivity[:, None] * jnp.exp(data.selectivity_design @ log_selectivity)
    older, unfished, terms = _start(z, data, m, selectivity[0, 0], follows)
    unfished_t = unfished @ data.spawning_weight_g[0]
    ageing = np.eye(len(since), k=-1)
    ageing[-1, -1] = 1

    def year(state: _Pair, given: tuple) -> tuple[_Pair, _Pair]:
        survivors, past = state
        recruits, natural, selectivity, catch, catch_weight, spawning_weight = given
        spawners = jnp.append(jnp.sum(survivors * spawning_weight) / unfished_t, past)
        recruits *= beverton_holt(jnp.sum(spawners * data.parents_lag), data.steepness)
        numbers = survivors + recruits * (since == 0)
        f = _fishing_mortality(numbers * catch_weight * selectivity, natural, selectivity, catch)
        left = numbers * jnp.exp(-natural - f * selectivity)
        past = jnp.append(jnp.sum(numbers * spawning_weight) / unfished_t, past[:-1])
        return (jnp.sum(ageing * left, axis=1), past), (numbers, f)

    recruits = jnp.exp(z[LOG_RECRUITS] + deviations)
    weights = data.catch_weight_g, data.spawning_weight_g
    (last, _), (numbers, f) = jax.lax.scan(
        year,
        (older, jnp.ones(len(data.parents_lag) - 1)),
        (recruits, natural, selectivity[0], data.catch_t, *weights),
    )

    total = natural + f[:, None] * selectivity[0]
    alive = [-jnp.expm1(-total)[None] / total, jnp.exp(-data.timing[:, None, None] * total)]
    found = numbers * selectivity * jnp.concatenate(alive)
    aged = found * data.ages_seen[:, None]
    shares = aged / aged.sum(axis=2, keepdims=True)
    ages = -jnp.sum(data.age_counts * jnp.log(jnp.where(data.age_counts > 0, shares, 1.0)))
    counts = shares * data.age_counts.sum(axis=2, keepdims=True)
    terms.append((ages, 2 * jnp.sqrt(jnp.where(counts > 0, counts, 1.0))))

    spawning = numbers * jnp.exp(-data.survey_timing * total) * data.spawning_weight_g
    expected = jnp.log(jnp.sum(spawning, axis=1)) + z[LOG_Q] + data.bias_sd * z[BIAS]
    terms.append(_lognormal(data.log_survey, expected, data.survey_sd, data.survey_weight))
    expected = jnp.log(jnp.sum(found[1:] * data.per_fish, axis=2)) + z[slots.index_q, None]
    terms.append(_lognormal(data.log_index, expected, data.index_sd, data.index_weight))

    shortfall = jnp.log1p(-_unsupplied(f)[0]) / _CATCH_SD
    terms += [
        _normal(deviations, jnp.exp(z[LOG_SD]), data.in_use),
        _normal(z[BIAS], 1.0, 1.0 * data.bias_sd.any()),
        _normal(log_selectivity, _SELECTIVITY_SD),
        (jnp.sum(shortfall**2) / 2, shortfall),
    ]
    scores = jnp.zeros(0)
    if follows:
        exposed_t = jnp.sum(numbers * data.catch_weight_g * selectivity[0], axis=1)
        terms += _following(z, data, f, exposed_t)
        scores = jnp.concatenate([score.ravel() for _, score in terms])
    states = jnp.concatenate([f, numbers.ravel(), last, unfished])
    return jnp.sum(jnp.array([cost for cost, _ in terms])), (states, scores)


def _lognormal(logs: Floats, log_mean: Array, sd: Floats, weight: Floats) -> _Term:
    return _normal(logs - log_mean + sd**2 / 2, sd, weight)


def _normal(miss: Array | Floats, sd: ArrayLike, weight: ArrayLike = 1.0) -> _Term:
    score = jnp.divide(miss, sd)
    cost = score**2 / 2 + jnp.log(sd) + np.log(2 * np.pi) / 2
    return jnp.sum(weight * cost), jnp.sqrt(weight) * score


@partial(jax.jit, static_argnames="follows")
def _derivatives(z: Array, data: Arrays, follows: bool) -> tuple[Array, ...]:
    def gradient(z: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        both = jax.value_and_grad(_objective, has_aux=True)
        (value, (states, scores)), slope = both(z, data, follows)
        return (slope, states, scores), (value, slope, states)

    (hessian, jacobian, slopes), (value, slope, states) = jax.jacfwd(gradient, has_aux=True)(z)
    return value, slope, hessian, states, jacobian, slopes
