"""A made-up spawning season whose total is known."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._arguments import check_count, check_number
from depm_geo._constants import KM_PER_DEGREE
from depm_geo._html import Summary
from depm_geo._survey import LONLAT
from depm_geo._types import Floats
from depm_geo.estimate import format_number, log_sd
from depm_geo.species import Species

# All of these are made up. They echo a mackerel survey in the open sea west of Europe.
_WEST, _SOUTH, _COLUMNS, _ROWS, _STEP = -18.0, 44.0, 12, 20, 0.5
_FIRST_DAY, _DAYS = date(2020, 2, 1), 170
_PERIODS = {1: (15, 34), 2: (45, 66), 3: (72, 93), 4: (100, 121), 5: (132, 151)}
_HIGHEST = 150.0  # eggs/m²/day at the heart of the ground, at the peak
_DEPTH_M, _VOLUME_M3 = 200.0, 300.0
_SPECIES = "atlantic_mackerel"


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedSeason(Summary):
    """What `annual_egg_production` needs, and the total that it should find.

    Attributes
    ----------
    tows, grid, periods, season, species
        As `annual_egg_production` takes them.
    true_eggs
        The eggs spawned within the grid over the season.
    """

    tows: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    periods: dict[int, tuple[date, date]]
    season: tuple[date, date]
    true_eggs: float
    species: str = field(default=_SPECIES)

    def _title(self) -> str:
        return "A simulated season"

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        return [("Tows", f"{len(self.tows):,}"), ("True eggs", format_number(self.true_eggs))]


def simulate_season(
    *,
    seed: int = 0,
    tow_cv: float = 1.0,
    peak_day: float = 80.0,
    spread_days: float = 28.0,
    z: float = 0.0,
    transect_step: int = 2,
) -> SimulatedSeason:
    """Simulate five surveys of a band of spawning that rises, moves north and falls.

    Parameters
    ----------
    seed
        The same seed gives the same tows.
    tow_cv
        The patchiness that a tow meets, as the CV of a lognormal.
    peak_day, spread_days
        The middle and the standard deviation of spawning, in a season of 170 days.
    z
        Egg mortality per day, which the annual method takes to be zero.
    transect_step
        2 samples every other row of the grid, 1 every row, and 3 every third.
    """
    random = np.random.default_rng(check_count("seed", seed))
    sd = log_sd(check_number("tow_cv", tow_cv, least=0, most=10))
    check_number("peak_day", peak_day, least=0, most=_DAYS)
    check_number("spread_days", spread_days, least=1)
    check_number("z", z, least=0, most=5)
    check_count("transect_step", transect_step, least=1, most=4)

    def production(lon: Floats, lat: Floats, day: Floats | float) -> Floats:
        across = (lon + 15 - 0.6 * np.sin(lat)) / 0.7
        along = (lat - 47.5 - 3 * day / _DAYS) / 1.5
        return _HIGHEST * np.exp(
            -(across**2 + along**2 + ((day - peak_day) / spread_days) ** 2) / 2
        )

    row, column = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
    west, south = _WEST + _STEP * column, _SOUTH + _STEP * row
    lon, lat = west + _STEP / 2, south + _STEP / 2
    sea_km2 = (_STEP * KM_PER_DEGREE) ** 2 * np.cos(np.radians(lat))
    boxes = shapely.box(west, south, west + _STEP, south + _STEP)
    grid = gpd.GeoDataFrame({"sea_km2": sea_km2}, geometry=boxes, crs=LONLAT)
    days = np.linspace(0.5, _DAYS - 0.5, _DAYS)[:, None]
    quarters = [(x * _STEP / 4, y * _STEP / 4) for x in (-1, 1) for y in (-1, 1)]
    true = np.mean([production(lon + x, lat + y, days).sum(0) @ sea_km2 for x, y in quarters]) * 1e6

    visits = []
    for name, (first, last) in _PERIODS.items():
        planned = np.flatnonzero(row % transect_step == random.integers(transect_step))
        at = np.sort(np.r_[planned, planned[random.random(len(planned)) < 0.25]])
        sailed = np.linspace(first, last + 0.9, len(at))[:: random.choice([-1, 1])]
        visits.append((np.full(len(at), name), at, sailed))
    period, at, day = map(np.concatenate, zip(*visits, strict=True))
    x, y = (each[at] + random.uniform(-0.4, 0.4, len(at)) * _STEP for each in (lon, lat))
    temperature = np.round(13.5 - 0.35 * (y - _SOUTH) + 0.02 * day, 1)
    lasts = Species.preset(_SPECIES).limits_h(temperature)[:, 1] / 24
    alive_days = -np.expm1(-z * lasts) / z if z else lasts
    density = production(x, y, day) * alive_days * random.lognormal(-sd * sd / 2, sd, len(at))
    columns = {
        "station": [f"S{n:03}" for each in visits for n in range(1, len(each[1]) + 1)],
        "period": period,
        "time": np.datetime64(_FIRST_DAY, "m") + (day * 1440).astype(int),
        "stage_1": random.poisson(density * _VOLUME_M3 / _DEPTH_M),
        "depth_m": _DEPTH_M,
        "volume_m3": _VOLUME_M3,
        "temperature_c": temperature,
        "simulated": True,
    }
    return SimulatedSeason(
        gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=LONLAT),
        grid,
        {name: (_date(first), _date(last)) for name, (first, last) in _PERIODS.items()},
        (_date(0), _date(_DAYS - 1)),
        float(true),
    )


def _date(day: int) -> date:
    return _FIRST_DAY + timedelta(days=day)
