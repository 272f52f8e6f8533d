import numpy as np
import pytest

from depm_geo.stock._laplace import Laplace, Point

Y = np.array([1.0, 4.0, -2.0, 7.0, 3.0, 5.0])


def joint(z):
    """y ~ Normal(u, 1) and u ~ Normal(mean, sd), for which Laplace's approximation is exact."""
    log_sd, gap, n = z[1], z[2:] - z[0], len(Y)
    precision = np.exp(-2 * log_sd)
    value = np.sum((Y - z[2:]) ** 2 + precision * gap**2) / 2 + n * (log_sd + np.log(2 * np.pi))
    top = [-precision * gap.sum(), n - precision * gap @ gap]
    hessian = (
        np.diag(np.r_[n * precision, 2 * precision * gap @ gap, np.full(n, 1 + precision)]) / 2
    )
    hessian[0, 1:] = np.r_[2 * precision * gap.sum(), np.full(n, -precision)]
    hessian[1, 2:] = -2 * precision * gap
    hessian += hessian.T
    return Point(value, np.r_[top, z[2:] - Y + precision * gap], hessian, z, z, hessian)


LAPLACE = Laplace(joint, np.arange(2), np.arange(2, 8))


def test_a_normal_mixture_is_solved_exactly():
    optimum = LAPLACE.optimise(np.zeros(8), np.array([[-50, 50], [-5, 5]]))
    assert optimum.mode.z[:2] == pytest.approx([Y.mean(), np.log(Y.var() - 1) / 2], abs=1e-4)
    assert optimum.mode.value == pytest.approx(3 * (np.log(2 * np.pi * Y.var()) + 1))
    assert LAPLACE.covariance(optimum)[0, 0] == pytest.approx(Y.var() / 6, rel=1e-3)
    assert not optimum.at_limit.any()


def test_a_parameter_that_stops_at_its_limit_is_flagged():
    optimum = LAPLACE.optimise(np.zeros(8), np.array([[-1, 1], [-5, 5]]))
    assert optimum.at_limit.tolist() == [True, False]
