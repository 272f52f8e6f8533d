"""A preset is a mean over years, and says how far one year may lie from it."""

import json
import math

import numpy as np
import pytest

import depm_geo as dg
from depm_geo._editing._scenario_values import decode, encode
from depm_geo.adults._parameters import IN_EQUATION

PRESET = dg.AdultParameters.preset("southern_sardine")
OWN = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)
YEARS = dg.datasets.southern_stock().query("year != 'all'")
FINDING = "Adults of other years"


def assumed_spread(*names):
    """Half the SD of the log of their product among years, net of sampling."""
    years = YEARS.dropna(subset=list(names))
    logs = sum(np.log(years[name]) for name in names)
    sampling = sum((years[f"{name}_sd"] / years[name]) ** 2 for name in names)
    return math.sqrt(logs.var() - sampling.mean()) / 2


def year_sd(adults, p0=80, **options):
    return dg.spawning_biomass(p0=p0, area_km2=5e4, adults=adults, **options)._year_sd


@pytest.mark.parametrize("names", [*([name] for name in IN_EQUATION), IN_EQUATION[:2]])
def test_the_spread_is_that_of_the_published_years(names):
    borrowed = OWN.replace(**dict.fromkeys(names, "southern_sardine"))
    left = PRESET.replace(**{name: OWN for name in IN_EQUATION if name not in names})
    for adults in (borrowed, left):
        assert year_sd(adults) == pytest.approx(assumed_spread(*names), abs=5e-4)


@pytest.mark.parametrize("interval", ["normal", "lognormal", "bootstrap"])
def test_the_biomass_adds_the_spread_of_p0(interval):
    whole = assumed_spread("sex_ratio", "spawning_fraction")
    p0 = dg.Estimate(80, 4, _year_sd=0.3)
    assert year_sd(PRESET, p0, interval=interval) == pytest.approx(math.hypot(whole, 0.3), abs=1e-3)
    assert year_sd(OWN, interval=interval) == 0


def test_the_spread_is_not_stored_and_yet_comes_back():
    for adults in (PRESET, PRESET.replace(sex_ratio=0.5)):
        record, scenario = json.dumps(adults.to_dict()), json.dumps(encode(adults))
        assert "year_sd" not in record + scenario
        for back in dg.AdultParameters.from_dict(json.loads(record)), decode(json.loads(scenario)):
            assert year_sd(back) == year_sd(adults) > 0.17
            assert back.findings == adults.findings


def test_an_assessment_carries_the_spread_and_says_so_once():
    with dg.errors.collect_warnings():
        result = dg.assess(dg.datasets.example_survey("south_east"), adults=PRESET, land=None)
    for one in (result, result.second_opinion):
        assert one.biomass_t._year_sd == pytest.approx(0.177, abs=1e-3)
        assert [check.grave for check in one.checks if check.name == FINDING] == [False]


def test_the_finding_gives_the_range_of_what_was_borrowed():
    (finding,) = PRESET.findings
    for name, digits in (("spawning_fraction", 3), ("sex_ratio", 2)):
        assert f"{YEARS[name].min():.{digits}f} to {YEARS[name].max():.{digits}f}" in str(finding)
    assert "not of one year" in " ".join(repr(PRESET).split())
    assert "sex ratio" not in PRESET.replace(sex_ratio=0.5).findings[0].finding
    assert not OWN.replace(relative_fecundity=PRESET).findings
