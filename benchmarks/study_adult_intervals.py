"""How often the intervals of simulated adults, and of the biomass from them, hold the truth.

python -m benchmarks.study_adult_intervals [SURVEYS [SEED]]
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import depm_geo as dg
from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.errors import collect_warnings

P0, P0_CV, AREA_KM2 = 80.0, 0.2, 50_000.0
EGGS_PER_G, GONAD_SHARE = 300.0, 0.05


@dataclass(frozen=True)
class Case:
    hauls: int
    fraction: float = 0.11
    fraction_sd: float = 0.4  # among hauls, of ln S
    link: float = 0.0  # the correlation of R and S among hauls
    size_sd: float = 0.25  # among hauls, of the log of the number of fish
    ovaries: int = 10_000  # the most that are read in a haul
    batch_hauls: int = 10_000
    fecundity_sd: float = 0.15  # among hauls, of ln F′
    resamples: int = 0


CASES = {
    **{f"{hauls} hauls": Case(hauls) for hauls in (3, 5, 9, 20)},
    "5 hauls, R and S correlated at −0.65": Case(5, link=-0.65),
    "20 hauls, R and S correlated at −0.65": Case(20, link=-0.65),
    "9 hauls, R and S correlated at +0.65": Case(9, link=0.65),
    "4 hauls of very unequal size": Case(4, size_sd=0.9),
    "12 hauls of very unequal size": Case(12, size_sd=0.9),
    "6 hauls, S very skewed": Case(6, fraction_sd=0.9),
    "6 hauls, S of 0.03 in 25 ovaries each": Case(6, fraction=0.03, ovaries=25),
    "3 hauls, batches from 2": Case(3, batch_hauls=2),
    "20 hauls, batches from 4": Case(20, batch_hauls=4),
    "20 hauls, batches from 4, F′ the same in all": Case(20, batch_hauls=4, fecundity_sd=0),
    "20 hauls, batches from 2": Case(20, batch_hauls=2),
    "20 hauls, batches from 1": Case(20, batch_hauls=1),
    "9 hauls, 300 resamples": Case(9, resamples=300),
    "12 hauls of very unequal size, 300 resamples": Case(12, size_sd=0.9, resamples=300),
}


def draw_hauls(case: Case, hauls: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Each haul's number of fish, sex ratio and spawning fraction."""
    one, other = rng.normal(size=(2, hauls))
    ratio = expit(0.5 * (case.link * one + math.sqrt(1 - case.link**2) * other))
    fraction = case.fraction * np.exp(case.fraction_sd * one - case.fraction_sd**2 / 2)
    size = 6 + (80 * rng.lognormal(0, case.size_sd, hauls)).astype(int)
    return size, ratio, np.minimum(fraction, 1 / 3)


def truth(case: Case) -> np.ndarray:
    """R, S and F′ of all the fish that such hauls could catch."""
    size, ratio, fraction = draw_hauls(case, 500_000, np.random.default_rng(0))
    means = np.average(ratio, weights=size), np.average(fraction, weights=size * ratio)
    return np.array([*means, EGGS_PER_G * (1 - GONAD_SHARE)])


def draw_fish(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    size, ratio, fraction = draw_hauls(case, case.hauls, rng)
    haul = np.repeat(np.arange(case.hauls), size)
    female = rng.random(len(haul)) < ratio[haul]
    rank = pd.Series(female).groupby(haul).cumsum().to_numpy()
    weight = rng.lognormal(4, 0.15, case.hauls)[haul] * rng.lognormal(0, 0.15, len(haul))
    night = np.floor(rng.random(len(haul)) / fraction[haul])
    of_haul = rng.lognormal(-(case.fecundity_sd**2) / 2, case.fecundity_sd, case.hauls)[haul]
    eggs = EGGS_PER_G * (1 - GONAD_SHARE) * weight * of_haul * rng.gamma(16, 1 / 16, len(haul))
    counted = female & (haul < case.batch_hauls) & (rank <= rng.integers(4, 20, case.hauls)[haul])
    examined = female & (rank <= case.ovaries)
    return pd.DataFrame(
        {
            "sample": haul,
            "sex": np.where(female, "F", "M"),
            "weight_g": weight,
            "gonad_weight_g": GONAD_SHARE * weight,
            "examined": examined,
            "pof_day": np.where(examined & (night < 3), night, np.nan),
            "batch_fecundity": np.where(counted, eggs, np.nan),
            "simulated": True,
        }
    )


def held(case: Case, true: np.ndarray, rng: np.random.Generator) -> list[float]:
    """Whether each interval held the truth in one survey; and last, the width of the default."""
    adults = dg.adult_parameters(draw_fish(case, rng), resamples=case.resamples)
    p0 = P0 * rng.lognormal(0, P0_CV)
    calls = [(P0, "normal"), (P0, "bootstrap")]
    calls += [(dg.Estimate(p0, P0_CV * p0), kind) for kind in ("normal", "lognormal", "bootstrap")]
    found = [getattr(adults, name) for name in IN_EQUATION]
    found += [
        dg.spawning_biomass(p0=given, area_km2=AREA_KM2, adults=adults, interval=kind)
        for given, kind in calls
    ]
    truths = [*true, *[P0 * AREA_KM2 / true.prod()] * len(calls)]
    inside = [each.low <= value <= each.high for each, value in zip(found, truths, strict=True)]
    return [*inside, found[3].high / found[3].value]


def main(surveys: int = 400, seed: int = 3_000) -> None:
    header = ["R", "S", "F′", "Biomass", "By bootstrap", "With P0", "Lognormal", "Bootstrap"]
    print(f"| Simulated case | {' | '.join(header)} | Upper limit ÷ biomass |")
    print("|---|" + "--:|" * (len(header) + 1))
    for number, (name, case) in enumerate(CASES.items()):
        rng, true, rows = np.random.default_rng([seed, number]), truth(case), []
        for _ in range(surveys):
            try:
                with collect_warnings():
                    rows.append(held(case, true, rng))
            except dg.DepmError as error:
                print(f"{name}: {error}", file=sys.stderr)
        *inside, width = np.transpose(rows)
        cells = " | ".join(f"{100 * each.mean():.0f}" for each in inside)
        print(f"| {name} | {cells} | {np.median(width):.1f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
