import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError, stock
from depm_geo.errors import FitError, FitWarning


@pytest.mark.parametrize("sex", ["F", "M"])
def test_l50_agrees_with_glm(fish, r_fits, sex):
    found, expected = stock.fit_maturity(fish).loc[sex], r_fits.loc[f"maturity_{sex}"]
    assert tuple(found[["l50_mm", "l50_se_mm"]]) == pytest.approx(tuple(expected.loc["half"]))
    assert found["l95_mm"] == pytest.approx(expected.loc["most", "value"])
    assert found["simulated"]


def test_age_at_maturity_agrees_with_glm(fish, r_fits):
    found = stock.fit_maturity(fish, by=(), against="age_years").iloc[0]
    expected = r_fits.loc["maturity_age", "value"]
    assert tuple(found[["a50_years", "a95_years"]]) == pytest.approx(tuple(expected))


def test_fish_out_of_season_are_left_out(fish, r_fits):
    staged = fish.assign(gonad_stage=1 + 2 * fish["mature"], date="2022-01-15")
    resting = staged.assign(gonad_stage=1, date="2022-08-15")
    both = pd.concat([staged, resting]).drop(columns="mature")
    found = stock.fit_maturity(both, by=["year", "sex"], months=(12, 1, 2, 3))
    expected = r_fits.loc[("maturity_F", "half"), "value"]
    assert found.loc[(2022, "F"), "l50_mm"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mature", "problem"),
    [
        ([1] * 6, "every fish is mature"),
        ([0, 0, 0, 1, 1, 1], "do not overlap"),
        ([1, 1, 0, 1, 0, 0], "does not rise"),
        ([1, 1, 0, 1, 1, 1], "outside the sizes"),
    ],
)
def test_a_group_with_no_ogive_is_blank_and_says_why(fish, mature, problem):
    odd = pd.DataFrame({"sex": "U", "length_mm": range(120, 180, 10), "mature": mature})
    with pytest.warns(FitWarning, match=problem):
        found = stock.fit_maturity(pd.concat([fish, odd]))
    assert found["l50_mm"].isna().tolist() == [False, False, True]
    with pytest.raises(FitError, match=problem):
        stock.fit_maturity(odd)


def test_stages_are_not_taken_for_true_and_false(fish):
    with pytest.raises(DepmError, match="Stages go in gonad_stage"):
        stock.fit_maturity(fish.assign(mature=fish["mature"] + 1))


GONADS = pd.DataFrame(
    {
        "sex": ["F", "F", "F", "M", "M"],
        "date": "2022-02-03",
        "length_mm": [150, 160, 150, 130, 150],
        "gonad_stage": [2, 3, 1, 2, 2],
        "weight_g": [52, 53, 50, 22, 41],
        "gonad_weight_g": [2, 3, 0.1, 2, 1],
    }
)


def test_the_index_uses_the_gonad_free_weight_of_mature_fish():
    np.testing.assert_allclose(stock.gonadosomatic_index(GONADS), [[5, 1, 2], [6.25, 3.75, 2]])
    indexed = GONADS.set_index("sex", drop=False)
    large = stock.gonadosomatic_index(indexed, min_length_mm={"F": 155, "M": 138})
    assert large["gsi_percent"].to_dict() == {("F", 2): 6, ("M", 2): 2.5}


def test_the_index_refuses_what_it_cannot_use():
    with pytest.raises(DepmError, match="not less than weight_g"):
        stock.gonadosomatic_index(GONADS.assign(gonad_weight_g=2000))
    with pytest.raises(DepmError, match="has no min_length_mm at row 3, 4"):
        stock.gonadosomatic_index(GONADS, min_length_mm={"F": 140})
