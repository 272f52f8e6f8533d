"""Where a simulated ship goes, and when it gets there."""

from dataclasses import dataclass
from datetime import timedelta, timezone
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._arguments import check_count, check_number
from depm_geo._projection import Projection
from depm_geo._survey import LONLAT, is_underway, name_some, numbers, positions, station_names
from depm_geo._types import Floats
from depm_geo.design import Schedule, schedule
from depm_geo.eggs._clock import local_hours
from depm_geo.eggs._staged import check_temperatures
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.simulation._egg_space import EggSpace
from depm_geo.simulation._stock import without_counts
from depm_geo.species._species import as_species

_MOST_STATIONS = 100_000

# A cruise has no positions, so it is drawn in the open South Atlantic, where UTC is local time.
_CRUISE_CENTRE = Projection(0.0, -30.0)
_CRUISE_SPACING_KM = (25.0, 10.0)
_FIRST_DAY = pd.Timestamp("2000-01-01")

# A design's legs vary as table 7's do: by a fifth either way, and by half an hour at most.
_LEG_SPREAD, _MOST_LEG_SPREAD_H = 0.2, 0.5
_LONG_LEG_H = 6.0


@dataclass(frozen=True, kw_only=True)
class Cruise:
    """A survey with no map: just its timing. The defaults are table 7 of Ward et al. (2018).

    Parameters
    ----------
    transects, stations_per_transect
        Its size.
    station_h, station_extra_h
        The least time from one station to the next, and the most that chance adds to it.
    transect_h, transect_extra_h
        The same, from one transect to the next.
    start_hour
        The local hour of the first tow.
    working_hours
        The local hours between which tows are planned, such as ``(6, 18)`` for daytime only. By
        default the ship works round the clock.

    Examples
    --------
    >>> Cruise(transect_h=6).transects
    22
    """

    transects: int = 22
    stations_per_transect: int = 14
    station_h: float = 0.8
    station_extra_h: float = 0.4
    transect_h: float = 8.0
    transect_extra_h: float = 1.0
    start_hour: float = 8.0
    working_hours: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_count("transects", self.transects, least=1, most=300)
        check_count("stations_per_transect", self.stations_per_transect, least=1, most=300)
        for name in ("station_h", "station_extra_h", "transect_h", "transect_extra_h"):
            check_number(name, getattr(self, name), least=0, most=240)
        check_number("start_hour", self.start_hour, least=0, most=24)
        if (hours := self.working_hours) is not None:
            if not isinstance(hours, tuple | list) or len(hours) != 2:
                raise DepmError(f"working_hours must be two hours, as in (6, 18), not {hours!r}.")
            for hour in hours:
                check_number("Each of working_hours", hour, least=0, most=24)


Design: TypeAlias = gpd.GeoDataFrame | Schedule | Cruise


@dataclass(frozen=True, eq=False)
class Timetable:
    """Hours from the first midnight to each tow: each leg takes its least, and up to its extra."""

    least_h: Floats
    extra_h: Floats
    on_time: np.ndarray  # The stations at which the ship is back on its plan.

    def draw(self, rng: np.random.Generator, surveys: int) -> Floats:
        """The hours of each tow, surveys × stations."""
        late = np.cumsum((rng.random((surveys, len(self.least_h))) - 0.5) * self.extra_h, axis=1)
        last_on_time = np.maximum.accumulate(np.arange(len(self.on_time)) * self.on_time)
        return np.cumsum(self.least_h + self.extra_h / 2) + late - late[:, last_on_time]


@dataclass(frozen=True, eq=False)
class SailedStations:
    """Stations in sailing order, with their timetable and temperatures."""

    stations: gpd.GeoDataFrame
    midnight: pd.Timestamp
    timetable: Timetable
    temperature_c: Floats


def as_voyage(design: Design | None, eggs: EggSpace) -> SailedStations:
    """The voyage of a cruise, or of a design: by its own times if it has them."""
    if design is None or isinstance(design, Cruise):
        return _cruise_voyage(design or Cruise(), eggs)
    given = design.stations if isinstance(design, Schedule) else design
    check_count("The number of stations", len(positions(given)[0]), least=1, most=_MOST_STATIONS)
    stations = without_counts(given).assign(station=station_names(given)).to_crs(LONLAT)
    if pumped := int(is_underway(stations).sum()):
        warn(
            AssumptionWarning(
                f"A net was simulated at every station, the {pumped:,} underway ones too.",
                "A survey that pumps there will be less precise than this.",
            )
        )
    stations = stations.drop(columns="sampler", errors="ignore")
    if "time" not in stations.columns:
        stations["time"] = _planned_times(stations)
    elif isinstance(design, Schedule) and stations["time"].dt.tz is None:
        stations["time"] = stations["time"].dt.tz_localize(_ship_zone(stations))
    stations = stations.drop(columns=["elapsed_hours", "hour"], errors="ignore")
    hour = local_hours(stations)
    if (blank := np.isnan(hour)).any():
        raise DepmError(
            f"Station {name_some(stations['station'][blank])} has no time. Give it one, or drop "
            "the column to sail the design by the default schedule."
        )
    order = np.argsort(stations["time"].to_numpy(dtype="datetime64[us]"), kind="stable")
    stations, first_hour = stations.iloc[order].reset_index(drop=True), hour[order[0]]
    elapsed_h = (stations["time"] - stations["time"].iloc[0]).dt.total_seconds().to_numpy() / 3600
    leg_h = np.diff(first_hour + elapsed_h, prepend=0)
    on_time = leg_h >= _LONG_LEG_H  # Such as a night's wait, which must not drift into the day.
    on_time[0] = True
    spread_h = np.minimum(_LEG_SPREAD * leg_h, _MOST_LEG_SPREAD_H)
    temperature = np.full(len(stations), np.nan)
    if "temperature_c" in stations.columns:
        temperature = numbers(stations, "temperature_c")
        check_temperatures(as_species(eggs.species), temperature, station_names(stations))
    return SailedStations(
        stations,
        stations["time"].iloc[0] - pd.Timedelta(hours=first_hour),
        Timetable(leg_h - spread_h, 2 * spread_h, on_time),
        np.where(np.isnan(temperature), _temperatures(eggs, len(stations)), temperature),
    )


def _planned_times(stations: gpd.GeoDataFrame) -> pd.Series:
    """A schedule that has no date, set on a nominal one."""
    if not {"elapsed_hours", "hour"} <= set(stations.columns):
        stations = schedule(stations).stations
    hours = stations["hour"].iloc[0] + stations["elapsed_hours"] - stations["elapsed_hours"].iloc[0]
    return _FIRST_DAY.tz_localize(_ship_zone(stations)) + pd.to_timedelta(hours, unit="h")


def _ship_zone(stations: gpd.GeoDataFrame) -> timezone:
    return timezone(timedelta(hours=round(Projection.around(*positions(stations)).lon / 15)))


def _cruise_voyage(cruise: Cruise, eggs: EggSpace) -> SailedStations:
    along = cruise.stations_per_transect
    order = np.arange(cruise.transects * along)
    transect, place = np.divmod(order, along)
    least_h = np.where(place == 0, cruise.transect_h, cruise.station_h).astype(float)
    extra_h = np.where(place == 0, cruise.transect_extra_h, cruise.station_extra_h).astype(float)
    least_h[0], extra_h[0] = cruise.start_hour, 0
    grid = np.column_stack([transect, np.where(transect % 2, along - 1 - place, place)])
    lon, lat = _CRUISE_CENTRE.inverse((grid - grid.mean(axis=0)) * _CRUISE_SPACING_KM)
    stations = gpd.GeoDataFrame(
        {
            "station": [f"S{n + 1:03}" for n in order],
            "transect": [f"T{n + 1:02}" for n in transect],
        },
        geometry=gpd.points_from_xy(lon, lat),
        crs=LONLAT,
    )
    timetable = Timetable(least_h, extra_h, order == 0)
    if cruise.working_hours:
        timetable = _with_rests(timetable, *cruise.working_hours)
    return SailedStations(
        stations, _FIRST_DAY.tz_localize("UTC"), timetable, _temperatures(eggs, len(order))
    )


def _temperatures(eggs: EggSpace, stations: int) -> Floats:
    return eggs.temperature_c + eggs.temperature_spread_c * np.linspace(-1, 1, stations)


def _with_rests(plan: Timetable, start: float, end: float) -> Timetable:
    """A tow that would fall outside the working hours waits for the next day's start."""
    least_h, on_time, hour = plan.least_h.copy(), plan.on_time.copy(), 0.0
    for leg, mean_h in enumerate(plan.least_h + plan.extra_h / 2):
        hour += mean_h
        if (late := (hour - start) % 24) > ((end - start) % 24 or 24):
            least_h[leg] += 24 - late
            hour += 24 - late
            on_time[leg] = True
    return Timetable(least_h, plan.extra_h, on_time)
