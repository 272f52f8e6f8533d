"""How well is missed water filled in? Hide a third of a real survey, and compare.

    python -m benchmarks.study_filling

Needs the folders gulf_mackerel and calcofi of DEPM_GEO_REFERENCE_DATA.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import depm_geo as dg
from depm_geo._projection import Projection
from depm_geo.errors import collect_warnings
from depm_geo.spatial._area_error import area_of_sites
from depm_geo.spatial._area_history import cells_of
from depm_geo.spatial._filling import Filler
from depm_geo.spatial._sites import Sites

LEAST_COVERAGE = 0.7  # of a survey that stands for the truth


def stocks(folder: Path) -> Iterator[tuple[str, xr.Dataset]]:
    gulf = folder / "gulf_mackerel" / "tows.csv"
    yield (
        "Gulf mackerel, 1982 to 2019",
        dg.area_series(gulf, by="year", reading={"where": {"pass": 1}}),
    )
    tows = pd.read_csv(folder / "calcofi" / "sardine_eggs.csv", parse_dates=["time"])
    middle = tows.groupby("cruise")["time"].transform("median")
    for first, last in ((1982, 2018), (1951, 1969)):
        spring = tows[middle.dt.year.between(first, last) & middle.dt.month.between(3, 5)]
        yield f"Pacific sardine, spring, {first} to {last}", dg.area_series(spring, by="cruise")


def trials(areas: xr.Dataset) -> pd.DataFrame:
    """A row for each survey and side. The cells' usual odds never use the survey itself."""
    cells = cells_of(areas)
    projection = Projection.around(cells["lon"], cells["lat"])
    xy, area = projection.forward(cells["lon"], cells["lat"]), cells["area_km2"].to_numpy()
    presence = areas["chance"].where(areas["towed"]).to_numpy()
    filler, rows = Filler.of(xy, presence), []
    for at in np.flatnonzero(areas["coverage"].to_numpy() >= LEAST_COVERAGE):
        towed = ~np.isnan(presence[at])
        for along in (*xy.T, *-xy.T):
            hidden = towed & (along > np.quantile(along[towed], 2 / 3))
            rest, fewer = towed & ~hidden, presence.copy()
            fewer[at, hidden] = np.nan
            filled = replace(filler, presence=fewer).fill(at, area * hidden)[1]
            shapes = cells.geometry.to_numpy()[rest]
            seen = area_of_sites(
                Sites(projection, xy[rest], area[rest], presence[at, rest], shapes)
            )
            truth = area[hidden] @ presence[at, hidden]
            below = np.hypot(filled.value - filled.low, seen.value - seen.low)
            above = np.hypot(filled.high - filled.value, seen.high - seen.value)
            rows.append(
                {
                    "error": (filled.value - truth) / area.sum(),
                    "plain": (seen.value * area[hidden].sum() / area[rest].sum() - truth)
                    / area.sum(),
                    "filled": filled.low - 1e-6 <= truth <= filled.high + 1e-6,
                    "whole": -below <= truth - filled.value <= above,
                }
            )
    return pd.DataFrame(rows)


def main() -> None:
    print("| Stock | Trials | Error | Same share | Ratio | Bias | Filled covers | Whole covers |")
    print("|---" + "|--:" * 7 + "|")
    with collect_warnings():
        for name, areas in stocks(Path(os.environ["DEPM_GEO_REFERENCE_DATA"])):
            found = trials(areas)
            error, plain = np.sqrt((found[["error", "plain"]] ** 2).mean())
            cells = (
                f"{error:.1%} | {plain:.1%} | {error / plain:.2f} | {found['error'].mean():+.1%}"
            )
            covers = f"{found['filled'].mean():.1%} | {found['whole'].mean():.1%}"
            print(
                f"| {name} | {len(found)} | {cells} | {covers} |".replace("| -", "| −"), flush=True
            )


if __name__ == "__main__":
    main()
