import pytest

from depm_geo import AdultParameters, DepmError, Estimate
from depm_geo.biomass import sensitivity, variance_shares

ADULTS = AdultParameters(
    sex_ratio=0.9, spawning_fraction=Estimate(0.1, 0.03), relative_fecundity=100
)
GIVEN = {"p0": Estimate(90, 36), "area_km2": 1000, "adults": ADULTS}  # 10,000 t


def test_shares_are_squared_cvs():
    assert variance_shares(**GIVEN)["share"].tolist() == pytest.approx([0.64, 0, 0, 0.36, 0])
    assert variance_shares(**GIVEN | {"p0": Estimate(90)})["share"].isna().all()


def test_each_kind_of_range():
    table = sensitivity(**GIVEN, ranges={"spawning_fraction": (0.04, 0.2)})
    ends = table[["biomass_at_low_t", "biomass_at_high_t"]]
    assert ends.loc["spawning_fraction"].tolist() == pytest.approx([25_000, 5000])
    assert ends.loc["p0"].tolist() == pytest.approx([2160, 17_840])
    assert ends.loc["area_km2"].tolist() == pytest.approx([8000, 12_000])
    assert table.loc["sex_ratio", "high"] == 1
    assert table["basis"].tolist() == ["95% interval", "± 20%", "± 20%", "given", "± 20%"]


@pytest.mark.parametrize(
    "change",
    [
        {"ranges": {"sex_ratio": (36, 70)}},
        {"ranges": {"p0": (2, 1)}},
        {"ranges": {"p0": 2}},
        {"ranges": {"z": (1, 2)}},
        {"area_km2": 0},
    ],
)
def test_bad_ranges(change):
    with pytest.raises(DepmError):
        sensitivity(**GIVEN | change)
