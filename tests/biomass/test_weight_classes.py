import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError
from depm_geo.biomass import biomass_by_weight_class

CLASSES = pd.DataFrame({"weight_g": [1000, 5000], "batch_fecundity": [40_000, 680_000]})
GIVEN = {"p0": 10, "area_km2": 2000, "sex_ratio": 0.4, "spawning_fraction": 0.5}


def test_on_paper():
    # The mean batch is 200,000 eggs and the mean female 2 kg.
    result = biomass_by_weight_class(CLASSES.assign(share=[0.75, 0.25]), **GIVEN)
    assert result.females.value == pytest.approx(10 * 2000e6 / (0.5 * 200_000))
    assert result.biomass_t.value == pytest.approx(200_000 * 0.002 / 0.4)
    assert result.classes["biomass_t"].tolist() == pytest.approx([375, 625])
    assert result.biomass_t.se == 0
    assert "Mature females" in repr(result)


def test_counts_carry_their_multinomial_error():
    result = biomass_by_weight_class(CLASSES.assign(count=[750, 250]), **GIVEN)
    shares = np.random.default_rng(0).multinomial(1000, [0.75, 0.25], 20_000) / 1000
    females = 4e10 / (shares @ CLASSES["batch_fecundity"].to_numpy())
    tonnes = females * (shares @ CLASSES["weight_g"].to_numpy()) / 0.4e6
    assert result.females.se == pytest.approx(females.std(), rel=0.03)
    assert result.biomass_t.se == pytest.approx(tonnes.std(), rel=0.03)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"share": [75, 25]}, "add up to 100"),
        ({"count": [0.75, 0.25]}, "numbers of fish"),
        ({}, "either"),
        ({"share": [1.5, -0.5]}, "index 1"),
        ({"share": 0.5, "weight_g": [1, 5]}, "grams"),
    ],
)
def test_bad_classes(columns, words):
    with pytest.raises(DepmError, match=words):
        biomass_by_weight_class(CLASSES.assign(**columns), **GIVEN)
