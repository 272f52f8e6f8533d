"""The variance of a survey's total, from how far each station differs from its neighbours.

docs/reference/exposure.md explains it, and says which of the constants are assumptions.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_diag, csr_array
from scipy.special import stdtrit

from depm_geo._types import Floats, Indices
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95
from depm_geo.spatial._boundary import layout_of, project_sites

_FEW_SITES = 3  # A total that rests on no more cannot show its own error.
_LEAST_FREEDOM = 6
# As a share of the gap between transects. Stations closer than this share their error.
_REACH = 0.3
_MOST_IN_REACH = 25
# Hill's index of catches over their neighbours' mean: past this, most surveys miss the largest.
_HEAVY_TAIL = 0.45
_MOST_WIDENING = 1.7
_SMALL_CATCH = 0.3  # of the mean catch with eggs


@dataclass(frozen=True)
class Variance:
    """A variance, and its degrees of freedom."""

    value: float
    freedom: float = math.inf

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
class _Comparisons:
    """Sites × sites: each row is what one site is compared with, and the comparison itself."""

    around: csr_array  # gives the mean of the neighbours
    contrast: csr_array  # gives the difference from it, with the variance of one site's own noise
    overlap: Floats  # how many sites' contrasts, its own among them, say the same as each one's


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Which stations each one is compared with. Make it once, and use it for any total."""

    site: Indices  # of each tow; repeat tows share one
    comparisons: _Comparisons | None  # None if the positions are not known

    @classmethod
    def of(cls, lon: Floats, lat: Floats, survey: ArrayLike | None = None) -> "Neighbours":
        """From positions in degrees, NaN if unknown. Stations of two surveys are not compared."""
        unplaced = cls(np.arange(len(lon)), None)
        if not len(lon) or np.isnan(lon + lat).any():
            return unplaced
        which = np.zeros(len(lon)) if survey is None else np.asarray(survey)
        site, count, each = np.zeros(len(lon), dtype=np.intp), 0, []
        for label in np.unique(which):
            own = which == label
            try:
                _, places, place = project_sites(lon[own], lat[own])
            except DepmError:  # too few positions, or too far apart to be one survey
                return unplaced
            site_of_place, comparisons = _compare(places.tobytes())
            site[own] = count + site_of_place[place]
            count += len(comparisons.overlap)
            each.append(comparisons)
        if len(each) == 1:
            return cls(site, each[0])
        around = csr_array(block_diag([one.around for one in each]))
        contrast = csr_array(block_diag([one.contrast for one in each]))
        overlap = np.concatenate([one.overlap for one in each])
        return cls(site, _Comparisons(around, contrast, overlap))

    def variance(self, values: Floats, weights: Floats, other: Floats | float = 0.0) -> Variance:
        """Of Σ weights · values. A station outside the total has no weight, but is a neighbour.

        `other` is any further pull of each tow on the total, as through a fitted parameter.
        """
        pulls = self._site_pulls(values, weights, other)
        if not (value := float(pulls @ pulls)):
            return Variance(0.0)
        overlap = self.comparisons.overlap if self.comparisons else 1.0
        freedom = 2 / float(np.sum(overlap * (pulls**2 / value) ** 2))
        # One large catch leaves few degrees of freedom, but it raises the total as it does this.
        least = np.clip(_as_if_equal(self._by_site(weights)) - 1, 2, _LEAST_FREEDOM)
        return Variance(value, max(freedom, float(least)))

    def pulls(self, values: Floats, weights: Floats, other: Floats | float = 0.0) -> Floats:
        """Each tow's part in the error of that total. Their squares add up to its variance."""
        pulls = self._site_pulls(values, weights, other)
        return (pulls / np.sqrt(np.bincount(self.site)))[self.site]

    def _site_pulls(self, values: Floats, weights: Floats, other: Floats | float) -> Floats:
        area, further = self._by_site(weights), self._by_site(other + np.zeros(len(values)))
        share = np.where(area[self.site] > 0, weights, 1.0)
        level = self._by_site(share * values) / self._by_site(share)
        if self.comparisons is None:
            return _widening(level, level.mean()) * (_at_random(level, area) + further)
        contrast = self.comparisons.contrast
        own = area * (contrast @ level) if _as_if_equal(area) > _FEW_SITES else area * level
        return _widening(level, self.comparisons.around @ level) * (own + contrast @ further)

    def _by_site(self, values: Floats) -> Floats:
        return np.bincount(self.site, values).astype(float)


@lru_cache(maxsize=4)
def _compare(places: bytes) -> tuple[Indices, _Comparisons]:
    """The site of each of `project_sites`' positions, and the comparisons among those sites."""
    grid = layout_of(np.frombuffer(places).reshape(-1, 2)).first_grid
    own, stretch = np.arange(len(grid.xy))[:, None], grid.across_km / grid.along_km
    km, near = grid.mesh.finder.query(grid.xy, k=min(_MOST_IN_REACH, len(own)))

    def matrix(columns: Indices, entries: Floats) -> csr_array:
        """With rows that add up to 1."""
        used, entries = entries > 0, entries / entries.sum(axis=1, keepdims=True)
        return csr_array((entries[used], (np.nonzero(used)[0], columns[used])), (len(own),) * 2)

    # What lies between far transects shows along them, over half of the gap between them.
    steps = grid.steps()
    steps[:, ::2] *= np.floor(stretch / 2 + 0.1).clip(1)[:, None, None]
    beside = np.column_stack([grid.mesh.finder.query(grid.xy[:, None] + steps)[1], near[:, 1]])
    share = np.ones(beside.shape)
    share[:, [1, 3]] /= stretch.clip(1)[:, None]
    share[:, 4] = 1e-9  # The nearest site serves one that has no other neighbour.
    around = matrix(beside, share * (beside != own))

    reach = _REACH * np.maximum(grid.along_km, grid.across_km)
    run = matrix(near, (1 - km / reach[:, None]).clip(0))
    contrast = run - run @ around
    contrast = csr_array(contrast.multiply(contrast.power(2).sum(axis=1)[:, None] ** -0.5))
    overlap = (contrast @ contrast.T).power(2).sum(axis=1)
    return grid.site, _Comparisons(around, contrast, overlap)


def _as_if_equal(area: Floats) -> float:
    """How many cells of one size would be worth as much as these."""
    return float(area.sum() ** 2 / (area @ area)) if area.any() else 0.0


def _at_random(values: Floats, area: Floats) -> Floats:
    """The pulls of stations whose positions are not known, as if they were placed at random."""
    parts, inside = area * values, area > 0
    if (n := int(inside.sum())) > _FEW_SITES:
        # Cells are small where eggs are expected, so what their size foretells is no error.
        sizes = np.column_stack([np.ones(n), area[inside] / area.max()])
        fitted, _, rank, _ = np.linalg.lstsq(sizes, parts[inside], rcond=1e-3)
        parts[inside] = (parts[inside] - sizes @ fitted) * math.sqrt(n / (n - rank))
    return parts


def _widening(values: Floats, expected: Floats | float) -> float:
    """A factor for giant catches that were missed, from the largest quarter of the surprises."""
    held = values > 0
    if (top := int(held.sum()) // 4) < 4:
        return 1.0
    small = _SMALL_CATCH * values[held].mean()
    ranked = np.sort(((values + small) / (expected + small))[held])[::-1]
    hill = np.log(ranked[:top] / ranked[top]).mean()
    return float(np.clip(1 + hill - _HEAVY_TAIL, 1, _MOST_WIDENING))
