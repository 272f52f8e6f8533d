"""Coastlines, boundaries, cells, and the spawning area with its error."""

from depm_geo._coast._coastline import coastline
from depm_geo.spatial._area import area_by_zone, spawning_area
from depm_geo.spatial._area_error import expected_area_error
from depm_geo.spatial._boundary import survey_boundary
from depm_geo.spatial._detection import MissedArea, missed_area
from depm_geo.spatial._shelf import shelf
from depm_geo.spatial._surfaces import grid_surfaces, presence_chance
from depm_geo.spatial._tessellation import tessellate
from depm_geo.spatial._thinning import thinned_area
from depm_geo.spatial._variogram import Variogram, presence_variogram

__all__ = [
    "MissedArea",
    "Variogram",
    "area_by_zone",
    "coastline",
    "expected_area_error",
    "grid_surfaces",
    "missed_area",
    "presence_chance",
    "presence_variogram",
    "shelf",
    "spawning_area",
    "survey_boundary",
    "tessellate",
    "thinned_area",
]
