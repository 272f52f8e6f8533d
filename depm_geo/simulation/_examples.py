"""Make the example surveys. To store them again: python -m depm_geo.simulation._examples

Each one's stations are laid out once and kept, so that a better sailing order in `design` does not
change its eggs. Delete a plan's file to have it laid out afresh.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._survey import LONLAT, positions, stage_columns
from depm_geo._types import Floats
from depm_geo.design import schedule, shelf_water, transects
from depm_geo.simulation import _fish
from depm_geo.simulation._egg_space import EggSpace, Tow
from depm_geo.simulation._stock import Raster, Stock, highest_share, rasterise, smooth_field
from depm_geo.simulation._surveys import simulate_survey
from depm_geo.spatial import coastline
from depm_geo.spatial._shelf import shelf_edge

Spot = tuple[float, float, float, float]  # Longitude, latitude, radius in km and height.

# Table 6's tight young clumps make the log-linear z about −1, far below South Australia's.
# These wider sources and uneven sites bring it, and the eggs in a tow, into the reported range.
_EGGS = EggSpace(source_radius_m=1000, site_cv=1.0)
FOLDER = Path(__file__).parents[1] / "datasets" / "examples"
_PATCH_KM = 70.0
_FLOWMETER_CV = 0.05


@dataclass(frozen=True)
class Recipe:
    """One example. Its warm, cold and favoured places echo the reports, but are made up."""

    outline: Sequence[tuple[float, float]]
    beyond_shelf_km: float
    bearing_deg: float
    spacing_km: tuple[float, float]
    start: pd.Timestamp
    tow: Tow
    eggs: EggSpace
    share: float
    favoured: Sequence[Spot]
    temperature_c: float
    warm: Sequence[Spot]
    adult_samples: int


RECIPES = {
    "south_australia": Recipe(
        outline=[
            *[(131.25, -31.3), (130.6, -32.3), (132.3, -33.3), (133.6, -34.5), (135.5, -37.0)],
            *[(137.75, -36.6), (138.65, -35.55), (138.6, -34.9), (137.7, -34.9), (137.6, -34.2)],
            *[(136.4, -33.85), (134.0, -31.3)],
        ],
        beyond_shelf_km=0,
        bearing_deg=32,
        spacing_km=(24.5, 15.4),
        start=pd.Timestamp("2021-02-08 08:00", tz="Australia/Adelaide"),
        tow=Tow(),
        eggs=_EGGS,
        share=0.56,
        favoured=[
            *[(136.5, -35.0, 60, 2.5), (137.3, -35.4, 35, 1.5), (137.0, -36.3, 45, 1.5)],
            *[(134.8, -34.3, 70, 2.0), (133.2, -33.2, 70, 1.0), (131.0, -32.0, 70, -1.5)],
        ],
        temperature_c=20.3,
        warm=[
            *[(135.1, -34.1, 55, -3.0), (134.1, -33.0, 35, -1.5), (136.5, -36.0, 35, -1.8)],
            *[(137.2, -34.1, 60, 2.0), (138.2, -34.9, 50, 1.8), (131.5, -32.0, 150, 1.2)],
        ],
        adult_samples=20,
    ),
    "south_east": Recipe(
        outline=[
            *[(146.5, -38.3), (146.5, -40.2), (147.7, -41.2), (147.9, -43.2), (149.5, -43.2)],
            *[(152.0, -35.1), (150.0, -35.1)],
        ],
        beyond_shelf_km=10,
        bearing_deg=90,
        spacing_km=(31.2, 12.33),
        start=pd.Timestamp("2021-01-15 08:00", tz="Australia/Hobart"),
        tow=Tow(net_area_m2=0.565, depth_m=200),
        eggs=replace(_EGGS, p0=80.0, z=0.9),
        share=0.63,
        favoured=[(147.8, -38.5, 70, 2.5), (147.2, -39.5, 70, 1.5), (148.3, -43.0, 90, -1.0)],
        temperature_c=19.4,
        warm=[(151.0, -35.0, 220, 3.8), (148.2, -43.4, 170, -3.0), (149.0, -37.9, 35, -1.5)],
        adult_samples=12,
    ),
}


@dataclass(frozen=True, eq=False)
class Example:
    """A simulated survey with its adults and its truth."""

    survey: gpd.GeoDataFrame
    fish: pd.DataFrame
    stock: Stock
    truth: dict[str, float]


def make_example(name: str, *, seed: int = 0) -> Example:
    """The stored example is seed 0. Other seeds give other eggs and fish at the same stations."""
    recipe = RECIPES[name]
    region, stations = _region(name), _plan(name)
    rng = np.random.default_rng([seed, list(RECIPES).index(name)])
    raster = rasterise(region, _PATCH_KM)
    liking = _spots(raster, recipe.favoured) + 0.8 * smooth_field(raster, _PATCH_KM, rng)
    stock = highest_share(raster, liking, recipe.share)
    stations = stations.assign(**_water(recipe, raster, stations, rng))
    survey = simulate_survey(
        stations, stock=stock, eggs=recipe.eggs, tow=recipe.tow, seed=int(rng.integers(2**32))
    )
    # Every tow passes through all the eggs, so its depth changes its volume and not its catch.
    depth = _tow_depth_m(raster, stations, recipe.tow.depth_m)
    volume = recipe.tow.net_area_m2 * depth * rng.lognormal(0, _FLOWMETER_CV, len(depth))
    survey = survey.assign(time=survey["time"].dt.round("min"), depth_m=depth)
    truth = {
        "area_km2": stock.area_km2,
        "p0": recipe.eggs.p0,
        "z": recipe.eggs.z,
        "sex_ratio": _fish.SEX_RATIO,
        "spawning_fraction": _fish.SPAWNING_FRACTION,
        "relative_fecundity": _fish.RELATIVE_FECUNDITY,
    }
    fish = _fish.draw_fish(recipe.adult_samples, rng)
    return Example(survey.assign(volume_m3=volume.round(2)), fish, stock, truth)


def write_examples(folder: Path) -> None:
    """Store each example's tows and fish as CSV, and their truths as JSON."""
    truths = {}
    for name in RECIPES:
        example = make_example(name)
        measured = [
            "depth_m",
            "volume_m3",
            "temperature_c",
            "chlorophyll_ug_l",
            "zooplankton_ml_m3",
        ]
        columns = [*measured, *stage_columns(example.survey).values(), "simulated"]
        tows = _positions_and_times(example.survey).join(example.survey[columns])
        _write(tows, folder / f"simulated_{name}_tows.csv")
        _write(example.fish, folder / f"simulated_{name}_adults.csv")
        truths[name] = {key: float(f"{value:.5g}") for key, value in example.truth.items()}
    text = json.dumps(truths, indent=2) + "\n"
    (folder / "simulated_truths.json").write_text(text, encoding="utf-8", newline="\n")


def lay_out(name: str) -> gpd.GeoDataFrame:
    """An example's stations, with their planned times."""
    recipe = RECIPES[name]
    across, along = recipe.spacing_km
    design = transects(
        _region(name),
        bearing_deg=recipe.bearing_deg,
        transect_spacing_km=across,
        station_spacing_km=along,
    )
    design["station"] = [f"S{n + 1:03}" for n in range(len(design))]
    return schedule(design, start=recipe.start, speed_knots=9, station_minutes=30).stations


@cache
def _region(name: str) -> shapely.Geometry:
    """The water in which the stock lives."""
    recipe = RECIPES[name]
    outline = shapely.Polygon(recipe.outline)
    shelf = shelf_water(outline, beyond_km=recipe.beyond_shelf_km) - coastline(outline.bounds)
    return max(shapely.get_parts(shelf), key=shapely.area)


def _plan(name: str) -> gpd.GeoDataFrame:
    path = FOLDER / f"simulated_{name}_plan.csv"
    if not path.exists():
        _write(_positions_and_times(lay_out(name)).assign(simulated=True), path)
    plan = pd.read_csv(path, encoding="utf-8")
    plan["time"] = pd.to_datetime(plan["time"]).dt.tz_convert(RECIPES[name].start.tz)
    points = gpd.points_from_xy(plan.pop("lon"), plan.pop("lat"))
    return gpd.GeoDataFrame(plan, geometry=points, crs=LONLAT)


def _positions_and_times(stations: gpd.GeoDataFrame) -> pd.DataFrame:
    lon, lat = positions(stations)
    time = [moment.isoformat(sep=" ", timespec="minutes") for moment in stations["time"]]
    return stations[["station", "transect"]].assign(lon=lon.round(4), lat=lat.round(4), time=time)


def _write(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, lineterminator="\n", float_format="%.10g")


def _spots(raster: Raster, spots: Sequence[Spot]) -> Floats:
    total = np.zeros(raster.inside.shape)
    for lon, lat, radius_km, height in spots:
        x, y = raster.projection.forward(lon, lat)[0]
        squared = (raster.x - x) ** 2 + (raster.y[:, None] - y) ** 2
        total += height * np.exp(-0.5 * squared / radius_km**2)
    return total


def _water(
    recipe: Recipe, raster: Raster, stations: gpd.GeoDataFrame, rng: np.random.Generator
) -> dict[str, Floats]:
    """Temperature, and plankton that is richer where the water is cold."""
    lon, lat = positions(stations)

    def wander(patch_km: float, noise: float) -> Floats:
        smooth = raster.at(smooth_field(raster, patch_km, rng), lon, lat)
        return smooth + noise * rng.standard_normal(len(lon))

    warmth = raster.at(_spots(raster, recipe.warm), lon, lat) + 0.3 * wander(90, 0.3)
    richness = -0.4 * warmth + 0.4 * wander(70, 0.3)
    return {
        "temperature_c": (recipe.temperature_c + warmth).round(1),
        "chlorophyll_ug_l": (0.08 * np.exp(richness)).round(3),
        "zooplankton_ml_m3": (0.9 * np.exp(0.6 * richness + 0.45 * wander(60, 0.6))).round(2),
    }


def _tow_depth_m(raster: Raster, stations: gpd.GeoDataFrame, deepest_m: float) -> Floats:
    """To 10 m off a made-up floor that slopes from the coast to 200 m at the shelf edge."""
    window = raster.projection.lonlat_bounds(raster.region.buffer(100).bounds)
    points = raster.projection.project(stations.geometry.to_numpy())
    to_land, to_edge = (
        shapely.distance(points, raster.projection.project(shapely.clip_by_rect(shape, *window)))
        for shape in (coastline(window), shelf_edge())
    )
    floor = 25 + 175 * (to_land / (to_land + to_edge)) ** 0.8
    return np.minimum(floor - 10, deepest_m).round()


if __name__ == "__main__":
    write_examples(FOLDER)
