"""Our adult parameters for the 2022 MEGS mackerel, against that group's own.

DEPM_GEO_REFERENCE_DATA names the folder that holds megs/mackerel_adults_2022.csv. The rows marked
"their way" change one thing at a time towards the group's report, DEPM_MAC_2022.Rmd in the
repository ices-eg/wg_WGMEGS.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import NegativeBinomial

import depm_geo as dg
from depm_geo.errors import collect_warnings

THEIRS = {"R": 0.512, "S": 0.145, "F′": 26.336}
LEAST_FISH = 20


def read_fish(path: Path) -> pd.DataFrame:
    fish = dg.read_adults(
        path,
        columns={
            "sample": ["Period", "Country", "Haul"],
            "gonad_weight_g": "Wov",
            "mature": "Mat",
            "hydrated": "Mat",
            "oocytes": "Ncent",
            "subsample_g": "Wcent",
        },
        codes={
            "sex": {"M": 1, "F": 2, "unknown": 3},
            "mature": [2, 3, 4, 5, 6],
            "hydrated": 4,
            "random": "R",
            "pof_day": {"none": -9},
        },
        drop_impossible=True,
    )
    # The reader's warning points to one haul whose body weights are ten times too small.
    means = fish.groupby("sample")["weight_g"].transform("mean")
    return fish[~(means < fish["weight_g"].median() / 10)]


def large_hauls(fish: pd.DataFrame) -> pd.DataFrame:
    used = fish[fish["mature"].fillna(False) & fish["random"] & fish["sex"].notna()]
    return used[used.groupby("sample")["sex"].transform("size") >= LEAST_FISH]


def sex_ratio_of_mean_weights(fish: pd.DataFrame) -> float:
    means = fish.pivot_table("weight_g", "sample", "sex").dropna()
    sizes = fish.groupby("sample").size()[means.index]
    return float(np.average(means["F"] / means.sum(axis=1), weights=sizes))


def fraction_with_day_0_replaced(fish: pd.DataFrame) -> float:
    females = fish[fish["sex"] == "F"]
    read = females[females["examined"] & ~females["hydrated"] & (females["pof_day"] != 0)]
    hauls = read.assign(night=read["pof_day"].isin([1, 2]) / 2).groupby("sample")["night"]
    fraction = hauls.sum() / (hauls.sum() + hauls.size())
    return float(np.average(fraction, weights=females.groupby("sample").size()[fraction.index]))


def fecundity_by_log_link(fish: pd.DataFrame, large: pd.DataFrame) -> float:
    line = dg.adults.fecundity_regression(fish)
    design = np.column_stack([np.ones(len(line.batch_fecundity)), line.gonad_free_weight_g / 100])
    intercept, slope, _ = NegativeBinomial(line.batch_fecundity, design).fit(disp=0).params
    females = large[large["sex"] == "F"].dropna(subset=["weight_g", "gonad_weight_g"])
    eggs = np.exp(intercept + slope * (females["weight_g"] - females["gonad_weight_g"]) / 100)
    return float(eggs.mean() / females["weight_g"].mean())


def main() -> None:
    path = Path(os.environ["DEPM_GEO_REFERENCE_DATA"]) / "megs" / "mackerel_adults_2022.csv"
    with collect_warnings():
        fish = read_fish(path)
        large = large_hauls(fish)
        ours = dg.adult_parameters(fish)
        rows = [
            ("R", "default", ours.sex_ratio),
            ("R", "their way", sex_ratio_of_mean_weights(large)),
            ("S", "default", ours.spawning_fraction),
            ("S", "days=(1, 2)", dg.adult_parameters(fish, days=(1, 2)).spawning_fraction),
            ("S", "their way", fraction_with_day_0_replaced(large)),
            ("F′", "default", ours.relative_fecundity),
            ("F′", "drawn", dg.adult_parameters(fish, fecundity_method="drawn").relative_fecundity),
            ("F′", "their way", fecundity_by_log_link(fish, large)),
        ]
    print("| Parameter | Method | Ours | Theirs | Difference |\n|---|---|---|---|---|")
    for name, method, value in rows:
        difference = float(value) / THEIRS[name] - 1
        print(f"| {name} | {method} | {value:.3f} | {THEIRS[name]} | {difference:+.1%} |")


if __name__ == "__main__":
    main()
