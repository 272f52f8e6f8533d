"""The survey designer."""

from depm_geo.widgets._designer._app import Designer, design_survey

__all__ = ["Designer", "design_survey"]
