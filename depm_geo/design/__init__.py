"""Plan a survey, and close its edges at sea."""

from depm_geo.design._open_edges import open_edges
from depm_geo.design._region import shelf_water
from depm_geo.design._transects import Stratum, transects

__all__ = ["Stratum", "open_edges", "shelf_water", "transects"]
