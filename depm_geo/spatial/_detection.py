"""Spawning area that is lost because a tow can pass through eggs and catch none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betainc, gammaln

from depm_geo._html import Summary, estimate_row
from depm_geo._survey import (
    SIMULATED_LABEL,
    counted,
    is_simulated,
    name_some,
    numbers,
    station_names,
    total_eggs,
)
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._projection import Floats
from depm_geo.spatial._sites import cell_values, group_positions, is_underway

_FEWEST_COUNTS = 20
# Larger counts enter the fit only as "more than this": it is the small ones that tell of zeros.
_LARGEST_COUNT = 20
_LEAST_WHOLE = 0.9
_DISPERSIONS = np.geomspace(0.01, 100, 40)
# The odds of a miss that are tried, as shares of the most that the empty cells allow.
_ODDS = np.concatenate([np.geomspace(1e-9, 1e-3, 30, endpoint=False), np.geomspace(1e-3, 1, 170)])


@dataclass(frozen=True, repr=False)
class MissedArea(Summary):
    """The area of cells that have eggs but whose tows caught none. It is not added to A.

    Attributes
    ----------
    area_km2
        The missed area. Its value is NaN if it cannot be estimated.
    miss_chance
        The chance that one tow in water with eggs catches none.
    method
        "repeat tows", "fitted counts", or None if it cannot be estimated.
    note
        What the estimate rests on, or why there is none.
    simulated
        Whether the survey was simulated.
    """

    area_km2: Estimate
    miss_chance: float
    method: str | None
    note: str
    simulated: bool = False

    @property
    def estimated(self) -> bool:
        """Whether there is an estimate."""
        return self.method is not None

    def _title(self) -> str:
        return "Eggs that tows miss" + (f" ({SIMULATED_LABEL.lower()})" if self.simulated else "")

    def _rows(self) -> list[tuple[str, ...]]:
        return [estimate_row("Missed area", self.area_km2)]

    def _notes(self) -> list[str]:
        return [self.note]


class _NoEstimateError(Exception):
    """Why a method has nothing to say about this survey."""


def missed_area(
    survey: gpd.GeoDataFrame, cells: gpd.GeoDataFrame, *, stages: Sequence[int] | None = None
) -> MissedArea:
    """Estimate the spawning area that is lost when tows miss eggs which are there.

    Repeat tows at one position are used where there are any. Otherwise a negative binomial is
    fitted to the counts of the positive tows, and its zeros are the misses. Both fall short
    where eggs thin out over a wide fringe. Underway samples are left out.

    Parameters
    ----------
    survey
        The tows.
    cells
        From `tessellate(survey)`, or some of its rows.
    stages
        The stages that made a tow positive, as given to `tessellate`.
    """
    area, positive = cell_values(cells)
    rows = _survey_rows(survey, cells)
    net = ~is_underway(survey)[rows]
    area, positive, rows = area[net], positive[net], rows[net]
    simulated = is_simulated(survey)
    found, empty = math.fsum(area[positive]), math.fsum(area[~positive])
    try:
        if found == 0:
            raise _NoEstimateError("no net tow caught eggs")
        if empty == 0:
            note = "Every net tow caught eggs, so none missed them."
            return MissedArea(Estimate(0, 0, unit="km²"), 0.0, "fitted counts", note, simulated)
        odds = _ODDS * empty / found
        site = group_positions(numbers(cells, "lon")[net], numbers(cells, "lat")[net])[1]
        if repeats := _repeat_likelihood(site, positive, odds):
            method, (likelihood, basis) = "repeat tows", repeats
        else:
            counts = _whole_counts(survey, rows[positive], stages)
            method, likelihood = "fitted counts", _count_likelihood(counts, odds)
            basis = f"a negative binomial fitted to {counted(len(counts), 'positive tow')}"
        if np.argmax(likelihood) == len(odds) - 1:
            raise _NoEstimateError(
                "small counts are so common that every empty tow could have missed eggs. "
                "Repeat tows at some stations would settle it"
            )
    except _NoEstimateError as reason:
        note = f"The area that tows missed cannot be estimated: {reason}."
        return MissedArea(Estimate(math.nan, unit="km²"), math.nan, None, note, simulated)
    missed, chance = _profile_estimate(likelihood, odds, area[positive], empty)
    note = f"From {basis}: a tow in water with eggs misses them {chance:.0%} of the time."
    if missed.high == empty:
        note += " The data cannot rule out eggs in every empty cell."
    if not net.all():
        note += " Underway samples are left out."
    return MissedArea(missed, chance, method, note, simulated)


def _survey_rows(survey: pd.DataFrame, cells: pd.DataFrame) -> NDArray[np.intp]:
    names = station_names(cells)
    rows = pd.Index(station_names(survey)).get_indexer(names)
    if (rows < 0).any():
        raise DepmError(
            f"The survey has no station {name_some(names[rows < 0])}, but the cells do. "
            "Make the cells from this survey, with tessellate(survey)."
        )
    return rows


def _repeat_likelihood(
    site: NDArray[np.intp], positive: NDArray[np.bool_], odds: Floats
) -> tuple[Floats, str] | None:
    """The log likelihood of each odds of a miss, from positions known to have eggs."""
    tows, hits = np.bincount(site), np.bincount(site, positive)
    known = (tows > 1) & (hits > 0)
    tows, hits = tows[known], hits[known]
    # Until some position has eggs twice, the repeats are best explained by missing nearly always.
    if not (hits > 1).any():
        return None
    miss = odds / (1 + odds)
    sizes, often = np.unique(tows, return_counts=True)
    likelihood = (
        (tows - hits).sum() * np.log(miss)
        - hits.sum() * np.log1p(odds)
        - np.log1p(-(miss[:, None] ** sizes)) @ often
    )
    if np.argmax(likelihood) == len(odds) - 1:
        return None
    return likelihood, f"repeat tows at {counted(len(tows), 'position')} with eggs"


def _whole_counts(
    survey: pd.DataFrame, rows: NDArray[np.intp], stages: Sequence[int] | None
) -> NDArray[np.intp]:
    """The positive tows' counts, if they are counts of eggs in a net."""
    counts = total_eggs(survey, stages)[rows]
    if (
        "count_unit" in survey
        and survey["count_unit"].iloc[rows].isin(["eggs/m2", "eggs/m3"]).any()
    ):
        raise _NoEstimateError("the survey holds densities, not the numbers of eggs caught")
    counts = np.minimum(counts[counts > 0], _LARGEST_COUNT + 1)
    if len(counts) < _FEWEST_COUNTS:
        raise _NoEstimateError(
            f"it takes repeat tows, or {_FEWEST_COUNTS} tows with eggs and there are {len(counts)}"
        )
    if (counts == 1).all():
        raise _NoEstimateError("every count is 0 or 1, as if only presence was recorded")
    small = counts[counts <= _LARGEST_COUNT]
    if (np.abs(small - small.round()) < 1e-6).sum() < _LEAST_WHOLE * len(small):
        raise _NoEstimateError("the counts are not whole numbers, as if raised from subsamples")
    return np.maximum(counts.round(), 1).astype(np.intp)


def _count_likelihood(counts: NDArray[np.intp], odds: Floats) -> Floats:
    """The profile log likelihood of each odds of a zero, for a truncated negative binomial."""
    often = np.bincount(counts, minlength=_LARGEST_COUNT + 2)
    small, x = often[1:-1], np.arange(1, _LARGEST_COUNT + 1)
    size = _DISPERSIONS
    log_zero = -np.log1p(1 / odds)[:, None]
    # P(x) = Γ(x + size) / (x! Γ(size)) · P(0) · q^x, where P(0) = (1 − q)^size.
    q = -np.expm1(log_zero / size)
    likelihood = (
        (gammaln(x + size[:, None]) - gammaln(size[:, None])) @ small
        + small.sum() * log_zero
        + (small @ x) * np.log(q)
        + len(counts) * np.log1p(odds)[:, None]
    )
    if often[-1]:
        likelihood += often[-1] * np.log(np.maximum(betainc(_LARGEST_COUNT + 1, size, q), 1e-300))
    return _peak(likelihood)


def _peak(values: Floats) -> Floats:
    """The height of each row's peak, from a parabola through its three highest points."""
    rows, best = np.arange(len(values)), values.argmax(axis=1)
    middle = np.clip(best, 1, values.shape[1] - 2)
    before, at, after = (values[rows, middle + step] for step in (-1, 0, 1))
    bend = 2 * at - before - after
    inside = (best == middle) & (bend > 0)
    return values[rows, best] + np.where(inside, (after - before) ** 2, 0) / np.where(
        inside, 8 * bend, 1
    )


def _profile_estimate(
    likelihood: Floats, odds: Floats, positive_km2: Floats, empty_km2: float
) -> tuple[Estimate, float]:
    """The missed area, with a profile-likelihood interval, and the chance of a miss."""
    peak = int(np.argmax(likelihood))
    likely = odds[likelihood >= likelihood[peak] - Z_95**2 / 2]
    best = float(odds[peak]) if peak else 0.0
    found = math.fsum(positive_km2)
    # Even with the odds known, the number of tows that happen to miss would vary.
    luck = Z_95 * math.sqrt(math.fsum(positive_km2**2) * best * (1 + best))
    value = found * best
    low = max(value - math.hypot(value - found * likely[0], luck), 0.0)
    high = value + math.hypot(found * likely[-1] - value, luck)
    high = empty_km2 if likely[-1] == odds[-1] else min(high, empty_km2)
    return Estimate(value, (high - low) / (2 * Z_95), low, high, unit="km²"), best / (1 + best)
