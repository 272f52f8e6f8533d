import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import AdultParameters, DepmError, Estimate, harvest_advice, spawning_biomass
from depm_geo.biomass import HarvestRules

RULES = HarvestRules.preset("southern_sardine")

# Table 1-1 of Grammer et al. (2024): each band's limits, and the catch at both for tiers 1 to 3.
TABLE = [
    (0, 75_000, [(0, 0), (0, 0), (0, 0)]),
    (75_000, 100_000, [(13_125, 17_500), (11_250, 15_000), (9_375, 12_500)]),
    (100_000, 150_000, [(22_500, 33_750), (20_000, 30_000), (17_500, 26_250)]),
    (150_000, 200_000, [(41_250, 55_000), (37_500, 50_000), (33_750, 45_000)]),
    (200_000, 10**7, [(55_000, 55_000), (50_000, 50_000), (45_000, 45_000)]),
]


@pytest.mark.parametrize("tier", [1, 2, 3])
@pytest.mark.parametrize(("low", "high", "catches"), TABLE)
def test_every_edge_of_the_table(low, high, catches, tier):
    for biomass, catch in zip((low, math.nextafter(high, 0)), catches[tier - 1], strict=True):
        assert harvest_advice(biomass_t=biomass, tier=tier).catch_t == catch


@pytest.mark.parametrize(
    ("length", "caps"),
    [
        (120, (24_000, 2000)),
        (135, (24_000, 2000)),
        (135.01, (27_000, 4000)),
        (142, (27_000, 4000)),
        (142.01, (30_000, 6000)),
    ],
)
def test_every_edge_of_the_zone_table(length, caps):
    lengths = {"Spencer Gulf": length, "Gulf St Vincent": length}
    advice = harvest_advice(biomass_t=307_881, tier=2, mean_length_mm=lengths)
    assert tuple(advice.zone_caps_t.values()) == caps


def test_no_zone_may_take_more_than_the_whole():
    advice = harvest_advice(biomass_t=80_000, tier=2, mean_length_mm={"Spencer Gulf": 150})
    assert advice.zone_caps_t == {"Spencer Gulf": 12_000}
    assert advice.band == "limit to lower trigger"


def test_2023():
    advice = harvest_advice(biomass_t=307_881, tier=2)
    assert (advice.catch_t, advice.band_rate) == (50_000, 0.25)
    assert advice.exploitation_rate == 50_000 / 307_881
    assert math.isnan(advice.chance_below["target"])
    assert "has no interval" in repr(advice)


@pytest.mark.parametrize(
    ("biomass", "point", "chance"),
    [
        (Estimate(200_000, 50_000), "target", 0.5),
        (Estimate(200_000, 50_000), "upper trigger", 0.1587),
        (Estimate(200_000, low=100_000, high=400_000), "lower trigger", 0.025),
        (Estimate(100_000, low=50_000, high=200_000), "target", 0.975),
        (Estimate(1e5, 1e4, replicates=np.array([7e4, 1e5, 1e5, 2e5])), "limit", 0.25),
    ],
)
def test_the_chance_below_follows_the_interval(biomass, point, chance):
    advice = harvest_advice(biomass_t=biomass, tier=1)
    assert advice.chance_below[point] == pytest.approx(chance, abs=1e-4)


@given(st.floats(0, 1e6), st.floats(0, 1e5))
def test_more_fish_or_more_monitoring_never_cuts_the_catch(biomass, more):
    catches = np.array([RULES.catch_t([biomass, biomass + more], tier=t) for t in (3, 2, 1)])
    assert (np.diff(catches, axis=0) >= 0).all()
    assert (np.diff(catches, axis=1) >= 0).all()


def test_rules_can_be_replaced():
    rules = replace(RULES, name="<b>", biomass_cap_t=None, rates={"A": [0.1] * 4})
    advice = harvest_advice(biomass_t=500_000, tier="A", rules=rules)
    assert advice.catch_t == 50_000
    assert "<b>)" not in advice._repr_html_()
    assert "30,000 t above 142 mm" in repr(rules)
    assert math.isnan(RULES.catch_t(math.nan, tier=1))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tier": 4}, "Choose from: 1, 2, 3"),
        ({"biomass_t": -1}, "at least 0"),
        ({"biomass_t": math.nan}, "finite"),
        ({"mean_length_mm": {"Spencer Gulf": 14.2}}, "millimetres"),
        ({"mean_length_mm": {"Outside": 142}}, "Spencer Gulf"),
        ({"mean_length_mm": 142}, "by zone"),
    ],
)
def test_bad_arguments(change, words):
    with pytest.raises(DepmError, match=words):
        harvest_advice(**{"biomass_t": 1e5, "tier": 2} | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rates": {1: [15, 20, 25, 25]}}, "0.25 for 25%"),
        ({"rates": {1: [0.1]}}, "one rate for each"),
        ({"reference_points_t": {"a": 2, "b": 1}}, "low to high"),
        ({"zone_caps_t": {"Gulf": {135: 1}}}, "smallest fish"),
    ],
)
def test_bad_rules(change, words):
    with pytest.raises(DepmError, match=words):
        replace(RULES, **change)


@pytest.mark.parametrize("unit", ["km²", "kt"])
def test_an_estimate_of_something_else_is_refused(unit):
    with pytest.raises(DepmError, match=f"is in {unit}"):
        harvest_advice(biomass_t=Estimate(80_000, 100, unit=unit), tier=2)


@pytest.mark.parametrize("marked", ["p0", "area_km2", "sex_ratio", None])
def test_one_simulated_parameter_marks_the_advice(marked):
    values = {"p0": 80, "area_km2": 50_000, "sex_ratio": 0.5}
    given = {name: Estimate(x, x / 10, simulated=name == marked) for name, x in values.items()}
    adults = AdultParameters.preset("southern_sardine").replace(sex_ratio=given.pop("sex_ratio"))
    biomass = spawning_biomass(**given, adults=adults)
    for shown in (repr(biomass), harvest_advice(biomass_t=biomass, tier=2)._repr_html_()):
        assert ("simulated" in shown) == bool(marked)


def test_the_interval_of_the_biomass_gives_a_range_of_catches():
    advice = harvest_advice(biomass_t=Estimate(110_000, 20_000, 70_000, 160_000), tier=2)
    assert (advice.catch_low_t, advice.catch_t, advice.catch_high_t) == (0, 22_000, 40_000)
    falling = HarvestRules(name="x", reference_points_t={"a": 0, "b": 100}, rates={1: [0.5, 0.1]})
    advice = harvest_advice(biomass_t=Estimate(100, 10, 80, 120), tier=1, rules=falling)
    assert (advice.catch_low_t, advice.catch_high_t) == (10, 50)


def test_rules_are_edited_stored_and_reopened(tmp_path):
    edited = RULES.replace(rates={"Año": (0.1, 0.1, 0.2, 0.3)}, biomass_cap_t=None)
    assert edited.name.endswith(", edited")
    assert RULES.replace(biomass_cap_t=200_000) == RULES
    path = edited.save(tmp_path / "rules.json")
    assert HarvestRules.load(path) == edited
    assert harvest_advice(biomass_t=300_000, tier="Año", rules=str(path)).catch_t == 90_000
    path.write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert HarvestRules.load(path) == edited


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_of_the_stored_rules_opens(version):
    assert HarvestRules.load(Path(__file__).with_name(f"harvest_rules_v{version}.json")) == RULES


def test_only_the_presets_old_copies_are_taken_to_be_for_sardine():
    old = json.loads(Path(__file__).with_name("harvest_rules_v1.json").read_bytes())
    assert (RULES.species, RULES.model) == ("sardine", "loglinear")
    assert HarvestRules.from_dict(old | {"name": "Ours"}).species is None
    cleared = RULES.replace(species="", model="")
    assert HarvestRules.from_dict(cleared.to_dict()).species is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 3}, "later depm-geo"),
        ({"format": "other"}, "not a harvest rules file"),
        ({"biomass_cap": 1}, "“biomass_cap”, which is not a field"),
        ({"tiers": [{"tier": 1}]}, r"tiers\[0\].rates”, which is missing"),
        ({"tiers": [{"tier": 1, "rates": [10, 20, 25, 25]}]}, "0.25 for 25%"),
        ({"zone_caps": [{"zone": "A", "above_mm": 0, "cap_t": 1}] * 2}, "two caps for 0 mm"),
        ({"tiers": 3}, "“tiers”, which must be a list"),
    ],
)
def test_spoilt_rules_are_refused_by_name(change, words, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(RULES.to_dict() | change), encoding="utf-8")
    with pytest.raises(DepmError, match=f"r.json .*{words}"):
        HarvestRules.load(tmp_path / "r.json")
