import math
import pickle

from depm_geo import Estimate


def test_estimates_with_no_interval_are_equal_wherever_their_nan_came_from():
    one = Estimate(5, unit="t")
    for other in (Estimate(5.0, float("nan"), unit="t"), pickle.loads(pickle.dumps(one))):
        assert one == other
        assert hash(one) == hash(other)
    assert Estimate(math.nan) == Estimate(float("nan"))


def test_any_other_figure_or_unit_makes_them_differ():
    others = [Estimate(5), Estimate(5, 0), Estimate(6, 1), Estimate(5, 1, 3, 8), 5]
    assert Estimate(5, 1) not in [*others, Estimate(5, 1, unit="t")]
