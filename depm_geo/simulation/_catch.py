"""Whole eggs, by stage, in many tows at once.

Each tow has an egg space of its own, as in Ward et al. (2018). Spawning groups are a Poisson
process, or clumps whose centres are, so those near the net can be drawn without the rest.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from depm_geo._messages import in_python
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.simulation._egg_space import (
    EggSpace,
    Tow,
    horizontal_variance_m2,
    share_above,
    share_caught,
)
from depm_geo.species._species import as_species

Integers = NDArray[np.int64]

_REACH_SD = 4.0  # Groups further than this from the net, or from their night's peak, are left out.
_GROUPS_AT_ONCE = 40_000  # Few enough for the processor's cache, and a bound on memory.
_MOST_GROUPS_PER_TOW = 100_000
_MIXED_PARTS = 24


def draw_catch(
    eggs: EggSpace,
    tow: Tow,
    rng: np.random.Generator,
    *,
    p0: Floats,
    hours: Floats,
    temperature_c: Floats,
) -> Integers:
    """Eggs by tow and stage, given each tow's P0, hours since a midnight and temperature."""
    species = as_species(eggs.species)
    temperatures, which = np.unique(temperature_c, return_inverse=True)
    limits_h = species.limits_h(temperatures)
    hatching_h = limits_h[which, -1] * math.exp(_REACH_SD * eggs.development_cv)  # the slowest
    spread_h = _REACH_SD * eggs.spawning_spread_h / 2
    nights = np.arange(-math.ceil(spread_h / 24), math.ceil((hatching_h.max() + spread_h) / 24))
    since_peak_h = ((hours - eggs._peak_hour - eggs.peak_shift_h) % 24)[:, None] + 24 * nights
    alive = (since_peak_h >= -spread_h) & (since_peak_h < hatching_h[:, None] + spread_h)
    tows, night = np.nonzero(alive & (p0 > 0)[:, None])
    since_peak_h = since_peak_h[tows, night]

    mixed = eggs.horizontal_diffusion_m2_s == math.inf
    oldest_h = np.minimum(since_peak_h + spread_h, hatching_h[tows])
    work = np.full(len(tows), _MIXED_PARTS) if mixed else _box(eggs, tow, p0[tows], oldest_h)[1]
    _refuse_crowds(work)
    counts = np.zeros(len(p0) * species.n_stages)
    luck = np.ones(len(p0))
    if sd := eggs.giant_tow_sd:
        luck = rng.lognormal(-sd * sd / 2, sd, len(p0))
    cuts = np.flatnonzero(np.diff(np.cumsum(work) // _GROUPS_AT_ONCE)) + 1
    for part in np.split(np.arange(len(tows)), cuts):
        if mixed:
            cohort, age_h, entering = _mixed(eggs, tow, rng, p0[tows[part]], since_peak_h[part])
        else:
            cohort, age_h, entering = _groups(
                eggs, tow, rng, p0[tows[part]], since_peak_h[part], oldest_h[part]
            )
        if eggs.giant_tow_sd:
            entering = entering * luck[tows[part]][cohort]
        # A fraction of an egg is the chance of one more.
        whole = np.floor(entering * np.exp(age_h * (-eggs.z / 24)) + rng.random(len(age_h)))
        caught = np.flatnonzero(whole)
        owner = tows[part][cohort[caught]]
        if eggs.development_cv:
            developed_h = np.maximum(age_h[caught, None], 1e-9)
            before = ndtr(np.log(limits_h[which[owner], 1:] / developed_h) / eggs.development_cv)
            shares = np.diff(before, prepend=0, append=1)  # the last have hatched
            staged = rng.multinomial(whole[caught].astype(np.int64), shares)[:, :-1]
            np.add.at(counts.reshape(len(p0), -1), owner, staged)
            continue
        stage = (age_h[caught, None] >= limits_h[which[owner], 1:]).sum(axis=1)
        egg = stage < species.n_stages
        np.add.at(counts, (owner * species.n_stages + stage)[egg], whole[caught][egg])
    return _as_recorded(eggs, rng, counts.astype(np.int64).reshape(len(p0), -1))


def _as_recorded(eggs: EggSpace, rng: np.random.Generator, counts: Integers) -> Integers:
    """The counts once some of the end stages' eggs are lost, and some eggs are staged wrongly."""
    for stage, share in ((0, eggs.first_stage_caught), (-1, eggs.last_stage_caught)):
        if share < 1:
            counts[:, stage] = rng.binomial(counts[:, stage], share)
    if eggs.staging_error:
        wrong = rng.binomial(counts, eggs.staging_error)
        older = rng.binomial(wrong, 0.5)
        shift = older[:, :-1] - (wrong - older)[:, 1:]  # from each stage to the next
        counts[:, :-1] -= shift
        counts[:, 1:] += shift
    return counts


def _box(eggs: EggSpace, tow: Tow, p0: Floats, oldest_h: Floats) -> tuple[Floats, Floats]:
    """How far from the net's path a night's groups can matter, and how many lie that near."""
    reach_m = _REACH_SD * np.sqrt(horizontal_variance_m2(eggs, oldest_h))
    if eggs.clumping < 1:
        reach_m += eggs.clump_radius_m
    return reach_m, p0 / eggs.eggs_per_group * (tow.length_m + 2 * reach_m) * 2 * reach_m


def _groups(
    eggs: EggSpace,
    tow: Tow,
    rng: np.random.Generator,
    p0: Floats,
    since_peak_h: Floats,
    oldest_h: Floats,
) -> tuple[Integers, Floats, Floats]:
    """Each nearby group's cohort and age, and the eggs that would be netted had none died."""
    reach_m, expected = _box(eggs, tow, p0, oldest_h)
    cohort = np.repeat(np.arange(len(p0)), rng.poisson(expected * eggs.clumping))
    reach = reach_m[cohort]
    x = rng.random(len(cohort)) * (tow.length_m + 2 * reach) - reach
    y = rng.random(len(cohort)) * reach  # Port and starboard are alike.
    if eggs.clumping < 1:
        clump = np.repeat(np.arange(len(x)), 1 + rng.poisson(1 / eggs.clumping - 1, len(x)))
        out = eggs.clump_radius_m * np.sqrt(rng.random(len(clump)))
        bearing = 2 * math.pi * rng.random(len(clump))
        cohort, x, y = cohort[clump], x[clump], y[clump]
        x, y = x + out * np.cos(bearing), y + out * np.sin(bearing)
    age_h = since_peak_h[cohort] + eggs.spawning_spread_h / 2 * rng.standard_normal(len(x))
    spawned = age_h >= 0
    age_h = np.maximum(age_h, 0)
    strength = np.maximum(1 + eggs.strength_cv * rng.standard_normal(len(x)), 0)
    released = strength * (eggs.eggs_per_group / _mean_strength(eggs.strength_cv))
    return cohort, age_h, released * spawned * share_caught(eggs, tow, x, y, age_h)


def _mixed(
    eggs: EggSpace, tow: Tow, rng: np.random.Generator, p0: Floats, since_peak_h: Floats
) -> tuple[Integers, Floats, Floats]:
    """As `_groups`, where eggs spread evenly at once: equal parts of a night's spawning."""
    cohort = np.repeat(np.arange(len(p0)), _MIXED_PARTS)
    rank = (np.arange(_MIXED_PARTS) + rng.uniform(1e-9, 1, (len(p0), _MIXED_PARTS))) / _MIXED_PARTS
    age_h = since_peak_h[cohort] + eggs.spawning_spread_h / 2 * ndtri(rank.ravel())
    spawned = age_h >= 0
    age_h = np.maximum(age_h, 0)
    per_m2 = p0[cohort] / _MIXED_PARTS * spawned * share_above(eggs, tow.depth_m, age_h)
    return cohort, age_h, per_m2 * (tow.volume_m3 / tow.depth_m)


def _mean_strength(cv: float) -> float:
    """The mean of a normal about 1 whose negative values count as zero."""
    if cv == 0:
        return 1.0
    return float(ndtr(1 / cv)) + cv * math.exp(-0.5 / cv**2) / math.sqrt(2 * math.pi)


def _refuse_crowds(groups: Floats) -> None:
    if groups.max(initial=0) > _MOST_GROUPS_PER_TOW:
        raise DepmError(
            f"These settings put {groups.max():,.0f} spawning groups a night within reach of one "
            f"tow, and the limit is {_MOST_GROUPS_PER_TOW:,}. So many overlap that the eggs are as "
            "good as mixed.",
            in_python(
                "Use EggSpace(horizontal_diffusion_m2_s=math.inf).",
                "Use larger groups, or fewer eggs.",
            ),
        )
