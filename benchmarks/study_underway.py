"""Underway samples against nets throughout: the tables in docs/evidence/underway.md.

python -m benchmarks.study_underway [--surveys 100] [fringe] [trials] [calcofi]

The method was settled on other seeds than these. `calcofi` needs DEPM_GEO_REFERENCE_DATA.
"""

import argparse
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation
from scipy.special import ndtr

import depm_geo as dg
from depm_geo.eggs._production import survey_production
from depm_geo.errors import collect_warnings

SEED = 6_000
# Transects 15 nautical miles apart with stations every 5, in open ocean on the equator.
X, Y = np.meshgrid(27.8 * np.arange(-6.5, 7), 9.26 * np.arange(-22, 23), indexing="ij")
CELL_KM2, DEPTH_M, VOLUME_M3 = 27.8 * 9.26, 70.0, 10.0
LIMITS_H = dg.Species.preset("sardine_smooth").limits_h(20.0).ravel()
STAGES = [f"stage_{n}" for n in range(1, len(LIMITS_H))]
LOGLINEAR = "nets", "counts", "presence"

Random = np.random.Generator


def waves(rng: Random, km: float) -> np.ndarray:
    """A smooth Gaussian field with an SD of 1."""
    east, north = rng.normal(0, 1 / km, (2, 80))
    phase = rng.uniform(0, 2 * np.pi, 80)
    return np.cos(X[..., None] * east + Y[..., None] * north + phase).sum(axis=-1) / 40**0.5


def bell(east_km: float, north_km: float, off_km: float = 0.0) -> np.ndarray:
    return np.exp(-((X / east_km) ** 2 + ((Y - off_km) / north_km) ** 2) / 2)


def bowl(rng: Random) -> np.ndarray:
    return 1 - (X / 155) ** 2 - (Y / 105) ** 2 + 0.15 * waves(rng, 40)


# Eggs/m²/day. The nets' grid reaches 70 km to each side of the middle.
FIELDS: dict[str, Callable[[Random], np.ndarray]] = {
    "A hot spot": lambda rng: 200 * bell(60, 45),
    "A hot spot near the grid's edge": lambda rng: 200 * bell(70, 40, 45),
    "A dome": lambda rng: 200 * bowl(rng).clip(0),
    "A plateau with a sharp edge": lambda rng: 120.0 * (bowl(rng) > 0),
    "A band that thins to each side": lambda rng: 200 * bell(np.inf, 50),
    "Patches": lambda rng: 150 * (waves(rng, 40) + 0.4).clip(0) * (abs(Y) < 110),
    "Very uneven": lambda rng: 50 * bell(100, 60) * np.exp(1.2 * waves(rng, 35)),
    "Patches that fade slowly": lambda rng: 150 * (waves(rng, 40) + 0.4).clip(0) * bell(np.inf, 90),
    "Patches far beyond the nets": lambda rng: 150 * (waves(rng, 40) + 0.2).clip(0),
    "Richest at a sharp front": lambda rng: 400 * np.exp(-(Y + 70) / 60) * (Y > -70),
}


@dataclass(frozen=True)
class Trial:
    """How the pump is used, and what it is like."""

    pumped_m3: float = 10.0  # it meets as many eggs in a m³ as the net does
    own_cv: float = 0.7  # of its catch, about the water that the net sampled
    paired: float = 1.0  # the share of the core stations at which it is run
    between: int = 0  # samples from each core station to the next, in place of those at them


def surveys(rng: Random, field: str, trial: Trial) -> tuple[dict[str, pd.DataFrame], float]:
    """One voyage sampled in four ways, and the true production of the water that it covered."""
    production = FIELDS[field](rng) * np.exp(0.5 * waves(rng, 25) - 0.125)
    hours = np.cumsum(rng.uniform(0.6, 1.2, X.size)).reshape(X.shape)
    since = ((hours - 2) % 24)[..., None, None] + 24 * np.arange(-1, 3)[:, None]
    shares = np.diff(ndtr((LIMITS_H - since) / 1.5))  # of each night's eggs, in each stage
    alive = shares * np.exp(-rng.uniform(0.2, 0.9) * (LIMITS_H[1:] + LIMITS_H[:-1]) / 48)

    def per_m3(clumps: np.ndarray) -> np.ndarray:
        return production[..., None] * (alive * clumps).sum(axis=-2) / DEPTH_M

    def clumps() -> np.ndarray:
        return rng.exponential(size=(*X.shape, 4, 1))

    def pump(water: np.ndarray) -> np.ndarray:
        luck = rng.gamma(trial.own_cv**-2, trial.own_cv**2, X.shape)
        return rng.poisson(water.sum(axis=-1) * luck * trial.pumped_m3)

    def rows(name: str, where: np.ndarray, north_km: float = 0, **columns: object) -> pd.DataFrame:
        time = pd.Timestamp("2024-02-01") + pd.to_timedelta(hours[where], "h")
        place = {"lon": X[where] / 111.32 - 140, "lat": (Y[where] + north_km) / 110.57}
        place |= {"cell": np.flatnonzero(where), "area": CELL_KM2}
        names = [f"{name}{n}" for n in place["cell"]]
        return pd.DataFrame({"station": names, **place, "time": time, **columns})

    def nets(where: np.ndarray) -> pd.DataFrame:
        counts = dict(zip(STAGES, caught[where].T, strict=True))
        return rows("N", where, depth_m=DEPTH_M, volume_m3=VOLUME_M3, temperature_c=20, **counts)

    def pumps(name: str, where: np.ndarray, eggs: np.ndarray, km: float = 0) -> pd.DataFrame:
        return rows(
            name, where, km, eggs=eggs[where], volume_m3=trial.pumped_m3, sampler="underway"
        )

    water = per_m3(clumps())
    caught, pumped = rng.poisson(water * VOLUME_M3), pump(water)
    core = abs(Y) < 70
    found = np.where(core, caught.sum(axis=-1), pumped) > 0
    done = core
    while (more := binary_dilation(done & found) & ~done).any():
        done = done | more
    fringe, paired = done & ~core, core & (rng.random(X.shape) < trial.paired)
    within = [pumps("P", paired, pumped)]
    if trial.between:
        steps = 9.26 * ((np.arange(trial.between) + 0.5) / trial.between - 0.5)
        within = [pumps(f"P{km:.0f} ", core, pump(per_m3(clumps())), km) for km in steps]
    inner = pd.concat([nets(core), *within], ignore_index=True)
    inner["area"] /= inner.groupby("cell")["area"].transform("size")
    outer = pumps("F", fringe, pumped)
    counts = pd.concat([inner, outer], ignore_index=True)
    unpaired = pd.concat([nets(core), outer], ignore_index=True)
    presence = counts if trial.between else unpaired
    presence = presence.assign(eggs=presence["eggs"].clip(upper=1))
    tables = {"nets": nets(done), "counts": counts, "unpaired": unpaired, "presence": presence}
    return tables, production[done].sum() * CELL_KM2


def total(table: pd.DataFrame, model: str) -> np.ndarray:
    """P0 times the spawning area, and its limits, by the step that `assess` takes."""
    areas = table.set_index("station")["area"]
    weights = areas if model == "exposure" else None
    options = {"species": "sardine_smooth", "resamples": 0, "progress": False}
    p0 = survey_production(table, model=model, areas=areas, weights=weights, **options)[1].p0
    eggs = table.filter(["eggs", *STAGES]).sum(axis=1)
    return np.array([p0.value, p0.low, p0.high]) * table["area"][eggs > 0].sum()


def row(label: str, field: str, trial: Trial, runs: int, seed: int) -> None:
    exposure, loglinear = [], []
    for run in range(runs):
        tables, truth = surveys(np.random.default_rng([seed, run]), field, trial)
        with collect_warnings():
            exposure.append([total(table, "exposure") / truth for table in tables.values()])
            loglinear.append([total(tables[name], "loglinear")[0] for name in LOGLINEAR])
    value, low, high = np.transpose(exposure, (2, 1, 0))

    def against_nets(values: np.ndarray) -> list[str]:
        ratios = 100 * (values[1:] / values[0] - 1)
        return [f"{r.mean():+.1f} ± {r.std(ddof=1) / runs**0.5:.1f}%" for r in ratios]

    covered = ", ".join(f"{100 * share:.0f}" for share in ((low < 1) & (high > 1)).mean(axis=1))
    cells = [label, *against_nets(value), f"{covered}%", *against_nets(np.transpose(loglinear))]
    print(f"| {' | '.join(cells)} |".replace("| -", "| −"), flush=True)


TRIALS = {
    "Pump at a fifth of the core stations": Trial(paired=0.2),
    "Three samples between stations": Trial(between=3),
    "Pump catches 4 times the net's eggs": Trial(pumped_m3=40),
    "Pump catches a quarter of them": Trial(pumped_m3=2.5),
    "Pump's own CV is 150%": Trial(own_cv=1.5),
}


def calcofi(data: Path) -> gpd.GeoDataFrame:
    """Cruise 199804's sardine eggs. Each pump sample is placed at the middle of its track."""
    tows = pd.read_csv(data / "calcofi" / "sardine_eggs.csv").query("cruise == 199804")
    pump = pd.read_csv(data / "calcofi" / "underway_199804.csv")
    start, stop = (pd.to_datetime(pump[name]) for name in ("time_UTC", "stop_time_UTC"))
    nets = {
        "station": "N" + tows["order_occupied"].astype(str),
        **{"lon": tows["longitude"], "lat": tows["latitude"], "time": pd.to_datetime(tows["time"])},
        **{"eggs": tows["eggs_10m2"] / 10, "count_unit": "eggs/m2", "sampler": "net"},
    }
    pumped = {
        "station": "P" + pump["sample_number"].astype(str),
        "lon": (pump["lon_degE"] + pump["stop_lon_degE"]) / 2,
        "lat": (pump["lat_degN"] + pump["stop_lat_degN"]) / 2,
        **{"time": start, "eggs": pump["sardine_eggs_count"], "sampler": "underway"},
        "volume_m3": pump["start_pump_speed_M3PerMin"] * (stop - start).dt.total_seconds() / 60,
    }
    table = pd.concat([pd.DataFrame(nets), pd.DataFrame(pumped)], ignore_index=True)
    points = gpd.points_from_xy(table.pop("lon"), table.pop("lat"), crs=4326)
    return gpd.GeoDataFrame(table, geometry=points)


def assess_calcofi(data: Path) -> dict[str, dg.Assessment]:
    """The eggs are not staged, so z and the days to hatching are assumed, as are the adults."""
    both = calcofi(data)
    options = {"model": "unstaged", "z": 0.3, "hatching_days": 3, "area_weighted": True}
    options |= {"adults": "southern_sardine", "resamples": 2_000}
    with collect_warnings():
        nets = dg.assess(both[both["sampler"] == "net"], **options)
        water = nets.boundary
        return {
            "Nets alone": nets,
            "Nets and counts, in the nets' water": dg.assess(both, boundary=water, **options),
            "Nets and presence, in the nets' water": dg.assess(
                both.assign(volume_m3=np.nan), boundary=water, **options
            ),
            "Nets and counts, in all the water": dg.assess(both, **options),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["fringe", "trials"])
    parser.add_argument("--surveys", type=int, default=100)
    parser.add_argument("--seed", type=int, default=SEED)
    given = parser.parse_args()
    head = "| Counts | Counts, no pairs | Presence | Covered: nets, then those three "
    head += "| Log-linear, counts | Log-linear, presence |"
    if "fringe" in given.parts:
        print(f"| Eggs {head}\n{'|---' * 7}|")
        for number, field in enumerate(FIELDS):
            row(field, field, Trial(), given.surveys, given.seed + number)
    if "trials" in given.parts:
        print(f"\n| Trial {head}\n{'|---' * 7}|")
        for label, trial in TRIALS.items():
            row(label, "A hot spot near the grid's edge", trial, given.surveys, given.seed + 100)
    if "calcofi" in given.parts:
        for name, result in assess_calcofi(Path(os.environ["DEPM_GEO_REFERENCE_DATA"])).items():
            p0, area = result.p0, result.spawning_area_km2.value
            total, low, high = np.array([p0.value, p0.low, p0.high]) * area / 1e6
            print(f"| {name} | {result.surveyed_area_km2:,.0f} | {area:,.0f} |", end="")
            print(f" {total:.2f} ({low:.2f} to {high:.2f}) |")
            print(*(c.finding for c in result.findings if c.name == "Underway samples"))


if __name__ == "__main__":
    main()
