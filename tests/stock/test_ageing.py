import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import DepmError, stock
from depm_geo.errors import ExtrapolationWarning, FitError, MissingDataWarning


def age(date, zones, **options):
    fish = pd.DataFrame({"date": [date], "zone_count": [zones]})
    return stock.decimal_age(fish, **options).item()


@pytest.mark.parametrize(
    ("date", "days_since_zone"),
    [("2022-03-01", 243), ("2022-07-01", 365), ("2022-07-02", 1), ("2020-03-01", 244)],
)
def test_decimal_age_follows_the_reports_formula(date, days_since_zone):
    assert age(date, 2) == pytest.approx(days_since_zone / 365 + 2 + 0.334, abs=5e-4)


@given(st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2040").date()), st.integers(1, 12))
def test_age_lies_within_the_year_after_its_last_zone(date, zones):
    assert 0.334 < age(date, zones) - zones < 1.338


def test_a_northern_stock_has_its_own_dates():
    found = age("2022-01-11", 1, birthday=(6, 1), zone_formed=(1, 1))
    assert found == pytest.approx(1 + (214 + 10) / 365)


def test_the_date_is_the_local_one():
    assert age("2022-07-02T01:00+09:30", 2) == age("2022-07-02", 2)
    assert age(pd.Timestamp("2022-07-02 01:00", tz="Australia/Adelaide"), 2) == age("2022-07-02", 2)


def test_no_zone_or_no_date_gives_no_age():
    with pytest.warns(MissingDataWarning, match="1 otolith with no zone"):
        assert np.isnan(age("2022-03-01", 0))
    assert np.isnan(age(None, 2))
    assert np.isnan(age("2022-03-01", None))


@pytest.mark.parametrize(
    ("date", "zones", "message"),
    [
        ("03/04/2022", 2, "date is not a date at row 0"),
        ("2022", 2, "date is not a date"),
        (44_000, 2, "date is not a date"),
        ("2022-03-01", 2.5, "not a whole number"),
        ("2022-03-01", -1, "less than 0"),
        ("2022-03-01", "2+", "not a finite number"),
    ],
)
def test_bad_cells_are_named(date, zones, message):
    with pytest.raises(DepmError, match=message):
        age(date, zones)


def test_the_otolith_line_agrees_with_r(fish, r_fits):
    line = stock.fit_otolith_age(fish)
    found = [(one.value, one.se) for one in (line.intercept_years, line.slope_years_per_mg)]
    np.testing.assert_allclose(found, r_fits.loc["otolith"], rtol=1e-9)
    assert line.r_squared == pytest.approx(fish["age_years"].corr(fish["otolith_weight_mg"]) ** 2)
    assert "Simulated data" in repr(line)


def test_poor_otoliths_are_left_out():
    fish = pd.DataFrame(
        {
            "otolith_weight_mg": [1, 2, 3, 2],
            "age_years": [1, 4, 7, 9],
            "readability": [1, 2, None, 3],
        }
    )
    line = stock.fit_otolith_age(fish)
    np.testing.assert_allclose(line.predict([1.5, 0.6, np.nan]), [2.5, 0, np.nan])
    assert len(stock.fit_otolith_age(fish, worst_readability=3).fish) == 4


def test_otoliths_weighed_in_grams_are_noticed(fish):
    with pytest.warns(ExtrapolationWarning, match="milligrams"):
        stock.fit_otolith_age(fish).predict([0.0015])


def test_a_falling_line_is_refused(fish):
    with pytest.raises(FitError, match="does not rise"):
        stock.fit_otolith_age(fish.assign(age_years=8 - fish["age_years"]))
