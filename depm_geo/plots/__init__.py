"""Figures. Each function draws a result and holds no science."""

from depm_geo.plots._annual import plot_period_maps, plot_season
from depm_geo.plots._area_series import plot_area_maps, plot_area_series
from depm_geo.plots._biomass import plot_fecundity, plot_sensitivity
from depm_geo.plots._biomass_series import plot_area_proxy, plot_harvest, plot_time_series
from depm_geo.plots._design import plot_edges, plot_hours, plot_route
from depm_geo.plots._eggs import (
    plot_cohorts,
    plot_incubation,
    plot_model_comparison,
    plot_spawning_time,
    plot_stage_ages,
)
from depm_geo.plots._maps import plot_map, plot_surface
from depm_geo.plots._simulation import plot_design_evaluation, plot_ensemble
from depm_geo.plots._stock import (
    plot_closed_loop,
    plot_stock_ages,
    plot_stock_fit,
    plot_stock_projection,
    plot_stock_runs,
    plot_stock_selectivity,
    plot_stock_status,
)
from depm_geo.plots._stock_inputs import (
    plot_catch_density,
    plot_catch_map,
    plot_catches,
    plot_composition,
    plot_growth,
    plot_maturity,
)

__all__ = [
    "plot_area_maps",
    "plot_area_proxy",
    "plot_area_series",
    "plot_catch_density",
    "plot_catch_map",
    "plot_catches",
    "plot_closed_loop",
    "plot_cohorts",
    "plot_composition",
    "plot_design_evaluation",
    "plot_edges",
    "plot_ensemble",
    "plot_fecundity",
    "plot_growth",
    "plot_harvest",
    "plot_hours",
    "plot_incubation",
    "plot_map",
    "plot_maturity",
    "plot_model_comparison",
    "plot_period_maps",
    "plot_route",
    "plot_season",
    "plot_sensitivity",
    "plot_spawning_time",
    "plot_stage_ages",
    "plot_stock_ages",
    "plot_stock_fit",
    "plot_stock_projection",
    "plot_stock_runs",
    "plot_stock_selectivity",
    "plot_stock_status",
    "plot_surface",
    "plot_time_series",
]
