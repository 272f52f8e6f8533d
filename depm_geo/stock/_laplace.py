"""Maximum marginal likelihood by the Laplace approximation (Kristensen et al. 2016).

The joint likelihood's gradient and Hessian are exact. The one third derivative that is needed,
the slope of a log determinant, is a central difference of exact Hessians, which is good to about
eight digits and spares a much longer compilation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depm_geo._types import Floats

GRADIENT_TOLERANCE = 1e-3  # the most that a converged fit may have
_GRADIENT_GOAL = 1e-5
_INNER_GOAL = 1e-8
_INNER_STEPS, _OUTER_STEPS, _HALVINGS = 60, 80, 12
_LONGEST_STEP = 1.0  # parameters are logs
_DIFFERENCE = 1e-4
_ROUNDING = 1e-11


class Point(NamedTuple):
    """The joint negative log-likelihood at one set of parameters, and the stock's states there.

    `information` is the curvature that the approximation uses: the Hessian, or its expected value.
    The Hessian can pass through zero, and the approximation is then falsely good without bound.
    """

    value: Floats
    gradient: Floats
    hessian: Floats
    states: Floats
    jacobian: Floats
    information: Floats


Joint = Callable[[Floats], Point]


@dataclass(frozen=True, eq=False)
class Mode:
    """The best random effects for given fixed effects.

    `value` is the marginal negative log-likelihood, infinite if no mode was found. `path` holds
    how every parameter moves with each fixed effect, as the random effects follow their mode.
    """

    z: Floats
    point: Point
    value: float
    path: Floats


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the search ended, converged or not. `gradient` and `hessian` are the marginal ones."""

    mode: Mode
    gradient: Floats
    hessian: Floats
    at_limit: np.ndarray


@dataclass(frozen=True, eq=False)
class Laplace:
    """A joint likelihood, with the indices of its fixed and random effects."""

    joint: Joint
    fixed: np.ndarray
    random: np.ndarray

    def optimise(self, start: Floats, limits: Floats) -> Optimum:
        """Search by BFGS from the joint likelihood's own curvature, within limits."""
        mode = self.mode(start)
        gradient = self.gradient(mode)
        curvature = _positive(mode.path.T @ mode.point.hessian @ mode.path, floor=1.0)
        at_limit = np.zeros(len(self.fixed), dtype=bool)
        for _ in range(_OUTER_STEPS):
            theta = mode.z[self.fixed]
            ahead = np.where(gradient > 0, limits[:, 0], limits[:, 1])
            at_limit = np.abs(theta - ahead) < 1e-9
            free = ~at_limit
            if not np.abs(gradient[free]).max(initial=0) > _GRADIENT_GOAL:
                break
            step = np.zeros(len(theta))
            step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
            if (better := self._descend(mode, _shortened(step), gradient, limits)) is None:
                break
            new_gradient = self.gradient(better)
            curvature = _bfgs(curvature, better.z[self.fixed] - theta, new_gradient - gradient)
            mode, gradient = better, new_gradient
        return Optimum(mode, gradient, self._hessian(mode, gradient), at_limit)

    def covariance(self, optimum: Optimum) -> Floats:
        """Of all the parameters: the random effects' own, plus what the fixed effects pass on."""
        path, block = optimum.mode.path, np.ix_(self.random, self.random)
        covariance = path @ np.linalg.solve(optimum.hessian, path.T)
        covariance[block] += np.linalg.inv(optimum.mode.point.information[block])
        return covariance

    def mode(self, z: Floats) -> Mode:
        """Newton's method on the random effects."""
        point, block = self.joint(z), np.ix_(self.random, self.random)
        path = np.zeros((len(z), len(self.fixed)))
        path[self.fixed] = np.eye(len(self.fixed))
        for _ in range(_INNER_STEPS):
            if not _finite(point):
                break
            slope, hessian = point.gradient[self.random], point.hessian[block]
            step = -np.linalg.solve(_positive(hessian, floor=1e-6), slope)
            if np.abs(step).max() < _INNER_GOAL:
                half = _half_log_determinant(point.information[block])
                if not np.isfinite(half + _half_log_determinant(hessian)):
                    break
                coupling = point.hessian[np.ix_(self.random, self.fixed)]
                path[self.random] = -np.linalg.solve(hessian, coupling)
                value = point.value + half - len(slope) * np.log(2 * np.pi) / 2
                return Mode(z, point, float(value), path)
            if (moved := self._inner_step(z, point, _shortened(step))) is None:
                break
            z, point = moved
        return Mode(z, point, np.inf, path)

    def gradient(self, mode: Mode) -> Floats:
        """Of the marginal likelihood. NaN where there is no mode."""
        if not np.isfinite(mode.value):
            return np.full(len(self.fixed), np.nan)
        block = np.ix_(self.random, self.random)

        def half(z: Floats) -> float:
            return _half_log_determinant(self.joint(z).information[block])

        steps = _DIFFERENCE * mode.path.T
        slopes = [(half(mode.z + step) - half(mode.z - step)) / (2 * _DIFFERENCE) for step in steps]
        return mode.point.gradient @ mode.path + slopes

    def _inner_step(self, z: Floats, point: Point, step: Floats) -> tuple[Floats, Point] | None:
        for halving in range(_HALVINGS):
            trial = z.copy()
            trial[self.random] += step / 2**halving
            there = self.joint(trial)
            if _finite(there) and there.value <= point.value + _ROUNDING * (1 + abs(point.value)):
                return trial, there
        return None

    def _descend(self, mode: Mode, step: Floats, gradient: Floats, limits: Floats) -> Mode | None:
        theta = mode.z[self.fixed]
        for halving in range(_HALVINGS):
            move = np.clip(theta + step / 2**halving, *limits.T) - theta
            trial = self.mode(mode.z + mode.path @ move)
            enough = 1e-4 * min(gradient @ move, 0) + 1e-7
            if trial.value <= mode.value + enough:
                return trial
        return None

    def _hessian(self, mode: Mode, gradient: Floats) -> Floats:
        if not np.isfinite(gradient).all():
            return np.full((len(gradient), len(gradient)), np.nan)
        steps = _DIFFERENCE * mode.path.T
        rows = np.array([self.gradient(self.mode(mode.z + step)) - gradient for step in steps])
        return (rows + rows.T) / (2 * _DIFFERENCE)


def _finite(point: Point) -> bool:
    return bool(np.isfinite(point.value) and np.isfinite(point.hessian).all())


def _shortened(step: Floats) -> Floats:
    return step * _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)


def _half_log_determinant(matrix: Floats) -> float:
    try:
        return float(np.log(np.diag(np.linalg.cholesky(matrix))).sum())
    except np.linalg.LinAlgError:
        return np.nan


def _positive(matrix: Floats, *, floor: float) -> Floats:
    """The matrix with its eigenvalues made positive, so that a Newton step goes downhill."""
    if not np.isfinite(matrix).all():
        return np.eye(len(matrix))
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T


def _bfgs(curvature: Floats, move: Floats, change: Floats) -> Floats:
    """Powell's damped update, which keeps the curvature positive definite."""
    expected = curvature @ move
    along = move @ expected
    if not (along > 0 and np.isfinite(change).all()):
        return curvature
    if move @ change < 0.2 * along:
        share = 0.8 * along / (along - move @ change)
        change = share * change + (1 - share) * expected
    gained = np.outer(change, change) / (move @ change)
    return curvature + gained - np.outer(expected, expected) / along
