import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo import DepmError, stock
from depm_geo.errors import AssumptionWarning

LOGBOOK = pd.DataFrame(
    {"net_set": [1, 2, 3], "date": "2022-03-01", "zone": "Spencer Gulf", "catch_t": [10, 30, 99]}
)
FISH = pd.DataFrame(
    {
        "net_set": [1.0, 1.0, 1.0, 1.0, 2.0, 2.0],
        "length_mm": [120, 120, 129, 131, 150, 150],
        "age_years": [0.9, 1.0, None, None, 3.9, 11],
    }
)


def test_each_sample_counts_as_much_as_its_catch():
    found = stock.length_composition(FISH, LOGBOOK).loc[2022].to_dict()
    assert found == {120: 0.1875, 130: 0.0625, 140: 0, 150: 0.75, "samples": 2, "fish": 6}


def test_without_a_logbook_every_fish_counts_the_same():
    found = stock.length_composition(FISH, None, by=(), class_mm=25).iloc[0]
    assert found[[100, 125, 150]].tolist() == pytest.approx([1 / 3] * 3)


def test_ages_are_rounded_down_and_weighted_among_the_fish_that_were_aged():
    found = stock.age_composition(FISH, LOGBOOK, plus_age=4).loc[2022].to_dict()
    assert found == {0: 0.125, 1: 0.125, 2: 0, 3: 0.375, 4: 0.375, "samples": 2, "fish": 4}


def test_mean_length_sets_the_zone_cap():
    found = stock.mean_length(FISH, LOGBOOK).loc[2022]
    assert found["mean_length_mm"].item() == pytest.approx(0.25 * 125 + 0.75 * 150)
    spread = np.sqrt(2 * ((0.25 * 18.75) ** 2 + (0.75 * 6.25) ** 2))
    assert found["mean_length_se_mm"].item() == pytest.approx(spread)

    def cap(lengths):
        advice = dg.harvest_advice(biomass_t=3e5, tier=2, mean_length_mm=lengths["mean_length_mm"])
        return advice.zone_caps_t["Spencer Gulf"]

    assert cap(found) == 30_000
    made_up = stock.mean_length(FISH.assign(simulated=True), LOGBOOK).loc[2022, "mean_length_mm"]
    assert dg.harvest_advice(biomass_t=3e5, tier=2, mean_length_mm=made_up).simulated
    assert cap(stock.mean_length(FISH.assign(zone="Spencer Gulf"), None, by="zone")) == 24_000


def test_samples_with_no_logged_set_are_kept_and_reported():
    old = pd.DataFrame({"net_set": ["x", "y", "y"], "length_mm": [100, 130, 130]})
    stray = pd.DataFrame({"net_set": ["z"], "length_mm": [110], "date": "2022-05-01"})
    fish = pd.concat([FISH, old.assign(date="2005-01-01"), stray])
    with pytest.warns(AssumptionWarning, match="lacks the set of 3 samples"):
        found = stock.mean_length(fish, LOGBOOK, by="year")["mean_length_mm"]
    assert found[2005] == pytest.approx(120)
    assert found[2022] == pytest.approx((143.75 * 6 + 110) / 7)


def test_shares_add_to_one_in_every_zone(fishery):
    found = stock.length_composition(
        fishery.fish, fishery.logbook, by=["zone", "year"], zones=fishery.zones
    )
    np.testing.assert_allclose(found.iloc[:, :-3].sum(axis=1), 1)
    assert found["fish"].sum() == len(fishery.fish)
    assert found["simulated"].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"net_set": [1, 1, 2]}, "net_set repeats at row 1"),
        ({"net_set": [7, 8, 9]}, "No net_set of the fish is in the logbook"),
        ({"catch_t": [0, 1, 1]}, "zero for a set that was sampled"),
    ],
)
def test_a_logbook_that_does_not_match_is_refused(change, message):
    with pytest.raises(DepmError, match=message):
        stock.mean_length(FISH, LOGBOOK.assign(**change))
