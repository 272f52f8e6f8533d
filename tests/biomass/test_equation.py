import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import AdultParameters, DepmError, Estimate, adult_parameters, spawning_biomass
from depm_geo.datasets import adult_samples_2009
from depm_geo.errors import IntervalWarning

EXACT = AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=200)


@pytest.mark.parametrize(
    ("p0", "area", "r", "s", "f", "arithmetic", "published"),
    [
        (63.2, 53_553, 0.527, 0.123, 18_187 / 59.9, 171_969, 171_531),
        (63.2, 53_553, 0.364, 0.156, 18_187 / 59.9, 196_309, 196_969),
        (81.5, 41_017, 0.55, 0.108, 305.41, 184_269, 184_721),
        (95.0, 41_017, 0.55, 0.108, 305.41, 214_792, 215_369),
        (84.1, 76_842, 0.55, 0.108, 305.4, 356_237, 355_075),
        (84.1, 66_248, 0.55, 0.108, 305.4, 307_124, 307_881),
    ],
)
def test_the_six_published_biomasses(p0, area, r, s, f, arithmetic, published):
    adults = AdultParameters(sex_ratio=r, spawning_fraction=s, relative_fecundity=f)
    biomass = spawning_biomass(p0=p0, area_km2=area, adults=adults)
    assert round(biomass.value) == arithmetic
    assert biomass.value == pytest.approx(published, rel=0.005)
    assert biomass.se == 0


def test_the_interval_of_2022_is_within_3_percent_of_the_published_one():
    biomass = spawning_biomass(p0=Estimate(84.1, 4.3), area_km2=76_842, adults="southern_sardine")
    assert (biomass.low, biomass.high) == pytest.approx((299_956, 410_193), rel=0.03)


def test_squared_cvs_add():
    biomass = spawning_biomass(p0=Estimate(100, 30), area_km2=Estimate(1000, 400), adults=EXACT)
    assert (biomass.value, biomass.cv) == pytest.approx((10_000, 0.5))
    assert biomass.low == pytest.approx(10_000 - 1.96 * 5000)


def test_an_interval_past_zero_offers_the_lognormal():
    given = {"p0": Estimate(100, 60), "area_km2": 1000, "adults": EXACT}
    with pytest.warns(IntervalWarning, match="lognormal"):
        assert spawning_biomass(**given).low < 0
    biomass = spawning_biomass(**given, interval="lognormal")
    assert biomass.high == pytest.approx(10_000 * math.exp(1.96 * math.sqrt(math.log(1.36))))
    assert biomass.low * biomass.high == pytest.approx(10_000**2)


@pytest.mark.parametrize("interval", ["normal", "lognormal", "bootstrap"])
def test_no_eggs_and_unknown_errors(interval):
    empty = spawning_biomass(p0=Estimate(math.nan), area_km2=0, adults=EXACT, interval=interval)
    assert empty.value == 0
    unknown = spawning_biomass(p0=Estimate(100), area_km2=1000, adults=EXACT, interval=interval)
    assert unknown.value == pytest.approx(10_000)
    assert math.isnan(unknown.low)


def test_the_bootstrap_keeps_replicates_of_one_origin_together():
    draws = np.linspace(0.8, 1.25, 1000)
    adults = AdultParameters(
        sex_ratio=Estimate(0.5, 0.06, replicates=0.5 * draws),
        spawning_fraction=Estimate(0.1, 0.01, replicates=0.1 / draws),
        relative_fecundity=200,
    )
    biomass = spawning_biomass(p0=100, area_km2=1000, adults=adults, interval="bootstrap")
    assert (biomass.low, biomass.high) == pytest.approx((10_000, 10_000))
    p0 = Estimate(100, 12, replicates=100 * draws)
    apart = adults.replace(spawning_fraction=0.1)
    biomass = spawning_biomass(p0=p0, area_km2=1000, adults=apart, interval="bootstrap")
    assert biomass.cv == pytest.approx(math.sqrt(2) * draws.std() / draws.mean(), rel=0.06)


@pytest.mark.filterwarnings("ignore::depm_geo.DepmWarning")
def test_2009_by_mixing_sources_and_the_joint_bootstrap():
    adults = adult_parameters(adult_samples_2009(), resamples=200).replace(
        batch_fecundity=18_187,
        sex_ratio=Estimate(0.527, (0.561 - 0.493) / 3.92),
        spawning_fraction=Estimate(0.123, (0.138 - 0.109) / 3.92),
    )
    given = {"p0": Estimate(63.2, (87.1 - 46.1) / 3.92), "area_km2": 53_553, "adults": adults}
    biomass = spawning_biomass(**given, interval="bootstrap")
    assert biomass == spawning_biomass(**given, interval="bootstrap")
    assert biomass.value == pytest.approx(171_531, rel=0.005)
    assert (biomass.low, biomass.high) == pytest.approx((122_100, 242_497), rel=0.05)


@given(st.floats(0.1, 1e3), st.floats(1, 1e6))
def test_the_fish_lay_the_eggs_that_were_found(p0, area):
    grams = 1e6 * spawning_biomass(p0=p0, area_km2=area, adults=EXACT).value
    assert grams * 0.5 * 0.1 * 200 == pytest.approx(p0 * area * 1e6)


@pytest.mark.parametrize(
    "change", [{"p0": -1}, {"area_km2": math.inf}, {"p0": None}, {"interval": "t"}, {"adults": 3}]
)
def test_bad_arguments(change):
    with pytest.raises(DepmError, match=next(iter(change))):
        spawning_biomass(**{"p0": 1, "area_km2": 1, "adults": EXACT} | change)
