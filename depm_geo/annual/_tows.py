"""A season's tows, each with its period and its daily production."""

from collections.abc import Hashable, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import exprel

from depm_geo._survey import (
    count_columns,
    counted,
    density_factor,
    egg_counts,
    is_underway,
    name_some,
    numbers,
    positions,
    require_columns,
    station_names,
)
from depm_geo._types import Floats, Indices
from depm_geo.annual._calendar import Calendar
from depm_geo.eggs._staged import check_temperatures, usable_rows
from depm_geo.errors import DepmError, InputWarning, MissingDataWarning, warn
from depm_geo.species import Species

_SLACK = pd.Timedelta(days=1)  # the tows' clock may not be the calendar's


def season_tows(
    survey: gpd.GeoDataFrame, species: Species, stages: Sequence[int], calendar: Calendar
) -> gpd.GeoDataFrame:
    """The usable tows in a fixed order, with `period`, `density` and `production`.

    `_temperature` has the blanks filled in.
    """
    if isinstance(survey, pd.DataFrame):
        require_columns(survey, ["period", "temperature_c"], "The annual method")
        survey = survey.reset_index(drop=True).assign(period=_periods(survey, calendar))
        names = survey["station"].astype(str) if "station" in survey else station_names(survey)
        if not pd.Index(names).is_unique:
            names = survey["period"].astype(str) + "-" + names
        survey = survey.assign(station=names)
    lon, lat = positions(survey)
    if max(stages) > species.n_stages:
        raise DepmError(f"{species.name} has no stage {max(stages)}. Give a species that has it.")
    eggs = egg_counts(survey, count_columns(survey, stages)).sum(axis=1)
    used = np.isfinite(eggs) & ~is_underway(survey)
    held = usable_rows(survey, eggs, {"counts": np.isnan(eggs)})
    factor = _filled(survey, density_factor(survey), held, "depth_m or volume_m3")
    temperature = _filled(survey, numbers(survey, "temperature_c"), held, "temperature_c")
    check_temperatures(species, temperature[held], station_names(survey)[held])
    hours = np.diff(species.limits_h(temperature[held]))[:, np.array(stages) - 1].sum(axis=1)
    if np.isnan(hours).any():
        raise DepmError(
            f"It is not known how long stage {name_some(stages)} of {species.name} lasts. Choose "
            "other stages, or give a species that has it."
        )
    density = np.where(used, 0.0, np.nan)
    production = density.copy()
    density[held] = (eggs * factor)[held]
    production[held] = density[held] * 24 / hours
    tows = survey.assign(density=density, production=production, _temperature=temperature)
    tows = tows.iloc[np.lexsort((density, lat, lon))].dropna(subset="production")
    _check_dates(tows, calendar)
    return tows


def mortality_factor(
    tows: pd.DataFrame, species: Species, stages: Sequence[int], z: float
) -> Floats:
    """By tow: the eggs spawned for each one counted, if they die at `z` a day."""
    held, place = tows["density"].to_numpy() > 0, np.array(stages) - 1
    limits = species.limits_h(tows["_temperature"].to_numpy()[held]) / 24
    start, days = limits[:, place], np.diff(limits)[:, place]
    factor = np.ones(len(tows))
    factor[held] = days.sum(axis=1) / (np.exp(-z * start) * days * exprel(-z * days)).sum(axis=1)
    return factor


def _filled(survey: pd.DataFrame, values: Floats, held: Indices, what: str) -> Floats:
    """With each period's median for blanks. Dropping only tows with eggs would bias it low."""
    blank = held[np.isnan(values[held])]
    if not len(blank):
        return values
    medians = pd.Series(values).groupby(survey["period"].to_numpy()).transform("median").to_numpy()
    names = sorted(station_names(survey)[blank])
    finding = f"There are eggs but no {what} in {counted(len(names), 'tow')} ({name_some(names)})"
    if np.isnan(medians[blank]).any():
        raise DepmError(f"{finding}, and none in the rest of the period. Fill in the blanks.")
    advice = "Fill in the blanks if the values are known."
    warn(
        MissingDataWarning(f"{finding}, so its period's median stands in.", advice, stations=names)
    )
    return np.where(np.isnan(values), medians, values)


def _periods(survey: pd.DataFrame, calendar: Calendar) -> list[Hashable]:
    """Each tow's period as the calendar names it, so that 3, 3.0 and '3' are the same."""

    def key(name: Hashable) -> str:
        return str(name).strip().casefold().removesuffix(".0")

    known = {key(name): name for name in calendar.periods}
    found = [key(name) for name in survey["period"]]
    if undated := sorted({str(n) for n in survey["period"].unique() if key(n) not in known}):
        raise DepmError(
            f"There are tows in period {name_some(undated)}, which has no dates. Add it to "
            "periods, or leave those tows out."
        )
    return [known[each] for each in found]


def _check_dates(tows: gpd.GeoDataFrame, calendar: Calendar) -> None:
    times = tows.get("time", tows.get("date"))
    if times is None or times.dtype.kind != "M":
        return
    days = times.dt.tz_localize(None).dt.normalize()
    start, end = (
        pd.to_datetime([calendar.periods[name][side] for name in tows["period"]]) for side in (0, 1)
    )
    if (astray := ((days < start - _SLACK) | (days > end + _SLACK)).to_numpy()).any():
        names = sorted(tows["station"][astray])
        warn(
            InputWarning(
                f"Dated outside their period: {counted(len(names), 'tow')} ({name_some(names)}). "
                "Each still counts in the period that it is labelled with.",
                "Check their periods, and the periods' dates.",
                stations=names,
            )
        )
