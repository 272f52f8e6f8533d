"""Warnings about adult samples that give a number, but perhaps the wrong one."""

import math
from collections.abc import Mapping

import pandas as pd

from depm_geo._messages import give
from depm_geo._survey import counted, name_some
from depm_geo.adults._estimators import Terms
from depm_geo.adults._parameters import IN_EQUATION, warn_about
from depm_geo.errors import AssumptionWarning, IntervalWarning, MissingDataWarning
from depm_geo.estimate import Estimate

_LARGE_SAMPLE = 20


def warn_of_gaps(
    estimates: Mapping[str, Estimate], terms: Terms, totals: pd.DataFrame, names: pd.Series
) -> None:
    """Say which samples a parameter leaves out, and when only one is left."""
    lacks = ("weights for both sexes", "examined ovaries", "fecundity or gonad weights")
    for name, lack in zip(IN_EQUATION, lacks, strict=True):
        if name not in estimates:
            continue
        label = name.replace("_", " ")
        expected = (totals["females"].to_numpy() > 0) | (name == "sex_ratio")
        if (out := expected & (terms[name][1] == 0)).any():
            warn_about(
                name,
                MissingDataWarning(
                    f"The {label} leaves out {int(out.sum()):,} of {len(out):,} samples, which "
                    f"lack {lack}: {name_some(names[out].sort_index(), 3)}.",
                    "Check that the rest represent the stock.",
                ),
            )
        if math.isnan(estimates[name].se):
            warn_about(
                name,
                IntervalWarning(
                    f"The {label} rests on one sample, so its error is unknown and the biomass "
                    "will have no interval.",
                    "Pool with other samples.",
                    grave=True,
                ),
            )


def warn_of_one_sex(totals: pd.DataFrame, names: pd.Series) -> None:
    """A large sample of one sex is more often half a record than a school of one sex."""
    counts = totals[["females", "males"]].to_numpy()
    if (lone := (counts.min(axis=1) == 0) & (counts.max(axis=1) >= _LARGE_SAMPLE)).any():
        warn_about(
            "sex_ratio",
            AssumptionWarning(
                f"Only one sex is recorded in {counted(int(lone.sum()), 'large sample')} "
                f"({name_some(names[lone].sort_index(), 3)}), which counts so in the sex ratio.",
                "If the other sex was caught but not kept, add a row for one with a blank weight, "
                "or in a summary leave its count blank.",
            ),
        )


def warn_of_day_0(tallies: pd.DataFrame, later: pd.DataFrame, nights: int) -> None:
    """Spawning schools can be easier to catch. `later` is tallied without day 0."""
    read = tallies["examined"].to_numpy() > 0
    before = float(later["spawners"][read].sum())
    tonight = nights * float(tallies["spawners"].sum()) - (nights - 1) * before
    if tonight > 2 * before and tonight - before > 3 * math.sqrt(tonight + before):
        warn_about(
            "spawning_fraction",
            AssumptionWarning(
                f"{tonight / read.sum():.0%} of the females are hydrated or at day 0, against "
                f"{before / read.sum():.0%} for each earlier night, where the shares should match.",
                "If spawning fish were over-sampled the biomass is too low.",
                give("To compare", days=(1, 2), otherwise="Compare it with days 1 and 2 alone."),
                grave=True,
            ),
        )
