"""The egg space of Ward et al. (2018), and what a net takes from one spawning group's eggs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from depm_geo._arguments import check_choice, check_number
from depm_geo._messages import in_python, named
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.species import Species
from depm_geo.species._species import as_species

_SOURCE_HEIGHT_SD_M = 1.0  # Assumed. Diffusion passes it within an hour.
_OLDEST_H = 60 * 24


@dataclass(frozen=True, kw_only=True)
class EggSpace:
    """How eggs are spawned, spread and die. The defaults are table 6 of Ward et al. (2018).

    Parameters
    ----------
    p0
        Mean daily egg production, in eggs/m²/day.
    z
        Egg mortality, per day.
    eggs_per_group
        The eggs that a spawning group releases, on average.
    strength_cv
        How much that varies between groups (normal, cut off at zero).
    site_cv
        How much P0 varies between stations (gamma; table 7). Its mean over a survey is `p0`.
    clumping
        1 scatters the groups evenly. Below that, they spawn in clumps of 1 / `clumping` groups.
    clump_radius_m, source_radius_m
        The size of a clump, and of a group as it spawns. Both are assumed: the report gives none.
    spawning_spread_h
        Two standard deviations of the time of spawning, about the species' peak.
    horizontal_diffusion_m2_s, vertical_diffusion_m2_s
        Either may be ``math.inf``, for complete mixing.
    depth_m, spawning_depth_m, rise_m_day
        The depth of the water that holds eggs, where they start, and how fast they rise.
    species, temperature_c
        These set the hour of spawning, the stages and the age at hatching.
    development_cv
        How much eggs of one age differ in how far they have developed (lognormal). This and the
        options below add what real eggs have and the report's do not. All are off by default.
    staging_error
        The chance that an egg is put in a neighbouring stage, either one as likely.
    first_stage_caught, last_stage_caught
        The share of the eggs of those stages that a tow records.
    temperature_spread_c
        The water warms evenly from this far below `temperature_c` at the first station to this
        far above it at the last. Use it with ``species="sardine_smooth"``.
    peak_shift_h
        How much later spawning peaks than the species' hour, which the analyst still believes.
    giant_tow_sd
        Each tow's catch is multiplied by a lognormal number of mean 1, whose log has this standard
        deviation. At 1.5, about one tow in 90 holds over ten times its due.

    Examples
    --------
    >>> EggSpace(p0=25, clumping=0.1).z
    0.58
    """

    p0: float = 100.0
    z: float = 0.58
    eggs_per_group: float = 65_652_389
    strength_cv: float = 0.5
    site_cv: float = 0.25
    clumping: float = 1.0
    clump_radius_m: float = 500.0
    source_radius_m: float = 25.0
    spawning_spread_h: float = 2.0
    horizontal_diffusion_m2_s: float = 0.5
    vertical_diffusion_m2_s: float = 2e-4
    depth_m: float = 70.0
    spawning_depth_m: float = 65.0
    rise_m_day: float = 46.67
    species: Species | str = "sardine"
    temperature_c: float = 20.0
    development_cv: float = 0.0
    staging_error: float = 0.0
    first_stage_caught: float = 1.0
    last_stage_caught: float = 1.0
    temperature_spread_c: float = 0.0
    peak_shift_h: float = 0.0
    giant_tow_sd: float = 0.0

    def __post_init__(self) -> None:
        check_number("p0", self.p0, above=0, most=1e6)
        check_number("z", self.z, least=0, most=20)
        check_number("eggs_per_group", self.eggs_per_group, least=1, most=1e12)
        check_number("strength_cv", self.strength_cv, least=0, most=1)
        check_number("site_cv", self.site_cv, least=0, most=3)
        check_number("clumping", self.clumping, least=0.001, most=1)
        check_number("clump_radius_m", self.clump_radius_m, above=0)
        check_number("source_radius_m", self.source_radius_m, above=0)
        check_number("spawning_spread_h", self.spawning_spread_h, least=0, most=24)
        for name, most in (("horizontal_diffusion_m2_s", 1e3), ("vertical_diffusion_m2_s", 0.1)):
            if getattr(self, name) != math.inf:
                check_number(f"{name}, unless math.inf,", getattr(self, name), least=0, most=most)
        check_number("depth_m", self.depth_m, least=5)
        check_number("spawning_depth_m", self.spawning_depth_m, least=0, most=self.depth_m)
        check_number("rise_m_day", self.rise_m_day, least=0)
        species = as_species(self.species)
        coldest, warmest = species.temperature_range_c or (-2, 40)
        check_number("temperature_c", self.temperature_c, least=coldest, most=warmest)
        room_c = min(self.temperature_c - coldest, warmest - self.temperature_c)
        check_number("temperature_spread_c", self.temperature_spread_c, least=0, most=room_c)
        check_number("development_cv", self.development_cv, least=0, most=0.3)
        for name in ("staging_error", "first_stage_caught", "last_stage_caught"):
            check_number(name, getattr(self, name), least=0, most=1)
        check_number("peak_shift_h", self.peak_shift_h, least=-12, most=12)
        check_number("giant_tow_sd", self.giant_tow_sd, least=0, most=3)
        slowest_h = species.limits_h(self.temperature_c - self.temperature_spread_c).max()
        if species.spawning_hour is None or not species.n_stages or not slowest_h < _OLDEST_H:
            raise DepmError(
                f"Simulating {species.name} needs its",
                named("spawning_hour") + ",",
                "and an age for every stage up to hatching within 60 days.",
                in_python(
                    "Make such a Species with from_table or from_function.",
                    "Add them to the species.",
                ),
            )

    @property
    def _peak_hour(self) -> float:
        return as_species(self.species).spawning_hour or 0.0


@dataclass(frozen=True, kw_only=True)
class Tow:
    """A net, hauled straight from `depth_m` to the surface while the ship goes `length_m`.

    Wherever a tow is asked for, "vertical" (the defaults) and "oblique" (0.03 m² over 2,000 m)
    name the two of Ward et al. (2018).

    Examples
    --------
    >>> round(Tow().volume_m3, 1)
    9.8
    """

    net_area_m2: float = 0.14
    length_m: float = 0.0
    depth_m: float = 70.0

    def __post_init__(self) -> None:
        check_number("net_area_m2", self.net_area_m2, above=0, most=100)
        check_number("length_m", self.length_m, least=0, most=50_000)
        check_number("depth_m", self.depth_m, above=0)

    @property
    def volume_m3(self) -> float:
        """The water filtered."""
        return self.net_area_m2 * math.hypot(self.length_m, self.depth_m)


TowName = Literal["vertical", "oblique"]
TOWS = {"vertical": Tow(), "oblique": Tow(net_area_m2=0.03, length_m=2000.0)}


def as_tow(tow: Tow | str) -> Tow:
    """A `Tow`, or the one that has this name."""
    return tow if isinstance(tow, Tow) else TOWS[check_choice("tow", tow, TOWS)]


def as_egg_space(eggs: EggSpace | None) -> EggSpace:
    """An `EggSpace`, or the default one."""
    if eggs is not None and not isinstance(eggs, EggSpace):
        raise DepmError(
            named("eggs"),
            f"cannot be {eggs!r}.",
            in_python("It must be an EggSpace, such as EggSpace(p0=25)."),
        )
    return eggs or EggSpace()


def horizontal_variance_m2(eggs: EggSpace, age_h: Floats) -> Floats:
    """The spread of a group's eggs along one axis. It starts as that of the source's disc."""
    return eggs.source_radius_m**2 / 4 + (2 * 3600 * eggs.horizontal_diffusion_m2_s) * age_h


def share_caught(eggs: EggSpace, tow: Tow, x_m: Floats, y_m: Floats, age_h: Floats) -> Floats:
    """The share of a group's living eggs that enters the net.

    The group is centred `x_m` along and `y_m` to the side of where the tow starts. Its eggs are
    Gaussian in each direction, so their integral along the net's path has a closed form.
    """
    variance = horizontal_variance_m2(eggs, age_h)
    # At depth d the net has gone (1 − d / depth) of its way, so the group is a Gaussian in d.
    slope = tow.length_m / tow.depth_m
    if slope == 0:
        per_m2 = np.exp((x_m * x_m + y_m * y_m) / (-2 * variance)) / variance
        return per_m2 * (tow.net_area_m2 / (2 * math.pi) * share_above(eggs, tow.depth_m, age_h))
    across = np.exp(y_m * y_m / (-2 * variance)) / np.sqrt(2 * math.pi * variance)
    along = _overlap(eggs, tow.depth_m, age_h, tow.depth_m - x_m / slope, variance / slope**2)
    return across * along * (tow.volume_m3 / tow.length_m)


def share_above(eggs: EggSpace, depth_m: float, age_h: Floats) -> Floats | float:
    """The share of a group's eggs that is shallower than `depth_m`."""
    if depth_m >= eggs.depth_m or eggs.vertical_diffusion_m2_s == math.inf:
        return min(depth_m / eggs.depth_m, 1.0)
    centre, variance = _vertical_spread(eggs, age_h)
    sd, share = np.sqrt(variance), np.zeros(len(age_h))
    for image in _reflections(eggs, centre, variance):
        share += ndtr((depth_m - image) / sd) - ndtr(-image / sd)
    return share


def _overlap(eggs: EggSpace, depth_m: float, age_h: Floats, mean: Floats, spread: Floats) -> Floats:
    """The integral, down to `depth_m`, of the eggs' depth profile times a normal density."""
    deepest = min(depth_m, eggs.depth_m)
    if eggs.vertical_diffusion_m2_s == math.inf:
        sd = np.sqrt(spread)
        return (ndtr((deepest - mean) / sd) - ndtr(-mean / sd)) / eggs.depth_m
    centre, variance = _vertical_spread(eggs, age_h)
    both = variance + spread
    pull, sd = variance / both, np.sqrt(variance * spread / both)
    total = np.zeros(len(age_h))
    for image in _reflections(eggs, centre, variance):
        exponent = (image - mean) ** 2 / (-2 * both)
        near = np.flatnonzero(exponent > -14)  # Most images lie far from the net's path.
        middle, width = image[near] + (mean[near] - image[near]) * pull[near], sd[near]
        inside = ndtr((deepest - middle) / width) - ndtr(-middle / width)
        total[near] += np.exp(exponent[near]) * inside
    return total / np.sqrt(2 * math.pi * both)


def _vertical_spread(eggs: EggSpace, age_h: Floats) -> tuple[Floats, Floats]:
    centre = np.maximum(eggs.spawning_depth_m - eggs.rise_m_day / 24 * age_h, 0)
    return centre, _SOURCE_HEIGHT_SD_M**2 + (2 * 3600 * eggs.vertical_diffusion_m2_s) * age_h


def _reflections(eggs: EggSpace, centre: Floats, variance: Floats) -> list[Floats]:
    """A cloud and its mirror images in the surface and the floor, so that no egg leaves."""
    floor = eggs.depth_m
    turns = math.ceil(5 * math.sqrt(variance.max(initial=0)) / floor)
    return [
        turn * floor + (floor - centre if turn % 2 else centre) for turn in range(-turns, turns + 1)
    ]
