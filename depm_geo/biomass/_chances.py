"""The chance that one year's biomass is under a given amount."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from depm_geo._types import Floats
from depm_geo.estimate import Z_95, Estimate, log_sd

_SCORES = np.linspace(-6, 6, 4801)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_LOG_REACH = 30.0


def chance_below(biomass: Estimate, tonnes: float) -> float:
    """From the distribution behind the interval, and any spread among years that it leaves out."""
    if biomass.replicates is None and not biomass.low < biomass.value < biomass.high:
        return math.nan
    if not biomass._year_sd:
        return float(_by_interval(biomass, np.array(tonnes)))
    return float(_WEIGHTS @ _by_interval(biomass, tonnes * np.exp(biomass._year_sd * _SCORES)))


def for_one_year(biomass: Estimate) -> Estimate:
    """The same biomass, with the 95% interval that its chances come from."""
    if not biomass._year_sd or math.isnan(chance_below(biomass, biomass.value)):
        return biomass

    def limit(chance: float) -> float:
        def excess(log_ratio: float) -> float:
            return chance_below(biomass, biomass.value * math.exp(log_ratio)) - chance

        if excess(-_LOG_REACH) > 0:  # a normal interval that passes zero
            return 0.0
        return biomass.value * math.exp(brentq(excess, -_LOG_REACH, _LOG_REACH, xtol=1e-7))

    se = biomass.value * math.sqrt(math.expm1(log_sd(biomass.cv) ** 2 + biomass._year_sd**2))
    low, high = limit(0.025), limit(0.975)
    return replace(biomass, se=se, low=low, high=high, replicates=None, _year_sd=0.0)


def _by_interval(biomass: Estimate, tonnes: Floats) -> Floats:
    """Read so that the chance and the interval never disagree."""
    value, low, high = biomass.value, biomass.low, biomass.high
    if biomass.replicates is not None:
        return np.searchsorted(np.sort(biomass.replicates), tonnes) / len(biomass.replicates)
    limit = np.where(tonnes < value, low, high)
    if low <= 0 or math.isclose(high - value, value - low, rel_tol=1e-3):
        return ndtr(Z_95 * (tonnes - value) / abs(limit - value))
    with np.errstate(divide="ignore"):
        return ndtr(Z_95 * np.log(tonnes / value) / abs(np.log(limit / value)))
