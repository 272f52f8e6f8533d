import json
import math
import pickle

import pytest

from depm_geo import DepmError, Estimate
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import as_adults
from depm_geo.datasets import southern_stock

PLAIN = {"sex_ratio": 0.55, "spawning_fraction": 0.108, "relative_fecundity": 305.4}


def test_the_preset_is_the_pooled_row_of_the_published_table():
    row = southern_stock().set_index("year").loc["all"]
    preset = AdultParameters.preset("southern_sardine")
    for name in PLAIN:
        assert (getattr(preset, name).value, getattr(preset, name).se) == (
            row[name],
            row[f"{name}_sd"],
        )
    assert math.isnan(preset.female_weight_g.se)  # the table's 18.0 is the spread among fish
    assert "Grammer et al. 2024" in repr(preset)
    assert preset.exact == ()


def test_plain_numbers_are_shown_to_be_exact():
    adults = AdultParameters(**PLAIN | {"sex_ratio": Estimate(0.55, 0.01)})
    assert adults.exact == ("spawning_fraction", "relative_fecundity")
    assert "Taken as exact" in repr(adults)
    assert "Taken as exact" in adults._repr_html_()


def test_an_unknown_error_is_shown():
    assert "no interval" in repr(AdultParameters(**PLAIN | {"sex_ratio": Estimate(0.55)}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sex_ratio": 55}, "write 0.55"),
        ({"spawning_fraction": 10.8}, "write 0.108"),
        ({"sex_ratio": 0.0055}, "divided by 100"),
        ({"spawning_fraction": 0.00108}, "divided by 100"),
        ({"sex_ratio": Estimate(0.55, 1.8)}, "percentage"),
        ({"relative_fecundity": 17_835}, "batch_fecundity"),
        ({"spawning_fraction": 0}, "more than 0"),
        ({"sex_ratio": math.nan}, "finite"),
        ({"sex_ratio": "half"}, "must be a number"),
        ({"sex_ratio": True}, "must be a number"),
        ({"batch_fecundity": 18_000, "female_weight_g": 30}, "one or the other"),
    ],
)
def test_slips_are_refused(change, words):
    with pytest.raises(DepmError, match=words):
        AdultParameters(**PLAIN | change)


def test_a_missing_parameter_is_never_borrowed():
    partial = AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, female_weight_g=60)
    with pytest.raises(DepmError, match=r"replace\(batch_fecundity"):
        as_adults(partial)
    assert as_adults(partial.replace(batch_fecundity=18_000)).relative_fecundity.value == 300


def test_mixing_keeps_each_origin_and_source():
    source = {"name": "fish.csv", "sha256": "ab"}
    donor = AdultParameters(spawning_fraction=0.2, sources=[source], simulated=True)
    ours = AdultParameters(**PLAIN)
    mixed = ours.replace(sex_ratio="southern_sardine", spawning_fraction=donor)
    assert (mixed.sex_ratio.se, mixed.spawning_fraction.value) == (0.01, 0.2)
    assert "preset" in mixed.origins["sex_ratio"]
    assert mixed.origins["relative_fecundity"] == "given"
    assert (mixed.sources, mixed.simulated) == ((source,), True)
    assert ours == AdultParameters(**PLAIN)


def test_fecundity_and_weight_stay_consistent():
    preset = AdultParameters.preset("southern_sardine")
    assert preset.replace(batch_fecundity=5840).relative_fecundity.value == pytest.approx(100)
    assert math.isnan(preset.replace(relative_fecundity=100).batch_fecundity.value)
    with pytest.raises(DepmError, match="no female_weight_g"):
        AdultParameters(**PLAIN).replace(batch_fecundity=18_000)


def test_the_errors_of_fecundity_and_weight_add():
    adults = AdultParameters(batch_fecundity=Estimate(1e4, 400), female_weight_g=Estimate(50, 1.5))
    assert adults.relative_fecundity.cv == pytest.approx(0.05)


@pytest.mark.parametrize(
    "call",
    [
        lambda: as_adults("cod"),
        lambda: as_adults(None),
        lambda: AdultParameters(**PLAIN).replace(ratio=0.5),
        lambda: AdultParameters(**PLAIN).replace(sex_ratio=AdultParameters()),
        lambda: AdultParameters.from_dict({"sex_ratio": 3}),
    ],
)
def test_wrong_names_are_refused(call):
    with pytest.raises(DepmError):
        call()


def test_parameters_survive_saving():
    adults = AdultParameters.preset("southern_sardine").replace(sex_ratio=0.5)
    text = json.dumps(adults.to_dict(), allow_nan=False)
    back = AdultParameters.from_dict(json.loads(text))
    assert (back, back.origins, hash(back)) == (adults, adults.origins, hash(adults))
    assert pickle.loads(pickle.dumps(adults)).to_dict() == adults.to_dict()
