"""Whether the stated error of a total is the real one, for docs/evidence/error-of-the-total.md.

python -m benchmarks.study_total_error [--surveys 1000] [fields] [splits] [widths]

The method was settled on other seeds than these. `splits` and `widths` read real surveys from the
folder that DEPM_GEO_REFERENCE_DATA names.
"""

import argparse
import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import depm_geo as dg
from benchmarks._spatial_truths import FIELDS, Stations, designs
from benchmarks.study_annual import COLUMNS
from benchmarks.study_simulator import header, line
from depm_geo._survey import positions
from depm_geo.eggs._exposure_rows import exposure_rows
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import FitError, collect_warnings
from depm_geo.estimate import Z_95

SEED = 2_000
EGGS_PER_COUNT = 3.0
LEAST_WITH_EGGS, LEAST_SITES = 10, 30
# With one stage that lasts a day, and no mortality, production is density.
ONE_DAY = dg.Species.from_function(lambda _: [24], name="any", gives="stage_ends", p0_stages=[1])

Noise = Callable[[np.random.Generator, int], np.ndarray]


def gamma(cv: float, rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.gamma(cv**-2, cv**2, n)


def giants(sigma: float, rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.lognormal(-(sigma**2) / 2, sigma, n)


USUAL = partial(gamma, 0.5**0.5)
TRUTHS: dict[str, tuple[str, Noise]] = {
    "A hot spot": ("hot spot", USUAL),
    "A sharp peak": ("sharp peak", USUAL),
    "Smooth, log SD 2": ("smooth", USUAL),
    "A band": ("band", USUAL),
    "Patches": ("patches", USUAL),
    "Rough, log SD 2": ("rough", USUAL),
    "Giant tows, σ 1.5": ("even", partial(giants, 1.5)),
    "Giant tows, σ 1.8": ("even", partial(giants, 1.8)),
    "Smooth, with giant tows, σ 1.5": ("smooth", partial(giants, 1.5)),
    "A hot spot, tows with a CV of 25%": ("hot spot", partial(gamma, 0.25)),
}


def log_sd(total: dg.Estimate) -> float:
    return math.log(total.high / total.value) / Z_95


def one_survey(
    field: np.ndarray, stations: Stations, noise: Noise, rng: np.random.Generator
) -> tuple[float, float]:
    """The error of the log of the total, and its stated SD. NaN if no eggs were caught."""
    n = len(stations.share)
    expected = field[stations.east, stations.north] * noise(rng, n)
    density = rng.poisson(expected / EGGS_PER_COUNT) * EGGS_PER_COUNT
    if not (mean := density @ stations.share):
        return math.nan, math.nan
    rows = exposure_rows(
        np.arange(n),
        density[:, None],
        density > 0,
        np.full(n, 15.0),
        np.full(n, np.nan),
        None,
        species=ONE_DAY,
        stages=[1],
        lonlat=stations.lonlat,
    )
    model = P0_MODELS["exposure"]
    solution = model.fitter(rows, model.request(z=0))._solution
    return math.log(mean / field[stations.counted].mean()), solution.log_se(stations.share)


def fields(surveys: int) -> None:
    """Each cell is the median stated SD over the SD that would just cover 95%, and the coverage."""
    laid = designs()
    header("Eggs", *(f"{name.capitalize()} ({len(one.share)})" for name, one in laid.items()))
    for number, (label, (kind, noise)) in enumerate(TRUTHS.items()):
        rng, cells = np.random.default_rng([SEED, number]), []
        truths = [FIELDS[kind](rng).astype(np.float32) for _ in range(surveys)]
        for stations in laid.values():
            found = np.array([one_survey(field, stations, noise, rng) for field in truths])
            error, stated = np.abs(found[~np.isnan(found[:, 0])]).T
            needed = np.quantile(error, 0.95) / Z_95
            cells.append(f"{np.median(stated) / needed:.2f}, {np.mean(error < Z_95 * stated):.1%}")
        line(label, *cells)


def megs(data: Path) -> Iterator[gpd.GeoDataFrame]:
    """Sites are the half-degree rectangles. In the west, their rows are the transects."""
    for component, periods in (("W", range(2, 8)), ("S", range(2, 6))):
        for period in periods:
            where = {"Component": component, "Period": period}
            tows = dg.read_survey(data / "megs/eggs_2019.csv", columns=COLUMNS, where=where)
            column, row = np.floor(2 * np.array(positions(tows)))
            yield tows.assign(line=row, place=column, on_lines=component == "W")


def calcofi(data: Path) -> Iterator[gpd.GeoDataFrame]:
    """The few stations between the standard lines go with the nearest line."""
    for _, tows in pd.read_csv(data / "calcofi/sardine_eggs.csv").groupby("cruise"):
        if tows["statline"].nunique() >= LEAST_SITES:
            table = tows[["longitude", "latitude"]].assign(stage_1=tows["eggs_10m2"], temp=15)
            yield dg.read_survey(table, units={"counts": "eggs/10m2"}).assign(
                line=(tows["line"] * 0.3).round().to_numpy(),
                place=tows["station"].to_numpy(),
                on_lines=True,
            )


def gulf(data: Path) -> Iterator[gpd.GeoDataFrame]:
    """A station's name is its line and its place. Stage 5 is added to 1, as the owner does."""
    every = pd.read_csv(data / "gulf_mackerel/tows.csv", dtype={"pass": str})
    for _, tows in every[every["pass"] == "1"].groupby("year"):
        eggs = tows["stage_1_per_m2"] + tows["stage_5_per_m2"]
        table = tows[["lon", "lat", "temp"]].assign(stage_1=eggs)
        name = tows["station"].to_numpy(dtype=float)
        yield dg.read_survey(table, units={"counts": "eggs/m2"}).assign(
            line=np.floor(name), place=name, on_lines=True
        )


REAL = {
    "MEGS mackerel": (megs, "atlantic_mackerel"),
    "CalCOFI sardine": (calcofi, ONE_DAY),
    "Gulf mackerel": (gulf, "atlantic_mackerel_lockwood"),
}


def real_surveys(name: str, data: Path) -> list[gpd.GeoDataFrame]:
    return [one for one in REAL[name][0](data) if (one["stage_1"] > 0).sum() >= LEAST_WITH_EGGS]


def total(tows: gpd.GeoDataFrame, name: str, outline: object = None) -> dg.Estimate:
    areas = dg.tessellate(tows, boundary=outline).set_index("station")["area_km2"]
    areas = areas[areas > 0]
    tows = tows[tows["station"].isin(areas.index)]
    fit = dg.tow_production(tows, model="exposure", species=REAL[name][1], z=0, weights=areas)
    return fit.total(areas)


def halves(tows: gpd.GeoDataFrame, by: str) -> list[gpd.GeoDataFrame]:
    """Repeat tows stay together. Alternate stations are taken as on a chessboard."""
    turn = tows["line"].rank(method="dense")
    if by == "stations":
        turn += tows.groupby("line")["place"].rank(method="dense")
    return [tows[turn % 2 == side] for side in (0, 1)]


def gap_between_halves(tows: gpd.GeoDataFrame, name: str, by: str) -> float:
    """In stated standard errors. Infinite if one half caught no eggs."""
    outline = dg.survey_boundary(tows)
    try:
        first, second = (total(half, name, outline) for half in halves(tows, by))
    except FitError:
        return math.inf
    return abs(math.log(first.value / second.value)) / math.hypot(log_sd(first), log_sd(second))


def splits(data: Path) -> None:
    header("Surveys", "Split by", "Splits", "Halves agree", "Median gap", "A half had no eggs")
    for name in REAL:
        surveys = real_surveys(name, data)
        for by in ("stations", "transects"):
            used = [one for one in surveys if by == "stations" or one["on_lines"].all()]
            gaps = np.array([gap_between_halves(one, name, by) for one in used])
            agree = f"{(gaps < Z_95).sum()} ({np.mean(gaps < Z_95):.0%})"
            line(name, by, len(gaps), agree, f"{np.median(gaps):.2f}", np.isinf(gaps).sum())


def widths(data: Path) -> None:
    """The upper limit over the lower, and the CV, of each whole survey's total."""
    header("Surveys", "Number", "Median width", "Widest", "Median CV", "Largest CV")
    for name in REAL:
        totals = [total(one, name) for one in real_surveys(name, data)]
        fold, cv = np.transpose([(one.high / one.low, one.cv) for one in totals])
        folds = (f"{value:.1f}-fold" for value in (np.median(fold), fold.max()))
        line(name, len(totals), *folds, f"{np.median(cv):.0%}", f"{cv.max():.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["fields", "splits", "widths"])
    parser.add_argument("--surveys", type=int, default=1000)
    arguments = parser.parse_args()
    with collect_warnings():
        for part in arguments.parts:
            print(f"\n{part}\n")
            if part == "fields":
                fields(arguments.surveys)
            else:
                folder = Path(os.environ["DEPM_GEO_REFERENCE_DATA"])
                {"splits": splits, "widths": widths}[part](folder)
