"""P0 from simulated tows: by the estimators that users run, and by the 2018 binned regressions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._messages import give, named
from depm_geo._parallel import Arrays
from depm_geo._types import Floats
from depm_geo.eggs import EggProduction
from depm_geo.eggs._cohorts import AGEINGS, ages_seen, cohort_arrays
from depm_geo.eggs._exposure_rows import exposure_rows
from depm_geo.eggs._fit import MOST_RESAMPLES, Bootstrap, log_link
from depm_geo.eggs._kernels import fit_batch, loglinear, loglinear_terms, power_variance
from depm_geo.eggs._models import P0_MODELS
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import Sample
from depm_geo.eggs._tows import stage_arrays
from depm_geo.errors import DepmError, FitError
from depm_geo.estimate import Estimate
from depm_geo.simulation._catch import Integers
from depm_geo.simulation._egg_space import EggSpace
from depm_geo.simulation._surveys import Sampler, Tows
from depm_geo.species._species import as_species

BinnedModel = Literal["binned_loglinear", "binned_nls"]
BINNED_MODELS = get_args(BinnedModel)
BIN_H = 2.0

# Age in days, density and weight, each surveys × tows × rows.
Rows = tuple[Floats, Floats, np.ndarray]


@dataclass(frozen=True)
class Analysis:
    """How each simulated survey is to be analysed."""

    models: tuple[str, ...]
    ageing: str
    stages: tuple[int, ...] | None
    z: float
    resamples: int
    z_prior: Estimate | None
    z_stated: bool  # If not, `z` is the true one, and only for the models that need one.

    def given_z(self, model: str) -> float | None:
        row = P0_MODELS[model]
        return self.z if row.needs_z or (self.z_stated and row.takes("z")) else None

    def request(self, model: str, seed: int) -> Request:
        row = P0_MODELS[model]
        options = row.own({"z": self.given_z(model), "z_prior": self.z_prior})
        return row.request(**options, resamples=self.resamples, seed=seed, progress=False)


def check_analysis(
    eggs: EggSpace,
    models: Sequence[str] | str,
    *,
    ageing: str,
    stages: Sequence[int] | None,
    z: float | None,
    resamples: int,
    z_prior: Estimate | None = None,
) -> Analysis:
    """Refuse at once what would fail on every survey."""
    names = tuple(
        dict.fromkeys([models] if isinstance(models, str) or not np.iterable(models) else models)
    )
    if not names:
        raise DepmError(named("models"), "is empty. Name at least one, such as 'loglinear'.")
    check_choice("ageing", ageing, AGEINGS)
    choices = (*P0_MODELS, *BINNED_MODELS)
    rows = [P0_MODELS[name] for name in names if check_choice("model", name, choices) in P0_MODELS]
    for row in rows:
        if ageing != "stage" and not row.accepts("ageing"):
            raise DepmError(f"The {row.name} model does not age eggs by the clock. Run it apart.")
    if stages is not None:
        stages = as_species(eggs.species)._checked_stages(stages)
        if every := set(names) - {row.name for row in rows if row.takes("stages")}:
            raise DepmError(
                f"The {min(every)} model uses every stage. Leave out either it or",
                named("stages") + ".",
            )
    for option, value in (("z", z), ("z_prior", z_prior)):
        if value is not None and not any(row.takes(option) for row in rows):
            takers = ", ".join(row.name for row in P0_MODELS.values() if row.takes(option))
            raise DepmError(
                named(option),
                f"is only for the models {takers}.",
                give("To set the truth", eggs=...),
            )
    given = eggs.z if z is None else check_number("z", z, least=-20, most=20)
    resamples = check_count("resamples", resamples, most=MOST_RESAMPLES)
    if z_prior is None and z is None:
        z_prior = as_species(eggs.species).z_prior
    return Analysis(names, ageing, stages, given, resamples, z_prior, z_stated=z is not None)


def egg_totals(tows: Tows, analysis: Analysis) -> Integers:
    """The eggs that make each tow positive: those of the chosen stages, else all."""
    chosen = slice(None) if analysis.stages is None else np.array(analysis.stages) - 1
    return tows.counts[..., chosen].sum(axis=-1)


def model_rows(sampler: Sampler, tows: Tows, model: str, analysis: Analysis) -> Rows:
    """What `daily_cohorts` or `tow_production` would make of each survey."""
    species, temperature = as_species(sampler.eggs.species), sampler.temperature_c
    per_m2 = sampler.tow.depth_m / sampler.tow.volume_m3
    if P0_MODELS[model].rows == "totals":
        total, days = tows.counts.sum(axis=-1), species.hatching_h(temperature) / 24
        rows = np.broadcast_arrays(days / 2, total * per_m2 / days, total > 0)
        return rows[0][..., None], rows[1][..., None], rows[2][..., None]
    stages = analysis.stages or species.p0_stages
    used = np.array(stages) - 1
    density: Floats = np.multiply(tows.counts[..., used], per_m2)
    if P0_MODELS[model].rows == "stages":
        age, rate, share = stage_arrays(density, species, temperature, stages)
        positive = egg_totals(tows, analysis)[..., None] > 0
        return np.broadcast_to(age, rate.shape), rate, share * positive
    since = (tows.hours - sampler.eggs._peak_hour) % 24 if analysis.ageing == "clock" else None
    youngest_h, oldest_h = ages_seen(species, stages, temperature)
    stage_age_h = np.broadcast_to(species.ages_h(temperature)[:, used], density.shape)
    return cohort_arrays(
        density, stage_age_h, oldest_h, since_spawning_h=since, youngest_h=youngest_h
    )


def fit_one(
    rows: Rows, survey: int, model: str, analysis: Analysis, seed: int
) -> EggProduction | None:
    """One survey's fit with its bootstrap, or None where a user would get a FitError."""
    age, density, weight = (part[survey] for part in rows)
    present = weight > 0
    sample = Sample.build(
        np.nonzero(present)[0], age[present], density[present], weight[present].astype(float)
    )
    try:
        return P0_MODELS[model].fitter(sample, analysis.request(model, seed))
    except FitError:
        return None


def fit_by_area(
    sampler: Sampler,
    tows: Tows,
    survey: int,
    model: str,
    analysis: Analysis,
    area_km2: Floats | None = None,
) -> EggProduction | None:
    """As `fit_one`, for a model that works from all the tows and the areas of their cells."""
    species, counts = as_species(sampler.eggs.species)._smoothed(), tows.counts[survey]
    try:
        rows = exposure_rows(
            np.arange(len(counts)).astype(object),
            counts * (sampler.tow.depth_m / sampler.tow.volume_m3),
            egg_totals(Tows(tows.hours[survey], counts), analysis) > 0,
            sampler.temperature_c,
            tows.hours[survey] % 24,
            area_km2,
            species=species,
            stages=analysis.stages or species.p0_stages,
            lonlat=sampler.lonlat,
            simulated=True,
        )
        return P0_MODELS[model].fitter(rows, analysis.request(model, 0))
    except FitError:
        return None


def analyse(sampler: Sampler, tows: Tows, analysis: Analysis, seeds: Sequence[int]) -> Arrays:
    """Estimates, surveys × models, and catches by age, for as many surveys as there are seeds.

    Batches always hold every survey in `tows`, so that no sum depends on how many were wanted.
    """
    bins = bin_by_age(sampler, tows)
    found = np.full((4, len(tows.hours), len(analysis.models)), np.nan)
    rows: dict[str, Rows] = {}
    for column, model in enumerate(analysis.models):
        if model in BINNED_MODELS:
            found[:2, :, column] = _fit_bins(model, bins)
            continue
        if P0_MODELS[model].by_area:
            for survey in range(len(seeds)):
                if fit := fit_by_area(sampler, tows, survey, model, analysis):
                    found[:, survey, column] = fit.p0.value, fit.z.value, fit.p0.low, fit.p0.high
            continue
        kind, fitter = P0_MODELS[model].rows, P0_MODELS[model].fitter
        if kind not in rows:
            rows[kind] = model_rows(sampler, tows, model, analysis)
        if not analysis.resamples and isinstance(fitter, Bootstrap) and fitter.batch:
            age, density, weight = (part.reshape(len(tows.hours), -1) for part in rows[kind])
            z = analysis.given_z(model)
            found[:2, :, column] = fit_batch(fitter.batch, age, density, weight, z=z)
            continue
        for survey, seed in enumerate(seeds):
            if fit := fit_one(rows[kind], survey, model, analysis, seed):
                found[:, survey, column] = fit.p0.value, fit.z.value, fit.p0.low, fit.p0.high
    total = tows.counts.sum(axis=-1)
    binned = np.isin(analysis.models, BINNED_MODELS)
    hour = (tows.hours % 24).astype(int)
    arrays = dict(zip(("p0", "z", "p0_low", "p0_high"), found, strict=True)) | {
        "area_share": np.where(binned, 1.0, (egg_totals(tows, analysis) > 0).mean(axis=1)[:, None]),
        "eggs": total.sum(axis=1),
        "positive_tows": np.count_nonzero(total, axis=1),
        "tows_by_hour": _tally(hour, np.ones(hour.shape), 24).astype(np.int32),
        "tows_by_age": bins.tows.astype(np.int32),
        "catches_by_age": bins.catches.astype(np.int32),
        "eggs_by_age": bins.eggs.astype(np.int64),
    }
    return {name: values[: len(seeds)] for name, values in arrays.items()}


@dataclass(frozen=True, eq=False)
class Bins:
    """Nights' eggs by their age on the clock, surveys × bins."""

    tows: Floats  # that could have caught eggs of this age
    catches: Floats  # that did
    eggs: Floats
    age_days: Floats  # This and the density are means over whole cohorts only, and 0 with none.
    density: Floats


def bin_count(sampler: Sampler) -> int:
    """How many bins reach to hatching."""
    return math.ceil(
        as_species(sampler.eggs.species).hatching_h(sampler.temperature_c).max() / BIN_H
    )


def bin_by_age(sampler: Sampler, tows: Tows) -> Bins:
    """Age eggs of every stage by the clock, and pool all tows, empty ones too, in two-hour bins."""
    species, size = as_species(sampler.eggs.species), bin_count(sampler)
    since_h = (tows.hours[..., None] - sampler.eggs._peak_hour) % 24
    # Night −1 is the eggs spawned just ahead of the coming peak, which belong in no bin.
    night = np.floor((species.ages_h(sampler.temperature_c) - since_h) / 24 + 0.5).astype(np.int16)
    nights = range(math.ceil(size * BIN_H / 24))
    eggs = np.stack([np.einsum("...s,...s->...", tows.counts, night == n) for n in nights], axis=-1)
    age_h = since_h + 24 * np.array(nights)
    place = np.minimum(age_h // BIN_H, size - 1).astype(int)
    hatching_h = species.hatching_h(sampler.temperature_c)[:, None]
    unhatched = age_h < hatching_h
    # While a night's eggs are still being spawned, or have begun to hatch, some are missing.
    margin_h = sampler.eggs.spawning_spread_h
    whole = unhatched & (place * BIN_H >= margin_h) & ((place + 1) * BIN_H <= hatching_h - margin_h)
    cohorts = np.maximum(_tally(place, whole, size), 1)
    per_m2 = sampler.tow.depth_m / sampler.tow.volume_m3
    return Bins(
        _tally(place, unhatched, size),
        _tally(place, unhatched & (eggs > 0), size),
        _tally(place, unhatched * eggs, size),
        _tally(place, whole * age_h, size) / cohorts / 24,
        _tally(place, whole * eggs, size) / cohorts * per_m2,
    )


def _fit_bins(model: str, bins: Bins) -> tuple[Floats, Floats]:
    if model == "binned_nls":
        nls = log_link(power_variance(0)).batch
        assert nls
        return fit_batch(nls, bins.age_days, bins.density, bins.age_days > 0)
    held = bins.density > 0  # An empty bin has no logarithm.
    terms = loglinear_terms(bins.age_days, np.where(held, bins.density, 1), offset=0)
    with np.errstate(all="ignore"):
        return loglinear(np.einsum("sr,srk->sk", held, terms), held.sum(axis=1), offset=0)


def _tally(place: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Sums of `values` by `place`, for each survey along the first axis."""
    surveys = len(place)
    flat = place.reshape(surveys, -1) + size * np.arange(surveys)[:, None]
    return np.bincount(flat.ravel(), values.ravel(), surveys * size).reshape(surveys, size)
