"""The tables of docs/evidence/annual-method.md: python -m benchmarks.study_annual [SEASONS]

The real season is read from the folder that DEPM_GEO_REFERENCE_DATA names.
"""

import os
import sys
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter

import depm_geo as dg
from depm_geo.annual._grid import Grid
from depm_geo.annual._period import Period, total_cv
from depm_geo.errors import collect_warnings
from depm_geo.estimate import log_sd, on_log_scale

COLUMNS = {
    "station": "Unique ID",
    "period": "Period",
    "lon": "declon",
    "lat": "declat",
    "depth_m": "Sdepth",
    "volume_m3": "VolFilt",
    "temperature_c": ["Temp20m", "TempSur(5m)"],
    "stage_1": "Raised_MacStage1",
}
CASES: dict[str, dict[str, Any]] = {
    "Tows with a CV of 100%": {},
    "The same, on our own cells": {"own_cells": True},
    "Tows with a CV of 50%": {"tow_cv": 0.5},
    "Tows with a CV of 200%": {"tow_cv": 2.0},
    "Only every third row sampled": {"transect_step": 3},
    "A short peak, between two surveys": {"peak_day": 39, "spread_days": 8},
    "Eggs die at 0.3 per day": {"z": 0.3},
}
PEAK_CHECKS = {"Peak of spawning", "Peak between periods"}
FIRST_SEED = 100_000  # the methods were chosen on seeds below this
ROWS, COLUMNS_OF_GRID, FINE = 19, 15, 3  # a true field has FINE × FINE values in a rectangle
# The periods' heights, the step between sampled rows, and the share of rectangles towed twice.
LAYOUTS = {
    "One period, one tow to a rectangle": ([1.0], 1, 0.0),
    "One period, alternate rows": ([1.0], 2, 0.25),
    "Five periods, alternate rows": ([0.1, 0.5, 1.0, 0.6, 0.15], 2, 0.25),
}


def megs_2019(data: Path, component: str) -> dict[str, Any]:
    """The keywords of `annual_egg_production` for the 'western' or 'southern' component."""
    letter = component[0].upper()
    tows = dg.read_survey(data / "megs/eggs_2019.csv", columns=COLUMNS, where={"Component": letter})
    table = pd.read_csv(data / f"megs/grid_{component}.csv")
    boxes = shapely.box(table.west, table.south, table.east, table.north)
    sea = {"sea_km2": table.Area * table.sea_ratio / 1e6}
    dates = pd.read_csv(data / "megs/period_dates_2019.csv", parse_dates=[3, 4], dayfirst=True)
    spans = {r.period: (r.dates, r.datee) for r in dates.itertuples() if r.Component == letter}
    return {
        "tows": tows,
        "species": "atlantic_mackerel_ices",
        "grid": gpd.GeoDataFrame(sea, geometry=boxes, crs=4326),
        "season": spans.pop(0),
        "periods": spans,
    }


def real_season(data: Path) -> None:
    """ICES's grid, the same with our land, and our own cells."""
    totals = []
    for component in ("western", "southern"):
        given = megs_2019(data, component)
        grids = {"grid": given["grid"], "our land": given["grid"][["geometry"]], "own cells": None}
        for name, grid in grids.items():
            found = dg.annual_egg_production(**given | {"grid": grid})
            print(f"{component}, {name}: {found.eggs.value:.5e}; {found.eggs}")
            print(found.periods[["tows", "sea_km2", "eggs_per_day", "tow_cv"]].to_string())
            print(*found._daily().items(), sep="\n")
            print(*(check for check in found.checks if check.where == "Annual method"), sep="\n")
            if name == "grid":
                totals.append(found.eggs)
    print(dg.annual.annual_biomass(totals, realised_fecundity=1147))


def true_field(kind: str, rng: np.random.Generator) -> np.ndarray:
    """Eggs/m²/day: one smooth hump, or patches on it, or patches with empty water between."""
    y, x = np.indices((ROWS * FINE, COLUMNS_OF_GRID * FINE)) / FINE
    north, east = rng.uniform(-2, 2, 2) + np.array([ROWS, COLUMNS_OF_GRID]) / 2
    hump = 100 * np.exp(-(((x - east) / 4.5) ** 2) - ((y - north) / 5.5) ** 2)
    if kind == "Smooth":
        return hump
    patches = gaussian_filter(rng.normal(size=x.shape), FINE, mode="wrap")
    patches /= patches.std()
    return hump * np.exp(patches) * (patches > -0.25 if kind == "Patchy, 40% empty" else 1)


def assumptions_hold(seasons: int, first_seed: int = FIRST_SEED) -> None:
    """No eggs die, and each period stands truly for its days. Ten sets of stations serve a row."""
    row, column = np.divmod(np.arange(ROWS * COLUMNS_OF_GRID), COLUMNS_OF_GRID)
    boxes = shapely.box(column / 2, row / 2, (column + 1) / 2, (row + 1) / 2)
    grid = Grid.read(gpd.GeoDataFrame({"sea_km2": 3000.0}, row, geometry=boxes, crs=4326), None)

    def stations(step: int, repeats: float, rng: np.random.Generator) -> Period:
        at = np.flatnonzero(row % step == 0)
        at = np.r_[at, at[rng.random(len(at)) < repeats]]
        x, y = (each[at] + rng.uniform(0.03, 0.97, len(at)) for each in (column, row))
        points = gpd.points_from_xy(x / 2, y / 2, crs=4326)
        tows = gpd.GeoDataFrame(
            {"x": (x * FINE).astype(int), "y": (y * FINE).astype(int)}, geometry=points
        )
        return Period(tows, grid.cover(tows, at >= 0, 0))

    print("| Survey | Field | Tow CV | Bias | RMSE | Stated ÷ needed | Coverage |")
    print("|---|---|--:|--:|--:|--:|--:|")
    cases = product(LAYOUTS, ("Smooth", "Patchy", "Patchy, 40% empty"), (1.0, 2.0))
    for number, (layout, kind, cv) in enumerate(cases):
        (heights, step, repeats), found = LAYOUTS[layout], []
        rng, sd = np.random.default_rng(first_seed + number), log_sd(cv)
        plans = [stations(step, repeats, rng) for _ in range(10)]
        for _ in range(seasons):
            periods, true = [], 0.0
            for height in heights:
                field, plan = height * true_field(kind, rng), plans[rng.integers(len(plans))]
                mean = field[plan.tows["y"], plan.tows["x"]]
                caught = rng.poisson(mean * rng.lognormal(-sd * sd / 2, sd, len(mean)))
                periods.append(Period(plan.tows.assign(production=caught * 1.0), plan.cover))
                true += field.mean() * grid.sea_km2.sum() * 1e6
            total = sum(period.total() for period in periods)
            eggs = on_log_scale(total, total_cv(periods, np.ones(len(periods))))
            found.append((total / true, np.log(eggs.high / total), eggs.low < true < eggs.high))
        ratio, half, held = np.transpose(found)
        width = np.median(half) / np.quantile(abs(np.log(ratio)), 0.95)
        figures = (
            f"{ratio.mean() - 1:+.0%} | {np.sqrt(np.mean((ratio - 1) ** 2)):.0%} | {width:.2f}"
        )
        print(f"| {layout} | {kind} | {cv:.0%} | {figures} | {held.mean():.1%} |", flush=True)


def whole_seasons(seasons: int, first_seed: int = FIRST_SEED) -> None:
    """Spawning rises, moves and falls while the ship sails."""
    print("| Case | Bias | RMSE | Stated CV | Coverage | Peak check | Unfilled check |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label, case in CASES.items():
        options = dict(case)
        own_cells = options.pop("own_cells", False)
        found = []
        for seed in range(first_seed, first_seed + seasons):
            made = dg.annual.simulate_season(seed=seed, **options)
            result = dg.annual_egg_production(
                made.tows,
                species=made.species,
                grid=None if own_cells else made.grid,
                periods=made.periods,
                season=made.season,
            )
            eggs, true = result.eggs, made.true_eggs
            names = {check.name for check in result.findings}
            warned = bool(names & PEAK_CHECKS), "Water left unfilled" in names
            found.append((eggs.value / true - 1, eggs.cv, eggs.low < true < eggs.high, *warned))
        error, cv, *shares = np.transpose(found)
        figures = f"{error.mean():+.0%} | {np.sqrt(np.mean(error**2)):.0%} | {np.median(cv):.0%}"
        rates = " | ".join(f"{share.mean():.0%}" for share in shares)
        print(f"| {label} | {figures} | {rates} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with collect_warnings():
        if folder := os.environ.get("DEPM_GEO_REFERENCE_DATA"):
            real_season(Path(folder))
        assumptions_hold(10 * count)
        whole_seasons(count)
