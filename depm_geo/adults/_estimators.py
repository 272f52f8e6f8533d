"""Adult parameters from sample totals: ratio estimators, and the two-stage bootstrap."""

import math
from collections.abc import Mapping

import numpy as np

from depm_geo._progress import progress_bar
from depm_geo._types import Floats, Indices
from depm_geo.adults._tallies import TALLIES

Terms = Mapping[str, tuple[Floats, Floats]]

FECUNDITIES = ("relative_fecundity", "batch_fecundity")
_NUMBERS_AT_ONCE = 2_000_000


def ratio_terms(
    totals: Floats, sex_ratio_method: str, line: tuple[float, float]
) -> dict[str, tuple[Floats, Floats]]:
    """Each parameter as a numerator and a denominator by sample. It is the ratio of their sums.

    `totals` has the tallies on its last axis. `line` turns the fecundity basis into eggs.
    """
    t = dict(zip(TALLIES, np.moveaxis(totals, -1, 0), strict=True))
    female_g, male_g = (_raised_weight(t, sex) for sex in ("female", "male"))
    both_g = female_g + male_g
    usable = both_g > 0
    size = np.where(
        usable, both_g if sex_ratio_method == "totals" else t["females"] + t["males"], 0
    )
    eggs = line[0] * t["batch_females"] + line[1] * t["batch_basis"]
    return {
        "sex_ratio": (np.where(usable, size * divide(female_g, both_g), 0), size),
        "spawning_fraction": (t["spawners"], t["examined"]),
        "relative_fecundity": (eggs, t["batch_female_g"]),
        "female_weight_g": (t["female_g"], t["females_weighed"]),
        "batch_fecundity": (eggs, t["batch_females"]),
    }


def ratios(terms: Terms) -> dict[str, Floats]:
    """The parameters, over the last axis of their terms."""
    found = {name: divide(y.sum(axis=-1), x.sum(axis=-1)) for name, (y, x) in terms.items()}
    # Females with no gonad weight count in W but not in F′. This keeps F′ = F / W all the same.
    return found | {"batch_fecundity": found["relative_fecundity"] * found["female_weight_g"]}


def ratio_se(y: Floats, x: Floats) -> float:
    """The standard error of Σy / Σx over samples (Ward et al. 2022, equation 9b)."""
    y, x = y[x > 0], x[x > 0]
    residual = y - x * y.sum() / x.sum()
    return math.sqrt(residual.var(ddof=1) / len(x)) / float(x.mean())


def divide(top: Floats, bottom: Floats) -> Floats:
    """A quotient that is quietly NaN where the divisor is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)


def two_stage_bootstrap(
    samples: list[Floats],
    line: tuple[float, float],
    *,
    line_cv: float,
    sex_ratio_method: str,
    resamples: int,
    seed: int,
) -> dict[str, Floats]:
    """Resample the samples, then the fish in each, and draw the error of the fecundity line.

    `samples` holds each sample's fish × tallies. The parameters' replicates stay in step.
    """
    rng = np.random.default_rng(seed)
    width = sum(map(len, samples)) + len(samples) * len(TALLIES)
    step = max(1, _NUMBERS_AT_ONCE // width)
    chunks = []
    with progress_bar(resamples, "Resampling adults") as bar:
        for start in range(0, resamples, step):
            size = min(step, resamples - start)
            picks = rng.integers(len(samples), size=(size, len(samples)))
            totals = np.empty((*picks.shape, len(TALLIES)))
            for number, fish in enumerate(samples):
                picked = picks == number
                totals[picked] = _resampled_counts(rng, int(picked.sum()), len(fish)) @ fish
            chunks.append(ratios(ratio_terms(totals, sex_ratio_method, line)))
            bar.update(size)
    found = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    height = rng.lognormal(0, line_cv, resamples)
    return found | {name: found[name] * height for name in FECUNDITIES}


def _raised_weight(totals: Mapping[str, Floats], sex: str) -> Floats:
    """The weight of all fish of one sex, from those that were weighed; NaN if none was."""
    count = totals[f"{sex}s"]
    return np.where(count == 0, 0, count * divide(totals[f"{sex}_g"], totals[f"{sex}s_weighed"]))


def _resampled_counts(rng: np.random.Generator, times: int, fish: int) -> Indices:
    """How often each fish is drawn, in each of several resamples of one sample."""
    draws = rng.integers(fish, size=(times, fish)) + fish * np.arange(times)[:, None]
    return np.bincount(draws.ravel(), minlength=times * fish).reshape(times, fish)
