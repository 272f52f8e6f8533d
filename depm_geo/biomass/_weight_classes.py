"""Biomass by weight class, for fish such as snapper whose females differ widely in size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._constants import GRAMS_PER_TONNE
from depm_geo._html import Summary, estimate_row
from depm_geo._survey import is_simulated, name_some, titled
from depm_geo.adults import AdultParameters
from depm_geo.adults._tables import values
from depm_geo.biomass._equation import Interval, spawning_biomass
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate

_ROUNDING = 0.02


@dataclass(frozen=True, repr=False, eq=False)
class WeightClassBiomass(Summary):
    """The number of mature females and the spawning biomass, in all and by class.

    Attributes
    ----------
    classes
        weight_g, batch_fecundity, share, females and biomass_t. A class's biomass includes males
        in proportion.
    """

    females: Estimate
    biomass_t: Estimate
    classes: pd.DataFrame
    simulated: bool

    def _title(self) -> str:
        return titled(f"Biomass from {len(self.classes)} weight classes", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            estimate_row("Spawning biomass", self.biomass_t),
            estimate_row("Mature females", self.females),
        ]

    def _notes(self) -> Sequence[str]:
        return ["The weight and fecundity of each class are taken as exact."]


def biomass_by_weight_class(
    classes: pd.DataFrame,
    *,
    p0: float | Estimate,
    area_km2: float | Estimate,
    sex_ratio: float | Estimate,
    spawning_fraction: float | Estimate,
    interval: Interval = "normal",
) -> WeightClassBiomass:
    """Females = P0·A / (S·ΣF·p) and biomass = females · ΣW·p / R, over classes with shares p.

    Parameters
    ----------
    classes
        A row per class of mature females: `weight_g`, `batch_fecundity`, and either `share`
        (adding up to 1) or `count`. Counts add the multinomial error of the shares.
    p0, area_km2, interval
        As for `spawning_biomass`.
    sex_ratio, spawning_fraction
        As for `AdultParameters`.

    Examples
    --------
    >>> classes = pd.DataFrame(
    ...     {"weight_g": [1000, 3000], "batch_fecundity": [50_000, 350_000], "share": 0.5}
    ... )
    >>> biomass_by_weight_class(
    ...     classes, p0=10, area_km2=2000, sex_ratio=0.5, spawning_fraction=0.5
    ... ).biomass_t
    800 t
    """
    share, sampled = _shares(classes)
    weight, eggs = _column(classes, "weight_g"), _column(classes, "batch_fecundity")
    mean_weight, mean_eggs = float(share @ weight), float(share @ eggs)
    if not (mean_weight > 0 and mean_eggs > 0):
        raise DepmError("The classes' mean weight_g and batch_fecundity must be more than 0.")
    per_g = mean_eggs / mean_weight

    def tonnes(ratio: float | Estimate, deviation: NDArray[np.float64]) -> Estimate:
        se = math.sqrt(share @ deviation**2 / sampled) / mean_weight
        adults = AdultParameters(
            sex_ratio=ratio,
            spawning_fraction=spawning_fraction,
            relative_fecundity=Estimate(per_g, se),
            simulated=is_simulated(classes),
        )
        return spawning_biomass(p0=p0, area_km2=area_km2, adults=adults, interval=interval)

    biomass = tonnes(sex_ratio, eggs - per_g * weight)
    # The females' own tonnage over a fixed mean weight, so that only the error of ΣF·p enters.
    own, per_tonne = tonnes(1.0, eggs - mean_eggs), GRAMS_PER_TONNE / mean_weight
    value, se, low, high = (x * per_tonne for x in (own.value, own.se, own.low, own.high))
    females = Estimate(value, se, low, high, simulated=own.simulated)
    table = {
        "weight_g": weight,
        "batch_fecundity": eggs,
        "share": share,
        "females": females.value * share,
        "biomass_t": biomass.value * share * weight / mean_weight,
    }
    return WeightClassBiomass(
        females, biomass, pd.DataFrame(table, index=classes.index), biomass.simulated
    )


def _shares(classes: pd.DataFrame) -> tuple[NDArray[np.float64], float]:
    """Each class's share, and the number of fish behind them (infinite for given shares)."""
    if not isinstance(classes, pd.DataFrame) or ("share" in classes) == ("count" in classes):
        raise DepmError("classes must be a DataFrame with either 'share' or 'count'.")
    amounts = _column(classes, "count" if "count" in classes else "share")
    total = float(amounts.sum())
    if "share" in classes and abs(total - 1) > _ROUNDING:
        raise DepmError(f"The shares add up to {total:g}, not 1. Give fractions, or use 'count'.")
    if "count" in classes and total < 2:
        raise DepmError(f"The counts add up to {total:g}. Give numbers of fish, or use 'share'.")
    return amounts / total, total if "count" in classes else math.inf


def _column(classes: pd.DataFrame, name: str) -> NDArray[np.float64]:
    if name not in classes:
        raise DepmError(f"classes needs the column {name!r}.")
    numbers = values(classes, name)
    if (bad := ~(np.isfinite(numbers) & (numbers >= 0))).any():
        raise DepmError(
            f"{name} is blank, negative or not a number at index {name_some(classes.index[bad])}."
        )
    return numbers
