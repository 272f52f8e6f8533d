"""The whole job: from a survey to a spawning biomass, with checks."""

from depm_geo.assessment._assess import assess
from depm_geo.assessment._checks import Check
from depm_geo.assessment._result import Assessment

__all__ = ["Assessment", "Check", "assess"]
