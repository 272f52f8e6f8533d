"""The DEPM equation, its time series, spawning area as a proxy, and harvest rules."""

from depm_geo.biomass._advice import HarvestAdvice, harvest_advice
from depm_geo.biomass._equation import spawning_biomass
from depm_geo.biomass._extrapolation import StockExtrapolation, extrapolate_stock
from depm_geo.biomass._harvest import HarvestRules
from depm_geo.biomass._measured import MeasuredStock
from depm_geo.biomass._proxy import AreaProxy
from depm_geo.biomass._proxy_fit import area_proxy
from depm_geo.biomass._sensitivity import sensitivity, variance_shares
from depm_geo.biomass._series import time_series
from depm_geo.biomass._series_files import write_series, write_stock_synthesis
from depm_geo.biomass._series_table import add_assessment, read_series
from depm_geo.biomass._unsurveyed import unsurveyed_water
from depm_geo.biomass._weight_classes import WeightClassBiomass, biomass_by_weight_class

__all__ = [
    "AreaProxy",
    "HarvestAdvice",
    "HarvestRules",
    "MeasuredStock",
    "StockExtrapolation",
    "WeightClassBiomass",
    "add_assessment",
    "area_proxy",
    "biomass_by_weight_class",
    "extrapolate_stock",
    "harvest_advice",
    "read_series",
    "sensitivity",
    "spawning_biomass",
    "time_series",
    "unsurveyed_water",
    "variance_shares",
    "write_series",
    "write_stock_synthesis",
]
