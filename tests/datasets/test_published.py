import pandas as pd
import pytest

from depm_geo import datasets


def test_the_southern_table_adds_up_to_its_pooled_row():
    table = datasets.southern_stock().set_index("year")
    assert len(table) == 22
    for column in ("n_stations", "spawning_fraction_fish", "female_weight_fish"):
        assert table[column].drop("all").sum() == pytest.approx(table.loc["all", column], rel=0.005)


def test_early_years_leave_the_reanalysed_ones_alone():
    table = datasets.southern_stock(early_years=True).set_index("year")
    assert table.loc["1995":"1999", "spawning_area_km2"].tolist() == [
        68_260,
        17_990,
        26_276,
        32_980,
        15_637,
    ]
    assert table.loc["1995":"1997", "spawning_fraction"].isna().all()


def test_the_2001_table_gives_its_printed_percentages():
    table = datasets.mass_mortality_surveys()
    percent = (100 * table["positive_stations"] / table["n_stations"]).round()
    assert percent.tolist() == [61, 28, 51, 67, 23]


def test_the_2009_samples_give_their_printed_totals():
    totals = datasets.adult_samples_2009()[["females", "pof_day0", "pof_day1_and_2"]].sum()
    assert totals.tolist() == [1537, 573, 145]


def test_the_simulation_runs_cross_four_factors():
    factors = ["nominal_p0", "tow", "site_variability_pct", "clumping"]
    assert pd.MultiIndex.from_frame(datasets.simulation_runs()[factors]).nunique() == 16
