"""Spawning biomass from egg surveys, by the Daily Egg Production Method.

The public interface is the names here, and those in each subpackage's `__all__`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from depm_geo import adults, annual, biomass, design, eggs, errors, io, spatial
from depm_geo._version import __version__
from depm_geo.adults import AdultParameters, adult_parameters
from depm_geo.annual import annual_egg_production
from depm_geo.assessment import Assessment, area_series, area_table, assess, assess_area
from depm_geo.biomass import area_proxy, harvest_advice, spawning_biomass, time_series
from depm_geo.design import open_edges
from depm_geo.eggs import compare_models, daily_cohorts, egg_production, tow_production
from depm_geo.errors import DepmError, DepmWarning
from depm_geo.estimate import Estimate
from depm_geo.io import read_adults, read_survey
from depm_geo.report import export, write_report
from depm_geo.spatial import area_by_zone, spawning_area, survey_boundary, tessellate
from depm_geo.species import Species

if TYPE_CHECKING:
    from depm_geo import datasets, plots, simulation, stock, widgets
    from depm_geo.widgets import (
        at_sea,
        design_survey,
        explore,
        explore_proxy,
        open_scenario,
        project,
        start_page,
    )

__all__ = [
    "AdultParameters",
    "Assessment",
    "DepmError",
    "DepmWarning",
    "Estimate",
    "Species",
    "__version__",
    "adult_parameters",
    "adults",
    "annual",
    "annual_egg_production",
    "area_by_zone",
    "area_proxy",
    "area_series",
    "area_table",
    "assess",
    "assess_area",
    "at_sea",
    "biomass",
    "compare_models",
    "daily_cohorts",
    "datasets",
    "design",
    "design_survey",
    "egg_production",
    "eggs",
    "errors",
    "explore",
    "explore_proxy",
    "export",
    "harvest_advice",
    "io",
    "open_edges",
    "open_scenario",
    "plots",
    "project",
    "read_adults",
    "read_survey",
    "simulation",
    "spatial",
    "spawning_area",
    "spawning_biomass",
    "start_page",
    "stock",
    "survey_boundary",
    "tessellate",
    "time_series",
    "tow_production",
    "widgets",
    "write_report",
]

# Loaded when first used, so that a script pays for no plotting or widget library.
_LAZY_PACKAGES = ("datasets", "plots", "simulation", "stock", "widgets")


def __getattr__(name: str) -> Any:
    if name in _LAZY_PACKAGES:
        return _import_module(f"depm_geo.{name}")
    if name in __all__:  # all that are left are pages
        return getattr(_import_module("depm_geo.widgets"), name)
    raise AttributeError(f"module 'depm_geo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
