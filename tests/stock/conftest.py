from pathlib import Path

import pandas as pd
import pytest

from depm_geo import stock

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def read():
    return lambda name, **options: pd.read_csv(DATA / f"{name}.csv", **options)


@pytest.fixture
def fish(read):
    """Simulated by benchmarks/r/life_history.R."""
    return read("simulated_fish")


@pytest.fixture(scope="session")
def r_fits(read):
    """R's fits to `fish`."""
    return read("simulated_fish_r", index_col=["fit", "name"]).sort_index()


@pytest.fixture(scope="session")
def fishery():
    return stock.simulate_fishery()


@pytest.fixture(scope="session")
def simulated():
    return stock.simulate_stock(seed=1)


@pytest.fixture(scope="session")
def fit_with(simulated):
    """Fit a simulated stock. Every fit in these tests has one shape, so JAX compiles once."""

    def fit(source=simulated, **changes):
        inputs = {name: getattr(source, name) for name in ("series", "catch_t", "ages", "biology")}
        return stock.fit_stock(**inputs | {"extra_mortality": [1995, 1998]} | changes)

    return fit


@pytest.fixture(scope="session")
def fit(fit_with):
    return fit_with()


@pytest.fixture(scope="session")
def peels(fit):
    return stock.retrospective(fit, years=2)
