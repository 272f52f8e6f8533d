"""How much of each night's spawning a tow could have seen, and the peak that this turns on.

Arrays are tows × stages, or tows × limits: zero, then the hour at which each stage ends.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from depm_geo._types import Floats

# Assumed: eggs of one age differ by this CV in how far they have developed.
DEVELOPMENT_CV = 0.08
# Assumed: the standard deviation of the hour of spawning, where the survey cannot show it.
USUAL_SPREAD_H = 1.5

_PER_HOUR = 2 * math.pi / 24
_LEAST_SPREAD_H, _MOST_SPREAD_H = 0.75, 8.0
# Stages longer than this say next to nothing about the hour at which their eggs were spawned.
_LONGEST_STAGE_H = 18.0
# Spawning with no peak would pass this test of one in about one survey in a thousand.
_CLEAR_PEAK = 7.0
# Less than this share of a sharp peak could come of poorly caught stages, or of another z.
_FAINT_PEAK, _USUAL_Z_PER_H = 0.2, 0.5 / 24
# The share of eggs that are taken to fit no night, as when they were staged wrongly.
_STRAYS = 0.01


@dataclass(frozen=True)
class Peak:
    """When eggs are spawned: a normal curve about a local hour."""

    hour: float
    spread_h: float
    from_survey: bool


def tells_the_hour(limits_h: Floats) -> bool:
    """Whether these tows and stages are enough to show a peak, if there is one."""
    short = np.diff(limits_h) < _LONGEST_STAGE_H
    return bool((short.sum(axis=1) > 1).sum() >= 4 * _CLEAR_PEAK)


def read_peak(density: Floats, limits_h: Floats, hours: Floats) -> Peak | None:
    """The circular mean of each egg's hour of spawning, or None if the eggs show no peak.

    Small catches count by their eggs, and large ones alike, so that no tow can decide it.
    """
    length, age = np.diff(limits_h), (limits_h[:, 1:] + limits_h[:, :-1]) / 2
    known = np.isfinite(density) & (length < _LONGEST_STAGE_H)
    density, length, age = (np.where(known, part, 0.0) for part in (density, length, age))
    held = density.any(axis=1)
    if not held.any():
        return None
    density, length, age, hours = density[held], length[held], age[held], hours[held]
    total = density.sum(axis=1, keepdims=True)
    share = density / total
    # What is left of a sharp peak, seen through a stage's length and the spread in development.
    sharpness = np.sinc(length / 24) * np.exp(-0.5 * (_PER_HOUR * DEVELOPMENT_CV * age) ** 2)
    arrow = sharpness * np.exp(1j * _PER_HOUR * (hours[:, None] - age))
    # Tows made at one time of day would give a direction even to spawning that has no peak.
    even = length * np.exp(-_USUAL_Z_PER_H * age)
    beyond_even = ((share - even / even.sum(axis=1, keepdims=True)) * arrow).sum(axis=1)
    chance = math.sqrt(_CLEAR_PEAK * (np.abs(beyond_even) ** 2).sum())
    if abs(beyond_even.sum()) <= max(chance, _FAINT_PEAK * (share * sharpness**2).sum()):
        return None
    weight = density / np.maximum(total, 3 * np.median(total))
    weight /= USUAL_SPREAD_H**2 + (DEVELOPMENT_CV * age) ** 2
    mean = (weight * arrow).sum() / (weight * sharpness**2).sum()
    spread = math.sqrt(max(-2 * math.log(abs(mean)), 0)) / _PER_HOUR
    spread = min(max(spread, _LEAST_SPREAD_H), _MOST_SPREAD_H)
    return Peak(float(np.angle(mean)) / _PER_HOUR % 24, spread, True)


@dataclass(frozen=True, eq=False)
class View:
    """Tows × stages: the nights of spawning in view, and the ages of their eggs in days."""

    nights: Floats
    age: Floats
    width: Floats  # of the even spread of ages that has the same variance

    @classmethod
    def even(cls, start_h: Floats, end_h: Floats) -> "View":
        """With no clock, a stage holds as many days of spawning as it lasts."""
        days = (end_h - start_h) / 24
        return cls(days, (start_h + end_h) / 48, days)

    def exposure(self, z: float) -> Floats:
        """The eggs/m² that each stage would hold if one egg/m² were spawned each day."""
        half = np.maximum(abs(z) / 2 * self.width, 1e-8)
        return self.nights * np.exp(-z * self.age) * (np.sinh(half) / half)


def nights_in_view(
    limits_h: Floats, used: np.ndarray, hours: Floats, peak: Peak
) -> tuple[Floats, Floats]:
    """Tows × used stages × nights: the share of a night's eggs in the stage, and their days."""
    edges, place = np.unique([used, used + 1], return_inverse=True)
    limit = limits_h[:, edges, None]
    sd = np.hypot(peak.spread_h, DEVELOPMENT_CV * limit)
    first = -math.ceil(4 * peak.spread_h / 24)
    last = math.ceil((limit + 4 * sd).max() / 24)
    age_h = ((hours - peak.hour) % 24)[:, None, None] + 24 * np.arange(first, last)
    score = (limit - age_h) / sd
    below, slope = ndtr(score), np.exp(-0.5 * score**2) / (sd * math.sqrt(2 * math.pi))
    start, end = place.reshape(2, -1)
    share = np.maximum(below[:, end] - below[:, start], 0)
    # Those of a night's eggs that are in a late stage were, on the whole, spawned early.
    shift = peak.spread_h**2 * (slope[:, start] - slope[:, end]) / np.maximum(share, 1e-9)
    return share, np.maximum(age_h + shift, 0) / 24


def view_by_clock(even: View, share: Floats, age: Floats, timed: np.ndarray) -> View:
    """The view of each stage, summed over nights. Tows that are not `timed` keep the even one."""
    stray = np.where(timed, _STRAYS, 1.0)[:, None]
    seen, loose = (1 - stray[..., None]) * share, stray * even.nights
    nights = seen.sum(axis=2) + loose
    mean = (np.einsum("tsn,tsn->ts", seen, age) + loose * even.age) / nights
    squares = np.einsum("tsn,tsn->ts", seen, age * age) + loose * (even.age**2 + even.width**2 / 12)
    width = np.sqrt(12 * np.maximum(squares / nights - mean**2, 0))
    return View(nights, mean, width)
