"""Spawning area that is lost because a tow can pass through eggs and catch none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import betainc, gammaln

from depm_geo._html import Summary, estimate_row
from depm_geo._survey import (
    counted,
    is_simulated,
    is_underway,
    name_some,
    numbers,
    positions,
    station_names,
    titled,
    total_eggs,
)
from depm_geo._types import Flags, Floats, Indices
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95, Estimate, format_number
from depm_geo.spatial._sites import MAKE_CELLS, cell_values, group_positions

_FEWEST_REPEATS = 5
_FEWEST_COUNTS = 20
_SMALL_COUNT = 20
_LARGEST_COUNT = 1e6
_LEAST_WHOLE = 0.9
_DISPERSIONS = (0.01, 100.0)
_GOLDEN_STEPS = 18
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
    floor_km2
        A rough lower limit from the tows with one or two eggs, which assumes no distribution of
        density. NaN unless the counts were fitted.
    simulated
        Whether the survey was simulated.
    """

    area_km2: Estimate
    miss_chance: float
    method: str | None
    note: str
    floor_km2: float = math.nan
    simulated: bool = False

    @property
    def estimated(self) -> bool:
        """Whether there is an estimate."""
        return self.method is not None

    def _title(self) -> str:
        return titled("Eggs that tows miss", self.simulated)

    def _rows(self) -> list[tuple[str, ...]]:
        return [estimate_row("Missed area", self.area_km2)]

    def _notes(self) -> list[str]:
        return [self.note]


def missed_area(
    survey: gpd.GeoDataFrame, cells: gpd.GeoDataFrame, *, stages: Sequence[int] | None = None
) -> MissedArea:
    """Estimate the spawning area that is lost when tows miss eggs which are there.

    Repeat tows are used if at least five positions with eggs have them. Otherwise a negative
    binomial is fitted to the counts of the positive tows, and its zeros are the misses. Underway
    samples are left out. If neither way works, the result says why.

    Parameters
    ----------
    survey
        The tows.
    cells
        From `tessellate(survey)`, or some of its rows.
    stages
        The stages that made a tow positive, as given to `tessellate`.

    Returns
    -------
    MissedArea
        The area, the chance of a miss, and a note of what they rest on.

    See Also
    --------
    spawning_area : The area that the tows did find.
    """
    area, positive = cell_values(cells)
    positions(survey)
    rows = _survey_rows(survey, cells)
    net = ~is_underway(survey)[rows]
    site = group_positions(numbers(cells, "lon")[net], numbers(cells, "lat")[net])[1]
    result = _from_net_tows(survey, rows[net], site, area[net], positive[net], stages)
    note = result.note + ("" if net.all() else " Underway samples are left out.")
    return replace(result, note=note, simulated=is_simulated(survey))


def _from_net_tows(
    survey: pd.DataFrame,
    rows: Indices,
    site: Indices,
    area: Floats,
    positive: Flags,
    stages: Sequence[int] | None,
) -> MissedArea:
    found, empty = math.fsum(area[positive]), math.fsum(area[~positive])
    if found == 0:
        return _no_estimate("no net tow caught eggs.")
    if empty == 0:
        note = "Every net tow caught eggs, so none missed them."
        return MissedArea(Estimate(0, 0, unit="km²"), 0.0, "fitted counts", note)
    odds = _ODDS * empty / found
    tows, hits = np.bincount(site), np.bincount(site[positive], minlength=site.max() + 1)
    known = (tows > 1) & (hits > 0)
    repeats = f"tows at {counted(int(known.sum()), 'position')} with eggs"
    if known.sum() >= _FEWEST_REPEATS:
        likelihood = _repeat_likelihood(tows[known], hits[known], odds)
        if np.argmax(likelihood) == len(odds) - 1:
            return _no_estimate(
                f"repeat {repeats} disagree so often that every empty tow could have missed some."
            )
        return _profile(likelihood, odds, area[positive], empty, "repeat tows", f"repeat {repeats}")
    counts = total_eggs(survey, stages)[rows[positive]]
    counts = np.minimum(counts[counts > 0], _LARGEST_COUNT)
    if reason := _unfit_counts(counts, survey.iloc[rows[positive]]):
        result = _no_estimate(reason)
    else:
        result = _from_counts(np.maximum(counts.round(), 1), odds, area[positive], empty)
    if known.any():
        return replace(result, note=f"{result.note} Repeat {repeats} are too few to use.")
    return result


def _from_counts(counts: Floats, odds: Floats, positive_km2: Floats, empty: float) -> MissedArea:
    likelihood = _count_likelihood(counts, odds)
    if np.argmax(likelihood) < len(odds) - 1:
        basis = f"a negative binomial fitted to {counted(len(counts), 'positive tow')}"
        result = _profile(likelihood, odds, positive_km2, empty, "fitted counts", basis)
        caveat = "Only repeat tows would show misses beyond those that the counts imply."
        result = replace(result, note=f"{result.note} {caveat}")
    else:
        result = _no_estimate(
            "the counts are so uneven that every empty tow could have missed eggs. "
            "Repeat tows at some stations would tell more."
        )
    # However density varies, Poisson counts hold at least about this many zeros (Chao's bound).
    ones, twos = int((counts == 1).sum()), int((counts == 2).sum())
    zeros = ones * (ones - 1) / (2 * (twos + 1))
    floor = min(zeros * math.fsum(positive_km2) / len(counts), empty)
    note = result.note
    if floor and not result.estimated:
        note += f" The tows with one or two eggs point to at least {format_number(floor)} km²."
    return replace(result, floor_km2=floor, note=note)


def _no_estimate(reason: str) -> MissedArea:
    note = f"The area that tows missed cannot be estimated: {reason}"
    return MissedArea(Estimate(math.nan, unit="km²"), math.nan, None, note)


def _survey_rows(survey: pd.DataFrame, cells: pd.DataFrame) -> Indices:
    names = station_names(cells)
    rows = pd.Index(station_names(survey)).get_indexer(names)
    if (rows < 0).any():
        raise DepmError(
            f"The survey has no station {name_some(names[rows < 0])}, but the cells do.",
            MAKE_CELLS,
        )
    return rows


def _repeat_likelihood(tows: Indices, hits: Indices, odds: Floats) -> Floats:
    """The log likelihood of each odds of a miss, from positions where some tow caught eggs."""
    miss = odds / (1 + odds)
    sizes, often = np.unique(tows, return_counts=True)
    return (
        (tows - hits).sum() * np.log(miss)
        - hits.sum() * np.log1p(odds)
        - np.log1p(-(miss[:, None] ** sizes)) @ often
    )


def _unfit_counts(counts: Floats, tows: pd.DataFrame) -> str:
    """Why the positive tows' counts cannot be fitted, or nothing if they can."""
    if "count_unit" in tows and tows["count_unit"].isin(["eggs/m2", "eggs/m3"]).any():
        return "the survey holds densities, not the numbers of eggs caught."
    if len(counts) < _FEWEST_COUNTS:
        return f"it takes {_FEWEST_COUNTS} tows with eggs, and this survey has {len(counts)}."
    if (counts == 1).all():
        return "every count is 0 or 1, as if only presence was recorded."
    small = counts[counts <= _SMALL_COUNT]
    if (np.abs(small - small.round()) < 1e-6).sum() < _LEAST_WHOLE * len(small):
        return "the counts are not whole numbers, as if raised from subsamples."
    return ""


def _count_likelihood(counts: Floats, odds: Floats) -> Floats:
    """The profile log likelihood of each odds of a zero, for a truncated negative binomial."""
    # The small counts tell of the zeros. A long tail must not sway the fit, so it is censored.
    limit = max(_SMALL_COUNT, np.ceil(np.median(counts)))
    x, often = np.unique(counts[counts <= limit], return_counts=True)
    censored = len(counts) - often.sum()
    log_zero = -np.log1p(1 / odds)

    def likelihood(log_size: Floats) -> Floats:
        # P(x) = Γ(x + size) / (x! Γ(size)) · P(0) · q^x, where P(0) = (1 − q)^size.
        size = np.exp(log_size)
        q = -np.expm1(log_zero / size)
        return (
            gammaln(x + size[:, None]) @ often
            + often.sum() * (log_zero - gammaln(size))
            + (often @ x) * np.log(q)
            + censored * np.log(np.maximum(betainc(limit + 1, size, q), 1e-300))
            + len(counts) * np.log1p(odds)
        )

    return _golden_maximum(likelihood, *(np.full(len(odds), np.log(end)) for end in _DISPERSIONS))


def _golden_maximum(function: Callable[[Floats], Floats], start: Floats, end: Floats) -> Floats:
    """The maxima of many functions at once, each of which has one peak between its limits."""
    ratio = (math.sqrt(5) - 1) / 2
    inner = end + ratio * (start - end)
    best = function(inner)
    for _ in range(_GOLDEN_STEPS):
        probe = start + ratio * (end - start)
        value = function(probe)
        better = value > best
        start, end = np.where(better, inner, probe), np.where(better, end, start)
        inner, best = np.where(better, probe, inner), np.maximum(value, best)
    return best


def _profile(
    likelihood: Floats,
    odds: Floats,
    positive_km2: Floats,
    empty_km2: float,
    method: str,
    basis: str,
) -> MissedArea:
    """The missed area at the likeliest odds, with a profile-likelihood interval."""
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
    chance = best / (1 + best)
    note = f"From {basis}: a tow in water with eggs misses them {chance:.0%} of the time."
    if high == empty_km2:
        note += " The data cannot rule out eggs in every empty cell."
    area = Estimate(value, (high - low) / (2 * Z_95), low, high, unit="km²")
    return MissedArea(area, chance, method, note)
