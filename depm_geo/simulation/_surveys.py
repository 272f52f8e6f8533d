"""Simulated tows, as arrays and as an ordinary survey."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._arguments import check_count
from depm_geo._findings import arising
from depm_geo._survey import positions
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.simulation._catch import Integers, draw_catch
from depm_geo.simulation._egg_space import EggSpace, Tow, TowName, as_egg_space, as_tow
from depm_geo.simulation._stock import Stock
from depm_geo.simulation._voyage import Cruise, Design, SailedStations, Timetable, as_voyage


@dataclass(frozen=True, eq=False)
class Tows:
    """Several surveys of one voyage. Arrays are surveys × stations, and × stages for counts."""

    hours: Floats
    counts: Integers


@dataclass(frozen=True, eq=False)
class Sampler:
    """All that it takes to simulate a voyage's tows: small, to be sent to other machines."""

    eggs: EggSpace
    tow: Tow
    timetable: Timetable
    temperature_c: Floats
    lonlat: tuple[Floats, Floats]

    @classmethod
    def of(cls, voyage: SailedStations, eggs: EggSpace, tow: Tow) -> "Sampler":
        return cls(eggs, tow, voyage.timetable, voyage.temperature_c, positions(voyage.stations))

    def draw(self, rng: np.random.Generator, surveys: int, relative: Floats | float = 1.0) -> Tows:
        """Tows at stations whose P0 is, but for chance, `relative` times the mean."""
        hours = self.timetable.draw(rng, surveys)
        site = np.ones(hours.shape)
        if self.eggs.site_cv > 0:
            site = rng.gamma(self.eggs.site_cv**-2, size=hours.shape)
            site /= site.mean(axis=1, keepdims=True)
        counts = draw_catch(
            self.eggs,
            self.tow,
            rng,
            p0=(self.eggs.p0 * relative * site).ravel(),
            hours=hours.ravel(),
            temperature_c=np.tile(self.temperature_c, surveys),
        )
        return Tows(hours, counts.reshape(*hours.shape, -1))


def simulate_survey(
    design: Design | None = None,
    *,
    stock: Stock | None = None,
    eggs: EggSpace | None = None,
    tow: Tow | TowName = "vertical",
    seed: int = 0,
) -> gpd.GeoDataFrame:
    """Tow a net through simulated eggs, and return an ordinary survey with staged counts.

    Parameters
    ----------
    design
        Stations in sailing order, a `design.schedule` of them, or a `Cruise`; by default that of
        Ward et al. (2018). A design's `time` and `temperature_c` are used where it has them. Each
        leg's time varies by chance.
    stock
        Where the eggs are, from `patchy_stock`. By default they are everywhere.
    eggs
        How they are spawned, spread and die. Its `p0` is the mean over the spawning area.
    tow
        "vertical", "oblique" or a `Tow`.
    seed
        The same seed gives the same survey.

    Examples
    --------
    >>> survey = simulate_survey(eggs=EggSpace(p0=25), tow="oblique")
    >>> len(survey), bool(survey.simulated.all())
    (308, True)
    """
    eggs, tow = as_egg_space(eggs), as_tow(tow)
    with arising("Simulation", simulate_survey):
        voyage = as_voyage(design, eggs)
    relative: Floats | float = 1.0
    if stock is not None:
        if not isinstance(stock, Stock) or isinstance(design, Cruise | None):
            raise DepmError(
                "stock must come from patchy_stock, and needs a design with positions to tow it."
            )
        relative = stock.relative_density(*positions(voyage.stations))
    rng = np.random.default_rng(check_count("seed", seed))
    return survey_table(voyage, tow, Sampler.of(voyage, eggs, tow).draw(rng, 1, relative), 0)


def survey_table(voyage: SailedStations, tow: Tow, tows: Tows, row: int) -> gpd.GeoDataFrame:
    """One of the surveys in `tows`."""
    stages = {f"stage_{n + 1}": column for n, column in enumerate(tows.counts[row].T)}
    return voyage.stations.assign(
        time=voyage.midnight + pd.to_timedelta(np.round(tows.hours[row] * 3600), unit="s"),
        depth_m=float(tow.depth_m),
        volume_m3=tow.volume_m3,
        temperature_c=voyage.temperature_c,
        **stages,
        simulated=True,
    )
