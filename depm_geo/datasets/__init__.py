"""Published tables, and simulated example surveys whose truth is known."""

from depm_geo.datasets._examples import (
    example_adults,
    example_cruises,
    example_path,
    example_survey,
    example_truth,
)
from depm_geo.datasets._published import (
    adult_samples_2009,
    mass_mortality_surveys,
    simulation_runs,
    southern_stock,
)

__all__ = [
    "adult_samples_2009",
    "example_adults",
    "example_cruises",
    "example_path",
    "example_survey",
    "example_truth",
    "mass_mortality_surveys",
    "simulation_runs",
    "southern_stock",
]
