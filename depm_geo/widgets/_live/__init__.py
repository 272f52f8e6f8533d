"""The live map."""

from depm_geo.widgets._live._app import LiveMap, explore, open_scenario

__all__ = ["LiveMap", "explore", "open_scenario"]
