"""Input is checked before anything is compiled, so these tests fit nothing."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError, datasets, stock, time_series
from depm_geo.errors import InputWarning, collect_warnings
from depm_geo.stock._inputs import gather

BAD = {
    "catch_t lacks 2000": lambda s: {"catch_t": s.catch_t.drop(2000)},
    "catch_t is blank at year 2000": lambda s: {"catch_t": s.catch_t.mask(s.catch_t.index == 2000)},
    "catch_t is less than 0": lambda s: {"catch_t": -s.catch_t},
    "gives tonnes by year": lambda s: {"catch_t": s.catch_t.tolist()},
    "calendar years as its index": lambda s: {"catch_t": s.catch_t.reset_index(drop=True)},
    "has 1992 twice": lambda s: {"catch_t": pd.concat([s.catch_t, s.catch_t.head(1)])},
    "at most 120": lambda s: {"catch_t": dict.fromkeys(range(1800, 2024), 1)},
    "surveys in 2023, but catch_t covers": lambda s: {"catch_t": s.catch_t.drop(2023)},
    "the Dataset that time_series returns": lambda s: {"series": s.series.to_dataframe()},
    "biomass_t is not above zero": lambda s: {"series": s.series * 0},
    "biomass_se_t is blank": lambda s: {
        "series": s.series.assign(biomass_se_t=s.series.biomass_t * 0)
    },
    "month of the egg survey must be at least 1": lambda s: {"month": 0},
    "must be True, False or None": lambda s: {"catch_follows_stock": "yes"},
    "2 or more surveys": lambda s: {"series": s.series.isel(year=[0])},
    "needs the column 'samples'": lambda s: {"ages": s.ages.drop(columns="samples")},
    "with no gaps": lambda s: {"ages": s.ages.drop(columns=4)},
    "ages stops at 7": lambda s: {"ages": s.ages.drop(columns=8)},
    "Write 0 for no fish": lambda s: {"ages": s.ages.replace(0.0, np.nan)},
    "where selectivity is zero": lambda s: {
        "biology": s.biology.assign(selectivity=[0, 0] + [1] * 7)
    },
    "biology covers ages 1 to 8": lambda s: {"biology": s.biology.loc[1:], "recruit_age": 0},
    "names 1985, outside": lambda s: {"extra_mortality": [1985]},
    "cannot be estimated yet": lambda s: {"extra_mortality": [2023]},
    "extra_mortality is years": lambda s: {"extra_mortality": 1995},
    "natural_mortality must be more than 0": lambda s: {"natural_mortality": 0},
    "0.1 for 10%": lambda s: {"shared_cv": 8},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused(fit_with, simulated, message):
    with pytest.raises(DepmError, match=message):
        fit_with(**BAD[message](simulated))


def test_ages_are_read_as_a_spreadsheet_gives_them(simulated):
    ages = pd.DataFrame(
        {
            "year": [2001, 2000],
            "0": [20, 0],
            "1": [20, 0],
            "2": [40, 0],
            "3": [10, 0],
            "4+": [10, 0],
        }
    ).assign(samples=[10, 0])
    with pytest.warns(InputWarning, match="20% of the aged catch is younger"):
        data = gather(simulated.series, simulated.catch_t, ages, simulated.biology.loc[1:3], 0)
    assert data.fishery.age_counts[data.years == 2001].tolist() == [[2, 4, 2]]
    assert data.fishery.age_counts.sum() == 8


WITHOUT_JAX = """
import sys
sys.modules["jax"] = sys.modules["jaxlib"] = None
from depm_geo import DepmError, stock

fishery, made = stock.simulate_fishery(), stock.simulate_stock()
print(len(stock.fit_maturity(fishery.fish)), len(stock.catch_summary(fishery.logbook)))
try:
    stock.fit_stock(made.series, catch_t=made.catch_t, ages=made.ages, biology=made.biology)
except DepmError as error:
    print(error)
"""


def test_without_jax_the_rest_runs_and_the_model_says_what_to_install():
    run = subprocess.run([sys.executable, "-c", WITHOUT_JAX], capture_output=True, text=True)
    assert run.stdout.startswith("2 5\n"), run.stderr
    assert 'pip install ".[stock]"' in run.stdout


def gathered(simulated, series, **options):
    with collect_warnings():
        return gather(series, simulated.catch_t, None, simulated.biology, 0, **options)


@pytest.mark.parametrize(
    ("p0", "grave"), [("annual", []), ("pooled", [True]), ("filtered", [False])]
)
def test_a_p0_from_other_years_is_grave_if_it_moves_the_last_surveys(simulated, p0, grave):
    """The pooled P0 is about an eighth under that of the last three surveys."""
    data = gathered(simulated, time_series(datasets.southern_stock(), p0=p0))
    found = [each for each in data.source.findings if each.name == "P0 from other years"]
    assert [each.grave for each in found] == grave


@pytest.mark.parametrize(
    ("given", "own", "shared"), [(None, 0.4, 0.3), (0, 0.5, 0), (0.6, 0.4, 0.6)]
)
def test_a_years_own_error_is_what_is_not_shared(simulated, given, own, shared):
    def cv(log_sd):
        return np.sqrt(np.expm1(log_sd**2))

    ones = simulated.series["biomass_t"] ** 0
    series = simulated.series.assign(year_cv=ones * cv(0.5), shared_cv=ones * cv(0.3))
    errors = gathered(simulated, series).errors(given and cv(given))
    assert [each[-1] for each in errors] == pytest.approx([cv(own), cv(shared)])


def test_errors_given_on_the_log_scale_stay_on_it(simulated):
    table = pd.DataFrame({"year": [2021, 2022, 2023], "biomass_t": 9000, "log_se": 0.55})
    index = stock.AbundanceIndex(table.assign(value=1), measures="numbers", selectivity={1: 1})
    data = gathered(simulated, time_series(table), indices={"trawl": index})
    cvs = np.array([data.errors(None)[0][-1], data.indices[0].cv[-1]])
    assert np.sqrt(np.log1p(cvs**2)) == pytest.approx([0.55, 0.55])
