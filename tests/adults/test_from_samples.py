import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import DepmError, errors
from depm_geo.adults import adult_parameters
from depm_geo.datasets import adult_samples_2009

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.DepmWarning", "error::RuntimeWarning")
TRUTH = {"sex_ratio": 0.5, "spawning_fraction": 0.12, "relative_fecundity": 285}
NAN = math.nan


@pytest.fixture
def fish():
    """Batches lie on 300 × gonad-free weight. The last two fish count for nothing else."""
    columns = "sample sex weight_g gonad_weight_g mature random examined hydrated pof_day"
    rows = [
        ("A", "F", 44, 4, True, True, True, True, NAN, 12_000),
        ("A", "F", 56, 6, True, True, True, False, 1, NAN),
        ("A", "M", 100, NAN, True, True, False, False, NAN, NAN),
        ("B", "F", 66, 6, True, True, True, True, 2, 18_000),
        ("B", "F", 54, 4, True, True, True, False, NAN, NAN),
        ("B", "F", 80, 10, True, True, False, False, NAN, NAN),
        ("B", "M", 50, NAN, True, True, False, False, NAN, NAN),
        ("B", "F", 10, 1, False, True, True, False, NAN, NAN),
        ("B", "F", 110, 10, True, False, True, True, NAN, 30_000),
    ]
    return pd.DataFrame(rows, columns=[*columns.split(), "batch_fecundity"])


def test_the_2009_samples_give_the_published_values():
    with pytest.warns(errors.MissingDataWarning, match="10 of 19 samples"):
        adults = adult_parameters(adult_samples_2009())
    assert round(adults.female_weight_g.value, 2) == 59.88
    assert round(adults.spawning_fraction.value, 4) == 0.1557
    assert round(adults.spawning_fraction.se, 4) == 0.0224
    assert round(adults.sex_ratio.value, 4) == 0.3636
    totals = adult_parameters(adult_samples_2009(), sex_ratio_method="totals").sex_ratio
    assert (round(totals.value, 4), round(totals.se, 4)) == (0.3563, 0.0338)
    assert math.isnan(adults.relative_fecundity.value)


def test_the_2009_bootstrap_gives_the_intervals_of_its_table_5():
    adults = adult_parameters(adult_samples_2009(), resamples=4000)
    for name, printed in {
        "spawning_fraction": (0.114, 0.196),
        "female_weight_g": (55.5, 65.8),
        "sex_ratio": (0.285, 0.436),
    }.items():
        estimate = getattr(adults, name)
        assert (estimate.low, estimate.high) == pytest.approx(printed, rel=0.03)


def test_a_choice_of_days():
    samples = adult_samples_2009()
    assert adult_parameters(samples, days=[0]).spawning_fraction.value == pytest.approx(573 / 1537)
    later = adult_parameters(samples, days=(1, 2)).spawning_fraction.value
    assert later == pytest.approx(145 / 2 / 1537)
    with pytest.raises(DepmError, match="1 and 2 together"):
        adult_parameters(samples, days=(0, 1))
    with pytest.warns(errors.AssumptionWarning, match="37% of the females.*against 5%"):
        adult_parameters(samples)


def test_single_fish_on_paper(fish):
    before = fish.copy()
    adults = adult_parameters(fish)
    assert adults.sex_ratio.value == pytest.approx((3 * 100 / 200 + 4 * 200 / 250) / 7)
    assert adults.spawning_fraction.value == pytest.approx((2 + 1 + 1) / 3 / 4)
    assert adults.female_weight_g.value == pytest.approx(60)
    assert adults.batch_fecundity.value == pytest.approx(300 * 270 / 5)
    assert adults.relative_fecundity.value == pytest.approx(300 * 270 / 300)
    pd.testing.assert_frame_equal(fish, before)


def test_a_summary_of_the_same_fish_gives_the_same_answer(fish):
    summary = pd.DataFrame(
        {
            "sample": ["A", "B"],
            "males": 1,
            "females": [2, 3],
            "females_examined": 2,
            "mean_male_weight_g": [100, 50],
            "mean_female_weight_g": [50, 200 / 3],
            "pof_day0": 1,
            "pof_day1": [1, 0],
            "pof_day2": [0, 1],
            "mean_batch_fecundity": [13_500, 18_000],
        }
    )
    for name in TRUTH:
        one, other = (getattr(adult_parameters(table), name) for table in (fish, summary))
        assert (one.value, one.se) == pytest.approx((other.value, other.se), abs=1e-9)


def test_intervals_cover_a_simulated_truth(simulate_fish):
    fits = [adult_parameters(simulate_fish(seed)) for seed in range(40)]
    assert fits[0].simulated
    for name, truth in TRUTH.items():
        estimates = [getattr(fit, name) for fit in fits]
        assert np.mean([e.value for e in estimates]) == pytest.approx(truth, rel=0.025)
        assert np.mean([e.low < truth < e.high for e in estimates]) >= 0.85


def test_the_bootstrap_is_seeded_and_near_the_ratio_estimator(simulate_fish):
    fish = simulate_fish(1)
    plain, boot = adult_parameters(fish), adult_parameters(fish, resamples=500)
    assert boot == adult_parameters(fish, resamples=500)
    assert boot != adult_parameters(fish, resamples=500, seed=1)
    for name in TRUTH:
        assert 0.85 < getattr(boot, name).se / getattr(plain, name).se < 1.5
    in_step = boot.batch_fecundity.replicates / boot.female_weight_g.replicates
    assert in_step == pytest.approx(boot.relative_fecundity.replicates)


def test_drawn_batches_scatter_about_the_line(simulate_fish):
    fish = simulate_fish(2)
    line = adult_parameters(fish).relative_fecundity.value
    drawn = adult_parameters(fish, fecundity_method="drawn", resamples=200).relative_fecundity
    assert drawn.value != line
    assert drawn.value == pytest.approx(line, rel=0.03)
    assert drawn.low < drawn.value < drawn.high


@given(st.randoms(use_true_random=False), st.floats(0.5, 5))
def test_order_and_scale_of_weight_change_no_ratio(random, scale):
    samples = adult_samples_2009()
    other = samples.iloc[random.sample(range(19), 19)].copy()
    other[["mean_male_weight_g", "mean_female_weight_g"]] *= scale
    assert adult_parameters(other).sex_ratio.value == pytest.approx(0.3636, abs=5e-5)


def test_pooling_keeps_the_samples_of_each_year_apart(simulate_fish):
    one, two = simulate_fish(3), simulate_fish(4)
    pooled = adult_parameters([one, two])
    assert pooled.origins["sex_ratio"] == "50 samples"
    stacked = adult_parameters(pd.concat([one.assign(year=1), two.assign(year=2)]))
    assert stacked.sex_ratio.se == pytest.approx(pooled.sex_ratio.se)
    halves = [adult_parameters(table).sex_ratio.value for table in (one, two)]
    assert pooled.sex_ratio.value == pytest.approx(np.mean(halves))


def test_females_alone_give_no_sex_ratio_even_when_pooled(fish):
    females = fish[fish["sex"] == "F"]
    assert math.isnan(adult_parameters(females).sex_ratio.value)
    assert adult_parameters([fish, females]).sex_ratio == adult_parameters(fish).sex_ratio


def test_what_was_not_measured_is_left_out(fish):
    adults = adult_parameters(fish.drop(columns=["pof_day", "batch_fecundity"]))
    assert set(adults.origins) == {"sex_ratio", "female_weight_g"}


def test_one_sample_has_no_error(fish):
    with pytest.warns(errors.IntervalWarning, match="one sample"):
        adults = adult_parameters(fish.assign(sample="A"), resamples=50)
    assert math.isnan(adults.sex_ratio.se)


def test_doubtful_samples_are_named(fish, simulate_fish):
    with pytest.warns(errors.MissingDataWarning, match="1 hydrated female"):
        adult_parameters(fish.assign(examined=fish["examined"] & (fish.index > 0)))
    with pytest.warns(errors.MissingDataWarning, match="blank in 'sex'"):
        adult_parameters(fish.assign(sex=fish["sex"].mask(fish.index == 1)))
    with pytest.warns(errors.AssumptionWarning, match=r"one sex .*\(0\)"):
        adult_parameters(simulate_fish(0, size=80).query("sample > 0 or sex == 'F'"))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: f.drop(columns="examined"), "never read"),
        (lambda f: f.assign(weight_g=-f["weight_g"]), "weight_g is zero or negative at index 0"),
        (lambda f: f.assign(weight_g="heavy"), "not a number"),
        (lambda f: f.assign(sex=2), "not 'F' or 'M'"),
        (lambda f: f.assign(pof_day=f["pof_day"] * 24), "not hours"),
        (lambda f: f.assign(mature=3), "not True or False"),
        (lambda f: f.assign(mature=False), "no mature females"),
        (lambda f: f.assign(pof_day=NAN, hydrated=False), "No examined female spawned"),
        (lambda f: f.drop(columns="gonad_weight_g"), "at least 3 females"),
        (lambda f: f.drop(columns="sex"), "row per fish"),
        (lambda f: f[:0], "no mature females"),
        (lambda f: [f, adult_samples_2009()], "same kind"),
        (lambda f: "fish.csv", "read_adults"),
        (lambda f: adult_samples_2009().assign(pof_day0=500), "exceeds"),
        (lambda f: adult_samples_2009().assign(sample="1"), "repeated"),
        (lambda f: adult_samples_2009().assign(males=10**9), "1,000,000 fish"),
    ],
)
def test_bad_tables_are_refused(fish, spoil, words):
    with pytest.raises(DepmError, match=words):
        adult_parameters(spoil(fish))


def test_a_table_cannot_be_pooled_with_itself(simulate_fish):
    fish = simulate_fish(0, samples=5)
    assert adult_parameters(fish).spawning_fraction.simulated
    with pytest.raises(DepmError, match="same table twice"):
        adult_parameters([fish, fish.copy()])
