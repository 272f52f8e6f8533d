"""From staged eggs to daily egg production: ageing, cohorts, mortality models and their errors."""

from depm_geo.eggs._cohorts import daily_cohorts
from depm_geo.eggs._fit import EggProduction
from depm_geo.eggs._production import egg_production, tow_production

__all__ = ["EggProduction", "daily_cohorts", "egg_production", "tow_production"]
