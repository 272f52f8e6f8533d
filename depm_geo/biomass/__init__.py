"""The DEPM equation, its time series, spawning area as a proxy, and harvest rules."""

from depm_geo.biomass._equation import spawning_biomass
from depm_geo.biomass._harvest import HarvestAdvice, HarvestRules, harvest_advice
from depm_geo.biomass._sensitivity import sensitivity, variance_shares

__all__ = [
    "HarvestAdvice",
    "HarvestRules",
    "harvest_advice",
    "sensitivity",
    "spawning_biomass",
    "variance_shares",
]
