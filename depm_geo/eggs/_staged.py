"""The tows of a survey that can be aged, checked against the species' stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._messages import give, in_python
from depm_geo._survey import (
    counted,
    density_factor,
    egg_counts,
    is_underway,
    name_some,
    numbers,
    require_columns,
    stage_columns,
    station_names,
    total_eggs,
)
from depm_geo._types import Flags, Floats, Indices
from depm_geo.errors import (
    AssumptionWarning,
    DepmError,
    MissingDataWarning,
    TemperatureWarning,
    warn,
)
from depm_geo.species import Species

_SEA_TEMPERATURES_C = (-2.0, 40.0)
_TO_CONVERT = in_python("To convert them, see eggs.convert_stages.")


@dataclass(frozen=True, eq=False)
class StagedTows:
    """Tows that count for spawning area and have all that ageing needs."""

    rows: Indices
    station: NDArray[np.object_]
    stages: tuple[int, ...]
    density: Floats  # tows × stages, eggs/m²
    every_stage: Floats  # the same for all the species' stages, NaN where blank
    factor: Floats
    temperature_c: Floats


def staged_tows(
    survey: pd.DataFrame,
    species: Species,
    stages: Sequence[int] | None,
    *,
    blanks: Mapping[str, Flags] | None = None,
) -> StagedTows:
    """The positive tows, with the density of each chosen stage. `blanks` are further gaps."""
    chosen = species.p0_stages if stages is None else species._checked_stages(stages)
    by_stage = stage_counts(survey, species)
    require_columns(survey, [*(f"stage_{n}" for n in chosen), "temperature_c"], "Ageing eggs")
    counts = by_stage[:, np.array(chosen) - 1]
    total = total_eggs(survey, None if stages is None else chosen)
    unstaged = np.isnan(counts).any(axis=1)
    if "eggs" in survey.columns and stages is None:
        # Eggs in the total but none in any stage: the zeros mean "not staged".
        unstaged |= (total > 0) & (np.nansum(by_stage, axis=1) == 0)
    factor, temperature = density_factor(survey), numbers(survey, "temperature_c")
    gaps: dict[str, Any] = {
        "stage counts": unstaged,
        "depth_m or volume_m3": np.isnan(factor),
        "temperature_c": np.isnan(temperature),
    }
    rows = usable_rows(survey, total, {**gaps, **(blanks or {})})
    station = station_names(survey)[rows]
    check_temperatures(species, temperature[rows], station)
    density, every_stage = (part[rows] * factor[rows, None] for part in (counts, by_stage))
    return StagedTows(rows, station, chosen, density, every_stage, factor[rows], temperature[rows])


def timed_counts(
    survey: pd.DataFrame, species: Species, stages: Sequence[int], hours: Floats
) -> tuple[Indices, Floats]:
    """The rows that hold eggs of these stages at a known hour and temperature, and their counts."""
    counts = stage_counts(survey, species)[:, np.array(stages) - 1]
    require_columns(survey, [*(f"stage_{n}" for n in stages), "temperature_c"], "Ageing eggs")
    gaps: dict[str, Any] = {
        "stage counts": np.isnan(counts).any(axis=1),
        "time": np.isnan(hours),
        "temperature_c": np.isnan(numbers(survey, "temperature_c")),
    }
    rows = usable_rows(survey, total_eggs(survey, stages), gaps, "ageing")
    return rows, counts[rows]


def require_survey(survey: object) -> None:
    """Refuse what is not a table, such as the name of a file."""
    if not isinstance(survey, pd.DataFrame):
        raise DepmError(
            f"A survey is a table, not a {type(survey).__name__}. Pass it through read_survey."
        )


def stage_counts(survey: pd.DataFrame, species: Species) -> Floats:
    """Counts, tows × the species' stages. Refuses a survey that was staged by another scheme."""
    require_survey(survey)
    species._require_stages()
    read = {n: egg_counts(survey, [name])[:, 0] for n, name in stage_columns(survey).items()}
    found = [n for n, counts in read.items() if not np.isnan(counts).all()]
    if not found:
        raise DepmError(
            "The survey has no counts by stage (stage_1, stage_2 and so on), so its eggs cannot "
            "be aged.",
            give("For total counts", model="unstaged", z=..., then=" per day"),
        )
    lacking = [f"stage_{n}" for n in species.p0_stages if n not in found]
    if found[-1] > species.n_stages or lacking:
        fault = f"missing: {name_some(lacking)}" if lacking else f"no such stage: {found[-1]}"
        raise DepmError(
            f"The survey has counts for stage {name_some(found, 14)}, but {species.name} has "
            f"{counted(species.n_stages, 'stage')} and needs {name_some(species.p0_stages, 14)} "
            f"({fault}).",
            "Name the right species, convert the stages, or enter 0 for a stage that was looked "
            "for and not found.",
            _TO_CONVERT,
        )
    if found[-1] < species.n_stages and np.isfinite(species.limits_h(species._typical_c())).all():
        warn(
            AssumptionWarning(
                f"The survey's stages end at {found[-1]}, but {species.name} has "
                f"{species.n_stages}. They were taken to be the same scheme.",
                "If they are not, name the right species or convert the stages.",
                _TO_CONVERT,
            )
        )
    blank = np.full(len(survey), np.nan)
    return np.column_stack([read.get(n + 1, blank) for n in range(species.n_stages)])


def usable_rows(
    survey: pd.DataFrame, total: Floats, gaps: Mapping[str, Flags], purpose: str = "egg production"
) -> Indices:
    """The net tows with eggs and no gap. Says which were left out that held eggs, or may have."""
    pumped = is_underway(survey)
    wanted = (total != 0) & ~pumped
    if purpose != "ageing" and (found := int((total[pumped] > 0).sum())):
        warn(
            MissingDataWarning(
                f"Left out of {purpose}: {counted(found, 'underway sample')} with eggs. P0 will be "
                "that of the nets' water, and too high for an area that includes a thin fringe.",
                "Use assess, which gives those samples a production of their own.",
            )
        )
    held_eggs = bool((wanted & (total > 0)).any())
    findings = []
    for what, blank in gaps.items():
        if (lost := wanted & blank).any():
            names = name_some(sorted(station_names(survey)[lost]))
            findings.append(f"{counted(int(lost.sum()), 'tow')} with blank {what} ({names})")
            wanted &= ~blank
    if findings and held_eggs and not wanted.any():
        raise DepmError(
            f"No tow with eggs can be used for {purpose}: {'; '.join(findings)}. "
            "Fill in those values."
        )
    if findings:
        warn(
            MissingDataWarning(
                f"Left out of {purpose}: {'; '.join(findings)}.",
                "Fill in the blanks if the values are known. A blank is never taken as zero.",
            )
        )
    return np.flatnonzero(wanted & (total > 0))


def check_temperatures(
    species: Species, temperature_c: Floats, station: NDArray[np.object_]
) -> None:
    """Refuse what cannot be a sea temperature, and warn outside the species' range."""
    coldest, warmest = _SEA_TEMPERATURES_C
    if (absurd := (temperature_c < coldest) | (temperature_c > warmest)).any():
        raise DepmError(
            f"temperature_c is {temperature_c[absurd][0]:g} at station "
            f"{name_some(station[absurd])}, which is no sea temperature in °C. Correct it, or "
            "leave it blank if it is not known."
        )
    low, high = species.temperature_range_c or _SEA_TEMPERATURES_C
    if (outside := (temperature_c < low) | (temperature_c > high)).any():
        warn(
            TemperatureWarning(
                f"The ages of {species.name} eggs hold from {low:g} to {high:g} °C, but "
                f"{counted(int(outside.sum()), 'tow')} with eggs lay outside that "
                f"({name_some(sorted(station[outside]))}); the survey's eggs were at "
                f"{temperature_c.min():.1f} to {temperature_c.max():.1f} °C.",
                "The nearest bin of a table was used, or a function extrapolated. Check the "
                "temperatures, or give a species that covers them.",
            )
        )


def require_known(hours: Floats, species: Species, what: str) -> None:
    """Refuse to go on with ages that the species does not have."""
    if np.isnan(hours).any():
        raise DepmError(
            f"{species.name} has no {what}. Use a species that has it.",
            give("Or else", model="stage", stages=species.p0_stages),
        )
