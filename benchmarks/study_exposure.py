"""Bias, error and coverage of the exposure model, for docs/evidence/bias-and-coverage.md.

python -m benchmarks.study_exposure [--surveys 1000] [--quick] [simulator] [outside] [limits] [sole]

--quick leaves out the log-linear model, which takes most of the time.
The method was settled on other seeds than these. `sole` needs DEPM_GEO_REFERENCE_DATA.
"""

import argparse
import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import depm_geo as dg
from benchmarks import _outside_eggs
from benchmarks._outside_eggs import Catch, Truth
from benchmarks.study_simulator import header, line
from depm_geo._survey import positions
from depm_geo.eggs._cohorts import ages_seen, cohort_arrays
from depm_geo.eggs._exposure_rows import exposure_rows
from depm_geo.eggs._models import P0_MODELS
from depm_geo.eggs._sample import Sample
from depm_geo.errors import FitError, collect_warnings
from depm_geo.estimate import format_interval, format_number
from depm_geo.simulation import EggSpace, Tow
from depm_geo.simulation._scores import percent
from depm_geo.simulation._stock import StockMaker
from depm_geo.simulation._surveys import Sampler
from depm_geo.simulation._voyage import as_voyage

SEED = 1_000
REGION = (-20.0, -31.35, -14.8, -29.35)  # open ocean, about 500 by 220 km
ADULTS = dg.AdultParameters.preset("southern_sardine")

SARDINE = dg.Species.preset("sardine")

Draw = Callable[[np.random.Generator], Catch]


@cache
def voyage(eggs: EggSpace, daytime: bool) -> tuple[Sampler, tuple, np.ndarray, StockMaker]:
    """What is the same in every survey of a case: its timetable, positions, cells and region."""
    spacing = {"transect_spacing_km": 25, "station_spacing_km": 14.8}
    stations = dg.design.transects(REGION, bearing_deg=0, land=None, **spacing)
    hours = dg.design.schedule(stations, land=None).stations["elapsed_hours"].to_numpy()
    hours = 24 * (hours // 12) + 6 + hours % 12 if daytime else hours + 8
    time = pd.Timestamp("2021-02-01", tz="Etc/GMT+1") + pd.to_timedelta(hours, unit="h")
    sailed, box = as_voyage(stations.assign(time=time), eggs), shapely.box(*REGION)
    cells = dg.tessellate(sailed.stations.assign(eggs=1), boundary=box, land=None)
    stocks = StockMaker.of(box, share=0.55, patch_km=60, process="field")
    sampler = Sampler.of(sailed, eggs, Tow())
    return sampler, positions(sailed.stations), cells["area_km2"].to_numpy(), stocks


def simulated(rng: np.random.Generator, *, daytime: bool = False, **options: object) -> Catch:
    eggs = EggSpace(**{"site_cv": 1.0, "species": "sardine_smooth", **options})
    sampler, lonlat, areas, stocks = voyage(eggs, daytime)
    stock = stocks.draw(rng)
    sampler = replace(sampler, eggs=replace(eggs, z=rng.uniform(0.2, 0.9)))
    tows = sampler.draw(rng, 1, stock.relative_density(*lonlat))
    density = tows.counts[0] * sampler.tow.depth_m / sampler.tow.volume_m3
    truth = eggs.p0 * stock.area_km2
    return Catch(density, sampler.temperature_c, tows.hours[0] % 24, areas, truth, lonlat)


def ours(**options: object) -> Draw:
    return partial(simulated, **options)


def theirs(**options: object) -> Draw:
    return partial(_outside_eggs.draw, Truth(**options))


REAL = {"development_cv": 0.1, "staging_error": 0.2}
OUR_ENDS = {"first_stage_caught": 0.3, "last_stage_caught": 0.5}
OUTSIDE = REAL | {"end_catch": (0.3, 0.5)}
CASES: dict[str, dict[str, Draw]] = {
    "simulator": {
        "None of these": ours(),
        "Development varies by 10%": ours(development_cv=0.1),
        "A fifth of eggs staged wrongly": ours(staging_error=0.2),
        "End stages under-caught": ours(**OUR_ENDS),
        "Water from 15 to 25 °C": ours(temperature_spread_c=5),
        "Tows by day only": ours(daytime=True),
        "Peak three hours early": ours(peak_shift_h=-3),
        "Giant tows": ours(giant_tow_sd=1.5, site_cv=0.25),
        "All but giant tows at once": ours(
            **REAL, **OUR_ENDS, temperature_spread_c=5, daytime=True, peak_shift_h=-3
        ),
    },
    "outside": {
        "Real eggs": theirs(**OUTSIDE),
        "Very clumped when young": theirs(**OUTSIDE, noise="lognormal", young_cv=4),
        "Hardly clumped": theirs(**OUTSIDE, young_cv=0.8, old_cv=0.5, field_sd=0.4, share=0.9),
        "15 to 24 °C, more eggs in the cold": theirs(
            **OUTSIDE, temperature_c=(15, 24), likes_cold=1
        ),
        "22 to 25 °C": theirs(**OUTSIDE, temperature_c=(22, 25)),
        "Tows by day only": theirs(**OUTSIDE, daytime=True),
        "A broad peak at 22:00": theirs(**OUTSIDE, peak_hour=22, spawning_sd_h=2.5),
        "Giant tows": theirs(**OUTSIDE, tow_sd=1.8, field_sd=0.3, young_cv=1.2, old_cv=0.5),
        "No times recorded": theirs(**OUTSIDE, times=False, temperature_c=(17, 22)),
    },
    "limits": {
        "50 tows": theirs(**OUTSIDE, transects=5, stations=10),
        "True z is 0": theirs(**OUTSIDE, z=(0, 0)),
        "True z is 1.1": theirs(**OUTSIDE, z=(1.1, 1.1)),
        "True z is 1.5": theirs(**OUTSIDE, z=(1.5, 1.5)),
        "Stages last 20% longer than believed": theirs(**OUTSIDE, slowness=1.2),
        "Stages last 20% less than believed": theirs(**OUTSIDE, slowness=0.8),
        "Tows by day only, and no times recorded": theirs(**OUTSIDE, daytime=True, times=False),
        "Young stages under-caught by 30%": theirs(**OUTSIDE, young_catch=0.7),
        "Mortality highest in the first hours": theirs(**OUTSIDE, early_loss=0.3),
    },
}


def by_exposure(catch: Catch) -> dg.Estimate:
    rows = exposure_rows(
        np.arange(len(catch.area)),
        catch.density,
        catch.density.any(axis=1),
        catch.temperature_c,
        catch.hours,
        catch.area,
        species=SARDINE._smoothed(),
        stages=SARDINE.p0_stages,
        lonlat=catch.lonlat,
    )
    model = P0_MODELS["exposure"]
    return model.fitter(rows, model.request()).p0


def by_loglinear(catch: Catch) -> dg.Estimate:
    ages_h = SARDINE.ages_h(catch.temperature_c)[:, 1:9]
    _, oldest_h = ages_seen(SARDINE, SARDINE.p0_stages, catch.temperature_c)
    age, density, present = cohort_arrays(catch.density[:, 1:9], ages_h, oldest_h)
    sample = Sample.build(np.nonzero(present)[0], age[present], density[present])
    model = P0_MODELS["loglinear"]
    return model.fitter(sample, model.request(resamples=200, progress=False)).p0


MODELS = {"Exposure": ("lognormal", by_exposure), "Log-linear": ("normal", by_loglinear)}


def ratios(draw: Draw, rng: np.random.Generator, models: list[str]) -> list[list[float]]:
    """Each model's biomass and its limits, as multiples of the truth.

    These are the steps of `assess` on plain arrays, as tables would take most of the time.
    """
    catch = draw(rng)
    area = catch.area[catch.density.any(axis=1)].sum()
    exact = dg.spawning_biomass(p0=catch.true_total, area_km2=1, adults=ADULTS)
    # The adults of each survey are out by their own standard errors.
    truth = exact.value * rng.lognormal(-(exact.cv**2) / 2, exact.cv)
    found = []
    for interval, fit in map(MODELS.get, models):
        try:
            tonnes = dg.spawning_biomass(
                p0=fit(catch), area_km2=area, adults=ADULTS, interval=interval
            )
            found.append([tonnes.value / truth, tonnes.low / truth, tonnes.high / truth])
        except FitError:
            found.append([math.nan] * 3)
    return found


def table(part: str, surveys: int, models: list[str]) -> None:
    scores = [f"{model} {score}" for model in models for score in ("bias", "RMSE", "coverage")]
    header("Case", *scores)
    for number, (label, draw) in enumerate(CASES[part].items()):
        seeds = ([SEED, list(CASES).index(part), number, n] for n in range(surveys))
        found = np.array([ratios(draw, np.random.default_rng(seed), models) for seed in seeds])
        cells = []
        for value, low, high in found.transpose(1, 2, 0):
            error = value[np.isfinite(value)] - 1
            cells += [percent(error.mean(), signed=True), percent(math.sqrt(np.mean(error**2)))]
            cells.append(f"{np.mean((low <= 1) & (high >= 1)):.1%}")
        failed = np.isnan(found[:, 0, 0]).sum()
        line(label + (f" ({failed} had no exposure fit)" if failed else ""), *cells)


def sole_tows(file: Path) -> tuple[pd.DataFrame, dg.Species]:
    """The sole eggs with a row for each tow, and a Species that has the file's own age limits.

    The file has no temperatures, so `temperature_c` only numbers its sets of limits.
    """
    long = pd.read_csv(file)
    long["repeat"] = long.groupby(["t", "la", "lo", "stage"]).cumcount()
    tows = long.pivot_table("eggs", ["t", "la", "lo", "repeat"], "stage").add_prefix("stage_")
    ends_h = 24 * long.pivot_table("a.1", "t", "stage")
    species = dg.Species.from_function(
        lambda number: ends_h.iloc[round(number)].tolist(),
        name="sole",
        gives="stage_ends",
        temperature_range_c=(0, len(ends_h) - 1),
        p0_stages=[1, 2, 3, 4],
    )
    tows = tows.dropna().reset_index()
    cruise = ends_h.index.get_indexer(tows["t"])
    return tows.assign(station=tows.index, temperature_c=cruise, count_unit="eggs/m2"), species


def sole() -> None:
    tows, species = sole_tows(Path(os.environ["DEPM_GEO_REFERENCE_DATA"]) / "sole" / "sole.csv")
    eggs = tows.filter(like="stage_").to_numpy()
    held = eggs.any(axis=1)
    limits = species.limits_h(tows["temperature_c"][held]) / 24
    age = (limits[:, 1:] + limits[:, :-1]) / 2
    rows = pd.DataFrame({"station": np.repeat(tows["station"][held], 4), "age_days": age.ravel()})
    fits = {
        "`exposure`": dg.tow_production(tows, model="exposure", species=species),
        "`exposure`, flat prior": dg.tow_production(
            tows, model="exposure", species=species, z_prior=dg.Estimate(0, math.inf)
        ),
    }
    for label, days in (("eggs per day of each stage", np.diff(limits)), ("eggs per stage", 1)):
        cohorts = rows.assign(density=(eggs[held] / days).ravel())
        fits[f"`quasi`, on {label}"] = dg.egg_production(cohorts, model="quasi", progress=False)
    print(f"{len(tows)} tows, {held.sum()} with eggs\n")
    header("Model", "P0 (eggs/m²/day)", "95% interval", "z (/day)", "95% interval")
    for label, fit in fits.items():
        line(
            label,
            *(
                text
                for one in (fit.p0, fit.z)
                for text in (format_number(one.value), format_interval(one))
            ),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(CASES))
    parser.add_argument("--surveys", type=int, default=1000)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    models = ["Exposure"] if arguments.quick else list(MODELS)
    with collect_warnings():
        for name in arguments.parts:
            print(f"\n{name}\n")
            sole() if name == "sole" else table(name, arguments.surveys, models)
