"""Do the chances in the advice come true? Simulated series of 21 years, made in every way.

python -m benchmarks.study_chances [SERIES [SEED]]
"""

import sys
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

import depm_geo as dg
from depm_geo.errors import collect_warnings

YEARS = np.arange(2000, 2021)
P0_WAYS = ("pooled", "annual", "partial", "filtered")
BANDS = {"Under 5%": 0.05, "5 to 20%": 0.2, "20 to 80%": 0.8, "Over 80%": 1.01}
ADVISED = 7  # years of each series, since the years of one series share some of their error


@dataclass(frozen=True)
class Truth:
    """SDs of logs among years. The area's is 0.37, as in South Australia."""

    density: float = 0.28  # of the fish in the spawning area
    spawning: float = 0.0  # of the spawning fraction
    p0_follows: bool = True  # whether more spawning shows in P0, or else in the area
    adults: tuple[str, ...] = ("pooled",)
    fall: float = 1.0  # the density of the last three years, as a share of what it would have been


TRUTHS = {
    "P0 varies by 28%": Truth(adults=("pooled", "annual", "southern_sardine")),
    "S varies by 35% too": Truth(
        spawning=0.35, p0_follows=False, adults=("pooled", "annual", "southern_sardine")
    ),
    "S varies by 20%, and moves P0": Truth(density=0.2, spawning=0.2),
    "P0 varies by 50%": Truth(density=0.5),
    "P0 varies by 10%": Truth(density=0.1),
    "The 3 years after P0 halves": Truth(density=0.15, fall=0.5),
}


def one_series(truth: Truth, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """A table of surveys with its pooled row, and the true biomass."""

    def scatter(sd: float, size: int | None = len(YEARS)) -> np.ndarray:
        return rng.lognormal(-sd * sd / 2, sd, size)

    area, spawning, p0 = (
        45_000 * scatter(0.37),
        scatter(truth.spawning),
        84 * scatter(truth.density),
    )
    p0[-3:] *= truth.fall
    p0 *= spawning if truth.p0_follows else 1
    fraction = 0.108 * scatter(0.056, None) * spawning  # the preset is out by its own error
    seen_p0, seen_fraction = p0 * scatter(0.245), fraction * scatter(0.15)
    years = {"year": YEARS, "spawning_area_km2": area, "p0": seen_p0, "p0_se": 0.25 * seen_p0}
    years |= {"spawning_fraction": seen_fraction, "spawning_fraction_se": 0.15 * seen_fraction}
    pooled = {"year": "all"}
    for name in ("p0", "spawning_fraction"):
        pooled[name] = years[name].mean()
        pooled[f"{name}_se"] = np.hypot.reduce(years[f"{name}_se"]) / len(YEARS)
    table = pd.concat([pd.DataFrame([pooled]), pd.DataFrame(years)])
    table = table.assign(sex_ratio=0.55, relative_fecundity=305.4)
    return table, area * p0 / (0.55 * fraction * 305.4)


def rates(said: np.ndarray, below: np.ndarray) -> list[float]:
    """How often the stock was below, for the chances stated in each band."""
    band = np.digitize(said, list(BANDS.values()))
    return [below[band == each].mean() for each in range(len(BANDS))]


def main(series: int = 200, seed: int = 2000) -> None:
    print(f"| Truth | P0 | Adults | {' | '.join(BANDS)} |\n|---|---|---|{'--:|' * len(BANDS)}")
    for index, (name, truth) in enumerate(TRUTHS.items()):
        rng, found = np.random.default_rng([seed, index]), defaultdict(list)
        for _ in range(series):
            table, true_t = one_series(truth, rng)
            chosen = range(-3, 0) if truth.fall < 1 else rng.choice(len(YEARS), ADVISED, False)
            for adults in truth.adults:
                for p0 in P0_WAYS:
                    with collect_warnings():
                        made = dg.time_series(table, p0=p0, adults=adults)
                    for at in chosen:
                        advice = dg.harvest_advice(biomass_t=made, year=int(YEARS[at]), tier=2)
                        found[p0, adults] += [
                            (advice.chance_below[point], true_t[at] < tonnes)
                            for point, tonnes in advice.rules.reference_points_t.items()
                        ]
        for row, ((p0, adults), pairs) in enumerate(found.items()):
            cells = []
            for rate, low, high in zip(
                rates(*np.transpose(pairs)), [0, *BANDS.values()], BANDS.values(), strict=False
            ):
                cells.append(f"{rate:.1%}" if low <= rate < high else f"**{rate:.1%}**")
            label, adults = "" if row else name, adults.replace("southern_sardine", "preset")
            print(f"| {label} | {p0} | {adults} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
