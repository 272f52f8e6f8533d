"""The hour of peak spawning, worked back from young eggs (Ward et al. 2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_count
from depm_geo._html import Summary
from depm_geo._survey import counted, is_simulated, numbers, station_names, titled
from depm_geo.eggs._clock import local_hours
from depm_geo.eggs._fit import MOST_RESAMPLES
from depm_geo.eggs._kernels import BLOCK
from depm_geo.eggs._sample import Sample
from depm_geo.eggs._staged import check_temperatures, require_known, timed_counts
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate, from_replicates
from depm_geo.species import Species
from depm_geo.species._species import as_species

BIN_H = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class SpawningTime(Summary):
    """When eggs were spawned, in local hours. `plots.plot_spawning_time` draws it.

    Attributes
    ----------
    peak_hour
        The middle of the half hour with the highest count.
    mean_hour
        The circular mean, with an interval from resampling tows, which may pass 0 or 24.
    histogram
        Records or eggs spawned in each half hour, by the hour at which it starts.
    tows
        How many tows held young eggs.
    simulated
        Whether the data are simulated.
    """

    peak_hour: float
    mean_hour: Estimate
    histogram: pd.Series
    tows: int
    simulated: bool

    def _title(self) -> str:
        return titled("Time of spawning", self.simulated)

    def _header(self) -> Sequence[str]:
        return "", "Local time", "95% interval"

    def _rows(self) -> Sequence[Sequence[object]]:
        mean, half = self.mean_hour, BIN_H / 2
        interval = f"{clock(mean.low)} to {clock(mean.high)}" if mean.low < mean.high else ""
        peak = f"{clock(self.peak_hour - half)} to {clock(self.peak_hour + half)}"
        return [("Peak half hour", peak, ""), ("Mean", clock(mean.value), interval)]

    def _notes(self) -> Sequence[str]:
        count = f"{self.histogram.sum():,.0f} {self.histogram.name}"
        return [f"From {count} in {counted(self.tows, 'tow')} with young eggs."]


def spawning_time(
    survey: pd.DataFrame,
    *,
    species: Species | str = "sardine",
    stages: Sequence[int] = (1, 2, 3),
    count: Literal["records", "eggs"] = "records",
    resamples: int = 2_000,
    seed: int = 0,
) -> SpawningTime:
    """Subtract each young egg's age from the time of its tow, and find the peak.

    Parameters
    ----------
    survey
        Needs counts by stage, `temperature_c` and `time` with a zone.
    species
        Gives the age of each stage. Its own `spawning_hour` is not used.
    stages
        The young stages, whose ages are best known.
    count
        'records' counts each stage in each tow once, as Ward et al. (2018) did. 'eggs' counts
        every egg, so one large tow can decide the peak.
    resamples, seed
        For the interval of the mean.
    """
    species = as_species(species)
    check_count("resamples", resamples, most=MOST_RESAMPLES)
    check_count("seed", seed)
    chosen = species._checked_stages(stages)
    hours = local_hours(survey)
    rows, counts = timed_counts(survey, species, chosen, hours)
    if not len(rows):
        raise DepmError(f"No tow holds eggs of stages {list(chosen)}. Choose other stages.")
    temperature = numbers(survey, "temperature_c")[rows]
    check_temperatures(species, temperature, station_names(survey)[rows])
    ages = species.ages_h(temperature)[:, np.array(chosen) - 1]
    require_known(ages, species, f"age for every one of stages {list(chosen)}")
    tow, stage = np.nonzero(counts)
    spawned = (hours[rows][tow] - ages[tow, stage]).round(9) % 24
    by_eggs = check_choice("count", count, ("records", "eggs")) == "eggs"
    sample = Sample.build(tow, spawned, counts[tow, stage] if by_eggs else np.ones(len(tow)))
    edges = np.arange(0, 24 + BIN_H, BIN_H)
    totals, _ = np.histogram(sample.age, edges, weights=sample.density)

    per_hour = 2 * math.pi / 24
    arrows = sample.unit_sums(sample.density * np.exp(1j * per_hour * sample.age))
    mean = float(np.angle(arrows.sum())) / per_hour % 24
    draws = sample.draws(resamples if len(rows) > 1 else 0, seed, max(BLOCK // len(rows), 1))
    turns = [np.angle((times @ arrows) * arrows.sum().conjugate()) for times in draws]
    return SpawningTime(
        float(edges[totals.argmax()] + BIN_H / 2),
        from_replicates(mean, mean + np.concatenate([[], *turns]) / per_hour, unit="h"),
        pd.Series(totals, pd.Index(edges[:-1], name="hour"), name=count),
        len(rows),
        is_simulated(survey),
    )


def clock(hour: float) -> str:
    """An hour of the day as HH:MM."""
    return "{:02d}:{:02d}".format(*divmod(round(hour * 60) % 1440, 60))
