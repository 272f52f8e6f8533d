import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo.errors import DepmError
from depm_geo.simulation import EggSpace, Tow
from depm_geo.simulation._egg_space import as_tow, share_above, share_caught


def normal(x, variance):
    return np.exp(-x * x / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def test_a_group_releases_what_table_6s_fish_would():
    assert EggSpace().eggs_per_group == int(3_000_000 * 0.53 * 17_525 * 0.14 / 59.42)


def test_the_two_tows_filter_about_the_volumes_in_the_report():
    assert as_tow("vertical").volume_m3 == pytest.approx(9.9, rel=0.02)
    assert as_tow("oblique").volume_m3 == pytest.approx(63, rel=0.05)


@pytest.mark.parametrize(
    "tow", [Tow(), Tow(depth_m=40), as_tow("oblique"), Tow(length_m=300, depth_m=90)]
)
@pytest.mark.parametrize(("x", "y", "age_h"), [(120, 30, 1), (500, -90, 12), (1900, 200, 35)])
def test_the_catch_is_the_concentration_summed_along_the_nets_path(tow, x, y, age_h):
    way = (np.arange(20_000) + 0.5) / 20_000
    depth = tow.depth_m * (1 - way)
    wide, tall = 25**2 / 4 + 2 * 0.5 * 3600 * age_h, 1 + 2 * 2e-4 * 3600 * age_h
    centre = max(65 - 46.67 * age_h / 24, 0)
    profile = sum(normal(depth - m, tall) for m in (centre, -centre, 140 - centre)) * (depth < 70)
    per_m3 = normal(tow.length_m * way - x, wide) * normal(y, wide) * profile
    found = share_caught(EggSpace(), tow, *np.array([[x], [y], [age_h]], dtype=float))
    assert found[0] == pytest.approx(per_m3.mean() * tow.volume_m3, rel=2e-3, abs=1e-15)


@given(
    st.floats(0, 60),
    st.sampled_from([0, 2e-4, 0.01, 0.1, math.inf]),
    st.sampled_from(["vertical", "oblique"]),
)
def test_no_egg_is_lost_as_a_group_spreads_and_rises(age_h, vertical, name):
    """Tows at every offset from a group, taken together, filter all of its eggs."""
    eggs, tow = EggSpace(vertical_diffusion_m2_s=vertical), as_tow(name)
    step = math.sqrt(25**2 / 4 + 3600 * age_h)
    x, y = np.meshgrid(np.arange(-7, 7 + tow.length_m / step), np.arange(-7.0, 8))
    shares = share_caught(eggs, tow, x.ravel() * step, y.ravel() * step, np.full(x.size, age_h))
    assert shares.sum() * step**2 == pytest.approx(tow.volume_m3 / 70, rel=1e-4)


def test_eggs_rise_past_a_shallow_net():
    halfway_h = 24 * (65 - 30) / 46.67
    shares = share_above(EggSpace(), 30, np.array([1, halfway_h, 36]))
    assert shares == pytest.approx([0, 0.5, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p0": 0}, "p0 must be more than 0"),
        ({"site_cv": 25}, "site_cv must be at most 3"),
        ({"clumping": 0}, "clumping must be at least"),
        ({"spawning_depth_m": 80}, "spawning_depth_m must be at most 70"),
        ({"horizontal_diffusion_m2_s": math.nan}, "unless math.inf"),
        ({"temperature_c": 68}, "temperature_c must be at most 26"),
        ({"species": "atlantic_mackerel"}, "needs its spawning_hour"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(DepmError, match=message):
        EggSpace(**options)
