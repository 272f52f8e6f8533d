"""The chance that one year's biomass is under a given amount."""

import math
from dataclasses import replace

import numpy as np

from depm_geo.estimate import Z_95, Estimate, log_sd, nearer_to_normal

# Our limit, so that a very wide interval cannot make a stock look safer.
_MOST_LIFT = 0.05


def for_one_year(biomass: Estimate) -> Estimate:
    """With an interval on the log scale, which includes any spread among years.

    A biomass is a product, so its errors are in proportion. A normal interval overstates the chance
    of a stock far below the estimate.
    """
    value, spread = biomass.value, biomass._year_sd
    if not biomass.low < value < biomass.high or not (spread or nearer_to_normal(biomass)):
        return biomass
    if nearer_to_normal(biomass):
        below = above = log_sd((biomass.high - biomass.low) / (2 * Z_95 * value))
    else:
        below, above = (abs(math.log(end / value)) / Z_95 for end in (biomass.low, biomass.high))
    # An estimate that is right on average is more often a little too low than too high.
    value *= math.exp(min(log_sd(biomass.cv) ** 2 / 2, _MOST_LIFT)) if biomass.cv > 0 else 1
    return replace(
        biomass,
        value=value,
        se=value * math.sqrt(math.expm1(log_sd(biomass.cv) ** 2 + spread**2)),
        low=value * math.exp(-Z_95 * math.hypot(below, spread)),
        high=value * math.exp(Z_95 * math.hypot(above, spread)),
        replicates=None,
        _year_sd=0.0,
    )


def chance_below(biomass: Estimate, tonnes: float) -> float:
    """Read from the distribution behind the interval, so that the two never disagree."""
    value, low, high = biomass.value, biomass.low, biomass.high
    if biomass.replicates is not None:
        return float(np.mean(biomass.replicates < tonnes))
    if not low < value < high:
        return math.nan
    limit = low if tonnes < value else high
    if min(low, tonnes) <= 0 or math.isclose(high - value, value - low, rel_tol=1e-3):
        score = Z_95 * (tonnes - value) / abs(limit - value)
    else:
        score = Z_95 * math.log(tonnes / value) / abs(math.log(limit / value))
    return math.erfc(-score / math.sqrt(2)) / 2
