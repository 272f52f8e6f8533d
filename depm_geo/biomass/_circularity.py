"""Whether a series' biomass is its spawning area over again, and so cannot test it."""

import math

import numpy as np
import pandas as pd

from depm_geo._types import Floats
from depm_geo.errors import CircularityWarning, IntervalWarning, warn

# Our assumption: the least SD of ln(biomass per km²) among years that were each measured afresh.
# An assessment has no error of P0 in it, so may truly follow area more closely.
_LEAST_SCATTER, _LEAST_IF_INDEPENDENT = 0.1, 0.05
_ROUNDING = 0.03  # about the most by which rounding to two figures parts equal ratios
_CHANCE = 0.001


def check_circular(density: pd.Series, p0: pd.Series, own_p0: pd.Series, independent: bool) -> bool:
    """Warn of a pooled series. `density` is the biomass per km², in order of year."""
    logs = np.log(density.dropna().to_numpy())
    if often_equal(logs, _LEAST_IF_INDEPENDENT if independent else _LEAST_SCATTER):
        finding = "In many years or all, the biomass is spawning area times a constant"
    elif not independent and ((p0 / own_p0 - 1).abs() > 0.001).mean() > 0.5:
        finding = "Each year's egg production was drawn from the other years, in whole or in part"
    else:
        if not independent and (scatter := logs.std(ddof=1)) < _LEAST_SCATTER:
            warn(
                IntervalWarning(
                    f"The biomass per km² varies by only {scatter:.0%} among years, which is less "
                    "than the usual error of one survey. The proxy's intervals may be too narrow.",
                    "Check that each year's biomass comes from its own egg production.",
                )
            )
        return False
    warn(
        CircularityWarning(
            f"{finding}, so the fit proves nothing and has no intervals.",
            "Use a series with annual egg production.",
        )
    )
    return True


def often_equal(logs: Floats, least_sd: float = _LEAST_IF_INDEPENDENT) -> bool:
    """Whether more of these agree, but for rounding, than values with that SD do by chance.

    A quarter or more must agree: with any one of them, or each with the one before, as in eras.
    """
    from scipy.special import bdtrc, erf

    if (others := len(logs) - 1) < 2:
        return False
    with_each = np.sort(np.abs(logs - logs[:, None]))[:, 1:]
    gaps = np.vstack([with_each, np.sort(np.abs(np.diff(logs))) / math.sqrt(2)])
    count = np.arange(1, others + 1)
    # Round numbers can agree exactly by luck, so no gap counts as under 0.2%.
    chance = bdtrc(count - 1, others, erf(np.maximum(gaps, 0.002) / least_sd / math.sqrt(2)))
    many = (gaps < _ROUNDING) & (count >= max(2, others / 4))
    return bool(logs.std() < 0.01 or (chance[many] < _CHANCE).any())
