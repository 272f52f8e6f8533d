"""How near the biomass of a zone is to the truth, and how often its interval holds it.

python -m benchmarks.study_zones [SURVEYS [SEED]]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

import depm_geo as dg
from depm_geo._survey import positions
from depm_geo.assessment._settings import AssessOptions
from depm_geo.assessment._steps import Assessor
from depm_geo.simulation import EggSpace, Tow
from depm_geo.simulation._stock import StockMaker
from depm_geo.simulation._surveys import Sampler, survey_table
from depm_geo.simulation._voyage import as_voyage

WEST, SOUTH, EAST, NORTH = REGION = (-20.0, -31.35, -14.8, -29.35)  # open ocean
CUTS = (0.0, 0.05, 0.1, 0.2, 0.35, 0.55, 1.0)  # from west to east
SIZES = {"1 to 4": 1, "5 to 14": 5, "15 to 39": 15, "40 or more": 40}  # tows with eggs
FECUNDITY = 0.5 * 0.1 * 300
# With no error, so that the intervals are those of egg production alone.
ADULTS = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)


def waves(rng: np.random.Generator, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A smooth field with an SD of 1, whose patches are about a degree wide."""
    angles = np.column_stack([lon, lat]) @ rng.normal(0, 2, (2, 20)) + rng.uniform(0, 2 * np.pi, 20)
    return np.cos(angles).sum(axis=1) / np.sqrt(10)


def zones_found(surveys: int, seed: int) -> Iterator[pd.DataFrame]:
    box, eggs = shapely.box(*REGION), EggSpace(site_cv=1.0, species="sardine_smooth")
    spacing = {"transect_spacing_km": 25, "station_spacing_km": 14.8}
    stations = dg.design.transects(REGION, bearing_deg=0, land=None, **spacing)
    hours = dg.design.schedule(stations, land=None).stations["elapsed_hours"].to_numpy()
    time = pd.Timestamp("2021-02-01 08:00", tz="Etc/GMT+1") + pd.to_timedelta(hours, unit="h")
    voyage = as_voyage(stations.assign(time=time), eggs)
    sampler, towed = Sampler.of(voyage, eggs, Tow()), positions(voyage.stations)
    stocks = StockMaker.of(box, share=0.55, patch_km=60, process="field")
    edges = WEST + (EAST - WEST) * np.array(CUTS)
    zones = {n: shapely.box(edges[n], SOUTH, edges[n + 1], NORTH) for n in range(len(CUTS) - 1)}
    fine = np.meshgrid(np.linspace(WEST, EAST, 401)[1::2], np.linspace(SOUTH, NORTH, 161)[1::2])
    lon, lat = (np.concatenate([one, grid.ravel()]) for one, grid in zip(towed, fine, strict=True))
    zone, tows = np.digitize(lon, edges) - 1, len(towed[0])
    weight = np.cos(np.radians(lat[tows:]))
    assessor = Assessor()
    settings = AssessOptions(adults=ADULTS, model="exposure", boundary=box, land=None)
    for number in range(surveys):
        rng = np.random.default_rng([seed, number])
        stock = stocks.draw(rng)
        relative = stock.relative_density(lon, lat) * np.exp(0.7 * waves(rng, lon, lat))
        one = replace(sampler, eggs=replace(eggs, z=rng.uniform(0.2, 0.9)))
        survey = survey_table(voyage, Tow(), one.draw(rng, 1, relative[:tows]), 0)
        result = assessor.run(survey, settings)
        table = result.biomass_by_zone(zones).loc[list(zones)]
        means = np.bincount(zone[tows:], relative[tows:] * weight) / weight.sum()
        area = table["spawning_area_km2"]
        yield table.assign(
            true_t=means * eggs.p0 * stock.region_km2 / FECUNDITY,
            by_area_t=result.biomass_t.value * area / area.sum(),
            positive=np.bincount(zone[:tows], result.cells["positive"], len(zones)),
        )


def main(surveys: int = 300, seed: int = 4_000) -> None:
    found = pd.concat(zones_found(surveys, seed), ignore_index=True).query("true_t > 0")
    print("| Tows with eggs in the zone | Zones | Coverage | Error | Error by share of area |")
    print("|---|--:|--:|--:|--:|")
    sizes = pd.cut(found["positive"], [*SIZES.values(), np.inf], right=False, labels=list(SIZES))
    for size, part in found.groupby(sizes):
        held = part["true_t"].between(part["low_t"], part["high_t"]).mean()
        errors = (part[name] / part["true_t"] - 1 for name in ("biomass_t", "by_area_t"))
        cells = " | ".join(f"{error.abs().median():.0%}" for error in errors)
        print(f"| {size} | {len(part)} | {held:.0%} | {cells} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
