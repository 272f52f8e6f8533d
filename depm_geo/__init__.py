"""Spawning biomass from egg surveys, by the Daily Egg Production Method."""

from importlib import import_module
from typing import Any

from depm_geo._version import __version__ as __version__
from depm_geo.errors import DepmError as DepmError
from depm_geo.errors import DepmWarning as DepmWarning
from depm_geo.estimate import Estimate as Estimate

_HOMES = {
    "Species": "species",
    "read_survey": "io",
    "read_adults": "io",
    "survey_boundary": "spatial",
    "tessellate": "spatial",
    "spawning_area": "spatial",
    "area_by_zone": "spatial",
    "daily_cohorts": "eggs",
    "egg_production": "eggs",
    "tow_production": "eggs",
    "compare_models": "eggs",
    "AdultParameters": "adults",
    "adult_parameters": "adults",
    "spawning_biomass": "biomass",
    "time_series": "biomass",
    "area_proxy": "biomass",
    "harvest_advice": "biomass",
    "Assessment": "assessment",
    "assess": "assessment",
    "open_edges": "design",
    "export": "report",
    "write_report": "report",
    "explore": "widgets._live",
    "open_scenario": "widgets._live",
    "start_page": "widgets._upload",
    "explore_proxy": "widgets._proxy",
    "design_survey": "widgets._designer",
    "at_sea": "widgets._at_sea",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"depm_geo.{_HOMES[name]}"), name)
    try:
        return import_module(f"depm_geo.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"depm_geo.{name}":
            raise
        raise AttributeError(name) from None
