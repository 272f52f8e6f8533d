"""How often the intervals of spawning area and of missed area cover a simulated truth.

Prints the tables of docs/tasks/area-error.md. The method was developed on seeds below 100,000.
"""

import argparse
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._projection import Projection
from depm_geo._survey import total_eggs
from depm_geo.estimate import Z_95
from depm_geo.simulation import Stock, patchy_stock, simulate_survey
from depm_geo.simulation._stock import highest_share, rasterise, smooth_field
from depm_geo.spatial import Variogram, expected_area_error, missed_area, spawning_area, tessellate

PLANE = Projection(90, -35)  # Open ocean.
MILE_KM = 1.852


@dataclass(frozen=True)
class Case:
    label: str
    patch_km: float = 60
    process: str = "field"
    share: float = 0.4
    transects: int = 20
    stations: int = 20
    transect_miles: float = 15
    stretch: float = 1  # Patches are this many times as long along transects as across them.
    spill_km: float = 0
    mean_eggs: float | None = None
    dispersion: float = 1
    taper: bool = True
    staged: bool = False  # Counts come from the egg simulator, with its clumps of eggs.
    voided: float = 0  # The chance that a tow catches nothing, however dense the eggs.
    repeat_every: int = 0


SIZES = {"Small": 25, "Medium": 60, "Large": 150}
MAIN = [
    Case(f"{size}, {km} km, {process}", km, process)
    for size, km in SIZES.items()
    for process in ("field", "ellipses")
]
HARD = [
    Case("Patches of 10 km", patch_km=10),
    Case("Patches of 400 km", patch_km=400),
    Case("Eggs in 3% of the water", share=0.03),
    Case("Eggs in 95% of the water", share=0.95),
    Case("Square grid, 5 by 5 miles", transect_miles=5),
    Case("Transects 30 miles apart", transects=10, transect_miles=30),
    Case("4 transects of 8 stations", transects=4, stations=8),
    Case("One transect of 40 stations", transects=1, stations=40),
    Case("Patches 4 times as long across transects", stretch=0.25),
    Case("Patches 4 times as long along transects", stretch=4),
    Case("Tows miss eggs: 50 eggs a tow", mean_eggs=50),
    Case("Tows miss eggs: 5 eggs a tow", mean_eggs=5),
    Case("Eggs reach 15 km past one edge", spill_km=15),
]
MISSES = [
    replace(case, repeat_every=every)
    for every in (0, 4)
    for case in (
        Case("Even, mean 3, k = 2", mean_eggs=3, dispersion=2, taper=False),
        Case("Even, mean 10, k = 0.4", mean_eggs=10, dispersion=0.4, taper=False),
        Case("Tapered, mean 10, k = 1", mean_eggs=10),
        Case("Tapered, egg simulator", staged=True),
        Case(
            "Even, mean 50, k = 2, a fifth void",
            mean_eggs=50,
            dispersion=2,
            taper=False,
            voided=0.2,
        ),
    )
]


def layout(case: Case) -> tuple[gpd.GeoDataFrame, shapely.Geometry, shapely.Geometry]:
    """North-south transects with a station every 5 miles, their boundary, and the stock's range."""
    dx, dy = case.transect_miles * MILE_KM, 5 * MILE_KM
    x, y = np.meshgrid(np.arange(case.transects) + 0.5, np.arange(case.stations) + 0.5)
    width, height = case.transects * dx, case.stations * dy
    xy = np.column_stack([x.ravel() * dx - width / 2, y.ravel() * dy - height / 2])
    if case.repeat_every:
        xy = np.vstack([xy, xy[1 :: case.repeat_every]])
    design = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*PLANE.inverse(xy)), crs=4326)
    # A repeat follows straight after the first tow.
    order = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)[1]
    start = pd.Timestamp("2020-02-01", tz="Etc/GMT-6")
    design["time"] = start + pd.to_timedelta(50 * order, unit="min")
    boundary, region = (
        PLANE.unproject(shapely.box(-width / 2, -height / 2 - spill, width / 2, height / 2))
        for spill in (0, case.spill_km)
    )
    return design, boundary, region


def stock_of(case: Case, region: shapely.Geometry, seed: int) -> Stock:
    if case.stretch == 1:
        return patchy_stock(
            region,
            share=case.share,
            patch_km=case.patch_km,
            process=case.process,
            taper=case.taper,
            seed=seed,
        )
    raster, root = rasterise(region, case.patch_km), case.stretch**0.5
    squeezed = replace(raster, x=raster.x * root, y=raster.y / root)
    field = smooth_field(squeezed, case.patch_km, np.random.default_rng(seed))
    return highest_share(raster, field, case.share)


def simulate(case: Case, seeds: range, *, misses: bool = False) -> pd.DataFrame:
    """A row for each survey: spawning area or missed area, in units of the true spawning area."""
    design, boundary, region = layout(case)
    blank = tessellate(design.assign(eggs=0), boundary, None)
    rows = []
    for seed in seeds:
        stock = stock_of(case, region, seed)
        if case.staged:
            sailed = simulate_survey(design, stock=stock, seed=seed)  # In order of time.
            survey = sailed.set_index("station", drop=False).loc[blank["station"]]
        else:
            counting = {"mean_eggs": case.mean_eggs, "dispersion": case.dispersion}
            survey = stock.tow(design, seed=seed, **counting)
            survey["eggs"] *= np.random.default_rng([seed, 1]).random(len(survey)) >= case.voided
        cells = blank.assign(positive=total_eggs(survey) > 0)
        if misses:
            lost = stock.present(cells["lon"], cells["lat"]) & ~cells["positive"]
            missed = missed_area(survey, cells)
            truth, estimate = cells["area_km2"][lost].sum(), missed.area_km2
            more = {"floor": missed.floor_km2}
        else:
            truth, estimate = stock.area_km2, spawning_area(cells)
            share = cells["positive"].mean()
            binomial_se = np.sqrt(share * (1 - share) / len(cells)) * cells["area_km2"].sum()
            more = {"binomial": 2 * Z_95 * binomial_se}
        limits = {"value": estimate.value, "low": estimate.low, "high": estimate.high}
        rows.append({"truth": truth, **limits, **more})
    table = pd.DataFrame(rows) / stock.area_km2
    return table.assign(covered=table["truth"].between(table["low"], table["high"]))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def area_table(cases: list[Case], seeds: range, *, expected: bool) -> None:
    names = ["Coverage", "Width ÷ binomial", "Narrower in", "Bias", "Actual CV"]
    print_header("Patches" if expected else "Case", *names, *["Expected CV"] * expected)
    for case in cases:
        runs = simulate(case, seeds)
        error, width = runs["value"] - 1, runs["high"] - runs["low"]
        row = [
            f"{runs['covered'].mean():.1%}",
            f"{width.mean() / runs['binomial'].mean():.2f}",
            f"{(width < runs['binomial']).mean():.0%}",
            f"{error.mean():+.1%}".replace("-", "−"),
            f"{error.std():.1%}",
        ]
        if expected:
            design, boundary, _ = layout(case)
            assumed = Variogram(share=case.share, patch_km=case.patch_km)
            row.append(
                f"{expected_area_error(design, assumed, boundary=boundary, land=None).cv:.1%}"
            )
        print_row(case.label, *row)


def missed_table(seeds: range) -> None:
    names = ["Truly missed", "Estimate", "Floor", "Coverage", "No estimate"]
    print_header("Counts", "Method", *names)
    for case in MISSES:
        runs = simulate(case, seeds, misses=True)
        made = runs.dropna(subset="value")
        print_row(
            case.label,
            "repeat tows" if case.repeat_every else "fitted counts",
            *(
                f"{runs[name].median():.1%}" if runs[name].notna().any() else ""
                for name in ("truth", "value", "floor")
            ),
            f"{made['covered'].mean():.1%}",
            f"{1 - len(made) / len(runs):.0%}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--tables", nargs="+", default=["main", "hard", "missed"])
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + 500)
    if "main" in options.tables:
        area_table(MAIN, seeds, expected=True)
    if "hard" in options.tables:
        area_table(HARD, seeds[:200], expected=False)
    if "missed" in options.tables:
        missed_table(seeds[:200])


if __name__ == "__main__":
    main()
