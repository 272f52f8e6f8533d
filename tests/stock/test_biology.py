import numpy as np
import pytest

from depm_geo import DepmError, stock

FLAT = dict.fromkeys(range(1, 9), 1.0)


def test_the_default_curves_are_those_of_table_5_1():
    biology = stock.biology_at_age(selectivity=FLAT)
    length_cm = 17.77 - (17.77 - 0.349) * np.exp(-0.71 * 3)
    assert biology.loc[3, "weight_g"] == pytest.approx(1000 * 5.03e-6 * length_cm**3.26)
    assert biology.loc[3, "maturity"] == pytest.approx(1 / (1 + 19 ** (-0.37 / 1.47)))


def test_fitted_curves_are_used_and_carry_their_mark(fish):
    growth, weight = stock.fit_growth(fish, resamples=0), stock.fit_length_weight(fish)
    biology = stock.biology_at_age(
        selectivity=FLAT, growth=growth, length_weight=weight, maturity=(2, 3)
    )
    expected = weight.predict(growth.predict(range(1, 9))["length_mm"])
    np.testing.assert_allclose(biology["weight_g"], expected)
    assert biology.loc[[2, 3], "maturity"].tolist() == pytest.approx([0.5, 0.95])
    assert biology["simulated"].all()


def test_the_double_normal_has_its_ends_plateau_and_limbs():
    dome = stock.double_normal(
        peak=6, top=0, ascending=np.log(4), descending=0, first=-20, last=0, plus_age=20
    )
    assert dome[[0, 6, 10, 13, 20]].tolist() == pytest.approx([0, 1, 1, 1, 0.5], abs=1e-3)
    assert dome[4] == pytest.approx(np.exp(-1), abs=1e-3)
    # The plateau ends at 6 + 1 + (19.8 − 7) / 2 = 13.4.
    assert dome[15] == pytest.approx(0.5 + 0.5 * np.exp(-(1.6**2)), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selectivity": [0.1, 1]}, "must name its ages"),
        ({"selectivity": {1: 0.1, 3: 1}}, "in a row"),
        ({"selectivity": {1: 10, 2: 100}}, "more than 1 at age 1, 2"),
        ({"selectivity": {1: 0, 2: 0}}, "zero at every age"),
        ({"maturity": (4, 2)}, "95% maturity must be more than 4"),
        ({"growth": (170, 0.7)}, "needs 3 numbers"),
    ],
)
def test_bad_biology_is_refused(options, message):
    with pytest.raises(DepmError, match=message):
        stock.biology_at_age(**{"selectivity": FLAT} | options)
