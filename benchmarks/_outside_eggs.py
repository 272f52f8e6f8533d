"""Simulated surveys that share no code and no clumping process with `depm_geo.simulation`.

Production is a lognormal field, cut to zero over part of a grid. Each night's eggs at a tow are
multiplied by their own noise, which fades with age, and counts are Poisson.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr, ndtri

AGES_AT_20_C = np.array([3.8, 6.2, 10, 13, 16.8, 20, 24.1, 27.4, 30, 33, 36.3])
FINE = 5  # The true total is taken on a grid this many times finer than the stations.


@dataclass(frozen=True)
class Truth:
    transects: int = 20
    stations: int = 15
    z: tuple[float, float] = (0.2, 0.9)
    p0: float = 80.0
    share: float = 0.55
    field_sd: float = 0.7
    noise: str = "gamma"
    young_cv: float = 2.0
    old_cv: float = 0.8
    tow_sd: float = 0.0
    peak_hour: float = 2.0
    spawning_sd_h: float = 1.2
    development_cv: float = 0.0
    slowness: float = 1.0
    staging_error: float = 0.0
    end_catch: tuple[float, float] = (1.0, 1.0)
    young_catch: float = 1.0  # of stages 1 to 4, which end at 15 hours
    early_loss: float = 0.0  # the share that dies besides, most of it in the first 3 hours
    temperature_c: tuple[float, float] = (20.0, 20.0)
    likes_cold: float = 0.0
    daytime: bool = False
    times: bool = True


@dataclass(frozen=True)
class Catch:
    density: np.ndarray  # tows × stages, eggs/m²
    temperature_c: np.ndarray
    hours: np.ndarray
    area: np.ndarray
    true_total: float  # eggs/m²/day times area
    lonlat: tuple[np.ndarray, np.ndarray]


def draw(truth: Truth, rng: np.random.Generator) -> Catch:
    """One survey, whose cells each have an area of 1."""
    shape = truth.transects * FINE, truth.stations * FINE

    def field(width: float) -> np.ndarray:
        values = gaussian_filter(rng.standard_normal(shape), width * FINE, mode="wrap")
        return (values - values.mean()) / values.std()

    def at_stations(values: np.ndarray) -> np.ndarray:
        grid = values[FINE // 2 :: FINE, FINE // 2 :: FINE].copy()
        grid[1::2] = grid[1::2, ::-1]
        return grid.ravel()

    warmth = field(3)
    liking = field(1.5) - truth.likes_cold * warmth
    production = np.exp(truth.field_sd * field(0.8)) * (
        liking > np.quantile(liking, 1 - truth.share)
    )
    production *= truth.p0 / production[production > 0].mean()
    temperature = np.interp(ndtr(at_stations(warmth)), [0, 1], truth.temperature_c).round(1)
    n = len(temperature)
    legs = rng.uniform(0.8, 1.4, n) + 3 * (np.arange(n) % truth.stations == 0)
    hours = rng.uniform(0, 24) + legs.cumsum()
    if truth.daytime:
        hours = 24 * (hours // 12) + 6 + hours % 12

    parts = ndtri((np.arange(7) + 0.5) / 7) * truth.spawning_sd_h
    night_h = ((hours - truth.peak_hour) % 24)[:, None] + 24 * np.arange(-1, 5)
    age_h = night_h[..., None] + parts + rng.normal(0, 0.1, (n, 6, 1))
    cv = truth.old_cv + (truth.young_cv - truth.old_cv) * np.exp(-np.maximum(night_h, 0) / 12)
    if truth.noise == "gamma":
        noise = rng.gamma(cv**-2.0, cv**2)
    else:
        noise = rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2)))
    noise *= (at_stations(production) * rng.lognormal(-(truth.tow_sd**2) / 2, truth.tow_sd, n))[
        :, None
    ]
    z = rng.uniform(*truth.z)
    alive = noise[..., None] * (age_h > 0) * np.exp(-z / 24 * age_h) / len(parts)
    alive *= 1 + truth.early_loss * np.expm1(-np.maximum(age_h, 0) / 3)

    ends = np.append((AGES_AT_20_C[:9] + AGES_AT_20_C[1:10]) / 2, AGES_AT_20_C[-1]) * truth.slowness
    developed = np.maximum(age_h, 1e-6) * np.exp(0.145 * (temperature - 20))[:, None, None]
    before = ndtr(np.log(ends / developed[..., None]) / max(truth.development_cv, 1e-6))
    density = np.diff(np.einsum("tnp,tnps->ts", alive, before), prepend=0).clip(0)
    density[:, [0, -1]] *= truth.end_catch
    density[:, :4] *= truth.young_catch
    slip = truth.staging_error / 2 * (np.eye(10, k=1) + np.eye(10, k=-1))
    density = density @ (slip + np.diag(1 - slip.sum(axis=1)))
    volume = 10 * rng.lognormal(0, 0.15, n)
    counts = rng.poisson(density * (volume / 70)[:, None])
    hours = hours % 24 if truth.times else np.full(n, np.nan)
    density = counts * (70 / volume)[:, None]
    lon, lat = (at_stations(steps) * 0.1 / FINE for steps in np.indices(shape))
    return Catch(density, temperature, hours, np.ones(n), n * production.mean(), (lon, lat))
