"""The whole job: from a survey to a spawning biomass, with checks."""

from depm_geo._findings import Check
from depm_geo.assessment._area_series import area_series
from depm_geo.assessment._areas import area_table
from depm_geo.assessment._assess import assess, assess_area
from depm_geo.assessment._result import Assessment, EditRecord

__all__ = [
    "Assessment",
    "Check",
    "EditRecord",
    "area_series",
    "area_table",
    "assess",
    "assess_area",
]
