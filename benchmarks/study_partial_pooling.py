"""Annual, pooled, partly pooled and filtered egg production, on simulated series of 20 years.

python -m benchmarks.study_partial_pooling [SERIES [SEED]]
"""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import depm_geo as dg
from depm_geo.assessment._settings import AssessOptions
from depm_geo.assessment._steps import Assessor
from depm_geo.errors import collect_warnings
from depm_geo.simulation import Cruise, EggSpace, simulate_survey

YEARS = 20
FECUNDITY = 0.55 * 0.108 * 305.4
# With no error, so that the intervals are those of egg production alone.
ADULTS = dg.AdultParameters(sex_ratio=0.55, spawning_fraction=0.108, relative_fecundity=305.4)


@dataclass(frozen=True)
class Case:
    spread: float = 0.3  # the SD of ln P0 among years
    fall: float = 1.0  # P0 in the last three years, as a share of what it would have been
    transects: int = 22
    site_cv: float = 1.2
    model: str = "exposure"


USUAL = Case()
CASES = {
    "P0 varies by 30%": USUAL,
    "P0 varies by 15%": replace(USUAL, spread=0.15),
    "P0 varies by 60%": replace(USUAL, spread=0.6),
    "98 tows, very patchy": replace(USUAL, transects=7, site_cv=2),
    "Log-linear model": replace(USUAL, model="loglinear"),
    "P0 never varies": replace(USUAL, spread=0),
    "The 3 years after P0 halves": replace(USUAL, spread=0.15, fall=0.5),
}


def one_series(case: Case, rng: np.random.Generator, assessor: Assessor) -> dict[str, np.ndarray]:
    """Each way's biomass and limits over the truth, as years × 3."""
    p0 = 80 * np.exp(case.spread * rng.normal(size=YEARS))
    p0[-3:] *= case.fall
    z = np.clip(rng.uniform(0.3, 0.8) + 0.1 * rng.normal(size=YEARS), 0.05, None)
    options = AssessOptions(adults=ADULTS, model=case.model, land=None, resamples=200)
    results = {}
    for year in range(YEARS):
        cruise = Cruise(transects=case.transects, start_hour=rng.uniform(0, 24))
        # The simulator holds its stations' mean at p0, but real stations are only a sample.
        shape = cruise.transects * cruise.stations_per_transect / case.site_cv**2
        sampled = p0[year] * rng.gamma(shape, 1 / shape)
        eggs = EggSpace(p0=sampled, z=z[year], site_cv=case.site_cv, clumping=0.3)
        survey = simulate_survey(cruise, eggs=eggs, seed=int(rng.integers(2**31)))
        results[year] = assessor.run(survey, options, intervals=case.model != "exposure")
    ways = {
        way: dg.time_series(results, p0=way, interval="lognormal")
        for way in ("annual", "pooled", "partial", "filtered")
    }
    table = (
        ways["annual"].to_dataframe().filter(["spawning_area_km2", "p0", "p0_se", "p0_shared_cv"])
    )
    ways["partial, from a table"] = dg.time_series(table, p0="partial", adults=ADULTS)
    truth = p0 * results[0].surveyed_area_km2 / FECUNDITY
    names, scored = ["biomass_t", "biomass_low_t", "biomass_high_t"], 3 if case.fall < 1 else YEARS
    return {
        way: (np.column_stack([series[name] for name in names]) / truth[:, None])[-scored:]
        for way, series in ways.items()
    }


def main(series: int = 25, seed: int = 100) -> None:
    print("| Case | Way | RMSE | Bias | Scatter | Coverage |\n|---|---|--:|--:|--:|--:|")
    for index, (name, case) in enumerate(CASES.items()):
        rng, assessor = np.random.default_rng([seed, index]), Assessor()
        with collect_warnings():
            runs = pd.DataFrame([one_series(case, rng, assessor) for _ in range(series)])
        for way in runs:
            value, low, high = np.stack(runs[way].tolist()).T
            squares = ((value - 1) ** 2).mean(axis=0)
            rmse = squares.mean() ** 0.5
            error = squares.std(ddof=1) / series**0.5 / (2 * rmse)
            cells = f"{100 * rmse:.1f} ± {error:.1%} | {value.mean() - 1:+.0%}"
            cells += f" | {value.std() / value.mean():.1%}"
            covered = np.mean((low <= 1) & (high >= 1))
            label = name if way == "annual" else ""
            print(
                f"| {label} | {way} | {cells} | {covered:.0%} |".replace("| -", "| −"), flush=True
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
