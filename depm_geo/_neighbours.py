"""The variance of a survey's total, from how far each station differs from its neighbours."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import stdtrit

from depm_geo._projection import Projection
from depm_geo._types import Floats
from depm_geo.estimate import Z_95


@dataclass(frozen=True)
class Variance:
    """A variance, and its degrees of freedom."""

    value: float
    freedom: float = math.inf

    @classmethod
    def of_pulls(cls, pulls: Floats) -> "Variance":
        """The sum of their squares, which is less sure the fewer of them make it up."""
        squares = pulls**2
        if not (value := float(squares.sum())):
            return cls(0.0)
        return cls(value, 2 / float(np.sum((squares / value) ** 2)))

    @classmethod
    def of_sum(cls, parts: Iterable["Variance"]) -> "Variance":
        """Of independent errors added up, with Satterthwaite's degrees of freedom."""
        parts = [part for part in parts if part.value]
        value = sum(part.value for part in parts)
        doubt = sum((part.value / value) ** 2 / part.freedom for part in parts)
        return cls(value, 1 / doubt if doubt else math.inf)

    def scaled(self, factor: float) -> "Variance":
        """Of the same quantity times this factor."""
        return Variance(self.value * factor**2, self.freedom)

    @property
    def student_sd(self) -> float:
        """The standard deviation, widened so that 1.96 of it gives Student's 95% interval."""
        return math.sqrt(self.value) * float(stdtrit(min(self.freedom, 1e6), 0.975)) / Z_95


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Which stations each one is compared with. Make it once, and use it for any total."""

    mean: csr_array | None  # None if the stations have no positions

    @classmethod
    def of(cls, lon: Floats, lat: Floats, survey: ArrayLike | None = None) -> "Neighbours":
        """From positions in degrees, NaN if unknown. Stations of two surveys are not compared."""
        if len(lon) < 6 or np.isnan(lon + lat).any():
            return cls(None)
        xy = Projection.around(lon, lat).forward(lon, lat)
        if survey is not None:
            xy = np.column_stack([xy, 1e6 * np.unique(survey, return_inverse=True)[1]])
        km, other = KDTree(xy).query(xy, k=min(len(xy), 12))
        own = np.arange(len(xy))[:, None]
        near = (km <= km[:, [4]] * 1.001) & (other != own)
        share = near / near.sum(axis=1, keepdims=True)
        return cls(csr_array((share[near], (np.nonzero(near)[0], other[near])), (len(xy),) * 2))

    def pulls(self, values: Floats, weights: Floats) -> Floats:
        """Each station's part in the error of Σ weights · values. Their squares add up."""
        if self.mean is not None:
            noise = 1 + self.mean.power(2).sum(axis=1)
            return weights * (values - self.mean @ values) / np.sqrt(noise)
        parts, inside = weights * values, weights > 0
        if (n := int(inside.sum())) > 3:
            # Cells are small where eggs are expected, so what their size foretells is no error.
            sizes = np.column_stack([np.ones(n), weights[inside] / weights.max()])
            fitted, _, rank, _ = np.linalg.lstsq(sizes, parts[inside], rcond=1e-3)
            parts[inside] = (parts[inside] - sizes @ fitted) * math.sqrt(n / (n - rank))
        return parts

    def variance(self, values: Floats, weights: Floats) -> Variance:
        """Of Σ weights · values. A station outside the total has no weight, but is a neighbour."""
        return Variance.of_pulls(self.pulls(values, weights))
