"""Make the example of many years: python -m depm_geo.simulation._example_cruises

A made-up stock off Portugal grows and collapses, and its spawning drifts along the coast.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from depm_geo._types import Floats
from depm_geo.simulation._examples import FOLDER
from depm_geo.spatial import coastline

YEARS = np.arange(2008, 2024)
TRUE_BIOMASS_T = 1000 * np.array(
    [60, 85, 130, 190, 280, 390, 470, 420, 330, 220, 130, 80, 50, 45, 70, 110]
)
EXPONENT = 0.6  # of the true area in the true biomass
SHARE_AT_PEAK = 0.7  # of the water that has eggs
BIOMASS_CV = 0.15
_NO_BIOMASS = (2011, 2018, 2023)
_LINES, _STATIONS = 12, 7
# The lines, counted from the south, that bad weather cost.
_MISSED = {2010: range(8, 12), 2013: range(3), 2016: (5, 6), 2019: range(7), 2023: range(9, 12)}
_EGGS_PER_M2_AT_PEAK = 250


def write_cruises(folder: Path) -> None:
    """The tows of all years, and an independent biomass for most."""
    rng = np.random.default_rng(0)
    line, station = np.divmod(np.arange(_LINES * _STATIONS), _STATIONS)
    lat = 39.7 + 0.2 * line
    lon = _shore(lat) - 0.08 - 0.11 * station
    tables = []
    for year, biomass in zip(YEARS, TRUE_BIOMASS_T, strict=True):
        size, drift = biomass / TRUE_BIOMASS_T.max(), 4 + 3 * (year - YEARS[0]) / len(YEARS)
        patches = _smooth(rng, line, station)
        liking = patches - ((line - drift) / 3.5) ** 2 - ((station - 1.5) / 2.2) ** 2
        share = SHARE_AT_PEAK * size**EXPONENT * rng.lognormal(0, 0.08)
        density = np.where(liking > np.quantile(liking, 1 - share), np.exp(0.4 * liking), 0)
        density *= _EGGS_PER_M2_AT_PEAK * SHARE_AT_PEAK * size / density.mean()
        depth, volume = np.minimum(30 + 20 * station, 100), rng.normal(0.2, 0.02, len(lat))
        hours = np.cumsum(rng.uniform(1.5, 2.5, len(lat))) + rng.uniform(0, 240)
        tows = {
            "year": year,
            "station": [f"{a + 1:02}-{b + 1}" for a, b in zip(line, station, strict=True)],
            "time": (pd.Timestamp(f"{year}-02-05") + pd.to_timedelta(hours, "h")).round("min"),
            "lon": (lon + rng.normal(0, 0.005, len(lat))).round(3),
            "lat": (lat + rng.normal(0, 0.004, len(lat))).round(3),
            "depth_m": depth,
            "volume_m3": (volume * depth).round(1),
            "eggs": rng.poisson(density * volume * rng.gamma(3, 1 / 3, len(lat))),
            "simulated": True,
        }
        tables.append(pd.DataFrame(tows)[~np.isin(line, _MISSED.get(int(year), ()))])
    seen = TRUE_BIOMASS_T * rng.lognormal(0, BIOMASS_CV, len(YEARS))
    biomass = pd.DataFrame({"year": YEARS, "biomass_t": seen.round(-2).astype(int)})
    biomass = biomass.assign(biomass_cv=BIOMASS_CV, simulated=True)[~np.isin(YEARS, _NO_BIOMASS)]
    for name, table in (("tows", pd.concat(tables)), ("biomass", biomass)):
        table.to_csv(folder / f"simulated_cruises_{name}.csv", index=False, lineterminator="\n")


def _shore(lat: Floats) -> Floats:
    land = coastline((-10.0, 39.0, -8.0, 43.0))
    return np.array(
        [shapely.clip_by_rect(land, -10, y - 0.03, -8, y + 0.03).bounds[0] for y in lat]
    )


def _smooth(rng: np.random.Generator, line: Floats, station: Floats) -> Floats:
    """A field of unit SD whose patches are a few stations across."""
    waves, phases = rng.normal(0, 0.5, (2, 50)), rng.uniform(0, 2 * np.pi, 50)
    return np.cos(np.column_stack([line, station]) @ waves + phases).sum(axis=1) / 5


if __name__ == "__main__":
    write_cruises(FOLDER)
