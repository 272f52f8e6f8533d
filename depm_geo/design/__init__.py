"""Plan a survey, and close its edges at sea."""

from depm_geo.design._adaptive import adaptive_area, add_results, next_stations
from depm_geo.design._history import past_eggs
from depm_geo.design._log import SeaLog
from depm_geo.design._open_edges import open_edges
from depm_geo.design._region import shelf_water
from depm_geo.design._rule import AdaptiveRule
from depm_geo.design._schedule import Schedule, schedule
from depm_geo.design._transects import Stratum, transects

__all__ = [
    "AdaptiveRule",
    "Schedule",
    "SeaLog",
    "Stratum",
    "adaptive_area",
    "add_results",
    "next_stations",
    "open_edges",
    "past_eggs",
    "schedule",
    "shelf_water",
    "transects",
]
