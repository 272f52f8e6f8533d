"""Staged eggs grouped into the nights on which they were spawned."""

from collections.abc import Sequence
from typing import Literal, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._arguments import check_choice
from depm_geo._messages import give
from depm_geo._survey import is_simulated, require_columns
from depm_geo._types import Flags, Floats, Indices
from depm_geo.eggs._clock import clock_ages_h, hours_since_spawning
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import Sample, read_cohorts
from depm_geo.eggs._staged import require_known, staged_tows
from depm_geo.errors import DepmError
from depm_geo.species import Species
from depm_geo.species._species import as_species

Ageing = Literal["stage", "clock"]
AGEINGS = get_args(Ageing)

_MOST_DAYS = 366


def daily_cohorts(
    survey: pd.DataFrame,
    *,
    species: Species | str = "sardine",
    ageing: Ageing = "stage",
    stages: Sequence[int] | None = None,
    added_egg: bool = False,
    keep: Sequence[str] | str = (),
) -> pd.DataFrame:
    """The age and density of each night's eggs in each tow (Ward et al. 2018).

    A day with no eggs gets a zero, 24 hours from its neighbour, unless its eggs would have
    hatched. Tows with no usable eggs give no rows.

    Parameters
    ----------
    survey
        Needs counts by stage, `depth_m`, `volume_m3` and `temperature_c`. A tow with a blank in
        any of them is left out, with a warning.
    species
        A `Species`, or the name of a preset.
    ageing
        'stage': the mean age of the stage at the tow's temperature. 'clock': the time since peak
        spawning, plus the whole days that bring it nearest that age; it needs `time` with a zone.
    stages
        Consecutive stages to use, in place of the species' `p0_stages`.
    added_egg
        Add one egg to every cohort, as Ward et al. (2009) did.
    keep
        Columns of the survey to carry over, such as a year or a covariate.

    Returns
    -------
    DataFrame
        `station`, `day`, `age_days` and `density` (eggs/m²).

    See Also
    --------
    egg_production : Fit P0 and z to the cohorts.
    plots.plot_cohorts : Draw them.

    Examples
    --------
    >>> tow = {f"stage_{n}": [1 if n == 3 else 0] for n in range(1, 11)}
    >>> daily_cohorts(pd.DataFrame(tow).assign(depth_m=70, volume_m3=10, temperature_c=20))
      station  day  age_days  density
    0       1    0  0.416667      7.0
    1       1    1  1.416667      0.0
    """
    species = as_species(species)
    since = None
    if check_choice("ageing", ageing, AGEINGS) == "clock":
        since = hours_since_spawning(survey, species)
    blanks = None if since is None else {"time": np.isnan(since)}
    tows = staged_tows(survey, species, stages, blanks=blanks)
    stage_age_h = species.ages_h(tows.temperature_c)[:, np.array(tows.stages) - 1]
    youngest_h, oldest_h = ages_seen(species, tows.stages, tows.temperature_c)
    needed = np.append(stage_age_h, species.hatching_h(tows.temperature_c))
    require_known(np.append(needed, oldest_h), species, "age for each stage and for hatching")
    if oldest_h.max(initial=0) > 24 * _MOST_DAYS:
        raise DepmError(f"{species.name} eggs take over a year to hatch. Are its ages in hours?")
    age, density, present = cohort_arrays(
        tows.density,
        stage_age_h,
        oldest_h,
        since_spawning_h=None if since is None else since[tows.rows],
        youngest_h=youngest_h,
    )
    if added_egg:
        _require_raw_counts(survey)
        density = density + tows.factor[:, None]
    tow, _ = np.nonzero(present)
    return cohort_table(
        survey, tows.rows[tow], tows.station[tow], age[present], density[present], keep=keep
    )


def cohort_rows(survey: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, Sample]:
    """A survey's daily cohorts, as a table and as a sample."""
    cohorts = daily_cohorts(
        survey,
        species=request.species,
        ageing=cast(Ageing, request.ageing),
        stages=request.stages,
        keep=request.covariates,
    )
    return cohorts, read_cohorts(cohorts, request.weights, request.covariates)


def cohort_arrays(
    density: Floats,
    stage_age_h: Floats,
    hatching_h: Floats,
    *,
    since_spawning_h: Floats | None = None,
    youngest_h: Floats | float = 0.0,
) -> tuple[Floats, Floats, Flags]:
    """Age in days, density and presence of each cohort, (..., days), from stages, (..., stages)."""
    if since_spawning_h is not None:
        stage_age_h = clock_ages_h(stage_age_h, since_spawning_h)
    stage_day = (stage_age_h / 24).astype(np.int16)
    n_days = max(int(np.max(hatching_h, initial=0) // 24), int(stage_day.max(initial=0))) + 1
    by_age = density * stage_age_h
    total = np.empty((n_days, *by_age.shape[:-1]))
    age_h = np.empty_like(total)
    for day in range(n_days):
        member = stage_day == day
        total[day] = np.einsum("...s,...s->...", density, member)
        age_h[day] = np.einsum("...s,...s->...", by_age, member)
    held = total > 0
    age_h /= np.where(held, total, np.nan)
    if since_spawning_h is not None:
        days = np.arange(n_days).reshape(-1, *[1] * (total.ndim - 1))
        age_h = np.where(held, since_spawning_h + 24 * days, np.nan)
    # Empty days take their age from the nearest cohort, and from the younger of two as near.
    for _ in range(n_days - 1):
        before = age_h.copy()
        age_h[1:] = np.where(np.isnan(age_h[1:]), before[:-1] + 24, age_h[1:])
        age_h[:-1] = np.where(np.isnan(age_h[:-1]), before[1:] - 24, age_h[:-1])
    age_h = age_h.round(9)  # so that rounding in the mean cannot tip a zero over a limit
    present = held | ((age_h >= youngest_h) & (age_h < hatching_h))
    age_days = np.where(present, age_h / 24, 0.0)
    return np.moveaxis(age_days, 0, -1), np.moveaxis(total, 0, -1), np.moveaxis(present, 0, -1)


def cohort_table(
    survey: pd.DataFrame,
    rows: Indices,
    station: NDArray[np.object_],
    age_days: Floats,
    density: Floats,
    *,
    keep: Sequence[str] | str = (),
) -> pd.DataFrame:
    """The table of cohorts, in order of station and age. `rows` are their rows in the survey."""
    order = np.lexsort((age_days, station.astype(str)))
    columns = {
        "station": pd.array(station[order], dtype="str"),
        "day": age_days[order].astype(np.int64),
        "age_days": age_days[order],
        "density": density[order],
    }
    kept = [keep] if isinstance(keep, str) else list(keep)
    require_columns(survey, kept, "keep")
    if clash := [name for name in kept if name in columns and name != "station"]:
        raise DepmError(f"Cohorts have their own {clash[0]!r}. Rename the survey's to keep it.")
    for name in kept:
        columns.setdefault(name, survey[name].array.take(rows[order]))
    if is_simulated(survey):
        columns["simulated"] = np.ones(len(order), dtype=bool)
    return pd.DataFrame(columns)


def ages_seen(
    species: Species, stages: Sequence[int], temperature_c: Floats
) -> tuple[Floats, Floats]:
    """The hours between which the chosen stages could have shown an egg, so a zero is real."""
    first, last = min(stages), max(stages)
    if last - first + 1 != len(stages):
        raise DepmError(
            f"Daily cohorts need consecutive stages, not {list(stages)}. Fill the gap.",
            give("Or else", model="stage"),
        )
    limits = species.limits_h(temperature_c)
    # Leaving out the first and last stage alone does not narrow the span (Ward et al. 2018).
    start = 0 if first <= 2 else first - 1
    end = species.n_stages if last >= species.n_stages - 1 else last
    return limits[..., start], limits[..., end]


def _require_raw_counts(survey: pd.DataFrame) -> None:
    if "count_unit" in survey.columns and (survey["count_unit"].dropna() != "eggs").any():
        raise DepmError("added_egg needs counts of eggs, but this survey holds densities.")
