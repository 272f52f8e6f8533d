"""The local hour of each tow."""

import numpy as np
import pandas as pd

from depm_geo._messages import as_in, in_python
from depm_geo._survey import positions, positions_if_any, require_columns
from depm_geo._types import Floats
from depm_geo.eggs._staged import require_survey
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.species import Species

# Civil time, summer time included, keeps within about this of the sun on nearly every coast.
_MOST_HOURS_FROM_SUN = 3.0


def local_hours(survey: pd.DataFrame) -> Floats:
    """The hour of the day, from 0 to 24, on the clock of the survey's zone. NaN where blank."""
    require_survey(survey)
    require_columns(survey, ["time"], "The hour of a tow")
    time = survey["time"]
    if not isinstance(time.dtype, pd.DatetimeTZDtype):
        raise DepmError(
            "The survey's times have no zone, so the local hour of a tow is not known.",
            as_in(
                "Say which",
                to="read_survey",
                timezone="Australia/Adelaide",
                otherwise="Read the tows again with their time zone.",
            ),
        )
    hours = _hours(time)
    known = hours[~np.isnan(hours)]
    if len(known) > 3 and not known.any():
        raise DepmError(
            "Every tow's time is midnight, so the survey seems to have dates but no times of day. "
            "Add them, or age the eggs by stage."
        )
    lon, _ = positions(survey) if "geometry" in survey.columns else positions_if_any(survey)
    if np.isnan(hours + lon).all():
        return hours
    solar = (_hours(time.dt.tz_convert("UTC")) + lon / 15) % 24
    gap = np.nanmedian(np.abs((hours - solar + 12) % 24 - 12))
    if gap <= _MOST_HOURS_FROM_SUN:
        return hours
    warn(
        AssumptionWarning(
            f"The survey's zone, {time.dt.tz}, is {gap:.0f} hours from the sun at its stations, "
            "so mean solar time was taken as local time.",
            "Check the zone.",
            in_python("To use a local clock, convert the column with .dt.tz_convert."),
        )
    )
    return solar


def tow_hours(survey: pd.DataFrame) -> tuple[Floats, bool]:
    """The hour of each tow on any steady clock, NaN with none; and whether that clock is local."""
    blank = np.full(len(survey), np.nan)
    if "time" not in survey.columns or survey["time"].dtype.kind != "M":
        return blank, False
    hours = _hours(survey["time"])
    if not np.nansum(hours):  # dates with no times of day
        return blank, False
    return (hours, False) if survey["time"].dt.tz is None else (local_hours(survey), True)


def hours_since_spawning(survey: pd.DataFrame, species: Species) -> Floats:
    """Hours from the last peak of spawning to each tow."""
    species._require_stages()
    if species.spawning_hour is None:
        raise DepmError(
            f"{species.name} has no hour of peak spawning, which ageing by the clock needs.",
            in_python(
                "Give the species a spawning_hour, found from the eggs (see eggs.spawning_time).",
                "Add that hour to the species' file, or age the eggs by stage.",
            ),
        )
    return (local_hours(survey) - species.spawning_hour) % 24


def clock_ages_h(stage_age_h: Floats, since_spawning_h: Floats) -> Floats:
    """The time since spawning, plus the whole days that bring it nearest each stage's age."""
    since = since_spawning_h[..., None]
    return since + 24 * np.maximum(np.floor((stage_age_h - since) / 24 + 0.5), 0)


def _hours(time: pd.Series) -> Floats:
    wall = time.dt.tz_localize(None).to_numpy()
    return (wall - wall.astype("datetime64[D]")) / np.timedelta64(1, "h")
