"""1,000 surveys of 308 tows, against a plain NumPy loop: python -m benchmarks.simulator"""

import time

import numpy as np
from scipy.stats import ks_2samp

from benchmarks._timing import peak_megabytes, report, seconds
from depm_geo.simulation import Cruise, EggSpace, Tow, simulate_ensemble
from depm_geo.simulation._analysis import analyse, check_analysis
from depm_geo.simulation._surveys import Sampler, Tows
from depm_geo.simulation._voyage import as_voyage
from depm_geo.species import Species

SURVEYS = 1000
CRUISE, EGGS, TOW = Cruise(transect_h=6), EggSpace(), Tow()
MODELS = ("loglinear", "binned_loglinear", "binned_nls")
SIDE_M = 20_000  # Table 6's egg space is 400 km².


def plain_survey(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One survey's hours and counts: a loop over tows, vectorised over all spawning groups.

    It shares no code with the simulator. It draws only nights whose eggs can be in the water.
    """
    limits_h = Species.preset("sardine").limits_h(EGGS.temperature_c)
    stations = CRUISE.transects * CRUISE.stations_per_transect
    legs = CRUISE.station_h + CRUISE.station_extra_h * rng.random(stations)
    turns = CRUISE.transect_h + CRUISE.transect_extra_h * rng.random(CRUISE.transects)
    legs[:: CRUISE.stations_per_transect] = turns
    legs[0] = CRUISE.start_hour
    hours = legs.cumsum()
    site = rng.gamma(EGGS.site_cv**-2, size=stations)
    groups = EGGS.p0 * site / site.mean() * SIDE_M**2 / EGGS.eggs_per_group
    counts = np.zeros((stations, 10), dtype=int)
    for tow in range(stations):
        since = (hours[tow] - 2) % 24
        nights = [h for h in (since - 24, since, since + 24) if -4 < h < limits_h[-1] + 4]
        age = rng.normal(np.repeat(nights, round(groups[tow])), EGGS.spawning_spread_h / 2)
        age = age[(age >= 0) & (age < limits_h[-1])]
        x, y = rng.uniform(-SIDE_M / 2, SIDE_M / 2, (2, len(age)))
        strength = np.maximum(rng.normal(1, EGGS.strength_cv, len(age)), 0) / 1.00425  # Its mean.
        variance = EGGS.source_radius_m**2 / 4 + 2 * EGGS.horizontal_diffusion_m2_s * 3600 * age
        # The floor keeps exp from underflowing, which would slow this loop unfairly.
        exponent = np.maximum(-(x * x + y * y) / (2 * variance) - EGGS.z / 24 * age, -50)
        per_m2 = EGGS.eggs_per_group * strength * np.exp(exponent) / (2 * np.pi * variance)
        whole = np.floor(per_m2 * TOW.net_area_m2 + rng.random(len(age)))
        caught = whole > 0
        counts[tow] = np.bincount(np.searchsorted(limits_h, age[caught]) - 1, whole[caught], 10)
    return hours, counts


def main() -> None:
    def ours(surveys: int = SURVEYS, workers: int | None = None) -> object:
        options = {"models": MODELS, "workers": workers, "progress": False}
        return simulate_ensemble(CRUISE, eggs=EGGS, surveys=surveys, **options).data

    rng = np.random.default_rng(1)
    start = time.perf_counter()
    hours, counts = zip(*(plain_survey(rng) for _ in range(SURVEYS)), strict=True)
    loop = time.perf_counter() - start
    all_cores, one_core = seconds(ours), seconds(lambda: ours(workers=1))
    report("Plain NumPy loop, tows only (s)", loop)
    report("Ours on one core, tows and three fits (s)", one_core)
    report("Ours on all cores (s)", all_cores, at_most=5)
    report("Times as fast as the loop, on one core", loop / one_core)
    report("Times as fast as the loop, on all cores", loop / all_cores, at_least=30)
    report("Peak memory in arrays, 1,000 surveys (MB)", peak_megabytes(ours), at_most=1000)
    report("Peak memory in arrays, 10,000 surveys (MB)", peak_megabytes(lambda: ours(10_000)))

    sampler = Sampler.of(as_voyage(CRUISE, EGGS), EGGS, TOW)
    analysis = check_analysis(EGGS, MODELS, ageing="stage", stages=None, z=None, resamples=0)
    theirs = analyse(sampler, Tows(np.array(hours), np.array(counts)), analysis, range(SURVEYS))
    data = ours()
    pairs = {name: (data[name], theirs[name]) for name in ("eggs", "positive_tows")}
    for column, model in enumerate(MODELS):
        for name in ("p0", "z"):
            pairs[f"{model} {name}"] = data[name][:, column], theirs[name][:, column]
    for label, pair in pairs.items():
        p = ks_2samp(*(np.asarray(values) for values in pair), nan_policy="omit").pvalue
        # Bonferroni's 5% over all the comparisons.
        report(f"Same distribution of {label} (KS p)", p, at_least=0.05 / len(pairs))


if __name__ == "__main__":
    main()
