"""The live map, and the parts of it that other pages use."""

from depm_geo.widgets._live._app import LiveMap, explore, from_scenario, open_scenario
from depm_geo.widgets._live._method_panel import MethodPanel

__all__ = ["LiveMap", "MethodPanel", "explore", "from_scenario", "open_scenario"]
