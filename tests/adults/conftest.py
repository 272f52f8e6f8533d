import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate_fish():
    """Schools that differ in size of fish. R is 0.5, S 0.12 and F′ 300 × 0.95 = 285 eggs/g."""

    def simulate(seed, samples=25, size=40):
        rng = np.random.default_rng(seed)
        school = np.repeat(np.arange(samples), size)
        n = len(school)
        weight = rng.lognormal(4, 0.15, samples)[school] * rng.lognormal(0, 0.15, n)
        female = rng.random(n) < rng.beta(10, 10, samples)[school]
        night = np.floor(rng.random(n) / rng.beta(12, 88, samples)[school])
        counted = female & (night == 0)
        return pd.DataFrame(
            {
                "sample": school,
                "sex": np.where(female, "F", "M"),
                "weight_g": weight,
                "gonad_weight_g": 0.05 * weight,
                "examined": female,
                "pof_day": np.where(female & (night <= 2), night, np.nan),
                "batch_fecundity": np.where(counted, 285 * weight * rng.normal(1, 0.2, n), np.nan),
                "simulated": True,
            }
        )

    return simulate
