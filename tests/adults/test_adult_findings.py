"""Findings and the species stay with the parameters that they are about."""

import json
import pickle

import pytest

import depm_geo as dg
from depm_geo._findings import Check, hold

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")

READ = Check("Reading", False, "A row was left out.", where="Reading the adults")
OF_S, OF_F = "Spawning fraction (S)", "Relative fecundity (F′)"


@pytest.fixture
def adults(simulate_fish):
    """One sample has no ovaries read, only five batches were counted, and reading warned."""
    fish = simulate_fish(1).assign(species="Snapper")
    fish.loc[fish["sample"] == 0, ["examined", "pof_day"]] = False, None
    fish.loc[fish["batch_fecundity"].dropna().index[5:], "batch_fecundity"] = None
    hold(fish, [READ])
    return dg.adult_parameters(fish)


def names(adults):
    return {check.name for check in adults.findings}


def test_a_finding_goes_with_its_parameter(adults):
    assert names(adults) == {"Reading", OF_S, OF_F}
    assert names(adults.replace(spawning_fraction=0.1)) == {"Reading", OF_F}
    assert names(adults.replace(relative_fecundity=300)) == {"Reading", OF_S}
    assert names(adults.replace(batch_fecundity=15_000)) == {"Reading", OF_S}
    assert names(adults.replace(female_weight_g=55)) == {"Reading", OF_S, OF_F}
    typed = adults.replace(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)
    assert (typed.findings, typed.species) == ((), None)
    assert names(typed.replace(spawning_fraction=adults)) == {"Reading", OF_S}


def test_a_copy_keeps_them_and_equality_ignores_them(adults):
    stored = json.loads(json.dumps(adults.to_dict()))
    for again in (dg.AdultParameters.from_dict(stored), pickle.loads(pickle.dumps(adults))):
        assert (again.findings, again.species) == (adults.findings, "Snapper")
        assert OF_S not in names(again.replace(spawning_fraction=0.1))
    bare = dg.AdultParameters.from_dict(stored | {"findings": [], "species": []})
    assert not bare.findings
    assert bare == dg.AdultParameters.from_dict(stored)
    with pytest.raises(dg.DepmError, match="not saved adult parameters"):
        dg.AdultParameters.from_dict(stored | {"findings": [1]})


def test_pooling_keeps_the_findings_of_each_table(simulate_fish):
    first, second = simulate_fish(1), simulate_fish(2)
    hold(second, [READ])
    assert dg.adult_parameters([first, second]).findings == (READ,)


def test_the_species_is_known_only_if_there_is_one(adults):
    assert dg.AdultParameters.preset("southern_sardine").species == "sardine"
    assert dg.AdultParameters(sex_ratio=0.5).species is None
    assert adults.replace(sex_ratio=0.5).species == "Snapper"
    assert adults.replace(sex_ratio="southern_sardine").species is None


@pytest.mark.parametrize(("unread", "grave"), [(1, False), (30, True)])
def test_hydrated_females_left_unread_are_grave_past_a_tenth(simulate_fish, unread, grave):
    """About 500 females × 0.32 spawned in the three nights, so a tenth is about 16."""
    fish = simulate_fish(1)
    passed_over = fish.index[fish["examined"] & fish["pof_day"].isna()][:unread]
    fish["hydrated"] = fish.index.isin(passed_over)
    fish["examined"] &= ~fish["hydrated"]
    (found,) = dg.adult_parameters(fish).findings
    assert found.grave == grave
