import math

import numpy as np
import pytest

from depm_geo.errors import DepmError
from depm_geo.simulation import EggSpace, Tow
from depm_geo.simulation._catch import draw_catch
from depm_geo.simulation._egg_space import as_tow

STILL = {"z": 0, "spawning_spread_h": 0, "strength_cv": 0}


def catch(eggs, tow, hours, temperature_c=20.0):
    p0, temperature = np.full(len(hours), eggs.p0), np.full(len(hours), temperature_c)
    rng = np.random.default_rng(0)
    return draw_catch(eggs, tow, rng, p0=p0, hours=hours, temperature_c=temperature)


@pytest.mark.parametrize(
    ("tow", "clumping", "tows"),
    [("vertical", 1, 60_000), ("oblique", 1, 30_000), ("vertical", 0.1, 60_000)],
)
def test_with_no_mortality_the_tows_find_every_egg_that_was_spawned(tow, clumping, tows):
    tow = as_tow(tow)
    counts = catch(EggSpace(z=0, clumping=clumping), tow, np.linspace(0, 24, tows, endpoint=False))
    density = counts.sum(axis=1) * 70 / tow.volume_m3
    error = density.std() / math.sqrt(tows)
    assert error < 2
    assert density.mean() == pytest.approx(100 * 36.3 / 24, abs=3 * error)


@pytest.mark.parametrize(
    ("hour", "temperature_c", "ages_by_stage"),
    [(12, 20, {3: 10, 10: 34}), (22, 20, {6: 20}), (12, 16, {2: 10, 6: 34, 10: 58})],
)
def test_mixed_eggs_are_staged_by_age_die_and_hatch(hour, temperature_c, ages_by_stage):
    eggs = EggSpace(p0=1e5, horizontal_diffusion_m2_s=math.inf, spawning_spread_h=0)
    counts = catch(eggs, Tow(), np.array([hour]), temperature_c)[0]
    expected = {stage: 0.14e5 * math.exp(-0.58 * h / 24) for stage, h in ages_by_stage.items()}
    assert {n + 1: count for n, count in enumerate(counts) if count} == pytest.approx(
        expected, rel=0.003
    )


def test_spawning_is_spread_about_its_peak():
    eggs = EggSpace(p0=1e4, z=0, horizontal_diffusion_m2_s=math.inf)
    newest = catch(eggs, Tow(net_area_m2=1), np.repeat([1.0, 2.0, 3.0], 200))[:, 0]
    assert newest.reshape(3, -1).mean(axis=1) == pytest.approx([1587, 5000, 8413], rel=0.03)


def test_a_fraction_of_an_egg_is_a_chance_of_one():
    eggs = EggSpace(p0=1, horizontal_diffusion_m2_s=math.inf, **STILL)
    counts = catch(eggs, Tow(net_area_m2=0.1), np.full(20_000, 22.0))
    assert counts.dtype.kind == "i"
    assert counts.sum() / 20_000 == pytest.approx(0.1, rel=0.07)


@pytest.mark.parametrize(
    ("clumping", "strength_cv", "factor"), [(1, 0, 1), (1, 0.3, 1.09), (0.25, 0, 4.75)]
)
def test_the_variance_of_a_catch_is_that_of_campbells_theorem(clumping, strength_cv, factor):
    """A clump of N groups at one point multiplies it by E[N²] / E[N]: 19 / 4 for a mean of 4."""
    options = STILL | {"strength_cv": strength_cv, "clumping": clumping, "clump_radius_m": 1}
    density = (
        catch(EggSpace(**options), Tow(net_area_m2=10), np.full(40_000, 22.0)).sum(axis=1) / 10
    )
    expected = 100 * 65_652_389 / (4 * math.pi * (25**2 / 4 + 3600 * 20))
    assert density.var() == pytest.approx(factor * expected, rel=0.05)


def test_too_many_groups_are_refused_before_they_fill_the_memory():
    with pytest.raises(DepmError, match="as good as mixed"):
        catch(EggSpace(eggs_per_group=10), Tow(), np.zeros(10))
