from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depm_geo.species import Species

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture
def reference():
    """Reads the simulated cohorts, or R's fits to them (made by the scripts in benchmarks/r)."""
    return lambda name: pd.read_csv(REFERENCE / f"simulated_{name}.csv")


@pytest.fixture
def cohorts(reference):
    table = reference("cohorts")
    return table.assign(
        depth=40 + table["station"] * 37 % 160,
        warmth=18 + table["station"] * 13 % 41 / 10,
        shaped=lambda t: t["density"] * np.exp(-(((t["depth"] - 120) / 50) ** 2)),
    )


@pytest.fixture
def tows():
    """Makes a survey from one {stage: eggs} a tow, at 20 °C and 7 eggs/m² for each egg."""

    def make(*catches, n_stages=10, **columns):
        counts = {
            f"stage_{n}": [float(catch.get(n, 0)) for catch in catches]
            for n in range(1, n_stages + 1)
        }
        names = [f"S{n + 1}" for n in range(len(catches))]
        usual = {"station": names, "depth_m": 70.0, "volume_m3": 10.0, "temperature_c": 20.0}
        return pd.DataFrame({**usual, **counts, **columns})

    return make


@pytest.fixture(scope="session")
def simulate():
    """Simulated tows round the clock, where P0 is 100 and z is 0.5, with sardine's stages."""

    def make(n=300, *, seed=0, spawning_hour=2.0, spread_h=1.5, species="sardine"):
        random = np.random.default_rng(seed)
        hour = random.uniform(0, 24, n)
        age_h = ((hour - spawning_hour) % 24)[:, None] + 24 * np.arange(-1, 3)
        eggs = random.poisson(100 / 7 * random.gamma(2, 0.5, age_h.shape))
        tow = np.repeat(np.arange(n), eggs.sum(axis=1))
        age_h = np.repeat(age_h.ravel(), eggs.ravel()) + random.normal(0, spread_h, len(tow))
        stage = np.searchsorted(Species.preset(species).limits_h(20), age_h)
        alive = random.random(len(tow)) < np.exp(-0.5 * age_h / 24)
        counts = {
            f"stage_{s}": np.bincount(tow[alive & (stage == s)], minlength=n) for s in range(1, 11)
        }
        start = pd.Timestamp("2020-02-10", tz="Australia/Adelaide")
        return pd.DataFrame(counts).assign(
            station=[f"S{i:04d}" for i in range(n)],
            time=start + pd.to_timedelta(hour, unit="h"),
            depth_m=70.0,
            volume_m3=10.0,
            temperature_c=20.0,
            simulated=True,
        )

    return make
