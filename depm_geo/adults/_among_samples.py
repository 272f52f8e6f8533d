"""The error of a least-squares fit to fish that came in a few samples of unequal size."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._types import Floats, Indices

_TINY = 1e-9


class AmongSamples:
    """The bias-reduced sandwich, with its degrees of freedom (Bell and McCaffrey 2002).

    `design` has a row for each `response`, and `sample` numbers the rows that belong together.
    """

    def __init__(self, design: Floats, response: Floats, sample: Indices) -> None:
        self._samples, place = np.unique(sample, return_inverse=True)
        q, r = np.linalg.qr(design)
        residual = response - q @ (q.T @ response)
        scores = np.zeros((len(self._samples), len(r)))
        self._leverage = np.zeros((len(self._samples), *r.shape))
        np.add.at(scores, place, q * residual[:, None])
        np.add.at(self._leverage, place, q[:, :, None] * q[:, None, :])
        # A large sample pulls the fit towards itself, so its residuals must be scaled up.
        left, axes = np.linalg.eigh(np.eye(len(r)) - self._leverage)
        scale = np.where(left > _TINY, left, np.inf) ** -0.5
        self._scaling = (axes * scale[:, None, :]) @ axes.transpose(0, 2, 1) @ np.linalg.inv(r).T
        self._influence = np.einsum("si,sij->sj", scores, self._scaling)

    def se(self, at: ArrayLike) -> Floats:
        """The standard error of the fit at each row of `at`, which is laid out as the design is."""
        return np.linalg.norm(np.asarray(at) @ self._influence.T, axis=-1)

    def margins(self, at: ArrayLike) -> pd.Series:
        """Each sample's signed part in half the 95% interval at one row. Their squares add up."""
        from scipy.special import stdtrit

        scaled = self._scaling @ np.asarray(at)
        pull = np.einsum("sij,sj->si", self._leverage, scaled)
        own, shared = (scaled * pull).sum(axis=1), (pull**2).sum(axis=1)
        squares = (own * (own - 2 * shared)).sum() + ((pull.T @ pull) ** 2).sum()
        freedom = max((own - shared).sum() ** 2 / squares, 1) if squares > 0 else 1
        return pd.Series(stdtrit(freedom, 0.975) * self._influence @ np.asarray(at), self._samples)


def ratio_margins(y: Floats, x: Floats, sample: Indices) -> pd.Series:
    """`margins` of Σy / Σx, as shares of it. That ratio is the slope of y / √x on √x."""
    y, x, sample = y[x > 0], x[x > 0], sample[x > 0]
    fit = AmongSamples(np.sqrt(x)[:, None], y / np.sqrt(x), sample)
    return fit.margins([x.sum() / y.sum()])


def whole_margin(margins: pd.Series) -> float:
    """Half the 95% interval, from the samples' parts in it."""
    return float(np.linalg.norm(margins))
