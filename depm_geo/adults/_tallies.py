"""What each fish adds to its sample's totals. Both kinds of table come down to this.

Every parameter is a function of the totals, so the estimate and its bootstrap share one path.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._survey import counted, name_some
from depm_geo._types import Flags, Floats
from depm_geo.adults._fecundity import gonad_free_weights
from depm_geo.adults._parameters import warn_about
from depm_geo.adults._tables import POF_COUNTS, examined_counts, flags, is_sex, values
from depm_geo.errors import DepmError, MissingDataWarning, warn

# `batch_*` cover the females whose fecundity can be worked out: their number, their whole
# weight, and their basis (gonad-free weight for a line to be applied to, or else eggs).
TALLIES = (
    *("females", "females_weighed", "female_g", "males", "males_weighed", "male_g"),
    *("examined", "spawners", "batch_females", "batch_female_g", "batch_basis"),
)


def fish_tallies(fish: pd.DataFrame, days: Sequence[int]) -> pd.DataFrame:
    """A row of tallies for each mature fish that was sampled at random, indexed by its row."""
    used = flags(fish, "mature", absent=True) & flags(fish, "random", absent=True)
    _warn_of_unplaced(fish)
    female, male = used & is_sex(fish, "F"), used & is_sex(fish, "M")
    day, hydrated = values(fish, "pof_day"), flags(fish, "hydrated", absent=False)
    # A hydrated female with yesterday's follicles spawned on both nights, and counts for both.
    nights = sum((day == d) | (hydrated & (d == 0)) for d in days)
    examined = female & _examined(fish, female, days)
    if 0 in days and examined.any() and (unread := int((female & hydrated & ~examined).sum())):
        warn_about(
            "spawning_fraction",
            MissingDataWarning(
                f"The spawning fraction leaves out {counted(unread, 'hydrated female')} whose "
                "ovaries were not examined.",
                "If they were passed over for being hydrated, it is too low: mark them examined.",
                grave=unread > GRAVE_CHANGE * np.where(examined, nights, 0).sum(),
            ),
        )
    tallies = _tally(
        female,
        male,
        weight=values(fish, "weight_g"),
        spawned=np.where(examined, nights / len(days), np.nan),
        basis=gonad_free_weights(fish),
    )
    return tallies[female | male]


def summary_tallies(samples: pd.DataFrame, days: Sequence[int]) -> pd.DataFrame:
    """Summaries spread back into fish of their sample's mean weight, indexed by its row."""
    females, males = values(samples, "females"), values(samples, "males")
    # One unweighed fish stands for a count that is blank, so that the sample gets no sex ratio.
    male_weight = np.where(np.isnan(males), np.nan, values(samples, "mean_male_weight_g"))
    female_weight = np.where(np.isnan(females), np.nan, values(samples, "mean_female_weight_g"))
    examined = examined_counts(samples)
    n_females = np.nan_to_num(np.fmax(females, examined), nan=1).astype(int)
    sizes = n_females + np.nan_to_num(males, nan=1).astype(int)
    row = np.repeat(np.arange(len(samples)), sizes)
    rank = np.arange(len(row)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    female = rank < n_females[row]
    events, read = _spawning_events(samples, days)[row], examined[row]
    nights = events // np.maximum(read, 1) + (rank < events % np.maximum(read, 1))
    tallies = _tally(
        female,
        ~female,
        weight=np.where(female, female_weight[row], male_weight[row]),
        spawned=np.where(rank < read, nights / len(days), np.nan),
        basis=values(samples, "mean_batch_fecundity")[row],
    )
    return tallies.set_axis(row)


def _tally(
    female: Flags,
    male: Flags,
    weight: Floats,
    spawned: Floats,
    basis: Floats,
) -> pd.DataFrame:
    weighed = ~np.isnan(weight)
    batch = female & weighed & ~np.isnan(basis)
    columns = (
        *(female, female & weighed, np.where(female & weighed, weight, 0)),
        *(male, male & weighed, np.where(male & weighed, weight, 0)),
        *(~np.isnan(spawned), np.nan_to_num(spawned)),
        *(batch, np.where(batch, weight, 0), np.where(batch, basis, 0)),
    )
    return pd.DataFrame(dict(zip(TALLIES, columns, strict=True)), dtype=float)


def _examined(fish: pd.DataFrame, female: Flags, days: Sequence[int]) -> Flags:
    """The fish whose ovaries were read."""
    if "pof_day" not in fish.columns:
        # Hydration alone shows tonight's spawners, and says nothing of earlier nights.
        seen = ~np.isnan(values(fish, "hydrated")) & (set(days) == {0})
        return seen & flags(fish, "examined", absent=True)
    blank = np.isnan(values(fish, "pof_day"))
    if "examined" not in fish.columns and (blank & female).any() and not blank.all():
        raise DepmError(
            "A blank pof_day could be an ovary with no POFs or one that was never read, and the "
            "spawning fraction depends on which. Add a True or False column 'examined'."
        )
    return flags(fish, "examined", absent=not blank.all())


def _spawning_events(samples: pd.DataFrame, days: Sequence[int]) -> Floats:
    """Females in each sample that spawned on the chosen days, summed over the days."""
    present = {name: set(held) for name, held in POF_COUNTS.items() if name in samples.columns}
    if not present:
        return np.full(len(samples), np.nan)
    parts = [values(samples, f"pof_day{day}") for day in days]
    events = sum(parts, np.zeros(len(samples)))
    if "pof_day1_and_2" in present and {1, 2} <= set(days):
        rest = values(samples, "pof_day0") if 0 in days else 0
        events = np.where(np.isnan(events), values(samples, "pof_day1_and_2") + rest, events)
    covered = set().union(*(held for held in present.values() if held <= set(days)))
    if covered != set(days):
        raise DepmError(
            f"Days {', '.join(map(str, days))} cannot be counted from the columns "
            f"{', '.join(present)}. "
            "Choose days that they hold, keeping 1 and 2 together if they share a column."
        )
    return events


def _warn_of_unplaced(fish: pd.DataFrame) -> None:
    ruled_out = (values(fish, "mature") == 0) | (values(fish, "random") == 0)
    for column in (name for name in ("sex", "mature", "random") if name in fish.columns):
        if (blank := fish[column].isna().to_numpy() & ~ruled_out).any():
            samples = fish["sample"][blank].unique()
            warn(
                MissingDataWarning(
                    f"A blank in '{column}' leaves out {int(blank.sum()):,} fish, from "
                    f"{counted(len(samples), 'sample')} ({name_some(samples, 3)}).",
                    "Fill it in where it is known.",
                )
            )
            ruled_out = ruled_out | blank
