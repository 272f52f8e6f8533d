"""Batch fecundity as a straight line in gonad-free weight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_count
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import in_python
from depm_geo._survey import counted, is_simulated, titled
from depm_geo._types import Floats, Indices
from depm_geo.adults._among_samples import AmongSamples, whole_margin
from depm_geo.adults._parameters import warn_about
from depm_geo.adults._tables import checked, is_fish_table, is_sex, sample_numbers, values
from depm_geo.errors import DepmError, FitError, FitWarning, IntervalWarning, MissingDataWarning
from depm_geo.estimate import Estimate

LEAST_FEMALES = 3
_FEW_FEMALES = 10


@dataclass(frozen=True, repr=False, eq=False)
class FecundityRegression(Summary):
    """Batch fecundity = intercept + slope × gonad-free weight, with a spread that grows with it.

    Attributes
    ----------
    intercept, slope
        By least squares. Their errors allow for uneven spread, and for differences among samples.
    spread_per_g
        The standard deviation about the line, per gram of gonad-free weight.
    gonad_free_weight_g, batch_fecundity
        The females behind the line.
    """

    intercept: Estimate
    slope: Estimate
    r_squared: float
    spread_per_g: float
    gonad_free_weight_g: Floats
    batch_fecundity: Floats
    simulated: bool
    _sample: Indices | None = None

    def predict(self, gonad_free_weight_g: ArrayLike) -> pd.DataFrame:
        """The line at each weight: columns gonad_free_weight_g, batch_fecundity, se and sd.

        `se` is the error of the line and `sd` the spread among females. Nothing is negative.
        """
        weight = np.atleast_1d(np.asarray(gonad_free_weight_g, dtype=float))
        if (weight <= 0).any():
            raise DepmError("gonad_free_weight_g must be more than 0.")
        at = np.column_stack([np.ones_like(weight), weight])
        return pd.DataFrame(
            {
                "gonad_free_weight_g": weight,
                "batch_fecundity": np.maximum(self.intercept.value + self.slope.value * weight, 0),
                "se": np.max([fit.se(at) for fit in self._fits()], axis=0),
                "sd": self.spread_per_g * weight,
            }
        )

    def draw(self, gonad_free_weight_g: ArrayLike, *, seed: int = 0) -> Floats:
        """A batch for each female, from a normal about the line, cut at zero (Ward et al. 2022)."""
        from scipy.special import ndtr, ndtri

        line = self.predict(gonad_free_weight_g)
        mean, sd = line["batch_fecundity"].to_numpy(), line["sd"].to_numpy()
        if self.spread_per_g == 0:
            return mean
        chance = np.random.default_rng(check_count("seed", seed)).uniform(1e-12, 1, len(line))
        return mean - sd * ndtri(chance * ndtr(mean / sd))

    def _fits(self) -> list[AmongSamples]:
        return _error_fits(self.gonad_free_weight_g, self.batch_fecundity, self._sample)

    def _samples(self) -> int:
        return len(self.batch_fecundity if self._sample is None else np.unique(self._sample))

    def _margins(self, weight: float) -> pd.Series:
        """Each sample's part in half the line's 95% interval at this weight."""
        return max((fit.margins([1, weight]) for fit in self._fits()), key=whole_margin)

    def _title(self) -> str:
        return titled("Batch fecundity on gonad-free weight", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [estimate_row("Intercept", self.intercept), estimate_row("Slope", self.slope)]

    def _notes(self) -> Sequence[str]:
        return [
            f"{len(self.batch_fecundity):,} females from {counted(self._samples(), 'sample')}; "
            f"R² {self.r_squared:.2f}; SD about the line {self.spread_per_g:.3g} × weight."
        ]


def fecundity_regression(fish: pd.DataFrame) -> FecundityRegression:
    """Regress batch fecundity on gonad-free weight, over the females whose batch was counted.

    Parameters
    ----------
    fish
        A row per fish, as from `read_adults`.

    Examples
    --------
    >>> fish = pd.DataFrame({"sample": [1, 2] * 5, "sex": "F", "weight_g": np.arange(42.0, 62, 2)})
    >>> fish = fish.assign(gonad_weight_g=2.0, batch_fecundity=300 * (fish["weight_g"] - 2))
    >>> round(fecundity_regression(fish).slope.value)
    300
    """
    if not is_fish_table(fish):
        raise DepmError("The fecundity regression needs a row per fish, not sample summaries.")
    return regression_by_sample(fish, sample_numbers(checked(fish)))


def regression_by_sample(fish: pd.DataFrame, sample: Indices) -> FecundityRegression:
    """`fecundity_regression` of a checked table, with each row's sample numbered."""
    weight, eggs = gonad_free_weights(fish), values(fish, "batch_fecundity")
    measured = is_sex(fish, "F") & ~np.isnan(eggs)
    if lost := int((measured & np.isnan(weight)).sum()):
        warn_about(
            "relative_fecundity",
            MissingDataWarning(
                f"The fecundity regression leaves out {counted(lost, 'female')} with a batch "
                "count but no gonad-free weight.",
                "Fill in weight_g and gonad_weight_g if they are known.",
            ),
        )
    usable = measured & ~np.isnan(weight)
    weight, eggs, sample = weight[usable], eggs[usable], sample[usable]
    if len(eggs) < LEAST_FEMALES or np.ptp(weight) == 0:
        raise FitError(
            f"The fecundity regression needs at least {LEAST_FEMALES} females of different "
            f"weights with weight_g, gonad_weight_g and batch_fecundity, and has {len(eggs)}.",
            in_python(
                "Or drop the column batch_fecundity, and supply fecundity with "
                "AdultParameters.replace.",
                "Or leave the batches out, and give a value for the fecundity.",
            ),
        )
    centred = weight - weight.mean()
    slope = float(centred @ eggs / (centred @ centred))
    intercept = float(eggs.mean() - slope * weight.mean())
    if len(eggs) < _FEW_FEMALES or slope <= 0:
        warn_about(
            "relative_fecundity",
            FitWarning(
                f"The fecundity line rests on {len(eggs)} females, with a slope of {slope:.3g} "
                "eggs/g.",
                "Count more batches, or pool with other years.",
            ),
        )
    if not np.ptp(sample):
        warn_about(
            "relative_fecundity",
            IntervalWarning(
                "All the batches were counted in one sample, so differences among samples cannot "
                "be seen. The intervals of the fecundity and the biomass leave them out.",
                "Count batches from more samples.",
                grave=True,
            ),
        )
    residual = eggs - intercept - slope * weight
    fits = _error_fits(weight, eggs, sample)

    def estimate(value: float, at: list[int], unit: str) -> Estimate:
        se = max(float(fit.se(at)) for fit in fits)
        margin = max(whole_margin(fit.margins(at)) for fit in fits)
        return Estimate(value, se, value - margin, value + margin, unit=unit)

    return FecundityRegression(
        intercept=estimate(intercept, [1, 0], "eggs"),
        slope=estimate(slope, [0, 1], "eggs/g"),
        r_squared=float(1 - residual.var() / eggs.var()) if eggs.var() else math.nan,
        spread_per_g=math.sqrt(((residual / weight) ** 2).sum() / (len(eggs) - 2)),
        gonad_free_weight_g=weight,
        batch_fecundity=eggs,
        simulated=is_simulated(fish),
        _sample=sample,
    )


def gonad_free_weights(fish: pd.DataFrame) -> Floats:
    """Whole weight less the gonads."""
    return values(fish, "weight_g") - values(fish, "gonad_weight_g")


def _error_fits(weight: Floats, eggs: Floats, sample: Indices | None) -> list[AmongSamples]:
    """Among females, and among samples. The larger counts, since few samples can agree by luck."""
    # Negative, so that no female is taken for a sample.
    groups = [-1 - np.arange(len(eggs))]
    if sample is not None and np.ptp(sample):
        groups.append(sample)
    design = np.column_stack([np.ones_like(weight), weight])
    return [AmongSamples(design, eggs, group) for group in groups]
