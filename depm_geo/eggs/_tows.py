"""Egg production from each tow's eggs, with mortality given rather than fitted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depm_geo._arguments import check_number
from depm_geo._survey import (
    density_factor,
    egg_counts,
    is_simulated,
    numbers,
    require_columns,
    stage_columns,
    station_names,
    total_eggs,
)
from depm_geo._types import Floats
from depm_geo.eggs._cohorts import cohort_table
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import Sample, station_weights
from depm_geo.eggs._staged import (
    check_temperatures,
    require_known,
    require_survey,
    stage_counts,
    staged_tows,
    usable_rows,
)
from depm_geo.species import Species


def stage_arrays(
    density: Floats, species: Species, temperature_c: Floats, stages: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    """For each stage: age in days, eggs/m² per day that it lasts, and its share of the days.

    A tow's Σ density · exp(z · age) / Σ days is the mean of rate · exp(z · age) by those shares.
    """
    used = np.array(stages) - 1
    days = np.diff(species.limits_h(temperature_c))[..., used] / 24
    age = species.ages_h(temperature_c)[..., used] / 24
    return age, density / days, days / days.sum(axis=-1, keepdims=True)


def stage_rows(survey: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, Sample]:
    """The rows behind a stage-based estimate, as a table and as a sample."""
    species = request.species
    tows = staged_tows(survey, species, request.stages)
    age, rate, share = stage_arrays(tows.density, species, tows.temperature_c, tows.stages)
    require_known(share, species, f"duration for every one of stages {list(tows.stages)}")
    rows = np.repeat(tows.rows, len(tows.stages))
    return _sample(survey, rows, age.ravel(), rate.ravel(), share.ravel(), request.weights)


def total_rows(survey: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, Sample]:
    """The rows behind an unstaged estimate, as a table and as a sample."""
    species, hatching_days = request.species, request.hatching_days
    require_survey(survey)
    total, factor = total_eggs(survey), density_factor(survey)
    partial = np.isnan(total)
    if staged := [name for name in stage_columns(survey).values() if survey[name].notna().any()]:
        short = np.isnan(egg_counts(survey, staged)).any(axis=1)
        partial |= short & survey["eggs"].isna().to_numpy() if "eggs" in survey.columns else short
    gaps = {"counts": partial, "depth_m or volume_m3": np.isnan(factor)}
    if hatching_days is not None:
        rows = usable_rows(survey, total, gaps)
        days = np.full(len(rows), check_number("hatching_days", hatching_days, above=0, most=366))
    else:
        if staged and species.n_stages:
            stage_counts(survey, species)  # refuses the eggs of another species
        require_columns(survey, ["temperature_c"], "The time to hatching, unless it is given,")
        temperature = numbers(survey, "temperature_c")
        rows = usable_rows(survey, total, {**gaps, "temperature_c": np.isnan(temperature)})
        check_temperatures(species, temperature[rows], station_names(survey)[rows])
        days = species.hatching_h(temperature[rows]) / 24
        require_known(days, species, "age at hatching")
    rate = (total * factor)[rows] / days
    return _sample(survey, rows, days / 2, rate, np.ones(len(rows)), request.weights)


def _sample(
    survey: pd.DataFrame,
    rows: np.ndarray,
    age: Floats,
    rate: Floats,
    share: Floats,
    weights: pd.Series | None,
) -> tuple[pd.DataFrame, Sample]:
    station = station_names(survey)[rows]
    area = station_weights(weights, station)
    weight = share if area is None else share * area
    sample = Sample.build(station, age, rate, weight, simulated=is_simulated(survey))
    return cohort_table(survey, rows, station, age, rate), sample
