from itertools import combinations

import pytest

from depm_geo.species import PRESETS, same_species


def test_presets_of_one_animal_are_the_same_and_no_others():
    sardines = {"sardine", "sardine_smooth", "sardine_field"}
    mackerels = {"atlantic_mackerel", "atlantic_mackerel_ices", "atlantic_mackerel_lockwood"}
    for a, b in combinations(PRESETS, 2):
        assert same_species(a, b) == ({a, b} <= sardines or {a, b} <= mackerels), (a, b)


@pytest.mark.parametrize(
    ("a", "b", "same"),
    [
        ("sardine", " SARDINE (our ages)", True),
        ("sardine_smooth", "my_sardine_2024", True),
        ("atlantic_mackerel_ices", "Scomber scombrus L.", True),
        ("atlantic_mackerel", "MAC", True),
        ("Blue  whiting", "bluewhiting", True),
        ("マイワシ", "マイワシ", True),
        ("マイワシ", "マサバ", False),
        ("sardine", "Sardinella", False),
        ("sardine", "Japanese sardine", False),
        ("atlantic_mackerel", "Mackerel scad", False),
        ("atlantic_mackerel", "Blue mackerel", False),
        ("1.2 mm egg", "1.3 mm egg", False),
    ],
)
def test_a_users_own_name(a, b, same):
    assert same_species(a, b) == same_species(b, a) == same
